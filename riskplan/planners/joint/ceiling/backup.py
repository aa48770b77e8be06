"""The point-based backup in factors.

A plan is a joint action a and, for each joint outcome o, a vector to go on with. Its own vector is
α(s) = cost(s, a) + γ Σ_o Σ_s′ Π_i P_i(o_i, s′_i | s_i, a_i) α_o(s′), the exact cost of following it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Array, normalised
from riskplan.planners.joint.ceiling.contraction import Contraction
from riskplan.planners.joint.model import Beliefs, JointModel, PartTables, each_along_axes

# Outcomes that a belief rules out still need a sensible vector, since other beliefs use its plan.
_DOUBT = 1e-18
_ENTRIES_AT_ONCE = 2**18


@dataclass(frozen=True, eq=False)
class Plans:
    actions: Array  # (plans,): joint actions
    following: Array  # (plans, outcomes of part 1, …): the vector after each joint outcome


def best_plans(model: JointModel, slot: int, beliefs: Beliefs, later: Contraction) -> Plans:
    """At each belief, the best plan that goes on with one of the `later` vectors."""
    successors, chances = zip(*map(_distinct_successors, model.parts, beliefs), strict=True)
    to_go = each_along_axes(later.least(successors), chances)
    actions = (model.action_costs(slot, beliefs) + model.discount * to_go).argmin(axis=1)
    asked = model.part_actions[actions].T
    return Plans(actions, later.cheapest(list(map(_after_each_outcome, model.parts, beliefs, asked))))


def _distinct_successors(part: PartTables, beliefs: Array) -> tuple[Array, Array]:
    """Successors (beliefs, distinct, states), and their chances (beliefs, actions, distinct).

    Branches often end alike: a failure that is seen leaves the same belief after any action.
    """
    joint = part.successors(beliefs)
    chances = joint.sum(axis=2)
    successors = normalised(joint).astype(np.float32)
    marks = successors @ np.sqrt(np.arange(2.0, 2 + successors.shape[2]))
    first = (marks[:, :, None] == marks[:, None, :]).argmax(axis=2)
    is_new = (first == np.arange(first.shape[1])) & (chances > 0)
    places = np.cumsum(is_new, axis=1) - 1
    distinct = np.zeros((len(beliefs), places.max() + 1, successors.shape[2]), np.float32)
    distinct[np.nonzero(is_new)[0], places[is_new]] = successors[is_new]
    leads_to = np.take_along_axis(places, first, axis=1)[:, :, None] == np.arange(distinct.shape[1])
    return distinct, (part.taken_by @ (leads_to * chances[:, :, None])).astype(np.float32)


def _after_each_outcome(part: PartTables, beliefs: Array, actions: Array) -> Array:
    """(beliefs, outcomes, states), with zeros where an action has fewer outcomes than another."""
    successors = np.zeros((len(beliefs), max(map(len, part.kernels)), beliefs.shape[1]))
    for action, kernel in enumerate(part.kernels):
        rows = actions == action
        successors[rows, : len(kernel)] = ((beliefs[rows] + _DOUBT) @ kernel).swapaxes(0, 1)
    return normalised(successors)


def vectors_of(model: JointModel, slot: int, plans: Plans, later: Array) -> Array:
    """(plans, joint states): the cost of each plan, in double precision."""
    vectors = np.empty((len(plans.actions), model.states))
    for action, kernels, rows in _alike(model, plans.actions):
        following = plans.following[rows][(slice(None), *(slice(len(kernel)) for kernel in kernels))]
        # With the outcomes' axes reversed, each part's outcome lies beside its state when its turn comes.
        values = later[following.transpose(0, *range(len(kernels), 0, -1))]
        for kernel in kernels:
            outcomes, states, _ = kernel.shape
            paired = values.reshape(-1, outcomes * states, model.states // states)
            values = paired.swapaxes(1, 2) @ kernel.swapaxes(1, 2).reshape(-1, states)
        vectors[rows] = model.costs(slot, action) + model.discount * values.reshape(len(rows), -1)
    return vectors


def _alike(model: JointModel, actions: Array) -> Iterator[tuple[int, list[Array], Array]]:
    """Batches of plans that begin with the same joint action, with that action's kernels."""
    for action in np.unique(actions).tolist():
        kernels = [
            part.kernels[own] for part, own in zip(model.parts, model.part_actions[action], strict=True)
        ]
        rows = np.flatnonzero(actions == action)
        step = max(1, _ENTRIES_AT_ONCE // (model.states * int(np.prod([len(each) for each in kernels]))))
        for first in range(0, len(rows), step):
            yield action, kernels, rows[first : first + step]
