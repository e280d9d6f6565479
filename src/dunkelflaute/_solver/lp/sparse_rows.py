"""The rows of a sparse matrix in compiled loops. Unsigned indices need no test for counting from the end."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.lp.compiled import inlined
from dunkelflaute._solver.lp.vectors import pointer


def unsigned(matrix: sp.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data


@inlined
def span(first: int, end: int) -> range:
    return range(np.uint32(first), np.uint32(end))


@inlined
def opened(matrix: tuple) -> tuple:
    """As pointers, for `row_times`. Arrays would be counted in and out at each call."""
    return pointer(matrix[0]), pointer(matrix[1]), pointer(matrix[2])


@inlined
def row_times(matrix: tuple, row: int, vector: Any) -> float:
    total = 0.0
    for k in range(matrix[0][row], matrix[0][row + 1]):
        total += matrix[2][k] * vector[matrix[1][k]]
    return total
