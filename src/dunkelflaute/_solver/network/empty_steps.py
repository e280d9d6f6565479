"""Steps that weigh nothing, such as the empty 29 February that resampling brings back."""

import logging

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.network.horizon import timesteps
from dunkelflaute._solver.wording import counted

logger = logging.getLogger("dunkelflaute")

_FACT = "hours_left_out"


def leave_out_empty_steps(network: pypsa.Network, name: str) -> None:
    """Remove the snapshots whose weightings are all 0. The network keeps a note, and how long they lasted."""
    is_empty, times = (network.snapshot_weightings == 0).all(axis=1).to_numpy(), timesteps(network)
    if not is_empty.any():
        return
    if is_empty.all():
        raise InputError(f"{name}: every snapshot has a weighting of 0")
    note = (
        f"Steps with a weighting of 0 are left out: {counted(int(is_empty.sum()), 'step')}, "
        f"from {times[is_empty][0]}."
    )
    logger.info("%s: %s", name, note)
    facts = dict(network.meta.get("dunkelflaute", {}))
    facts["notes"] = [*facts.get("notes", []), note]
    if isinstance(times, pd.DatetimeIndex):
        kept, facts[_FACT] = np.flatnonzero(~is_empty), dict(facts.get(_FACT, {}))
        for place in np.flatnonzero(np.diff(kept) > 1):
            before, after = kept[place : place + 2]
            hours = (times[after] - times[before + 1]) / pd.Timedelta(hours=1)
            facts[_FACT][str(times[before])] = facts[_FACT].get(str(times[before]), 0.0) + hours
    network.meta = {**network.meta, "dunkelflaute": facts}
    low = network.generators_t.pop("p_max_pu_low", None)  # Its rows have yet to be checked.
    network.set_snapshots(network.snapshots[~is_empty])
    if low is not None:
        network.generators_t["p_max_pu_low"] = low


def hours_left_out(network: pypsa.Network) -> np.ndarray:
    """For each snapshot, which must be a date: how long the empty steps lasted that followed it."""
    times, hours = timesteps(network), np.zeros(len(network.snapshots))
    for time, length in network.meta.get("dunkelflaute", {}).get(_FACT, {}).items():
        hours[times == pd.Timestamp(time)] = length
    return hours
