"""The class that a user's simulator extends, and the problem that it compiles to."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskplan.arrays import Array
from riskplan.chance import Stream, episode_keys
from riskplan.envs.custom.calls import Calls
from riskplan.envs.custom.draws import Chance
from riskplan.errors import InputError
from riskplan.model.actions import Actions
from riskplan.model.ledger import Ledger
from riskplan.model.problem import Problem
from riskplan.model.problems.custom import Definition, OwnCase, checked_names, checked_time
from riskplan.model.problems.pomdp import periods_to_simulate

_LARGEST = float(np.finfo(np.float32).max)
_TRIAL_BATCH = 7


class SimulatedProblem(Definition):
    """A batch of episodes, period by period. Extend it, most easily as a dataclass of your parameters.

    Give `horizon`, a number of periods or "infinite", and `actions`, a list of names whose first is
    the default. You may give `discount`, the factor for one period, and `parts`, a list of names that
    then each take an action.

    The hidden *state* is an array, or a dict of arrays, with one row for each episode. Keep all that
    changes in it, and take all chance from `chance`.
    """

    @abstractmethod
    def start(self, chance: Chance) -> Any:
        """The state in period 1, for `len(chance)` episodes."""

    @abstractmethod
    def step(self, state: Any, actions: Array, period: int, chance: Chance) -> tuple[Any, Any]:
        """The next state, and this period's undiscounted cost (episodes,) or a dict of named costs.

        `actions` is (episodes,), or (episodes, parts). Periods count from 1. `state` is yours to change.
        """

    @abstractmethod
    def observe(self, state: Any, period: int) -> Any:
        """All that policies see: (episodes, features), or (episodes, parts, features)."""

    def allowed(self, observation: Array, period: int) -> Any:
        """Booleans (episodes, actions) or (episodes, parts, actions), or None if all are allowed."""
        return None

    def _build(self, case: OwnCase) -> "CustomProblem":
        import riskplan.envs.custom.simulator  # noqa: F401  Registers the simulator.

        # Declared on this class, these would become inherited defaults of the user's dataclass fields.
        given = {key: getattr(self, key, default) for key, default in _SETTINGS.items()}
        horizon, discount = checked_time(given["horizon"], given["discount"])
        periods = horizon or periods_to_simulate(discount)
        actions = checked_names("actions", given["actions"])
        if not actions:
            raise InputError("actions needs at least one name")
        parts = checked_names("parts", given["parts"])
        calls = Calls(self, len(actions), (len(parts),) if parts else (), horizon)
        features, cost_names = _trial(calls)
        return CustomProblem(
            name=case.name,
            case=case,
            actions=Actions(actions),
            ledger=Ledger.named(cost_names, discount, periods),
            last_decision=periods,
            endless_discount=None if horizon else discount,
            parts=parts,
            features=features,
            calls=calls,
        )


_SETTINGS = {"horizon": None, "actions": None, "discount": 1.0, "parts": ()}


def _trial(calls: Calls) -> tuple[int, tuple[str, ...]]:
    """The number of features and the names of the costs, from one step."""
    # With as many episodes as parts or actions, axes in the wrong order would pass.
    episodes = min({_TRIAL_BATCH, _TRIAL_BATCH + 4, _TRIAL_BATCH + 6} - {calls.actions, *calls.action_shape})
    keys = episode_keys(0, Stream.VALIDATE, 0, episodes)
    state = calls.start(Chance(keys, 0))
    observation = calls.observe(state, 1)
    calls.allowed(observation, 1)
    _, costs = calls.step(state, np.zeros((episodes, *calls.action_shape), np.intp), 1, Chance(keys, 1))
    if not costs:
        raise calls.fault("step", "must return every cost in every period, with zeros where it does not fall")
    return observation.shape[-1], tuple(costs)


@dataclass(frozen=True, eq=False)
class CustomProblem(Problem):
    name: str
    case: OwnCase
    actions: Actions
    ledger: Ledger
    last_decision: int
    endless_discount: float | None
    parts: tuple[str, ...]
    features: int
    calls: Calls

    @property
    def definition(self) -> Any:
        """The user's object, with its parameters."""
        return self.case.definition

    @property
    def part_names(self) -> tuple[str, ...]:
        return self.parts

    @property
    def observation_range(self) -> tuple[float, float]:
        return -_LARGEST, _LARGEST

    @property
    def effort(self) -> float:
        return self.horizon / 30 * max(1, len(self.parts))

    @property
    def batch_size(self) -> int:
        return max(64, min(4096, 2**17 // max(1, len(self.parts))))

    @property
    def has_belief(self) -> bool:
        return False

    @property
    def default_planners(self) -> tuple[str, ...]:
        return ("do-nothing", "ppo")

    def lacks_physics(self) -> str | None:
        return "is a simulator, so it has no other physics to run on"

    def interface(self) -> dict[str, Any]:
        return self.signature()

    def signature(self) -> dict[str, Any]:
        return {
            "kind": "simulator",
            "horizon": "infinite" if self.endless_discount is not None else self.horizon,
            "actions": list(self.actions),
            "parts": list(self.parts),
            "features": self.features,
        }
