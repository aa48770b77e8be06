"""Less noise for a belief of histories: tilted common factors, and measures of luck that average zero."""

import numpy as np

from riskplan.arrays import Array, normalised
from riskplan.belief.system.hierarchical import HistoryBelief
from riskplan.model.system.work import Work

# The first columns of an episode's luck. Those for the factors follow.
DETECTIONS, DANGER, EARLY_DETECTIONS = range(3)
_POWERS = np.array([0.5, 1, 2, 4])
_SOON = 8  # As a part of the life.


def tilted_prior(belief: HistoryBelief) -> Array:
    """Half the prior of the factors, and half their posterior given an early or a late failure."""
    problem = belief.problem
    ages = (max(1, problem.horizon // _SOON), problem.horizon)
    failing = np.array([belief.new_part_failure(age) for age in ages])
    return problem.factor_prior / 2 + normalised(problem.factor_prior * failing).mean(axis=0) / 2


def starting_luck(belief: HistoryBelief, factor: Array) -> Array:
    """Zeros for the outcomes to come, and how dangerous the factor states (episodes, groups) are."""
    to_come = np.zeros((len(factor), 3))
    if len(belief.problem.factor_prior) == 1:
        return to_come
    first = belief.select(np.zeros(1, np.intp))
    failing = belief.histories.failed[first.nodes_ahead(belief.problem.horizon)[0]].mean(axis=0)
    price = belief.problem.ledger.prices[0].max()  # All control variates are in units of cost.
    scores = price * (failing / max(failing.max(), 1e-300))[:, None] ** _POWERS
    return np.hstack([to_come, (scores[factor] - first.weights[0] @ scores).sum(axis=1)])


def add_surprises(
    luck: Array,
    belief: HistoryBelief,
    looks: Work,
    before: Array,
    outcomes: Array,
    factor: Array,
    periods: Array,
) -> None:
    """For inspections that left the nodes `before`, two things that average zero given the true factors:
    the detection less its chance, and the change in the chance of failing soon. Both count at the price
    of a repair."""
    problem, store = belief.problem, belief.histories
    rows, parts, techniques = looks
    own_factor = factor[rows, problem.wiring.group[parts]]
    price = problem.ledger.price(periods[rows], problem.item(problem.rules.first_repair, parts))

    def likelihood(nodes: Array) -> Array:
        return store.likelihood[store.record[nodes], own_factor]

    clean = store.after(before, problem.equipment.first_column[problem.kind[parts], techniques])
    detection = likelihood(clean) / likelihood(before) - (outcomes == 0)
    ahead = np.minimum(problem.horizon // _SOON + 1, problem.horizon - store.age[before])
    after = belief.nodes[rows, parts]
    danger = store.failed[after + ahead, own_factor] - store.failed[before + ahead, own_factor]
    detections = np.bincount(rows, detection * price, len(luck))
    luck[:, DETECTIONS] += detections
    luck[:, DANGER] += np.bincount(rows, danger * price, len(luck))
    luck[:, EARLY_DETECTIONS] += detections * (1 - periods / problem.horizon)
