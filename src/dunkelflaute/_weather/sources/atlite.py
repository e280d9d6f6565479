"""Profiles for each node's area from atlite cutouts, and the optional preparation of ERA5 cutouts."""

import logging
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy import sparse

from dunkelflaute._errors import InputError
from dunkelflaute._tables.hours import HOUR, whole_years
from dunkelflaute._weather.record import CARRIERS, Record, Request, Site
from dunkelflaute._weather.settings import Atlite

try:
    import atlite
except ImportError:
    raise InputError(
        "weather.source: 'atlite' needs the package: pip install 'dunkelflaute[atlite]'"
    ) from None

_MIN_COVERAGE = 0.99
_WEATHER_VARIABLES = ("wnd100m", "wnd10m", "influx", "influx_direct", "influx_diffuse", "temperature")
_ERA5_MODULES = {"era5", "era5-edh"}
"""atlite's two ways to the same data: from Copernicus, and from the Earth Data Hub."""
_ERA5 = {
    "name": "ERA5 (Copernicus Climate Change Service)",
    "licence": "See the dataset's page",
    "url": "https://cds.climate.copernicus.eu",
}
_ATLITE = {
    "name": "Weather cutouts, converted with atlite",
    "licence": "That of the cutouts",
    "url": "https://github.com/PyPSA/atlite",
}

logger = logging.getLogger("dunkelflaute")


def download(request: Request) -> list[Path]:
    """Prepare the ERA5 cutouts that the folder lacks, one for each year."""
    from dunkelflaute._weather.era5 import prepare_cutout  # needs atlite, whose absence is reported above

    _models(request.settings.atlite)
    files = era5_files(request)
    if max(files) >= date.today().year:
        raise InputError(f"weather.last_year: an ERA5 cutout needs a finished year, not {max(files)}")
    for done, (year, path) in enumerate(files.items(), start=1):
        if not path.exists():
            logger.warning("ERA5: preparing %s (%d of %d); a year can take hours", path, done, len(files))
        prepare_cutout(path, year, _bounds(request.sites))
    return list(files.values())


def load(request: Request) -> Record:
    """Average each technology's yield over the cells of each site's area."""
    options = request.settings.atlite
    models = _models(options)
    paths = list(era5_files(request).values()) if options.era5_folder else list(map(Path, options.cutouts))
    cutouts = sorted(
        ((_open(path), path) for path in paths), key=lambda pair: pair[0].data.indexes["time"][0]
    )
    years = request.years(_covered_years(cutouts), "weather.atlite.cutouts")
    cutouts = [
        (cutout, path) for cutout, path in cutouts if cutout.data.indexes["time"].year.isin(years).any()
    ]
    weights = [_weights(cutout, path, request.sites) for cutout, path in cutouts]
    parts = [
        _convert(*pair, matrix, request.sites, models) for pair, matrix in zip(cutouts, weights, strict=True)
    ]
    by_year = whole_years(pd.concat(parts).loc[lambda table: table.index.year.isin(years)], [])
    series = {site.name: np.stack([by_year[year][site.name] for year in years]) for site in request.sites}
    era5 = any(_ERA5_MODULES.intersection(np.atleast_1d(cutout.module)) for cutout, _ in cutouts)
    note = "Yield is averaged over each node's area with atlite, with no bias correction or land-use limits."
    return Record(years, series, [_ATLITE, *[_ERA5] * era5], [note])


def era5_files(request: Request) -> dict[int, Path]:
    """Each year's cutout. The name holds the area, so another choice of countries gets its own."""
    area = "_".join(map(str, _bounds(request.sites)))
    return {
        year: Path(request.settings.atlite.era5_folder or "") / f"era5_{area}_{year}.nc"
        for year in request.years()
    }


def _area(site: Site) -> Any:
    point = shapely.Point(site.lon, site.lat)
    area = shapely.make_valid(shapely.geometry.shape(site.area)) if site.area else point
    return area if area.area else point.buffer(1e-3)


def _bounds(sites: list[Site]) -> list[int]:
    west, south, east, north = shapely.total_bounds([_area(site) for site in sites])
    return [int(np.floor(west)), int(np.floor(south)), int(np.ceil(east)), int(np.ceil(north))]


def _models(options: Atlite) -> dict[str, dict[str, Any]]:
    """atlite's arguments for each technology."""

    def read(key: str, known: Any, reader: Any) -> Any:
        name = getattr(options, key)
        if not name.endswith((".yaml", ".yml")) and name not in known:
            raise InputError(f"weather.atlite.{key}: atlite has no '{name}', only {', '.join(sorted(known))}")
        try:
            return reader(name if name in known else Path(name))
        except Exception as error:  # whatever a wrong file makes atlite or the YAML parser raise
            raise InputError(f"weather.atlite.{key}: atlite cannot use {name} ({error!r})") from None

    turbines = (atlite.windturbines, atlite.resource.get_windturbineconfig)
    panel = read("panel", atlite.solarpanels, atlite.resource.get_solarpanelconfig)
    return {
        "solar": {"panel": panel, "orientation": {"slope": options.tilt, "azimuth": options.azimuth}},
        "onwind": {"turbine": read("onshore_turbine", *turbines), "add_cutout_windspeed": True},
        "offwind": {"turbine": read("offshore_turbine", *turbines), "add_cutout_windspeed": True},
    }


def _open(path: Path) -> Any:
    if not path.is_file():
        raise InputError(f"{path}: there is no such cutout")
    try:
        cutout = atlite.Cutout(path)
        times = cutout.data.indexes["time"]
    except (OSError, ValueError, KeyError, AssertionError, AttributeError, TypeError) as error:
        raise InputError(f"{path}: this is not an atlite cutout ({str(error)[:200]})") from None
    if (uneven := np.diff(times) != HOUR).any():
        raise InputError(f"{path}: the cutout is not hourly after {times[uneven.argmax()]}")
    return cutout


def _covered_years(cutouts: list[tuple[Any, Path]]) -> list[int]:
    """The years that the cutouts cover together, with no hour twice."""
    times = [cutout.data.indexes["time"] for cutout, _ in cutouts]
    for at in range(1, len(times)):
        if times[at][0] <= times[at - 1][-1]:
            raise InputError(f"{cutouts[at][1]} and {cutouts[at - 1][1]} both hold {times[at][0]}")
    counts = pd.Series(np.concatenate([index.year for index in times])).value_counts()
    whole = [year for year, count in counts.items() if count == 24 * pd.Timestamp(year, 12, 31).day_of_year]
    if partial := sorted(set(counts.index) - set(whole)):
        logger.warning("atlite: the cutouts cover only part of %s", ", ".join(map(str, partial)))
    return whole


def _weights(cutout: Any, path: Path, sites: list[Site]) -> sparse.csr_matrix:
    """(site, cell): each cell's share of a site's area."""
    areas = pd.Series([_area(site) for site in sites])
    overlap = cutout.indicatormatrix(areas).tocsr()
    covered = (
        np.asarray(overlap.sum(axis=1)).ravel() * abs(cutout.dx * cutout.dy) / shapely.area(areas.to_numpy())
    )
    if covered.min() < _MIN_COVERAGE:
        name = sites[covered.argmin()].name
        raise InputError(f"{path}: the cutout covers only {covered.min():.0%} of the area of '{name}'")
    surface = overlap @ sparse.diags(np.cos(np.radians(cutout.grid.y.to_numpy())))
    return sparse.csr_matrix(sparse.diags(1 / np.asarray(surface.sum(axis=1)).ravel()) @ surface)


def _radiation_module(cutout: Any) -> str | None:
    """Which of a cutout's modules gave its radiation: the one that it records, or else the first that can."""
    for name in ("influx_direct", "influx"):
        if name in cutout.data and "module" in cutout.data[name].attrs:
            return cutout.data[name].attrs["module"]
    modules = np.atleast_1d(cutout.module)
    return next((name for name in modules if "influx" in atlite.datasets.modules[name].features), None)


def _convert(
    cutout: Any, path: Path, weights: sparse.csr_matrix, sites: list[Site], models: dict[str, dict[str, Any]]
) -> pd.DataFrame:
    """Capacity factors (hour, site) from one cutout."""
    logger.info("atlite: converting %s", path)
    used = xr.DataArray(np.asarray(weights.sum(axis=0)).reshape(cutout.shape) > 0, dims=("y", "x"))
    for name in sorted(set(_WEATHER_VARIABLES) & set(cutout.data)):
        # atlite would turn these into zero yield.
        holes = (cutout.data[name].isnull() & used).any(("y", "x")).compute(scheduler="synchronous")
        if holes.any():
            raise InputError(f"{path}: '{name}' has missing values at {holes.to_series().idxmax()}")
    columns: dict[str, np.ndarray] = {}
    for carrier in CARRIERS:
        if not (rows := [row for row, site in enumerate(sites) if site.carrier == carrier]):
            continue
        convert = cutout.pv if carrier == "solar" else cutout.wind
        try:
            result = convert(
                matrix=weights[rows],
                aggregate_time=None,
                dask_kwargs={"scheduler": "synchronous"},
                **models[carrier],
            )
        except (KeyError, AssertionError, AttributeError, RuntimeError, ValueError) as error:
            needs = "the features influx and temperature" if carrier == "solar" else "the feature wind"
            raise InputError(
                f"{path}: atlite cannot compute {carrier}, which needs {needs} ({error})"
            ) from None
        values = result.transpose("time", ...).to_numpy().clip(0, 1).astype(np.float32)
        if carrier == "solar" and _radiation_module(cutout) in _ERA5_MODULES:
            # ERA5 stamps radiation at the end of its hour. The hour that wraps around is at night.
            values = np.roll(values, -1, axis=0)
        columns |= {sites[row].name: values[:, at] for at, row in enumerate(rows)}
    return pd.DataFrame(columns, cutout.data.indexes["time"])
