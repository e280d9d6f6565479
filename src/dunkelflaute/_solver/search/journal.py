"""A run's record: its rounds, its lines of progress, and its checkpoint."""

import logging
import math
import time
from pathlib import Path

from dunkelflaute._solver import checkpoint
from dunkelflaute._solver.search.base import Search
from dunkelflaute._solver.search.interface import Progress, relative_gap
from dunkelflaute._solver.wording import duration, money, percent

logger = logging.getLogger("dunkelflaute")

_SAVED = ("rounds", "seconds", "proof_seconds")
_ROW = "%-9s %13s  %13s  %8s  %8s  %s"


class Journal:
    def __init__(self, search: Search, progress: Progress, started: float) -> None:
        self._search, self._progress, self._money_unit = search, progress, search.problem.money_unit
        self._started, self._has_header = started, False
        self._checkpoint: tuple[Path, str] | None = None

    def resume(self, path: Path) -> None:
        """Go on from this checkpoint if it is of the same problem, and write it from now on.

        No lower bound is stored: the next master proves it again.
        """
        key, saved = self._search.load(path)
        self._checkpoint, progress, self._search.save = (path, key), self._progress, self.save
        if saved is None:
            return
        self._search.restore(saved["search"])
        for name in _SAVED:
            setattr(progress, name, saved[name])
        self._started -= progress.seconds
        logger.info(
            "resuming from %s after round %d; the next round proves the lower bound again",
            path,
            len(progress.rounds),
        )
        progress.plan = saved["plan"] and self._search.restored_plan(saved["plan"])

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
        progress, search = self._progress, self._search
        held, worst = len(search.realisations.active), search.realisations.latest
        progress.rounds.append(
            {
                "iteration": len(progress.rounds) + 1,
                "lower_bound": progress.lower_bound * self._money_unit,
                "total_cost": progress.cost * self._money_unit,
                "gap": progress.gap,
                "realisations": held,
                "master_steps": search.master_steps,
                "seconds": round(self.seconds(), 2),
                "worst": worst,
            }
        )
        remark = search.describe(worst) + self._estimate(search.master_value)
        self._note(f"round {len(progress.rounds):2d}", progress.cost, remark)

    def _estimate(self, master_value: float) -> str:
        """The bound lags while assets are held or weather is shared. The master's value does not, but is no bound."""
        progress = self._progress
        if progress.is_within_gap:
            return ""
        if math.isfinite(progress.cost):
            gap = relative_gap(progress.cost, master_value)
            return (
                f"; the gap is estimated at {percent(gap)}, but that is not proven"
                if gap < progress.gap / 2
                else ""
            )
        if master_value - progress.lower_bound > progress.wanted_gap * abs(master_value):
            return (
                f"; the cost is estimated at {money(master_value * self._money_unit)}, but that is not proven"
            )
        return ""

    def note_proof(self, has_found_worse: bool) -> None:
        plan = self._progress.plan
        assert plan is not None
        is_bounded = math.isfinite(plan.upper_bound)
        remark = (
            "this cost is the upper bound, for all allowed weather"
            if is_bounded
            else "no upper bound is proven"
        )
        if has_found_worse:
            remark += f"; the proof found worse weather: {self._search.describe(plan.worst)}"
        self._note("proof", plan.upper_bound, remark)

    def _note(self, label: str, cost: float, weather: str) -> None:
        if not self._has_header:
            logger.info(_ROW, "", "lower bound", "cost", "gap", "time", "worst weather found")
            self._has_header = True
        bound, unit = self._progress.lower_bound, self._money_unit
        gap, seconds = percent(relative_gap(cost, bound)), duration(self.seconds())
        logger.info(_ROW, label, money(bound * unit), money(cost * unit), gap, seconds, weather)
