"""A feasible full-resolution dispatch of many weeks, found two weeks at a time."""

from dataclasses import dataclass

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.model.aggregate import Disaggregated
from dunkelflaute._solver.model.blocks import Block, block_of
from dunkelflaute._solver.model.program import NO_STEP, TimedProgram
from dunkelflaute._solver.operate.dispatcher import Dispatch, Dispatcher, Leeway
from dunkelflaute._solver.pace import Pace


@dataclass(frozen=True)
class Guide:
    """What steers a rolling dispatch."""

    planned: Disaggregated
    """A master's dispatch: the storage levels to aim at, and what stored energy is worth."""
    energy_price: float
    """The order of what a unit of stored energy can be worth, where the master's price is zero."""
    size: float
    """The cost to which the tolerance is relative."""


def roll(
    program: TimedProgram,
    steps: np.ndarray,
    steps_per_day: int,
    x: np.ndarray,
    guide: Guide,
    engine: Engine,
    tolerance: float,
) -> Dispatch:
    """Dispatch the steps in their order, each block with a look ahead.

    The program's own handovers are only steered, so the caller reads what they came to.
    """
    keep = min(tuning.ROLLING_DAYS * steps_per_day, max(len(steps) // 3, 1))
    ahead = min(tuning.ROLLING_DAYS_AHEAD * steps_per_day, keep)
    y, prices = np.zeros(len(program.cost)), np.zeros(len(program.row_lower))
    score, feasible, size = 0.0, True, guide.size * keep / len(steps)
    # What the steps so far have added to each row, and what the master had them add.
    reached, planned = np.zeros(len(prices)), np.zeros(len(prices))
    firsts = range(0, max(len(steps) - ahead, 1), keep)
    pace = Pace("dispatching", len(firsts), "blocks of days")
    for first in firsts:
        is_last = first + keep + ahead >= len(steps)
        block = block_of(program, steps[first : first + keep + ahead], owns_global_rows=is_last)
        rows, part, planned_y = block.rows, block.program, guide.planned.y[block.columns]
        shift = block.shift(reached[rows], planned[rows] + part.matrix @ planned_y - reached[rows])
        dispatcher = Dispatcher(part, x, engine, _leeway(block, guide), tolerance=tolerance, size=size)
        dispatch = dispatcher.solve(shift=shift)

        kept = steps[first:] if is_last else steps[first : first + keep]
        is_kept, is_priced = np.isin(part.column_step, kept), np.isin(part.row_step, [*kept, NO_STEP])
        y[block.columns[is_kept]], prices[rows[is_priced]] = dispatch.y[is_kept], dispatch.prices[is_priced]
        reached[rows] += part.matrix @ (dispatch.y * is_kept)
        planned[rows] += part.matrix @ (planned_y * is_kept)
        score += dispatch.score - part.cost @ (dispatch.y * ~is_kept)
        feasible &= dispatch.feasible
        pace.tick()
    return Dispatch(float(score), feasible, y, prices)


def _leeway(block: Block, guide: Guide) -> Leeway:
    """Storage below the planned level is worth more than the master's price, since that price is only marginal and
    a deficit may never be made up. Above the level it is worth a little less, so that spare power is still stored.
    """
    rows = np.flatnonzero(block.is_handover)
    value, floor = guide.planned.prices[block.rows[rows]], guide.energy_price
    is_storage, firm = block.program.row_is_storage[rows], 10 * (np.abs(value) + floor)
    return Leeway(
        rows,
        below=np.where(is_storage, 1.2 * np.maximum(value, 0) + floor, firm),
        above=np.where(is_storage, -0.8 * np.maximum(value, 0) - 1e-2 * floor, firm),
    )


def with_levels_joined(
    program: TimedProgram, steps: np.ndarray, planned: Disaggregated, run_starts: np.ndarray
) -> Disaggregated:
    """A master knows storage levels only where a run of days ends. Join them by straight lines."""
    entries = program.matrix.tocoo()
    is_other_step = program.row_step[entries.row] != program.column_step[entries.col]
    carried = entries.col[program.row_is_storage[entries.row] & is_other_step]
    levels = np.flatnonzero(np.isin(program.column_kind, program.column_kind[carried]))
    if not len(levels):
        return planned
    position, ends_run = np.zeros(len(run_starts), int), np.roll(run_starts, -1)
    position[steps] = np.arange(len(steps))
    position = np.maximum(position, position[steps[ends_run[steps]]].min())  # Flat until the first run ends.
    # One axis for all stores, each on a stretch of its own.
    along = program.column_kind[levels] * float(len(run_starts)) + position[program.column_step[levels]]
    known = np.flatnonzero(ends_run[program.column_step[levels]])
    known = known[np.argsort(along[known])]
    y = planned.y.copy()
    y[levels] = np.interp(along, along[known], y[levels][known])
    return Disaggregated(y, planned.prices)
