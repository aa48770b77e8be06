"""Rounds of point-based backups. After each, `vectors` is a policy that costs no more than `value`.

Proof. Every vector is the cost of a first action followed by vectors of the next slot's set. So if
acting on the cheapest vector costs at most min α·b from the next slot on, it does so from this one.
That needs sets that are closed, which is why a finite life is swept afresh in each round, and an
infinite one ends each round by evaluating a controller whose nodes lead only to each other.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from riskplan.arrays import Array, distinct_rows
from riskplan.chance import Stream, generator
from riskplan.planners.beliefs import dearness
from riskplan.planners.joint.ceiling.backup import Plans, best_plans, vectors_of
from riskplan.planners.joint.ceiling.contraction import Contraction
from riskplan.planners.joint.ceiling.points import Choose, Visits, explore
from riskplan.planners.joint.effort import Effort
from riskplan.planners.joint.model import Beliefs, JointModel, PartTables, rows_of
from riskplan.planners.joint.vectors import Vectors

_EPISODES_PER_POINT = 4
_LEAST_EPISODES = 64
_SLIPS = 0.15
_LED = 0.4  # The weight of the beliefs that a guide leads to.
# An infinite horizon is explored for so many times 1 / (1 − γ) steps.
_LIFETIMES = 4
_MOST_STEPS = 200
# Multiplications between two looks at the clock, and what a belief costs besides them.
_WORK_AT_ONCE = 3e8
_OVERHEAD_VECTORS = 64
# Nominal seconds.
_PER_MULTIPLICATION = 2e-10
_PER_CALL = 4e-4


class Ceiling(ABC):
    def __init__(self, model: JointModel, effort: Effort) -> None:
        self.model = model
        self.effort = effort
        self.context = effort.context
        self.rng = generator(effort.context.seed, Stream.TRAIN)
        self.vectors = self._idle()
        self.value = self.vectors[0].value(model.start)
        self._worst = float(np.abs(self.vectors[0].costs).max())
        self.visited = [Visits(model.start, np.ones(1))]
        self.beliefs_met = 1  # The most that any slot had to choose from in the last round.
        self._leads: list[Visits] = []
        self._work_per_vector = backup_work(model.parts)

    @abstractmethod
    def _idle(self) -> list[Vectors]:
        """The cost of never doing anything."""

    @abstractmethod
    def improve(self, points: int) -> None:
        """One round, at this many beliefs in each slot. It is dropped if time runs out."""

    def _keep_if_better(self, vectors: list[Vectors]) -> None:
        value = vectors[0].value(self.model.start)
        if value <= self.value:
            self.vectors = vectors
            self.value = value

    def follow(self, guide: Choose, points: int) -> None:
        """From now on, also back up where another policy goes.

        Backups alone can stall where only several changes together would pay.
        """
        self._leads = self._visits(guide, points)

    def _explore(self, vectors: list[Vectors], points: int) -> None:
        self.visited = self._visits(lambda slot, b: vectors[slot].actions[vectors[slot].cheapest(b)], points)
        for step, (own, led) in enumerate(zip(self.visited, self._leads, strict=False)):
            self.visited[step] = Visits.pooled([own, led], [1 - _LED, _LED])

    def _visits(self, choose: Choose, points: int) -> list[Visits]:
        model = self.model
        steps = min(math.ceil(_LIFETIMES * model.lifetime), _MOST_STEPS) if model.endless else model.slots
        episodes = max(
            int(_EPISODES_PER_POINT * points / (model.lifetime if model.endless else 1)), _LEAST_EPISODES
        )
        self.effort.count(_PER_CALL * steps * (2 + episodes / 200))
        dear = dearness(self._worst, self.value)
        return explore(model, choose, episodes, steps, _SLIPS, dear, self.rng, lambda: self.context.expired)

    def _plans(self, slot: int, beliefs: Beliefs, later: Array, until: float = math.inf) -> Plans:
        """The best plans at the first beliefs: all of them, or as many as there is time for."""
        contraction = Contraction(later, self.model.shape)
        work = self._work_per_vector * (len(later) + _OVERHEAD_VECTORS)
        step = max(1, int(_WORK_AT_ONCE / work))
        found = []
        for first in range(0, len(beliefs[0]), step):
            found.append(
                best_plans(self.model, slot, rows_of(beliefs, slice(first, first + step)), contraction)
            )
            self.effort.count(2 * _PER_CALL)
            if self.context.expired or self.context.elapsed > until:
                break
        self.effort.count(_PER_MULTIPLICATION * contraction.work)
        return Plans(
            np.concatenate([each.actions for each in found]),
            np.concatenate([each.following for each in found]),
        )

    def _backed_up(self, slot: int, plans: Plans, later: Array) -> Vectors:
        keys = np.column_stack([plans.actions, plans.following.reshape(len(plans.actions), -1)])
        first = np.sort(distinct_rows(keys)[0])
        distinct = Plans(plans.actions[first], plans.following[first])
        return Vectors(self._vectors_of(slot, distinct, later), distinct.actions)

    def _vectors_of(self, slot: int, plans: Plans, later: Array) -> Array:
        outcomes = self.model.outcomes[plans.actions].sum()
        calls = len(np.unique(plans.actions)) / 4
        self.effort.count(_PER_MULTIPLICATION * 15 * outcomes * self.model.states + _PER_CALL * calls)
        return vectors_of(self.model, slot, plans, later)

    def _idling(self) -> Plans:
        outcomes = [len(part.kernels[0]) for part in self.model.parts]
        return Plans(np.zeros(1, np.intp), np.zeros((1, *outcomes), np.intp))


def backup_work(parts: Sequence[PartTables]) -> float:
    """The most multiplications that one vector costs in the backup of one belief."""
    branches = np.cumprod([len(part.branches) for part in parts], dtype=float)
    remaining = np.cumprod([len(part.initial) for part in reversed(parts)], dtype=float)[::-1]
    return float(branches @ remaining)


class FiniteCeiling(Ceiling):
    # Beliefs of nearby periods are lent to a period, with a weight that falls by this for each period.
    _NEARBY = 3
    _LENT = 0.4
    # A sweep aims to end by this share of the budget.
    _PUNCTUAL = 0.97

    def _idle(self) -> list[Vectors]:
        vectors = [Vectors(self.model.final[None], np.zeros(1, np.intp))]
        for slot in reversed(range(self.model.slots)):
            vectors.append(self._backed_up(slot, self._idling(), vectors[-1].costs))
        return vectors[:0:-1]

    def improve(self, points: int) -> None:
        self._explore(self.vectors, points)
        self.beliefs_met = max(len(visits.weights) for visits in self.visited)
        swept: list[Vectors] = []
        later = self.model.final[None]
        for slot in reversed(range(self.model.slots)):
            if self.context.expired:
                return
            beliefs = self._points(slot, points)
            fresh = self._backed_up(slot, self._plans(slot, beliefs, later, self._due(slot)), later)
            swept.append(fresh.useful_at(beliefs))
            later = swept[-1].costs
        self._keep_if_better(swept[::-1])

    def _points(self, slot: int, count: int) -> Beliefs:
        if slot == 0:
            return self.model.start
        nearby = np.arange(max(0, slot - self._NEARBY), min(self.model.slots, slot + self._NEARBY + 1))
        pool = Visits.pooled([self.visited[each] for each in nearby], self._LENT ** np.abs(nearby - slot))
        return pool.sample(count, self.rng)

    def _due(self, slot: int) -> float:
        """When this slot has used its even share of the time that is left."""
        if self.context.budget is None:
            return math.inf
        now = self.context.elapsed
        return now + (self._PUNCTUAL * self.context.budget - now) / (slot + 1)


class EndlessCeiling(Ceiling):
    _SWEEPS = 2
    # A controller is evaluated until its cost is known to this share.
    _TOLERANCE = 3e-8
    _MOST_EVALUATIONS = 2000

    def __init__(self, model: JointModel, effort: Effort) -> None:
        super().__init__(model, effort)
        self._known = self.vectors[0]  # The best vectors so far, which need not be closed.

    def _idle(self) -> list[Vectors]:
        return [self._evaluated(self._idling(), np.zeros((1, self.model.states)))]

    def improve(self, points: int) -> None:
        beliefs = self._points(points)
        for _ in range(self._SWEEPS):
            if self.context.expired:
                return
            later = self._known.costs
            self._learn(self._backed_up(0, self._plans(0, beliefs, later), later), beliefs)
        # Each vector becomes a node, with the best plan at the likeliest belief that it serves.
        used, witnesses = np.unique(self._known.cheapest(beliefs), return_index=True)
        nodes = self._known.costs[used]
        plans = self._plans(0, rows_of(beliefs, witnesses), nodes)
        if len(plans.actions) == len(nodes):
            controller = self._evaluated(plans, nodes)
            self._keep_if_better([controller])
            self._learn(controller, beliefs)

    def _points(self, count: int) -> Beliefs:
        self._explore([self._known], count)
        shares = self.model.discount ** np.arange(len(self.visited)) + 1e-12
        pool = Visits.pooled(self.visited, shares)
        self.beliefs_met = len(pool.weights)
        sample = pool.sample(count, self.rng)
        return [np.concatenate(pair) for pair in zip(self.model.start, sample, strict=True)]

    def _learn(self, fresh: Vectors, beliefs: Beliefs) -> None:
        self._known = fresh.joined(self._known).useful_at(beliefs)

    def _evaluated(self, plans: Plans, costs: Array) -> Vectors:
        """Vectors at or above the cost of the controller whose node k follows plan k.

        With T one step of the controller and δ = max(Tα − α), the vectors β = Tα + γδ / (1 − γ) satisfy
        Tβ ≤ β (MacQueen's bound), whenever the iteration is stopped.
        """
        ahead = self.model.discount / (1 - self.model.discount)
        for _ in range(self._MOST_EVALUATIONS):
            stepped = self._vectors_of(0, plans, costs)
            change = stepped - costs
            costs = stepped
            if ahead * np.ptp(change) <= self._TOLERANCE * np.abs(costs).mean() or self.context.expired:
                break
        return Vectors(costs + ahead * change.max(), plans.actions)


def start_ceiling(model: JointModel, effort: Effort) -> Ceiling:
    return EndlessCeiling(model, effort) if model.endless else FiniteCeiling(model, effort)
