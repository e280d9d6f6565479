"""What runs in the process of a Dask worker."""

import atexit
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from dunkelflaute._solver.lp.digest import source_digest
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.lp.gurobi import GurobiEngine
from dunkelflaute._solver.years.year import Year

_PACKAGE = Path(__file__).parents[2]
CODE = source_digest(
    file for file in _PACKAGE.rglob("[!.]*.py") if not file.is_relative_to(_PACKAGE / "_template")
)
"""Of the package as this process has loaded it. The copy of the workflow, which only a wheel has, is left out."""
_GUROBI_IN_USE = threading.Lock()


def run(
    shared: Any,
    work: Callable[[Any, Any, Engine], Any],
    year: Year | None,
    task: Any,
    solver: str,
    seconds: float,
) -> Any:
    """What is `shared` is the template of the `year`, or with none the subject itself."""
    with (
        _engine(solver) as engine,
        threadpool_limits(1),
        engine.within(seconds if seconds < math.inf else None),
    ):
        return work(replace(year, template=shared) if year else shared, task, engine)


@contextmanager
def _engine(solver: str) -> Iterator[Engine]:
    if solver == "highs":
        yield Engine()
    else:
        with _GUROBI_IN_USE:
            yield _gurobi()


@cache
def _gurobi() -> GurobiEngine:
    """One for all tasks of this process, so that it checks out one licence."""
    engine = GurobiEngine()
    atexit.register(engine.close)
    return engine
