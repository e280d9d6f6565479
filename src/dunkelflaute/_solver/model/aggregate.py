"""Shrinking a program by summing rows over time and merging the columns that become alike.

Every solution of the original gives one of the sum at the same cost, so the sum is a relaxation whatever the
clusters are. With one step in each cluster it is exact.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.sparse as sp

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.compiled import compiled, inlined
from dunkelflaute._solver.model.program import Program, TimedProgram


@dataclass(frozen=True)
class Aggregate:
    """A shrunk program. Its rows are `row_sum @ rows`, and its variables `column_sum @ variables`."""

    program: Program
    row_sum: sp.csr_array
    column_sum: sp.csr_array
    piece: np.ndarray | None
    """For each row, as from `pieces`, if no steps were merged."""


def unmerged(merge: sp.csr_array, merged: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Variables within their limits that `merge` sums to the merged ones.

    Each starts nearest zero, which keeps the digits if limits are huge, and all go the same share of their way from
    there. If some have no limit, those take all.
    """
    member, start = sp.csc_array(merge).indices, np.clip(0, lower, upper)
    left = merged - merge @ start
    room = np.where(left[member] > 0, upper - start, start - lower)
    is_unlimited = np.isinf(room)
    room = np.where((merge @ is_unlimited > 0)[member], is_unlimited, room)
    total = merge @ room
    share = np.divide(left, total, out=np.zeros(len(left)), where=total > 0)
    return np.clip(start + share[member] * room, lower, upper)


def sum_rows(program: TimedProgram, cluster_of_step: np.ndarray) -> tuple[sp.csr_array, sp.csc_array]:
    """The matrix that sums the rows of each kind over each cluster of steps, and its product with the program's."""
    count = len(program.row_kind)
    key = cluster_of_step[program.row_step] * (program.row_kind.max(initial=0) + 1) + program.row_kind
    target, keys = pd.factorize(np.where(program.row_kind < 0, -1 - np.arange(count), key))
    row_sum = sp.csr_array((program.row_weight, (target, np.arange(count))), shape=(len(keys), count))
    summed = sp.csc_array(row_sum @ program.matrix)
    summed.data[np.abs(summed.data) < 1e-12] = 0
    summed.eliminate_zeros()
    summed.sort_indices()
    return row_sum, summed


def summed_prices(row_sum: sp.csr_array, prices: np.ndarray) -> np.ndarray:
    """The prices of summed rows that come nearest to these prices of the rows."""
    return row_sum @ prices / row_sum.power(2).sum(axis=1)


def aggregate(program: TimedProgram, cluster_of_step: np.ndarray) -> Aggregate:
    """Average the rows of each kind over each cluster of steps."""
    row_sum, summed = sum_rows(program, cluster_of_step)
    column_sum, kept, size = alike_columns(summed, program.cost)

    # Means rather than sums keep the numbers of large clusters the size of a single step's.
    row_mean = 1 / np.diff(row_sum.indptr)
    members = np.diff(column_sum.indptr).astype(float)
    steps = np.bincount(
        cluster_of_step[np.flatnonzero(np.bincount(program.column_step))], minlength=cluster_of_step.max() + 1
    )
    spread = np.minimum(members, steps[cluster_of_step[program.column_step[kept]]])
    column_sum.data /= np.repeat(size * spread, np.diff(column_sum.indptr))
    row_sum.data *= np.repeat(row_mean, np.diff(row_sum.indptr))
    matrix = summed[:, kept]
    matrix.data *= row_mean[matrix.indices] * np.repeat(spread, np.diff(matrix.indptr))
    # The levels inside a cluster enter no row. Merged into one variable, they would tie all stores' sizes together.
    matters = (np.diff(matrix.indptr) > 0) | (program.cost[kept] != 0)
    limits = sp.diags_array(1.0 * matters, format="csr") @ column_sum
    limits.eliminate_zeros()
    shrunk = Program(
        cost=program.cost[kept] * spread,
        matrix=sp.csr_array(matrix),
        coupling=row_sum @ program.coupling,
        row_lower=row_sum @ program.row_lower,
        row_upper=row_sum @ program.row_upper,
        lower=program.lower.mapped(limits),
        upper=program.upper.mapped(limits),
    )
    has_every_step = row_sum.shape[0] == len(program.row_step)
    return Aggregate(shrunk, row_sum, column_sum, pieces(program) if has_every_step else None)


def pieces(program: TimedProgram) -> np.ndarray | None:
    """Each row's run of steps, if the program is long. The rows of no step join the last run."""
    run = program.row_step // tuning.STEPS_OF_A_PIECE
    if np.count_nonzero(np.bincount(run[run >= 0])) < 5:
        return None
    return np.where(run < 0, run.max(), run)


def alike_columns(matrix: sp.csc_array, cost: np.ndarray) -> tuple[sp.csr_array, np.ndarray, np.ndarray]:
    """Find the columns that are positive multiples of one another, cost included.

    Returns the matrix that sums them by size, and the position and size of one column from each class.
    """
    count = matrix.shape[1]
    entries = np.diff(matrix.indptr)
    size = np.ones(count)
    size[entries > 0] = np.abs(matrix.data[matrix.indptr[:-1][entries > 0]])
    target, classes = pd.factorize(_signatures(matrix.indptr, matrix.indices, matrix.data, cost, size))
    kept = np.empty(len(classes), int)
    kept[target[::-1]] = np.arange(count)[::-1]
    return sp.csr_array((size, (target, np.arange(count))), shape=(len(classes), count)), kept, size[kept]


@compiled
def _signatures(
    starts: np.ndarray, rows: np.ndarray, values: np.ndarray, cost: np.ndarray, size: np.ndarray
) -> np.ndarray:
    """A hash of each column, divided by its size."""
    signatures = np.empty(len(cost), np.uint64)
    for column in range(len(cost)):
        signature = _mixed(_digits(cost[column] / size[column]))
        for k in range(starts[column], starts[column + 1]):
            signature += _mixed(_mixed(np.uint64(rows[k] + 1)) ^ _digits(values[k] / size[column]))
        signatures[column] = signature
    return signatures


@inlined
def _digits(value: float) -> np.uint64:
    """The bits of a number, rounded to about twelve digits."""
    return (np.float64(value + 0.0).view(np.uint64) + np.uint64(1 << 11)) >> np.uint64(12)


@inlined
def _mixed(bits: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64 (Steele, Lea and Flood, 2014)."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
