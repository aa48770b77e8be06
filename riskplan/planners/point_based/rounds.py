"""The vectors' side of a solver's round: collect beliefs, then sweep over them."""

from collections.abc import Callable

import numpy as np

from riskplan.arrays import Array
from riskplan.chance import Stream, generator
from riskplan.planners.point_based.backup import ValueFunction
from riskplan.planners.point_based.clock import OutOfTime
from riskplan.planners.point_based.points import explore, pooled, renewed
from riskplan.planners.point_based.vectors import Plans

PointsOf = Callable[[int], Array]  # By slot.
Backup = Callable[[int, Array], Plans]

# Beliefs in a slot: at first, so that the first policy comes at once; their growth in a round; and the most.
_FINITE_POINTS = 24, 1.7, 1024
_ENDLESS_POINTS = 96, 1.2, 4096
_ENDLESS_STAGED_GROWTH = 1.1  # A component discounts so little that it needs sweeps more than points.
_UNHURRIED_FINITE_POINTS = 256  # The most without a budget.
_MOST_ENTRIES = 30_000_000  # Memory grows with slots, points and states together.
_FEWEST_POINTS = 32

_ENDLESS_EXPLORATION = 0.25
_POINTS_PER_EPISODE = 8
_FEWEST_EPISODES = 16
_SIMULATED_PERIODS = 8, 400
# An infinite horizon looks ahead, in simulations and sweeps, until the discount has fallen to exp(−this).
_TIME_CONSTANTS = 2
_SWEEPS_PER_FULL_BACKUP = 4
_FEWEST_SWEEPS = 8
_SWEEP_WORK = 4e7  # Scores that may be spent on more sweeps than the fewest.
_WORK_PER_CHOICE = 10_000


class Rounds:
    """Sets of beliefs that grow from round to round, and sweeps of backups over them."""

    def __init__(self, values: ValueFunction, seed: int, most_points: int | None, has_budget: bool) -> None:
        self.values = values
        self.slots = slots = values.slots
        self.rng = generator(seed, Stream.TRAIN)
        first, self._growth, most = _ENDLESS_POINTS if slots.endless else _FINITE_POINTS
        if slots.endless and slots.count > 1:
            self._growth = _ENDLESS_STAGED_GROWTH
        if not slots.endless and not has_budget:
            most = _UNHURRIED_FINITE_POINTS
        roomy = max(_FEWEST_POINTS, _MOST_ENTRIES // (slots.count * slots.problem.states))
        self.most_points = most_points or min(most, roomy)
        self.size = min(first, self.most_points)
        # With an infinite horizon, beliefs last from round to round.
        self._kept = [slots.problem.initial[None]] * slots.count
        # With a finite one, a belief lasts if it is the witness of an alpha vector: where that is cheapest.
        self._witnesses = [np.empty((0, slots.problem.states))] * slots.count
        self._has_swept = False

    def grow(self) -> None:
        self.size = min(self.most_points, int(self.size * self._growth) + 1)

    def collect(self, exploration: float) -> PointsOf:
        """Simulate the present policy. `exploration` scales the chance of a random move."""
        slots = self.slots
        if not slots.endless:
            # A longer life has more decisions, so each is left to chance less often.
            chance = min(1.0, exploration * (3 * slots.periods) ** -0.25)
            visits = explore(self.values, self.size, slots.count, chance, self.rng)
            return lambda slot: pooled(slots, visits, slot, self.size, self.rng)
        periods = np.clip(_TIME_CONSTANTS * slots.periods / (1 - slots.discount), *_SIMULATED_PERIODS)
        steps = int(np.ceil(periods / slots.periods)) * slots.count
        episodes = max(_FEWEST_EPISODES, self.size // _POINTS_PER_EPISODE)
        visits = explore(self.values, episodes, steps, exploration * _ENDLESS_EXPLORATION, self.rng)
        self._kept = [
            renewed(slots, visits, slot, old, self.size, self.rng) for slot, old in enumerate(self._kept)
        ]
        return self._kept.__getitem__

    def sweep(self, points_of: PointsOf, backup: Backup, quick_backup: Backup | None = None) -> None:
        """Back up from the last slot to the first.

        An infinite horizon does so several times, and most of them with `quick_backup`.
        """
        slots = self.slots
        if not slots.endless:
            self._sweep_afresh(points_of, backup)
            return
        points = [points_of(slot) for slot in range(slots.count)]
        for sweep in range(self._sweeps(points)):
            is_full = sweep % _SWEEPS_PER_FULL_BACKUP == 0
            self._one_sweep(points.__getitem__, backup if is_full else quick_backup or backup)

    def _sweep_afresh(self, points_of: PointsOf, backup: Backup) -> None:
        """Replace all the plans of a finite life, unless the upper bound would rise.

        Acting on the cheapest alpha vector costs at most min α·b only if the plans that each vector goes
        on with are still there. One from an earlier sweep may put off work that no later plan does.
        """
        values = self.values
        before, ceiling = list(values.plans), values.ceiling
        try:
            for slot in self.slots.backwards():
                points = np.concatenate([points_of(slot), self._witnesses[slot]])
                found = backup(slot, points)
                kept, first = np.unique(found.cheapest(points, values.expired), return_index=True)
                values.plans[slot] = Plans(found.vectors[kept], found.choices[kept])
                self._witnesses[slot] = points[self.rng.permutation(first)[: self.size]]
        except OutOfTime:
            if self._has_swept:  # Otherwise a plan for the later periods is better than none.
                values.plans = before
            raise
        self._has_swept = True
        if values.ceiling > ceiling:
            values.plans = before

    def _one_sweep(self, points_of: PointsOf, backup: Backup) -> None:
        for slot in self.slots.backwards():
            points = points_of(slot)
            self.values.keep_best(slot, backup(slot, points), points)

    def _sweeps(self, points: list[Array]) -> int:
        """As many as the discount asks for, while they are cheap."""
        work = sum(
            _WORK_PER_CHOICE
            + len(choice.outcomes) * len(points[slot]) * len(self.values.plans[choice.target])
            for slot in range(self.slots.count)
            for choice in self.slots.choices(slot)
        )
        return int(max(_FEWEST_SWEEPS, min(_TIME_CONSTANTS / (1 - self.slots.discount), _SWEEP_WORK / work)))
