"""The weather region of each bus of a user's network."""

from pathlib import Path

import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._results.ports import named_electric
from dunkelflaute._tables.names import country_code, key
from dunkelflaute._tables.table import Table, read_table

_RULES = ("country", "bus")


def read_regions(regions: str | Path) -> str | Table:
    """One of the rules, or the table that the file holds."""
    if isinstance(regions, str) and regions in _RULES:
        return regions
    if not Path(regions).exists():
        raise InputError(f"{regions}: no such file; regions are 'country', 'bus' or a table")
    return table_of_places(regions, "region", "weather_region")


def table_of_places(path: str | Path, column: str, alias: str) -> Table:
    """One that gives each bus or each country a value in this column."""
    table = read_table(path, [column], aliases={column: [alias], "bus": ["node"]})
    if "bus" not in table and "country" not in table:
        raise InputError(f"{table.name}: beside '{column}' it needs the column 'bus' or 'country'")
    return table


def regions_of_buses(network: pypsa.Network, rule: str | Table, needed: pd.Index, name: str) -> pd.Series:
    """Text for each bus, empty if it lies in no region. The `needed` buses must lie in one."""
    homes = homes_of_buses(network)
    countries = countries_of_buses(network)
    if isinstance(rule, Table):
        regions = regions_from_table(rule, "region", homes, countries, name)
    elif rule == "country":
        regions = countries
    else:  # A shared fuel bus or the atmosphere is no place.
        is_place = homes.map(named_electric(network)) | homes.isin(homes[needed])
        regions = homes.where(is_place, "")
    if lacking := [bus for bus in needed if not regions[bus]]:
        bus = lacking[0]
        if isinstance(rule, Table) and ("bus" in rule or countries[bus]):
            place = f"the bus '{homes[bus]}'" if "bus" in rule else f"the country '{countries[bus]}'"
            raise InputError(
                f"{rule.name}: no row gives a region for {place}, which has wind or solar plants"
            )
        raise InputError(
            f"{name}: bus '{bus}' has no country; take --regions bus, or a table of bus and region"
        )
    return regions


def countries_of_buses(network: pypsa.Network) -> pd.Series:
    """Each one's own, or that of its home. Empty text is none."""
    stated = (
        network.buses.get("country", pd.Series("", network.buses.index)).fillna("").astype(str).str.strip()
    )
    return stated.mask(stated == "", homes_of_buses(network).map(stated))


def homes_of_buses(network: pypsa.Network) -> pd.Series:
    """The bus whose place each one shares: its `location`, or `X` for a bus `X H2` of the carrier `H2`."""
    buses = network.buses
    stems = [bus.removesuffix(f" {carrier}") for bus, carrier in buses.carrier.items()]
    homes = buses.index.to_series()
    for other in (pd.Series(stems, buses.index), buses.get("location", homes)):
        homes = other.where(other.isin(buses.index) & (other != buses.index), homes)
    return homes.map(homes)


def regions_from_table(
    table: Table, column: str, homes: pd.Series, countries: pd.Series, name: str
) -> pd.Series:
    spelling: dict[str, str] = {}
    regions = [spelling.setdefault(key(region), region) for region in table.text(column)]
    if "bus" not in table:
        codes = [country_code(text) or text for text in table.text("country")]
        table.unique(codes, "the country")
        by_code = dict(zip(codes, regions, strict=True))
        return countries.map(lambda text: by_code.get(country_code(text) or text, ""))
    buses = table.text("bus")
    table.unique(buses, "the bus")
    for row, bus in enumerate(buses):
        if bus not in homes.index:
            raise table.error(row, "bus", f"{name} has no bus '{bus}'")
    by_bus = dict(zip(buses, regions, strict=True))
    return pd.Series([by_bus.get(bus, by_bus.get(home, "")) for bus, home in homes.items()], homes.index)
