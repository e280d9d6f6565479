"""What each realism costs in lost load: the row's hardest year, with one more of them on each rung."""

from dataclasses import dataclass, replace

import numpy as np

from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.operate.workers import Workers
from dunkelflaute._solver.sequential.policies import (
    CannotOperate,
    System,
    day_by_day,
    has_exact_hours,
    with_foresight,
)
from dunkelflaute._solver.sequential.records import Recorder
from dunkelflaute._solver.sequential.row import Simulation, empty_stores
from dunkelflaute._solver.sequential.timetable import FiledYear
from dunkelflaute._solver.sequential.values import WaterValues

_MOST_FORESEEN_VARIABLES = 2_500_000
"""A larger year is merged into longer steps for the rungs with perfect foresight, which would take gigabytes."""


@dataclass(frozen=True)
class _Rung:
    system: System
    zone_of_area: np.ndarray
    step_hours: float | None
    history: np.ndarray | None = None
    """Unless the year closes its own cycle."""
    values: WaterValues | None = None
    foresight: float | None = None


def ladder(
    simulation: Simulation, planned_hours: float, workers: Workers
) -> tuple[int, dict[str, np.ndarray]]:
    """The place of the year, and for each rung that adds something its hours lost and energy not served, by zone."""
    row, system, layout = simulation.row, simulation.row.system, simulation.row.system.layout
    place = int(simulation.by_zone[:, :, 1, -1].mean(axis=1).argmax())
    if row.foresight is None:
        return place, {}
    year, values = row.years[place], simulation.values(place)
    own_hours = year.hours / len(year.times)
    hours = max(
        planned_hours, own_hours * np.ceil(len(year.times) * len(layout.columns) / _MOST_FORESEEN_VARIABLES)
    )
    is_merged = hours > 1.01 * own_hours
    history = empty_stores(year.timetable().steps(layout, 1), system)
    history[:, layout.levels] = simulation.first_levels[place].mean(axis=0)
    common, merged = (system, row.zone_of_area), hours if is_merged else None
    rungs = {f"perfect foresight, {hours:.3g}-hour steps": _Rung(*common, merged)}
    if values and not layout.is_renewed.all():
        rungs["stores as the year before left them"] = _Rung(*common, merged, history, values)
    if layout.depth:
        rungs[f"{row.foresight:g} hours of foresight"] = _Rung(
            *common, merged, history, values, row.foresight
        )
    if is_merged:
        rungs[f"{own_hours:.3g}-hour steps"] = _Rung(*common, None, history, values, row.foresight)
    if system.outages.assets:
        last = "forced outages"
    else:  # Then the last rung is the assessment itself.
        last, _ = rungs.popitem()
    found = dict(zip(rungs, workers.map(_climbed, [(year, rung) for rung in rungs.values()]), strict=True))
    found[last] = simulation.by_zone[place, :, :2].mean(axis=0)
    return place, found


def _climbed(filed: FiledYear, rung: _Rung, engine: Engine) -> np.ndarray:
    system, layout = rung.system, rung.system.layout
    year = filed.timetable().steps(layout)
    year = year.merged(year.firsts(rung.step_hours), layout) if rung.step_hours else year
    recorder, available = (
        Recorder(year, layout, rung.zone_of_area, False),
        np.ones((len(year), len(system.outages.assets))),
    )
    history = empty_stores(year, system) if rung.history is None else rung.history
    try:
        if rung.foresight:
            never_failing = replace(system, outages=system.outages.never())
            for day in day_by_day(
                never_failing, year, year[:0], rung.values, rung.foresight, [history], [available], engine
            ):
                recorder.add(day.first, day.y, day.cost)
            return recorder.run().by_zone[:2]
        is_cyclic = np.ones(len(layout.columns), bool) if rung.history is None else None
        slices = rung.values.slices(1.0) if rung.values else None
        found = with_foresight(system, year, history, is_cyclic, available, engine, slices)
    except CannotOperate:
        return np.full((2, rung.zone_of_area.max() + 2), np.nan)
    recorder.add(0, found.y, found.cost)
    return recorder.run().by_zone[:2] * [[1 if has_exact_hours(len(year), layout) else np.nan], [1]]
