"""Compiling inner loops with Numba."""

import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache

from dunkelflaute._solver.lp.digest import source_digest

logger = logging.getLogger("dunkelflaute")


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """The function as machine code that lets other threads run. It is cached where a folder can be written."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", fastmath={"contract"}, **options)(function)
    try:
        dispatcher._cache = _Cache(function)  # As `cache=True` does with Numba's own class.
    except RuntimeError:
        _warn_of_no_cache("no folder can be written")
    return dispatcher


def in_place(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `compiled`, for a function that makes no array. It need not count references, which slows short loops."""
    return compiled(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of compiled functions, too small to be worth a call."""
    return numba.njit(inline="always")(function)


@cache
def _source_behind(folder: Path) -> str:
    """Machine code holds parts of other modules, which Numba does not watch: those of its folder, and of this one."""
    return source_digest({*folder.glob("[!.]*.py"), *Path(__file__).parent.glob("[!.]*.py")})


class _NamedBySource(CompileResultCacheImpl):
    """A mark in Numba's index would not do: if the disk fills after the index is written, it points at old code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._source = _source_behind(Path(function.__code__.co_filename).parent)
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return super().get_filename_base(f"{fullname}-{self._source}", abiflags)


class _Cache(FunctionCache):
    """Numba's cache, but a file that cannot be read or written only costs the time to compile."""

    _impl_class = _NamedBySource

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except OSError as error:
            _warn_of_no_cache(f"{self.cache_path}: {error.strerror}")
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            _warn_of_no_cache(f"{self.cache_path}: {error.strerror}")


@cache
def _warn_of_no_cache(cause: str) -> None:
    logger.warning(
        "compiled code cannot be kept (%s), so each run compiles it again; "
        "set NUMBA_CACHE_DIR to a folder with room",
        cause,
    )
