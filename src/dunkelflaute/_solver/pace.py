"""Lines of progress within a long piece of work."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dunkelflaute._solver.wording import duration

logger = logging.getLogger("dunkelflaute")

_QUIET_SECONDS = 10.0
_LONGEST_SILENCE = 12
"""As a multiple of that. The wait doubles while there is nothing new to say, so that hours of it fill no screen."""


class Pace:
    """Says how many things are done and how long the others will take, at most once in ten seconds."""

    def __init__(self, doing: str, count: int, things: str = "years") -> None:
        self._doing, self._count, self._done = f"{doing} {things}", count, 0
        self._started = self._last = time.monotonic()
        self._lock = threading.Lock()

    def tick(self, count: int = 1, waiting: int | None = None) -> None:
        """If the number of things changes on the way, `waiting` tells how many are now left."""
        with self._lock:
            self._done, now = self._done + count, time.monotonic()
            self._count = self._count if waiting is None else self._done + waiting
            if now - self._last >= _QUIET_SECONDS and self._done < self._count:
                left = duration((now - self._started) / self._done * (self._count - self._done))
                logger.info("  %s: %d of %d done, about %s left", self._doing, self._done, self._count, left)
                self._last = now


@contextmanager
def breaking_silence(doing: Callable[[], str], clock: Callable[[], float] | None = None) -> Iterator[None]:
    """Say what is being done whenever nothing has been logged for a while, even during one call of a solver.

    `clock` gives the seconds that the run's other lines show. Without it no time is shown, so no two clocks disagree.
    """
    last = time.monotonic()
    ended = threading.Event()

    def hear(_: logging.LogRecord) -> bool:
        nonlocal last
        last = time.monotonic()
        return True

    def watch() -> None:
        said, patience = "", 1
        while not ended.wait(_QUIET_SECONDS / 10):
            text, now = doing(), time.monotonic()
            patience = patience if text == said else 1
            if now - last >= _QUIET_SECONDS * patience:
                logger.info("  %s%s", text, f" ({duration(clock())} since the start)" if clock else " ...")
                said, patience = text, min(2 * patience, _LONGEST_SILENCE)

    watcher = threading.Thread(target=watch, daemon=True)
    logger.addFilter(hear)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()
        logger.removeFilter(hear)
