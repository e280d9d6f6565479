"""Lists of existing plants: a row for each, with `country`, `carrier`, `capacity_mw`, and maybe a place."""

from pathlib import Path

import geopandas as gpd
import pandas as pd

from dunkelflaute._case.settings import EIA_HYDRO, POWERPLANTMATCHING
from dunkelflaute._grid.outlines import DEGREES, METRES
from dunkelflaute._grid.provenance import Provenance, github_source, project_table

CARRIERS = ["nuclear", "biomass", "ror", "reservoir", "PHS"]
NATURAL_INFLOW = ["ror", "reservoir"]
COLUMNS = ["country", "carrier", "capacity_mw", "lon", "lat", "node", "capacity_factor"]
PLANT_LIST = github_source("Plants of powerplantmatching", "GPL-3.0", "PyPSA/powerplantmatching")

_LAST_YEAR = 2025
"""A plant exists if it runs in this year."""
_HYDRO_YEARS = [str(year) for year in range(2014, 2024)]
_HYDRO_KINDS = {"Pumped Storage": "PHS", "Reservoir": "reservoir"}
_FUELS = {"Nuclear": "nuclear", "Solid Biomass": "biomass", "Biogas": "biomass"}


def builtin_fleet(data: Path) -> tuple[pd.DataFrame, pd.Series, Provenance]:
    """National totals, and each country's hydro generation in TWh a year."""
    table = project_table(data, "countries.csv").set_index("country")
    gigawatts = table[[f"{carrier}_gw" for carrier in CARRIERS[1:]]].set_axis(CARRIERS[1:], axis=1)
    plants = (gigawatts * 1000).rename_axis(columns="carrier").stack().rename("capacity_mw").reset_index()
    note = "Existing plants are national totals, shared out by demand, with assumed hydro seasons."
    return plants.reindex(columns=COLUMNS), table.hydro_twh, Provenance([note])


def public_fleet(data: Path, mirror: Path) -> tuple[pd.DataFrame, pd.Series, Provenance]:
    """The plants of powerplantmatching, and each country's hydro generation in TWh a year."""
    codes, table = _listed(data, mirror)
    hydro = table.Technology.map(_HYDRO_KINDS).fillna("ror")
    carrier = hydro.where(table.Fueltype == "Hydro", table.Fueltype.map(_FUELS))
    corrections = project_table(data, "plant_corrections.csv").set_index("id").carrier
    carrier[corrections.index] = corrections
    plants = _running(table, carrier)

    generation = pd.read_csv(mirror / EIA_HYDRO, skiprows=2, index_col=1, na_values="--")
    generation = generation[_HYDRO_YEARS].mean(axis=1).dropna().rename(str.strip)
    provenance = Provenance(
        ["Hydro plants of unknown kind count as run of river."],
        [
            PLANT_LIST,
            github_source("EIA hydro generation, from PyPSA-Eur", "CC0", "PyPSA/pypsa-eur"),
        ],
    )
    return plants, generation[codes.index].set_axis(codes), provenance


def public_wind_and_solar(data: Path, mirror: Path) -> pd.DataFrame:
    """Those of powerplantmatching, without solar thermal plants. Wind of unknown kind counts as onshore."""
    _, table = _listed(data, mirror)
    carrier = table.Fueltype.map({"Solar": "solar", "Wind": "onwind"}).where(table.Technology != "CSP")
    return _running(table, carrier.mask((carrier == "onwind") & (table.Technology == "Offshore"), "offwind"))


def _listed(data: Path, mirror: Path) -> tuple[pd.Series, pd.DataFrame]:
    """The code of each country's name, and all plants."""
    codes = project_table(data, "countries.csv").set_index("name").country
    table = pd.read_csv(mirror / POWERPLANTMATCHING, index_col="id")
    return codes, table.assign(country=table.Country.map(codes))


def _running(table: pd.DataFrame, carrier: pd.Series) -> pd.DataFrame:
    running = ~(table.DateIn > _LAST_YEAR) & ~(table.DateOut < _LAST_YEAR)
    plants = table.assign(carrier=carrier, capacity_mw=table.Capacity)[running]
    return plants.dropna(subset=["country", "carrier"]).reindex(columns=COLUMNS)


def located(plants: pd.DataFrame, areas: gpd.GeoDataFrame, farthest_km: float) -> pd.DataFrame:
    """Give each plant with coordinates the nearest of these node areas in its country, if one is near."""
    plants = plants.astype({"node": object})
    for country, group in plants[plants.lon.notna() & plants.node.isna()].groupby("country"):
        points = gpd.GeoSeries.from_xy(group.lon, group.lat, crs=DEGREES).to_crs(METRES)
        own = areas[areas.country == country]
        found, area = own.sindex.nearest(points, max_distance=farthest_km * 1000, return_all=False)
        plants.loc[group.index[found], "node"] = own.index[area].to_numpy()
    return plants


def with_nuclear_of_2050(plants: pd.DataFrame, fleet_gw: pd.Series) -> pd.DataFrame:
    """Scale each country's nuclear sites to its fleet. A fleet with no site yet gets a row with no place."""
    sites = plants[plants.carrier == "nuclear"]
    share = sites.capacity_mw / sites.groupby("country").capacity_mw.transform("sum")
    sites = sites.assign(capacity_mw=share * fleet_gw.reindex(sites.country, fill_value=0).to_numpy() * 1000)
    new = fleet_gw.drop(sites.country, errors="ignore")
    new = pd.DataFrame({"country": new.index, "carrier": "nuclear", "capacity_mw": new.to_numpy() * 1000})
    return pd.concat([plants[plants.carrier != "nuclear"], sites, new], ignore_index=True)
