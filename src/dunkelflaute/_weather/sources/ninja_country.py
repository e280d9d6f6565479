"""The Renewables.ninja country files, in the old and the new layout."""

import logging
from functools import cache
from pathlib import Path

import numpy as np

from dunkelflaute._errors import InputError
from dunkelflaute._files import write_text
from dunkelflaute._tables.names import key
from dunkelflaute._weather.calibration import label_offshore_proxy, with_mean
from dunkelflaute._weather.files import read_profile
from dunkelflaute._weather.ninja_client import CREDITS, Client, NotFound, cache_folder
from dunkelflaute._weather.record import Record, Request, Years, stack_years
from dunkelflaute._weather.settings import NinjaCountry

logger = logging.getLogger("dunkelflaute")


def download(request: Request) -> list[Path]:
    """Fetch the files that the cache lacks. That an offshore file does not exist is remembered too."""
    options = request.settings.ninja_country
    client, needs = Client(cache_folder(options.cache, options.url)), _needs(request)
    files = {cached_file(options, *need): need for need in needs}
    missing = [path for path in files if not path.exists() and not _absent(path).exists()]
    if missing:
        logger.warning(
            "Renewables.ninja: %d country files to fetch, of up to about 100 MB each", len(missing)
        )
    for done, path in enumerate(missing, start=1):
        country, carrier = files[path]
        try:
            client.fetch(f"{options.url}/country_downloads/{country}/{path.name}", {}, path, _check_whole)
        except NotFound:
            if carrier != "offwind" or options.layout == "old":
                raise
            write_text(_absent(path), "The service has no such file. Delete this one to ask again.\n")
        if done == 1 and path.exists():
            request.years(next(iter(_columns(path).values())), str(path))
        logger.info("Renewables.ninja: %d of %d (%s)", done, len(missing), path.name)
    return [path for path in files if path.exists()]


def load(request: Request) -> Record:
    """Give each site its country's series from the cache."""
    options, columns = request.settings.ninja_country, cache(_columns)
    found: dict[tuple[str, str], Years] = {}
    for country, carrier in _needs(request):
        path = cached_file(options, country, carrier)
        if _absent(path).exists() and not path.exists():
            continue
        if not path.exists():
            raise InputError(f"{path}: this download is missing; run snakemake with -R retrieve_weather")
        have = columns(path)
        name = "national"
        if options.layout == "old" and carrier != "solar" and (carrier == "offwind" or len(have) > 1):
            name = "onshore" if carrier == "onwind" else "offshore"
        if name in have:
            found[country, carrier] = have[name]
        elif name != "offshore":
            raise InputError(f"{path}: there is no column '{name}'")
    years, stacked = stack_years(
        request, {cached_file(options, *n).name + f" ({n[1]})": v for n, v in found.items()}
    )
    series: dict[tuple[str, str], np.ndarray] = dict(zip(found, stacked.values(), strict=True))
    proxies, setting = {}, "weather.ninja_country.offshore_proxy_means"
    lacking = sorted({site.country for site in request.sites if (site.country, site.carrier) not in series})
    if unstated := [country for country in lacking if country not in options.offshore_proxy_means]:
        raise InputError(
            f"{setting}: the service has no offshore wind for {', '.join(unstated)}; state a mean"
        )
    for country in lacking:
        proxies[country] = options.offshore_proxy_means[country]
        series[country, "offwind"] = with_mean(
            series[country, "onwind"], proxies[country], f"{setting}.{country}"
        )
    notes = [f"All nodes of a country share its Renewables.ninja series ({options.fleet} wind fleet)."]
    record = Record(
        years, {site.name: series[site.country, site.carrier] for site in request.sites}, CREDITS, notes
    )
    label_offshore_proxy(record, proxies)
    return record


def cached_file(options: NinjaCountry, country: str, carrier: str) -> Path:
    """Where a file is kept, under the service's name for it."""
    if options.layout == "old":
        kind, fleet = ("pv", "") if carrier == "solar" else ("wind", "current-")
        name = f"ninja_{kind}_country_{country}_{fleet}merra-2_corrected.csv"
    elif carrier == "solar":
        name = f"ninja-pv-country-{country}-national-merra2.csv"
    else:
        name = f"ninja-wind-country-{country}-{options.fleet}_{carrier.replace('wind', 'shore')}-merra2.csv"
    return cache_folder(options.cache, options.url) / "country" / name


def _needs(request: Request) -> list[tuple[str, str]]:
    """Countries and technologies. Offshore needs onshore too, for a proxy."""
    pairs = {(site.country, site.carrier) for site in request.sites}
    return sorted(pairs | {(country, "onwind") for country, carrier in pairs if carrier == "offwind"})


def _absent(path: Path) -> Path:
    return path.with_suffix(".absent")


def _columns(path: Path) -> dict[str, Years]:
    """The national, onshore and offshore series that a file has."""
    years = read_profile(path, national=True, excerpt=False).by_year()
    names = next(iter(years.values())).columns
    return {key(name): {year: years[year][name].to_numpy(np.float32) for year in years} for name in names}


def _check_whole(path: Path) -> None:
    last = read_profile(path, national=True, excerpt=False).values.index[-1]
    if (last.month, last.day, last.hour) != (12, 31, 23):
        raise InputError(f"{path} ends in the middle of a year")
