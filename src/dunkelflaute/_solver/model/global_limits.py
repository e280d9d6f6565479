"""The prices of PyPSA's global constraints, such as a cap on CO2."""

from dataclasses import dataclass

import numpy as np
import pypsa
import scipy.sparse as sp

from dunkelflaute._solver.model.labels import Labels
from dunkelflaute._solver.saved import Saved


@dataclass(frozen=True)
class GlobalLimits:
    """Where each global constraint has ended up. Each matrix has a row for each of them."""

    dispatch_rows: sp.csr_array
    investment_rows: sp.csr_array
    upper_bounds: sp.csr_array
    lower_bounds: sp.csr_array
    """A constraint on a single capacity has become a bound of it."""

    def prices(self, dispatch: np.ndarray, investment: np.ndarray, capacities: np.ndarray) -> np.ndarray:
        """From the prices of the dispatch's and the investment's rows, and the capacities' reduced costs."""
        return (
            self.dispatch_rows @ dispatch
            + self.investment_rows @ investment
            + self.upper_bounds @ np.minimum(capacities, 0)
            + self.lower_bounds @ np.maximum(capacities, 0)
        )


def rows_of_global_constraints(network: pypsa.Network, constraints: Labels) -> sp.csr_array:
    """Marks the model's rows that state each global constraint. One that limits nothing has none."""
    keys = [f"GlobalConstraint-{name}" for name in network.global_constraints.index]
    rows = [np.flatnonzero(constraints.where(key.__eq__)) for key in keys]
    starts = np.cumsum([0, *map(len, rows)])
    entries = np.ones(starts[-1]), np.concatenate([np.zeros(0, int), *rows]), starts
    return sp.csr_array(entries, shape=(len(keys), len(constraints.step)))


class GlobalPrices(Saved):
    """The price of each global constraint in the last master, or in the last that kept every step."""

    SAVED = ("values", "are_estimates")

    def __init__(self, limits: GlobalLimits) -> None:
        self.values, self.are_estimates = np.full(limits.dispatch_rows.shape[0], np.nan), True

    def offer(self, values: np.ndarray, has_every_step: bool) -> None:
        if has_every_step or self.are_estimates:
            self.values, self.are_estimates = values, not has_every_step

    def notes(self) -> list[str]:
        note = "The prices of global constraints (mu) are estimates from merged time steps."
        return [note] if self.are_estimates and len(self.values) else []
