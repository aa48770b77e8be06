"""The planners for one component improve on their start, and come close to a known optimum."""

import numpy as np
import pytest

import riskplan
from riskplan.model.problems.build import build
from riskplan.model.problems.tabular import ArrayProblem
from tests.planners.known import gearbox, gearbox_optimum
from tests.planners.point_based.tiny import solved_without_the_tree

SOLVERS = ["pbvi", "perseus", "hsvi"]


def ratio(policy):
    return riskplan.evaluate(gearbox(), policy).cost / gearbox_optimum()


@pytest.mark.parametrize("name", [*SOLVERS, "auto"])
def test_a_solver_reaches_the_optimum_and_proves_it(name):
    plan = riskplan.plan(gearbox(), name)
    assert (ratio(plan), plan.floor / gearbox_optimum()) == pytest.approx((1, 1), abs=1e-4)


@pytest.mark.parametrize("sparse", [False, True], ids=["dense", "sparse"])
@pytest.mark.parametrize("name", SOLVERS)
def test_backups_at_sampled_beliefs_come_close_to_the_optimum(name, sparse):
    """The best of the rules costs 1.1 times the optimum, and doing nothing 1.9 times."""
    plan = solved_without_the_tree(name, build(gearbox()), sparse=sparse, rounds=4)
    assert 1 - 1e-9 < ratio(plan.policy) < 1.003


def test_qmdp_comes_close_where_a_monitor_tells_much():
    assert 1 < ratio(riskplan.plan(gearbox(), "qmdp")) < 1.02


@pytest.mark.parametrize("name", SOLVERS)
def test_exploration_finds_a_reward_that_no_greedy_step_leads_to(name):
    """A lock opens after the three actions 1, 2, 1, each at a cost of 1. Any other action resets it."""
    transitions = np.zeros((3, 4, 4))
    transitions[:, :, 0] = 1
    for state, action in enumerate([1, 2, 1]):
        transitions[action, state] = np.eye(4)[state + 1]
    costs = np.array([[0, 0, 0, -20], [1, 1, 1, 1], [1, 1, 1, 1]])
    lock = ArrayProblem(
        transitions, np.ones((3, 4, 1)), costs, initial=np.eye(4)[0], horizon="infinite", discount=0.8
    )
    optimum = (1 + 0.8 + 0.8**2 - 20 * 0.8**3) / (1 - 0.8**4)
    assert riskplan.evaluate(lock, riskplan.plan(lock, name)).cost == pytest.approx(optimum, rel=1e-3)


@pytest.mark.parametrize("share", [1 / 2, 1 / 3])
@pytest.mark.parametrize("name", ["spu", "pbvi"])
def test_a_dearer_failure_meets_a_limit_about_as_cheaply_as_the_best_schedule(name, share):
    free = riskplan.load_case("fatigue-element", {"horizon": 8, "costs.failure": 1000})
    rate = riskplan.compare(free, [name], floor=False)["results"][0]["annual_failure_rate"]
    case = riskplan.load_case(free, {"acceptance.annual_failure_rate": share * rate})
    best, priced = riskplan.compare(case, ["exhaustive", name], floor=False)["results"]
    assert priced["acceptable"] and priced["cost"] < 1.07 * best["cost"]
