"""Calls to a user's simulator. Each answer is checked and copied, since NumPy would broadcast a wrong one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskplan.arrays import Array, read_only
from riskplan.envs.custom.draws import Chance
from riskplan.errors import InputError
from riskplan.model.problems.custom import ONE_COST

# The hidden state of a batch. Where the user's state is one array, it is kept under `_WHOLE`.
State = dict[Any, Array]
_WHOLE = None


@dataclass(frozen=True, eq=False)
class Calls:
    definition: Any
    actions: int
    action_shape: tuple[int, ...]
    horizon: int | None

    def start(self, chance: Chance) -> State:
        return self._state("start", self.definition.start(chance), len(chance))

    def step(
        self, state: State, actions: Array, period: int, chance: Chance
    ) -> tuple[State, dict[str, Array]]:
        """The next state, and each named cost (episodes,). The user may write into `state`."""
        shapes = {key: values.shape for key, values in state.items()}
        answer = self.definition.step(_as_given(state), actions, period, chance)
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise self.fault("step", "must return (state, costs)")
        following = self._state("step", answer[0], len(chance))
        if (found := {key: values.shape for key, values in following.items()}) != shapes:
            raise self.fault(
                "step", f"must return a state like start's, {_as_given(shapes)}, not {_as_given(found)}"
            )
        costs = answer[1] if isinstance(answer[1], Mapping) else {ONE_COST: answer[1]}
        return following, {str(name): self._cost(name, cost, len(chance)) for name, cost in costs.items()}

    def observe(self, state: State, period: int) -> Array:
        """(episodes, *action_shape, features). The last feature is the share of life gone."""
        views = {key: read_only(values) for key, values in state.items()}
        leading = (len(next(iter(state.values()))), *self.action_shape)
        seen = self._numbers(
            "observe", "the observation", self.definition.observe(_as_given(views), self._within(period))
        )
        if seen.shape[:-1] != leading:
            wanted = "(episodes, parts, features)" if self.action_shape else "(episodes, features)"
            raise self.fault("observe", f"must return {wanted}, here {(*leading, '…')}, not {seen.shape}")
        observation = np.empty((*leading, seen.shape[-1] + 1), np.float32)
        observation[..., :-1] = seen
        observation[..., -1] = (period - 1) / self.horizon if self.horizon else 0
        return observation

    def allowed(self, observation: Array, period: int) -> Array:
        """(episodes, *action_shape, actions). It is judged on the observation, so it gives nothing away."""
        shape = (*observation.shape[:-1], self.actions)
        answer = self.definition.allowed(read_only(observation[..., :-1]), self._within(period))
        if answer is None:
            return np.ones(shape, bool)
        mask = np.asarray(answer)
        if mask.dtype != bool or mask.shape not in (shape, shape[-1:]):
            raise self.fault(
                "allowed",
                f"must return booleans of {shape} or {shape[-1:]}, not {mask.dtype} of {mask.shape}",
            )
        if not mask[..., 0].all():
            raise self.fault(
                "allowed", "must always allow the first action, which stands in for a forbidden one"
            )
        return np.broadcast_to(mask, shape).copy()

    def fault(self, method: str, text: str) -> InputError:
        return InputError(f"{type(self.definition).__name__}.{method}: {text}")

    def _within(self, period: int) -> int:
        """The end of life is shown as the last period, so that tables by period are long enough."""
        return min(period, self.horizon or period)

    def _state(self, method: str, answer: Any, episodes: int) -> State:
        given = {_WHOLE: answer} if isinstance(answer, np.ndarray) else answer
        if not isinstance(given, Mapping) or not given:
            raise self.fault(method, f"the state must be an array or a dict of arrays, not {answer!r:.60}")
        state = {key: np.array(values) for key, values in given.items()}
        for key, values in state.items():
            what = "the state" if key is _WHOLE else f"the state's '{key}'"
            if values.shape[:1] != (episodes,):
                raise self.fault(
                    method, f"{what} needs a row for each of {episodes} episodes, not {values.shape}"
                )
            if values.dtype.kind == "f" and np.isnan(values).any():
                raise self.fault(method, f"{what} holds NaN")
        return state

    def _cost(self, name: str, answer: Any, episodes: int) -> Array:
        cost = self._numbers("step", f"'{name}'", answer)
        if cost.shape not in ((episodes,), (episodes, *self.action_shape)):
            raise self.fault(
                "step", f"'{name}' needs a number for each of {episodes} episodes, not shape {cost.shape}"
            )
        return cost.reshape(episodes, -1).sum(axis=1)

    def _numbers(self, method: str, what: str, answer: Any) -> Array:
        try:
            values = np.asarray(answer, float)
        except (TypeError, ValueError) as error:
            raise self.fault(method, f"{what} must be one array of numbers ({error})") from error
        if not (np.abs(values) <= np.finfo(np.float32).max).all():
            raise self.fault(method, f"{what} holds None, NaN or infinity")
        return values


def _as_given(state: Mapping[Any, Any]) -> Any:
    return state[_WHOLE] if _WHOLE in state else dict(state)
