"""The adversary for weather years: which of them are worth a dispatch. It proves nothing."""

import logging
from collections.abc import Iterable

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.master.scarcity import Scarcity
from dunkelflaute._solver.operate.foresight import Foresight
from dunkelflaute._solver.operate.workers import Workers
from dunkelflaute._solver.pace import Pace
from dunkelflaute._solver.saved import Saved
from dunkelflaute._solver.search.interface import worst_first
from dunkelflaute._solver.search.years.estimates import folded_scores
from dunkelflaute._solver.years.year import Year

logger = logging.getLogger("dunkelflaute")


class Ranking(Saved):
    SAVED = ("order", "rankings", "served")

    def __init__(self, years: list[Year], scarcity: Scarcity, workers: Workers) -> None:
        self._years, self._scarcity, self._workers = years, scarcity, workers
        self.order = list(range(len(years)))
        """All years, first those with the highest estimates."""
        self.rankings = 0
        self.served: list[int] = []

    def estimates(
        self, held: list[int], x: np.ndarray, policy: Foresight, is_exact: bool
    ) -> dict[int, float]:
        """Scores of the held years and of their rivals, worst first. Later on, only the leaders are rivals."""
        self.served = []
        if len(self._years) == 1:
            return {0: 0.0}
        is_open = is_exact or self.rankings < tuning.RANKINGS_OF_ALL
        chosen = list(dict.fromkeys([*held, *self.order[: None if is_open else tuning.RIVAL_YEARS]]))
        jobs, pace, found = [], Pace("ranking", len(chosen)), {}
        for index in chosen:
            count = self._years[index].timeline.pro_rata(tuning.ESTIMATE_CLUSTERS)
            folding = None if is_exact else self._scarcity.folding(index, count)
            jobs.append((self._years[index], folding))
        for index, score in zip(chosen, folded_scores(jobs, x, policy, self._workers), strict=True):
            found[index] = score
            pace.tick()
        scores = worst_first(found)
        self.order, self.rankings = list(dict.fromkeys([*scores, *self.order])), self.rankings + 1
        logger.debug("estimates: %s", " ".join(f"{self._years[i].name}:{scores[i]:.5g}" for i in scores))
        return scores

    def put_off(self, served: Iterable[int]) -> None:
        """These years pass with smaller capacities than those in hand, so others are more likely to fail."""
        self.served = sorted({*self.served, *served})

    def unserved_first(self) -> list[int]:
        return sorted(self.order, key=self.served.__contains__)

    def suspects(
        self, estimates: dict[int, float], binding: list[int], allowed: float, is_exact: bool, count: int
    ) -> list[int]:
        """So many years that come near the binding ones, and as many whose estimates lack their prices."""
        threshold = min(estimates[index] for index in binding) - allowed / 4
        others = [index for index in estimates if index not in binding]
        known = [index for index in others if is_exact or index in self._scarcity.seen]
        near = [index for index in known if estimates[index] > threshold]
        unknown = [index for index in others[: tuning.RIVAL_YEARS] if index not in known]
        return [*near[:count], *unknown[:count]]
