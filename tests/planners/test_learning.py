import os
import signal

import numpy as np
import pytest

import riskplan
from tests.planners.known import gearbox, gearbox_optimum, twins, twins_optimum
from tests.support import SAMPLES, built_in

pytest.importorskip("stable_baselines3")


@pytest.mark.parametrize("spec", ["ppo:steps=20000,envs=64", "dqn:steps=12000,envs=32"])
def test_it_learns_a_component_better_than_any_rule(spec):
    """The best of the rules costs 1.1 times the optimum."""
    plan = riskplan.plan(gearbox(), spec)
    assert plan.curves["learning"][0]["cost"] > 1.9 * gearbox_optimum()
    assert 1 <= riskplan.evaluate(gearbox(), plan).cost / gearbox_optimum() < 1.07


def test_the_shared_policy_learns_a_small_system():
    case = twins(kind="series", campaign=1)
    plan = riskplan.plan(case, "ppo:steps=20000,envs=32,learning_rate=0.01")
    assert plan.curves["learning"][0]["cost"] > 3 * twins_optimum(case)
    assert 0.99 < riskplan.evaluate(case, plan, episodes=2000).cost / twins_optimum(case) < 1.15


@pytest.mark.slow
@pytest.mark.parametrize(("spec", "ceiling"), [("ppo:steps=80000", 13.6), ("dqn:steps=100000", 15)])
def test_it_learns_the_fatigue_element(spec, ceiling):
    assert riskplan.evaluate("fatigue-element", riskplan.plan("fatigue-element", spec)).cost < ceiling


@pytest.mark.slow
def test_the_shared_policy_beats_the_heuristic_on_a_system():
    plan = riskplan.plan("k-out-of-n-5", "ppo:steps=200000")
    assert riskplan.evaluate("k-out-of-n-5", plan, episodes=3000).cost < 24.8


@pytest.mark.slow
def test_it_learns_an_infinite_horizon():
    plan = riskplan.plan(SAMPLES / "doors.pomdp", "ppo:steps=100000,envs=64")
    assert riskplan.evaluate(SAMPLES / "doors.pomdp", plan).cost < 6  # Listening for ever costs 10.


def test_shaping_changes_every_policys_return_by_the_same_amount():
    from riskplan.planners.rl.shaping import ShapedEnv, watched_cost

    returns = []
    for action in (0, 1):
        env = ShapedEnv(built_in("fatigue-element"), 2000, potential=watched_cost, cohorts=2000)
        env.reset()
        # The first fifteen steps finish the staggered lives; any fifteen after them make up a whole one.
        returns.append(-sum([env.step(np.full(2000, action))[1].mean() for _ in range(30)][15:]))
    costs = [
        riskplan.evaluate("fatigue-element", riskplan.plan("fatigue-element", spec)).cost
        for spec in ("do-nothing", "periodic:interval=1")
    ]
    assert returns[0] - returns[1] == pytest.approx(costs[0] - costs[1], abs=0.5)


def test_several_seeds_report_their_median():
    (row,) = riskplan.compare("fatigue-element", ["ppo:seeds=3,steps=9000"], floor=False)["results"]
    assert len(row["seed_costs"]) == 3
    assert row["cost"] == np.median(row["seed_costs"])


def test_ctrl_c_keeps_the_best_policy_and_training_resumes(tmp_path):
    def interrupt(task, share, status):
        if share > 0.3 and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    sent = []
    first = riskplan.plan("fatigue-element", "ppo:steps=60000", progress=interrupt)
    assert first.stopped == "interrupted" and first.parameters["steps"] < 25_000
    assert first.parameters["validation_cost"] == min(point["cost"] for point in first.curves["learning"])
    riskplan.save_policy(first, tmp_path / "saved")
    saved = riskplan.load_policy(tmp_path / "saved", "fatigue-element")
    second = riskplan.plan("fatigue-element", "ppo:steps=256", resume=saved)
    assert second.parameters["steps"] == first.parameters["steps"] + 256
    assert all(
        (second.checkpoint[name] == value).all()
        for name, value in first.checkpoint.items()
        if name != "counters"
    )
    with pytest.raises(riskplan.InputError, match="with these settings"):
        riskplan.plan("fatigue-element", "ppo:steps=256,hidden=[8]", resume=saved)


def test_the_same_seed_trains_the_same_policy():
    first, second = (riskplan.plan("k-out-of-n-3", "ppo:steps=8000", seed=4) for _ in range(2))
    assert all((second.checkpoint[name] == value).all() for name, value in first.checkpoint.items())


def test_an_infinite_horizon_is_discounted_by_period_and_not_by_step():
    from riskplan.envs.faces.sb3 import InspectionVecEnv
    from riskplan.planners.rl.shaping import ShapedEnv

    problem = riskplan.make_env(
        "wind-component", overrides={"horizon": "infinite", "discount_rate": 0.2}
    ).model
    plain, shaped = InspectionVecEnv(problem, 4), ShapedEnv(problem, 4)
    plain.reset()
    shaped.reset()
    weight = np.full(4, problem.ledger.discounts[0])
    for step in range(30):
        inspecting = np.array([0, 1, step % 2, step % 3 == 0])
        _, rewards, done, _ = shaped.step(inspecting)
        assert weight * rewards == pytest.approx(plain.step(inspecting)[1], rel=1e-4)
        weight *= shaped.gamma * (1 - done)


def test_a_budget_too_short_for_training_gives_a_rule_and_says_so():
    plan = riskplan.plan("fatigue-element", "dqn", budget=1e-3)
    idle = riskplan.evaluate("fatigue-element", riskplan.plan("fatigue-element", "do-nothing")).cost
    assert (plan.stopped, plan.parameters["steps"]) == ("out of budget", 0)
    assert riskplan.evaluate("fatigue-element", plan).cost <= idle * (1 + 1e-9)
    assert plan.parameters["chose"] == "periodic" and "allow more time" in plan.warnings[0]
