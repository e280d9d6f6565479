"""Where the interior-point method starts."""

import numpy as np

from dunkelflaute._solver.lp.linear import Guess
from dunkelflaute._solver.lp.newton import Point
from dunkelflaute._solver.lp.standard import Numbers, StandardForm, between, cut
from dunkelflaute._solver.lp.sweeps import MULTIPLIERS, SLACKS, Y
from dunkelflaute._solver.lp.vectors import aligned_zeros

_NO_LIMIT = 1e30
"""The slack to a limit that is missing."""
_GUESSED_GAP = 100
"""A start from a guess has this multiple of its cost as a gap. With a much smaller one, all steps are short."""
_DOUBT = 0.05
"""A guessed `x` goes this share of the way to its usual start, which takes it off its bounds."""


def start(form: StandardForm, numbers: Numbers, size: float) -> Point:
    """Values that are rather too large than too small, and slacks and multipliers with equal products.

    A variable that must grow by orders of magnitude, such as the level of a cavern, keeps all steps short.
    """
    x = numbers.x.copy()
    y = between(*_ranges(form, numbers, x))
    _meet_rows(form, numbers, x, y)
    prices = _start_maxima(form, numbers, x, y)
    gap = 3 * max(np.abs(numbers.cost_y * y).sum() + np.abs(numbers.cost_x * x).sum(), size)
    return _centred(form, numbers, prices, x, y, gap)


def start_near(form: StandardForm, numbers: Numbers, size: float, guess: Guess) -> Point:
    """Each `y` lies where the central path has it at the guessed prices: dear ones low, and cheap ones high."""
    (prices, x), gap = form.guessed(numbers, guess), _GUESSED_GAP * max(abs(guess.cost), size)
    x += _DOUBT * (numbers.x - x)
    least, most = cut(*_ranges(form, numbers, x))
    pull = (numbers.cost_y - form.a_y.T @ prices) * (most - least) * 2 * len(least) / gap
    pull = np.clip(pull, -1e7, 1e7)
    y = least + (most - least) * 2 / (pull + 2 + np.hypot(pull, 2))
    _meet_rows(form, numbers, x, y)
    _start_maxima(form, numbers, x, y)
    return _centred(form, numbers, prices, x, y, gap)


def _ranges(form: StandardForm, numbers: Numbers, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The limits of `y`, and how far from zero it may start."""
    lower, upper = form.limits_at(numbers, x)
    return lower, upper, np.where(np.isfinite(upper - lower) & (numbers.cost_y == 0), 1e5, 30)


def _centred(
    form: StandardForm, numbers: Numbers, prices: np.ndarray, x: np.ndarray, y: np.ndarray, gap: float
) -> Point:
    """With equal products of slacks and multipliers, which sum to the gap."""
    lower, upper = form.limits_at(numbers, x)
    inner = aligned_zeros(5 * len(y)).reshape(5, len(y))
    inner[Y], inner[SLACKS:MULTIPLIERS] = y, np.clip([y - lower, upper - y], 1e-12, _NO_LIMIT)
    inner[MULTIPLIERS:] = gap / max(2 * len(y), 1) / inner[SLACKS:MULTIPLIERS]
    return Point(inner, np.append(prices, x))


def _meet_rows(form: StandardForm, numbers: Numbers, x: np.ndarray, y: np.ndarray) -> None:
    """Put each variable that has neither a limit nor a cost where its rows miss least."""
    free = np.flatnonzero(form.is_unlimited & (numbers.cost_x == 0))
    unlimited = np.flatnonzero(np.isinf(numbers.lower) & np.isinf(numbers.upper) & (numbers.cost_y == 0))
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
