"""The small synthetic grid that the project ships."""

from pathlib import Path

import pandas as pd
import pypsa
from pypsa.geo import haversine_pts

from dunkelflaute._grid.base import DETOUR, VOLTAGE, base_network, hvdc_links, standard_lines
from dunkelflaute._grid.provenance import Provenance, project_table


def towns(data: Path) -> pd.DataFrame:
    """The built-in buses, each with the demand of the area around it in TWh a year as `demand_weight`."""
    table = project_table(data, "grid_buses.csv").set_index("name").rename(columns={"lon": "x", "lat": "y"})
    national = project_table(data, "countries.csv").set_index("country").demand_twh
    return table.assign(demand_weight=table.country.map(national) * table.demand_percent / 100)


def builtin_grid(countries: list[str], data: Path, newer_links: bool = False) -> pypsa.Network:
    """Assumed AC corridors between towns, and the real HVDC links."""
    buses, corridors = towns(data), project_table(data, "grid_lines.csv")
    corridors.index = corridors.bus0 + "-" + corridors.bus1
    ends = (buses.loc[corridors[end], ["x", "y"]].to_numpy() for end in ("bus0", "bus1"))
    length = pd.Series(haversine_pts(*ends) * DETOUR, index=corridors.index)
    ratings = standard_lines(pd.Series(VOLTAGE, index=corridors.index), corridors.circuits, length)
    lines = corridors[["bus0", "bus1"]].join(ratings)
    provenance = Provenance(
        ["The grid is synthetic: assumed AC corridors and the real HVDC links."], synthetic=True
    )
    return base_network(
        buses, lines, hvdc_links(buses, data, newer_links), countries, "the built-in grid", provenance
    )
