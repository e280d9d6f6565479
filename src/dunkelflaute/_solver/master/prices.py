"""Repairing prices at which something without a limit would make a profit. This only tightens the lower bound.

A solver's prices are right only to its tolerance. If they differ by a hair at the two ends of an unlimited link, that
link earns without end, and the bound is worthless.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from dunkelflaute._solver.lp.linear import FAR, priced_sides
from dunkelflaute._solver.model.program import Investment, TimedProgram

_MOST_STEPS = 40
_DAMPING = 1e-11
_ROUNDING = 1e-15


def repaired(program: TimedProgram, investment: Investment, weight: float, prices: np.ndarray) -> np.ndarray:
    """Prices near these at which no variable gains by moving towards a limit that it lacks.

    This is Newton's method for the least squares of linear inequalities (Han, 1980). It moves the prices of equations.
    """
    endless = _endless(program, investment)
    row_lower = np.where(program.coupling.maximum(0) @ endless > 0, -np.inf, program.row_lower)
    row_upper = np.where(program.coupling.minimum(0) @ endless < 0, np.inf, program.row_upper)
    prices, _ = priced_sides(
        prices, *(np.where(np.abs(side) < FAR, side, np.inf) for side in (row_lower, row_upper))
    )
    can_fall = (program.lower.constant <= -FAR) | (program.lower.per_capacity @ endless < 0)
    can_rise = (program.upper.constant >= FAR) | (program.upper.per_capacity @ endless > 0)
    unlimited = np.flatnonzero(can_fall | can_rise)
    if not len(unlimited):
        return prices
    can_fall, can_rise, cost = can_fall[unlimited], can_rise[unlimited], weight * program.cost[unlimited]
    columns = sp.csc_array(program.matrix[:, unlimited])
    is_equation = (program.row_lower == program.row_upper) & (program.row_step >= 0)
    in_equations = sp.csc_array(sp.diags_array(1.0 * is_equation) @ columns)
    for _ in range(_MOST_STEPS):
        reduced = cost - columns.T @ prices
        is_zero = np.abs(reduced) <= _ROUNDING * (0.1 + np.abs(cost) + abs(columns).T @ np.abs(prices))
        gains = np.where(reduced < 0, can_rise, can_fall) & ~is_zero
        if not gains.any():
            break
        tight = np.flatnonzero(gains | is_zero)
        part = in_equations[:, tight]
        normal = sp.csc_array(part.T @ part)
        normal += sp.diags_array(_DAMPING * normal.diagonal() + 1e-30, format="csc")
        prices = prices + part @ splu(normal).solve(reduced[tight])
    return prices


def _endless(program: TimedProgram, investment: Investment) -> np.ndarray:
    """1 for each capacity that costs nothing, has no limit, and of which more can do no harm."""
    harm = (
        program.lower.per_capacity.maximum(0).sum(axis=0)
        - program.upper.per_capacity.minimum(0).sum(axis=0)
        + program.coupling.maximum(0).T @ np.isfinite(program.row_upper)
        - program.coupling.minimum(0).T @ np.isfinite(program.row_lower)
        + abs(investment.matrix).sum(axis=0)
    )
    return 1.0 * ((investment.cost == 0) & (investment.upper >= FAR) & (harm == 0))
