"""The LU factors of a basis. They number both rows and basic variables by the place of their pivot."""

from typing import NamedTuple

import numpy as np

from dunkelflaute._solver.lp.compiled import compiled, in_place
from dunkelflaute._solver.lp.simplex.marks import bits_of, lowest, signed

MOST_CHANGES = 150
"""Of the basis, before it is factorised again."""
TINY, _SINGULAR = 1e-13, 1e-9
_THRESHOLD = 0.1
"""A pivot is at least this share of the largest entry that could be one."""


class Lines(NamedTuple):
    """The columns of a sparse matrix, or its rows."""

    start: np.ndarray
    at: np.ndarray
    value: np.ndarray

    @classmethod
    def with_room(cls, lines: int, entries: int) -> "Lines":
        return cls(np.zeros(lines + 1, np.uint32), np.zeros(entries, np.uint32), np.zeros(entries))


class Factors(NamedTuple):
    place_of_row: np.ndarray
    row_of_place: np.ndarray
    inverse_pivots: np.ndarray
    lower: Lines
    upper: Lines
    lower_rows: Lines
    upper_rows: Lines
    changes: Lines
    """A column for each. Its first entry is the place that changed, with the inverse of its pivot."""
    change_count: np.ndarray
    last_in_place: np.ndarray
    earlier_in_place: np.ndarray
    change_of: np.ndarray
    """These chain the other entries of the changes by place. Zero ends a chain."""
    sums: np.ndarray
    """Room for a number for each change."""

    @classmethod
    def with_room(cls, rows: int, entries: int) -> "Factors":
        def triangle() -> Lines:
            return Lines.with_room(rows, entries + rows)

        def places(count: int = rows) -> np.ndarray:
            return np.zeros(count, np.uint32)

        return cls(
            *(places(), places(), np.zeros(rows), triangle(), triangle(), triangle(), triangle()),
            *(Lines.with_room(MOST_CHANGES, entries + rows), np.zeros(1, np.int64)),
            *(places(), places(entries + rows), places(entries + rows), np.zeros(MOST_CHANGES)),
        )


@compiled
def factorise(factors: Factors, columns: Lines, basis: np.ndarray) -> bool:
    """Also put the basis in the order of the places. False if it is singular, or its factors have no room."""
    size, lower, upper = len(basis), factors.lower, factors.upper
    place_of_row, row_of_place = factors.place_of_row, factors.row_of_place
    row_counts, singletons = _order(columns, basis, row_of_place, factors.lower_rows)
    place_of_row[:] = size
    x, is_open, open_rows = np.zeros(size), np.zeros(size, np.bool_), np.zeros(size, np.uint32)
    marks, in_lower, in_upper = np.zeros(size + 64, np.uint8), 0, 0
    for place in range(size):
        if max(in_lower, in_upper) + size > len(lower.at):
            return False
        # The column, less what the earlier pivots take from it. A singleton meets none that takes anything.
        count, word = 0, place >> 6
        for entry in range(columns.start[basis[place]], columns.start[basis[place] + 1]):
            row = columns.at[entry]
            if place_of_row[row] < singletons:
                upper.at[in_upper], upper.value[in_upper] = place_of_row[row], columns.value[entry]
                in_upper += 1
                continue
            x[row] = columns.value[entry]
            if place_of_row[row] < size:
                marks[place_of_row[row]] = 1
                word = min(word, signed(place_of_row[row]) >> 6)
            else:
                is_open[row], open_rows[count] = True, row
                count += 1
        while word <= place >> 6:
            bits = bits_of(marks, word)
            if bits == 0:
                word += 1
                continue
            earlier = lowest(word, bits)
            marks[earlier] = 0
            value, x[row_of_place[earlier]] = x[row_of_place[earlier]], 0
            if abs(value) <= TINY:
                continue
            upper.at[in_upper], upper.value[in_upper] = earlier, value
            in_upper += 1
            for entry in range(lower.start[earlier], lower.start[earlier + 1]):
                row = lower.at[entry]
                x[row] -= lower.value[entry] * value
                if place_of_row[row] < size:
                    marks[place_of_row[row]] = 1
                elif not is_open[row]:
                    is_open[row], open_rows[count] = True, row
                    count += 1

        pivot = row_of_place[place]
        if place >= singletons:
            largest, fewest = 0.0, size + 1
            for at in range(count):
                largest = max(largest, abs(x[open_rows[at]]))
            for at in range(count):
                row = open_rows[at]
                if abs(x[row]) >= _THRESHOLD * largest and row_counts[row] < fewest:
                    pivot, fewest = row, row_counts[row]
            for at in range(count):  # Each row that the pivot's is taken from may gain all its entries.
                row_counts[open_rows[at]] = min(row_counts[open_rows[at]] + fewest - 2, size)
        if not abs(x[pivot]) > _SINGULAR:
            return False
        place_of_row[pivot], row_of_place[place], inverse = place, pivot, 1 / x[pivot]
        for at in range(count):
            row = open_rows[at]
            if row != pivot and abs(x[row]) > TINY:
                lower.at[in_lower], lower.value[in_lower] = row, x[row] * inverse
                in_lower += 1
            x[row], is_open[row] = 0, False
        factors.inverse_pivots[place] = inverse
        lower.start[place + 1], upper.start[place + 1] = in_lower, in_upper

    for entry in range(in_lower):
        lower.at[entry] = place_of_row[lower.at[entry]]
    transpose(lower, factors.lower_rows)
    transpose(upper, factors.upper_rows)
    factors.change_count[0], factors.last_in_place[:] = 0, 0
    return True


@compiled
def _order(
    columns: Lines, basis: np.ndarray, row_of_place: np.ndarray, rows: Lines
) -> tuple[np.ndarray, int]:
    """Columns with one entry go first, then those of rows with one, and then the rest, the shortest first.

    It gives the entries of each row in that rest, and the number of singletons, whose rows it fills in. `rows` is
    room to work in.
    """
    size = len(basis)
    row_counts, column_counts = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for own in range(size):
        column_counts[own] = columns.start[basis[own] + 1] - columns.start[basis[own]]
        for entry in range(columns.start[basis[own]], columns.start[basis[own] + 1]):
            row_counts[columns.at[entry]] += 1
    total = 0
    for row in range(size):
        total += row_counts[row]
        rows.start[row] = total
    rows.start[size] = total
    for own in range(size):
        for entry in range(columns.start[basis[own]], columns.start[basis[own] + 1]):
            rows.start[columns.at[entry]] -= 1
            rows.at[rows.start[columns.at[entry]]] = own

    # A line that has its pivot counts no entries.
    ordered, waiting, done, count = np.empty_like(basis), np.empty(size, np.uint32), 0, 0
    for first in range(size):
        if column_counts[first] == 1:
            waiting[0], count = first, 1
        while count:
            count -= 1
            own = waiting[count]
            for entry in range(columns.start[basis[own]], columns.start[basis[own] + 1]):
                row = columns.at[entry]
                if row_counts[row] > 0:
                    ordered[done], row_of_place[done], row_counts[row] = basis[own], row, 0
                    done += 1
                    for other in range(rows.start[row], rows.start[row + 1]):
                        column_counts[rows.at[other]] -= 1
                        if column_counts[rows.at[other]] == 1:
                            waiting[count] = rows.at[other]
                            count += 1
                    column_counts[own] = -1
                    break
    for first in range(size):
        if row_counts[first] == 1:
            waiting[0], count = first, 1
        while count:
            count -= 1
            row = waiting[count]
            for entry in range(rows.start[row], rows.start[row + 1]):
                own = rows.at[entry]
                if column_counts[own] > 0:
                    ordered[done], row_of_place[done], column_counts[own] = basis[own], row, -1
                    done += 1
                    for other in range(columns.start[basis[own]], columns.start[basis[own] + 1]):
                        row_counts[columns.at[other]] -= 1
                        if row_counts[columns.at[other]] == 1:
                            waiting[count] = columns.at[other]
                            count += 1
                    break
    singletons, length = done, 0
    while done < size:
        for own in range(size):
            if column_counts[own] == length:
                ordered[done] = basis[own]
                done += 1
        length += 1
    for place in range(size):
        basis[place] = ordered[place]
    return row_counts, singletons


@in_place
def transpose(lines: Lines, into: Lines) -> None:
    size = len(lines.start) - 1
    into.start.fill(0)
    for entry in range(lines.start[size]):
        into.start[lines.at[entry]] += 1
    for line in range(len(into.start) - 1):
        into.start[line + 1] += into.start[line]
    for line in range(size):
        for entry in range(lines.start[line], lines.start[line + 1]):
            into.start[lines.at[entry]] -= 1
            at = into.start[lines.at[entry]]
            into.at[at], into.value[at] = line, lines.value[entry]
