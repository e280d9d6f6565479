"""The years that the master holds, and how finely it sees them."""

import math

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.master.scarcity import hardest_week
from dunkelflaute._solver.saved import Saved
from dunkelflaute._solver.years.year import Year


class CriticalYears(Saved):
    """Years go by their place in the list. With `holds_all`, as for the mean, all are held from the start."""

    SAVED = ("held", "dropped", "clusters")

    def __init__(self, years: list[Year], x: np.ndarray, holds_all: bool) -> None:
        """`x` are capacities that show where wind and sun are scarce."""
        places, timeline = list(range(len(years))), years[0].template.timeline
        self._most_steps = max(year.template.timeline.steps for year in years)
        self.held = places if holds_all else [max(places, key=lambda index: hardest_week(years[index], x))]
        self.dropped: list[int] = []
        """Those that have left once. None leaves twice, so the search cannot cycle."""
        in_a_year = min(tuning.FIRST_CLUSTERS, tuning.FIRST_CLUSTERS_OF_ALL / len(self.held))
        self.clusters = max(timeline.pro_rata(in_a_year), 2)
        """Into how many clusters of steps each year is folded."""

    def add(self, index: int) -> None:
        if index not in self.held:
            self.held = [*self.held, index]

    def drop(self, index: int) -> None:
        if index not in self.dropped:
            self.held, self.dropped = [other for other in self.held if other != index], [*self.dropped, index]

    def grow(self, factor: float) -> None:
        self.clusters = min(math.ceil(self.clusters * factor), self._most_steps)

    def keep_every_step(self) -> None:
        self.clusters = self._most_steps
