"""The grid stage, from files to files."""

from pathlib import Path

import geopandas as gpd
import pandas as pd

from dunkelflaute._files import write_text
from dunkelflaute._grid.areas import node_areas
from dunkelflaute._grid.builtin import builtin_grid
from dunkelflaute._grid.cluster import cluster
from dunkelflaute._grid.entsoe import entsoe_grid
from dunkelflaute._grid.outlines import country_outlines
from dunkelflaute._grid.own import own_grid
from dunkelflaute._grid.provenance import Provenance
from dunkelflaute._grid.regions import weather_regions
from dunkelflaute._grid.settings import ClusteringSettings, GridSettings, RegionSettings
from dunkelflaute._networks import read_network, write_network

_CARRIERS = pd.DataFrame({"kind": ["land", "land", "sea"], "carrier": ["solar", "onwind", "offwind"]})


def build_grid(
    grid: GridSettings,
    countries: list[str],
    data: str | Path,
    mirror: str | Path,
    base_out: str | Path,
    outlines_out: str | Path,
) -> None:
    """Write the unclustered grid of the countries, and their outlines."""
    data, mirror = Path(data), Path(mirror)
    if grid.file is not None:
        base = own_grid(Path(grid.file), grid.format, countries)
    elif grid.source == "entsoe":
        base = entsoe_grid(countries, grid.under_construction, data, mirror, grid.newer_links)
    else:
        base = builtin_grid(countries, data, grid.newer_links)
    outlines, credit = country_outlines(grid, countries, data, mirror)
    if grid.newer_links:
        osm = {
            "name": "Ratings of newer HVDC links, OpenStreetMap",
            "licence": "ODbL",
            "url": "https://www.openstreetmap.org",
        }
        credit += Provenance(["ElecLink, IFA2 and Viking Link are added to the grid."], [osm])
    facts = base.meta["dunkelflaute"]
    facts.update((Provenance.read(facts) + credit).to_dict())
    write_network(base, base_out)
    _write_shapes(outlines, outlines_out)


def cluster_grid(
    clustering: ClusteringSettings,
    base: str | Path,
    outlines: str | Path,
    grid_out: str | Path,
    areas_out: str | Path,
) -> None:
    """Write the grid of nodes, and each node's land and sea."""
    network = read_network(base)
    grid, nodes = cluster(network, clustering)
    areas = node_areas(network.buses, nodes, gpd.read_file(outlines), network.name)
    write_network(grid, grid_out)
    _write_shapes(areas, areas_out)


def build_sites(regions: RegionSettings, areas: str | Path, sites_out: str | Path) -> None:
    """Write one feature for each generator that depends on the weather."""
    sites = gpd.read_file(areas).merge(_CARRIERS, on="kind")
    sites["site"] = sites.node + " " + sites.carrier
    sites["weather_region"] = sites.country.map(weather_regions(regions))
    columns = ["site", "node", "carrier", "country", "weather_region", "lon", "lat", "geometry"]
    _write_shapes(sites.sort_values("site")[columns], sites_out)


def _write_shapes(shapes: gpd.GeoDataFrame, path: str | Path) -> None:
    write_text(path, shapes.set_geometry(shapes.set_precision(1e-4)).to_json(drop_id=True))
