"""Threads that share one piece of arithmetic."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

_Answer = TypeVar("_Answer")


class Team:
    """The calling thread and its helpers, which end when the team is no longer used."""

    def __init__(self, size: int = 1) -> None:
        self.size, self._helpers = size, ThreadPoolExecutor(max(size - 1, 1))

    def run(self, work: Callable[[int], _Answer]) -> list[_Answer]:
        """Call the work with each member's number, all at once."""
        others = [self._helpers.submit(work, member) for member in range(1, self.size)]
        return [work(0), *(other.result() for other in others)]

    def share(self, count: int, work: Callable[..., _Answer], *arguments: Any) -> list[_Answer]:
        """Call the work with the first and the end of each member's share of so many items, and the arguments."""
        return self.run(lambda member: work(*self.span(count, member), *arguments))

    def span(self, count: int, member: int) -> tuple[int, int]:
        return count * member // self.size, count * (member + 1) // self.size
