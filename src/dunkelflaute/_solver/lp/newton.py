"""The Newton system of the interior-point method, with all but the linking variables eliminated by formula."""

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.lp.cholesky import SignedCholesky
from dunkelflaute._solver.lp.compiled import compiled
from dunkelflaute._solver.lp.sparse_rows import opened, row_times, span, unsigned
from dunkelflaute._solver.lp.team import Team
from dunkelflaute._solver.lp.vectors import pointer

_PROXIMAL = 1e-9


class NewtonSystem:
    """Solves `C' W C dv - A' dp = pull` and `A dv = miss`.

    The first `linking` variables enter many rows. A row of `C` holds at most one other variable, so their block
    is diagonal, and what remains is a quasi-definite system in the prices and the linking variables.
    """

    def __init__(self, equations: sp.csr_array, inequalities: sp.csr_array, linking: int, team: Team) -> None:
        self._linking, self._team, rows = linking, team, equations.shape[0]
        a_x, a_y = equations[:, :linking].tocoo(), equations[:, linking:]
        c_x, c_y = inequalities[:, :linking], inequalities[:, linking:]
        self._c_y_squared = unsigned(sp.csr_array(c_y.multiply(c_y).T))

        # `cross` is the block of `C' W C` between the other variables and those. Its entries are linear in the weights.
        on_y, on_x, limit, value = _row_pairs(c_y, c_x)
        cells, cell = np.unique(on_y * linking + on_x, return_inverse=True)
        self._cross = unsigned(sp.csr_array((value, (cell, limit)), shape=(len(cells), c_y.shape[0])))
        cell_row, cell_column = np.divmod(cells, max(linking, 1))
        by_cell = sp.csr_array(
            (np.ones(len(cells)), (cell_row, np.arange(len(cells)))), shape=(c_y.shape[1], len(cells))
        )
        one_cell, other_cell, pair_row, _ = _triangle(by_cell)
        pair_starts = np.searchsorted(pair_row, np.arange(c_y.shape[1] + 1))
        self._pairs = tuple(part.astype(np.uint32) for part in (pair_starts, one_cell, other_cell))

        # Each term of the matrix: its row and column, the entry of `factorise`'s `sources`, and its factor.
        by_variable = sp.csr_array(a_y.T)
        edge_row, edge_cell, _, edge_value = _row_pairs(by_variable, by_cell)
        one, other, limit, value = _triangle(c_x)
        limits, limit = np.unique(limit, return_inverse=True)
        pairs, diagonal = np.arange(len(one_cell)), np.arange(rows + linking)
        terms = [
            _triangle(by_variable),
            (edge_row, rows + cell_column[edge_cell], edge_cell, -edge_value),
            (rows + cell_column[one_cell], rows + cell_column[other_cell], pairs, np.ones(len(pairs))),
            (rows + one, rows + other, limit, -value),
            (a_x.row, rows + a_x.col, 0 * a_x.row, a_x.data),
            (diagonal, diagonal, 0 * diagonal, np.where(diagonal < rows, 1e-12, -_PROXIMAL)),
        ]
        firsts = np.cumsum([0, c_y.shape[1], len(cells), len(pairs), len(limits), 0])
        row, column, source, value = (np.concatenate(parts) for parts in zip(*terms, strict=True))
        source = source + np.repeat(firsts, [len(term[0]) for term in terms])
        self._sources, self._limits = np.ones(firsts[-1] + 1), limits
        self._freedom, follow, self._products, self._limit_weights, _ = np.split(self._sources, firsts[1:-1])
        self._follow = by_cell.indptr.astype(np.uint32), cell_column.astype(np.uint32), follow
        self._by_row, self._by_variable = unsigned(a_y), unsigned(by_variable)
        self._right_side = np.empty(rows + linking)

        entries, unbounded = np.diff(a_y.indptr), abs(c_x).sum(axis=0) == 0
        is_last = np.concatenate([(entries > 10 * np.sqrt(rows)) | (entries == 0), unbounded])
        self._factor = SignedCholesky((row, column, source, value), diagonal >= rows, is_last, team)

    def factorise(self, weights: np.ndarray) -> None:
        given = self._c_y_squared, self._cross, self._pairs, weights
        self._team.share(len(self._freedom), _eliminate, *given, self._freedom, self._follow, self._products)
        self._limit_weights[:] = weights[self._limits]
        self._factor.factorise(self._sources)

    def solve(self, pull: np.ndarray, miss: np.ndarray, dv: np.ndarray) -> np.ndarray:
        """Write `dv`, and return `dp`."""
        team, linking, rows, side = self._team, self._linking, len(miss), self._right_side
        on_y, freedom = pull[linking:], self._freedom
        team.share(rows, _reduced_miss, self._by_row, freedom, on_y, miss, side)
        if linking:
            side[rows:] = (
                sum(team.share(len(on_y), _linked_pull, self._follow, on_y, linking)) - pull[:linking]
            )
        dp, dv[:linking] = np.split(self._factor.solve(side), [rows])
        team.share(
            len(on_y), _substitute, self._by_variable, self._follow, freedom, on_y, dp, dv, dv[linking:]
        )
        return dp


@compiled
def _eliminate(
    first: int,
    end: int,
    squares: tuple,
    cross: tuple,
    pairs: tuple,
    weights: np.ndarray,
    freedom: np.ndarray,
    follow: tuple,
    products: np.ndarray,
) -> None:
    """For each variable: its inverse weight, how it follows the linking ones, and what that adds between them."""
    (cell_starts, _, follows), (pair_starts, one, other) = follow, pairs
    squares, cross, given = opened(squares), opened(cross), pointer(weights)
    for j in span(first, end):
        weight = row_times(squares, j, given) + _PROXIMAL
        freedom[j] = 1 / weight
        for cell in range(cell_starts[j], cell_starts[j + 1]):
            follows[cell] = row_times(cross, cell, given) / weight
        for pair in range(pair_starts[j], pair_starts[j + 1]):
            products[pair] = weight * follows[one[pair]] * follows[other[pair]]


@compiled
def _reduced_miss(
    first: int,
    end: int,
    matrix: tuple,
    freedom: np.ndarray,
    pull: np.ndarray,
    miss: np.ndarray,
    side: np.ndarray,
) -> None:
    starts, columns, values = matrix
    for i in span(first, end):
        total = miss[i]
        for k in range(starts[i], starts[i + 1]):
            total -= values[k] * freedom[columns[k]] * pull[columns[k]]
        side[i] = total


@compiled
def _linked_pull(first: int, end: int, follow: tuple, pull: np.ndarray, linking: int) -> np.ndarray:
    (starts, columns, values), linked = follow, np.zeros(linking)
    for j in span(first, end):
        for k in range(starts[j], starts[j + 1]):
            linked[columns[k]] += values[k] * pull[j]
    return linked


@compiled
def _substitute(
    first: int,
    end: int,
    by_variable: tuple,
    follow: tuple,
    freedom: np.ndarray,
    pull: np.ndarray,
    dp: np.ndarray,
    dx: np.ndarray,
    dy: np.ndarray,
) -> None:
    by_variable, follow, prices, linked = opened(by_variable), opened(follow), pointer(dp), pointer(dx)
    for j in span(first, end):
        dy[j] = freedom[j] * (pull[j] + row_times(by_variable, j, prices)) - row_times(follow, j, linked)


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
