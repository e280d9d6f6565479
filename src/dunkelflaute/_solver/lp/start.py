"""Where the interior-point method starts."""

import numpy as np

from dunkelflaute._solver.lp.newton import Point
from dunkelflaute._solver.lp.standard import Numbers, StandardForm, between
from dunkelflaute._solver.lp.sweeps import MULTIPLIERS, SLACKS, Y
from dunkelflaute._solver.lp.vectors import aligned_zeros

_NO_LIMIT = 1e30
"""The slack to a limit that is missing."""


def start(form: StandardForm, numbers: Numbers, size: float) -> Point:
    """Values that are rather too large than too small, and slacks and multipliers with equal products.

    A variable that must grow by orders of magnitude, such as the level of a cavern, keeps all steps short. A point from
    the way to a like problem's optimum is no better a start.
    """
    x, (lower, upper) = numbers.x.copy(), form.limits_at(numbers, numbers.x)
    is_costless = numbers.cost_y == 0
    y = between(lower, upper, np.where(np.isfinite(upper - lower) & is_costless, 1e5, 30))
    _meet_rows(form, numbers, x, y, np.flatnonzero(np.isinf(lower) & np.isinf(upper) & is_costless))
    prices = _start_maxima(form, numbers, x, y)
    inner = aligned_zeros(5 * len(y)).reshape(5, len(y))
    inner[Y], inner[SLACKS:MULTIPLIERS] = y, np.clip([y - lower, upper - y], 1e-12, _NO_LIMIT)
    gap = 3 * max(np.abs(numbers.cost_y * y).sum() + np.abs(numbers.cost_x * x).sum(), size)
    inner[MULTIPLIERS:] = gap / max(2 * len(y), 1) / inner[SLACKS:MULTIPLIERS]
    return Point(inner, np.append(prices, x))


def _meet_rows(
    form: StandardForm, numbers: Numbers, x: np.ndarray, y: np.ndarray, unlimited: np.ndarray
) -> None:
    """Put each variable that has neither a limit nor a cost where its rows miss least."""
    free = np.flatnonzero(form.is_unlimited & (numbers.cost_x == 0))
    for values, columns, matrix in ((x, free, form.a_x), (y, unlimited, form.a_y)):
        if len(columns):
            entries, miss = matrix[:, columns], numbers.b - form.a_x @ x - form.a_y @ y
            values[columns] += entries.T @ miss / np.maximum(entries.power(2).sum(axis=0), 1e-12)


def _start_maxima(form: StandardForm, numbers: Numbers, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Put each variable that stands for a maximum above its terms, and return prices that share its cost."""
    prices = np.zeros(len(numbers.b))
    for column in np.flatnonzero(form.is_unlimited & (numbers.cost_x > 0)):
        rows = form.a_x[:, [column]].nonzero()[0]
        slacks = form.first_slack + np.flatnonzero(np.isin(form.ranged, rows))
        x[column] = y[slacks] = 0
        terms = -(form.a_x[rows] @ x + form.a_y[rows] @ y)
        x[column] = terms.max() + 1e-3 * np.abs(terms).max() + 1
        y[slacks], prices[rows] = x[column] - terms, numbers.cost_x[column] / len(rows)
    return prices
