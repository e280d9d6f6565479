"""Which weather regions are neighbours."""

from itertools import combinations

import networkx as nx
import pandas as pd
import pypsa

from dunkelflaute._solver.network.horizon import active_assets
from dunkelflaute._solver.network.notes import by_carrier

_ELECTRIC = ("AC", "DC", "")


def direct_borders(network: pypsa.Network, region_of_bus: pd.Series) -> nx.Graph:
    """The regions that a line, link or transformer joins from `bus0` to `bus1`."""
    borders = nx.empty_graph(int(region_of_bus.max()) + 1)
    for kind in ("Line", "Link", "Transformer"):
        branches = _branches(network, kind)
        ends = zip(branches.bus0.map(region_of_bus), branches.bus1.map(region_of_bus), strict=True)
        borders.add_edges_from((int(a), int(b)) for a, b in ends if a < b or b < a)
    return borders


def all_borders(
    network: pypsa.Network, region_of_bus: pd.Series, struck_buses: pd.Series
) -> tuple[nx.Graph, list[str]]:
    """The regions joined by any ports of one branch, or through electric buses with no region; and notes.

    Other buses with no region join nothing: one atmosphere or fuel market says nothing about who lies near whom.
    """
    carriers = network.buses.carrier.drop(region_of_bus.index)
    is_hub = carriers.isin([*_ELECTRIC, *network.buses.carrier[struck_buses]])
    hubs, regions = set(carriers.index[is_hub]), region_of_bus.to_dict()
    ports = [
        set(buses)
        for kind in ("Line", "Link", "Transformer", "Process")
        for buses in _branches(network, kind).filter(regex=r"^bus\d+$").to_numpy()
    ]
    junctions = nx.empty_graph(len(ports))
    junctions.add_edges_from((branch, hub) for branch, buses in enumerate(ports) for hub in buses & hubs)
    own = [{regions[bus] for bus in buses if bus in regions} for buses in ports]
    borders = nx.empty_graph(int(region_of_bus.max()) + 1)
    for junction in nx.connected_components(junctions):
        borders.add_edges_from(combinations({r for branch in junction - hubs for r in own[branch]}, 2))

    reached: dict[str, set[int]] = {bus: set() for bus in carriers.index[~is_hub]}
    for buses, near in zip(ports, own, strict=True):
        for bus in buses & reached.keys():
            reached[bus] |= near
    shared = carriers[[bus for bus, near in reached.items() if len(near) > 1]]
    note = (
        f"These buses have no region and are not electric, so they make no neighbours: {by_carrier(shared)}."
    )
    return borders, [note] if len(shared) else []


def _branches(network: pypsa.Network, kind: str) -> pd.DataFrame:
    branches = active_assets(network, kind)
    # Those of the carrier "angle limit" stand for equation (25).
    return branches[branches.carrier != "angle limit"] if "carrier" in branches else branches
