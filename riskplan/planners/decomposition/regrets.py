"""What each period of each training episode went on to cost beyond expectation, luck aside."""

import numpy as np

from riskplan.arrays import Array

_TRACE = 0.6  # How much of later periods' regret counts towards an earlier one.
FORGETTING = 0.93  # Of the regressions' moments, from step to step.
_RIDGE = 3  # In episodes.


def regrets(known: Array, spent: Array, luck: Array, earlier: Array | None) -> tuple[Array, Array]:
    """The regrets (periods, episodes), and this batch's moments to add to the `earlier` ones.

    For each period t, the cost to go is regressed on what was `known` (periods, episodes, k) at its
    start, and on the period's luck. With V the first part of that regression and L the second,

        regret(t) = cost(t) + V(t + 1) + trace × regret(t + 1) − V(t) − L(t).

    `spent` and `luck` are running totals at the start of each period and at the end of life. The
    last of the k predictors also scales what luck costs.
    """
    periods, episodes, predictors = known.shape
    costs = np.diff(spent, axis=0)
    surprises = np.diff(luck, axis=0)
    constant = np.ones((periods, episodes, 1))
    target = np.zeros((periods, episodes, 1))
    table = np.concatenate([constant, known, surprises, surprises * known[..., -1:], target], axis=2)
    foreseen = slice(1 + predictors)

    found = np.empty((periods, episodes), np.float32)
    moments = np.empty((periods, table.shape[2], table.shape[2]))
    to_go = np.zeros(episodes)
    for t in reversed(range(periods)):
        columns = table[t]
        columns[:, -1] = costs[t] + to_go
        moments[t] = columns.T @ columns
        weights = _ridge_regression(moments[t] if earlier is None else moments[t] + earlier[t])
        found[t] = columns[:, -1] - columns[:, :-1] @ weights
        to_go = columns[:, foreseen] @ weights[foreseen] + _TRACE * found[t]
    return found, moments


def _ridge_regression(moments: Array) -> Array:
    """Of the last column on the others, of which the first is constant."""
    count = moments[0, 0]
    squares = moments.diagonal()[:-1]
    variances = (squares - moments[0, :-1] ** 2 / count) / count
    ridge = _RIDGE * variances + 1e-9 * squares + 1e-100
    return np.linalg.solve(moments[:-1, :-1] + np.diag(ridge), moments[:-1, -1])
