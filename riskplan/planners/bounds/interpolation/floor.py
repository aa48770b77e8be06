"""A proven floor by interpolation between beliefs, for problems with few states and outcomes.

The optimal cost is concave: if b = Σ w_j g_j then V(b) ≥ Σ w_j V(g_j). Writing the successors of a
finite grid of beliefs as such sums gives a finite decision process whose optimal cost is a floor,
whatever the weights (Lovejoy, 1991; Hauskrecht, 2000). One grid serves every period. It grows where
that optimistic process goes most and gains most from the interpolation.
"""

from collections.abc import Callable

import numpy as np

from riskplan.arrays import Array, normalised
from riskplan.model.problems.component import ComponentProblem
from riskplan.model.problems.staged import StagedProblem
from riskplan.planners.bounds.interpolation.edges import Edges
from riskplan.planners.bounds.interpolation.grid import Grid
from riskplan.planners.bounds.interpolation.process import Process
from riskplan.planners.bounds.refiner import Refiner
from riskplan.planners.point_based.clock import Expired, OutOfTime
from riskplan.planners.point_based.points import weighted_sample
from riskplan.planners.point_based.slots import Slots

_MOST_POINTS = 40_000
_MOST_VALUES = 12_000_000  # Slots times points.
_LEAST_GROWTH = 128
_GROWTH = 1 / 3
_QUIET_PERIODS = 8
_NO_LOSS = 1e-14
_LOSS_LEFT_ALONE = 0.02  # The edges with the least losses, up to this share of all, keep their weights.
_CLEAR_LEAD = 0.02
_LEAST_GAP_WEIGHT = 0.1
_STALL = 1e-5
_PATIENCE = 3


class InterpolationFloor(Refiner):
    def __init__(self, slots: Slots, informed: list[Array]) -> None:
        super().__init__(slots, informed)
        self._grid = Grid(slots.problem.states)
        self._capacity = min(_MOST_POINTS, _MOST_VALUES // slots.count)
        self._edges = {
            outcomes: [Edges(kernel, self._grid) for kernel in outcomes.kernels]
            for outcomes in slots.distinct_outcomes
        }
        self._all_edges = [edges for own in self._edges.values() for edges in own]
        self._starts = [
            (self._grid.add(normalised(parts)), parts.sum(axis=1)) for parts in _splits(slots.problem)
        ]
        self._informed = informed[0]
        self._values = np.zeros((slots.count, 0))
        self._visits: list[tuple[Array, Array]] = []
        # By point, from `doubtful`: visits times the gap between the bounds, and those visits.
        self._gaps = np.zeros((2, 0))
        self._solving_work = 0
        self._stalls = 0

    def refine(self, expired: Expired) -> None:
        """Add beliefs where most information leaks, interpolate again, and solve again."""
        size = len(self._grid)
        value = self.value
        try:
            if self._visits:
                self._grow()
            self._connect(expired)
            self._solve(expired)
        except OutOfTime:
            # The edges are half rewritten, but the floor and the visits of the last round stand.
            self.saturated = True
            return
        self.work = self._solving_work + sum(edges.work for edges in self._all_edges)
        stalled = len(self._grid) == size and self.value <= value + _STALL * abs(value)
        self._stalls = self._stalls + 1 if stalled else 0
        self.saturated = self._stalls >= _PATIENCE

    def doubtful(
        self, slot: int, ceiling: Callable[[Array], Array], count: int, rng: np.random.Generator
    ) -> Array:
        if not self._visits:
            return self._grid.points[:0]
        numbers, visits = self._visits[slot]
        likely = weighted_sample(visits, self.SAMPLED_PER_CHOSEN * count, rng)
        numbers = numbers[likely]
        gaps = np.maximum(ceiling(self._grid.points[numbers]) - self._values[slot, numbers], 0)
        self._gaps[:, numbers] += visits[likely] * gaps, visits[likely]
        return self._grid.points[numbers[np.argsort(-visits[likely] * gaps)[:count]]]

    def _gap_weights(self) -> Array:
        """For each point, its gap between the bounds against the typical one, where that is known."""
        weighted, visits = self._gaps
        if not weighted.any():
            return np.ones(len(visits))
        typical = weighted.sum() / visits.sum()
        return _LEAST_GAP_WEIGHT + np.divide(
            weighted, typical * visits, np.ones(len(visits)), where=visits > 0
        )

    def _grow(self) -> None:
        grid = self._grid
        size = len(grid)
        wanted = min(max(_LEAST_GROWTH, int(_GROWTH * (size - grid.states))), max(self._capacity - size, 0))
        losses = np.array([edges.losses for edges in self._all_edges]) * self._gap_weights()
        worst = np.argsort(-losses, axis=None)[:wanted]
        which, parents = np.divmod(worst[losses.flat[worst] > _NO_LOSS], size)
        for index, edges in enumerate(self._all_edges):
            grid.add(normalised(edges.kernel.forward(grid.points[parents[which == index]])))
        self._follow_quiet_periods(grid.points[size:], size + wanted)

    def _follow_quiet_periods(self, beliefs: Array, limit: int) -> None:
        """Add where new beliefs go while nothing happens, which would otherwise take a round a period."""
        slots = self.slots
        chance = [slots.choices(slot)[0] for slot in range(slots.stages) if not slots.is_decision(slot)]
        for _ in range(_QUIET_PERIODS):
            for choice in chance:
                if not 0 < len(beliefs) <= limit - len(self._grid):
                    return
                beliefs = normalised(choice.outcomes.kernels[0].forward(beliefs))
                beliefs = beliefs[beliefs.any(axis=1)]
                self._grid.add(beliefs)

    def _connect(self, expired: Expired) -> None:
        losses = np.sort(np.concatenate([[0], *(edges.losses for edges in self._all_edges)]))
        least = losses[np.searchsorted(np.cumsum(losses), _LOSS_LEFT_ALONE * losses.sum())]
        for edges in self._all_edges:
            edges.connect(max(least, _NO_LOSS), expired)

    def _solve(self, expired: Expired) -> None:
        points = self._grid.points
        transitions = {outcomes: sum(edges.weights for edges in own) for outcomes, own in self._edges.items()}
        process = Process(self.slots, points, transitions)
        process.solve(self._known_floors(), expired)
        floors = [float(process.values[0, roots] @ weights) for roots, weights in self._starts]
        self.value = max(self.value, *floors)
        # Revealing the parameter can never close the gap, so that start leads only where clearly ahead.
        revealed_leads = floors[-1] > floors[0] + _CLEAR_LEAD * abs(floors[0])
        roots, weights = self._starts[-1 if revealed_leads else 0]
        traffic = process.follow(np.bincount(roots, weights, len(points)), expired)
        for outcomes, own in self._edges.items():
            for edges, probabilities in zip(own, (points @ outcomes.probabilities).T, strict=True):
                edges.flows = traffic.taken[outcomes] * probabilities
                edges.objective = traffic.objectives[outcomes]
        self._values = process.values
        self._visits = traffic.visits
        self._gaps = np.zeros((2, len(points)))
        self._solving_work += process.work

    def _known_floors(self) -> Array:
        """At each point in slot 0, the best floor that is known before solving."""
        points = self._grid.points
        floors = (points @ self._informed.T).min(axis=1)
        if len(solved := self._values[0]):
            floors = np.maximum(floors, points @ solved[: self._grid.states])
            floors[: len(solved)] = np.maximum(floors[: len(solved)], solved)
        return floors


def _splits(problem: StagedProblem) -> list[Array]:
    """Ways to write the initial belief as a sum: itself, and with the model parameter revealed."""
    splits = [problem.initial[None]]
    if isinstance(problem, ComponentProblem) and len(problem.chain.renewed) > 1:
        values = np.arange(len(problem.chain.renewed))
        parts = np.where(problem.chain.parameter == values[:, None], problem.initial, 0)
        splits.append(parts[parts.any(axis=1)])
    return splits
