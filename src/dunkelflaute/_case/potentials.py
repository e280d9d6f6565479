"""How much wind and solar the land and the sea of each node can take."""

from pathlib import Path

import geopandas as gpd
import pandas as pd

from dunkelflaute._case.settings import ENSPRESO_LAND, ENSPRESO_SEA, GENESYS, TechnologySettings
from dunkelflaute._errors import InputError
from dunkelflaute._grid.outlines import METRES
from dunkelflaute._grid.provenance import Provenance, github_source

_LEVELS = ["low", "medium", "high"]
_ENSPRESO_COLUMNS = {
    "solar": (ENSPRESO_LAND, ["solar_capacity_gw_{}_pv_roof", "solar_capacity_gw_{}_pv_ground"]),
    "onwind": (ENSPRESO_LAND, ["wind_onshore_capacity_gw_{}"]),
    "offwind": (ENSPRESO_SEA, ["wind_offshore_capacity_gw_{}_total"]),
}
_ENSPRESO_DEEP = "wind_offshore_capacity_gw_{}_(60|100)-"
"""The columns for water deeper than 60 m. It needs floating turbines, and the costs are those of fixed foundations."""
_GENESYS_NAMES = {"solar": "P_PV_", "onwind": "P_Wind_Onshore_", "offwind": "P_Wind_Offshore_(?!Deep)"}
_CODES = {"UK": "GB", "EL": "GR", "IR": "IE"}


def site_potentials(
    settings: TechnologySettings, sites: gpd.GeoDataFrame, mirror: Path
) -> tuple[pd.Series, Provenance]:
    """MW by site: each country's potential, shared by area. It is infinite where none is set."""
    keys = pd.MultiIndex.from_frame(sites[["carrier", "country"]])
    national = pd.Series(float("inf"), keys.unique())
    given = {
        (carrier, country): gw
        for carrier, own in settings.potentials_gw.items()
        for country, gw in own.items()
    }
    provenance = Provenance()
    if settings.potentials:
        national, provenance = _public(settings.potentials, national.index.difference(list(given)), mirror)
    if given:
        provenance.notes.append(f"The config sets the potential of: {_listed(pd.Series(given).index)}.")
    gigawatts = pd.Series([given[key] if key in given else national[key] for key in keys], sites.index)
    area = sites.to_crs(METRES).area
    return 1000 * gigawatts * area / area.groupby([sites.carrier, sites.country]).transform("sum"), provenance


def _public(level: str, wanted: pd.Index, mirror: Path) -> tuple[pd.Series, Provenance]:
    found = pd.concat({carrier: _enspreso(carrier, level, mirror) for carrier in _ENSPRESO_COLUMNS}).reindex(
        wanted
    )
    notes = [
        f"Wind and solar are limited to ENSPRESO's {level} potentials, shared among a country's nodes by area.",
        "Offshore potentials leave out deep water, since the costs are those of fixed foundations.",
    ]
    sources = [github_source("ENSPRESO potentials", "CC BY 4.0", "energyscope/EnergyScope_multi_cells")]
    if len(lacking := wanted[found.isna()]):
        found = found.fillna(_genesys(mirror))
        notes.append(f"GENeSYS-MOD's potentials, mostly without a source, stand in for: {_listed(lacking)}.")
        sources.append(
            github_source("Potentials of GENeSYS-MOD", "Apache-2.0", "GENeSYS-MOD/GENeSYS_MOD.data")
        )
    if found.isna().any():
        raise InputError(
            f"technologies.potentials: no source has {_listed(wanted[found.isna()])}; "
            "give it in technologies.potentials_gw"
        )
    return found, Provenance(notes, sources, proxies=["potential"] * bool(len(lacking)))


def _enspreso(carrier: str, level: str, mirror: Path) -> pd.Series:
    """GW by country. In some regions a level lies below the one before it, and is raised to that."""
    file, columns = _ENSPRESO_COLUMNS[carrier]
    table = pd.read_csv(mirror / file, sep=";", index_col=0)
    levels = [
        table[[column.format(own) for column in columns]].sum(axis=1)
        - table.filter(regex=_ENSPRESO_DEEP.format(own)).sum(axis=1)
        for own in _LEVELS
    ]
    country = table.index.str[2:] if file == ENSPRESO_SEA else table.index.str[:2]
    by_region = pd.concat(levels[: _LEVELS.index(level) + 1], axis=1).max(axis=1)
    return by_region.groupby(country).sum().rename(_CODES)


def _genesys(mirror: Path) -> pd.Series:
    """GW in 2050 by carrier and country."""
    table = pd.read_csv(mirror / GENESYS, dtype={"Year": str})
    table = (
        table[table.Year.isin(["All", "2050"])].sort_values("Year").drop_duplicates(["Region", "Technology"])
    )
    return pd.concat(
        {
            carrier: table[table.Technology.str.match(name)].groupby("Region").Value.sum().rename(_CODES)
            for carrier, name in _GENESYS_NAMES.items()
        }
    )


def _listed(keys: pd.Index) -> str:
    return ", ".join(sorted(f"{country} {carrier}" for carrier, country in keys))
