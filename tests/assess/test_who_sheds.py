"""The rule for who sheds, and when, in cases that can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from assess.systems import windy_year, zones

from dunkelflaute import AdequacyOptions, SolverOptions, assess


def lost(n, column="eens_mwh", **settings):
    return assess(n, settings=AdequacyOptions(**settings)).zones.set_index("zone")[column].to_dict()


def star(own=(0, 0, 0), cables=(1e3, 1e3, 1e3)):
    """For two hours a hub has 300 MW to spare for zones that need 100, 200 and 300."""
    n = zones({"hub": [50, 50], "A": [100, 100], "B": [200, 200], "C": [300, 300]})
    n.add(
        "Generator", ["hub", "A", "B", "C"], bus=["hub", "A", "B", "C"], p_nom=[350, *own], marginal_cost=10
    )
    n.add("Link", ["to A", "to B", "to C"], bus0="hub", bus1=["A", "B", "C"], p_nom=list(cables), p_min_pu=-1)
    return n


@pytest.mark.parametrize(
    ("changes", "megawatts"),
    [
        ({}, (50, 100, 150)),
        ({"own": (95, 0, 0)}, (5, 80, 120)),  # A's own deficit is less than its share.
        ({"cables": (1e3, 1e3, 90)}, (30, 60, 210)),  # C lies behind a full cable.
        ({"own": (160, 0, 0)}, (0, 56, 84)),
    ],
)
@pytest.mark.parametrize("foresight", [168, "all"])
def test_a_shortage_is_shared_in_proportion_up_to_each_zones_deficit(changes, megawatts, foresight):
    expected = dict(zip("ABC", 2 * np.array(megawatts), strict=True)) | {"hub": 0, "all": 2 * sum(megawatts)}
    assert lost(star(**changes), foresight=foresight) == pytest.approx(expected, abs=1e-4)


def test_no_zone_sheds_cheaply_in_order_to_export_but_the_cost_is_the_least():
    n = star()
    n.add("Generator", "hub tier", bus="hub", carrier="load shedding", p_nom=20, marginal_cost=100)
    found = assess(n)
    assert found.zones.eens_mwh.tolist() == pytest.approx([100, 200, 300, 0, 600])
    assert found.summary["total_cost"] == pytest.approx(2 * (350 * 10 + 20 * 100 + 280 * 1000))


def test_a_voluntary_tier_is_reported_apart():
    n = zones({"A": [100, 110, 130]})
    n.add("Generator", "plant", bus="A", p_nom=100)
    n.add("Generator", "smelter", bus="A", carrier="load shedding", p_nom=15, marginal_cost=300)
    columns = ["lole_hours", "eens_mwh", "voluntary_hours", "voluntary_mwh"]
    for voluntary, expected in (([], [2, 40, 0, 0]), (["smel*"], [1, 15, 2, 25])):
        found = assess(n, settings=AdequacyOptions(voluntary=voluntary)).zones
        assert found[columns].iloc[0].tolist() == pytest.approx(expected)


def test_sharing_a_shortage_calls_no_voluntary_tier_behind_a_full_cable():
    n = star(cables=(40, 40, 40))
    n.add("Generator", "smelter", bus="hub", carrier="load shedding", p_nom=20, marginal_cost=100)
    assert set(lost(n, "voluntary_mwh", voluntary=["smelter"]).values()) == {0}


def test_an_hour_is_lost_above_a_thousandth_of_a_percent_and_counts_with_its_weight():
    n = zones({"A": [1000.009, 1000.011, 900]}, step=4)
    n.add("Generator", "plant", bus="A", p_nom=1000)
    found = assess(n)
    assert found.zones.lole_hours[0] == 4
    assert "Steps last up to 4 hours" in " ".join(found.summary["notes"])


@pytest.mark.parametrize("foresight", [168, "all"])
def test_a_store_covers_the_first_hours_of_a_shortage(foresight):
    n = zones({"A": [0, 0, 150, 150, 150, 150]})
    n.add("Generator", "plant", bus="A", p_nom=100, marginal_cost=10)
    n.add("StorageUnit", "battery", bus="A", p_nom=100, max_hours=1.2)
    trace = assess(n, settings=AdequacyOptions(foresight=foresight), trace=True).trace
    assert trace.shed_mw.tolist() == pytest.approx([0, 0, 0, 0, 30, 50])
    assert trace.battery[1:].tolist() == pytest.approx([120, 70, 20, 0, 0], abs=1e-6)


def test_equal_zones_with_equal_stores_lose_alike():
    n = zones({zone: [0, 0, 150, 150, 150, 150] for zone in "AB"})
    n.add("Generator", ["A", "B"], bus=["A", "B"], p_nom=100, marginal_cost=10)
    n.add("StorageUnit", ["A", "B"], bus=["A", "B"], p_nom=100, max_hours=1.2)
    n.add("Link", "cable", bus0="A", bus1="B", p_nom=500, p_min_pu=-1)
    assert lost(n, "lole_hours") == {"A": 2, "B": 2, "all": 2}


def test_zones_come_from_a_table_and_so_does_their_standard(tmp_path):
    (table := tmp_path / "zones.csv").write_text("Bus;Zone\nhub;north\nA;north\nB;=south\nC;=south\n")
    (standard := tmp_path / "standard.csv").write_text("zone,lole_hours\nNorth,0\n=south,1.5\n")
    found = assess(star(), settings=AdequacyOptions(zones=str(table), max_lole=str(standard)), out=tmp_path)
    written = pd.read_csv(tmp_path / "adequacy.csv", keep_default_na=False)
    assert written[["zone", "lole_hours", "verdict"]].values.tolist() == [
        ["'=south", 2, "fail"],
        ["north", 0, "pass"],
        ["all", 2, ""],
    ]
    assert found.summary["verdict"] == "fail"


@pytest.mark.parametrize("change", ["order", "solver"])
@pytest.mark.long
def test_hours_lost_depend_neither_on_the_order_of_assets_nor_on_the_solver(change):
    years = [windy_year(seed, days=6, step=6) for seed in range(2)]
    for n in years:
        n.stores["e_nom"] = 1500.0
    settings, others, options = AdequacyOptions(draws=3), [n.copy() for n in years], SolverOptions()
    if change == "solver":
        pytest.importorskip("gurobipy", reason="needs the optional gurobipy")
        options = SolverOptions(name="gurobi")
    for component in (c for n in others for c in n.components) if change == "order" else ():
        component.static = component.static[::-1]
    one, other = assess(years[0], years, settings), assess(others[0], others, settings, options)
    assert one.zones.lole_hours.tolist() == other.zones.lole_hours.tolist() and one.zones.lole_hours.min() > 0
    assert one.zones.eens_mwh.tolist() == pytest.approx(other.zones.eens_mwh.tolist(), rel=1e-6)
