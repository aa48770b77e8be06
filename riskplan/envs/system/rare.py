"""The simulator of systems whose failures are rare and dear, and show when they happen.

A state's costs are charged before its outcomes are drawn, wherever no decision lies between the two.
What hangs on the outcomes themselves is left to importance sampling. The hidden truth is never asked.
"""

from weakref import WeakKeyDictionary

import numpy as np

from riskplan.arrays import Array
from riskplan.belief.system.base import SystemBelief
from riskplan.chance import subkeys, uniforms
from riskplan.envs.importance import Forecast, OutcomeSampler
from riskplan.envs.simulator import World
from riskplan.envs.situation import SystemSituation
from riskplan.envs.system.knowledge import Knowledge
from riskplan.envs.system.simulator import SystemSimulator
from riskplan.envs.system.truth import Truth
from riskplan.model.ledger import DOWNTIME, REPAIR
from riskplan.model.problems.rarity import DEAR, has_rare_step
from riskplan.model.problems.system import SystemProblem
from riskplan.model.system.work import Work

_OUTCOMES = 2  # The label of its draws.
_RARE_COLLAPSE = 0.01  # Over a whole life without any work.
_UNUSUAL = 0.05
_VERDICTS: WeakKeyDictionary[SystemProblem, bool] = WeakKeyDictionary()


def has_rare_outcomes(problem: SystemProblem) -> bool:
    if problem not in _VERDICTS:
        _VERDICTS[problem] = any(map(has_rare_step, problem.kinds)) or _has_rare_losses(problem)
    return _VERDICTS[problem]


def _has_rare_losses(problem: SystemProblem) -> bool:
    """Risk is charged before any outcome, so only a failure that shows or goes on costing can be missed."""
    ledger = problem.ledger
    by_state = [kind.state_costs or kind.final_value for kind in problem.kinds]
    if not (problem.watched_parts or any(by_state) or ledger.item_of(DOWNTIME) is not None):
        return False
    nominal = problem.rules.prices[: problem.cycle]
    loss = max(nominal[:, ledger.categories > REPAIR].max(), *(np.ptp(each or [0]) for each in by_state))
    new = Knowledge(problem, 1).belief
    if 0 < new.system_failure(problem.horizon)[0] < _RARE_COLLAPSE:
        return True
    is_dear = loss >= DEAR * nominal[:, ledger.categories == REPAIR].max()
    return bool(is_dear and _earliest_failure(new) < _UNUSUAL)


def _earliest_failure(new: SystemBelief) -> float:
    """The least probability, of any part or the whole, of failing as early as it can.

    A policy that renews often is left with just these failures.
    """
    first = np.zeros(new.problem.components + 1)
    for ahead in range(new.problem.horizon + 1):
        failed = np.append(new.failure_probability(ahead), new.system_failure(ahead))
        first = np.where(first > 0, first, failed)
        if first.all():
            break
    return float(first[first > 0].min(initial=1))


def can_sample_outcomes(problem: SystemProblem) -> bool:
    """Under an annual load, earlier collapses are otherwise read off the hidden truth."""
    return not problem.annual or (problem.perfect_repairs and not problem.filtered_by_state)


class RareOutcomeSimulator(SystemSimulator):
    """For `run` alone, and only with the `expected` estimator."""

    def __init__(
        self,
        problem: SystemProblem,
        keys: Array,
        world: World,
        start: SystemSituation | None = None,
        shares: int = 1,
    ) -> None:
        self._first_period = start.period if start else 1
        self._sampler = OutcomeSampler(problem.ledger, keys, problem.components, self._first_period)
        self._surprises = np.zeros((len(keys), 2))
        dearest = problem.ledger.prices.max(axis=1)
        self._worth = np.column_stack([dearest, np.cumsum(dearest[::-1])[::-1]])  # For a period; for life.
        super().__init__(problem, keys, world, start, shares)

    def _truth(self, tilted: bool) -> Truth:
        return super()._truth(tilted=False)

    def measure_luck(self) -> None:
        """The control variates are what outcomes change in the parts' P(failed), which averages zero."""
        self.luck = self._surprises

    def _charge_state(self, rows: Array, periods: Array) -> None:
        if not self.problem.single_step or self.period[0] == self._first_period:
            super()._charge_state(rows, periods)

    def _charge_final_value(self, rows: Array) -> None:
        if not self.problem.single_step:
            super()._charge_final_value(rows)

    def _read_sensors(self, rows: Array) -> None:
        # With one decision a period, the next period begins in the state that growth has just left.
        if self.problem.single_step and self.period[0] < self.horizon:
            super()._charge_state(rows, self.period + 1)
        elif self.problem.single_step:
            super()._charge_final_value(rows)
        super()._read_sensors(rows)

    def sense(self, looks: Work) -> Array:
        # Under common factors, one part's outcome changes the forecast for the next.
        turns = looks.parts if len(self.problem.factor_prior) > 1 else np.zeros_like(looks.parts)
        outcomes = np.empty(len(turns), np.intp)
        for turn in np.unique(turns):
            own = np.flatnonzero(turns == turn)
            rows, parts, sensors = (column[own] for column in looks)
            before = self.belief.failure_of(rows, parts)
            outcomes[own] = super().sense(Work(rows, parts, sensors))
            changes = np.bincount(rows, self.belief.failure_of(rows, parts) - before, len(self.keys))
            self._surprises += np.outer(changes, self._worth[self.period[0] - 1])
        return outcomes

    def _outcomes(self, looks: Work) -> Array:
        rows, parts, sensors = looks
        problem, belief = self.problem, self.belief
        period = int(self.period[0])
        usual = belief.outcome_probabilities(rows, parts, sensors)
        if_failed = problem.outcomes_if_failed[problem.kind[parts], sensors, : usual.shape[1]]
        forecast = Forecast(usual, if_failed, belief.failure_of(rows, parts))
        keys = subkeys(subkeys(subkeys(self.keys[rows], _OUTCOMES), period), problem.name_rank[parts])
        outcomes = self._sampler.draw(rows, parts, period, forecast, uniforms(keys, sensors))
        self.reweigh(self._sampler.weights)
        return outcomes
