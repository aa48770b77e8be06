"""Cutting an infinite horizon where the rest cannot matter, however dear it may be."""

import dataclasses
import math
from collections.abc import Callable

from riskplan.evaluation.statistics import Evaluation
from riskplan.model.problem import Problem

# What lies beyond the cut is at most this share of the cost, or this share of its standard error.
_OF_COST = 1e-6
_OF_STDERR = 0.1
_RESOLVED = 1e-20  # A cost below this share of the dearest period's counts as zero.


def evaluated_to_the_end(problem: Problem, evaluate: Callable[[Problem], Evaluation]) -> Evaluation:
    """`evaluate(problem)`, run for more periods for as long as those that are left out could matter."""
    result = evaluate(problem)
    discount = problem.endless_discount
    cycle = [problem.dearest_period(period + 1) for period in range(problem.cycle)] if discount else []
    if discount is None or None in cycle:
        return result
    whole_life = sum(filter(None, cycle)) / (1 - discount**problem.cycle)
    periods = problem.horizon
    while whole_life * discount**periods > (allowed := _negligible(result, whole_life)):
        # Somewhat further than needed, since the cost may come out lower.
        needed = math.log(allowed / whole_life / 2) / math.log(discount)
        periods = problem.cycle * math.ceil(needed / problem.cycle)
        result = evaluate(problem.extended(periods))
    shown = slice(problem.horizon)
    return dataclasses.replace(
        result,
        by_period={name: counts[shown] for name, counts in result.by_period.items()},
        reliability_index=result.reliability_index[shown],
    )


def _negligible(result: Evaluation, whole_life: float) -> float:
    return max(_OF_COST * abs(result.cost), _OF_STDERR * result.stderr, _RESOLVED * whole_life)
