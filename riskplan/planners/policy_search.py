"""Tune an `IndexRule`."""

import dataclasses
from typing import Annotated

from pydantic import Field

from riskplan.evaluation.planning import UNIMPROVED, Context, Plan, fits_system, planner
from riskplan.model.case.spec import Count, NonNegative, Number, Positive
from riskplan.model.problems.system import SystemProblem
from riskplan.planners.acceptance import best_acceptable, within_part_limits
from riskplan.planners.index_rule import IndexRule, rule_of, search_space
from riskplan.planners.search import Parameter, Search, Values, starting_from, usual_generations

_LIMITS_SHARE = 0.2
_SEARCH_SHARE = 0.88
Power = Annotated[Number, Field(ge=-20, le=20)]


@planner(fits_system)
def policy_search(
    problem: SystemProblem,
    context: Context,
    *,
    generations: Count | None = None,
    episodes: Count | None = None,
    look_ahead: Count | None = None,
    inspect_ratio: Positive | None = None,
    inspect_taper: Power | None = None,
    inspect_importance: Power | None = None,
    repair_ratio: Positive | None = None,
    repair_taper: Power | None = None,
    repair_importance: Power | None = None,
    campaign_ratio: NonNegative | None = None,
    bundle: NonNegative | None = None,
    repair_bundle: NonNegative | None = None,
) -> Plan:
    """Left out, `generations` fill the budget if there is one."""
    given = locals()
    space = search_space(problem)
    fixed = {name: Parameter(given[name], 0.0) for name in space if given[name] is not None}
    if context.resume and isinstance(context.resume.policy, IndexRule):
        space = starting_from(space, vars(context.resume.policy))
    space |= fixed
    start = rule_of(problem, {name: each.start for name, each in space.items()})
    if not any(each.spread for name, each in space.items() if name != "repair_bundle"):
        # A rule that is given in full is run as it stands. The one newer parameter may be left out.
        return Plan(start, {name: vars(start)[name] for name in space})

    wariness = within_part_limits(problem, start, context.part(_LIMITS_SHARE)).wariness

    def make(values: Values) -> IndexRule:
        return dataclasses.replace(rule_of(problem, values), wariness=wariness)

    search = Search(problem, space, make, context.seed, episodes)
    searching = context.part(_SEARCH_SHARE)
    search.run(searching, generations or usual_generations(problem, context))
    stopped = searching.stop_reason()
    best = best_acceptable(problem, search.finalists(), context)
    parameters = {name: vars(best)[name] for name in space}
    is_start = all(vars(start)[name] == value for name, value in parameters.items())
    was_found_earlier = context.resume and not context.resume.warnings
    warnings = (UNIMPROVED,) if is_start and not was_found_earlier else ()
    return Plan(best, parameters, warnings, curves={"learning": search.curve}, stopped=stopped)
