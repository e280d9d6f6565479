"""Reducing a grid to a few nodes with PyPSA, within countries and synchronous zones."""

import numpy as np
import pandas as pd
import pypsa
from threadpoolctl import threadpool_limits

from dunkelflaute._errors import InputError
from dunkelflaute._grid.settings import ClusteringSettings

_REPEATS = 20
"""PyPSA weighs a bus by repeating it; the bus of most demand is repeated this often."""
_LINE_COLUMNS = ["bus0", "bus1", "x", "s_nom", "length", "carrier"]
_LINK_COLUMNS = ["bus0", "bus1", "p_nom", "p_min_pu", "p_max_pu", "efficiency", "length", "carrier"]


def share_out(demand: pd.Series, most: pd.Series, nodes: int) -> pd.Series:
    """Whole numbers from 1 to `most` that sum to `nodes`, nearest in squares to `demand`'s shares."""
    target = nodes * demand / demand.sum()
    count = pd.Series(1, index=demand.index)
    for _ in range(nodes - len(count)):
        count.iloc[(target - count).where(count < most, -np.inf).argmax()] += 1
    return count


def busmap(base: pypsa.Network, nodes: int | None) -> pd.Series:
    """The node of each bus, by k-means in each country's part of each zone, named like `DE0`."""
    buses = base.buses
    parts = buses.groupby(["country", "zone"])
    nodes = parts.ngroups if nodes is None else nodes
    places = buses[buses.demand_weight > 0].drop_duplicates(["country", "zone", "x", "y"])
    most = places.groupby(["country", "zone"]).size().reindex(parts.size().index, fill_value=1)
    if nodes < parts.ngroups:
        zones = buses.groupby("country").zone.nunique()
        split = f" (split: {', '.join(zones.index[zones > 1])})" if zones.max() > 1 else ""
        raise InputError(
            f"clustering.nodes: {nodes} is too few for {base.name}. The minimum is {parts.ngroups}: "
            f"one node for each country's part of each synchronous zone{split}"
        )
    if nodes > most.sum():
        raise InputError(
            f"clustering.nodes: {nodes} is too many for {base.name}. The maximum is {most.sum()}"
        )

    label = pd.Series(0, index=buses.index)
    for part, count in share_out(parts.demand_weight.sum(), most, nodes).items():
        if count > 1:
            members = parts.get_group(part)
            weights = np.ceil(members.demand_weight / members.demand_weight.max() * _REPEATS)
            with threadpool_limits(1):  # Sums in another order could move a bus to another node.
                found = base.cluster.spatial.busmap_by_kmeans(
                    weights.astype(int), int(count), members.index, n_init=100, random_state=0
                )
            label[members.index] = found.astype(int)

    keys = [buses.country, buses.zone, label]
    clusters = buses.groupby(keys).y.mean().rename_axis(["country", "zone", "label"]).reset_index()
    zone_demand = parts.demand_weight.sum().reindex(pd.MultiIndex.from_frame(clusters[["country", "zone"]]))
    clusters = clusters.assign(demand=zone_demand.to_numpy())
    clusters = clusters.sort_values(["country", "demand", "zone", "y"], ascending=[True, False, True, False])
    clusters["node"] = clusters.country + clusters.groupby("country").cumcount().astype(str)
    names = clusters.set_index(["country", "zone", "label"]).node
    return names.reindex(pd.MultiIndex.from_arrays(keys)).set_axis(buses.index)


def cluster(base: pypsa.Network, settings: ClusteringSettings) -> tuple[pypsa.Network, pd.Series]:
    """The grid of nodes, and the node of each bus. Parallel lines merge; each link between nodes stays."""
    if settings.nodes is None and base.meta["dunkelflaute"].get("clustered"):
        return base, base.buses.index.to_series()
    nodes = busmap(base, settings.nodes)
    clustered = base.cluster.spatial.cluster_by_busmap(
        nodes.astype(object),
        with_time=False,
        line_length_factor=settings.length_factor,
        bus_strategies={"demand_weight": "sum"},
    )
    grid = pypsa.Network(name=base.name)
    grid.add("Carrier", ["AC", "DC"])
    buses = clustered.buses
    grid.add("Bus", buses.index, **buses[["v_nom", "x", "y", "country", "zone", "demand_weight"]])
    if len(clustered.lines):
        lines = clustered.lines.set_axis(clustered.lines.bus0 + "-" + clustered.lines.bus1)
        grid.add("Line", lines.index, **lines[_LINE_COLUMNS])
    if len(clustered.links):
        grid.add("Link", clustered.links.index, **clustered.links[_LINK_COLUMNS])
    grid.meta = base.meta
    return grid, nodes
