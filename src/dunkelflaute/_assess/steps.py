"""The workflow's replay and regret. Each makes networks, and then does what `dunkelflaute replay` does."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from dunkelflaute._assess.replay import replayed
from dunkelflaute._case.weather import weather_years
from dunkelflaute._case.yearly import NOTHING_YEARLY, Yearly
from dunkelflaute._networks import read_network
from dunkelflaute._solver.network.weather import keep_weather
from dunkelflaute._solver.settings import SolverOptions


def in_weather_years(
    plan: Path,
    case: str | Path,
    weather: str | Path,
    years: Sequence[int],
    options: SolverOptions,
    yearly: Yearly = NOTHING_YEARLY,
) -> pd.DataFrame:
    """A row for each of these years of `weather.nc`."""
    return replayed(plan, dict(weather_years(read_network(case), weather, years, yearly)), options)


def in_worst_cases(plan: Path, others: Sequence[Path], options: SolverOptions) -> pd.DataFrame:
    """A row for the worst case of each other result of the same system."""
    networks = {other.name: read_network(other / "network.nc") for other in others}
    for network in networks.values():
        keep_weather(network)
    return replayed(plan, networks, options).rename(columns={"year": "worst_case_of"})
