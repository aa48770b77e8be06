"""What every simulator offers, and how a kind of problem gets one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from riskplan.arrays import Array
from riskplan.envs.situation import Situation
from riskplan.errors import InputError, suggestion
from riskplan.model.ledger import Account
from riskplan.model.problem import Problem

ESTIMATORS = ("expected", "sampled")
TRUTHS = ("model", "physics")

Act = Callable[[Any], Array]


@dataclass(frozen=True)
class World:
    """How episodes are generated and charged.

    `expected` charges what the belief expects, and `sampled` what the hidden state does. Under
    the `physics`, cracks follow the continuous law, and only `sampled` has a meaning. A
    `weighted` world has its rare, costly events more often, and its episodes carry weights.
    With `all_rates`, yearly failure rates are kept even where the case sets no limit on them.
    Under `run`, a policy that holds a `believed` problem for true is shown that one and its filter.
    """

    estimator: str = "expected"
    truth: str = "model"
    weighted: bool = False
    all_rates: bool = False
    believed: Problem | None = None

    def __post_init__(self) -> None:
        for noun, name, known in (("estimator", self.estimator, ESTIMATORS), ("truth", self.truth, TRUTHS)):
            if name not in known:
                raise InputError(f"unknown {noun} '{name}'; {suggestion(name, known)}")

    @property
    def physical(self) -> bool:
        return self.truth == "physics"

    @property
    def sampled(self) -> bool:
        return self.physical or self.estimator == "sampled"

    @property
    def is_plain(self) -> bool:
        """Whether one belief serves both the policy and the bill, as exact evaluation needs."""
        return not self.sampled and self.believed is None


class Lives(NamedTuple):
    """What a batch of finished episodes contributes to an estimate."""

    spent: Array  # (episodes, categories)
    luck: Array  # (episodes, k): control variates in units of cost, whose expectation is exactly zero
    weight: Array  # (episodes,): of importance sampling
    counts: Array  # (periods, items): weighted sums
    fallen: Array  # (periods,): the weighted sum of the chances of having failed before that period's risk
    rates: Array  # (episodes, years, k): failures of the whole, and then of each part; k may be 0 or 1
    is_random: bool  # False if nothing was drawn that a cost could depend on.


class Simulator(ABC):
    """A batch of episodes, each waiting at a decision or finished.

    An episode's key fixes all its random draws. Actions that the case forbids do nothing. A subclass
    charges all costs through `account`.
    """

    dropped: Array | None = None  # After `step`, under limits: the actions that these cut.

    def __init__(self, problem: Problem, keys: Array, world: World, shares: int = 1) -> None:
        """The batch may be cut into equal `shares`, which `lives` then reports one by one."""
        episodes = len(keys)
        self.world = world
        self.keys = keys.copy()
        self.ledger = problem.ledger
        self.horizon = problem.horizon
        self.action_count = len(problem.actions)
        self.action_shape = problem.action_shape
        self.everyone = np.arange(episodes)
        self.deciding = self.everyone  # The episodes that `run` is asking about.
        self.period = np.ones(episodes, np.intp)
        self.account = Account(problem.ledger, episodes, shares)
        self.luck = np.zeros((episodes, 0))
        self.is_random = world.sampled  # Until an outcome is drawn.
        self.fallen = np.zeros((shares, problem.horizon))
        self._mean_weight = np.ones(shares)
        self._periods_per_year = problem.periods_per_year
        years = -(-problem.horizon // problem.periods_per_year)
        self.rates = np.zeros((episodes, years, _rates_wanted(problem, world)))

    @property
    def cost(self) -> Array:
        """(episodes,): discounted, so far."""
        return self.account.cost

    @property
    def weight(self) -> Array:
        return self.account.weight

    @property
    def counts(self) -> Array:
        """(periods, items): the weighted sum over the episodes."""
        return self.account.counts.sum(axis=0)

    @property
    def done(self) -> Array:
        return self.period > self.horizon

    def lives(self, share: int = 0) -> Lives:
        """After `run`."""
        own = slice(*np.searchsorted(self.account.share, [share, share + 1]))
        scale = self._mean_weight[share]
        return Lives(
            spent=self.account.spent[own],
            luck=self.luck[own],
            weight=self.weight[own] * scale,
            counts=self.account.counts[share] * scale,
            fallen=self.fallen[share] * scale,
            rates=self.rates[own],
            is_random=self.is_random,
        )

    def reweigh(self, weights: Array) -> None:
        """Until the end they are kept at a mean of one, so that what every episode does counts as one."""
        share = self.account.share
        self._mean_weight = np.maximum(np.bincount(share, weights) / np.bincount(share), np.finfo(float).tiny)
        self.weight[:] = weights / self._mean_weight[share]

    def checked(self, actions: Any, episodes: int) -> Array:
        """Actions as integers, or an error that says what was expected."""
        return checked_actions(actions, (episodes, *self.action_shape), self.action_count)

    def note_failures(self, rows: Array, failures: Array, columns: int | slice = 0) -> None:
        """Add to this year's `rates`, if they are kept."""
        if self.rates.size:
            self.rates[rows, (self.period[rows] - 1) // self._periods_per_year, columns] += failures

    @abstractmethod
    def restart(self, rows: Array, keys: Array) -> None:
        """Begin new episodes in these rows."""

    @abstractmethod
    def situation(self, rows: Array) -> Situation:
        """What a policy sees of these episodes, which must be at the same decision."""

    @abstractmethod
    def measure_luck(self) -> None:
        """Fill `luck` under `step` too, if there is any."""

    @abstractmethod
    def step(self, actions: Array) -> None:
        """Take one decision in every unfinished episode, and go on to each one's next."""

    @abstractmethod
    def run(self, act: Act) -> None:
        """Finish the episodes, which must all be in one period, asking `act` at each decision."""

    @abstractmethod
    def observation(self) -> Array: ...

    @abstractmethod
    def mask(self) -> Array: ...


def checked_actions(actions: Any, shape: tuple[int, ...], count: int) -> Array:
    actions = np.asarray(actions)
    if actions.shape != shape or actions.dtype.kind not in "biu":
        raise InputError(f"actions must be integers of shape {shape}, not {actions.dtype} of {actions.shape}")
    if actions.min() < 0 or actions.max() >= count:
        raise InputError(f"actions must lie between 0 and {count - 1}")
    return actions if actions.dtype.kind == "i" else actions.astype(np.intp)


def _rates_wanted(problem: Problem, world: World) -> int:
    limited = np.isfinite(problem.rate_limits)
    if problem.risk_measure is None:
        return 0
    return len(limited) if world.all_rates or limited[1:].any() else int(limited[0])


# From a kind of problem to a function of (problem, keys, world, start, shares). A subclass inherits it.
SIMULATORS: dict[type[Problem], Callable[..., Simulator]] = {}
Maker = TypeVar("Maker", bound=Callable[..., Simulator])


def simulates(kind: type[Problem]) -> Callable[[Maker], Maker]:
    """Decorate the simulator of a kind of problem."""

    def register(maker: Maker) -> Maker:
        SIMULATORS[kind] = maker
        return maker

    return register
