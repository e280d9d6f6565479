"""Power-system planning that withstands the worst regional Dunkelflaute. Only the names below are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dunkelflaute._errors import DunkelflauteError, InputError, SolverError
from dunkelflaute._solver.settings import Severity, SolverOptions, Uncertainty

if TYPE_CHECKING:
    from dunkelflaute._figures.report import report
    from dunkelflaute._solver.dispatch import dispatch
    from dunkelflaute._solver.result import Result
    from dunkelflaute._solver.solve import solve

__all__ = [
    "DunkelflauteError",
    "InputError",
    "Result",
    "Severity",
    "SolverError",
    "SolverOptions",
    "Uncertainty",
    "dispatch",
    "report",
    "solve",
]


def __getattr__(name: str) -> Any:
    """Import PyPSA, which takes seconds, only when it is needed."""
    if name not in __all__:
        raise AttributeError(f"module 'dunkelflaute' has no attribute '{name}'")
    package = "_figures" if name == "report" else "_solver"
    return getattr(import_module(f"dunkelflaute.{package}.{name.lower()}"), name)
