"""The batched simulator as a stable-baselines3 VecEnv, which resets in the same step."""

from collections.abc import Callable
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from riskplan.arrays import Array
from riskplan.chance import Stream, episode_keys
from riskplan.envs.gym import endings, flat_observation, spaces_of, step_rewards
from riskplan.envs.simulator import Simulator, World
from riskplan.envs.start import MODEL_WORLD, start_simulator
from riskplan.model.build import Model

Potential = Callable[[Any], Array]


class InspectionVecEnv(VecEnv):
    """Episodes come from the training stream, so they are never the ones reported on.

    `potential` maps the simulator to an estimate of each episode's cost to go. Its change is
    added to the reward, which leaves the best policy as it is; rewards are then divided by `scale`.
    """

    def __init__(
        self,
        model: Model,
        num_envs: int,
        world: World = MODEL_WORLD,
        seed: int = 0,
        potential: Potential | None = None,
        scale: float = 1.0,
    ) -> None:
        self.model, self.world, self.potential, self.scale = model, world, potential, scale
        self.render_mode, self.stream_seed, self.started = None, seed, 0
        super().__init__(num_envs, *spaces_of(model, world))

    def seed(self, seed: int | None = None) -> list[int | None]:
        if seed is not None and seed != self.stream_seed:
            self.stream_seed, self.started = seed, 0
        return [self.stream_seed] * self.num_envs

    def _next_keys(self, count: int) -> Array:
        self.started += count
        return episode_keys(self.stream_seed, Stream.TRAIN, self.started - count, count)

    def _cost_to_go(self) -> Array:
        if self.potential is None:
            return np.zeros(self.num_envs)
        return np.where(self.simulator.done, 0.0, self.potential(self.simulator))

    def reset(self) -> Array:
        self.simulator: Simulator = start_simulator(self.model, self._next_keys(self.num_envs), self.world)
        self._to_go = self._cost_to_go()
        return flat_observation(self.simulator)

    def step_async(self, actions: Array) -> None:
        self._actions = np.asarray(actions).astype(np.intp)

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        rewards = step_rewards(self.simulator, self._actions) + self._to_go
        self._to_go = self._cost_to_go()
        rewards -= self._to_go
        terminated, truncated = endings(self.model, self.simulator)
        done, observations = terminated | truncated, flat_observation(self.simulator)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        if len(rows := np.flatnonzero(done)):
            for row in rows:
                infos[row] = {
                    "terminal_observation": observations[row],
                    "TimeLimit.truncated": bool(truncated[row]),
                }
            self.simulator.restart(rows, self._next_keys(len(rows)))
            self._to_go, observations = self._cost_to_go(), flat_observation(self.simulator)
        return observations, (rewards / self.scale).astype(np.float32), done, infos

    def action_masks(self) -> Array:
        return self.simulator.mask().reshape(self.num_envs, -1)

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        """Call a method that answers for all episodes at once, and return one answer for each."""
        answers = getattr(self, method_name)(*args, **kwargs)
        return [answers[index] for index in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
