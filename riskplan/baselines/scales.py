"""Typical prices and times of a case, which tell where a search should start."""

from typing import NamedTuple

import numpy as np

from riskplan.model.ledger import DOWNTIME
from riskplan.model.problem import Problem

# Ratios are kept within these bounds, so that free work or a free failure still gives a usable range.
_LEAST_RATIO, _MOST_RATIO = 1e-7, 1.0
_CHEAPEST = 1e-3  # Where failure dwarfs all work, the least ratio is this share of the dearest work's.
_PERIODS_DOWN = 3  # About how long a system stays down once it has failed.
_LAST_WEIGHT = 0.01  # An endless life is taken to last until its discount factor has fallen to this.
_BELOW_LIMIT = 10


class Ratios(NamedTuple):
    """The price of each kind of work over the price of a failure."""

    campaign: float
    inspection: float
    repair: float


def price_ratios(problem: Problem) -> Ratios:
    ledger = problem.ledger

    def typical(category: str) -> float:
        prices = ledger.prices[:, np.array(ledger.names)[ledger.categories] == category]
        return float(prices.mean()) if prices.size else 0.0

    loss = typical("failure") + _PERIODS_DOWN * typical(DOWNTIME)
    ratios = [typical(category) / loss if loss else _MOST_RATIO for category in Ratios._fields]
    least = min(_LEAST_RATIO, max(ratios) * _CHEAPEST) or _LEAST_RATIO
    return Ratios(*(min(max(ratio, least), _MOST_RATIO) for ratio in ratios))


def cautious_rate(problem: Problem) -> float:
    """A failure rate for one period that is well below every acceptance limit. Infinite without limits."""
    return float(problem.rate_limits.min()) / problem.periods_per_year / _BELOW_LIMIT


def life_that_counts(problem: Problem) -> int:
    """The horizon or, if that is infinite, the periods that carry nearly all of the cost."""
    if problem.endless_discount is None:
        return problem.horizon
    return max(int(np.sum(problem.ledger.discounts >= _LAST_WEIGHT)), 2)
