"""Reading scenarios' output folders."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from pydantic import ValidationError

from dunkelflaute._errors import InputError
from dunkelflaute._grid.provenance import Provenance
from dunkelflaute._networks import read_network
from dunkelflaute._results import labels
from dunkelflaute._results.balance import power_balance
from dunkelflaute._results.comparable import system_of
from dunkelflaute._results.folder import read_settings, read_summary, read_table
from dunkelflaute._results.ports import ports
from dunkelflaute._solver.model.constraints import recorded
from dunkelflaute._solver.model.pypsa_eur import applied
from dunkelflaute._solver.network import accounts, shedding
from dunkelflaute._solver.network.case import quiet_pypsa, real_times
from dunkelflaute._solver.network.horizon import timesteps
from dunkelflaute._solver.network.periods import period_of_steps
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
    years: pd.DataFrame
    """Empty, like `critical_weeks`, unless the plan is for weather years."""
    critical_weeks: pd.DataFrame

    @property
    def weather(self) -> str:
        return str(self.summary["weather"])

    @property
    def provenance(self) -> Provenance:
        """That of the case, and what the solver noted."""
        case = Provenance.read(self.settings["case"])
        own = self.summary.get("notes", "").removeprefix(" ".join(case.notes)).strip()
        proxies = [self.summary["proxy"]] if "proxy" in self.summary else []
        return case + Provenance(notes=[own] if own else [], proxies=proxies)

    @property
    def uncertainty(self) -> Uncertainty:
        return Uncertainty(**self.settings["uncertainty"])

    @property
    def has_budget(self) -> bool:
        return any(map(self.uncertainty._budget_of, self.uncertainty.groups))

    @property
    def risk(self) -> str | None:
        """`worst` or `mean`, if the plan is for weather years."""
        return self.uncertainty.risk

    @property
    def is_robust(self) -> bool:
        return self.has_budget or self.risk is not None

    @property
    def has_window(self) -> bool:
        """Whether the event window means anything. The workflow shows its budget-0 plans in it, too."""
        return self.has_budget or (self.risk is None and "config" in self.settings)

    @property
    def system(self) -> str:
        return system_of(self.settings["config"]) if "config" in self.settings else self.name


@dataclass
class Scenario(Outcome):
    """An output folder with its network: the plan, dispatched under its worst case or in its dearest year."""

    network: pypsa.Network
    """With a region for every bus, and a technology as every asset's carrier."""
    costs: pd.DataFrame
    """By asset. For the mean of weather years, they are not those of the network's dispatch."""
    about_shedding: str
    """Which generators count as load shedding."""
    formulation: list[str]
    """The rules and the constraints that made it, to compare with another's."""

    @cached_property
    def has_shedding(self) -> bool:
        return len(shedding.generators(self.network)) > 0

    @cached_property
    def regions(self) -> list[str]:
        return in_order(self.network.buses.weather_region)

    @cached_property
    def countries(self) -> dict[str, list[str]]:
        """Those of each region."""
        by_region = self.network.buses.groupby("weather_region").country
        return {region: sorted(set(codes) - {""}) for region, codes in by_region}

    @cached_property
    def ports(self) -> pd.DataFrame:
        return ports(self.network)

    @cached_property
    def balance(self) -> pd.DataFrame:
        return power_balance(self.network)

    @cached_property
    def times(self) -> pd.Index:
        """The label of each step. A weather year's dates are those on which its weather happened."""
        return real_times(self.network) if self.risk else timesteps(self.network)

    @cached_property
    def period(self) -> np.ndarray:
        """The period of the event window, from 1, in which each step lies; 0 outside the window."""
        if not self.has_window:
            return np.zeros(len(self.times), int)
        return period_of_steps(self.network, self.uncertainty, self.name) + 1


def in_order(regions: Iterable[str]) -> list[str]:
    """The distinct regions, numbers first and by their value."""
    return sorted(set(regions), key=lambda r: (not r.isdecimal(), r.zfill(9) if r.isdecimal() else r))


def folders_of(names: Iterable[str], summaries: Iterable[str | Path]) -> dict[str, Path]:
    """Output folders by the names of their scenarios, from each one's summary.csv."""
    return {name: Path(summary).parent for name, summary in zip(names, summaries, strict=True)}


def read_outcome(name: str, folder: str | Path) -> Outcome:
    folder = Path(folder)
    summary, settings = read_summary(folder), read_settings(folder)
    try:
        risk = Uncertainty.model_validate(settings["uncertainty"]).risk
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, ["uncertainty", *first["loc"]]))
        raise InputError(f"{folder / 'settings.json'}: {place}: {first['msg']}") from None
    if risk != summary.get("risk"):
        raise InputError(f"{folder}: settings.json and summary.csv are not of one result, so solve it again")
    tables = [read_table(folder, table) for table in ("worst_case", "events", "iterations")]
    tables += [read_table(folder, table) if risk else pd.DataFrame() for table in ("years", "critical_weeks")]
    return Outcome(name, summary, settings, *tables)


def read_scenarios(folders: Mapping[str, str | Path]) -> list[Scenario]:
    """Read the folders by name. A region that has other countries than its namesake is told apart from it."""
    outcomes = [(read_outcome(name, folder), Path(folder)) for name, folder in folders.items()]
    scenarios = [_with_network(outcome, folder) for outcome, folder in outcomes]
    meanings: dict[str, dict[frozenset[str], str]] = {}
    for scenario in scenarios:
        buses, names = scenario.network.buses, {}
        for region, countries in buses.groupby("weather_region").country:
            known, apart = meanings.setdefault(region, {}), f"{region} ({scenario.name})"
            is_shared = not known or region == labels.NO_REGION
            names[region] = known.setdefault(frozenset(countries) - {""}, region if is_shared else apart)
        buses["weather_region"] = buses.weather_region.map(names)
        for events in (scenario.worst_case, scenario.events):
            events["region"] = events.region.map(names)
    return scenarios


def _with_network(outcome: Outcome, folder: Path) -> Scenario:
    with quiet_pypsa():
        network = read_network(folder / "network.nc")
    if network.buses.empty:
        raise InputError(f"{folder / 'network.nc'}: it has no buses")
    costs, total = read_table(folder, "costs"), outcome.summary["total_cost"]
    _check_cost(folder, "costs.csv", costs.cost, "summary.csv", total)
    if outcome.risk:
        dearest = outcome.years.total_cost[outcome.years.year == outcome.summary["dearest_year"]].sum()
        _check_cost(folder, "network.nc", accounts.costs(network).cost, "years.csv", dearest)
    else:
        _check_cost(folder, "network.nc", accounts.costs(network).cost, "summary.csv", total)
    if outcome.risk and "shedding" not in outcome.summary:  # Its years.csv knew only these.
        shedding.name_carriers(network, ["load shedding", "load"])
    about_shedding, own = shedding.in_words(network), recorded(network)
    formulation = [*applied(network), *([own["sha256"] or own["source"], *own["rows"]] if own else [])]
    labels.label_regions(network)
    labels.label_technologies(network)
    if unknown := set(outcome.worst_case.region) - set(network.buses.weather_region):
        raise InputError(f"{folder / 'worst_case.csv'}: network.nc has no region '{unknown.pop()}'")
    return Scenario(
        **vars(outcome), network=network, costs=costs, about_shedding=about_shedding, formulation=formulation
    )


def _check_cost(folder: Path, file: str, parts: pd.Series, other: str, total: float) -> None:
    if not abs(parts.sum() - total) <= 1e-5 * max(parts.abs().sum(), 1):
        raise InputError(
            f"{folder}: {file} costs {parts.sum():,.0f} EUR, but {other} says {total:,.0f} EUR; "
            "they are not of one result, so solve it again"
        )


def across(scenarios: Iterable[Scenario], table: Callable[[Scenario], pd.DataFrame]) -> pd.DataFrame:
    """One table for all scenarios. Each row names its scenario and its weather source."""
    parts = [table(s).assign(scenario=s.name, weather=s.weather) for s in scenarios]
    whole = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    return whole[["scenario", *whole.columns.drop(["scenario", "weather"]), "weather"]]
