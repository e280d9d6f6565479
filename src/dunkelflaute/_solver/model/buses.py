"""Where each bus's balance and each generator's output stand in the matrices."""

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.model.program import Program
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.horizon import active_assets

_NEAR_SHEDDING = 0.5


class Buses:
    def __init__(self, network: pypsa.Network, problem: Problem) -> None:
        program, generators, steps = problem.dispatch, active_assets(network, "Generator"), len(problem.hours)
        kind_of_bus = {
            name: kind for kind, (key, name) in enumerate(problem.row_kinds) if key.endswith("nodal_balance")
        }
        kinds = np.array(
            [kind_of_bus.get(bus, -2 - place) for place, bus in enumerate(network.buses.index)], int
        )
        self.balances = positions(program.row_kind, program.row_step, kinds, steps)
        """(steps, buses), the row of each one's balance, or -1."""
        kinds = problem.column_kinds.get_indexer([("Generator-p", name) for name in generators.index])
        self.outputs = positions(program.column_kind, program.column_step, kinds, steps)
        """(steps, generators), the variable of each one's output."""
        self.shed_mwh = np.zeros(len(program.cost))
        """For each variable, the energy not served for each unit of it."""
        is_shedding = generators.index.isin(shedding.generators(network).index)
        self.shed_mwh[self.outputs[:, is_shedding]] = problem.power_unit * np.outer(
            network.snapshot_weightings.generators, generators.sign[is_shedding]
        )

    def shed(self, program: Program, x: np.ndarray, y: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """For each variable, the MWh that it sheds.

        An interior point sheds a trace everywhere. Where the price lies far below the cost of shedding, that is none.
        """
        is_trace = (program.cost > 0) & (program.matrix.T @ prices < _NEAR_SHEDDING * program.cost)
        output = np.where(is_trace, np.minimum(np.maximum(program.lower.at(x), 0), y), y)
        return self.shed_mwh * np.maximum(output[: len(self.shed_mwh)], 0)

    def values(self, by_row: np.ndarray) -> np.ndarray:
        """(steps, buses), the values of the rows that balance each bus."""
        return np.where(self.balances >= 0, by_row[self.balances], 0.0)


def positions(kind_of: np.ndarray, step_of: np.ndarray, kinds: np.ndarray, steps: int) -> np.ndarray:
    """(steps, kinds), the row or variable of each of these kinds in each step, or -1."""
    place, table = pd.Index(kinds).get_indexer(kind_of), np.full((steps, len(kinds)), -1)
    found = np.flatnonzero(place >= 0)
    table[step_of[found], place[found]] = found
    return table
