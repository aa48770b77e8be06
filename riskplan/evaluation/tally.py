"""Running sums over simulated lives, in constant memory, and the estimates that they give."""

from typing import NamedTuple

import numpy as np

from riskplan.arrays import Array
from riskplan.envs.simulator import Lives
from riskplan.model.problem import Problem

BLOCKS = 1000
_FOLDS = 10  # It divides BLOCKS, so that each block lies in one fold.
_FEWEST_FOR_REGRESSION = 200
_ROUNDING = 1e-9
_OFF_CENTRE = 4.0  # Standard errors.
# A sample with fewer distinct costs may hide a tail. Its error is at least that of missing one episode
# that costs `_UNSEEN_COST` times the mean.
_ENOUGH_DISTINCT = 12
_UNSEEN_COST = 5.0


class Estimate(NamedTuple):
    by_category: Array
    stderr: float
    errors: Array  # Each block's part of the error, which pairs two estimates.


def control_variates(lives: Lives, usual_cost: float) -> Array:
    """(episodes, k), in units of cost. The weights of importance sampling average one, so they give one."""
    weights = lives.weight[:, None]
    return np.column_stack([lives.luck * weights, (weights - 1) * usual_cost])


class Tally:
    """Episode i goes to block i mod 1000, which keeps the episodes of two policies paired.

    The simulators' control variates have expectation zero. Each category's estimate is its mean less
    their mean times the slopes of a regression. The slopes for one fold of the episodes are fitted on
    the other folds, so they bring no bias, and a fit that does not carry over shows in the error. A
    category that is the same in every life is left exactly as it is.
    """

    def __init__(self, problem: Problem) -> None:
        self.episodes = 0
        self.weight = 0.0
        self.counts = np.zeros(problem.ledger.prices.shape)
        self.fallen = np.zeros(problem.horizon)
        self._categories = len(problem.ledger.names)
        self._is_random = False
        self._costs_seen: set[float] = set()

    def _begin(self, lives: Lives) -> None:
        # Squares are taken about the first means, where they keep their digits.
        self._shifts = np.average(lives.spent, axis=0, weights=lives.weight)
        self._scale = float(np.abs(self._shifts).sum())
        controls = lives.luck.shape[1] + 1
        self._blocks = np.zeros((BLOCKS, 1 + controls))  # The whole cost, then the control variates.
        # For each fold, the sums of products of the columns: one, each category, the control variates.
        columns = 1 + self._categories + controls
        self._moments = np.zeros((_FOLDS, columns, columns))
        self._rate_sums = np.zeros((3, *lives.rates.shape[1:]))  # Σ w x, Σ w² x and Σ w² x²
        self._squared_weights = 0.0

    def add(self, lives: Lives) -> None:
        if not self.episodes:
            self._begin(lives)
        weights = lives.weight[:, None]
        costs = (lives.spent - self._shifts) * weights
        controls = control_variates(lives, self._scale)
        columns = np.hstack([np.ones_like(weights), costs, controls])
        for fold in range(_FOLDS):
            own = columns[(fold - self.episodes) % _FOLDS :: _FOLDS]
            self._moments[fold] += own.T @ own
        blocks = (self.episodes + np.arange(len(costs))) % BLOCKS
        for place, column in enumerate([costs.sum(axis=1), *controls.T]):
            self._blocks[:, place] += np.bincount(blocks, column, BLOCKS)
        if lives.rates.size:
            self._rate_sums[0] += np.tensordot(lives.weight, lives.rates, 1)
            self._rate_sums[1] += np.tensordot(lives.weight**2, lives.rates, 1)
            self._rate_sums[2] += np.tensordot(lives.weight**2, lives.rates**2, 1)
            self._squared_weights += float(lives.weight @ lives.weight)
        if len(self._costs_seen) < _ENOUGH_DISTINCT:
            # Single precision makes one of costs that differ only by rounding.
            totals = np.unique(lives.spent.sum(axis=1).astype(np.float32))
            self._costs_seen.update(totals[:_ENOUGH_DISTINCT].tolist())
        self._is_random |= lives.is_random
        self.counts += lives.counts
        self.fallen += lives.fallen
        self.episodes += len(costs)
        self.weight += float(lives.weight.sum())

    @property
    def lacks_variation(self) -> bool:
        """Whether chance had a part in the episodes, and yet they all cost the same."""
        return self._is_random and len(self._costs_seen) == 1

    def _slopes(self) -> Array:
        """(folds, control variates, categories), each fold's from the other folds."""
        costs, controls = slice(1, 1 + self._categories), slice(1 + self._categories, None)
        others = self._moments.sum(axis=0) - self._moments
        if self.episodes < _FEWEST_FOR_REGRESSION:
            return np.zeros_like(others[:, controls, costs])
        sizes = others[:, :1, :1]
        means = others[:, :1] / sizes
        covariance = others / sizes - means.mT * means
        spread = np.sqrt(np.maximum(np.diagonal(covariance, axis1=1, axis2=2)[:, controls], 0))
        # One that is mere rounding, or varies too seldom to centre on zero, would spoil the regression.
        usable = spread > _ROUNDING * self._scale
        usable &= np.abs(means[:, 0, controls]) < _OFF_CENTRE * spread / np.sqrt(sizes[:, 0])
        scale = np.divide(1, spread, out=np.zeros_like(spread), where=usable)[..., None]
        correlation = scale * covariance[:, controls, controls] * scale.mT
        inverse = np.linalg.pinv(correlation, rtol=1e-8, hermitian=True)
        return scale * (inverse @ (scale * covariance[:, controls, costs]))

    def estimate(self) -> Estimate:
        slopes = self._slopes()
        sums = self._moments[:, 0, 1:]
        costs, controls = sums[:, : self._categories], sums[:, self._categories :]
        means = (costs.sum(axis=0) - np.einsum("fk,fkc->c", controls, slopes)) / self.episodes
        mean = means.sum()
        slope = slopes.sum(axis=2)
        # An episode's residual is its columns times this.
        mix = np.hstack([np.full((_FOLDS, 1), -mean), np.ones((_FOLDS, self._categories)), -slope])
        squares = max(np.einsum("fi,fij,fj->", mix, self._moments, mix), 0)
        stderr = np.sqrt(squares / (self.episodes * max(self.episodes - 1, 1)))
        block = np.arange(BLOCKS)
        residuals = self._blocks[:, 0] - (self._blocks[:, 1:] * slope[block % _FOLDS]).sum(axis=1)
        sizes = (self.episodes - block + BLOCKS - 1) // BLOCKS
        by_category = self._shifts + means
        return Estimate(
            by_category,
            max(float(stderr), self._error_of_the_unseen(by_category)),
            (residuals - sizes * mean) / self.episodes,
        )

    def _error_of_the_unseen(self, by_category: Array) -> float:
        """With few distinct histories a regression can fit them all, and say nothing of those not drawn."""
        if not self._is_random:
            return 0.0
        is_varied = len(self._costs_seen) >= _ENOUGH_DISTINCT
        share = _ROUNDING if is_varied else _UNSEEN_COST / self.episodes
        return share * float(np.abs(by_category).sum())

    def rates(self) -> tuple[Array, Array]:
        """Yearly failure rates (years, k) as `Lives` holds them, and their standard errors."""
        weighted, first, second = self._rate_sums
        means = weighted / self.weight
        squares = np.maximum(second - 2 * means * first + means**2 * self._squared_weights, 0)
        # Identical lives leave only rounding.
        squares = np.where(squares > 1e-13 * second, squares, 0.0)
        return means, np.sqrt(squares * self.episodes / max(self.episodes - 1, 1)) / self.weight
