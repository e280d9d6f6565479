"""The case's time series: the reference of all that differs between the years, and the lower-bound profile."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._own_years.clock import Clock
from dunkelflaute._own_years.reading import OwnYear
from dunkelflaute._solver.network.horizon import active_assets
from dunkelflaute._weather import profiles
from dunkelflaute._weather.settings import LowerBound


def history_of(
    years: Sequence[OwnYear], clock: Clock, kind: str, attribute: str, names: pd.Index
) -> np.ndarray:
    """(year, cell, asset)."""
    return clock.stacked([year.network.get_switchable_as_dense(kind, attribute)[names] for year in years])


def set_series(
    network: pypsa.Network, kind: str, attribute: str, names: pd.Index, values: np.ndarray
) -> None:
    dynamic, new = network.c[kind].dynamic, pd.DataFrame(values, network.snapshots, names)
    others = dynamic.get(attribute, new).drop(columns=names, errors="ignore")
    dynamic[attribute] = pd.concat([others, new], axis=1).rename_axis(columns="name")


def differing_series(
    years: Sequence[OwnYear], clock: Clock, settled: Mapping[str, pd.Index]
) -> Iterator[tuple[str, str, pd.Index, np.ndarray]]:
    """Component, attribute, assets and history of each input that differs, but for generators that are `settled`."""
    first = years[0].network
    for component in first.components:
        kind, defaults = component.name, component.defaults
        for attribute in defaults.index[defaults.varying & defaults.status.str.startswith("Input")]:
            varying = [name for year in years for name in year.network.c[kind].dynamic.get(attribute, ())]
            if attribute in component.static:
                stated = pd.concat([year.network.c[kind].static[attribute] for year in years], axis=1)
                varying += list(stated.index[stated.nunique(axis=1, dropna=False) > 1])
            if not varying:
                continue
            assets = active_assets(first, kind) if "active" in component.static else component.static
            names = assets.index[assets.index.isin(varying)]
            if kind == "Generator" and attribute in settled:
                names = names.difference(settled[attribute], sort=False)
            history = history_of(years, clock, kind, attribute, names)
            if (odd := np.isnan(history) != np.isnan(history[0])).any():
                year, _, asset = np.argwhere(odd)[0]
                raise InputError(
                    f"{years[year].name}: {component.list_name}_t.{attribute} of '{names[asset]}' is set in "
                    f"other steps than in {years[0].name}"
                )
            differs = ((history != history[0]) & ~np.isnan(history)).any(axis=(0, 1))
            if differs.any():
                yield kind, attribute, names[differs], history[:, :, differs]


def lower_bound(
    history: np.ndarray, clock: Clock, sites: pd.DataFrame, settings: LowerBound, first_step: int, hours: int
) -> np.ndarray:
    """(cell, site), for periods of these `hours`. The `sites` have a `region` and a `group`."""
    sharing = {
        "site": sites.index,
        "region_and_technology": zip(sites.region, sites.group, strict=True),
        "region": sites.region,
    }[settings.same_year_for]
    order, length = np.argsort(clock.numbers), hours * 60 // clock.cell_minutes
    return profiles.lower_bound_profile(
        history[order],
        clock.numbers[order].tolist(),
        list(sharing),
        settings,
        clock.first_cell(first_step),
        length,
        clock.cells_per_day,
    )
