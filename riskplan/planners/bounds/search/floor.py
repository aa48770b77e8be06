"""A proven floor by search, for problems with many states, moves or outcomes.

As in HSVI (Smith & Simmons, 2005) and SARSOP (Kurniawati, Hsu & Lee, 2008), the search follows the
optimistic policy and backs up a sawtooth bound. It differs in two ways. A pass takes every branch
with enough flow, in place of one trial. And it goes on from the points and corners on which the bound
at its fringe rests, so that their floors rise too. Every backup of a floor is a floor, so it may stop
at any time.
"""

from collections.abc import Callable

import numpy as np

from riskplan.arrays import Array
from riskplan.planners.beliefs import dearness
from riskplan.planners.bounds.refiner import Refiner
from riskplan.planners.bounds.search.graph import QUEUED, ROOT, WORK, Graph
from riskplan.planners.bounds.search.passes import Pass, advance
from riskplan.planners.bounds.search.sawtooth import Sawtooth
from riskplan.planners.bounds.search.tables import Successor, Tables
from riskplan.planners.point_based.clock import Expired
from riskplan.planners.point_based.points import weighted_sample
from riskplan.planners.point_based.slots import Slots

_FIRST_ROUND_WORK = 20_000_000
_ROUND_GROWTH = 0.25
_WORK_BETWEEN_CHECKS = 20_000_000
_WORK_PER_PASS = 100_000
_WORK_PER_SNAPSHOT = 500_000
_WORK_PER_SNAPSHOT_ENTRY = 40
_WORK_PER_SNAPSHOT_CORNER = 5
_SEARCH_PER_SNAPSHOT = 8  # So that snapshots take about a ninth of the time.
# The threshold is steered so that this share of a pass's nodes is new. While the optimistic policy keeps
# changing, passes stay coarse and quick; once it settles, they go into detail.
_NEW_NODE_SHARE = 0.25
_COARSEST = 0.1
_FINEST = 1e-10
_NEGLIGIBLE, _NEGLIGIBLE_COST = 1e-9, 1e-5  # Shares of a belief, and of the cost that it may stand for.
_STALL = 1e-7


class SearchFloor(Refiner):
    def __init__(self, slots: Slots, informed: list[Array]) -> None:
        super().__init__(slots, informed)
        self._tables = Tables.of(slots)
        choices = int(np.diff(self._tables.first_choice).max())
        self._corners = np.zeros((slots.count + 1, slots.problem.states, choices))
        for slot in range(slots.count):
            self._corners[slot, :, : len(informed[slot])] = informed[slot].T
        self._to_corners = np.zeros(self._corners.shape, np.float32)
        self._graph = Graph.empty(choices)
        self._graph.add_root(slots.problem.initial, slots.problem.initial @ self._corners[0])
        self._scratch = (
            Successor.empty(self._tables.widest),
            Successor.empty(self._tables.widest),
            np.zeros(choices),
        )
        self._threshold = _COARSEST
        self._passes = 0
        self._worst = float(np.abs(self._tables.costs).max())
        self._sorted_nodes = 0
        self._take_snapshot()

    def refine(self, expired: Expired) -> None:
        graph = self._graph
        value = self.value
        nodes = graph.size
        until = self.work + max(_FIRST_ROUND_WORK, _ROUND_GROWTH * self.work)
        while graph.counts[WORK] < until and not expired():
            if graph.counts[WORK] >= self._next_snapshot:
                self._take_snapshot()
            self._one_pass(expired)
        self.work = int(graph.counts[WORK])
        self.value = float(graph.floors[ROOT, : len(self.slots.moves(0))].min())
        exhausted = self._threshold == _FINEST or self._is_full
        self.saturated = exhausted and graph.size == nodes and self.value <= value + _STALL * abs(value)

    def doubtful(
        self, slot: int, ceiling: Callable[[Array], Array], count: int, rng: np.random.Generator
    ) -> Array:
        graph = self._graph
        states = self.slots.problem.states
        first, last = self._saw.first_point[[slot * states, (slot + 1) * states]]
        nodes = self._saw.nodes[first:last]
        nodes = nodes[weighted_sample(graph.traffic[nodes], self.SAMPLED_PER_CHOSEN * count, rng)]
        points = graph.beliefs(nodes, states).toarray()
        gaps = ceiling(points) - graph.floors[nodes, : len(self.slots.moves(slot))].min(axis=1)
        return points[np.argsort(-graph.traffic[nodes] * gaps)[:count]]

    @property
    def _is_full(self) -> bool:
        return not self._graph.has_room_for(self.slots.problem.states)

    def _one_pass(self, expired: Expired) -> None:
        """Let a unit of flow in at the start, pass it on, and steer the threshold."""
        graph = self._graph
        graph.is_queued[graph.queue[: graph.counts[QUEUED]]] = False  # The last pass may have been cut short.
        graph.waiting[ROOT, -1] += 1
        graph.queue[0] = ROOT
        graph.is_queued[ROOT] = True
        graph.counts[QUEUED] = 1
        graph.counts[WORK] += _WORK_PER_PASS
        self._passes += 1
        dear = dearness(self._worst, self.value)
        negligible = min(_NEGLIGIBLE, _NEGLIGIBLE_COST / dear) if dear else _NEGLIGIBLE
        search = Pass(
            self._tables,
            graph,
            self._saw,
            *self._scratch,
            self._to_corners,
            self._threshold,
            self._passes,
            negligible,
        )
        nodes = graph.size
        done = 0
        while done < 2 * graph.counts[QUEUED] and not expired():
            done = advance(search, done, int(graph.counts[WORK]) + _WORK_BETWEEN_CHECKS)
        if not self._is_full:
            new_share = (graph.size - nodes) / graph.counts[QUEUED]
            steered = self._threshold * np.exp(new_share - _NEW_NODE_SHARE)
            self._threshold = float(np.clip(steered, _FINEST, _COARSEST))

    def _take_snapshot(self) -> None:
        graph = self._graph
        graph.sort_entries(self._sorted_nodes)
        self._sorted_nodes = graph.size
        self._saw = Sawtooth.of(graph, self._corners)
        work = (
            _WORK_PER_SNAPSHOT
            + _WORK_PER_SNAPSHOT_ENTRY * (len(self._saw.states) + graph.size)
            + _WORK_PER_SNAPSHOT_CORNER * len(self._saw.first_point)
        )
        graph.counts[WORK] += work
        self._next_snapshot = graph.counts[WORK] + _SEARCH_PER_SNAPSHOT * work
