"""What the iterations work on.

Each row has a variable of its own, which is minus its activity. Every variable has two finite limits, so any basis is
dual feasible once each variable outside it sits at the limit that its reduced cost favours. There is no first phase.
"""

from typing import NamedTuple

import numpy as np

from dunkelflaute._solver.lp.simplex.marks import no_marks

TOLERANCE = 1e-7


class Variables(NamedTuple):
    lower: np.ndarray
    upper: np.ndarray
    cost: np.ndarray
    """It is moved by less than the tolerance, to break ties."""
    reduced: np.ndarray
    value: np.ndarray
    move: np.ndarray
    """1 at the lower limit and -1 at the upper one. 0 if the variable is basic or fixed."""
    weight: np.ndarray
    """Of a basic variable: the squared length of its row of the basis's inverse."""


class Sparse(NamedTuple):
    """A long vector with few entries. It is zero between its uses."""

    x: np.ndarray
    marks: np.ndarray
    entries: np.ndarray
    """Room to list their places."""

    @classmethod
    def zeros(cls, size: int) -> "Sparse":
        return cls(np.zeros(size), no_marks(size), np.zeros(size, np.uint32))


class Room(NamedTuple):
    """Arrays that the iterations need, so that they make none."""

    column: Sparse
    edge: Sparse
    misses: Sparse
    """These three go by place. The last marks the variables that are beyond their limits, and ranks them."""
    slopes: Sparse
    """By variable: how fast its rise brings the leaving variable back."""
    candidates: np.ndarray
    ratios: np.ndarray
    reaches: np.ndarray

    @classmethod
    def of(cls, size: int, width: int) -> "Room":
        column, edge, misses, slopes = map(Sparse.zeros, (size, size, size, width))
        return cls(column, edge, misses, slopes, np.zeros(width, np.uint32), np.zeros(width), np.zeros(width))
