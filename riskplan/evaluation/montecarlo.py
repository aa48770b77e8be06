"""Monte Carlo evaluation of any policy, and the choice between it and exact evaluation."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from riskplan import clock, parallel
from riskplan.chance import Stream, episode_keys
from riskplan.envs.simulator import Lives, World
from riskplan.envs.situation import Situation
from riskplan.envs.start import MODEL_WORLD, start_simulator
from riskplan.evaluation.exact import evaluate_exactly
from riskplan.evaluation.policy import (
    FunctionPolicy,
    Policy,
    Stackable,
    Stateful,
    begin_batch,
    problem_seen_by,
)
from riskplan.evaluation.statistics import Evaluation
from riskplan.evaluation.tally import Tally
from riskplan.model.problem import Problem
from riskplan.model.problems.staged import StagedProblem
from riskplan.provenance import is_ours

PRECISION = 0.005  # The standard error that a default evaluation aims at, as a share of the cost.
# Its first look and its last, in units of effort: about a quarter of a second, and fifteen seconds.
_FIRST_EFFORT = 2e5
_MOST_EFFORT = 1.2e7
_FIRST_EPISODES = (400, 20_000)
_MOST_EPISODES = 2_000_000
_OVERSHOOT = 1.15  # So that one more look is usually the last.
_FASTEST_GROWTH = 10  # Of a sample that says nothing of its own error.
_USUAL_EPISODES = 20_000
_PHYSICS_FACTOR = 10  # Counting failures takes this many times the episodes of expecting them.
_BATCHES_AT_A_TIME = 16

Watcher = Callable[[float], None]


def default_episodes(problem: Problem, world: World = MODEL_WORLD) -> int:
    """A fixed number, for work that does not size itself."""
    settings = problem.evaluation
    episodes = settings.episodes or _USUAL_EPISODES
    return (settings.physics_episodes or _PHYSICS_FACTOR * episodes) if world.physical else episodes


def simulate(
    problem: Problem,
    policy: Policy,
    episodes: int,
    seed: int,
    stream: Stream,
    world: World = MODEL_WORLD,
    tally: Tally | None = None,
    start: Situation | None = None,
    progress: Watcher | None = None,
    spread: bool = False,
) -> Tally:
    """Run the stream's episodes until the tally holds `episodes` of them; with `spread`, on all cores."""
    problem = problem_seen_by(policy, problem)
    tally = tally or Tally(problem)
    believed = world.believed and problem_seen_by(policy, world.believed)
    world = dataclasses.replace(world, weighted=True, believed=believed)

    def batch(first: int) -> Lives:
        keys = episode_keys(seed, stream, first, min(problem.batch_size, episodes - first))
        simulator = start_simulator(problem, keys, world, start)
        begin_batch(policy, len(keys))
        simulator.run(policy.act)
        return simulator.lives()

    firsts = range(tally.episodes, episodes, problem.batch_size)
    if not (spread and _runs_anywhere(policy)):
        _add_all(tally, map(batch, firsts), episodes, progress)
        return tally
    with parallel.Workers(batch) as workers:
        for place in range(0, len(firsts), _BATCHES_AT_A_TIME):
            _add_all(tally, workers.map(firsts[place : place + _BATCHES_AT_A_TIME]), episodes, progress)
    return tally


def _add_all(tally: Tally, batches: Any, episodes: int, progress: Watcher | None) -> None:
    for lives in batches:
        tally.add(lives)
        if progress:
            progress(tally.episodes / episodes)


def _runs_anywhere(policy: Policy) -> bool:
    """Other people's policies may keep a state or draw on a generator, which workers would each copy."""
    return is_ours(type(policy)) and not isinstance(policy, FunctionPolicy | Stateful)


def group_size(problem: Problem, policy: Policy, episodes: int) -> int:
    """How many policies like this one `simulate_together` takes at a time."""
    return max(1, 3 * problem.batch_size // episodes) if isinstance(policy, Stackable) else 1


def simulate_together(
    problem: Problem,
    policies: Sequence[Any],
    episodes: int,
    seed: int,
    stream: Stream,
    tallies: Sequence[Tally],
) -> None:
    """`simulate` for several policies of one kind, in one batch. Their tallies must be equally far.

    A rule that inspects one component after another takes many rounds with few episodes in each,
    and alone it would spend its time on the overhead of those rounds.
    """
    first = tallies[0].episodes
    if len(policies) == 1 or episodes <= first:
        simulate(problem, policies[0], episodes, seed, stream, tally=tallies[0])
        return
    keys = np.tile(episode_keys(seed, stream, first, episodes - first), len(policies))
    act = policies[0].stacked(policies)
    simulator = start_simulator(problem, keys, World(weighted=True), shares=len(policies))
    simulator.run(lambda situation: act(situation, simulator.account.share[situation.episodes]))
    for share, tally in enumerate(tallies):
        tally.add(simulator.lives(share))


def exact_if_possible(problem: Problem, policy: Policy) -> Evaluation | None:
    problem = problem_seen_by(policy, problem)
    return evaluate_exactly(problem, policy) if isinstance(problem, StagedProblem) else None


def evaluate_policy(
    problem: Problem,
    policy: Policy,
    episodes: int | None = None,
    seed: int = 0,
    stream: Stream = Stream.REPORT,
    world: World = MODEL_WORLD,
    exact: bool = True,
    progress: Watcher | None = None,
    seconds: float | None = None,
) -> Evaluation:
    """Exact where the policy allows it and `exact` is true; otherwise by simulation.

    If neither `episodes` nor the case gives their number, it goes on until the standard error is
    `PRECISION` of the cost, or the work grows too large, or more would take over `seconds`.
    """
    if exact and world.is_plain and (result := exact_if_possible(problem, policy)):
        return result
    tally = Tally(problem)

    def evaluated(count: int) -> Evaluation:
        simulate(problem, policy, count, seed, stream, world, tally, None, progress, stream == Stream.REPORT)
        return Evaluation.of_tally(problem, tally, world.sampled)

    settings = problem.evaluation
    if episodes or settings.episodes or (world.physical and settings.physics_episodes):
        return evaluated(episodes or default_episodes(problem, world))
    started = clock.now()
    first = int(np.clip(_FIRST_EFFORT / problem.effort, *_FIRST_EPISODES))
    result = evaluated(_PHYSICS_FACTOR * first if world.sampled else first)
    most = min(_MOST_EFFORT / problem.effort, _MOST_EPISODES)
    if seconds is not None:
        most = min(most, result.episodes * seconds / (clock.now() - started))
    while not is_precise(result) and result.episodes * _OVERSHOOT < most:
        result = evaluated(math.ceil(min(_episodes_needed(result), most)))
    return result


def _episodes_needed(result: Evaluation) -> float:
    if result.uninformative or not result.cost:
        return _FASTEST_GROWTH * result.episodes
    return _OVERSHOOT * result.episodes * (result.stderr / (PRECISION * result.cost)) ** 2


def is_precise(result: Evaluation) -> bool:
    return result.stderr <= PRECISION * abs(result.cost) and not result.uninformative
