"""Drawing side by side. Matplotlib cannot share its work between threads."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

_Answer = TypeVar("_Answer")
_inherited: list[Callable[[], Any]] = []


def side_by_side(tasks: Sequence[Callable[[], _Answer]], processes: int) -> list[_Answer]:
    """The answers in order. Each process is a copy of this one, so it need not read the results again.

    Only Linux makes such copies safely. Elsewhere the tasks run one after another.
    """
    if processes == 1 or sys.platform != "linux":
        return [task() for task in tasks]
    with ProcessPoolExecutor(processes, multiprocessing.get_context("fork"), _begin, (tasks,)) as pool:
        return list(pool.map(_run, range(len(tasks))))


def _begin(tasks: Sequence[Callable[[], Any]]) -> None:
    _inherited.extend(tasks)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A process whose parent is killed would otherwise wait for its next task for ever."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _run(number: int) -> Any:
    return _inherited[number]()
