"""An elimination order for a sparse symmetric matrix, as a tree of dense fronts."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pymetis
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree

_LEAF = 32
"""Subtrees up to this size are one front: dense arithmetic is cheaper than the steps that it saves."""
_LONGEST_CHAIN = 400


@dataclass(frozen=True)
class Fronts:
    """Front `i` eliminates the positions `starts[i]` to `starts[i + 1]` of the order, whose pivots have one sign."""

    order: np.ndarray
    starts: np.ndarray
    rows: np.ndarray
    row_starts: np.ndarray
    """From `row_starts[i]` on, `rows` lists the front's own positions, then the later ones that it changes."""


def dissect(pattern: sp.csr_array, is_negative: np.ndarray, is_last: np.ndarray) -> Fronts:
    """Nested dissection by METIS. `is_last` forms the final front."""
    inner = np.flatnonzero(~is_last)
    graph = pattern[inner][:, inner]
    graph = sp.csr_array(sp.triu(graph, 1) + sp.tril(graph, -1))
    ranked = np.array(pymetis.nested_dissection(pymetis.CSRAdjacency(graph.indptr, graph.indices))[0])
    front = np.full(len(is_last), len(is_last))
    front[inner[ranked]] = _group(_elimination_tree(graph[ranked][:, ranked]))
    front = 2 * front + (is_negative & ~is_last)
    order = np.argsort(front, kind="stable")
    starts = np.flatnonzero(np.diff(front[order], prepend=-1, append=-1))
    front_at = np.repeat(np.arange(len(starts) - 1), np.diff(starts))

    pattern = pattern[order][:, order]
    inherited: list[list[np.ndarray]] = [[] for _ in starts]
    rows = []
    for i, (start, end) in enumerate(pairwise(starts)):
        touched = np.concatenate(
            [pattern.indices[pattern.indptr[start] : pattern.indptr[end]], *inherited[i]]
        )
        touched = np.sort(touched[touched >= end])
        reach = touched[np.diff(touched, prepend=-1) > 0]
        rows.append(np.concatenate([np.arange(start, end), reach]))
        if len(reach):
            inherited[front_at[reach[0]]].append(reach)
    return Fronts(order, starts, np.concatenate(rows), np.append(0, np.cumsum([len(own) for own in rows])))


def _elimination_tree(graph: sp.csr_array) -> list[int]:
    """Each node's parent, or the node count for a root. A spanning tree by the later end has the same one."""
    edges = sp.tril(graph, -1).tocoo()
    tree = minimum_spanning_tree(
        sp.csr_array((edges.row + 1.0, (edges.row, edges.col)), shape=graph.shape)
    ).tocoo()
    later, earlier = np.maximum(tree.row, tree.col), np.minimum(tree.row, tree.col)
    count = graph.shape[0]
    parent, top = [count] * count, list(range(count))
    by_later = np.argsort(later)
    for node, other in zip(later[by_later].tolist(), earlier[by_later].tolist(), strict=True):
        while top[other] != other:
            top[other] = other = top[top[other]]
        parent[other] = top[other] = node
    return parent


def _group(parent: list[int]) -> np.ndarray:
    """Name each node's front by its last node: small subtrees are packed together, and chains stay together."""
    count = len(parent)
    size, large_children = [1] * (count + 1), [0] * (count + 1)
    for node, above in enumerate(parent):
        size[above] += size[node]
        large_children[above] += size[node] > _LEAF
    front, members = [count] * (count + 1), [0] * (count + 1)
    open_leaf: dict[int, int] = {}
    for node in reversed(range(count)):
        above = parent[node]
        own = front[above]
        if size[node] > _LEAF:
            if above == count or large_children[above] > 1 or members[own] >= _LONGEST_CHAIN:
                own = node
            members[own] += 1
        elif size[above] > _LEAF or above == count:
            leaf = open_leaf.get(own)
            if leaf is None or members[leaf] + size[node] > _LEAF:
                leaf = open_leaf[own] = node
            own = leaf
            members[own] += size[node]
        front[node] = own
    return np.array(front[:count])
