"""An assessed plan: its tables, and their files."""

import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from dunkelflaute._assess.study import Study
from dunkelflaute._files import write_csv, write_text
from dunkelflaute._results.assessment import FORMAT, STORED, WHOLE_SYSTEM, plan_mark
from dunkelflaute._solver.network import accounts
from dunkelflaute._solver.network.horizon import active_assets
from dunkelflaute._solver.result import ADEQUACY_FILES, versions
from dunkelflaute._solver.sequential.layout import LEVELS, LIMIT
from dunkelflaute._solver.sequential.row import Simulation
from dunkelflaute._solver.wording import UNNAMED_WEATHER, about_weather, counted, money

CONFIDENCE = 0.95
"""With which one zone is said to pass, or to fail."""


@dataclass(frozen=True, repr=False)
class Adequacy:
    """What a plan loses in realistic operation. Hours and energy are means for one year, and money is in EUR."""

    zones: pd.DataFrame
    """adequacy.csv: LOLE and EENS of each zone and of `all`, with their standard errors and a verdict."""
    runs: pd.DataFrame
    """runs.csv: the cost and the energy not served in each year and draw."""
    years: pd.DataFrame
    """adequacy_years.csv: LOLE and EENS of each zone in each year."""
    days: pd.DataFrame
    """adequacy_days.csv: the energy not served on each day, and what the stores of each carrier hold at its end."""
    ladder: pd.DataFrame
    """ladder.csv: the hardest year, with one more realism in each row."""
    trace: pd.DataFrame | None
    """trace.csv: every step of the first draw, if that was asked for."""
    summary: dict[str, Any]
    """adequacy.json: the `verdict`, the `total_cost`, the `notes` and the settings."""

    def __repr__(self) -> str:
        return f"<Adequacy: {self.in_short()[0]}>"

    def write(self, folder: str | Path) -> None:
        """Write the files. A folder with an adequacy.csv is complete."""
        folder, weather = Path(folder), self.summary["weather"]
        for name in ADEQUACY_FILES:
            (folder / name).unlink(missing_ok=True)
        tables = {
            "runs": self.runs,
            "adequacy_years": self.years,
            "adequacy_days": self.days,
            "ladder": self.ladder,
        }
        for name, table in tables.items():
            write_csv(table.assign(weather=weather), folder / f"{name}.csv")
        if self.trace is not None:
            is_labelled = weather != UNNAMED_WEATHER
            write_csv(self.trace.assign(weather=weather) if is_labelled else self.trace, folder / "trace.csv")
        write_text(folder / "adequacy.json", json.dumps(self.summary, indent=2, ensure_ascii=False) + "\n")
        write_csv(self.zones.assign(weather=weather, format_version=FORMAT), folder / "adequacy.csv")

    def in_short(self) -> list[str]:
        """The lines with which an assessment ends."""
        zones, summary = self.zones.iloc[:-1].set_index("zone"), self.summary
        count, worst = (
            Counter(zones.verdict),
            zones.loc[(zones.lole_hours - zones.standard_hours).idxmax()],
        )
        verdict = {
            "pass": "The plan meets the standard in every zone.",
            "fail": f"The plan misses the standard in {count['fail']} of {counted(len(zones), 'zone')}.",
            "undecided": f"It takes more draws of outages to judge {counted(count['undecided'], 'zone')}.",
        }[summary["verdict"]]
        error = f" (standard error {worst.lole_error:.2g})" if worst.lole_error > 0 else ""
        return [
            verdict,
            f"  The worst zone, {worst.name}, loses load in {worst.lole_hours:,.2f} hours a year{error}, against a "
            f"standard of {worst.standard_hours:g}.",
            f"  A year costs {money(summary['total_cost'])} on average, over "
            f"{counted(summary['years'], 'weather year')} and {counted(summary['draws'], 'draw')} of outages.",
            f"  {about_weather(summary['weather'])}",
        ]


def mean_and_error(by_draw: np.ndarray, is_random: bool) -> tuple[np.ndarray, np.ndarray]:
    """Over the first axis. One random draw has no standard error."""
    if len(by_draw) > 1:
        return by_draw.mean(axis=0), by_draw.std(axis=0, ddof=1) / np.sqrt(len(by_draw))
    return by_draw[0], np.full(by_draw.shape[1:], np.nan if is_random else 0.0)


def margin(error: np.ndarray, draws: int, confidence: float = CONFIDENCE) -> np.ndarray:
    """By how much a mean must keep a standard, or miss it, for a verdict."""
    return error * stats.t.ppf(confidence, max(draws - 1, 1))


def tabulated(
    study: Study, simulation: Simulation, rungs: tuple[int, dict[str, np.ndarray]], notes: list[str]
) -> Adequacy:
    row, unit, names = simulation.row, study.power_unit, [*study.zones, WHOLE_SYSTEM]
    labels, by_zone = (
        [year.name for year in row.years],
        simulation.by_zone * np.array([1, unit, 1, unit])[:, None],
    )
    zones = _zones(study, by_zone, row.system.outages.is_random)
    refill = np.zeros(simulation.cost.shape)
    refill[-1] = simulation.run_down()
    operation = (simulation.cost + refill) * study.money_unit
    total = operation + np.array([[year.invested] for year in row.years]) * study.money_unit
    runs = pd.DataFrame(
        {
            "total_cost": total.ravel(),
            "energy_not_served_mwh": by_zone[:, :, 1, -1].ravel(),
            "hours_lost": by_zone[:, :, 0, -1].ravel(),
            "operating_cost": operation.ravel(),
            "refilling_cost": refill.ravel() * study.money_unit,
        },
        pd.MultiIndex.from_product([labels, range(1, len(row.draws) + 1)], names=["year", "draw"]),
    )
    by_year = by_zone.mean(axis=1)
    years = pd.DataFrame(
        {"lole_hours": by_year[:, 0].ravel(), "eens_mwh": by_year[:, 1].ravel()},
        pd.MultiIndex.from_product([labels, names], names=["year", "zone"]),
    )
    ladder = pd.DataFrame(
        [
            (labels[rungs[0]], rung, own[0, -1], own[0, :-1].max(), own[1, -1] * unit)
            for rung, own in rungs[1].items()
        ],
        columns=["year", "rung", "hours_lost", "hours_lost_in_worst_zone", "energy_not_served_mwh"],
    )
    cost, cost_error = mean_and_error(total.mean(axis=0), row.system.outages.is_random)
    verdicts = set(zones.verdict)
    summary = {
        "format_version": FORMAT,
        "verdict": next(verdict for verdict in ("fail", "undecided", "pass") if verdict in verdicts),
        "confidence": CONFIDENCE,
        "total_cost": float(cost),
        "total_cost_error": None if np.isnan(cost_error) else float(cost_error),
        "years": len(labels),
        "draws": len(row.draws),
        "weather": ", ".join(study.origins.weather),
        "longest_step_hours": float(study.origins.longest_step),
        "year_hours": float(row.years[0].timetable().weights.sum()),
        "added_capacity": plan_mark(accounts.capacities(study.plan)),
        "notes": notes,
        "places": _places(study),
        "settings": study.settings.model_dump() | {"train": [year.name for year in row.training or ()]},
        "versions": versions(),
    }
    trace = _trace(study, simulation) if row.traces else None
    return Adequacy(
        zones, runs.reset_index(), years.reset_index(), _days(study, simulation), ladder, trace, summary
    )


def _zones(study: Study, by_zone: np.ndarray, is_random: bool) -> pd.DataFrame:
    mean, error = mean_and_error(by_zone.mean(axis=0), is_random)
    by_year, standard = by_zone.mean(axis=1), np.append(study.standards, np.nan)
    room = margin(error[0], by_zone.shape[1])
    verdict = np.select(
        [mean[0] + room <= standard, mean[0] - room > standard], ["pass", "fail"], "undecided"
    )
    columns = {
        "zone": [*study.zones, WHOLE_SYSTEM],
        **{"lole_hours": mean[0], "lole_error": error[0], "eens_mwh": mean[1], "eens_error": error[1]},
        **{"standard_hours": standard, "verdict": [*verdict[:-1], ""]},
    }
    for at, name in enumerate(("lole", "eens")):
        own = by_year[:, at]
        columns |= {
            f"{name}_best_year": own.min(axis=0),
            f"{name}_median_year": np.median(own, axis=0),
            f"{name}_worst_year": own.max(axis=0),
        }
    return pd.DataFrame(columns | {"voluntary_hours": mean[2], "voluntary_mwh": mean[3]})


def _days(study: Study, simulation: Simulation) -> pd.DataFrame:
    layout, tables = simulation.row.system.layout, []
    stores = [at for at, (kind, _) in enumerate(layout.stores) if kind != LIMIT and layout.is_valued[at]]
    carriers = [
        study.plan.c[layout.stores[at][0]].static.carrier[layout.stores[at][1]] or "other" for at in stores
    ]
    for place, year in enumerate(simulation.row.years):
        by_day = simulation.by_day[place] * study.power_unit
        levels = pd.DataFrame(by_day[:, 1:][:, stores].T).groupby(np.array(carriers, str)).sum().T
        first = {"year": year.name, "day": year.times[year.days], "energy_not_served_mwh": by_day[:, 0]}
        tables.append(pd.concat([pd.DataFrame(first), levels.add_prefix(STORED)], axis=1))
    return pd.concat(tables, ignore_index=True)


def _trace(study: Study, simulation: Simulation) -> pd.DataFrame:
    """A store that the plan has not built holds nothing. One that shares a column's name gets its component too."""
    layout, tables = simulation.row.system.layout, []
    stores = [
        (kind, name) for kind in LEVELS if kind != LIMIT for name in active_assets(study.plan, kind).index
    ]
    taken = ["year", "snapshot", "shed_mw", *(name for _, name in stores)]
    names = [name if taken.count(name) == 1 else f"{name} ({kind})" for kind, name in stores]
    places = [layout.stores.index(store) + 1 if store in layout.stores else -1 for store in stores]
    for place, year in enumerate(simulation.row.years):
        by_step = np.column_stack([simulation.trace(place) * study.power_unit, np.zeros(len(year.times))])
        first = pd.DataFrame({"year": year.name, "snapshot": year.times, "shed_mw": by_step[:, 0]})
        tables.append(pd.concat([first, pd.DataFrame(by_step[:, places], columns=names)], axis=1))
    return pd.concat(tables, ignore_index=True)


def _places(study: Study) -> dict[str, list[float]]:
    """The mean longitude and latitude of each zone's buses, for a map."""
    zone_of_bus = {bus: study.roles.areas[area][0] for bus, area in study.roles.area_of_bus.items()}
    places = study.plan.buses[["x", "y"]].fillna(0)
    means = places[places.any(axis=1)].groupby(zone_of_bus).mean().reindex(study.zones, fill_value=0)
    return {zone: [float(x), float(y)] for zone, x, y in means.itertuples()}
