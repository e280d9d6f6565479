"""The Renewables.ninja point API: one request for each site and year."""

import hashlib
import json
import logging
import os
import re
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from dunkelflaute._errors import InputError
from dunkelflaute._files import atomic_path
from dunkelflaute._weather.files import read_profile
from dunkelflaute._weather.ninja_client import CREDITS, Client, cache_folder, duration
from dunkelflaute._weather.record import HOURS, Record, Request, Site, span
from dunkelflaute._weather.settings import NinjaPoint

_CAPACITY_KW = 1000
"""Replies have three decimals of kW, so this gives capacity factors six."""
_YEAR_WITHOUT_TOKEN = 2019
_A_DAY_WITHOUT_TOKEN = 5
"""As users of the service report. It enters only the estimate: the service itself says when to wait."""

logger = logging.getLogger("dunkelflaute")


def download(request: Request) -> list[Path]:
    """Fetch every site and year that the cache lacks."""
    options, years = request.settings.ninja_point, request.years()
    if years[-1] >= date.today().year:
        raise InputError(f"weather.last_year: Renewables.ninja has only finished years, not {years[-1]}")
    # Each technology's first and last year come first, so that a bad year or turbine shows at once.
    probes = list({site.carrier: site for site in request.sites}.values())
    pairs = [(site, year) for site in probes for year in (years[0], years[-1])]
    pairs += [(site, year) for site in request.sites for year in years]
    wanted = {cached_file(options, site, year): (site, year) for site, year in pairs}
    missing = {path: pair for path, pair in wanted.items() if not path.exists()}
    if not missing:
        return list(wanted)
    limits = {60.0: options.requests_per_minute, 3600.0: options.requests_per_hour}
    client = Client(
        cache_folder(options.cache, options.url), limits, _token({y for _, y in missing.values()})
    )
    logger.warning(
        "Renewables.ninja: %d requests to make (%d are cached). The rate limits make that take at least %s. "
        "Stop and restart at any time; nothing is fetched twice.",
        *(len(missing), len(wanted) - len(missing), duration(client.seconds_for(len(missing)))),
    )
    if not client.token and len(missing) > _A_DAY_WITHOUT_TOKEN:
        logger.warning(
            "Renewables.ninja: without a token it is reported to allow %d requests a day, which makes that %s. "
            "Set NINJA_TOKEN to avoid the wait.",
            *(_A_DAY_WITHOUT_TOKEN, duration(_seconds_left(client, 0, len(missing)))),
        )
    for done, (path, (site, year)) in enumerate(missing.items(), start=1):
        model, params = _query(options, site)
        params |= {"date_from": f"{year}-01-01", "date_to": f"{year}-12-31", "format": "csv"}
        client.fetch(f"{options.url}/api/data/{model}", params, path, partial(_parse, year=year))
        _year(path, year)
        left = duration(_seconds_left(client, done, len(missing)))
        logger.info("Renewables.ninja: %d of %d (%s, %d); %s left", done, len(missing), site.name, year, left)
    return list(wanted)


def load(request: Request) -> Record:
    """Read every site and year from the cache."""
    options, years = request.settings.ninja_point, request.years()
    series = {
        site.name: np.stack([_year(cached_file(options, site, year), year) for year in years])
        for site in request.sites
    }
    return Record(years, series, CREDITS, ["Each node's weather is that of one point (MERRA-2)."])


def cached_file(options: NinjaPoint, site: Site, year: int) -> Path:
    """Where a reply is kept. It depends on what is asked, not on the site's name."""
    model, params = _query(options, site)
    digest = hashlib.sha256(json.dumps(params, sort_keys=True).encode()).hexdigest()[:10]
    folder = f"{model}_{params['lat']}_{params['lon']}_{digest}"
    return cache_folder(options.cache, options.url) / "point" / folder / f"{year}.csv"


def _seconds_left(client: Client, done: int, total: int) -> float:
    days = (
        0 if client.token else (total - 1) // _A_DAY_WITHOUT_TOKEN - max(done - 1, 0) // _A_DAY_WITHOUT_TOKEN
    )
    return max(client.seconds_for(total - done), days * 86_400)


def _query(options: NinjaPoint, site: Site) -> tuple[str, dict[str, object]]:
    params = {
        "lat": f"{site.lat:.4f}",
        "lon": f"{site.lon:.4f}",
        "dataset": "merra2",
        "capacity": _CAPACITY_KW,
    }
    if site.carrier == "solar":
        panel = {"tracking": options.tracking, "tilt": options.tilt, "azim": options.azimuth}
        return "pv", params | panel | {"system_loss": f"{options.system_loss:g}"}
    if site.carrier == "onwind":
        return "wind", params | {"turbine": options.onshore_turbine, "height": f"{options.onshore_height:g}"}
    return "wind", params | {"turbine": options.offshore_turbine, "height": f"{options.offshore_height:g}"}


def _token(years: set[int]) -> str:
    token = os.environ.get("NINJA_TOKEN", "").strip()
    if not token and years != {_YEAR_WITHOUT_TOKEN}:
        raise InputError(
            f"Renewables.ninja gives {span(years - {_YEAR_WITHOUT_TOKEN})} only with a token; "
            "set the variable NINJA_TOKEN, or use the source 'ninja_country'"
        )
    if not re.fullmatch(r"[!-~]*", token):
        raise InputError("NINJA_TOKEN must hold the token alone, without spaces or special characters")
    return token


def _parse(path: Path, year: int) -> np.ndarray:
    years = read_profile(path, excerpt=False).by_year()
    if list(years) != [year] or list(years[year]) != ["electricity"]:
        raise InputError(f"{path}: this is not the electricity of {year}")
    return years[year]["electricity"].to_numpy(np.float32)


def _year(path: Path, year: int) -> np.ndarray:
    """A cached reply's capacity factors. They are kept beside it, as parsing thousands is slow."""
    if not path.exists():
        raise InputError(f"{path}: this download is missing; run snakemake with -R retrieve_weather")
    parsed = path.with_suffix(".npy")
    try:
        if parsed.stat().st_mtime >= path.stat().st_mtime and (values := np.load(parsed)).shape == (HOURS,):
            return values
    except (OSError, ValueError, EOFError):
        pass
    values = _parse(path, year)
    with atomic_path(parsed) as partial_file:
        np.save(partial_file, values)
    return values
