"""One part's own POMDP, solved by point-based backups for a ladder of prices on its failure.

Every action is backed up at every point, so that its cost at a belief b is min b · α over its own
vectors α. Costs are in the money of their own period.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riskplan.arrays import Array
from riskplan.evaluation.planning import Context
from riskplan.model.actions import NOTHING
from riskplan.model.problems.system import SystemProblem
from riskplan.planners.priced_parts.moves import Moves, then_seen
from riskplan.planners.trials import check_time

_NEGLIGIBLE = 1e-22  # Smaller masses would slow float32 sums to a crawl.


class Tariff(NamedTuple):
    """What one part pays in each period. Levels multiply the prices of failure."""

    work: Array  # (periods, actions): infinite where it cannot be done
    after: Array  # (periods,): for being failed after the period's growth
    before: Array  # (periods,): refunded for being failed before it
    down: Array  # (periods,): for being failed as the period begins
    levels: Array
    condition: Array  # (levels,): multiplies the costs of its states


class _Move:
    """α = Σ over outcomes o of K_o α_o, where α_o is the cheapest of the next vectors at the belief b K_o."""

    def __init__(self, kernels: Array, points: Array) -> None:
        kernels = np.where(kernels > _NEGLIGIBLE, kernels, 0).astype(np.float32)
        self.backward = np.ascontiguousarray(kernels.swapaxes(1, 2))
        # An outcome that cannot follow a point still needs a sensible vector, for that point's neighbours.
        masses = (points + 1e-18) @ kernels
        self.masses = np.where(masses > _NEGLIGIBLE, masses, 0).astype(np.float32)

    def __call__(self, vectors: Array, outcomes: slice = slice(None)) -> Array:
        """(levels, points, states), from (levels, any number, states), over some of the outcomes."""
        masses = self.masses[outcomes]
        levels = np.arange(len(vectors))[:, None, None]
        values = masses.reshape(-1, masses.shape[2]) @ vectors.swapaxes(1, 2)
        best = values.argmin(axis=2).reshape(len(vectors), *masses.shape[:2])
        return (vectors[levels, best] @ self.backward[outcomes]).sum(axis=1)


class _Solver:
    def __init__(self, problem: SystemProblem, moves: Moves, tariff: Tariff, points: Array) -> None:
        self.problem = problem
        self.moves = moves
        self.tariff = tariff
        self.points = points.astype(np.float32)
        discounts = problem.ledger.discounts
        self.discount = np.float32(discounts[1] / discounts[0] if len(discounts) > 1 else 1)

        same = np.eye(len(moves.initial))
        passage = moves.growth @ moves.signals
        self.passing = {NOTHING: _Move(passage, points)}
        # For each action, the states that it leads to at once and after the period's growth.
        self.courses = {NOTHING: (same, moves.growth)}
        for action, kernel in moves.repairs.items():
            growth = same if problem.repair_pauses_growth else moves.growth
            self.passing[action] = _Move(kernel @ growth @ moves.signals, points)
            self.courses[action] = kernel, kernel @ growth
        before_outcome = passage if problem.single_step else same[None]
        self.seeing = {a: _Move(then_seen(before_outcome, each), points) for a, each in moves.sensors.items()}
        self.clean = slice(len(before_outcome))  # The outcomes in which nothing is found.

    def _charges(self, t: int, action: int) -> Array:
        """(levels, 1, states): from the decision of period t + 1 to the next one."""
        moves = self.moves
        tariff = self.tariff
        acted, grown = self.courses[action]
        levels = tariff.levels[:, None]
        last = t + 1 == len(tariff.work)

        def risk(period: int) -> Array:
            return levels * ((tariff.after[period] * grown - tariff.before[period] * acted) @ moves.failed)

        def at_start(states: Array) -> Array:
            condition = tariff.condition[:, None] * (states @ moves.state_costs)
            return condition + levels * tariff.down[t + 1] * (states @ moves.failed)

        if self.problem.single_step:
            reached = grown @ moves.signals.sum(axis=0)
            charges = risk(t) + self.discount * (-reached @ moves.final_value if last else at_start(reached))
        elif last:
            charges = np.zeros_like(levels) - acted @ moves.final_value
        else:
            charges = self.discount * (at_start(acted) + risk(t + 1))
        return charges[:, None].astype(np.float32)

    def _cheapest(self, options: list[Array]) -> Array:
        """At each point, the cheapest of the options' vectors."""
        stacked = np.array(options)
        best = np.einsum("alps,ps->alp", stacked, self.points).argmin(axis=0)
        return np.take_along_axis(stacked, best[None, ..., None], axis=0)[0]

    def _inspected(self, move: _Move, without_repair: Array, with_repair: Array) -> Array:
        if self.problem.case.repair_when != "after-detection":
            return move(with_repair)
        return move(without_repair, self.clean) + move(with_repair, slice(self.clean.stop, None))

    def run(self, keep: Callable[[int, dict[int, Array]], None], context: Context) -> None:
        """Hand each period's vectors to `keep`, by action, without the price of the action itself."""
        blind_repairs = self.problem.case.repair_when == "any-time"
        # What follows the next decision: in general, and where an inspection has allowed a repair.
        following = np.zeros((len(self.tariff.levels), *self.points.shape), np.float32)
        repairable = following
        for t in reversed(range(len(self.tariff.work))):
            check_time(context)
            prices = self.tariff.work[t].astype(np.float32)
            vectors = {
                a: self._charges(t, a) + self.discount * move(following) for a, move in self.passing.items()
            }
            waiting = vectors[NOTHING]
            repairing = [vectors[a] + prices[a] for a in self.moves.repairs if np.isfinite(prices[a])]
            for action, move in self.seeing.items():
                if self.problem.single_step:
                    later = self._inspected(move, following, repairable)
                    vectors[action] = self._charges(t, NOTHING) + self.discount * later
                else:
                    vectors[action] = self._inspected(move, waiting, self._cheapest([waiting, *repairing]))
            inspecting = [vectors[a] + prices[a] for a in self.seeing if np.isfinite(prices[a])]
            repairable = self._cheapest([waiting, *inspecting, *repairing])
            following = repairable if blind_repairs else self._cheapest([waiting, *inspecting])
            keep(t, vectors)


def solve(
    problem: SystemProblem, moves: Moves, tariff: Tariff, points: Array, periods: int, context: Context
) -> Array:
    """The vectors (periods, levels, states, points, actions) of the first `periods` periods."""
    shape = periods, len(tariff.levels), points.shape[1], len(points), len(problem.actions)
    table = np.zeros(shape, np.float32)

    def keep(t: int, vectors: dict[int, Array]) -> None:
        for action, own in vectors.items() if t < periods else ():
            table[t, ..., action] = own.swapaxes(1, 2)

    _Solver(problem, moves, tariff, points).run(keep, context)
    return table
