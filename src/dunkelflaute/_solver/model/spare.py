"""Capacity that no dispatch uses: what costs nothing can be any size, and an interior point builds a little extra."""

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.lp.linear import LinearProblem
from dunkelflaute._solver.model.program import Investment, TimedProgram, Weather

_KEPT = 1e-7
"""Left of a capacity's spare, in the unit of power, so that rounding cannot make the plan infeasible."""


class SpareCapacity:
    """How far each of the capacities `x` may fall, all at once, before a dispatch breaks a limit."""

    def __init__(self, program: TimedProgram, x: np.ndarray) -> None:
        self._program, self._count = program, len(x)
        self._lower, self._upper, self._fall = program.lower.at(x), program.upper.at(x), program.fall.at(x)
        self._coupled = np.flatnonzero(np.diff(program.coupling.indptr))
        self._matrix, self._coupling = program.matrix[self._coupled], program.coupling[self._coupled]
        self._taken = self._coupling @ x

    def of(self, y: np.ndarray, weather: Weather, shift: np.ndarray | float = 0.0) -> np.ndarray:
        program, rows = self._program, self._coupled
        depth = program.depth_of_columns(weather, self._fall)
        availability = program.upper.per_capacity + sp.diags_array(depth) @ program.fall.per_capacity
        least = self._lower + depth * self._fall * program.is_must_take
        activity = self._matrix @ y + self._taken - (shift + program.extra_demand(weather))[rows]
        return np.minimum.reduce(
            [
                self._allowed(availability, self._upper + depth * self._fall - y),
                self._allowed(-program.lower_at_depth(depth).per_capacity, y - least),
                self._allowed(self._coupling, activity - program.row_lower[rows]),
                self._allowed(-self._coupling, program.row_upper[rows] - activity),
            ]
        )

    def _allowed(self, per_capacity: sp.csr_array, slack: np.ndarray) -> np.ndarray:
        """Each limit's slack shrinks by `per_capacity` as capacities fall. Those that share a limit share its slack."""
        entries = np.diff(per_capacity.indptr)
        tightens = per_capacity.data > 0
        share = np.repeat(np.maximum(slack, 0) / np.maximum(entries, 1), entries)[tightens]
        spare = np.full(self._count, np.inf)
        np.minimum.at(spare, per_capacity.indices[tightens], share / per_capacity.data[tightens])
        return spare


def trimmed(investment: Investment, x: np.ndarray, spare: np.ndarray) -> np.ndarray:
    """The capacities less what is spare, as far as their own limits allow and the cost does not rise."""
    least = np.where(
        investment.cost < 0, x, np.minimum(np.maximum(x - spare + _KEPT * (spare < x), investment.lower), x)
    )
    if not investment.matrix.nnz:
        return least
    taken = investment.matrix @ x
    sides = np.minimum(investment.row_lower, taken), np.maximum(investment.row_upper, taken)
    solution = Engine().solve(LinearProblem(np.ones(len(x)), investment.matrix, *sides, least, x))
    return x if solution is None else np.clip(solution.values, least, x)
