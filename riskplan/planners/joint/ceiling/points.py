"""Where to back up: the beliefs that the present policy meets, and those one slip away from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Array, distinct_rows, draw, normalised
from riskplan.planners.beliefs import magnified
from riskplan.planners.joint.model import Beliefs, JointModel, rows_of

Choose = Callable[[int, Beliefs], Array]  # From a slot and beliefs to joint actions.

# Beliefs that agree to this many decimals need only one backup.
_DECIMALS = 4


@dataclass(frozen=True, eq=False)
class Visits:
    beliefs: Beliefs
    weights: Array
    dearness: float = 0.0

    @classmethod
    def pooled(cls, visits: Sequence["Visits"], shares: Sequence[float] | Array) -> "Visits":
        beliefs = [np.concatenate(each) for each in zip(*(visit.beliefs for visit in visits), strict=True)]
        weights = np.concatenate([visit.weights * share for visit, share in zip(visits, shares, strict=True)])
        dearness = max(visit.dearness for visit in visits)
        first, inverse = _alike(beliefs, dearness)
        return cls(rows_of(beliefs, first), np.bincount(inverse, weights), dearness)

    def sample(self, count: int, rng: np.random.Generator) -> Beliefs:
        """Up to `count` beliefs without replacement, by weight, so that the likelier come first."""
        order = np.argsort(rng.exponential(size=len(self.weights)) / self.weights)
        return rows_of(self.beliefs, order[:count])


def _alike(beliefs: Beliefs, dearness: float) -> tuple[Array, Array]:
    # The root keeps small chances of failure apart.
    return distinct_rows(np.sqrt(magnified(np.hstack(beliefs), dearness)).round(_DECIMALS))


def explore(
    model: JointModel,
    choose: Choose,
    episodes: int,
    steps: int,
    slips: float,
    dearness: float,
    rng: np.random.Generator,
    expired: Callable[[], bool],
) -> list[Visits]:
    """The beliefs of each step. In a share `slips` of the decisions, one part gets a random action."""
    beliefs: Beliefs = [np.repeat(start, episodes, axis=0) for start in model.start]
    visited: list[Visits] = []
    for step in range(steps):
        if visited and expired():
            break
        slot = 0 if model.endless else step
        first, inverse = _alike(beliefs, dearness)
        visited.append(Visits(rows_of(beliefs, first), np.bincount(inverse) / episodes, dearness))
        actions = choose(slot, visited[-1].beliefs)[inverse]
        beliefs = _advanced(model, beliefs, _slipped(model, slot, actions, slips, rng), dearness, rng)
    return visited


def _slipped(model: JointModel, slot: int, actions: Array, slips: float, rng: np.random.Generator) -> Array:
    asked = model.part_actions[actions]
    rows = np.flatnonzero(rng.random(len(actions)) < slips)
    parts = rng.integers(len(model.parts), size=len(rows))
    asked[rows, parts] = rng.integers(np.array(model.action_shape)[parts])
    slipped = np.ravel_multi_index(tuple(asked.T), model.action_shape)
    return np.where(np.isfinite(model.work[slot, slipped]), slipped, actions)


def _advanced(
    model: JointModel, beliefs: Beliefs, actions: Array, dearness: float, rng: np.random.Generator
) -> Beliefs:
    # A third of the episodes meet rare outcomes.
    some = dearness * (np.arange(len(actions)) % 3 == 0)[:, None]
    following = []
    for part, belief, own in zip(model.parts, beliefs, model.part_actions[actions].T, strict=True):
        chances = (belief @ part.branches.sum(axis=2).T) * part.taken_by[own]
        branch = draw(magnified(chances, some), rng.random(len(belief)))
        following.append(normalised((belief[:, None] @ part.branches[branch])[:, 0]))
    return following
