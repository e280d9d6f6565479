"""How finely a master for weather years sees time."""

from collections.abc import Callable, Iterable

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.master.scarcity import ClusterCount, Folding, Scarcity
from dunkelflaute._solver.search.years.plan import YearsPlan
from dunkelflaute._solver.years.year import Year


class YearsResolution(ClusterCount):
    SAVED = ("count", "errors", "scarcity")

    def __init__(self, years: list[Year], held: int, x: np.ndarray) -> None:
        """`x` are capacities that show where wind and sun are scarce."""
        longest = max((year.timeline for year in years), key=lambda timeline: timeline.steps)
        super().__init__(min(tuning.FIRST_CLUSTERS, tuning.FIRST_CLUSTERS_OF_ALL / held), longest)
        self.scarcity = Scarcity(years, x)
        self.errors: list[float] = []
        """By how much each round's dispatches have cost more than its master."""

    @property
    def cheap_growth(self) -> float:
        """The factor by which the clusters can grow before a master takes longer than the dispatch of its years."""
        return self._steps / (tuning.STEPS_OF_A_CLUSTER * self.count)

    def foldings(self, years: Iterable[int], factor: int = 1) -> dict[int, Folding]:
        return {index: self.scarcity.folding(index, factor * self.count) for index in years}

    def observe(self, plan: YearsPlan, years: Iterable[int] | None = None) -> None:
        """Fold by the prices that this plan has met, in these years or in all."""
        self.scarcity.observe({index: plan.years[index].scarcity for index in years or plan.years}, plan.x)

    def refine(self, error: float, factor: float) -> None:
        self.errors = [*self.errors, error]
        self.grow(factor)

    def grow_ahead(self, loss: Callable[[], float], error: float, allowed: float) -> None:
        """Grow until the `loss` by folding a plan's dispatch fits the gap, if that loss explains the master's error.

        Otherwise the plan is still poor, and the spikes in its prices would take too many clusters.
        """
        found, aim = loss(), tuning.FOLDING_ERROR * allowed
        if error - found > tuning.UNEXPLAINED * allowed:
            return
        while found > aim > 0 and self.grow(np.clip((found / aim) ** tuning.CAUTION, *tuning.GROWTH_AHEAD)):
            found = loss()
