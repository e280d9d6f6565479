"""Keeping freed memory for the next array. Fresh pages from the system take a third of the time of building a model."""

import contextlib
import ctypes
import platform
from collections.abc import Iterator

_TRIM_THRESHOLD, _MMAP_MAX, _ARENA_MAX = -1, -4, -8
"""Parameters of glibc's `mallopt`. Only its first arena can hold large blocks, so all threads share that."""
_LIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


@contextlib.contextmanager
def reusing_memory() -> Iterator[None]:
    """With glibc, and else to no effect."""
    _set({_ARENA_MAX: 1, _MMAP_MAX: 0, _TRIM_THRESHOLD: 2**31 - 1})
    try:
        yield
    finally:
        _set({_MMAP_MAX: 65_536, _TRIM_THRESHOLD: 2**26})
        release_memory()


def release_memory() -> None:
    """Give all that is free back to the system. Before the largest arrays, that lowers the peak."""
    if _LIBC:
        _LIBC.malloc_trim(0)


def _set(parameters: dict[int, int]) -> None:
    if _LIBC:
        for parameter, value in parameters.items():
            _LIBC.mallopt(parameter, value)
