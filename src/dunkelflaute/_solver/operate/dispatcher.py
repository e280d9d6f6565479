"""Dispatching one program with given capacities, under one weather after another."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._errors import SolverError
from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine, Session
from dunkelflaute._solver.lp.linear import Guess, LinearProblem, Solution
from dunkelflaute._solver.model.aggregate import alike_columns, pieces, sum_rows, summed_prices, unmerged
from dunkelflaute._solver.model.program import CALM, TimedProgram, Weather

MISS_ALLOWED = 1e-6
"""Largest miss of a row that still counts as feasible, in scaled units: 1 kW where power is in GW."""
_AJAR = 1e-8
"""The room that an interior point leaves a variable whose limits some weather closes. All weather then has the same
variables, so the matrix is analysed only once. The dispatch itself keeps to the true limits."""


@dataclass(frozen=True)
class Dispatch:
    """The optimal dispatch of a block. If none is feasible, the one that misses its rows least."""

    score: float
    """The cost, with a steep penalty on what is missed."""
    feasible: bool
    y: np.ndarray
    """(variables,)."""
    prices: np.ndarray
    """(rows,), the change of the cost for each unit by which a row's bounds rise."""

    @property
    def cost(self) -> float:
        return self.score if self.feasible else np.inf


class Dispatcher:
    """A program with fixed capacities, kept alive: a change of weather is only a change of bounds."""

    def __init__(
        self,
        program: TimedProgram,
        x: np.ndarray,
        engine: Engine,
        session: Session | None = None,
        clusters: np.ndarray | None = None,
        tolerance: float | None = None,
        size: float = 1.0,
    ) -> None:
        """With `clusters` of steps the rows are summed, and each dispatch is only an estimate from below.

        With a `tolerance`, a program too large for the simplex method is solved to an interior point. The
        tolerance is relative to the cost, or to `size` if that is greater.
        """
        self.program, self._solve = program, session or engine.session()
        self._lower, self._upper, self._fall = program.lower.at(x), program.upper.at(x), program.fall.at(x)
        # Columns that cannot move are left out, and alike ones are merged, since a warm start skips presolve.
        # Going by kind gives successive weeks one matrix, so each can start from the basis of the last.
        moves = np.bincount(program.column_kind, (self._upper > self._lower) | (self._fall != 0)) > 0
        self._free = np.flatnonzero(moves[program.column_kind])
        self._fixed = self._lower.copy()
        self._fixed[self._free] = 0
        self._fixed_cost = float(program.cost @ self._fixed)
        self._offset = program.coupling @ x + program.matrix @ self._fixed
        self._row_sum, matrix = sp.eye_array(len(program.row_step), format="csr"), program.by_column
        self._piece = pieces(program) if clusters is None else None
        if clusters is not None:
            self._row_sum, matrix = sum_rows(program, clusters)
        matrix = matrix[:, self._free]
        merge, kept, scale = alike_columns(matrix, program.cost[self._free])
        self._merge = sp.diags_array(1 / scale, format="csr") @ merge
        self._matrix, self._cost = matrix[:, kept], program.cost[self._free][kept]
        self._size, self._solve_loosened = size, engine.session()
        self._least_room = np.zeros(len(kept))
        rows_in_use = np.count_nonzero(np.bincount(self._matrix.indices))
        if tolerance is not None and rows_in_use > tuning.VERTEX_DISPATCH_ROWS:
            # Proving a large program infeasible takes far longer than finding the dispatch that misses least.
            self._solve, self._solve_loosened = engine.attempt(tolerance), engine.session(tolerance)
            can_close = ((self._fall != 0) & ~program.is_must_take)[self._free]
            self._least_room[abs(merge) @ can_close > 0] = _AJAR

    def solve(
        self,
        weather: Weather = CALM,
        shift: np.ndarray | float = 0.0,
        guess: Guess | None = None,
        useful_below: float = np.inf,
        enough: float = -np.inf,
    ) -> Dispatch:
        """`shift` is added to both bounds of each row. A `guess` has a price for each row of the program.

        A dispatch that costs more than `useful_below`, or less than `enough`, may be far from the cheapest.
        """
        program = self.program
        change = program.depth_of_columns(weather, self._fall) * self._fall
        lower = (self._lower + change * program.is_must_take)[self._free]
        upper = np.maximum((self._upper + change)[self._free], lower)
        shift = shift - self._offset + program.extra_demand(weather)
        least = self._merge @ lower
        problem = LinearProblem(
            self._cost,
            self._matrix,
            self._row_sum @ (program.row_lower + shift),
            self._row_sum @ (program.row_upper + shift),
            least,
            np.maximum(self._merge @ upper, least + self._least_room),
            is_limit=np.zeros(self._matrix.shape[0], bool),
            piece=self._piece,
            size=self._size,
            useful_below=useful_below - self._fixed_cost,
            enough=enough - self._fixed_cost,
            guess=guess and replace(guess, prices=summed_prices(self._row_sum, guess.prices)),
        )
        solution, missed, penalty = self._optimum(problem)

        y = self._fixed.copy()
        y[self._free] = unmerged(self._merge, solution.values[: len(self._cost)], lower, upper)
        feasible = missed <= MISS_ALLOWED
        score = float(program.cost @ y) + (0 if feasible else penalty)
        return Dispatch(score, feasible, y, self._row_sum.T @ solution.prices)

    def _optimum(self, problem: LinearProblem) -> tuple[Solution, float, float]:
        """The solution, the most by which it misses a row, and the penalty on all that it misses."""
        if not len(problem.cost):
            problem = _loosened(problem, 1.0)
            problem = replace(problem, upper=problem.lower)
        solution = self._solve(problem)
        if solution is not None:
            return solution, 0.0, 0.0
        steep = 1e3 * max(np.abs(problem.cost).max(), 1)
        solution = self._solve_loosened(_loosened(problem, steep))
        if solution is None:
            raise SolverError("the solver calls a dispatch infeasible in which every row may be missed")
        misses = solution.values[len(problem.cost) :]
        return solution, float(misses.max()), float(misses.sum() * steep)


def _loosened(problem: LinearProblem, penalty: float) -> LinearProblem:
    """Each row may miss its bounds on either side."""
    slack, extra = sp.eye_array(len(problem.row_lower), format="csc"), 2 * len(problem.row_lower)
    return replace(
        problem,
        cost=np.append(problem.cost, np.full(extra, penalty)),
        matrix=sp.hstack([problem.matrix, slack, -slack], format="csc"),
        lower=np.append(problem.lower, np.zeros(extra)),
        upper=np.append(problem.upper, np.full(extra, np.inf)),
        useful_below=np.inf,
        enough=-np.inf,
        guess=None,
    )
