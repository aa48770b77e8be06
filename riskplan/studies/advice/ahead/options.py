"""The plans that advice chooses among: a first step, and a policy from then on."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from riskplan.arrays import Array
from riskplan.envs.simulator import checked_actions
from riskplan.envs.situation import Situation
from riskplan.evaluation.policy import Policy, begin_batch
from riskplan.model.actions import NOTHING
from riskplan.studies.advice.assets.base import CAMPAIGN_ITEM, FAILURE_ITEM, Asset
from riskplan.studies.advice.past.condition import Condition
from riskplan.studies.advice.past.history import History

NEVER = "never act again"
# A guard adds work where a life's own risk passes the limit times this. Limits bind the average over
# lives, so the first is above 1.
SLACKS = (3.0, 1.0, 0.4, 0.1)
_DANGER_YEARS = 5
# Under limits on work, failed parts go first, and among them the simulator's order holds.
_FAILED_FIRST = 8.0


class Risks(NamedTuple):
    """Of the coming year, if nothing is done."""

    parts: Array  # (episodes, parts)
    whole: Array  # (episodes,)
    shares: Array  # (episodes, parts): what each part adds to the whole's


def _risks(
    asset: Asset, before: Array, after: Array, whole_before: Array, whole_after: Array, sensitivity: Array
) -> Risks:
    # Where parts back each other up, or a failure waits for its loss, old failures add to the risk too.
    once = asset.problem.risk_measure == "expected losses" and not asset.renews
    shares = sensitivity * (after - before if once else after)
    if asset.renews:
        return Risks(after - before, shares.sum(axis=1), shares)
    return Risks(after - before, whole_after if asset.annual else whole_after - whole_before, shares)


def over_limits(asset: Asset, risks: Risks, slack: float) -> Array:
    """(episodes, parts): those over their own limit, and the fewest that bring the whole under its own."""
    whole_limit, *part_limits = asset.problem.rate_limits * slack
    order = np.argsort(-risks.shares, axis=1)
    ranked = np.take_along_axis(risks.shares, order, axis=1)
    total = np.maximum(ranked.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    left = risks.whole[:, None] * (1 - (ranked.cumsum(axis=1) - ranked) / total)
    over = np.zeros(order.shape, bool)
    np.put_along_axis(over, order, (left > whole_limit) & (ranked > 0), axis=1)
    return over | (risks.parts > np.array(part_limits)) if part_limits else over


@dataclass(frozen=True, eq=False)
class Option:
    asset: Asset
    name: str
    first: Array  # An action for each part.
    policy: Policy | None  # None does nothing.
    must_repair: Array  # Failed parts, which are repaired as soon as the limits on work allow.
    slack: float | None = None  # Of its guard, if it has one.

    def begin(self, episodes: int) -> None:
        if self.policy:
            begin_batch(self.policy, episodes)

    def later(self, situation: Situation) -> Array:
        """(episodes, parts): what is done at any decision after the first."""
        asset = self.asset
        actions = _wanted(asset, self.policy, situation)
        urgency = asset.is_repair(actions).astype(float)
        if self.slack is not None:
            actions, urgency = self._guarded(situation, actions, urgency)
        if self.must_repair.any():
            failed = self.must_repair & asset.found_failed(situation)
            actions = np.where(failed & ~asset.is_repair(actions), asset.surest_repair, actions)
        urgency = np.where(asset.found_failed(situation), _FAILED_FIRST, urgency)
        return asset.granted(situation, actions, urgency if self.slack else None)

    def _guarded(self, situation: Situation, actions: Array, urgency: Array) -> tuple[Array, Array]:
        """Inspect a part that is over a limit. Repair it if it shows damage, or if inspecting cannot help."""
        assert self.slack is not None
        asset = self.asset
        risks = self._risks_in(situation, 0)
        over = over_limits(asset, risks, self.slack)
        can_inspect = asset.allows(situation, asset.keenest_technique)
        repairs = np.zeros_like(actions)
        # A lesser repair stands in where the budget has no room for the surest.
        for choice in (*np.outer(asset.actions.repairs, np.ones(len(asset.parts), int)), asset.surest_repair):
            repairs = np.where(asset.allows(situation, choice), choice, repairs)
        can_repair = (repairs != NOTHING) & ~asset.found_failed(situation)
        inspect = over & can_inspect & (actions == NOTHING)
        repair = over & can_repair & (asset.shows_damage(situation) | ~can_inspect)
        if asset.decides_first:
            # An outcome comes only after this period's risk, so inspections must look further ahead.
            repair = over & can_repair
            soon = over_limits(asset, self._risks_in(situation, 1), self.slack)
            inspect = (over | soon) & can_inspect & (actions == NOTHING)
        actions = np.where(inspect, asset.keenest_technique, actions)
        actions = np.where(repair, repairs, actions)
        return actions, np.where(inspect | repair, 2 + risks.parts, urgency)

    def _risks_in(self, situation: Situation, delay: int) -> Risks:
        asset = self.asset
        end = delay + asset.problem.periods_per_year
        return _risks(
            asset,
            asset.failure(situation, delay),
            asset.failure(situation, end),
            asset.whole_failure(situation, delay),
            asset.whole_failure(situation, end),
            asset.sensitivity(situation, end),
        )


def _wanted(asset: Asset, policy: Policy | None, situation: Situation) -> Array:
    problem = asset.problem
    if policy is None:
        return np.zeros((len(situation), len(asset.parts)), np.intp)
    actions = checked_actions(
        policy.act(situation), (len(situation), *problem.action_shape), len(problem.actions)
    )
    return actions.reshape(len(situation), -1)


class Options:
    """Every option repairs what has failed. A found crack can be repaired, whatever `repair_when` says."""

    def __init__(self, history: History, condition: Condition, policy: Policy) -> None:
        asset = history.asset
        self.asset = asset
        self.belief = history.belief
        self.condition = condition
        self.policy = policy
        self.found = history.marked(history.findings) | condition.has_failed
        self.must_repair = condition.has_failed & (not asset.leaves_failures)
        if asset.problem.case.repair_when == "on-detection":
            self.must_repair |= self.found
        self.situation: Any = asset.with_failures(self.belief.situation, condition.has_failed)
        begin_batch(policy, 1)
        self.by_policy = asset.granted(self.situation, _wanted(asset, policy, self.situation))[0].astype(int)
        self.danger = self._within(1) * condition.sensitivity
        # A year's risk alone outweighs these repairs. Of a record that its law rules out, assume the worst.
        self.urgent = self.found & (self._pays_within(1) | condition.doubtful) & ~condition.has_failed
        self.advised = self._with_repairs(self.by_policy, self.urgent)

    def usual(self) -> list[Option]:
        """The first is the policy's, with any repair that cannot wait."""
        asset = self.asset
        nothing = np.zeros_like(self.advised)
        firsts = self._for_system(nothing) if asset.problem.part_names else self._for_component()
        options: dict[bytes, Option] = {}
        for name, wanted in firsts.items():
            option = self._option(name, wanted, self.policy)
            is_as_named = asset.problem.part_names or asset.actions[option.first[0]] == name
            if is_as_named:
                options.setdefault(option.first.tobytes(), option)
        return [*options.values(), self._option(NEVER, nothing, None)]

    def guarded(self, slack: float) -> Option:
        """The policy with more work wherever a limit would be passed. The law decides the first step."""
        asset = self.asset
        failed = self.condition.failed.value
        whole = self.condition.whole.value
        year = min(asset.problem.periods_per_year, self.condition.span)
        sensitivity = self.condition.sensitivity[None]
        risks = _risks(
            asset, failed[None, :, 0], failed[None, :, year], whole[:1], whole[year, None], sensitivity
        )
        over = over_limits(asset, risks, min(slack, 1.0))[0]
        can_inspect = asset.allows(self.situation, asset.keenest_technique)[0] & (not asset.decides_first)
        can_repair = asset.allows(self.situation, asset.surest_repair)[0]
        wanted = np.where(over & (self.advised == NOTHING), asset.keenest_technique, self.advised)
        repairs = over & (self.found | (can_repair & ~can_inspect))
        if slack < 1:
            repairs |= self.found & self.condition.underrated
        name = f"add work where a year's risk passes {slack:g} × the limit"
        return self._option(name, self._with_repairs(wanted, repairs), self.policy, slack)

    def _for_component(self) -> dict[str, Array]:
        advised = self._option("", self.advised, None).first[0]
        return {
            self.asset.actions[action]: np.array([action])
            for action in (advised, *range(len(self.asset.actions)))
        }

    def _for_system(self, nothing: Array) -> dict[str, Array]:
        asset = self.asset
        advised = self.advised
        idle = asset.allows(self.situation, asset.keenest_technique)[0] & (advised == NOTHING)
        riskiest = int(np.argmax(np.where(idle, self.danger, -1)))
        inspecting = np.where(idle, asset.keenest_technique, advised)
        dangerous = self.found & self._pays_within(_DANGER_YEARS)
        firsts = {
            "follow the policy" if (advised == self.by_policy).all() else "add urgent repairs": advised,
            "nothing now": nothing,
            "leave it to the policy": self.by_policy,
            f"also inspect {asset.names[riskiest]}": np.where(
                np.arange(len(idle)) == riskiest, inspecting, advised
            ),
            "inspect all": inspecting,
            "repair all detections": self._with_repairs(advised, self.found),
            "repair the dangerous detections": self._with_repairs(advised, dangerous),
        }
        for action in asset.actions.repairs:
            has_it = np.array([methods[action] is not None for methods in asset.methods])
            name = f"repair the detections ({asset.actions[action].partition(':')[2]})"
            firsts[name] = np.where(self.found & has_it & ~asset.is_repair(advised), action, advised)
        return firsts

    def _option(self, name: str, wanted: Array, policy: Policy | None, slack: float | None = None) -> Option:
        asset = self.asset
        wanted = self._with_repairs(wanted, self.must_repair)
        ranks = [self.urgent, asset.is_repair(wanted), wanted == self.by_policy]
        urgency = np.select(ranks, [6.0, 4.0, 2.0], 0.0) + self.danger / max(self.danger.max(), 1.0)
        urgency[self.must_repair] = _FAILED_FIRST
        first = asset.first_step(self.belief, wanted, self.found, self.condition.has_failed, urgency)
        return Option(asset, name, first, policy, self.must_repair, slack)

    def _with_repairs(self, actions: Array, parts: Array) -> Array:
        """The policy's own repair is kept, unless the part has failed and that repair may not end it."""
        asset = self.asset
        kept = asset.is_repair(actions)
        for part in np.flatnonzero(kept & parts & self.condition.has_failed):
            kept[part] = asset.parts[part].repairs[asset.methods[part][actions[part]] or ""].leaves_failed < 1
        return np.where(parts & ~kept, asset.surest_repair, actions)

    def _within(self, years: int) -> Array:
        return self.condition.failed.value[
            :, min(years * self.asset.problem.periods_per_year, self.condition.span)
        ]

    def _pays_within(self, years: int) -> Array:
        """Whether the expected loss of these years is above the price of a repair."""
        asset = self.asset
        period = self.belief.period
        price = asset.price(period, asset.item(asset.surest_repair, np.arange(len(asset.parts))))
        loss = self._within(years) * self.condition.sensitivity * asset.price(period, FAILURE_ITEM)
        return (loss > price + asset.price(period, CAMPAIGN_ITEM)) & (self.condition.span > 0)
