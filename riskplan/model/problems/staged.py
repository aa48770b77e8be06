"""A problem given by tables, in which each period is a short list of stages.

Components, .pomdp files and users' arrays all compile to this form. Time is never part of the
state: a period has its own prices, and may have its own moves.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from riskplan.arrays import Array, frozen, frozen_property
from riskplan.model.actions import NOTHING, Actions
from riskplan.model.ledger import Ledger
from riskplan.model.problem import Problem
from riskplan.model.problems.kernel import Kernel, PackedKernels
from riskplan.model.problems.rarity import DEAR, has_rare_entry


@dataclass(frozen=True, eq=False)
class Move:
    """What one action does in one stage. A move without kernels changes nothing."""

    name: str
    action: int
    next_stage: int  # The number of stages stands for the end of the period.
    kernels: tuple[Kernel, ...]  # One for each outcome.
    outcomes: tuple[str, ...]
    counts: Array  # (outcomes, items): what the ledger counts after each outcome
    state_counts: Array | None = None  # (states, items): counted whatever the outcome
    reveals: str | None = None  # The part of the record that takes the outcome.

    @frozen_property
    def outcome_probabilities(self) -> Array:
        """(states, outcomes)"""
        return np.stack([np.asarray(kernel.factors[0].sum(axis=1)) for kernel in self.kernels], axis=1)

    @frozen_property
    def expected_counts(self) -> Array:
        """(states, items)"""
        expected = self.outcome_probabilities @ self.counts
        return expected if self.state_counts is None else expected + self.state_counts

    @frozen_property
    def packed(self) -> PackedKernels:
        return PackedKernels.of(self.kernels)

    def forward(self, beliefs: Array) -> Array:
        """Beliefs after this move with the outcome unseen."""
        if not self.kernels:
            return beliefs
        return reduce(np.add, (kernel.forward(beliefs) for kernel in self.kernels))

    def backward(self, values: Array) -> Array:
        """Expected values (..., states) before this move of `values` after it."""
        if not self.kernels:
            return values
        return reduce(np.add, (kernel.backward(values) for kernel in self.kernels))


@dataclass(frozen=True, eq=False)
class Stage:
    """A decision among moves, or chance when there is nothing to decide. The first move is the default."""

    name: str
    moves: tuple[Move, ...]
    is_decision: bool


Stages = tuple[Stage, ...]


@dataclass(frozen=True, eq=False)
class StagedProblem(Problem):
    name: str
    initial: Array
    stages: Stages  # With every action that any period allows.
    actions: Actions
    ledger: Ledger
    last_decision: int
    endless_discount: float | None
    # The stages of each period, repeated as often as needed, where periods differ. Periods that are
    # alike share one tuple.
    by_period: tuple[Stages, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.actions, Actions):
            object.__setattr__(self, "actions", Actions(self.actions))

    @property
    def states(self) -> int:
        return len(self.initial)

    @cached_property
    def variants(self) -> tuple[Stages, ...]:
        """The different lists of stages that periods have."""
        return tuple(dict.fromkeys(self.by_period)) or (self.stages,)

    @frozen_property
    def variant(self) -> Array:
        """Which of the `variants` each period has, up to one past the horizon."""
        number = {stages: place for place, stages in enumerate(self.variants)}
        return np.resize([number[stages] for stages in self.by_period] or [0], self.horizon + 1)

    @property
    def all_moves(self) -> tuple[Move, ...]:
        moves = (move for stages in self.variants for stage in stages for move in stage.moves)
        return tuple(dict.fromkeys(moves))

    def moves(self, period: int, stage: int) -> tuple[Move, ...]:
        """Those that are allowed."""
        moves = self.variants[self.variant[period - 1]][stage].moves
        return moves if period <= self.last_decision else moves[:1]

    def move(self, period: int, stage: int, action: int) -> Move:
        """What an action does, even if this period does not allow it."""
        moves = (*self.moves(period, stage), *self.stages[stage].moves)
        return next(move for move in moves if move.action == action)

    def state_costs(self, period: int, move: Move) -> Array:
        """The expected discounted cost of a move in each state."""
        return self.ledger.cost(period, move.expected_counts) if move.kernels else np.zeros(self.states)

    @frozen_property
    def masks(self) -> Array:
        """(stages, actions): what each stage allows in a period without limits."""
        return self._masks_of(self.stages)

    @frozen_property
    def _masks_by_period(self) -> Array:
        masks = np.array([self._masks_of(stages) for stages in self.variants])[self.variant]
        masks[self.last_decision :] = np.arange(len(self.actions)) == NOTHING
        return masks

    def _masks_of(self, stages: Stages) -> Array:
        masks = np.zeros((len(stages), len(self.actions)), dtype=bool)
        for mask, stage in zip(masks, stages, strict=True):
            mask[[move.action for move in stage.moves]] = True
        return masks

    def mask(self, period: int | Array, stage: int | Array) -> Array:
        """Which actions are allowed, shape (..., actions)."""
        return self._masks_by_period[period - 1, stage]

    @frozen_property
    def watched_values(self) -> Array:
        """(periods + 1, stages + 1, states): the least cost to go if the state were always seen."""
        return self._values_if_seen(np.min)

    def _values_if_seen(self, choose: Callable[..., Array]) -> Array:
        values = np.zeros((self.horizon + 1, len(self.stages) + 1, self.states))
        for period in range(self.horizon, 0, -1):
            own = values[period - 1]
            own[-1] = values[period, 0]
            for stage in reversed(range(len(self.stages))):
                options = [
                    self.state_costs(period, move) + move.backward(own[move.next_stage])
                    for move in self.moves(period, stage)
                ]
                own[stage] = choose(options, axis=0)
        return values

    @frozen_property
    def excess_costs(self) -> Array:
        """(states,): the most that being in each state can cost beyond being in the best one."""
        worst = self._values_if_seen(np.max)[:, 0]
        return (worst - worst.min(axis=1, keepdims=True)).max(axis=0)

    @cached_property
    def has_rare_outcomes(self) -> bool:
        """Whether plain simulation could miss outcomes that matter."""
        return self._has_rare_step or self._has_dear_state

    @property
    def _has_rare_step(self) -> bool:
        moves = [move for move in self.all_moves if move.kernels]
        steps = (sum(kernel.matrix() for kernel in move.kernels).data for move in moves)
        return has_rare_entry([self.initial, *(move.outcome_probabilities for move in moves), *steps])

    @property
    def _has_dear_state(self) -> bool:
        return bool(self.excess_costs.max() > DEAR * abs(self.initial @ self.watched_values[0, 0]))

    def features(self, beliefs: Array) -> Array:
        """What an observation shows of beliefs (batch, states), scaled to [0, 1]."""
        return beliefs

    def outlook(self, beliefs: Array, index: Array, periods: int | Array) -> list[Array]:
        """Further features, which depend on the time, for episodes with the beliefs `beliefs[index]`."""
        return []

    def signature(self) -> dict[str, Any]:
        return {
            "kind": "component",
            "horizon": "infinite" if self.endless_discount is not None else self.horizon,
            "actions": list(self.actions),
            "stages": [stage.name for stage in self.stages],
            "choices": [[[move.action, len(move.outcomes)] for move in each.moves] for each in self.stages],
            "last decision": self.horizon - self.last_decision,
            "states": self.states,
        }

    def interface(self) -> dict[str, Any]:
        moves = (move for stage in self.stages for move in stage.moves)
        return super().interface() | {
            "stages": [stage.name for stage in self.stages],
            "outcomes": [[move.action, max(len(move.outcomes), 1)] for move in moves],
        }

    def dearest_period(self, period: int) -> float:
        return sum(
            max(float(np.abs(self.state_costs(period, move)).max()) for move in self.moves(period, stage))
            for stage in range(len(self.stages))
        )

    def extended(self, periods: int) -> Self:
        ledger = self.ledger.extended(periods, self.cycle, self.endless_discount or 1)
        return frozen(replace(self, ledger=ledger, last_decision=periods))

    @property
    def effort(self) -> float:
        return self.horizon / 30 * (3 + self.states / 10)

    @property
    def batch_size(self) -> int:
        # Short lives have few distinct histories, so a larger batch shares more of them.
        return 65536 if self.horizon <= 20 else max(64, min(4096, 2**20 // self.states))

    @property
    def default_planners(self) -> tuple[str, ...]:
        return ("qmdp", "pbvi")

    @property
    def may_have_floor(self) -> bool:
        return True
