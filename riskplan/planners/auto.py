"""A portfolio: try the baselines and planners that fit, give the rest of the time to the most promising,
and return whichever plan validates best."""

import contextlib
import dataclasses
from typing import NamedTuple

from riskplan import parallel
from riskplan.errors import InputError
from riskplan.evaluation.acceptance import has_limits
from riskplan.evaluation.planning import PLANNERS, Context, Plan, find_planner, heuristics_for, planner
from riskplan.evaluation.statistics import Evaluation
from riskplan.model.problem import Problem
from riskplan.model.problems.staged import StagedProblem
from riskplan.model.problems.system import SystemProblem
from riskplan.planners.acceptance import planned
from riskplan.planners.index_rule import starting_rule
from riskplan.planners.trials import OutOfTime, doubtful_excess, sampled, validated

_UNTUNED = ("do-nothing", "corrective")
_SOLVERS = ("pbvi", "hsvi")  # They cannot go on from a trial.
_TRIAL_EFFORT = 0.08
# Shares of the time that is left.
_TRIAL_SHARE = 0.35
_TRIAL_SHARE_OF_A_SOLVER = 0.2  # It starts afresh afterwards.
_LEAST_TRIAL_SHARE = 0.1
_AMPLE_TRIAL_SECONDS = 20
_SORTING_SHARE = 0.07
_FINAL_SHARE = 0.93
_CERTIFYING_SECONDS = 20  # From here on, search guided by both bounds is as cheap and proves more.
# A planner's trial may be this much dearer than the best and still go on, and a baseline's this much.
_PLANNER_HANDICAP = 0.05
_BASELINE_HANDICAP = 0.03
_LONG_JOB = 10.0
_UNCOMPARED = (
    "time ran out before this plan could be compared with the others, which may be better; allow more"
)


class Lineup(NamedTuple):
    planners: list[str]  # The likeliest winner first.
    baselines: list[str]


class Entry(NamedTuple):
    name: str
    plan: Plan


def lineup(problem: Problem) -> Lineup:
    if isinstance(problem, SystemProblem):
        # Under an annual load, risk comes from rare factor states, which the separate problems average away.
        searches = (
            ["policy-search", "decomposition"] if problem.annual else ["decomposition", "policy-search"]
        )
        planners = ["pbvi", *searches]
    else:
        planners = ["pbvi" if isinstance(problem, StagedProblem) else "ppo"]
    # Those that need no tuning come last.
    baselines = sorted(heuristics_for(problem), key=lambda name: name in _UNTUNED)
    return Lineup([name for name in planners if not find_planner(name).fits(problem)], baselines)


def fits_auto(problem: Problem) -> str | None:
    if isinstance(problem, SystemProblem | StagedProblem) or set(heuristics_for(problem)) - set(_UNTUNED):
        return None
    reason = find_planner("ppo").fits(problem)
    return reason and f"a simulator is planned for by ppo, and {reason}"


def _run_all(
    problem: Problem, weights: dict[str, float], context: Context, earlier: dict[str, Plan]
) -> list[Entry]:
    """Side by side where there are cores for it, each with a share of the time by its weight."""
    names = list(weights)
    # Other people's planners stay in this process, where whatever else they do is seen.
    timed = [name for name in names if weights[name] and name not in PLANNERS.registered()]
    order = [*(name for name in names if name not in timed), *timed]
    cores = min(parallel.available(), len(timed))

    def run(name: str) -> Entry | None:
        own = context.part(1)
        if context.budget is not None and own.budget is not None and weights[name]:
            # What the planners before it left over goes to those that are still to come.
            to_come = sum(weights[other] for other in order[order.index(name) :])
            fair = context.budget * (cores if name in timed else 1) * weights[name] / sum(weights.values())
            own.budget = min(own.budget, max(fair, own.budget * weights[name] / to_come))
        own.resume = earlier.get(name)
        own.progress = lambda share, status: context.progress(share, f"{name}: {status}")
        try:
            return Entry(name, planned(problem, find_planner(name), {}, own))
        except InputError:
            if name == names[0]:
                raise
            return None  # A rule that turns out not to suit the case is simply not in the portfolio.

    entries = {name: run(name) for name in names if name not in timed}
    entries |= zip(timed, parallel.spread(run, timed, _LONG_JOB, shared=[problem, problem.case]), strict=True)
    return [entry for name in names if (entry := entries[name])]


def _warm_up(problem: SystemProblem, context: Context) -> None:
    """Build tables and load compiled loops once, and not in every worker or in one planner's trial."""
    eager = dataclasses.replace(
        starting_rule(problem), inspect_ratio=0.01, repair_ratio=0.01, campaign_ratio=0
    )
    with contextlib.suppress(OutOfTime):
        sampled(problem, [eager], 2, context.seed, context)


def _trial_context(context: Context, leader: str) -> Context:
    share = _TRIAL_SHARE_OF_A_SOLVER if leader in _SOLVERS else _TRIAL_SHARE
    if context.budget:
        share = max(min(share, _AMPLE_TRIAL_SECONDS / context.budget), _LEAST_TRIAL_SHARE)
    return dataclasses.replace(context.part(share), effort=_TRIAL_EFFORT * context.effort)


def _contenders(team: Lineup, results: dict[str, Evaluation], winner: str) -> list[str]:
    """The first planner that came close, the winner, and the best rule if it came close."""
    best = results[winner]

    def is_close(name: str, handicap: float) -> bool:
        result = results[name]
        as_safe = doubtful_excess(result) <= doubtful_excess(best) * (1 + 2 * handicap)
        return as_safe and result.cost <= best.cost + handicap * abs(best.cost)

    planners = [name for name in team.planners if name in results and is_close(name, _PLANNER_HANDICAP)]
    rules = [name for name in team.baselines if name in results and is_close(name, _BASELINE_HANDICAP)]
    rules = sorted(set(rules) - set(_UNTUNED), key=lambda name: (results[name].cost, name))
    if winner in _SOLVERS and best.acceptance is None:
        rules = []  # A solver gains more from a full run than any rule does.
    # Where no planner leads, a rule that is slow to tune may yet win.
    chosen = [*(planners or team.planners)[:1], winner, *(team.baselines if winner in rules else rules[:1])]
    return [name for name in dict.fromkeys(chosen) if name not in _UNTUNED]


def _in_full(problem: Problem, names: list[str], context: Context) -> list[str]:
    finite_component = isinstance(problem, StagedProblem) and problem.endless_discount is None
    if finite_component and (context.budget or 0) >= _CERTIFYING_SECONDS:
        return ["hsvi" if name == "pbvi" else name for name in names]
    return names


def _chosen(entry: Entry, entries: list[Entry], context: Context, is_compared: bool = True) -> Plan:
    floors = [each.plan.floor for each in entries if each.plan.floor is not None]
    return dataclasses.replace(
        entry.plan,
        parameters={"chose": entry.name} | entry.plan.parameters,
        warnings=entry.plan.warnings if is_compared else (*entry.plan.warnings, _UNCOMPARED),
        floor=max(floors, default=None),
        stopped="interrupted" if context.interrupted() else entry.plan.stopped,
        checkpoint={},
    )


@planner(fits_auto)
def auto(problem: Problem, context: Context) -> Plan:
    team = lineup(problem)
    leader = (team.planners or team.baselines)[0]
    others = [name for name in [*team.baselines, *team.planners[1:]] if name != leader]
    rivals = {name: 1.0 for name in others if name not in _UNTUNED}
    untimed = {name: 0.0 for name in others if name in _UNTUNED}
    weights = {leader: max(sum(rivals.values()), 1), **rivals, **untimed}
    # A short trial says little of what training would reach, so a simulator has a single round.
    if not rivals or not problem.has_belief:
        entries = _run_all(problem, weights, context.part(_FINAL_SHARE), {})
        if len(entries) == 1:
            return _chosen(entries[0], entries, context)
        results, best = validated(problem, [each.plan.policy for each in entries], context)
        return _chosen(entries[best], entries, context, bool(results))

    if isinstance(problem, SystemProblem):
        _warm_up(problem, context)
    trials = _run_all(problem, weights, _trial_context(context, leader), {})
    if trials[0].plan.stopped == "the bounds met" and not has_limits(problem):
        return _chosen(trials[0], trials, context)
    results, best = validated(problem, [each.plan.policy for each in trials], context.part(_SORTING_SHARE))
    is_compared = bool(results)
    if is_compared:
        by_name = {each.name: result for each, result in zip(trials, results, strict=True)}
        names = _contenders(team, by_name, trials[best].name)
    else:
        # With no time even to compare, a baseline is the safe choice so far.
        best = min(1, len(trials) - 1)
        names = [name for name in (leader, trials[best].name) if name not in _UNTUNED]

    so_far = trials[best]
    final = context.part(_FINAL_SHARE)
    names = _in_full(problem, names, final)
    if not names or final.expired:
        return _chosen(so_far, trials, context, is_compared)
    earlier = {each.name: each.plan for each in trials if each.name not in _SOLVERS}
    entries = _run_all(problem, dict.fromkeys(names, 1.0), final, earlier)
    # Trials that have not been compared yet are all still in the race.
    entries += [so_far] if is_compared else trials
    results, best = validated(problem, [each.plan.policy for each in entries], context)
    return _chosen(entries[best] if results else so_far, [*entries, *trials], context, bool(results))
