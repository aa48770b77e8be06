"""Monte Carlo evaluation of any policy, and the choice between it and exact evaluation."""

import dataclasses
from collections.abc import Callable

from riskplan.chance import Stream, episode_keys
from riskplan.envs.simulator import World
from riskplan.envs.situation import Situation
from riskplan.envs.start import MODEL_WORLD, batch_size, start_simulator
from riskplan.evaluation.exact import evaluate_exactly
from riskplan.evaluation.policy import Policy, model_seen_by
from riskplan.evaluation.statistics import Evaluation, Tally
from riskplan.model.build import Model, case_of
from riskplan.model.staged import StagedModel

POMDP_EPISODES = 5000


def default_episodes(model: Model, world: World = MODEL_WORLD) -> int:
    case = case_of(model)
    if case is None:
        return POMDP_EPISODES
    settings = case.evaluation
    return (settings.physics_episodes or 10 * settings.episodes) if world.physical else settings.episodes


def simulate(
    model: Model,
    policy: Policy,
    episodes: int,
    seed: int,
    stream: Stream,
    world: World = MODEL_WORLD,
    tally: Tally | None = None,
    start: Situation | None = None,
    progress: Callable[[float], None] | None = None,
) -> Tally:
    """Run the stream's episodes until the tally holds `episodes` of them."""
    model, tally = model_seen_by(policy, model), tally or Tally(model)
    world = dataclasses.replace(world, weighted=True)
    while tally.episodes < episodes:
        keys = episode_keys(seed, stream, tally.episodes, min(batch_size(model), episodes - tally.episodes))
        simulator = start_simulator(model, keys, world, start)
        simulator.run(policy.act)
        tally.add(simulator.cost, simulator.luck, simulator.weight, simulator.counts)
        if progress:
            progress(tally.episodes / episodes)
    return tally


def exact_if_possible(model: Model, policy: Policy) -> Evaluation | None:
    model = model_seen_by(policy, model)
    return evaluate_exactly(model, policy) if isinstance(model, StagedModel) else None


def evaluate_policy(
    model: Model,
    policy: Policy,
    episodes: int | None = None,
    seed: int = 0,
    stream: Stream = Stream.REPORT,
    world: World = MODEL_WORLD,
    exact: bool = True,
    progress: Callable[[float], None] | None = None,
) -> Evaluation:
    """Exact where the policy allows it and `exact` is true; otherwise by simulation."""
    if exact and not world.sampled and (result := exact_if_possible(model, policy)):
        return result
    episodes = episodes or default_episodes(model, world)
    return Evaluation.of_tally(
        model, simulate(model, policy, episodes, seed, stream, world, progress=progress)
    )
