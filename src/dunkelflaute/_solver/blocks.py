"""Cutting a program into blocks of steps, and dispatching one block with given capacities.

A row belongs to the block of its step. A block that touches another's row *exports* to it: the last storage
level of one week is an export to the first storage balance of the next. If all blocks agree on the exports,
their dispatches together are one feasible dispatch.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._errors import SolverError
from dunkelflaute._solver.aggregate import alike_columns, sum_rows, unmerged
from dunkelflaute._solver.lp import Engine, LinearProblem, Session, Solution
from dunkelflaute._solver.program import NO_STEP, TimedProgram, Weather

_SIMPLEX_ROWS = 1500
_EXPORT = -2
_VIOLATION_TOLERANCE = 1e-6
"""Largest miss of a row that still counts as feasible, in scaled units: 1 kW where power is in GW."""


@dataclass(frozen=True)
class Block:
    """Part of a parent program. Its exports are extra rows, bounded by zero until `given` shifts them."""

    program: TimedProgram
    rows: np.ndarray
    columns: np.ndarray
    is_export: np.ndarray

    def given(self, shift: np.ndarray) -> TimedProgram:
        """The program with the bounds of its rows shifted."""
        program = self.program
        return replace(program, row_lower=program.row_lower + shift, row_upper=program.row_upper + shift)

    def shift(self, others: np.ndarray, exports: np.ndarray) -> np.ndarray:
        """The shift when other blocks add `others` to its rows and it must export `exports`."""
        return np.where(self.is_export, exports, -others)

    def shift_within(self, activity: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The shift that fits the block into the parent's dispatch `y`, whose rows sum to `activity`."""
        own = self.program.matrix @ y[self.columns]
        return self.shift(activity[self.rows] - own, own)


def cut(parent: TimedProgram, steps: np.ndarray, owns_global_rows: bool = False) -> Block:
    """The block of these steps."""
    inside = np.zeros(max(parent.column_step.max(), parent.row_step.max(), steps.max()) + 3, bool)
    inside[steps], inside[NO_STEP] = True, owns_global_rows
    columns = np.flatnonzero(inside[parent.column_step])
    owned = inside[parent.row_step]
    touched = owned.copy()
    touched[parent.by_column[:, columns].indices] = True
    rows = np.flatnonzero(touched)
    part, is_export = parent.part(rows, columns), ~owned[rows]

    def zero_if_export(bound: np.ndarray) -> np.ndarray:
        return np.where(is_export & np.isfinite(bound), 0.0, bound)

    program = replace(
        part,
        coupling=sp.diags_array(1.0 * ~is_export, format="csr") @ part.coupling,
        row_lower=zero_if_export(part.row_lower),
        row_upper=zero_if_export(part.row_upper),
        row_step=np.where(is_export, _EXPORT, part.row_step),
        row_kind=np.where(is_export, -1, part.row_kind),
        row_weight=np.where(is_export, 1.0, part.row_weight),
        row_cell=np.where(is_export, -1, part.row_cell),
    )
    return Block(program, rows, columns, is_export)


@dataclass(frozen=True)
class Dispatch:
    """The optimal dispatch of a block. If none is feasible, the one that misses its rows least."""

    score: float
    """The cost, with a steep penalty on what is missed."""
    feasible: bool
    y: np.ndarray
    prices: np.ndarray
    harm: Weather
    """Marginal cost of full depth and of cold in each cell."""
    relief: np.ndarray | float = 0.0
    """Marginal saving of each cell's hours above the reference, whether clipped or not."""

    @property
    def cost(self) -> float:
        return self.score if self.feasible else np.inf


@dataclass(frozen=True)
class Leeway:
    """Lets rows miss their bounds: what each unit below them costs, and each unit above."""

    rows: np.ndarray
    below: np.ndarray
    above: np.ndarray


class Dispatcher:
    """A program with fixed capacities, kept alive: a change of weather is only a change of bounds."""

    def __init__(
        self,
        program: TimedProgram,
        x: np.ndarray,
        engine: Engine,
        leeway: Leeway | None = None,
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
        self._offset = program.coupling @ x + program.matrix @ self._fixed
        self._row_sum, matrix = sp.eye_array(len(program.row_step), format="csr"), program.by_column
        if clusters is not None:
            self._row_sum, matrix = sum_rows(program, clusters)
        matrix = matrix[:, self._free]
        merge, kept, scale = alike_columns(matrix, program.cost[self._free])
        self._merge = sp.diags_array(1 / scale, format="csr") @ merge
        self._matrix, self._cost = matrix[:, kept], program.cost[self._free][kept]
        self._leeway, self._size, self._solve_loosened = leeway, size, engine.session()
        if tolerance is not None and np.count_nonzero(np.bincount(self._matrix.indices)) > _SIMPLEX_ROWS:
            # Proving a large program infeasible takes far longer than finding the dispatch that misses least.
            self._solve, self._solve_loosened = engine.attempt(tolerance), engine.session(tolerance)

    def solve(self, weather: Weather, shift: np.ndarray | float = 0.0) -> Dispatch:
        program = self.program
        depth = program.in_columns(weather.depth)
        clipped = program.in_columns(np.broadcast_to(weather.clipped, weather.depth.shape))
        fall = np.where(clipped, np.minimum(self._fall, 0), self._fall)
        lower, upper = self._lower[self._free], (self._upper + depth * fall)[self._free]
        upper = np.maximum(upper, lower)
        shift = shift - self._offset + program.extra_demand(weather)
        problem = LinearProblem(
            self._cost,
            self._matrix,
            self._row_sum @ (program.row_lower + shift),
            self._row_sum @ (program.row_upper + shift),
            self._merge @ lower,
            self._merge @ upper,
            is_limit=np.zeros(self._matrix.shape[0], bool),
            size=self._size,
        )
        solution, missed, penalty = self._optimum(_loosened(problem, self._leeway))

        y = self._fixed.copy()
        y[self._free] = unmerged(self._merge, solution.values[: len(self._cost)], lower, upper)
        prices = self._row_sum.T @ solution.prices
        scarcity = np.minimum(program.cost - program.matrix.T @ prices, 0)
        harm = Weather(
            _sum_by_cell(program.column_cell, scarcity * fall, weather.depth.shape),
            _sum_by_cell(program.row_cell, prices * program.rise, weather.cold.shape),
        )
        relief = _sum_by_cell(program.column_cell, -scarcity * np.maximum(self._fall, 0), weather.depth.shape)
        feasible = missed <= _VIOLATION_TOLERANCE
        score = float(program.cost @ y) + (0 if feasible else penalty)
        return Dispatch(score, feasible, y, prices, harm, relief)

    def _optimum(self, problem: LinearProblem) -> tuple[Solution, float, float]:
        if not len(problem.cost):
            problem = _loosened(problem, Leeway(np.zeros(1, int), np.ones(1), np.ones(1)))
            problem = replace(problem, upper=np.zeros(2))
        solution = self._solve(problem)
        if solution is not None:
            return solution, 0.0, 0.0
        rows = np.arange(len(problem.row_lower))
        steep = np.full(len(rows), 1e3 * max(np.abs(problem.cost).max(), 1))
        solution = self._solve_loosened(_loosened(problem, Leeway(rows, steep, steep)))
        if solution is None:
            raise SolverError("the solver calls a dispatch infeasible in which every row may be missed")
        misses = solution.values[len(problem.cost) :]
        return solution, float(misses.max()), float(misses.sum() * steep[0])


def _loosened(problem: LinearProblem, leeway: Leeway | None) -> LinearProblem:
    if leeway is None:
        return problem
    slack = sp.eye_array(len(problem.row_lower), format="csc")[:, leeway.rows]
    extra = 2 * len(leeway.rows)
    return replace(
        problem,
        cost=np.concatenate([problem.cost, leeway.below, leeway.above]),
        matrix=sp.hstack([problem.matrix, slack, -slack], format="csc"),
        lower=np.append(problem.lower, np.zeros(extra)),
        upper=np.append(problem.upper, np.full(extra, np.inf)),
    )


def _sum_by_cell(cell: np.ndarray, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return np.bincount(cell + 1, values, int(np.prod(shape)) + 1)[1:].reshape(shape)
