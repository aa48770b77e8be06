"""The planners `ppo` and `dqn`. Their defaults are in configs/planners."""

import dataclasses
from functools import partial
from importlib import import_module
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from ruamel.yaml import YAML

from riskplan.chance import Stream, episode_keys
from riskplan.envs.start import start_simulator
from riskplan.errors import InputError, missing_extra
from riskplan.evaluation.planning import Context, Plan, Planner, find_planner
from riskplan.model.case.spec import Count, Positive
from riskplan.model.problem import Problem
from riskplan.model.problems.staged import StagedProblem
from riskplan.planners.network import Network, NetworkPolicy
from riskplan.planners.rl.validation import Validation
from riskplan.registration import configs_folder

Layers = Annotated[tuple[Annotated[Count, Field(le=4096)], ...], Field(min_length=1)]
Envs = Annotated[Count, Field(ge=2, le=65536)]

_USUAL_PARTS = 5  # The defaults are for this many. More parts make a step dearer, but teach more in it.
_FEWEST_ENVS = 16
# The first that fits stands in for a network that a budget left barely trained.
_STAND_INS = ("campaign", "periodic", "qmdp")
_STAND_IN_SECONDS = 1.0
_STAND_IN_SHARE = 0.5  # Of a budget too short for those seconds.
_BARELY_TRAINED = 0.1  # A share of the default number of steps.
_UNTRAINED = (
    "this is an untrained network, which always takes the first allowed action; training had no time, "
    "or found nothing better"
)


def _learn(
    name: str,
    problem: Problem,
    context: Context,
    *,
    seeds: Count = 1,
    steps: Count | None = None,
    learning_rate: Positive | None = None,
    hidden: Layers | None = None,
    envs: Envs | None = None,
) -> Plan:
    """Several `seeds` share the budget."""
    if context.resume and seeds > 1:
        raise InputError("resuming continues one run; leave out seeds")
    given = {"learning_rate": learning_rate, "hidden": hidden and list(hidden), "envs": envs}
    settings = _defaults(name, problem) | {key: value for key, value in given.items() if value is not None}
    if context.budget is None:
        steps = steps or settings["steps"]
    stand_in = None if steps or context.resume else _stand_in(problem, context)
    plans: list[Plan] = []
    while len(plans) < seeds and not (plans and context.expired):
        part = context.part(1 / (seeds - len(plans)), context.seed + len(plans))
        plans.append(_run(name, problem, part, settings, steps, stand_in))
    return plans[0] if seeds == 1 else _typical(plans)


def _defaults(name: str, problem: Problem) -> dict[str, Any]:
    family = "tables" if isinstance(problem, StagedProblem) else "system" if problem.asset else "simulator"
    settings = YAML(typ="safe").load(configs_folder() / "planners" / f"{name}.yaml")[family]
    size = max(1.0, len(problem.part_names) / _USUAL_PARTS)
    return settings | {
        "envs": max(_FEWEST_ENVS, int(settings["envs"] / size**0.6)),
        "steps": int(settings["steps"] / size**0.3),
    }


def _stand_in(problem: Problem, context: Context) -> Plan | None:
    for name in _STAND_INS:
        planner = find_planner(name)
        if not planner.fits(problem):
            clock = context.part(_STAND_IN_SHARE)
            clock.budget = min(clock.budget or _STAND_IN_SECONDS, _STAND_IN_SECONDS)
            clock.progress = lambda share, status: None
            return dataclasses.replace(planner.function(problem, clock), planner=name)
    return None


def _run(
    name: str,
    problem: Problem,
    context: Context,
    settings: dict[str, Any],
    steps: int | None,
    stand_in: Plan | None,
) -> Plan:
    """It holds a policy before torch is loaded, and reads the clock between stages that may take seconds."""
    earlier = context.resume or Plan(_idle_network(problem))
    checkpoint = earlier.checkpoint
    validation = Validation(problem, context, earlier.policy)
    validation.curve += earlier.curves.get("learning", [])
    before = validation.step
    stand_in_cost = validation.cost_of(stand_in.policy) if stand_in and not context.expired else np.inf
    if not context.expired:
        validation.check([earlier.policy], validation.step)
    if not context.expired:
        training = import_module("riskplan.planners.rl.training")
        if not context.expired:
            checkpoint = training.train(name, validation, settings, steps) or checkpoint
    trained = validation.step
    finished = steps is not None and trained - before >= steps and not context.interrupted()
    plan = Plan(
        validation.best,
        {"steps": trained, "validation_cost": validation.best_cost},
        warnings=(_UNTRAINED,) if _is_idle(validation.best) else (),
        curves={"learning": validation.curve},
        stopped="finished" if finished else "interrupted" if context.interrupted() else "out of budget",
        checkpoint=checkpoint,
    )
    beaten = stand_in_cost < validation.best_cost or not validation.curve
    if stand_in and beaten and trained < _BARELY_TRAINED * settings["steps"]:
        return dataclasses.replace(
            plan,
            policy=stand_in.policy,
            parameters=plan.parameters | {"validation_cost": stand_in_cost, "chose": stand_in.planner},
            warnings=(
                f"this is the policy of '{stand_in.planner}', as the budget left only {trained} steps of "
                "training; allow more time, or set steps to get the network in any case",
            ),
        )
    return plan


def _idle_network(problem: Problem) -> NetworkPolicy:
    """Scores every action alike, and so takes the first that is allowed."""
    features = start_simulator(problem, episode_keys(0, Stream.TRAIN, 0, 1)).observation().shape[-1]
    return NetworkPolicy(
        Network((np.zeros((features + 1, len(problem.actions)), np.float32),)), stochastic=False
    )


def _is_idle(policy: Any) -> bool:
    return isinstance(policy, NetworkPolicy) and not any(layer.any() for layer in policy.network.layers)


def _typical(plans: list[Plan]) -> Plan:
    """The median run, with the others as replicas. Of an even number it is the worse of the middle two."""
    median = sorted(plans, key=lambda plan: plan.parameters["validation_cost"])[len(plans) // 2]
    return dataclasses.replace(
        median,
        parameters=median.parameters | {"seeds": len(plans)},
        warnings=tuple(dict.fromkeys(warning for plan in plans for warning in plan.warnings)),
        curves={"learning": [point for plan in plans for point in plan.curves["learning"]]},
        replicas=tuple(plan.policy for plan in plans),
        stopped=plans[-1].stopped,
    )


def _fits_ppo(problem: Problem) -> str | None:
    return missing_extra("stable_baselines3", "rl")


def _fits_dqn(problem: Problem) -> str | None:
    if problem.part_names:
        return "it takes one action at a time, and a system has one for each component; try ppo"
    return _fits_ppo(problem)


ppo = Planner(partial(_learn, "ppo"), _fits_ppo, priced=True)
dqn = Planner(partial(_learn, "dqn"), _fits_dqn, priced=True)
