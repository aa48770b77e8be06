"""Checks of a planner, and of the policy that it returns."""

import numpy as np

from riskplan.arrays import Array
from riskplan.chance import Stream, episode_keys
from riskplan.envs.situation import Situation, allowed
from riskplan.envs.start import start_simulator
from riskplan.errors import InputError
from riskplan.evaluation.montecarlo import evaluate_policy, exact_if_possible
from riskplan.evaluation.planning import Context, Plan
from riskplan.evaluation.policy import Policy, begin_batch, problem_seen_by
from riskplan.model.actions import NOTHING
from riskplan.model.problem import Problem
from riskplan.studies.checks.noise import STDERRS, differ
from riskplan.studies.running import Request, run

_EPISODES = 2000
_BATCH = 32
_MEMORY_TOLERANCE = 0.005
_FLOOR_TOLERANCE = 1e-6
# A budget may be passed by this share or by these seconds, whichever is more.
_SPARE_SHARE = 0.1
_SPARE_SECONDS = 2.0


def check_planner(problem: Problem, wanted: Request, budget: float | None) -> list[str]:
    """Plans twice with one seed."""
    plan, again = (run(problem, wanted, Context(0, budget)) for _ in range(2))
    try:
        remarks = _check_repeats(problem, plan, again)
        _check_claims(problem, plan)
    except InputError as error:
        raise InputError(f"planner {wanted.name}: {error}") from error
    if budget and again.seconds > budget + max(_SPARE_SHARE * budget, _SPARE_SECONDS):
        remarks.append(
            f"it took {again.seconds:.1f} s of a budget of {budget:g} s; check context.expired more often"
        )
    return remarks


def _check_repeats(problem: Problem, plan: Plan, again: Plan) -> list[str]:
    together = _costs(problem, plan.policy, 0, _BATCH)
    halves = [_costs(problem, plan.policy, first, _BATCH // 2) for first in (0, _BATCH // 2)]
    if not np.allclose(together, np.concatenate(halves), atol=0):
        return ["its policy's actions depend on chance or on the batch, so results will not repeat"]
    by_the_clock = "out of budget" in (plan.stopped, again.stopped)
    if not by_the_clock and not np.allclose(together, _costs(problem, again.policy, 0, _BATCH), atol=0):
        raise InputError("the same seed gave another policy; draw all chance from context.seed")
    return []


def _check_claims(problem: Problem, plan: Plan) -> None:
    """Its policy's declared memory, and its floor."""
    simulated = evaluate_policy(problem, plan.policy, _EPISODES, exact=False)
    exact = exact_if_possible(problem, plan.policy)
    if exact and differ(exact, simulated, _MEMORY_TOLERANCE):
        raise InputError(
            f"its policy's memory is wrong: it gives {exact.cost:.4g} exactly, "
            f"but {simulated.cost:.4g} by simulation"
        )
    result = exact or simulated
    highest = result.cost + STDERRS * result.stderr + _FLOOR_TOLERANCE * abs(result.cost)
    if plan.floor is not None and plan.floor > highest:
        raise InputError(f"its floor, {plan.floor:.4g}, lies above its own policy's cost, {result.cost:.4g}")


def _costs(problem: Problem, policy: Policy, first: int, count: int) -> Array:
    def act(situation: Situation) -> Array:
        actions = simulator.checked(policy.act(situation), len(situation))
        # Where nothing is not on offer, a repair is compulsory and takes the place of any request.
        compulsory = ~situation.mask[..., NOTHING]
        if not (allowed(situation, actions) | compulsory).all():
            raise InputError("its policy chooses actions that the case forbids; consult situation.mask")
        return actions

    keys = episode_keys(0, Stream.VALIDATE, first, count)
    simulator = start_simulator(problem_seen_by(policy, problem), keys)
    begin_batch(policy, count)
    simulator.run(act)
    return simulator.cost
