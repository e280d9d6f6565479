"""Batteries, hydrogen, pumped storage (equations 8-22) and reservoirs."""

from typing import Any

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._case.settings import Limit, TechnologySettings

_COSTS = ["capital_cost", "fom_cost"]


def megawatts(limit_gw: Limit) -> float:
    """A limit as PyPSA takes it."""
    return np.inf if limit_gw == "unlimited" else limit_gw * 1000


def add_pumped_storage(
    network: pypsa.Network, capacity: pd.Series, costs: pd.DataFrame, settings: TechnologySettings
) -> None:
    """Equations (8)-(12), for capacities in MW by node."""
    cyclic, hours = settings.storage_start == "cyclic", settings.pumped_storage_hours
    network.add(
        "StorageUnit",
        capacity.index + " PHS",
        bus=capacity.index,
        carrier="PHS",
        p_nom=capacity.to_numpy(),
        max_hours=hours,
        efficiency_store=costs.efficiency["PHS"],
        cyclic_state_of_charge=cyclic,
        state_of_charge_initial=0.0 if cyclic else capacity.to_numpy() * hours / 2,
        fom_cost=costs.fom_cost["PHS"] * settings.existing_fixed_om,
    )


def add_reservoirs(
    network: pypsa.Network, capacity: pd.Series, volume: pd.Series, inflow: pd.DataFrame, **attributes: Any
) -> None:
    """By node: MW, MWh, and the inflow in MW for each step. What does not fit is spilled."""
    names, is_cyclic = capacity.index + " reservoir", attributes["cyclic_state_of_charge"]
    network.add(
        "StorageUnit",
        names,
        bus=capacity.index,
        carrier="reservoir",
        p_nom=capacity.to_numpy(),
        p_min_pu=0.0,
        max_hours=(volume / capacity).to_numpy(),
        inflow=inflow.set_axis(names, axis=1),
        state_of_charge_initial=0.0 if is_cyclic else volume.to_numpy() / 2,
        **attributes,
    )


def add_batteries(
    network: pypsa.Network, nodes: pd.Index, costs: pd.DataFrame, settings: TechnologySettings
) -> None:
    """Equations (13)-(17): one inverter for both directions, with the losses on charging."""
    inverter, cells = costs.loc["battery inverter"], costs.loc["battery storage"]
    most, cyclic = megawatts(settings.limits_gw.battery), settings.storage_start == "cyclic"
    if most == 0:
        return
    if settings.battery_hours != "free":
        network.add(
            "StorageUnit",
            nodes + " battery",
            bus=nodes,
            carrier="battery",
            p_nom_extendable=True,
            p_nom_max=most,
            max_hours=settings.battery_hours,
            efficiency_store=inverter.efficiency,
            cyclic_state_of_charge=cyclic,
            **(inverter[_COSTS] + settings.battery_hours * cells[_COSTS]),
        )
        return
    stores = _add_stores(network, nodes, "battery", e_cyclic=cyclic, **cells[_COSTS])
    chargers = _add_links(
        network, nodes, "battery charger", nodes, stores, p_nom_max=most, **inverter[[*_COSTS, "efficiency"]]
    )
    _add_links(
        network, nodes, "battery discharger", stores, nodes, nom_tied_to="Link:" + chargers, nom_tie_ratio=1.0
    )


def add_hydrogen(
    network: pypsa.Network, nodes: pd.Index, costs: pd.DataFrame, settings: TechnologySettings
) -> None:
    """Equations (18)-(22). PyPSA rates a turbine by its hydrogen, so its costs are scaled to that."""
    most, turbine = megawatts(settings.limits_gw.electrolyser), costs.loc["H2 turbine"]
    if most == 0:
        return
    kind = np.where(network.buses.country[nodes].isin(settings.cavern_countries), "H2 cavern", "H2 tank")
    tank = {"e_cyclic": settings.storage_start == "cyclic", **costs.loc[kind, _COSTS].set_axis(nodes + " H2")}
    if settings.hydrogen_hours != "free":
        tank |= {"nom_tied_to": "Link:" + nodes + " electrolyser", "nom_tie_ratio": settings.hydrogen_hours}
    stores = _add_stores(network, nodes, "H2", **tank)
    electrolyser = costs.loc["electrolyser", [*_COSTS, "efficiency"]]
    _add_links(network, nodes, "electrolyser", nodes, stores, p_nom_max=most, **electrolyser)
    per_hydrogen = turbine[[*_COSTS, "marginal_cost"]] * turbine.efficiency
    _add_links(network, nodes, "H2 turbine", stores, nodes, efficiency=turbine.efficiency, **per_hydrogen)


def _add_stores(network: pypsa.Network, nodes: pd.Index, carrier: str, **attributes: Any) -> pd.Index:
    names = nodes + f" {carrier}"
    place = network.buses.loc[nodes, ["x", "y", "country", "weather_region", "location"]].set_axis(names)
    network.add("Bus", names, carrier=carrier, **place)
    network.add("Store", names, bus=names, carrier=carrier, e_nom_extendable=True, **attributes)
    return names


def _add_links(
    network: pypsa.Network,
    nodes: pd.Index,
    carrier: str,
    start: pd.Index,
    end: pd.Index,
    **attributes: Any,
) -> pd.Index:
    names = nodes + f" {carrier}"
    network.add("Link", names, bus0=start, bus1=end, carrier=carrier, p_nom_extendable=True, **attributes)
    return names
