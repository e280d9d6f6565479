"""How finely a master sees time, and where it should look closer."""

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.model.timeline import Timeline
from dunkelflaute._solver.saved import Saved


class Resolution(Saved):
    """Owns the runs of days of one year. The master folds each run onto one mean day."""

    SAVED = ("run_starts", "is_day_and_night")

    def __init__(self, timeline: Timeline, run_starts: np.ndarray) -> None:
        self.timeline, self.run_starts = timeline, run_starts
        """(steps,), true where a run starts."""
        self.is_day_and_night = True
        """Whether a mean day has only two steps. That is enough to find the weather and the sites that matter."""

    def clusters(self, daily: np.ndarray | bool = False, is_day_and_night: bool | None = None) -> np.ndarray:
        """The cluster of each step. In the steps marked as `daily`, each day is a run."""
        run_starts = self.run_starts | (daily & self.timeline.day_starts)
        return self.timeline.clusters(
            run_starts, self.is_day_and_night if is_day_and_night is None else is_day_and_night
        )

    def require(self, run_starts: np.ndarray) -> None:
        self.run_starts = self.run_starts | run_starts

    def keep_every_slot(self) -> None:
        self.is_day_and_night = False

    def keep_every_step(self) -> None:
        self.run_starts, self.is_day_and_night = self.timeline.day_starts, False

    def refine(self, error: np.ndarray, allowed: float) -> None:
        """Split the runs with the greatest error, which is given in money for each step."""
        most = max(tuning.LEAST_NEW_RUNS, int(self.run_starts.sum() * tuning.MOST_NEW_RUNS + 1e-9))
        self._split(error, allowed * tuning.ERROR_LEFT, most)

    def halve_longest_runs(self) -> bool:
        """False if each day is a run already."""
        runs = self.run_starts.sum()
        self._split(np.ones(self.timeline.steps), 0, max(int(runs) // 2, 1))
        return bool(self.run_starts.sum() > runs)

    def _split(self, error: np.ndarray, left: float, most: int) -> None:
        """Split until the error is no more than `left`, or `most` runs are added."""
        starts, error = self.run_starts.copy(), np.maximum(error, 0)
        for _ in range(most):
            run, may_start = np.cumsum(starts), self.timeline.day_starts & ~starts
            by_run = np.bincount(run, error) * (np.bincount(run, may_start) > 0)
            if by_run.sum() <= left or by_run.max() <= 0:
                break
            steps = np.flatnonzero(run == by_run.argmax())
            starts[steps[_best_start(error[steps], may_start[steps])]] = True
            error[steps] *= tuning.ERROR_AFTER_SPLIT
        self.run_starts = starts


def widening_runs(timeline: Timeline, steps: np.ndarray) -> np.ndarray:
    """Run starts for these steps, in their order: short runs at both ends, and long ones between."""
    days, starts = steps[timeline.day_starts[steps]], np.zeros(timeline.steps, bool)
    near = np.array(
        tuning.FIRST_RUNS_OF_SHORT_DAYS if timeline.steps_per_day <= 2 else tuning.FIRST_RUNS, int
    )
    near = near[near < len(days) / 2]
    starts[days[near]] = starts[days[-near]] = True
    return starts


def _best_start(error: np.ndarray, may_start: np.ndarray) -> int:
    """The place in a run that best separates high error from low, or its middle if the error is even."""
    before = np.arange(len(error))
    centrality = np.sqrt(np.maximum(before * (len(error) - before), 1) / len(error))
    excess_before = np.abs(np.cumsum(error) - error - before * error.mean())
    return int(
        np.argmax(np.where(may_start, excess_before / centrality + 0.5 * error.mean() * centrality, -1))
    )
