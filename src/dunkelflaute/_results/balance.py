"""Where each region's electricity comes from and goes, step by step."""

import pandas as pd
import pypsa

from dunkelflaute._results import ports
from dunkelflaute._results.ports import series
from dunkelflaute._solver.network import accounts
from dunkelflaute._solver.network import shedding as unserved
from dunkelflaute._solver.network.horizon import active_assets, cost_weight

SHEDDING, TRANSMISSION = "load shedding", "transmission"
DEMAND, IMPORTS, LOSSES, CHARGING = "demand", "net imports", "grid losses", "storage charging"
PARTS_OF_A_BATTERY = {"battery charger": "battery", "battery discharger": "battery"}
NOISE_MW = 1.0
"""Less power than this counts as none: it is within the solver's tolerance."""


def hours(network: pypsa.Network) -> pd.Series:
    return network.snapshot_weightings.generators


def paid_hours(network: pypsa.Network) -> pd.Series:
    """The weight of each step in the total cost."""
    return network.snapshot_weightings.objective * cost_weight(network)


def noise_mw(network: pypsa.Network) -> float:
    """`NOISE_MW`, or less in a system so small that this would matter."""
    return min(NOISE_MW, 1e-4 * float(drawn(network).mean()))


def branches(network: pypsa.Network) -> pd.DataFrame:
    """All that joins two electric buses, indexed by component and name, with the region and place of both ends.

    `is_transmission` is false for the way down to low voltage.
    """
    tables, is_electric = {}, ports.sector_of_buses(network) == ports.ELECTRICITY
    electric = is_electric.index[is_electric]
    for kind in ports.BRANCHES:
        static, rating = active_assets(network, kind), accounts.NOMINAL[kind]
        static = static[static.bus0.isin(electric) & static.bus1.isin(electric)]
        added = (static[f"{rating}_opt"] - static[rating]).where(static[f"{rating}_extendable"], 0.0)
        tables[kind] = static.reindex(columns=["bus0", "bus1", "carrier", "length"]).assign(
            existing_mw=static[rating], added_mw=added
        )
    table = pd.concat(tables, names=["component", "name"]).astype({"existing_mw": float, "added_mw": float})
    for end in "01":
        for column, attribute in (("region", "weather_region"), ("lon", "x"), ("lat", "y")):
            table[column + end] = table["bus" + end].map(network.buses[attribute])
    low = network.buses.index[network.buses.carrier == ports.LOW_VOLTAGE]
    return table.assign(is_transmission=~(table.bus0.isin(low) | table.bus1.isin(low)))


def withdrawals(network: pypsa.Network, table: pd.DataFrame, end: str) -> pd.DataFrame:
    """MW that the branches in `table` take from the bus at their end "0" or "1"."""
    flows = {kind: ports.withdrawn(network, kind, end) for kind in ports.BRANCHES}
    return pd.concat(flows, axis=1, names=table.index.names)[table.index]


def demand(network: pypsa.Network) -> pd.DataFrame:
    """MW by electric bus, before shedding."""
    table = accounts.demand_by_bus(network)
    return table.loc[:, ports.sector_of_buses(network)[table.columns] == ports.ELECTRICITY]


def drawn(network: pypsa.Network) -> pd.Series:
    """MW that the loads of all sectors draw in each step. Shedding is measured against this."""
    return unserved.demand(network).sum(axis=1)


def shedding_by_bus(network: pypsa.Network) -> pd.DataFrame:
    """MW not served. PyPSA-Eur counts a shedding generator's output in kW, and says so by its `sign`."""
    own = unserved.generators(network)
    return (series(network, "Generator", "p")[own.index] * own.sign).clip(lower=0).T.groupby(own.bus).sum().T


def shedding(network: pypsa.Network) -> pd.Series:
    """MW not served in each step, in all sectors."""
    return shedding_by_bus(network).sum(axis=1)


def power_balance(network: pypsa.Network) -> pd.DataFrame:
    """MW by step, with columns (region, item). Supply is positive and use negative, so a region sums to 0."""
    every, grid = ports.ports(network), branches(network)
    own = every[every.sector == ports.ELECTRICITY]
    assets, power = ports.of_assets(own), ports.injections(network, own)
    is_grid = assets.isin(grid.index) & own.port.isin(["0", "1"])
    crosses = assets.isin(grid.index[grid.region0 != grid.region1])
    item = own.carrier.replace(PARTS_OF_A_BATTERY).mask(own.component == "Load", DEMAND)
    item = item.mask(is_grid, LOSSES).mask(is_grid & crosses, IMPORTS)

    storing = ports.of_assets(every[every.sector.isin(ports.storage_sectors(every))])
    stores = own.component.isin(["StorageUnit", "Store"]) | assets.isin(storing)
    charging = power.loc[:, stores].clip(upper=0)
    units = own[own.component == "StorageUnit"]  # one of these can charge and discharge at once
    charging[units.index] = -series(network, "StorageUnit", "p_store")[units.name].to_numpy() * [*units.rate]
    region = own.bus.map(network.buses.weather_region)
    parts = [
        table.set_axis(pd.MultiIndex.from_frame(pd.DataFrame({"region": where, "item": what})), axis=1)
        for table, where, what in (
            (power - charging.reindex(columns=own.index, fill_value=0.0), region, item),
            (charging, region[stores], CHARGING),
        )
    ]
    return pd.concat(parts, axis=1).T.groupby(["region", "item"]).sum().T


def of_item(balance: pd.DataFrame, item: str) -> pd.DataFrame:
    """One item of a balance, with a column for each region."""
    regions = balance.columns.unique("region")
    return balance.reindex(columns=pd.MultiIndex.from_product([regions, [item]]), fill_value=0.0).set_axis(
        regions, axis=1
    )
