"""Where the periods of the event window lie among a case's snapshots."""

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.network.empty_steps import hours_left_out
from dunkelflaute._solver.network.horizon import timesteps
from dunkelflaute._solver.settings import Events

_WHOLE_YEAR_HOURS = 364 * 24


def step_hours(network: pypsa.Network) -> np.ndarray:
    """Length of each snapshot on the clock, in hours. A missing 29 February takes no time, nor do empty steps.

    Snapshots that are no dates in order, such as typical days, last as long as their weighting for stores.
    """
    snapshots, weights = timesteps(network), network.snapshot_weightings.stores.to_numpy(float)
    if not isinstance(snapshots, pd.DatetimeIndex) or len(snapshots) < 2 or _goes_back(snapshots).any():
        return weights
    left_out = hours_left_out(network)[:-1]
    hours = np.asarray((snapshots[1:] - snapshots[:-1]) / pd.Timedelta(hours=1), float) - left_out
    days = snapshots.month * 100 + snapshots.day
    skips_leap_day = snapshots.is_leap_year[1:] & (days[:-1] == 228) & (days[1:] == 301) & (hours > 24)
    if np.ptp(hours) > 0:
        hours[skips_leap_day & (left_out == 0)] -= 24
    return np.append(hours, hours[-1] if np.ptp(hours) == 0 else weights[-1])


def period_of_steps(network: pypsa.Network, uncertainty: Events, name: str) -> np.ndarray:
    """The period (from 0) in which each snapshot starts, or -1 outside the event window."""
    hours = step_hours(network)
    check_continuous(network, hours, name)
    starts, total = np.cumsum(hours) - hours, hours.sum()
    first = starts[first_step(network, uncertainty.window_start, name)]
    length = uncertainty.periods * uncertainty.period_hours
    room = total if total >= _WHOLE_YEAR_HOURS else total - first
    if length > room + 1e-6:
        raise InputError(
            f"{name}: the event window of {uncertainty.periods} periods of {uncertainty.period_hours} hours "
            f"does not fit into the {room:g} hours that the snapshots leave for it"
        )
    period = np.floor(((starts - first) % total + 1e-6) / uncertainty.period_hours).astype(int)
    period[period >= uncertainty.periods] = -1
    if len(np.unique(period[period >= 0])) < uncertainty.periods:
        raise InputError(f"{name}: a period of {uncertainty.period_hours} hours is shorter than a time step")
    return period


def _goes_back(snapshots: pd.DatetimeIndex) -> np.ndarray:
    return snapshots[1:] <= snapshots[:-1]


def check_continuous(network: pypsa.Network, hours: np.ndarray, name: str) -> None:
    snapshots = timesteps(network)
    if isinstance(snapshots, pd.DatetimeIndex) and (back := _goes_back(snapshots)).any():
        raise InputError(f"{name}: the snapshots are out of order after {snapshots[np.argmax(back)]}")
    if (hours <= 0).any():
        raise InputError(
            f"{name}: snapshot {snapshots[np.argmax(hours <= 0)]} has a weighting of 0 for stores"
        )
    stated = network.snapshot_weightings.stores.to_numpy(float)
    gaps = (hours > hours.min() + 1e-6) & (
        hours > stated * min(1, np.min(hours / np.maximum(stated, 1e-9))) + 1e-6
    )
    for step in np.flatnonzero(gaps[:-1]):
        start, end = snapshots[step], snapshots[step + 1]
        if not _lacks_only_a_leap_day(start, end, stated[step]):
            raise InputError(f"{name}: the snapshots have a gap between {start} and {end}")


def _lacks_only_a_leap_day(start: pd.Timestamp, end: pd.Timestamp, hours: float) -> bool:
    days = pd.date_range(start.normalize(), end, inclusive="left").strftime("%m-%d")
    return "02-29" in days and bool(np.isclose((end - start) / pd.Timedelta(hours=1), hours + 24))


def first_step(network: pypsa.Network, window_start: str | None, name: str) -> int:
    """The first that starts on that day, or else the long one within which the day lies."""
    if window_start is None:
        return 0
    if not isinstance(timesteps(network), pd.DatetimeIndex):
        raise InputError(f"{name}: window_start needs snapshots that are dates")
    on_the_day = np.flatnonzero(timesteps(network).strftime("%m-%d") == window_start)
    if not len(on_the_day):
        starts = timesteps(network)
        days = pd.date_range(starts.min().ceil("D"), starts.max() + pd.Timedelta(days=366))
        day = days[days.strftime("%m-%d") == window_start].min()
        on_the_day = np.flatnonzero(
            (starts < day) & (day < starts + pd.to_timedelta(step_hours(network), "h"))
        )
    if not len(on_the_day):
        raise InputError(f"{name}: no snapshot lies on {window_start}, the window_start")
    return int(on_the_day[0])
