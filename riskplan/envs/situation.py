"""What a policy sees at a decision: beliefs and records, never the hidden state. All of it is read-only."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from riskplan.arrays import Array
from riskplan.belief.single import Beliefs
from riskplan.belief.system.base import SystemBelief
from riskplan.envs.staged.observation import LAST_INSPECTION, LAST_OUTCOME, READING, observe_beliefs
from riskplan.envs.system.observation import observe_system, recently_inspected
from riskplan.envs.system.urgency import by_urgency
from riskplan.model.problem import Problem
from riskplan.model.problems.staged import StagedProblem
from riskplan.model.problems.system import SystemProblem
from riskplan.model.system.logbook import Logbook


class Situation(ABC):
    """A batch of episodes at the same decision."""

    problem: Problem
    period: int
    episodes: Array  # Their rows in the simulator's batch, for a policy that keeps a state for each.

    def __len__(self) -> int:
        return len(self.episodes)

    @property
    def model(self) -> Problem:
        """The problem, under the name that users' policies know it by."""
        return self.problem

    @property
    @abstractmethod
    def observation(self) -> Array:
        """What the environment would show: (episodes, features), or (episodes, parts, features)."""

    @property
    @abstractmethod
    def mask(self) -> Array:
        """The allowed actions: (episodes, actions), or (episodes, parts, actions)."""


def allowed(situation: Situation, actions: Array) -> Array:
    """Which of these actions the case allows."""
    return np.take_along_axis(situation.mask, actions[..., None], axis=-1)[..., 0]


@dataclass(frozen=True, eq=False)
class ComponentSituation(Situation):
    """Of one component, or of any other problem given by tables."""

    problem: StagedProblem
    period: int
    stage: int
    beliefs: Beliefs
    record: Array
    episodes: Array = field(default_factory=lambda: np.zeros(1, np.intp))

    def __len__(self) -> int:
        return len(self.beliefs)

    @property
    def belief(self) -> Array:
        """(episodes, states)"""
        return self.beliefs.dense()

    @property
    def follow_up(self) -> bool:
        """True after this period's inspection, when only a repair is left to decide."""
        return self.problem.stages[self.stage].name == "follow-up"

    @property
    def reading(self) -> Array:
        return self.record[READING]

    @property
    def last_inspection(self) -> Array:
        """The period of the last inspection, or 0."""
        return self.record[LAST_INSPECTION]

    @property
    def last_outcome(self) -> Array:
        """The outcome of the last inspection, or -1."""
        return self.record[LAST_OUTCOME]

    @property
    def observation(self) -> Array:
        return observe_beliefs(self.problem, self.beliefs, self.period, self.stage)

    @property
    def mask(self) -> Array:
        mask = self.problem.mask(self.period, self.stage)
        return np.broadcast_to(mask, (len(self), len(mask)))


@dataclass(frozen=True, eq=False)
class SystemSituation(Situation):
    """Arrays are (episodes, components) unless they say otherwise. `Logbook` explains those from `log`."""

    problem: SystemProblem
    belief: SystemBelief
    log: Logbook
    episodes: Array

    @property
    def period(self) -> int:  # type: ignore[override]
        """Under evaluation, all episodes of a batch are in the same period."""
        return int(self.log.period[0])

    @property
    def periods(self) -> Array:
        return self.log.period

    @property
    def round(self) -> Array:
        return self.log.round

    @property
    def last_inspection(self) -> Array:
        return self.log.last_inspection

    @property
    def last_technique(self) -> Array:
        return self.log.last_technique

    @property
    def last_outcome(self) -> Array:
        return self.log.last_outcome

    @property
    def reading(self) -> Array:
        return self.log.reading

    @property
    def found_failed(self) -> Array:
        return self.log.found_failed

    @property
    def inspected(self) -> Array:
        """Inspected in this period or, with one decision a period, in the one just ended."""
        return recently_inspected(self.problem, self.log)

    @property
    def just_detected(self) -> Array:
        return self.inspected & (self.last_outcome > 0)

    def allows(self, action: int) -> Array:
        return self.problem.rules.allows(self.log, action)

    def affordable(self, actions: Array, urgency: Array | None = None) -> Array:
        """What would be done of `actions`: the allowed ones and, under limits, the most urgent of those."""
        order = partial(by_urgency, self.belief, urgency)
        return self.problem.rules.granted(self.log, np.arange(len(self)), actions, order, urgency is None)

    @property
    def observation(self) -> Array:
        return observe_system(self.problem, self.belief, self.log)

    @property
    def mask(self) -> Array:
        return self.problem.rules.mask(self.log)
