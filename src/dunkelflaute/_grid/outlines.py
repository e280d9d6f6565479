"""Outlines of the modelled countries and of the land around them."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from dunkelflaute._errors import InputError
from dunkelflaute._grid.provenance import Provenance, github_source, project_table
from dunkelflaute._grid.settings import NATURAL_EARTH, GridSettings

DEGREES = "EPSG:4326"
METRES = "EPSG:3035"
"""Europe's equal-area projection."""

_EUROPE = shapely.box(-26, 33, 45, 72)
_CODES_THAT_NATURAL_EARTH_LACKS = {"FRA": "FR", "NOR": "NO", "KOS": "XK"}


def country_outlines(
    settings: GridSettings, countries: list[str], data: Path, mirror: Path
) -> tuple[gpd.GeoDataFrame, Provenance]:
    """One row for each country, with `country`, `modelled` and its land. Other land has the code `--`."""
    provenance = Provenance()
    if settings.uses_natural_earth():
        land = gpd.read_file(mirror / NATURAL_EARTH)
        code = land.ADM0_A3.map(_CODES_THAT_NATURAL_EARTH_LACKS).fillna(land.ISO_A2).replace("-99", "--")
        land = gpd.GeoDataFrame({"country": code}, geometry=land.geometry.make_valid()).clip(_EUROPE)
        provenance.sources.append(
            github_source("Natural Earth outlines", "Public domain", "martynafford/natural-earth-geojson")
        )
    else:
        land = _builtin(data)
    if missing := sorted(set(countries) - set(land.country)):
        advice = "" if settings.uses_natural_earth() else "; set grid.outlines to natural_earth"
        raise InputError(f"regions.countries: there is no outline of {', '.join(missing)} in Europe{advice}")

    islands = project_table(data, "islands.csv")
    centres = gpd.GeoSeries.from_xy(islands.lon, islands.lat, crs=DEGREES).to_crs(METRES)
    discs = centres.buffer(islands.radius_km * 1000, 3).to_crs(DEGREES)
    pieces = pd.concat([land.to_crs(DEGREES), gpd.GeoDataFrame(islands[["country"]], geometry=discs)])
    outlines = pieces.dissolve("country").reset_index()
    return outlines.assign(modelled=outlines.country.isin(countries)), provenance


def _builtin(data: Path) -> gpd.GeoDataFrame:
    table = project_table(data, "outlines.csv")
    shapes = gpd.GeoSeries.from_wkt("POLYGON((" + table.corners + "))", crs=DEGREES)
    return gpd.GeoDataFrame(table[["country"]], geometry=shapes)
