"""The event window in the calendar, for the user who may not have chosen it."""

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.network.horizon import timesteps
from dunkelflaute._solver.network.periods import first_step, period_of_steps, step_hours
from dunkelflaute._solver.settings import Events
from dunkelflaute._solver.wording import counted

MIDWINTER = "01-01"
_WINTER_MONTHS = (12, 1, 2)


def window_in_words(network: pypsa.Network, uncertainty: Events, name: str) -> str:
    times, first = timesteps(network), first_step(network, uncertainty.window_start, name)
    inside = np.flatnonzero(period_of_steps(network, uncertainty, name) >= 0)
    last = inside[np.argmax((inside - first) % len(times))]
    ends = [f"snapshot {times[first]}", f"snapshot {times[last]}"]
    if isinstance(times, pd.DatetimeIndex):
        end = times[last] + pd.Timedelta(hours=step_hours(network)[last], seconds=-1)
        ends = [f"{time.day} {time.month_name()}" for time in (times[first], end)]
    periods = f"{counted(uncertainty.periods, 'period')} of {uncertainty.period_hours} hours"
    return f"Events strike from {ends[0]} to {ends[1]}, in {periods}."


def misses_the_winter(network: pypsa.Network, uncertainty: Events, name: str) -> bool:
    """Whether no step of the window lies in December to February, though it could start at `MIDWINTER`."""
    times, period = timesteps(network), period_of_steps(network, uncertainty, name)
    if not isinstance(times, pd.DatetimeIndex) or times[period >= 0].month.isin(_WINTER_MONTHS).any():
        return False
    try:
        period_of_steps(network, uncertainty.model_copy(update={"window_start": MIDWINTER}), name)
    except InputError:
        return False
    return True
