"""The water of run of river and reservoirs (equations 6 and 7): by month, by weather year, and in store."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import brentq

from dunkelflaute._case.settings import HYDRO_VOLUMES, RUNOFF, PlantSettings
from dunkelflaute._case.year import DAYS, HOURS
from dunkelflaute._errors import InputError
from dunkelflaute._grid.provenance import Provenance, github_source, project_table

_MONTH_SHARE = np.bincount(HOURS.month)[1:] / len(HOURS)
_YEARS = list(range(1980, 2019))
_LEAST_HOURS = 6
"""An assumed volume, in hours of full power, for reservoirs whose country lists less."""
_PLAN4RES = github_source("Hydro seasons of plan4res", "CC BY 4.0, unconfirmed", "openENTRANCE/plan4res")
_NAMES = {"ror": "Run of river", "reservoir": "Reservoir inflow"}


def water(
    settings: PlantSettings,
    capacity: xr.DataArray,
    mean: xr.DataArray,
    country: pd.Series,
    data: Path,
    mirror: Path,
) -> tuple[xr.Dataset, Provenance]:
    """From each node's and carrier's MW and mean availability, the variables that `nodal_plants` names."""
    shapes, provenance = seasons(settings, sorted(set(country)), data, mirror)
    choices, flat = settings.hydro(), set()
    availability = mean.expand_dims(month=np.arange(1, 13)).copy()
    existing = [(n, c) for n in country.index for c in choices if capacity.loc[n, c] > 0]
    for node, carrier in existing:
        key, choice = (country[node], carrier), choices[carrier]
        shape = shapes.get(key) if choice in ("seasonal", "storage") else None
        availability.loc[:, node, carrier] = _available(
            shape, _MONTH_SHARE, choice, float(mean.loc[node, carrier])
        )
        if choice in ("seasonal", "storage") and shape is None:
            flat.add(key)
    for carrier, name in _NAMES.items():
        if lacking := sorted(country for country, kind in flat if kind == carrier):
            provenance.notes.append(f"{name} is constant in {', '.join(lacking)}, for want of seasonal data.")
    dataset = xr.Dataset({"availability": availability})

    if settings.hydro_follows_weather:
        flows, credit = _flows(
            settings, {(country[node], carrier) for node, carrier in existing}, shapes, mirror
        )
        by_year = (
            xr.zeros_like(mean.sel(carrier=list(choices))).expand_dims(year=_YEARS, day=len(DAYS)).copy()
        )
        for node, carrier in existing:
            flow, choice = flows[country[node], carrier], choices[carrier]
            flow = np.broadcast_to(flow.mean(axis=1, keepdims=True), flow.shape) if choice == "mean" else flow
            found = _available(
                flow.ravel(), np.full(flow.size, 1 / flow.size), choice, float(mean.loc[node, carrier])
            )
            by_year.loc[:, :, node, carrier] = found.reshape(flow.shape)
        dataset["by_year"], provenance = by_year.rename(carrier="hydro"), provenance + credit
    elif settings.source == "powerplantmatching":
        provenance.notes.append("Hydro is the same in every weather year.")
    if settings.reservoir == "storage":
        volume, credit = _volumes(capacity.sel(carrier="reservoir").to_pandas(), country, mirror)
        dataset["volume"], provenance = ("node", volume.to_numpy()), provenance + credit
    return dataset, provenance


def _available(shape: np.ndarray | None, shares: np.ndarray, choice: str | float, mean: float) -> np.ndarray:
    """For each MW, in spans of time with these shares of the whole. Only a store can take more than 1."""
    if shape is None or not isinstance(choice, str):
        return np.full(len(shares), mean if isinstance(choice, str) else choice)
    return mean * shape / (shape @ shares) if choice == "storage" else cut_off(shape, mean, shares)


def cut_off(shape: np.ndarray, mean: float, shares: np.ndarray = _MONTH_SHARE) -> np.ndarray:
    """Availabilities in proportion to a positive shape, cut off at 1, with the given mean."""
    if mean >= 1 - 1e-9:
        return np.ones(len(shape))
    scale = brentq(lambda s: np.minimum(s * shape, 1) @ shares - mean, 0, 1.01 / shape.min(), xtol=1e-14)
    return np.minimum(scale * shape, 1)


def _flows(
    settings: PlantSettings,
    wanted: set[tuple[str, str]],
    shapes: dict[tuple[str, str], np.ndarray],
    mirror: Path,
) -> tuple[dict[tuple[str, str], np.ndarray], Provenance]:
    """(years, days), the relative flow of each country and carrier."""
    files, columns = settings.shape_files(sorted({country for country, _ in wanted})), list(map(str, _YEARS))
    flows = {
        key: _read_flow(mirror / files[key])[columns].to_numpy()[::24].T for key in wanted & files.keys()
    }
    runoff, others = pd.read_csv(mirror / RUNOFF, index_col=0)[columns], sorted(wanted - files.keys())
    for key in others:
        if key[0] not in runoff.index:
            raise InputError(f"plants.hydro_follows_weather: there is no yearly runoff for {key[0]}")
        flows[key] = np.outer(runoff.loc[key[0]], shapes.get(key, np.ones(12))[DAYS.month - 1])
    notes = ["Hydro follows the weather year. Over 1980-2018 each country's yields its stated mean."]
    sources = [_PLAN4RES, github_source("Yearly runoff, from PyPSA-Eur", "CC BY 4.0", "PyPSA/pypsa-eur")]
    if others:
        listed = ", ".join(f"{country} {carrier}" for country, carrier in others)
        notes.append(f"Each year's hydro is a proxy, in proportion to the country's runoff, in: {listed}.")
    return flows, Provenance(notes, sources, proxies=["hydro"] * bool(others))


def _volumes(capacity: pd.Series, country: pd.Series, mirror: Path) -> tuple[pd.Series, Provenance]:
    """MWh by node: each country's volume, shared by its reservoirs' MW."""
    listed = 1e6 * country.map(pd.read_csv(mirror / HYDRO_VOLUMES, index_col=0)["E_store[TWh]"]).fillna(0)
    volume = (listed * capacity / capacity.groupby(country).transform("sum")).fillna(0)
    notes = [
        f"Reservoirs store water, {volume.sum() / 1e6:,.0f} TWh in all, with foresight over the whole year."
    ]
    if assumed := sorted(set(country[volume < _LEAST_HOURS * capacity])):
        notes.append(f"Those of {', '.join(assumed)} hold an assumed {_LEAST_HOURS} hours, for want of data.")
    source = github_source("Reservoir volumes, from PyPSA-Eur", "CC BY 4.0", "PyPSA/pypsa-eur")
    return volume.clip(lower=_LEAST_HOURS * capacity), Provenance(notes, [source])


def seasons(
    settings: PlantSettings, countries: list[str], data: Path, mirror: Path
) -> tuple[dict[tuple[str, str], np.ndarray], Provenance]:
    """Relative flow in each month, for those countries and carriers whose source has it."""
    if settings.source == "builtin":
        regime = project_table(data, "countries.csv").set_index("country").hydro_regime
        months = project_table(data, "hydro_seasons.csv").set_index("regime").loc[regime].to_numpy()
        shapes = dict(zip(regime.index, months, strict=True))
        return {(c, carrier): shapes[c] for c in shapes for carrier in ("ror", "reservoir")}, Provenance()
    files = settings.shape_files(countries)
    found = {key: _monthly_mean(mirror / file) for key, file in files.items()}
    return found, Provenance(sources=[_PLAN4RES] if files else [])


def _monthly_mean(path: Path) -> np.ndarray:
    """Mean over all years of a plan4res file, relative to its own mean: the Finnish inflow sums to 0.09."""
    hourly = _read_flow(path).mean(axis=1)
    return (hourly.groupby(HOURS.month).mean() / hourly.mean()).to_numpy()


def _read_flow(path: Path) -> pd.DataFrame:
    """By hour, with a column for each year."""
    flow = pd.read_csv(path, index_col=0)
    return flow.set_axis(pd.to_datetime(flow.index, dayfirst=True)).reindex(HOURS, method="ffill")
