"""Runs a user's simulator, and keeps its hidden state away from policies."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from riskplan.arrays import Array, read_only
from riskplan.envs.custom.calls import State
from riskplan.envs.custom.draws import Chance
from riskplan.envs.custom.problem import CustomProblem
from riskplan.envs.simulator import Act, Simulator, World, simulates
from riskplan.envs.situation import Situation
from riskplan.errors import InputError
from riskplan.model.actions import NOTHING


@dataclass(frozen=True, eq=False)
class CustomSituation(Situation):
    problem: CustomProblem
    period: int
    episodes: Array
    _observation: Array
    _mask: Array

    @property
    def observation(self) -> Array:
        return read_only(self._observation)

    @property
    def mask(self) -> Array:
        return read_only(self._mask)


@simulates(CustomProblem)
class CustomSimulator(Simulator):
    """The user's code sees one period at a time, so episodes in different periods are stepped apart."""

    def __init__(
        self,
        problem: CustomProblem,
        keys: Array,
        world: World,
        start: Situation | None = None,
        shares: int = 1,
    ) -> None:
        if start is not None:
            raise InputError(f"{problem.name}: a simulator has no belief, so it cannot go on from a record")
        super().__init__(problem, keys, world, shares)
        self.problem = problem
        chance = Chance(self.keys, 0)
        self._state = problem.calls.start(chance)
        self.is_random = chance.was_used
        self._observation = np.empty((len(keys), *self.action_shape, problem.features), np.float32)
        self._mask = np.empty((len(keys), *self.action_shape, self.action_count), bool)
        self._show(self.everyone, self._state, 1)

    def restart(self, rows: Array, keys: Array) -> None:
        self.keys[rows] = keys
        self.period[rows] = 1
        self.account.clear(rows)
        state = self.problem.calls.start(Chance(keys, 0))
        self._store(rows, state)
        self._show(rows, state, 1)

    def situation(self, rows: Array) -> CustomSituation:
        period = int(self.period[rows[0]])
        shown = cast(CustomProblem, self.world.believed or self.problem)
        return CustomSituation(shown, period, read_only(rows), self._observation[rows], self._mask[rows])

    def measure_luck(self) -> None:
        """Nothing is known of what a draw is worth."""

    def step(self, actions: Array) -> None:
        actions = self.checked(actions, len(self.keys))
        allowed = np.take_along_axis(self._mask, actions[..., None], axis=-1)[..., 0]
        actions = np.where(allowed, actions, NOTHING).astype(np.intp)
        periods = self.period.copy()
        for period in np.unique(periods[~self.done]).tolist():
            rows = np.flatnonzero(periods == period)
            self._advance(rows, actions[rows], period)

    def run(self, act: Act) -> None:
        while not self.done[0]:
            self.step(act(self.situation(self.everyone)))

    def observation(self) -> Array:
        return self._observation.copy()

    def mask(self) -> Array:
        return self._mask.copy()

    def _advance(self, rows: Array, actions: Array, period: int) -> None:
        calls = self.problem.calls
        before = {key: values[rows] for key, values in self._state.items()}
        chance = Chance(self.keys[rows], period)
        state, costs = calls.step(before, actions, period, chance)
        self.is_random |= chance.was_used
        if costs.keys() != set(self.ledger.names):
            raise calls.fault(
                "step",
                f"gives the costs {list(costs)} in period {period}, but {list(self.ledger.names)} at first; "
                "return every cost every time, with zeros where it does not fall",
            )
        amounts = np.column_stack([costs[name] for name in self.ledger.names])
        self.account.enter(self.period, rows, np.arange(self.ledger.items)[None], amounts)
        self.period[rows] += 1
        self._store(rows, state)
        self._show(rows, state, period + 1)

    def _store(self, rows: Array, state: State) -> None:
        for key, values in state.items():
            # A state that began as whole numbers must not round what a step has made of it.
            kept = self._state[key].astype(np.result_type(self._state[key], values), copy=False)
            kept[rows] = values
            self._state[key] = kept

    def _show(self, rows: Array, state: State, period: int) -> None:
        calls = self.problem.calls
        observation = calls.observe(state, period)
        if observation.shape[-1] != self.problem.features:
            raise calls.fault("observe", f"gives another number of features in period {period} than at first")
        self._observation[rows] = observation
        self._mask[rows] = calls.allowed(observation, period)
