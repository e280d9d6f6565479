"""Ward's clustering of a chain of steps. It gives scikit-learn's clusters, over ten times as fast."""

import heapq
from collections.abc import Collection

import numpy as np

from dunkelflaute._solver.lp.compiled import compiled, inlined


def ward_clusters(features: np.ndarray, count: int, offsets: Collection[int]) -> np.ndarray:
    """The cluster of each step. Two clusters may join if one of the `offsets` leads from one into the other."""
    steps = len(features)
    earlier = np.concatenate([np.arange(steps - offset) for offset in offsets])
    later = np.concatenate([np.arange(offset, steps) for offset in offsets])
    head = _joined(
        np.array(features, float, order="C"), np.append(earlier, later), np.append(later, earlier), count
    )
    return np.unique(head, return_inverse=True)[1]


@compiled
def _joined(sums: np.ndarray, source: np.ndarray, target: np.ndarray, count: int) -> np.ndarray:
    """Join the pair that adds least variance, until `count` clusters are left. Each goes by one of its steps, its head.

    A cluster's links to other steps form a ring, through `following`. A pair in the heap is out of date if one of its
    clusters has been `changed` since.
    """
    steps = len(sums)
    head, size, changed = np.arange(steps), np.ones(steps), np.zeros(steps, np.int64)
    ring, following = np.full(steps, -1), np.arange(len(source))
    for link in range(len(source)):
        if ring[source[link]] < 0:
            ring[source[link]] = link
        _splice(following, ring[source[link]], link)
    pairs = [
        (_added_variance(sums, size, one, other), 0, one, other)
        for one, other in zip(source, target)  # noqa: B905 (Numba knows no `strict`)
        if one > other
    ]
    heapq.heapify(pairs)
    met = np.zeros(steps, np.int64)
    for turn in range(1, steps - count + 1):
        _, since, one, other = heapq.heappop(pairs)
        while max(changed[one], changed[other]) > since:
            _, since, one, other = heapq.heappop(pairs)
        head[other], changed[one], changed[other], met[one] = one, turn, turn, turn
        size[one] += size[other]
        for column in range(sums.shape[1]):
            sums[one, column] += sums[other, column]
        _splice(following, ring[one], ring[other])
        before, is_last = ring[one], False
        while not is_last:
            link = following[before]
            neighbour, is_last = _head_of(head, target[link]), link == ring[one]
            if met[neighbour] < turn:
                met[neighbour], before = turn, link
                heapq.heappush(pairs, (_added_variance(sums, size, one, neighbour), turn, one, neighbour))
            elif not is_last:  # It leads nowhere new, and never will.
                following[before] = following[link]
    for step in range(steps):
        head[step] = _head_of(head, step)
    return head


@inlined
def _splice(following: np.ndarray, one: int, other: int) -> None:
    following[one], following[other] = following[other], following[one]


@inlined
def _head_of(head: np.ndarray, step: int) -> int:
    while head[step] != step:
        head[step] = head[head[step]]
        step = head[step]
    return step


@compiled
def _added_variance(sums: np.ndarray, size: np.ndarray, one: int, other: int) -> float:
    distance = 0.0
    for column in range(sums.shape[1]):
        distance += (sums[one, column] / size[one] - sums[other, column] / size[other]) ** 2
    return distance * size[one] * size[other] / (size[one] + size[other])
