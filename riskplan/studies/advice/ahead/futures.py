"""Simulate an option from the present belief, and correct what the finite model gets wrong.

Until a part is next worked on, its risk is that of doing nothing, which the continuous law gives. So

    rate = simulated rate + P(not worked on yet) × (law's rate − finite model's rate).

A crack that has been found stays under the law until it is repaired, since the finite model may
not see its danger at the next inspection either.
"""

from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Array
from riskplan.chance import Stream, episode_keys
from riskplan.envs.simulator import Simulator, World
from riskplan.envs.situation import Situation
from riskplan.envs.start import start_simulator
from riskplan.evaluation.acceptance import Acceptance, judged
from riskplan.evaluation.statistics import Evaluation
from riskplan.evaluation.tally import Tally
from riskplan.model.actions import NOTHING
from riskplan.model.ledger import FAILURE
from riskplan.planners.trials import CAUTION
from riskplan.studies.advice.ahead.options import Option
from riskplan.studies.advice.assets.base import FAILURE_ITEM, Start
from riskplan.studies.advice.past.condition import Condition
from riskplan.studies.advice.past.history import History

_WORK = slice(FAILURE)  # The ledger's categories that are money spent.
_LEAST_BATCH = 512  # Each batch pays once for every kind of part.


@dataclass(frozen=True, eq=False)
class Future:
    """Costs are discounted to the start of the life. Columns are the whole, then each part of a system."""

    evaluation: Evaluation  # In the finite model.
    cost: float  # With the risk that the finite model overlooks.
    overlooked: float
    rates: Array  # (years ahead, columns)
    stderrs: Array
    standing: Array  # (years ahead, columns): P(not failed as the year begins)
    by_law: Array  # (years ahead, parts): P(the law's rate holds all year)
    acceptance: Acceptance | None
    excess: float  # The sum of rate / limit − 1, wherever that is positive.
    doubtful_excess: float  # The same, with a margin for the error of the rates.
    counts: Array  # (periods, items): expected
    spending: Array  # (episodes, periods ahead): undiscounted
    weights: Array  # (episodes,): of importance sampling


class _Watcher:
    """Acts for an option in one batch, and notes what the simulator does not. Times count from now."""

    def __init__(self, option: Option, start: Start, simulator: Simulator, found: Array, span: int) -> None:
        self.option = option
        self.start = start
        self.simulator = simulator
        self.found = found
        self.span = span
        episodes = len(simulator.keys)
        self.time = -1
        self.spent = np.full((episodes, span + 2), np.nan)  # Before each time's work, and in the end.
        self.failed = np.zeros((span + 1, len(found)))  # Summed over the episodes.
        self.worked_at = np.full((episodes, len(found)), span)

    def act(self, situation: Situation) -> Array:
        asset = self.option.asset
        if self.time < 0:
            actions = np.tile(self.start.actions, (len(situation), 1))
            work = np.tile(self.option.first, (len(situation), 1))
        else:
            actions = work = self.option.later(situation)
        time = situation.period - self.start.situation.period
        if time <= self.span + 1 and time > self.time:
            self.spent[:, time] = self.simulator.account.spent[:, _WORK].sum(axis=1)
        if time <= self.span:
            repaired = asset.is_repair(work)
            if time > self.time:
                weights = self.simulator.weight[situation.episodes]
                self.failed[time] = weights @ np.where(repaired, 0, asset.failure(situation, 0))
            rows, parts = np.nonzero(np.where(self.found, repaired, work != NOTHING))
            rows = situation.episodes[rows]
            self.worked_at[rows, parts] = np.minimum(self.worked_at[rows, parts], time)
        self.time = time
        return actions.reshape(len(situation), *asset.problem.action_shape)

    def spending(self) -> Array:
        """(episodes, times), discounted."""
        total = self.simulator.account.spent[:, _WORK].sum(axis=1, keepdims=True)
        return np.diff(np.where(np.isnan(self.spent), total, self.spent), axis=1)


def simulate_option(
    history: History, condition: Condition, option: Option, episodes: int, seed: int, stream: Stream
) -> Future:
    """All options meet the same lives of a stream."""
    asset = history.asset
    problem = asset.problem
    period = history.belief.period
    start = asset.start(history.belief, option.first, condition.has_failed)
    found = history.marked(history.findings)
    tally = Tally(problem)
    spending = []
    weights = []
    failed = np.zeros((condition.span + 1, len(found)))
    untouched = np.zeros((len(found), condition.span))
    size = max(problem.batch_size, _LEAST_BATCH)
    for first in range(0, episodes, size):
        keys = episode_keys(seed, stream, first, min(size, episodes - first))
        simulator = start_simulator(problem, keys, World(weighted=True, all_rates=True), start.situation)
        watcher = _Watcher(option, start, simulator, found, condition.span)
        option.begin(len(keys))
        simulator.run(watcher.act)
        lives = simulator.lives()
        tally.add(lives)
        spending.append(watcher.spending())
        weights.append(lives.weight)
        failed += watcher.failed / episodes
        untouched += np.tensordot(lives.weight, watcher.worked_at[..., None] > np.arange(condition.span), 1)
    untouched /= tally.weight
    if start.counts.any():
        untouched[:] = 0

    evaluation = Evaluation.of_tally(problem, tally)
    paid_before = float(problem.ledger.cost(period, start.counts))
    counts = tally.counts / tally.weight
    counts[period - 1] += start.counts
    discounts = problem.ledger.discounts[period - 1 : period + condition.span - asset.decides_first]
    spent = np.vstack(spending)[:, : len(discounts)]
    spent[:, 0] += paid_before
    overlooked = _overlooked_cost(history, condition, untouched)
    rates, stderrs = _corrected_rates(history, condition, untouched, tally)
    starts = year_starts(history, condition)
    fallen = tally.fallen[history.belief.elapsed + starts] / tally.weight
    standing = 1 - np.column_stack([fallen, failed[starts]])[:, : rates.shape[1]]
    return Future(
        evaluation=evaluation,
        cost=evaluation.cost + paid_before + overlooked,
        overlooked=overlooked,
        rates=rates,
        stderrs=stderrs,
        standing=standing,
        by_law=np.minimum.reduceat(untouched, starts, axis=1).T if len(starts) else untouched.T,
        acceptance=judged(problem, rates, stderrs) if len(rates) else None,
        excess=_excess(rates, problem.rate_limits),
        doubtful_excess=_excess(rates + CAUTION * stderrs, problem.rate_limits),
        counts=counts,
        spending=spent / discounts,
        weights=np.concatenate(weights),
    )


def _excess(rates: Array, limits: Array) -> float:
    return float(np.maximum(rates / limits - 1, 0).sum())


def year_starts(history: History, condition: Condition) -> Array:
    """The times from now at which the years of the life begin. The first may have begun already."""
    times = np.arange(condition.span)
    return times[
        (times == 0) | ((history.belief.elapsed + times) % history.asset.problem.periods_per_year == 0)
    ]


def by_year(values: Array, starts: Array) -> Array:
    """Sums over the last axis."""
    return np.add.reduceat(values, starts, axis=-1) if len(starts) else values


def whole_risk(history: History, condition: Condition, failed: Array, whole: Array) -> Array:
    """The risk of each coming period if nothing is done, from curves such as a condition has."""
    asset = history.asset
    if asset.renews:
        return asset.losses(failed, condition.sensitivity).sum(axis=0)
    return whole[1:] if asset.annual else np.diff(whole)


def _overlooked_cost(history: History, condition: Condition, untouched: Array) -> float:
    """Only in the unsafe direction, and only for findings and for parts that are clearly underrated."""
    asset = history.asset
    gaps = asset.losses(condition.failed.value - condition.model_failed, condition.sensitivity)
    elapsed = history.belief.elapsed
    by_part = (gaps * untouched) @ asset.problem.ledger.prices[
        elapsed : elapsed + condition.span, FAILURE_ITEM
    ]
    counted = condition.underrated | history.marked(history.findings)
    return float(np.maximum(by_part[counted], 0).sum())


def _corrected_rates(
    history: History, condition: Condition, untouched: Array, tally: Tally
) -> tuple[Array, Array]:
    asset = history.asset
    starts = year_starts(history, condition)
    first_year = history.belief.elapsed // asset.problem.periods_per_year
    rates, stderrs = (each[first_year : first_year + len(starts)] for each in tally.rates())

    difference = condition.failed.value - condition.model_failed
    by_model = whole_risk(history, condition, condition.model_failed, condition.model_whole)
    by_law = whole_risk(history, condition, condition.failed.value, condition.whole.value)
    linear = asset.losses(difference, condition.sensitivity)
    # What the parts' own differences do not explain holds only while none is worked on.
    rest = by_law - by_model - linear.sum(axis=0)
    whole_gap = (linear * untouched).sum(axis=0) + rest * untouched.min(axis=0)
    columns = slice(rates.shape[1])
    gaps = by_year(np.vstack([whole_gap, np.diff(difference) * untouched])[columns], starts).T
    idle = by_year(np.vstack([by_model, np.diff(condition.model_failed)])[columns], starts).T
    # A fall is taken in proportion: the lives that are left alone may be the safer ones.
    scale = np.clip(1 + gaps / np.maximum(idle, np.finfo(float).eps), 0, 1)
    return np.maximum(rates * scale + np.maximum(gaps, 0), 0), stderrs * scale
