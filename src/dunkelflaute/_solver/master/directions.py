"""A master that keeps every step, and stays affordable by changing only a few capacities.

Capacities from a folded master are a little too small. That is cheap if dearer plants fill in, but not under a cap on
emissions or without load shedding.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.master.extensive import MasterSolution, Part, interior_tolerance, solve_master
from dunkelflaute._solver.model.program import Investment, Limit, Program


@dataclass(frozen=True)
class _Directions:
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


def adjust_master(
    investment: Investment, x: np.ndarray, parts: list[Part], engine: Engine, tolerance: float
) -> MasterSolution | None:
    """Try to solve with the capacities moving from `x` in a few directions only."""
    directions = _directions_around(investment, x)
    parts = [replace(part, program=directions.program(part.program)) for part in parts]
    every, precision = np.ones(len(directions.lower), bool), interior_tolerance(parts, tolerance)
    solution = solve_master(directions.investment(investment), every, parts, engine, precision, attempt=True)
    if solution is None:
        return None
    reduced = directions.matrix @ solution.reduced_costs
    return replace(solution, x=directions.capacities(solution.x), reduced_costs=reduced)


def oversized(investment: Investment, x: np.ndarray, money: float) -> np.ndarray:
    """All additions, enlarged by one factor for at most this much money. Those in a limit with others stay."""
    is_alone = abs(investment.matrix).sum(axis=0) == 0
    added = np.maximum(x - np.maximum(investment.lower, 0), 0) * is_alone * (investment.cost >= 0)
    spent = investment.cost @ added
    return np.minimum(x + added * min(money / spent, 1), investment.upper) if spent > 0 else x


def is_narrow(investment: Investment) -> bool:
    """Whether every capacity gets a direction of its own."""
    return int(np.count_nonzero(investment.lower < investment.upper)) <= tuning.MOST_DIRECTIONS


def _directions_around(investment: Investment, x: np.ndarray) -> _Directions:
    """The dearest additions may change freely. The others that are built may only grow, all by one factor."""
    movable = np.flatnonzero(investment.lower < investment.upper)
    added = x - np.maximum(investment.lower, 0)
    own = np.sort(
        movable[np.argsort(-(investment.cost * added)[movable], kind="stable")[: tuning.MOST_DIRECTIONS]]
    )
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
    return _Directions(base, matrix, lower, upper)
