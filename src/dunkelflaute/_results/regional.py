"""A scenario's costs, capacities, energy, storage and trade, by region."""

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._results import balance, labels, ports
from dunkelflaute._results.scenario import Scenario
from dunkelflaute._solver.network import accounts

LEAST_TURBINES = 1e-3
"""Turbines below this share of a region's mean demand are what the solver's gap leaves of none."""
_HELPER = "angle limit"
_HYDROGEN = ("h2", "hydrogen")


def demand_mwh(scenario: Scenario) -> pd.Series:
    """A year's demand for electricity by region, served or not."""
    demand = -balance.hours(scenario.network) @ balance.of_item(scenario.balance, balance.DEMAND)
    return demand.reindex(scenario.regions, fill_value=0.0)


def average_cost(scenario: Scenario) -> float:
    """EUR for each MWh that the loads of all sectors draw, with the steps weighted as in the total cost."""
    demand = balance.paid_hours(scenario.network) @ balance.drawn(scenario.network)
    if scenario.risk == "mean":
        by_year = scenario.years.set_index("year").demand_mwh
        demand *= by_year.mean() / by_year[scenario.summary["dearest_year"]]
    return scenario.summary["total_cost"] / (demand or np.nan)


def costs(scenario: Scenario) -> pd.DataFrame:
    """EUR a year by region, technology and kind. Each end of a line or HVDC link bears half its cost."""
    return _by_region(scenario, scenario.costs)


def _by_region(scenario: Scenario, by_asset: pd.DataFrame) -> pd.DataFrame:
    assets, grid = ports.of_assets(by_asset), balance.branches(scenario.network)
    grid, carriers = grid[grid.is_transmission], scenario.ports.groupby(["component", "name"]).carrier.first()
    is_branch = assets.isin(grid.index)
    table = by_asset.assign(
        region=labels.region_of_assets(scenario.network).reindex(assets).to_numpy(),
        technology=carriers.replace(balance.PARTS_OF_A_BATTERY).reindex(assets).to_numpy(),
        cost_eur=by_asset.cost.mask(is_branch, by_asset.cost / 2),
    )
    halves = table[is_branch].assign(technology=balance.TRANSMISSION)
    ends = [
        halves.assign(region=grid[end].reindex(assets[is_branch]).to_numpy())
        for end in ("region0", "region1")
    ]
    table = pd.concat([table[~is_branch], *ends])
    return table.groupby(["region", "technology", "kind"], as_index=False).cost_eur.sum()


def capacities(scenario: Scenario) -> pd.DataFrame:
    """MW of electricity by region and technology: output, or input for what uses electricity.

    A battery of links counts once, by its charger. What has no limit is left out.
    """
    network, table = scenario.network, scenario.ports
    table = table[(table.sector == ports.ELECTRICITY) & ~table.component.isin(["Load", "Store"])]
    left_out = [balance.SHEDDING, *["battery discharger"] * ("battery charger" in set(table.carrier))]
    is_grid = ports.of_assets(table).isin(balance.branches(network).index)
    table = table[~is_grid & ~table.carrier.isin(left_out)].drop_duplicates(["component", "name"])
    sizes = accounts.capacities(network).set_index(["component", "name"]).reindex(ports.of_assets(table))
    table = table.assign(
        region=table.bus.map(network.buses.weather_region),
        technology=table.carrier.replace(balance.PARTS_OF_A_BATTERY),
        existing_mw=sizes.existing.to_numpy() * table.rate.abs(),
        capacity_mw=sizes.optimal.to_numpy() * table.rate.abs(),
    )
    table = table[np.isfinite(table.capacity_mw)]
    return table.groupby(["region", "technology"], as_index=False)[["existing_mw", "capacity_mw"]].sum()


def added(scenario: Scenario) -> pd.Series:
    """MW by technology, transmission included, beyond those that exist."""
    table = capacities(scenario)
    plants = (table.capacity_mw - table.existing_mw).groupby(table.technology).sum()
    return pd.concat([plants, pd.Series({balance.TRANSMISSION: lines(scenario).added_mw.sum()})])


def energy(scenario: Scenario) -> pd.DataFrame:
    """MWh a year by region and item of the balance; use is negative."""
    return (balance.hours(scenario.network) @ scenario.balance).rename("energy_mwh").reset_index()


def sources_and_uses(scenario: Scenario) -> set[str]:
    """The items of the balance that make electricity or pass it to another sector. Storage and grid do neither."""
    table = scenario.ports
    storing = ports.of_assets(table[table.sector.isin(ports.storage_sectors(table))])
    passes_on = ports.of_assets(table).isin(storing.append(balance.branches(scenario.network).index))
    own = table[
        (table.sector == ports.ELECTRICITY)
        & table.component.isin(["Generator", *ports.CONVERTERS])
        & ~passes_on
    ]
    return set(own.carrier)


def stores(scenario: Scenario) -> pd.DataFrame:
    """Every store that electricity fills and that gives it back, indexed by component and name.

    It has its `region`, `technology`, `existing_mwh` and `capacity_mwh`. What has no limit is left out.
    """
    network, table = scenario.network, scenario.ports
    sectors = [ports.ELECTRICITY, *ports.round_trip_sectors(table)]
    table = table[table.component.isin(["StorageUnit", "Store"]) & table.sector.isin(sectors)]
    table = table.set_index(["component", "name"])
    units, tanks = network.storage_units, network.stores
    existing, optimal = (
        pd.concat({"StorageUnit": units[f"p_nom{end}"] * units.max_hours, "Store": tanks[f"e_nom{end}"]})
        .reindex(table.index)
        .astype(float)
        for end in ("", "_opt")
    )
    region = table.bus.map(network.buses.weather_region)
    columns = {
        "region": region,
        "technology": table.carrier,
        "existing_mwh": existing,
        "capacity_mwh": optimal,
    }
    return pd.DataFrame(columns)[np.isfinite(optimal)]


def added_storage(scenario: Scenario) -> pd.Series:
    """MWh by technology, beyond those that exist."""
    table = stores(scenario)
    return (table.capacity_mwh - table.existing_mwh).groupby(table.technology).sum()


def storage(scenario: Scenario) -> pd.DataFrame:
    """Storage capacity by region and technology, and its share of a year's demand. Tanks hold hydrogen."""
    table = stores(scenario).groupby(["region", "technology"], as_index=False).capacity_mwh.sum()
    demand = table.region.map(demand_mwh(scenario)).astype(float)
    return table.assign(demand_mwh=demand, percent_of_demand=100 * table.capacity_mwh / demand[demand > 0])


def hydrogen(scenario: Scenario) -> pd.DataFrame:
    """By region, the turbines' electric power and the hours for which full tanks would feed them."""
    network = scenario.network
    ends = scenario.ports[scenario.ports.component.isin(ports.CONVERTERS)]
    fuel = ends[ends.takes & ends.sector.str.lower().isin(_HYDROGEN)]
    turbines = fuel.merge(
        ends[ends.gives & (ends.sector == ports.ELECTRICITY)], on=["component", "name"], suffixes=("_in", "")
    )
    sizes = accounts.capacities(network).set_index(["component", "name"]).optimal
    size = pd.Series(sizes.reindex(ports.of_assets(turbines)).to_numpy(float))
    intake = (size * turbines.rate_in.abs()).clip(lower=1e-9)
    share_of_tank = intake / intake.groupby(turbines.bus_in).transform("sum")
    tank = turbines.bus_in.map(network.stores.groupby("bus").e_nom_opt.sum()).astype(float) * share_of_tank
    table = pd.DataFrame(
        {
            "turbine_mw": size * turbines.rate.abs(),
            "tank_mwh_hydrogen": tank,
            "tank_mwh_electric": tank * (turbines.rate / turbines.rate_in).abs(),
        },
        dtype=float,
    )
    table = table.groupby(turbines.bus.map(network.buses.weather_region).rename("region")).sum()
    mean_demand = demand_mwh(scenario)[table.index] / balance.hours(network).sum()
    is_built = table.turbine_mw > LEAST_TURBINES * mean_demand
    table["duration_hours"] = table.tank_mwh_electric / table.turbine_mw[is_built]
    return table.reset_index()


def lines(scenario: Scenario) -> pd.DataFrame:
    """Every line and HVDC link, with its existing and added MW."""
    grid = balance.branches(scenario.network)
    grid = grid[grid.is_transmission & (grid.carrier != _HELPER)].drop(columns="is_transmission")
    return grid.reset_index().rename(columns={"length": "length_km"})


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
    """Each region's cost, and what it pays after trade at nodal prices. Both sum to the cost of the network's year.

    Power is valued at the price of the region's own end of each border branch. What importers pay beyond
    what exporters earn is the branch's congestion rent, of which each side gets half.
    """
    network = scenario.network
    hours, paid_hours = balance.hours(network), balance.paid_hours(network)
    ends, inflow = border_flows(network)
    price = ports.series(network, "Bus", "marginal_price")[ends.bus].to_numpy()
    imports, exports = inflow.clip(lower=0), -inflow.clip(upper=0)
    by_end = pd.DataFrame(
        {
            "imports_mwh": hours @ imports,
            "exports_mwh": hours @ exports,
            "imports_paid_eur": paid_hours @ (imports * price),
            "exports_earned_eur": paid_hours @ (exports * price),
        },
        dtype=float,
    )

    def by(regions: pd.Series) -> pd.DataFrame:
        return by_end.groupby(regions).sum().reindex(scenario.regions, fill_value=0.0)

    table, neighbours = by(ends.region), by(ends.other)
    own_cost = _by_region(scenario, accounts.costs(network)).groupby("region").cost_eur.sum()
    own_cost = own_cost.reindex(table.index, fill_value=0.0)
    paid_for = -paid_hours @ balance.of_item(scenario.balance, balance.DEMAND)
    bill, their_bill = (side.imports_paid_eur - side.exports_earned_eur for side in (table, neighbours))
    rent, demand = (bill + their_bill) / 2, demand_mwh(scenario)
    table = table.assign(
        congestion_rent_eur=rent,
        own_cost_eur=own_cost,
        cost_after_trade_eur=own_cost + bill - rent,
        demand_mwh=demand,
        own_cost_eur_per_mwh=own_cost / paid_for[paid_for > 0],
        cost_after_trade_eur_per_mwh=(own_cost + bill - rent) / paid_for[paid_for > 0],
    )
    return table.rename_axis("region").reset_index()
