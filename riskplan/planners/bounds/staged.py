"""The floor of a staged problem: which method gives it, and how much work it gets."""

import numpy as np

from riskplan.arrays import Array
from riskplan.evaluation.planning import Context
from riskplan.model.problems.staged import StagedProblem
from riskplan.planners.bounds.informed import at_start, fast_informed
from riskplan.planners.bounds.interpolation.floor import InterpolationFloor
from riskplan.planners.bounds.refiner import Refiner
from riskplan.planners.bounds.search.floor import SearchFloor
from riskplan.planners.point_based.clock import Expired
from riskplan.planners.point_based.slots import Slots
from riskplan.planners.point_based.tree import belief_tree

TREE_ENTRIES = 40_000_000
DEFAULT_ROUNDS = 40
DEFAULT_WORK = 2.5e9
# Beliefs that agree to twelve digits are treated as one; this margin covers that and rounding.
_MARGIN = 1e-9

# Interpolation solves a linear program for every point and outcome, and keeps its points dense.
_MOST_INTERPOLATED_OUTCOMES = 256
_MOST_INTERPOLATED_STATES = 256
# With no more than these, it does so well that search is not worth compiling.
_FEW_OUTCOMES = 32
_FEW_STATES = 32
_MOST_SEARCHED_VALUES = 12_000_000  # States times choices, and states times outcomes.
# Where both methods fit, each gets this much work; after that the one behind gets a share of the leader's.
_TRIAL_WORK = 2e8
_TRAILING_SHARE = 0.2


def with_margin(value: float) -> float:
    return value - _MARGIN * abs(value)


def methods_for(slots: Slots) -> list[type[Refiner]]:
    """Those that suit the problem's size, which may be none."""
    states = slots.problem.states
    outcomes = sum(map(len, slots.distinct_outcomes))
    choices = slots.count * max(len(slots.moves(slot)) for slot in range(slots.count))
    can_interpolate = outcomes <= _MOST_INTERPOLATED_OUTCOMES and states <= _MOST_INTERPOLATED_STATES
    if outcomes <= _FEW_OUTCOMES and states <= _FEW_STATES:
        return [InterpolationFloor]
    can_search = states * max(choices, outcomes) <= _MOST_SEARCHED_VALUES
    return [
        method for method, fits in ((SearchFloor, can_search), (InterpolationFloor, can_interpolate)) if fits
    ]


class StagedFloor:
    """The optimum if the tree of beliefs is small; else the informed bound, which `refine` raises."""

    def __init__(self, slots: Slots, expired: Expired, tree_entries: int = TREE_ENTRIES) -> None:
        self.slots = slots
        self.optimal_points: list[Array] = []  # By slot, where an optimal policy goes, if that is known.
        self.rounds = 0
        self._informed = fast_informed(slots, expired)
        self._value = at_start(slots, self._informed)
        self._refiners: list[Refiner] = []
        self._untried: list[type[Refiner]] = []
        if tree := belief_tree(slots, tree_entries, expired):
            self._value, self.optimal_points = tree.solve()
        else:
            self._untried = methods_for(slots)

    @property
    def leader(self) -> Refiner | None:
        return max(self._refiners, key=lambda refiner: refiner.value, default=None)

    @property
    def value(self) -> float:
        # Where gains and costs cancel, rounding goes with their size and not with that of their sum.
        gains = max(0.0, -float(np.min(self._informed[0])))
        return with_margin(self.leader.value if self.leader else self._value) - _MARGIN * gains

    @property
    def work(self) -> float:
        return sum(refiner.work for refiner in self._refiners)

    @property
    def final(self) -> bool:
        return not self._untried and all(refiner.saturated for refiner in self._refiners)

    def refine(self, expired: Expired) -> None:
        """One more round."""
        if expired():
            return
        going = [refiner for refiner in self._refiners if not refiner.saturated]
        if self._untried and all(refiner.work >= _TRIAL_WORK for refiner in going):
            self._refiners.append(self._untried.pop(0)(self.slots, self._informed))
            going = self._refiners[-1:]
        if going:
            min(going, key=self._share_used).refine(expired)
            self.rounds += 1

    def _share_used(self, refiner: Refiner) -> float:
        """The method for which this is least goes next."""
        if refiner.work < _TRIAL_WORK:
            return 0.0
        return refiner.work if refiner is self.leader else refiner.work / _TRAILING_SHARE


def staged_floor(problem: StagedProblem, context: Context, rounds: int = DEFAULT_ROUNDS) -> float:
    """A proven floor from a fixed amount of work, cut short by the context's budget."""
    floor = StagedFloor(Slots(problem), lambda: context.expired)
    work = context.effort * DEFAULT_WORK
    while floor.rounds < rounds and floor.work < work and not (floor.final or context.expired):
        floor.refine(lambda: context.expired)
        context.report(max(floor.rounds / rounds, floor.work / work), f"floor {floor.value:.5g}")
    context.report(1, f"floor {floor.value:.5g}")
    return floor.value
