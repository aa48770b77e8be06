"""The joint solver: rounds of backups for a policy and its ceiling, and ever finer grids for a floor.

Each gets a short first turn, which is enough to settle a tiny system, and then a long one. The ceiling
tells the floor where its grids should be fine, and the floor tells the ceiling where else to look.
"""

from riskplan.evaluation.planning import UNIMPROVED, Context, Plan
from riskplan.model.problems.system import SystemProblem
from riskplan.planners.joint.policy import JointVectorPolicy
from riskplan.planners.joint.search import DEFAULT_GAP, JointSearch
from riskplan.planners.joint.tables import joint_model, joint_parts

# By which share of the effort each turn ends: the ceiling's, and then the floor's.
_TURNS = ((0.04, 0.1), (0.6, 0.98))
_TURNS_FOR_A_POLICY = ((0.04, 0.1), (0.93, 0.98))
_TURNS_FOR_A_FLOOR = ((0.15, 0.98),)

UNPROVEN_CEILING = (
    "The joint solver does not foresee every forced repair of this case, so it proves no ceiling. "
    "Its floor and the evaluated cost hold."
)


def solve_jointly(
    problem: SystemProblem,
    context: Context,
    *,
    with_floor: bool = True,
    rounds: int | None = None,
    points: int | None = None,
    gap: float = DEFAULT_GAP,
) -> Plan:
    """With `with_floor` the floor gets nearly half of the effort, and otherwise a tenth."""
    parts = joint_parts(problem)
    search = JointSearch(joint_model(problem, parts), context, points, gap)
    first_ceiling = search.ceiling.value
    for ceiling_share, floor_share in _TURNS if with_floor else _TURNS_FOR_A_POLICY:
        search.lower_ceiling(ceiling_share, rounds)
        search.raise_floor(floor_share)
    proven = all(part.follows_the_rules for part in parts)
    warnings = [] if proven else [UNPROVEN_CEILING]
    if search.ceiling.value >= first_ceiling and not search.met:
        warnings.append(UNIMPROVED)
    return Plan(
        JointVectorPolicy.of(search.model, parts, search.ceiling.vectors),
        {"rounds": search.rounds, "points": search.points},
        warnings=tuple(warnings),
        curves={"bounds": search.curve} if proven else {},
        floor=search.floor,
        stopped=_reason(search, rounds, proven),
    )


def _reason(search: JointSearch, rounds: int | None, proven: bool) -> str:
    context = search.effort.context
    if search.met:
        return "the bounds met" if proven else "solved as if no repair were forced"
    if search.settled:
        return context.stop_reason("the ceiling stopped moving")
    used_up = context.budget is not None and search.rounds != rounds
    return context.stop_reason("out of budget" if used_up else f"finished {search.rounds} rounds")


def joint_floor(problem: SystemProblem, context: Context) -> float:
    """The floor alone. A rough policy is still needed, to say where the grids should be fine."""
    search = JointSearch(joint_model(problem, joint_parts(problem)), context, None, DEFAULT_GAP)
    for ceiling_share, floor_share in _TURNS_FOR_A_FLOOR:
        search.lower_ceiling(ceiling_share)
        search.raise_floor(floor_share)
    return search.floor
