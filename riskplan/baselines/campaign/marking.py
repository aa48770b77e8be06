"""Marking parts in arrays (episodes, parts), faster than NumPy's general tools do with few parts."""

import numpy as np

from riskplan.arrays import Array
from riskplan.compiled import compiled


def overlaid(actions: Array, marked: Array, others: Array) -> Array:
    """`np.where(marked, others, actions)` for actions, without its branch for every entry."""
    return actions + marked.view(np.int8) * (others - actions)


def highest(index: Array, counts: Array, precedence: Array | None = None) -> Array:
    """Marks each row's `counts` highest entries. Equal ones are taken in the order of `precedence`."""
    precedence = np.arange(index.shape[1]) if precedence is None else precedence
    marked = np.zeros(index.shape, dtype=bool)
    rows = np.flatnonzero(counts)
    _mark(index, rows, np.sort(index[rows], axis=1), counts, precedence, marked)
    return marked


@compiled
def _mark(
    index: Array, rows: Array, ascending: Array, counts: Array, precedence: Array, marked: Array
) -> None:
    parts = index.shape[1]
    for place, row in enumerate(rows):
        left = min(counts[row], parts)
        lowest = ascending[place, parts - left]
        for part in range(parts):
            marked[row, part] = index[row, part] > lowest
            left -= marked[row, part]
        for part in precedence:
            if left and index[row, part] == lowest:
                marked[row, part] = True
                left -= 1
