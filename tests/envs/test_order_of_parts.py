"""The order in which a case lists its parts decides nothing."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import riskplan
from riskplan.baselines.campaign import CampaignRule
from riskplan.baselines.campaign.failures import CorrectiveRule
from riskplan.model.problems.build import build
from riskplan.planners.index_rule import starting_rule
from riskplan.registration import configs_folder
from tests.enumeration import Enumeration, random_system

BRIDGE = riskplan.load_case(configs_folder() / "templates" / "ratings.yaml", {"horizon": 15})


def permuted(case, order):
    parts = [case.system.components[place] for place in order]
    return case.changed(system=case.system.model_copy(update={"components": tuple(parts)}))


def asks_too_much(situation):
    return np.where(situation.last_outcome > 1, 4, 2)


def only_inspects(situation):
    return np.full(situation.last_outcome.shape, 2)


POLICIES = [
    asks_too_much,
    only_inspects,
    CorrectiveRule(),
    CampaignRule(2, 3, technique="detailed", repair="minor"),
    starting_rule(build(BRIDGE)),
]


@settings(max_examples=6)
@given(st.permutations(range(8)), st.sampled_from([20, 140, 160]), st.sampled_from([None, 3]))
def test_permuting_the_parts_changes_no_cost(order, spending, inspections):
    case = riskplan.load_case(BRIDGE, {"limits": {"spending": spending, "inspections": inspections}})
    for policy in POLICIES:
        listed, shuffled = (
            riskplan.evaluate(each, policy, episodes=30) for each in (case, permuted(case, order))
        )
        assert shuffled.cost == pytest.approx(listed.cost, rel=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_the_same_holds_for_the_exact_cost_under_either_filter(seed):
    case = random_system(seed, rich=False, limits={"inspections": 1, "repairs": 1})
    exact = Enumeration(
        case, lambda node: ["renew" if note.outcome > 0 else "look" for note in node.notes]
    ).cost()
    for each in (case, permuted(case, [1, 0])):
        score = riskplan.evaluate(each, lambda now: np.where(now.last_outcome > 0, 2, 1), episodes=4000)
        assert score.cost == pytest.approx(exact, abs=4 * score.stderr)


@pytest.mark.parametrize("order", [range(8), range(7, -1, -1)])
def test_of_several_found_failures_the_one_asked_for_is_repaired_and_else_the_most_urgent(order):
    case = riskplan.load_case(permuted(BRIDGE, order), {"limits": {"repairs": 1}})
    belief = riskplan.start_belief(case)
    for _ in range(12):
        belief = belief.advance()
    for name in ("Joint north", "Joint south", "Pier"):
        belief = belief.inspect("CS4", part=name, technique="detailed")
    names = np.array(belief.situation.problem.names)

    def repaired(asked):
        return names[belief.situation.affordable(4 * (names == asked)[None])[0] > 0].tolist()

    assert repaired("Joint south") == ["Joint south"]
    assert repaired(None) == ["Pier"]


def test_advice_repairs_the_pier_before_the_joints_in_either_order(tmp_path):
    rows = [f"2026-06-01,inspection,{name},detailed,CS4" for name in ("Joint north", "Joint south", "Pier")]
    (tmp_path / "record.csv").write_text("\n".join(["date,event,component,method,outcome", *rows]))
    costs = []
    for case in (BRIDGE, permuted(BRIDGE, range(7, -1, -1))):
        advice = riskplan.advise(case, tmp_path / "record.csv", "corrective", episodes=100, keep_policy=True)
        assert {part["name"]: part["action"] for part in advice["components"]}["Pier"] == "repair:major"
        costs.append(advice["alternatives"][0]["cost"])
    assert costs[0] == pytest.approx(costs[1], rel=1e-9)
