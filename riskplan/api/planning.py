"""Plan, score and compare policies."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from riskplan import parallel
from riskplan.api.cases import CaseSource, problem_of
from riskplan.envs.simulator import TRUTHS, World
from riskplan.errors import InputError
from riskplan.evaluation.planning import Context, Plan
from riskplan.formats import policy_file
from riskplan.report.result import Result, Score
from riskplan.studies import compare as comparing
from riskplan.studies import running
from riskplan.studies.results import Progress, quiet
from riskplan.studies.scoring import Settings
from riskplan.studies.views import policy_views


def plan(
    case: CaseSource,
    planner: str = "auto",
    *,
    seed: int = 0,
    budget: float | None = None,
    resume: Plan | None = None,
    workers: int | None = None,
    progress: Progress = quiet,
    **parameters: Any,
) -> Plan:
    """Run one planner. Ctrl-C returns the best policy so far, with `stopped` set to "interrupted"."""
    seed, budget, _ = running.check_numbers(seed, budget)
    problem = problem_of(case)
    wanted = running.request(problem, planner, parameters)
    if resume and (not resume.checkpoint or resume.planner != wanted.name):
        raise InputError(
            "only training by ppo or dqn resumes, and with the same planner; "
            f"this plan is from {resume.planner}"
        )
    watch = partial(parallel.Relayed(progress), wanted.name)
    with parallel.using(workers), running.catching_interrupt() as interrupted:
        return running.run(problem, wanted, Context(seed, budget, watch, resume, interrupted))


def _compared(
    kind: type[Any],
    case: CaseSource,
    planners: Any,
    settings: Settings,
    truth: CaseSource,
    progress: Progress,
) -> Any:
    problem = problem_of(case)
    true_problem = None
    if isinstance(truth, str) and truth in TRUTHS:
        settings = replace(settings, world=replace(settings.world, truth=truth))
    else:
        try:
            true_problem = problem_of(truth)
        except InputError as error:
            raise InputError(f"truth is {', '.join(TRUTHS)} or a case: {error}") from error
    watch = parallel.Relayed(progress)
    comparison, plans, policies = comparing.compared(problem, planners, settings, watch, true_problem)
    rows = comparison.results
    best = min(range(len(rows)), key=lambda i: (rows[i].acceptable is False, rows[i].cost))
    return kind(
        comparison, plans, partial(policy_views, problem, policies[best], rows[best].label, settings.seed)
    )


def evaluate(
    case: CaseSource,
    policy: Any,
    *,
    episodes: int | None = None,
    seed: int = 0,
    truth: CaseSource = "model",
    estimator: str = "expected",
    exact: bool = True,
    floor: bool = False,
    workers: int | None = None,
    progress: Progress = quiet,
) -> Score:
    """Score a plan, a policy, a stable-baselines3 model or a function, on episodes that it has not seen.

    `truth` is "model", "physics", or another case. The world and the bill are then that case's, and
    the policy keeps the filter of `case`.
    """
    seed, _, episodes = running.check_numbers(seed, None, episodes)
    settings = Settings(episodes, seed, None, World(estimator), exact, floor)
    with parallel.using(workers):
        return _compared(Score, case, [policy], settings, truth, progress)


def compare(
    case: CaseSource,
    planners: Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    episodes: int | None = None,
    seed: int = 0,
    budget: float | None = None,
    truth: CaseSource = "model",
    floor: bool = True,
    workers: int | None = None,
    progress: Progress = quiet,
) -> Result:
    """Each entry is a planner's SPEC or anything that `evaluate` takes. A mapping gives them labels."""
    seed, budget, episodes = running.check_numbers(seed, budget, episodes)
    settings = Settings(episodes, seed, budget, floor=floor, shows_floor=floor)
    with parallel.using(workers):
        return _compared(
            Result, case, [planners] if isinstance(planners, str) else planners, settings, truth, progress
        )


def load_policy(path: str | Path, case: CaseSource) -> Plan:
    """Refuses a case that the policy does not fit, and warns of one with other values."""
    return policy_file.read_policy(Path(path), problem_of(case))


def check_planner(
    planner: str | Callable[..., Any], case: CaseSource, *, budget: float | None = None
) -> list[str]:
    """Raises InputError at a fault in a planner, given as a SPEC or a function. Returns remarks."""
    from riskplan.evaluation.planning import Planner
    from riskplan.studies import checks

    problem = problem_of(case)
    if isinstance(planner, str):
        return checks.check_planner(problem, running.request(problem, planner), budget)
    return checks.check_planner(problem, running.Request(planner.__name__, Planner(planner), {}), budget)
