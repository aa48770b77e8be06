"""The belief about a .pomdp file, a problem from arrays, or a single component: b′ ∝ b K."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from riskplan.arrays import Array, frozen
from riskplan.belief.single import Beliefs
from riskplan.envs.simulator import checked_actions
from riskplan.envs.situation import ComponentSituation
from riskplan.envs.staged.observation import LAST_INSPECTION, LAST_OUTCOME, READING
from riskplan.envs.tracking.belief import Belief, require_no_period
from riskplan.envs.tracking.choices import Choice, any_failure, number_of, outcome_of, some_parts
from riskplan.errors import ImpossibleEvidence, InputError
from riskplan.model.actions import NOTHING
from riskplan.model.case.inspection import Sensor
from riskplan.model.problems.component import ComponentProblem
from riskplan.model.problems.staged import StagedProblem

_ONLY = frozen(np.zeros(1, np.intp))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TableBelief(Belief):
    """A period is one action, and its outcome."""

    problem: StagedProblem
    _states: Array
    _record: Array
    _stage: int = 0

    @property
    def period(self) -> int:
        return self.elapsed + 1

    def probabilities(self, part: Choice | None = None) -> Array:
        number_of("part", part, self.parts)
        return self._states.copy()

    @property
    def situation(self) -> ComponentSituation:
        self._require_decision()
        period = self._tabled(self.period)
        record = self._record.copy()
        if record[LAST_INSPECTION, 0]:
            record[LAST_INSPECTION] = max(record[LAST_INSPECTION, 0] - (self.period - period), 1)
        beliefs = Beliefs(self._states[None], _ONLY).shown()
        return ComponentSituation(self.problem, period, self._stage, beliefs, frozen(record))

    def action(self, policy: Any) -> int:
        situation = self.situation
        (wanted,) = checked_actions(self._ask(policy, situation), (1,), len(self.actions))
        if situation.mask[0, wanted]:
            return int(wanted)
        return self.problem.moves(situation.period, self._stage)[0].action

    def step(
        self,
        action: Any,
        outcome: Any = None,
        *,
        readings: Any = None,
        failed: Any = (),
        unwatched: Any = (),
        found_failed: Any = (),
    ) -> Self:
        self._require_decision()
        if readings is not None or any_failure(failed, found_failed, self.parts):
            raise InputError(f"{self.problem.name} shows only outcomes; it has no readings or failures")
        number = number_of("action", action, self.actions)
        moves = {move.action: move for move in self.problem.moves(self._tabled(self.period), 0)}
        if number not in moves:
            raise InputError(f"period {self.period} has no action '{self.actions[number]}'")
        move = moves[number]
        seen = number_of("outcome", outcome, move.outcomes)
        later = self._given(move.kernels[seen].forward(self._states), move.name, move.outcomes[seen])
        ends = self.problem.endless_discount is None and self.period == self.problem.horizon
        return replace(later._noted({READING: seen}), elapsed=self.period, done=ends)

    def _given(self, joint: Array, action: str, outcome: str) -> Self:
        """`joint` is P(state, outcome)."""
        chance = float(joint.sum())
        if not chance > 0:
            raise ImpossibleEvidence(self.period, action, outcome)
        return replace(
            self, _states=frozen(joint / chance), log_likelihood=self.log_likelihood + math.log(chance)
        )

    def _noted(self, entries: dict[int, int]) -> Self:
        record = self._record.copy()
        for row, value in entries.items():
            record[row] = value
        return replace(self, _record=frozen(record))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ComponentBelief(TableBelief):
    """A period passes, and then has a decision, and after an inspection a second one."""

    problem: ComponentProblem

    @property
    def period(self) -> int:
        return self.elapsed + 1 if self.done else self.elapsed

    def probabilities(self, part: Choice | None = None) -> Array:
        return np.bincount(self.problem.chain.bin, super().probabilities(part), self.problem.part.bins)

    def failure_probability(self, ahead: int = 0) -> Array:
        return self._states[None] @ self.problem.failure_within(self._checked_span(ahead))

    def system_failure(self, ahead: int = 0) -> float:
        return float(self.failure_probability(ahead)[0])

    def step(
        self,
        action: Any,
        outcome: Any = None,
        *,
        readings: Any = None,
        failed: Any = (),
        unwatched: Any = (),
        found_failed: Any = (),
    ) -> Self:
        self._require_decision()
        actions = self.problem.actions
        number = number_of("action", action, actions)
        later = self
        has_follow_up = False
        if number in actions.inspections:
            later = self.inspect(outcome, technique=actions.inspections.index(number))
            has_follow_up = self.problem.chooses_repairs
            if not has_follow_up and later._record[LAST_OUTCOME, 0] > 0:
                later = later.repair()
        elif number != NOTHING:
            later = self.repair(actions.repairs.index(number))
        ends = self.problem.endless_discount is None and self.elapsed == self.problem.horizon
        if not has_follow_up and not ends:
            return later.advance(
                readings=readings, failed=failed, unwatched=unwatched, found_failed=found_failed
            )
        require_no_period(readings, any_failure(failed, found_failed, self.parts))
        return replace(later, done=not has_follow_up)

    def advance(
        self, *, readings: Any = None, failed: Any = (), unwatched: Any = (), found_failed: Any = ()
    ) -> Self:
        self._require_life_left()
        problem = self.problem
        later = replace(self._noted({READING: -1}), elapsed=self.elapsed + 1, _stage=problem.decision_stage)
        outcome = len(some_parts("failed", failed, self.parts))
        found = some_parts("found_failed", found_failed, self.parts)
        if outcome or found or not some_parts("unwatched", unwatched, self.parts):
            (move,) = problem.stages[0].moves
            later = later._given(
                move.kernels[outcome].forward(self._states), move.name, move.outcomes[outcome]
            )
        else:
            later = replace(later, _states=frozen(self._states @ problem.chain.growth))
        later = later.find(failed=True) if found else later
        return later if readings is None else later.read(readings)

    def inspect(
        self,
        outcome: Choice | None = None,
        *,
        part: Choice | None = None,
        technique: Choice | None = None,
        size: float | None = None,
    ) -> Self:
        number_of("part", part, self.parts)
        techniques = self.problem.part.techniques
        name = list(techniques)[number_of("technique", technique, list(techniques))]
        seen = outcome_of(techniques[name], outcome, size)
        later = self._sensed(techniques[name], f"inspect:{name}", seen)
        later = later._noted({LAST_INSPECTION: self.elapsed, LAST_OUTCOME: seen})
        return replace(later, _stage=len(self.problem.stages) - 1)

    def read(self, outcome: Choice, *, part: Choice | None = None) -> Self:
        number_of("part", part, self.parts)
        monitor = self.problem.part.monitor
        if monitor is None:
            raise InputError(f"{self.problem.name} has no monitor fitted")
        seen = number_of("reading", outcome, monitor.names)
        return self._sensed(monitor, "monitor", seen)._noted({READING: seen})

    def repair(self, method: Choice | None = None, *, part: Choice | None = None) -> Self:
        number_of("part", part, self.parts)
        names = list(self.problem.part.repairs)
        kernel = self.problem.part.repair_kernel(names[number_of("repair", method, names)])
        return replace(self, _states=frozen(kernel.forward(self._states)))

    def find(self, *, failed: bool, part: Choice | None = None) -> Self:
        number_of("part", part, self.parts)
        agreeing = self.problem.chain.failed == bool(failed)
        return self._given(self._states * agreeing, "find", "failed" if failed else "working")

    def _sensed(self, sensor: Sensor, action: str, outcome: int) -> Self:
        chain = self.problem.chain
        likelihood = sensor.likelihood(chain.depth, chain.bin)[:, outcome]
        return self._given(self._states * likelihood, action, sensor.names[outcome])
