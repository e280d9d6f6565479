"""The Newton system of the interior-point method, with all but the linking variables eliminated by formula."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.lp import sweeps
from dunkelflaute._solver.lp.cholesky import SignedCholesky
from dunkelflaute._solver.lp.compiled import compiled
from dunkelflaute._solver.lp.standard import Numbers, StandardForm
from dunkelflaute._solver.lp.team import Team
from dunkelflaute._solver.lp.vectors import aligned_zeros


class Point(NamedTuple):
    inner: np.ndarray
    """`y` with its slacks and multipliers, as `sweeps.py` has them."""
    outer: np.ndarray
    """The prices of the equations, and then `x`."""


class Measured(NamedTuple):
    value: float
    products: float
    """The sum of each slack times its multiplier."""
    error: float
    """What the misses of all equations may add to that gap."""
    missed: float
    """The most by which the point misses a row."""


class Step(NamedTuple):
    change: Point
    haste: np.ndarray
    """(2, chunks), the greatest share of a slack, and of a multiplier, that the whole step takes."""
    sums: np.ndarray
    """Of `z ds`, `s dz` and `ds dz`."""
    primal: float
    dual: float
    """The longest lengths up to 1 that keep slacks and multipliers positive."""


class NewtonSystem:
    """Steps from the point that was measured last. Only the latest two steps stay valid.

    Each `y` has its own two limits, so what remains is a quasi-definite system in the prices and `x`.
    """

    def __init__(self, form: StandardForm, team: Team) -> None:
        (self._rows, count), linking = form.a_y.shape, form.a_x.shape[1]
        self._form, self._team, by_variable = form, team, sp.csr_array(form.a_y.T)
        self._entries, self._a_x_by_column = (
            sweeps.Entries.of(by_variable, form.below, form.above),
            form.a_x.T,
        )
        self.chunks, outer = len(self._entries.starts) - 1, self._rows + linking
        self._sources = aligned_zeros((4 if linking else 1) * count + 1)
        self._sources[-1] = 1

        entries = np.diff(form.a_y.indptr)
        is_last = np.concatenate([(entries > 10 * np.sqrt(self._rows)) | (entries == 0), form.is_unlimited])
        terms = _terms(form, by_variable, len(self._sources) - 1)
        self._factor = SignedCholesky(terms, np.arange(outer) >= self._rows, is_last, team, form.piece)
        self.density = self._factor.density
        self._dual_miss, self._miss = aligned_zeros(count), np.zeros(outer)
        self._changes = [aligned_zeros(5 * count).reshape(5, count) for _ in range(2)]
        self._rooms = [aligned_zeros(3 * sweeps.CHUNK) for _ in range(team.size)]
        self._sums = np.zeros((team.size, outer))

    def measure(self, point: Point, numbers: Numbers) -> Measured:
        self._point, rows = point, self._rows
        prices, x = point.outer[:rows], point.outer[rows:]
        self._miss[:rows], self._miss[rows:] = numbers.b, numbers.cost_x
        if len(x):
            self._miss[:rows] -= self._form.a_x @ x
            self._miss[rows:] -= self._a_x_by_column @ prices
        given = point.inner, numbers.cost_y, point.outer, self._dual_miss, self._sources
        self._miss[:], sums = self._summing(sweeps.measure, *given)
        value, products, error = map(sum, zip(*sums, strict=True))
        error += abs(self._miss[:rows] @ prices) + np.abs(self._miss[rows:] * x).sum()
        self._is_factorised, self._missed = False, _largest(self._miss[:rows])
        return Measured(value + numbers.cost_x @ x, products, error, self._missed)

    def probe(self) -> Step:
        """Towards products of zero."""
        return self._step(np.zeros(0), self._changes[1], (0.0, 0.0), False)

    def corrected(self, probe: Step, targets: np.ndarray, weight: float) -> Step:
        """Towards these products, one for each chunk, less so much of the probe's second-order term."""
        return self._step(targets, probe.change.inner, (weight, 0.0), False)

    def recentred(self, step: Step, targets: np.ndarray, primal: float, dual: float) -> Step:
        """With other aims for the products that the step would leave far from their targets at these lengths."""
        return self._step(targets, step.change.inner, (primal, dual), True)

    def refined(self, step: Step, noise: float) -> Step:
        """Variables far from their limits, such as the level of a large store, cost the factorisation its digits."""
        left = self._left(step.change)
        if not _largest(left) > 0.1 * max(self._missed, noise):
            return step
        further = self._solve(left)
        return self._followed(Point(step.change.inner, step.change.outer + further), further, again=True)

    def projection(self) -> Point:
        """The least change that meets the equations."""
        change = Point(self._changes[0], np.zeros(len(self._miss)))
        change.inner[:] = 0
        outer = self._solve(self._left(change))
        return self._followed(Point(change.inner, outer), outer, again=True).change

    def advance(self, step: Step, primal: float, dual: float) -> None:
        self._team.share(self.chunks, sweeps.advance, self._point.inner, step.change.inner, primal, dual)
        self._point.outer[: self._rows] += dual * step.change.outer[: self._rows]
        self._point.outer[self._rows :] += primal * step.change.outer[self._rows :]

    def _left(self, change: Point) -> np.ndarray:
        left, rows = np.zeros(len(self._miss)), self._rows
        left[:rows] = self._miss[:rows] - self._form.a_y @ change.inner[sweeps.Y]
        if len(left) > rows:
            left[:rows] -= self._form.a_x @ change.outer[rows:]
        return left

    def _step(
        self, targets: np.ndarray, before: np.ndarray, lengths: tuple[float, float], recentres: bool
    ) -> Step:
        inner = self._changes[before is self._changes[0]]
        given = self._point.inner, self._dual_miss, targets, before, lengths, recentres, inner
        outer = self._solve(self._summing(sweeps.pull, *given)[0])
        return self._followed(Point(inner, outer), outer, again=False)

    def _solve(self, side: np.ndarray) -> np.ndarray:
        if not self._is_factorised:
            self._factor.factorise(self._sources)
            self._is_factorised = True
        return self._factor.solve(side)

    def _followed(self, change: Point, outer: np.ndarray, again: bool) -> Step:
        haste = np.empty((2, self.chunks))
        given = self._entries, self._point.inner, outer, again, change.inner, haste
        sums = self._team.run(
            lambda member: sweeps.follow(*self._team.span(self.chunks, member), *given, self._rooms[member])
        )
        primal, dual = (1 / haste.max(axis=1, initial=1.0)).tolist()
        return Step(change, haste, np.sum(sums, axis=0), primal, dual)

    def _summing(self, sweep: Callable[..., Any], *given: Any) -> tuple[np.ndarray, list]:
        """The misses plus what the sweep adds to them, and each thread's answer."""

        def work(member: int) -> Any:
            own = self._sums[member]
            own[:] = 0 if member else self._miss
            return sweep(
                *self._team.span(self.chunks, member), self._entries, *given, self._rooms[member], own
            )

        answers = self._team.run(work)
        for other in self._sums[1:]:
            self._sums[0] += other
        return self._sums[0], answers


def _terms(form: StandardForm, by_variable: sp.csr_array, one: int) -> tuple[np.ndarray, ...]:
    """Each term of the matrix: its row and column, the source that it multiplies, and its factor.

    The sources are four for each `y`: its freedom, which is the inverse of its two weights' sum; the shares in which
    it follows its lower and its upper limit; and the weight of the range between those. The source `one` is 1.
    """
    count, rows = by_variable.shape
    a_x, diagonal = form.a_x.tocoo(), np.arange(rows + form.a_x.shape[1], dtype=np.int32)
    width = sp.csr_array(form.above - form.below)
    constant = np.where(diagonal < rows, 1e-12, -sweeps.PROXIMAL)
    terms = [
        _products(by_variable, by_variable, (0, 0, 0)),
        _products(by_variable, form.below, (0, rows, count)),
        _products(by_variable, form.above, (0, rows, 2 * count)),
        _products(width, -width, (rows, rows, 3 * count)),
        (a_x.row, rows + a_x.col, np.full(a_x.nnz, one), a_x.data),
        (diagonal, diagonal, np.full(len(diagonal), one), constant),
    ]
    *places, factor = zip(*terms, strict=True)
    return (*(np.concatenate(parts, dtype=np.int32) for parts in places), np.concatenate(factor))


def _products(
    left: sp.csr_array, right: sp.csr_array, firsts: tuple[int, int, int]
) -> tuple[np.ndarray, ...]:
    """The terms of `left' right` on and above the diagonal, with row, column and source counted from `firsts`."""
    arrays = (
        (matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data)
        for matrix in (left, right)
    )
    return _pairs(*arrays, firsts)


@compiled
def _pairs(left: tuple, right: tuple, firsts: tuple) -> tuple:
    most = ((left[0][1:] - left[0][:-1]) * (right[0][1:] - right[0][:-1])).sum()
    places, factor, count = np.empty((3, most), np.int32), np.empty(most), 0
    for shared in range(len(left[0]) - 1):
        for i in range(left[0][shared], left[0][shared + 1]):
            for k in range(right[0][shared], right[0][shared + 1]):
                row, column = firsts[0] + left[1][i], firsts[1] + right[1][k]
                if row <= column:
                    places[0, count], places[1, count], places[2, count] = row, column, firsts[2] + shared
                    factor[count] = left[2][i] * right[2][k]
                    count += 1
    return places[0, :count], places[1, :count], places[2, :count], factor[:count]


def _largest(values: np.ndarray) -> float:
    return float(max(values.max(initial=0), -values.min(initial=0)))
