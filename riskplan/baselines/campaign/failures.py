"""Corrective maintenance: repair what is known to have failed, and do nothing else."""

from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Array
from riskplan.baselines.campaign.methods import replacement_actions
from riskplan.baselines.rules.decision_rule import DecisionRule, DoNothing
from riskplan.baselines.rules.options import equipment, equipment_axes
from riskplan.baselines.rules.scoring import TreeScorer
from riskplan.envs.situation import SystemSituation
from riskplan.evaluation.planning import Context, Plan, fits_component, fits_system, planner
from riskplan.evaluation.tuning import Choice, Parameters, SimulatedScorer, Space, listed_values, tune
from riskplan.model.actions import NOTHING
from riskplan.model.problem import Problem
from riskplan.model.problems.component import ComponentProblem
from riskplan.model.problems.system import SystemProblem

_CERTAIN = 1 - 1e-9


@dataclass(frozen=True)
class CorrectiveRule:
    """By the type `repair`, or else the one likeliest to end a failure. Urgent parts go first."""

    repair: str | None = None

    portable = True

    def act(self, situation: SystemSituation) -> Array:
        problem = situation.problem
        wanted = np.where(situation.found_failed, replacement_actions(problem, self.repair), NOTHING)
        return situation.affordable(wanted)


def _fits(problem: Problem) -> str | None:
    if fits_system(problem) and fits_component(problem):
        return "it needs parts that fail and are repaired; try do-nothing or auto"
    return None


def _for_component(problem: ComponentProblem, context: Context, given: Parameters) -> Plan:
    """A failure that causes a loss renews the component by itself. Any other shows only in the belief."""

    def make(chosen: Parameters) -> DecisionRule:
        return DecisionRule("never", 1, "failure", _CERTAIN, *equipment(problem, chosen), reference_time=0)

    equipment(problem, {name: value for name, value in given.items() if value is not None})
    if not (problem.case.monitored and problem.case.redundancy):
        return Plan(DoNothing())
    axes = equipment_axes(problem, inspects=False, by_outcome=False)
    space = Space(axes, listed_values(problem, "corrective", given))
    return tune(space, make, TreeScorer(problem, context, len(axes), exact=False), context)


@planner(_fits, heuristic=True)
def corrective(problem: Problem, context: Context, *, repair: str | None = None) -> Plan:
    if isinstance(problem, ComponentProblem):
        return _for_component(problem, context, {"repair": repair})
    assert isinstance(problem, SystemProblem)

    def make(chosen: Parameters) -> CorrectiveRule:
        replacement_actions(problem, chosen.get("repair"))  # Refuses an unknown name.
        return CorrectiveRule(**chosen)

    mending = [
        [name for name, each in kind.repairs.items() if each.leaves_failed < 1] for kind in problem.kinds
    ]
    names = dict.fromkeys(name for own in mending if len(own) > 1 for name in own)
    axes = {"repair": Choice((None, *names))} if names else {}
    space = Space(axes, listed_values(problem, "corrective", {"repair": repair}))
    return tune(space, make, SimulatedScorer(problem, context, len(axes)), context)
