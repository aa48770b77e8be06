"""The state of a joint solve: vectors above the optimum, a grid below it, and the effort left for each."""

import math
from typing import Any

import numpy as np

from riskplan.chance import Stream, generator
from riskplan.evaluation.planning import Context
from riskplan.planners.joint.ceiling.rounds import start_ceiling
from riskplan.planners.joint.effort import Effort
from riskplan.planners.joint.floor.grid import Grids
from riskplan.planners.joint.floor.process import GridProcess
from riskplan.planners.joint.model import Beliefs, JointModel
from riskplan.planners.joint.vectors import Vectors

DEFAULT_GAP = 1e-5
_DEFAULT_SECONDS = 10
_INSTANT = 1e-6  # Keeps a measured time from being zero.

_FIRST_POINTS = 4
_FIRST_POINTS_IN_ALL = 32  # Where there are few slots.
_GROWTH = 1.4
_SLOW_GROWTH = 1.15
_LEAST_GROWTH = 0.9  # A round that would have to be smaller than this is not begun.
_PATIENCE = 4  # Rounds without progress, at the most points that are of use.
_MOST_POINTS = 4096
_MOST_ENTRIES = 25_000_000  # Of all vectors together.

_LARGEST_GRID = 6_000_000
_GRID_GROWTH = 8
_LEAST_GRID_GROWTH = 1.2
_CAUTION = 0.8  # A grid is sized for this share of the time, since an unfinished one proves nothing.
_VIEWS = 48
# Covers rounding, and the end of an infinite horizon that simulations leave out.
_MARGIN = 1e-9
_ENDLESS_MARGIN = 1e-6


class JointSearch:
    def __init__(self, model: JointModel, context: Context, points: int | None, gap: float) -> None:
        self.model = model
        self.effort = Effort(context, _DEFAULT_SECONDS)
        self.ceiling = start_ceiling(model, self.effort)
        self.floor = float(model.final.min())  # No period costs less than nothing.
        self.curve: list[dict[str, Any]] = []
        self.rounds = 0
        self.points = 0
        self._gap = gap
        self._least_gap = 1e-12 * abs(self.ceiling.value)  # For an optimum of zero.
        self._most_points = points or max(8, min(_MOST_POINTS, _MOST_ENTRIES // (model.slots * model.states)))
        self._growth = _GROWTH
        self._stalls = 0
        self._round_seconds = 0.0
        self._process: GridProcess | None = None
        self._guide: GridProcess | None = None  # One that the ceiling has not followed yet.
        self._seconds_per_point = 0.0
        self._note()

    @property
    def met(self) -> bool:
        value = self.ceiling.value
        return value - self.floor <= max(self._gap, 2 * _ENDLESS_MARGIN) * abs(value) + self._least_gap

    @property
    def settled(self) -> bool:
        return self._stalls >= _PATIENCE

    def lower_ceiling(self, share: float, rounds: int | None = None) -> None:
        """Until this share of the effort is spent or, if `rounds` are given, until there were so many."""
        effort = self.effort
        if self._guide and not (self.met or effort.context.expired or self.rounds == rounds):
            self.ceiling.follow(self._guide.best_actions, 2 * self.points)
            self._guide = None
            self._stalls = 0
        first = max(_FIRST_POINTS, _FIRST_POINTS_IN_ALL // self.model.slots)
        while not (self.met or self.settled or effort.context.expired or self.rounds == rounds):
            points = min(self._most_points, max(first, math.ceil(self.points * self._growth)))
            if rounds is None and self.rounds:
                # A round's work grows with the square of its points.
                affordable = self.points * math.sqrt(effort.left(share) / self._round_seconds)
                if affordable < _LEAST_GROWTH * self.points:
                    break
                points = min(points, math.ceil(affordable))
            self._round(points)
            if rounds is not None:
                effort.grant(self._round_seconds)

    def _round(self, points: int) -> None:
        began = self.effort.spent
        before = self.ceiling.value
        self.ceiling.improve(points)
        self._round_seconds = max(self.effort.spent - began, _INSTANT)
        self.rounds += 1
        self.points = points
        progress = before - self.ceiling.value > DEFAULT_GAP * abs(before)
        # An infinite horizon builds on earlier rounds, so it needs more points only once they stop paying.
        self._growth = _SLOW_GROWTH if progress and self.model.endless else _GROWTH
        enough = points == self._most_points or self.ceiling.beliefs_met < points / 2
        self._stalls = self._stalls + 1 if enough and not progress else 0
        self._note()

    def raise_floor(self, share: float) -> None:
        """On ever finer grids, from the corners on, until this share of the effort is spent."""
        effort = self.effort
        if self.met or effort.context.expired:
            return
        grids = Grids(self.model, self._samples(), effort)
        while not (self.met or effort.context.expired):
            if self._process is not None:
                solved = self._process.values.size
                affordable = min(_CAUTION * effort.left(share) / self._seconds_per_point, _LARGEST_GRID)
                # A step is either the last, or small enough to leave most of the time to the last.
                last = affordable < _GRID_GROWTH**1.5 * solved
                size = affordable if last else min(_GRID_GROWTH * solved, affordable / _GRID_GROWTH)
                halfway = effort.spent + effort.left(share) / 2
                if size < _LEAST_GRID_GROWTH * solved or not grids.grow(size, halfway):
                    break
            self._solve(GridProcess(self.model, grids.parts, effort))

    def _solve(self, process: GridProcess) -> None:
        began = self.effort.spent
        floor = process.solve(self._process)
        self._seconds_per_point = max(self.effort.spent - began, _INSTANT) / process.values.size
        self._process = process
        if process.can_guide:
            self._guide = process
        margin = _ENDLESS_MARGIN if self.model.endless else _MARGIN
        self.floor = max(self.floor, floor - margin * abs(floor))
        self._note()

    def _samples(self) -> list[tuple[Vectors, Beliefs]]:
        """Beliefs that the policy meets, each with the vectors of its period."""
        visited, vectors = self.ceiling.visited, self.ceiling.vectors
        rng = generator(self.effort.context.seed, Stream.TUNE)
        chances = self.model.discount ** np.arange(len(visited))
        steps = rng.choice(len(visited), _VIEWS, p=chances / chances.sum())
        return [(vectors[min(step, len(vectors) - 1)], visited[step].sample(1, rng)) for step in steps]

    def _note(self) -> None:
        context, ceiling = self.effort.context, self.ceiling.value
        self.curve.append({"seconds": context.elapsed, "ceiling": ceiling, "floor": self.floor})
        context.report(
            self.effort.spent / max(self.effort.total, _INSTANT),
            f"{self.floor:.5g} ≤ optimum ≤ {ceiling:.5g}",
        )
