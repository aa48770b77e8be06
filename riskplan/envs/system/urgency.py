"""Which part is served first when the limits on work leave no room for all."""

import numpy as np

from riskplan.arrays import Array
from riskplan.belief.system.base import SystemBelief


def by_urgency(belief: SystemBelief, urgency: Array | None = None) -> Array:
    """(episodes, parts): the parts, the most urgent first, whatever their order in the case.

    A policy's own `urgency` decides. Then come the expected cost of having failed by the next period,
    the probability of that, and the problem's `precedence`.
    """
    problem = belief.problem
    # Single precision keeps like parts tied, however their sums were rounded.
    failing = belief.failure_probability(1).astype(np.float32)
    keys = [-failing, -failing * problem.consequence.astype(np.float32)]
    if urgency is not None:
        keys.append(-np.broadcast_to(urgency, failing.shape).astype(np.float32))
    return problem.precedence[np.lexsort([key[:, problem.precedence] for key in keys])]
