"""Histories through repairs that may not have worked.

After such a repair a part lives either a new life or its old one. Its node stands for both:

    P(record | f) = s P(new record | f) + (1 − s) P(old record | f) / P(old record at the repair | f)

The old life may itself be such a mixture, so a record is a weighted sum over the lives that began at each
of its repairs. A repair is entered like an outcome, and ages count from the latest. The lives are read
back from the record and not stored, so memory grows with the number of entries and not with its square.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskplan.arrays import Array, distinct_rows, normalised
from riskplan.belief.system.curves import record_curves
from riskplan.belief.system.histories import CHUNK, NO_PARENT, Histories
from riskplan.model.problems.system import SystemProblem


class _Lives(NamedTuple):
    """The single lives behind some nodes, each node's latest first."""

    owner: Array  # Which of the nodes.
    birth: Array  # The record with which it began.
    age: Array
    # For each node, its outcomes, latest first. A life has seen the first `length` of them.
    length: Array
    periods_ago: Array
    outcomes: Array

    def listed(self, rows: Array) -> tuple[Array, Array]:
        """As `Histories.listed`."""
        width = max(self.length[rows].max(), 1)
        seen = np.arange(width) < self.length[rows, None]
        ages = self.age[rows, None] - self.periods_ago[self.owner[rows], :width]
        return np.where(seen, ages, -1), np.where(seen, self.outcomes[self.owner[rows], :width], -1)


class MixedHistories(Histories):
    _BY_RECORD = (*Histories._BY_RECORD, "_mixed", "_log_weight")

    def __init__(self, problem: SystemProblem) -> None:
        self._success = np.unique(problem.equipment.success)
        self._mixed = np.zeros(0, bool)
        # Σ over a record's repairs of ln((1 − s) / P(record at the repair | f))
        self._log_weight = np.zeros((0, len(problem.factor_prior)))
        super().__init__(problem, further_outcomes=len(self._success))
        self._first_repair = self.outcomes - len(self._success)  # As an outcome.
        # The nodes that `lives` gave, each with its place among the lives of a mixed node.
        self._singled_out: dict[int, tuple[int, int]] = {}
        self._last_traced: tuple[int, _Lives] | None = None

    def repaired(self, nodes: Array, kinds: Array, success: Array) -> Array:
        following = self.roots[kinds, 1]
        doubtful = success < 1
        repairs = self._first_repair + np.searchsorted(self._success, success[doubtful])
        following[doubtful] = self.after(nodes[doubtful], repairs)
        return following

    def lives(self, node: int) -> list[tuple[int, Array]]:
        """Those of a mixed node serve only for their `age` and `posterior`."""
        if not self._mixed[self.record[node]]:
            return super().lives(node)
        lives = self._lives_of(node)
        masses = np.empty((len(lives.age), self.failed.shape[1]))
        for rows, mass, _ in self._filtered(np.array([node]), lives):
            masses[rows] = mass
        with self._adding():
            none = np.full(len(masses), NO_PARENT)
            _, singles = self._new_records(self._sources(lives), none, none, np.full_like(none, self.horizon))
            self.age[singles] = lives.age
        self._singled_out.update({int(single): (node, row) for row, single in enumerate(singles)})
        return list(zip(singles, normalised(masses.T).T, strict=True))

    def listed(self, nodes: Array) -> tuple[Array, Array]:
        if len(nodes) == 1 and int(nodes[0]) in self._singled_out:
            node, row = self._singled_out[int(nodes[0])]
            return self._lives_of(node).listed(np.array([row]))
        return super().listed(nodes)

    def _children(self, parents: Array, outcomes: Array) -> Array:
        repair = outcomes >= self._first_repair
        mixed = self._mixed[self.record[parents]]
        children = np.empty(len(parents), np.int32)
        for rows, add in (
            (repair, self._add_repairs),
            (mixed & ~repair, self._add_outcomes),
            (~mixed & ~repair, super()._children),
        ):
            if rows.any():
                children[rows] = add(parents[rows], outcomes[rows])
        return children

    def _add_mixed(self, parents: Array, outcomes: Array, ages: Array) -> tuple[Array, Array]:
        before = self.record[parents]
        records, starts = self._new_records(self.source[before], parents, outcomes, ages)
        self._mixed[records] = True
        self._log_weight[records] = self._log_weight[before]
        return records, starts

    def _add_repairs(self, parents: Array, repairs: Array) -> Array:
        records, starts = self._add_mixed(parents, repairs, np.zeros_like(parents))
        success = self._success[repairs - self._first_repair, None]
        so_far = self.likelihood[self.record[parents]]
        self._log_weight[records] += np.log1p(-success) - np.log(np.where(so_far > 0, so_far, 1))
        roots = self.roots[self.source[records] // 2, 1]
        new, old = success * self.likelihood[self.record[roots]], (1 - success) * (so_far > 0)
        self.likelihood[records] = new + old
        shares = normalised(np.stack([new, old], axis=-1))
        later = np.arange(self.horizon + 1)
        for start, root, parent, share in zip(starts, roots, parents, shares, strict=True):
            # The old life runs out first, but only after the horizon.
            aged = parent + np.minimum(later, self.horizon - self.age[parent])
            self.failed[start + later] = (
                share[:, 0] * self.failed[root + later] + share[:, 1] * self.failed[aged]
            )
        return starts

    def _add_outcomes(self, parents: Array, outcomes: Array) -> Array:
        records, starts = self._add_mixed(parents, outcomes, self.age[parents])
        lives = self._traced(starts)
        for rows, masses, curves in self._filtered(starts, lives):
            for owner, age, mass, curve in zip(
                lives.owner[rows], lives.age[rows], masses, curves, strict=True
            ):
                later = np.arange(self.horizon + 1 - self.age[starts[owner]])
                self.failed[starts[owner] + later] += mass * curve[np.minimum(age + later, self.horizon)]
                self.likelihood[records[owner]] += mass
        added = slice(starts[0], self.nodes)
        total = self.likelihood[self.record[added]]
        self.failed[added] /= np.where(total > 0, total, 1)
        return starts

    def _lives_of(self, node: int) -> _Lives:
        if not self._last_traced or self._last_traced[0] != node:
            self._last_traced = node, self._traced(np.array([node]))
        return self._last_traced[1]

    def _traced(self, nodes: Array) -> _Lives:
        steps = [nodes]
        while (steps[-1] != NO_PARENT).any():
            steps.append(np.where(steps[-1] == NO_PARENT, NO_PARENT, self.parent[self.record[steps[-1]]]))
        path = np.stack(steps, axis=1)
        here, before = path[:, :-1], path[:, 1:]
        records = self.record[here]
        entries = self.outcome[records].astype(np.int64)
        begins = (here != NO_PARENT) & ((before == NO_PARENT) | (entries >= self._first_repair))
        seen = (here != NO_PARENT) & ~begins
        periods_ago = np.cumsum(self.age[here] - np.where(seen, self.age[before], 0), axis=1, dtype=np.int64)
        outcomes_first = np.argsort(~seen, axis=1, kind="stable")
        return _Lives(
            np.nonzero(begins)[0],
            records[begins],
            np.minimum(periods_ago[begins], self.horizon),
            np.cumsum(seen, axis=1)[begins],
            np.take_along_axis(periods_ago, outcomes_first, axis=1),
            np.take_along_axis(entries, outcomes_first, axis=1),
        )

    def _sources(self, lives: _Lives) -> Array:
        return self.source[lives.birth] | self._mixed[lives.birth]

    def _filtered(self, nodes: Array, lives: _Lives) -> Iterator[tuple[Array, Array, Array]]:
        """Some of the lives at a time: their rows, their terms of P(record | f), and their failure curves."""
        sources = self._sources(lives)
        for source in np.unique(sources):
            kind, renewed = divmod(source, 2)
            alike = np.flatnonzero(sources == source)
            for rows in np.split(alike, range(CHUNK, len(alike), CHUNK)):
                ages, outcomes = lives.listed(rows)
                first, inverse = distinct_rows(np.hstack([ages, outcomes]))
                mass, curves = record_curves(self.hot_spots[kind], renewed, ages[first], outcomes[first])
                births = lives.birth[rows]
                success = np.append(self._success, 1)[
                    np.where(self._mixed[births], self.outcome[births] - self._first_repair, -1), None
                ]
                since = self._log_weight[self.record[nodes[lives.owner[rows]]]] - self._log_weight[births]
                with np.errstate(divide="ignore"):  # In logarithms, since a weight alone may overflow.
                    terms = np.exp(since + np.log(success * mass[inverse]))
                yield rows, terms, curves[inverse]
