"""Capacities that a case ties to one another, such as the two directions of a battery's inverter."""

import linopy
import numpy as np
import pandas as pd
import pypsa
import scipy.sparse as sp

from dunkelflaute._errors import InputError
from dunkelflaute._solver.model.labels import Labels
from dunkelflaute._solver.network.case import NOMINAL
from dunkelflaute._solver.network.horizon import active_assets

RULE_TIE = "tie-rule-"
"""Starts the name of ties that come from a rule, and not from the case's own columns."""


def add_capacity_ties(network: pypsa.Network, name: str) -> None:
    """Add `capacity = nom_tie_ratio * capacity of nom_tied_to` to the network's model."""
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
            key, names = f"tie-{kind}-{leader_kind}", leaders.loc[followers.index, 2]
            add_tie(network, key, kind, followers.nom_tie_ratio, leader_kind, names)


def add_tie(
    network: pypsa.Network, key: str, kind: str, ratios: pd.Series, leader_kind: str, leaders: pd.Series
) -> None:
    """Make each asset in the index of `ratios` so many times as large as its leader."""
    names = ratios.index
    scaled = sizes(network, leader_kind, pd.Index(leaders), names) * ratios.rename_axis("name").to_xarray()
    network.model.add_constraints(sizes(network, kind, names, names) - scaled == 0, name=key)


def sizes(network: pypsa.Network, kind: str, assets: pd.Index, labels: pd.Index) -> linopy.LinearExpression:
    """The capacities of these assets, labelled so that they line up with others."""
    capacities = network.model[f"{kind}-{NOMINAL[kind]}"].sel(name=assets.to_numpy())
    return (1 * capacities).assign_coords(name=labels.to_numpy())


def _is_extendable(network: pypsa.Network, kind: str, asset: str) -> bool:
    if kind not in NOMINAL:
        return False
    return bool(active_assets(network, kind)[f"{NOMINAL[kind]}_extendable"].get(asset, False))


def substituted(matrix: sp.csr_array, x: np.ndarray, constraints: Labels) -> tuple[np.ndarray, sp.csr_array]:
    """Express tied capacities by one of them. Returns those that remain, and all capacities in their terms.

    The case's own ties go first. Each rule's then follow in turn, so a chain through several rules is resolved too.
    """
    is_own = constraints.where(lambda key: key.startswith("tie-") and not key.startswith(RULE_TIE))
    leaders, restore = _substitution(matrix[np.flatnonzero(is_own)][:, x])
    for key in constraints.names:
        if key.startswith(RULE_TIE):
            kept, further = _substitution(
                matrix[np.flatnonzero(constraints.where(key.__eq__))][:, x] @ restore
            )
            leaders, restore = leaders[kept], restore @ further
    return leaders, restore


def _substitution(ties: sp.csr_array) -> tuple[np.ndarray, sp.csr_array]:
    """The same for one set of ties. Those that form a chain within it are left as they are."""
    count = ties.shape[1]
    pairs = ties[np.flatnonzero(np.diff(ties.indptr) == 2)]
    ends, factors = pairs.indices.reshape(-1, 2), pairs.data.reshape(-1, 2)
    alone = (np.bincount(ends.ravel(), minlength=count)[ends] == 1).all(axis=1) & (factors.prod(axis=1) < 0)
    order = np.argsort(np.abs(factors[alone]), axis=1, kind="stable")
    (follower, leader), (own, other) = (np.take_along_axis(a[alone], order, 1).T for a in (ends, factors))
    kept = np.setdiff1d(np.arange(count), follower)
    follows = sp.csr_array((-other / own, (follower, leader)), shape=(count, count))
    return kept, (sp.eye_array(count, format="csr") + follows)[:, kept]
