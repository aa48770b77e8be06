"""For each part, a few beliefs between which all others are interpolated, and how they are chosen.

Any choice gives a valid floor. A good one loses little: writing a belief as a mixture of points tells
the planner which point was drawn, and the worth of that knowledge is the *leak*.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Array, distinct_rows, normalised
from riskplan.planners.joint.effort import Effort
from riskplan.planners.joint.floor.mixtures import best_mixtures
from riskplan.planners.joint.model import Beliefs, JointModel, PartTables, joint_beliefs
from riskplan.planners.joint.vectors import Vectors

MOST_POINTS = 160  # Of one part, besides its corners.
_CANDIDATES = 6
# The floor's own policy differs from the ceiling's, so every action gets some attention.
_STRAYING = 0.1
# A little curvature everywhere makes near points preferred where the sampled cost is linear.
_CURVATURE = 0.01
_VECTORS_PER_VIEW = 48
# Nominal seconds.
_PER_GRID = 1e-3
_PER_TARGET = 2e-5
_PER_ENTRY = 1e-9


class PartView:
    """The ceiling as a function of one part's belief, with the other parts' beliefs held at samples."""

    def __init__(self, model: JointModel, part: int, samples: Sequence[tuple[Vectors, Beliefs]]) -> None:
        states = model.shape[part]
        probes = np.vstack([np.eye(states), *(beliefs[part] for _, beliefs in samples)])
        costs, actions = [], []
        for vectors, beliefs in samples:
            others = [np.ones((1, 1)), *beliefs[:part], *beliefs[part + 1 :]]
            tensor = np.moveaxis(vectors.costs.reshape(-1, *model.shape), 1 + part, 1)
            own = tensor.reshape(len(vectors), states, -1) @ joint_beliefs(others)[0]
            used = np.resize(np.unique((probes @ own.T).argmin(axis=1)), _VECTORS_PER_VIEW)
            costs.append(own[used])
            actions.append(model.part_actions[vectors.actions[used], part])
        self._costs = np.array(costs)  # (samples, vectors, states)
        self._actions = np.array(actions)
        self._choices = model.action_shape[part]
        self._curvature = _CURVATURE * np.ptp(self._costs.min(axis=1).mean(axis=0)) or 1e-12

    def at(self, beliefs: Array) -> tuple[Array, Array]:
        """The mean cost of each belief, which is concave, and how often each action is taken there."""
        scores = (beliefs @ self._costs.reshape(-1, beliefs.shape[1]).T).reshape(-1, *self._actions.shape)
        best = scores.argmin(axis=2)
        cost = np.take_along_axis(scores, best[..., None], axis=2).mean(axis=(1, 2))
        taken = self._actions[np.arange(len(self._actions)), best]
        shares = (taken[..., None] == np.arange(self._choices)).mean(axis=1)
        curved = cost + self._curvature * np.sqrt(beliefs).sum(axis=1)
        return curved, (1 - _STRAYING) * shares + _STRAYING / self._choices


@dataclass(frozen=True, eq=False)
class PartGrid:
    """The first points are the corners, where the state is certain."""

    points: Array  # (points, states)
    start: Array  # (points,): the initial belief as a mixture
    moves: Array  # (actions, point, next point)
    leaks: Array  # The expected leak, over a life, at each of the `targets`.
    targets: Array  # The initial belief and the successors of the points.
    gains: Array  # (points,): the cost above that of knowing the state

    @classmethod
    def of(cls, part: PartTables, view: PartView, points: Array, lifetime: float) -> "PartGrid":
        count, states = points.shape
        joint = part.successors(points)
        chances = joint.sum(axis=2)
        beliefs = np.vstack([part.initial, normalised(joint).reshape(-1, states)])
        first, inverse = distinct_rows(beliefs)
        targets = beliefs[first]
        cost, taken = view.at(points)
        gains = cost - points @ cost[:states]
        weights = best_mixtures(targets, points, gains)
        onward = weights[inverse[1:]].reshape(count, -1, count) * chances[:, :, None]
        moves = (part.taken_by @ onward).swapaxes(0, 1)
        start = weights[inverse[0]]
        step = np.einsum("pa,apq->pq", taken, moves)
        visits = np.linalg.solve(np.eye(count) - (1 - 1 / lifetime) * step.T, start)
        flows = np.append(1.0, visits[:, None] * (taken @ part.taken_by) * chances)
        lost = np.maximum(view.at(targets)[0] - weights @ cost, 0)
        return cls(points, start, moves, np.bincount(inverse, flows) * lost, targets, gains)


class Grids:
    """Grows the parts' grids, always where the leak falls most for the growth of their product."""

    def __init__(self, model: JointModel, samples: Sequence[tuple[Vectors, Beliefs]], effort: Effort) -> None:
        self._model = model
        self._effort = effort
        self._views = [PartView(model, part, samples) for part in range(len(model.parts))]
        self.parts = [self._grid(part, np.eye(states)) for part, states in enumerate(model.shape)]
        self._finer: dict[int, PartGrid | None] = {}

    @property
    def size(self) -> int:
        return math.prod(len(grid.points) for grid in self.parts)

    def grow(self, size: float, until: float) -> bool:
        """Refine up to this many joint points, or until this much is spent. False if nothing was added."""
        before = self.size
        while self._effort.spent < until and not self._effort.context.expired:
            merits = {}
            for part, grid in enumerate(self.parts):
                if part not in self._finer:
                    self._finer[part] = self._refined(part)
                finer = self._finer[part]
                if finer and self.size * len(finer.points) / len(grid.points) <= size:
                    # A point may pay only together with the next, so the leak itself counts a little.
                    gain = max(grid.leaks.sum() - finer.leaks.sum(), 0.2 * grid.leaks.max())
                    merits[part] = (gain / math.log(len(finer.points) / len(grid.points)), finer)
            if not merits:
                break
            best = max(merits, key=lambda part: merits[part][0])
            self.parts[best] = merits[best][1]
            del self._finer[best]
        return self.size > before

    def _grid(self, part: int, points: Array) -> PartGrid:
        grid = PartGrid.of(self._model.parts[part], self._views[part], points, self._model.lifetime)
        self._effort.count(
            _PER_GRID + len(grid.targets) * (_PER_TARGET + _PER_ENTRY * points.size * points.shape[1])
        )
        return grid

    def _refined(self, part: int) -> PartGrid | None:
        """The grid with the best of a few likely points added or, if it is large, with all of them."""
        grid = self.parts[part]
        added = len(grid.points) - self._model.shape[part]
        worst = np.argsort(-grid.leaks)[: max(_CANDIDATES, added // 4)]
        candidates = grid.targets[worst[grid.leaks[worst] > 1e-12 * grid.gains.max()]]
        if not len(candidates) or added >= MOST_POINTS:
            return None
        batches = [candidates] if added > 5 * _CANDIDATES else candidates[:, None]
        options = [self._grid(part, np.vstack([grid.points, batch])) for batch in batches]
        return min(options, key=lambda option: option.leaks.sum())
