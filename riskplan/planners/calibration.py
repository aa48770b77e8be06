"""What a part's failure costs the system: its sensitivity, averaged over simulated lives.

The sensitivities depend on the policy, and a decomposition's policy on them, so the two are
iterated towards a fixed point.
"""

import contextlib
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from riskplan.arrays import Array
from riskplan.chance import Stream, episode_keys
from riskplan.envs.situation import SystemSituation
from riskplan.envs.start import start_simulator
from riskplan.evaluation.acceptance import has_limits
from riskplan.evaluation.planning import Context
from riskplan.evaluation.policy import Policy
from riskplan.model.problems.system import SystemProblem
from riskplan.model.system.work import INSPECTIONS, REPAIRS, SPENDING
from riskplan.planners.index_rule import starting_rule
from riskplan.planners.search import candidate_episodes
from riskplan.planners.trials import OutOfTime, check_time, episodes_for, merits, sampled

ROUNDS = 4
_EPISODES = (16, 128)
_EPISODES_A_SECOND = 12  # Of a budget: the most on which each shift is tried.
_SHIFTS = (0.0, -1.0, 0.75, 1.5, 3.0)  # Of the level, tried in each round.
_STEP = 0.6
_SETTLED = 0.15  # A change in the logarithms of the prices that is not worth another round.
_SMOOTHING = 0.05  # Of the life. Prices that followed one rhythm of inspections would drive the next away.
_FLOOR = 1e-12  # A share of the greatest sensitivity, which keeps ratios of them finite.


def alike_parts(problem: SystemProblem) -> tuple[Array, Array]:
    """One example of each class of parts with the same model, prices and start, and each part's class."""
    actions = np.arange(1, len(problem.actions))[:, None]
    prices = problem.rules.prices.sum(axis=0)[problem.item(actions, np.arange(problem.components))]
    traits = np.vstack([problem.kind, prices, problem.rules.first_period])
    _, examples, classes = np.unique(traits, axis=1, return_index=True, return_inverse=True)
    return examples, classes.ravel()


def possible_work(problem: SystemProblem, part: int) -> Array:
    """(periods, actions): whether the part has that action, and the period has room for it alone."""
    rules = problem.rules
    actions = np.arange(len(problem.actions))
    periods = np.arange(1, problem.horizon + 1)[:, None]
    counts = rules.limits[:, np.where(actions < rules.first_repair, INSPECTIONS, REPAIRS)]
    spending = rules.prices[:, :1] + rules.prices[:, problem.item(actions, part)]
    affordable = (counts >= 1) & (spending <= rules.limits[:, [SPENDING]] * (1 + 1e-9))
    timely = (periods >= rules.first_period[part]) & (periods <= rules.last_decision)
    return rules.available[part] & affordable & timely


def least_sensitivity(usual: Array) -> float:
    """What is less counts as this. In a very redundant system, even the `usual` sensitivities are tiny."""
    return min(_FLOOR, float(usual.min()))


@dataclass(frozen=True, eq=False)
class Calibration:
    """Arrays are (periods, components)."""

    before: Array  # The sensitivity before the period's growth,
    after: Array  # after it,
    usual: Array  # and as the look-ahead finds it.
    workload: float  # Actions in a campaign.
    look_ahead: int
    first_work: int  # The first period with any.

    @classmethod
    def measure(
        cls, problem: SystemProblem, policy: Policy, look_ahead: int, context: Context
    ) -> "Calibration":
        sums = np.zeros((3, problem.horizon, problem.components))

        def act(situation: SystemSituation) -> Array:
            check_time(context)
            actions = policy.act(situation)
            if not situation.round[0]:
                repaired = actions >= problem.rules.first_repair
                questions = (0, repaired), (1, repaired), (look_ahead, situation.just_detected)
                for own, question in zip(sums, questions, strict=True):
                    own[situation.period - 1] = situation.belief.sensitivity(*question).mean(axis=0)
            return actions

        episodes = int(np.clip(episodes_for(problem), *_EPISODES))
        simulator = start_simulator(problem, episode_keys(context.seed, Stream.TRAIN, 0, episodes))
        simulator.run(act)
        if not problem.single_step:
            # A staged period grows before its decision, so its risk was measured at the previous one.
            sums[:2, 1:] = sums[:2, :-1].copy()
        if problem.endless_discount is None:
            sums = gaussian_filter1d(sums, _SMOOTHING * problem.horizon, axis=1, mode="nearest")
        else:
            sums[:] = np.average(sums, 1, problem.ledger.discounts, keepdims=True)
        before, after, usual = np.maximum(sums, 0) + _FLOOR * np.clip(sums.max(), _FLOOR**2, 1)
        campaigns = simulator.counts[:, 0]
        work = simulator.counts[:, 1 : problem.item(len(problem.actions), 0)].sum()
        workload = work / campaigns.sum() if campaigns.any() else problem.components
        return cls(before, after, usual, float(workload), look_ahead, int(np.argmax(campaigns > 0)) + 1)

    def dearer(self, doublings: float) -> "Calibration":
        return dataclasses.replace(self, before=self.before * 2**doublings, after=self.after * 2**doublings)

    def towards(self, other: "Calibration") -> "Calibration":
        def between(own: Any, theirs: Any) -> Any:
            return own ** (1 - _STEP) * theirs**_STEP

        return dataclasses.replace(
            other,
            before=between(self.before, other.before),
            after=between(self.after, other.after),
            usual=between(self.usual, other.usual),
            workload=between(self.workload, other.workload),
        )

    def is_close_to(self, other: "Calibration", shares_campaigns: bool) -> bool:
        changes = [np.average(np.abs(np.log(self.after / other.after)), weights=self.after + other.after)]
        if shares_campaigns:
            changes.append(abs(np.log(self.workload / other.workload)))
        return max(changes) < _SETTLED


class Calibrated(NamedTuple):
    policy: Any | None  # None if time ran out before any.
    finished: bool


def _shifted(policy: Any, doublings: float) -> Any:
    settings = policy.settings | {"level": policy.settings["level"] + doublings}
    return dataclasses.replace(policy, settings=settings)


def calibrated(
    problem: SystemProblem,
    look_ahead: int,
    solve: Callable[[Calibration], Any],
    context: Context,
    share: float,
) -> Calibrated:
    """The best round's policy. `solve` gives a stackable one with a "level" among its `settings`.

    No round begins that would end after this `share` of the budget, except the first.
    """
    deadline = context.part(share)
    episodes = 2 * candidate_episodes(problem)
    if context.budget is not None:
        episodes = min(episodes, max(_EPISODES[0], int(_EPISODES_A_SECOND * context.budget)))
    policy = None
    least = np.inf
    wariness = 0.0  # The doublings that acceptance limits call for.
    with contextlib.suppress(OutOfTime):
        calibration = Calibration.measure(problem, starting_rule(problem), look_ahead, context)
        for round_ in range(ROUNDS):
            if (
                deadline.budget is not None
                and round_
                and deadline.elapsed * (1 + 1 / round_) > deadline.budget
            ):
                return Calibrated(policy, False)
            context.report(0, "setting prices")
            solved = solve(calibration.dearer(wariness))
            policy = policy or solved
            shifted = [_shifted(solved, shift) for shift in _SHIFTS]
            costs = merits(sampled(problem, shifted, episodes, context.seed, context))
            best = int(np.argmin(costs))
            if costs[best] < least:
                least = costs[best]
                policy = shifted[best]
            if round_ == ROUNDS - 1:
                break
            following = calibration.towards(Calibration.measure(problem, shifted[best], look_ahead, context))
            if has_limits(problem) and best == len(_SHIFTS) - 1:
                wariness += _SHIFTS[best]
            elif following.is_close_to(calibration, bool(problem.ledger.prices[:, 0].any())):
                break
            calibration = following
        return Calibrated(policy, True)
    return Calibrated(policy, False)
