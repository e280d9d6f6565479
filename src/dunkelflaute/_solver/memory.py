"""Keeping freed memory for the next array. Fresh pages from the system take a third of the time of building a model."""

import contextlib
import ctypes
import platform
from collections.abc import Iterator

_TRIM_THRESHOLD, _MMAP_MAX, _ARENA_MAX = -1, -4, -8
"""Parameters of glibc's `mallopt`. Only its first arena can hold large blocks, so all threads share that."""


@contextlib.contextmanager
def reusing_memory() -> Iterator[None]:
    """With glibc, and else to no effect. In the end all that is free goes back to the system."""
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    libc = ctypes.CDLL(None)
    for parameter, value in ((_ARENA_MAX, 1), (_MMAP_MAX, 0), (_TRIM_THRESHOLD, 2**31 - 1)):
        libc.mallopt(parameter, value)
    try:
        yield
    finally:
        for parameter, value in ((_MMAP_MAX, 65_536), (_TRIM_THRESHOLD, 2**26)):
            libc.mallopt(parameter, value)
        libc.malloc_trim(0)
