"""A plan, operated through a row of years in each draw of outages. A checkpoint keeps every finished piece."""

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dunkelflaute._errors import InputError
from dunkelflaute._files import atomic_path
from dunkelflaute._solver import checkpoint, tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.operate.workers import Workers
from dunkelflaute._solver.pace import Pace
from dunkelflaute._solver.saved import Saved
from dunkelflaute._solver.sequential.layout import Asset
from dunkelflaute._solver.sequential.policies import CannotOperate, System, day_by_day, with_foresight
from dunkelflaute._solver.sequential.records import Recorder, Run
from dunkelflaute._solver.sequential.steps import Steps
from dunkelflaute._solver.sequential.timetable import FiledYear
from dunkelflaute._solver.sequential.values import WaterValues, guide_curves, without_training

logger = logging.getLogger("dunkelflaute")

_SAVE_EVERY = 5.0
"""Seconds."""


@dataclass(frozen=True)
class Row:
    """All that decides a simulation."""

    system: System
    zone_of_area: np.ndarray
    years: Sequence[FiledYear]
    training: Sequence[FiledYear] | None
    """Unless each year learns from the others."""
    foresight: float | None
    """In hours. `None` is perfect foresight of the whole row."""
    draws: range
    stated_levels: Mapping[Asset, float]
    """Where the stores that are not cyclic start under perfect foresight."""
    traces: bool = False
    keeps_shortages: bool = False

    @property
    def teachers(self) -> Sequence[FiledYear]:
        """The years from which any value is learnt."""
        if self.foresight is None or not self.system.layout.is_valued.any():
            return []
        return self.training or (self.years if len(self.years) > 1 else [])

    @property
    def warm_up(self) -> FiledYear | None:
        """The year before the row, which starts with empty stores and is not counted."""
        return self.teachers[-1] if self.teachers and not self.system.layout.is_renewed.all() else None

    def water_values(self, curves: Sequence[np.ndarray], place: int) -> WaterValues | None:
        """For the year in this place, from the guide curves of all teachers."""
        layout, costs = self.system.layout, self.system.costs
        if not layout.is_valued.any():
            return None
        curves = [own for at, own in enumerate(curves) if self.training or at != place]
        if not curves:
            curves = [without_training(self.years[place].timetable().steps(layout, 1), layout, costs)]
        return WaterValues.of(curves, layout, costs)

    def units_out(self, draw: int) -> list[np.ndarray | None]:
        """Before each year, as `Outages.drawn` takes them. The year in the place 0 is its year 1."""
        found, were_out = [], None
        for number, year in enumerate([self.warm_up, *self.years[:-1]]):
            if year:
                _, were_out = self.system.outages.drawn(draw, number, np.array([year.hours]), were_out)
            found.append(were_out)
        return found

    def checksum(self) -> str:
        system, years = self.system, [[year.checksum for year in own] for own in (self.years, self.teachers)]
        return checkpoint.fingerprint(
            *(
                years,
                self.training is None,
                self.foresight,
                self.draws,
                dict(self.stated_levels),
                self.traces,
            ),
            *(self.zone_of_area, system.layout.shed, system.layout.row_area, system.layout.failing_asset),
            *(system.outages.seed, *system.outages.assets),
            *([system.reserves] if system.reserves.any() else []),  # Stored checkpoints have none.
        )


class Simulation(Saved):
    """Owns the results. Arrays by year and draw are in the order of the row and of its draws."""

    SAVED = (
        "curves",
        "done",
        "histories",
        "were_out",
        "first_levels",
        "cost",
        "excess",
        "by_zone",
        "by_day",
        "shortages",
        "daily_levels",
    )

    def __init__(self, row: Row, workers: Workers, folder: Path) -> None:
        self.row, self._workers, self._folder = row, workers, folder
        self._saved, layout, shape = time.monotonic(), row.system.layout, (len(row.years), len(row.draws))
        self.curves: list[np.ndarray] = []
        self.done = 0
        """Pairs of a year and a draw, with those of the warm-up."""
        self.histories = np.full((len(row.draws), layout.depth, len(layout.columns)), np.nan)
        self.were_out = np.zeros(
            (len(row.draws), sum(len(own.shares) for own in row.system.outages.assets)), bool
        )
        self.first_levels = np.zeros((*shape, len(layout.levels)))
        self.cost, self.excess = np.zeros(shape), np.zeros((*shape, layout.is_excess.sum()))
        self.by_zone = np.zeros((*shape, 4, row.zone_of_area.max() + 2))
        self.by_day: dict[int, np.ndarray] = {}
        """Means over the draws. These and `by_zone` are as in `Run`."""
        self.shortages = np.zeros((0, 5))
        self.daily_levels: dict[int, np.ndarray] = {}
        """If wanted: each run's shortages, and by place the levels (draws, days, stores)."""

    def run(self) -> None:
        if state := checkpoint.load(self._folder / "state.npz", [self.row.checksum()]):
            self.restore(state)
            logger.info("resuming from the checkpoint in %s", self._folder)
        self._learn()
        if self.row.foresight is None:
            self._with_foresight()
        else:
            self._day_by_day()
        self._save(is_due=True)

    def trace(self, place: int) -> np.ndarray:
        return np.load(self._folder / f"trace-{place}.npy")

    def values(self, place: int) -> WaterValues | None:
        """Those with which the year in this place is operated."""
        return self.row.water_values(self.curves, place)

    def run_down(self) -> np.ndarray:
        """(draws,), the cost of refilling the stores that end the row lower than they began it.

        Energy costs its water value, and at least as much as that of the dearest plant. A fuller store earns nothing.
        """
        layout, costs, values = (
            self.row.system.layout,
            self.row.system.costs,
            self.values(len(self.row.years) - 1),
        )
        if values is None or self.row.foresight is None:
            return np.zeros(len(self.row.draws))
        firsts, lasts = (
            (own - self.row.system.reserves)[:, layout.is_valued]
            for own in (self.first_levels[0], self.histories[:, -1, layout.levels])
        )
        by_value = np.array(
            [values.worth(first) - values.worth(last) for first, last in zip(firsts, lasts, strict=True)]
        )
        by_plant = (firsts - lasts) * costs.dearest_plant * costs.yields[layout.is_valued]
        return np.maximum(by_value, by_plant).clip(min=0) @ ~layout.is_renewed[layout.is_valued]

    def _learn(self) -> None:
        waiting = self.row.teachers[len(self.curves) :]
        pace = Pace("learning the value of stored energy from", len(waiting))
        with closing(self._workers.map(_curves_of, [(year, self.row.system) for year in waiting])) as answers:
            for curves in answers:
                self.curves.append(curves)
                self._save()
                pace.tick()

    def _day_by_day(self) -> None:
        row, count, layout = self.row, len(self.row.draws), self.row.system.layout
        places = range(-1 if row.warm_up else 0, len(row.years))
        pace = Pace("simulating", len(places) * count - self.done, "years, counted once for each draw")
        for place in places[self.done // count :]:
            year = row.years[place] if place >= 0 else row.teachers[-1]
            following = row.years[place + 1 :]
            ahead = following[
                : int(np.searchsorted(np.cumsum([own.hours for own in following]), row.foresight or 0)) + 1
            ]
            leg = _Leg(replace(row, years=ahead, training=None), year, place, self.values(max(place, 0)))
            is_first = place == places[0]
            if is_first and not self.done:
                self.histories[:] = empty_stores(year.timetable().steps(layout, 1), row.system)
            batches = [
                slice(first, first + tuning.DRAWS_TOGETHER)
                for first in range(self.done % count, count, tuning.DRAWS_TOGETHER)
            ]
            tasks = [
                (row.draws[own], self.histories[own], None if is_first else self.were_out[own])
                for own in batches
            ]
            with closing(self._workers.map(_operated, [(leg, task) for task in tasks])) as answers:
                for own, (runs, histories, were_out) in zip(batches, answers, strict=True):
                    if place >= 0:
                        self.first_levels[place, own] = self.histories[own, -1:, layout.levels].sum(axis=1)
                    self.histories[own], self.were_out[own] = histories, were_out
                    for draw, run in enumerate(runs, start=own.start):
                        self._note(place, draw, run)
                    self._save()
                    pace.tick(len(runs))

    def _with_foresight(self) -> None:
        row, first = self.row, self.done // len(self.row.years)
        pace = Pace("simulating", len(row.draws) - first, "draws")
        with closing(self._workers.map(_foreseen, [(row, draw) for draw in row.draws[first:]])) as answers:
            for draw, runs in enumerate(answers, start=first):
                for place, run in enumerate(runs):
                    self._note(place, draw, run)
                self._save()
                pace.tick()

    def _note(self, place: int, draw: int, run: Run) -> None:
        self.done += 1
        if place < 0:
            return
        self.cost[place, draw], self.excess[place, draw], self.by_zone[place, draw] = (
            run.cost,
            run.excess,
            run.by_zone,
        )
        self.by_day[place] = self.by_day.get(place, 0) + run.by_day / len(self.row.draws)
        if self.row.keeps_shortages:
            self.shortages = np.vstack([self.shortages, run.shortages_in(place, draw)])
            levels = run.by_day[:, 1:]
            self.daily_levels.setdefault(place, np.zeros((len(self.row.draws), *levels.shape)))[draw] = levels
        if run.by_step is not None:
            with atomic_path(self._folder / f"trace-{place}.npy") as partial:
                np.save(partial, run.by_step)

    def _save(self, is_due: bool = False) -> None:
        if is_due or time.monotonic() >= self._saved + _SAVE_EVERY:
            checkpoint.save(self._folder / "state.npz", self.row.checksum(), self.state())
            self._saved = time.monotonic()


def empty_stores(year: Steps, system: System) -> np.ndarray:
    """The history before a row: each store at its lowest level, and nothing else known."""
    layout = system.layout
    history = np.full((layout.depth, len(layout.columns)), np.nan)
    history[:, layout.levels] = np.clip(0, year.lower[0], year.upper[0])[layout.levels]
    return history


@dataclass(frozen=True)
class _Leg:
    """One year of a row. The years of its `row` are only those that its last days look into."""

    row: Row
    year: FiledYear
    place: int
    values: WaterValues | None


def _curves_of(year: FiledYear, system: System, engine: Engine) -> np.ndarray:
    steps = year.timetable().steps(system.layout)
    return guide_curves(steps, system.layout, system.costs, system.outages.mean, year.name, engine)


def _operated(
    leg: _Leg, task: tuple[range, np.ndarray, np.ndarray | None], engine: Engine
) -> tuple[list[Run], np.ndarray, np.ndarray]:
    """Some draws of one year: their runs, their last steps, and the units that are out at their end."""
    (draws, firsts, were_out), row, system = task, leg.row, leg.row.system
    assert row.foresight is not None
    year, histories = leg.year.timetable().steps(system.layout), list(firsts)
    heads = [
        (own := later.timetable()).steps(system.layout, own.count_within(row.foresight))
        for later in row.years
    ]
    before = [None] * len(draws) if were_out is None else list(were_out)
    drawn = [
        system.outages.drawn(draw, leg.place + 1, year.hours, own)
        for draw, own in zip(draws, before, strict=True)
    ]
    recorders = [
        Recorder(year, system.layout, row.zone_of_area, row.traces and draw == draws[0] == row.draws[0])
        for draw in draws
    ]
    ahead, available = Steps.joined([year[:0], *heads]), [own for own, _ in drawn]
    with naming_the_day([leg.year]):
        for day in day_by_day(
            system, year, ahead, leg.values, row.foresight, histories, available, engine, leg.place >= 0
        ):
            recorders[day.draw].add(day.first, day.y, day.cost)
    return (
        [recorder.run() for recorder in recorders],
        np.array(histories),
        np.array([own for _, own in drawn]),
    )


def _foreseen(row: Row, draw: int, engine: Engine) -> list[Run]:
    system, layout = row.system, row.system.layout
    years, were_out = [year.timetable().steps(layout) for year in row.years], row.units_out(draw)
    available = [
        system.outages.drawn(draw, at + 1, year.hours, were_out[at])[0] for at, year in enumerate(years)
    ]
    history, is_cyclic = empty_stores(years[0], system), np.ones(len(layout.columns), bool)
    for store, column in zip(layout.stores, layout.levels, strict=True):
        if store in row.stated_levels:
            # PyPSA takes no standing loss from a stated level.
            is_kept = (
                (layout.entry_column == column)
                & (layout.entry_lag == 1)
                & layout.is_storage[layout.entry_row]
            )
            history[:, column] = row.stated_levels[store] / (-years[0].entries[0, is_kept].sum() or 1)
            is_cyclic[column] = False
    with naming_the_day(row.years):
        found = with_foresight(system, Steps.joined(years), history, is_cyclic, np.vstack(available), engine)
    runs, first = [], 0
    for year in years:
        recorder = Recorder(year, layout, row.zone_of_area, row.traces and draw == row.draws[0])
        recorder.add(0, found.y[first : first + len(year)], found.cost[first : first + len(year)])
        runs.append(recorder.run())
        first += len(year)
    return runs


@contextmanager
def naming_the_day(years: Sequence[FiledYear]) -> Iterator[None]:
    try:
        yield
    except CannotOperate as error:
        raise InputError(
            f"{years[0].name}: from {years[0].times[error.step]} on, no dispatch of the plan meets all constraints. "
            "The usual causes are demand that cannot be shed in full, output that cannot be turned down, and a least "
            "storage level that is seen too late. Let all demand be shed at a price, or allow more foresight"
        ) from None
