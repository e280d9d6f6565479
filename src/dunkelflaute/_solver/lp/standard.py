"""A linear program in the form that the interior-point method works on."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.lp.linear import Guess, LinearProblem

_LEAST_RANGE = 1e-9
"""A variable with less room between its bounds stays at the lower one."""


class Numbers(NamedTuple):
    """All that may differ between programs of one form."""

    b: np.ndarray
    cost_x: np.ndarray
    cost_y: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    """The constant terms of the limits on `y`."""
    x: np.ndarray
    """Where to start."""
    fixed: np.ndarray
    """The program's own variables, with zero for those that move."""


class StandardForm:
    """Minimise `cost_x @ x + cost_y @ y` with equations and limits.

    The equations are `a_x @ x + a_y @ y = b`, and the limits `lower + below @ x <= y <= upper + above @ x`.
    `x` are the linking variables. `y` are the others, a slack for each row that is no equation, one for each bound of
    `x`, and idle ones up to a multiple of eight.
    """

    def __init__(self, problem: LinearProblem) -> None:
        assert problem.is_limit is not None
        self._matrix, self._shape = problem.matrix, _shape(problem)
        moves = problem.upper - problem.lower > _LEAST_RANGE
        self._x = np.flatnonzero(moves & problem.is_linking)
        self._y = np.flatnonzero(moves & np.logical_not(problem.is_linking))
        matrix = sp.csr_array(problem.matrix)
        on_x, on_y = matrix[:, self._x], matrix[:, self._y]
        has_side = np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)
        is_used = has_side & (np.diff(on_x.indptr) + np.diff(on_y.indptr) > 0)
        self._find_limits(problem, on_x, on_y, is_used & problem.is_limit)
        is_used[self._limits] = False
        self._rows = np.flatnonzero(is_used)
        self.ranged = np.flatnonzero(problem.row_lower[self._rows] < problem.row_upper[self._rows])
        """The rows with a slack. Those follow in `y` from `first_slack` on."""
        self.piece = None if problem.piece is None else problem.piece[self._rows]
        self.first_slack = len(self._y)
        self._floored = np.flatnonzero(np.isfinite(problem.lower[self._x]))
        self._capped = np.flatnonzero(np.isfinite(problem.upper[self._x]))
        firsts = np.cumsum([len(self._y), len(self.ranged), len(self._floored), len(self._capped)])
        self._idle = -firsts[-1] % 8
        count = firsts[-1] + self._idle

        slack = -sp.eye_array(len(self._rows), format="csc")[:, self.ranged]
        self.a_x, self.a_y = on_x[self._rows], sp.hstack([on_y[self._rows], slack.tocsr()], format="csr")
        self.a_y.resize((len(self._rows), count))

        def per_x(side: np.ndarray, bounded: np.ndarray, first: int) -> sp.csr_array:
            entries = on_x[self._limits[side]].tocoo()
            values = np.append(-entries.data / self._factor[side][entries.row], np.ones(len(bounded)))
            rows = np.append(self._limited[side][entries.row], first + np.arange(len(bounded)))
            return sp.csr_array(
                (values, (rows, np.append(entries.col, bounded))), shape=(count, len(self._x))
            )

        self.below = per_x(~self._is_upper, self._capped, firsts[2])
        self.above = per_x(self._is_upper, self._floored, firsts[1])
        self.is_unlimited = abs(self.below).sum(axis=0) + abs(self.above).sum(axis=0) == 0
        """For each `x`: whether it has no bound, and is in no limit."""

    def fits(self, problem: LinearProblem) -> bool:
        """Whether the problem has the same matrix, the same bounds missing or closed, and room to start."""
        if problem.matrix is not self._matrix or not np.array_equal(_shape(problem), self._shape):
            return False
        if not len(self._limits):
            return True
        numbers = self.numbers(problem)
        return bool(np.less(*self.limits_at(numbers, numbers.x)).all())

    def numbers(self, problem: LinearProblem) -> Numbers:
        fixed = self._fixed(problem)
        taken, ranged = problem.matrix @ fixed, self._rows[self.ranged]
        row_lower, row_upper = problem.row_lower - taken, problem.row_upper - taken
        b = row_lower[self._rows]
        b[self.ranged] = 0
        floors, caps = problem.lower[self._x[self._floored]], problem.upper[self._x[self._capped]]
        lower = np.concatenate(
            [problem.lower[self._y], row_lower[ranged], floors, 0 * caps, np.zeros(self._idle)]
        )
        upper = np.concatenate(
            [problem.upper[self._y], row_upper[ranged], 0 * floors, caps, np.ones(self._idle)]
        )
        self._put_limits(lower, upper, np.where(np.isfinite(row_lower), row_lower, row_upper)[self._limits])
        cost = np.append(problem.cost[self._y], np.zeros(len(lower) - len(self._y)))
        return Numbers(b, problem.cost[self._x], cost, lower, upper, self._first_x(problem), fixed)

    def guessed(self, numbers: Numbers, guess: Guess) -> tuple[np.ndarray, np.ndarray]:
        """The prices of the equations, and `x`. What the guess leaves out stays at its usual start."""
        x, known = numbers.x.copy(), self._x[self._x < len(guess.first_values)]
        x[: len(known)] = guess.first_values[known]
        return guess.prices[self._rows], x

    def limits_at(self, numbers: Numbers, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return numbers.lower + self.below @ x, numbers.upper + self.above @ x

    def answer(
        self, numbers: Numbers, x: np.ndarray, y: np.ndarray, prices: np.ndarray, multipliers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The program's own values and row prices. The `multipliers` are those of the lower and the upper limits."""
        values, row_prices = numbers.fixed.copy(), np.zeros(self._matrix.shape[0])
        values[self._x], values[self._y], row_prices[self._rows] = x, y[: len(self._y)], prices
        of_limits = multipliers[self._is_upper.astype(int), self._limited]
        row_prices[self._limits] = np.where(self._is_upper, -of_limits, of_limits) / self._factor
        return values, row_prices

    def _find_limits(
        self, problem: LinearProblem, on_x: sp.csr_array, on_y: sp.csr_array, is_offered: np.ndarray
    ) -> None:
        """Take the rows that are a variable's only limit on one side, and leave it room at the start."""
        has_floor = np.isfinite(problem.row_lower)
        is_one_sided = has_floor != np.isfinite(problem.row_upper)
        rows = np.flatnonzero(is_offered & is_one_sided & (np.diff(on_y.indptr) == 1))
        limited, factor = on_y.indices[on_y.indptr[rows]], on_y.data[on_y.indptr[rows]]
        is_upper = has_floor[rows] == (factor < 0)
        lower, upper = problem.lower[self._y], problem.upper[self._y]
        is_only = np.isinf(np.where(is_upper, upper[limited], lower[limited])) & (factor != 0)
        is_only &= np.bincount(2 * limited + is_upper)[2 * limited + is_upper] == 1

        def keep(chosen: np.ndarray) -> None:
            self._limits, self._limited = rows[chosen], limited[chosen]
            self._factor, self._is_upper = factor[chosen], is_upper[chosen]

        keep(is_only)
        if len(self._limits):
            sides = np.where(has_floor, problem.row_lower, problem.row_upper)
            sides -= problem.matrix @ self._fixed(problem) + on_x @ self._first_x(problem)
            self._put_limits(lower, upper, sides[self._limits])
            keep(is_only & (upper - lower > _LEAST_RANGE)[limited])

    def _put_limits(self, lower: np.ndarray, upper: np.ndarray, sides: np.ndarray) -> None:
        for bound, side in ((lower, ~self._is_upper), (upper, self._is_upper)):
            bound[self._limited[side]] = sides[side] / self._factor[side]

    def _fixed(self, problem: LinearProblem) -> np.ndarray:
        fixed = problem.lower.copy()
        fixed[self._x] = fixed[self._y] = 0
        return fixed

    def _first_x(self, problem: LinearProblem) -> np.ndarray:
        """Rather too large than too small: one that must grow by orders of magnitude keeps all steps short."""
        cost = np.abs(problem.cost[self._x]) + 1e-9
        cheapness = np.clip(np.median(cost) / cost, 1, 100) if len(cost) else cost
        sides = np.abs(problem.row_lower[problem.row_lower == problem.row_upper])
        size = np.quantile(sides[sides > 0], 0.9) if len(cost) and sides.any() else 0
        return between(problem.lower[self._x], problem.upper[self._x], max(2 * size, 10) * cheapness)


def between(lower: np.ndarray, upper: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """The middle of each range, after cutting it to within `reach` of its point nearest zero."""
    return np.add(*cut(lower, upper, reach)) / 2


def cut(lower: np.ndarray, upper: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    nearest = np.clip(0, lower, upper)
    return np.maximum(lower, nearest - 2 * reach), np.minimum(upper, nearest + 2 * reach)


def _shape(problem: LinearProblem) -> np.ndarray:
    bounds = problem.lower, problem.upper, problem.row_lower, problem.row_upper
    ranges = problem.upper - problem.lower > _LEAST_RANGE, problem.row_lower < problem.row_upper
    return np.concatenate([*map(np.isfinite, bounds), *ranges])
