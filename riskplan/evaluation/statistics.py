"""What an evaluation reports, and how far to trust it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from riskplan.arrays import Array
from riskplan.evaluation.acceptance import Acceptance, by_year, judged
from riskplan.evaluation.tally import BLOCKS, Tally
from riskplan.model.problem import Problem

Z_95 = float(special.ndtri(0.975))
_CERTAINLY_FALLEN = 1e-9


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A policy's expected discounted cost."""

    cost: float
    stderr: float
    exact: bool
    episodes: int
    breakdown: dict[str, float]
    by_period: dict[str, Array]  # The expected count of each kind of event.
    annual_failure_rate: float  # In the worst year; NaN for a problem without failures.
    acceptance: Acceptance | None  # None if the case sets no limit.
    # β = −Φ⁻¹(P(failure in the period | standing at its start)). NaN where that has no meaning.
    reliability_index: Array
    errors: Array | None = None  # Each block's part of the error, which pairs two evaluations.
    # Whether the sample shows nothing of its own error, as every life cost the same although a hidden
    # state was charged. A dear event may then be too rare to have been drawn.
    uninformative: bool = False

    @classmethod
    def of_counts(cls, problem: Problem, counts: Array) -> "Evaluation":
        """From the exact expected counts (periods, items) of the ledger's items."""
        breakdown = problem.ledger.breakdown(counts)
        by_period = _by_period(problem, counts)
        rates = _yearly_rates(problem, by_period)[:, None]
        return cls(
            cost=sum(breakdown.values()),
            stderr=0.0,
            exact=True,
            episodes=0,
            breakdown=breakdown,
            by_period=by_period,
            annual_failure_rate=float(rates.max()),
            acceptance=judged(problem, rates, np.zeros_like(rates)),
            reliability_index=_reliability_index(problem, by_period, np.ones(problem.horizon)),
        )

    @classmethod
    def of_tally(cls, problem: Problem, tally: Tally, sampled: bool = False) -> "Evaluation":
        by_category, stderr, errors = tally.estimate()
        breakdown = dict(zip(problem.ledger.names, by_category.tolist(), strict=True))
        by_period = _by_period(problem, tally.counts / tally.weight)
        rates, rate_stderrs = tally.rates()
        if sampled:
            # Counted failures may be too few to show their own scatter. At the limit it would be this.
            limits = problem.rate_limits[: rates.shape[1]]
            rate_stderrs = np.maximum(rate_stderrs, np.sqrt(np.nan_to_num(limits, posinf=0) / tally.episodes))
        return cls(
            cost=sum(breakdown.values()),
            stderr=stderr,
            exact=False,
            episodes=tally.episodes,
            breakdown=breakdown,
            by_period=by_period,
            annual_failure_rate=float(_yearly_rates(problem, by_period).max()),
            acceptance=judged(problem, rates, rate_stderrs),
            reliability_index=_reliability_index(problem, by_period, 1 - tally.fallen / tally.weight),
            errors=errors,
            uninformative=tally.lacks_variation and (sampled or not problem.has_belief),
        )

    @property
    def acceptable(self) -> bool | None:
        """None if there is no limit, or if it is too close to tell."""
        if self.acceptance is None or self.acceptance.verdict == "too close to tell":
            return None
        return self.acceptance.verdict == "met"

    @property
    def excess(self) -> float:
        """The worst failure rate as a multiple of its limit, part limits included. 0 without limits."""
        return self.acceptance.rate / self.acceptance.limit if self.acceptance else 0.0

    @property
    def excess_stderr(self) -> float:
        return self.acceptance.stderr / self.acceptance.limit if self.acceptance else 0.0


def _by_period(problem: Problem, counts: Array) -> dict[str, Array]:
    return dict(zip(problem.ledger.names, problem.ledger.by_category(counts).T, strict=True))


def _yearly_rates(problem: Problem, by_period: dict[str, Array]) -> Array:
    return by_year(problem, by_period["failure"]) if problem.risk_measure else np.array([np.nan])


def _reliability_index(problem: Problem, by_period: dict[str, Array], standing: Array) -> Array:
    if problem.risk_measure != "probability":
        return np.full(problem.horizon, np.nan)
    hazard = by_period["failure"] / np.where(standing > _CERTAINLY_FALLEN, standing, np.nan)
    return -special.ndtri(np.clip(hazard, 0, 1))


def paired_stderr(first: Evaluation, second: Evaluation, factor: float = 1.0) -> float:
    """The standard error of first − factor × second, evaluated on the same random numbers.

    One may have gone on for more episodes than the other.
    """
    if first.errors is None or second.errors is None:
        return float(np.hypot(first.stderr, factor * second.stderr))
    blocks = min(first.episodes, second.episodes, BLOCKS)
    return float(np.sqrt(((first.errors - factor * second.errors) ** 2).sum() * blocks / max(blocks - 1, 1)))


def saving(result: Evaluation, base: Evaluation) -> tuple[float, float]:
    """1 − result / base, and its standard error by the delta method, in which both costs are uncertain."""
    ratio = result.cost / base.cost
    return 1 - ratio, paired_stderr(result, base, ratio) / abs(base.cost)
