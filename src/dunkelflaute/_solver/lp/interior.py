"""An interior-point method for programs made of many small blocks that few variables link.

General solvers spend most of their time on rows that bound one variable by linking ones, `y <= a @ x`, and on the
sparse factorisation. Here those rows are eliminated by formula, and each block is dense. Nothing that this
method returns is trusted: `engine.py` checks every answer against the original program.
"""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import cycle

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.lp.compiled import compiled
from dunkelflaute._solver.lp.linear import LinearProblem
from dunkelflaute._solver.lp.newton import NewtonSystem

_MOST_ITERATIONS = 150
_PATIENCE = 15
"""A program counts as infeasible if so many iterations take less than a tenth off what its rows miss."""
_FEASIBLE = 1e-6
_STEP = 0.95
_CORRECTIONS = 2
_SPREAD = 4.0
"""Corrections keep each product of slack and multiplier within this factor of the mean."""


class InteriorPoint:
    """Mehrotra's predictor-corrector with Gondzio's corrections, on `min c v` with `A v = b` and `C v >= d`.

    One instance serves all problems that it `fits`, which saves analysing their matrix again.
    """

    def __init__(self, problem: LinearProblem) -> None:
        assert problem.is_limit is not None
        self._matrix, self._shape = problem.matrix, _shape(problem)
        moves = problem.lower < problem.upper
        linking = np.flatnonzero(moves & problem.is_linking)
        self._columns = np.append(linking, np.flatnonzero(moves & np.logical_not(problem.is_linking)))
        self._linking = len(linking)
        matrix = sp.csr_array(problem.matrix)[:, self._columns]
        row_lower, row_upper = problem.row_lower, problem.row_upper

        used = (np.diff(matrix.indptr) > 0) & (np.isfinite(row_lower) | np.isfinite(row_upper))
        self._rows = np.flatnonzero(used & ~problem.is_limit)
        self._limits = np.flatnonzero(used & problem.is_limit)
        self._ranged = np.flatnonzero(row_lower[self._rows] < row_upper[self._rows])
        slack = -sp.eye_array(len(self._rows), format="csc")[:, self._ranged]
        self._a = sp.hstack([matrix[self._rows], slack], format="csr")
        self._sign = np.where(np.isfinite(row_lower[self._limits]), 1.0, -1.0)
        self._load(problem)

        limits = sp.diags_array(self._sign, format="csr") @ matrix[self._limits]
        limits.resize((len(self._limits), len(self._c)))
        identity = sp.eye_array(len(self._c), format="csr")
        bounds = sp.vstack(
            [limits, identity[np.isfinite(self._lower)], -identity[np.isfinite(self._upper)]], format="csr"
        )
        self._inequalities = bounds
        self._by_row = bounds.indptr.astype(np.uint32), bounds.indices.astype(np.uint32), bounds.data
        self._system = NewtonSystem(self._a, bounds, self._linking)

    def fits(self, problem: LinearProblem) -> bool:
        """Whether the problem has the same matrix, and the same bounds missing or closed."""
        return problem.matrix is self._matrix and np.array_equal(_shape(problem), self._shape)

    def _load(self, problem: LinearProblem) -> None:
        self._problem, self._fixed = problem, problem.lower.copy()
        self._fixed[self._columns] = 0
        taken, ranged = problem.matrix @ self._fixed, self._rows[self._ranged]
        row_lower, row_upper = problem.row_lower - taken, problem.row_upper - taken
        self._b = row_lower[self._rows]
        self._b[self._ranged] = 0
        self._c = np.append(problem.cost[self._columns], np.zeros(len(ranged)))
        self._lower = lower = np.append(problem.lower[self._columns], row_lower[ranged])
        self._upper = upper = np.append(problem.upper[self._columns], row_upper[ranged])
        sides = np.where(self._sign > 0, row_lower[self._limits], -row_upper[self._limits])
        self._d = np.concatenate([sides, lower[np.isfinite(lower)], -upper[np.isfinite(upper)]])

    def candidates(
        self, problem: LinearProblem, tolerance: float, keep_going: Callable[[], object]
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield values and row prices each time they look optimal within the tolerance."""
        self._load(problem)
        a, b, c, d = self._a, self._b, self._c, self._d
        v, s, z = self._start()
        prices, stalled, diverged = np.zeros(len(b)), 0, 3e5 * s @ z
        # Arrays this long are reused: fresh ones cost more in page faults than the arithmetic on them.
        slack_miss, room = np.empty(len(s)), np.empty((5, len(s)))
        misses = deque([np.inf] * _PATIENCE, maxlen=_PATIENCE)
        for _ in range(_MOST_ITERATIONS):
            keep_going()
            value, miss, dual_miss = c @ v, b - a @ v, c - a.T @ prices
            _miss_bounds(self._by_row, d, v, s, z, slack_miss, dual_miss)
            gap = abs(value - b @ prices - d @ z) + np.abs(dual_miss) @ np.abs(v)
            missed, wanted = (
                max(_largest(miss), _largest(slack_miss)),
                tolerance * max(abs(value), self._problem.size),
            )
            least_missed = min(missed, misses[-1])  # Near the optimum, rounding makes the miss rise again.
            is_infeasible = least_missed > max(0.9 * misses[0], 100 * _FEASIBLE)
            is_spent = s @ z < 1e-8 * wanted  # What is left of the gap is rounding error.
            if not np.isfinite(gap) or stalled > 8 or s @ z > diverged or is_infeasible or is_spent:
                return
            misses.append(least_missed)
            if gap <= wanted and missed < _FEASIBLE:
                yield self._answer(v, prices, z)
            dv, dp, ds, dz, primal, dual = self._step(s, z, miss, slack_miss, dual_miss, room)
            stalled = stalled + 1 if max(primal, dual) < 1e-2 else 0
            for point, change, length in (
                (v, dv, primal),
                (s, ds, primal),
                (prices, dp, dual),
                (z, dz, dual),
            ):
                _advance(point, change, _STEP * length)

    def _step(
        self,
        s: np.ndarray,
        z: np.ndarray,
        miss: np.ndarray,
        slack_miss: np.ndarray,
        dual_miss: np.ndarray,
        room: np.ndarray,
    ) -> tuple:
        """The change of variables, prices, slacks `s` and multipliers `z`, and the primal and dual step lengths."""
        mean, products, spare = s @ z / len(s), room[0], cycle([room[1:3], room[3:]])
        self._system.factorise(np.divide(z, s, out=products))

        def towards() -> tuple:
            dv, dp = self._system.solve(_pull(self._by_row, s, z, products, slack_miss, dual_miss), miss)
            ds, dz = next(spare)
            return dv, dp, ds, dz, *_follow(self._by_row, s, z, products, slack_miss, dv, ds, dz)

        products[:] = 0
        _, _, ds, dz, primal, dual = towards()
        reached = s @ z + primal * (ds @ z) + dual * (s @ dz) + primal * dual * (ds @ dz)
        aim = mean * np.clip(reached / len(s) / mean, 0.03, 1) ** 2
        products[:] = aim
        _advance(products, np.multiply(ds, dz, out=ds), -min(3 * primal, 3 * dual, 1.0))
        step = towards()
        for _ in range(_CORRECTIONS):
            _, _, ds, dz, primal, dual = step
            if min(primal, dual) > 0.8:
                break
            _recentre(products, aim, s, z, min(1, 1.3 * primal + 0.2), ds, min(1, 1.3 * dual + 0.2), dz)
            trial = towards()
            if trial[4] + trial[5] < 1.01 * (primal + dual):
                break
            step = trial
        return step

    def _start(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Modest linking variables, the others between their limits, and slacks and multipliers with equal products."""
        lower, upper, linking = self._lower.copy(), self._upper.copy(), self._linking
        x = _between(lower[:linking], upper[:linking], 3)
        limits = self._inequalities[: len(self._limits), linking:].tocoo()
        ends = (self._d - self._inequalities[:, :linking] @ x)[limits.row] / limits.data
        for bound, side in ((lower, limits.data > 0), (upper, limits.data < 0)):
            bound[linking + limits.col[side]] = ends[side]
        v = np.concatenate([x, _between(lower[linking:], upper[linking:], 30)])
        s = np.maximum(self._inequalities @ v - self._d, 1.0)
        return v, s, 3 * max(np.abs(self._c) @ np.abs(v), self._problem.size) / len(s) / s

    def _answer(self, v: np.ndarray, prices: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, row_prices = self._fixed.copy(), np.zeros(len(self._problem.row_lower))
        values[self._columns] = v[: len(self._columns)]
        row_prices[self._rows], row_prices[self._limits] = prices, self._sign * z[: len(self._limits)]
        return values, row_prices


@compiled
def _miss_bounds(
    bounds: tuple,
    d: np.ndarray,
    v: np.ndarray,
    s: np.ndarray,
    z: np.ndarray,
    slack_miss: np.ndarray,
    dual_miss: np.ndarray,
) -> None:
    """Write what the inequalities miss, and take their multipliers from `dual_miss`."""
    starts, columns, values = bounds
    for i in range(len(s)):
        miss = d[i] + s[i]
        for k in range(starts[i], starts[i + 1]):
            miss -= values[k] * v[columns[k]]
            dual_miss[columns[k]] -= values[k] * z[i]
        slack_miss[i] = miss


@compiled
def _advance(point: np.ndarray, change: np.ndarray, length: float) -> None:
    for i in range(len(point)):
        point[i] += length * change[i]


@compiled
def _pull(
    bounds: tuple,
    s: np.ndarray,
    z: np.ndarray,
    products: np.ndarray,
    slack_miss: np.ndarray,
    dual_miss: np.ndarray,
) -> np.ndarray:
    """The right side of the Newton system that aims at these products of slacks and multipliers."""
    starts, columns, values = bounds
    pull = -dual_miss
    for i in range(len(s)):
        force = (products[i] + z[i] * slack_miss[i]) / s[i] - z[i]
        for k in range(starts[i], starts[i + 1]):
            pull[columns[k]] += values[k] * force
    return pull


@compiled
def _follow(
    bounds: tuple,
    s: np.ndarray,
    z: np.ndarray,
    products: np.ndarray,
    slack_miss: np.ndarray,
    dv: np.ndarray,
    ds: np.ndarray,
    dz: np.ndarray,
) -> tuple[float, float]:
    """Write how slacks and multipliers change with the variables; return the longest steps that keep them positive."""
    starts, columns, values = bounds
    primal = dual = 1.0
    for i in range(len(s)):
        change = -slack_miss[i]
        for k in range(starts[i], starts[i + 1]):
            change += values[k] * dv[columns[k]]
        ds[i], dz[i] = change, (products[i] - z[i] * change) / s[i] - z[i]
        if s[i] + primal * change < 0:
            primal = -s[i] / change
        if z[i] + dual * dz[i] < 0:
            dual = -z[i] / dz[i]
    return primal, dual


@compiled
def _recentre(
    aims: np.ndarray,
    mean: float,
    s: np.ndarray,
    z: np.ndarray,
    primal: float,
    ds: np.ndarray,
    dual: float,
    dz: np.ndarray,
) -> None:
    """Correct the aims of the products that these steps would leave far from the mean."""
    for i in range(len(s)):
        product = (s[i] + primal * ds[i]) * (z[i] + dual * dz[i])
        aims[i] += max(min(max(product, mean / _SPREAD), _SPREAD * mean) - product, -_SPREAD * mean)


def _shape(problem: LinearProblem) -> np.ndarray:
    lower, upper = np.append(problem.lower, problem.row_lower), np.append(problem.upper, problem.row_upper)
    return np.array([np.isfinite(lower), np.isfinite(upper), lower < upper])


def _between(lower: np.ndarray, upper: np.ndarray, reach: float) -> np.ndarray:
    """The middle of each range, after cutting it to within `reach` of its point nearest zero."""
    nearest = np.clip(0, lower, upper)
    return (np.maximum(lower, nearest - 2 * reach) + np.minimum(upper, nearest + 2 * reach)) / 2


def _largest(values: np.ndarray) -> float:
    return float(max(values.max(initial=0), -values.min(initial=0)))
