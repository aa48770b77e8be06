import dataclasses

import numpy as np
import pytest

import riskplan
from riskplan.evaluation.planning import Context
from riskplan.model.problems.build import build
from riskplan.planners.decomposition.natural_gradient import Lesson, NaturalGradient
from riskplan.planners.decomposition.priced_component import LEVELS, PricedComponent, Surrogate
from riskplan.planners.network import Network
from tests.enumeration import Enumeration, random_system
from tests.planners.known import NEW, twins, twins_optimum
from tests.support import SAMPLES, small_system

QUICK = "decomposition:generations=0,steps=0"


def test_the_priced_problem_matches_the_closed_form_when_acting_is_too_dear():
    problem = build(riskplan.load_case("k-out-of-n-3", {"horizon": 12}))
    surrogate = Surrogate.of(problem.kinds[0], problem.factor_prior)
    prices = np.repeat([[1e6], [1e6], [100], [100]], 12, axis=1)
    solved = PricedComponent.solve(surrogate, prices, True, "any-time", 16, Context())
    final = problem.kinds[0].hot_spot.failing_ahead[0, :-1, 12] @ surrogate.priors[0, :-1]
    cost_to_go = solved.advantages(0, np.array([0]), surrogate.priors[:1])[0, :, 0]
    assert cost_to_go == pytest.approx(100 * LEVELS * final, rel=1e-4)


APART = {"kind": "independent", "campaign": 0, "horizon": 6, "failure": 100, "repair": 10}


def test_the_subproblem_of_a_hot_spot_has_the_optimal_value():
    """A policy that looks one step ahead makes up for much, so its cost would hide a faulty backup."""
    case = twins(**APART)
    problem = build(case)
    surrogate = Surrogate.of(problem.kinds[0], problem.factor_prior)
    prices = np.outer([0.3, 10, 100, 100], 1.1 ** -np.arange(6.0))
    solved = PricedComponent.solve(surrogate, prices, True, "any-time", 16, Context())
    cost_to_go = solved.advantages(0, np.array([0]), surrogate.priors[:1])[0, LEVELS == 1, 0].item()
    assert 2 * cost_to_go == pytest.approx(twins_optimum(case), rel=0.002)


def test_the_subproblem_of_a_rated_part_has_the_optimal_value():
    case = twins("act-then-grow", **APART)
    at_true_price = riskplan.plan(case, QUICK).policy.vectors[0, 0, 1]  # (states, points, actions)
    cost_to_go = (np.tensordot(NEW, at_true_price, 1) + np.array([0, 0.3, 10])).min()
    assert 2 * cost_to_go == pytest.approx(twins_optimum(case), rel=0.002)


def test_natural_gradient_solves_a_contextual_bandit():
    rng = np.random.default_rng(0)
    learner = NaturalGradient(Network.silent([2, 8, 1], rng))
    for _ in range(80):
        inputs = rng.standard_normal((2, 400)).astype(np.float32)
        chance = 1 / (1 + np.exp(-learner.network(inputs).clip(-30, 30)))
        acted = rng.random(400) < chance
        regrets = np.where(acted[0], inputs.prod(axis=0), 0)
        learner.step(
            [Lesson.of(learner.network, inputs, acted - chance, np.full(400, 1 / 400), regrets)], 0.01
        )
    assert ((learner.network(inputs)[0] > 0) == (inputs.prod(axis=0) < 0)).mean() > 0.85


@pytest.mark.slow
def test_it_beats_the_published_heuristic_on_hot_spots():
    planners = ["campaign:interval=10,count=5", "decomposition:generations=2,steps=2,episodes=64"]
    rule, decomposed = riskplan.compare("k-out-of-n-5", planners, episodes=1500, floor=False)["results"]
    assert decomposed["cost"] < 0.87 * rule["cost"]


@pytest.mark.parametrize("timing", ["staged", "single-step", "act-then-grow"])
@pytest.mark.parametrize("seed", [0, 1])
def test_it_is_optimal_where_parts_share_nothing(seed, timing):
    changes = {
        "system.structure": {"kind": "independent"},
        "system.timing": timing,
        "system.found_failures": "leave",
        "system.failures": "renew" if seed else "stay",
        "costs.campaign": 0,
        "costs.downtime": 0,
        "limits.spending": None,
    }
    drawn = random_system(seed, "independent")
    name, first = next(iter(drawn.system.types.items()))
    changes[f"system.types.{name}.state_costs"] = list(range(len(first.deterioration.initial)))
    case = riskplan.load_case(drawn, changes | {"limits.inspections": None, "limits.repairs": None})
    assert build(case).filtered_by_state
    score = riskplan.evaluate(case, riskplan.plan(case, QUICK), episodes=4000)
    alone = (case.system.model_copy(update={"components": (part,)}) for part in case.system.components)
    optimum = sum(Enumeration(case.changed(system=system)).cost() for system in alone)
    assert score.cost == pytest.approx(optimum, rel=0.005, abs=4 * score.stderr)


def test_a_policy_for_an_endless_life_is_stationary_and_can_be_saved(tmp_path):
    case = riskplan.load_case("imprl-4-of-4", {"discount_rate": 0.45})
    plan = riskplan.plan(case, QUICK)
    riskplan.save_policy(plan, tmp_path / "saved")
    planners = [plan, riskplan.load_policy(tmp_path / "saved", case), "do-nothing"]
    planned, loaded, idle = riskplan.compare(case, planners, episodes=200, floor=False)["results"]
    assert len(plan.policy.vectors) == 1
    assert planned["cost"] == loaded["cost"] < 0.8 * idle["cost"]


def test_a_crack_found_before_the_plan_would_have_begun_is_not_ignored():
    case = small_system({"kind": "series"})
    policy = riskplan.plan(case, QUICK).policy

    def repairs(own):
        def act(situation):
            first_look = situation.period == 2 and not situation.round[0]
            return np.ones_like(situation.last_outcome) if first_look else own.act(situation)

        return riskplan.evaluate(case, act, episodes=200)["results"][0]["by_period"]["repair"][1]

    assert repairs(dataclasses.replace(policy, first_period=6)) == pytest.approx(repairs(policy), rel=0.2)


def test_what_it_cannot_solve_is_refused_with_the_reason():
    with pytest.raises(riskplan.InputError, match=r"one perfect repair.*try policy-search"):
        riskplan.plan(small_system(repairs={"weld": {"success": 0.8}}), "decomposition")


def test_a_stored_policy_for_rated_parts_acts_the_same():
    case = SAMPLES / "rated-parts-v1.yaml"
    plan = riskplan.load_policy(SAMPLES / "decomposition-parts-v1.policy", case)
    assert riskplan.evaluate(case, plan, episodes=400).cost == pytest.approx(19.23645, rel=2e-3)
    with pytest.raises(riskplan.InputError, match="do not fit"):
        riskplan.evaluate(case, dataclasses.replace(plan.policy, classes=np.array([0, 0, 7])), episodes=2)
