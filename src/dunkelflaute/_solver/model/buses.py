"""Where each bus's balance and its load shedding stand in the matrices."""

import numpy as np
import pypsa

from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.model.program import Program
from dunkelflaute._solver.network import shedding

_NEAR_SHEDDING = 0.5


class Buses:
    def __init__(self, network: pypsa.Network, problem: Problem) -> None:
        own = shedding.generators(network)
        self.balances = problem.balances(network.buses.index)
        """(steps, buses), the row of each one's balance, or -1."""
        self._shedding = problem.columns("Generator-p", own.index)
        self._buses = network.buses.index.get_indexer(own.bus)
        self.shed_mwh = np.zeros(len(problem.dispatch.cost))
        """For each variable, the energy not served for each unit of it."""
        self.shed_mwh[self._shedding] = problem.power_unit * np.outer(
            network.snapshot_weightings.generators, own.sign
        )

    def shed(self, program: Program, x: np.ndarray, y: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """(steps, buses), the MWh not served.

        An interior point sheds a trace everywhere. Where the price lies far below the cost of shedding, that is none.
        """
        is_trace = (program.cost > 0) & (program.matrix.T @ prices < _NEAR_SHEDDING * program.cost)
        output = np.maximum(np.where(is_trace, program.lower.at(x), y), 0)
        shed = np.zeros(self.balances.shape)
        np.add.at(shed.T, self._buses, (self.shed_mwh[self._shedding] * output[self._shedding]).T)
        return shed

    def values(self, by_row: np.ndarray) -> np.ndarray:
        """(steps, buses), the values of the rows that balance each bus."""
        return np.where(self.balances >= 0, by_row[self.balances], 0.0)
