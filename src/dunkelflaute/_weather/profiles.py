"""The reference year and the lower-bound profile (section 4.1.2 of the paper).

Both take capacity factors of shape (year, hour, site) and return (hour, site). A year may have any length,
and with another `steps_per_day` than 24, read step for hour.
"""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from dunkelflaute._errors import InputError
from dunkelflaute._weather.record import HOURS
from dunkelflaute._weather.settings import LowerBound

_WEEK = 168


def mean_year(history: np.ndarray) -> np.ndarray:
    """Each hour's mean over the years."""
    return history.mean(axis=0, dtype=float)


def typical_weeks(history: np.ndarray, steps_per_day: int = 24) -> np.ndarray:
    """For each site and calendar week, the historical week whose mean is nearest the long-run mean."""
    reference, sites = np.empty(history.shape[1:]), np.arange(history.shape[2])
    for start, length in _periods(0, 7 * steps_per_day, history.shape[1]):
        weeks = history[:, start : start + length]
        means = weeks.mean(axis=1, dtype=float)
        nearest = np.abs(means - means.mean(axis=0)).argmin(axis=0)
        reference[start : start + length] = weeks[nearest, :, sites].T
    return reference


def lower_bound_profile(
    history: np.ndarray,
    years: Sequence[int],
    groups: Sequence[object],
    settings: LowerBound,
    first_hour: int = 0,
    period_hours: int = _WEEK,
    steps_per_day: int = 24,
) -> np.ndarray:
    """For each period from `first_hour` on, the historical one with the lowest mean, or that at a quantile.

    Sites with the same entry in `groups` take the same historical period, ranked by their common mean.
    """
    hours = history.reshape(-1, history.shape[2])
    group = np.unique(np.array(list(map(repr, groups))), return_inverse=True)[1]
    members = np.eye(group.max() + 1)[group]
    low, sites = np.empty(history.shape[1:]), np.arange(history.shape[2])
    year_length, shifts = (
        history.shape[1],
        steps_per_day * np.arange(-settings.search_days, settings.search_days + 1),
    )
    for start, length in _periods(first_hour, period_hours, year_length):
        # The end of a short year is not the season before the start of the next.
        stays = (start + shifts >= 0) & (start + shifts + length <= year_length)
        near = shifts if year_length >= 364 * steps_per_day else shifts[stays]
        rows = _candidates(np.asarray(years), year_length, start, length, near)
        means = np.stack([hours[candidate].mean(axis=0, dtype=float) for candidate in rows]) @ members
        rank = int(settings.quantile * (len(rows) - 1) + 1e-9)
        chosen = np.argsort(means, axis=0, kind="stable")[rank]
        low[(start + np.arange(length)) % year_length] = hours[rows[chosen[group]].T, sites]
    return low


def first_hour_of(window_start: str | None) -> int:
    """The hour of the year at which a day `MM-DD` begins."""
    try:
        return (date.fromisoformat(f"2050-{window_start or '01-01'}") - date(2050, 1, 1)).days * 24
    except ValueError:
        raise InputError(f"uncertainty.window_start: {window_start} is no day of a 365-day year") from None


def joins_unrelated_years(years: Sequence[int], first_hour: int, period_hours: int) -> bool:
    """Whether a period crosses New Year although no two of the years follow each other."""
    crosses = any(start + length > HOURS for start, length in _periods(first_hour, period_hours, HOURS))
    return crosses and not (np.diff(years) == 1).any()


def _periods(first_hour: int, period_hours: int, year_length: int) -> Iterator[tuple[int, int]]:
    """Start and length of the periods that fill a year. The last takes the hours that remain."""
    for offset in range(0, year_length, period_hours):
        yield (first_hour + offset) % year_length, min(period_hours, year_length - offset)


def _candidates(
    years: np.ndarray, year_length: int, start: int, length: int, shifts: np.ndarray
) -> np.ndarray:
    """Rows (candidate, hour) of the stacked years that form an unbroken historical period."""
    year = np.repeat(np.arange(len(years)), len(shifts))
    first = year * year_length + start + np.tile(shifts, len(years))
    inside = (first >= 0) & (first + length <= len(years) * year_length)
    begins, ends = first[inside] // year_length, (first[inside] + length - 1) // year_length
    unbroken = first[inside][years[ends] - years[begins] == ends - begins]
    if len(unbroken):
        return unbroken[:, None] + np.arange(length)
    return np.arange(len(years))[:, None] * year_length + (start + np.arange(length)) % year_length
