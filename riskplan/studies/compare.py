"""Plan with each planner, then score all on the same unseen episodes and against one floor."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from riskplan import parallel
from riskplan.envs.start import start_simulator
from riskplan.errors import InputError
from riskplan.evaluation.acceptance import acceptance_limit, has_limits
from riskplan.evaluation.origin import require_same_interface
from riskplan.evaluation.planning import PLANNERS, Context, Plan, find_planner
from riskplan.evaluation.policy import Policy, as_policy
from riskplan.evaluation.statistics import saving
from riskplan.formats.planner_spec import parse_spec
from riskplan.model.problem import Problem
from riskplan.model.problems.build import described
from riskplan.planners.bounds.floors import proven_floor
from riskplan.studies.comparison import Comparison, PlanScore
from riskplan.studies.results import Progress, heading, quiet
from riskplan.studies.running import Request, check_numbers, one_thread, request, run
from riskplan.studies.scoring import Scored, Settings, audited, scored

Planners = Sequence[Any] | Mapping[str, Any] | None
# Of one planner's budget, what is set aside for the floor. It also gets what the planners leave.
_FLOOR_SHARE = 0.15
_TOO_SHORT_TO_SHARE = 1.0  # Seconds. A floor may take this long beyond the budgets.
# Like the rules, these work on one core, so several of them run side by side.
_ONE_CORE_SOLVERS = ("pbvi", "perseus", "hsvi", "qmdp")
# A cost contradicts its floor if it lies below by this many standard errors, and this share of it.
_CLEAR = 4.0
_ROUNDING = 1e-5
_KEPT_STATES = (
    "its filter keeps the states of the common factors that it was made for, which are not those chosen "
    "for this case; plan again to use these"
)


class Entry(NamedTuple):
    label: str
    source: Request | Plan  # Still to be planned, or given.
    believed: Problem  # Whose filter it acts on.


class Compared(NamedTuple):
    comparison: Comparison
    plans: list[Plan]
    policies: list[Policy]  # The one behind each row.


def fitted_plan(policy: Any, problem: Problem) -> tuple[Plan, Problem]:
    """With the problem whose filter it acts on.

    A plan for another case is refused as a saved one would be, or else says which filter it gets.
    """
    plan = policy if isinstance(policy, Plan) else Plan(as_policy(policy))
    if plan.origin is None:
        return plan, problem
    believed = plan.origin.own_problem(problem)
    try:
        plan.origin.require_fit(believed, plan.policy)
    except InputError as error:
        raise InputError(f"the plan of {plan.planner} {error}") from error
    doubts = [plan.origin.doubt(problem), None if believed is problem else _KEPT_STATES]
    return replace(plan, warnings=tuple(dict.fromkeys([*plan.warnings, *filter(None, doubts)]))), believed


def default_specs(problem: Problem) -> list[str]:
    """The case's own list or else a general one, without planners that do not fit."""
    specs = (problem.asset and problem.asset.compare) or problem.default_planners
    return [spec for spec in specs if not find_planner(parse_spec(spec)[0]).fits(problem)] or ["auto"]


def compared(
    problem: Problem,
    planners: Planners,
    settings: Settings,
    progress: Progress = quiet,
    truth: Problem | None = None,
) -> Compared:
    """With `truth`, the world and the bill are that problem's, and plans keep the filter of `problem`."""
    check_numbers(settings.seed, settings.budget, settings.episodes)
    entries = _entries(problem, planners or default_specs(problem))
    physical = settings.world.physical
    scored_on = problem.sampleable if physical else problem
    if truth:
        require_same_interface(problem, truth)
        scored_on = truth
    if settings.world.sampled:
        start_simulator(scored_on, np.zeros(1, np.uint64), settings.world)  # Refuses what it cannot run.
    strays = problem.evaluation.audit and not (physical or truth or problem.lacks_physics())
    contest = _Contest(problem, scored_on, entries, settings, progress, physical or (strays and not planners))
    with one_thread():
        plans, scores, floor = contest.run()

    notes = list(problem.notes)
    if truth:
        notes = [
            f"The world, the bill and the floor are those of {truth.name}. "
            f"Each plan keeps the filter of {problem.name}.",
            *truth.notes,
        ]
    elif scored_on is not problem:
        notes = ["The imp-marl accounting is defined on beliefs, so both costs use the standard accounting."]
    if strays and planners:
        notes.append("This model is known to differ from the physics; check the plans with --truth physics.")
    if physical and floor is not None:
        notes.append("The floor is proven for the model, so gaps refer to the cost on the model.")
    if has_limits(scored_on) and floor is not None:
        notes.append("The floor ignores the acceptance limit, so it holds for acceptable plans too.")
    base = _best_heuristic(plans, scores)
    comparison = Comparison(
        **heading("compare", problem.case if truth else scored_on.case, settings.seed),
        truth="case" if truth else settings.world.truth,
        budget=settings.budget,
        floor=floor,
        risk_measure=scored_on.risk_measure,
        acceptance_limit=acceptance_limit(scored_on),
        best_heuristic=base.row.label if base else None,
        results=[_with_floor(_with_saving(each, base), floor, physical) for each in scores],
        notes=notes,
    )
    if truth:
        comparison = comparison.changed(true_case=described(truth.case))
    return Compared(comparison, plans, [each.policy for each in scores])


def _entries(problem: Problem, planners: Sequence[Any] | Mapping[str, Any]) -> list[Entry]:
    """Everything is checked before anything is planned."""
    labelled = planners.items() if isinstance(planners, Mapping) else ((None, each) for each in planners)
    entries = []
    for label, each in labelled:
        if isinstance(each, str):
            entries.append(Entry(label or each, request(problem, each), problem))
        else:
            plan, believed = fitted_plan(each, problem)
            name = label or plan.planner or str(getattr(each, "__name__", type(each).__name__))
            entries.append(Entry(name, plan, believed))
    return entries


class _Contest:
    """Shares out the cores and the time. Planning, floor included, takes a budget for each planner."""

    def __init__(
        self,
        problem: Problem,
        scored_on: Problem,
        entries: list[Entry],
        settings: Settings,
        progress: Progress,
        audit: bool,
    ) -> None:
        self.problem = problem
        self.scored_on = scored_on
        self.entries = entries
        self.settings = settings
        self.progress = progress
        self.audit = audit
        self.requests = [entry.source for entry in entries if isinstance(entry.source, Request)]
        # hsvi spends its own time on the floor.
        proves_floor = scored_on is problem and any(each.name == "hsvi" for each in self.requests)
        self.needs_floor = settings.floor and scored_on.may_have_floor and not proves_floor

    def run(self) -> tuple[list[Plan], list[Scored], float | None]:
        places = range(len(self.entries))
        # The solvers take longest, so they start first.
        together = sorted(filter(self._shares_cores, places), key=lambda place: self._is_rule(place))
        jobs: list[Callable[[], Any]] = [partial(self._contestant, place) for place in together]
        floor_alongside = self.needs_floor and self.settings.budget is None and len(jobs) > 0
        if floor_alongside:
            jobs.insert(0, partial(self._floor, None))
        shared = [self.problem, self.scored_on, self.problem.case]
        outcomes = parallel.spread(lambda job: job(), jobs, seconds=self._usual_seconds(), shared=shared)
        floors = [outcomes.pop(0)] if floor_alongside else []
        done = dict(zip(together, outcomes, strict=True))
        done |= {place: self._contestant(place) for place in places if place not in done}

        plans = [done[place][0] for place in places]
        own = [
            plan for plan, entry in zip(plans, self.entries, strict=True) if isinstance(entry.source, Request)
        ]
        if self.scored_on is self.problem:
            floors += [plan.floor for plan in own]
        settled = any(plan.stopped == "the bounds met" and plan.floor is not None for plan in own)
        settled &= self.scored_on is self.problem
        if self.needs_floor and not floor_alongside and not settled:
            floors.append(self._floor(self._time_for_floor(own)))
        floor = max((each for each in floors if each is not None and self.settings.shows_floor), default=None)
        return plans, [done[place][1] for place in places], floor

    def _is_rule(self, place: int) -> bool:
        source = self.entries[place].source
        return isinstance(source, Request) and source.planner.heuristic

    def _shares_cores(self, place: int) -> bool:
        """Other people's planners stay in this process, where whatever else they do is seen."""
        source = self.entries[place].source
        if not isinstance(source, Request) or source.name in PLANNERS.registered():
            return False
        return source.planner.heuristic or (source.name in _ONE_CORE_SOLVERS and not self.problem.part_names)

    def _usual_seconds(self) -> float | None:
        """A tiny problem's jobs are timed first, since workers may not repay their start."""
        return 1.0 if self.problem.effort > 5 else None

    def _planning_budget(self) -> float | None:
        budget = self.settings.budget
        if budget is None or not self.needs_floor:
            return budget
        return budget - max(_FLOOR_SHARE * budget - _TOO_SHORT_TO_SHARE, 0) / len(self.requests)

    def _time_for_floor(self, own: list[Plan]) -> float | None:
        budget = self.settings.budget
        if budget is None:
            return None
        left = max(len(own), 1) * budget - sum(plan.seconds for plan in own)
        return min(max(left, 0) + _TOO_SHORT_TO_SHARE, budget)

    def _contestant(self, place: int) -> tuple[Plan, Scored]:
        label, source, believed = self.entries[place]
        plan = source
        if isinstance(source, Request):
            context = Context(self.settings.seed, self._planning_budget(), partial(self.progress, label))
            plan = run(self.problem, source, context)
        assert isinstance(plan, Plan)
        settings = self.settings
        # Under the physics, a problem may be scored by another accounting and yet have the same filter.
        if believed is not (self.problem if settings.world.physical else self.scored_on):
            settings = replace(settings, world=replace(settings.world, believed=believed))
        done = scored(
            self.scored_on,
            label,
            plan,
            settings,
            lambda share: self.progress(label, share, "evaluating"),
        )
        if self.audit:
            self.progress(label, 1, "auditing on the physics")
            done = audited(self.scored_on, done, settings)
        self.progress(label, 1, f"{done.row.cost:.5g}")
        return plan, done

    def _floor(self, seconds: float | None) -> float | None:
        return proven_floor(
            self.scored_on, Context(self.settings.seed, seconds, partial(self.progress, "floor"))
        )


def _best_heuristic(plans: list[Plan], scores: list[Scored]) -> Scored | None:
    """The cheapest, of those that do not break the acceptance limit if there are any."""
    heuristics = [each for plan, each in zip(plans, scores, strict=True) if _is_heuristic(plan.planner)]
    return min(heuristics, key=lambda each: (each.row.acceptable is False, each.row.cost), default=None)


def _is_heuristic(name: str) -> bool:
    """A saved plan may come from a planner that is not installed here."""
    try:
        return bool(name) and find_planner(name).heuristic
    except InputError:
        return False


def _with_saving(done: Scored, base: Scored | None) -> PlanScore:
    if base is None or base.row.cost <= 0:
        return done.row
    share, stderr = saving(done.evaluation, base.evaluation)
    return done.row.changed(saving=share, saving_stderr=stderr)


def _with_floor(row: PlanScore, floor: float | None, physical: bool) -> PlanScore:
    cost, stderr = row.cost, row.stderr
    if physical and row.model_cost is not None:
        cost, stderr = row.model_cost, row.model_stderr or 0.0
    gap = None
    if floor is not None and floor - cost > _CLEAR * stderr + _ROUNDING * abs(floor):
        error = (
            f"error: its cost of {cost:.6g} is clearly below the proven floor of {floor:.6g}, so one of "
            "the two is wrong. Rely on neither; its episodes may have missed a rare, dear event"
        )
        row = row.changed(warnings=[*row.warnings, error])
    elif floor is not None and (cost or not floor):
        gap = (cost - floor) / abs(cost) if cost else 0.0
    return row.changed(model_floor=floor, gap=gap) if physical else row.changed(floor=floor, gap=gap)
