"""Study files: cases × parameter values × planners × seeds. See docs/studies.md."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from riskplan.errors import InputError
from riskplan.formats.yaml_file import read_yaml
from riskplan.model.case.spec import Natural, Positive, Spec, Whole, dotted, first_fault

Names = Annotated[tuple[str, ...], Field(min_length=1)]


class Study(Spec):
    format: Literal[1] = 1
    title: str = ""
    cases: Names
    planners: Names
    set: dict[str, Any] = Field(default_factory=dict)
    vary: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = Field(default_factory=dict)
    seeds: Annotated[tuple[Natural, ...], Field(min_length=1)] = (0,)
    episodes: Annotated[Whole, Field(ge=2)] | None = None
    budget: Positive | None = None
    truth: str = "model"  # Or "physics", or a case.


def read_study(path: Path) -> Study:
    document = read_yaml(path)
    try:
        return Study.model_validate(document.data)
    except ValidationError as error:
        place, fault = first_fault(error)
        raise InputError(": ".join(filter(None, [document.locate(place), dotted(place), fault]))) from error
