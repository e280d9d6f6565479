"""The Newton system of the interior-point method, with all but the linking variables eliminated by formula."""

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.lp.cholesky import SignedCholesky
from dunkelflaute._solver.lp.compiled import compiled

_PROXIMAL = 1e-9


class NewtonSystem:
    """Solves `C' W C dv - A' dp = pull` and `A dv = miss`.

    The first `linking` variables enter many rows. A row of `C` holds at most one other variable, so their block
    is diagonal, and what remains is a quasi-definite system in the prices and the linking variables.
    """

    def __init__(self, equations: sp.csr_array, inequalities: sp.csr_array, linking: int) -> None:
        self._linking, self._rows = linking, (rows := equations.shape[0])
        a_x, self._a_y = equations[:, :linking].tocoo(), equations[:, linking:]
        c_x, c_y = inequalities[:, :linking], inequalities[:, linking:]
        self._c_y_squared = sp.csr_array(c_y.multiply(c_y).T)

        # `cross` is the block of `C' W C` between the other variables and those. Its entries are linear in the weights.
        on_y, on_x, limit, value = _row_pairs(c_y, c_x)
        cells, cell = np.unique(on_y * linking + on_x, return_inverse=True)
        self._cross = sp.csr_array((value, (cell, limit)), shape=(len(cells), c_y.shape[0]))
        self._cell_row, cell_column = np.divmod(cells, max(linking, 1))
        self._follow = sp.csr_array(
            (np.ones(len(cells)), (self._cell_row, cell_column)), shape=(c_y.shape[1], linking)
        )
        by_cell = sp.csr_array(
            (np.ones(len(cells)), (self._cell_row, np.arange(len(cells)))), shape=(c_y.shape[1], len(cells))
        )
        self._one_cell, self._other_cell, _, _ = _triangle(by_cell)

        # Each term of the matrix: its row and column, the entry of `factorise`'s `sources`, and its factor.
        by_variable = sp.csr_array(self._a_y.T)
        edge_row, edge_cell, _, edge_value = _row_pairs(by_variable, by_cell)
        one, other, limit, value = _triangle(c_x)
        pairs = np.arange(len(self._one_cell))
        terms = [
            _triangle(by_variable),
            (edge_row, rows + cell_column[edge_cell], edge_cell, -edge_value),
            (
                rows + cell_column[self._one_cell],
                rows + cell_column[self._other_cell],
                pairs,
                1.0 + 0 * pairs,
            ),
            (rows + one, rows + other, limit, -value),
            (a_x.row, rows + a_x.col, 0 * a_x.row, a_x.data),
        ]
        firsts = np.cumsum([0, c_y.shape[1], len(cells), len(pairs), c_y.shape[0], 1])
        row, column, source, value = (np.concatenate(parts) for parts in zip(*terms, strict=True))
        source = source + np.repeat(firsts[:-1], [len(term[0]) for term in terms])

        pattern = sp.csr_array((np.ones(len(row)), (row, column)), shape=(rows + linking,) * 2)
        entries, unbounded = np.diff(self._a_y.indptr), abs(c_x).sum(axis=0) == 0
        is_last = np.concatenate([(entries > 10 * np.sqrt(rows)) | (entries == 0), unbounded])
        self._factor = SignedCholesky(pattern + pattern.T, np.arange(len(is_last)) >= rows, is_last)
        self._places, place = np.unique(self._factor.places(row, column), return_inverse=True)
        self._assemble = sp.csr_array((value, (place, source)), shape=(len(self._places), firsts[-1]))
        self._sources = np.empty(firsts[-1])
        self._diagonal = self._factor.places(np.arange(len(is_last)), np.arange(len(is_last)))

    def factorise(self, weights: np.ndarray) -> None:
        rows, entries = self._rows, self._factor.entries
        self._freedom, cross = 1 / (self._c_y_squared @ weights + _PROXIMAL), self._cross @ weights
        self._follow.data = follow = self._freedom[self._cell_row] * cross
        sources = [self._freedom, follow, cross[self._one_cell] * follow[self._other_cell], weights, [1.0]]
        terms = self._assemble.indptr, self._assemble.indices, self._assemble.data
        _fill(entries, self._places, terms, np.concatenate(sources, out=self._sources))
        entries[self._diagonal[:rows]] = entries[self._diagonal[:rows]] * (1 + 1e-14) + 1e-12
        entries[self._diagonal[rows:]] -= _PROXIMAL
        self._factor.factorise()

    def solve(self, pull: np.ndarray, miss: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        on_x, on_y = pull[: self._linking], pull[self._linking :]
        right_side = miss - self._a_y @ (self._freedom * on_y)
        if self._linking:
            right_side = np.append(right_side, self._follow.T @ on_y - on_x)
        dp, dx = np.split(self._factor.solve(right_side), [self._rows])
        dy = self._freedom * (on_y + self._a_y.T @ dp)
        return (np.append(dx, dy - self._follow @ dx) if self._linking else dy), dp


@compiled
def _fill(entries: np.ndarray, places: np.ndarray, terms: tuple, sources: np.ndarray) -> None:
    """Write the sums of terms at the ascending `places`, and zeros between them."""
    starts, source, factors = terms
    done = 0
    for i, place in enumerate(places):
        total = 0.0
        for k in range(starts[i], starts[i + 1]):
            total += factors[k] * sources[source[k]]
        entries[done:place] = 0
        entries[place], done = total, place + 1
    entries[done:] = 0


def _row_pairs(left: sp.csr_array, right: sp.csr_array) -> tuple[np.ndarray, ...]:
    """The terms of `left' right`: the column in each, the row that they share, and the product."""
    on_left, on_right = np.diff(left.indptr).astype(np.int64), np.diff(right.indptr)
    count = on_left * on_right
    row = np.repeat(np.arange(len(count)), count)
    one, other = np.divmod(np.arange(len(row)) - np.repeat(np.cumsum(count) - count, count), on_right[row])
    one, other = one + left.indptr[row], other + right.indptr[row]
    return left.indices[one].astype(np.int64), right.indices[other], row, left.data[one] * right.data[other]


def _triangle(matrix: sp.csr_array) -> tuple[np.ndarray, ...]:
    """The terms of one triangle of `matrix' matrix`."""
    terms = _row_pairs(matrix, matrix)
    return tuple(part[terms[0] <= terms[1]] for part in terms)
