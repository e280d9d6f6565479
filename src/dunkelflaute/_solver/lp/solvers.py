"""Choosing the solver."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.lp.gurobi import GurobiEngine


@contextmanager
def open_engine(name: str, threads: int) -> Iterator[Engine]:
    """The chosen solver for one run. A licence that it takes is given back however the run ends."""
    threads = min(threads, os.cpu_count() or 1)
    engine = Engine(threads) if name == "highs" else GurobiEngine(threads)
    try:
        yield engine
    finally:
        engine.close()
