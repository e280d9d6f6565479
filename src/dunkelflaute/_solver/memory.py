"""How much memory this process may use, and keeping what it frees for the next array."""

import contextlib
import ctypes
import platform
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

_TRIM_THRESHOLD, _MMAP_MAX, _ARENA_MAX = -1, -4, -8
"""Parameters of glibc's `mallopt`. Only its first arena can hold large blocks, so all threads share that."""
_LIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


class MemoryLimit(NamedTuple):
    size: float
    """In bytes."""
    words: str
    """Who sets it, as the start of a sentence that ends with the size."""


def memory_limit() -> MemoryLimit:
    """The lowest of all. What other programs use is not taken off."""
    swap, process = psutil.swap_memory().total, psutil.Process()
    limits = [MemoryLimit(psutil.virtual_memory().total + swap, "this machine has")]
    limits += [MemoryLimit(size + swap, "this job or container is limited to") for size in _group_limits()]
    if hasattr(psutil, "RLIMIT_AS") and (size := process.rlimit(psutil.RLIMIT_AS)[0]) >= 0:
        used = process.memory_info()
        limits.append(MemoryLimit(size - (used.vms - used.rss), "the limit set with ulimit -v leaves"))
    return min(limits)


def _group_limits() -> Iterator[int]:
    """Those of Linux's control groups, with which SLURM and containers cap a job. A group's parents bind it too."""
    for line in _text(_OWN_GROUPS).splitlines():
        _, controllers, group = line.split(":", 2)
        root, file = (_GROUPS / "memory", "memory.limit_in_bytes") if controllers else (_GROUPS, "memory.max")
        if not controllers or "memory" in controllers.split(","):
            own = Path(group.lstrip("/"))
            sizes = (_text(root / folder / file).strip() for folder in (own, *own.parents))
            yield from (int(size) for size in sizes if size.isdigit())


def _text(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text()
    return ""


@contextlib.contextmanager
def reusing_memory() -> Iterator[None]:
    """Fresh pages from the system take a third of the time of building a model. This needs glibc."""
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
