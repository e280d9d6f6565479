"""Linear and mixed-integer programs, and the check that a claimed optimum is one."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import scipy.sparse as sp

FEASIBILITY = 2e-6
"""The most by which an answer may miss a row."""
_DUAL_FEASIBILITY = 1e-6
_LOOSENESS, _EASE = 0.4, 2.0
FAR = 1e7
"""A limit beyond this stands for none. Programs are scaled so that usual values are near 1."""


@dataclass(frozen=True)
class Guess:
    """A rough idea of an optimum, near which an interior point starts."""

    cost: float
    prices: np.ndarray
    """(rows,)."""
    first_values: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """Of the first variables, which must be linking ones."""


@dataclass(frozen=True)
class LinearProblem:
    """Minimise `cost @ v` with `row_lower <= matrix @ v <= row_upper` and `lower <= v <= upper`."""

    cost: np.ndarray
    matrix: sp.sparray
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray | None = None
    is_limit: np.ndarray | None = None
    """The rows that bound one variable by linking ones. If given, the structured interior-point method applies."""
    is_linking: np.ndarray | bool = False
    """The few variables that enter many rows."""
    piece: np.ndarray | None = None
    """For each row, its piece of a chain in which most pieces have one pattern. That is then analysed only once."""
    size: float = 1.0
    """A tolerance is relative to the objective, or to this if it is greater."""
    useful_below: float = math.inf
    """A dearer answer serves only to show where the cost arises, so it may be loose by a share of the excess."""
    enough: float = -math.inf
    """Any answer below this will do, so it may be loose by a multiple of what it has to spare."""
    guess: Guess | None = None

    def allowance(self, objective: float, tolerance: float) -> float:
        """How far an answer with this objective may lie above its bound."""
        return max(
            2 * tolerance * max(abs(objective), self.size),
            _LOOSENESS * (objective - self.useful_below),
            _EASE * (self.enough - objective),
        )


@dataclass(frozen=True)
class Solution:
    objective: float
    bound: float
    """No solution is cheaper: the objective less what the solver's tolerance leaves open."""
    values: np.ndarray
    prices: np.ndarray
    """Change of the objective for each unit by which a row's bounds rise."""


def certified(
    problem: LinearProblem, values: np.ndarray, prices: np.ndarray, tolerance: float
) -> Solution | None:
    """The solution, if the values are feasible and the prices prove them optimal within the tolerance.

    Its bound ignores slopes within a solver's tolerance. It only ends an iteration, and enters no result.
    """
    values = np.clip(values, problem.lower, problem.upper)
    activity = problem.matrix @ values
    if (
        not np.maximum(problem.row_lower - activity, activity - problem.row_upper).max(initial=0)
        <= FEASIBILITY
    ):
        return None
    prices, sides = priced_sides(prices, problem.row_lower, problem.row_upper)
    reduced = problem.cost - problem.matrix.T @ prices
    bound = prices @ sides + _least(reduced, problem, values)
    objective = float(problem.cost @ values)
    if not objective - bound <= problem.allowance(objective, tolerance):
        return None
    return Solution(objective, min(float(bound), objective), values, prices)


def beyond(lower: np.ndarray, values: np.ndarray, upper: np.ndarray) -> float:
    """The most by which values miss their limits. Large ones may lie further beyond them."""
    return (np.maximum(lower - values, values - upper) / (1 + 1e-2 * np.abs(values))).max(initial=0)


def priced_sides(prices: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The prices, without those that point to a side which a row lacks, and the side that each points to."""
    sides = np.where(prices > 0, lower, upper)
    exists = np.isfinite(sides)
    return np.where(exists, prices, 0.0), np.where(exists, sides, 0.0)


def _least(slope: np.ndarray, problem: LinearProblem, near: np.ndarray) -> float:
    """The minimum of `slope @ v` between the limits. A slight slope towards a missing one is charged near `near`."""
    ends = np.where(slope > 0, problem.lower, problem.upper)
    is_slight = (np.abs(ends) > FAR) & (
        np.abs(slope) <= _DUAL_FEASIBILITY * np.abs(problem.cost).max(initial=1)
    )
    return float(slope @ np.where(is_slight, -2 * np.sign(slope) * (1 + np.abs(near)), ends))


def without_far_limits(problem: LinearProblem) -> LinearProblem:
    """An interior point keeps its distance from every limit, and loses its digits if one is far away."""

    def opened(limit: np.ndarray, sign: int) -> np.ndarray:
        return np.where(sign * limit > FAR, sign * np.inf, limit)

    is_range = problem.row_lower < problem.row_upper
    return replace(
        problem,
        lower=np.where(problem.lower < problem.upper, opened(problem.lower, -1), problem.lower),
        upper=np.where(problem.lower < problem.upper, opened(problem.upper, 1), problem.upper),
        row_lower=np.where(is_range, opened(problem.row_lower, -1), problem.row_lower),
        row_upper=np.where(is_range, opened(problem.row_upper, 1), problem.row_upper),
    )
