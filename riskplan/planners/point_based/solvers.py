"""Point-based solvers. They share one backup and differ in where they apply it.

All are anytime. With a budget they go on until it is spent or the bounds meet; without one they
run a fixed number of rounds, so the result depends on the seed alone.
"""

from functools import partial

import numpy as np

from riskplan.arrays import Array
from riskplan.evaluation.planning import Context, Plan, fits_staged, planner
from riskplan.model.case.spec import Count, NonNegative
from riskplan.model.problem import Problem
from riskplan.model.problems.staged import StagedProblem
from riskplan.model.problems.system import SystemProblem
from riskplan.planners.bounds.informed import at_start, fully_observed
from riskplan.planners.bounds.staged import with_margin
from riskplan.planners.joint.solve import solve_jointly
from riskplan.planners.joint.tables import fits_joint
from riskplan.planners.point_based.backup import ValueFunction, VectorPolicy
from riskplan.planners.point_based.rounds import PointsOf
from riskplan.planners.point_based.run import LIGHT, THOROUGH, Run
from riskplan.planners.point_based.slots import Slots
from riskplan.planners.point_based.tree import BeliefTree, belief_tree
from riskplan.planners.point_based.vectors import Plans

_DEFAULT_GAP = 1e-5
_SMALL_TREE = 200_000
_MOST_OPTIMAL_POINTS = 4096
_DOUBTFUL_SHARE = 1 / 3
_FIRST_BATCH = 8
# The share of the beliefs in the first batch, and the exploration. A finite life has one sweep a round.
_ENDLESS_PERSEUS, _FINITE_PERSEUS = (1 / 16, 2), (1 / 4, 1)


def fits_point_based(problem: Problem) -> str | None:
    return fits_joint(problem) if isinstance(problem, SystemProblem) else fits_staged(problem)


def _simulated_points(run: Run, exploration: float) -> PointsOf:
    """Where the whole tree is known, the beliefs of its optimal policy join in, and give the optimum."""
    visited = run.rounds.collect(exploration)
    if run.floor is None or not run.floor.optimal_points:
        return visited
    optimal = run.floor.optimal_points
    return lambda slot: np.concatenate([visited(slot), optimal[slot][:_MOST_OPTIMAL_POINTS]])


def _pbvi_round(run: Run) -> None:
    run.rounds.sweep(_simulated_points(run, exploration=1), run.values.backup, run.values.quick_backup)


def _whole_tree_round(tree: BeliefTree, run: Run) -> None:
    """One sweep over every reachable belief is exact."""
    initial = run.slots.problem.initial[None]
    run.rounds.sweep(lambda slot: tree.points[slot] if len(tree.points[slot]) else initial, run.values.backup)


@planner(fits_point_based, priced=True)
def pbvi(
    problem: StagedProblem | SystemProblem,
    context: Context,
    *,
    rounds: Count | None = None,
    points: Count | None = None,
    gap: NonNegative = _DEFAULT_GAP,
) -> Plan:
    """Collect beliefs under the current policy with a little exploration, and back all of them up."""
    if isinstance(problem, SystemProblem):
        return solve_jointly(problem, context, with_floor=False, rounds=rounds, points=points, gap=gap)
    run = Run(problem, context, points, LIGHT)
    if tree := belief_tree(run.slots, _SMALL_TREE, run.expired):
        return run.solve(partial(_whole_tree_round, tree), 1, gap)
    return run.solve(_pbvi_round, rounds, gap)


def _perseus_round(run: Run) -> None:
    share, exploration = _ENDLESS_PERSEUS if run.slots.endless else _FINITE_PERSEUS

    def backup(slot: int, points: Array) -> Plans:
        before = run.values.value(slot, points)
        waiting = run.rounds.rng.permutation(len(points))
        batch = max(_FIRST_BATCH, int(share * len(points)))
        found = []
        while len(waiting):
            found.append(run.values.backup(slot, points[waiting[:batch]]))
            gains = before[waiting] - (points[waiting] @ found[-1].vectors.T).min(axis=1)
            # In a finite life the later periods' progress improves every belief, which is no reason to skip.
            enough = 0.0 if run.slots.endless else max(gains[:batch].max(), 0.0)
            waiting = waiting[batch:][gains[batch:] <= enough]
            batch *= 2
        return Plans.joined(*found)

    run.rounds.sweep(_simulated_points(run, exploration), backup)


@planner(fits_staged, priced=True)
def perseus(
    problem: StagedProblem,
    context: Context,
    *,
    rounds: Count | None = None,
    points: Count | None = None,
    gap: NonNegative = _DEFAULT_GAP,
) -> Plan:
    """Spaan & Vlassis: back up random beliefs, skipping those that an earlier backup already improved."""
    return Run(problem, context, points, LIGHT).solve(_perseus_round, rounds, gap)


def _hsvi_round(run: Run) -> None:
    simulated = _simulated_points(run, exploration=1)
    refiner = run.floor.leader if run.floor else None
    count = int(_DOUBTFUL_SHARE * run.rounds.size)

    def points_of(slot: int) -> Array:
        if refiner is None:
            return simulated(slot)
        doubtful = refiner.doubtful(slot, partial(run.values.value, slot), count, run.rounds.rng)
        return np.concatenate([simulated(slot), doubtful])

    run.rounds.sweep(points_of, run.values.backup, run.values.quick_backup)


@planner(fits_point_based, priced=True)
def hsvi(
    problem: StagedProblem | SystemProblem,
    context: Context,
    *,
    rounds: Count | None = None,
    points: Count | None = None,
    gap: NonNegative = _DEFAULT_GAP,
) -> Plan:
    """Raise the floor too, and also back up where its optimistic policy goes and the bounds differ most."""
    if isinstance(problem, SystemProblem):
        return solve_jointly(problem, context, with_floor=True, rounds=rounds, points=points, gap=gap)
    return Run(problem, context, points, THOROUGH).solve(_hsvi_round, rounds, gap)


@planner(fits_staged)
def qmdp(problem: StagedProblem, context: Context) -> Plan:
    """Acts as if the state would be seen from the next step on, so it never pays to inspect."""
    slots = Slots(problem)
    ceiling = ValueFunction(slots, lambda: context.expired).ceiling
    vectors = fully_observed(slots, lambda: context.expired)
    floor = with_margin(at_start(slots, vectors))
    policy = VectorPolicy.of(slots, [Plans(own, np.arange(len(own))) for own in vectors])
    curve = [{"seconds": context.elapsed, "ceiling": ceiling, "floor": floor}]
    return Plan(policy, curves={"bounds": curve}, floor=floor, stopped=context.stop_reason("converged"))
