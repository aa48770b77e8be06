"""A system relaxed into pieces, and the search for the prices at which their floors add up to most.

Proof. Revealing the common factors cannot raise the least cost, and leaves the parts independent. With
`losses.py` and `multipliers.py`, any policy's cost is then at least a constant plus a sum of costs that
each depend on one part. What the policy sees of the other parts is mere noise to that part, so each of
these is at least the least cost of that part's own problem, which its piece bounds from below.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np

from riskplan.arrays import Array, distinct_rows
from riskplan.model.deterioration.hotspot import ChainHotSpot
from riskplan.model.ledger import CONDITION, FINAL_VALUE
from riskplan.model.problems.system import SystemProblem
from riskplan.planners.beliefs import dearness
from riskplan.planners.joint.effort import Effort
from riskplan.planners.system_bounds.chains.branches import Chain
from riskplan.planners.system_bounds.chains.piece import ChainPiece, Tariff
from riskplan.planners.system_bounds.lives.piece import LivesPiece
from riskplan.planners.system_bounds.lives.tables import Paths
from riskplan.planners.system_bounds.losses import Losses
from riskplan.planners.system_bounds.multipliers import Multipliers, Teams
from riskplan.planners.system_bounds.piece import Piece

_MOST_BANDS = 6
_NEGLIGIBLE = 1e-7  # A scenario that is less likely is taken to cost nothing, unless failure is dear.
# Each cycle tightens the pieces with one share of the effort, and improves the prices until another is spent.
_CYCLES = ((0.01, 0.14), (0.03, 0.28), (0.08, 0.46))
# A chain keeps its graph when prices change, so they can change for longer.
_CYCLES_FOR_CHAINS = ((0.02, 0.12), (0.05, 0.25), (0.12, 0.48), (0.3, 0.88))
_STEPS_IN_A_CYCLE = 20
_FIRST_STEP = 0.8
_LAST_STEP = 0.12
# Shares of the effort: for making the pieces; for a late step; the first pass; the end.
_MAKING_SHARE = 0.5
_OVERRUN = 0.1
_FIRST_SHARE = 0.01
_LAST_SHARE = 0.97
_MOST_PASSES = 14
# Nominal seconds.
_PER_PIECE = 3e-4
_PER_PATH = 1e-7


class Relaxation:
    def __init__(self, problem: SystemProblem, losses: Losses, is_chain: Array, effort: Effort) -> None:
        self.problem = problem
        self.effort = effort
        self._losses = losses
        self._is_chain = is_chain
        self._periods = losses.failure.shape[1]
        self._scenarios = _scenarios(problem, all_chains=bool(is_chain.all()))
        self._teams = _teams(problem, losses, self._scenarios)
        self._multipliers = Multipliers(problem, self._teams, losses)
        self._paths: dict[int, Paths] = {}
        self._pieces: dict[tuple[int, int], Piece] = {}
        self._weights = np.outer(self._teams.size, self._teams.chances)
        self._least = np.array([self._least_condition_cost(part) for part in self._teams.first])
        self.floor = float(self._teams.size @ self._least)

    def solve(self) -> float:
        effort = self.effort
        for place in self._places():
            if not effort.left(_MAKING_SHARE):
                break
            self._pieces[place] = self._piece(*place)
            self._pieces[place].reprice(self._multipliers.prices(*place))
        if self._multipliers.matter:
            self._improve_prices()
        # Pieces skip what their allowance does not cover, so the allowances may come to exceed the effort.
        for doublings in range(_MOST_PASSES):
            if not effort.left(_LAST_SHARE) or all(piece.settled for piece in self._pieces.values()):
                break
            self._tighten(_FIRST_SHARE * effort.total * 2**doublings)
        self._note()
        return self.floor

    def _improve_prices(self) -> None:
        """The steps shorten from cycle to cycle, and within each as its steps or its effort run out."""
        effort = self.effort
        cycles = _CYCLES_FOR_CHAINS if self._is_chain.all() else _CYCLES
        for cycle, (tightening, until) in enumerate(cycles):
            self._tighten(tightening * effort.total)
            granted = effort.left(until)
            for step in range(_STEPS_IN_A_CYCLE):
                if not effort.left(until):
                    break
                within = max(step / _STEPS_IN_A_CYCLE, 1 - effort.left(until) / granted)
                progress = (cycle + 2 * within) / (len(cycles) + 1)
                self._step(_FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress, until + _OVERRUN)

    def _places(self) -> Iterator[tuple[int, int]]:
        """The weightiest first, since time may run out."""
        prices = self.problem.ledger.prices
        least = _NEGLIGIBLE / max(dearness(prices[:, -1].max(), prices[:, :-1].max()), 1)
        for flat in np.argsort(-self._weights, axis=None, kind="stable").tolist():
            team, scenario = divmod(flat, len(self._scenarios))
            if self._teams.chances[scenario] > least:
                yield team, scenario

    def _piece(self, team: int, scenario: int) -> Piece:
        problem = self.problem
        part = self._teams.first[team]
        kind = int(problem.kind[part])
        start = int(problem.rules.first_period[part]) - 1
        factors = self._scenarios[scenario]
        self.effort.count(3 * _PER_PIECE)
        if not self._is_chain[part]:
            if kind not in self._paths:
                self._paths[kind] = Paths.of(problem, kind)
                self.effort.count(_PER_PATH * self._paths[kind].priors.size)
            return LivesPiece(self._paths[kind], kind, int(factors[0]), start)
        chain = dataclasses.replace(
            Chain.of(problem, kind, factors), ends_at_failure=self._losses.ends_at_failure
        )
        by_state, final = self._condition_costs(part)
        # The least of these costs is counted apart, so that what a piece counts is never negative.
        by_state = by_state - by_state.min(axis=1, keepdims=True)
        tariff = Tariff(start, by_state[:, chain.bin], (final - final.min())[chain.bin])
        chances = problem.factor_prior[factors]
        return ChainPiece(chain, chances / chances.sum(), tariff, self.effort)

    def _condition_costs(self, part: int) -> tuple[Array, Array]:
        """By damage bin: for beginning each period there, and for ending life there."""
        ledger = self.problem.ledger
        kind = self.problem.kinds[self.problem.kind[part]]
        by_state = np.zeros((self._periods, kind.bins))
        final = np.zeros(kind.bins)
        if kind.state_costs is not None:
            by_state = np.outer(ledger.prices[: self._periods, ledger.item_of(CONDITION)], kind.state_costs)
            by_state[: self.problem.rules.first_period[part] - 1] = 0
        if kind.final_value is not None:
            final = -ledger.prices[-1, ledger.item_of(FINAL_VALUE)] * np.array(kind.final_value)
        return by_state, final

    def _least_condition_cost(self, part: int) -> float:
        by_state, final = self._condition_costs(part)
        return float(by_state.min(axis=1).sum() + final.min())

    def _reprice(self) -> None:
        for place, piece in self._pieces.items():
            piece.reprice(self._multipliers.prices(*place))
        self.effort.count(_PER_PIECE * len(self._pieces))

    def _step(self, length: float, latest: float) -> None:
        usages = {}
        for place, piece in self._pieces.items():
            if not self.effort.left(latest):
                return
            usages[place] = piece.usage(self.effort)
        self._note()
        self._multipliers.improve(usages, length)
        self._reprice()

    def _tighten(self, seconds: float) -> None:
        """Share these seconds out over the pieces that can still rise, by their weight."""
        unsettled = {place: piece for place, piece in self._pieces.items() if not piece.settled}
        total = sum(self._weights[place] for place in unsettled)
        for place, piece in unsettled.items():
            if self.effort.exhausted():
                break
            piece.tighten(seconds * self._weights[place] / total, self.effort)
        self._note()

    def _note(self) -> None:
        """A piece that has proved nothing yet, or was left out, costs at least nothing."""
        pieces = sum(self._weights[place] * max(piece.floor, 0.0) for place, piece in self._pieces.items())
        self.floor = max(
            self.floor, float(self._teams.size @ self._least + self._multipliers.constant + pieces)
        )
        self.effort.context.report(
            self.effort.spent / (self.effort.total + 1e-100), f"floor {self.floor:.5g}"
        )


def _scenarios(problem: SystemProblem, all_chains: bool) -> list[Array]:
    """Sets of factor states that share their prices. A chain can serve several, if repairs cut the tie."""
    states = np.arange(len(problem.factor_prior))
    if not all_chains or len(states) <= _MOST_BANDS:
        return list(states[:, None])
    spots = [kind.hot_spot for kind in problem.kinds if isinstance(kind.hot_spot, ChainHotSpot)]
    if any(np.ptp(spot.priors[1], axis=0).any() for spot in spots):
        return list(states[:, None])
    # The bands narrow towards the end with the most damage, which holds most of the cost.
    ranked = np.argsort(spots[0].priors[0] @ spots[0].bin, kind="stable")
    edges = len(states) - np.unique(np.geomspace(1, len(states), _MOST_BANDS + 1).astype(int))[:-1]
    return [band for band in np.split(ranked, edges[::-1]) if len(band)]


def _teams(problem: SystemProblem, losses: Losses, scenarios: list[Array]) -> Teams:
    parts = np.arange(problem.components)
    items = problem.item(np.arange(1, len(problem.actions)), parts[:, None])
    periods = losses.failure.shape[1]
    traits = [
        problem.kind,
        problem.wiring.group,
        problem.rules.first_period,
        losses.pool.counted if losses.pool else np.zeros(len(parts)),
        problem.ledger.prices[:periods].T[items].reshape(len(parts), -1),
        losses.failure,
        losses.level.reshape(len(parts), -1),
    ]
    first, team = distinct_rows(np.column_stack(traits))
    chances = np.array([problem.factor_prior[states].sum() for states in scenarios])
    return Teams(first, np.bincount(team), problem.wiring.group[first], chances)
