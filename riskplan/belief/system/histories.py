"""Every inspection history that any part has had, each filtered once.

Given the common factors, a part's belief depends only on its own record since its last repair.
A *node* is a record at an age. The nodes of one record are consecutive, so growing older is adding
one, and a whole system's belief is an array of node numbers. An *outcome* here is a column of the
part's `sensed_hot_spot`, so it also says which sensor gave it.
"""

import contextlib
from collections.abc import Iterator

import numpy as np

from riskplan.arrays import Array, RowMemo, with_room
from riskplan.belief.system.curves import record_curves
from riskplan.model.problems.system import SystemProblem

MAX_BYTES = 400 * 2**20
NO_PARENT = -1
CHUNK = 512
_UNKNOWN = 0  # Node 0 is no one's child.


class Histories:
    """Its tables are read-only except while it adds to them, because policies can reach them."""

    _BY_RECORD: tuple[str, ...] = ("likelihood", "source", "parent", "outcome")

    def __init__(self, problem: SystemProblem, further_outcomes: int = 0) -> None:
        self.hot_spots = [kind.sensed_hot_spot for kind in problem.kinds]
        self.horizon = problem.horizon
        self.outcomes = max(hot_spot.likelihood.shape[1] for hot_spot in self.hot_spots) + further_outcomes
        self.nodes = 0
        self.records = 0
        factor_states = len(problem.factor_prior)
        self.memo = RowMemo(factor_states)  # P(system fails | factor state) for sets of nodes
        # By node:
        self.failed = np.zeros((0, factor_states))  # P(failed | record, factor state)
        self.age = np.zeros(0, np.int32)
        self.record = np.zeros(0, np.int32)
        self._child = np.zeros((0, self.outcomes), np.int32)
        # By record:
        self.likelihood = np.zeros((0, factor_states))  # P(record | factor state)
        self.source = np.zeros(0, np.int32)  # 2 × kind, plus 1 after a repair
        self.parent = np.zeros(0, np.int32)  # The node at which the latest outcome was seen.
        self.outcome = np.zeros(0, np.int32)
        sources = np.arange(2 * len(self.hot_spots))
        nothing = np.full(len(sources), NO_PARENT)
        self.roots = np.zeros((len(self.hot_spots), 2), np.int32)  # As built, and after a repair.
        with self._adding():
            self.roots[:] = self._add(sources, nothing, nothing).reshape(-1, 2)

    @property
    def full(self) -> bool:
        return self.nodes * (8 * self.failed.shape[1] + 4 * self.outcomes + 40) > MAX_BYTES

    def after(self, nodes: Array, outcomes: Array) -> Array:
        """The nodes reached by seeing `outcomes`."""
        children = self._child[nodes, outcomes]
        if (unknown := children == _UNKNOWN).any():
            keys = np.unique(nodes[unknown].astype(np.int64) * self.outcomes + outcomes[unknown])
            parents, seen = np.divmod(keys, self.outcomes)
            with self._adding():
                added = self._children(parents, seen)
                self._child[parents, seen] = added
            children = self._child[nodes, outcomes]
        return children

    def repaired(self, nodes: Array, kinds: Array, success: Array) -> Array:
        """The nodes after repairs that work with probability `success`, which here is always 1."""
        return self.roots[kinds, 1]

    def lives(self, node: int) -> list[tuple[int, Array]]:
        """The single lives that a node may stand for, each with its probability given the factor state."""
        return [(node, np.ones(self.failed.shape[1]))]

    def posterior(self, node: int) -> tuple[Array, Array]:
        """A single life's hidden state given each factor state, and each hidden state's present bin."""
        ages, outcomes = self.listed(np.array([node]))
        seen = [(age, outcome) for age, outcome in zip(ages[0], outcomes[0], strict=True) if age >= 0]
        kind, renewed = divmod(self.source[self.record[node]], 2)
        return self.hot_spots[kind].posterior(renewed, seen, self.age[node])

    def listed(self, nodes: Array) -> tuple[Array, Array]:
        """The ages and outcomes in each single life's record, latest first, padded with -1."""
        return self._trace(self.parent[self.record[nodes]], self.outcome[self.record[nodes]])

    def adopt(self, other: "Histories", nodes: Array) -> Array:
        """The nodes here that stand for `nodes` of another store."""
        wanted, inverse = np.unique(nodes, return_inverse=True)
        ages, outcomes = other.listed(wanted)
        found = self.roots.ravel()[other.source[other.record[wanted]]]
        for age, outcome in zip(ages.T[::-1], outcomes.T[::-1], strict=True):
            rows = age >= 0
            found[rows] = self.after(found[rows] + age[rows] - self.age[found[rows]], outcome[rows])
        return (found + other.age[wanted] - self.age[found])[inverse].reshape(nodes.shape)

    @contextlib.contextmanager
    def _adding(self) -> Iterator[None]:
        was_open = self.failed.flags.writeable and self.nodes > 0
        self._set_writeable(True)
        try:
            yield
        finally:
            self._set_writeable(was_open)

    def _set_writeable(self, writeable: bool) -> None:
        for table in vars(self).values():
            if isinstance(table, np.ndarray):
                table.flags.writeable = writeable

    def _children(self, parents: Array, outcomes: Array) -> Array:
        return self._add(self.source[self.record[parents]], parents, outcomes)

    def _trace(self, parents: Array, outcomes: Array) -> tuple[Array, Array]:
        ages = []
        seen = []
        while (live := parents != NO_PARENT).any():
            ages.append(np.where(live, self.age[parents], -1))
            seen.append(outcomes)
            records = self.record[parents]
            parents = np.where(live, self.parent[records], NO_PARENT)
            outcomes = self.outcome[records]
        if not ages:
            return np.full((len(parents), 1), -1), np.full((len(parents), 1), -1)
        return np.stack(ages, axis=1).astype(np.int64), np.stack(seen, axis=1).astype(np.int64)

    def _new_records(
        self, sources: Array, parents: Array, outcomes: Array, ages: Array
    ) -> tuple[Array, Array]:
        """Room for records whose nodes run from `ages` to the horizon. Returns them and their starts."""
        lengths = self.horizon + 1 - ages
        starts = self.nodes + np.cumsum(lengths) - lengths
        records = self.records + np.arange(len(sources))
        added = slice(self.nodes, self.nodes + int(lengths.sum()))
        self.nodes = added.stop
        self.records += len(sources)
        for name in ("failed", "age", "record", "_child"):
            setattr(self, name, with_room(getattr(self, name), self.nodes))
        for name in self._BY_RECORD:
            setattr(self, name, with_room(getattr(self, name), self.records))
        self.age[added] = np.arange(added.start, added.stop) - np.repeat(starts - ages, lengths)
        self.record[added] = np.repeat(records, lengths)
        self.source[records] = sources
        self.parent[records] = parents
        self.outcome[records] = outcomes
        return records, starts.astype(np.int32)

    def _add(self, sources: Array, parents: Array, outcomes: Array) -> Array:
        """Filter new single lives, and return their first nodes."""
        ages, seen = self._trace(parents, outcomes)
        first_age = np.maximum(ages[:, 0], 0)
        records, starts = self._new_records(sources, parents, outcomes, first_age)
        order = np.argsort(sources, kind="stable")
        for alike in np.split(order, np.flatnonzero(np.diff(sources[order])) + 1):
            kind, renewed = divmod(sources[alike[0]], 2)
            for rows in np.split(alike, range(CHUNK, len(alike), CHUNK)):
                mass, curves = record_curves(self.hot_spots[kind], renewed, ages[rows], seen[rows])
                row, age = np.nonzero(np.arange(self.horizon + 1) >= first_age[rows, None])
                self.failed[(starts - first_age)[rows][row] + age] = curves[row, age]
                self.likelihood[records[rows]] = mass
        return starts
