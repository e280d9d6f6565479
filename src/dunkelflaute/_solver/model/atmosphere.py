"""PyPSA-Eur's cap on emissions, a global constraint that PyPSA itself does not build."""

import logging

import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.network.case import ATMOSPHERE_CAP
from dunkelflaute._solver.network.horizon import active_assets

logger = logging.getLogger("dunkelflaute")


def add_atmosphere_caps(network: pypsa.Network, name: str) -> None:
    """Limit the last level of each store that is not cyclic and lies at a bus of an emitting carrier."""
    caps = network.global_constraints
    for label, cap in caps[caps.type == ATMOSPHERE_CAP].iterrows():
        place = f"{name}: GlobalConstraint '{label}' of the type '{ATMOSPHERE_CAP}'"
        if cap.sense == ">=":
            raise InputError(f"{place} has the sense '>=', but this type is an upper limit")
        if cap.carrier_attribute not in network.carriers:
            raise InputError(f"{place} names '{cap.carrier_attribute}', which is no column of the carriers")
        stores = active_assets(network, "Store")
        factor = network.carriers[cap.carrier_attribute].reindex(network.buses.carrier[stores.bus]).fillna(0)
        capped = stores.index[(factor != 0).to_numpy() & ~stores.e_cyclic]
        if capped.empty:
            logger.warning(
                "%s limits nothing: no store without e_cyclic lies at a bus whose carrier has %s",
                place,
                cap.carrier_attribute,
            )
            continue
        last = network.model["Store-e"].sel(name=capped).isel(snapshot=-1)
        network.model.add_constraints(last <= cap.constant, name=f"GlobalConstraint-{label}")
