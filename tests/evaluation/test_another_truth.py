"""A plan in a world that is not its model: it keeps its own filter, and gets the other world's bill."""

import json
from functools import cache

import numpy as np
import pytest

import riskplan
from riskplan.model.case.schema import Case
from tests.enumeration import Enumeration, random_system
from tests.evaluation.test_rare_events import Lightning
from tests.support import SAMPLES

LISTEN, OPEN_LEFT, OPEN_RIGHT = range(3)


def tiger(accuracy, horizon=12, bite=100):
    hearing = [[accuracy, 1 - accuracy], [1 - accuracy, accuracy]]
    anew = np.full((2, 2), 0.5)
    return riskplan.ArrayProblem(
        [np.eye(2), anew, anew],
        [hearing, anew, anew],
        [[1, 1], [bite, -10], [-10, bite]],
        initial=[0.5, 0.5],
        horizon=horizon,
        discount=0.95,
    )


def opens_when_sure(situation):
    """With an accuracy of 0.85, that takes a lead of two growls. With 0.7 it takes four."""
    left = situation.belief[:, 0]
    return np.select([left > 0.95, left < 0.05], [OPEN_RIGHT, OPEN_LEFT], LISTEN)


def cost_of_opening_at(lead, accuracy, bite, horizon=12):
    @cache
    def cost(periods, right_growls):
        if not periods:
            return 0.0
        if abs(right_growls) == lead:
            return (-10 if right_growls > 0 else bite) + 0.95 * cost(periods - 1, 0)
        heard = [cost(periods - 1, right_growls + step) for step in (1, -1)]
        return 1 + 0.95 * np.dot([accuracy, 1 - accuracy], heard)

    return cost(horizon, 0)


@pytest.mark.parametrize("estimator", ["expected", "sampled"])
def test_arrays_keep_their_filter(estimator):
    truth = tiger(0.7, bite=150)
    misled, informed = (
        riskplan.evaluate(case, opens_when_sure, truth=truth, estimator=estimator, episodes=20_000)
        for case in (tiger(0.85), truth)
    )
    assert misled.cost == pytest.approx(cost_of_opening_at(2, 0.7, 150), abs=4 * misled.stderr)
    assert informed.cost == pytest.approx(cost_of_opening_at(4, 0.7, 150), abs=4 * informed.stderr)


def test_the_floor_is_the_true_case_s():
    result = riskplan.compare(tiger(0.85), ["hsvi"], truth=tiger(0.7), episodes=2000)
    assert result["floor"] == pytest.approx(riskplan.plan(tiger(0.7), "hsvi").floor, rel=1e-3)
    assert result["truth"] == "case" and "keeps the filter" in result["notes"][0]


def worn(rate, states=3, **changes):
    transitions = (1 - rate) * np.eye(states) + rate * np.eye(states, k=1)
    transitions[-1, -1] = 1
    law = {"law": "matrices", "initial": np.eye(states)[0].tolist(), "transitions": transitions.tolist()}
    look = {"table": [[1, 0]] + [[0.2, 0.8]] * (states - 1)}
    costs = {"inspection": 0.1, "repair": 2, "failure": 50}
    data = {"name": "worn", "horizon": 8, "deterioration": law, "inspections": {"look": look}, "costs": costs}
    return Case.model_validate(data | changes)


def test_a_component_acts_on_its_own_belief_in_a_world_with_other_states():
    def by_belief(situation):
        return np.where(situation.belief[:, 0] < 0.7, 2, 0)

    # At a rate of 0.1, P(new) falls below 0.7 in four periods. At this price a failure is only counted.
    truth = worn(0.3, states=4, redundancy=1)
    score = riskplan.evaluate(worn(0.1, redundancy=1), by_belief, truth=truth, episodes=50)
    assert np.flatnonzero(score.by_period["repair"]).tolist() == [3, 7]


@pytest.mark.parametrize("seed", range(12))
def test_a_system_gets_the_bill_of_the_truth_and_the_belief_of_its_own_case(seed):
    believed = random_system(seed, rich=seed % 3 > 0, limits={}, repair_when="any-time")
    changes = {"system.found_failures": "leave"}
    believed = riskplan.load_case(believed, changes)
    faster = [[0.3, 0.4, 0.3], [0, 0.2, 0.8], [0, 0, 1]]
    truth = riskplan.load_case(
        believed, {"system.types.a.deterioration.transitions": faster, "costs.campaign": 3}
    )
    shown = {}

    def inspects_b(situation):
        shown.setdefault(situation.period, set()).add(round(situation.belief.failure_probability()[0, 0], 12))
        assert situation.problem.case.costs.campaign == believed.costs.campaign
        return np.tile([0, 1], (len(situation), 1))

    score = riskplan.evaluate(believed, inspects_b, truth=truth, episodes=4000)
    bill = Enumeration(truth, lambda node: [None, "look"]).cost()
    assert score.cost == pytest.approx(bill, abs=4 * score.stderr)
    own = believed.system.types["a"]
    if not own.monitor and believed.system.failures == "stay":
        grown = 2 if believed.system.timing == "staged" else 1
        failed = own.deterioration.initial @ np.linalg.matrix_power(own.deterioration.transitions[0], grown)
        assert list(shown[2]) == pytest.approx([failed[-1]])


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        (worn(0.1, horizon=9), "horizon"),
        (worn(0.1, inspections={"look": {"table": np.eye(3).tolist()}}), "outcomes"),
        (worn(0.1, system={"count": 2, "structure": {"kind": "series"}}), "kind"),
        ("physic", "truth is model, physics or a case"),
    ],
)
def test_a_truth_that_is_acted_on_or_seen_otherwise_is_refused(truth, message):
    with pytest.raises(riskplan.InputError, match=message):
        riskplan.compare(worn(0.1), ["do-nothing"], truth=truth)


def test_the_command_and_a_study_take_a_case_as_the_truth(cli, tmp_path):
    for name, case in (("own", worn(0.1)), ("true", worn(0.3))):
        (tmp_path / f"{name}.yaml").write_text(json.dumps(case.model_dump(mode="json", exclude_unset=True)))
    cost = riskplan.compare(worn(0.1), ["pbvi"], truth=worn(0.3), episodes=500)["results"][0]["cost"]
    _, output, _ = cli(
        "compare", "own.yaml", "-p", "pbvi", "--truth", "true.yaml", "--episodes", 500, "--json"
    )
    assert json.loads(output)["results"][0]["cost"] == cost

    (tmp_path / "study.yaml").write_text(
        "{cases: [own.yaml], planners: [pbvi], truth: true.yaml, episodes: 500}"
    )
    assert riskplan.study("study.yaml", workers=1)["rows"][0]["cost"] == pytest.approx(cost)
    (tmp_path / "true.yaml").write_text((tmp_path / "own.yaml").read_text())
    assert riskplan.study("study.yaml", workers=1)["rows"][0]["cost"] < cost / 2


def test_a_plan_that_is_scored_directly_on_other_values_says_which_filter_it_gets():
    plan = riskplan.plan(worn(0.1), "pbvi")
    assert riskplan.evaluate(worn(0.1), plan)["results"][0]["warnings"] == []
    (warning,) = riskplan.evaluate(worn(0.3), plan)["results"][0]["warnings"]
    assert "other values of deterioration. Here it gets the filter of worn" in warning


def test_a_plan_in_memory_is_refused_where_a_saved_one_would_be():
    with pytest.raises(riskplan.InputError, match=r"horizon \(8 against 20\)"):
        riskplan.evaluate(worn(0.1, horizon=20), riskplan.plan(worn(0.1), "pbvi"))
    pair = riskplan.load_case(SAMPLES / "pair-v1.yaml")
    plan = riskplan.plan(pair, "decomposition:generations=0")
    three = riskplan.load_case(pair, {"system.components": [{"name": name, "type": "a"} for name in "abc"]})
    for use in (lambda: riskplan.evaluate(three, plan), lambda: riskplan.advise(three, policy=plan)):
        with pytest.raises(riskplan.InputError, match="differ in their components"):
            use()


@pytest.mark.parametrize("earlier_release", [False, True])
def test_a_saved_plan_is_refused_where_one_part_has_another_number_of_states(tmp_path, earlier_release):
    def system(*types):
        laws = {"short": worn(0.2, 3), "long": worn(0.2, 4)}
        described = {
            name: {"deterioration": case.deterioration, "inspections": case.inspections, "failure_seen": True}
            for name, case in laws.items()
        }
        parts = [{"name": f"c{number}", "type": name} for number, name in enumerate(types)]
        return worn(0.2, system={"types": described, "components": parts, "structure": {"kind": "series"}})

    plan = riskplan.plan(system("short", "short", "long"), "decomposition:generations=0")
    if earlier_release:
        del plan.origin.signature["states of each part"]
    riskplan.save_policy(plan, tmp_path / "plan")
    with pytest.raises(riskplan.InputError, match="states of each part"):
        riskplan.load_policy(tmp_path / "plan", system("short", "long", "long"))


@pytest.mark.parametrize("system", [None, {"count": 2, "structure": {"kind": "series"}}])
def test_an_infinite_horizon_runs_as_far_as_the_truth_s_discount_needs(system):
    believed, truth = (worn(0.2, horizon="infinite", discount_rate=rate, system=system) for rate in (1, 0.3))

    def by_belief(situation):
        prices = situation.problem.ledger.prices[situation.period - 1]
        return np.full(situation.mask.shape[:-1], 2 * (prices[-1] > 0))

    misled, informed = (
        riskplan.evaluate(case, by_belief, truth=truth, episodes=50) for case in (believed, truth)
    )
    assert misled.cost == pytest.approx(informed.cost, rel=1e-4)


def test_a_policy_for_a_simulator_is_shown_its_own_parameters():
    def waits(situation):
        assert situation.model.definition.chance_of_strike == 0
        return np.zeros(len(situation), int)

    assert riskplan.evaluate(Lightning(0.0), waits, truth=Lightning(1.0), episodes=10).cost == 2 * (1 + 1e6)
