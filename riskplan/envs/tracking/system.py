"""The belief about a system. Each step works on a copy of what the simulator would know."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from riskplan.arrays import Array, frozen
from riskplan.envs.simulator import checked_actions
from riskplan.envs.situation import SystemSituation
from riskplan.envs.system.knowledge import NO_WORK, Knowledge
from riskplan.envs.tracking.belief import Belief, require_no_period
from riskplan.envs.tracking.choices import Choice, any_failure, by_part, number_of, outcome_of, some_parts
from riskplan.errors import InputError
from riskplan.model.actions import NOTHING
from riskplan.model.part import FAILED, LOSS, MONITOR, Part
from riskplan.model.problems.system import SystemProblem
from riskplan.model.system.chains import RENEWAL
from riskplan.model.system.work import Work

ONLY = frozen(np.zeros(1, np.intp))
_CERTAIN = 1 - 1e-9


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PartsBelief(Belief):
    problem: SystemProblem
    _known: SystemSituation  # Its log is in the period that has just passed.

    @property
    def period(self) -> int:
        return self.elapsed + 1 if self.problem.single_step or self.done else self.elapsed

    def probabilities(self, part: Choice | None = None) -> Array:
        return self._known.belief.damage(0, number_of("part", part, self.parts))

    def failure_probability(self, ahead: int = 0) -> Array:
        return np.array(self._known.belief.failure_probability(self._checked_span(ahead))[0])

    def system_failure(self, ahead: int = 0) -> float:
        return float(self._known.belief.system_failure(self._checked_span(ahead))[0])

    @property
    def situation(self) -> SystemSituation:
        self._require_decision()
        if not self.problem.single_step:
            return self._known
        change = _Change(self)
        change.open_period()
        return change.knowledge.situation(ONLY)

    def action(self, policy: Any) -> Array:
        situation = self.situation
        wanted = checked_actions(self._ask(policy, situation), (1, len(self.parts)), len(self.actions))
        return situation.affordable(wanted)[0].astype(int)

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
        problem = self.problem
        actions = {
            part: self._own(part, each) for part, each in by_part("action", action, self.parts).items()
        }
        repairs = {part: each for part, each in actions.items() if each in problem.actions.repairs}
        looks = {part: each for part, each in actions.items() if each in problem.actions.inspections}
        outcomes = by_part("outcome", outcome, self.parts)
        change = _Change(self)
        if problem.single_step:
            change.pass_period(repairs, readings, failed, unwatched, found_failed)
            change.inspect(looks, outcomes)
            return self._after(change)
        change.repair(repairs)
        change.inspect(looks, outcomes)
        change.knowledge.log.round[0] += 1
        ends = problem.endless_discount is None and self.elapsed == problem.horizon
        if looks or ends:
            require_no_period(readings, any_failure(failed, found_failed, self.parts))
            return replace(self._after(change), done=not looks)
        change.pass_period({}, readings, failed, unwatched, found_failed)
        return self._after(change)

    def advance(
        self, *, readings: Any = None, failed: Any = (), unwatched: Any = (), found_failed: Any = ()
    ) -> Self:
        self._require_life_left()
        change = _Change(self)
        change.pass_period({}, readings, failed, unwatched, found_failed)
        return self._after(change)

    def inspect(
        self,
        outcome: Choice | None = None,
        *,
        part: Choice | None = None,
        technique: Choice | None = None,
        size: float | None = None,
    ) -> Self:
        number = number_of("part", part, self.parts)
        techniques = _part(self.problem, number).techniques
        name = list(techniques)[number_of("technique", technique, list(techniques))]
        action = self._action_for(number, name, self.problem.actions.inspections)
        change = _Change(self)
        change.inspect({number: action}, {number: outcome_of(techniques[name], outcome, size)})
        change.after_first_round()
        return self._after(change)

    def read(self, outcome: Choice, *, part: Choice | None = None) -> Self:
        change = _Change(self)
        change.read({number_of("part", part, self.parts): outcome})
        return self._after(change)

    def repair(self, method: Choice | None = None, *, part: Choice | None = None) -> Self:
        number = number_of("part", part, self.parts)
        names = list(_part(self.problem, number).repairs)
        name = names[number_of("repair", method, names)]
        change = _Change(self)
        change.repair({number: self._action_for(number, name, self.problem.actions.repairs)})
        change.after_first_round()
        return self._after(change)

    def find(self, *, failed: bool, part: Choice | None = None) -> Self:
        number = number_of("part", part, self.parts)
        change = _Change(self)
        change.observe({number: FAILED}, {number: int(bool(failed))})
        return self._after(change)

    def _methods(self, part: int) -> tuple[str | None, ...]:
        return self.problem.equipment.methods[self.problem.kind[part]]

    def _action_for(self, part: int, method: str, among: tuple[int, ...]) -> int:
        return next(action for action in among if self._methods(part)[action] == method)

    def _own(self, part: int, action: Choice) -> int:
        number = number_of("action", action, self.actions)
        if number != NOTHING and self._methods(part)[number] is None:
            raise InputError(f"{self.parts[part]} has no action '{self.actions[number]}'")
        return number

    def _after(self, change: "_Change") -> Self:
        problem = self.problem
        ends = problem.single_step and problem.endless_discount is None and change.elapsed == problem.horizon
        return replace(
            self,
            elapsed=change.elapsed,
            log_likelihood=change.log_likelihood,
            done=self.done or ends,
            _known=change.knowledge.situation(ONLY),
        )


def known_at_start(problem: SystemProblem) -> SystemSituation:
    knowledge = Knowledge(problem, 1)
    knowledge.log.period[0] = 0
    return knowledge.situation(ONLY)


def _part(problem: SystemProblem, number: int) -> Part:
    return problem.kinds[problem.kind[number]]


def _work(actions: Mapping[int, int]) -> Work:
    if not actions:
        return NO_WORK
    parts = np.array(list(actions), np.intp)
    return Work(np.zeros_like(parts), parts, np.array(list(actions.values()), np.intp))


class _Change:
    """A belief on its way to the next. Work and sensors are mappings from part to number."""

    def __init__(self, belief: PartsBelief) -> None:
        self.problem = belief.problem
        self.knowledge = Knowledge(belief.problem, 1, belief._known)
        self.elapsed = belief.elapsed
        self.log_likelihood = belief.log_likelihood

    def open_period(self) -> None:
        log = self.knowledge.log
        self.knowledge.close_period(ONLY)
        if log.period[0] > self.problem.horizon:
            # Only an endless life gets here. It stays within the last cycle of its tables.
            log.period[0] -= self.problem.cycle
            inspected = log.last_inspection > 0
            log.last_inspection[inspected] = np.maximum(
                log.last_inspection[inspected] - self.problem.cycle, 1
            )

    def after_first_round(self) -> None:
        self.knowledge.log.round[0] = max(self.knowledge.log.round[0], 1)

    def pass_period(
        self, repairs: Mapping[int, int], readings: Any, failed: Any, unwatched: Any, found_failed: Any
    ) -> None:
        names = self.problem.names
        failures = some_parts("failed", failed, names)
        found = some_parts("found_failed", found_failed, names)
        silent = set(range(len(names))) - failures - some_parts("unwatched", unwatched, names)
        self.open_period()
        self.repair(repairs)
        # A failure that is certain already need not be reported again.
        known = self.knowledge.belief.failure_probability()[0] >= _CERTAIN
        self.knowledge.grow(ONLY, self.knowledge.idle(ONLY, _work(repairs)))
        self.elapsed += 1
        if self.problem.system.failures == "renew":
            self._show(LOSS, dict.fromkeys(silent | found, 0) | dict.fromkeys(failures, 1))
            if failures:
                self.knowledge.repair(_work(dict.fromkeys(failures, RENEWAL)))
            known[list(failures)] = False
            silent |= failures
            failures = set()
        watched = {part for part in silent if _part(self.problem, part).failure_seen}
        self._show(FAILED, {part: int(known[part]) for part in watched} | dict.fromkeys(failures | found, 1))
        self.knowledge.log.reading[:] = -1
        given = by_part("readings", readings, names)
        if not isinstance(readings, Mapping):
            given = {part: each for part, each in given.items() if _part(self.problem, part).monitor}
        self.read(given)

    def read(self, readings: Mapping[int, Any]) -> None:
        outcomes = {}
        for part, reading in readings.items():
            name = self.problem.names[part]
            monitor = _part(self.problem, part).monitor
            if monitor is None:
                raise InputError(f"{name} has no monitor fitted")
            outcomes[part] = number_of(f"reading of {name}", reading, monitor.names)
        self._show(MONITOR, outcomes)

    def inspect(self, looks: Mapping[int, int], given: Mapping[int, Any]) -> None:
        outcomes = {}
        for part, action in looks.items():
            kind = self.problem.kind[part]
            names = _part(self.problem, part).outcome_names[self.problem.equipment.table[kind, action]]
            outcomes[part] = number_of(f"outcome of {self.problem.names[part]}", given.get(part), names)
        self._book(looks)
        self.observe(looks, outcomes)

    def repair(self, repairs: Mapping[int, int]) -> None:
        if repairs:
            self._book(repairs)
            self.knowledge.repair(_work(repairs))

    def observe(self, sensors: Mapping[int, int], outcomes: Mapping[int, int]) -> None:
        if sensors:
            chances = self.knowledge.observe(_work(sensors), np.array([outcomes[part] for part in sensors]))
            self.log_likelihood += float(np.log(chances).sum())

    def _show(self, sensor: int, outcomes: Mapping[int, int]) -> None:
        self.observe(dict.fromkeys(sorted(outcomes), sensor), outcomes)

    def _book(self, actions: Mapping[int, int]) -> None:
        """Count work against the period's limits."""
        period = self.knowledge.log.period[0]
        for part in actions:
            if max(period, 1) < self.problem.rules.first_period[part]:
                raise InputError(f"{self.problem.names[part]} is not installed yet in period {period}")
        if actions and period:
            self.problem.rules.book(self.knowledge.log, _work(actions))
