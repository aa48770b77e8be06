"""The case that a plan was made for, and whether the plan fits another."""

import contextlib
import itertools
import json
from dataclasses import dataclass
from typing import Any, TypeGuard

from riskplan.errors import InputError
from riskplan.evaluation.policy import Policy, is_portable
from riskplan.model.case.parts import system_parts
from riskplan.model.case.schema import Case
from riskplan.model.deterioration.factors import correlated_variables
from riskplan.model.problem import Problem
from riskplan.model.problems.build import build, described
from riskplan.model.problems.system import SystemProblem

_BOOKKEEPING = ("name", "title", "source", "assumed", "evaluation", "compare", "tuning", "start_date")
# Its systems all had these actions, so its files do not name them.
_ASSUMED_BY_FIRST_RELEASE = {"actions": ["nothing", "inspect", "repair"]}
_BY_PART = "states of each part"
_DISCRETISATION = ("states", _BY_PART)
_FACTOR_STATES = ("states", "spacing", "edges")


@dataclass(frozen=True)
class Origin:
    """Plain data, as a saved policy holds it."""

    case: dict[str, Any]
    signature: dict[str, Any]

    @classmethod
    def of(cls, problem: Problem) -> "Origin":
        case = described(problem.case)
        if _chooses_factor_states(problem):
            # Another release may choose otherwise.
            case["system"]["factors"] = problem.kinds[0].factors.model_dump(mode="json")
        return cls(case, problem.signature())

    def own_problem(self, problem: Problem) -> Problem:
        """Where a case leaves the states of its common factors open, a plan keeps those it was made for."""
        stored = self._asset()
        if not (_chooses_factor_states(problem) and stored and stored.system):
            return problem
        factors = stored.system.factors
        if set(correlated_variables(factors)) != set(correlated_variables(problem.system.factors)):
            return problem
        kept = problem.system.factors.model_copy(
            update={key: getattr(factors, key) for key in _FACTOR_STATES}
        )
        if kept == problem.kinds[0].factors:
            return problem
        return build(problem.case.changed(system=problem.system.model_copy(update={"factors": kept})))

    def require_fit(self, problem: Problem, policy: Policy) -> None:
        """A `portable` policy does not depend on how the damage is discretised."""
        now = problem.signature()
        then = _ASSUMED_BY_FIRST_RELEASE | self.signature
        if _BY_PART in now and _BY_PART not in then:
            then[_BY_PART] = self._states_of_each_part() or now[_BY_PART]
        for key in _DISCRETISATION if is_portable(policy) else ():
            now.pop(key, None)
        if difference := _difference(then, now):
            raise InputError(
                f"was planned for {self.case['name']}, and does not fit {problem.name}: {difference}; "
                "train a policy for this case"
            )

    def doubt(self, problem: Problem) -> str | None:
        """What the reader of a result on this problem must know, if the plan was made for other values."""
        stored = self._asset()
        then, now = json.loads(
            json.dumps([described(stored) if stored else self.case, described(problem.case)])
        )
        if stored and stored.system and now.get("system") and not _gives_states(now["system"]["factors"]):
            for case, key in itertools.product((then, now), _FACTOR_STATES):
                case["system"]["factors"].pop(key, None)
        changed = [key for key in then if key not in _BOOKKEEPING and then[key] != now.get(key)]
        if not changed:
            return None
        return (
            f"was planned for {self.case['name']} with other values of {', '.join(changed)}. Here it gets "
            f"the filter of {problem.name}, as if it knew the new values; to keep its own filter, score it "
            "on its own case, with this one as the truth"
        )

    def _asset(self) -> Case | None:
        """Keys added to the format since the policy was saved take their defaults."""
        with contextlib.suppress(ValueError):
            return Case.model_validate(self.case)
        return None

    def _states_of_each_part(self) -> list[int] | None:
        """Earlier releases did not list them."""
        case = self._asset()
        if case is None or case.system is None:
            return None
        return [len(part.law.bin_depths) for part in system_parts(case, case.system)]


def _gives_states(factors: dict[str, Any]) -> bool:
    return bool(factors.get("states") or factors.get("edges"))


def _chooses_factor_states(problem: Problem) -> TypeGuard[SystemProblem]:
    if not isinstance(problem, SystemProblem) or problem.system.tables:
        return False
    return problem.system.correlated and not _gives_states(dict(problem.system.factors))


def require_same_interface(believed: Problem, truth: Problem) -> None:
    if difference := _difference(believed.interface(), truth.interface()):
        raise InputError(
            f"{truth.name} cannot be the truth for {believed.name}: {difference}; "
            "the two may differ in their probabilities, states and prices"
        )


def _difference(first: dict[str, Any], second: dict[str, Any]) -> str | None:
    for key, value in second.items():
        if first[key] != value:
            return f"they differ in their {key} ({str(first[key])[:80]} against {str(value)[:80]})"
    return None
