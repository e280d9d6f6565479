"""Public demand for each weather year from 1990 to 2018, at the level of 2015. See docs/explanation/europe.md."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from dunkelflaute._case.settings import DAILY_DEMAND, HOURLY_DEMAND
from dunkelflaute._case.year import DAYS, HOURS
from dunkelflaute._errors import InputError
from dunkelflaute._grid.provenance import Provenance, github_source

_BASE_YEAR = 2015
"""The daily source gives every year the economy, the weekdays and the holidays of this one."""
_MILD_MONTHS = (5, 6, 9)
_PLAUSIBLE = (0.45, 1.7)
"""An hour outside these multiples of the median of the day around it is a fault of reporting."""
_STANDS_IN = {"LU": "BE"}
"""For a country that the daily source lacks, the neighbour whose weather it takes."""


def demand_history(countries: list[str], mirror: Path) -> tuple[dict[int, pd.DataFrame], Provenance]:
    """For each year, 8,760 hours in MW with a column for each country."""
    hourly = {year: _read_hourly(mirror / file, countries) for year, file in HOURLY_DEMAND.items()}
    daily = {year: pd.read_csv(mirror / file) / 24 for year, file in DAILY_DEMAND.items()}
    mended = {year: _without_spikes(table) for year, table in hourly.items()}
    spikes = sum(int((mended[year] != hourly[year]).sum(axis=None)) for year in hourly)
    notes = [
        "Demand follows the weather year, at the level of 2015. From 2010 on it is measured, less trends and "
        f"jumps in reporting and with {spikes} faulty hours interpolated. Before, it is modelled daily demand "
        "on the hours of 2015."
    ]
    borrowed = {country: other for country, other in _STANDS_IN.items() if country in countries}
    notes += [
        f"Before 2010, the demand of {own} follows the weather of {other}." for own, other in borrowed.items()
    ]
    sources = [
        github_source("Hourly load of 2010-2018", "MIT (the repository's)", "martacki/demand_calculator"),
        github_source("Daily demand by weather year", "CC BY 4.0, unconfirmed", "matteodefelice/yapos"),
    ]
    return joined(mended, daily), Provenance(notes, sources, proxies=["demand"] * bool(borrowed))


def joined(hourly: Mapping[int, pd.DataFrame], daily: Mapping[int, pd.DataFrame]) -> dict[int, pd.DataFrame]:
    """Both sources as one record. `daily` has 365 mean loads for each year, which differ only by their weather."""
    base = hourly[_BASE_YEAR]
    modelled = {
        year: _for_countries(table, daily[_BASE_YEAR], _by_day(base)) for year, table in daily.items()
    }
    years = {year: base * _by_hour(modelled[year] / _by_day(base)) for year in daily.keys() - hourly.keys()}
    overlap = sorted(daily.keys() & hourly.keys())
    years |= {year: hourly[year] * _by_hour(_bias(modelled[year], _by_day(hourly[year]))) for year in overlap}
    level = pd.concat([_in_mild_months(years[year]) for year in overlap], axis=1).mean(axis=1)
    years |= {
        year: hourly[year] * level / _in_mild_months(hourly[year]) for year in hourly.keys() - daily.keys()
    }
    return dict(sorted(years.items()))


def _for_countries(
    daily: pd.DataFrame, daily_base: pd.DataFrame, measured_base: pd.DataFrame
) -> pd.DataFrame:
    def of(country: str) -> pd.Series:
        if country in daily:
            return daily[country]
        if country not in _STANDS_IN:
            raise InputError(f"demand.source: history has no daily demand of {country}; give a demand.file")
        return measured_base[country] * daily[_STANDS_IN[country]] / daily_base[_STANDS_IN[country]]

    return pd.DataFrame({country: of(country) for country in measured_base})


def _bias(modelled: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """The factor on each day's measured load: a level and one wave over the year. Cold spells pass through."""
    wave = np.cos(2 * np.pi * (np.arange(len(DAYS)) - 15) / len(DAYS))
    terms = np.column_stack([np.ones(len(DAYS)), wave])
    factor = np.exp(terms @ np.linalg.lstsq(terms, np.log(modelled / measured), rcond=None)[0])
    return pd.DataFrame(factor, columns=measured.columns) * modelled.sum() / (factor * measured).sum()


def _in_mild_months(hourly: pd.DataFrame) -> pd.Series:
    """A level that neither heating nor cooling moves much."""
    return hourly[HOURS.month.isin(_MILD_MONTHS)].mean()


def _by_day(hourly: pd.DataFrame) -> pd.DataFrame:
    return hourly.groupby(np.arange(len(HOURS)) // 24).mean()


def _by_hour(daily: pd.DataFrame) -> pd.DataFrame:
    return daily.loc[daily.index.repeat(24)].reset_index(drop=True)


def _without_spikes(hourly: pd.DataFrame) -> pd.DataFrame:
    share = hourly / hourly.rolling(25, center=True, min_periods=1).median()
    return hourly.where((share > _PLAUSIBLE[0]) & (share < _PLAUSIBLE[1])).interpolate(limit_direction="both")


def _read_hourly(path: Path, countries: list[str]) -> pd.DataFrame:
    table = pd.read_csv(path, index_col=0, parse_dates=True)
    if missing := sorted(set(countries) - set(table.columns)):
        raise InputError(f"demand.source: history has no {', '.join(missing)}; give a demand.file")
    return table.loc[table.index.strftime("%m-%d") != "02-29", countries].reset_index(drop=True)
