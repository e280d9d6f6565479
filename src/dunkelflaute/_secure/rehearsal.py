"""A quick trial that operates only the hard days. It guides the search, and no verdict rests on it.

It has the draws of the last trial of all days, and on all other days the stores follow that trial. They hold the
reserve that was added since, lack what was taken away, and keep whatever they gain or lose on a hard day.
"""

from collections.abc import Sequence, Set
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dunkelflaute._secure.trial import Plan, Trial
from dunkelflaute._solver import checkpoint
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.operate.workers import Workers
from dunkelflaute._solver.pace import Pace
from dunkelflaute._solver.sequential.policies import System, day_by_day
from dunkelflaute._solver.sequential.records import Recorder, Run
from dunkelflaute._solver.sequential.row import Row, empty_stores, naming_the_day
from dunkelflaute._solver.sequential.timetable import FiledYear
from dunkelflaute._solver.sequential.values import WaterValues

_DAYS_BEFORE = 1
"""They are operated too, so that the operator can fill its batteries."""


@dataclass(frozen=True)
class _Task:
    system: System
    zone_of_area: np.ndarray
    foresight: float
    draws: range
    place: int
    days: list[int]
    levels: np.ndarray
    """(draws, 1 + days, stores), of the trial of all days, with what the change of reserves adds."""
    were_out: Sequence[np.ndarray | None]
    """For each draw, the units that are out before the year."""
    values: WaterValues | None


def rehearsed(
    plan: Plan, row: Row, whole: Trial, days: Set[tuple[int, int]], workers: Workers, path: Path
) -> Trial:
    """`whole` is that last trial of all days. The file keeps the result."""
    assert whole.simulation and row.foresight
    old, new = whole.row.system.layout, row.system.layout
    is_same = np.array([[before == store for store in new.stores] for before in old.stores], float)
    is_same = is_same.reshape(len(old.stores), len(new.stores))
    added = row.system.reserves - whole.row.system.reserves @ is_same
    curves = [own @ is_same[old.is_valued][:, new.is_valued] for own in whole.simulation.curves]

    key = checkpoint.fingerprint(row.checksum(), whole.row.checksum(), sorted(days))
    if not (state := checkpoint.load(path, [key])):
        common = row.system, row.zone_of_area, row.foresight, row.draws
        tasks = [
            _Task(
                *(*common, place, [day for at, day in days if at == place]),
                *(whole.levels[place] @ is_same + added, were_out, row.water_values(curves, place)),
            )
            for place, were_out in enumerate(zip(*map(row.units_out, row.draws), strict=True))
        ]
        state = _operated_years(row, tasks, workers)
        checkpoint.save(path, key, state)
    return Trial(plan, row, state["hours"], state["shortages"], dict(enumerate(state["levels"])))


def _operated_years(row: Row, tasks: list[_Task], workers: Workers) -> dict:
    hours, shortages, levels = [], [], []
    pace = Pace("operating the hard days of", len(tasks))
    with closing(workers.map(_operated, list(zip(row.years, tasks, strict=True)))) as answers:
        for place, (runs, own) in enumerate(answers):
            hours.append([run.by_zone[0, :-1] for run in runs])
            shortages += [run.shortages_in(place, draw) for draw, run in enumerate(runs)]
            levels.append(own)
            pace.tick()
    return {"hours": np.array(hours), "shortages": np.vstack(shortages), "levels": levels}


def _operated(filed: FiledYear, task: _Task, engine: Engine) -> tuple[list[Run], np.ndarray]:
    """The run of each draw, and its levels."""
    system, layout = task.system, task.system.layout
    year, ends = filed.timetable().steps(layout), np.append(filed.days[1:], len(filed.times))
    lower, upper = (own[np.append(0, ends - 1)][:, layout.levels] for own in (year.lower, year.upper))
    day_of_step = np.repeat(np.arange(len(ends)), ends - filed.days)
    is_operated = np.isin(day_of_step, np.subtract.outer(task.days, range(1 + _DAYS_BEFORE)))
    available = [
        system.outages.drawn(draw, task.place + 1, year.hours, before)[0]
        for draw, before in zip(task.draws, task.were_out, strict=True)
    ]
    recorders = [Recorder(year, layout, task.zone_of_area, False) for _ in task.draws]
    levels = np.clip(task.levels, lower, upper)

    def history_after(draw: int, step: int) -> np.ndarray:
        """Before the next day that is operated, of which only the levels are known."""
        history, later = empty_stores(year, system), day_of_step[step:][is_operated[step:]]
        history[:, layout.levels] = levels[draw, later[0] if len(later) else -1]
        return history

    histories = [history_after(draw, 0) for draw in range(len(task.draws))]
    with naming_the_day([filed]):
        for day in day_by_day(
            *(system, year, year[:0], task.values, task.foresight, histories, available, engine),
            is_operated=is_operated,
        ):
            recorders[day.draw].add(day.first, day.y, day.cost)
            end = day.first + len(day.y)
            after = np.s_[day_of_step[end - 1] + 1 :]
            gain = day.y[-1, layout.levels] - task.levels[day.draw, after][0]
            levels[day.draw, after] = np.clip(task.levels[day.draw, after] + gain, lower[after], upper[after])
            if not is_operated[end % len(year)]:
                histories[day.draw] = history_after(day.draw, end)
    return [replace(own.run(), by_day=np.zeros(0)) for own in recorders], levels
