"""Solving one program after another, each from the basis of the last."""

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.lp.linear import FAR, FEASIBILITY, LinearProblem, Solution, beyond
from dunkelflaute._solver.lp.simplex.factor import Factors, Lines
from dunkelflaute._solver.lp.simplex.optimum import optimise
from dunkelflaute._solver.lp.simplex.state import TOLERANCE, Room, Variables

_ROOM = 4
"""For the factors, as a multiple of the matrix's entries."""


class Series:
    def __init__(self) -> None:
        self._matrix: sp.sparray | None = None

    def solve(self, problem: LinearProblem) -> Solution | None:
        """`None` means that no optimum was found, and proves nothing."""
        if problem.matrix is not self._matrix:
            self._load(problem.matrix)
        size, width = problem.matrix.shape
        lower = np.maximum(np.concatenate([problem.lower, -problem.row_upper * self._scales]), -FAR)
        upper = np.minimum(np.concatenate([problem.upper, -problem.row_lower * self._scales]), FAR)
        cost, (reduced, values) = np.append(problem.cost, np.zeros(size)), np.zeros((2, width + size))
        variables, prices = (
            Variables(lower, upper, cost, reduced, values, self._move, self._weights),
            np.zeros(size),
        )
        self._is_factorised = optimise(
            *(self._columns, self._rows, variables, self._basis, self._factors, self._is_factorised),
            *(self._room, self._noise, prices),
        )
        values, prices = values[:width], prices * self._scales
        if not (self._is_factorised and _is_optimal(problem, values, prices, self._scales)):
            self._start_cold(size, width)
            return None
        objective = float(problem.cost @ values)
        return Solution(objective, objective, values, prices)

    def _load(self, matrix: sp.sparray) -> None:
        (size, width), rows = matrix.shape, sp.csr_array(matrix, dtype=float)
        # The scale of a row decides how early the pricing attends to it. This one saves a seventh of the pivots.
        self._scales, has_entries = np.ones(size), np.diff(rows.indptr) > 0
        least, most = (
            own.reduceat(abs(rows.data), rows.indptr[:-1][has_entries]) for own in (np.minimum, np.maximum)
        )
        self._scales[has_entries] = np.minimum(1 / np.sqrt(np.maximum(least, most / 1e4) * most + 1e-30), FAR)
        ends, scaled = rows.indptr[1:], rows.data * np.repeat(self._scales, np.diff(rows.indptr))
        with_own = np.insert(scaled, ends, 1), np.insert(rows.indices, ends, width + np.arange(size))
        rows = sp.csr_array((*with_own, rows.indptr + np.arange(size + 1)), shape=(size, width + size))
        self._rows, self._columns = (
            Lines(own.indptr.astype(np.uint32), own.indices.astype(np.uint32), own.data)
            for own in (rows, rows.tocsc())
        )
        self._factors, self._is_factorised = Factors.with_room(size, _ROOM * rows.nnz), False
        if self._matrix is None or matrix.shape != self._matrix.shape:
            self._room = Room.of(size, width + size)
            self._noise = TOLERANCE / 10 * (1 + np.random.default_rng(0).random(width + size))
            self._start_cold(size, width)
        self._matrix = matrix

    def _start_cold(self, size: int, width: int) -> None:
        self._basis, self._is_factorised = np.arange(width, width + size, dtype=np.uint32), False
        self._move, self._weights = np.ones(width + size, np.int8), np.ones(width + size)


def _is_optimal(problem: LinearProblem, values: np.ndarray, prices: np.ndarray, scales: np.ndarray) -> bool:
    """By the program's own numbers: all limits are kept, and whatever has a price sits at the limit that it favours."""
    if not np.abs(values).max(initial=0) < FAR:
        return False
    slight = 10 * TOLERANCE + 1e-11 * np.abs(prices).max(initial=0)
    for lower, own, upper, slope in (
        (problem.lower, values, problem.upper, problem.cost - problem.matrix.T @ prices),
        (problem.row_lower, problem.matrix @ values, problem.row_upper, prices / scales),
    ):
        least, most = np.where(slope < -slight, upper, lower), np.where(slope > slight, lower, upper)
        if not beyond(least, own, most) <= FEASIBILITY:
            return False
    return True
