"""Load and check cases. A `case` is a built-in name, a YAML or .pomdp file, or a loaded case."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from riskplan.errors import InputWarning
from riskplan.formats import case_file
from riskplan.model.problems.build import AnyCase, Problem, build
from riskplan.model.problems.system import SystemProblem
from riskplan.registration import built_in_cases

CaseSource = str | Path | AnyCase


def cases() -> list[str]:
    """The names of the built-in cases."""
    return built_in_cases()


def load_case(case: CaseSource, overrides: Mapping[str, Any] | None = None) -> AnyCase:
    """`overrides` maps dotted keys to new values, such as `{"costs.failure": 1000}`."""
    return case_file.load_case(case, overrides)


def problem_of(case: CaseSource) -> Problem:
    problem = build(load_case(case))
    for doubt in problem.kinds[0].factor_doubts if isinstance(problem, SystemProblem) else ():
        warnings.warn(f"{problem.name}: {doubt}", InputWarning, stacklevel=3)
    return problem


def check_case(case: CaseSource) -> list[str]:
    """Raises InputError at a fault in a case, its law or its structure. Returns any remarks."""
    from riskplan.studies import checks

    return checks.check_case(load_case(case))
