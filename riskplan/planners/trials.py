"""Try policies on the same episodes, against the clock."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from riskplan import parallel
from riskplan.arrays import Array
from riskplan.chance import Stream, episode_keys
from riskplan.envs.simulator import Lives, World
from riskplan.envs.start import start_simulator
from riskplan.evaluation.montecarlo import exact_if_possible, simulate
from riskplan.evaluation.planning import Context
from riskplan.evaluation.policy import Policy, begin_batch, memory_of, problem_seen_by
from riskplan.evaluation.statistics import Evaluation, paired_stderr
from riskplan.evaluation.tally import Tally, control_variates
from riskplan.model.problem import Problem

AIM = 0.93  # A search keeps failure rates below this share of their limits, lest noise carry them over.
_STEEPNESS = 5
CAUTION = 1.5  # Standard errors by which a validated failure rate must clear its limit.
_CLEAR = 3.0  # Standard errors beyond which more episodes would not change a verdict.
_IMMATERIAL = 1e-3  # A difference in cost that is not worth resolving, as a share of it.
_ROUNDING = 1e-9
_FIRST_EPISODES = (8, 1000)
_GROWTH = 3
_ROUNDS = 3
_ROUNDS_UNDER_A_BUDGET = 7
_SMALL_START = 9  # Under a budget the first round is this many times shorter, so that it is sure to end.
_FAR_BEHIND = 0.15  # Until the usual first round, only a policy that is this much dearer is dropped.
_GRACE_SECONDS = 0.6  # By which the first round of a validation may pass its budget.


class OutOfTime(Exception):
    """Raised in the middle of work that the budget no longer covers."""


def check_time(context: Context) -> None:
    if context.expired:
        raise OutOfTime


@dataclass(frozen=True)
class _Timed:
    policy: Policy
    context: Context

    def begin(self, episodes: int) -> None:
        begin_batch(self.policy, episodes)

    def act(self, situation: Any) -> Array:
        check_time(self.context)
        return self.policy.act(situation)


def episodes_for(problem: Problem) -> float:
    """About as many episodes as a planner's policy gets through in a tenth of a second."""
    return 6000 / problem.effort


def penalised(cost: float, excess: float) -> float:
    """The cost, raised steeply once a failure rate nears its limit."""
    return cost + (abs(cost) or 1.0) * _STEEPNESS * math.log(max(excess / AIM, 1))


class Sample(NamedTuple):
    """A policy's few episodes, too few for an `Evaluation`."""

    costs: Array
    luck: Array  # (episodes, k): measures whose expectation is zero
    rates: Array  # (years, k), as multiples of their limits: the whole's failure rate, then each part's

    @classmethod
    def of(cls, problem: Problem, batches: Sequence[Lives]) -> "Sample":
        weights = np.concatenate([lives.weight for lives in batches])
        spent = np.vstack([lives.spent for lives in batches])
        usual = np.average(spent.sum(axis=1), weights=weights)
        rates = np.tensordot(weights / weights.sum(), np.vstack([lives.rates for lives in batches]), 1)
        rates = rates if rates.size else np.zeros((1, 1))
        return cls(
            costs=spent.sum(axis=1) * weights,
            luck=np.vstack([control_variates(lives, usual) for lives in batches]),
            rates=rates / problem.rate_limits[: rates.shape[1]],
        )


def sampled(
    problem: Problem, policies: Sequence[Any], episodes: int, seed: int, context: Context
) -> list[Sample]:
    """Stackable policies of one kind on the same tuning episodes, all in each batch."""
    stacked: Callable[[Any, Array], Array] = policies[0].stacked(policies)

    def batch(first: int, count: int) -> list[Lives]:
        keys = np.tile(episode_keys(seed, Stream.TUNE, first, count), len(policies))
        simulator = start_simulator(problem, keys, World(weighted=True), shares=len(policies))

        def act(situation: Any) -> Array:
            check_time(context)
            return stacked(situation, simulator.account.share[situation.episodes])

        simulator.run(act)
        return [simulator.lives(share) for share in range(len(policies))]

    size = max(1, 2 * problem.batch_size // len(policies))
    batches = [batch(first, min(size, episodes - first)) for first in range(0, episodes, size)]
    return [Sample.of(problem, own) for own in zip(*batches, strict=True)]


def merits(samples: Sequence[Sample], correction: Array | float = 1.0) -> list[float]:
    """Penalised costs. Similar policies pay alike for luck, so one regression takes it out of them all.

    The failure rates are multiplied by `correction`.
    """
    costs = np.array([sample.costs for sample in samples])
    luck = np.array([sample.luck for sample in samples])
    deviations = (luck - luck.mean(axis=1, keepdims=True)).reshape(costs.size, -1)
    spread = deviations.std(axis=0)
    spread[spread <= _ROUNDING * np.abs(costs).mean()] = np.inf  # Mere rounding explains nothing.
    centred = (costs - costs.mean(axis=1, keepdims=True)).ravel()
    slopes = np.linalg.lstsq(deviations / spread, centred, rcond=1e-8)[0] / spread
    means = (costs - luck @ slopes).mean(axis=1)
    # Rounding keeps policies that act alike tied, however they were batched.
    rounded = [float(f"{mean:.9g}") for mean in means]
    excesses = [round((sample.rates * correction).max(), 9) for sample in samples]
    return list(map(penalised, rounded, excesses))


def doubtful_excess(result: Evaluation) -> float:
    """1 if the plan is acceptable with a margin for error, and else how far it may pass a limit."""
    return max(result.excess + CAUTION * result.excess_stderr, 1.0)


class Validation(NamedTuple):
    results: list[Evaluation]  # Empty if there was no time for any.
    best: int


def _best(results: list[Evaluation], places: list[int]) -> int:
    """The cheapest of the safest. One that is earlier in the list wins if it is within noise of that."""
    best = results[min(places, key=lambda place: (doubtful_excess(results[place]), results[place].cost))]
    return next(
        place
        for place in places
        if doubtful_excess(results[place]) <= doubtful_excess(best)
        and results[place].cost - best.cost <= paired_stderr(results[place], best) / 2
    )


def _near_limit(result: Evaluation) -> bool:
    return abs(result.excess - 1) < _CLEAR * result.excess_stderr


def _may_win(result: Evaluation, best: Evaluation) -> bool:
    if _near_limit(best):
        return result.excess <= 1 or _near_limit(result)
    noise = paired_stderr(result, best)
    if _near_limit(result):
        return best.excess > 1 or result.cost - best.cost < _CLEAR * noise
    undecided = result.cost - best.cost < _CLEAR * noise and noise > _IMMATERIAL * abs(best.cost)
    return undecided and result.excess <= max(best.excess, 1)


def _not_far_behind(result: Evaluation, best: Evaluation) -> bool:
    return result.cost - best.cost < _FAR_BEHIND * abs(best.cost) or _may_win(result, best)


def validated(problem: Problem, policies: Sequence[Policy], context: Context) -> Validation:
    """Race the policies on paired validation episodes, with more of them for those that may still win."""
    grace = None if context.budget is None else max(context.budget - context.elapsed, 0) + _GRACE_SECONDS
    first_round = Context(context.seed, grace)

    def extended(job: tuple[int, int, Tally | None]) -> tuple[Evaluation, Tally | None] | None:
        place, episodes, tally = job
        policy = policies[place]
        if memory_of(policy) == "period" and (exact := exact_if_possible(problem, policy)):
            return exact, None
        timed = _Timed(policy, context if tally else first_round)
        seen = problem_seen_by(policy, problem)
        with contextlib.suppress(OutOfTime):
            tally = simulate(seen, timed, episodes, context.seed, Stream.VALIDATE, tally=tally)
            return Evaluation.of_tally(problem, tally), tally
        return None

    racing = list(range(len(policies)))
    tallies: dict[int, Tally | None] = {}
    results: dict[int, Evaluation] = {}
    best = 0
    usual = int(np.clip(episodes_for(problem), *_FIRST_EPISODES))
    episodes = usual if context.budget is None else max(usual // _SMALL_START, _FIRST_EPISODES[0])
    with parallel.Workers(extended) as workers:
        for _ in range(_ROUNDS if context.budget is None else _ROUNDS_UNDER_A_BUDGET):
            found = workers.map((place, episodes, tallies.get(place)) for place in racing)
            if None in found:
                break
            for place, each in zip(racing, filter(None, found), strict=True):
                results[place], tallies[place] = each
            ordered = list(results.values())
            best = _best(ordered, racing)
            may_win = _may_win if episodes * 2 > usual else _not_far_behind
            racing = [place for place in racing if place == best or may_win(results[place], results[best])]
            if context.expired or (len(racing) == 1 and not _near_limit(results[best])):
                break
            episodes *= _GROWTH
    return Validation(list(results.values()), best)
