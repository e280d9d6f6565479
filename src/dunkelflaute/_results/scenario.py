"""Reading scenarios' output folders."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._grid.provenance import Provenance
from dunkelflaute._networks import read_network
from dunkelflaute._results.balance import power_balance
from dunkelflaute._results.comparable import system_of
from dunkelflaute._solver.network.periods import period_of_steps
from dunkelflaute._solver.result import RESULT_FORMAT
from dunkelflaute._solver.settings import Uncertainty


@dataclass
class Outcome:
    """The small files of one output folder."""

    name: str
    summary: dict[str, Any]
    settings: dict[str, Any]
    worst_case: pd.DataFrame
    events: pd.DataFrame
    iterations: pd.DataFrame

    @property
    def weather(self) -> str:
        return str(self.summary["weather"])

    @property
    def provenance(self) -> Provenance:
        return Provenance.read(self.settings["case"])

    @cached_property
    def uncertainty(self) -> Uncertainty:
        return Uncertainty(**self.settings["uncertainty"])

    @property
    def has_budget(self) -> bool:
        return any(map(self.uncertainty._budget_of, self.uncertainty.groups))

    @property
    def system(self) -> str:
        return system_of(self.settings["config"]) if "config" in self.settings else self.name


@dataclass
class Scenario(Outcome):
    """An output folder with its network: the plan, dispatched under its worst case."""

    network: pypsa.Network

    @cached_property
    def regions(self) -> list[str]:
        return in_order(self.network.buses.weather_region)

    @cached_property
    def balance(self) -> pd.DataFrame:
        return power_balance(self.network)

    @cached_property
    def period(self) -> np.ndarray:
        """The period of the event window, from 1, in which each step lies; 0 outside the window."""
        return period_of_steps(self.network, self.uncertainty, self.name) + 1


def in_order(regions: Iterable[str]) -> list[str]:
    """The distinct regions, numbers first and by their value."""
    return sorted(set(regions), key=lambda r: (not r.isdecimal(), r.zfill(9) if r.isdecimal() else r))


def folders_of(names: Iterable[str], summaries: Iterable[str | Path]) -> dict[str, Path]:
    """Output folders by the names of their scenarios, from each one's summary.csv."""
    return {name: Path(summary).parent for name, summary in zip(names, summaries, strict=True)}


def read_csv(path: str | Path, text: Iterable[str]) -> pd.DataFrame:
    """Read what `write_csv` wrote. The columns in `text` stay text, and lose the ' that guards a formula."""
    table = pd.read_csv(path, dtype=dict.fromkeys(text, str), keep_default_na=False, na_values=[""])
    for column in table.columns.intersection(list(text)):
        table[column] = table[column].str.replace(r"^'(?=[=+@\t\r-])", "", regex=True)
    return table


def read_outcome(name: str, folder: str | Path) -> Outcome:
    folder = Path(folder)
    rows = read_csv(folder / "summary.csv", text=["metric", "value"])
    summary: dict[str, Any] = dict(zip(rows.metric, rows.value, strict=True))
    if summary.get("result_format") != str(RESULT_FORMAT):
        raise InputError(f"{folder}: this is not a result of format {RESULT_FORMAT}; solve it again")
    summary |= {row.metric: float(row.value) for row in rows[rows.unit.notna()].itertuples()}
    summary["iterations"] = int(summary["iterations"])
    tables = [
        read_csv(folder / f"{table}.csv", text=["group", "region", "worst"]).drop(columns="weather")
        for table in ("worst_case", "events", "iterations")
    ]
    settings = json.loads((folder / "settings.json").read_text(encoding="utf-8"))
    return Outcome(name, summary, settings, *tables)


def read_scenarios(folders: Mapping[str, str | Path]) -> list[Scenario]:
    """Read the folders by name. A region that has other countries than its namesake is told apart from it."""
    scenarios = []
    meanings: dict[str, dict[frozenset[str], str]] = {}
    for name, folder in folders.items():
        network = read_network(Path(folder) / "network.nc")
        scenario = Scenario(**vars(read_outcome(name, folder)), network=network)
        names = {}
        for region, countries in network.buses.groupby("weather_region").country:
            known = meanings.setdefault(region, {})
            names[region] = known.setdefault(frozenset(countries), f"{region} ({name})" if known else region)
        network.buses["weather_region"] = network.buses.weather_region.map(names)
        for events in (scenario.worst_case, scenario.events):
            events["region"] = events.region.map(names)
        scenarios.append(scenario)
    return scenarios


def across(scenarios: Iterable[Scenario], table: Callable[[Scenario], pd.DataFrame]) -> pd.DataFrame:
    """One table for all scenarios. Each row names its scenario and its weather source."""
    parts = [table(s).assign(scenario=s.name, weather=s.weather) for s in scenarios]
    whole = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    return whole[["scenario", *whole.columns.drop(["scenario", "weather"]), "weather"]]
