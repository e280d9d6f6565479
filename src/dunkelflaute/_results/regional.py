"""A scenario's costs, capacities, energy, storage and trade, by region."""

import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._results import balance
from dunkelflaute._results.scenario import Scenario
from dunkelflaute._solver.network import accounts

TRANSMISSION = "transmission"
LEAST_TURBINES = 1e-3
"""Turbines below this share of a region's mean demand are what the solver's gap leaves of none."""
_HELPER = "angle limit"
_TECHNOLOGY = {"battery charger": "battery", "battery discharger": "battery"}


def demand_mwh(scenario: Scenario) -> pd.Series:
    """A year's demand by region, served or not."""
    return -balance.hours(scenario.network) @ balance.of_item(scenario.balance, balance.DEMAND)


def costs(scenario: Scenario) -> pd.DataFrame:
    """EUR a year by region, technology and kind. Each end of a line or HVDC link bears half its cost."""
    table, grid = accounts.costs(scenario.network), balance.branches(scenario.network)
    far_end = grid.region1.reindex(pd.MultiIndex.from_frame(table[["component", "name"]])).to_numpy()
    is_branch = pd.notna(far_end)
    table["technology"] = table.carrier.replace(_TECHNOLOGY).mask(is_branch, TRANSMISSION)
    table["cost_eur"] = table.cost.mask(is_branch, table.cost / 2)
    table = pd.concat([table, table.assign(region=far_end)[is_branch]])
    total = scenario.summary["total_cost"]
    if not abs(table.cost_eur.sum() - total) <= 1e-5 * table.cost_eur.abs().sum():
        raise InputError(
            f"{scenario.name}: network.nc costs {table.cost_eur.sum():,.0f} EUR, but summary.csv says "
            f"{total:,.0f} EUR; they are not of one result, so solve it again"
        )
    return table.groupby(["region", "technology", "kind"], as_index=False).cost_eur.sum()


def capacities(scenario: Scenario) -> pd.DataFrame:
    """MW of electricity by region and technology: output, and input for an electrolyser."""
    network = scenario.network
    table = accounts.capacities(network)
    is_plant = table.component.isin(["Generator", "StorageUnit"]) & (table.carrier != balance.SHEDDING)
    table = table[is_plant | table.carrier.isin(["battery charger", "electrolyser", "H2 turbine"])]
    to_electric = table.name.map(network.links.efficiency).where(table.carrier == "H2 turbine", 1.0)
    table = table.assign(
        technology=table.carrier.replace(_TECHNOLOGY),
        existing_mw=table.existing * to_electric,
        capacity_mw=table.optimal * to_electric,
    )
    return table.groupby(["region", "technology"], as_index=False)[["existing_mw", "capacity_mw"]].sum()


def energy(scenario: Scenario) -> pd.DataFrame:
    """MWh a year by region and item of the balance; use is negative."""
    return (balance.hours(scenario.network) @ scenario.balance).rename("energy_mwh").reset_index()


def stores(network: pypsa.Network) -> pd.DataFrame:
    """Every store of energy, indexed by component and name, with its region, technology and MWh."""
    units, tanks = network.storage_units, network.stores
    sizes = {"StorageUnit": (units, units.p_nom_opt * units.max_hours), "Store": (tanks, tanks.e_nom_opt)}
    tables = {
        kind: pd.DataFrame(
            {
                "region": static.bus.map(network.buses.weather_region),
                "technology": static.carrier,
                "capacity_mwh": size,
            }
        )
        for kind, (static, size) in sizes.items()
    }
    return pd.concat(tables).astype({"capacity_mwh": float})


def storage(scenario: Scenario) -> pd.DataFrame:
    """Storage capacity by region and technology, and its share of a year's demand. Tanks hold hydrogen."""
    table = stores(scenario.network).groupby(["region", "technology"], as_index=False).capacity_mwh.sum()
    demand = table.region.map(demand_mwh(scenario)).astype(float)
    return table.assign(demand_mwh=demand, percent_of_demand=100 * table.capacity_mwh / demand[demand > 0])


def hydrogen(scenario: Scenario) -> pd.DataFrame:
    """By region, the turbines' electric power and the hours for which full tanks would feed them."""
    network = scenario.network
    turbines = network.links[network.links.carrier == "H2 turbine"]
    tanks = network.stores.groupby("bus").e_nom_opt.sum()
    table = pd.DataFrame(
        {
            "turbine_mw": turbines.p_nom_opt * turbines.efficiency,
            "tank_mwh_hydrogen": turbines.bus0.map(tanks),
            "tank_mwh_electric": turbines.bus0.map(tanks) * turbines.efficiency,
        },
        dtype=float,
    )
    table = table.groupby(turbines.bus1.map(network.buses.weather_region).rename("region")).sum()
    mean_demand = demand_mwh(scenario)[table.index] / balance.hours(network).sum()
    is_built = table.turbine_mw > LEAST_TURBINES * mean_demand
    table["duration_hours"] = table.tank_mwh_electric / table.turbine_mw[is_built]
    return table.reset_index()


def lines(scenario: Scenario) -> pd.DataFrame:
    """Every line and HVDC link, with its existing and added MW."""
    grid = balance.branches(scenario.network)
    return grid[grid.carrier != _HELPER].reset_index().rename(columns={"length": "length_km"})


def transmission(scenario: Scenario) -> pd.DataFrame:
    """MW within each region and across its border. A branch across a border counts half for each side."""
    grid = lines(scenario)
    grid["scope"] = (grid.region0 == grid.region1).map({True: "within region", False: "between regions"})
    ends = pd.concat([grid.assign(region=grid.region0), grid.assign(region=grid.region1)])
    return (ends.groupby(["region", "scope"])[["existing_mw", "added_mw"]].sum() / 2).reset_index()


def border_flows(network: pypsa.Network) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both ends of each branch between regions (`region`, `bus`, `other`), and the MW that enter there."""
    grid = balance.branches(network)
    grid = grid[grid.region0 != grid.region1]
    ends = [
        pd.DataFrame({"region": grid["region" + a], "bus": grid["bus" + a], "other": grid["region" + b]})
        for a, b in ("01", "10")
    ]
    inflow = pd.concat([-balance.withdrawals(network, grid, end) for end in "01"], axis=1, ignore_index=True)
    return pd.concat(ends, ignore_index=True), inflow


def payments(scenario: Scenario) -> pd.DataFrame:
    """Each region's cost, and what it pays after trade at nodal prices. Both sum to the total cost.

    Power is valued at the price of the region's own end of each border branch. What importers pay beyond
    what exporters earn is the branch's congestion rent, of which each side gets half.
    """
    network, hours = scenario.network, balance.hours(scenario.network)
    ends, inflow = border_flows(network)
    price = balance.series(network, "Bus", "marginal_price")[ends.bus].to_numpy()
    imports, exports = inflow.clip(lower=0), -inflow.clip(upper=0)
    by_end = pd.DataFrame(
        {
            "imports_mwh": hours @ imports,
            "exports_mwh": hours @ exports,
            "imports_paid_eur": hours @ (imports * price),
            "exports_earned_eur": hours @ (exports * price),
        },
        dtype=float,
    )

    def by(regions: pd.Series) -> pd.DataFrame:
        return by_end.groupby(regions).sum().reindex(scenario.regions, fill_value=0.0)

    table, neighbours = by(ends.region), by(ends.other)
    own_cost = costs(scenario).groupby("region").cost_eur.sum().reindex(table.index, fill_value=0.0)
    bill, their_bill = (side.imports_paid_eur - side.exports_earned_eur for side in (table, neighbours))
    rent, demand = (bill + their_bill) / 2, demand_mwh(scenario)
    table = table.assign(
        congestion_rent_eur=rent,
        own_cost_eur=own_cost,
        cost_after_trade_eur=own_cost + bill - rent,
        demand_mwh=demand,
        own_cost_eur_per_mwh=own_cost / demand[demand > 0],
        cost_after_trade_eur_per_mwh=(own_cost + bill - rent) / demand[demand > 0],
    )
    return table.rename_axis("region").reset_index()
