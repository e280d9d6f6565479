"""A run's record: its rounds, its lines of progress, and its checkpoint."""

import logging
import math
import time
from pathlib import Path

from dunkelflaute._solver import checkpoint
from dunkelflaute._solver.interface import Progress, Search, relative_gap

logger = logging.getLogger("dunkelflaute")

_SAVED = ("lower_bound", "rounds", "seconds", "proof_seconds")


class Journal:
    def __init__(self, search: Search, progress: Progress, money_unit: float, started: float) -> None:
        self._search, self._progress, self._money_unit = search, progress, money_unit
        self._started = started
        self._checkpoint: tuple[Path, str] | None = None

    def resume(self, path: Path, keys: list[str]) -> None:
        """Go on from this checkpoint if it has one of the keys. From now on it is written with the first."""
        self._checkpoint, progress = (path, keys[0]), self._progress
        saved = checkpoint.load(path, keys)
        if saved is None:
            return
        self._search.restore(saved["search"])
        for name in _SAVED:
            setattr(progress, name, saved[name])
        progress.plan = saved["plan"] and self._search.restored_plan(saved["plan"], progress)
        self._started -= progress.seconds
        logger.info("resuming from %s after round %d", path, len(progress.rounds))

    def seconds(self) -> float:
        """Including those of the runs that this one resumes."""
        return time.monotonic() - self._started

    def save(self) -> None:
        progress = self._progress
        progress.seconds = self.seconds()
        if self._checkpoint:
            state = {name: getattr(progress, name) for name in _SAVED}
            state |= {"plan": progress.plan and progress.plan.state(), "search": self._search.state()}
            checkpoint.save(*self._checkpoint, state)

    def note_round(self) -> None:
        progress, facts = self._progress, self._search.round_facts()
        progress.rounds.append(
            {
                "iteration": len(progress.rounds) + 1,
                "lower_bound": progress.lower_bound * self._money_unit,
                "total_cost": progress.cost * self._money_unit,
                "gap": progress.gap,
                "realisations": facts["realisations"],
                "master_steps": facts["master_steps"],
                "seconds": round(self.seconds(), 2),
                "worst": facts["worst"],
            }
        )
        logger.info(
            "round %2d  lower bound %s  cost %s  gap %s  %.0f s  worst: %s",
            len(progress.rounds),
            self._money(progress.lower_bound),
            self._money(progress.cost),
            _percent(progress.gap),
            self.seconds(),
            self._search.describe(facts["worst"]),
        )

    def note_proof(self, has_found_worse: bool) -> None:
        progress, plan = self._progress, self._progress.plan
        assert plan is not None
        logger.info(
            "proof     upper bound %s  proven gap %s  %.0f s%s",
            self._money(plan.upper_bound),
            _percent(relative_gap(plan.upper_bound, progress.lower_bound)),
            self.seconds(),
            f"  found worse: {self._search.describe(plan.worst)}" if has_found_worse else "",
        )

    def _money(self, value: float) -> str:
        return f"{value * self._money_unit:,.0f} EUR" if math.isfinite(value) else "none yet"


def _percent(gap: float) -> str:
    return f"{100 * gap:.3g} %" if math.isfinite(gap) else "open"
