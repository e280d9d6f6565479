"""Vectors of eight numbers for compiled code. LLVM maps them onto the registers that the processor has.

Numba's own vectorised loops, and calls of BLAS, take longer to start than the short columns of a front take to work on.
Vectors have the operators `+`, `-`, `*` and `/`.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

_LLVM_VECTOR = ir.VectorType(ir.DoubleType(), 8)
intrinsic: Any = extending.intrinsic
"""Such a function gives its signature and builds its machine code. Callers leave out its first argument."""


class _Vector(types.Type):
    pass


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LLVM_VECTOR)


_VECTOR = _Vector("eight_numbers")


def aligned_zeros(count: int) -> np.ndarray:
    """An array in which no vector straddles two lines of the cache."""
    room = np.zeros(count + 8)
    return room[-room.ctypes.data % 64 // 8 :][:count]


@intrinsic
def pointer(_: Any, array: Any) -> Any:
    """To the array's first entry. It has no bounds, and does not keep the array alive."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return types.CPointer(array.dtype)(array), build


@intrinsic
def load(_: Any, start: Any, place: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(builder, *arguments), align=8)

    return _VECTOR(start, types.intp), build


@intrinsic
def store(_: Any, start: Any, place: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(builder, *arguments[:2]), align=8)

    return types.void(start, types.intp, _VECTOR), build


@intrinsic
def repeated(_: Any, number: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_LLVM_VECTOR(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), 8)([0] * 8))

    return _VECTOR(types.float64), build


def _define(symbol: Any, instruction: str) -> None:
    @intrinsic
    def lane_by_lane(_: Any, one: Any, other: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=["contract"])

        return _VECTOR(_VECTOR, _VECTOR), build

    @extending.overload(symbol, strict=False)
    def of_vectors(one: Any, other: Any) -> Any:
        return (lambda one, other: lane_by_lane(one, other)) if one == other == _VECTOR else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


@intrinsic
def greater(_: Any, one: Any, other: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return _VECTOR(_VECTOR, _VECTOR), build


@intrinsic
def lesser(_: Any, one: Any, other: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments), *arguments)

    return _VECTOR(_VECTOR, _VECTOR), build


@intrinsic
def total(_: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), _LLVM_VECTOR])
        add = cgutils.get_or_insert_function(builder.module, kind, "llvm.vector.reduce.fadd.v8f64")
        return builder.call(add, [ir.DoubleType()(-0.0), arguments[0]], fastmath=["reassoc"])

    return types.float64(_VECTOR), build


def _address(builder: Any, start: Any, place: Any) -> Any:
    return builder.bitcast(builder.gep(start, [place]), _LLVM_VECTOR.as_pointer())
