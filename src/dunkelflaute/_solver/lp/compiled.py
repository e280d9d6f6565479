"""Compiling inner loops with Numba, and calling SciPy's BLAS and LAPACK from them."""

from collections.abc import Callable
from typing import Any

import llvmlite.binding
import numba
from numba.extending import get_cython_function_address


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function as machine code that lets other threads run. It is cached where a folder can be written."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


def routine(library: str, name: str, arguments: int) -> Any:
    """A routine of `blas` or `lapack` for compiled code. As in Fortran, every argument is an address."""
    symbol = f"dunkelflaute_{name}"
    llvmlite.binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    return numba.types.ExternalFunction(symbol, numba.void(*[numba.types.voidptr] * arguments))
