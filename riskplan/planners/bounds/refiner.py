"""What a method that raises a floor step by step offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from riskplan.arrays import Array
from riskplan.planners.bounds.informed import at_start
from riskplan.planners.point_based.clock import Expired
from riskplan.planners.point_based.slots import Slots


class Refiner(ABC):
    SAMPLED_PER_CHOSEN = 3

    def __init__(self, slots: Slots, informed: list[Array]) -> None:
        """`informed` holds, by slot, a floor on the cost of each choice from each state."""
        self.slots = slots
        self.value = at_start(slots, informed)
        # Roughly the nanoseconds so far, counted from the arithmetic: a limit that needs no clock.
        self.work = 0
        self.saturated = False  # More rounds would gain nothing.

    @abstractmethod
    def refine(self, expired: Expired) -> None:
        """One round, which takes a fair share of the work so far. `value` never falls."""

    @abstractmethod
    def doubtful(
        self, slot: int, ceiling: Callable[[Array], Array], count: int, rng: np.random.Generator
    ) -> Array:
        """Up to `count` beliefs that the optimistic policy visits often, with floors far below `ceiling`."""
