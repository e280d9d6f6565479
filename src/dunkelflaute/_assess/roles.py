"""What a network's assets are to the simulator: who sheds for which zone, and which stores carry their level on."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

import pandas as pd
import pypsa

from dunkelflaute._assess.zones import zones_of_buses
from dunkelflaute._errors import InputError
from dunkelflaute._results.ports import BRANCHES, ELECTRICITY, ports, sector_of_buses
from dunkelflaute._solver.model.shared_levels import cyclic_stores
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.horizon import active_assets
from dunkelflaute._solver.sequential.layout import Asset, Roles

_CYCLES = {
    "Store": ("e_cyclic", "e_initial"),
    "StorageUnit": ("cyclic_state_of_charge", "state_of_charge_initial"),
}


def roles_in(
    network: pypsa.Network, zones: str, voluntary: Sequence[str], failing: list[Asset], name: str
) -> Roles:
    generators, demand = shedding.generators(network), shedding.demand(network)
    loaded, sectors = demand.columns[demand.any()], sector_of_buses(network)
    agreed = _voluntary(generators, voluntary, name)
    needed = loaded.union(generators.bus.unique())
    place = pd.Series(
        list(zip(zones_of_buses(network, zones, needed, name), sectors, strict=True)), sectors.index
    )
    can_shed = {zone for zone, _ in place[generators.bus.drop(agreed)]}
    for bus in loaded[sectors[loaded] == ELECTRICITY] if can_shed else [None]:
        if bus is None or place[bus][0] not in can_shed:
            where = "it" if bus is None else f"the zone '{place[bus][0]}'"
            raise InputError(
                f"{name}: {where} has no generator that sheds load{' involuntarily' * bool(agreed)}, so lost hours "
                "cannot be counted. Give such generators the carrier 'load shedding', name their carrier with "
                "--shedding, or add them to a network that has none with --load-shedding PRICE"
            )
    cheapest = network.get_switchable_as_dense("Generator", "marginal_cost")[
        generators.index.drop(agreed)
    ].min()
    for generator in cheapest.index[cheapest <= 0]:
        raise InputError(f"{name}: the load shedding '{generator}' costs nothing; give it a marginal_cost")
    areas = sorted(set(place[needed]))
    area_of_bus = {bus: areas.index(own) for bus, own in place.items() if own in areas}
    ends = ports(network)
    branches = (
        ends[ends.component.isin(BRANCHES) & ends.port.isin(["0", "1"])].groupby(["component", "name"]).sector
    )
    stores = active_assets(network, "Store")
    unvalued = {("Store", store) for store in stores.index[~stores.bus.isin(shedding.energy_buses(network))]}
    return Roles(
        areas,
        area_of_bus,
        {own: (area_of_bus[bus], float(sign)) for own, bus, sign in generators[["bus", "sign"]].itertuples()},
        set(agreed),
        {branch for branch, count in branches.nunique().items() if count == 1},
        renewed := _renewed(network, ends, unvalued),
        {store: level for store, level in _not_cyclic(network).items() if store not in renewed},
        unvalued,
        failing,
    )


def carry_levels_on(network: pypsa.Network, roles: Roles) -> None:
    """Make the first step of each carried store read the step before it, as that of a cyclic store does."""
    for kind, name in roles.stated_levels:
        cyclic, initial = _CYCLES[kind]
        network.c[kind].static.loc[name, [cyclic, initial]] = True, 0.0


def _not_cyclic(network: pypsa.Network) -> dict[Asset, float]:
    found: dict[Asset, float] = {}
    for kind, (_, initial) in _CYCLES.items():
        static = active_assets(network, kind).drop(cyclic_stores(network, kind).index)
        found |= {(kind, name): float(level) for name, level in static[initial].items()}
    return found


def _renewed(network: pypsa.Network, ends: pd.DataFrame, unvalued: set[Asset]) -> set[Asset]:
    """Stores that are not cyclic and stand for a yearly amount: of CO2, of fuel, or under a global constraint."""
    limits, found = network.global_constraints, set()
    counted = set(limits.carrier_attribute[limits.type == "operational_limit"])
    for attribute in set(limits.carrier_attribute[limits.type == "primary_energy"]) & set(network.carriers):
        counted |= set(network.carriers.index[network.carriers[attribute] != 0])
    is_shedding = (ends.component == "Generator") & ends.name.isin(shedding.suppliers(network).index)
    filled = set(ends.bus[ends.gives & ~ends.component.isin(["Store", "Load"]) & ~is_shedding])
    sectors = sector_of_buses(network)
    for kind, name in _not_cyclic(network):
        bus, carrier = network.c[kind].static.loc[name, ["bus", "carrier"]]
        is_fuel = kind == "Store" and bus not in filled and sectors[bus] != ELECTRICITY
        if is_fuel or (kind, name) in unvalued or (carrier or network.buses.carrier[bus]) in counted:
            found.add((kind, name))
    return found


def _voluntary(generators: pd.DataFrame, patterns: Sequence[str], name: str) -> list[str]:
    found: set[str] = set()
    for pattern in patterns:
        own = {
            g
            for g, carrier in generators.carrier.items()
            if fnmatchcase(g, pattern) or fnmatchcase(carrier, pattern)
        }
        if not own:
            raise InputError(
                f"{name}: no load shedding has the name or carrier '{pattern}', which is marked as voluntary"
            )
        found |= own
    return sorted(found)
