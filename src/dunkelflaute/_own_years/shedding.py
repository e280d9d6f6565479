"""Load shedding that a case has and its years have not. It can shed each step's demand, and no more."""

from dataclasses import dataclass

import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._results.ports import ELECTRICITY, sector_of_buses
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.accounts import demand_by_bus
from dunkelflaute._solver.network.case import quiet_pypsa

_FACT = "added_shedding"
_CARRIER = shedding.USUAL_CARRIERS[0]


@dataclass(frozen=True)
class AddedShedding:
    generators: pd.DataFrame
    """`bus`, `p_nom` in MW and `marginal_cost` in EUR/MWh."""

    def add_to(self, network: pypsa.Network) -> None:
        own, is_new_carrier = self.generators, _CARRIER not in network.carriers.index
        demand = demand_by_bus(network, only_drawn=True).reindex(columns=own.bus, fill_value=0.0)
        share = demand.set_axis(own.index, axis=1) / own.p_nom
        with quiet_pypsa():
            if is_new_carrier:
                network.add("Carrier", _CARRIER)
            network.add("Generator", own.index, carrier=_CARRIER, p_max_pu=share, **dict(own.items()))
        added = {"generators": own.index.tolist(), "is_new_carrier": is_new_carrier}
        network.meta.setdefault("dunkelflaute", {})[_FACT] = added


def shedding_at(price: float, network: pypsa.Network, name: str) -> AddedShedding:
    """A generator for each electric bus with demand."""
    if len(own := shedding.generators(network).index):
        raise InputError(
            f"{name}: it has load shedding already, such as '{own[0]}'; leave out --load-shedding"
        )
    peak = demand_by_bus(network, only_drawn=True).max()
    peak = peak[(peak > 0) & (sector_of_buses(network)[peak.index] == ELECTRICITY)]
    if peak.empty:
        raise InputError(f"{name}: no electric bus has a load, so there is none to shed")
    columns = {"bus": peak.index, "p_nom": peak.to_numpy(), "marginal_cost": price}
    generators = pd.DataFrame(columns, pd.Index([f"{bus} {_CARRIER}" for bus in peak.index], name="name"))
    if len(taken := generators.index.intersection(network.generators.index)):
        raise InputError(f"{name}: load shedding cannot be added, since a generator is named '{taken[0]}'")
    return AddedShedding(generators)


def take_out_shedding(network: pypsa.Network) -> AddedShedding | None:
    """Undo `add_to`, in a case or in its result."""
    added = network.meta.get("dunkelflaute", {}).pop(_FACT, None)
    names = network.generators.index.intersection(added["generators"] if added else [])
    if names.empty:
        return None
    taken = AddedShedding(network.generators.loc[names, ["bus", "p_nom", "marginal_cost"]])
    network.remove("Generator", names)
    if added["is_new_carrier"]:
        network.remove("Carrier", _CARRIER)
    return taken
