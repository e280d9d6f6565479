"""Supernodal factorisation `L S L'` of a quasi-definite matrix, where `S` holds the known signs.

Each front has a dense panel in column order: its own rows first, then those that it reaches.
"""

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from dunkelflaute._solver.lp.compiled import compiled, routine
from dunkelflaute._solver.lp.dissection import dissect

_potrf, _trsm, _syrk = (
    routine("lapack", "dpotrf", 5),
    routine("blas", "dtrsm", 11),
    routine("blas", "dsyrk", 10),
)
_LETTERS = np.frombuffer(b"LNRT", np.uint8)
_LIFTS = (0.0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-5, 1e-2)


class SignedCholesky:
    """Refactorises matrices of one pattern. Rows in `is_last` may have any pivot; they are solved by LU."""

    def __init__(self, pattern: sp.csr_array, is_negative: np.ndarray, is_last: np.ndarray) -> None:
        fronts = dissect(pattern, is_negative, is_last)
        self._order, self._position = fronts.order, np.argsort(fronts.order)
        size, height = np.diff(fronts.starts), np.diff(fronts.row_starts)
        offset, front_at = np.append(0, np.cumsum(size * height)), np.repeat(np.arange(len(size)), size)
        self._layout = fronts.starts, fronts.row_starts, fronts.rows, offset, front_at
        self._last = int(is_last.sum())
        signs = np.where(is_negative, -1.0, 1.0)[fronts.order[fronts.starts[:-1]]]
        self._signs = signs[:-1] if self._last else signs
        self._scratch = np.zeros(max(np.maximum(size, height - size).max() ** 2, height.max()))
        self.entries = np.zeros(offset[-1])
        """The lower triangle, at `places`. `factorise` overwrites it with the factor."""

    def places(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Where each entry, or its mirror image, lies in `entries`."""
        ends = self._position[rows], self._position[columns]
        return _places(self._layout, np.maximum(*ends), np.minimum(*ends))

    def factorise(self) -> None:
        if not _factorise(self._layout, self._signs, self.entries, self._scratch):
            raise np.linalg.LinAlgError("a pivot has the wrong sign")
        if self._last:
            lower = self.entries[-(self._last**2) :].reshape((self._last, self._last), order="F")
            self._lu = scipy.linalg.lu_factor(np.tril(lower) + np.tril(lower, -1).T, check_finite=False)

    def solve(self, right_side: np.ndarray) -> np.ndarray:
        values = right_side[self._order]
        _forward(self._layout, self._signs, self.entries, values, self._scratch)
        if self._last:
            values[-self._last :] = scipy.linalg.lu_solve(self._lu, values[-self._last :], check_finite=False)
        _backward(self._layout, self._signs, self.entries, values, self._scratch)
        return values[self._position]


@compiled
def _places(layout: tuple, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    starts, row_starts, rows, offset, front_at = layout
    places = np.empty(len(row), np.int64)
    for k in range(len(row)):
        i = front_at[column[k]]
        own = rows[row_starts[i] : row_starts[i + 1]]
        places[k] = offset[i] + (column[k] - starts[i]) * len(own) + np.searchsorted(own, row[k])
    return places


@compiled
def _factorise(layout: tuple, signs: np.ndarray, entries: np.ndarray, scratch: np.ndarray) -> bool:
    starts, row_starts, rows, offset, _ = layout
    sizes, factors = np.empty(4, np.int32), np.empty(3)
    lists = np.empty((2, np.diff(row_starts).max()), np.uint64)
    size, height, below = sizes[0:].ctypes, sizes[1:].ctypes, sizes[2:].ctypes
    one, zero, against = factors[0:].ctypes, factors[1:].ctypes, factors[2:].ctypes
    lower, plain, right, turned = (
        _LETTERS[0:].ctypes,
        _LETTERS[1:].ctypes,
        _LETTERS[2:].ctypes,
        _LETTERS[3:].ctypes,
    )
    for i in range(len(signs)):
        panel, columns = entries[offset[i] : offset[i + 1]], starts[i + 1] - starts[i]
        reach = rows[row_starts[i] + columns : row_starts[i + 1]]
        sizes[0], sizes[1], sizes[2] = columns, columns + len(reach), len(reach)
        factors[0], factors[1], factors[2] = 1.0, 0.0, -signs[i]
        if signs[i] < 0:
            for k in range(len(panel)):
                panel[k] = -panel[k]
        if not _pivot(panel, sizes, scratch):
            return False
        if len(reach):
            side = panel[columns:].ctypes
            _trsm(right, lower, turned, plain, below, size, one, panel.ctypes, height, side, height)
            _syrk(lower, plain, below, size, against, side, height, zero, scratch.ctypes, below)
            _hand_on(layout, reach, scratch, entries, lists)
    return True


@compiled
def _pivot(panel: np.ndarray, sizes: np.ndarray, kept: np.ndarray) -> bool:
    """Rounding can make a nearly singular block indefinite; then raise its diagonal a little."""
    size, height, largest = sizes[0], sizes[1], 1.0
    for j in range(size):
        largest = max(largest, abs(panel[j * height + j]))
        _copy(panel[j * height + j : j * height + size], kept[j * size :])
    for lift in _LIFTS:
        for j in range(size if lift else 0):
            _copy(kept[j * size : (j + 1) * size - j], panel[j * height + j :])
            panel[j * height + j] += lift * largest
        _potrf(_LETTERS.ctypes, sizes.ctypes, panel.ctypes, sizes[1:].ctypes, sizes[3:].ctypes)
        if sizes[3] == 0:
            return True
    return False


@compiled
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@compiled
def _hand_on(
    layout: tuple, reach: np.ndarray, update: np.ndarray, entries: np.ndarray, lists: np.ndarray
) -> None:
    """Add the lower triangle of `update` to the fronts that own its columns."""
    starts, row_starts, rows, offset, front_at = layout
    within, run_end = lists[0], lists[1]
    count, front, height, in_runs = len(reach), -1, 0, False
    for j in range(count):
        if front_at[reach[j]] != front:
            front = front_at[reach[j]]
            place, height = row_starts[front + 1] - 1, row_starts[front + 1] - row_starts[front]
            runs = 0
            for k in range(count - 1, j - 1, -1):
                while rows[place] != reach[k]:
                    place -= 1
                within[k] = place - row_starts[front]
                ends_run = k + 1 == count or within[k + 1] != within[k] + 1
                run_end[k], runs = k + 1 if ends_run else run_end[k + 1], runs + ends_run
            in_runs = count - j > 12 * runs  # Adjacent entries are added several at once.
        # Unsigned indices need no test for counting from the end.
        target, source = np.uint64(offset[front] + (reach[j] - starts[front]) * height), np.uint64(j * count)
        if in_runs:
            first = np.uint64(j)
            while first < count:
                to, end = target + within[first] - first, run_end[first]
                for row in range(first, end):
                    entries[to + row] += update[source + row]
                first = end
        else:
            for row in range(np.uint64(j), np.uint64(count)):
                entries[target + within[row]] += update[source + row]


@compiled
def _forward(
    layout: tuple, signs: np.ndarray, entries: np.ndarray, values: np.ndarray, work: np.ndarray
) -> None:
    """Solve with `L S`."""
    starts, row_starts, rows, offset, _ = layout
    for i in range(len(signs)):
        own = rows[row_starts[i] : row_starts[i + 1]]
        for k in range(len(own)):
            work[k] = values[own[k]]
        for j in range(starts[i + 1] - starts[i]):
            first = offset[i] + j * len(own) + j
            value = work[j] / entries[first]
            work[j] = signs[i] * value
            column, later = entries[first + 1 : first + len(own) - j], work[j + 1 : len(own)]
            for k in range(len(column)):
                later[k] -= column[k] * value
        for k in range(len(own)):
            values[own[k]] = work[k]


@compiled
def _backward(
    layout: tuple, signs: np.ndarray, entries: np.ndarray, values: np.ndarray, work: np.ndarray
) -> None:
    """Solve with `L'`."""
    starts, row_starts, rows, offset, _ = layout
    for i in range(len(signs) - 1, -1, -1):
        own = rows[row_starts[i] : row_starts[i + 1]]
        for k in range(len(own)):
            work[k] = values[own[k]]
        for j in range(starts[i + 1] - starts[i] - 1, -1, -1):
            first = offset[i] + j * len(own) + j
            column, later, total = entries[first + 1 : first + len(own) - j], work[j + 1 : len(own)], 0.0
            for k in range(len(column)):
                total += column[k] * later[k]
            values[starts[i] + j] = work[j] = (work[j] - total) / entries[first]
