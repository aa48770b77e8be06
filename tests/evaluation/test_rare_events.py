"""Rare, dear events: their cost against closed forms and enumeration, and honest errors."""

from dataclasses import dataclass

import numpy as np
import pytest

import riskplan
from riskplan.envs.system.rare import has_rare_outcomes
from riskplan.evaluation import montecarlo
from riskplan.model.case.schema import Case
from riskplan.model.problems.build import build
from riskplan.model.problems.system import SystemProblem
from tests.enumeration import RISKS, Enumeration, random_system
from tests.envs.test_systems_by_enumeration import Erratic
from tests.support import built_in, small_system


def rare_case(transitions, costs, count=1, timing="act-then-grow", structure="series", **changes):
    law = {"law": "matrices", "initial": np.eye(len(transitions))[0].tolist(), "transitions": transitions}
    data = {
        "name": "rare",
        "horizon": 10,
        "costs": {"repair": 1, "failure": 0} | costs,
        "failure_seen": True,
        "deterioration": law,
        "system": {"count": count, "structure": {"kind": structure}, "timing": timing},
    }
    return Case.model_validate(data | changes)


def wearing(hazard):
    return [[0.7, 0.3, 0], [0, 1 - hazard, hazard], [0, 0, 1]]


def failed_by_period(transitions, periods=10):
    """P(failed) as each period begins, if nothing is done."""
    return np.array([np.linalg.matrix_power(np.array(transitions), t)[0, -1] for t in range(periods)])


def never(situation):
    return np.zeros(situation.mask.shape[:-1], int)


def when_found(situation):
    return situation.found_failed * situation.problem.actions.repairs[0]


def assert_costs(case, policy, truth, within=0.005):
    score = riskplan.evaluate(case, policy, episodes=5000, exact=False)
    assert score.cost == pytest.approx(truth, abs=4 * score.stderr)
    assert score.stderr < within * truth


@pytest.mark.parametrize("timing", ["act-then-grow", "single-step", "staged"])
@pytest.mark.parametrize(("count", "hazard", "price"), [(1, 1e-4, 1e6), (10, 1e-7, 1e9), (2, 1e-14, 1e16)])
def test_never_acting_pays_for_every_period_after_a_rare_failure(count, hazard, price, timing):
    down = -np.expm1(count * np.log1p(-failed_by_period(wearing(hazard))))
    assert_costs(rare_case(wearing(hazard), {"downtime": price}, count, timing), never, price * down.sum())


def test_a_failure_that_is_repaired_when_found_is_charged_before_it_is_drawn():
    case = rare_case([[1 - 1e-6, 1e-6], [0, 1]], {"downtime": 1e7, "states": [1, 1]})
    assert riskplan.evaluate(case, when_found, episodes=50).cost == pytest.approx(100, rel=1e-6)


def test_a_redundant_system_needs_several_rare_failures():
    case = rare_case(wearing(1e-4), {"downtime": 1e12}, count=3, structure="parallel")
    assert_costs(case, never, 1e12 * (failed_by_period(wearing(1e-4)) ** 3).sum(), within=0.04)


def test_a_noisy_monitor_reveals_a_rare_failure_only_over_many_periods():
    monitor = {"table": [[0.9, 0.1], [0.9, 0.1], [0.1, 0.9]]}
    case = rare_case(wearing(1e-6), {"downtime": 1e8}, failure_seen=False, monitor=monitor)
    assert_costs(case, never, 1e8 * failed_by_period(wearing(1e-6)).sum(), within=0.02)


def test_an_inspection_finds_a_rare_flaw_that_comes_before_failure():
    flawed = [[1 - 1e-7, 1e-7, 0], [0, 0.5, 0.5], [0, 0, 1]]
    look = {"look": {"cost": 0, "table": [[1, 0], [0, 1], [0, 1]]}}
    changes = {"failure_seen": False, "inspections": look}
    case = rare_case(flawed, {"failure": 1e9}, timing="single-step", **changes)
    case = riskplan.load_case(case, {"system.found_failures": "leave"})
    assert_costs(case, lambda now: never(now) + 1, 1e9 * failed_by_period(flawed, 11)[-1], within=0.02)


def test_rare_failures_under_common_factors():
    changes = {"deterioration.stress.mean": 7, "costs.failure": 0, "costs.downtime": 1e7}
    unseen = small_system({"kind": "parallel"}, 2, **changes)
    truth = riskplan.evaluate(unseen, never, episodes=2).cost  # Without outcomes nothing is drawn.
    assert_costs(riskplan.load_case(unseen, {"failure_seen": True}), never, truth, within=0.1)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_arrays_with_a_rare_dear_state(noise):
    transitions = wearing(1e-7)
    seen = [[1 - noise, noise], [1 - noise, noise], [noise, 1 - noise]]
    problem = riskplan.ArrayProblem([transitions], [seen], [[1, 1, 1e9]], initial=[1, 0, 0], horizon=10)
    assert_costs(problem, never, 10 + (1e9 - 1) * failed_by_period(transitions).sum(), within=0.02)


@pytest.mark.parametrize("seed", range(30))
def test_importance_sampling_leaves_every_cost_as_enumeration_has_it(seed, monkeypatch):
    monkeypatch.setattr("riskplan.envs.system.fused.has_rare_outcomes", lambda problem: True)
    case = random_system(seed, RISKS[seed % 5], rich=seed % 4 > 0)
    policy = Erratic(build(case), seed)
    score = riskplan.evaluate(case, policy, episodes=4000)
    assert score.cost == pytest.approx(Enumeration(case, policy.by_name).cost(), abs=4 * score.stderr + 1e-9)


@pytest.mark.parametrize("name", ["wind-component", "wind-farm", "imprl-2-of-5", "k-out-of-n-3"])
def test_ordinary_cases_keep_the_faster_simulators(name):
    problem = built_in(name)
    assert not (
        has_rare_outcomes(problem) if isinstance(problem, SystemProblem) else problem.has_rare_outcomes
    )


@pytest.mark.slow
def test_auto_prevents_a_rare_dear_failure():
    case = rare_case(wearing(1e-7), {"downtime": 1e9}, count=10, timing="single-step")
    (row,) = riskplan.compare(case, ["auto"], episodes=4000)["results"]
    assert 0 < row["floor"] <= row["cost"] <= 100


def test_advice_keeps_a_plan_that_prevents_a_rare_dear_failure():
    advice = riskplan.advise(rare_case(wearing(1e-4), {"downtime": 1e6}), policy="pbvi")
    advised, *others = advice["alternatives"]
    (idle,) = (each for each in others if each["option"] == "never act again")
    assert advised["cost"] == pytest.approx(8, rel=1e-3)
    assert idle["cost"] == pytest.approx(1e6 * failed_by_period(wearing(1e-4)).sum(), abs=4 * idle["stderr"])


@pytest.mark.parametrize("born_failed", [1e-8, 1e-13])
def test_a_replacement_that_is_born_failed_is_charged_however_rarely(born_failed):
    law = {"law": "matrices", "initial": [1 - born_failed, born_failed], "transitions": np.eye(2).tolist()}
    changes = {"deterioration": law, "horizon": 5}
    case = rare_case(np.eye(2), {"failure": 10 / born_failed}, **changes)
    assert riskplan.evaluate(case, lambda now: never(now) + 1, episodes=50).cost == pytest.approx(
        5 * (1 + 10)
    )


@dataclass
class Lightning(riskplan.SimulatedProblem):
    chance_of_strike: float | None = 1e-9
    horizon = 2
    actions = ("wait",)

    def start(self, chance):
        return np.zeros(len(chance))

    def step(self, state, actions, period, chance):
        struck = state > 0 if self.chance_of_strike is None else chance.uniform("sky") < self.chance_of_strike
        return state, 1 + 1e6 * struck

    def observe(self, state, period):
        return state[:, None]


def test_a_simulator_whose_episodes_all_cost_the_same_is_not_taken_to_be_precise(monkeypatch):
    monkeypatch.setattr(montecarlo, "_MOST_EPISODES", 300_000)
    (row,) = riskplan.evaluate(Lightning(), never)["results"]
    assert row["episodes"] == 300_000 and row["stderr"] > 0
    assert "all 300000 episodes cost the same" in row["warnings"][0]
    (row,) = riskplan.evaluate(Lightning(1e-5), never)["results"]
    assert row["cost"] == pytest.approx(22, abs=4 * row["stderr"]) and row["stderr"] > 1


def test_a_simulator_that_draws_nothing_has_no_error():
    (row,) = riskplan.evaluate(Lightning(None), never)["results"]
    assert (row["cost"], row["stderr"], row["warnings"]) == (2, 0, [])


def test_the_sampled_estimator_says_when_it_has_met_too_few_failures():
    case = rare_case(wearing(1e-7), {"downtime": 1e9, "states": [0, 1, 0]})
    (row,) = riskplan.evaluate(case, never, estimator="sampled", episodes=1000)["results"]
    assert "only 0 failures" in row["warnings"][0]
