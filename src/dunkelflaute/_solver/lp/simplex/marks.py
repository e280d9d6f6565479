"""Sets of places, with one bit for each. They give the few entries of a long vector in order, with no sorting."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from dunkelflaute._solver.lp.compiled import inlined


def no_marks(places: int) -> np.ndarray:
    return np.zeros(places // 64 + 1, np.int64)


@inlined
def mark(marks: np.ndarray, place: int) -> None:
    marks[place >> 6] |= 1 << (place & 63)


@inlined
def unmark(marks: np.ndarray, place: int) -> None:
    marks[place >> 6] &= ~(1 << (place & 63))


@inlined
def lowest(word: int, bits: int) -> Any:
    """The first place that these bits of this word mark."""
    return np.uint32(64 * word + _trailing_zeros(bits))


@inlined
def highest(word: int, bits: int) -> Any:
    return np.uint32(64 * word + 63 - _leading_zeros(bits))


def _counter(instruction: str) -> Any:
    def count_zeros(_: Any, bits: Any) -> tuple[Any, Any]:
        def code(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(arguments[0], context.get_constant(types.boolean, True))

        return types.int64(types.int64), code

    return intrinsic(count_zeros)


_trailing_zeros, _leading_zeros = _counter("cttz"), _counter("ctlz")
