"""Capacities, and what each zone lost with them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dunkelflaute._assess.adequacy import margin, mean_and_error
from dunkelflaute._solver.sequential.row import Row, Simulation

FILLED = 0.25
"""The share of a store's added volume that the operator is trusted to fill without warning of a shortage."""


@dataclass(frozen=True)
class Trial:
    """Years go by their place in the row."""

    x: np.ndarray
    row: Row
    hours_lost: np.ndarray
    """(draws, zones), in a mean year."""
    shortages: np.ndarray
    """The place and the draw, and then the `shortages` of that `Run`."""
    levels: dict[int, np.ndarray]
    """(draws, 1 + days, stores), before the first day and after each."""
    were_out: Mapping[int, Any]
    """For each draw, the units that are out before the year. The first year may have none."""
    simulation: Simulation | None = None
    """Unless only the hard days were operated."""

    @classmethod
    def of(cls, x: np.ndarray, simulation: Simulation) -> "Trial":
        levels = {
            place: np.concatenate([simulation.first_levels[place][:, None], own], axis=1)
            for place, own in simulation.daily_levels.items()
        }
        hours = simulation.by_zone[:, :, 0, :-1].mean(axis=0)
        return cls(x, simulation.row, hours, simulation.shortages, levels, simulation.first_out, simulation)

    @cached_property
    def lole(self) -> np.ndarray:
        return self.hours_lost.mean(axis=0)

    @cached_property
    def error(self) -> np.ndarray:
        return mean_and_error(self.hours_lost, self.row.system.outages.is_random)[1]

    def upper(self, confidence: float) -> np.ndarray:
        return self.lole + margin(self.error, len(self.row.draws), confidence)

    def available(self, place: int, draw: int, hours: np.ndarray) -> np.ndarray:
        """The outages of one year, as they were drawn for it."""
        were_out = self.were_out.get(place)
        before = None if were_out is None else were_out[draw]
        return self.row.system.outages.drawn(self.row.draws[draw], place + 1, hours, before)[0]
