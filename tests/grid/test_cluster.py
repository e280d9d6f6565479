import itertools

import numpy as np
import pandas as pd
import pytest

from dunkelflaute._errors import InputError
from dunkelflaute._grid.base import standard_lines
from dunkelflaute._grid.builtin import builtin_grid
from dunkelflaute._grid.cluster import busmap, cluster, share_out
from dunkelflaute._grid.settings import ClusteringSettings, RegionSettings


@pytest.mark.parametrize("seed", range(20))
def test_nodes_are_shared_out_as_enumeration_would(seed):
    random = np.random.default_rng(seed)
    demand, most = pd.Series(random.random(4) ** 3), pd.Series(random.integers(1, 6, 4))
    nodes = random.integers(4, most.sum() + 1)
    target = (nodes * demand / demand.sum()).to_numpy()
    options = [c for c in itertools.product(*(range(1, m + 1) for m in most)) if sum(c) == nodes]
    assert tuple(share_out(demand, most, nodes)) == min(options, key=lambda c: ((c - target) ** 2).sum())


@pytest.mark.parametrize("seed", range(4))
def test_clustering_keeps_borders_zones_and_every_megawatt_between_nodes(data, seed):
    random = np.random.default_rng(seed)
    countries = list(random.choice(RegionSettings().countries, 1 + 3 * seed, replace=False))
    base = builtin_grid(countries, data)
    count = int(random.integers(base.buses.groupby(["country", "zone"]).ngroups, len(base.buses) + 1))
    grid, nodes = cluster(base, ClusteringSettings(nodes=count))

    assert len(grid.buses) == count
    assert (base.buses.groupby(nodes)[["country", "zone"]].nunique() == 1).all(axis=None)
    assert grid.buses.demand_weight.sum() == pytest.approx(base.buses.demand_weight.sum())
    expected = {}
    for line in base.lines.itertuples():
        if nodes[line.bus0] != nodes[line.bus1]:
            name = "-".join(sorted([nodes[line.bus0], nodes[line.bus1]]))
            expected[name] = expected.get(name, 0) + line.s_nom
    assert grid.lines.s_nom.to_dict() == pytest.approx(expected)
    between = base.links[base.links.bus0.map(nodes) != base.links.bus1.map(nodes)]
    assert grid.links.p_nom.to_dict() == between.p_nom.to_dict()
    assert (grid.links.p_min_pu == -1).all()


def test_a_corridor_has_the_reactance_of_its_circuits_over_its_new_length(europe):
    line = cluster(europe, ClusteringSettings())[0].lines.loc["ES0-PT0"]
    assert line.s_nom == pytest.approx(7 * 3**0.5 * 380 * 2.58)
    assert line.x == pytest.approx(0.246 * line.length / 7)
    assert line.length == pytest.approx(1.25 * 520, rel=0.05)


def test_a_lower_voltage_carries_less_at_the_same_angle():
    line = standard_lines(pd.Series([220]), pd.Series([2]), pd.Series([100.0])).iloc[0]
    assert line.s_nom == pytest.approx(2 * 3**0.5 * 220 * 1.29)
    assert line.x / 380**2 == pytest.approx(0.301 * 100 / 2 / 220**2)


@pytest.mark.parametrize(("countries", "nodes"), [(["BE"], ["BE0"]), (["NL", "NO"], ["NL0", "NO0"])])
def test_no_line_needs_to_be_left_between_the_nodes(data, countries, nodes):
    grid, _ = cluster(builtin_grid(countries, data), ClusteringSettings(nodes=len(nodes)))
    assert grid.buses.index.tolist() == nodes
    assert grid.lines.empty and grid.links.empty == (len(nodes) == 1)


def test_the_minimum_is_named(europe):
    assert sorted(set(busmap(europe, None)) - {f"{c}0" for c in RegionSettings().countries}) == [
        "DK1",
        "ES1",
        "GB1",
        "IT1",
    ]
    with pytest.raises(InputError, match=r"27 is too few.*minimum is 28.*DK, ES, GB, IT"):
        busmap(europe, 27)
    with pytest.raises(InputError, match="maximum is 91"):
        busmap(europe, 92)
