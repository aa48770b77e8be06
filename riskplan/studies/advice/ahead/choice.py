"""Simulate the options, and choose: the policy's own, unless another is cheaper or the limits forbid it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskplan import clock, parallel
from riskplan.chance import Stream
from riskplan.evaluation.acceptance import has_limits
from riskplan.evaluation.policy import FunctionPolicy, Policy, Stateful
from riskplan.evaluation.statistics import Z_95, paired_stderr
from riskplan.provenance import is_ours
from riskplan.studies.advice.ahead.futures import Future, simulate_option
from riskplan.studies.advice.ahead.options import SLACKS, Option, Options
from riskplan.studies.advice.past.condition import Condition
from riskplan.studies.advice.past.history import History

_EFFORT = 4e4  # For each option: about half a second.
_EPISODES = (200, 1500)
_PILOT_EPISODES = 24
_ROUNDING = 1e-9
_FAR_CHEAPER = 0.2  # A saving of this share counts at one standard error already.
_AS_SAFE = 1.05


class Settings(NamedTuple):
    episodes: int | None
    seed: int
    deadline: float | None  # A time of `clock.now`. It sizes simulations, unless `episodes` does.
    keep_policy: bool  # Whether the policy is to be overruled only for safety, and not to save money.


@dataclass(frozen=True, eq=False)
class Choice:
    options: Options
    futures: dict[Option, Future]  # The policy's own comes first.
    chosen: Option
    for_safety: bool  # Whether it was preferred to the policy's own for the sake of the limits.
    episodes: int

    @property
    def future(self) -> Future:
        return self.futures[self.chosen]


def choose(history: History, condition: Condition, policy: Policy, settings: Settings) -> Choice:
    episodes, seed, deadline, keep_policy = settings
    options = Options(history, condition, policy)
    usual = options.usual()
    count = episodes or _default_episodes(history)
    if deadline is not None and episodes is None:
        runs = 2 * (len(usual) + (len(SLACKS) if has_limits(history.asset.problem) else 0))
        count = _affordable(history, condition, usual[0], count, runs, deadline)

    def simulated(some: list[Option], lives: int, stream: Stream) -> dict[Option, Future]:
        def future(option: Option) -> Future:
            return simulate_option(history, condition, option, lives, seed, stream)

        # Other people's policies may keep a state or draw on a generator, which workers would each copy.
        if is_ours(type(policy)) and not isinstance(policy, FunctionPolicy | Stateful):
            return dict(zip(some, parallel.spread(future, some, shared=[history.asset.problem]), strict=True))
        return {option: future(option) for option in some}

    # A rough report is the user's choice, but the decision should not be a toss-up.
    to_choose = count if deadline is not None else max(count, _EPISODES[0])
    trials = simulated(usual, to_choose, Stream.VALIDATE)
    latest = usual[0]
    for slack in SLACKS:
        if not trials[latest].doubtful_excess:
            break
        latest = options.guarded(slack)
        trials |= simulated([latest], to_choose, Stream.VALIDATE)
    chosen = _best(trials, keep_policy)
    for_safety = trials[usual[0]].doubtful_excess > trials[chosen].doubtful_excess
    # The winner's luck is part of why it won, so all figures come from other episodes.
    return Choice(options, simulated(list(trials), count, Stream.REPORT), chosen, for_safety, count)


def _default_episodes(history: History) -> int:
    problem = history.asset.problem
    share_left = (problem.horizon - history.belief.period + 1) / problem.horizon
    return int(np.clip(_EFFORT / (problem.effort * share_left), *_EPISODES))


def _affordable(
    history: History, condition: Condition, option: Option, most: int, runs: int, deadline: float
) -> int:
    """A small run has all the overhead of a large one, so two sizes are timed if there is time."""
    seconds = []
    for episodes in (_PILOT_EPISODES, 4 * _PILOT_EPISODES):
        started = clock.now()
        simulate_option(history, condition, option, episodes, 0, Stream.TUNE)
        seconds.append(clock.now() - started)
        affordable = episodes * (deadline - clock.now()) / (runs * seconds[-1])
        if affordable < episodes or affordable >= most:
            break
    return int(np.clip(affordable, _PILOT_EPISODES, most))


def _best(futures: dict[Option, Future], keep_policy: bool) -> Option:
    """Among those within the limits, or else among the safest."""
    least = min(future.doubtful_excess for future in futures.values())
    admitted = [option for option, future in futures.items() if future.doubtful_excess <= least * _AS_SAFE]
    own = next(iter(futures))
    if keep_policy:
        admitted = [option for option in admitted if option is own or option.slack] or admitted
    if own in admitted and not any(_is_cheaper(futures[each], futures[own]) for each in admitted):
        return own
    return min(admitted, key=lambda option: futures[option].cost)


def _is_cheaper(first: Future, second: Future) -> bool:
    saving = second.cost - first.cost
    stderr = paired_stderr(first.evaluation, second.evaluation)
    scale = abs(second.cost)
    return saving > Z_95 * stderr + _ROUNDING * scale or saving > max(stderr, _FAR_CHEAPER * scale)
