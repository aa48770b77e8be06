"""One run of a solver: rounds that lower the ceiling and raise the floor, until there is a reason to stop."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from riskplan.evaluation.planning import UNIMPROVED, Context, Plan
from riskplan.model.problems.staged import StagedProblem
from riskplan.planners.bounds.staged import DEFAULT_WORK, TREE_ENTRIES, StagedFloor
from riskplan.planners.point_based.backup import ValueFunction
from riskplan.planners.point_based.clock import OutOfTime
from riskplan.planners.point_based.rounds import Rounds
from riskplan.planners.point_based.slots import Slots

_ENDLESS_ROUNDS = 18
_ENDLESS_STAGED_ROUNDS = 14  # A component's rounds take many more backups than those of a .pomdp file.
_FINITE_ROUNDS = 12
_LONG_LIFE_ROUNDS = 5
_LONG_LIFE_SLOTS = 100
_FEWEST_ROUNDS = 2
# The ceiling has settled once this many rounds have together lowered it by less than `_SETTLED` of itself.
_ENDLESS_PATIENCE = 10
_FINITE_PATIENCE = 5
_SETTLED = 1e-5
_ROUNDING = 1e-8  # The least relative gap that can be asked for.
_NEGLIGIBLE_GAP = 1e-12  # Of the first upper bound, for an optimum of zero.
_WORK_PER_ROUND = 1e9  # The most for the floor, without a budget.
_FIRST_FLOOR_SHARE = 0.25  # Of the budget: the least that the informed bound and the tree may take.


@dataclass(frozen=True)
class FloorEffort:
    """What a solver spends on its floor."""

    tree_entries: int
    share: float  # Of the time, where there is a budget.
    refinements: int  # In each round, where there is none.
    most_work: float


# Without a budget, a comparison adds a floor of its own.
LIGHT = FloorEffort(tree_entries=3_000_000, share=0.15, refinements=0, most_work=DEFAULT_WORK)
THOROUGH = FloorEffort(tree_entries=TREE_ENTRIES, share=0.55, refinements=3, most_work=float("inf"))


class Run:
    def __init__(
        self, problem: StagedProblem, context: Context, points: int | None, effort: FloorEffort
    ) -> None:
        self.context = context
        self.effort = effort
        self.slots = Slots(problem)
        self.values = ValueFunction(self.slots, self.expired)
        self.rounds = Rounds(self.values, context.seed, points, context.budget is not None)
        self.floor: StagedFloor | None = None  # It waits for the first policy.
        self._first_ceiling = self.values.ceiling
        self._floor_seconds = 0.0
        self._curve: list[dict[str, Any]] = []

    def expired(self) -> bool:
        return self.context.expired

    def solve(self, lower_ceiling: Callable[["Run"], None], rounds: int | None, gap: float) -> Plan:
        """With a budget, go on until it is spent. Without, do a fixed number of rounds."""
        if rounds is None and self.context.budget is None:
            rounds = max(_FEWEST_ROUNDS, round(self.context.effort * self._default_rounds()))
        for number in itertools.count(1):
            with suppress(OutOfTime):
                lower_ceiling(self)
            self.rounds.grow()
            floor = self._raise_floor(number, gap)
            ceiling = self.values.ceiling
            self._curve.append({"seconds": self.context.elapsed, "ceiling": ceiling, "floor": floor.value})
            self.context.report(
                number / rounds if rounds else 0, f"{floor.value:.5g} ≤ optimum ≤ {ceiling:.5g}"
            )
            if self._bounds_meet(floor, gap):
                reason = "the bounds met"
            elif self.expired():
                reason = self.context.stop_reason()
            elif self._has_settled() and not self._can_rise(floor):
                reason = "the bounds stopped moving"
            elif number == rounds:
                reason = f"finished {rounds} rounds"
            else:
                continue
            break
        parameters = {"rounds": number, "points": self.rounds.size}
        curves = {"bounds": self._curve}
        is_start = self.values.ceiling >= self._first_ceiling and reason != "the bounds met"
        warnings = (UNIMPROVED,) if is_start else ()
        return Plan(self.values.policy(), parameters, warnings, curves, floor.value, reason)

    def _default_rounds(self) -> int:
        if self.slots.endless:
            return _ENDLESS_ROUNDS if self.slots.count == 1 else _ENDLESS_STAGED_ROUNDS
        return _LONG_LIFE_ROUNDS if self.slots.count > _LONG_LIFE_SLOTS else _FINITE_ROUNDS

    def _bounds_meet(self, floor: StagedFloor, gap: float) -> bool:
        ceiling = self.values.ceiling
        least_gap = _NEGLIGIBLE_GAP * abs(self._first_ceiling)
        return ceiling - floor.value <= max(gap, _ROUNDING) * abs(ceiling) + least_gap

    def _has_settled(self) -> bool:
        patience = _ENDLESS_PATIENCE if self.slots.endless else _FINITE_PATIENCE
        still_growing = not self.slots.endless and self.rounds.size < self.rounds.most_points
        if len(self._curve) < patience or still_growing:
            return False
        ceiling = self.values.ceiling
        return self._curve[-patience]["ceiling"] - ceiling <= _SETTLED * abs(ceiling)

    def _can_rise(self, floor: StagedFloor) -> bool:
        is_refined = self.context.budget is not None or self.effort.refinements > 0
        return is_refined and not floor.final and floor.work < self.effort.most_work

    def _raise_floor(self, number: int, gap: float) -> StagedFloor:
        """Refine until the floor has had its share; once the ceiling has settled, at least once."""
        context = self.context
        started = context.elapsed
        floor = self.floor = self.floor or self._first_floor()
        for done in itertools.count():
            if context.budget is None:
                is_due = done < self.effort.refinements and floor.work < number * _WORK_PER_ROUND
            else:
                spent = self._floor_seconds + context.elapsed - started
                is_due = spent < self.effort.share * context.elapsed or (done == 0 and self._has_settled())
            if not is_due or not self._can_rise(floor) or self.expired() or self._bounds_meet(floor, gap):
                break
            floor.refine(self.expired)
        self._floor_seconds += context.elapsed - started
        return floor

    def _first_floor(self) -> StagedFloor:
        allowance = self.context.part(max(_FIRST_FLOOR_SHARE, self.effort.share))
        return StagedFloor(self.slots, lambda: allowance.expired, self.effort.tree_entries)
