"""Putting a master's capacities to the adversary."""

import logging
from dataclasses import dataclass

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.search.events.adversary import Adversary
from dunkelflaute._solver.search.events.case import EventCase
from dunkelflaute._solver.search.events.event_set import Realisation
from dunkelflaute._solver.search.events.master import SolvedMaster
from dunkelflaute._solver.search.events.resolution import Resolution
from dunkelflaute._solver.search.events.window import Window
from dunkelflaute._solver.search.events.working_set import WorkingSet
from dunkelflaute._solver.search.interface import worst_first

logger = logging.getLogger("dunkelflaute")


@dataclass(frozen=True)
class Trial:
    solved: SolvedMaster
    allowed: float
    """The gap, in money."""
    window: Window
    """With the capacities on trial, which are the master's less its traces, and the master's handovers."""
    costs: dict[Realisation, float]
    """Estimates of the window's cost, worst first: for the master's realisations, and for the adversary's."""


class Trials:
    def __init__(
        self,
        case: EventCase,
        resolution: Resolution,
        realisations: WorkingSet,
        engine: Engine,
        tolerance: float | None,
    ) -> None:
        self._case, self._resolution, self._realisations = case, resolution, realisations
        self._engine, self._tolerance = engine, tolerance

    def struck_steps(self, realisation: Realisation) -> np.ndarray:
        return np.isin(self._case.problem.period_of_step, self._case.events.periods_of(realisation))

    def clusters(self, realisation: Realisation, is_day_and_night: bool | None = None) -> np.ndarray:
        """The cluster of each step. In the periods of its own events, a realisation has every day."""
        return self._resolution.clusters(self.struck_steps(realisation), is_day_and_night)

    def run(self, solved: SolvedMaster, x: np.ndarray, allowed: float, is_unreduced: bool = False) -> Trial:
        case, split = self._case, solved.master.split
        handovers = split.attainable(solved.solution.handovers, x)
        window = Window(case.problem, split, case.events, x, handovers, self._engine, self._tolerance)
        if not case.events.count:
            return Trial(solved, allowed, window, {(): solved.window_cost})
        quick = Adversary(window, lambda events: self.clusters(events, not is_unreduced))
        most = tuning.NEW_PER_EARLY_ROUND if self._resolution.is_day_and_night else 2 * tuning.NEW_PER_ROUND
        costs = quick.search(self._realisations.active, most, tuning.TWINS * allowed)
        if not (self._resolution.is_day_and_night or is_unreduced):
            costs = self._at_the_masters_resolution(solved, window, quick, allowed)
        elif len(case.events.periods_of(next(iter(costs)))) > 1:
            costs = quick.search_across_periods()
        logger.debug("estimates: %s", [(f"{costs[r]:.6g}", case.events.describe(r)) for r in list(costs)[:3]])
        return Trial(solved, allowed, window, costs)

    def _at_the_masters_resolution(
        self, solved: SolvedMaster, window: Window, adversary: Adversary, allowed: float
    ) -> dict[Realisation, float]:
        """Estimate again those that come near the binding ones. The master's own need no dispatch."""
        weights, quick = dict(zip(self._realisations.active, solved.weights, strict=True)), adversary.costs()
        binding = [r for r, weight in weights.items() if weight >= max(weights.values()) / 20]
        least = min(quick[r] for r in binding)
        rivals = [r for r, cost in quick.items() if r not in weights and cost > least - allowed]
        careful = Adversary(window, self.clusters)
        costs = careful.estimate(
            [*rivals[: tuning.NEW_PER_ROUND + 2], *self._suspects(solved, window, binding)]
        )
        if solved.window_cost - least > tuning.MISLEADING * allowed:
            costs = _search_again(adversary, careful, binding, solved.window_cost)
        for realisation, weight in weights.items():
            slack = 0 if weight > tuning.SLACK_WEIGHT else max(least - quick[realisation], 0)
            tie_break = 1e-3 * weight * allowed  # The master holds all that bind at one cost.
            costs[realisation] = solved.window_cost - slack + tie_break
        return worst_first(costs)

    def _suspects(
        self, solved: SolvedMaster, window: Window, binding: list[Realisation]
    ) -> list[Realisation]:
        """Those that the master's own prices call worse. Stores carry these prices to other periods."""
        events, active, found = self._case.events, self._realisations.active, []
        for realisation in binding:
            harm = window.harm(solved.window_dispatch(active.index(realisation)), events.weather(realisation))
            dearest, by_event = events.most_harmful(harm), events.harm_of_events(harm)
            if dearest not in active and by_event[list(dearest)].sum() > by_event[list(realisation)].sum():
                found.append(dearest)
        return found


def _search_again(
    quick: Adversary, careful: Adversary, binding: list[Realisation], expected: float
) -> dict[Realisation, float]:
    """Days and nights miss lulls of the reference year, so the quick search may have looked in the wrong periods.

    It can still compare realisations that differ in one event.
    """
    worse = [r for r, cost in careful.search_across_periods().items() if cost > expected]
    gains: dict[Realisation, float] = {}
    for realisation in dict.fromkeys([*binding, *worse[:1]]):
        gains |= quick.best_moves(realisation)
    return careful.climb([r for r, gain in worst_first(gains).items() if gain > 0][: tuning.NEW_PER_ROUND])
