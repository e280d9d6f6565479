"""Solving with the factors of a basis, for vectors with few entries. Each change of the basis adds one factor."""

import numpy as np

from dunkelflaute._solver.lp.compiled import in_place, inlined
from dunkelflaute._solver.lp.simplex.factor import MOST_CHANGES, TINY, Factors, Lines
from dunkelflaute._solver.lp.simplex.marks import bit, bits_of, highest, lowest


@in_place
def solve(factors: Factors, x: np.ndarray, marks: np.ndarray) -> None:
    """From a column, by the places of its rows, to the basic variables that add up to it."""
    _forwards(factors.lower, None, x, marks)
    _backwards(factors.upper, factors.inverse_pivots, x, marks)
    changes = factors.changes
    for change in range(factors.change_count[0]):
        first = changes.start[change]
        if abs(x[changes.at[first]]) > TINY:
            x[changes.at[first]] = value = x[changes.at[first]] * changes.value[first]
            for entry in range(np.uint32(first + 1), changes.start[change + 1]):
                x[changes.at[entry]] -= changes.value[entry] * value
                marks[changes.at[entry]] = 1


@in_place
def solve_transposed(factors: Factors, x: np.ndarray, marks: np.ndarray) -> None:
    """From costs of the basic variables to the prices of the rows."""
    changes, sums = factors.changes, factors.sums
    sums.fill(0)
    for word in range(len(marks) // 64):
        bits = bits_of(marks, word)
        while bits:
            _add_to_sums(factors, lowest(word, bits), x[lowest(word, bits)])
            bits &= bits - 1
    for change in range(factors.change_count[0] - 1, -1, -1):
        place = changes.at[changes.start[change]]
        if sums[change] != 0 or x[place] != 0:
            value = (x[place] - sums[change]) * changes.value[changes.start[change]]
            _add_to_sums(factors, place, value - x[place])
            x[place], marks[place] = value, 1
    _forwards(factors.upper_rows, factors.inverse_pivots, x, marks)
    _backwards(factors.lower_rows, None, x, marks)


@inlined
def _add_to_sums(factors: Factors, place: int, value: float) -> None:
    entry = factors.last_in_place[place]
    while entry:
        factors.sums[factors.change_of[entry]] += factors.changes.value[entry] * value
        entry = factors.earlier_in_place[entry]


@in_place
def replace_column(factors: Factors, place: int, x: np.ndarray, entries: np.ndarray) -> bool:
    """Put the column whose solution is `x` in this place. False if there is no room for another after it."""
    changes, count = factors.changes, factors.change_count[0]
    end = changes.start[count] + 1
    changes.at[end - 1], changes.value[end - 1] = place, 1 / x[place]
    for at in entries:
        if at != place:
            own = np.uint32(end)
            changes.at[own], changes.value[own], factors.change_of[own] = at, x[at], count
            factors.earlier_in_place[own], factors.last_in_place[at] = factors.last_in_place[at], own
            end += 1
    changes.start[count + 1], factors.change_count[0] = end, count + 1
    return count + 1 < MOST_CHANGES and end + len(x) <= len(changes.at)


@in_place
def collect(x: np.ndarray, marks: np.ndarray, entries: np.ndarray) -> int:
    """List the places of the entries of `x`, clear their marks, and count them."""
    count = 0
    for word in range(len(marks) // 64):
        bits = bits_of(marks, word)
        while bits:
            place = lowest(word, bits)
            bits &= bits - 1
            marks[place] = 0
            if abs(x[place]) > TINY:
                entries[np.uint32(count)] = place
                count += 1
            else:
                x[place] = 0
    return count


@in_place
def _forwards(triangle: Lines, scales: np.ndarray | None, x: np.ndarray, marks: np.ndarray) -> None:
    for word in range(len(marks) // 64):
        bits = bits_of(marks, word)
        while bits:
            place = lowest(word, bits)
            bits = bits & (bits - 1) | _eliminate(triangle, scales, word, place, x, marks)


@in_place
def _backwards(triangle: Lines, scales: np.ndarray | None, x: np.ndarray, marks: np.ndarray) -> None:
    for word in range(len(marks) // 64 - 1, -1, -1):
        bits = bits_of(marks, word)
        while bits:
            place = highest(word, bits)
            bits = bits ^ bit(word, place) | _eliminate(triangle, scales, word, place, x, marks)


@in_place
def _eliminate(
    triangle: Lines, scales: np.ndarray | None, word: int, place: int, x: np.ndarray, marks: np.ndarray
) -> int:
    """Settle one place. It gives the bits of the places in the same word that this changes."""
    value, bits = x[place], 0
    if scales is not None:
        x[place] = value = value * scales[place]
    if abs(value) > TINY:
        for entry in range(triangle.start[place], triangle.start[place + 1]):
            at = triangle.at[entry]
            x[at] -= triangle.value[entry] * value
            marks[at] = 1
            bits |= bit(word, at)
    return bits
