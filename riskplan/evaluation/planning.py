"""What a planner is given and what it returns."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, get_type_hints

from pydantic import ValidationError, create_model

from riskplan import clock
from riskplan.arrays import Array
from riskplan.errors import InputError, suggestion
from riskplan.evaluation.origin import Origin
from riskplan.evaluation.policy import Policy
from riskplan.model.case.spec import Registry, Spec, dotted, first_fault
from riskplan.model.problem import Problem
from riskplan.model.problems.build import AnyCase
from riskplan.model.problems.component import ComponentProblem
from riskplan.model.problems.staged import StagedProblem
from riskplan.model.problems.system import SystemProblem

UNIMPROVED = "this is the start value of its search, which found nothing better; allow more time or work"


@dataclass(frozen=True, eq=False)
class Plan:
    """A policy, and how it was found."""

    policy: Policy = field(repr=False)
    parameters: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    curves: dict[str, list[dict[str, Any]]] = field(
        default_factory=dict, repr=False
    )  # "tuning", "learning" or "bounds"
    floor: float | None = None  # Proven, never estimated.
    stopped: str = "finished"
    checkpoint: dict[str, Array] = field(default_factory=dict, repr=False)  # What training needs to resume.
    replicas: tuple[Policy, ...] = ()  # One policy for each training seed, where there were several.
    case: AnyCase | None = field(default=None, repr=False)
    planner: str = ""
    seed: int = 0
    seconds: float = 0.0
    origin: Origin | None = field(default=None, repr=False)  # What it was planned for.


def _ignore(share: float | None, status: str) -> None:
    """The progress callback of a caller who is not watching."""


@dataclass
class Context:
    """A planner's seed and clock. Planners check `expired` often, and then return their best so far."""

    seed: int = 0
    budget: float | None = None
    progress: Callable[[float | None, str], None] = _ignore
    resume: Plan | None = None
    interrupted: Callable[[], bool] = bool
    started: float = field(default_factory=clock.now)
    effort: float = 1.0  # Without a budget, the share of its usual work that a planner should do.

    @property
    def elapsed(self) -> float:
        return clock.now() - self.started

    @property
    def expired(self) -> bool:
        return self.interrupted() or (self.budget is not None and self.elapsed >= self.budget)

    def stop_reason(self, otherwise: str = "finished") -> str:
        return "interrupted" if self.interrupted() else "out of budget" if self.expired else otherwise

    def report(self, share: float, status: str = "") -> None:
        self.progress(min(1.0, max(share, self.elapsed / self.budget if self.budget else 0)), status)

    def part(self, share: float, seed: int | None = None) -> "Context":
        """A context with this share of the time that is left."""
        budget = None if self.budget is None else max(self.budget - self.elapsed, 0) * share
        own_seed = self.seed if seed is None else seed
        return Context(own_seed, budget, self.progress, self.resume, self.interrupted, effort=self.effort)


Fit = Callable[[Problem], str | None]


def fits_any(problem: Problem) -> str | None:
    return None


def fits_staged(problem: Problem) -> str | None:
    if isinstance(problem, StagedProblem):
        return None
    if isinstance(problem, SystemProblem):
        return "it plans for a single component; try auto or campaign"
    return "it needs tables of transitions, observations and costs, which a simulator does not give; try ppo"


def fits_component(problem: Problem) -> str | None:
    if isinstance(problem, ComponentProblem):
        return None
    if isinstance(problem, SystemProblem):
        return fits_staged(problem)
    return "it needs a component's inspections and repairs; try auto"


def fits_inspected(problem: Problem) -> str | None:
    if isinstance(problem, ComponentProblem) and not problem.case.inspections:
        return "it needs an inspection technique, and the case has none"
    return fits_component(problem)


def fits_system(problem: Problem) -> str | None:
    return (
        None
        if isinstance(problem, SystemProblem)
        else "it needs a system of deteriorating components in a structure; try auto"
    )


@dataclass(frozen=True)
class Planner:
    """A function `(problem, context, *, parameter=default, ...) -> Plan`, and the cases it fits.

    `fits` says why a model does not fit, or returns None. Savings are measured against the best
    `heuristic`. An optimiser that knows only costs is `priced`: it meets an acceptance limit by
    planning again with a dearer failure.
    """

    function: Callable[..., Plan]
    fits: Fit = fits_any
    heuristic: bool = False
    priced: bool = False
    accepts: tuple[str, ...] | None = None  # Narrows the function's parameters.

    @property
    def parameters(self) -> dict[str, inspect.Parameter]:
        declared = inspect.signature(self.function).parameters
        own = {name: each for name, each in declared.items() if each.kind is each.KEYWORD_ONLY}
        return {name: each for name, each in own.items() if self.accepts is None or name in self.accepts}

    def validated(self, name: str, given: dict[str, Any]) -> dict[str, Any]:
        """The given parameters, checked against the function's annotations."""
        declared = self.parameters
        for key in given:
            if key not in declared:
                raise InputError(f"planner {name}: unknown parameter '{key}'; {suggestion(key, declared)}")
        hints = get_type_hints(getattr(self.function, "func", self.function), include_extras=True)
        fields: dict[str, Any] = {
            key: (hints.get(key, Any), ... if each.default is each.empty else each.default)
            for key, each in declared.items()
            if key in given or each.default is each.empty
        }
        try:
            checked = create_model("Parameters", __config__=Spec.model_config, **fields)(**given)
        except ValidationError as error:
            place, fault = first_fault(error)
            raise InputError(f"planner {name}: {dotted(place)}: {fault}") from error
        return {key: getattr(checked, key) for key in given}


def planner(fits: Fit = fits_any, heuristic: bool = False, priced: bool = False) -> Callable[[Any], Planner]:
    """Decorate a planning function."""
    return lambda function: Planner(function, fits, heuristic, priced)


_BUILT_IN = {
    "baselines.schedules.fixed": (
        "do-nothing",
        "schedule",
        "periodic",
        "reliability-threshold",
        "exhaustive",
    ),
    "baselines.schedules.spu": ("spu", "spu-last-inspection"),
    "baselines.rules.strategies": tuple(f"rule-{number}" for number in range(13)),
    "baselines.campaign": ("campaign", "corrective"),
    "baselines.generic.rbi": ("generic-rbi",),
    "planners.point_based.solvers": ("pbvi", "perseus", "hsvi", "qmdp"),
    "planners.policy_search": ("policy-search",),
    "planners.decomposition.planner": ("decomposition",),
    "planners.rl.learning": ("ppo", "dqn"),
    "planners.auto": ("auto",),
}
PLANNERS: Registry[Any] = Registry(
    "planner",
    "riskplan.planners",
    {
        name: f"riskplan.{module}:{name.replace('-', '_')}"
        for module, names in _BUILT_IN.items()
        for name in names
    },
    replaceable=("corrective",),
)


def find_planner(name: str) -> Planner:
    found = PLANNERS[name]
    return found if isinstance(found, Planner) else Planner(found)


def heuristics_for(problem: Problem) -> list[str]:
    """The heuristics, built in or registered, that fit this problem and need no parameter."""
    names = []
    for name in PLANNERS:
        try:
            found = find_planner(name)
        except InputError:  # Another package's plug-in that does not load is no concern of this problem.
            continue
        needs_parameter = any(each.default is each.empty for each in found.parameters.values())
        if found.heuristic and not needs_parameter and not found.fits(problem):
            names.append(name)
    return names
