"""The LU factors of a basis, and its later changes in product form.

Rows and basic variables are both numbered by the place of their pivot.
"""

from typing import NamedTuple

import numpy as np

from dunkelflaute._solver.lp.compiled import compiled, inlined
from dunkelflaute._solver.lp.simplex.marks import highest, lowest, mark, unmark

MOST_CHANGES = 100
"""Of the basis, before it is factorised again."""
_TINY, _SINGULAR = 1e-13, 1e-9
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

    @classmethod
    def with_room(cls, rows: int, entries: int) -> "Factors":
        places = (np.zeros(rows, np.uint32) for _ in range(2))
        triangles = (Lines.with_room(rows, entries + rows) for _ in range(4))
        changes = Lines.with_room(MOST_CHANGES, entries + rows)
        return cls(*places, np.zeros(rows), *triangles, changes, np.zeros(1, np.int64))  # type: ignore[call-arg]


@compiled
def factorise(factors: Factors, columns: Lines, basis: np.ndarray) -> bool:
    """Also put the basis in the order of the places. False if it is singular, or its factors have no room."""
    size, lower, upper = len(basis), factors.lower, factors.upper
    place_of_row, row_of_place = factors.place_of_row, factors.row_of_place
    row_counts, singletons = _order(columns, basis, row_of_place, factors.lower_rows)
    place_of_row[:] = size
    x, is_open, open_rows = np.zeros(size), np.zeros(size, np.bool_), np.zeros(size, np.uint32)
    marks, in_lower, in_upper = np.zeros(size // 64 + 1, np.int64), 0, 0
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
                mark(marks, place_of_row[row])
                word = min(word, place_of_row[row] >> 6)
            else:
                is_open[row], open_rows[count] = True, row
                count += 1
        while word <= place >> 6:
            if not marks[word]:
                word += 1
                continue
            earlier = lowest(word, marks[word])
            unmark(marks, earlier)
            value, x[row_of_place[earlier]] = x[row_of_place[earlier]], 0
            if abs(value) <= _TINY:
                continue
            upper.at[in_upper], upper.value[in_upper] = earlier, value
            in_upper += 1
            for entry in range(lower.start[earlier], lower.start[earlier + 1]):
                row = lower.at[entry]
                x[row] -= lower.value[entry] * value
                if place_of_row[row] < size:
                    mark(marks, place_of_row[row])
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
            for at in range(count):
                row_counts[open_rows[at]] -= 1
        if not abs(x[pivot]) > _SINGULAR:
            return False
        place_of_row[pivot], row_of_place[place], inverse = place, pivot, 1 / x[pivot]
        for at in range(count):
            row = open_rows[at]
            if row != pivot and abs(x[row]) > _TINY:
                lower.at[in_lower], lower.value[in_lower] = row, x[row] * inverse
                in_lower += 1
            x[row], is_open[row] = 0, False
        factors.inverse_pivots[place] = inverse
        lower.start[place + 1], upper.start[place + 1] = in_lower, in_upper

    for entry in range(in_lower):
        lower.at[entry] = place_of_row[lower.at[entry]]
    _transpose(lower, factors.lower_rows)
    _transpose(upper, factors.upper_rows)
    factors.change_count[0] = 0
    return True


@compiled
def _order(columns: Lines, basis: np.ndarray, row_of_place: np.ndarray, rows: Lines) -> tuple[np.ndarray, int]:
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


@compiled
def _transpose(lines: Lines, into: Lines) -> None:
    size = len(lines.start) - 1
    into.start[:] = 0
    for entry in range(lines.start[size]):
        into.start[lines.at[entry]] += 1
    for line in range(size):
        into.start[line + 1] += into.start[line]
    for line in range(size):
        for entry in range(lines.start[line], lines.start[line + 1]):
            into.start[lines.at[entry]] -= 1
            at = into.start[lines.at[entry]]
            into.at[at], into.value[at] = line, lines.value[entry]


@compiled
def solve(factors: Factors, x: np.ndarray, marks: np.ndarray) -> None:
    """From a column, by the places of its rows, to the basic variables that add up to it."""
    _forwards(factors.lower, None, x, marks)
    _backwards(factors.upper, factors.inverse_pivots, x, marks)
    changes = factors.changes
    for change in range(factors.change_count[0]):
        first = changes.start[change]
        if x[changes.at[first]] != 0:
            x[changes.at[first]] *= changes.value[first]
            _subtract(changes, np.uint32(first + 1), changes.start[change + 1], x[changes.at[first]], x, marks)


@compiled
def solve_transposed(factors: Factors, x: np.ndarray, marks: np.ndarray) -> None:
    """From costs of the basic variables to the prices of the rows."""
    changes = factors.changes
    for change in range(factors.change_count[0] - 1, -1, -1):
        first = changes.start[change]
        total = x[changes.at[first]]
        for entry in range(np.uint32(first + 1), changes.start[change + 1]):
            total -= changes.value[entry] * x[changes.at[entry]]
        x[changes.at[first]] = total * changes.value[first]
        if total != 0:
            mark(marks, changes.at[first])
    _forwards(factors.upper_rows, factors.inverse_pivots, x, marks)
    _backwards(factors.lower_rows, None, x, marks)


@compiled
def replace_column(factors: Factors, place: int, x: np.ndarray, entries: np.ndarray) -> bool:
    """Put the column whose solution is `x` in this place. False if there is no room for another after it."""
    changes, count = factors.changes, factors.change_count[0]
    end = changes.start[count] + 1
    changes.at[end - 1], changes.value[end - 1] = place, 1 / x[place]
    for at in entries:
        if at != place:
            changes.at[end], changes.value[end] = at, x[at]
            end += 1
    changes.start[count + 1], factors.change_count[0] = end, count + 1
    return count + 1 < MOST_CHANGES and end + len(x) <= len(changes.at)


@compiled
def collect(x: np.ndarray, marks: np.ndarray, entries: np.ndarray) -> np.ndarray:
    """The places of the entries of `x`, whose marks are cleared."""
    count = 0
    for word in range(len(marks)):
        bits, marks[word] = marks[word], 0
        while bits:
            place = lowest(word, bits)
            bits &= bits - 1
            if abs(x[place]) > _TINY:
                entries[count] = place
                count += 1
            else:
                x[place] = 0
    return entries[:count]


@compiled
def _forwards(triangle: Lines, scales: np.ndarray | None, x: np.ndarray, marks: np.ndarray) -> None:
    for word in range(len(marks)):
        bits = marks[word]
        while bits:
            place = lowest(word, bits)
            if scales is not None:
                x[place] *= scales[place]
            if abs(x[place]) > _TINY:
                _subtract(triangle, triangle.start[place], triangle.start[place + 1], x[place], x, marks)
            bits = marks[word] & (-2 << (place & 63))


@compiled
def _backwards(triangle: Lines, scales: np.ndarray | None, x: np.ndarray, marks: np.ndarray) -> None:
    for word in range(len(marks) - 1, -1, -1):
        bits = marks[word]
        while bits:
            place = highest(word, bits)
            if scales is not None:
                x[place] *= scales[place]
            if abs(x[place]) > _TINY:
                _subtract(triangle, triangle.start[place], triangle.start[place + 1], x[place], x, marks)
            bits = marks[word] & ~(-1 << (place & 63))


@inlined
def _subtract(lines: Lines, first: int, end: int, times: float, x: np.ndarray, marks: np.ndarray) -> None:
    for entry in range(first, end):
        x[lines.at[entry]] -= lines.value[entry] * times
        mark(marks, lines.at[entry])
