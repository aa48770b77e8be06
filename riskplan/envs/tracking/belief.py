"""What a user sees of the filter. docs/filter.md is its manual."""

import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NoReturn, Self

from riskplan.arrays import Array
from riskplan.envs.situation import Situation
from riskplan.envs.tracking.choices import Choice
from riskplan.errors import InputError
from riskplan.model.problem import Problem

# Gives the actions that a user's policy, of any kind, wants in a situation.
Ask = Callable[[Any, Situation], Array]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Belief(ABC):
    """All that is known of one asset. It never changes: each step returns a new belief.

    Steps say what was done, and are taken literally, whether or not the case would have allowed it.
    An outcome that the model rules out raises ImpossibleEvidence.
    """

    problem: Problem
    elapsed: int = 0  # The periods that have passed.
    log_likelihood: float = 0.0  # ln P(all outcomes so far | the actions)
    done: bool = False  # Whether the last decision of the life has been taken.
    _ask: Ask = field(repr=False)

    def __repr__(self) -> str:
        return f"<belief about {self.problem.name} in period {self.period}>"

    # What is known.

    @property
    @abstractmethod
    def period(self) -> int:
        """That of the next decision. It is 0 at the start, where a period passes before its decisions."""

    @property
    def actions(self) -> tuple[str, ...]:
        return tuple(self.problem.actions)

    @property
    def parts(self) -> tuple[str, ...]:
        return self.problem.part_names or (self.problem.name,)

    @abstractmethod
    def probabilities(self, part: Choice | None = None) -> Array:
        """Of each damage state of a part, of which the last is failure; or of each state of a POMDP."""

    def failure_probability(self, ahead: int = 0) -> Array:
        """For each part, P(failed after `ahead` more periods without work)."""
        self._needs_asset("failure_probability")

    def system_failure(self, ahead: int = 0) -> float:
        """P(failed) of the whole; or P(collapse in that year) under a load; or the expected losses."""
        self._needs_asset("system_failure")

    @property
    @abstractmethod
    def situation(self) -> Situation:
        """What a policy sees, as a batch of one episode."""

    @abstractmethod
    def action(self, policy: Any) -> Any:
        """The policy's action number, or one for each part, as far as the case allows it."""

    # An environment's step.

    @abstractmethod
    def step(
        self,
        action: Any,
        outcome: Any = None,
        *,
        readings: Any = None,
        failed: Any = (),
        unwatched: Any = (),
        found_failed: Any = (),
    ) -> Self:
        """Take a decision, and go on to the next. The keywords are those of `advance`."""

    # Smaller steps. They happen at the end of the period that has just passed.

    def advance(
        self, *, readings: Any = None, failed: Any = (), unwatched: Any = (), found_failed: Any = ()
    ) -> Self:
        """Let a period pass, with its monitor readings and the failures that showed in it.

        Where failures announce themselves, silence is evidence, except for the `unwatched` parts.
        Where a loss renews its part, `failed` are the losses, and `found_failed` the parts that were seen
        to be failed at the period's end, and stay so. Elsewhere the two mean the same.
        """
        self._needs_asset("advance")

    def inspect(
        self,
        outcome: Choice | None = None,
        *,
        part: Choice | None = None,
        technique: Choice | None = None,
        size: float | None = None,
    ) -> Self:
        """An inspection, with its outcome or the size that it measured."""
        self._needs_asset("inspect")

    def read(self, outcome: Choice, *, part: Choice | None = None) -> Self:
        """A reading of the monitor."""
        self._needs_asset("read")

    def repair(self, method: Choice | None = None, *, part: Choice | None = None) -> Self:
        self._needs_asset("repair")

    def find(self, *, failed: bool, part: Choice | None = None) -> Self:
        """It is certain that the part has failed, or that it has not. A failure stays until a repair."""
        self._needs_asset("find")

    # Checks that all kinds share.

    def _needs_asset(self, name: str) -> NoReturn:
        raise InputError(
            f"{self.problem.name} is given by tables, so it has no {name}; use step and probabilities"
        )

    def _require_life_left(self) -> None:
        if self.problem.endless_discount is None and self.elapsed >= self.problem.horizon:
            raise InputError(f"the life of {self.problem.name} ends with period {self.problem.horizon}")

    def _require_decision(self) -> None:
        if self.done:
            raise InputError(f"the life of {self.problem.name} is over, after period {self.problem.horizon}")
        if self.period == 0:
            raise InputError(
                f"in {self.problem.name} a period passes before its first decision; call advance() first"
            )

    def _checked_span(self, ahead: int) -> int:
        endless = self.problem.endless_discount is not None
        most = self.problem.horizon if endless else self.problem.horizon - self.elapsed
        if not isinstance(ahead, numbers.Integral) or not 0 <= ahead <= most:
            raise InputError(f"ahead must be a whole number of periods from 0 to {most}, not {ahead!r}")
        return int(ahead)

    def _tabled(self, period: int) -> int:
        """An endless life outlasts its tables. It then stays within their last cycle of periods."""
        beyond = period - self.problem.horizon
        if self.problem.endless_discount is None or beyond <= 0:
            return period
        return self.problem.horizon - (-beyond) % self.problem.cycle


def require_no_period(readings: Any, failed: bool) -> None:
    """For a step after which no period passes."""
    if readings is not None or failed:
        raise InputError(
            "no period passes in this step, so it has no readings or failures; give them with the next"
        )
