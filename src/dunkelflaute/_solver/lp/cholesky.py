"""Multifrontal factorisation `L D L'` of a quasi-definite matrix, whose pivots have known signs."""

from collections.abc import Callable

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from dunkelflaute._solver.lp import fronts
from dunkelflaute._solver.lp.compiled import compiled
from dunkelflaute._solver.lp.dissection import Fronts, dissect
from dunkelflaute._solver.lp.team import Team
from dunkelflaute._solver.lp.vectors import aligned_zeros
from dunkelflaute._solver.memory import release_memory

_LARGE = 2_000_000
"""Entries of a factor that may set the peak of a run's memory."""


class SignedCholesky:
    """Refactorises matrices of one pattern. Rows in `is_last` may have any pivot; they are solved by LU."""

    def __init__(
        self,
        terms: tuple[np.ndarray, ...],
        is_negative: np.ndarray,
        is_last: np.ndarray,
        team: Team,
        piece: np.ndarray | None = None,
    ) -> None:
        """`terms` are arrays of row, column, source and factor: each adds `factor * sources[source]` to an entry.

        An entry's mirror image has no terms of its own. `piece` is that of `LinearProblem`, for the positive pivots.
        """
        row, column, source, factor = terms
        pattern = sp.csr_array((np.ones(len(row), bool), (row, column)), shape=(len(is_last),) * 2)
        tree = dissect(pattern + pattern.T, is_negative, is_last, team.size, piece)
        self._team, self._parts = team, tree.part_starts
        self._order, self._position = tree.order, np.argsort(tree.order)
        self._signs = np.where(is_negative, -1.0, 1.0)[tree.order]
        self._layout, update_room = _layout(tree)
        self._terms = fronts.Terms(
            *_placed(tree, self._position[row], self._position[column], source, factor)
        )
        if self._layout.panel_starts[-1] > _LARGE:
            release_memory()
        self._panels, self._pivots = aligned_zeros(self._layout.panel_starts[-1]), np.zeros(len(is_last))
        self._updates, highest = aligned_zeros(update_room), self._layout.highest
        self._rooms = [
            (aligned_zeros(fronts.BAND * highest + 144), np.zeros(highest, np.int64))
            for _ in range(team.size)
        ]
        size, reach = np.diff(tree.starts), np.diff(tree.reach_starts)
        self.density = float(size @ (size / 2 + reach) ** 2) / max(len(self._panels), 1)
        """About the operations of a factorisation for each entry that a solve reads."""
        self._last, self._joint = tree.starts[-2], tree.starts[tree.part_starts[-1]]
        # Each thread has its own copy of the values that join the parts.
        self._values = np.zeros(len(is_last) + team.size * (len(is_last) - self._joint))

    def factorise(self, sources: np.ndarray) -> None:
        def work(first: int, end: int, room: tuple) -> None:
            arrays = sources, self._signs, self._panels, self._pivots, self._updates
            fronts.factorise(self._layout, first, end, self._terms, *arrays, *room)

        self._in_parts(work)
        work(self._parts[-1], len(self._layout.update_at), self._rooms[0])
        if size := len(self._order) - self._last:
            tiles = self._panels[self._layout.panel_starts[-2] :].reshape(-1, size, 8)
            lower = np.tril(tiles.transpose(0, 2, 1).reshape(-1, size)[:size])
            self._lu = scipy.linalg.lapack.dgetrf(lower + np.tril(lower, -1).T)[:2]

    def solve(self, right_side: np.ndarray) -> np.ndarray:
        def forward(first: int, end: int, room: tuple) -> None:
            fronts.forward(self._layout, first, end, self._panels, self._pivots, self._values, room[0])

        def backward(first: int, end: int, room: tuple) -> None:
            fronts.backward(self._layout, first, end, self._panels, self._values, room[0])

        values, copies = np.split(self._values, [len(self._order)])
        copies, top = copies.reshape(self._team.size, -1), (self._parts[-1], len(self._layout.update_at) - 1)
        np.take(right_side, self._order, out=values, mode="clip")
        copies[:] = 0
        self._in_parts(forward)
        values[self._joint :] += copies.sum(axis=0)
        forward(*top, self._rooms[0])
        if self._last < len(values):
            values[self._last :] = scipy.linalg.lu_solve(self._lu, values[self._last :], check_finite=False)
        backward(*top, self._rooms[0])
        copies[:] = values[self._joint :]
        self._in_parts(backward)
        return values[self._position]

    def _in_parts(self, work: Callable[[int, int, tuple], None]) -> None:
        self._team.run(lambda part: work(self._parts[part], self._parts[part + 1], self._rooms[part]))


def _in_eights(count: np.ndarray) -> np.ndarray:
    return (count + 7) // 8 * 8


def _layout(tree: Fronts) -> tuple[fronts.Layout, int]:
    """Where everything lies, and the room that the updates need."""
    size, reach, count = np.diff(tree.starts), np.diff(tree.reach_starts), len(tree.parent)
    height, part = (
        _in_eights(size) + _in_eights(reach),
        np.searchsorted(tree.part_starts, np.arange(count), "right") - 1,
    )
    joint, parts = tree.starts[tree.part_starts[-1]], len(tree.part_starts) - 1
    own_copy = np.repeat(np.where(part < parts, (part + 1) * (tree.starts[-1] - joint), 0), reach)
    update_at, update_room = _stacked(tree.parent, part, _in_eights(reach) * (_in_eights(reach) + 8) // 2)
    layout = fronts.Layout(
        starts=tree.starts,
        reach_starts=tree.reach_starts,
        panel_starts=np.append(0, np.cumsum(size * height)),
        child_starts=np.append(0, np.cumsum(np.bincount(tree.parent[:-1], minlength=count))),
        children=np.argsort(tree.parent[:-1], kind="stable"),
        in_parent=_rows_in_panels(tree, np.repeat(tree.parent, reach), tree.reach.astype(np.int64)),
        in_values=(tree.reach + own_copy * (tree.reach >= joint)).astype(np.int32),
        update_at=update_at,
        highest=int(height.max()),
    )
    return layout, update_room


@compiled
def _stacked(parent: np.ndarray, part: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, int]:
    """A place for each update until the parent has taken it. Generations take turns on two stacks."""
    count = len(parent)
    side, place = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for front in range(count - 2, -1, -1):
        side[front] = 1 - side[parent[front]]
    top, high, lowest_child = np.zeros(2, np.int64), np.zeros(2, np.int64), np.full(count, size.sum())
    for front in range(count):
        own = side[front]
        if front and part[front] != part[front - 1]:
            top[0], top[1] = high[0], high[1]
        place[front] = top[own]
        top[own], top[1 - own] = top[own] + size[front], min(top[1 - own], lowest_child[front])
        high[own] = max(high[own], top[own])
        if part[parent[front]] == part[front]:
            lowest_child[parent[front]] = min(lowest_child[parent[front]], place[front])
    return place + side * high[0], high.sum()


@compiled
def _rows_in_panels(tree: Fronts, front: np.ndarray, position: np.ndarray) -> np.ndarray:
    rows = np.empty(len(front), np.int32)
    for k in range(len(front)):
        start, end = tree.starts[front[k]], tree.starts[front[k] + 1]
        rows[k] = position[k] - start
        if position[k] >= end:
            reach = tree.reach[tree.reach_starts[front[k]] : tree.reach_starts[front[k] + 1]]
            rows[k] = (end - start + 7) // 8 * 8 + np.searchsorted(reach, position[k])
    return rows


def _placed(
    tree: Fronts, one: np.ndarray, other: np.ndarray, source: np.ndarray, factor: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The terms by front, each with its place in the panel."""
    size, column = np.diff(tree.starts), np.minimum(one, other)
    front = np.repeat(np.arange(len(size)), size)[column]
    by_front = sp.csr_array(
        (np.ones(len(front), bool), (front, np.arange(len(front)))), shape=(len(size), len(front))
    )
    row = _rows_in_panels(tree, front, np.maximum(one, other))
    place, order = 8 * ((row >> 3) * size[front] + column - tree.starts[front]) + (row & 7), by_front.indices
    return (
        by_front.indptr.astype(np.int64),
        place[order].astype(np.int32),
        source[order].astype(np.int32),
        factor[order],
    )
