"""The wind and solar plants that stand today, at each site."""

from pathlib import Path

import geopandas as gpd
import pandas as pd

from dunkelflaute._case import fleet
from dunkelflaute._case.settings import PlantSettings
from dunkelflaute._errors import InputError
from dunkelflaute._grid.outlines import METRES
from dunkelflaute._grid.provenance import Provenance

_KINDS = {"solar": "land", "onwind": "land", "offwind": "sea"}
_FARTHEST_KM = 250
"""From the node's land or sea. A plant that is farther is overseas."""


def standing(
    settings: PlantSettings, areas: gpd.GeoDataFrame, data: Path, mirror: Path
) -> tuple[pd.Series, Provenance]:
    """MW by site. A stated national total is shared as the listed plants are, or by area if there are none."""
    areas, provenance = areas.set_index("node").to_crs(METRES), Provenance()
    plants = pd.DataFrame(columns=fleet.COLUMNS)
    if settings.wind_and_solar:
        plants = fleet.public_wind_and_solar(data, mirror)
        plants = plants[plants.country.isin(areas.country)]
    by_site, left_out = {}, 0.0
    for carrier, kind in _KINDS.items():
        own = areas[areas.kind == kind]
        placed = fleet.located(plants[plants.carrier == carrier], own, _FARTHEST_KM)
        left_out += placed.capacity_mw[placed.node.isna()].sum()
        capacity = placed.groupby("node").capacity_mw.sum().reindex(own.index, fill_value=0).astype(float)
        for country, gigawatts in settings.wind_and_solar_gw.get(carrier, {}).items():  # type: ignore[call-overload]
            at_home = own.country == country
            if gigawatts and not at_home.any() and country in set(areas.country):
                raise InputError(
                    f"plants.wind_and_solar_gw.{carrier}.{country}: the country has no such site"
                )
            weight = (capacity if capacity[at_home].any() else own.area)[at_home]
            capacity[at_home] = 1000 * gigawatts * weight / weight.sum()
        by_site[carrier] = capacity.rename(lambda node, carrier=carrier: f"{node} {carrier}")
    totals = ", ".join(f"{carrier} {capacity.sum() / 1000:,.0f} GW" for carrier, capacity in by_site.items())
    provenance.notes.append(f"Wind and solar that stand today are kept, at no capital cost: {totals}.")
    if settings.wind_and_solar:
        provenance.sources.append(fleet.PLANT_LIST)
        provenance.notes.append(
            "Their list misses small plants, and so most solar, unless the config states a country's total. "
            f"{left_out:,.0f} MW of it have no site and are left out."
        )
    return pd.concat(by_site.values()), provenance
