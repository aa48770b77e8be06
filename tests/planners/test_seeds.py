"""A solver's policy costs no more than its upper bound, whatever the seed."""

import pytest

import riskplan
from riskplan.evaluation.montecarlo import evaluate_policy
from riskplan.model.problems.build import build
from tests.planners.point_based.tiny import ceiling_of, solved_without_the_tree
from tests.support import random_component

BEST_ON_WIND = {"pbvi": 42.59, "perseus": 42.65}  # The lowest upper bounds of twelve seeds.


def test_the_policy_keeps_the_promise_of_its_upper_bound():
    """With stale alpha vectors this seed's policy put off repairs, and cost 44.3 under a bound of 42.7."""
    plan = riskplan.plan("wind-component", "pbvi", seed=1)
    result = riskplan.evaluate("wind-component", plan, episodes=2000)
    assert result.cost - 3 * result.stderr < ceiling_of(plan) < 1.01 * BEST_ON_WIND["pbvi"]


@pytest.mark.parametrize("name", ["pbvi", "perseus"])
@pytest.mark.parametrize("seed", range(4))
def test_it_does_so_exactly_even_with_few_beliefs(name, seed):
    problem = build(random_component(seed, horizon=6, monitor=None))
    plan = solved_without_the_tree(name, problem, rounds=4, points=2)
    result = evaluate_policy(problem, plan.policy)
    assert result.exact
    assert result.cost <= ceiling_of(plan) * (1 + 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pbvi", "perseus"])
@pytest.mark.parametrize("seed", range(12))
def test_every_seed_comes_within_one_percent_of_the_best(name, seed):
    assert ceiling_of(riskplan.plan("wind-component", name, seed=seed)) < 1.01 * BEST_ON_WIND[name]
