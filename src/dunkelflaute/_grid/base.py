"""The grid before clustering: buses of one voltage, AC lines and HVDC links."""

from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pypsa
from pypsa.geo import haversine, haversine_pts

from dunkelflaute._errors import InputError
from dunkelflaute._grid.provenance import Provenance, project_table

VOLTAGE = 380.0
"""kV. Every reactance is stated as that of an equivalent line at this voltage."""
DETOUR = 1.25
"""Length of a line that states none, as a multiple of the distance between its ends."""

_LINE_TYPES = {
    220: "Al/St 240/40 2-bundle 220.0",
    300: "Al/St 240/40 3-bundle 300.0",
    380: "Al/St 240/40 4-bundle 380.0",
}


@cache
def line_types() -> pd.DataFrame:
    """PyPSA's standard types of line."""
    return pypsa.Network().line_types


def standard_lines(voltage: pd.Series, circuits: pd.Series, length: pd.Series) -> pd.DataFrame:
    """Rating (MW) and equivalent reactance (ohm) of lines built like PyPSA's standard type for their kV."""
    types = line_types().loc[voltage.clip(upper=VOLTAGE).map(_LINE_TYPES)]
    types = types.set_axis(voltage.index)
    return pd.DataFrame(
        {
            "s_nom": np.sqrt(3) * voltage * types.i_nom * circuits,
            "x": types.x_per_length * length / circuits * (VOLTAGE / voltage) ** 2,
            "length": length,
        }
    )


def components(buses: pd.Index, branches: pd.DataFrame) -> pd.Series:
    """Number of each bus's connected part, from 0 for the largest."""
    graph = nx.Graph(list(zip(branches.bus0, branches.bus1, strict=True)))
    graph.add_nodes_from(buses)
    parts = sorted(nx.connected_components(graph.subgraph(buses)), key=lambda part: (-len(part), min(part)))
    return pd.Series({bus: number for number, part in enumerate(parts) for bus in part}).reindex(buses)


def merged_stations(buses: pd.Index, transformers: pd.DataFrame) -> pd.Series:
    """For each bus, the first of the buses that transformers join it to."""
    return buses.to_series().groupby(components(buses, transformers)).transform("first")


def nearest_bus(places: np.ndarray, countries: pd.Series, buses: pd.DataFrame) -> pd.Index:
    """For each longitude and latitude, the nearest bus in the same country."""
    at_home = countries.to_numpy()[:, None] == buses.country.to_numpy()
    distance = np.where(at_home, haversine(places, buses[["x", "y"]].to_numpy()), np.inf)
    return buses.index[distance.argmin(axis=1)]


def hvdc_links(buses: pd.DataFrame, data: Path, newer: bool) -> pd.DataFrame:
    """The links of `hvdc.csv`, each end at the nearest bus of its country."""
    table = project_table(data, "hvdc.csv").set_index("name")
    table = table[
        table.country0.isin(buses.country) & table.country1.isin(buses.country) & (newer | ~table.newer)
    ]
    links = pd.DataFrame({"p_nom": table.capacity_mw.astype(float), "p_min_pu": -1.0})
    ends = [table[[f"lon{end}", f"lat{end}"]].to_numpy() for end in "01"]
    for end, places in zip("01", ends, strict=True):
        links[f"bus{end}"] = nearest_bus(places, table[f"country{end}"], buses)
    links["length"] = haversine_pts(*ends)
    return links[links.bus0 != links.bus1]


def base_network(
    buses: pd.DataFrame,
    lines: pd.DataFrame,
    links: pd.DataFrame,
    countries: list[str],
    name: str,
    provenance: Provenance,
) -> pypsa.Network:
    """The part of a grid in the given countries.

    Buses have `x`, `y`, `country` and `demand_weight`, their relative demand. They get a
    synchronous `zone`, which is found before other countries are cut away.
    """
    if missing := sorted(set(countries) - set(buses.country)):
        raise InputError(
            f"{name}: no bus lies in {', '.join(missing)}. "
            f"Set regions.countries to some of {', '.join(sorted(set(buses.country)))}"
        )
    buses = buses.assign(zone=components(buses.index, lines))[buses.country.isin(countries)]
    network = pypsa.Network(name=name)
    network.add("Carrier", ["AC", "DC"])
    network.add("Bus", buses.index, v_nom=VOLTAGE, **buses[["x", "y", "country", "zone", "demand_weight"]])
    for kind, carrier, branches in (("Line", "AC", lines), ("Link", "DC", links)):
        kept = branches[branches.bus0.isin(buses.index) & branches.bus1.isin(buses.index)]
        kept = kept[kept.bus0 != kept.bus1]
        if len(kept):
            network.add(kind, kept.index, carrier=carrier, **kept)
    network.meta = {"dunkelflaute": provenance.to_dict()}
    return network
