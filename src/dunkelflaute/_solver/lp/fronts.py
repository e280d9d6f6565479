"""The arithmetic of a multifrontal factorisation `L D L'`, on tiles of eight rows.

A front's *panel* holds its columns of `L`: first the tiles of its own rows, then those of the rows that it reaches,
each tile column by column. Its *update* is what it takes off the rows that it reaches: tile `t` has the columns up to
its own last row, and starts at `32 t (t + 1)`. Rows that only fill up a tile are zero.
"""

from typing import Any, NamedTuple

import numpy as np

from dunkelflaute._solver.lp.compiled import compiled, inlined
from dunkelflaute._solver.lp.vectors import load, pointer, repeated, store, total

BAND = 64
"""So many columns of an update are written in one pass over the panel, which may not fit a cache."""
_BELOW_DIAGONAL = np.triu(np.ones((8, 8)), 1).ravel()
_ROUNDING = 1e-14
"""This share is added to each diagonal entry, so that rows which depend on one another leave a pivot."""


class Layout(NamedTuple):
    """Arrays that end in `_starts` have an entry for each front, and one for the end."""

    starts: np.ndarray
    reach_starts: np.ndarray
    panel_starts: np.ndarray
    child_starts: np.ndarray
    children: np.ndarray
    in_parent: np.ndarray
    """For each row that a front reaches: its row in the parent's panel."""
    in_values: np.ndarray
    """The same: its place among the values of a solve."""
    update_at: np.ndarray
    highest: int
    """The rows of the highest panel."""


class Terms(NamedTuple):
    """The matrix. Each term adds its factor times one of the sources at a place in its front's panel."""

    starts: np.ndarray
    place: np.ndarray
    source: np.ndarray
    factor: np.ndarray


@compiled
def factorise(
    layout: Layout,
    first: int,
    end: int,
    terms: Terms,
    sources: np.ndarray,
    signs: np.ndarray,
    panels: np.ndarray,
    pivots: np.ndarray,
    updates: np.ndarray,
    room: np.ndarray,
    places: np.ndarray,
) -> None:
    """These fronts, whose children are done. The root is only summed up."""
    entries, stack, work, rows = pointer(panels), pointer(updates), pointer(room), pointer(places)
    place, source, factor = pointer(terms.place), pointer(terms.source), pointer(terms.factor)
    given, pivot, in_parent = pointer(sources), pointer(pivots), pointer(layout.in_parent)
    starts, reach_starts = pointer(layout.starts), pointer(layout.reach_starts)
    for front in range(first, end):
        panel, size = layout.panel_starts[front], starts[front + 1] - starts[front]
        reach, update = reach_starts[front + 1] - reach_starts[front], layout.update_at[front]
        for k in range(panel, layout.panel_starts[front + 1], 8):
            store(entries, k, repeated(0.0))
        for k in range(terms.starts[front], terms.starts[front + 1]):
            entries[panel + place[k]] += factor[k] * given[source[k]]
        for j in range(size):
            pivot[starts[front] + j] = abs(entries[panel + j // 8 * 8 * size + j * 8 + j % 8])
        for is_update in (False, True):
            if is_update and front + 1 < len(layout.update_at):
                _eliminate(entries, panel, size, reach, pivot, pointer(signs), starts[front], work)
                _write_update(entries, panel, size, reach, pivot, starts[front], stack, update, work)
            for k in range(layout.child_starts[front], layout.child_starts[front + 1]):
                child = layout.children[k]
                _add_child(
                    stack, layout.update_at[child], in_parent, reach_starts[child], reach_starts[child + 1],
                    size, is_update, stack if is_update else entries, update if is_update else panel, rows,
                )  # fmt: skip


@inlined
def _add_child(
    stack: Any,
    update: int,
    in_parent: Any,
    first: int,
    end: int,
    size: int,
    is_update: bool,
    target: Any,
    at: int,
    rows: Any,
) -> None:
    """Add the columns of a child's update that belong in its parent's panel, or those for the parent's update."""
    count, own, split = end - first, (size + 7) // 8 * 8, 0
    while split < count and in_parent[first + split] < size:
        split += 1
    left, right, shift = (split, count, own) if is_update else (0, split, 0)
    for i in range(left, count):
        row = in_parent[first + i] - shift
        tile = row >> 3
        rows[i] = at + (32 * tile * (tile + 1) if is_update else 8 * size * tile) + (row & 7)
    for top in range(left // 8 * 8, count, 8):
        source, full = update + top * (top + 8) // 2, max(min(top, right), left) if top + 8 <= count else left
        for j in range(left, full):
            column = 8 * (in_parent[first + j] - shift)
            for lane in range(8):
                target[rows[top + lane] + column] += stack[source + 8 * j + lane]
        for i in range(max(top, left), min(top + 8, count)):
            row = rows[i] - 8 * shift
            for j in range(full, min(i + 1, right)):
                target[row + 8 * in_parent[first + j]] += stack[source + 8 * j + i - top]


@inlined
def _minus_products(entries: Any, tile: int, work: Any, at: int, depth: int, target: Any, to: int) -> None:
    """Write minus a tile times the transpose of the tile in `work`. Eight sums at once hide each other's latency."""
    a = b = c = d = e = f = g = h = repeated(0.0)
    for k in range(0, 8 * depth, 8):
        column, row = load(entries, tile + k), at + k
        a, b = a - column * repeated(work[row]), b - column * repeated(work[row + 1])
        c, d = c - column * repeated(work[row + 2]), d - column * repeated(work[row + 3])
        e, f = e - column * repeated(work[row + 4]), f - column * repeated(work[row + 5])
        g, h = g - column * repeated(work[row + 6]), h - column * repeated(work[row + 7])
    _store_four(target, to, (a, b, c, d))
    _store_four(target, to + 32, (e, f, g, h))


@inlined
def _store_four(target: Any, at: int, columns: tuple) -> None:
    store(target, at, columns[0])
    store(target, at + 8, columns[1])
    store(target, at + 16, columns[2])
    store(target, at + 24, columns[3])


@inlined
def _times_pivots(entries: Any, tile: int, depth: int, pivot: Any, start: int, work: Any, at: int) -> None:
    for j in range(depth):
        store(work, at + 8 * j, load(entries, tile + 8 * j) * repeated(pivot[start + j]))


@inlined
def _eliminate(
    entries: Any, panel: int, size: int, reach: int, pivot: Any, signs: Any, start: int, work: Any
) -> None:
    """Turn the panel into `L`, eight columns at a time. `pivot` comes with the size of the matrix's diagonal.

    `work` has a tile for what earlier columns take off, one for the diagonal tile times its pivots, eight inverse
    pivots, and the diagonal's row of tiles times their pivots.
    """
    tiles, below = (size + 7) // 8 + (reach + 7) // 8, pointer(_BELOW_DIAGONAL)
    for left in range(0, size, 8):
        width = min(8, size - left)
        _times_pivots(entries, panel + left * size, left, pivot, start, work, 136)
        for tile in range(panel + left * size, panel + 8 * tiles * size, 8 * size):
            block, is_diagonal = tile + 8 * left, tile == panel + left * size
            if left:
                _minus_products(entries, tile, work, 136, left, work, 0)
            for j in range(width):
                column = load(entries, block + 8 * j)
                if left:
                    column = column + load(work, 8 * j)
                for k in range(j):
                    column = column - load(entries, block + 8 * k) * repeated(work[64 + 8 * k + j])
                if is_diagonal:
                    store(work, 64 + 8 * j, column)
                    here = start + left + j
                    found = signs[here] * work[64 + 9 * j] + _ROUNDING * pivot[here]
                    if not found > _ROUNDING / 10 * pivot[here]:  # Only rounding is left: pass over this row.
                        found = pivot[here] + abs(found)
                    pivot[here] = signs[here] * found
                    work[128 + j], column = 1 / pivot[here], column * load(below, 8 * j)
                store(entries, block + 8 * j, column * repeated(work[128 + j]))


@inlined
def _write_update(
    entries: Any,
    panel: int,
    size: int,
    reach: int,
    pivot: Any,
    start: int,
    stack: Any,
    update: int,
    work: Any,
) -> None:
    side = panel + (size + 7) // 8 * 8 * size
    for first in range(0, reach, BAND):
        for left in range(first, min(first + BAND, reach), 8):
            _times_pivots(entries, side + left * size, size, pivot, start, work, (left - first) * size)
        for top in range(first, reach, 8):
            for left in range(first, min(first + BAND, top + 8), 8):
                to = update + top * (top + 8) // 2 + 8 * left
                _minus_products(entries, side + top * size, work, (left - first) * size, size, stack, to)


@compiled
def forward(
    layout: Layout,
    first: int,
    end: int,
    panels: np.ndarray,
    pivots: np.ndarray,
    vector: np.ndarray,
    room: np.ndarray,
) -> None:
    """Solve with these fronts' columns of `L D`."""
    entries, pivot, values, work = pointer(panels), pointer(pivots), pointer(vector), pointer(room)
    starts, reach_starts = pointer(layout.starts), pointer(layout.reach_starts)
    in_values, tile = pointer(layout.in_values), layout.panel_starts[first]
    for front in range(first, end):
        start, size = starts[front], starts[front + 1] - starts[front]
        for top in range(0, size, 8):
            store(work, top, _minus_sum(entries, tile, values, start, top))
            for i in range(top, min(top + 8, size)):
                value = values[start + i] + work[i]
                for j in range(top, i):
                    value -= entries[tile + 8 * j + i - top] * values[start + j]
                values[start + i] = value
            tile += 8 * size
        reached, reach = reach_starts[front], reach_starts[front + 1] - reach_starts[front]
        for top in range(0, reach, 8):
            store(work, top, _minus_sum(entries, tile, values, start, size))
            tile += 8 * size
        for i in range(reach):
            values[in_values[reached + i]] += work[i]
        for i in range(start, start + size):
            values[i] /= pivot[i]


@inlined
def _minus_sum(entries: Any, tile: int, values: Any, start: int, depth: int) -> Any:
    taken = repeated(0.0)
    for j in range(depth):
        taken = taken - load(entries, tile + 8 * j) * repeated(values[start + j])
    return taken


@compiled
def backward(
    layout: Layout, first: int, end: int, panels: np.ndarray, vector: np.ndarray, room: np.ndarray
) -> None:
    """Solve with these fronts' rows of `L'`. Memory is read strictly downwards, which the processor can foresee."""
    entries, values, work = pointer(panels), pointer(vector), pointer(room)
    starts, reach_starts = pointer(layout.starts), pointer(layout.reach_starts)
    in_values, tile, known = pointer(layout.in_values), layout.panel_starts[end], 8 * layout.highest
    for front in range(end - 1, first - 1, -1):
        start, size = starts[front], starts[front + 1] - starts[front]
        reached, reach = reach_starts[front], reach_starts[front + 1] - reach_starts[front]
        store(work, known + reach // 8 * 8, repeated(0.0))
        for i in range(reach):
            work[known + i] = values[in_values[reached + i]]
        for j in range(size):
            store(work, 8 * j, repeated(0.0))
        for top in range((reach - 1) // 8 * 8, -1, -8):
            tile -= 8 * size
            _take_rows(entries, tile, load(work, known + top), work, size)
        for top in range((size - 1) // 8 * 8, -1, -8):
            tile, bottom = tile - 8 * size, min(top + 8, size)
            for j in range(bottom - 1, top - 1, -1):
                value = values[start + j] + total(load(work, 8 * j))
                for i in range(bottom - 1, j, -1):
                    value -= entries[tile + 8 * j + i - top] * values[start + i]
                values[start + j] = value
            if top:
                for i in range(top, top + 8):
                    work[known + i - top] = values[start + i] if i < size else 0.0
                _take_rows(entries, tile, load(work, known), work, top)


@inlined
def _take_rows(entries: Any, tile: int, known: Any, sums: Any, depth: int) -> None:
    for k in range(8 * depth - 8, -1, -8):
        store(sums, k, load(sums, k) - load(entries, tile + k) * known)
