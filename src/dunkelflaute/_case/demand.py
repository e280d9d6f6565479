"""Hourly demand at each node."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dunkelflaute._case.demand_history import demand_history
from dunkelflaute._case.own_demand import own_demand
from dunkelflaute._case.settings import DemandSettings
from dunkelflaute._case.year import HOURS
from dunkelflaute._errors import InputError
from dunkelflaute._grid.provenance import Provenance, github_source, project_table

_MWH_PER_TWH = 1e6


def nodal_demand(
    settings: DemandSettings, buses: pd.DataFrame, data: Path, mirror: Path
) -> tuple[dict[int | None, pd.DataFrame], Provenance]:
    """Demand in MW by hour and node, for each year that is used. One that is of no user's year goes by `None`."""
    countries = sorted(set(buses.country))
    years: Mapping[Any, pd.DataFrame]
    if settings.file is not None:
        usual = project_table(data, "countries.csv").set_index("country").demand_twh
        years, provenance = own_demand(settings.file, settings, buses, usual)
    elif settings.source == "history":
        years, provenance = demand_history(countries, mirror)
    else:
        files = settings.load_files(countries)
        series, provenance = _dispaset(files, mirror) if files else _builtin(countries, data)
        years = {None: series}
    demand = {year: _at_nodes(series, buses) for year, series in years.items()}
    totals = {"": (countries, settings.total_twh)} if settings.total_twh else {}
    totals |= {f" in {', '.join(own.countries)}": (own.countries, own.twh) for own in settings.regional_twh}
    for where, (members, twh) in totals.items():
        nodes = buses.index[buses.country.isin(members)]
        if len(nodes) and (missing := sorted(set(members) - set(countries))):
            raise InputError(
                f"demand.regional_twh: the total{where} includes {missing[0]}, which is not modelled"
            )
        if len(nodes):
            found = np.mean([table[nodes].sum(axis=None) for table in demand.values()]) / _MWH_PER_TWH
            for table in demand.values():
                table[nodes] *= twh / found
            provenance.notes.append(
                f"Demand{where} is scaled from {found:,.0f} to an assumed {twh:,g} TWh a year."
            )
    return demand, provenance


def _at_nodes(series: pd.DataFrame, buses: pd.DataFrame) -> pd.DataFrame:
    share = buses.demand_weight / buses.groupby("country").demand_weight.transform("sum")
    # A node may be named like its country, so one matching column does not make a country's demand nodal.
    by_node = buses.index.to_series().isin(series.columns).groupby(buses.country).transform("all")
    columns = {
        node: series[node] if by_node[node] else series[buses.country[node]] * share[node]
        for node in buses.index
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def _dispaset(files: dict[str, str], mirror: Path) -> tuple[pd.DataFrame, Provenance]:
    series = pd.DataFrame(
        {
            country: pd.read_csv(mirror / file, header=None, index_col=0, parse_dates=True).iloc[:, 0]
            for country, file in files.items()
        }
    )
    source = github_source("Hourly load of 2016, Dispa-SET", "EUPL-1.2", "energy-modelling-toolkit/Dispa-SET")
    note = "Demand is the load of 2016 without 29 February, whatever the weather."
    return series[series.index.strftime("%m-%d") != "02-29"], Provenance([note], [source])


def _builtin(countries: list[str], data: Path) -> tuple[pd.DataFrame, Provenance]:
    """Each country's yearly total, shaped by season, weekend and the local time of day."""
    table = project_table(data, "countries.csv").set_index("country")
    if missing := sorted(set(countries) - set(table.index)):
        raise InputError(f"demand.source: the built-in data has no {', '.join(missing)}; give a demand.file")
    series = {}
    for country in table.loc[countries].itertuples():
        local = HOURS + pd.Timedelta(hours=country.utc_offset)
        season = 1 + country.winter_swing * np.cos(2 * np.pi * (local.day_of_year - 20) / 365)
        day = (
            1
            + 0.14 * np.cos(2 * np.pi * (local.hour - 14.5) / 24)
            + 0.06 * np.cos(2 * np.pi * (local.hour - 8.5) / 12)
        )
        shape = np.asarray(season * day * np.where(local.day_of_week >= 5, 0.86, 1))
        series[country.Index] = shape / shape.sum() * country.demand_twh * _MWH_PER_TWH
    note = "Demand is synthetic: national totals of 2016 with a made-up shape by season, weekday and hour."
    return pd.DataFrame(series), Provenance([note], synthetic=True)
