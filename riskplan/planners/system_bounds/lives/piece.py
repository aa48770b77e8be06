"""The floor of a part with fixed paths: one search for its first life, and one for each later start."""

from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Array
from riskplan.planners.joint.effort import Effort
from riskplan.planners.system_bounds.lives.estimate import Estimate
from riskplan.planners.system_bounds.lives.search import TOLERANCE, Stack, foreseen_costs, prove
from riskplan.planners.system_bounds.lives.tables import AgePrices, Lives, Paths, age_prices
from riskplan.planners.system_bounds.piece import FORBIDDEN, SHARE, PartPrices, Piece, Usage

# A goal is raised by this share of an inspection's price, which takes about _GROWTH times the nodes.
_STEP = 0.5
_GROWTH = 3
_LEAST_STEP = 0.02  # Of the floor so far.
_FEW_NODES = 60
# A guess at the number of later lives, from the chance that the first would fail.
_LEAST_LIVES = 0.2
_LIVES_FOR_A_FAILURE = 10
_MOST_LIVES = 2
# Nominal seconds.
_LONGEST_SEARCH = 10
_PER_SEARCH = 8e-5
_PER_NODE = 2.5e-7
_PER_ENTRY = 1e-9
_PER_ESTIMATED_AGE = 1.2e-4
_PER_ESTIMATED_ENTRY = 6e-7


@dataclass
class _Proof:
    """How far the search for one life has come."""

    floor: float = 0.0
    nodes: float = 1.0  # That the next search is likely to take.
    stride: float = 1.0  # In steps.
    exact: bool = False  # Given the floors of the later lives.


class LivesPiece(Piece):
    def __init__(self, paths: Paths, kind: int, factor: int, start: int) -> None:
        """The part is installed after `start` periods."""
        self._paths = paths
        self._kind = kind
        self._start = start
        self._first = paths.given(factor, renewed=False)
        same = np.array_equal(*paths.priors[:, factor])
        self._renewed = self._first if same else paths.given(factor, renewed=True)
        self._estimate = Estimate(self._first)
        self._guesses = np.zeros(paths.problem.horizon + 1)  # The later lives' floors at earlier prices.

    def reprice(self, prices: PartPrices) -> None:
        periods = len(prices.failure)
        self._prices = prices
        self._renewals = np.zeros(periods + 1)
        self._proofs = [_Proof() for _ in range(periods)]
        self._own = _Proof()
        ages = self._age_prices(self._renewals, self._start, renewed=False)
        by_life = np.bincount(
            np.minimum(self._first.life, len(ages.failure)), self._first.weights, periods + 2
        )
        risk = by_life[: len(ages.failure)] @ ages.failure
        standing = by_life[len(ages.failure) :].sum()
        # Any work costs at least the cheapest, on all the lives that are sure to last until then.
        self._idle = risk <= standing * min(ages.inspection.min(initial=FORBIDDEN), ages.repair_later.min())
        self._idle = self._idle and not self._monitored
        self._failing = 1 - standing / max(by_life.sum(), 1e-300)
        self.settled = bool(self._idle)
        self.floor = float(risk) if self._idle else 0.0

    @property
    def _monitored(self) -> bool:
        return self._paths.problem.kinds[self._kind].monitor is not None

    def _age_prices(self, renewals: Array, start: int, renewed: bool) -> AgePrices:
        return age_prices(self._paths, self._kind, self._prices, renewals, start, renewed)

    def usage(self, effort: Effort) -> Usage:
        usage = Usage.blank(self._prices)
        if self._idle or self._monitored or not len(self._paths.actions):
            return usage
        prices = self._age_prices(self._guesses, self._start, renewed=False)
        inspections, repairs = self._estimate.work(prices)
        effort.count(
            len(repairs) * (_PER_ESTIMATED_AGE + _PER_ESTIMATED_ENTRY * self._first.chances[:, :, 0].size)
        )
        # Later lives are taken to go as the first does.
        starts = np.eye(1, len(repairs))[0]
        for age in range(1, len(repairs)):
            starts[age] = starts[:age] @ repairs[age:0:-1]
        work = usage.work[self._start :]
        for action, counts in zip(self._paths.actions, inspections, strict=True):
            work[:, action] = np.convolve(starts, counts)[1 : len(repairs)]
        delay = 1 if self._paths.problem.single_step else 0
        repair = min(
            self._paths.problem.actions.repairs, key=lambda action: self._prices.work[:, action].min()
        )
        work[delay:, repair] = starts[1 : len(starts) - delay]
        work[:, SHARE] = work.sum(axis=1) if delay else work[:, self._paths.actions].sum(axis=1)
        return usage

    def tighten(self, seconds: float, effort: Effort) -> None:
        periods = len(self._proofs)
        # A later life matters as much as it is likely to begin.
        later_seconds = (
            seconds * min(_MOST_LIVES, _LEAST_LIVES + _LIVES_FOR_A_FAILURE * self._failing) / periods
        )
        stack = Stack.blank(self._renewed)
        earliest = self._start + (0 if self._paths.problem.system.timing == "act-then-grow" else 1)
        risen = False
        for start in range(periods - 1, earliest - 1, -1):
            proof = self._proofs[start]
            before = proof.floor
            proof.exact = proof.exact and not risen
            self._deepen(proof, self._renewed, start, True, later_seconds, stack, effort)
            self._renewals[start] = proof.floor
            risen = risen or proof.floor > before * (1 + 1e-6)
        self._own.exact = self._own.exact and not risen
        self._deepen(self._own, self._first, self._start, False, seconds, Stack.blank(self._first), effort)
        self._guesses = self._renewals
        self.floor = self._own.floor
        self.settled = self._own.exact and not risen and all(proof.exact for proof in self._proofs[earliest:])

    def _deepen(
        self,
        proof: _Proof,
        lives: Lives,
        start: int,
        renewed: bool,
        seconds: float,
        stack: Stack,
        effort: Effort,
    ) -> None:
        """Raise the goal step by step, for as long as a search takes no more than these seconds."""
        per_node = _PER_NODE + _PER_ENTRY * lives.chances[:1, :, 0].size
        allowed = max(min(seconds / effort.pace, _LONGEST_SEARCH) / per_node, _GROWTH * _FEW_NODES)
        if proof.exact or proof.nodes > allowed:
            return
        prices = self._age_prices(self._renewals, start, renewed)
        if self._monitored:
            # No monitor says more than the whole path.
            proof.floor = float(
                foreseen_costs(prices)[np.minimum(lives.life, len(prices.failure))] @ lives.weights
            )
            proof.exact = True
            return
        payable = prices.inspection[prices.inspection < FORBIDDEN]
        step = _STEP * float(np.median(payable)) if len(payable) else FORBIDDEN
        while not proof.exact:
            affordable = effort.left() / effort.pace / per_node
            if proof.nodes > min(allowed, affordable):
                break
            goal = proof.floor + proof.stride * (max(step, _LEAST_STEP * proof.floor) or TOLERANCE)
            most = int(min(_GROWTH * allowed, affordable))
            floor, nodes = prove(lives, prices, goal, most, stack)
            effort.count(_PER_SEARCH + nodes * per_node)
            proof.floor = max(proof.floor, floor)
            proof.exact = floor < goal * (1 - 2 * TOLERANCE) and nodes < most
            proof.nodes = nodes if proof.exact else _GROWTH * nodes
            if nodes >= most:
                proof.stride /= 2
                break
            proof.stride = 2 * proof.stride if nodes < _FEW_NODES else min(proof.stride, 1.0)
