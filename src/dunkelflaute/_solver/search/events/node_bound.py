"""A bound on the cost of every realisation in a node of the proof."""

import math
from itertools import product

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.model.program import Weather
from dunkelflaute._solver.search.events.event_set import EventSet, Realisation
from dunkelflaute._solver.search.events.period_costs import PeriodCosts
from dunkelflaute._solver.search.events.window import Schedule, Window


class NodeBounds:
    """What all nodes share: the dispatches of each period."""

    def __init__(self, window: Window) -> None:
        self.window = window
        self.periods = [PeriodCosts(window, period) for period in range(len(window.blocks))]

    def of(self, chosen: Realisation, open_: np.ndarray, known: float, target: float) -> "NodeBound":
        """`known` is a bound that holds already."""
        return NodeBound(self, chosen, open_, known, target)


class NodeBound:
    """`value` changes only in `tighten`, and is a bound whichever schedules that is given."""

    def __init__(
        self,
        shared: NodeBounds,
        chosen: Realisation,
        open_: np.ndarray,
        known: float,
        target: float,
    ) -> None:
        self.chosen, self.open, self.value, self.target = chosen, open_, known, target
        self._shared = shared
        self._covers = _covering_weathers(shared.window.events, chosen, open_, len(shared.periods))

    @property
    def is_met(self) -> bool:
        return self.value <= self.target

    def of_chosen_alone(self) -> "NodeBound":
        return NodeBound(self._shared, self.chosen, np.zeros(0, int), math.inf, self.target)

    def tighten(self, schedule: Schedule, aim: float) -> None:
        """Periods are dispatched only while the prices seen leave hope of reaching `aim`."""
        if self._covers is None:
            return
        periods = list(zip(self._shared.periods, self._covers, schedule.shifts, strict=True))
        # For each period: a guess, and a bound.
        known = np.array([np.max([c.known(w, shift) for w in cover], axis=0) for c, cover, shift in periods])
        indifference = tuning.INDIFFERENCE * max(self.target - self._shared.window.found, 0)
        for period in np.argsort(-known[:, 0], kind="stable"):
            guess, bound = schedule.other_cost + known.sum(axis=0)
            if min(self.value, bound) <= self.target or guess > aim:
                break
            costs, cover, shift = periods[period]
            known[period] = max(costs.bound(weather, shift, indifference) for weather in cover)
        self.value = min(self.value, float(schedule.other_cost + known[:, 1].sum()))


def _covering_weathers(
    events: EventSet, chosen: Realisation, open_: np.ndarray, periods: int
) -> list[list[Weather]] | None:
    """For each period, weathers whose worst covers a node. More demand can be cheaper, so cold is listed."""
    most = events.weather(chosen, open_)
    if not events.has_cold_spells:
        return [[most]] * periods
    undecided = most.cold != events.weather(chosen).cold
    if undecided.sum(axis=0).max() > tuning.MOST_OPEN_COLD_CELLS:
        return None
    weathers: list[list[Weather]] = []
    for period, regions in enumerate(undecided.T):
        weathers.append([])
        for struck in product((1.0, 0.0), repeat=int(regions.sum())):
            keep = np.ones(most.cold.shape)
            keep[regions, period] = struck
            weathers[-1].append(Weather(most.depth * keep, most.cold * keep, most.clipped))
    return weathers
