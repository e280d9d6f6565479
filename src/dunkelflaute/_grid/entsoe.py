"""The ENTSO-E grid, from the GridKit extract that PyPSA-Eur publishes."""

from pathlib import Path

import networkx as nx
import pandas as pd
import pypsa

from dunkelflaute._grid.base import (
    base_network,
    components,
    hvdc_links,
    merged_stations,
    nearest_bus,
    standard_lines,
)
from dunkelflaute._grid.builtin import towns
from dunkelflaute._grid.provenance import Provenance, github_source
from dunkelflaute._grid.settings import GRIDKIT, RegionSettings

_LOWEST_VOLTAGE = 220
_FEWEST_STATIONS = 8
"""A country's part of a synchronous zone with fewer stations is a fragment of the map."""


def entsoe_grid(
    countries: list[str], under_construction: bool, data: Path, mirror: Path, newer_links: bool = False
) -> pypsa.Network:
    """AC lines of 220 kV and more, with the voltage levels of each station merged into one bus."""
    buses, lines, transformers = (
        _read(mirror / GRIDKIT[name]) for name in ("buses", "lines", "transformers")
    )
    buses["country"] = _countries(buses, pd.concat([lines, transformers.assign(length=0.0)]))
    # Zones are found among all of the paper's countries, so that a subset has the same zones.
    buses = buses[buses.country.isin({*countries, *RegionSettings().countries})]

    lines = lines[(lines.voltage >= _LOWEST_VOLTAGE) & (under_construction | ~lines.under_construction)]
    station = merged_stations(buses.index, transformers)
    lines = pd.concat(
        [
            lines[["bus0", "bus1"]].apply(lambda end: end.map(station)),
            standard_lines(lines.voltage, lines.circuits, lines.length / 1000),
        ],
        axis=1,
    ).dropna()

    serves_demand = buses.symbol.str.startswith("Substation").groupby(station).any()
    buses = buses.loc[station.unique()]
    zone = components(buses.index, lines)
    connected = buses.groupby(["country", zone]).x.transform("size") >= _FEWEST_STATIONS
    buses = buses[connected]
    buses["demand_weight"] = _demand(buses[serves_demand[buses.index]], data).reindex(
        buses.index, fill_value=0
    )

    provenance = Provenance(
        ["Demand within a country is shared out by assumed regional shares, then equally by substation."],
        [github_source("GridKit extract of the ENTSO-E map, from PyPSA-Eur", "CC BY 4.0", "PyPSA/pypsa-eur")],
    )
    return base_network(
        buses, lines, hvdc_links(buses, data, newer_links), countries, "the ENTSO-E grid", provenance
    )


def _demand(substations: pd.DataFrame, data: Path) -> pd.Series:
    """Each town's demand goes in equal parts to the substations nearest to it.

    Their number alone would mislead: it is high where there is much hydro and wind, as in Scotland.
    In a country with no towns in the table, they all weigh the same.
    """
    areas = towns(data)
    known = substations[substations.country.isin(areas.country)]
    town = pd.Series(nearest_bus(known[["x", "y"]].to_numpy(), known.country, areas), index=known.index)
    demand = town.map(areas.demand_weight / town.value_counts())
    return demand.reindex(substations.index, fill_value=demand.median())


def _read(path: Path) -> pd.DataFrame:
    names = dict.fromkeys(("bus_id", "line_id", "bus0", "bus1"), str)
    return pd.read_csv(path, quotechar="'", index_col=0, dtype=names, true_values=["t"], false_values=["f"])


def _countries(buses: pd.DataFrame, branches: pd.DataFrame) -> pd.Series:
    """The country in each bus's tags. A joint has none, and takes that of the nearest bus along the lines."""
    tagged = buses.tags.str.extract(r'"country"=>"(\w+)"', expand=False).replace("UK", "GB").dropna()
    graph = nx.from_pandas_edgelist(branches, "bus0", "bus1", "length")
    paths = nx.multi_source_dijkstra_path(
        graph, [bus for bus in tagged.index if bus in graph], weight="length"
    )
    nearest = pd.Series({bus: path[0] for bus, path in paths.items()})
    return tagged.combine_first(nearest.map(tagged))
