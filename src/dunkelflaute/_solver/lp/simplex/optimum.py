"""From any basis to an optimal one."""

import numpy as np

from dunkelflaute._solver.lp.compiled import compiled
from dunkelflaute._solver.lp.linear import FAR
from dunkelflaute._solver.lp.simplex.factor import Factors, Lines, factorise
from dunkelflaute._solver.lp.simplex.pivots import iterate
from dunkelflaute._solver.lp.simplex.solves import solve, solve_transposed
from dunkelflaute._solver.lp.simplex.state import TOLERANCE, Room, Variables

_PIVOTS_PER_ROW = 10


@compiled
def optimise(
    columns: Lines,
    rows: Lines,
    variables: Variables,
    basis: np.ndarray,
    factors: Factors,
    is_factorised: bool,
    room: Room,
    noise: np.ndarray,
    prices: np.ndarray,
) -> bool:
    """False if it gives up. Values and prices are worked out anew at the start, and to confirm the end."""
    pivots, is_first = 0, True
    while pivots <= _PIVOTS_PER_ROW * (len(basis) + 100):
        if not (is_factorised or factorise(factors, columns, basis)):
            break
        is_fresh, is_anew = factors.change_count[0] == 0, is_first or is_factorised
        if is_anew:
            _price(columns, variables, basis, factors, prices)
            _balance(columns, variables, basis, factors)
        if is_first:
            for own in range(len(noise)):
                variables.cost[own] += noise[own] * variables.move[own]
                variables.reduced[own] += noise[own] * variables.move[own]
        is_within, count = iterate(columns, rows, variables, basis, factors, room)
        if not count and (is_anew if is_within else is_fresh):
            return is_within
        pivots, is_first, is_factorised = pivots + count, False, is_within
    return False


@compiled
def _price(
    columns: Lines, variables: Variables, basis: np.ndarray, factors: Factors, prices: np.ndarray
) -> None:
    """Find the reduced costs, and put each variable outside the basis at the limit that suits it."""
    lower, upper, cost, reduced, value, move, _ = variables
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
        stays_low = upper[own] >= FAR or (move[own] >= 0 and lower[own] > -FAR)
        is_low = slope > 0 if abs(slope) > 2 * TOLERANCE else stays_low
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
    marks = np.zeros(size + 64, np.uint8)
    marks[:size] = 1
    return marks
