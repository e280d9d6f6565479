"""Power-system planning that withstands the worst regional Dunkelflaute. Only the names below are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dunkelflaute._assess.settings import AdequacyOptions
from dunkelflaute._errors import DunkelflauteError, InputError, SolverError
from dunkelflaute._own_years.settings import CaseOptions
from dunkelflaute._solver.settings import Severity, SolverOptions, Uncertainty

if TYPE_CHECKING:
    from dunkelflaute._assess.adequacy import Adequacy
    from dunkelflaute._assess.assess import assess
    from dunkelflaute._assess.replay import replay
    from dunkelflaute._figures.report import report
    from dunkelflaute._own_years.case import build_case
    from dunkelflaute._secure.secure import SecurePlan, secure
    from dunkelflaute._solver.dispatch import dispatch
    from dunkelflaute._solver.result import Result
    from dunkelflaute._solver.solve import solve

__all__ = [
    "Adequacy",
    "AdequacyOptions",
    "CaseOptions",
    "DunkelflauteError",
    "InputError",
    "Result",
    "SecurePlan",
    "Severity",
    "SolverError",
    "SolverOptions",
    "Uncertainty",
    "assess",
    "build_case",
    "dispatch",
    "replay",
    "report",
    "secure",
    "solve",
]
_MODULES = {
    "SecurePlan": "_secure.secure",
    "secure": "_secure.secure",
    "Adequacy": "_assess.adequacy",
    "assess": "_assess.assess",
    "build_case": "_own_years.case",
    "replay": "_assess.replay",
    "report": "_figures.report",
}


def __getattr__(name: str) -> Any:
    """Import PyPSA, which takes seconds, only when it is needed."""
    if name not in __all__:
        raise AttributeError(f"module 'dunkelflaute' has no attribute '{name}'")
    module = _MODULES.get(name, f"_solver.{name.lower()}")
    return getattr(import_module(f"dunkelflaute.{module}"), name)
