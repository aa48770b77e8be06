"""Which part is served first when the limits on work leave no room for all."""

import numpy as np

from riskplan.arrays import Array
from riskplan.belief.system.base import SystemBelief


def by_urgency(belief: SystemBelief, urgency: Array | None = None) -> Array:
    """(episodes, parts): the parts, the most urgent first, whatever their order in the case.

    A policy's own `urgency` decides. Then come the expected cost of having failed by the next period,
    the probability of that, its consequence, and the name.
    """
    problem = belief.problem
    # Single precision keeps like parts tied, however their sums were rounded.
    failing = belief.failure_probability(1).astype(np.float32)
    consequence = np.broadcast_to(problem.consequence.astype(np.float32), failing.shape)
    keys = [-consequence, -failing, -failing * consequence]
    if urgency is not None:
        keys.append(-np.broadcast_to(urgency, failing.shape).astype(np.float32))
    return problem.name_order[np.lexsort([key[:, problem.name_order] for key in keys])]
