"""One year at fixed capacities: a quick estimate, or a dispatch of every step."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.master.scarcity import Folding, scarcity
from dunkelflaute._solver.model.program import CALM, TimedProgram
from dunkelflaute._solver.model.spare import SpareCapacity
from dunkelflaute._solver.operate.dispatcher import Dispatch, Dispatcher
from dunkelflaute._solver.years.reliability import with_excess_allowed
from dunkelflaute._solver.years.year import Year

_SHED_NOISE = 1e-6
"""In the unit of power for one step: by this much a dispatch may miss the limit on shedding, as any other row."""


@dataclass(frozen=True)
class Task:
    x: np.ndarray
    tolerance: float | None
    size: float
    """The cost to which the tolerance is relative."""
    folding: Folding | None = None
    """For an estimate."""


@dataclass(frozen=True)
class YearCost:
    """What is kept of a year's dispatch. Money is in the problem's unit."""

    cost: float
    """Of operation. Infinite if the capacities cannot serve the year, or not within the limit on shedding."""
    score: float
    """The same, with a penalty in place of infinity."""
    shed_mwh: float
    by_asset: np.ndarray
    spare: np.ndarray
    """(capacities,), how much of each is never used."""
    scarcity: np.ndarray
    """(steps, buses), where a master should look closely."""


def estimate(year: Year, task: Task, engine: Engine) -> YearCost:
    """With time folded as the task says. Its score is no more than that of the true dispatch."""
    return dispatch(year, task, engine)[0]


def dispatch(year: Year, task: Task, engine: Engine) -> tuple[YearCost, Dispatch]:
    program = year.program()
    clusters = task.folding.clusters(year, program, task.x) if task.folding else None

    def solved(program: TimedProgram) -> Dispatch:
        return Dispatcher(
            program, task.x, engine, clusters=clusters, tolerance=task.tolerance, size=task.size
        ).solve()

    if year.most_shed_mwh is None:
        found = solved(program)
    else:
        found = solved(with_excess_allowed(program))
        if found.y[-1] > _SHED_NOISE and -found.prices[-1] < program.cost[-1] / 2:
            found = solved(
                program
            )  # The limit is far cheaper to keep than to miss, so the excess was a trace.
        is_reliable = bool(found.y[-1] <= _SHED_NOISE)
        found = replace(found, y=np.append(found.y[:-1], 0.0), feasible=found.feasible and is_reliable)
    return year_cost(year, program, task, found), found


def year_cost(year: Year, program: TimedProgram, task: Task, found: Dispatch) -> YearCost:
    template, spent = year.template, program.cost * found.y
    columns = len(template.shed_mwh)
    cost = float(spent.sum()) if found.feasible else math.inf
    return YearCost(
        cost=cost,
        score=cost if found.feasible else found.score,
        shed_mwh=float(template.buses.shed(program, task.x, found.y, found.prices).sum()),
        by_asset=np.bincount(template.asset_of_column, spent[:columns], template.asset_count),
        spare=SpareCapacity(program, task.x).of(found.y, CALM),
        scarcity=scarcity(year, program, found.prices),
    )
