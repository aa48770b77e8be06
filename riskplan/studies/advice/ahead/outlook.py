"""Reliability and spending by year under the chosen plan, beside doing nothing."""

import numpy as np
from scipy import special

from riskplan.arrays import Array
from riskplan.belief.continuous.estimate import NEGLIGIBLE, Estimate
from riskplan.evaluation.acceptance import VERDICT_STDERRS
from riskplan.studies.advice.ahead.choice import Choice
from riskplan.studies.advice.ahead.futures import by_year, whole_risk, year_starts
from riskplan.studies.advice.past.condition import Condition, agree
from riskplan.studies.advice.past.history import History
from riskplan.studies.advice.result import Rates, Reliability, Spending
from riskplan.studies.advice.years import Years

_CERTAINLY_FAILED = 1e-6  # A chance of standing below this leaves nothing to condition on.
_HIGH_SHARE = 0.9
_NEARLY_ALL = 0.99


def reliability_years(history: History, condition: Condition) -> list[int]:
    problem = history.asset.problem
    completed = (history.belief.elapsed + year_starts(history, condition)) // problem.periods_per_year
    return [Years(problem.case).of_life_year(int(each)) for each in completed]


def reliability(history: History, condition: Condition, choice: Choice) -> list[Reliability]:
    """The whole, and then each part of a system."""
    asset = history.asset
    problem = asset.problem
    future = choice.future
    names = (problem.name, *problem.part_names)
    is_count = np.zeros(len(names), bool)
    is_count[0] = problem.risk_measure == "expected losses"

    def idle_rates(failed: Array, whole: Array) -> Array:
        return _idle_rates(history, condition, failed, whole)[:, : len(names)]

    versions = zip(condition.failed.versions, condition.whole.versions, strict=True)
    idle = Estimate(np.stack([idle_rates(*version) for version in versions]))
    doubtful = np.append(condition.doubtful.any(), condition.doubtful)[: len(names)]
    idle_trusted = idle.trusted & ~doubtful

    # After work on a part its rate is the finite model's, which is judged by how it does without work.
    agreeing = agree(idle.value, idle_rates(condition.model_failed, condition.model_whole)) & idle_trusted
    by_law = future.by_law >= _NEARLY_ALL
    sound = by_law & idle_trusted[:, -len(asset.parts) :]
    sound |= agreeing[:, -len(asset.parts) :] | asset.is_repair(choice.chosen.first)
    if problem.part_names:
        sound = np.column_stack([_is_whole_sound(sound, condition, future.rates, idle.value), sound])
    margin = VERDICT_STDERRS * future.stderrs
    precise = (margin <= np.log(2) * future.rates) | (future.rates + margin < NEGLIGIBLE)
    plan = _given_standing(future.rates, np.where(is_count, 1.0, future.standing))
    return [
        Reliability(
            name=name,
            measure="expected losses" if is_count[column] else "probability",
            limit=problem.rate_limits[column],
            plan=_rates(plan[:, column], (sound & precise)[:, column], is_count[column]),
            nothing=_rates(idle.value[:, column], idle_trusted[:, column], is_count[column]),
        )
        for column, name in enumerate(names)
    ]


def _is_whole_sound(sound: Array, condition: Condition, rates: Array, idle: Array) -> Array:
    """Whether the parts whose rates are in doubt bring less than half of the whole's risk.

    One that the finite model underrates may have kept all the risk of doing nothing.
    """
    shares = rates[:, 1:] * condition.sensitivity
    doubted = np.where(condition.underrated, np.nan_to_num(idle[:, 1:]) * condition.sensitivity, shares)
    return np.where(sound, 0, doubted).sum(axis=1) <= shares.sum(axis=1) / 2


def _idle_rates(history: History, condition: Condition, failed: Array, whole: Array) -> Array:
    """(years, 1 + parts), from curves such as a condition has."""
    asset = history.asset
    starts = year_starts(history, condition)
    risks = by_year(np.vstack([whole_risk(history, condition, failed, whole), np.diff(failed)]), starts).T
    standing = np.column_stack([1 - whole[starts], 1 - failed[:, starts].T])
    if asset.annual or asset.problem.risk_measure == "expected losses":
        standing[:, 0] = 1
    elif asset.renews:
        standing[:, 0] = 1 - (np.cumsum(risks[:, 0]) - risks[:, 0])
    rates = _given_standing(np.maximum(risks, 0), standing)
    rates[:, 1:] = np.minimum(rates[:, 1:], 1)
    return rates


def _given_standing(rates: Array, standing: Array) -> Array:
    return rates / np.where(standing > _CERTAINLY_FAILED, standing, np.nan)


def _rates(annual: Array, trusted: Array, is_count: bool) -> Rates:
    """β = −Φ⁻¹(annual probability). A count of losses has none."""
    if not is_count:
        annual = np.minimum(annual, 1)
    beta = np.full(len(annual), np.nan) if is_count else -special.ndtri(annual)
    return Rates(annual=annual.tolist(), beta=beta.tolist(), trusted=(trusted | np.isnan(annual)).tolist())


def spending(history: History, choice: Choice) -> list[Spending]:
    spent = np.maximum(choice.future.spending, 0)
    calendar = Years(history.asset.problem.case)
    labels = [calendar.of(history.belief.period + time) for time in range(spent.shape[1])]
    years, starts = np.unique(labels, return_index=True)
    yearly = by_year(spent, starts)
    weights = choice.future.weights
    high = np.quantile(yearly, _HIGH_SHARE, axis=0, method="inverted_cdf", weights=weights)
    return [
        Spending(year=year, expected=_tidy(expected), p90=_tidy(most))
        for year, expected, most in zip(years, np.average(yearly, axis=0, weights=weights), high, strict=True)
    ]


def _tidy(amount: float) -> float:
    """Without the rounding errors of discounting and undoing it."""
    return float(f"{amount:.9g}")
