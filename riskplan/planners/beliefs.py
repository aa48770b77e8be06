"""Cut a problem down to a few beliefs and a few outcomes, without losing the rare ones that matter."""

import numpy as np

from riskplan.arrays import Array

_MAX_OUTCOMES = 6
_DEAR = 1e3


def dearness(worst: float, usual: float) -> float:
    """The worst state's cost over the usual cost, if it is so high that tiny probabilities decide; else 0."""
    return worst / abs(usual) if worst > _DEAR * abs(usual) > 0 else 0.0


def magnified(probabilities: Array, dearness: Array | float) -> Array:
    """Weights in which a small probability counts by the share of the cost that it may stand for."""
    return probabilities + np.minimum(dearness * probabilities, 1)


def far_apart(coordinates: Array, count: int, kept: int = 1) -> list[int]:
    """The first `kept` rows, and then each time the row farthest from all those chosen."""
    chosen: list[int] = []
    distances = np.full(len(coordinates), np.inf)
    for place in range(count):
        chosen.append(place if place < kept else int(distances.argmax()))
        offsets = coordinates - coordinates[chosen[-1]]
        distances = np.minimum(distances, np.einsum("rs,rs->r", offsets, offsets))
    return chosen


def merged_outcomes(likelihood: Array) -> Array:
    """(a few outcomes, states) from (states, outcomes). The first, that nothing is found, stays apart.

    Neighbours are merged so as to be about equally likely for the worse half of the states.
    """
    usual = likelihood[len(likelihood) // 2 :, 1:].sum(axis=0)
    share_below = (np.cumsum(usual) - usual) / max(usual.sum(), 1e-300)
    group = np.append(0, 1 + (share_below * (_MAX_OUTCOMES - 1.001)).astype(int))
    merged = np.eye(group.max() + 1)[group].T @ likelihood.T
    return merged[merged.any(axis=1)]
