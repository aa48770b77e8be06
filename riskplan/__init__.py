"""riskplan: when and where to inspect and repair a deteriorating structure.

The names here are the public interface; the modules beneath are not. They load on first use, so
importing the package, which registers its gymnasium environments, stays quick.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from riskplan.registration import register_environments as _register_environments

if _TYPE_CHECKING:
    from riskplan.api import *  # noqa: F403
    from riskplan.environments import *  # noqa: F403
    from riskplan.extending import *  # noqa: F403

__version__ = "0.1.0"

_PUBLIC = {
    "api": "advise cases check_case check_planner compare evaluate export load_case load_policy plan reproduce study voi",
    "environments": "make_env make_parallel_env make_sb3_env make_vector_env",
    "extending": "register_law register_planner register_policy register_structure",
    "errors": "ImpossibleEvidence InputError InputWarning",
    "evaluation.planning": "Context Plan",
    "evaluation.policy": "Policy",
    "formats.policy_file": "save_policy",
    "model.diagram": "Diagram",
    "model.distributions": "Variable",
    "model.laws": "Law",
    "model.structures": "Structure",
    "report.result": "Result Score load_result",
    "studies.generic": "GenericPlans",
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names.split()}
__all__ = sorted(_HOMES)  # noqa: PLE0605


def __getattr__(name: str) -> _Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'riskplan' has no attribute '{name}'")
    return getattr(_import_module(f"riskplan.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)


_register_environments()
