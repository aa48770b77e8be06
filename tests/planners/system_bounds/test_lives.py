"""Branch and bound over inspection records, against plain recursion over all of them."""

import numpy as np
import pytest

import riskplan
from riskplan.evaluation.planning import Context
from riskplan.model.problems.build import build
from riskplan.planners.system_bounds.floor import relaxed_floor
from tests.planners.known import hot_spots, hot_spots_optimum


@pytest.mark.parametrize("timing", ["staged", "single-step", "act-then-grow"])
@pytest.mark.parametrize("rule", ["after-detection", "any-time"])
def test_the_floor_is_the_optimum_with_the_factor_revealed(timing, rule):
    problem = build(hot_spots(repair_when=rule, **{"system.timing": timing}))
    revealed = hot_spots_optimum(problem)
    assert 0.99 * revealed < relaxed_floor(problem, Context()) <= revealed
    idle = riskplan.evaluate(problem.case, lambda now: np.zeros((len(now), 2), int), episodes=2).cost
    assert revealed < 0.7 * idle


def test_a_search_that_is_cut_short_stays_below_the_optimum():
    problem = build(hot_spots())
    floors = [relaxed_floor(problem, Context(effort=effort)) for effort in (0.003, 0.01, 1)]
    assert floors[0] < 0.99 * floors[2] and floors[1] <= floors[2]


def test_the_price_of_a_limit_lifts_the_floor_close_to_the_cost_of_a_plan():
    """Four hot spots share one inspection a period."""
    case = hot_spots(**{"system.factors.correlation.stress": 0, "system.count": 4, "limits.inspections": 1})
    floor = relaxed_floor(build(case), Context(effort=2))
    plan = riskplan.plan(case, "decomposition:generations=6,steps=0")
    assert floor > 1.12 * hot_spots_optimum(build(case))  # Which ignores the limit.
    assert 0.88 < floor / riskplan.evaluate(case, plan, episodes=3000).cost < 1


@pytest.mark.parametrize(
    ("changes", "at_least"),
    [
        ({"costs.campaign": 6, "limits.repairs": 1}, 25),
        ({"system.structure": {"kind": "series"}}, 15.5),
        ({"repairs": {"weld": {"success": 0.7}}, "system.inspections": ["normal", "good"]}, 15),
        ({"system.factors.correlation.stress": 0, "costs.final_value": [30] * 11 + [0]}, -9.5),
    ],
)
@pytest.mark.slow
def test_no_rule_costs_less_than_the_floor(changes, at_least):
    case = hot_spots(**changes)
    floor = relaxed_floor(build(case), Context())
    repair = build(case).actions.repairs[0]

    def rule(now):
        return np.where(now.just_detected, repair, int(now.period in (2, 4)))

    cost = riskplan.evaluate(case, rule, episodes=500).cost
    assert at_least < floor < cost
