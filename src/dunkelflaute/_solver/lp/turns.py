"""Threads that solve side by side, but act on what they share one at a time, and in the same order on every run."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from dunkelflaute._solver.lp.engine import Engine

_Item = TypeVar("_Item")


class Turns:
    """Each *lane* has a clock that counts its work. The one whose clock is furthest behind has the turn."""

    def __init__(self, engine: Engine, is_parallel: bool) -> None:
        self._engine, self._lanes = engine, 2 * engine.threads - 1 if is_parallel else 1
        """More than there are cores, since some always wait for their turn."""
        self._cores, self._changed = threading.Semaphore(engine.threads), threading.Condition()
        self._clocks: dict[int, float] = {}
        self._waiting: dict[int, Callable[[], bool]] = {}
        self._turn: int | None = None
        self._here = threading.local()

    @property
    def lane(self) -> int | None:
        """That of the calling thread, if it is in one."""
        return getattr(self._here, "lane", None)

    def run(self, work: Callable[[], object]) -> None:
        """Call the work in each lane."""
        if self._lanes == 1 or self.lane is not None:
            work()
            return

        def in_lane(lane: int) -> None:
            self._here.lane = lane
            try:
                self._await_turn()
                work()
            finally:
                self._pass_turn(None)

        self._clocks, self._turn = dict.fromkeys(range(self._lanes), 0.0), 0
        self._engine.map(in_lane, range(self._lanes), all_at_once=True)

    def each(self, work: Callable[[_Item], object], items: Iterable[_Item]) -> None:
        left = iter(list(items))
        self.run(lambda: [work(item) for item in left])

    @contextlib.contextmanager
    def aside(self, work: float) -> Iterator[None]:
        """Let the others act during so much work, which must touch nothing that they do."""
        if self.lane is None:
            yield
            return
        self._pass_turn(self._clocks[self.lane] + work)
        try:
            with self._cores:
                yield
        finally:
            self._await_turn()

    def wait_while(self, condition: Callable[[], bool]) -> None:
        """Let the others act until one of them ends the condition, or none is left to."""
        if self.lane is not None and condition():
            self._waiting[self.lane] = condition
            self._pass_turn(None)
            self._await_turn()

    def _pass_turn(self, clock: float | None) -> None:
        """Set this lane's clock, or stop it. Lanes whose wait is over go on from the time that it showed."""
        assert self.lane is not None
        with self._changed:
            now = self._clocks.pop(self.lane)
            if clock is not None:
                self._clocks[self.lane] = clock
            over = [lane for lane, condition in self._waiting.items() if not condition()]
            for lane in over if over or self._clocks else list(self._waiting):
                del self._waiting[lane]
                self._clocks[lane] = now
            self._turn = min(self._clocks, key=self._clocks.__getitem__, default=None)
            self._changed.notify_all()

    def _await_turn(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._turn == self.lane)
