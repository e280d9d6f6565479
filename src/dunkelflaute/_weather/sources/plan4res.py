"""Hourly capacity factors by country for 1980-2018, from EDF's data for the plan4res project."""

from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from dunkelflaute._errors import InputError
from dunkelflaute._weather.calibration import label_offshore_proxy, with_mean
from dunkelflaute._weather.record import HOURS, Record, Request
from dunkelflaute._weather.settings import PLAN4RES_OFFSHORE, plan4res_file

YEARS = list(range(1980, 2019))
_MARCH_1 = slice(1416, 1440)
_CREDIT = {
    "name": "plan4res case study 3, hourly capacity factors (EDF)",
    "licence": "None stated in the repository; reported to be CC BY 4.0, unconfirmed",
    "url": "https://github.com/openENTRANCE/plan4res",
}


def load(request: Request) -> Record:
    """Give each site its country's repaired series. Repairs use all years, whichever are asked for."""
    options, years = request.settings.plan4res, request.years()
    repaired: dict[str, set[str]] = defaultdict(set)
    proxies: dict[str, float] = {}

    @cache
    def series(country: str, carrier: str) -> np.ndarray:
        if carrier == "offwind" and country not in PLAN4RES_OFFSHORE:
            key = "weather.plan4res.offshore_proxy_means"
            if country not in options.offshore_proxy_means:
                raise InputError(f"{key}: plan4res has no offshore wind for {country}; state a mean for it")
            proxies[country] = options.offshore_proxy_means[country]
            return with_mean(series(country, "onwind"), proxies[country], f"{key}.{country}")
        values = read(request.mirror / plan4res_file(country, carrier))
        if values.max() > 1:
            values = np.minimum(values, 1)
            repaired["Wind values of up to 1.001 are cut to 1"].add(country)
        if carrier == "solar":
            if copies := [year for year in copied_years(values) if year in years]:
                listed = ", ".join(map(str, copies))
                repaired[f"Solar in {listed} is a copy of a later year in the source"].add(country)
            if options.shift_solar:
                values = np.roll(values, -1)
                repaired["Solar is moved one hour earlier, to stamps at the start of the hour"].add(country)
        if carrier == "offwind":
            values = realign_offshore(values, series(country, "onwind"))
            repaired["Offshore wind is moved 24 hours later from 1 March, a day filled from onshore"].add(
                country
            )
            if options.offshore_peak and values.max() < options.offshore_peak:
                values = values * np.float32(options.offshore_peak / values.max())
                repaired[f"Offshore wind is scaled up to an assumed peak of {options.offshore_peak:g}"].add(
                    country
                )
        return values

    rows = slice(YEARS.index(years[0]), YEARS.index(years[-1]) + 1)
    by_site = {site.name: series(site.country, site.carrier)[rows] for site in request.sites}
    notes = ["All nodes of a country share its plan4res series."]
    notes += [f"{repair} ({', '.join(sorted(countries))})." for repair, countries in repaired.items()]
    record = Record(years, by_site, [_CREDIT], notes)
    label_offshore_proxy(record, proxies)
    return record


def read(path: Path) -> np.ndarray:
    """One published file, as (year, hour)."""
    try:
        table = pd.read_csv(path, index_col=0)
        values = table.to_numpy(np.float32).T.copy()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read this plan4res file ({error})") from None
    in_range = bool(((values >= 0) & (values < 1.01)).all())
    if list(table.columns) != list(map(str, YEARS)) or len(table) != HOURS or not in_range:
        raise InputError(f"{path}: expected 8,760 rows of capacity factors for each year from 1980 to 2018")
    return values


def realign_offshore(offshore: np.ndarray, onshore: np.ndarray) -> np.ndarray:
    """Undo the loss of 1 March, after which the published rows run a day early and end in a surplus day.

    Each hour of 1 March gets the offshore value of the same rank as that hour's onshore value.
    """
    moved = offshore.copy()
    moved[:, _MARCH_1.stop :] = offshore[:, _MARCH_1.start : -24]
    on, off = (np.sort(np.delete(values, _MARCH_1, axis=1), axis=None) for values in (onshore, moved))
    day = onshore[:, _MARCH_1]
    rank = (np.searchsorted(on, day, "left") + np.searchsorted(on, day, "right")) // 2
    moved[:, _MARCH_1] = off[np.minimum(rank, off.size - 1)]
    return moved


def copied_years(values: np.ndarray) -> list[int]:
    """Years that repeat the following one hour for hour."""
    return [YEARS[row] for row in np.flatnonzero((values[:-1] == values[1:]).all(axis=1))]
