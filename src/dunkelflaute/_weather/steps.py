"""The weather stage as file-to-file steps."""

import json
import logging
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np
import xarray as xr

from dunkelflaute._errors import InputError
from dunkelflaute._files import atomic_path, write_text
from dunkelflaute._weather import profiles
from dunkelflaute._weather.calibration import calibrate
from dunkelflaute._weather.record import HOURS, Record, Request, Site, read_sites, span
from dunkelflaute._weather.settings import History, Profiles

FORMAT_VERSION = 1
_SITE_LABELS = ("node", "carrier", "country", "weather_region")

logger = logging.getLogger("dunkelflaute")


def download_weather(nodes: str | Path, settings: History, receipt: str | Path) -> None:
    """Fill the source's cache, then list its files in `receipt`. Needed if `settings.downloads()`."""
    files = _source(settings).download(Request(read_sites(nodes), settings))
    write_text(
        receipt, json.dumps({"format_version": FORMAT_VERSION, "files": list(map(str, files))}, indent=1)
    )


def build_weather(
    nodes: str | Path,
    settings: History,
    target: str | Path,
    *,
    mirror: str | Path = ".",
    data: str | Path = "data",
) -> None:
    """Write `capacity_factor(year, hour, site)`. It uses no network.

    `mirror` holds `settings.public_files(...)`, and `data` holds `settings.project_tables()`.
    """
    sites = read_sites(nodes)
    record = _source(settings).load(Request(sites, settings, Path(mirror), Path(data)))
    _check(record, sites, settings.source)
    calibrate(record, sites, settings)
    values = np.empty((len(record.years), HOURS, len(sites)), np.float32)
    for row in range(len(record.years)):
        values[row] = np.stack([record.series[site.name][row] for site in sites]).T
    labels = {key: ("site", [getattr(site, key) for site in sites]) for key in _SITE_LABELS}
    coords = {"year": record.years, "hour": np.arange(HOURS), "site": [site.name for site in sites], **labels}
    attrs = {
        "format_version": FORMAT_VERSION,
        "weather": settings.source,
        "notes": json.dumps(record.notes),
        "sources": json.dumps(record.sources),
        "proxies": json.dumps(record.proxies),
    }
    _write(xr.Dataset({"capacity_factor": (("year", "hour", "site"), values)}, coords, attrs), target)
    logger.info("Weather (%s): %d sites, years %s", settings.source, len(sites), span(record.years))


def build_profiles(
    weather: str | Path,
    settings: Profiles,
    target: str | Path,
    *,
    window_start: str | None = None,
    period_hours: int = 168,
) -> None:
    """Write `reference(hour, site)` and `low(hour, site)`, for periods counted from `window_start`.

    Hour 0 is always 1 January, 00:00 UTC, and so is a `window_start` of None.
    """
    first_hour, bound = profiles.first_hour_of(window_start), settings.lower_bound
    if period_hours > HOURS:
        raise InputError(f"uncertainty.period_hours: {period_hours} is longer than a year")
    source = read_weather(weather)
    history, years = source.capacity_factor.to_numpy(), source.year.to_numpy().tolist()
    regions = source.weather_region.to_numpy().tolist()
    groups: list[object] = {
        "site": source.site.to_numpy().tolist(),
        "region_and_technology": list(zip(regions, (source.carrier == "solar").to_numpy(), strict=True)),
        "region": regions,
    }[bound.same_year_for]
    if isinstance(settings.reference, str):
        reference = (profiles.mean_year if settings.reference == "mean" else profiles.typical_weeks)(history)
    elif settings.reference in years:
        reference = history[years.index(settings.reference)].astype(float)
    else:
        raise InputError(f"weather.reference: {weather} has no year {settings.reference}, only {span(years)}")
    low = profiles.lower_bound_profile(history, years, groups, bound, first_hour, period_hours)
    notes = json.loads(source.attrs["notes"])
    if bound.clip:
        low = np.minimum(low, reference)
        notes.append("The lower-bound profile is cut to the reference in hours where it lay above it.")
    if len(years) == 1 and not bound.search_days:
        notes.append(
            "With one weather year the lower-bound profile equals the reference, so events change nothing. "
            "Add years, or set weather.lower_bound.search_days."
        )
        logger.warning(notes[-1])
    elif profiles.joins_unrelated_years(years, first_hour, period_hours):
        notes.append("No two weather years follow each other, so a period across New Year is not unbroken.")
    attrs = source.attrs | {
        "notes": json.dumps(notes),
        "years": span(years),
        "reference": str(settings.reference),
        "window_start": window_start or "01-01",
        "period_hours": period_hours,
    }
    variables = {"reference": (("hour", "site"), reference), "low": (("hour", "site"), low)}
    _write(xr.Dataset(variables, source.drop_dims("year").coords, attrs), target)


def read_weather(path: str | Path) -> xr.Dataset:
    """Load a file that `build_weather` wrote."""
    try:
        dataset = xr.load_dataset(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read the weather ({error})") from None
    if dataset.attrs.get("format_version") != FORMAT_VERSION or "capacity_factor" not in dataset:
        raise InputError(f"{path}: this is not a weather file of format {FORMAT_VERSION}; build it again")
    return dataset


def _source(settings: History) -> ModuleType:
    return import_module(f"dunkelflaute._weather.sources.{settings.source}")


def _check(record: Record, sites: list[Site], source: str) -> None:
    for site in sites:
        values = record.series[site.name]
        assert values.shape == (len(record.years), HOURS), f"{source} gave {site.name} a wrong shape"
        if not (valid := (values >= 0) & (values <= 1)).all():
            row, hour = np.argwhere(~valid)[0]
            raise InputError(
                f"weather ({source}): '{site.name}' has the capacity factor {values[row, hour]:g} "
                f"in hour {hour} of {record.years[row]}"
            )
        if not (yields := values.any(axis=1)).all():
            year = record.years[yields.argmin()]
            raise InputError(f"weather ({source}): '{site.name}' is zero in every hour of {year}")


def _write(dataset: xr.Dataset, target: str | Path) -> None:
    with atomic_path(target) as partial:
        dataset.to_netcdf(partial)
