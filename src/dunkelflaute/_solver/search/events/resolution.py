"""How finely a master for events sees time."""

from dataclasses import dataclass

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.master.scarcity import ClusterCount, Scarcity, growth, scarcity
from dunkelflaute._solver.model.buses import Buses
from dunkelflaute._solver.model.program import TimedProgram
from dunkelflaute._solver.model.timeline import Timeline
from dunkelflaute._solver.search.events.case import EventCase
from dunkelflaute._solver.search.events.split import Split


@dataclass(frozen=True)
class _ReferenceYear:
    timeline: Timeline
    buses: Buses
    dispatch: TimedProgram

    def program(self) -> TimedProgram:
        return self.dispatch


class Resolution(ClusterCount):
    """Owns the clusters of steps: runs of days in the early rounds, and then steps with like prices."""

    SAVED = ("is_day_and_night", "count", "error", "scarcity")

    def __init__(self, case: EventCase, split: Split) -> None:
        problem = case.problem
        self._timeline = timeline = Timeline(problem.hours, problem.dispatch)
        super().__init__(tuning.FIRST_CLUSTERS_OF_EVENTS, timeline)
        self._year = _ReferenceYear(timeline, Buses(case.network, problem), problem.dispatch)
        self._run_starts, self._edges = _widening_runs(timeline, split.rest_steps), split.edges
        self._copies = np.ones(timeline.steps)
        self._by_prices: np.ndarray | None = None
        self.is_day_and_night = True
        """Whether each run of days is folded onto two steps. That finds the weather and the sites that matter."""
        self.error: float | None = None
        """By how much the last dispatch of every step has cost more than its master."""
        self.scarcity = Scarcity([self._year], problem.investment.lower)

    def clusters(self, struck: np.ndarray | bool = False, is_day_and_night: bool | None = None) -> np.ndarray:
        """The cluster of each step. Among the steps marked as `struck`, none spans two days."""
        timeline = self._timeline
        if self.is_day_and_night if is_day_and_night is None else is_day_and_night:
            return timeline.days_and_nights(self._run_starts | self._edges | (struck & timeline.day_starts))
        if self._by_prices is None:
            folding = self.scarcity.folding(0, self.count)
            self._by_prices = folding.clusters(self._year, self._year.dispatch, self.scarcity.x, self._copies)
        key = np.cumsum(self._edges) * timeline.steps + self._by_prices
        return np.unique(np.where(struck, -1 - np.arange(timeline.steps), key), return_inverse=True)[1]

    def fit(self, split: Split, realisations: int) -> None:
        """To a master with this split, and a window for each of so many realisations."""
        self._edges, self._copies[:] = split.edges, 1
        self._copies[split.window_steps] = realisations

    def fold_by_prices(self, x: np.ndarray) -> None:
        """End the early rounds. Until a dispatch shows prices, they are guessed for these capacities."""
        if self.is_day_and_night:
            self.is_day_and_night = False
            self.scarcity.observe({}, x)

    def keep_every_step(self) -> None:
        super().keep_every_step()
        self.is_day_and_night, self._by_prices = False, None

    def refine(self, prices: np.ndarray, x: np.ndarray, error: float, allowed: float) -> None:
        """Fold again, more finely, if a dispatch with these row prices has cost too much more than its master."""
        self.error = error
        if (factor := growth(error, allowed)) > 1:
            self.observe(prices, x, factor)

    def observe(self, prices: np.ndarray, x: np.ndarray, factor: float) -> None:
        """Fold by these row prices from now on, into so many times the clusters."""
        self.scarcity.observe({0: scarcity(self._year, self._year.dispatch, prices)}, x)
        self.grow(factor)

    def grow(self, factor: float) -> bool:
        self._by_prices = None
        return super().grow(factor)


def _widening_runs(timeline: Timeline, steps: np.ndarray) -> np.ndarray:
    """Run starts for these steps, in their order: short runs at both ends, and long ones between."""
    days, starts = steps[timeline.day_starts[steps]], np.zeros(timeline.steps, bool)
    near = np.array(tuning.FIRST_RUNS, int)
    near = near[near < len(days) / 2]
    starts[days[near]] = starts[days[-near]] = True
    return starts
