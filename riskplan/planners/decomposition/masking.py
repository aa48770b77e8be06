"""What the imp-marl accounting adds to a repair's saving."""

import numpy as np

from riskplan.arrays import Array
from riskplan.belief.system.base import SystemBelief

_CANDIDATES = 4
_TINY = np.float32(1e-30)
RULED_OUT = -1e20  # A saving at or below this belongs to a forbidden action.


def masking_gains(
    belief: SystemBelief, urgency: Array, now: Array, following: Array, price: float, trust: Array | float
) -> Array:
    """The change in each repair's `urgency` (episodes, components), from every set of the most urgent few.

    With P the system's failure probability `now`, P′ that `following` the next growth, and P″ that
    with a set of repairs, the set earns

        Σ urgency + trust × price × (P′ − P″) × P / P′    if P″ ≥ P, and else Σ urgency alone,

    since repairs offset the period's growth in risk only while the probability does not fall. A
    repair is then worth the best set with it less the best set without it.
    """
    components = urgency.shape[1]
    change = np.zeros_like(urgency)
    most_offset = price * (following - now)[:, 0]
    rows = np.flatnonzero(urgency.max(axis=1) > -most_offset)
    if not len(rows):
        return change
    trust = np.broadcast_to(trust, now.shape)[rows]
    now = now[rows]
    following = following[rows]

    size = min(_CANDIDATES, components)
    sets = (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(bool)  # (sets, candidates)
    candidates = np.argpartition(-urgency[rows], size - 1, axis=1)[:, :size]
    own = np.maximum(np.take_along_axis(urgency[rows], candidates, axis=1), RULED_OUT)
    repaired = np.repeat(urgency[rows, None] > 0, len(sets), axis=1)
    np.put_along_axis(repaired, candidates[:, None], sets, axis=2)
    left = belief.select(np.repeat(rows, len(sets))).system_failure(1, repaired.reshape(-1, components))
    left = left.reshape(len(rows), len(sets))

    offset = trust * (following - left) * now / (following + _TINY)
    earned = own @ sets.T + np.where(left >= now, price * offset, 0)
    by_set = earned[:, :, None]
    best_with = np.where(sets, by_set, -np.inf).max(axis=1)
    best_without = np.where(sets, -np.inf, by_set).max(axis=1)
    change[rows[:, None], candidates] = np.where(own > RULED_OUT, best_with - best_without - own, 0)
    return change
