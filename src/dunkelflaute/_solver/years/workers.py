"""Working on years side by side: in threads, or on the workers of a Dask cluster."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from dunkelflaute._errors import InputError
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.lp.solvers import open_engine
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._solver.years.operation import Task
from dunkelflaute._solver.years.year import Template, Year

_Answer = TypeVar("_Answer")
Work = Callable[[Year, Task, Engine], _Answer]


class Workers:
    """The allowed cores of this machine."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def map(self, work: Work[_Answer], jobs: Sequence[tuple[Year, Task]]) -> Iterator[_Answer]:
        """The answers in the order of the jobs, so that no result depends on which ends first."""
        with self._engine.pool(len(jobs)) as pool:
            waiting = deque(pool.submit(work, year, task, self._engine) for year, task in jobs)
            try:
                while waiting:
                    yield waiting.popleft().result()
            finally:
                for future in waiting:
                    future.cancel()


class _Cluster(Workers):
    """Dask runs the jobs of a lost worker again on another."""

    def __init__(self, engine: Engine, client: Any, solver: str) -> None:
        super().__init__(engine)
        self._client, self._solver = client, solver
        self._templates: dict[Template, Any] = {}

    def map(self, work: Work[_Answer], jobs: Sequence[tuple[Year, Task]]) -> Iterator[_Answer]:
        seconds, client = self._engine.seconds_left(), self._client
        for template in {year.template for year, _ in jobs} - self._templates.keys():
            # As a task, and not scattered, it is sent once and yet outlives the worker that holds it.
            self._templates[template] = client.submit(_same, template, pure=False)
        waiting = deque(
            client.submit(
                _on_a_worker, work, self._templates[year.template], replace(year, template=None), task,  # type: ignore[arg-type]
                self._solver, seconds, pure=False, priority=-place,
            )
            for place, (year, task) in enumerate(jobs)
        )  # fmt: skip
        try:
            while waiting:
                while not waiting[0].done():
                    time.sleep(min(self._engine.seconds_left(), 0.05))
                yield waiting.popleft().result()
        finally:
            client.cancel(list(waiting))


@contextmanager
def open_workers(options: SolverOptions, engine: Engine) -> Iterator[Workers]:
    if options.scheduler is None:
        yield Workers(engine)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "solver.scheduler needs Dask's distributed package: install the extra 'distributed'"
        ) from None
    try:
        client = Client(options.scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"solver.scheduler: no Dask scheduler answers at {options.scheduler} ({error})"
        ) from None
    with client:
        yield _Cluster(engine, client, options.name)


def _same(template: Template) -> Template:
    return template


def _on_a_worker(
    work: Work[_Answer], template: Template, year: Year, task: Task, solver: str, seconds: float
) -> _Answer:
    with (
        open_engine(solver, 1) as engine,
        threadpool_limits(1),
        engine.within(seconds if seconds < math.inf else None),
    ):
        return work(replace(year, template=template), task, engine)
