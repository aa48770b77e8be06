"""What work a system allows now: the one judge for masks, simulators, planners and advice.

A forbidden action does nothing. A failure that must be repaired takes the place of whatever was
asked for its part. Under limits, the repairs of found failures come first, and of those the ones that
were asked for; other work follows, and whatever no longer fits is dropped.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from riskplan.arrays import Array
from riskplan.compiled import compiled
from riskplan.model.actions import NOTHING
from riskplan.model.system.logbook import Logbook

ANY_TIME, AFTER_INSPECTION, AFTER_DETECTION = range(3)
# The columns of `WorkRules.limits` and `Logbook.used`.
INSPECTIONS, REPAIRS, SPENDING = range(3)
# Prices are recovered from discounted ones, so work that exactly meets a limit needs this slack.
_ROUNDING = 1e-9
# Counting references to the many arrays of the rules and the log would cost more than the loops.
WITHOUT_ALLOCATION: dict[str, Any] = {"_nrt": False}


class Work(NamedTuple):
    """Actions as a list: the episode, part and action number of each."""

    rows: Array
    parts: Array
    actions: Array


class WorkRules(NamedTuple):
    available: Array  # (parts, actions): whether the part has that technique or repair type
    mends: Array  # (parts, actions): whether that repair can end a failure
    remedy: Array  # (parts,): the repair that a found failure gets by default, or 0 if it may be left
    first_period: Array  # (parts,): in which it exists
    limits: Array  # (periods, 3); infinite for none
    prices: Array  # (periods, items), undiscounted: the campaign, then each action for each part
    first_repair: int  # The lowest action number that is a repair.
    repair_when: int
    last_decision: int
    outcome_delay: int  # 1 where an outcome is known only at the next period's decision.
    limited: bool

    def mask(self, log: Logbook) -> Array:
        """(episodes, parts, actions): what would be done if it alone were asked for."""
        mask = np.empty((len(log.period), *self.available.shape), bool)
        _fill_mask(self, log, 0, mask)
        return mask

    def allows(self, log: Logbook, action: int) -> Array:
        """(episodes, parts)"""
        mask = np.empty((*log.last_outcome.shape, 1), bool)
        _fill_mask(self, log, int(action), mask)
        return mask[..., 0]

    def allowed(self, log: Logbook, rows: Array, wanted: Array) -> Array:
        """What each action of `wanted` (rows, parts) would become, if it alone were asked for."""
        allowed = np.array(wanted, np.int8, order="C")
        if allowed.any() or log.found_failed.any():
            _keep_allowed(self, log, rows, allowed)
        return allowed

    def granted(
        self, log: Logbook, rows: Array, wanted: Array, order: Callable[[], Array], repairs_first: bool = True
    ) -> Array:
        """What is done of `wanted` (rows, parts), for these rows of the log.

        If not all of it fits the limits, `order` is asked for each row's parts, the most urgent first.
        """
        granted = self.allowed(log, rows, wanted)
        if not (self.limited and granted.any()):
            return granted
        parts = np.arange(len(self.available))
        if not _keep_within_limits(self, log, rows, granted.copy(), np.tile(parts, (len(rows), 1))):
            return granted
        mends_failure = log.found_failed[rows] & self.mends[parts, granted]
        is_later = (granted < self.first_repair) & repairs_first
        turns = np.where(mends_failure, granted != wanted, 2 + is_later)
        urgent = order()
        by_turn = np.argsort(np.take_along_axis(turns, urgent, axis=1), axis=1, kind="stable")
        _keep_within_limits(self, log, rows, granted, np.take_along_axis(urgent, by_turn, axis=1))
        return granted

    def listed(self, rows: Array, granted: Array) -> tuple[Work, Work]:
        """The inspections and the repairs."""
        inspections = _listed(rows, granted, 1, self.first_repair)
        repairs = _listed(rows, granted, self.first_repair, self.available.shape[1])
        return Work(*inspections), Work(*repairs)

    def all_listed(self, rows: Array, granted: Array) -> Work:
        return Work(*_listed(rows, granted, 1, self.available.shape[1]))

    def item(self, action: int | Array, part: int | Array) -> Array:
        """The ledger's item for an inspection or a repair."""
        return np.asarray(1 + (np.asarray(action, np.intp) - 1) * len(self.available) + part)

    def book(self, log: Logbook, work: Work) -> Array:
        """Enter work against this period's limits. Returns the episodes in which it opens a campaign."""
        return _book(self, log, *work)


@compiled(inline="always")
def _price(rules: WorkRules, period: int, part: int, action: int, campaign_open: bool) -> float:
    price = rules.prices[period - 1, 1 + (action - 1) * len(rules.available) + part]
    return price if campaign_open else price + rules.prices[period - 1, 0]


@compiled(inline="always")
def _has_room(rules: WorkRules, period: int, used: Array, kind: int, price: float) -> bool:
    limits = rules.limits[period - 1]
    return used[kind] + 1 <= limits[kind] and used[SPENDING] + price <= limits[SPENDING] * (1 + _ROUNDING)


@compiled(inline="always")
def _fits(rules: WorkRules, log: Logbook, row: int, part: int, action: int) -> bool:
    return not rules.limited or _is_within_limits(rules, log, np.intp(row), part, np.intp(action))


@compiled(**WITHOUT_ALLOCATION)
def _is_within_limits(rules: WorkRules, log: Logbook, row: int, part: int, action: int) -> bool:
    """Whether one piece of work is within what is left of them."""
    period = log.period[row]
    kind = REPAIRS if action >= rules.first_repair else INSPECTIONS
    price = _price(rules, period, part, action, log.campaign_open[row])
    return _has_room(rules, period, log.used[row], kind, price)


@compiled(inline="always")
def _must_repair(rules: WorkRules, log: Logbook, row: int, part: int) -> bool:
    """A failure that was found is repaired at once, or as soon as the limits leave room."""
    if rules.remedy[part] == NOTHING or not log.found_failed[row, part]:
        return False
    return log.period[row] <= rules.last_decision and _fits(rules, log, row, part, rules.remedy[part])


@compiled(inline="always")
def _is_timely(rules: WorkRules, log: Logbook, row: int, part: int, action: int) -> bool:
    """A part is inspected at most once a period, and repaired as `repair_when` says."""
    period = log.period[row]
    if not rules.first_period[part] <= period <= rules.last_decision:
        return False
    if action < rules.first_repair:
        return log.last_inspection[row, part] != period
    if rules.repair_when == ANY_TIME or log.found_failed[row, part]:
        return True
    if rules.repair_when == AFTER_INSPECTION:
        return log.last_inspection[row, part] == max(period - rules.outcome_delay, 1)
    return log.detected[row, part]


@compiled(inline="always")
def _allows(rules: WorkRules, log: Logbook, row: int, part: int, action: int, must_repair: bool) -> bool:
    if must_repair:
        return rules.mends[part, action] and _fits(rules, log, row, part, action)
    if action == NOTHING:
        return True
    possible = rules.available[part, action] and _is_timely(rules, log, row, part, action)
    return possible and _fits(rules, log, row, part, action)


@compiled(**WITHOUT_ALLOCATION)
def _fill_mask(rules: WorkRules, log: Logbook, first_action: int, mask: Array) -> None:
    for column in range(mask.shape[2]):
        action = np.uint64(first_action + column)
        for row in range(mask.shape[0]):
            for part in range(mask.shape[1]):
                must_repair = _must_repair(rules, log, row, part)
                mask[row, part, column] = _allows(rules, log, row, part, action, must_repair)


@compiled(**WITHOUT_ALLOCATION)
def _keep_allowed(rules: WorkRules, log: Logbook, rows: Array, actions: Array) -> None:
    for place in range(len(rows)):
        row = np.uint64(rows[place])
        for part in range(actions.shape[1]):
            must_repair = _must_repair(rules, log, row, part)
            if not _allows(rules, log, row, part, actions[place, part], must_repair):
                actions[place, part] = rules.remedy[part] if must_repair else NOTHING


@compiled
def _keep_within_limits(rules: WorkRules, log: Logbook, rows: Array, granted: Array, order: Array) -> bool:
    """Returns whether any work was dropped."""
    used = np.empty(3)
    dropped = False
    for place in range(len(rows)):
        row = rows[place]
        period = log.period[row]
        campaign_open = log.campaign_open[row]
        for column in range(len(used)):
            used[column] = log.used[row, column]
        for part in order[place]:
            action = granted[place, part]
            if action == NOTHING:
                continue
            kind = REPAIRS if action >= rules.first_repair else INSPECTIONS
            price = _price(rules, period, part, action, campaign_open)
            if _has_room(rules, period, used, kind, price):
                used[kind] += 1
                used[SPENDING] += price
                campaign_open = True
            else:
                granted[place, part] = NOTHING
                dropped = True
    return dropped


@compiled
def _listed(rows: Array, granted: Array, low: int, high: int) -> tuple[Array, Array, Array]:
    count = 0
    for action in granted.ravel():
        count += (action >= low) & (action < high)
    listed = np.empty((3, count + 1), np.intp)
    at = 0
    for place in range(len(rows) if count else 0):
        for part in range(granted.shape[1]):
            # Every entry is written, and only the wanted ones are kept, which spares a branch.
            action = granted[place, part]
            listed[0, at] = rows[place]
            listed[1, at] = part
            listed[2, at] = action
            at += (action >= low) & (action < high)
    return listed[0, :count], listed[1, :count], listed[2, :count]


@compiled
def _book(rules: WorkRules, log: Logbook, rows: Array, parts: Array, actions: Array) -> Array:
    opening = np.empty(len(rows), np.intp)
    opened = 0
    for place in range(len(rows)):
        row = rows[place]
        if rules.limited:
            action = actions[place]
            price = _price(rules, log.period[row], parts[place], action, log.campaign_open[row])
            log.used[row, REPAIRS if action >= rules.first_repair else INSPECTIONS] += 1
            log.used[row, SPENDING] += price
        if not log.campaign_open[row]:
            log.campaign_open[row] = True
            opening[opened] = row
            opened += 1
    return opening[:opened]
