"""Lines of progress within a long piece of work."""

import logging
import time

logger = logging.getLogger("dunkelflaute")

_QUIET_SECONDS = 10


class Pace:
    """Says how many years are done and how long the others will take, at most once in ten seconds."""

    def __init__(self, doing: str, count: int) -> None:
        self._doing, self._count, self._done = doing, count, 0
        self._started = self._last = time.monotonic()

    def tick(self) -> None:
        self._done, now = self._done + 1, time.monotonic()
        if now - self._last >= _QUIET_SECONDS and self._done < self._count:
            left = (now - self._started) / self._done * (self._count - self._done)
            rounded = f"{left / 60:.0f} min" if left >= 90 else f"{left:.0f} s"
            logger.info(
                "  %s years: %d of %d done, about %s left", self._doing, self._done, self._count, rounded
            )
            self._last = now
