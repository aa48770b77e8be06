"""All that is known of a batch of systems: the filter and the logbook, kept in step.

The simulator feeds it outcomes from a hidden truth, and the public filter outcomes from the field.
"""

import numpy as np

from riskplan.arrays import Array, read_only
from riskplan.belief.system.base import SystemBelief, SystemFilter
from riskplan.belief.system.hierarchical import HistoryBelief
from riskplan.belief.system.history_filter import HistoryFilter
from riskplan.belief.system.vector_filter import VectorFilter
from riskplan.belief.system.vectors import VectorBelief
from riskplan.envs.situation import SystemSituation
from riskplan.envs.system.urgency import by_urgency
from riskplan.errors import ImpossibleEvidence
from riskplan.model.part import FAILED, MONITOR
from riskplan.model.problems.system import SystemProblem
from riskplan.model.system.logbook import Logbook
from riskplan.model.system.work import Work

# A part is found failed when something shows on it, and it is then this likely to have failed.
FOUND = 0.9
NO_WORK = Work(*np.zeros((3, 0), np.intp))


class Knowledge:
    def __init__(self, problem: SystemProblem, episodes: int, start: SystemSituation | None = None) -> None:
        """From before the first period, or with every episode a copy of the first of `start`."""
        self.problem = problem
        self.filter = _filter_for(problem, episodes, start.belief if start else None)
        self._blank = Logbook.blank(1, problem.components)
        self.log = (start.log if start else self._blank).select(np.zeros(episodes, np.intp))
        self.shown_log = self.log.shown()

    @property
    def belief(self) -> SystemBelief:
        return self.filter.belief

    @property
    def held(self) -> SystemBelief:
        """The belief of whoever decides."""
        return self.belief

    def belief_of(self, rows: Array) -> SystemBelief:
        return self.belief if len(rows) == len(self.log.period) else self.belief.select(rows)

    def situation(self, rows: Array) -> SystemSituation:
        """Of all episodes, it is a view that is good until the next change."""
        log = self.shown_log if len(rows) == len(self.log.period) else self.log.select(rows).shown()
        return SystemSituation(self.problem, self.belief_of(rows), log, read_only(rows))

    def granted(self, rows: Array, wanted: Array) -> Array:
        """What is done of `wanted` in these episodes."""
        return self.problem.rules.granted(
            self.shown_log, rows, wanted, lambda: by_urgency(self.held.select(rows))
        )

    def restart(self, rows: Array) -> None:
        self.filter.restart(rows)
        for column, blank in zip(self.log, self._blank, strict=True):
            column[rows] = blank

    def idle(self, rows: Array, repairs: Work = NO_WORK) -> Work:
        """The parts that do not grow in the coming period: not yet installed, or paused by these repairs."""
        paused = repairs if self.problem.repair_pauses_growth else NO_WORK
        if not self.problem.has_late_parts:
            return paused
        places, parts = np.nonzero(self.log.period[rows, None] < self.problem.rules.first_period)
        late = Work(rows[places], parts, np.zeros_like(parts))
        return Work(*map(np.concatenate, zip(paused, late, strict=True)))

    def grow(self, rows: Array, idle: Work) -> None:
        self.filter.predict(rows, idle)

    def repair(self, repairs: Work) -> None:
        self.filter.repair(repairs)
        place = repairs.rows, repairs.parts
        self.log.last_outcome[place] = -1
        self.log.detected[place] = False
        self.log.found_failed[place] = False

    def observe(self, looks: Work, outcomes: Array, lenient: bool = False) -> Array:
        """Take in what sensors showed, and return each outcome's probability.

        The `actions` of `looks` are all techniques, or all one other sensor. With `lenient`, an
        impossible outcome is passed over.
        """
        rows, parts, sensors = looks
        chances = self.filter.condition(rows, parts, sensors, outcomes)
        if not lenient and not chances.all():
            first = int(np.argmin(chances))
            raise self._impossible(rows[first], parts[first], sensors[first], outcomes[first])
        log = self.log
        if sensors[0] > 0:
            log.last_inspection[rows, parts] = log.period[rows]
            log.last_technique[rows, parts] = sensors
            log.last_outcome[rows, parts] = outcomes
            log.detected[rows, parts] |= outcomes > 0
        elif sensors[0] == MONITOR:
            log.reading[rows, parts] = outcomes
        showing = np.flatnonzero(outcomes)
        if len(showing):
            rows, parts = rows[showing], parts[showing]
            log.found_failed[rows, parts] = sensors[0] == FAILED or self.held.failure_of(rows, parts) >= FOUND
        return chances

    def close_period(self, rows: Array) -> None:
        log = self.log
        at = slice(None) if len(rows) == len(log.period) else rows
        log.period[at] += 1
        log.round[at] = 0
        log.campaign_open[at] = False
        log.used[at] = 0

    def _impossible(self, row: int, part: int, sensor: int, outcome: int) -> ImpossibleEvidence:
        problem = self.problem
        kind = problem.kind[part]
        name = problem.kinds[kind].outcome_names[problem.equipment.table[kind, sensor]][outcome]
        verb = problem.actions[sensor] if sensor > 0 else "monitor"
        return ImpossibleEvidence(int(self.log.period[row]), f"{verb} {problem.names[part]}", name)


class TwoFilters(Knowledge):
    """Beside the filter of the true problem, which costs are charged by, that of the `believed` one.

    The policy is shown the second, which passes over any outcome that it holds impossible.
    """

    def __init__(self, problem: SystemProblem, believed: SystemProblem, episodes: int) -> None:
        super().__init__(problem, episodes)
        self.believed = believed
        self.own_filter = _filter_for(believed, episodes, None)

    @property
    def held(self) -> SystemBelief:
        return self.own_filter.belief

    def situation(self, rows: Array) -> SystemSituation:
        log = self.log.select(rows).shown()
        return SystemSituation(self.believed, self.held.select(rows), log, read_only(rows))

    def restart(self, rows: Array) -> None:
        self.own_filter.restart(rows)
        super().restart(rows)

    def grow(self, rows: Array, idle: Work) -> None:
        self.own_filter.predict(rows, idle)
        super().grow(rows, idle)

    def repair(self, repairs: Work) -> None:
        self.own_filter.repair(repairs)
        super().repair(repairs)

    def observe(self, looks: Work, outcomes: Array, lenient: bool = False) -> Array:
        self.own_filter.condition(*looks, outcomes)
        return super().observe(looks, outcomes, lenient)


def _filter_for(problem: SystemProblem, episodes: int, start: SystemBelief | None) -> SystemFilter:
    if problem.filtered_by_state:
        return VectorFilter(problem, episodes, start if isinstance(start, VectorBelief) else None)
    return HistoryFilter(problem, episodes, start if isinstance(start, HistoryBelief) else None)
