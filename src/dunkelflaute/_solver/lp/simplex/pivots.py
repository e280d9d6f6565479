"""The iterations, with Devex pricing and a ratio test that flips variables between their limits.

Each row has a variable of its own, which is minus its activity. Every variable has two finite limits, so any basis is
dual feasible once each variable outside it sits at the limit that its reduced cost favours. There is no first phase.
"""

from typing import NamedTuple

import numpy as np

from dunkelflaute._solver.lp.compiled import compiled, inlined
from dunkelflaute._solver.lp.linear import FAR
from dunkelflaute._solver.lp.simplex.factor import (
    Factors,
    Lines,
    collect,
    factorise,
    replace_column,
    solve,
    solve_transposed,
)
from dunkelflaute._solver.lp.simplex.marks import lowest, mark, unmark

TOLERANCE = 1e-7
_LEAST_PIVOT = 1e-7
_OPTIMAL, _STALE, _STUCK = range(3)


class Variables(NamedTuple):
    lower: np.ndarray
    upper: np.ndarray
    cost: np.ndarray
    """It is moved by about the tolerance, to break ties."""
    reduced: np.ndarray
    value: np.ndarray
    move: np.ndarray
    """1 at the lower limit and -1 at the upper one. 0 if the variable is basic or fixed."""


@compiled
def optimise(
    columns: Lines,
    rows: Lines,
    variables: Variables,
    basis: np.ndarray,
    factors: Factors,
    is_factorised: bool,
    noise: np.ndarray,
    prices: np.ndarray,
    most_pivots: int,
) -> int:
    """The number of pivots to the optimum, or -1 if it was not reached."""
    pivots, weights, is_first = 0, np.ones(len(variables.cost)), True
    while pivots <= most_pivots:
        if not (is_factorised or factorise(factors, columns, basis)):
            break
        _price(columns, variables, basis, factors, prices)
        if is_first:
            for own in range(len(noise)):
                variables.cost[own] += noise[own] * variables.move[own]
                variables.reduced[own] += noise[own] * variables.move[own]
        _balance(columns, variables, basis, factors)
        is_fresh, is_first = factors.change_count[0] == 0, False
        status, count = _iterate(columns, rows, variables, basis, factors, weights)
        pivots += count
        if status == _OPTIMAL and not count:
            return pivots
        if status != _OPTIMAL and is_fresh and not count:
            break
        is_factorised = status == _OPTIMAL
    return -1


@compiled
def _price(columns: Lines, variables: Variables, basis: np.ndarray, factors: Factors, prices: np.ndarray) -> None:
    """Find all reduced costs anew, and put each variable outside the basis at the limit that suits it."""
    lower, upper, cost, reduced, value, move = variables
    x, is_basic = np.empty(len(basis)), np.zeros(len(cost), np.bool_)
    for place in range(len(basis)):
        x[place], is_basic[basis[place]] = cost[basis[place]], True
    solve_transposed(factors, x, _all_marks(len(x)))
    for place in range(len(basis)):
        prices[factors.row_of_place[place]] = x[place]
    for own in range(len(cost)):
        if is_basic[own] or lower[own] == upper[own]:
            value[own], move[own] = 0 if is_basic[own] else lower[own], 0
            continue
        slope = cost[own]
        for entry in range(columns.start[own], columns.start[own + 1]):
            slope -= columns.value[entry] * prices[columns.at[entry]]
        if abs(slope) > 2 * TOLERANCE:
            is_low = slope > 0
        else:
            is_low = upper[own] >= FAR or (move[own] >= 0 and lower[own] > -FAR)
        reduced[own], value[own], move[own] = slope, lower[own] if is_low else upper[own], 1 if is_low else -1


@compiled
def _balance(columns: Lines, variables: Variables, basis: np.ndarray, factors: Factors) -> None:
    """Find the values of the basic variables, which are zero on entry."""
    x, value, place_of_row = np.zeros(len(basis)), variables.value, factors.place_of_row
    for own in range(len(value)):
        if value[own] != 0:
            for entry in range(columns.start[own], columns.start[own + 1]):
                x[place_of_row[columns.at[entry]]] -= columns.value[entry] * value[own]
    solve(factors, x, _all_marks(len(x)))
    for place in range(len(basis)):
        value[basis[place]] = x[place]


@compiled
def _all_marks(size: int) -> np.ndarray:
    marks = np.full(size // 64 + 1, -1, np.int64)
    marks[-1] = (1 << (size & 63)) - 1
    return marks


@compiled
def _iterate(
    columns: Lines, rows: Lines, variables: Variables, basis: np.ndarray, factors: Factors, weights: np.ndarray
) -> tuple[int, int]:
    """Pivot while these factors serve. It gives the reason for stopping, and the number of pivots."""
    lower, upper, cost, reduced, value, move = variables
    size, width = len(basis), len(cost)
    x, marks, entries = np.zeros(size), np.zeros(size // 64 + 1, np.int64), np.empty(size, np.uint32)
    slopes, touched = np.zeros(width), np.empty(len(rows.at) + 1, np.uint32)
    candidates, sizes, ratios = np.empty(width, np.uint32), np.empty(width), np.empty(width)
    merits, beyond = np.zeros(size), np.zeros(size // 64 + 1, np.int64)
    for place in range(size):
        _judge(place, basis[place], variables, weights, merits, beyond)

    pivots = 0
    while True:
        place = _leaving(merits, beyond)
        if place < 0:
            return _OPTIMAL, pivots
        leaving = basis[place]
        limit = lower[leaving] if value[leaving] < lower[leaving] else upper[leaving]
        side = 1.0 if value[leaving] > limit else -1.0

        # Its row of the tableau.
        x[place] = side
        mark(marks, place)
        solve_transposed(factors, x, marks)
        count = 0
        for at in collect(x, marks, entries):
            row, factor, x[at] = factors.row_of_place[at], x[at], 0
            for entry in range(rows.start[row], rows.start[row + 1]):
                own = rows.at[entry]
                touched[count] = own
                count += (move[own] != 0) & (slopes[own] == 0)
                slopes[own] += rows.value[entry] * factor * move[own]
        found = 0
        for at in range(count):
            own = touched[at]
            candidates[found], sizes[found] = own, slopes[own]
            found += slopes[own] > _LEAST_PIVOT
        flips, entering = _ratio_test(candidates[:found], sizes, ratios, variables, abs(value[leaving] - limit))
        if entering < 0:
            return _STUCK, pivots
        pivot = slopes[entering] * move[entering] * side
        step = reduced[entering] * move[entering] / slopes[entering]
        if step < 0:
            cost[entering] -= reduced[entering]
            step = 0.0
        for at in range(count):
            own = touched[at]
            reduced[own] -= step * slopes[own] * move[own]
            slopes[own] = 0

        if flips:
            for own in candidates[:flips]:
                change = (upper[own] - lower[own]) * move[own]
                value[own], move[own] = upper[own] if move[own] > 0 else lower[own], -move[own]
                _add_column(columns, own, change, factors.place_of_row, x, marks)
            solve(factors, x, marks)
            for at in collect(x, marks, entries):
                value[basis[at]] -= x[at]
                x[at] = 0
                _judge(at, basis[at], variables, weights, merits, beyond)

        _add_column(columns, entering, 1.0, factors.place_of_row, x, marks)
        solve(factors, x, marks)
        changed = collect(x, marks, entries)
        if abs(x[place] - pivot) > 1e-7 * abs(pivot):
            return _STALE, pivots
        change, weight = (value[leaving] - limit) / pivot, max(weights[leaving] / pivot**2, 1.0)
        has_room = replace_column(factors, place, x, changed)
        for at in changed:
            value[basis[at]] -= change * x[at]
            weights[basis[at]] = max(weights[basis[at]], weight * x[at] ** 2)
            x[at] = 0
            _judge(at, basis[at], variables, weights, merits, beyond)
        value[entering] += change
        basis[place], move[entering], weights[entering] = entering, 0, weight
        value[leaving], reduced[leaving] = limit, -side * step
        move[leaving] = 0 if lower[leaving] == upper[leaving] else -side
        _judge(place, entering, variables, weights, merits, beyond)
        pivots += 1
        if not has_room:
            return _STALE, pivots


@inlined
def _judge(
    place: int, own: int, variables: Variables, weights: np.ndarray, merits: np.ndarray, beyond: np.ndarray
) -> None:
    """Note whether a basic variable is beyond its limits, and how much its leaving promises."""
    miss = max(variables.lower[own] - variables.value[own], variables.value[own] - variables.upper[own])
    if miss > TOLERANCE:
        merits[place] = miss * miss / weights[own]
        mark(beyond, place)
    else:
        unmark(beyond, place)


@inlined
def _leaving(merits: np.ndarray, beyond: np.ndarray) -> int:
    best, most = -1, -1.0
    for word in range(len(beyond)):
        bits = beyond[word]
        while bits:
            place = lowest(word, bits)
            bits &= bits - 1
            if merits[place] > most:
                best, most = np.int64(place), merits[place]
    return best


@inlined
def _add_column(
    columns: Lines, own: int, times: float, place_of_row: np.ndarray, x: np.ndarray, marks: np.ndarray
) -> None:
    for entry in range(columns.start[own], columns.start[own + 1]):
        x[place_of_row[columns.at[entry]]] += columns.value[entry] * times
        mark(marks, place_of_row[columns.at[entry]])


@compiled
def _ratio_test(
    candidates: np.ndarray, sizes: np.ndarray, ratios: np.ndarray, variables: Variables, miss: float
) -> tuple[int, int]:
    """How many candidates flip to their other limit, and the one that enters, or -1. Those that flip are put first.

    They are taken by rising ratio, in groups that tie within the tolerance, until they cover the miss.
    """
    lower, upper, _, reduced, _, move = variables
    reach = np.inf
    for at in range(len(candidates)):
        ratios[at] = reduced[candidates[at]] * move[candidates[at]] / sizes[at]
        reach = min(reach, ratios[at] + TOLERANCE / sizes[at])
    flips = 0
    while flips < len(candidates):
        end, covered, further, best = flips, 0.0, np.inf, flips
        for at in range(flips, len(candidates)):
            if ratios[at] > reach:
                further = min(further, ratios[at] + TOLERANCE / sizes[at])
                continue
            candidates[at], candidates[end] = candidates[end], candidates[at]
            sizes[at], sizes[end] = sizes[end], sizes[at]
            ratios[at], ratios[end] = ratios[end], ratios[at]
            covered += sizes[end] * (upper[candidates[end]] - lower[candidates[end]])
            if sizes[end] > sizes[best]:
                best = end
            end += 1
        if end == flips:
            break
        if covered >= miss - TOLERANCE:
            return flips, np.int64(candidates[best])
        flips, miss, reach = end, miss - covered, further
    return 0, -1
