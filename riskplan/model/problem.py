"""A problem: what a case compiles to, and all that evaluation, environments, RL and studies know of it.

What only some problems have is a subclass that a planner asks for: `StagedProblem` has tables to
back up, and `SystemProblem` has parts in a structure. Each kind registers its simulator with
`envs.simulator.simulates`.
"""

from abc import ABC, abstractmethod
from typing import Any, Literal, Self

import numpy as np

from riskplan.arrays import Array, frozen_property
from riskplan.model.actions import Actions
from riskplan.model.case.schema import Case, EvaluationSettings
from riskplan.model.ledger import Ledger

# What the ledger's count of failures is. Expected losses may exceed one, and have no reliability index.
RiskMeasure = Literal["probability", "expected losses"]


class Problem(ABC):
    name: str
    case: Any  # What it was compiled from.
    actions: Actions
    ledger: Ledger
    last_decision: int  # Later periods take only the default action.
    endless_discount: float | None  # Of one period, if the horizon is infinite.

    # Time

    @property
    def horizon(self) -> int:
        """The number of periods or, if that is infinite, how far simulations run."""
        return len(self.ledger.prices)

    @property
    def periods_per_year(self) -> int:
        return self.asset.periods_per_year if self.asset else 1

    @property
    def cycle(self) -> int:
        """Under an infinite horizon, the periods after which prices and limits repeat."""
        return self.asset.periods_per_year if self.asset and self.asset.seasonal else 1

    def clock(self, periods: int | Array) -> Array:
        """The share gone of the life or, if that is endless, of the cycle."""
        elapsed = np.asarray(periods) - 1
        if self.endless_discount is None:
            return elapsed / self.horizon
        return elapsed % self.cycle / self.cycle

    def dearest_period(self, period: int) -> float | None:
        """The most that this period can cost or gain, discounted, where that is known."""
        return None

    def extended(self, periods: int) -> Self:
        """Under an infinite horizon, the same problem simulated this far. It needs a `dearest_period`."""
        raise NotImplementedError

    # Decisions

    @property
    def part_names(self) -> tuple[str, ...]:
        """The parts that each take an action of their own. Empty where a decision is one action."""
        return ()

    @property
    def action_shape(self) -> tuple[int, ...]:
        return (len(self.part_names),) if self.part_names else ()

    @property
    def observation_range(self) -> tuple[float, float]:
        return 0.0, 1.0

    @abstractmethod
    def signature(self) -> dict[str, Any]:
        """What must be the same for a saved policy to make sense here. Saved policies hold it."""

    def interface(self) -> dict[str, Any]:
        """What is done and seen, and when. A policy can keep its own filter in any world that shares it."""
        signature = self.signature()
        return {key: signature[key] for key in ("kind", "horizon", "actions")}

    # Risk

    @property
    def risk_measure(self) -> RiskMeasure | None:
        """None where costs have no failures among them."""
        return None

    @frozen_property
    def rate_limits(self) -> Array:
        """The acceptable annual failure rate of the whole, then of each part. Infinite for no limit."""
        limit = self.asset.acceptance.annual_failure_rate if self.asset else None
        return np.array([limit or np.inf])

    # Simulation

    @property
    @abstractmethod
    def effort(self) -> float:
        """The work of simulating a life, where one independent hot spot over 30 periods is 1."""

    @property
    def batch_size(self) -> int:
        """Episodes to run at once: enough to hide Python's overhead, few enough to stay in cache."""
        return 4096

    @property
    def has_belief(self) -> bool:
        """Whether costs can be charged by what a filter expects, and not only by what is drawn."""
        return True

    @property
    def without_monitor(self) -> "Problem":
        """The problem of a policy that switches the monitor off."""
        return self

    @property
    def sampleable(self) -> "Problem":
        """The same problem under an accounting that a hidden state can be charged by."""
        return self

    def lacks_physics(self) -> str | None:
        """Why no continuous law stands behind this problem, or None if one does."""
        return "is given by tables, so it has no physics to run on"

    # Studies

    @property
    def asset(self) -> Case | None:
        """The case, if it is a description of a deteriorating asset."""
        return self.case if isinstance(self.case, Case) else None

    @property
    def evaluation(self) -> EvaluationSettings:
        return self.asset.evaluation if self.asset else EvaluationSettings()

    @property
    def default_planners(self) -> tuple[str, ...]:
        """Those to compare, if they fit, where the case names none."""
        return ("do-nothing", "auto")

    @property
    def may_have_floor(self) -> bool:
        return False

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader of any result must know."""
        return ()
