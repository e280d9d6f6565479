"""The modelled year: 365 days from 2050, in UTC."""

import numpy as np
import pandas as pd

from dunkelflaute._case.settings import TimeSettings

HOURS = pd.date_range("2050-01-01", periods=8760, freq="h")
DAYS = HOURS[::24]


def snapshots(time: TimeSettings) -> pd.DatetimeIndex:
    """The start of each step. A year that starts after January runs on into 2051."""
    hour = 6 if time.step_hours == 12 else 0  # Steps from midnight to noon would share the sun evenly.
    first = pd.Timestamp(year=HOURS[0].year, month=time.start_month, day=1, hour=hour)
    return pd.date_range(first, periods=len(HOURS) // time.step_hours, freq=f"{time.step_hours}h")


def to_steps(hourly: pd.DataFrame, steps: pd.DatetimeIndex) -> pd.DataFrame:
    """Means over equal steps that cover a year, of a table of 8,760 hours from 1 January."""
    first = (steps[0] - HOURS[0]) // pd.Timedelta(hours=1)
    values = np.roll(hourly.to_numpy(float), -first, axis=0)
    means = values.reshape(len(steps), len(HOURS) // len(steps), hourly.shape[1]).mean(axis=1)
    return pd.DataFrame(means, index=steps, columns=pd.Index(hourly.columns, name="name"))


def running_on(hourly: pd.DataFrame, following: pd.DataFrame, steps: pd.DatetimeIndex) -> pd.DataFrame:
    """A table of 8,760 hours from 1 January, in which those before the first step are the following year's."""
    first = (steps[0] - HOURS[0]) // pd.Timedelta(hours=1)
    return pd.concat([following.iloc[:first], hourly.iloc[first:]])
