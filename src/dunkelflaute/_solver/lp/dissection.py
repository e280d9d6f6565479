"""An elimination order for a sparse symmetric matrix, as a tree of dense fronts."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pymetis
import scipy.sparse as sp

from dunkelflaute._solver.lp.compiled import compiled

_BALANCE = 1.06
"""Subtrees are shared out until no thread has more than this multiple of the mean work."""
_MOST_SPLITS = 200


class Fronts(NamedTuple):
    """Front `i` eliminates the positions `starts[i]` to `starts[i + 1]` of the order. Children precede parents.

    The last front is the root. It holds the rows that were asked to come last, and may be empty.
    """

    order: np.ndarray
    starts: np.ndarray
    parent: np.ndarray
    reach: np.ndarray
    reach_starts: np.ndarray
    """From `reach_starts[i]` on, `reach` lists the later positions that front `i` changes, ascending."""
    part_starts: np.ndarray
    """Fronts from one of these to the next are whole subtrees, for one thread. Those from the last on join them."""


def dissect(
    pattern: sp.csr_array, is_negative: np.ndarray, is_last: np.ndarray, parts: int, piece: np.ndarray | None
) -> Fronts:
    """Nested dissection of the positive pivots by METIS, and then the negative ones.

    Those are few, and join all blocks. Among many blocks METIS fails to see that they separate them.
    """
    inner, root = np.flatnonzero(~is_last & ~is_negative), np.count_nonzero(~is_last)
    graph = pattern if len(inner) == len(is_last) else pattern[inner][:, inner]
    dissected = inner[_ordered(graph) if piece is None else _ordered_by_piece(graph, piece[inner])]
    order = np.concatenate([dissected, np.flatnonzero(is_negative & ~is_last), np.flatnonzero(is_last)])
    neighbours = pattern.indptr.astype(np.int64), pattern.indices.astype(np.int32)
    above, reached = _elimination_tree(neighbours, order, np.argsort(order), root)
    head, work = _merged(above, reached, np.lexsort((-reached[:-1], above[:-1])))

    heads, front = np.unique(head, return_inverse=True)
    parent = front[above[heads]]
    part = _shared_out(parent, work[heads], parts)
    sequence = np.lexsort((_postorder(parent), part))
    rank = np.argsort(sequence)
    front = rank[front[np.minimum(np.arange(len(order)), root)]]
    order, parent = order[np.argsort(front, kind="stable")], rank[parent[sequence]]
    starts = np.append(0, np.cumsum(np.bincount(front, minlength=len(heads))))
    reach_starts = np.append(0, np.cumsum(reached[heads[sequence]]))
    reach = _reach(neighbours, order, np.argsort(order), starts, parent, reach_starts)
    return Fronts(
        order, starts, parent, reach, reach_starts, np.searchsorted(part[sequence], np.arange(parts + 1))
    )


def _ordered_by_piece(graph: sp.csr_array, piece: np.ndarray) -> np.ndarray:
    """Each piece by itself, and then the rows that join them: every second joint, every second of the others, ..."""
    piece = np.unique(piece, return_inverse=True)[1]
    row = np.repeat(np.arange(len(piece)), np.diff(graph.indptr))
    is_joint = np.bincount(row[piece[graph.indices] < piece[row]], minlength=len(piece)) > 0
    inside, joints = np.flatnonzero(~is_joint), np.flatnonzero(is_joint)
    inside = inside[np.argsort(piece[inside], kind="stable")]
    pieces = np.split(inside, np.flatnonzero(np.diff(piece[inside])) + 1)
    orders = [rows[_ordered(graph[rows][:, rows])] for rows in pieces]
    return np.concatenate([*orders, joints[np.argsort(piece[joints] & -piece[joints], kind="stable")]])


def _ordered(graph: sp.csr_array) -> np.ndarray:
    row = np.repeat(np.arange(graph.shape[0]), np.diff(graph.indptr))
    is_kept = graph.indices != row
    starts = np.append(0, np.cumsum(is_kept))[graph.indptr]
    return _nested_dissection(starts.tobytes(), graph.indices[is_kept].astype(np.int32).tobytes())


@lru_cache(maxsize=16)
def _nested_dissection(starts: bytes, neighbours: bytes) -> np.ndarray:
    """One week's dispatch has the pattern of the next, and METIS takes as long as ten iterations."""
    if not neighbours:
        return np.arange(len(np.frombuffer(starts, np.int64)) - 1)
    graph = pymetis.CSRAdjacency(np.frombuffer(starts, np.int64), np.frombuffer(neighbours, np.int32))
    return np.array(pymetis.nested_dissection(graph)[0])


@compiled
def _elimination_tree(
    neighbours: tuple, order: np.ndarray, position: np.ndarray, root: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each position's parent, and how many later ones it reaches. All positions from `root` on count as one node."""
    starts, columns = neighbours
    parent, reached, seen = np.full(root + 1, root), np.zeros(root + 1, np.int64), np.full(root + 1, -1)
    for later in range(len(order)):
        end = min(later, root)
        for k in range(starts[order[later]], starts[order[later] + 1]):
            node = position[columns[k]]
            while node < end and seen[node] != later:
                seen[node], parent[node] = later, min(parent[node], end)
                reached[node] += 1
                node = parent[node]
    return parent, reached


@compiled
def _nanoseconds(size: int, reach: int) -> float:
    """What a front takes in one factorisation and the solves that follow it. Rows come in eights."""
    own, below = (size + 7) // 8 * 8, (reach + 7) // 8 * 8
    entries, operations = size * (own / 2 + 4 + below), size * (size * own / 3 + size * below + below * below)
    return 200 + 6 * reach + 2.5 * entries + 0.35 * reach * reach + operations / 30


@compiled
def _merged(parent: np.ndarray, reached: np.ndarray, by_parent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join each front to its parent if that saves time. Returns the last node of each node's front, and its work."""
    root = len(parent) - 1
    size, head = np.ones(root + 1, np.int64), np.arange(root + 1)
    for child in by_parent:
        above = parent[child]
        apart = _nanoseconds(size[child], reached[child]) + _nanoseconds(size[above], reached[above])
        if above < root and _nanoseconds(size[child] + size[above], reached[above]) <= apart:
            size[above], head[child] = size[above] + size[child], above
    work = np.empty(root + 1)
    for node in range(root, -1, -1):
        head[node], work[node] = head[head[node]], _nanoseconds(size[node], reached[node])
    return head, work


@compiled
def _subtree_sums(parent: np.ndarray, values: np.ndarray) -> np.ndarray:
    sums = values.copy()
    for front in range(len(parent) - 1):
        sums[parent[front]] += sums[front]
    return sums


@compiled
def _postorder(parent: np.ndarray) -> np.ndarray:
    """A place for each front, such that each subtree is in one piece and ends with its root."""
    size = _subtree_sums(parent, np.ones(len(parent)))
    place, free = size - 1, size - 2
    for front in range(len(parent) - 2, -1, -1):
        place[front], free[front] = free[parent[front]], free[parent[front]] - 1
        free[parent[front]] -= size[front]
    return place


def _shared_out(parent: np.ndarray, work: np.ndarray, parts: int) -> np.ndarray:
    """The part of each front. Those above the parts' subtrees get the number of parts."""
    part, below = np.full(len(parent), -1), _subtree_sums(parent, work)
    part[-1], shares = parts, np.zeros(0, int)
    for splits in range(_MOST_SPLITS + 1):
        roots = np.flatnonzero((part[parent] == parts) & (part < 0))
        roots, load = roots[np.argsort(-below[roots], kind="stable")], np.zeros(parts)
        shares = _dealt(below[roots], load)
        if load.max() <= _BALANCE * load.mean() or splits == _MOST_SPLITS:
            break
        part[roots[0]] = parts
    part[roots] = shares
    _inherit(parent, part)
    return part


@compiled
def _dealt(work: np.ndarray, load: np.ndarray) -> np.ndarray:
    shares = np.empty(len(work), np.int64)
    for i in range(len(work)):
        shares[i] = load.argmin()
        load[shares[i]] += work[i]
    return shares


@compiled
def _inherit(parent: np.ndarray, part: np.ndarray) -> None:
    for front in range(len(parent) - 2, -1, -1):
        if part[front] < 0:
            part[front] = part[parent[front]]


@compiled
def _reach(
    neighbours: tuple,
    order: np.ndarray,
    position: np.ndarray,
    starts: np.ndarray,
    parent: np.ndarray,
    reach_starts: np.ndarray,
) -> np.ndarray:
    """A position is reached by all fronts on the way up to it from its neighbours."""
    first, columns = neighbours
    reach, filled = np.empty(reach_starts[-1], np.int32), reach_starts[:-1].copy()
    front_at, seen = np.empty(len(order), np.int64), np.full(len(parent), -1)
    for own in range(len(parent)):
        for later in range(starts[own], starts[own + 1]):
            front_at[later] = own
            for k in range(first[order[later]], first[order[later] + 1]):
                front = front_at[position[columns[k]]] if position[columns[k]] < later else own
                while front != own and seen[front] != later:
                    seen[front], reach[filled[front]] = later, later
                    filled[front] += 1
                    front = parent[front]
    return reach
