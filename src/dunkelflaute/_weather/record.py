"""The interface between weather sources and everything else: a `Request` goes in, a `Record` comes out."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from dunkelflaute._errors import InputError
from dunkelflaute._weather.settings import MAX_YEARS, History

HOURS = 8760
CARRIERS = ("solar", "onwind", "offwind")
MAX_SITE_YEARS = 100_000

Years = dict[int, np.ndarray]
"""One series: 8,760 capacity factors for each year."""


@dataclass(frozen=True)
class Site:
    """One technology at one node."""

    name: str
    node: str
    carrier: str
    country: str
    weather_region: str
    lon: float
    lat: float
    area: dict[str, Any] | None = field(default=None, compare=False, repr=False)
    """GeoJSON geometry of the node's land or sea."""


@dataclass(frozen=True)
class Request:
    """What a source is asked for, and the folders of pinned files and of the project's tables."""

    sites: list[Site]
    settings: History
    mirror: Path = Path()
    data: Path = Path("data")

    def years(self, available: Iterable[int] | None = None, where: str = "") -> list[int]:
        """The years asked for. With `available`, all of them must be among those."""
        first, last = self.settings.year_limits()
        if available is None:
            assert first and last, "only for sources whose years are known in advance"
            years = list(range(first, last + 1))
        else:
            have = sorted(available)
            if not have:
                raise InputError(f"{where}: there is no whole calendar year of weather")
            low, high = first or min(have[0], last or have[0]), last or max(have[-1], first or have[-1])
            years = list(range(low, high + 1)) if first or last else have
            if missing := sorted(set(years) - set(have)):
                raise InputError(
                    f"{where}: the weather years {span(missing)} are missing; it has {span(have)}. "
                    "Change weather.first_year and weather.last_year"
                )
        if len(years) > MAX_YEARS or len(years) * len(self.sites) > MAX_SITE_YEARS:
            raise InputError(
                f"weather: {len(years)} years for {len(self.sites)} sites are too many; the limits are "
                f"{MAX_YEARS} years and {MAX_SITE_YEARS:,} for sites times years"
            )
        return years


@dataclass
class Record:
    """A source's answer."""

    years: list[int]
    series: dict[str, np.ndarray]
    """Capacity factors by site name, each of shape (year, 8760): UTC hours without 29 February."""
    sources: list[dict[str, str]]
    """Credits, each with `name`, `licence` and `url`."""
    notes: list[str] = field(default_factory=list)
    """Sentences on proxies and repairs, which every output repeats."""
    proxies: list[str] = field(default_factory=list)
    """What a proxy stands in for at some sites, such as `offshore wind`. Every figure names it."""


def stack_years(request: Request, series: dict[str, Years]) -> tuple[list[int], dict[str, np.ndarray]]:
    """The years asked for, which every series must have, and the series as (year, hour)."""
    years = request.years(set().union(*series.values()), next(iter(series)))
    for name, have in series.items():
        if missing := set(years) - set(have):
            raise InputError(
                f"{name} lacks the years {span(missing)}, which other series have; "
                "add them, or set weather.first_year and weather.last_year"
            )
    return years, {name: np.stack([have[year] for year in years]) for name, have in series.items()}


def read_sites(path: str | Path) -> list[Site]:
    """The sites in `nodes.geojson`."""
    try:
        sites = [_site(feature) for feature in json.loads(Path(path).read_text(encoding="utf-8"))["features"]]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: cannot read the sites ({error!r})") from None
    if not sites or len({site.name for site in sites}) < len(sites):
        raise InputError(f"{path}: there must be at least one site, and each needs a name of its own")
    for site in sites:
        if site.carrier not in CARRIERS:
            raise InputError(f"{path}: '{site.name}' has the carrier '{site.carrier}', not one of {CARRIERS}")
    return sites


def _site(feature: dict[str, Any]) -> Site:
    values = feature["properties"]
    name, node, carrier, country, region = (
        str(values[key]) for key in ("site", "node", "carrier", "country", "weather_region")
    )
    lon, lat = float(values["lon"]), float(values["lat"])
    return Site(name, node, carrier, country, region, lon, lat, feature.get("geometry"))


def span(years: Iterable[int]) -> str:
    """Years as text, with runs joined: `1980-1983, 1990`."""
    ordered = np.array(sorted(years))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs if len(run))
