"""The one way to operate a plan: capacities, ordered years and a policy go in, and each year's operation comes out."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.model.program import TimedProgram
from dunkelflaute._solver.model.solved import check_dispatch
from dunkelflaute._solver.operate.dispatcher import Dispatch
from dunkelflaute._solver.operate.workers import Workers
from dunkelflaute._solver.years.year import Year


class Policy(Protocol):
    """How an operator decides, and what it knows when it does."""

    def dispatch(self, year: Year, program: TimedProgram, x: np.ndarray, engine: Engine) -> Dispatch: ...


@dataclass(frozen=True)
class Operation:
    """One year at given capacities."""

    dispatch: Dispatch
    shed_mwh: np.ndarray
    """(steps, buses)."""
    levels_mwh: np.ndarray
    """(steps, storage units and then stores)."""

    @classmethod
    def of(cls, year: Year, program: TimedProgram, x: np.ndarray, dispatch: Dispatch) -> "Operation":
        shed = year.buses.shed(program, x, dispatch.y, dispatch.prices)
        return cls(dispatch, shed, dispatch.y[year.template.levels] * year.template.power_unit)

    @property
    def cost(self) -> float:
        """In the problem's unit of money. Infinite if the capacities cannot serve the year."""
        return self.dispatch.cost


Recorder = Callable[[Year, TimedProgram, np.ndarray, Operation], Any]


def simulate(
    x: np.ndarray, years: Sequence[Year], policy: Policy, workers: Workers, record: Recorder | None = None
) -> Generator[tuple[Operation, Any], None, None]:
    """Each year's operation, checked against every constraint, and what `record` makes of it on the worker."""
    return workers.map(_operated, [(year, (x, policy, record)) for year in years])


def _operated(
    year: Year, task: tuple[np.ndarray, Policy, Recorder | None], engine: Engine
) -> tuple[Operation, Any]:
    (x, policy, record), program = task, year.program()
    dispatch = policy.dispatch(year, program, x, engine)
    if dispatch.feasible:
        check_dispatch(program, x, dispatch.y, year.template.power_unit)
    operation = Operation.of(year, program, x, dispatch)
    return operation, record and record(year, program, x, operation)
