"""Existing plants at each node."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from dunkelflaute._case import fleet, hydro
from dunkelflaute._case.own_plants import own_plants, refuse
from dunkelflaute._case.settings import PlantSettings
from dunkelflaute._case.standing import standing
from dunkelflaute._case.year import HOURS
from dunkelflaute._errors import InputError
from dunkelflaute._grid.outlines import METRES
from dunkelflaute._grid.provenance import Provenance, own_source, project_table

_FARTHEST_KM = 150
"""A plant farther than this from its country's outline is overseas, or its place is wrong."""


def nodal_plants(
    settings: PlantSettings, buses: pd.DataFrame, areas: gpd.GeoDataFrame, data: Path, mirror: Path
) -> tuple[xr.Dataset, Provenance]:
    """`capacity` (MW) by node and carrier, and `availability` by month, node and carrier.

    Where the settings ask for them, also reservoirs' `volume` (MWh), hydro `by_year`, and `standing` wind and solar.
    """
    countries = sorted(set(buses.country))
    land = areas[areas.kind == "land"].set_index("node").to_crs(METRES)
    plants, covered, provenance = _from_source(settings, countries, land, data, mirror)
    if settings.file is not None:
        own, credit = _from_file(settings.file, settings, plants, buses, land)
        keys = ["country", "carrier"]
        replaced = pd.MultiIndex.from_frame(plants[keys]).isin(pd.MultiIndex.from_frame(own[keys]))
        plants, provenance = pd.concat([plants[~replaced], own], ignore_index=True), provenance + credit
        covered |= set(own.country)
    if missing := sorted(set(countries) - covered):
        raise InputError(
            f"plants.source: '{settings.source}' has nothing on {', '.join(missing)}; "
            "list the plants there in plants.file, if only with a capacity of 0"
        )
    plants = _spread(plants[plants.capacity_mw > 0], buses)

    coords = {"node": buses.index.to_numpy(object), "carrier": fleet.CARRIERS}
    capacity = xr.DataArray(0.0, coords, list(coords))
    mean = xr.ones_like(capacity)
    for (node, carrier), group in plants.groupby(["node", "carrier"]):
        capacity.loc[node, carrier] = group.capacity_mw.sum()
        mean.loc[node, carrier] = np.average(group.capacity_factor.fillna(1), weights=group.capacity_mw)
    dataset, credit = hydro.water(settings, capacity, mean, buses.country, data, mirror)
    dataset["capacity"], provenance = capacity, provenance + credit
    if settings.wind_and_solar or settings.wind_and_solar_gw:
        by_site, credit = standing(settings, areas, data, mirror)
        dataset["standing"] = xr.DataArray(by_site.to_numpy(), {"site": by_site.index.to_numpy(object)})
        provenance += credit
    return dataset, provenance


def _from_source(
    settings: PlantSettings, countries: list[str], land: gpd.GeoDataFrame, data: Path, mirror: Path
) -> tuple[pd.DataFrame, set[str], Provenance]:
    """The source's plants, those with a place at their node, and the countries that it covers."""
    nuclear = pd.Series(settings.nuclear_gw, dtype=float)
    if settings.source == "none":
        plants, provenance = pd.DataFrame(columns=fleet.COLUMNS), Provenance()
        generation = pd.Series(0.0, index=countries)
    else:
        public = settings.source == "powerplantmatching"
        plants, generation, provenance = (
            fleet.public_fleet(data, mirror) if public else fleet.builtin_fleet(data)
        )
        nuclear = nuclear.combine_first(project_table(data, "nuclear.csv").set_index("country").capacity_gw)
    plants = fleet.located(plants[plants.country.isin(countries)], land, _FARTHEST_KM)
    overseas = plants.lon.notna() & plants.node.isna()
    if overseas.any():
        provenance.notes.append(
            f"{plants.capacity_mw[overseas].sum():,.0f} MW of plants overseas are left out."
        )
    nuclear = nuclear[nuclear.index.isin(countries)]
    plants = fleet.with_nuclear_of_2050(plants[~overseas], nuclear)
    if nuclear.sum():
        provenance.notes.append("The nuclear fleet of 2050 is an assumption for each country.")

    fed = plants[plants.carrier.isin(fleet.NATURAL_INFLOW) & (plants.capacity_mw > 0)]
    full_load_twh = fed.groupby("country").capacity_mw.sum().astype(float) * len(HOURS) / 1e6
    plants["capacity_factor"] = fed.country.map((generation / full_load_twh).clip(upper=1).to_dict()).astype(
        float
    )
    return plants, set(generation.index), provenance


def _from_file(
    path: str, settings: PlantSettings, source: pd.DataFrame, buses: pd.DataFrame, land: gpd.GeoDataFrame
) -> tuple[pd.DataFrame, Provenance]:
    """The user's plants. Hydro that states no capacity factor has that of the source's in its country."""
    plants, table = own_plants(path, settings.format, buses)
    plants = fleet.located(plants, land, _FARTHEST_KM)
    lost = plants.lon.notna() & plants.node.isna()
    refuse(
        table, lost, None, f"this place is over {_FARTHEST_KM} km from its country; are lon and lat swapped?"
    )
    twice = (plants.carrier == "nuclear") & plants.country.isin(list(settings.nuclear_gw))
    refuse(table, twice, None, "plants.nuclear_gw also gives this country's nuclear fleet; keep one of them")

    fed = plants.carrier.isin(fleet.NATURAL_INFLOW) & (plants.capacity_mw > 0)
    usual = plants.country.map(source.groupby("country").capacity_factor.first()).astype(float)
    plants["capacity_factor"] = plants.capacity_factor.fillna(usual.where(fed))
    unknown = fed & plants.capacity_factor.isna()
    refuse(table, unknown, None, "give a capacity_factor: plants.source has no hydro in this country")
    named = (
        ", ".join(sorted(set(plants.country + " " + plants.carrier))) or "nothing in the modelled countries"
    )
    notes = [f"The own plant table replaces: {named}.", *(f"Plant table: {note}" for note in table.notes)]
    return plants, Provenance(notes, [own_source("plants", path)])


def _spread(plants: pd.DataFrame, buses: pd.DataFrame) -> pd.DataFrame:
    """Share plants with no place among the nodes of their country's main zone, by demand."""
    zone_demand = buses.groupby(["country", "zone"]).demand_weight.transform("sum")
    main = buses[zone_demand == zone_demand.groupby(buses.country).transform("max")]
    share = main.demand_weight / main.groupby("country").demand_weight.transform("sum")
    shares = pd.DataFrame({"node": main.index, "country": main.country, "share": share})
    spread = plants[plants.node.isna()].drop(columns="node").merge(shares, on="country")
    spread["capacity_mw"] *= spread.share
    placed = pd.concat([plants[plants.node.notna()], spread], ignore_index=True)
    return placed[placed.capacity_mw > 0].astype({"capacity_mw": float, "capacity_factor": float})
