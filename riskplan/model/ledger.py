"""The one ledger: the only code that turns counts of events into discounted cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from riskplan.arrays import Array
from riskplan.compiled import compiled
from riskplan.model.case.schema import Case

CATEGORIES = ("campaign", "inspection", "repair", "failure")
CAMPAIGN, INSPECTION, REPAIR, FAILURE = range(4)
# Only cases with such costs have these categories. The last two are counted in money.
DOWNTIME, CONDITION, FINAL_VALUE = "downtime", "condition", "final value"


@dataclass(frozen=True, eq=False)
class Ledger:
    """Discounted prices of the items that can be counted.

    An asset's items are the campaign, its inspections, its repairs, any further costs, and failure.
    """

    prices: Array  # (periods, items); row t - 1 belongs to period t
    categories: Array  # (items,): places in `names`
    discounts: Array  # (periods,): already part of the prices
    names: tuple[str, ...] = CATEGORIES

    @classmethod
    def of_case(
        cls,
        case: Case,
        inspections: Sequence[float | None],
        repairs: Sequence[float | None],
        further: Sequence[str] = (),
    ) -> "Ledger":
        """Items with these own prices; None takes the case's price for that kind of item."""
        costs = case.costs
        # Costs fall at the end of a period, unless its one decision is taken, and paid, at its start.
        delay = 0 if case.system and case.system.timing != "staged" else 1
        ends = (1 + case.discount_rate) ** -(np.arange(case.periods + 1) / case.periods_per_year)
        discounts = ends[delay : delay + case.periods]
        at_end_of_life = np.append(np.zeros(case.periods - 1), ends[1 - delay])
        further_prices = {DOWNTIME: costs.downtime, CONDITION: 1.0, FINAL_VALUE: at_end_of_life}
        columns = [
            costs.campaign,
            *(costs.inspection if own is None else own for own in inspections),
            *(costs.repair if own is None else own for own in repairs),
            *(further_prices[name] for name in further),
            costs.failure,
        ]
        nominal = np.stack([np.resize(np.asarray(price, float), case.periods) for price in columns], axis=1)
        categories = [
            CAMPAIGN,
            *(INSPECTION for _ in inspections),
            *(REPAIR for _ in repairs),
            *range(len(CATEGORIES), len(CATEGORIES) + len(further)),
            FAILURE,
        ]
        return cls(nominal * discounts[:, None], np.array(categories), discounts, (*CATEGORIES, *further))

    @classmethod
    def unsplit(cls, discount: float, periods: int) -> "Ledger":
        """For a .pomdp file, which gives only a total cost for each step. That is entered as failure."""
        weights = discount ** np.arange(float(periods))
        return cls(np.stack([np.zeros(periods), weights], axis=1), np.array([CAMPAIGN, FAILURE]), weights)

    @classmethod
    def named(cls, names: Sequence[str], discount: float, periods: int) -> "Ledger":
        """For costs that are counted in money, with an item for each name."""
        weights = discount ** np.arange(float(periods))
        return cls(np.outer(weights, np.ones(len(names))), np.arange(len(names)), weights, tuple(names))

    def extended(self, periods: int, cycle: int, discount: float) -> "Ledger":
        """For more periods of an infinite horizon, whose prices repeat with this `cycle`."""
        discounts = self.discounts[0] * discount ** np.arange(float(periods))
        nominal = self.prices[:cycle] / self.discounts[:cycle, None]
        prices = np.resize(nominal, (periods, self.items)) * discounts[:, None]
        return replace(self, prices=prices, discounts=discounts)

    @property
    def items(self) -> int:
        return len(self.categories)

    def item_of(self, category: str) -> int | None:
        """The item of a category that has just one, or None if this ledger lacks the category."""
        if category not in self.names:
            return None
        return int(np.argmax(self.categories == self.names.index(category)))

    def price(self, period: int | Array, item: int | Array) -> Array:
        return self.prices[period - 1, item]

    def cost(self, period: int | Array, counts: Array) -> Array:
        """The cost of `counts` (..., items) in one period, or in each row's own."""
        prices = self.prices[period - 1]
        return counts @ prices if prices.ndim == 1 else np.einsum("...i,...i", counts, prices)

    def total(self, counts: Array) -> Array:
        """The cost of `counts` (..., periods, items) over the whole life."""
        return np.einsum("...pi,pi->...", counts, self.prices)

    def by_category(self, counts: Array) -> Array:
        """Sum the last axis from items to categories."""
        return counts @ (self.categories[:, None] == np.arange(len(self.names)))

    def breakdown(self, counts: Array) -> dict[str, float]:
        """The cost of `counts` (periods, items) in each category."""
        parts = self.by_category((counts * self.prices).sum(axis=0))
        return dict(zip(self.names, parts.tolist(), strict=True))


class Account:
    """What a batch of episodes has run up. The batch may be cut into `shares` that are counted apart."""

    def __init__(self, ledger: Ledger, episodes: int, shares: int = 1) -> None:
        self.ledger = ledger
        self.cost = np.zeros(episodes)
        self.spent = np.zeros((episodes, len(ledger.names)))  # The same, by category.
        self.weight = np.ones(episodes)  # Of importance sampling.
        self.share = np.arange(episodes) * shares // episodes
        self.counts = np.zeros((shares, *ledger.prices.shape))  # Weighted sums over each share.

    def clear(self, rows: Array) -> None:
        self.cost[rows] = 0
        self.spent[rows] = 0

    def enter(self, periods: Array, rows: Array, items: Array, counts: Array) -> None:
        """Charge each of `rows`, in its own period, its `counts` (rows, k) of `items`.

        `periods` is for the whole batch. `items` is (rows, k), or (1, k) if they are the same for all.
        """
        totals = (self.cost, self.spent, self.counts)
        ledger = self.ledger
        _enter(
            periods, rows, items, counts, ledger.prices, ledger.categories, self.weight, self.share, *totals
        )


@compiled
def _enter(
    periods: Array,
    rows: Array,
    items: Array,
    counts: Array,
    prices: Array,
    categories: Array,
    weight: Array,
    share: Array,
    cost: Array,
    spent: Array,
    totals: Array,
) -> None:
    for place in range(len(rows)):
        row = np.uint64(rows[place])
        period = np.uint64(periods[row] - 1)
        own = place if len(items) > 1 else 0
        for column in range(counts.shape[1]):
            count = counts[place, column]
            if count != 0.0:
                item = np.uint64(items[own, column])
                amount = count * prices[period, item]
                cost[row] += amount
                spent[row, categories[item]] += amount
                totals[share[row], period, item] += count * weight[row]
