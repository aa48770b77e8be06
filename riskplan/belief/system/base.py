"""What is believed about a system, and the filter that keeps it up to date.

A belief is a value: policies can read it and cannot change it. A filter owns the buffers behind
it. There are two exact filters, and a problem's `filtered_by_state` says which one serves it.
"""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from riskplan.arrays import Array
from riskplan.model.problems.system import SystemProblem
from riskplan.model.system.work import Work


class SystemBelief(ABC):
    """A batch of episodes. Arrays are (episodes, components) unless they say otherwise.

    `ahead` counts periods without intervention, at most to the end of life. `repaired` marks
    components to be taken as new.
    """

    problem: SystemProblem
    exposures: Array  # (episodes,): the periods of growth so far

    @property
    def model(self) -> SystemProblem:
        """The problem, under the name that users' policies know it by."""
        return self.problem

    @property
    @abstractmethod
    def ages(self) -> Array:
        """The periods of growth since each component's last repair."""

    @abstractmethod
    def select(self, rows: Array) -> Self:
        """A copy of some episodes."""

    @abstractmethod
    def failure_probability(self, ahead: int | Array = 0) -> Array:
        """P(component failed)"""

    @abstractmethod
    def failure_of(self, rows: Array, components: Array) -> Array:
        """P(component failed) now, for some pairs of episode and component."""

    @abstractmethod
    def outcome_probabilities(self, rows: Array, components: Array, sensors: Array) -> Array:
        """(pairs, outcomes): what a sensor would show, for some pairs of episode and component."""

    @abstractmethod
    def system_failure(self, ahead: int | Array = 0, repaired: Array | None = None) -> Array:
        """For each episode: P(system failed); P(collapse in that year) under an annual load; or the
        expected losses, where they add up."""

    @abstractmethod
    def system_failure_keeping(self, shares: Array) -> Array:
        """`system_failure` now, if each component's failure lasted only with probability `shares`."""

    @abstractmethod
    def sensitivity(self, ahead: int | Array = 0, repaired: Array | None = None) -> Array:
        """What the failure of each component would add to `system_failure`."""

    @abstractmethod
    def damage(self, row: int, component: int) -> Array:
        """The probability of each damage bin, for one component in one episode."""

    def _steps(self, ahead: int | Array) -> Array:
        """The periods of growth within `ahead`: (episodes, 1), or by component if some start late."""
        problem = self.problem
        left = problem.horizon - self.exposures
        if problem.endless_discount is not None:
            left = np.full_like(left, problem.horizon)
        steps = np.minimum(ahead, left)[:, None]
        if not problem.has_late_parts:
            return steps
        waiting = np.maximum(problem.rules.first_period - 1 - self.exposures[:, None], 0)
        return np.maximum(steps - waiting, 0)


class SystemFilter(ABC):
    """Changes beliefs in place. Each method takes episodes `rows`, or pairs of episode and component."""

    @property
    @abstractmethod
    def belief(self) -> SystemBelief:
        """A read-only view of all episodes, good until the next change."""

    @abstractmethod
    def restart(self, rows: Array) -> None: ...

    @abstractmethod
    def predict(self, rows: Array, paused: Work) -> None:
        """Let a period pass. The `paused` components do not grow."""

    @abstractmethod
    def condition(self, rows: Array, components: Array, sensors: Array, outcomes: Array) -> Array:
        """Take in outcomes one by one, and return the probability of each. Impossible ones change nothing."""

    @abstractmethod
    def repair(self, repairs: Work) -> None:
        """The action RENEWAL replaces a part that is known to have failed."""
