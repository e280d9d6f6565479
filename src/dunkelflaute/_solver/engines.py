"""Choosing the solver."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from dunkelflaute._solver.gurobi import GurobiEngine
from dunkelflaute._solver.lp import Engine
from dunkelflaute._solver.settings import SolverOptions


@contextmanager
def open_engine(options: SolverOptions) -> Iterator[Engine]:
    """The chosen solver for one run. A licence that it takes is given back however the run ends."""
    threads = min(options.threads, os.cpu_count() or 1)
    engine = Engine(threads) if options.name == "highs" else GurobiEngine(threads)
    try:
        yield engine
    finally:
        engine.close()
