"""Turning an interior point into a dispatch that an operator would choose."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from dunkelflaute._solver.lp.engine import Engine, OutOfTime
from dunkelflaute._solver.lp.linear import FEASIBILITY
from dunkelflaute._solver.model.blocks import block_of
from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.model.program import Weather
from dunkelflaute._solver.model.solved import largest_miss
from dunkelflaute._solver.model.timeline import Timeline
from dunkelflaute._solver.operate.dispatcher import Dispatcher

_LEAST_STEPS = 6
_BLOCKS_PER_TASK = 30
_WEAR = 1e-3
"""EUR for each MWh that enters or leaves a store. It only breaks ties, and is no part of any reported cost."""


def polished(
    problem: Problem,
    weather: Weather,
    x: np.ndarray,
    y: np.ndarray,
    engine: Engine,
    kept_edges: np.ndarray | bool = False,
) -> np.ndarray:
    """The dispatch `y`, solved again a day at a time by the simplex method, between the same storage levels.

    An interior point sheds a trace of load in every step, and wastes spare power by charging and discharging at
    once. A day that would get dearer or miss a row, or that the time limit cuts off, stays as it is. The
    levels before the steps in `kept_edges` stay too.
    """
    program, timeline = problem.dispatch, Timeline(problem.hours, problem.dispatch)
    pattern, is_storage = abs(program.matrix.T), program.row_is_storage
    is_flow = (pattern @ is_storage > 0) & (pattern @ ~is_storage > 0)
    wear = _WEAR * problem.power_unit / problem.money_unit * is_flow * problem.hours[program.column_step]
    wear *= np.isfinite(program.lower.constant)
    block_of_step = timeline.day // math.ceil(_LEAST_STEPS / timeline.steps_per_day)
    block_of_step = np.cumsum((np.diff(block_of_step, prepend=0) > 0) | kept_edges)
    y = y.copy()

    def polish(blocks: np.ndarray) -> None:
        month = block_of(program, np.flatnonzero(np.isin(block_of_step, blocks)))
        part, before = month.given(month.shift_within(activity, y)), y[month.columns]
        within, session = part.matrix @ before, engine.session()
        for block in blocks:
            day = block_of(part, np.flatnonzero(block_of_step == block))
            columns, cost = month.columns[day.columns], day.program.cost
            dispatcher = Dispatcher(
                replace(day.program, cost=cost + wear[columns]), x, engine, session=session
            )
            shift = day.shift_within(within, before)
            dispatch = dispatcher.solve(weather, shift)
            is_accurate = largest_miss(day.given(shift).under(weather), x, dispatch.y) <= FEASIBILITY
            if is_accurate and cost @ dispatch.y <= cost @ y[columns]:
                y[columns] = dispatch.y

    activity, blocks = program.matrix @ y, np.unique(block_of_step)
    with contextlib.suppress(OutOfTime):
        engine.map(
            polish, (blocks[i : i + _BLOCKS_PER_TASK] for i in range(0, len(blocks), _BLOCKS_PER_TASK))
        )
    return y
