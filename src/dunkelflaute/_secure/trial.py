"""A plan of the search, and what each zone lost with it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dunkelflaute._assess.adequacy import margin, mean_and_error
from dunkelflaute._solver.sequential.row import Row, Simulation

_SEASONAL_DAYS = 4
"""A store counts as seasonal if it has never gone through its range of levels in fewer days."""


@dataclass(frozen=True, eq=False)
class Plan:
    x: np.ndarray
    """The capacities, in the problem's order and unit."""
    set_aside: pd.Series
    """MWh by store, of the first plan's volume, that have joined its reserve. All added volume is reserve too."""

    def towards(self, other: "Plan", share: float) -> "Plan":
        return Plan(
            self.x + share * (other.x - self.x), self.set_aside + share * (other.set_aside - self.set_aside)
        )


@dataclass(frozen=True)
class Trial:
    """Years go by their place in the row."""

    plan: Plan
    row: Row
    hours_lost: np.ndarray
    """(years, draws, zones)."""
    shortages: np.ndarray
    """The place and the draw, and then the `shortages` of that `Run`."""
    levels: dict[int, np.ndarray]
    """(draws, 1 + days, stores), before the first day and after each."""
    simulation: Simulation | None = None
    """Unless only the hard days were operated."""

    @classmethod
    def of(cls, plan: Plan, simulation: Simulation) -> "Trial":
        levels = {
            place: np.concatenate([simulation.first_levels[place][:, None], own], axis=1)
            for place, own in simulation.daily_levels.items()
        }
        return cls(
            plan, simulation.row, simulation.by_zone[:, :, 0, :-1], simulation.shortages, levels, simulation
        )

    @cached_property
    def lole(self) -> np.ndarray:
        return self.hours_lost.mean(axis=(0, 1))

    @cached_property
    def error(self) -> np.ndarray:
        return mean_and_error(self.hours_lost.mean(axis=0), self.row.system.outages.is_random)[1]

    def upper(self, confidence: float) -> np.ndarray:
        return self.lole + margin(self.error, len(self.row.draws), confidence)

    @cached_property
    def free_volumes(self) -> np.ndarray:
        """(stores,), beyond each one's reserve. A yearly amount has none, and neither has a store without a limit."""
        layout, first = self.row.system.layout, self.row.years[0].timetable().steps(self.row.system.layout, 1)
        volumes = np.nan_to_num((first.upper - first.lower)[0, layout.levels], posinf=0)
        return (volumes - self.row.system.reserves).clip(min=0) * (layout.is_valued & ~layout.is_renewed)

    @cached_property
    def is_seasonal(self) -> np.ndarray:
        """(stores,)."""
        levels = np.concatenate([own[0] for own in self.levels.values()])
        return np.ptp(levels, axis=0) > _SEASONAL_DAYS * np.abs(np.diff(levels, axis=0)).max(axis=0)
