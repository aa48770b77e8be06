"""A network that is up while named nodes stay connected. Its links are the members.

The diagram comes from the frontier method. Links are decided one at a
time. The *frontier* is the nodes with both decided and undecided links, and all that matters of the
decided links is which frontier nodes they join, and which of those are joined to a terminal.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.cluster.hierarchy import DisjointSet

from riskplan.arrays import distinct_rows
from riskplan.errors import InputError, suggestion
from riskplan.model.structure.diagram import Diagram, Level, Verdict
from riskplan.model.structure.kinds import Structure, require_same_members

_STARTS = 4  # The order of the links is tried from this many terminals.

Ends = tuple[str, str]


class Network(Structure):
    """Links carry flow both ways. Those named as `reliable` never fail, and need no part."""

    links: Annotated[dict[str, Ends], Field(min_length=1, max_length=5000)]
    terminals: Annotated[tuple[str, ...], Field(min_length=2)]
    reliable: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, count in Counter(map(str.casefold, self.links)).items():
            if count > 1:
                raise ValueError(f"two links are named '{name}'; rename one")
        for name, (start, end) in self.links.items():
            if start == end:
                raise ValueError(f"the link '{name}' joins '{start}' to itself; give it two different nodes")
        for name in self.reliable:
            if name not in self.links:
                raise ValueError(f"reliable names '{name}', which is no link; {suggestion(name, self.links)}")
        intact = self._joined_by(self.links)
        for node in self.terminals:
            if node not in intact:
                raise ValueError(f"no link reaches the terminal '{node}'; {suggestion(node, list(intact))}")
            if not intact.connected(node, self.terminals[0]):
                raise ValueError(
                    f"'{node}' is cut off from '{self.terminals[0]}' even with every link intact; "
                    "check the names of the nodes"
                )
        if len(self._fallible()[1]) < 2:
            raise ValueError("needs two different terminals that reliable links alone do not join")
        return self

    def _joined_by(self, names: Iterable[str]) -> DisjointSet:
        nodes = DisjointSet(node for ends in self.links.values() for node in ends)
        for name in names:
            nodes.merge(*self.links[name])
        return nodes

    def _fallible(self) -> tuple[dict[str, Ends], list[str]]:
        """The other links and the terminals, once each reliable link is shrunk to a point."""
        point = self._joined_by(self.reliable)
        links = {
            name: (point[start], point[end])
            for name, (start, end) in self.links.items()
            if name not in self.reliable
        }
        return links, list(dict.fromkeys(point[node] for node in self.terminals))

    def _narrowest_order(self) -> list[str]:
        links, terminals = self._fallible()
        return list(min(_narrow_order(tuple(links.items()), start) for start in terminals[:_STARTS]).names)

    def order(self, members: Sequence[str]) -> Sequence[str]:
        names = self._narrowest_order()
        for name in self.reliable:
            if name.casefold() in map(str.casefold, members):
                raise InputError(
                    f"system.structure.reliable: '{name}' has a part that can fail; remove it here"
                )
        require_same_members(members, names, "add one, or list the link under reliable")
        return names

    def diagram(self, members: int) -> Diagram:
        links, terminals = self._fallible()
        return Diagram.from_levels(_levels([links[name] for name in self._narrowest_order()], terminals))


class _Order(NamedTuple):
    work: int  # A guess at the number of states.
    names: list[str]


@lru_cache(_STARTS)
def _narrow_order(named_links: tuple[tuple[str, Ends], ...], start: str) -> _Order:
    """Always take the link that widens the frontier least, and of those the one at its oldest node."""
    links = dict(named_links)
    undecided: dict[str, list[str]] = {}
    for name, ends in links.items():
        for node in set(ends):
            undecided.setdefault(node, []).append(name)
    frontier = {start: None}  # A set that keeps its order.

    def widening(name: str) -> int:
        return sum([(node not in frontier) - (len(undecided[node]) == 1) for node in set(links[name])])

    names = []
    work = 0
    while undecided:
        frontier = frontier or {next(iter(undecided)): None}
        name = min((each for node in frontier for each in undecided[node]), key=widening)
        names.append(name)
        for node in dict.fromkeys(links[name]):
            undecided[node].remove(name)
            frontier.setdefault(node)
            if not undecided[node]:
                del undecided[node]
                del frontier[node]
        work += 3 ** len(frontier)
    return _Order(work, names)


def _levels(links: Sequence[Ends], terminals: Sequence[str]) -> Iterator[Level]:
    """All states of a level at once, as rows with a label for each frontier node.

    Nodes that the links so far join are an *island*. Its label is twice the rank of the node that leaves
    the frontier last, plus one if it holds a terminal, so that equal states are equal rows.
    """
    last_link = {node: number for number, ends in enumerate(links) for node in ends}
    label = {node: 2 * rank for rank, node in enumerate(sorted(last_link, key=last_link.__getitem__))}
    unmet = set(terminals)
    frontier: list[str] = []
    states = np.zeros((1, 0), np.int16)
    for number, ends in enumerate(links):
        for node in ends:
            if node not in frontier:
                frontier.append(node)
                states = np.insert(states, states.shape[1], label[node] + (node in unmet), axis=1)
                unmet.discard(node)
        first, second = (states[:, [frontier.index(node)]] for node in ends)
        merged = np.maximum(first, second) | ((first | second) & 1)
        following = np.vstack([np.where((states == first) | (states == second), merged, states), states])
        with_terminal = following == [label[node] + 1 for node in frontier]  # True once for each such island.
        stays = np.array([last_link[node] > number for node in frontier])
        up = (with_terminal.sum(axis=1) == 1) & (not unmet)
        undecided = ~up & ~with_terminal[:, ~stays].any(axis=1)
        following = following[undecided][:, stays]
        distinct, inverse = distinct_rows(following)
        numbers = np.where(up, Verdict.UP.value, Verdict.DOWN.value)
        numbers[undecided] = len(Verdict) + inverse
        yield numbers.reshape(2, -1).T.tolist()
        states = following[distinct]
        frontier = [node for node in frontier if last_link[node] > number]
