"""The hot loop: the cheapest vector at every combination of the parts' successor beliefs.

Vectors are contracted with one part's successor at a time, depth first, so combinations that begin
alike share their work and the deep levels, which run most often, stay in the processor's cache.
"""

import math
from collections.abc import Sequence

import numpy as np
from numba import uint64

from riskplan.arrays import Array
from riskplan.compiled import compiled

# The compiled loops take this many vectors at a stride; a remainder would be handled one by one.
_LANES = 32
# What it costs to begin a loop, in multiplications.
_SETTING_OUT = 200
# Smaller probabilities cannot change a choice, and as subnormal numbers they are very slow.
_NEGLIGIBLE = 1e-21


class Contraction:
    """Holds vectors (count, joint states) in single precision. It only chooses, so no bound rests on it."""

    def __init__(self, vectors: Array, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self.work = 0.0  # Roughly the multiplications so far.
        width = -(-len(vectors) // _LANES) * _LANES
        lengths = [math.prod(shape[level:]) * width for level in range(len(shape) + 1)]
        self._starts = np.cumsum([0, *lengths]).astype(np.uint64)
        self._levels = np.empty(sum(lengths), np.float32)
        table = self._levels[: lengths[0]].reshape(-1, width)
        table[:, : len(vectors)] = vectors.T - vectors.min()
        table[:, len(vectors) :] = table[:, :1]

    def least(self, successors: Sequence[Array]) -> Array:
        """min α·(b₁ ⊗ … ⊗ bₙ), less a constant, for each row and each choice of the parts' successors.

        Each part's successors are (rows, choices, states). One that is all zeros is passed over.
        """
        return self._run(successors, find=False).view(np.float32)

    def cheapest(self, successors: Sequence[Array]) -> Array:
        """Which vector gives `least`."""
        return self._run(successors, find=True).astype(np.intp)

    def _run(self, successors: Sequence[Array], find: bool) -> Array:
        choices = np.array([each.shape[1] for each in successors])
        rows = len(successors[0])
        weights = np.zeros((rows, len(self.shape), choices.max(), max(self.shape)), np.float32)
        for part, each in enumerate(successors):
            weights[:, part, : each.shape[1], : each.shape[2]] = np.where(each > _NEGLIGIBLE, each, 0)
        combinations = np.cumprod(weights.any(axis=3).sum(axis=2), axis=1, dtype=float).sum(axis=0)
        self.work += float(combinations @ (np.diff(self._starts)[:-1] + _SETTING_OUT))
        found = np.zeros((rows, choices.prod()), np.int32)
        # Floats that are not negative have the order of their bits, and a minimum of integers is far faster.
        _descend(self._levels, self._levels.view(np.int32), self._starts, weights, choices, find, found)
        return found.reshape(rows, *choices)


@compiled(fastmath=True)
def _descend(
    levels: Array, bits: Array, starts: Array, weights: Array, choices: Array, find: bool, found: Array
) -> None:
    """Level k of `levels` holds the vectors contracted with the chosen successors of the first k parts."""
    last = len(choices) - 1
    chosen = choices.copy()
    for row in range(len(weights)):
        part = 0
        chosen[0] = -1
        while part >= 0:
            chosen[part] += 1
            if chosen[part] == choices[part]:
                part -= 1
                continue
            target = starts[part + 1]
            length = starts[part + 2] - target
            begun = False
            for state in range(weights.shape[3]):
                weight = weights[row, part, chosen[part], state]
                if weight == 0:
                    continue
                source = starts[part] + uint64(state) * length
                if begun:
                    for i in range(length):
                        levels[target + i] += weight * levels[source + i]
                else:
                    for i in range(length):
                        levels[target + i] = weight * levels[source + i]
                begun = True
            if not begun:
                continue
            if part < last:
                part += 1
                chosen[part] = -1
                continue
            least = bits[target]
            for i in range(length):
                value = bits[target + i]
                least = value if value < least else least
            place = 0
            for each in range(last + 1):
                place = place * choices[each] + chosen[each]
            found[row, place] = least
            if find:
                for i in range(length):
                    if bits[target + i] == least:
                        found[row, place] = i
                        break
