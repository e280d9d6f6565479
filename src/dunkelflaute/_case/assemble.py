"""The case: a PyPSA network with every technology of the paper."""

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from dunkelflaute._case import backup, storage
from dunkelflaute._case.settings import TechnologySettings, TimeSettings, TransmissionSettings
from dunkelflaute._case.transmission import add_transmission
from dunkelflaute._case.year import snapshots, to_steps


def assemble(
    grid: pypsa.Network,
    sites: pd.DataFrame,
    demand: pd.DataFrame,
    plants: xr.Dataset,
    profiles: tuple[pd.DataFrame, pd.DataFrame],
    costs: pd.DataFrame,
    technologies: TechnologySettings,
    transmission: TransmissionSettings,
    time: TimeSettings,
) -> pypsa.Network:
    """Build the case from hourly demand (MW) and the hourly reference and lower-bound profiles.

    `sites` may have the columns `standing` and `potential`, in MW.
    """
    network = pypsa.Network(name="dunkelflaute case")
    network.set_snapshots(snapshots(time))
    network.snapshot_weightings.loc[:, :] = float(time.step_hours)
    nodes = grid.buses.index
    network.add(
        "Bus",
        nodes,
        carrier="AC",
        location=nodes,
        weather_region=sites.groupby("node").weather_region.first()[nodes],
        **grid.buses[["v_nom", "x", "y", "country"]],
    )
    add_transmission(network, grid, transmission)
    _add_demand(network, to_steps(demand[nodes], network.snapshots), technologies)
    _add_renewables(network, sites, profiles, costs, technologies)
    _add_plants(network, plants, costs, technologies)
    storage.add_batteries(network, nodes, costs, technologies)
    storage.add_hydrogen(network, nodes, costs, technologies)
    if technologies.gas.is_allowed():
        backup.add_gas_turbines(network, nodes, costs, technologies.gas)

    carriers: set[str] = set()
    for kind in ("Bus", "Line", "Link", "Generator", "StorageUnit", "Store"):
        static = network.c[kind].static
        carriers.update(static.carrier)
        if "nom_tied_to" in static:
            static["nom_tied_to"] = static.nom_tied_to.fillna("")
    network.add("Carrier", sorted(carriers - set(network.carriers.index)))
    return network


def _add_demand(network: pypsa.Network, demand: pd.DataFrame, settings: TechnologySettings) -> None:
    """Loads, and the tiers of load shedding of equations (27)-(29)."""
    network.add("Load", demand.columns, bus=demand.columns, p_set=demand)
    peak = demand.max()[lambda peak: peak > 0]
    for number, tier in enumerate(settings.load_shedding, start=1):
        names = peak.index + f" load shedding {number}"
        network.add(
            "Generator",
            names,
            bus=peak.index,
            carrier="load shedding",
            p_nom=tier.share * peak.to_numpy(),
            p_max_pu=(demand[peak.index] / peak).set_axis(names, axis=1),
            marginal_cost=tier.cost,
        )


def _add_renewables(
    network: pypsa.Network,
    sites: pd.DataFrame,
    profiles: tuple[pd.DataFrame, pd.DataFrame],
    costs: pd.DataFrame,
    settings: TechnologySettings,
) -> None:
    """Equations (3) and (4). What stands is kept, whatever the limits. In the paper nothing does."""
    most = sites.carrier.map({carrier: storage.megawatts(limit) for carrier, limit in settings.limits_gw})
    standing, potential = sites.get("standing", 0.0), sites.get("potential")
    most = np.maximum(most if potential is None else np.minimum(most, potential), standing)
    sites = sites.assign(p_nom=standing, p_nom_min=standing)[most > 0]
    reference, low = (to_steps(profile[sites.index], network.snapshots) for profile in profiles)
    network.add(
        "Generator",
        sites.index,
        bus=sites.node,
        carrier=sites.carrier,
        p_nom_extendable=True,
        p_nom_max=most[sites.index],
        p_max_pu=reference,
        **sites[["p_nom", "p_nom_min"]],
        **costs.loc[sites.carrier, ["capital_cost", "fom_cost", "marginal_cost"]].set_axis(sites.index),
    )
    if potential is not None:
        network.generators["potential"] = potential.clip(lower=standing)
    network.generators_t["p_max_pu_low"] = low


def _add_plants(
    network: pypsa.Network, plants: xr.Dataset, costs: pd.DataFrame, settings: TechnologySettings
) -> None:
    """Equations (5)-(12), and new nuclear plants where the settings allow them."""
    capacities = plants.capacity.to_pandas()
    for carrier, column in capacities.items():
        capacity = column[column > 0]
        if capacity.empty:
            continue
        if carrier == "PHS":
            storage.add_pumped_storage(network, capacity, costs, settings)
            continue
        names = capacity.index + f" {carrier}"
        monthly = (
            plants.availability.sel(carrier=carrier, node=capacity.index).to_pandas().set_axis(names, axis=1)
        )
        by_step = monthly.loc[network.snapshots.month].set_axis(network.snapshots)
        upkeep = costs.fom_cost[carrier] * settings.existing_fixed_om
        if carrier == "reservoir" and "volume" in plants:
            volume, inflow = plants.volume.to_pandas()[capacity.index], by_step * capacity.to_numpy()
            is_cyclic = settings.storage_start == "cyclic"
            storage.add_reservoirs(
                network, capacity, volume, inflow, cyclic_state_of_charge=is_cyclic, fom_cost=upkeep
            )
            continue
        constant = (monthly == monthly.iloc[0]).all(axis=None)
        network.add(
            "Generator",
            names,
            bus=capacity.index,
            carrier=carrier,
            p_nom=capacity.to_numpy(),
            p_max_pu=monthly.iloc[0] if constant else by_step,
            marginal_cost=costs.marginal_cost[carrier],
            fom_cost=upkeep,
        )

    has_fleet = capacities.nuclear.groupby(network.buses.country).transform("sum") > 0
    nodes = capacities.index[has_fleet | (settings.new_nuclear == "everywhere")]
    if settings.new_nuclear != "none" and len(nodes):
        network.add(
            "Generator",
            nodes + " new nuclear",
            bus=nodes,
            carrier="nuclear",
            p_nom_extendable=True,
            **costs.loc["nuclear", ["capital_cost", "fom_cost", "marginal_cost"]],
        )
