"""The iterations, with steepest-edge pricing and a ratio test that flips variables between their limits."""

import numpy as np

from dunkelflaute._solver.lp.compiled import in_place
from dunkelflaute._solver.lp.simplex.factor import Factors, Lines
from dunkelflaute._solver.lp.simplex.marks import bits_of, lowest, signed
from dunkelflaute._solver.lp.simplex.solves import collect, replace_column, solve, solve_transposed
from dunkelflaute._solver.lp.simplex.state import TOLERANCE, Room, Sparse, Variables

_LEAST_PIVOT, _LEAST_WEIGHT = 1e-7, 1e-4


@in_place
def iterate(
    columns: Lines, rows: Lines, variables: Variables, basis: np.ndarray, factors: Factors, room: Room
) -> tuple[bool, int]:
    """Pivot while these factors serve. It gives whether all limits are kept, and the number of pivots."""
    lower, upper, cost, reduced, value, move, weights = variables
    (x, marks, entries), edge, slopes = room.column, room.edge, room.slopes.x
    x.fill(0)
    slopes.fill(0)
    for place in range(len(basis)):
        _judge(place, basis[place], variables, room.misses)
    pivots = 0
    while True:
        place = _worst(room.misses)
        if place < 0:
            return True, pivots
        leaving = basis[place]
        limit = lower[leaving] if value[leaving] < lower[leaving] else upper[leaving]
        side = 1.0 if value[leaving] > limit else -1.0
        length, count = _find_slopes(rows, move, factors, room, place, side)
        solve(factors, edge.x, edge.marks)
        along_edge = edge.entries[: collect(edge.x, edge.marks, edge.entries)]

        touched = room.slopes.entries[:count]
        flips, entering = _ratio_test(touched, variables, room, abs(value[leaving] - limit))
        if entering < 0:
            edge.x.fill(0)
            return False, pivots
        pivot, step = slopes[entering] * side, reduced[entering] / slopes[entering]
        if step < 0:
            cost[entering] -= reduced[entering]
            step = 0.0
        for own in touched:
            reduced[own] -= step * slopes[own]
            slopes[own] = 0
        if flips:
            _flip(room.candidates[:flips], columns, variables, basis, factors, room)

        _add_column(columns, entering, 1.0, factors.place_of_row, room.column)
        solve(factors, x, marks)
        changed = entries[: collect(x, marks, entries)]
        if not abs(x[place] - pivot) <= 1e-7 * abs(pivot):  # The factors have lost their digits.
            edge.x.fill(0)
            return False, pivots
        has_room = replace_column(factors, place, x, changed)
        change, weight = (value[leaving] - limit) / pivot, length / pivot**2
        for at in changed:
            own, share, x[at] = basis[at], x[at], 0
            value[own] -= change * share
            weights[own] = max(
                weights[own] + share * (weight * share - 2 * edge.x[at] / pivot), _LEAST_WEIGHT
            )
            _judge(at, own, variables, room.misses)
        for at in along_edge:
            edge.x[at] = 0

        value[entering] += change
        basis[place], move[entering], weights[entering] = entering, 0, max(weight, _LEAST_WEIGHT)
        value[leaving], reduced[leaving], slopes[leaving] = limit, -side * step, 0
        move[leaving] = 0 if lower[leaving] == upper[leaving] else -side
        _judge(place, entering, variables, room.misses)
        pivots += 1
        if not has_room:
            return False, pivots


@in_place
def _judge(place: int, own: int, variables: Variables, misses: Sparse) -> None:
    miss = max(variables.lower[own] - variables.value[own], variables.value[own] - variables.upper[own])
    misses.x[place], misses.marks[place] = miss * miss / variables.weight[own], miss > TOLERANCE


@in_place
def _worst(misses: Sparse) -> int:
    worst, most = -1, -1.0
    for word in range(len(misses.marks) // 64):
        bits = bits_of(misses.marks, word)
        while bits:
            place = lowest(word, bits)
            bits &= bits - 1
            if misses.x[place] > most:
                worst, most = signed(place), misses.x[place]
    return worst


@in_place
def _find_slopes(
    rows: Lines, move: np.ndarray, factors: Factors, room: Room, place: int, side: float
) -> tuple[float, int]:
    """List the variables that move the one in this place, and leave its row of the inverse in `room.edge`.

    It gives that row's squared length, and the number of those variables. The slopes of others mean nothing.
    """
    (x, marks, entries), (slopes, is_touched, touched) = room.edge, room.slopes
    x[place], marks[place], length, count = 1, 1, 0.0, 0
    solve_transposed(factors, x, marks)
    for at in entries[: collect(x, marks, entries)]:
        row, factor, marks[at] = factors.row_of_place[at], side * x[at], 1
        length += factor * factor
        for entry in range(rows.start[row], rows.start[row + 1]):
            own = rows.at[entry]
            slopes[own] += rows.value[entry] * factor
            is_touched[own] = move[own]
    for word in range(len(is_touched) // 64):
        bits = bits_of(is_touched, word)
        while bits:
            own = lowest(word, bits)
            bits &= bits - 1
            touched[np.uint32(count)], is_touched[own] = own, 0
            count += 1
    return length, count


@in_place
def _ratio_test(touched: np.ndarray, variables: Variables, room: Room, miss: float) -> tuple[int, int]:
    """How many candidates flip to their other limit, and the one that enters, or -1. Those that flip are put first.

    They are taken by rising ratio, in groups that tie within the tolerance, until they cover the miss.
    """
    lower, upper, reduced, move = variables.lower, variables.upper, variables.reduced, variables.move
    candidates, slopes, ratios, reaches = room.candidates, room.slopes.x, room.ratios, room.reaches
    count, most = 0, np.inf
    for own in touched:
        size, slack = slopes[own] * move[own], reduced[own] * move[own]
        if (size > _LEAST_PIVOT) & (slack <= most * size):
            last = np.uint32(count)
            candidates[last], ratios[last], reaches[last] = own, slack / size, (slack + TOLERANCE) / size
            count += 1
            if size * (upper[own] - lower[own]) >= miss:  # It rules out all with a larger ratio.
                most = min(most, reaches[last])
    flips = 0
    while flips < count:
        end, covered, best, reach = flips, 0.0, flips, np.inf
        for at in range(flips, count):
            reach = min(reach, reaches[np.uint32(at)])
        for at in range(flips, count):
            if ratios[np.uint32(at)] <= reach:
                own = candidates[at]
                candidates[at], ratios[at], reaches[at] = candidates[end], ratios[end], reaches[end]
                candidates[end] = own
                covered += abs(slopes[own]) * (upper[own] - lower[own])
                if abs(slopes[own]) > abs(slopes[candidates[best]]):
                    best = end
                end += 1
        if end == flips:
            break
        if covered >= miss - TOLERANCE:
            return flips, signed(candidates[best])
        flips, miss = end, miss - covered
    return 0, -1


@in_place
def _flip(
    flipped: np.ndarray, columns: Lines, variables: Variables, basis: np.ndarray, factors: Factors, room: Room
) -> None:
    (x, marks, entries), value, move = room.column, variables.value, variables.move
    for own in flipped:
        limit = variables.upper[own] if move[own] > 0 else variables.lower[own]
        _add_column(columns, own, limit - value[own], factors.place_of_row, room.column)
        value[own], move[own] = limit, -move[own]
    solve(factors, x, marks)
    for at in entries[: collect(x, marks, entries)]:
        value[basis[at]] -= x[at]
        x[at] = 0
        _judge(at, basis[at], variables, room.misses)


@in_place
def _add_column(columns: Lines, own: int, times: float, place_of_row: np.ndarray, to: Sparse) -> None:
    for entry in range(columns.start[own], columns.start[own + 1]):
        to.x[place_of_row[columns.at[entry]]] += columns.value[entry] * times
        to.marks[place_of_row[columns.at[entry]]] = 1
