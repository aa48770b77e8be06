"""Saved policies: a zip of plain arrays with a JSON header, and never a pickle. See docs/files.md."""

import dataclasses
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from riskplan.arrays import Array
from riskplan.chance import Stream
from riskplan.errors import InputError, InputWarning
from riskplan.evaluation.montecarlo import simulate
from riskplan.evaluation.origin import Origin
from riskplan.evaluation.planning import Plan
from riskplan.model.case.spec import Registry
from riskplan.model.problem import Problem
from riskplan.model.problems.build import build
from riskplan.storage import as_json, read_archive, versions, write_archive

POLICY_FORMAT = 1
# The only classes that a file can name. Their fields are part of the format.
POLICIES: Registry[type] = Registry(
    "policy type",
    "riskplan.policies",
    {
        "do-nothing": "riskplan.baselines.rules.decision_rule:DoNothing",
        "decision-rule": "riskplan.baselines.rules.decision_rule:DecisionRule",
        "last-inspection": "riskplan.baselines.schedules.spu:LastInspectionPolicy",
        "campaign": "riskplan.baselines.campaign.rule:CampaignRule",
        "corrective": "riskplan.baselines.campaign.failures:CorrectiveRule",
        "generic-rbi": "riskplan.baselines.generic.rbi:GenericPolicy",
        "vectors": "riskplan.planners.point_based.backup:VectorPolicy",
        "index-rule": "riskplan.planners.index_rule:IndexRule",
        "coordination": "riskplan.planners.decomposition.coordination:Coordination",
        "prices": "riskplan.planners.decomposition.prices:Prices",
        "joint-vectors": "riskplan.planners.joint.policy:JointVectorPolicy",
        "part-values": "riskplan.planners.priced_parts.policy:PartValues",
        "network": "riskplan.planners.network:Network",
        "network-policy": "riskplan.planners.network:NetworkPolicy",
    },
    replaceable=("corrective", "joint-vectors", "part-values"),
)
_PLAN_FIELDS = ("planner", "parameters", "seed", "seconds", "stopped", "warnings", "curves")


def _encoded(value: Any, arrays: dict[str, Array]) -> Any:
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        arrays[name := f"a{len(arrays)}"] = value
        return {"array": name}
    if isinstance(value, list | tuple):
        return [_encoded(item, arrays) for item in value]
    if isinstance(value, dict):
        return {"mapping": {key: _encoded(item, arrays) for key, item in value.items()}}
    if value is None or isinstance(value, str | int | float | np.generic):
        return value.item() if isinstance(value, np.generic) else value
    kind = POLICIES.name_of(type(value))
    if kind is None or not dataclasses.is_dataclass(value):
        raise InputError(
            f"a {type(value).__name__} cannot be saved; make it a dataclass of numbers and arrays, and pass "
            "it to riskplan.register_policy"
        )
    fields = {
        each.name: _encoded(getattr(value, each.name), arrays)
        for each in dataclasses.fields(value)
        if each.init
    }
    return {"type": kind, "fields": fields}


def _decoded(value: Any, arrays: dict[str, Array]) -> Any:
    if isinstance(value, list):
        return tuple(_decoded(item, arrays) for item in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    if "mapping" in value:
        return {key: _decoded(item, arrays) for key, item in value["mapping"].items()}
    return POLICIES[value["type"]](**{key: _decoded(item, arrays) for key, item in value["fields"].items()})


def save_policy(plan: Plan, path: str | Path) -> None:
    """Write a plan's policy, with its case, seed and library versions."""
    if not isinstance(plan, Plan) or plan.case is None:
        raise InputError("only a plan from riskplan.plan or riskplan.load_policy can be saved")
    arrays: dict[str, Array] = {}
    header = {name: as_json(getattr(plan, name)) for name in _PLAN_FIELDS}
    origin = plan.origin or Origin.of(build(plan.case))
    header |= {"case": origin.case, "signature": origin.signature, "versions": versions()}
    header |= {"policies": _encoded([plan.policy, *plan.replicas], arrays)}
    header["checkpoint"] = _encoded(plan.checkpoint, arrays)
    write_archive(Path(path), "policy", POLICY_FORMAT, header, arrays)


def read_policy(path: Path, problem: Problem) -> Plan:
    header, arrays = read_archive(path, "policy", POLICY_FORMAT)
    try:
        policy, *replicas = _decoded(header["policies"], arrays)
        origin = Origin(header["case"], header["signature"])
        problem = origin.own_problem(problem)
        origin.require_fit(problem, policy)
        # Parts that do not fit together would otherwise fail in the middle of a later run.
        simulate(problem, policy, 1, 0, Stream.VALIDATE)
        doubt = origin.doubt(problem)
        details = {name: header[name] for name in _PLAN_FIELDS} | {"warnings": tuple(header["warnings"])}
        checkpoint = _decoded(header["checkpoint"], arrays)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        AssertionError,
        ArithmeticError,
        RecursionError,
    ) as error:
        raise InputError(f"{path}: is damaged ({type(error).__name__}: {error}); train it again") from error
    if doubt:
        warnings.warn(f"{path}: {doubt}", InputWarning, stacklevel=2)
    return Plan(
        policy, checkpoint=checkpoint, replicas=tuple(replicas), case=problem.case, origin=origin, **details
    )
