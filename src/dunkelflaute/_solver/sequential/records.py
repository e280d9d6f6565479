"""What is kept of one year in one draw."""

from dataclasses import dataclass

import numpy as np

from dunkelflaute._solver.sequential.layout import Layout
from dunkelflaute._solver.sequential.steps import Steps

LOST_SHARE = 1e-5
"""An hour is lost if more than this share of its demand is shed."""
_NOISE = 1e-7


@dataclass(frozen=True)
class Run:
    """Energy and money are in the problem's units."""

    cost: float
    excess: np.ndarray
    """(yearly limits,), by how much each was missed, in its row's scale."""
    by_zone: np.ndarray
    """(4, zones and then the whole system): hours lost, energy not served, and both again for voluntary shedding."""
    by_day: np.ndarray
    """(days, 1 + stores): the energy not served, and each store's level at the day's end."""
    by_step: np.ndarray | None
    """(steps, 1 + stores), if a trace is wanted: the power not served, and each store's level."""
    shortages: np.ndarray
    """A row for each area that sheds in an hour which its zone loses: the step, the area and the power."""

    def shortages_in(self, place: int, draw: int) -> np.ndarray:
        """After two columns that name this run."""
        return np.column_stack([np.tile([place, draw], (len(self.shortages), 1)), self.shortages])


class Recorder:
    def __init__(self, year: Steps, layout: Layout, zone_of_area: np.ndarray, traces: bool) -> None:
        self._year, self._layout, self._traces = year, layout, traces
        self._zones = np.column_stack(
            [np.eye(zone_of_area.max() + 1)[zone_of_area], np.ones(len(zone_of_area))]
        )
        self._sheds = np.flatnonzero((layout.shed + layout.shed_voluntarily).sum(axis=0))
        self._kept = np.concatenate([self._sheds, layout.levels, np.flatnonzero(layout.is_excess)])
        self._y, self._cost = np.zeros((len(year), len(self._kept))), 0.0

    def add(self, first: int, y: np.ndarray, cost: np.ndarray) -> None:
        self._y[first : first + len(y)] = y[:, self._kept]
        self._cost += float(cost.sum())

    def run(self) -> Run:
        year, layout = self._year, self._layout
        output, levels, excess = np.split(self._y, np.cumsum([len(self._sheds), len(layout.levels)]), axis=1)
        output, demand = np.where(output > _NOISE, output, 0), year.demand @ self._zones
        by_area, voluntary = (
            output @ own[:, self._sheds].T for own in (layout.shed, layout.shed_voluntarily)
        )
        shed, voluntary = by_area @ self._zones, voluntary @ self._zones
        lost = np.nonzero((by_area > 0) & ((shed > LOST_SHARE * demand)[:, :-1] @ self._zones[:, :-1].T > 0))
        by_zone = [
            year.weights @ table for own in (shed, voluntary) for table in (own > LOST_SHARE * demand, own)
        ]
        days = year.firsts(24)
        by_day = np.add.reduceat(year.weights * shed[:, -1], days), levels[np.append(days[1:], len(year)) - 1]
        by_step = np.column_stack([shed[:, -1], levels]) if self._traces else None
        shortages = np.column_stack([*lost, by_area[lost]])
        return Run(
            self._cost, excess.sum(axis=0), np.array(by_zone), np.column_stack(by_day), by_step, shortages
        )
