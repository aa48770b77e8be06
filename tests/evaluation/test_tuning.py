"""The search, on costs whose least value is known."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskplan
from riskplan.evaluation.planning import Context, find_planner
from riskplan.evaluation.tuning import Choice, Scale, Space, tune
from riskplan.evaluation.tuning.scoring import OutOfTime, Score
from riskplan.model.problems.build import build
from tests.baselines.support import row
from tests.support import small_system


class Formula:
    levels = 3
    shares_luck = True

    def __init__(self, cost, excess=lambda chosen: 0.0, capacity=800, stop_at=math.inf):
        self.cost = cost
        self.excess = excess
        self.capacity = capacity
        self.stop_at = stop_at
        self.spent = 0.0

    def scores(self, policies, level):
        self.spent += len(policies) * 2**level / self.capacity
        if self.spent > self.stop_at:
            raise OutOfTime
        return [Score(self.cost(each), 0.0, self.excess(each)) for each in policies]


AXES = {
    "x": Scale(0.01, 1, 0, 1e6, default=0.1),
    "n": Scale(1, 10, 1, 100, default=3, whole=True),
    "kind": Choice(("plain", "better")),
}


def bowl(x, n):
    def cost(chosen):
        away = math.log(chosen["x"] / x) ** 2 + math.log(chosen["n"] / n) ** 2
        return 10 + away + (1 if chosen["kind"] == "plain" else 0)

    return cost


def tuned(scorer, listed=None, seed=0, **options):
    return tune(Space(AXES, listed or {}, **options), dict, scorer, Context(seed))


@given(st.floats(-4, 2), st.integers(1, 40), st.integers(0, 99))
def test_the_best_is_found_inside_and_far_outside_the_starting_ranges(exponent, n, seed):
    cost = bowl(10**exponent, n)
    assert cost(tuned(Formula(cost), seed=seed).parameters) < 10.1


def test_a_seed_fixes_the_search():
    first, again, other = (tuned(Formula(bowl(0.3, 4)), seed=seed).curves for seed in (1, 1, 2))
    assert first == again != other


def test_the_cheapest_acceptable_rule_wins_or_else_the_safest():
    best = tuned(Formula(bowl(0.3, 4), lambda chosen: chosen["x"] / 0.02)).parameters
    assert 0.018 < best["x"] <= 0.02
    assert tuned(Formula(bowl(0.3, 4), lambda chosen: 2 + abs(chosen["n"] - 7))).parameters["n"] == 7


def test_a_users_values_are_the_only_ones_tried_and_their_edge_is_flagged():
    plan = tuned(Formula(bowl(0.3, 40)), {"n": (2, 5, 9), "kind": ("plain",)})
    assert {(each["n"], each["kind"]) for each in plan.curves["tuning"]} == {(n, "plain") for n in (2, 5, 9)}
    assert plan.warnings[0].startswith("the best n, 9, lies on the edge")
    assert not tuned(Formula(bowl(0.3, 1)), {"n": (1, 5)}).warnings


def test_a_search_that_is_cut_short_returns_its_best_so_far():
    cost = bowl(30, 20)
    costs = [cost(tuned(Formula(cost, stop_at=share)).parameters) for share in (0, 0.1, 0.5, 2)]
    assert costs[0] == cost({"x": 0.1, "n": 3, "kind": "plain"})
    assert (np.diff(costs) <= 0).all() and costs[1] < costs[0]


def test_an_interruption_stops_a_simulation_in_its_course():
    asked = []

    def interrupted():
        asked.append(1)
        return len(asked) > 3

    plan = find_planner("campaign").function(build(small_system()), Context(interrupted=interrupted))
    assert plan.stopped == "interrupted" and plan.policy.count > 0 and len(asked) < 8


def test_a_simulated_search_meets_the_limit_on_fresh_episodes():
    changes = {"horizon": 15, "evaluation.episodes": 400, "costs.failure": 100}
    free = riskplan.load_case("k-out-of-n-3", changes)
    idle = row(free, "do-nothing")["annual_failure_rate"]
    case = riskplan.load_case("k-out-of-n-3", changes | {"acceptance.annual_failure_rate": idle / 3})
    assert idle / 6 < row(case, "campaign", episodes=4000)["annual_failure_rate"] <= idle / 3


def test_a_race_ends_as_soon_as_one_candidate_is_clearly_best():
    listed = {"x": (0.3,), "n": (4,), "kind": ("plain", "better")}
    assert tuned(Formula(bowl(0.3, 4)), listed).parameters["kind"] == "better"


def test_null_in_a_list_switches_off_only_what_can_be():
    axes = AXES | {"most": Choice((None, 1, 2, 3))}
    plan = tune(Space(axes, {"most": (None, 1, 2)}), dict, Formula(bowl(0.3, 4)), Context())
    assert {each["most"] for each in plan.curves["tuning"]} == {None, 1, 2}
    with pytest.raises(riskplan.InputError, match="n cannot be switched off"):
        tuned(Formula(bowl(0.3, 4)), {"n": (None, 2)})


def test_a_faulty_list_in_the_case_is_named():
    with pytest.raises(riskplan.InputError, match=r"tuning\.campaign: .*interval"):
        riskplan.plan(riskplan.load_case("k-out-of-n-3", {"tuning.campaign.interval": [0, 5]}), "campaign")


def test_a_family_is_climbed_before_it_is_judged():
    """Any periodic rule is good. A threshold rule is better, but only with its options right."""
    trigger = Scale(0.01, 1, 0, 10, default=None, optional=True)
    option = Scale(0.01, 1, 0.01, 1, default=0.1)
    axes = {"periodic": trigger, "threshold": trigger, "a": option, "b": option}

    def cost(chosen):
        if chosen["periodic"]:
            return 10 + 0.01 * math.log(chosen["periodic"] / 0.1) ** 2
        if not chosen["threshold"]:
            return 100
        return 9.5 + sum(abs(math.log(chosen[name] / 0.5)) for name in ("threshold", "a", "b"))

    space = Space(axes, {}, triggers=("periodic", "threshold"))
    found = [tune(space, dict, Formula(cost), Context(seed)).parameters for seed in range(20)]
    assert sum(chosen["periodic"] is None for chosen in found) >= 13


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))])
def test_the_threshold_rule_is_found_where_a_periodic_one_climbs_faster(seed):
    """The best of 2,715 random rules costs 41.91, and the best periodic rule 42.9."""
    case = riskplan.load_case("k-out-of-n-5-campaign", {"costs.failure": 50_000})
    plan = riskplan.plan(case, "campaign", seed=seed)
    assert riskplan.evaluate(case, plan, episodes=1000).cost < 1.01 * 41.91
