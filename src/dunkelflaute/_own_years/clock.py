"""One grid of equal cells for years whose steps may have any length, with or without 29 February."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dunkelflaute._errors import InputError
from dunkelflaute._own_years.reading import OwnYear
from dunkelflaute._solver.network.case import real_times
from dunkelflaute._solver.network.horizon import timesteps
from dunkelflaute._solver.network.periods import check_continuous, step_hours

_DAY = 24 * 60


@dataclass(frozen=True)
class Clock:
    cell_minutes: int
    steps: list[np.ndarray]
    """For each year, the step in which each cell lies."""
    base: int
    """The year whose snapshots the case takes. It has lost no cell."""
    numbers: np.ndarray
    """For each year a number, which is one more than that of the year that ends where it begins."""
    notes: list[str]

    @property
    def hours(self) -> float:
        return len(self.steps[0]) * self.cell_minutes / 60

    @property
    def cells_per_day(self) -> int:
        return _DAY // self.cell_minutes

    def stacked(self, tables: Sequence[pd.DataFrame]) -> np.ndarray:
        """(year, cell, column), from a table of each year."""
        return np.stack([t.to_numpy(float)[steps] for t, steps in zip(tables, self.steps, strict=True)])

    def first_cell(self, step: int) -> int:
        return int(np.searchsorted(self.steps[self.base], step))

    def by_step(self, cells: np.ndarray) -> np.ndarray:
        """The mean of (cell, column) in each step of the case."""
        _, firsts, counts = np.unique(self.steps[self.base], return_index=True, return_counts=True)
        return np.add.reduceat(cells, firsts) / counts[:, None]


def common_clock(years: Sequence[OwnYear], period_hours: int, preferred: int) -> Clock:
    """Its base is the `preferred` year, unless that has a 29 February and another has none."""
    minutes = [_minutes(year) for year in years]
    cell = int(np.gcd.reduce(np.concatenate([*minutes, [_DAY, 60 * period_hours]])))
    steps = [np.repeat(np.arange(len(own)), own // cell) for own in minutes]
    times = [_cell_times(year, own, cell) for year, own in zip(years, steps, strict=True)]
    kept, notes = steps, []
    if len(lengths := {len(own) for own in steps}) > 1:
        kept = [
            s if t is None or len(s) == min(lengths) else s[(t.month != 2) | (t.day != 29)]
            for s, t in zip(steps, times, strict=True)
        ]
        notes.append("29 February is left out of leap years.")
    starts = ["a step with no date" if own is None else f"{own[0]:%d %B, %H:%M}" for own in times]
    whole = [place for place in range(len(years)) if len(kept[place]) == len(steps[place])]
    for year, own, start in zip(years, kept, starts, strict=True):
        if (len(own), start) != (len(kept[0]), starts[0]) or not whole:
            raise InputError(
                f"{year.name} covers {len(own) * cell / 60:g} hours from {start}, but {years[0].name} "
                f"{len(kept[0]) * cell / 60:g} from {starts[0]}; the years must cover the same days"
            )
    return Clock(cell, kept, preferred if preferred in whole else whole[0], _numbers(times), notes)


def _minutes(year: OwnYear) -> np.ndarray:
    """Resampling cuts a step short at the year's end and at a missing 29 February. Only its weighting shows that."""
    hours, weights = step_hours(year.network), year.network.snapshot_weightings.stores.to_numpy(float)
    check_continuous(year.network, hours, year.name)
    is_short = (weights > 0) & (weights < hours)
    if isinstance(starts := timesteps(year.network), pd.DatetimeIndex):
        ends = starts + pd.to_timedelta(hours, "h")
        leap_day = pd.to_datetime(ends.year.astype(str) + "-02-29", format="%Y-%m-%d", errors="coerce")
        may_be_cut = ((starts < leap_day + pd.Timedelta(days=1)) & (leap_day < ends)) | (starts == starts[-1])
        if np.allclose(weights[~may_be_cut], hours[~may_be_cut]):
            hours = np.where(may_be_cut & is_short, weights, hours)
    minutes = np.rint(60 * hours).astype(int)
    if (odd := ~np.isclose(minutes, 60 * hours, rtol=1e-4, atol=0)).any():
        snapshot = year.network.snapshots[odd.argmax()]
        raise InputError(f"{year.name}: snapshot {snapshot} does not last a whole number of minutes")
    return minutes


def _cell_times(year: OwnYear, steps: np.ndarray, cell: int) -> pd.DatetimeIndex | None:
    times = real_times(year.network)
    if not isinstance(times, pd.DatetimeIndex):
        return None
    within = np.arange(len(steps)) - np.searchsorted(steps, steps)
    return times[steps] + pd.to_timedelta(within * cell, unit="min")


def _numbers(times: Sequence[pd.DatetimeIndex | None]) -> np.ndarray:
    dated = [own for own in times if own is not None]
    numbers = 2 * np.arange(len(times))
    order = sorted(range(len(dated)), key=lambda place: dated[place][0])
    for rank, place in enumerate(order):
        before = order[rank - 1]
        follows = pd.Timedelta(0) < dated[place][0] - dated[before][-1] <= pd.Timedelta(days=1)
        numbers[place] = numbers[before] + (1 if follows else 2) if rank else 0
    return numbers
