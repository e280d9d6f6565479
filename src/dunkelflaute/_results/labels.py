"""Giving every bus of any network a region, and every asset a technology."""

import pandas as pd
import pypsa

from dunkelflaute._results import balance, ports
from dunkelflaute._solver.network import shedding

ONE_REGION, NO_REGION = "Whole system", "No region"
_OWN_WORDS = (
    *(balance.DEMAND, balance.IMPORTS, balance.LOSSES, balance.CHARGING, balance.TRANSMISSION),
    *(balance.SHEDDING, "transmission added"),
)
_UNNAMED = {"Generator": "supply", "StorageUnit": "storage", "Store": "storage"}


def column_name(words: str) -> str:
    return words.lower().replace(" ", "_")


def label_regions(network: pypsa.Network) -> None:
    """Fill `buses.weather_region` and `buses.country` with text. With no regions, the countries stand for them.

    A bus without a region takes that of its neighbours, if they have only one.
    """
    buses = network.buses
    country, region = (
        buses.get(column, pd.Series("", buses.index)).map(_as_text).astype(str)
        for column in ("country", "weather_region")
    )
    if (region == "").all():
        region = country if (country != "").any() else pd.Series(ONE_REGION, buses.index)
    ends = ports.ports(network).query("port != ''")[["component", "name", "bus"]]
    pairs = ends.merge(ends, on=["component", "name"], suffixes=("", "_other"))
    while True:
        near = pairs.assign(region=pairs.bus_other.map(region))
        found = near[(near.bus.map(region) == "") & (near.region != "")].groupby("bus").region
        if (sole := found.first()[found.nunique() == 1]).empty:
            break
        region = sole.reindex(buses.index).fillna(region)
    buses["country"], buses["weather_region"] = country, region.replace("", NO_REGION)


def _as_text(label: object) -> str:
    if pd.isna(label):
        return ""
    return f"{label:g}" if isinstance(label, float) else str(label).strip()


def label_technologies(network: pypsa.Network) -> None:
    """Turn each asset's `carrier` into a name that tells it from other things. Its colour goes with it.

    PyPSA gives a link without a carrier that of its first bus, which would call an electrolyser `AC`.
    """
    sector, taken, names = ports.sector_of_buses(network), set(map(column_name, _OWN_WORDS)), {}

    suppliers = shedding.suppliers(network).index
    shedding.name_carriers(network, [balance.SHEDDING])

    def distinct(carrier: str) -> str:
        if carrier not in names:
            name, count = carrier, 1
            while column_name(name) in taken:
                name = f"{carrier} ({(count := count + 1)})"
            taken.add(column_name(name))
            names[carrier] = name
        return names[carrier]

    for kind in (*_UNNAMED, *ports.CONVERTERS):
        static = network.c[kind].static
        if static.empty:
            continue
        carrier = static.carrier.fillna("")
        if kind in _UNNAMED:
            carrier = carrier.mask(carrier == "", static.bus.map(sector) + f" {_UNNAMED[kind]}")
        else:
            start, end = static.bus0.map(sector), static.bus1.map(sector)
            is_unnamed = (carrier == "") | (carrier == static.bus0.map(network.buses.carrier)) & (
                start != end
            )
            carrier = carrier.mask(is_unnamed, start + " to " + end)
        sheds = static.index.isin(suppliers) & (kind == "Generator")
        static["carrier"] = carrier[~sheds].map(distinct).reindex(static.index, fill_value=balance.SHEDDING)
    carriers = network.carriers
    for old, new in [*names.items(), ("load", balance.SHEDDING)]:
        if old in carriers.index and new not in carriers.index:
            carriers.loc[new] = carriers.loc[old]


def region_of_assets(network: pypsa.Network) -> pd.Series:
    """By component and name, the region of the first bus that has one: a gas turbine's is that of its output."""
    table = ports.ports(network)
    region = table.bus.map(network.buses.weather_region).set_axis(ports.of_assets(table))
    return region.where(region != NO_REGION).groupby(["component", "name"]).first().fillna(NO_REGION)
