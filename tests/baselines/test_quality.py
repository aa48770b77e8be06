"""Each rule and schedule is tuned from its start to within a stated distance of a known optimum."""

import itertools

import numpy as np
import pytest

import riskplan
from riskplan.evaluation.planning import find_planner
from riskplan.model.problems.build import build
from tests.enumeration import Enumeration
from tests.planners.known import (
    fitting,
    gearbox,
    gearbox_optimum,
    hot_spots,
    hot_spots_optimum,
    planned,
    twins,
    twins_optimum,
)

CHEAP_INSPECTION = 0.6
# As multiples of the optimum over all policies, which no rule of a given form need reach.
RULES = {
    "rule-1": 1.77,
    "rule-2": 1.32,
    "rule-3": 1.02,
    "rule-4": 1.19,
    "rule-5": 1.33,
    "rule-6": 1.04,
    "rule-7": 1.15,
    "rule-8": 1.16,
    "rule-9": 1.33,
    "rule-10": 1.04,
    "rule-11": 1.15,
    "rule-12": 1.15,
}
# As multiples of the cost of the best of all schedules.
SCHEDULES = {
    "exhaustive": 1,
    "schedule": 1,
    "spu": 1,
    "spu-last-inspection": 1,
    "periodic": 1.21,
    "reliability-threshold": 1.26,
}
IDLE = ["do-nothing", "rule-0", "corrective"]  # A component's failure renews it unasked.
PRICES = [4, 1, 9, 1, 2, 9, 1, 4]


def test_every_heuristic_for_a_component_has_its_stated_distance():
    heuristics = {name for name in fitting(gearbox()) if find_planner(name).heuristic}
    assert heuristics == {*RULES, *SCHEDULES, *IDLE}


@pytest.mark.parametrize("name", RULES)
def test_a_tuned_rule_is_within_its_distance_of_the_optimum(name):
    case = gearbox(CHEAP_INSPECTION)
    cost = riskplan.evaluate(case, planned(case, name, effort=0.5)).cost
    assert 1 < cost / gearbox_optimum(CHEAP_INSPECTION) < RULES[name]


def uneven():
    """Prices that jump about, so that the best schedule is neither periodic nor that of a threshold."""
    return gearbox(PRICES, horizon=len(PRICES), monitor=None)


def schedule_cost(case, times):
    """Inspect at these times, and repair what is detected."""
    new = mass = np.array(case.deterioration.initial)
    detection = np.array(case.inspections["look"].table)[:, 1]
    total = 0.0
    for period, price in enumerate(PRICES, 1):
        mass = mass @ case.deterioration.transitions[0]
        cost = case.costs.failure * mass[-1]
        mass = np.append(mass[:-1], 0) + mass[-1] * new
        if period in times:
            cost += price + case.costs.repair * mass @ detection
            mass = mass * (1 - detection) + mass @ detection * new
        total += cost / (1 + case.discount_rate) ** period
    return total


@pytest.mark.parametrize("name", SCHEDULES)
def test_a_tuned_schedule_is_within_its_distance_of_the_best_of_all(name):
    case = uneven()
    every = (times for size in range(9) for times in itertools.combinations(range(1, 9), size))
    best = min(schedule_cost(case, times) for times in every)
    cost = riskplan.evaluate(case, riskplan.plan(case, name)).cost
    assert 0.9 < cost / best <= SCHEDULES[name] + 1e-9


@pytest.mark.parametrize("name", IDLE)
def test_a_rule_without_work_costs_the_failures_alone(name):
    case = uneven()
    assert riskplan.evaluate(case, riskplan.plan(case, name)).cost == pytest.approx(schedule_cost(case, ()))


def test_corrective_picks_the_better_repair_and_is_nearly_optimal_where_prevention_cannot_pay():
    """A part gives no warning, and its failure is seen at once. The cheaper repair seldom works."""
    changes = {
        "system.components": [{"name": "a", "type": "twin"}],
        "system.types.twin.deterioration.initial": [1, 0],
        "system.types.twin.deterioration.transitions": [[0.7, 0.3], [0, 1]],
        "system.types.twin.inspections.look.table": [[1, 0], [0, 1]],
        "system.types.twin.failure_seen": True,
        "system.types.twin.repairs": {"patch": {"cost": 3, "success": 0.2}, "renew": {"cost": 5}},
    }
    case = riskplan.load_case(twins("act-then-grow", "series", campaign=0, failure=1, downtime=30), changes)
    specs = ["do-nothing", "corrective"]
    idle, corrective = riskplan.compare(case, specs, episodes=40_000, floor=False)["results"]
    optimum = Enumeration(case).cost()
    assert 0.98 < corrective["cost"] / optimum < 1.07 and idle["cost"] > 1.5 * optimum


def test_the_tuned_campaign_is_within_its_distance_of_the_optimum():
    """Doing nothing costs 2.5 times the optimum."""
    case = twins()
    cost = riskplan.evaluate(case, planned(case, "campaign", effort=0.1), episodes=4000).cost
    assert 0.99 < cost / twins_optimum(case) < 1.2


def test_generic_rbi_is_close_to_the_optimum_of_independent_hot_spots():
    """Doing nothing costs 1.5 times the optimum."""
    case = hot_spots(**{"system.factors.correlation.stress": 0})
    cost = riskplan.evaluate(case, planned(case, "generic-rbi", effort=0.1), episodes=4000).cost
    assert 0.99 < cost / hot_spots_optimum(build(case)) < 1.03
