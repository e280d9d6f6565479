"""Marks on the few entries of a long vector. They are read 64 at a time, which gives those entries in order."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from dunkelflaute._solver.lp.compiled import inlined


def no_marks(places: int) -> np.ndarray:
    return np.zeros(64 * (places // 64 + 1), np.uint8)


def _bits_of(_: Any, marks: Any, word: Any) -> tuple[Any, Any]:
    """A bit for each of the 64 places of this word that has a mark."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, data = (
            ir.VectorType(ir.IntType(8), 64),
            context.make_array(marks)(context, builder, arguments[0]).data,
        )
        own = builder.load(builder.gep(builder.bitcast(data, vector.as_pointer()), [arguments[1]]), align=1)
        return builder.bitcast(builder.icmp_unsigned("!=", own, vector(None)), ir.IntType(64))

    return types.int64(marks, types.int64), code


bits_of: Callable[[np.ndarray, int], int] = intrinsic(_bits_of)  # type: ignore[assignment]


@inlined
def lowest(word: int, bits: int) -> Any:
    """The first place among these bits of this word."""
    return np.uint32(64 * word + _trailing_zeros(bits))


@inlined
def highest(word: int, bits: int) -> Any:
    return np.uint32(64 * word + 63 - _leading_zeros(bits))


@inlined
def signed(place: int) -> Any:
    """Places have no sign, which spares a test at each use. Numba would mix the two kinds into a float."""
    return np.int64(place)


@inlined
def bit(word: int, place: int) -> int:
    """That of the place, if it is in this word."""
    return (1 << (signed(place) & 63)) * (signed(place) >> 6 == word)


def _counter(instruction: str) -> Any:
    def count_zeros(_: Any, bits: Any) -> tuple[Any, Any]:
        def code(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(arguments[0], context.get_constant(types.boolean, True))

        return types.int64(types.int64), code

    return intrinsic(count_zeros)


_trailing_zeros, _leading_zeros = _counter("cttz"), _counter("ctlz")
