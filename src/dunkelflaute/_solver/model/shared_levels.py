"""One level for each cyclic store, at which every weather year starts and ends.

The level is chosen with the plan, like a capacity. So years stay independent, and can follow in any order.
"""

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.case import NOMINAL, case_facts
from dunkelflaute._solver.network.horizon import active_assets, timesteps

LEVEL, ROOM = "shared_level", "shared_room"
"""The room above a level ties it to the size of its store, so that the two are built and held together."""
_STORES = {"Store": ("e", "e_cyclic"), "StorageUnit": ("state_of_charge", "cyclic_state_of_charge")}
VARIABLES = [f"{kind}-{part}" for kind in _STORES for part in (LEVEL, ROOM)]
_WINTER = (11, 12, 1, 2, 3)


def add_shared_levels(network: pypsa.Network) -> None:
    """Add them to the network's model, if its storage is `shared`."""
    if case_facts(network).get("storage") == "shared":
        for kind in _STORES:
            if len(static := cyclic_stores(network, kind)):
                _add(network, kind, static.rename_axis("name"))


def _add(network: pypsa.Network, kind: str, static: pd.DataFrame) -> None:
    """The limits are rows, since the solver reads no other limits of a capacity."""
    model, nominal, names = network.model, NOMINAL[kind], static.index
    level = model.add_variables(coords=[names], name=f"{kind}-{LEVEL}")
    last = model[f"{kind}-{_STORES[kind][0]}"].sel(name=names.to_numpy()).isel(snapshot=[-1])
    model.add_constraints(last - level == 0, name=f"{kind}-{LEVEL}")
    is_positive = kind != "Store" or network.get_switchable_as_dense(kind, "e_min_pu")[names].min() >= 0
    model.add_constraints(
        level >= 0, name=f"{kind}-{LEVEL}-lower", mask=pd.Series(is_positive, names).to_xarray()
    )

    room = model.add_variables(coords=[names], name=f"{kind}-{ROOM}")
    model.add_constraints(room >= 0, name=f"{kind}-{ROOM}-lower")
    hours, grows = _hours(network, kind)[names].rename_axis("name"), static[f"{nominal}_extendable"]
    for key, chosen in (("ext", names[grows]), ("fix", names[~grows & np.isfinite(hours * static[nominal])])):
        if len(chosen):
            own = {"name": chosen.to_numpy()}
            size = (
                model[f"{kind}-{nominal}"].sel(own) if key == "ext" else static[nominal][chosen].to_xarray()
            )
            volume = size * hours[chosen].to_xarray()
            model.add_constraints(level.sel(own) + room.sel(own) - volume == 0, name=f"{kind}-{key}-{ROOM}")


def planned(network: pypsa.Network) -> dict[tuple[str, str], float]:
    """The values of these variables in a result, whose dispatch ends at the shared levels."""
    found: dict[tuple[str, str], float] = {}
    for kind, (level, _) in _STORES.items():
        static = cyclic_stores(network, kind)
        last = (
            network.c[kind].dynamic[level].reindex(network.snapshots, columns=static.index).fillna(0).iloc[-1]
        )
        room = _hours(network, kind)[static.index] * static[f"{NOMINAL[kind]}_opt"] - last
        for part, values in ((LEVEL, last), (ROOM, room.clip(lower=0).where(np.isfinite(room), 0))):
            found |= {(f"{kind}-{part}", name): float(value) for name, value in values.items()}
    return found


def notes_on_cycles(result: pypsa.Network) -> list[str]:
    """What a plan for weather years assumes about its stores from one year to the next."""
    if case_facts(result).get("storage") == "shared":
        return [
            "Each cyclic store starts and ends all years at one level, so the years can follow in any order."
        ]
    times = timesteps(result)
    volume = sum(
        (_hours(result, kind) * cyclic_stores(result, kind)[f"{NOMINAL[kind]}_opt"]).sum() for kind in _STORES
    )
    is_long = volume > 24 * shedding.demand(result).sum(axis=1).mean()
    if not (is_long and isinstance(times, pd.DatetimeIndex) and times[0].month in _WINTER):
        return []
    return [
        f"The years are cut in {times[0]:%B}, and each chooses its own first storage level. So no year inherits stores "
        "that the weeks before it have emptied, and a real winter can shed far more than this plan shows. Start the "
        "years in July with shared storage, and test the plan with assess."
    ]


def cyclic_stores(network: pypsa.Network, kind: str) -> pd.DataFrame:
    static, flag = active_assets(network, kind), _STORES[kind][1]
    return static[static[flag] | (static[f"{flag}_per_period"] & network.has_periods)]


def _hours(network: pypsa.Network, kind: str) -> pd.Series:
    """The most that each store holds for each unit of its capacity. It is rounded up to be alike in all years."""
    if kind == "StorageUnit":
        return network.storage_units.max_hours.astype(float)
    return np.ceil(network.get_switchable_as_dense(kind, "e_max_pu").max().clip(lower=1))
