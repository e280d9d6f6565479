"""A user's own hourly demand, by country or by node."""

import pandas as pd

from dunkelflaute._case.settings import DemandSettings
from dunkelflaute._errors import InputError
from dunkelflaute._grid.provenance import Provenance, own_source
from dunkelflaute._tables.columns import POWER, unit_factor
from dunkelflaute._tables.names import country_code, key
from dunkelflaute._tables.series import TimeSeries, read_series
from dunkelflaute._tables.table import Table

_UNITS = {**POWER, "MWh": 1.0, "kWh": 1e-3, "GWh": 1e3}
_PLAUSIBLE_FACTOR = 30
"""A country's demand this many times above or below that of 2016 is in another unit."""


def own_demand(
    path: str, settings: DemandSettings, buses: pd.DataFrame, usual_twh: pd.Series
) -> tuple[dict[int, pd.DataFrame], Provenance]:
    """For each year that is used, 8,760 hours in MW with a column for each country or for each of its nodes."""
    places: dict[str, str] = {}

    def choose(table: Table, columns: list[str]) -> list[str]:
        places.update(_places(table, columns, buses))
        return list(places)

    series = read_series(path, settings.format, choose=choose)
    years = series.by_year()
    if settings.year not in (*years, "each") and (settings.year is not None or len(years) > 1):
        raise InputError(
            f"{series.name}: its whole years are {', '.join(map(str, years))}; set demand.year to one, or to 'each'"
        )
    chosen = [settings.year] if isinstance(settings.year, int) else list(years)
    demand = {
        year: _checked(series, years[year], year, places, settings, buses, usual_twh) for year in chosen
    }
    note = f"Demand is that of {chosen[0]}, whatever the weather."
    if settings.follows_weather():
        note = "Demand follows the weather year, as the file gives it: with any trend."
    notes = [note, *(f"Demand file: {note}" for note in series.notes)]
    return demand, Provenance(notes, [own_source("demand", path)])


def _checked(
    series: TimeSeries,
    hours: pd.DataFrame,
    year: int,
    places: dict[str, str],
    settings: DemandSettings,
    buses: pd.DataFrame,
    usual_twh: pd.Series,
) -> pd.DataFrame:
    """One year of the file in MW, by place."""
    demand = hours.reset_index(drop=True)
    for column, place in places.items():
        values = series.values[column]
        # Published national load marks a gap with 0, but a single node may really have no demand.
        wrong = ((values < 0) if place in buses.index else (values <= 0)) & (values.index.year == year)
        if wrong.any():
            hour = int(wrong.argmax())
            raise series.error(hour, column, f"a demand of {values.iloc[hour]:g} is a gap or a mistake")
        demand[column] *= unit_factor(series.table, column, _UNITS, default=POWER[settings.unit])
    demand = demand.rename(columns=places)

    totals = demand.sum().groupby(lambda place: buses.country.get(place, place)).sum() / 1e6
    ratio = (totals / usual_twh).dropna()
    odd = ratio.index[~ratio.between(1 / _PLAUSIBLE_FACTOR, _PLAUSIBLE_FACTOR)]
    if totals.sum() == 0:
        raise InputError(f"{series.name}: demand is 0 in every hour")
    if len(odd) and settings.total_twh is None:
        raise InputError(
            f"{series.name}: {odd[0]} would use {totals[odd[0]]:,.4g} TWh a year, against "
            f"{usual_twh[odd[0]]:g} in 2016; check demand.unit, "
            "or set demand.total_twh to use the file as a shape"
        )
    return demand


def _places(table: Table, columns: list[str], buses: pd.DataFrame) -> dict[str, str]:
    """The node or modelled country of each column that names one. Together they cover each node once."""
    nodes, countries = {key(node): node for node in buses.index}, set(buses.country)
    places: dict[str, str] = {}
    for column in columns:
        code = country_code(column)
        place = nodes.get(key(column), code if code in countries else None)
        if place is None:
            table.notes.append(f"Column '{column}' is no modelled country or node, and is ignored.")
        elif place in places.values():
            raise InputError(f"{table.name}: two columns give the demand of {place}")
        else:
            places[column] = place
    given = set(places.values())
    for node, country in buses.country.items():
        own_nodes = buses.index[buses.country == country]
        if country in own_nodes and given.issuperset(own_nodes):
            continue  # the country's code is the name of one of its nodes
        if node != country and {node, country} <= given:
            raise InputError(f"{table.name}: there are columns both for {country} and for its node {node}")
        if not {node, country} & given:
            raise InputError(
                f"{table.name}: no column of numbers is named {country} or, for one of its nodes, '{node}'; "
                f"the columns are {', '.join(table.columns)}"
            )
    return places
