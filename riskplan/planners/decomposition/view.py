"""What each piece of work saves, as the decomposition sees it.

A look-ahead on the exact system belief moves each hot spot up or down its ladder of prices. Work
scores well where it saves something, and a campaign where all of it saves more than its price.
Saved networks were trained on these very numbers, so changing any needs a new policy format.
"""

from functools import cached_property

import numpy as np

from riskplan.arrays import Array
from riskplan.belief.system.hierarchical import HistoryBelief
from riskplan.envs.situation import SystemSituation
from riskplan.errors import InputError
from riskplan.model.problems.system import INSPECT, REPAIR
from riskplan.planners.calibration import least_sensitivity
from riskplan.planners.decomposition.masking import RULED_OUT, masking_gains
from riskplan.planners.decomposition.prices import Prices
from riskplan.planners.decomposition.settings import Settings

TINY = np.float32(1e-12)
_FORBIDDEN = np.float32(-1e30)
_MOST_DOUBLINGS = 8
_FREE_WORK = 1e-9  # Work without a price is scaled as if it cost this share of a failure.

# A score is `steepness` × squashed(saving / (`close_call` × price)): a saving of `close_call` times
# the price is about where exploration stops trying the other choice.
_INSPECT_STEEPNESS = 3
_INSPECT_CLOSE_CALL = 0.12
_REPAIR_STEEPNESS = 4
_REPAIR_CLOSE_CALL = 0.1
_CAMPAIGN_STEEPNESS = 3
_CAMPAIGN_CLOSE_CALL = 0.3


def squashed(values: Array) -> Array:
    """sign(x) ln(1 + |x|): like arcsinh, and several times faster."""
    return np.copysign(np.log(1 + np.abs(values)), values)


class View:
    """One decision of a batch of episodes. Arrays are (episodes, components) unless they say otherwise.

    A score is the log-odds of an action against doing nothing.
    """

    def __init__(self, prices: Prices, settings: Settings, situation: SystemSituation) -> None:
        problem = situation.problem
        belief = situation.belief
        if not (problem.plain and isinstance(belief, HistoryBelief)):
            raise InputError("the policy is for hot spots with one technique and one perfect repair")
        self.prices = prices
        self.settings = settings
        self.situation = situation
        self.t = situation.period - 1
        self.trend = 2 * self.t / problem.horizon - 1  # From −1 at the start to 1 at the end.
        self.ladder = prices.ladder(belief, self.t)
        self.detected = situation.just_detected
        # Identical hot spots may do better by taking turns, which needs something to tell them apart.
        self.rank = np.linspace(-1.5, 1.5, problem.components, dtype=np.float32)

        self.failure_price = prices.failure[self.t]
        self.campaign_price = float(prices.campaign[self.t])
        self.campaign_share = self.campaign_price / float(prices.workload)  # The problems paid this already.
        work = prices.prices[prices.classes, :2, self.t].T + _FREE_WORK * self.failure_price + 1e-30
        self.inspection_price, self.repair_price = work.astype(np.float32)

        sensitivity = belief.sensitivity(prices.look_ahead, self.detected)
        self.sensitivity = np.maximum(sensitivity, least_sensitivity(prices.usual), dtype=np.float32)
        doublings = np.log2(self.sensitivity / prices.usual[self.t].astype(np.float32))
        self.unusual = np.clip(doublings, -_MOST_DOUBLINGS, _MOST_DOUBLINGS)

        # What the common factors have shown: see `HistoryBelief.common_evidence`.
        self.danger: Array | None = None
        self.doubt: Array | None = None
        if len(problem.factor_prior) > 1:
            evidence = belief.common_evidence(prices.look_ahead)
            self.danger, self.doubt = (each.astype(np.float32) for each in evidence)

        self.inspect_level, self.repair_level = self._levels()
        self.inspect_saving = self._inspect_saving()
        self.repair_saving = self._repair_saving()
        self.masking: Array | None = None
        if prices.imp_marl and self.danger is None:
            urgency = self.repair_saving - np.maximum(self.inspect_saving, 0)
            self.masking = masking_gains(
                belief, urgency, *self.system_failure, self.failure_price, settings.masking
            )
            self.repair_saving += self.masking

    @cached_property
    def system_failure(self) -> tuple[Array, Array]:
        """P(system failed) now and after the next growth, each (episodes, 1)."""
        belief = self.situation.belief
        return belief.system_failure(0)[:, None], belief.system_failure(1)[:, None]

    def _levels(self) -> tuple[Array, Array]:
        """The rungs of the ladder on which an inspection and a repair are judged."""
        settings = self.settings
        level = settings.level + settings.level_trend * self.trend + settings.level_spread * self.rank
        if self.danger is not None:
            level = level + settings.evidence * np.log2(self.danger)
        for_repair = level + (settings.repair_level + settings.repair_trend * self.trend)
        return (
            level + settings.sensitivity * self.unusual,
            for_repair + settings.repair_sensitivity * self.unusual,
        )

    def _in_open_campaign(self, action: int, level: Array) -> Array:
        saving = self.ladder.saving(action, level) + self.campaign_share
        return np.where(self.situation.allows(action), saving, _FORBIDDEN)

    def _inspect_saving(self) -> Array:
        settings = self.settings
        bias = settings.inspect_bias + settings.inspect_trend * self.trend
        if self.doubt is not None:
            bias = bias + settings.curiosity * (1 - self.trend) * self.doubt
        saving = self._in_open_campaign(INSPECT, self.inspect_level)
        saving += bias * self.inspection_price
        return saving

    def _repair_saving(self) -> Array:
        saving = self._in_open_campaign(REPAIR, self.repair_level)
        if self.prices.imp_marl:
            now, _ = self.system_failure
            at_risk = squashed(now * self.failure_price / self.repair_price)
            saving += self.repair_price * self.settings.repair_risk * at_risk
        return saving

    @cached_property
    def gains(self) -> Array:
        """(2, episodes, components): what inspecting and repairing save, where they save anything."""
        return np.maximum([self.inspect_saving, self.repair_saving], 0)

    @property
    def gated(self) -> bool:
        """Whether work would open a campaign that has a price."""
        return not self.situation.round[0] and self.campaign_price > 0

    @cached_property
    def gate(self) -> Array:
        """(1, episodes): the score of opening a campaign."""
        settings = self.settings
        bar = self.campaign_price * np.exp(settings.campaign + settings.campaign_trend * self.trend)
        surplus = np.maximum(*self.gains).sum(axis=1, keepdims=True) - bar
        close_call = _CAMPAIGN_CLOSE_CALL * self.campaign_price or 1e-12
        return _CAMPAIGN_STEEPNESS * squashed(surplus.T / close_call).astype(np.float32)

    @cached_property
    def scores(self) -> Array:
        """(2, episodes, components). A repair scores by its lead over the better of the other two."""
        inspecting = self.inspect_saving + self.settings.bundle * self.campaign_share
        lead = self.repair_saving - np.maximum(inspecting, 0)
        inspect_margin = np.maximum(inspecting, RULED_OUT) / (_INSPECT_CLOSE_CALL * self.inspection_price)
        repair_margin = np.maximum(lead, RULED_OUT) / (_REPAIR_CLOSE_CALL * self.repair_price)
        scores = np.empty((2, *lead.shape), np.float32)
        scores[0] = _INSPECT_STEEPNESS * squashed(inspect_margin)
        scores[1] = np.maximum(scores[0], 0) + _REPAIR_STEEPNESS * squashed(repair_margin)
        return scores

    def within_limits(self, actions: Array) -> Array:
        """Under limits on work, keep what saves most."""
        if not self.situation.problem.rules.limited:
            return actions
        urgency = np.where(actions == REPAIR, self.repair_saving, self.inspect_saving)
        return self.situation.affordable(actions, urgency)
