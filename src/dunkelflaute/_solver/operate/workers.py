"""Working on years side by side: in threads, or on the workers of a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from importlib.util import find_spec
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from dunkelflaute._errors import InputError
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.lp.gurobi import GurobiEngine
from dunkelflaute._solver.memory import reusing_memory
from dunkelflaute._solver.settings import SolverOptions

_Answer = TypeVar("_Answer")
Work = Callable[[Any, Any, Engine], _Answer]
"""It takes a subject, such as a year, and a task."""


class Workers:
    """The allowed cores of this machine."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine

    def map(self, work: Work[_Answer], jobs: Sequence[tuple[Any, Any]]) -> Generator[_Answer, None, None]:
        """The answers in the order of the jobs, so that no result depends on which ends first."""
        with self.engine.pool(len(jobs)) as pool:
            waiting = deque(pool.submit(work, subject, task, self.engine) for subject, task in jobs)
            try:
                while waiting:
                    yield waiting.popleft().result()
            finally:
                for future in waiting:
                    future.cancel()


@contextmanager
def open_workers(options: SolverOptions) -> Iterator[Workers]:
    """The chosen solver, on this machine's threads or on the scheduler's workers. It gives its licence back."""
    engine = (Engine if options.name == "highs" else GurobiEngine)(min(options.threads, os.cpu_count() or 1))
    with reusing_memory(), closing(engine), threadpool_limits(1):
        if options.scheduler is None:
            yield Workers(engine)
            return
        if find_spec("distributed") is None:
            raise InputError(
                "solver.scheduler needs Dask's distributed package: install the extra 'distributed'"
            )
        from dunkelflaute._solver.operate.cluster import Cluster, connect

        with connect(options.scheduler) as client:
            yield Cluster(engine, client, options.scheduler, options.name)
