"""The campaign heuristic of Bismut, Luque & Straub. Without a threshold it is IMP-MARL's and IMPRL's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np

from riskplan.arrays import Array
from riskplan.baselines.campaign import methods
from riskplan.baselines.campaign.marking import highest, overlaid
from riskplan.envs.situation import SystemSituation
from riskplan.model.actions import NOTHING
from riskplan.model.problems.system import SystemProblem
from riskplan.model.system.work import INSPECTIONS, REPAIRS, SPENDING


@dataclass(frozen=True)
class CampaignRule:
    """Every `interval` periods inspect the `count` parts of highest priority, and repair what is found.

    While the system's risk over the next `look_ahead` periods exceeds `threshold`, inspect `extra`
    more, in an extra campaign if need be. Where a period has one decision, that is `extra` a period.
    A part is also inspected, or repaired, when its own probability of having failed by then reaches
    `inspect_threshold` or `repair_threshold`. After the period `until`, only findings are repaired.

    A part gets the repair likeliest to end a failure, in place of `repair`, when it is known to have
    failed or reaches `replace_outcome` or `replace_threshold`.
    """

    interval: int
    count: int
    threshold: float | None = None
    eta: float = 0.0
    repair_depth: float = 0.0
    outcome: int = 1
    look_ahead: int | None = None  # None is the paper's: the risk of the next period, and priorities of now.
    extra: int = 1
    until: int | None = None
    inspect_threshold: float | None = None
    repair_threshold: float | None = None
    replace_outcome: int | None = None
    replace_threshold: float | None = None
    technique: str | None = None
    repair: str | None = None

    portable = True

    def act(self, situation: SystemSituation) -> Array:
        return _actions(situation, _settings(situation.problem, (self,)))

    @staticmethod
    def stacked(rules: "Sequence[CampaignRule]") -> Callable[[SystemSituation, Array], Array]:
        """Acts for many rules at once, given which one each episode follows."""
        together = tuple(rules)
        return lambda situation, which: _actions(situation, _settings(situation.problem, together).at(which))


@dataclass(frozen=True, eq=False)
class _Settings:
    """Rules as arrays, with a row for each episode or one for all. What is left out is infinite."""

    interval: Array
    count: Array
    threshold: Array
    eta: Array
    extra: Array
    until: Array
    inspect_threshold: Array
    repair_threshold: Array
    replace_outcome: Array
    replace_threshold: Array
    look_ahead: Array  # 0 for the paper's.
    # These have a column for each part, or one for all:
    inspection: Array  # An action.
    repair: Array
    replacement: Array
    outcome: Array  # The least that is repaired.

    def at(self, rows: Array) -> "_Settings":
        return _Settings(**{name: each.take(rows, axis=0) for name, each in vars(self).items()})


@lru_cache(maxsize=2)
def _settings(problem: SystemProblem, rules: tuple[CampaignRule, ...]) -> _Settings:
    """A row for each rule."""

    def numbers(name: str) -> Array:
        return np.array([np.inf if vars(rule)[name] is None else vars(rule)[name] for rule in rules])

    def by_part(values: Callable[[CampaignRule], Array]) -> Array:
        table = np.array([values(rule) for rule in rules])
        return table[:, :1] if (table == table[:, :1]).all() else table

    # A part that renews itself on failure is never failed now, so only its outlook tells it from others.
    least_ahead = 1 if problem.system.failures == "renew" else 0
    derived = {
        "look_ahead": np.array([rule.look_ahead or least_ahead for rule in rules]),
        "inspection": by_part(lambda rule: methods.inspection_actions(problem, rule.technique)),
        "repair": by_part(lambda rule: methods.repair_actions(problem, rule.repair)),
        "replacement": by_part(lambda rule: methods.replacement_actions(problem)),
        "outcome": by_part(lambda rule: _least_outcomes(problem, rule)),
    }
    plain = {each.name: numbers(each.name) for each in fields(_Settings) if each.name not in derived}
    return _Settings(**plain, **derived)


def _least_outcomes(problem: SystemProblem, rule: CampaignRule) -> Array:
    """For each part, the least outcome that is `outcome` or worse and stands for `repair_depth` or more."""
    used = (kind.techniques.get(rule.technique or "", kind.technique) for kind in problem.kinds)
    lowest = np.array([np.searchsorted(each.measured_depths, rule.repair_depth) for each in used])
    return np.maximum(lowest, rule.outcome).astype(np.int16)[problem.kind]


def priority(situation: SystemSituation, eta: float | Array) -> Array:
    """The prioritisation index SEI^η × P(failed), Eq. 12."""
    return _weights(situation.problem, eta) * situation.belief.failure_probability()


def _weights(problem: SystemProblem, eta: float | Array) -> Array | float:
    # Where no single failure matters, importance cannot tell parts apart.
    if np.any(eta) and problem.importance.any():
        return problem.importance ** np.asarray(eta)[..., None]
    return 1.0


def _is_due(problem: SystemProblem, period: int, interval: Array) -> Array | bool:
    """Whether a campaign falls due. One that fell into a time without access is held when access returns."""
    delay = 1 if problem.single_step else 0
    latest = period - 1  # The last earlier period in which a campaign could be held.
    if problem.rules.limited:
        limits = problem.rules.limits[:period]
        access = (limits[:, INSPECTIONS] > 0) & (limits[:, SPENDING] > 0)
        if not access[-1]:
            return False
        latest = np.flatnonzero(access[:-1]).max(initial=-1) + 1
    return (period - delay) // interval > max(latest - delay, 0) // interval


def _is_over_threshold(situation: SystemSituation, rule: _Settings, watching: Array, repairs: Array) -> Array:
    """In which episodes the system's risk exceeds the threshold, once the `repairs` are made."""
    problem = situation.problem
    over = np.zeros(len(situation), dtype=bool)
    rows = np.flatnonzero(watching)
    belief = situation.belief if len(rows) == len(over) else situation.belief.select(rows)
    repaired = repairs[rows] != NOTHING if repairs.any() else None
    ahead = np.broadcast_to(rule.look_ahead, over.shape)[rows]
    risk = belief.system_failure(np.maximum(ahead, 1), repaired)
    # A loss that is charged once is no longer at risk when it has happened.
    if not (problem.annual or problem.case.costs.charges_downtime):
        risk = risk - belief.system_failure(0, repaired)
    over[rows] = risk > np.broadcast_to(rule.threshold, over.shape)[rows]
    return over


def _failing(situation: SystemSituation, ahead: Array) -> Array:
    """Each part's probability of having failed so many periods ahead."""
    return situation.belief.failure_probability(int(ahead[0]) if len(ahead) == 1 else ahead)


def _repairs(situation: SystemSituation, rule: _Settings, failing: Array | None) -> Array:
    """The repair for each part, or nothing. `failing` is None if no threshold looks at it."""
    problem = situation.problem
    outcomes = situation.last_outcome
    repaired = outcomes >= rule.outcome
    replaced = situation.found_failed
    if np.isfinite(rule.replace_outcome).any():
        replaced = replaced | (outcomes >= rule.replace_outcome[:, None])
    if failing is not None:
        repaired |= failing >= rule.repair_threshold[:, None]
        replaced = replaced | (failing >= rule.replace_threshold[:, None])
    actions = overlaid(
        overlaid(np.zeros(outcomes.shape, np.int8), repaired, rule.repair), replaced, rule.replacement
    )
    if (failing is not None or problem.rules.limited) and actions.any():
        return np.where(
            methods.are_allowed(situation, actions, problem.actions.repairs), actions, np.int8(NOTHING)
        )
    return actions


def _number_to_inspect(situation: SystemSituation, rule: _Settings, active: Array, repairs: Array) -> Array:
    """By the interval and by the system's threshold, for each episode or for all."""
    problem = situation.problem
    due = active & (rule.count > 0) & _is_due(problem, situation.period, rule.interval)
    watching = active & np.isfinite(rule.threshold)
    if not (due.any() or watching.any()):
        return np.zeros(1, np.intp)
    due = due & (situation.round == 0)
    # With rounds, the risk is judged in the next one, when the campaign's outcomes are known.
    watching = np.broadcast_to(watching, due.shape) if problem.single_step else watching & ~due
    number = np.where(due, rule.count, 0)
    if watching.any():
        number += np.where(_is_over_threshold(situation, rule, watching, repairs), rule.extra, 0)
    return number


def _actions(situation: SystemSituation, rule: _Settings) -> Array:
    problem = situation.problem
    elapsed = situation.period - 1 if problem.single_step else situation.period
    limits = problem.rules.limits[situation.period - 1]
    # At the end of life no risk is left for work to lower.
    if elapsed == problem.horizon or not (limits[INSPECTIONS] or limits[REPAIRS]):
        return np.zeros(situation.last_outcome.shape, np.int8)

    active = elapsed <= rule.until
    thresholds = [rule.inspect_threshold, rule.repair_threshold, rule.replace_threshold]
    failing = None
    watched = None  # The same, but below every threshold once the rule has stopped watching.
    if (active & np.isfinite(np.min(thresholds, axis=0))).any():
        failing = _failing(situation, rule.look_ahead)
        watched = failing if active.all() else np.where(active[:, None], failing, -1.0)
    repairs = _repairs(situation, rule, watched)
    number = _number_to_inspect(situation, rule, active, repairs)

    actions = repairs
    if watched is not None or number.any():
        possible = methods.are_allowed(situation, rule.inspection, problem.actions.inspections)
        inspected = np.zeros_like(possible) if watched is None else watched >= rule.inspect_threshold[:, None]
        if number.min() >= problem.components:
            inspected = possible
        elif number.any():
            failing = _failing(situation, rule.look_ahead) if failing is None else failing
            index = np.where(possible, _weights(problem, rule.eta) * failing, -1.0)
            inspected |= highest(index, number, problem.name_order)
        actions = overlaid(repairs, inspected & possible & (repairs == NOTHING), rule.inspection)
    if problem.rules.limited and actions.any():
        return situation.affordable(actions, _urgency(situation, rule, repairs != NOTHING, failing))
    return actions


def _urgency(situation: SystemSituation, rule: _Settings, repaired: Array, failing: Array | None) -> Array:
    """Repairs go before inspections, and each by SEI^η × P(failed) over at least the next period."""
    if failing is None or not rule.look_ahead.all():
        failing = _failing(situation, np.maximum(rule.look_ahead, 1))
    index = _weights(situation.problem, rule.eta) * failing
    return np.where(repaired, index + index.max(axis=1, keepdims=True) + 1, index)
