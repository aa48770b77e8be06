"""One hot spot's own POMDP, solved at once for a ladder of prices on its failure.

It runs on a small surrogate: a Markov chain by age with the common factors averaged out. The
surrogate only guides decisions; costs are always measured on the exact model.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from riskplan.arrays import Array, draw, normalised
from riskplan.model.discretise import transitions_from_paths
from riskplan.model.hotspot import ChainHotSpot, HotSpot

LEVELS = 2.0 ** np.arange(-6, 8.0)  # Multiples of the average price.
_POINTS = 20
_MAX_STATES = 36
_MAX_OUTCOMES = 6


@dataclass(frozen=True, eq=False)
class Surrogate:
    priors: Array  # (2, states): as built, and after a repair
    transitions: Array  # (ages, states, states)
    likelihood: Array  # (outcomes, states)
    coarse: Array  # (a few outcomes, states): detections of similar size merged, for planning

    @classmethod
    def of(cls, hot_spot: HotSpot, factor_prior: Array) -> "Surrogate":
        likelihood = hot_spot.likelihood
        if isinstance(hot_spot, ChainHotSpot):
            priors, transitions = factor_prior @ hot_spot.priors, hot_spot.transitions
        else:
            bins = len(likelihood)
            state = np.append(
                np.arange(bins - 1) * min(bins - 1, _MAX_STATES - 1) // (bins - 1), min(bins, _MAX_STATES) - 1
            )
            weights, paths = factor_prior @ hot_spot.prior(False), state[hot_spot.paths]
            transitions = transitions_from_paths(paths, weights, state[-1] + 1)
            priors = np.tile(np.bincount(paths[0], weights, state[-1] + 1), (2, 1))
            likelihood = normalised(np.eye(state[-1] + 1)[state].T @ likelihood)
        # Merged outcomes are about equally likely for a crack that is going to matter.
        usual = likelihood[len(likelihood) // 2 :, 1:].sum(axis=0)
        group = np.append(
            0,
            1 + ((np.cumsum(usual) - usual) / max(usual.sum(), 1e-300) * (_MAX_OUTCOMES - 1.001)).astype(int),
        )
        coarse = np.eye(group.max() + 1)[group].T @ likelihood.T
        return cls(priors, transitions, np.ascontiguousarray(likelihood.T), coarse[coarse.any(axis=1)])

    def beliefs(self, renewed: Array, ages: Array, seen_at: Array, outcomes: Array) -> Array:
        """Beliefs at `ages` after records given as in `Histories.listed`."""
        return _filter(self.priors[renewed], self.transitions, self.likelihood, ages, seen_at, outcomes)

    def sample_points(self, rng: np.random.Generator) -> Array:
        """(ages + 1, points, states): from never to always inspected, the last few just after a detection."""
        rates, clean = np.linspace(0, 0.9, _POINTS) ** 2, np.tile(self.priors[0], (_POINTS, 1))
        points = [clean]
        for transition in self.transitions:
            clean = clean @ transition
            looked = normalised(clean * self.coarse[0])
            clean = np.where(
                (rng.random(_POINTS) < rates)[:, None] & looked.any(axis=1, keepdims=True), looked, clean
            )
            mixed = clean.copy()
            for row in range(1, _POINTS, 4):
                # Some follow a detection now, and some an earlier one that was left alone.
                source = clean[row - 1] if row % 8 == 1 else points[-1][row - 4] @ transition
                chances = self.coarse[1:] @ source
                found = row % 8 == 1 and chances.any()
                mixed[row] = (
                    normalised(source * self.coarse[1 + draw(chances, rng.random(1))[0]]) if found else source
                )
            points.append(mixed)
        return np.array(points)


@njit(cache=True, fastmath=True)
def _filter(
    beliefs: Array, transitions: Array, likelihood: Array, ages: Array, seen_at: Array, outcomes: Array
) -> Array:
    states = beliefs.shape[1]
    following = np.empty(states)
    for row in range(len(beliefs)):
        belief, seen = beliefs[row], seen_at.shape[1] - 1
        for age in range(ages[row] + 1):
            while seen >= 0 and seen_at[row, seen] <= age:
                if seen_at[row, seen] >= 0:
                    total = 0.0
                    for state in range(states):
                        # The floor lets the surrogate follow evidence that only the exact model expects.
                        belief[state] = (belief[state] + 1e-15) * likelihood[outcomes[row, seen], state]
                        total += belief[state]
                    for state in range(states):
                        belief[state] /= total + 1e-300
                seen -= 1
            if age < ages[row]:
                following[:] = 0.0
                for start in range(states):
                    for end in range(states):
                        following[end] += belief[start] * transitions[age, start, end]
                for state in range(states):
                    belief[state] = following[state]
    return beliefs


@dataclass(frozen=True, eq=False)
class PricedComponent:
    """A period charges level × (after × P(failed) after its growth − before × P(failed) before it).

    `later[t, age, level]` holds the cost vectors that follow the decision of period t + 1.
    """

    surrogate: Surrogate
    prices: Array  # (4, periods): inspection, repair, after, before
    single_step: bool
    repair_when: str
    later: Array

    @classmethod
    def solve(
        cls, surrogate: Surrogate, prices: Array, single_step: bool, repair_when: str, seed: int
    ) -> "PricedComponent":
        periods, points = prices.shape[1], surrogate.sample_points(np.random.default_rng(seed))
        later = np.zeros((periods, periods + 1, len(LEVELS), _POINTS, points.shape[2]), np.float32)
        problem = cls(surrogate, prices, single_step, repair_when, later)
        for t in range(periods - 1, 0, -1):
            ages = np.arange(t + 1)
            # The beliefs that meet the vectors have one period's growth behind them in both timings.
            grown = points[ages] @ surrogate.transitions[ages] if single_step else points[ages + 1]
            values, vectors = problem._options(t, grown, later[t, ages + 1], with_vectors=True)
            risk = problem._risk(t, ages)[:, :, None]
            vectors = vectors @ surrogate.transitions[ages][:, None].swapaxes(-1, -2) + risk
            if single_step:
                values[..., :2] += (risk @ points[ages][:, None].swapaxes(-1, -2)).swapaxes(-1, -2)
            repair_cost = values[..., 2:] + (0 if single_step else risk)
            vectors = np.where(values[..., 1:2] < values[..., :1], vectors[1], vectors[0])
            repairing = values[..., 2:] < values[..., :2].min(axis=-1, keepdims=True)
            later[t - 1, ages] = np.where(
                repairing & (single_step or repair_when == "any-time"), repair_cost, vectors
            )
        return problem

    def _risk(self, t: int, ages: Array) -> Array:
        """(ages, levels, states)"""
        transitions = self.surrogate.transitions
        risk = (
            self.prices[2, t] * transitions[ages, :, -1]
            - self.prices[3, t] * np.eye(transitions.shape[1])[-1]
        )
        return LEVELS[:, None] * risk[:, None]

    def _options(self, t: int, beliefs: Array, later: Array, with_vectors: bool) -> tuple[Array, Array]:
        """Costs (ages, levels, beliefs, action) for beliefs (ages, beliefs, states), and the first two actions' vectors."""
        renewal = self.prices[1, t] + (self.later[t, 0] @ self.surrogate.priors[1]).min(axis=1)[:, None]
        values = np.empty((len(beliefs), len(LEVELS), beliefs.shape[1], 3))
        values[..., 0], values[..., 1], values[..., 2] = 0, self.prices[0, t], renewal
        vectors = np.zeros((2, *values.shape[:3], beliefs.shape[2] * with_vectors))
        vectors[1] = self.prices[0, t]
        for outcome, likelihood in enumerate([np.ones(beliefs.shape[2]), *self.surrogate.coarse], -1):
            joint = beliefs * likelihood
            scores = (joint * (joint > 1e-25)).astype(np.float32)[:, None] @ later.swapaxes(-1, -2)
            best = scores.argmin(axis=-1)[..., None]
            value, action = np.take_along_axis(scores, best, axis=-1)[..., 0], int(outcome >= 0)
            renewing = np.zeros(value.shape, dtype=bool)
            if not self.single_step and outcome >= (self.repair_when == "after-detection"):
                renewing = renewal * joint.sum(axis=-1)[:, None] < value
                value = np.where(renewing, renewal * joint.sum(axis=-1)[:, None], value)
            values[..., action] += value
            if with_vectors:
                chosen = np.where(
                    renewing[..., None], renewal[..., None], np.take_along_axis(later, best, axis=2)
                )
                vectors[action] += chosen * likelihood
        return values, vectors

    def advantages(self, t: int, ages: Array, beliefs: Array) -> Array:
        """What inspecting and repairing save over doing nothing, shape (beliefs, levels, 2)."""
        result = np.empty((len(ages), len(LEVELS), 2))
        for age in np.unique(ages):
            rows = np.flatnonzero(ages == age)
            met = beliefs[rows] @ self.surrogate.transitions[age] if self.single_step else beliefs[rows]
            values = self._options(t, met[None], self.later[t, age + self.single_step][None], False)[0][0]
            if self.single_step:
                values[..., 2] -= self._risk(t, age[None])[0] @ beliefs[rows].T
            result[rows] = (values[..., :1] - values[..., 1:]).swapaxes(0, 1)
        return result
