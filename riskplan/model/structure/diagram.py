"""System failure as a decision diagram over the loss of members.

Given independent members, the failure probability is one pass over the diagram. A k-out-of-n
system has n × (n − k + 1) nodes, and a table of 2^13 capacities folds to a few hundred.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from riskplan.arrays import Array
from riskplan.errors import InputError

MAX_STATES = 300_000
MAX_COUNT_NODES = 2_000_000  # Where only the number of lost members matters, no states are searched.

Level = Sequence[Sequence[int]]  # For each state before a member: the next, if that is intact and if lost.


def require_few_states(count: int) -> None:
    if count > MAX_STATES:
        raise InputError(
            f"system.structure: is too interwoven for a diagram of {MAX_STATES} states; "
            "split it, or merge members that lie in series into one"
        )


class Verdict(Enum):
    """The members decided so far settle the system's state. The value is P(system fails)."""

    UP = 0
    DOWN = 1


class Diagram(NamedTuple):
    """Leaves are numbered first, then inner nodes, children before parents; the root is last.

    value = (1 − p) value[intact] + p (value[lost] + loss), where p = P(member lost).
    Members are tested in increasing order on every path.
    """

    leaves: Array
    member: Array
    intact: Array
    lost: Array
    loss: Array

    @classmethod
    def from_table(cls, failure: Sequence[float] | Array) -> "Diagram":
        """From P(system fails) for each state, where bit j of the index says that member j is lost."""
        leaves, level = np.unique(np.asarray(failure, float), return_inverse=True)
        nodes: list[tuple[int, int, int]] = []
        for member in reversed(range(len(level).bit_length() - 1)):
            pairs, inverse = np.unique(level.reshape(2, -1).T, axis=0, return_inverse=True)
            tested = pairs[:, 0] != pairs[:, 1]
            ids = np.where(tested, len(leaves) + len(nodes) + np.cumsum(tested) - 1, pairs[:, 0])
            nodes += [(member, intact, lost) for intact, lost in pairs[tested]]
            level = ids[inverse.ravel()]
        return cls._of(leaves, nodes)

    @classmethod
    def from_counts(cls, failure: Sequence[float] | Array) -> "Diagram":
        """From P(system fails) when 0, 1, … of its members are lost."""
        by_count = np.asarray(failure, float)
        # From this count on, further losses change nothing.
        settled = int(np.flatnonzero(by_count != by_count[-1]).max(initial=-1)) + 1
        # A count is tested wherever the members that are left can still change the result.
        members = len(by_count) - 1
        changes = np.flatnonzero(np.diff(by_count))
        counts = np.arange(settled)
        size = int((members - changes[np.searchsorted(changes, counts)]).sum())
        if size > MAX_COUNT_NODES:
            raise InputError(
                f"system.structure: its {members} members need a diagram of {size} nodes, and the limit is "
                f"{MAX_COUNT_NODES}; join parts into fewer members, or split the system"
            )
        nodes: list[tuple[int, int, int]] = []
        leaves, ids = np.unique(by_count[: settled + 1], return_inverse=True)
        level = ids.tolist()
        for member in reversed(range(len(by_count) - 1)):
            for count in range(min(member + 1, settled)):
                if level[count] != level[count + 1]:
                    nodes.append((member, level[count], level[count + 1]))
                    level[count] = len(leaves) + len(nodes) - 1
        return cls._of(leaves, nodes)

    @classmethod
    def from_states(
        cls, members: int, start: Hashable, step: Callable[[Any, int, bool], Hashable]
    ) -> "Diagram":
        """From `step(state, member, lost)`, which decides members in order and ends in a `Verdict`.

        Equal states are followed once.
        """

        def levels() -> Iterator[Level]:
            states = [start]
            for member in range(members):
                following: dict[Hashable, int] = {verdict: verdict.value for verdict in Verdict}
                outcomes = ((step(state, member, False), step(state, member, True)) for state in states)
                yield [[following.setdefault(each, len(following)) for each in pair] for pair in outcomes]
                states = list(following)[len(Verdict) :]

        return cls.from_levels(levels())

    @classmethod
    def from_levels(cls, by_member: Iterable[Level]) -> "Diagram":
        """A level's states are numbered after the verdicts. Nodes with the same outcomes are merged."""
        levels = []
        count = -1  # Of the states after the first.
        for level in by_member:
            levels.append(level)
            count += len(level)
            require_few_states(count)

        leaves = [verdict.value for verdict in Verdict]
        nodes: dict[tuple[int, int, int], int] = {}
        below = leaves  # The node of each state of the next level.
        for member in reversed(range(len(levels))):
            here = []
            for intact, lost in ((below[first], below[second]) for first, second in levels[member]):
                if intact == lost:
                    here.append(intact)
                else:
                    here.append(nodes.setdefault((member, intact, lost), len(leaves) + len(nodes)))
            below = leaves + here
        return cls._of(np.array(leaves, float), list(nodes))

    @classmethod
    def additive(cls, losses: Sequence[float] | Array) -> "Diagram":
        """Each lost member adds its own loss, whatever the others do."""
        count = len(losses)
        chain = cls._of(np.zeros(1), [(count - 1 - node, node, node) for node in range(count)])
        return chain._replace(loss=np.array(losses, float)[::-1].copy())

    @classmethod
    def _of(cls, leaves: Array, nodes: list[tuple[int, int, int]]) -> "Diagram":
        member, intact, lost = np.array(nodes or [(0, 0, 0)], dtype=np.int64).T.copy()
        return cls(leaves, member, intact, lost, np.zeros(len(member)))

    def single_losses(self, members: int) -> Array:
        """What the loss of each member adds to P(system fails) while all the others stand."""
        values = self.leaves.tolist()
        added = np.zeros(members)
        for intact in self.intact:
            values.append(values[intact])
        node = len(self.member) - 1
        while node >= 0:
            added[self.member[node]] = values[self.lost[node]] + self.loss[node] - values[self.intact[node]]
            node = self.intact[node] - len(self.leaves)
        return added

    def probability(self, lost: Array) -> Array:
        """P(system fails) for independent members lost with probabilities `lost` (..., members)."""
        values = [np.full(lost.shape[:-1], leaf) for leaf in self.leaves]
        for member, low, high, loss in zip(self.member, self.intact, self.lost, self.loss, strict=True):
            values.append(values[low] + lost[..., member] * (values[high] + loss - values[low]))
        return values[-1]
