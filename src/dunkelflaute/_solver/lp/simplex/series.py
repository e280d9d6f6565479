"""Solving one program after another, each from the basis of the last."""

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.lp.linear import FAR, FEASIBILITY, LinearProblem, Solution, beyond
from dunkelflaute._solver.lp.simplex.factor import Factors, Lines
from dunkelflaute._solver.lp.simplex.pivots import TOLERANCE, Variables, optimise

_ROOM = 4
"""For the factors, as a multiple of the matrix's entries."""
_PIVOTS = 20
"""Most for each row."""
NOISE=1e-8
stats=[0,0,0]

class Series:
    def __init__(self) -> None:
        self._matrix: sp.sparray = sp.csr_array((0, 0))

    def solve(self, problem: LinearProblem) -> Solution | None:
        """`None` means that no optimum was found, and proves nothing."""
        if problem.matrix is not self._matrix:
            self._load(problem.matrix)
        is_warm = self._is_warm
        found = self._optimum(problem)
        if found is None and is_warm:
            self._start_cold()
            found = self._optimum(problem)
        if found is None:
            self._start_cold()
        return found

    def _load(self, matrix: sp.sparray) -> None:
        is_alike, self._matrix = matrix.shape == self._matrix.shape, matrix
        size = matrix.shape[0]
        rows = sp.hstack([sp.csr_array(matrix), sp.eye_array(size, format="csr")], format="csr")
        self._rows, self._columns = (
            Lines(own.indptr.astype(np.uint32), own.indices.astype(np.uint32), own.data)
            for own in (rows, rows.tocsc())
        )
        self._factors, self._is_factorised = Factors.with_room(size, _ROOM * rows.nnz), False
        if not is_alike:
            self._noise = NOISE * (1 + np.random.default_rng(0).random(rows.shape[1]))
            self._start_cold()

    def _start_cold(self) -> None:
        size, width = self._matrix.shape
        self._basis, self._move = np.arange(width, width + size, dtype=np.uint32), np.ones(width + size, np.int8)
        self._is_factorised = self._is_warm = False

    def _optimum(self, problem: LinearProblem) -> Solution | None:
        size, width = problem.matrix.shape
        lower = np.maximum(np.concatenate([problem.lower, -problem.row_upper]), -FAR)
        upper = np.minimum(np.concatenate([problem.upper, -problem.row_lower]), FAR)
        cost, prices = np.concatenate([problem.cost, np.zeros(size)]), np.zeros(size)
        variables = Variables(lower, upper, cost, np.zeros(len(cost)), np.zeros(len(cost)), self._move)
        pivots = optimise(
            *(self._columns, self._rows, variables, self._basis, self._factors, self._is_factorised),
            *(self._noise, prices, _PIVOTS * size + 1000),
        )
        stats[0]+=1; stats[1]+=pivots; stats[2]+=pivots<0
        self._is_factorised = self._is_warm = True
        if pivots < 0 or np.abs(variables.value).max() >= FAR:
            return None
        values = variables.value[:width]
        objective = float(problem.cost @ values)
        return Solution(objective, objective, values, prices)
