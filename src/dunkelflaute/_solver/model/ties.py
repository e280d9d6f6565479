"""Capacities that a case ties to one another, such as the two directions of a battery's inverter."""

import numpy as np
import pypsa
import scipy.sparse as sp

from dunkelflaute._errors import InputError
from dunkelflaute._solver.network.case import NOMINAL
from dunkelflaute._solver.network.horizon import active_assets


def add_capacity_ties(network: pypsa.Network, name: str) -> None:
    """Add `capacity = nom_tie_ratio * capacity of nom_tied_to` to the network's model."""
    model = network.model
    for kind in NOMINAL:
        static = active_assets(network, kind)
        if "nom_tied_to" not in static:
            continue
        tied = static[static.nom_tied_to.fillna("") != ""]
        leaders = tied.nom_tied_to.str.partition(":")
        for follower, leader in tied.nom_tied_to.items():
            place = f"{name}: {kind} '{follower}' has nom_tied_to '{leader}'"
            if not np.isfinite(tied.get("nom_tie_ratio", {}).get(follower, np.nan)):
                raise InputError(f"{place}, but no nom_tie_ratio")
            if _is_extendable(network, kind, follower) != _is_extendable(
                network, *leaders.loc[follower, [0, 2]]
            ):
                raise InputError(
                    f"{place}; both must be extendable, and the leader is written as Component:name"
                )
        tied = tied[tied[f"{NOMINAL[kind]}_extendable"]]
        for leader_kind, followers in tied.groupby(leaders[0]) if len(tied) else ():
            names = followers.index.to_numpy()
            leading = model[f"{leader_kind}-{NOMINAL[leader_kind]}"].sel(
                name=leaders.loc[names, 2].to_numpy()
            )
            scaled = (1 * leading).assign_coords(name=names) * followers.nom_tie_ratio.rename_axis(
                "name"
            ).to_xarray()
            model.add_constraints(
                model[f"{kind}-{NOMINAL[kind]}"].sel(name=names) - scaled == 0,
                name=f"tie-{kind}-{leader_kind}",
            )


def _is_extendable(network: pypsa.Network, kind: str, asset: str) -> bool:
    if kind not in NOMINAL:
        return False
    return bool(active_assets(network, kind)[f"{NOMINAL[kind]}_extendable"].get(asset, False))


def substitution(ties: sp.csr_array) -> tuple[np.ndarray, sp.csr_array]:
    """Express tied capacities by one of them. Returns those that remain, and all capacities in their terms.

    Ties that form a chain are left as they are.
    """
    count = ties.shape[1]
    pairs = ties[np.flatnonzero(np.diff(ties.indptr) == 2)]
    ends, factors = pairs.indices.reshape(-1, 2), pairs.data.reshape(-1, 2)
    alone = (np.bincount(ends.ravel(), minlength=count)[ends] == 1).all(axis=1) & (factors.prod(axis=1) < 0)
    order = np.argsort(np.abs(factors[alone]), axis=1, kind="stable")
    (follower, leader), (own, other) = (np.take_along_axis(a[alone], order, 1).T for a in (ends, factors))
    kept = np.setdiff1d(np.arange(count), follower)
    follows = sp.csr_array((-other / own, (follower, leader)), shape=(count, count))
    return kept, (sp.eye_array(count, format="csr") + follows)[:, kept]
