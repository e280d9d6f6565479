"""What the search keeps of a year at fixed capacities."""

from dataclasses import dataclass

import numpy as np

from dunkelflaute._solver.master.scarcity import scarcity
from dunkelflaute._solver.model.program import CALM, TimedProgram
from dunkelflaute._solver.model.spare import SpareCapacity
from dunkelflaute._solver.operate.simulate import Operation
from dunkelflaute._solver.years.year import Year


@dataclass(frozen=True)
class YearCost:
    """Money is in the problem's unit."""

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


def year_cost(year: Year, program: TimedProgram, x: np.ndarray, operation: Operation) -> YearCost:
    template, found = year.template, operation.dispatch
    owned = np.flatnonzero(
        template.asset_of_column >= 0
    )  # A user's own variables belong to none, and cost nothing.
    return YearCost(
        cost=found.cost,
        score=found.score,
        shed_mwh=float(operation.shed_mwh.sum()),
        by_asset=np.bincount(
            template.asset_of_column[owned], (program.cost * found.y)[owned], template.asset_count
        ),
        spare=SpareCapacity(program, x).of(found.y, CALM),
        scarcity=scarcity(year, program, found.prices),
    )
