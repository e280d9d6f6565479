"""A master that keeps every step, and stays affordable by changing only a few capacities.

Capacities from a folded master are a little too small. That is cheap if dearer plants fill in, but not under a cap on
emissions or without load shedding, and a rolling dispatch cannot share out such a cap over the year.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.program import Investment, Limit, Program

MOST_DIRECTIONS = 80
"""Each direction is a dense row of the factorisation. This many take about three times as long as a dispatch."""


@dataclass(frozen=True)
class Directions:
    """Capacities of the form `base + matrix @ steps`, with `lower <= steps <= upper`."""

    base: np.ndarray
    matrix: sp.csr_array
    lower: np.ndarray
    upper: np.ndarray

    def capacities(self, steps: np.ndarray) -> np.ndarray:
        return self.base + self.matrix @ steps

    def investment(self, investment: Investment) -> Investment:
        taken = investment.matrix @ self.base
        return Investment(
            investment.cost @ self.matrix,
            investment.cost_of(self.base),
            self.lower,
            self.upper,
            investment.matrix @ self.matrix,
            investment.row_lower - taken,
            investment.row_upper - taken,
        )

    def program(self, program: Program) -> Program:
        taken = program.coupling @ self.base
        return Program(
            cost=program.cost,
            matrix=program.matrix,
            coupling=program.coupling @ self.matrix,
            row_lower=program.row_lower - taken,
            row_upper=program.row_upper - taken,
            lower=Limit(program.lower.at(self.base), program.lower.per_capacity @ self.matrix),
            upper=Limit(program.upper.at(self.base), program.upper.per_capacity @ self.matrix),
        )


def is_narrow(investment: Investment) -> bool:
    """Whether every capacity gets a direction of its own."""
    return np.count_nonzero(investment.lower < investment.upper) <= MOST_DIRECTIONS


def directions_around(investment: Investment, x: np.ndarray) -> Directions:
    """The dearest additions may change freely. The others that are built may only grow, all by one factor."""
    movable = np.flatnonzero(investment.lower < investment.upper)
    added = x - np.maximum(investment.lower, 0)
    own = np.sort(movable[np.argsort(-(investment.cost * added)[movable], kind="stable")[:MOST_DIRECTIONS]])
    base, matrix = x.copy(), sp.eye_array(len(x), format="csr")[:, own]
    base[own] = 0
    lower, upper = investment.lower[own], investment.upper[own]

    growth = np.where((investment.cost > 0) & (added > 0) & (x + added / 4 <= investment.upper), added, 0.0)
    growth[own] = 0
    if growth.any():
        growth /= growth.max()
        most = np.min((investment.upper - x)[growth > 0] / growth[growth > 0])
        matrix = sp.hstack([matrix, sp.csr_array(growth[:, None])], format="csr")
        lower, upper = np.append(lower, 0.0), np.append(upper, most)
    return Directions(base, matrix, lower, upper)
