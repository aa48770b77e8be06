"""The planner `campaign`: which of the rule's parameters are searched, and over what."""

import math
from functools import partial
from itertools import product
from typing import Annotated

import numpy as np
from pydantic import Field

from riskplan.baselines.campaign import methods
from riskplan.baselines.campaign.rule import CampaignRule
from riskplan.baselines.scales import cautious_rate, life_that_counts, price_ratios
from riskplan.errors import InputError
from riskplan.evaluation.planning import Context, Plan, fits_system, planner
from riskplan.evaluation.tuning import (
    Axis,
    Choice,
    Parameters,
    Scale,
    SimulatedScorer,
    Space,
    are_fixed,
    listed_values,
    tune,
)
from riskplan.model.case.spec import Count, Natural, NonNegative, Probability
from riskplan.model.problems.system import SystemProblem

MAIN = ("interval", "count")  # With both given, the rule is scored as it stands.
PAPERS_OPTIONS = ("threshold", "eta", "repair_depth", "outcome")
ADDITIONS = (
    "look_ahead",
    "extra",
    "until",
    "inspect_threshold",
    "repair_threshold",
    "replace_outcome",
    "replace_threshold",
)
EQUIPMENT = ("technique", "repair")  # These are searched unless they are given.
_TRIGGERS = ("count", "threshold", "inspect_threshold", "repair_threshold")
_HIGHEST_THRESHOLD = 0.999
NO_THRESHOLD = 1  # Asks for the plain periodic rule, without the additions.
_OUTCOMES_THAT_REPEAT = 15
_MOST_WHOLE_CAMPAIGNS = 6
_PARTS_PER_EXTRA = 100  # More parts are inspected in larger steps, so that the rounds stay as many.


def _default_extra(problem: SystemProblem) -> int:
    return math.ceil(problem.components / _PARTS_PER_EXTRA)


def _threshold_axes(problem: SystemProblem) -> dict[str, Axis]:
    """Work pays about when the risk that it averts matches its price, so ranges start from their ratio.

    A part's failure matters less the more redundant the system is, so its ranges reach up to near 1.
    """

    def threshold(low: float, high: float, per: str | None = "look_ahead") -> Scale:
        """From yearly rates."""
        low = min(low / problem.periods_per_year, cautious_rate(problem))
        high /= problem.periods_per_year
        return Scale(low, high, 0, _HIGHEST_THRESHOLD, default=None, optional=True, per=per)

    ratios = price_ratios(problem)
    whole_campaign = min(ratios.campaign + problem.components * ratios.inspection, 1)
    # Under an annual load the risk is that of one year, however far ahead it lies.
    per = None if problem.annual else "look_ahead"
    axes: dict[str, Axis] = {
        "threshold": threshold(whole_campaign / 100, 3 * whole_campaign, per),
        "inspect_threshold": threshold(min(ratios.inspection / 5, 1e-3), 0.15),
    }
    # Otherwise every part that may be repaired is repaired anyway.
    if problem.case.repair_when != "after-detection" or _outcomes(problem) > 2:
        axes["repair_threshold"] = threshold(min(ratios.repair / 10, 1e-2), 0.5)
        if _has_choice_of_repair(problem):
            axes["replace_threshold"] = axes["repair_threshold"]
    return axes


def _outcomes(problem: SystemProblem) -> int:
    return max((len(each.names) for kind in problem.kinds for each in kind.techniques.values()), default=2)


def _has_choice_of_repair(problem: SystemProblem) -> bool:
    return len(problem.actions.repairs) > 1


def _finding_axes(problem: SystemProblem) -> dict[str, Axis]:
    """Which findings are repaired: by their size where it is measured, else by the outcome's number."""
    detections = tuple(range(1, _outcomes(problem)))
    axes: dict[str, Axis] = {"repair_depth": Choice((0.0,)), "outcome": Choice(detections)}
    sizings = [each.sizing for kind in problem.kinds for each in kind.techniques.values() if each.sizing]
    if sizings:
        deepest = max(sizing.last_edge for sizing in sizings)
        shallow = deepest / 100
        axes = {
            "repair_depth": Scale(shallow, deepest / 2, 0, deepest, default=0.0, shift=shallow, optional=True)
        }
    if _has_choice_of_repair(problem):
        axes["replace_outcome"] = Choice((None, *detections))
    return axes


def _equipment_axes(problem: SystemProblem) -> dict[str, Axis]:
    axes: dict[str, Axis] = {}
    if len(problem.actions.inspections) > 1:
        axes["technique"] = Choice(methods.technique_names(problem))
    if _has_choice_of_repair(problem):
        axes["repair"] = Choice(methods.repair_names(problem))
    return axes


def _axes(problem: SystemProblem) -> dict[str, Axis]:
    life = life_that_counts(problem)
    parts = problem.components
    some_parts = max(parts // 10, 1)
    distinct_importance = np.ptp(problem.importance) > 1e-9 * problem.importance.max()
    until: Axis = Scale(life // 2, life, 0, life, default=None, whole=True, shift=life, optional=True)
    return {
        "interval": Scale(1, life, 1, problem.horizon, default=max(life // 4, 1), whole=True, shift=1),
        "count": Scale(some_parts, parts, 0, parts, default=0, whole=True, shift=some_parts, optional=True),
        **_threshold_axes(problem),
        "eta": Scale(0, 1.5, 0, 8, default=0.0, shift=2) if distinct_importance else Choice((0.0,)),
        **_finding_axes(problem),
        "look_ahead": Scale(1, max(life // 4, 2), 1, life, default=None, whole=True, optional=True),
        "extra": Scale(some_parts, parts, 1, parts, default=_default_extra(problem), whole=True),
        "until": until if problem.endless_discount is None else Choice((None,)),
        **_equipment_axes(problem),
    }


def _tidied(problem: SystemProblem, chosen: Parameters) -> Parameters:
    """The paper's parameters, and those of the others that have an effect."""
    chosen = dict(chosen)
    if chosen["until"] is not None and chosen["until"] >= problem.horizon - 1:
        chosen["until"] = None
    last = problem.horizon - 1 if chosen["until"] is None else chosen["until"]
    if chosen["count"] == 0 or chosen["interval"] > last:
        chosen |= {"interval": problem.horizon, "count": 0}
    if chosen["threshold"] in (None, NO_THRESHOLD):
        chosen["extra"] = None
        if chosen["count"] in (0, problem.components):
            chosen["eta"] = 0.0
    if chosen.get("outcome") == 1:
        del chosen["outcome"]
    return {name: value for name, value in chosen.items() if value is not None or name not in ADDITIONS}


def _starts(problem: SystemProblem, axes: dict[str, Axis]) -> list[Parameters]:
    """A few rules of each kind, so that even a search that is cut short has compared the kinds."""
    life = life_that_counts(problem)
    parts = problem.components
    watchful = {"look_ahead": max(round(life**0.5 / 2), 1), "extra": max(parts // 3, 1)}
    if problem.endless_discount is None:
        watchful["until"] = life - life // 6
    inspecting: list[Parameters] = [
        {"interval": max(life // 4, 1), "count": max(parts // 2, 1)},
        {"interval": max(life // 3, 1), "count": parts},
    ]
    others: list[Parameters] = [{"count": 0}]
    for name, starts in (
        ("inspect_threshold", inspecting),
        ("threshold", inspecting),
        ("repair_threshold", others),
    ):
        if isinstance(axis := axes.get(name), Scale):
            starts += [watchful | {name: axis.at(position)} for position in (0.5, 0.25, 0.75)]
    # Where outcomes are graded, it may pay to leave the slighter half alone.
    if "outcome" in axes and _outcomes(problem) > 2:
        others += [start | {"outcome": _outcomes(problem) // 2 + 1} for start in inspecting]
    return inspecting + others


def _whole_campaigns(problem: SystemProblem) -> list[Parameters]:
    """Every part in each of a few evenly spread campaigns.

    In a redundant system, leaving out a few parts costs much. A climb would miss so narrow a valley.
    """
    life = life_that_counts(problem)
    return [
        {"interval": life // (campaigns + 1) + 1, "count": problem.components}
        for campaigns in range(1, _MOST_WHOLE_CAMPAIGNS + 1)
    ]


def campaign_space(problem: SystemProblem, given: Parameters) -> Space:
    listed = listed_values(problem, "campaign", given)
    if (count := max(filter(None, listed.get("count", ())), default=0)) > problem.components:
        raise InputError(f"count is {count}, but {problem.name} has only {problem.components} components")
    for name in ("outcome", "replace_outcome"):
        if (outcome := max(filter(None, listed.get(name, ())), default=1)) >= _outcomes(problem):
            raise InputError(f"{name} is {outcome}, but outcomes count from 0 to {_outcomes(problem) - 1}")
    for technique, repair in product(listed.get("technique", [None]), listed.get("repair", [None])):
        methods.inspection_actions(problem, technique)  # These refuse unknown names.
        methods.repair_actions(problem, repair)
    axes = _axes(problem)
    starts = _starts(problem, axes)
    held: tuple[str, ...] = ()
    if are_fixed(MAIN, listed):
        held = PAPERS_OPTIONS + ADDITIONS
    elif listed.get("threshold") == (NO_THRESHOLD,):
        held = ADDITIONS
        starts += _whole_campaigns(problem)
    return Space(axes, listed, held, partial(_tidied, problem), starts, _TRIGGERS)


def campaign_scorer(problem: SystemProblem, context: Context, space: Space) -> SimulatedScorer:
    # With many outcomes few histories repeat, and each new one has to be filtered.
    slowness = 1 if problem.filtered_by_state else max(_outcomes(problem) / _OUTCOMES_THAT_REPEAT, 1)
    return SimulatedScorer(problem, context, len(space.open), slowness)


def campaign_rule(chosen: Parameters) -> CampaignRule:
    # The risk of independent parts is their expected number of losses, which can exceed 1.
    return CampaignRule(**chosen | ({"threshold": None} if chosen["threshold"] == NO_THRESHOLD else {}))


@planner(fits_system, heuristic=True)
def campaign(
    problem: SystemProblem,
    context: Context,
    *,
    interval: Count | None = None,
    count: Annotated[int, Field(ge=0)] | None = None,
    threshold: Probability | None = None,
    eta: NonNegative | None = None,
    repair_depth: NonNegative | None = None,
    outcome: Count | None = None,
    look_ahead: Count | None = None,
    extra: Count | None = None,
    until: Natural | None = None,
    inspect_threshold: Probability | None = None,
    repair_threshold: Probability | None = None,
    replace_outcome: Count | None = None,
    replace_threshold: Probability | None = None,
    technique: str | None = None,
    repair: str | None = None,
) -> Plan:
    given = {name: value for name, value in locals().items() if name not in ("problem", "context")}
    space = campaign_space(problem, given)
    return tune(space, campaign_rule, campaign_scorer(problem, context, space), context)
