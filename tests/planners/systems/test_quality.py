"""Each stage of the planners for systems improves on its start, and comes close to a known optimum.

A planner falls back on its start when its search goes astray, so "no worse than the start" proves nothing.
"""

import numpy as np
import pytest

import riskplan
from riskplan.evaluation.planning import Context
from riskplan.evaluation.policy import FunctionPolicy
from riskplan.model.problems.build import build
from riskplan.planners.index_rule import starting_rule
from riskplan.planners.trials import validated
from tests.enumeration import Enumeration
from tests.planners.known import FEW_RULES, hot_spots, hot_spots_optimum, planned, twins, twins_optimum

PRICES_ALONE = "decomposition:generations=0,steps=0"


def ratio(case, policy, optimum=None):
    """The cost as a multiple of the optimum. Beating that by more than noise would be a fault too."""
    optimum = optimum or twins_optimum(case)
    score = riskplan.evaluate(case, policy, episodes=8000)
    assert score.cost > optimum * (1 - 1e-9) - 4 * score.stderr
    return score.cost / optimum


@pytest.mark.parametrize(
    ("case", "start", "at_most"),
    [(twins(), 2.3, 1.35), (twins("act-then-grow"), 2.0, 1.3)],
    ids=["histories", "vectors"],
)
def test_policy_search_goes_from_a_poor_rule_to_a_good_one(case, start, at_most):
    """About one search in six ends in a poor local optimum, so it gets up to three."""
    assert ratio(case, starting_rule(build(case))) > start
    plans = (riskplan.plan(case, "policy-search:generations=25,episodes=100", seed=seed) for seed in range(3))
    assert any(ratio(case, plan) < at_most for plan in plans)


@pytest.mark.parametrize(
    ("case", "at_most"),
    [
        (twins(kind="independent", failure=60, campaign=0), 1.01),
        (twins(kind="series", failure=100, campaign=1), 1.03),
        (twins(), 1.13),
        (twins(failure=1000, repair=10), 1.13),
        (twins("act-then-grow", failure=1000, repair=10), 1.07),
        (twins("act-then-grow", repairs=1, campaign=1), 1.07),
    ],
    ids=["independent", "series", "parallel", "dear", "vectors", "limited"],
)
def test_calibrated_prices_alone_come_close_to_the_optimum(case, at_most):
    assert ratio(case, riskplan.plan(case, "do-nothing")) > 1.1 * at_most
    assert ratio(case, riskplan.plan(case, PRICES_ALONE)) < at_most


def test_iterating_the_calibration_improves_on_its_first_round():
    """The sensitivities under the starting rule give 1.31 times the optimum."""
    case = twins(horizon=6, failure=100, campaign=0)
    assert ratio(case, riskplan.plan(case, PRICES_ALONE)) < 1.26


def test_prices_alone_come_close_to_the_optimum_of_hot_spots():
    case = hot_spots(**{"system.factors.correlation.stress": 0})
    assert ratio(case, riskplan.plan(case, PRICES_ALONE), hot_spots_optimum(build(case))) < 1.08


@pytest.mark.parametrize(("timing", "at_most"), [("single-step", 1.13), ("act-then-grow", 1.08)])
def test_searching_the_coordination_improves_on_the_prices(timing, at_most):
    case = twins(timing, campaign=0, failure=100)
    start = ratio(case, riskplan.plan(case, PRICES_ALONE))
    searched = ratio(case, riskplan.plan(case, "decomposition:generations=30,steps=0"))
    assert searched < min(start - 0.05, at_most)


def test_the_policy_gradient_improves_on_the_prices():
    case = twins()
    start = ratio(case, riskplan.plan(case, PRICES_ALONE))
    trained = ratio(case, riskplan.plan(case, "decomposition:generations=0,steps=30,episodes=300"))
    assert trained < min(start - 0.03, 1.05)


@pytest.mark.parametrize("name", ["pbvi", "hsvi"])
@pytest.mark.parametrize(
    "case", [twins(), twins("act-then-grow", repairs=1, campaign=1)], ids=["free", "limited"]
)
def test_the_joint_solver_lowers_its_upper_bound_to_the_optimum(case, name):
    optimum = twins_optimum(case)
    plan = riskplan.plan(case, name)
    first, *_, last = (point["ceiling"] / optimum for point in plan.curves["bounds"])
    assert first > 1.2 and 1 - 1e-6 < last < 1.002
    assert ratio(case, plan) < 1.03


def repairing_in(*periods):
    return FunctionPolicy(lambda now: np.full(now.last_outcome.shape, 2 * (now.period in periods)))


def inspecting_from(first):
    return FunctionPolicy(lambda now: np.where(now.last_outcome > 0, 2, int(first <= now.period < 5)))


@pytest.mark.parametrize("shift", range(4))
def test_the_race_is_won_by_the_cheapest_wherever_it_stands(shift):
    case = twins()
    policies = [repairing_in(), repairing_in(2, 4), inspecting_from(1), inspecting_from(3)]
    policies = policies[shift:] + policies[:shift]
    costs = np.array([ratio(case, policy) for policy in policies])
    assert np.sort(costs)[1] > 1.02 * costs.min()
    assert validated(build(case), policies, Context()).best == costs.argmin()


def test_auto_comes_close_to_the_optimum_where_no_solver_can_prove_it():
    case = twins(horizon=4, failure=400).changed(repair_when="after-inspection")
    case = riskplan.load_case(case, FEW_RULES)
    optimum = Enumeration(case).cost()
    plan = planned(case, "auto", effort=0.3)
    assert plan.stopped != "the bounds met"
    assert ratio(case, plan, optimum) < 1.08 < 1.3 < ratio(case, riskplan.plan(case, "do-nothing"), optimum)
