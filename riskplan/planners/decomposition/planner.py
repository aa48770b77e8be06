"""Each part solves its own POMDP against a price for its share of the system's risk.

Prices are iterated to a fixed point, a few settings of the coordination between parts are searched,
and for hot spots two small networks then learn to correct it.
"""

import contextlib
import dataclasses
import math
from typing import Any

import numpy as np

from riskplan import parallel
from riskplan.evaluation.acceptance import has_limits
from riskplan.evaluation.planning import UNIMPROVED, Context, Plan, fits_system, planner
from riskplan.model.case.spec import Count, Natural
from riskplan.model.problem import Problem
from riskplan.model.problems.system import SystemProblem
from riskplan.planners.acceptance import best_acceptable, within_part_limits
from riskplan.planners.calibration import Calibrated, Calibration, calibrated
from riskplan.planners.decomposition import settings
from riskplan.planners.decomposition.coordination import Coordination
from riskplan.planners.decomposition.policy_gradient import Trainer
from riskplan.planners.decomposition.prices import Prices, table_bytes
from riskplan.planners.index_rule import starting_rule
from riskplan.planners.priced_parts import pricing
from riskplan.planners.priced_parts.policy import PartValues
from riskplan.planners.search import Search, starting_from, usual_generations
from riskplan.planners.trials import OutOfTime, episodes_for

_POINTS = (16, 32)
_USUAL_TABLE_BYTES = 100 * 2**20
_MAX_TABLE_BYTES = 400 * 2**20
_LEAD = 2  # Periods before the first work seen in which work is considered.

# Shares of the time that is left.
_PRICING_SHARE = 0.3
_PRICING_SHARE_OF_A_TRIAL = 0.85
_LIMITS_SHARE = 0.15
_IMPROVING_SHARE = 0.9

# The more hot spots share the blame for a cost, the less training learns, and the more is left to the search.
_GENERATIONS_BEFORE_TRAINING = (8, 30)
_WORTH_TRAINING = 4  # Training needs this many times as long as those took. With less, the search goes on.
_STEPS_A_GENERATION = 12
_STEPS = (32, 500)
_EPISODES = (64, 1024)  # In a step.
_BATCHES = 2  # In a step. Under a budget, one for each worker.
_DIVERGENCE = 0.06
# The worth of a unit of entropy at first, in inspections, over the root of the number of components.
_EXPLORATION = 0.26
_EXPLORING = 0.8  # The share of the training after which it has fallen to nothing.
_AVERAGED_STEPS = 25
_NUDGES = (0.3, 0.6, 1.0)


def fits_decomposition(problem: Problem) -> str | None:
    if not isinstance(problem, SystemProblem):
        return fits_system(problem)
    if problem.filtered_by_state:
        return pricing.misfit(problem)
    if not problem.plain:
        return (
            "where parts share common factors or age, it needs one technique and one perfect repair for "
            "each, and no monitor, downtime, renewal or late installation; try policy-search"
        )
    if len({(kind.bins, type(kind.hot_spot)) for kind in problem.kinds}) > 1:
        return "its hot spots must share one discretisation; try policy-search"
    if table_bytes(problem, _POINTS[0]) > _MAX_TABLE_BYTES:
        return "it has too many periods and different hot spots to solve each; try policy-search"
    return None


def _priced(problem: SystemProblem, context: Context, look_ahead: int) -> Calibrated:
    def solve(calibration: Calibration) -> Coordination | PartValues:
        if problem.filtered_by_state:
            return pricing.solved(problem, calibration, context)
        points = int(np.clip(_USUAL_TABLE_BYTES / table_bytes(problem, 1), *_POINTS))
        first_period = 1 if has_limits(problem) else max(calibration.first_work - _LEAD, 1)
        prices = Prices.solve(problem, calibration, points, context)
        return Coordination(prices, settings.starting_settings(problem), first_period=first_period)

    # A trial run is for `auto`, which comes back for more and can then build on the prices.
    share = _PRICING_SHARE if context.effort >= 1 else _PRICING_SHARE_OF_A_TRIAL
    return calibrated(problem, look_ahead, solve, context, share)


def _from_trial(context: Context) -> Calibrated | None:
    """A trial's prices serve unless there is now far more time for them. Settled ones count as endless."""
    if not context.resume or "pricing_seconds" not in context.resume.checkpoint:
        return None
    if _PRICING_SHARE * (context.budget or 0) > 2 * context.resume.checkpoint["pricing_seconds"]:
        return None
    return Calibrated(context.resume.policy, True)


def _trained(trainer: Trainer, steps: float, curve: list[dict[str, Any]]) -> list[Coordination]:
    """The last policy, that with exploration frozen into it, and the best in training, in case of a slip."""
    context = trainer.context
    problem = trainer.problem
    done = 0.0
    recent = 0.0
    least = math.inf
    best = trainer.policy
    with parallel.Workers(trainer.experience) as workers, contextlib.suppress(OutOfTime):
        while trainer.steps < steps and not context.expired:
            exploration = _EXPLORATION / problem.components**0.5 * max(0, 1 - done / _EXPLORING)
            cost = trainer.step(_DIVERGENCE * (1.02 - done), exploration, workers.map)
            recent += (cost - recent) / min(trainer.steps, _AVERAGED_STEPS)
            if trainer.steps > _AVERAGED_STEPS / 2 and recent < least:
                least = recent
                best = trainer.policy
            if trainer.steps % 5 == 1:
                curve.append({"seconds": context.elapsed, "step": trainer.steps, "cost": recent})
            done = min(1, max(trainer.steps / steps, context.elapsed / (context.budget or math.inf)))
            context.report(done, f"cost {recent:.4g}")
    # Exploration also lets identical hot spots take turns. A fixed draw of it keeps that, without chance.
    shape = (problem.horizon, 2, 1, problem.components)
    nudges = [(size * trainer.rng.logistic(size=shape)).astype(np.float32) for size in _NUDGES]
    return [trainer.policy, *(dataclasses.replace(trainer.policy, nudges=each) for each in nudges), best]


def _usual_steps(problem: SystemProblem, context: Context) -> float:
    if problem.filtered_by_state or context.effort < 1:
        return 0
    if context.budget is not None:
        return math.inf
    return int(np.clip(_STEPS[1] * episodes_for(problem) / _EPISODES[0], *_STEPS))


@planner(fits_decomposition)
def decomposition(
    problem: SystemProblem,
    context: Context,
    *,
    steps: Natural | None = None,
    episodes: Count | None = None,
    look_ahead: Count | None = None,
    generations: Natural | None = None,
) -> Plan:
    """`generations` of the search, then `steps` of training on `episodes` lives each.

    Left out, they fill the budget if there is one.
    """
    look_ahead = look_ahead or pricing.usual_look_ahead(problem)
    start, settled = _from_trial(context) or _priced(problem, context, look_ahead)
    pricing_seconds = math.inf if settled else context.elapsed
    if start is None:
        warning = "time ran out before any part's problem was solved, so this is an untuned index rule"
        return Plan(starting_rule(problem), warnings=(warning,), stopped=context.stop_reason())
    start = within_part_limits(problem, start, context.part(_LIMITS_SHARE))

    space = pricing.search_space(problem) if problem.filtered_by_state else settings.search_space(problem)
    search = Search(
        problem,
        starting_from(space, start.settings),
        lambda values: dataclasses.replace(start, settings=values),
        context.seed,
    )
    improving = context.part(_IMPROVING_SHARE)
    to_train = _usual_steps(problem, context) if steps is None or problem.filtered_by_state else steps
    before_training = int(np.clip(problem.components, *_GENERATIONS_BEFORE_TRAINING))
    if generations is None and steps is not None:
        generations = min(steps // _STEPS_A_GENERATION, before_training)
    most = usual_generations(problem, context) if generations is None else generations
    search.run(improving, min(most, before_training) if to_train and generations is None else most)
    if to_train == math.inf and (improving.budget or 0) < (1 + _WORTH_TRAINING) * improving.elapsed:
        to_train = 0
        search.run(improving, most)

    finalists = search.finalists()
    curve = search.curve
    trained = 0
    if to_train and not improving.expired:
        lives = episodes or int(np.clip(episodes_for(problem), *_EPISODES))
        batches = _BATCHES if context.budget is None else parallel.available()
        each = math.ceil(lives / min(batches, _BATCHES))  # Further workers bring further lives.
        trainer = Trainer(problem, finalists[0], each, batches, improving.part(1))
        curve = []
        finalists = [*_trained(trainer, to_train, curve), finalists[0]]
        trained = trainer.steps
    stopped = improving.stop_reason()
    parameters = {
        "look_ahead": look_ahead,
        "generations": search.generation,
        "steps": trained,
    }
    best = best_acceptable(problem, finalists, context)
    checkpoint = {"pricing_seconds": np.array(pricing_seconds)} if context.effort < 1 else {}
    was_cut_off = generations is None and not (search.generation or trained)
    warnings = (UNIMPROVED,) if was_cut_off else ()
    return Plan(
        best, parameters, warnings, curves={"learning": curve}, stopped=stopped, checkpoint=checkpoint
    )
