"""One year at fixed capacities: a quick estimate, or a dispatch of every step."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.model.program import CALM, TimedProgram
from dunkelflaute._solver.model.spare import SpareCapacity
from dunkelflaute._solver.operate.dispatcher import Dispatch, Dispatcher
from dunkelflaute._solver.years.reliability import with_excess_allowed
from dunkelflaute._solver.years.residual_load import daily_residual_load, runs_by_residual_load
from dunkelflaute._solver.years.year import Year

_SHED_NOISE = 1e-6
"""In the unit of power for one step: by this much a dispatch may miss the limit on shedding, as any other row."""


@dataclass(frozen=True)
class Task:
    x: np.ndarray
    tolerance: float | None
    size: float
    """The cost to which the tolerance is relative."""
    planned: tuple[float, np.ndarray] | None = None
    """The year's weight in a master and its prices there, both scaled as if it alone set the plan."""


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
    folding_error: np.ndarray
    """(steps,), where a master should look closer."""


def estimate(year: Year, task: Task, engine: Engine) -> float:
    """A score with time folded around the scarce days. It is no more than that of the true dispatch."""
    program, timeline = year.program(), year.template.timeline
    runs = runs_by_residual_load(year, daily_residual_load(year, program, task.x), tuning.ESTIMATE_RUNS)
    return _solve(year, program, task, engine, timeline.clusters(runs, is_day_and_night=True)).score


def exact_score(year: Year, task: Task, engine: Engine) -> float:
    return _solve(year, year.program(), task, engine, None).score


def dispatch(year: Year, task: Task, engine: Engine) -> tuple[YearCost, Dispatch]:
    program = year.program()
    found = _solve(year, program, task, engine, None)
    if year.most_shed_mwh is not None:
        shed_mwh, y = year.template.shed_mwh, np.append(found.y[:-1], 0.0)
        is_reliable = shed_mwh @ y[:-1] <= year.most_shed_mwh + _SHED_NOISE * shed_mwh.max()
        found = replace(found, y=y, feasible=found.feasible and bool(is_reliable))
    return year_cost(year, program, task, found), found


def year_cost(year: Year, program: TimedProgram, task: Task, found: Dispatch) -> YearCost:
    template, spent = year.template, program.cost * found.y
    columns = len(template.shed_mwh)
    cost = float(spent.sum()) if found.feasible else math.inf
    return YearCost(
        cost=cost,
        score=cost if found.feasible else found.score,
        shed_mwh=float(template.shed_mwh @ found.y[:columns]),
        by_asset=np.bincount(template.asset_of_column, spent[:columns], template.asset_count),
        spare=SpareCapacity(program, task.x).of(found.y, CALM),
        folding_error=_folding_error(program, task, found, template.timeline.steps),
    )


def _solve(
    year: Year, program: TimedProgram, task: Task, engine: Engine, clusters: np.ndarray | None
) -> Dispatch:
    program = program if year.most_shed_mwh is None else with_excess_allowed(program)
    return Dispatcher(
        program, task.x, engine, clusters=clusters, tolerance=task.tolerance, size=task.size
    ).solve()


def _folding_error(program: TimedProgram, task: Task, found: Dispatch, steps: int) -> np.ndarray:
    """What the dispatch loses at a master's prices. A year that has none there counts its dearest steps."""
    if not found.feasible:
        scarcity = found.scarcity(program, steps)
        return task.size * scarcity / max(scarcity.sum(), 1e-12)
    if task.planned is None:
        by_step = np.bincount(program.column_step, program.cost * found.y, steps)
        return by_step - np.median(by_step)
    weight, prices = task.planned
    regret = replace(program, cost=weight * program.cost).regret(prices, task.x, found.y)
    return np.bincount(program.column_step, regret, steps)
