"""The point-based backup that every solver shares (Pineau, Gordon & Thrun, 2003), and its policy.

The optimal cost to go is concave in the belief. A set of vectors, each the cost of some conditional
plan, bounds it from above: V(b) ≤ min α·b. The best plan at b that goes on with known ones costs

    α = c_a + γ Σ_o K_ao α_o,  where α_o minimises b K_ao α and the move a minimises b·α.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Array, distinct_rows
from riskplan.envs.situation import ComponentSituation
from riskplan.planners.point_based.blind import blind_plans
from riskplan.planners.point_based.clock import Expired, check, never
from riskplan.planners.point_based.slots import Slots
from riskplan.planners.point_based.vectors import Plans, lowest

_WORTH_DEDUPLICATING = 4096  # Numbers in the vectors of one move.


@dataclass(frozen=True, eq=False)
class VectorPolicy:
    """Takes the action of the cheapest vector. Slot k owns the rows from `starts[k]` to `starts[k + 1]`."""

    vectors: Array
    actions: Array
    starts: Array

    memory = "belief"

    @classmethod
    def of(cls, slots: Slots, plans: Sequence[Plans]) -> "VectorPolicy":
        decisions = [slot for slot in range(slots.count) if slots.is_decision(slot)]
        sizes = [len(plans[slot]) if slots.is_decision(slot) else 0 for slot in range(slots.count)]
        vectors = np.concatenate([plans[slot].vectors for slot in decisions])
        actions = np.concatenate([slots.actions(slot)[plans[slot].choices] for slot in decisions])
        return cls(vectors, actions, np.cumsum([0, *sizes]))

    def act(self, situation: ComponentSituation) -> Array:
        # The vectors of an infinite horizon cover one cycle of periods, which then repeats.
        slot = ((situation.period - 1) * len(situation.problem.stages) + situation.stage) % (
            len(self.starts) - 1
        )
        own = slice(self.starts[slot], self.starts[slot + 1])
        table, index = situation.beliefs.shared()
        return self.actions[own][lowest(table, self.vectors[own])][index]


class ValueFunction:
    """The known plans of every slot. Steps raise OutOfTime once `expired`, and then change nothing."""

    def __init__(self, slots: Slots, expired: Expired = never) -> None:
        self.slots = slots
        self.expired = expired
        self.plans = blind_plans(slots, expired)
        self.worst = float(np.abs(self.plans[0].vectors[0]).max())  # Doing nothing, from the worst state.

    def value(self, slot: int, points: Array) -> Array:
        plans = self.plans[slot]
        return np.einsum("ps,ps->p", points, plans.vectors[plans.cheapest(points, self.expired)])

    def greedy(self, slot: int, points: Array) -> Array:
        """The choice with which the cheapest plan at each point begins."""
        plans = self.plans[slot]
        return plans.choices[plans.cheapest(points, self.expired)]

    @property
    def ceiling(self) -> float:
        """The cost of the best plan from the initial belief: a proven upper bound on the optimum."""
        return float((self.plans[0].vectors @ self.slots.problem.initial).min())

    def backup(self, slot: int, points: Array) -> Plans:
        """The best plans at the points."""
        choices = self.slots.choices(slot)
        values = np.empty((len(choices), len(points)))
        picks = []
        for index, choice in enumerate(choices):
            ahead, picked = choice.outcomes.choose(points, self.plans[choice.target], self.expired)
            values[index] = points @ choice.costs + choice.discount * ahead
            picks.append(picked)
        best = values.argmin(axis=0)
        winners = np.flatnonzero(np.bincount(best)).tolist()
        return Plans.joined(*(self._plans(slot, index, picks[index][best == index]) for index in winners))

    def quick_backup(self, slot: int, points: Array) -> Plans:
        """As `backup`, but each point keeps its present move, as in modified policy iteration."""
        present = self.greedy(slot, points)
        found = []
        for index in np.flatnonzero(np.bincount(present)).tolist():
            choice = self.slots.choices(slot)[index]
            _, picks = choice.outcomes.choose(
                points[present == index], self.plans[choice.target], self.expired
            )
            found.append(self._plans(slot, index, picks))
        return Plans.joined(*found)

    def _plans(self, slot: int, index: int, picks: Array) -> Plans:
        """The plans that take choice `index` and then, by outcome, the plans in a row of `picks`."""
        check(self.expired)
        choice = self.slots.choices(slot)[index]
        if len(picks) * self.slots.problem.states > _WORTH_DEDUPLICATING:
            picks = picks[distinct_rows(picks)[0]]
        vectors = choice.costs + choice.discount * choice.outcomes.combine(self.plans[choice.target], picks)
        return Plans(vectors, np.full(len(vectors), index))

    def keep_best(self, slot: int, found: Plans, points: Array) -> None:
        """Keep the plans, old or new, that are best at some point. So no point's value ever rises."""
        self.plans[slot] = Plans.joined(found, self.plans[slot]).best_somewhere(points, self.expired)

    def policy(self) -> VectorPolicy:
        return VectorPolicy.of(self.slots, self.plans)
