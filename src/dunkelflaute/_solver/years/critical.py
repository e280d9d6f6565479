"""The years that the master holds, and how finely it sees each."""

from typing import Any

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.master.resolution import Resolution
from dunkelflaute._solver.years.residual_load import daily_residual_load, hardest_week, runs_by_residual_load
from dunkelflaute._solver.years.year import Year


class CriticalYears:
    """Years go by their place in the list. With `holds_all`, as for the mean, none joins or leaves."""

    def __init__(self, years: list[Year], x: np.ndarray, holds_all: bool) -> None:
        """`x` are capacities that show where wind and sun are scarce."""
        self._years, self._holds_all = years, holds_all
        self.held: dict[int, Resolution] = {}
        self.dropped: list[int] = []
        """Those that have left once. None leaves twice, so the search cannot cycle."""
        self.is_early = True
        """Whether the master still sees day and night only, and chooses its runs anew in each round."""
        self.keeps_every_step = False
        hardest = max(range(len(years)), key=lambda index: hardest_week(self._residual(index, x)))
        for index in range(len(years)) if holds_all else [hardest]:
            self.add(index, x)

    def add(self, index: int, x: np.ndarray) -> None:
        if index not in self.held:
            self.held[index] = self._resolution(index, x)

    def exchange(
        self, scores: dict[int, float], importance: dict[int, float], x: np.ndarray, allowed: float
    ) -> None:
        """Add the years that score above all that are held, and drop those that do not matter."""
        expected = max(scores[index] for index in importance)
        new = [
            index
            for index, score in scores.items()
            if index not in self.held and score > expected + allowed / 4
        ]
        for index, share in importance.items():
            is_slack = share < tuning.SLACK_WEIGHT and scores[index] < expected - allowed
            if is_slack and not self._holds_all and index not in self.dropped:
                self.dropped.append(index)
                del self.held[index]
        if self.is_early:
            self.is_early = any(scores[index] > expected + 3 * allowed for index in new)
            self.held = {index: self._resolution(index, x) for index in self.held}
        for index in new[: tuning.NEW_YEARS_PER_ROUND]:
            self.add(index, x)

    def keep_every_step(self) -> None:
        self.keeps_every_step, self.is_early = True, False
        for resolution in self.held.values():
            resolution.keep_every_step()

    def shape(self) -> dict[int, tuple]:
        return {index: (own.run_starts.tobytes(), own.is_day_and_night) for index, own in self.held.items()}

    def state(self) -> dict[str, Any]:
        held = {index: resolution.state() for index, resolution in self.held.items()}
        return {
            "held": held,
            "dropped": self.dropped,
            "is_early": self.is_early,
            "keeps_every_step": self.keeps_every_step,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.dropped, self.is_early, self.keeps_every_step = (
            state["dropped"],
            state["is_early"],
            state["keeps_every_step"],
        )
        self.held = {}
        for index, saved in state["held"].items():
            self.held[index] = Resolution(self._years[index].template.timeline, saved["run_starts"])
            self.held[index].restore(saved)

    def _resolution(self, index: int, x: np.ndarray) -> Resolution:
        year = self._years[index]
        runs = runs_by_residual_load(year, self._residual(index, x), tuning.FIRST_RUNS_OF_A_YEAR)
        resolution = Resolution(year.template.timeline, runs)
        if self.keeps_every_step:
            resolution.keep_every_step()
        elif not self.is_early:
            resolution.keep_every_slot()
        return resolution

    def _residual(self, index: int, x: np.ndarray) -> np.ndarray:
        return daily_residual_load(self._years[index], self._years[index].program(), x)
