"""Coastlines for any part of the world, with no download. land.wkt.gz names its source in its first lines."""

import gzip
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from dunkelflaute._grid.outlines import DEGREES

CREDIT = " The coastlines are from Natural Earth (public domain)."
_NEAR_DEGREES = 0.2
_LEAST_MARGIN_DEGREES = 15
_FARTHEST_DEGREES = 150
"""Of longitude from the map's centre. The projection tears apart what lies on the other side of the Earth."""


@cache
def _land() -> shapely.STRtree:
    lines = gzip.decompress(Path(__file__).with_name("land.wkt.gz").read_bytes()).decode().splitlines()
    return shapely.STRtree(shapely.from_wkt([line for line in lines if not line.startswith("#")]))


def land_around(places: pd.DataFrame, crs: str | None) -> shapely.Geometry | None:
    """The land around the places `x` and `y`, in that projection.

    There is none if most of them lie at sea, since their coordinates are then those of a sketch.
    """
    points = shapely.points(places.x, places.y)
    if crs is None or 2 * len(set(_land().query(points, "dwithin", _NEAR_DEGREES)[0])) < len(points):
        return None
    margin, centre = max(np.ptp(places.x), np.ptp(places.y), _LEAST_MARGIN_DEGREES), places.x.median()
    window = shapely.box(
        max(places.x.min() - 2 * margin, centre - _FARTHEST_DEGREES),
        places.y.min() - margin,
        min(places.x.max() + 2 * margin, centre + _FARTHEST_DEGREES),
        places.y.max() + margin,
    )
    parts = shapely.segmentize(shapely.intersection(_land().geometries[_land().query(window)], window), 1)
    return gpd.GeoSeries(parts, crs=DEGREES).to_crs(crs).make_valid().union_all()
