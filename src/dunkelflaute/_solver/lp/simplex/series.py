"""Solving one program after another, each from the basis of the last."""

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.lp.compiled import compiled, inlined
from dunkelflaute._solver.lp.linear import FAR, FEASIBILITY, LinearProblem, Solution
from dunkelflaute._solver.lp.simplex.factor import Factors, Lines, transpose
from dunkelflaute._solver.lp.simplex.optimum import optimise
from dunkelflaute._solver.lp.simplex.state import TOLERANCE, Room, Variables

_ROOM = 4
"""For the factors, as a multiple of the matrix's entries."""


class Series:
    _given: Lines
    _rows: Lines
    _columns: Lines
    """The matrix as it is given, and scaled with a variable for each row."""
    _basis: np.ndarray
    _move: np.ndarray
    _weights: np.ndarray
    _factors: Factors
    _is_factorised: bool

    def __init__(self) -> None:
        self._matrix: sp.sparray | None = None

    def solve(self, problem: LinearProblem) -> Solution | None:
        """`None` means that no optimum was found, and proves nothing."""
        if problem.matrix is not self._matrix:
            self._load(problem.matrix)
        size, width = problem.matrix.shape
        lower = np.maximum(np.concatenate([problem.lower, -problem.row_upper * self._scales]), -FAR)
        upper = np.minimum(np.concatenate([problem.upper, -problem.row_lower * self._scales]), FAR)
        cost, reduced, values = np.zeros((3, width + size))
        cost[:width], prices = problem.cost, np.zeros(size)
        variables = Variables(lower, upper, cost, reduced, values, self._move, self._weights)
        self._is_factorised = optimise(
            *(self._columns, self._rows, variables, self._basis, self._factors, self._is_factorised),
            *(self._room, self._noise, prices),
        )
        values, prices = values[:width], prices * self._scales
        given = problem.cost, problem.lower, problem.upper, problem.row_lower, problem.row_upper
        numbers = (np.ascontiguousarray(own, float) for own in given)
        if not (self._is_factorised and _is_optimal(self._given, self._scales, *numbers, values, prices)):
            self._start_cold(size, width)
            return None
        objective = float(problem.cost @ values)
        return Solution(objective, objective, values, prices)

    def _load(self, matrix: sp.sparray) -> None:
        (size, width), rows = matrix.shape, matrix.tocsr()
        entries = len(rows.data) + size
        if self._matrix is None or matrix.shape != self._matrix.shape:
            self._room, self._scales = Room.of(size, width + size), np.ones(size)
            self._noise = TOLERANCE / 10 * (1 + np.random.default_rng(0).random(width + size))
            self._start_cold(size, width)
        if self._matrix is None or matrix.shape != self._matrix.shape or entries > len(self._rows.at):
            self._rows, self._columns = Lines.with_room(size, entries), Lines.with_room(width + size, entries)
            self._factors = Factors.with_room(size, _ROOM * entries)
        self._given = Lines(
            rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data.astype(float)
        )
        _scale(self._given, width, self._scales, self._rows)
        transpose(self._rows, self._columns)
        self._matrix, self._is_factorised = matrix, False

    def _start_cold(self, size: int, width: int) -> None:
        self._basis, self._is_factorised = np.arange(width, width + size, dtype=np.uint32), False
        self._move, self._weights = np.ones(width + size, np.int8), np.ones(width + size)


@compiled
def _scale(given: Lines, width: int, scales: np.ndarray, rows: Lines) -> None:
    """Fill in the scaled rows, each with its own variable.

    A row's scale decides how early the pricing attends to it. The geometric mean saves a seventh of the pivots.
    """
    end = 0
    for row in range(len(scales)):
        entries, least, most = range(given.start[row], given.start[row + 1]), np.inf, 0.0
        for entry in entries:
            least, most = min(least, abs(given.value[entry])), max(most, abs(given.value[entry]))
        scales[row] = 1 / np.sqrt(max(least, most / 1e4) * most) if most else 1
        for entry in entries:
            rows.at[end], rows.value[end] = given.at[entry], given.value[entry] * scales[row]
            end += 1
        rows.at[end], rows.value[end] = width + row, 1
        end += 1
        rows.start[row + 1] = end


@compiled
def _is_optimal(
    rows: Lines,
    scales: np.ndarray,
    cost: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    row_lower: np.ndarray,
    row_upper: np.ndarray,
    values: np.ndarray,
    prices: np.ndarray,
) -> bool:
    """By the program's own numbers, and with nothing that the iterations have worked out."""
    reduced, slight = cost.copy(), 10 * TOLERANCE
    for price in prices:
        slight = max(slight, 1e-11 * abs(price))
    for row in range(len(prices)):
        activity = 0.0
        for entry in range(rows.start[row], rows.start[row + 1]):
            activity += rows.value[entry] * values[rows.at[entry]]
            reduced[rows.at[entry]] -= rows.value[entry] * prices[row]
        if not _rests(row_lower[row], activity, row_upper[row], prices[row] / scales[row] / slight):
            return False
    for own in range(len(cost)):
        if not (
            abs(values[own]) < FAR and _rests(lower[own], values[own], upper[own], reduced[own] / slight)
        ):
            return False
    return True


@inlined
def _rests(lower: float, value: float, upper: float, slope: float) -> bool:
    """Within its limits, and at the one that its slope favours if that is beyond 1."""
    least, most = upper if slope < -1 else lower, lower if slope > 1 else upper
    room = FEASIBILITY * (1 + 1e-2 * abs(value))
    return max(least, lower) - room <= value <= min(most, upper) + room
