"""Advice from an asset's record."""

from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from riskplan import clock, parallel
from riskplan.api.cases import CaseSource, problem_of
from riskplan.errors import InputError
from riskplan.evaluation.planning import Context
from riskplan.formats.policy_file import read_policy
from riskplan.formats.record.reader import read_record
from riskplan.formats.tables.moments import period_of
from riskplan.model.case.schema import Case
from riskplan.report.result import Result
from riskplan.studies import compare as comparing
from riskplan.studies import running
from riskplan.studies.advice import advise as advice
from riskplan.studies.advice.ahead.choice import Settings
from riskplan.studies.advice.assets import asset_of
from riskplan.studies.results import Progress, quiet

ADVICE_BUDGET = 30.0  # For planning on a system, where the user gives none.
# Shares of a user's budget by which planning ends, and then the simulation of the options. The rest
# is for the calendar and the output.
_PLANNED_BY = 0.55
_SIMULATED_BY = 0.85
_LEAST_PLANNING = 0.2


def advise(
    case: CaseSource,
    history: str | Path | None = None,
    policy: Any = "auto",
    *,
    now: int | str | date | None = None,
    episodes: int | None = None,
    seed: int = 0,
    budget: float | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    failure_seen: bool = False,
    keep_policy: bool = False,
    workers: int | None = None,
    progress: Progress = quiet,
) -> Result:
    """What to do `now`, and the plan for the rest of the life.

    `policy` is a planner's SPEC, the Path of a saved policy, or anything that `evaluate` takes. `now` is
    by default the first decision that the record leaves open. `budget` is for everything, not planning
    alone. With `failure_seen`, any part's failure until now would have been noticed. With
    `keep_policy`, the policy is overruled only for safety, and not to save money.
    """
    started = clock.now()
    seed, budget, episodes = running.check_numbers(seed, budget, episodes)
    asset = asset_of(problem_of(case))
    if isinstance(policy, Path):
        policy = read_policy(policy, asset.problem)
    if not isinstance(policy, str):
        policy, believed = comparing.fitted_plan(policy, asset.problem)
        if believed is not asset.problem:
            asset = asset_of(problem_of(believed.case))  # It warns if the policy's factor states are too few.
    problem = asset.problem
    period, day = _moment(problem.case, now, date_order)
    today = max(date.today(), day or date.min)
    events = [] if history is None else read_record(Path(history), problem.case, date_order, encoding, today)
    wanted = running.request(problem, policy) if isinstance(policy, str) else None
    watch = parallel.Relayed(progress)
    with parallel.using(workers), running.one_thread():
        assessment = advice.assess(asset, events, period, failure_seen, seed)
        if wanted:
            seconds = ADVICE_BUDGET if problem.part_names else None
            if budget:
                seconds = max(started + _PLANNED_BY * budget - clock.now(), _LEAST_PLANNING * budget)
            policy = running.run(problem, wanted, Context(seed, seconds, partial(watch, wanted.name)))
        deadline = started + _SIMULATED_BY * budget if budget else None
        settings = Settings(episodes, seed, deadline, keep_policy)
        return Result(advice.advise(assessment, policy, settings))


def _moment(case: Case, now: int | str | date | None, order: str | None) -> tuple[int | None, date | None]:
    if now is None:
        return None, None
    try:
        period, day = period_of(case, date.today() if now == "today" else now, order)
    except ValueError as error:
        raise InputError(f"--now: {error}") from error
    if period == 0:
        raise InputError(f"--now: {now} is before the start of the life; give period 1 or later")
    return period, day
