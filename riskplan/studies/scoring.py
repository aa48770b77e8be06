"""Score one plan on episodes that it has not seen, and say what is doubtful about the figure."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from riskplan import clock
from riskplan.chance import Stream
from riskplan.envs.simulator import World
from riskplan.envs.start import MODEL_WORLD
from riskplan.envs.system.rare import can_sample_outcomes, has_rare_outcomes
from riskplan.evaluation.acceptance import VERDICT_STDERRS, Acceptance
from riskplan.evaluation.montecarlo import (
    PRECISION,
    default_episodes,
    evaluate_policy,
    exact_if_possible,
    is_precise,
    simulate,
)
from riskplan.evaluation.planning import Plan
from riskplan.evaluation.policy import Policy, problem_seen_by
from riskplan.evaluation.statistics import Evaluation
from riskplan.evaluation.tail import evaluated_to_the_end
from riskplan.model.ledger import FAILURE
from riskplan.model.problem import Problem
from riskplan.model.problems.system import SystemProblem
from riskplan.studies.comparison import LimitCheck, PlanScore

PHYSICS = World(truth="physics")
_NOISE = 3.0  # Standard errors beyond which a difference is not put down to chance.
_ROUNDING = 1e-9
_ENOUGH_FAILURES = 5  # Drawn ones, to show their own scatter.
_AUDIT_SHARE = 4
_SHARE_OF_BUDGET = 0.1  # How long an evaluation may go on for the sake of precision.
_LEAST_SECONDS = 2.0


@dataclass(frozen=True)
class Settings:
    episodes: int | None = None
    seed: int = 0
    budget: float | None = None
    world: World = MODEL_WORLD
    exact: bool = True
    floor: bool = True  # Whether to prove one.
    shows_floor: bool = True  # Whether to report any, such as one that a planner brings.


class Scored(NamedTuple):
    row: PlanScore
    evaluation: Evaluation
    policy: Policy  # Of several training seeds, the median one.


def score(
    problem: Problem, policy: Policy, settings: Settings, progress: Callable[[float], None] | None = None
) -> tuple[Evaluation, float]:
    """The evaluation, and its time without that of loading compiled loops."""
    seconds = settings.budget and max(_SHARE_OF_BUDGET * settings.budget, _LEAST_SECONDS)
    started = clock.now()

    def evaluate(own: Problem) -> Evaluation:
        nonlocal started
        world = settings.world
        if settings.exact and world.is_plain and (exact := exact_if_possible(own, policy)):
            return exact
        # Two infinite horizons may be cut at different periods.
        if world.believed and own.has_belief and own.horizon > world.believed.horizon:
            world = replace(world, believed=problem_seen_by(policy, world.believed).extended(own.horizon))
        simulate(own, policy, 2, settings.seed, Stream.VALIDATE, world)
        started = clock.now()
        episodes, seed = settings.episodes, settings.seed
        return evaluate_policy(own, policy, episodes, seed, Stream.REPORT, world, False, progress, seconds)

    result = evaluated_to_the_end(problem_seen_by(policy, problem), evaluate)
    return result, clock.now() - started


def scored(
    problem: Problem, label: str, plan: Plan, settings: Settings, progress: Callable[[float], None]
) -> Scored:
    runs = [
        (*score(problem, policy, settings, progress), policy) for policy in plan.replicas or (plan.policy,)
    ]
    runs.sort(key=lambda run: run[0].cost)
    result, seconds, policy = runs[len(runs) // 2]
    warnings = list(plan.warnings)
    if result.acceptance and result.acceptance.verdict != "met":
        warnings.append(_limit_warning(result.acceptance))
    if doubt := _doubt_on_sample(problem, result, settings):
        warnings.append(doubt)
    row = PlanScore(
        planner=plan.planner or label,
        label=label,
        parameters=plan.parameters,
        cost=result.cost,
        stderr=result.stderr,
        exact=result.exact,
        floor=None,
        breakdown=result.breakdown,
        episodes=result.episodes,
        annual_failure_rate=result.annual_failure_rate,
        acceptable=result.acceptable,
        acceptance=LimitCheck(**result.acceptance._asdict()) if result.acceptance else None,
        by_period={name: counts.tolist() for name, counts in result.by_period.items()},
        reliability_index=result.reliability_index.tolist(),
        riskless=np.isposinf(result.reliability_index).tolist(),
        plan_seconds=plan.seconds,
        evaluate_seconds=seconds,
        seed=plan.seed,
        stopped=plan.stopped,
        warnings=warnings,
        curves=plan.curves,
    )
    if plan.replicas:
        row = row.changed(seed_costs=[run[0].cost for run in runs])
    return Scored(row, result, policy)


def _doubt_on_sample(problem: Problem, result: Evaluation, settings: Settings) -> str | None:
    """Why the episodes may not support the cost and its standard error."""
    unseen = "A rare, dear event would be missing from both the cost and its standard error"
    if result.uninformative:
        return f"all {result.episodes} episodes cost the same, which proves no precision. {unseen}"
    if settings.world.sampled and problem.risk_measure and _prices_failure(problem):
        failures = result.by_period["failure"].sum() * result.episodes
        if failures < _ENOUGH_FAILURES:
            return f"its {result.episodes} episodes hold only {failures:.2g} failures. {unseen}"
    if isinstance(problem, SystemProblem) and has_rare_outcomes(problem) and not can_sample_outcomes(problem):
        return f"under an annual load, the rare outcomes of these parts are not drawn more often. {unseen}"
    if not (settings.episodes or problem.evaluation.episodes or is_precise(result)):
        return (
            f"its evaluation stopped at {result.episodes} episodes with a standard error of "
            f"{result.stderr:.2g}, over the usual {PRECISION:.1%} of the cost; give more with --episodes"
        )
    return None


def _prices_failure(problem: Problem) -> bool:
    return bool(problem.ledger.prices[:, problem.ledger.categories >= FAILURE].any())


def _limit_warning(check: Acceptance) -> str:
    whose = "its annual failure rate" if check.part is None else f"the annual failure rate of {check.part}"
    margin = f" ± {VERDICT_STDERRS * check.stderr:.1e}" if check.stderr else ""
    figures = f"{whose} reaches {check.rate:.2e}{margin}, and the limit is {check.limit:g}"
    if check.verdict == "broken":
        return f"breaks the acceptance limit: {figures}"
    return f"is too close to the acceptance limit to tell: {figures}; more --episodes may settle it"


def audited(problem: Problem, done: Scored, settings: Settings) -> Scored:
    """With its cost on both the model and the physics, of which `done` has one."""
    if settings.world.physical:
        few = settings.episodes and min(settings.episodes, default_episodes(problem))
        world = World(believed=settings.world.believed)
        on_model, _ = score(problem, done.policy, Settings(few, settings.seed, world=world))
        on_physics = done.evaluation
    else:
        few = max(default_episodes(problem, PHYSICS) // _AUDIT_SHARE, 2)
        on_model = done.evaluation
        world = replace(PHYSICS, believed=settings.world.believed)
        on_physics = evaluate_policy(problem, done.policy, few, settings.seed, world=world)
    warnings = list(done.row.warnings)
    noise = _NOISE * np.hypot(on_physics.stderr, on_model.stderr) + _ROUNDING * abs(on_model.cost)
    if abs(on_physics.cost - on_model.cost) > noise:
        warnings.append(
            f"costs {on_model.cost:.3g} on the model but {on_physics.cost:.3g} on the physics, "
            "which is more than noise"
        )
    row = done.row.changed(
        model_cost=on_model.cost,
        model_stderr=on_model.stderr,
        physics_cost=on_physics.cost,
        physics_stderr=on_physics.stderr,
        warnings=warnings,
    )
    return done._replace(row=row)
