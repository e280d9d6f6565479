"""The interior-point method's passes over the variables `y`, each with a slack `s` and a multiplier `z` on both sides.

A pass takes one chunk of variables at a time, so that its sparse and its dense work meet in the fastest cache. The
`room` for that has three parts of a chunk's length: for the equations, the lower limits and the upper limits.
Vectors called *outer* have an entry for each equation, and then one for each linking variable.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.lp.compiled import compiled, inlined
from dunkelflaute._solver.lp.vectors import greater, lesser, load, pointer, repeated, store, total

CHUNK = 512
PROXIMAL = 1e-9
"""Added to the weight of each lower limit, so that a variable with no limits has one."""
_SPREAD = 4.0
"""Corrections keep each product of slack and multiplier within this factor of its target."""

Y, SLACKS, MULTIPLIERS, AIMS = 0, 1, 3, 3
"""The rows of a point: `y`, two slacks, two multipliers. A change has the products that it aims at in the last two."""


class Entries(NamedTuple):
    """The matrices by chunk. Each entry joins a place in the room with one in an outer vector."""

    starts: np.ndarray
    inner: np.ndarray
    outer: np.ndarray
    value: np.ndarray

    @classmethod
    def of(cls, by_variable: sp.csr_array, below: sp.csr_array, above: sp.csr_array) -> "Entries":
        (count, rows), linking = by_variable.shape, below.shape[1]
        joined = sp.hstack([by_variable, below, above], format="csr")
        is_limit, is_upper = joined.indices >= rows, joined.indices >= rows + linking
        inner = np.repeat((np.arange(count) % CHUNK).astype(np.uint16), np.diff(joined.indptr))
        inner += np.uint16(CHUNK) * is_limit + np.uint16(CHUNK) * is_upper
        starts = np.append(joined.indptr[:-1:CHUNK], joined.nnz).astype(np.int64)
        return cls(starts, inner, (joined.indices - linking * is_upper).astype(np.uint32), joined.data)


@inlined
def _gather(entries: Entries, chunk: int, vector: Any, room: Any) -> None:
    inner, outer, value = pointer(entries.inner), pointer(entries.outer), pointer(entries.value)
    for k in range(0, 3 * CHUNK, 8):
        store(room, k, repeated(0.0))
    for k in range(entries.starts[chunk], entries.starts[chunk + 1]):
        room[inner[k]] += value[k] * vector[outer[k]]


@inlined
def _scatter(entries: Entries, chunk: int, room: Any, vector: Any) -> None:
    inner, outer, value = pointer(entries.inner), pointer(entries.outer), pointer(entries.value)
    for k in range(entries.starts[chunk], entries.starts[chunk + 1]):
        vector[outer[k]] += value[k] * room[inner[k]]


@inlined
def _both(rows: Any, row: int, count: int, j: int) -> tuple:
    return load(rows, row * count + j), load(rows, (row + 1) * count + j)


@inlined
def _weights(s_low: Any, s_up: Any, z_low: Any, z_up: Any) -> tuple:
    return z_low / s_low + repeated(PROXIMAL), z_up / s_up


@inlined
def _dz(s: Any, z: Any, ds: Any, aim: Any) -> Any:
    return (aim - z * ds) / s - z


@compiled
def measure(
    first: int,
    end: int,
    entries: Entries,
    point: np.ndarray,
    cost: np.ndarray,
    outer: np.ndarray,
    dual_miss: np.ndarray,
    sources: np.ndarray,
    scratch: np.ndarray,
    taken: np.ndarray,
) -> tuple[float, float, float]:
    """Write what each dual equation misses and the sources of the Newton matrix, and take the outer terms off `taken`.

    Returns the cost, the sum of the products, and what the misses may be worth.
    """
    count, at, room, zero = len(cost), pointer(point), pointer(scratch), repeated(0.0)
    written, is_linked = pointer(sources), len(sources) > 2 * count
    value = products = error = zero
    for chunk in range(first, end):
        _gather(entries, chunk, pointer(outer), room)
        for j in range(chunk * CHUNK, min((chunk + 1) * CHUNK, count), 8):
            i, y, c = j - chunk * CHUNK, load(at, j), load(pointer(cost), j)
            (s_low, s_up), (z_low, z_up) = _both(at, SLACKS, count, j), _both(at, MULTIPLIERS, count, j)
            miss, (low, up) = c - load(room, i) - z_low + z_up, _weights(s_low, s_up, z_low, z_up)
            freedom = repeated(1.0) / (low + up)
            store(pointer(dual_miss), j, miss)
            store(written, j, freedom)
            if is_linked:
                store(written, count + j, low * freedom)
                store(written, 2 * count + j, up * freedom)
                store(written, 3 * count + j, low * up * freedom)
            store(room, i, zero - y)
            store(room, CHUNK + i, z_low)
            store(room, 2 * CHUNK + i, zero - z_up)
            value, products = value + c * y, products + s_low * z_low + s_up * z_up
            error = error + greater(miss * y, zero - miss * y)
        _scatter(entries, chunk, room, pointer(taken))
    return total(value), total(products), total(error)


@inlined
def _aim(s: Any, z: Any, ds: Any, aim: Any, target: Any, lengths: tuple, recentres: bool) -> Any:
    """Gondzio's correction of a step that is taken to these lengths, or Mehrotra's of a probe with this weight."""
    dz, primal, dual = _dz(s, z, ds, aim), repeated(lengths[0]), repeated(lengths[1])
    if not recentres:
        return target - primal * ds * dz
    product, most = (s + primal * ds) * (z + dual * dz), target * repeated(_SPREAD)
    within = lesser(greater(product, target * repeated(1 / _SPREAD)), most)
    return aim + greater(within - product, repeated(0.0) - most)


@compiled
def pull(
    first: int,
    end: int,
    entries: Entries,
    point: np.ndarray,
    dual_miss: np.ndarray,
    targets: np.ndarray,
    before: np.ndarray,
    lengths: tuple[float, float],
    recentres: bool,
    change: np.ndarray,
    scratch: np.ndarray,
    side: np.ndarray,
) -> None:
    """Begin a change: its aims, and `dy` if no outer variable moved. Add the right side of the Newton system.

    It corrects the change `before`. With no `targets`, one for each chunk, it aims at zero.
    """
    count, at, room, zero = len(dual_miss), pointer(point), pointer(scratch), repeated(0.0)
    old, new = pointer(before), pointer(change)
    for chunk in range(first, end):
        for j in range(chunk * CHUNK, min((chunk + 1) * CHUNK, count), 8):
            (s_low, s_up), (z_low, z_up) = _both(at, SLACKS, count, j), _both(at, MULTIPLIERS, count, j)
            aim_low = aim_up = zero
            if len(targets):
                ds, aims, target = (
                    _both(old, SLACKS, count, j),
                    _both(old, AIMS, count, j),
                    repeated(targets[chunk]),
                )
                aim_low = _aim(s_low, z_low, ds[0], aims[0], target, lengths, recentres)
                aim_up = _aim(s_up, z_up, ds[1], aims[1], target, lengths, recentres)
            force_low, force_up = aim_low / s_low - z_low, aim_up / s_up - z_up
            (low, up), i = _weights(s_low, s_up, z_low, z_up), j - chunk * CHUNK
            dy = (force_low - force_up - load(pointer(dual_miss), j)) / (low + up)
            store(new, j, dy)
            store(new, AIMS * count + j, aim_low)
            store(new, (AIMS + 1) * count + j, aim_up)
            store(room, i, zero - dy)
            store(room, CHUNK + i, force_low - low * dy)
            store(room, 2 * CHUNK + i, zero - force_up - up * dy)
        _scatter(entries, chunk, room, pointer(side))


@compiled
def follow(
    first: int,
    end: int,
    entries: Entries,
    point: np.ndarray,
    outer: np.ndarray,
    again: bool,
    change: np.ndarray,
    haste: np.ndarray,
    scratch: np.ndarray,
) -> tuple[float, float, float]:
    """Complete a change by that of the outer variables, or add a further one to it `again`.

    `haste` gets each chunk's greatest share of a slack, and of a multiplier, that a whole step takes.
    Returns the sums of `z ds`, `s dz` and `ds dz`.
    """
    count, at, room, zero = point.shape[1], pointer(point), pointer(scratch), repeated(0.0)
    new, by_primal, by_dual, by_both = pointer(change), zero, zero, zero
    for chunk in range(first, end):
        _gather(entries, chunk, pointer(outer), room)
        primal = dual = zero
        for j in range(chunk * CHUNK, min((chunk + 1) * CHUNK, count), 8):
            (s_low, s_up), (z_low, z_up) = _both(at, SLACKS, count, j), _both(at, MULTIPLIERS, count, j)
            (low, up), i, dy = _weights(s_low, s_up, z_low, z_up), j - chunk * CHUNK, load(new, j)
            floor, ceiling = _both(room, 1, CHUNK, i)
            more = (load(room, i) + low * floor + up * ceiling) / (low + up)
            ds_low, ds_up = _both(new, SLACKS, count, j) if again else (dy, zero - dy)
            ds_low, ds_up = ds_low + more - floor, ds_up + ceiling - more
            aim_low, aim_up = _both(new, AIMS, count, j)
            dz_low, dz_up = _dz(s_low, z_low, ds_low, aim_low), _dz(s_up, z_up, ds_up, aim_up)
            store(new, j, dy + more)
            store(new, SLACKS * count + j, ds_low)
            store(new, (SLACKS + 1) * count + j, ds_up)
            primal = lesser(primal, lesser(ds_low / s_low, ds_up / s_up))
            dual = lesser(dual, lesser(dz_low / z_low, dz_up / z_up))
            by_primal, by_dual = (
                by_primal + z_low * ds_low + z_up * ds_up,
                by_dual + s_low * dz_low + s_up * dz_up,
            )
            by_both = by_both + ds_low * dz_low + ds_up * dz_up
        store(room, 0, primal)
        store(room, 8, dual)
        haste[0, chunk], haste[1, chunk] = -scratch[:8].min(), -scratch[8:16].min()
    return total(by_primal), total(by_dual), total(by_both)


@compiled
def advance(first: int, end: int, point: np.ndarray, change: np.ndarray, primal: float, dual: float) -> None:
    count, at, step = point.shape[1], pointer(point), pointer(change)
    for j in range(first * CHUNK, min(end * CHUNK, count), 8):
        store(at, j, load(at, j) + repeated(primal) * load(step, j))
        for side in range(2):
            slack, multiplier = (SLACKS + side) * count + j, (MULTIPLIERS + side) * count + j
            s, z, ds = load(at, slack), load(at, multiplier), load(step, slack)
            store(at, slack, s + repeated(primal) * ds)
            store(at, multiplier, z + repeated(dual) * _dz(s, z, ds, load(step, multiplier)))
