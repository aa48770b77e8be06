"""The value that inspecting some hot spots has for others (Straub & Faber, Eqs. 4 and 5).

Outcomes change the belief about the common factor, and the other hot spot then switches to the
plan that is best under the new belief. The paper takes that belief through an updated FDF; here
the FDF is reported, and the value comes from the exact posterior.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import stats

from riskplan.arrays import Array, normalised
from riskplan.baselines.generic.plans import expected_counts, life_chances, own_ledger, threshold_plans
from riskplan.belief.system.curves import record_curves
from riskplan.model.deterioration.factors import build_hot_spot
from riskplan.model.deterioration.hotspot import HotSpot
from riskplan.model.deterioration.sn import SnCalibrated
from riskplan.model.problems.system import SystemProblem

# Beliefs for which plans are made: the prior, weighted by these powers of the failure probability.
_TILTS = np.array([0, 1, 3, -0.3])
_SMALLEST = 1e-12


@dataclass(frozen=True, eq=False)
class Choice:
    """A hot spot's open plans, and the cost of each (plans, factor states)."""

    plans: Array
    costs: Array
    prior: Array

    @property
    def usual(self) -> int:
        return int(np.argmin(self.costs @ self.prior))

    def conditional_values(self, likelihood: Array) -> Array:
        """CVSI (Eq. 4) of each outcome, from P(outcome | factor state) of shape (outcomes, factor states)."""
        expected = normalised(likelihood * self.prior) @ self.costs.T
        return expected[:, self.usual] - expected.min(axis=1)

    def expected_value(self, likelihood: Array) -> float:
        """EVSI (Eq. 5)"""
        return float(likelihood @ self.prior @ self.conditional_values(likelihood))

    @property
    def perfect_value(self) -> float:
        """EVPI: the factor becomes known."""
        return self.expected_value(np.eye(len(self.prior)))


def indication_chance(hot_spot: HotSpot, period: int) -> Array:
    """P(a first inspection finds something | factor state)"""
    nothing_found, _ = record_curves(hot_spot, False, np.array([[period]]), np.zeros((1, 1), np.int64))
    return np.clip(1 - nothing_found[0], 0, 1)


def indications(chance: Array, count: int) -> Array:
    """P(0, 1, … of `count` equal hot spots give an indication | factor state)"""
    return stats.binom.pmf(np.arange(count + 1)[:, None], count, chance)


class Valuation:
    """Each hot spot's open choices. Those of hot spots that are alike are worked out once."""

    def __init__(self, problem: SystemProblem) -> None:
        self.problem = problem
        self.prior = problem.factor_prior
        self.ledgers = [own_ledger(problem, component) for component in range(problem.components)]
        self.hot_spot = cache(self._hot_spot)
        self.catalogue = cache(self._catalogue)
        self.counts = cache(self._counts)

    def _hot_spot(self, kind: int, fdf: float | None) -> HotSpot:
        """That of a kind, at another FDF if one is given."""
        part = self.problem.kinds[kind]
        if fdf is None or not isinstance(part.law, SnCalibrated):
            return part.hot_spot
        return build_hot_spot(part.law.with_fdf(fdf), part.technique, part.factors, part.periods, part.years)

    def failing(self, kind: int) -> Array:
        """P(an uninspected hot spot fails within the horizon | factor state)"""
        never = np.zeros((1, self.problem.horizon), bool)
        _, failures = life_chances(self.problem.kinds[kind].hot_spot, never)
        return failures[0].sum(axis=1)

    def _catalogue(self, kind: int) -> Array:
        """The threshold plans under the prior, and under beliefs that the factor is low or high."""
        problem = self.problem
        hot_spot = problem.kinds[kind].hot_spot
        failing = self.failing(kind)
        beliefs = normalised(self.prior * (failing / (failing.max() or 1) + _SMALLEST) ** _TILTS[:, None])
        plans = [
            threshold_plans(hot_spot, each, problem.horizon, problem.periods_per_year) for each in beliefs
        ]
        return np.unique(np.vstack(plans), axis=0)

    def _counts(self, kind: int, past: bytes) -> tuple[Array, Array]:
        """The plans that go on from these past inspections, with or without one at once, and their events."""
        hot_spot = self.problem.kinds[kind].hot_spot
        done = np.frombuffer(past, bool)
        plans = np.tile(self.catalogue(kind), (2, 1))
        plans[:, : len(done)] = done
        plans[: len(plans) // 2, len(done)] = True
        plans = np.unique(plans, axis=0)
        first = life_chances(hot_spot, plans)
        later = first
        if self.problem.system.factors.after_repair == "cut":
            later = life_chances(hot_spot, plans, renewed=True)
        return plans, expected_counts(plans, first, later).astype(np.float32)

    def choice(self, component: int, period: int) -> Choice:
        """What is still open in `period` to a hot spot that has followed its best plan until then."""
        past = b""
        if period > 1:
            start = self.choice(component, 1)
            past = start.plans[start.usual, : period - 1].tobytes()
        plans, counts = self.counts(int(self.problem.kind[component]), past)
        return Choice(plans, self.ledgers[component].total(counts), self.prior)

    def choices(self, components: Sequence[int], period: int) -> dict[int, Choice]:
        """Hot spots of one kind and at the same prices share one `Choice`."""
        known: dict[object, Choice] = {}
        choices = {}
        for component in components:
            likeness = (self.problem.kind[component], self.ledgers[component].prices.tobytes())
            if likeness not in known:
                known[likeness] = self.choice(component, period)
            choices[component] = known[likeness]
        return choices
