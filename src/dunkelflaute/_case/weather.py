"""Putting hourly capacity factors into a case: the profiles, or one historical year for a replay."""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from dunkelflaute._case.year import HOURS, running_on, to_steps
from dunkelflaute._case.yearly import NOTHING_YEARLY, Yearly, put_demand
from dunkelflaute._errors import InputError
from dunkelflaute._files import whole_folder
from dunkelflaute._grid.provenance import Provenance
from dunkelflaute._networks import read_network, write_network

logger = logging.getLogger("dunkelflaute")

_RENEWABLES = ["solar", "onwind", "offwind"]


def hourly(profile: xr.DataArray, sites: pd.Index, path: str | Path) -> pd.DataFrame:
    """A checked year of capacity factors for the given sites."""
    table = profile.transpose("hour", "site").to_pandas()
    if missing := sites.difference(table.columns).tolist():
        raise InputError(f"{path}: no weather for the site '{missing[0]}'")
    if len(table) != len(HOURS):
        raise InputError(f"{path}: {profile.name} has {len(table):,} hours instead of {len(HOURS):,}")
    table = table[sites]
    for hour, site in np.argwhere(~((table >= 0) & (table <= 1)))[:1]:
        raise InputError(
            f"{path}: {profile.name} of '{sites[site]}' is {table.iat[hour, site]} at "
            f"{HOURS[hour]:%d %B %H:%M}, which is a gap or not between 0 and 1"
        )
    return table


def runs_on(case: pypsa.Network) -> bool:
    """Whether its year starts after January, and so takes its last months from the next weather year."""
    return case.snapshots[0].month > 1


def year_name(case: pypsa.Network, year: int) -> str:
    return f"{year}-{(year + 1) % 100:02}" if runs_on(case) else str(year)


def whole_years(case: pypsa.Network, weather: str | Path, yearly: Yearly) -> list[int]:
    """The weather years that have their demand and hydro, and so has the next if the case runs on."""
    with xr.open_dataset(weather) as history:
        known = [year for year in history.year.to_numpy().tolist() if not yearly.lacking(year)]
    if not (years := [year for year in known if year + runs_on(case) in known]):
        raise InputError(
            f"{weather}: years that start in {case.snapshots[0]:%B} need two weather years in a row"
        )
    return years


def set_weather_year(
    network: pypsa.Network,
    weather: str | Path,
    year: int,
    yearly: Yearly = NOTHING_YEARLY,
) -> None:
    """Give wind and solar the availability of one year of `weather.nc`, and drop lower bounds and dispatch.

    Demand and hydro change only if they are `yearly`. A case that starts after January runs on into the next
    year.
    """
    steps = network.snapshots
    length = len(HOURS) // len(steps)
    if (
        not isinstance(steps, pd.DatetimeIndex)
        or not steps.equals(
            pd.date_range(steps[0], periods=len(HOURS) // max(length, 1), freq=f"{max(length, 1)}h")
        )
        or length * len(steps) != len(HOURS)
    ):
        raise InputError(f"network '{network.name}': a replay needs equal steps that cover 365 days")
    sites = network.generators.index[network.generators.carrier.isin(_RENEWABLES)]
    with xr.open_dataset(weather) as history:
        years = history.year.to_numpy()
        for needed in (year, year + runs_on(network)):
            if needed not in years:
                why = f", into which {year_name(network, year)} runs on" * (needed != year)
                raise InputError(
                    f"{weather}: there is no year {needed}{why}, only {years.min()} to {years.max()}"
                )
        profile = hourly(history.capacity_factor.sel(year=year), sites, weather)
        if runs_on(network):
            following = hourly(history.capacity_factor.sel(year=year + 1), sites, weather)
            profile = running_on(profile, following, steps)
        source, provenance = str(history.attrs["weather"]), Provenance.read(history.attrs)

    for component in network.components:
        outputs = component.defaults.index[component.defaults.status == "Output"]
        for attribute in outputs.intersection(list(component.dynamic)):
            component.dynamic[attribute] = component.dynamic[attribute].iloc[:, :0]
    series = network.generators_t
    others = series.p_max_pu.drop(columns=sites, errors="ignore")
    series["p_max_pu"] = pd.concat([others, to_steps(profile, steps)], axis=1).rename_axis(columns="name")
    series.pop("p_max_pu_low", None)
    yearly.put(network, year, runs_on(network))

    facts = network.meta.get("dunkelflaute", {})
    provenance.notes.append(f"This is weather year {year}. {yearly.in_words()}")
    provenance.synthetic = source == "synthetic"
    facts = {
        **facts,
        **(Provenance.read(facts) + provenance).to_dict(),
        "weather": source,
        "weather_year": int(year),
    }
    network.meta = {**network.meta, "dunkelflaute": facts}


def weather_years(
    case: pypsa.Network, weather: str | Path, years: Iterable[int], yearly: Yearly = NOTHING_YEARLY
) -> Iterator[tuple[str, pypsa.Network]]:
    """The case in each of these years, with its name. Plans are made for these networks, and replayed in them."""
    for year in years:
        network = case.copy()
        set_weather_year(network, weather, year, yearly)
        yield year_name(case, year), network


def build_years(
    case: str | Path,
    weather: str | Path,
    target: str | Path,
    yearly: Yearly = NOTHING_YEARLY,
    hourly_demand: str | Path | None = None,
) -> None:
    """Fill the folder `target` with the case in each weather year, such as `1996.nc`.

    A case that starts after January runs on into the next year, as `1996-97.nc`. A year with no next is left out,
    and so is one that lacks its demand or hydro. With the file of `hourly_demand`, the steps are hours.
    """
    network = read_network(case)
    if hourly_demand:
        _to_hours(network, xr.load_dataset(hourly_demand).demand.to_pandas())
    with xr.open_dataset(weather) as history:
        years = history.year.to_numpy().tolist()
    left_out = [year for year in years if yearly.lacking(year)]
    lacking = " or ".join(dict.fromkeys(name for year in left_out for name in yearly.lacking(year)))
    facts = network.meta["dunkelflaute"]
    notes = [note for note in facts.get("notes", []) if not note.startswith("The reference year has")]
    notes.append(yearly.in_words())
    if left_out:
        notes.append(f"Weather years with no {lacking} are left out: {', '.join(map(str, left_out))}.")
        logger.warning(notes[-1])
    with whole_folder(Path(target)) as folder:
        for name, year in weather_years(network, weather, whole_years(network, weather, yearly), yearly):
            year.meta["dunkelflaute"]["notes"] = notes
            write_network(year, folder / f"{name}.nc")


def _to_hours(case: pypsa.Network, demand: pd.DataFrame) -> None:
    """Demand takes its own hours. Wind and solar get theirs with each year, and the rest changes only by month."""
    hours = pd.date_range(case.snapshots[0].normalize(), periods=len(HOURS), freq="h")
    series = {
        (component.name, attribute): table.groupby(table.index.normalize())
        .first()
        .reindex(hours, method="ffill")
        for component in case.components
        for attribute, table in component.dynamic.items()
        if not table.empty
    }
    case.set_snapshots(hours)
    case.snapshot_weightings.loc[:, :] = 1.0
    for (kind, attribute), table in series.items():
        case.c[kind].dynamic[attribute] = table.set_axis(case.snapshots)
    put_demand(case, to_steps(demand, case.snapshots))
