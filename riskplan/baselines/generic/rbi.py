"""Straub & Faber's procedure for systems, steps A to H of their section 8.

The case supplies the hot spots and their groups (A, B). The planner fetches the database (C) and
each hot spot's best plan at every FDF (D). The policy bundles inspections into campaigns (E), does
the weakest few first (F), updates all FDFs (G) and so moves to other plans (H).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from riskplan.arrays import Array
from riskplan.baselines.campaign.marking import highest
from riskplan.baselines.generic.database import GenericDatabase
from riskplan.baselines.generic.plans import cheapest_within, own_ledger
from riskplan.baselines.scales import price_ratios
from riskplan.belief.system.fdf import design_factors, updated_fdfs
from riskplan.envs.situation import SystemSituation
from riskplan.evaluation.acceptance import has_limits, worst_year
from riskplan.evaluation.planning import Context, Plan, fits_system, planner
from riskplan.evaluation.tuning import (
    Axis,
    Parameters,
    Scale,
    SimulatedScorer,
    Space,
    are_fixed,
    listed_values,
    tune,
)
from riskplan.model.case.spec import Count, Natural, Probability
from riskplan.model.deterioration.sn import SnCalibrated
from riskplan.model.problem import Problem
from riskplan.model.problems.system import INSPECT, REPAIR, SystemProblem

NODES_PER_DOUBLING = 3
_LARGEST_CAMPAIGN = 10  # In numbers of hot spots. So large a campaign makes its price count for nothing.
_COARSER_GRIDS = ((2, 4), (1, 4), (1, 2))  # Nodes per doubling, and reach.
_SECONDS_PER_NODE = 0.12
_SHARE_FOR_DATABASES = 0.7
_ENTRIES_AT_A_TIME = 2**17
_REACH = 8  # Updating may move an FDF by this factor; beyond it, the last plan holds.


@dataclass(frozen=True, eq=False)
class GenericPolicy:
    """`planned[component, k, age]` counts the inspections planned up to that age at the FDF `fdfs[k]`."""

    planned: Array
    fdfs: Array
    lead: int
    sample: int

    portable = True

    def act(self, situation: SystemSituation) -> Array:
        problem = situation.problem
        actions = np.zeros(situation.last_outcome.shape, np.int8)
        if situation.period == problem.horizon:
            return actions  # No risk is left for work to lower.
        fdfs = _fdfs(situation)
        repairs = situation.last_outcome > 0
        chosen = self._campaign(situation, fdfs, situation.allows(INSPECT) & ~repairs)
        if not situation.round[0] and self.sample < problem.components:
            for group in range(problem.groups):
                own = np.flatnonzero(problem.wiring.group == group)
                weakness = np.where(chosen[:, own], -fdfs[:, own], -np.inf)
                counts = np.where(chosen[:, own].any(axis=1), self.sample, 0)
                chosen[:, own] &= highest(weakness, counts, np.argsort(problem.name_rank[own]))
        actions[chosen] = INSPECT
        actions[repairs] = REPAIR
        if problem.rules.limited:
            # Repairs go first, and then the lowest FDFs. An inspection that is left out stays due.
            return situation.affordable(actions, np.where(repairs, np.inf, -fdfs))
        return actions

    def _campaign(self, situation: SystemSituation, fdfs: Array, possible: Array) -> Array:
        """If any inspection is due, or a campaign is under way: all that fall due within `lead` periods."""
        problem = situation.problem
        ages = situation.belief.ages
        nearest = np.searchsorted(np.sqrt(self.fdfs[1:] * self.fdfs[:-1]), fdfs)

        def planned_by(age: Array) -> Array:
            return self.planned[np.arange(problem.components), nearest, np.minimum(age, problem.horizon)]

        age_at_last = ages - (situation.period - situation.last_inspection)
        # An inspection that was brought forward also settles the one that it anticipated.
        settled = planned_by(np.where(age_at_last > 0, age_at_last + self.lead, 0))
        possible = possible & (ages > 0)
        due = possible & (planned_by(ages) > settled)
        soon = possible & (planned_by(ages + self.lead) > settled)
        return soon & (due.any(axis=1) | (situation.round > 0))[:, None]


def _fdfs(situation: SystemSituation) -> Array:
    """The updated FDFs, for a few episodes at a time, so that the work stays in the processor's cache."""
    problem = situation.problem
    pieces = math.ceil(len(situation) * problem.components * len(problem.factor_prior) / _ENTRIES_AT_A_TIME)
    if pieces == 1:
        return updated_fdfs(situation.belief)
    rows = np.array_split(np.arange(len(situation)), min(pieces, len(situation)))
    return np.concatenate([updated_fdfs(situation.belief.select(each)) for each in rows])


def fits_generic(problem: Problem) -> str | None:
    if not isinstance(problem, SystemProblem):
        return fits_system(problem)
    if not all(isinstance(kind.law, SnCalibrated) for kind in problem.kinds) or problem.system.tables:
        return "it needs hot spots with an FDF, under the law 'sn-calibrated'; try campaign"
    if problem.single_step or problem.annual:
        return "it needs staged timing and a structure without an annual load; try campaign"
    if not problem.plain:
        return (
            "it needs hot spots of one age, each with one technique and one perfect repair, "
            "and no monitor or costs of condition; try campaign"
        )
    return None


def default_fdfs(
    problem: SystemProblem, per_doubling: int = NODES_PER_DOUBLING, reach: int = _REACH
) -> Array:
    """A grid that covers the system's hot spots, and as far as updating is followed."""
    doublings = np.log2(design_factors(problem))
    low = math.floor(doublings.min() - math.log2(reach))
    high = math.ceil(doublings.max() + math.log2(reach))
    return 2.0 ** np.linspace(low, high, (high - low) * per_doubling + 1)


def _affordable_fdfs(problem: SystemProblem, budget: float | None, databases: int) -> Array:
    """Building a database cannot be cut short, so a short budget gets a coarser one."""
    for per_doubling, reach in ((NODES_PER_DOUBLING, _REACH), *_COARSER_GRIDS):
        fdfs = default_fdfs(problem, per_doubling, reach)
        if budget is None or databases * len(fdfs) * _SECONDS_PER_NODE <= _SHARE_FOR_DATABASES * budget:
            break
    return fdfs


def generic_space(problem: SystemProblem, given: Parameters) -> Space:
    count = problem.components
    whole, *parts = problem.rate_limits
    # A hot spot's share of the limits; without any, the rate at which inspections begin to pay.
    rate = min(whole / count, *parts) if has_limits(problem) else price_ratios(problem).inspection / 10
    axes: dict[str, Axis] = {
        "threshold": Scale(rate / 2, 20 * rate, 0, 1, default=None, optional=True),
        "campaign_size": Scale(1, count, 1, _LARGEST_CAMPAIGN * count, default=count, whole=True),
        "lead": Scale(0, max(problem.horizon // 4, 1), 0, problem.horizon, default=1, whole=True, shift=1),
        "sample": Scale.whole_numbers(1, count, default=count),
    }
    listed = listed_values(problem, "generic-rbi", given)
    # The threshold is the one option, and a limit on the failure rate calls for it.
    as_given = not has_limits(problem) and are_fixed(("campaign_size", "lead", "sample"), listed)
    few: Parameters = {"campaign_size": max(count // 4, 1), "sample": max(count // problem.groups // 4, 1)}
    starts: list[Parameters] = [few, {}, few | {"threshold": float(f"{3 * rate:.2g}")}]
    return Space(axes, listed, held=("threshold",) if as_given else (), starts=starts)


def generic_policies(problem: SystemProblem, context: Context) -> Callable[[Parameters], GenericPolicy]:
    """Fetches the database, and returns what makes a policy from parameters."""
    count = problem.components
    subjects = {}  # Hot spots that differ only in their FDF share a database.
    keys = []
    for kind in problem.kinds:
        assert isinstance(kind.law, SnCalibrated)
        subject = (kind.law, kind.technique, problem.horizon, problem.periods_per_year)
        keys.append(str(GenericDatabase.subject(*subject, ["fdf"])))
        subjects[keys[-1]] = subject
    fdfs = _affordable_fdfs(problem, context.budget, len(subjects))
    tables: dict[str, tuple[Array, Array]] = {}
    for key, subject in subjects.items():
        context.report(0, "building the generic database")
        database = GenericDatabase.build(*subject, {"fdf": fdfs.tolist()})
        tables[key] = database.plans, np.array([database.counts({"fdf": fdf}) for fdf in fdfs])

    @cache
    def planned(size: int, bound: float | None) -> Array:
        found: dict[object, Array] = {}
        rows = []
        for component in range(count):
            key = keys[problem.kind[component]]
            ledger = own_ledger(problem, component, size)
            importance = problem.importance[component]
            if (alike := (key, ledger.prices.tobytes())) not in found:
                plans, counts = tables[key]
                costs = ledger.total(counts)
                rates = worst_year(problem, counts[..., -1]) * importance
                best = [cheapest_within(*each, bound) for each in zip(costs, rates, strict=True)]
                found[alike] = np.pad(plans[best].cumsum(axis=1, dtype=np.int16), ((0, 0), (1, 0)))
            rows.append(found[alike])
        return np.array(rows)

    def make(chosen: Parameters) -> GenericPolicy:
        return GenericPolicy(
            planned(chosen["campaign_size"], chosen["threshold"]), fdfs, chosen["lead"], chosen["sample"]
        )

    return make


@planner(fits_generic, heuristic=True)
def generic_rbi(
    problem: SystemProblem,
    context: Context,
    *,
    threshold: Probability | None = None,
    campaign_size: Count | None = None,
    lead: Natural | None = None,
    sample: Count | None = None,
) -> Plan:
    """`threshold` bounds each hot spot's part of the annual failure rate."""
    given = {"threshold": threshold, "campaign_size": campaign_size, "lead": lead, "sample": sample}
    make = generic_policies(problem, context)
    space = generic_space(problem, given)
    return tune(space, make, SimulatedScorer(problem, context, len(space.open)), context)
