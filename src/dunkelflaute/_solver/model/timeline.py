"""The days of a case, and folding runs of them onto one mean day."""

import math

import numpy as np

from dunkelflaute._solver.model.program import TimedProgram


class Timeline:
    """All arrays have an entry for each step: its `day`, its `slot` within the day, and whether it starts one."""

    def __init__(self, hours: np.ndarray, program: TimedProgram) -> None:
        self.steps = len(hours)
        self.day = np.unique((np.cumsum(hours) - hours + 1e-6) // 24, return_inverse=True)[1]
        self.day_starts = np.diff(self.day, prepend=-1) > 0
        self.slot = np.arange(self.steps) - np.flatnonzero(self.day_starts)[self.day]
        self.steps_per_day = int(self.slot.max()) + 1
        supply = np.bincount(program.column_step, program.upper.per_capacity.sum(axis=1), self.steps)
        by_slot = np.bincount(self.slot, supply) / np.bincount(self.slot)
        self._daylight = (by_slot > by_slot.mean())[self.slot].astype(int)

    def pro_rata(self, in_a_year: float) -> int:
        """A count for 365 days, scaled to these and rounded up."""
        return math.ceil(in_a_year * (self.day.max() + 1) / 365)

    def clusters(self, run_starts: np.ndarray, is_day_and_night: bool = False) -> np.ndarray:
        """The cluster of each step: its run of days, and its slot or only whether it has daylight."""
        key = np.cumsum(run_starts) * self.steps_per_day + (self._daylight if is_day_and_night else self.slot)
        return np.unique(key, return_inverse=True)[1]
