"""Checks of a case. Those that only one kind of problem needs are registered with `check_kind`."""

import warnings
from functools import singledispatch

import numpy as np
from gymnasium.utils.env_checker import check_env

from riskplan.arrays import Array
from riskplan.baselines.rules.decision_rule import DoNothing
from riskplan.chance import Stream, generator
from riskplan.envs.custom.problem import CustomProblem
from riskplan.envs.faces.gym import InspectionEnv
from riskplan.envs.simulator import World
from riskplan.errors import InputError
from riskplan.evaluation.montecarlo import evaluate_policy
from riskplan.model.case.schema import Case
from riskplan.model.deterioration.laws import Law
from riskplan.model.problem import Problem
from riskplan.model.problems.build import AnyCase, build
from riskplan.model.problems.system import SystemProblem
from riskplan.studies.checks.noise import differ
from riskplan.studies.checks.simulators import check_simulator

_EPISODES = 2000
_PHYSICS_EPISODES = 20_000
_DISCRETISATION_TOLERANCE = 0.02
_LAW_SAMPLES = 500
_LAW_SPREAD = 1.5  # Standard deviations, to reach into the tails.
_STRUCTURE_SAMPLES = 200
_MEMBERS_TRIED = 30
_ROUNDING = 1e-9


def check_case(case: AnyCase) -> list[str]:
    if isinstance(case, Case):
        for law in _laws_of(case):
            _check_law(law, case.periods / case.periods_per_year)
    problem = build(case)
    remarks = check_kind(problem)
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", module="gymnasium"
        )  # Advice on spaces that the user did not choose.
        check_env(InspectionEnv(problem), skip_render_check=True)
    if problem.asset is None:
        return remarks
    on_model = evaluate_policy(problem, DoNothing(), _EPISODES)
    if on_model.cost == 0:
        remarks.append("doing nothing costs nothing, so there is nothing to plan")
    try:
        on_physics = evaluate_policy(problem, DoNothing(), _PHYSICS_EPISODES, world=World(truth="physics"))
    except InputError:  # It has no physics, or is charged in a way that the physics cannot be.
        return remarks
    if differ(on_model, on_physics, _DISCRETISATION_TOLERANCE):
        remarks.append(
            f"doing nothing costs {on_model.cost:.4g} on the model but {on_physics.cost:.4g} on the physics; "
            "refine the discretisation, or use the scheme 'fixed'"
        )
    return remarks


@singledispatch
def check_kind(problem: Problem) -> list[str]:
    """Tables are checked as they are read."""
    return []


check_kind.register(CustomProblem, check_simulator)


@check_kind.register
def _check_structure(problem: SystemProblem) -> list[str]:
    name = f"structure '{problem.system.structure.kind}'"
    diagram = problem.diagram
    members = problem.wiring.members
    if not ((diagram.leaves >= 0) & (diagram.leaves <= 1)).all():
        raise InputError(f"{name}: its diagram must give probabilities")
    draws = generator(0, Stream.VALIDATE).random((_STRUCTURE_SAMPLES, members))
    lost = draws < np.linspace(0, 1, _STRUCTURE_SAMPLES)[:, None]
    chance = diagram.probability(lost.astype(float))
    for member in range(min(members, _MEMBERS_TRIED)):
        one_more = lost | (np.arange(members) == member)
        if (diagram.probability(one_more.astype(float)) < chance * (1 - _ROUNDING)).any():
            raise InputError(f"{name}: losing a member must not make failure less likely")
    return []


def _laws_of(case: Case) -> list[Law]:
    given = [case.deterioration]
    if case.system:
        given += case.system.models.values()
        given += [each.deterioration for each in case.system.types.values() if each.deterioration]
    return [law for law in given if isinstance(law, Law)]


def _check_law(law: Law, years: float) -> None:
    name = f"law '{law.law}'"
    normals = _LAW_SPREAD * generator(0, Stream.VALIDATE).standard_normal((_LAW_SAMPLES, len(law.variables)))

    def depths() -> Array:
        found = [np.asarray(law.depth(law.values(normals), age)) for age in np.linspace(0, years, 11)]
        if any(each.shape != (_LAW_SAMPLES,) or not (each >= 0).all() for each in found):
            raise InputError(f"{name}: depth must give one number from 0 up for each set of values")
        return np.minimum(found, law.critical_depth)

    by_age = depths()
    if (np.diff(by_age, axis=0) < -_ROUNDING * law.critical_depth).any():
        raise InputError(f"{name}: depth must not decrease with age")
    if not np.allclose(by_age, depths(), atol=_ROUNDING * law.critical_depth):
        raise InputError(f"{name}: depth must depend on its arguments alone; declare chance as a variable")
    initial = np.clip(law.values(normals)["initial_depth"], 0, law.critical_depth)
    if not np.allclose(by_age[0], initial, atol=_ROUNDING * law.critical_depth):
        raise InputError(f"{name}: depth must start from initial_depth at age 0")
