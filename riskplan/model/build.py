"""From a description to the model that simulators and planners use."""

from riskplan.errors import InputError
from riskplan.model.component import build_component
from riskplan.model.pomdp import Pomdp, build_pomdp
from riskplan.model.schema import Case
from riskplan.model.staged import StagedModel
from riskplan.model.system import SystemModel, build_system

Model = StagedModel | SystemModel
AnyCase = Case | Pomdp


def build(case: AnyCase) -> Model:
    if isinstance(case, Pomdp):
        return build_pomdp(case)
    try:
        return build_system(case) if case.system else build_component(case)
    except InputError as error:
        raise InputError(f"{case.name}: {error}") from error


def case_of(model: Model) -> Case | None:
    """The model's case, unless it came from a .pomdp file."""
    case = getattr(model, "case", None)
    return case if isinstance(case, Case) else None
