"""What each store holds back for a shortage. A plan states that in a column of its stores and storage units."""

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.network.horizon import active_assets
from dunkelflaute._solver.wording import counted

COLUMN = "reserve_mwh"
LEAST = 1e-3
"""MWh. Less is an error of rounding."""
_KINDS = ("StorageUnit", "Store")


def take_reserves(network: pypsa.Network, name: str) -> pd.Series:
    """MWh by component and name. The column leaves the network, since a plan's years need not have it."""
    stated = pd.concat(
        {kind: active_assets(network, kind).reindex(columns=[COLUMN])[COLUMN] for kind in _KINDS}
    )
    numbers = pd.to_numeric(stated, errors="coerce").astype(float)
    is_fine = (np.isfinite(numbers) & (numbers >= 0)) | stated.isna() | (stated == "")
    for (kind, store), value in stated[~is_fine].items():
        raise InputError(f"{name}: the {COLUMN} of the {kind} '{store}' is {value}, but must be 0 or more")
    for kind in _KINDS:
        network.c[kind].static = network.c[kind].static.drop(columns=COLUMN, errors="ignore")
    return numbers.fillna(0.0)


def state_reserves(network: pypsa.Network, reserves: pd.Series) -> None:
    for kind, own in reserves[reserves > 0].groupby(level=0):
        static = network.c[kind].static
        static[COLUMN] = own[kind].reindex(static.index, fill_value=0.0)


def usable_volumes(plan: pypsa.Network) -> pd.Series:
    """MWh by component and name, between the lowest and highest level that each store may have all year."""
    units, stores = (active_assets(plan, kind) for kind in _KINDS)
    least, most = (
        plan.get_switchable_as_dense("Store", f"e_{side}_pu")[stores.index] for side in ("min", "max")
    )
    volumes = units.p_nom_opt * units.max_hours, stores.e_nom_opt * (most - least).min()
    return pd.concat(dict(zip(_KINDS, volumes, strict=True))).astype(float)


def notes_on_reserves(stated: pd.Series, held: pd.Series) -> list[str]:
    notes = []
    if held.any():
        notes.append(
            f"The operator holds {held.sum():,.0f} MWh in {counted(len(held[held > 0]), 'store')} in reserve, and "
            "draws on that only to avoid shedding."
        )
    for kind, store in stated.index[stated > held + LEAST]:
        notes.append(
            f"The {COLUMN} of the {kind} '{store}' is {stated[kind, store]:g}, but it can keep only "
            f"{held[kind, store]:g} MWh in reserve."
        )
    return notes
