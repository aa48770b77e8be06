"""Act on what each part's own solved problem says that work would save."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskplan.arrays import Array
from riskplan.belief.system.vectors import VectorBelief
from riskplan.compiled import compiled
from riskplan.envs.situation import SystemSituation
from riskplan.errors import InputError
from riskplan.model.actions import NOTHING
from riskplan.model.problems.system import SystemProblem
from riskplan.planners.calibration import least_sensitivity

_MOST_DOUBLINGS = 8
_NEGLIGIBLE = 1e-22
_FREE_WORK = 1e-10  # Work without a price counts as this share of the dearest.
_ROUNDING = 1e-6  # Of a cost in single precision. A smaller saving is none.


@dataclass(frozen=True, eq=False)
class PartValues:
    """Each part takes the allowed action that saves most on its rung of the ladder of prices, if all the
    work together repays the campaign. `pricing.search_space` explains the settings.

    Under an infinite horizon the tables cover one cycle of seasons.
    """

    classes: Array  # (components,): which solved problem each one uses
    vectors: Array  # (periods, classes, levels, states, points, actions)
    rungs: Array  # (components,): where each one's average price lies on the ladder
    usual: Array  # (periods, components): the usual sensitivity that the look-ahead finds
    closing: Array  # (periods,): 1 / the periods until no repair is allowed
    look_ahead: int
    settings: dict[str, float]

    def act(self, situation: SystemSituation) -> Array:
        return self._act(situation, self.settings)

    def warier(self, doublings: Array) -> "PartValues":
        return dataclasses.replace(self, rungs=self.rungs + doublings)

    @staticmethod
    def stacked(policies: "Sequence[PartValues]") -> Callable[[SystemSituation, Array], Array]:
        """Acts for policies that differ only in their settings, given which one each episode follows."""
        first = policies[0]
        table = {name: np.array([each.settings[name] for each in policies]) for name in first.settings}
        return lambda situation, which: first._act(
            situation, {name: values[which, None] for name, values in table.items()}
        )

    def _act(self, situation: SystemSituation, settings: Mapping[str, Any]) -> Array:
        """Each setting is a number, or a column with one for each episode."""
        problem = situation.problem
        mask = situation.mask
        if not mask[..., 1:].any():
            return np.full(mask.shape[:2], NOTHING, np.int8)
        t = (situation.period - 1) % len(self.vectors)
        trend = 2 * t / problem.horizon - 1 if problem.endless_discount is None else 0.0
        nominal = problem.rules.prices[t]
        prices = nominal[
            problem.item(np.arange(len(problem.actions)), np.arange(problem.components)[:, None])
        ]
        prices[:, NOTHING] = 0

        costs = self._costs(situation, t, self._rungs(situation, settings, t, trend))
        savings = costs[..., :1] - costs - _ROUNDING * np.abs(costs)
        for action in range(1, len(problem.actions)):
            kind = "inspect" if action in problem.actions.inspections else "repair"
            bias = settings[f"bias_{action}"] + settings[f"{kind}_trend"] * trend
            bias = bias + settings[f"{kind}_closing"] * self.closing[t]
            savings[..., action] -= prices[:, action] * np.exp(-bias)
        savings[..., NOTHING] = 0
        savings[~mask] = -np.inf
        actions = savings.argmax(axis=2).astype(np.int8)
        saved = np.maximum(savings.max(axis=2), 0)
        if problem.rules.limited:
            spent = prices[np.arange(problem.components), actions] + (_FREE_WORK * prices.max() or 1.0)
            actions = situation.affordable(actions, saved / spent ** settings["thrift"])
        total = np.where(actions != NOTHING, saved, 0).sum(axis=1, keepdims=True)
        bar = nominal[0] * np.exp(settings["campaign"] + settings["campaign_trend"] * trend)
        open_anyway = situation.log.campaign_open | ~mask[..., NOTHING].all(axis=1)
        return np.where((total > bar) | open_anyway[:, None], actions, np.int8(NOTHING))

    def _rungs(self, situation: SystemSituation, settings: Mapping[str, Any], t: int, trend: float) -> Array:
        problem = situation.problem
        rank = np.linspace(-1.5, 1.5, problem.components)
        rungs = (
            self.rungs + settings["level"] + settings["level_trend"] * trend + settings["level_spread"] * rank
        )
        for number in range(self.vectors.shape[1]):
            if (name := f"level_{number}") in settings:
                rungs = rungs + np.where(self.classes == number, settings[name], 0)
        if not problem.additive:
            sensitivity = np.maximum(
                situation.belief.sensitivity(self.look_ahead), least_sensitivity(self.usual)
            )
            unusual = np.clip(np.log2(sensitivity / self.usual[t]), -_MOST_DOUBLINGS, _MOST_DOUBLINGS)
            rungs = rungs + settings["sensitivity"] * unusual
        rungs = np.clip(np.nan_to_num(rungs), 0, self.vectors.shape[2] - 1.001)
        return rungs + np.zeros((len(situation), problem.components))

    def _costs(self, situation: SystemSituation, t: int, rungs: Array) -> Array:
        """(episodes, components, actions): what follows each action, without its own price."""
        belief = situation.belief
        if not isinstance(belief, VectorBelief) or not self._fits(situation.problem):
            raise InputError("the policy's vectors do not fit this case; train a policy for it")
        vectors = self.vectors[t]
        flat = vectors.reshape(*vectors.shape[:3], -1)
        return _least_costs(
            belief.vectors, situation.problem.chains.starts, self.classes, flat, rungs, vectors.shape[4]
        )

    def _fits(self, problem: SystemProblem) -> bool:
        """Compiled loops do not check their indices, and these vectors may come from a file."""
        _, classes, levels, states, points, actions = self.vectors.shape
        known = self.classes.shape == (problem.components,) and set(self.classes.tolist()) <= set(
            range(classes)
        )
        wide = states >= np.diff(problem.chains.starts).max()
        return bool(known and wide and levels > 1 and points and actions == len(problem.actions))


@compiled(fastmath=True)
def _least_costs(
    beliefs: Array, starts: Array, classes: Array, vectors: Array, rungs: Array, actions: int
) -> Array:
    """min b · α over each action's vectors. Between rungs, costs are linear in the price.

    `vectors` is (classes, levels, states, points × actions).
    """
    episodes, parts = rungs.shape
    points = vectors.shape[3] // actions
    costs = np.zeros((episodes, parts, actions))
    totals = np.empty(vectors.shape[3], np.float32)
    for part in range(parts):
        for episode in range(episodes):
            below = int(rungs[episode, part])
            upper_share = 2.0 ** (rungs[episode, part] - below) - 1
            for rung, share in ((below, 1 - upper_share), (below + 1, upper_share)):
                if share == 0:
                    continue
                totals[:] = 0
                for state in range(starts[part + 1] - starts[part]):
                    mass = np.float32(beliefs[episode, starts[part] + state])
                    if mass > _NEGLIGIBLE:
                        own = vectors[classes[part], rung, state]
                        for place in range(len(totals)):
                            totals[place] += mass * own[place]
                # Folding the points in half, again and again, takes many minima in step.
                left = points
                while left > 1:
                    folded = totals[(left + 1) // 2 * actions : left * actions]
                    for place in range(len(folded)):
                        totals[place] = min(totals[place], folded[place])
                    left = (left + 1) // 2
                for action in range(actions):
                    costs[episode, part, action] += share * totals[action]
    return costs
