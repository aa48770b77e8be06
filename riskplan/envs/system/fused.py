"""A faster way through a period, for parts with the same few states under the timing `act-then-grow`.

Each compiled loop changes the truth, the belief and the logbook at once. They make the same draws as
`SystemSimulator`, and the tests hold the two to the same results.
"""

from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from riskplan.arrays import Array
from riskplan.belief.system.vector_filter import VectorFilter
from riskplan.chance import subkey, uniform
from riskplan.compiled import compiled
from riskplan.envs.simulator import World, simulates
from riskplan.envs.situation import SystemSituation
from riskplan.envs.system.chain_truth import GROWING, OLDER, REPAIRED, REPAIRING, SENSORS, ChainTruth
from riskplan.envs.system.knowledge import FOUND
from riskplan.envs.system.rare import RareOutcomeSimulator, can_sample_outcomes, has_rare_outcomes
from riskplan.envs.system.simulator import SystemSimulator
from riskplan.model.ledger import CONDITION, DOWNTIME
from riskplan.model.part import MONITOR
from riskplan.model.problems.system import SystemProblem
from riskplan.model.risk import Period
from riskplan.model.system.chains import GROWTH
from riskplan.model.system.logbook import Logbook
from riskplan.model.system.small_chains import MAX_STATES, SmallChains
from riskplan.model.system.work import WITHOUT_ALLOCATION, Work

# The moments of a period at which the loop notes each part's probability of having failed.
_AT_START, _REPAIRED, _GROWN = range(3)


@simulates(SystemProblem)
def fastest_simulator(
    problem: SystemProblem, keys: Array, world: World, start: SystemSituation | None = None, shares: int = 1
) -> SystemSimulator:
    kind = FusedSimulator if _is_served(problem, world) else SystemSimulator
    if world.weighted and not world.sampled and has_rare_outcomes(problem) and can_sample_outcomes(problem):
        kind = RareOutcomeSimulator
    return kind(problem, keys, world, start, shares)


def _is_served(problem: SystemProblem, world: World) -> bool:
    if not problem.filtered_by_state or problem.system.timing != "act-then-grow" or world.sampled:
        return False
    obstacles = (
        not SmallChains.fit(problem.kinds),
        not problem.risk.charges_once,
        problem.repairs_can_fail_parts,
        problem.has_late_parts,
        world.believed is not None,
        world.all_rates or np.isfinite(problem.rate_limits[1:]).any(),
    )
    return not any(obstacles)


class _Parts(NamedTuple):
    """The buffers of the filter and the truth."""

    beliefs: Array  # (episodes, parts, states)
    born: Array
    exposures: Array
    states: Array
    keys: Array
    kind: Array
    scratch: Array


class FusedSimulator(SystemSimulator):
    @cached_property
    def _parts(self) -> _Parts:
        known, truth = self.knowledge.filter, self.truth
        assert isinstance(known, VectorFilter) and isinstance(truth, ChainTruth)
        beliefs = known.vectors.reshape(*truth.state.shape, -1)
        kind = self.problem.kind.astype(np.uint32)
        return _Parts(
            beliefs, known.born, known.exposures, truth.state, truth.keys, kind, np.empty(MAX_STATES)
        )

    def _take_round(self, rows: Array, granted: Array) -> Array:
        problem = self.problem
        parts = self._parts
        buffers = problem.small_chains, parts, self.knowledge.log
        first_repair = problem.rules.first_repair
        work = problem.rules.all_listed(rows, granted)
        self._charge_work(work)
        if (item := self._items[CONDITION]) is not None:
            self._charge(rows, item, self._by_state(rows, problem.state_costs, self.period))
        failed = np.empty((3, len(rows), problem.components))
        failed[_AT_START] = parts.beliefs[self._at(rows), :, -1]
        is_first = parts.exposures[rows] == 0

        _repair(*buffers, work, first_repair)
        _grow(problem.small_chains, parts, self.knowledge.log.found_failed, rows, failed[_REPAIRED:])
        for sensor, watched in problem.watched_parts:
            if sensor == MONITOR:
                _sense(*buffers, self.looks_at(rows, watched, MONITOR), first_repair)
        _sense(*buffers, work, first_repair)
        self.is_random |= bool(problem.watched_parts) or bool((work.actions < first_repair).any())

        # An environment's rewards need no failures that cost nothing.
        moments = 3 if self._in_step or self._failure_has_price else 1
        levels = self.system_failure(failed[:moments].reshape(-1, problem.components)).reshape(moments, -1)
        if (item := self._items[DOWNTIME]) is not None:
            self._charge(rows, item, levels[_AT_START])
        if moments > 1:
            self._charge_risk(rows, problem.risk.charge(cast(Period, _PassedPeriod(levels, is_first))))
        return rows[:0]

    @cached_property
    def _failure_has_price(self) -> bool:
        return bool(self.ledger.prices[:, -1].any())


class _PassedPeriod:
    """All that cumulative risk asks of a period, about one that the loop has already been through."""

    def __init__(self, levels: Array, is_first: Array) -> None:
        self._levels = levels
        self._is_first = is_first
        self._moment = _AT_START

    def repair(self) -> None:
        self._moment = _REPAIRED

    def grow(self) -> None:
        self._moment = _GROWN

    def level(self) -> Array:
        return self._levels[self._moment]

    def is_first(self) -> Array:
        return self._is_first


_LOOP: dict[str, Any] = {"fastmath": True, "error_model": "numpy"} | WITHOUT_ALLOCATION


@compiled(inline="always")
def _drawn(thresholds: Array, size: int, chance: float) -> int:
    """The number of running sums that `chance` has passed, which needs no branch."""
    passed = 0
    for column in range(size - 1):
        passed += chance >= thresholds[column]
    return passed


@compiled(inline="always")
def _move(belief: Array, matrix: Array, size: int, scratch: Array) -> None:
    for end in range(size):
        total = 0.0
        for start in range(size):
            total += belief[start] * matrix[start, end]
        scratch[end] = total
    for state in range(size):
        belief[state] = scratch[state]


@compiled(**_LOOP)
def _repair(chains: SmallChains, parts: _Parts, log: Logbook, repairs: Work, first_repair: int) -> None:
    size = len(chains.states)
    for place in range(len(repairs.rows)):
        action = repairs.actions[place]
        if action < first_repair:
            continue
        row = np.uint64(repairs.rows[place])
        part = np.uint64(repairs.parts[place])
        kind = parts.kind[part]
        key = parts.keys[row, part]
        _move(parts.beliefs[row, part], chains.matrices[kind, action], size, parts.scratch)
        thresholds = chains.state_thresholds[kind, action, parts.states[row, part]]
        parts.states[row, part] = _drawn(thresholds, size, uniform(key, REPAIRING))
        parts.keys[row, part] = subkey(key, REPAIRED)
        parts.born[row, part] = parts.exposures[row]
        log.last_outcome[row, part] = -1
        log.detected[row, part] = False
        log.found_failed[row, part] = False


@compiled(**_LOOP)
def _grow(chains: SmallChains, parts: _Parts, found_failed: Array, rows: Array, failed: Array) -> None:
    """Also notes P(failed) before and after in `failed`, and then sees the failures that show."""
    size = len(chains.states)
    last = size - 1
    beliefs, states, keys, scratch = parts.beliefs, parts.states, parts.keys, parts.scratch
    for place in range(len(rows)):
        row = np.uint64(rows[place])
        for part in range(len(parts.kind)):
            kind = parts.kind[part]
            belief = beliefs[row, part]
            key = keys[row, part]
            failed[0, place, part] = belief[last]
            _move(belief, chains.matrices[kind, GROWTH], size, scratch)
            failed[1, place, part] = belief[last]
            state = _drawn(
                chains.state_thresholds[kind, GROWTH, states[row, part]], size, uniform(key, GROWING)
            )
            states[row, part] = state
            keys[row, part] = subkey(key, OLDER)
            if chains.failure_seen[kind]:
                is_failed = state == last
                working = 0.0
                for each in range(last):
                    working += belief[each]
                scale = 0.0 if is_failed else 1.0 / working
                for each in range(last):
                    belief[each] *= scale
                belief[last] = is_failed
                found_failed[row, part] |= is_failed
        parts.exposures[row] += 1


@compiled(**_LOOP)
def _sense(chains: SmallChains, parts: _Parts, log: Logbook, looks: Work, first_repair: int) -> None:
    size = len(chains.states)
    for place in range(len(looks.rows)):
        sensor = looks.actions[place]
        if sensor >= first_repair:
            continue
        row = np.uint64(looks.rows[place])
        part = np.uint64(looks.parts[place])
        kind = parts.kind[part]
        thresholds = chains.outcome_thresholds[kind, sensor, parts.states[row, part]]
        outcome = _drawn(thresholds, len(thresholds), uniform(parts.keys[row, part], SENSORS + sensor))
        belief = parts.beliefs[row, part]
        likelihoods = chains.likelihoods[kind, sensor]
        total = 0.0
        for state in range(size):
            belief[state] *= likelihoods[state, outcome]
            total += belief[state]
        for state in range(size):
            belief[state] /= total
        if outcome > 0:
            log.found_failed[row, part] = belief[size - 1] >= FOUND
        if sensor == MONITOR:
            log.reading[row, part] = outcome
        else:
            log.last_inspection[row, part] = log.period[row]
            log.last_technique[row, part] = sensor
            log.last_outcome[row, part] = outcome
            log.detected[row, part] |= outcome > 0
