"""The land under a map: outlines of countries if there are any, and else coastlines and each node's area."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from scipy.spatial import KDTree

from dunkelflaute._figures import coast
from dunkelflaute._grid.outlines import DEGREES, METRES
from dunkelflaute._results import ports
from dunkelflaute._results.scenario import Scenario

LAND, COAST, _ABROAD = "#e2e5e9", "#9aa1ab", "#f6f7f8"
_SIMPLIFY_METRES = 4000


def _electric_buses(scenario: Scenario) -> pd.DataFrame:
    return scenario.network.buses[ports.sector_of_buses(scenario.network) == ports.ELECTRICITY]


def placed(buses: pd.DataFrame) -> pd.DataFrame:
    """PyPSA puts a bus without coordinates at (0, 0)."""
    return buses[np.isfinite(buses[["x", "y"]]).all(axis=1) & ((buses.x != 0) | (buses.y != 0))]


class Atlas:
    """One scenario's nodes and land, in an equal-area projection."""

    @classmethod
    def of(cls, scenario: Scenario, outlines: str | Path | None) -> Self | None:
        """There is none without outlines and with fewer than two places."""
        places = placed(_electric_buses(scenario))[["x", "y"]].drop_duplicates()
        return cls(scenario, outlines) if outlines or len(places) > 1 else None

    def __init__(self, scenario: Scenario, outlines: str | Path | None = None) -> None:
        buses = _electric_buses(scenario)
        self.nodes = buses if outlines else placed(buses)
        self.note = ""
        """For captions: what a reader must know about this map."""
        self.crs = METRES if outlines else projection(self.nodes)
        self.points = self.project(self.nodes.x, self.nodes.y)
        self.countries = gpd.GeoSeries()
        """The outline of each modelled country by its code, if there are outlines."""
        if outlines:
            self._use_outlines(outlines)
        else:
            self._use_cells()
        if missing := len(buses) - len(self.nodes):
            self.note += f" The map leaves out {missing} of {len(buses)} nodes, which have no coordinates."
        corners = np.vstack([self._land.total_bounds.reshape(2, 2), self.points])
        margin = 0.04 * np.ptp(corners, axis=0).max()
        self._low, self._high = corners.min(axis=0) - margin, corners.max(axis=0) + margin
        self.aspect = float(np.clip(np.divide(*(self._high - self._low)[::-1]), 0.5, 1.3))

    def _use_outlines(self, outlines: str | Path) -> None:
        countries = gpd.read_file(outlines).to_crs(METRES)
        countries = countries.set_geometry(countries.simplify(_SIMPLIFY_METRES).make_valid())
        region_of_country = self.nodes.groupby("country").weather_region.first()
        modelled = countries[countries.country.isin(region_of_country.index)]
        self._land, self._abroad = modelled.geometry, countries.geometry.drop(modelled.index)
        self.countries = self._land.set_axis(modelled.country)
        own = self.nodes.groupby("country").groups
        self.cells = pd.concat(
            [
                self._nearest_parts(land, own[code])
                for code, land in zip(modelled.country, self._land, strict=True)
            ]
        )
        self.regions = modelled.dissolve(modelled.country.map(region_of_country).to_numpy()).geometry
        self._borders = self.regions.buffer(_SIMPLIFY_METRES, 1).buffer(-_SIMPLIFY_METRES, 1)  # no slivers

    def _use_cells(self) -> None:
        places = np.unique(self.points, axis=0)
        reach = 0.8 * np.percentile(KDTree(places).query(places, 2)[0][:, 1], 80)
        ground = coast.land_around(self.nodes, self.crs)
        area = shapely.multipoints(places).buffer(reach) if ground is None else _near(ground, places, reach)
        self._land = self.cells = self._nearest_parts(area, self.nodes.index)
        self._abroad = gpd.GeoSeries([] if ground is None else [ground])
        self.regions = self._land.groupby(self.nodes.weather_region).agg(shapely.union_all)
        self._borders = self.regions
        self.note = (
            " Each node is drawn with the area nearest to it, so the lines between them are not real borders."
        )
        self.note += coast.CREDIT * (ground is not None)

    def _nearest_parts(self, land: shapely.Geometry, nodes: pd.Index) -> gpd.GeoSeries:
        """The land nearest to each of these nodes. Nodes at one place share it."""
        points = self.points[self.nodes.index.get_indexer(nodes)]
        places, place_of_node = np.unique(points, axis=0, return_inverse=True)
        parts = np.array([land])
        if len(places) > 1:
            cells = shapely.voronoi_polygons(shapely.multipoints(places), extend_to=land, ordered=True)
            parts = shapely.intersection(shapely.get_parts(cells), land)
        return gpd.GeoSeries(parts[place_of_node], nodes)

    def project(self, x: pd.Series, y: pd.Series) -> np.ndarray:
        return project(x, y, self.crs)

    def draw(self, ax: Axes, fills: Mapping[str, str] | None = None) -> None:
        """The land with its outlines, and the given regions in colour."""
        self.ground(ax)
        for region, shape in self.regions.items():
            if fills and region in fills:
                fill(ax, [shape], facecolor=fills[region], edgecolor="none")
        self.outline(ax)
        if fills is not None:
            fill(ax, self._borders, facecolor="none", edgecolor="black", width=0.6)

    def ground(self, ax: Axes) -> None:
        """The modelled land, and what lies around it."""
        abroad = self._abroad.clip(shapely.box(*self._low, *self._high), sort=True)
        fill(ax, abroad, facecolor=_ABROAD, edgecolor="#c9ced6")
        fill(ax, self._land, facecolor=LAND, edgecolor="none")

    def outline(self, ax: Axes) -> None:
        fill(ax, self._land, facecolor="none", edgecolor=COAST)
        ax.set(xlim=(self._low[0], self._high[0]), ylim=(self._low[1], self._high[1]), aspect="equal")
        ax.set_axis_off()

    def label(self, ax: Axes, region: str, text: str, size: float) -> None:
        if region not in self.regions.index:
            return
        largest = max(shapely.get_parts(self.regions[region]), key=lambda part: part.area)
        tolerance = 0.003 * (self._high - self._low).max()
        centre = shapely.get_coordinates(shapely.maximum_inscribed_circle(largest, tolerance))[0]
        box = {"boxstyle": "round,pad=0.18", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
        ax.text(centre[0], centre[1], text, ha="center", va="center", size=size, bbox=box)


def _near(land: shapely.Geometry, places: np.ndarray, reach: float) -> shapely.Geometry:
    """The land within reach of the places, without the far shore of a sea, and a small disc for each place at sea."""
    points, reached = shapely.points(places), shapely.multipoints(places).buffer(1.25 * reach)
    parts = shapely.get_parts(land.intersection(reached))
    is_island = shapely.contains_properly(reached.buffer(-0.001 * reach), parts)
    is_settled = shapely.dwithin(parts, shapely.multipoints(places), 0.15 * reach)
    discs = shapely.buffer(points[~shapely.intersects(land, points)], 0.15 * reach)
    return shapely.union_all([*parts[is_island | is_settled], *discs])


def projection(nodes: pd.DataFrame) -> str | None:
    """One centred on the nodes. Coordinates that cannot be degrees are drawn as they are."""
    if nodes.x.abs().max() > 180 or nodes.y.abs().max() > 90:
        return None
    return f"+proj=laea +lon_0={nodes.x.median()} +lat_0={nodes.y.median()} +datum=WGS84"


def project(x: pd.Series, y: pd.Series, crs: str | None) -> np.ndarray:
    if crs is None:
        return np.column_stack([x, y]).astype(float)
    return gpd.GeoSeries.from_xy(x, y, crs=DEGREES).to_crs(crs).get_coordinates().to_numpy()


def fill(
    ax: Axes, shapes: Sequence[shapely.Geometry], facecolor: str, edgecolor: str, width: float = 0.35
) -> None:
    parts = shapely.get_parts(shapely.get_parts(np.array(list(shapes), dtype=object)))
    patches = [
        PathPatch(Outline.make_compound_path(*(Outline(ring.coords, closed=True) for ring in rings)))
        for rings in map(shapely.get_rings, shapely.orient_polygons(parts))
        if len(rings)
    ]
    ax.add_collection(PatchCollection(patches, facecolor=facecolor, edgecolor=edgecolor, linewidth=width))
