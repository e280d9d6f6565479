"""What a store holds back for a shortage."""

import numpy as np
import pandas as pd
import pytest
from assess.systems import windy_year, zones

from dunkelflaute import AdequacyOptions, InputError, Uncertainty, assess, secure
from dunkelflaute._networks import read_network
from dunkelflaute._solver import tuning

DAYS, STEP = 12, 6


def island(lull_days=0, **store):
    """Wind has 50 MW to spare. In the lull that ends the year, gas leaves 20 of the 100 MW unserved."""
    n = zones({"A": np.full(DAYS * 24 // STEP, 100)}, STEP)
    wind = np.repeat(np.arange(DAYS) < DAYS - lull_days, 24 // STEP) * 1.0
    n.add("Generator", "wind", bus="A", p_nom=150, p_max_pu=pd.Series(wind, n.snapshots))
    n.add(
        "Generator",
        "gas",
        bus="A",
        p_nom=80,
        marginal_cost=pd.Series(np.linspace(60, 50, len(wind)), n.snapshots),
    )
    n.add("Bus", "tank", carrier="H2")
    n.add("Store", "tank", bus="tank", e_cyclic=True, **store)
    n.add("Link", ["in", "out"], bus0=["A", "tank"], bus1=["tank", "A"], p_nom=200, efficiency=[1, 0.5])
    return n


def in_a_hard_year(plan, foresight=48):
    mild, hard = (island(days, e_nom=plan.stores.e_nom["tank"]) for days in (0, 5))
    return assess(
        plan, {"hard": hard}, AdequacyOptions(foresight=foresight), train={"mild": mild}, trace=True
    )


@pytest.mark.parametrize("foresight, window_rows", [(24, 2000), (48, 2000), (72, 0)])
def test_a_reserve_is_drawn_only_to_avoid_shedding(foresight, window_rows, monkeypatch):
    """Five days of 20 MW take 4,800 MWh of hydrogen. An operator who has seen no lull burns that to save gas."""
    monkeypatch.setattr(tuning, "WINDOW_ROWS", window_rows)
    spent, held = (in_a_hard_year(island(e_nom=5000, reserve_mwh=own), foresight) for own in (0, 5000))
    assert spent.zones.lole_hours[0] >= 48 and held.zones.lole_hours[0] == 0
    ends_of_days = held.trace.tank.to_numpy()[3::4]
    assert ends_of_days[-6:] == pytest.approx(5000 - 960 * np.arange(6))
    assert any("holds 5,000 MWh in 1 store in reserve" in note for note in held.summary["notes"])


def test_what_lies_above_a_reserve_is_used_as_a_smaller_store_would_be():
    years = {str(seed): windy_year(seed) for seed in range(3)}
    for n in years.values():
        n.generators.loc["gas", "p_nom"], n.links.loc["cable", "p_nom"] = 300, 300
    settings = AdequacyOptions(foresight=48, outages="none")
    small = assess(years["0"], years, settings, trace=True)
    for n in years.values():
        n.stores["e_nom"] += 500
    plan = years["0"].copy()
    plan.stores["reserve_mwh"] = 500.0
    large = assess(plan, years, settings, trace=True)
    assert large.summary["total_cost"] == pytest.approx(small.summary["total_cost"], rel=1e-6)
    assert large.trace.tank.to_numpy()[7::8] == pytest.approx(
        small.trace.tank.to_numpy()[7::8] + 500, abs=0.1
    )


def test_a_reserve_beyond_the_volume_is_cut_with_a_note():
    found = in_a_hard_year(island(e_nom=2400, reserve_mwh=5000))
    assert found.zones.eens_mwh[0] == pytest.approx(5 * 24 * 20 - 2400 / 2)
    assert any("'tank' is 5000, but it can keep only 2400 MWh" in note for note in found.summary["notes"])


@pytest.mark.parametrize("value", [-1.0, np.inf, "much"])
def test_a_bad_reserve_is_refused_by_name(value):
    with pytest.raises(InputError, match=f"the reserve_mwh of the Store 'tank' is {value}, but must be"):
        assess(island(e_nom=100, reserve_mwh=value))


def test_a_plan_keeps_a_reserve_for_a_lull_that_no_other_year_teaches(tmp_path):
    """Three years may lose 36 hours in all, so 84 of the lull's 120 need hydrogen: 3,360 MWh."""
    tank = {"e_nom_extendable": True, "capital_cost": 400}
    years = {name: island(days, **tank) for name, days in (("a", 0), ("b", 5), ("c", 0))}
    settings = AdequacyOptions(max_lole=12, foresight=24)
    secure(years, Uncertainty(risk="mean", storage="shared"), settings, out=tmp_path)
    plan = read_network(tmp_path / "network.nc")
    assert 3360 - 1 <= plan.stores.e_nom_opt["tank"] <= 3360 / 0.9
    assert plan.stores.reserve_mwh["tank"] == pytest.approx(plan.stores.e_nom_opt["tank"])
    assert assess(tmp_path, years, settings).summary["verdict"] == "pass"
    plan.stores["reserve_mwh"] = 0.0
    assert assess(plan, years, settings).summary["verdict"] == "fail"


def test_a_store_that_cannot_grow_sets_its_volume_aside():
    years = {name: island(days, e_nom=6000) for name, days in (("a", 0), ("b", 5), ("c", 0))}
    for n in years.values():
        n.generators.loc["wind", ["p_nom_extendable", "p_nom_min", "capital_cost"]] = True, 150, 1e4
    plan = secure(
        years, Uncertainty(risk="mean", storage="shared"), AdequacyOptions(max_lole=2, foresight=24)
    )
    assert plan.rounds.lole_hours[0] > 2 and plan.result.summary["added_cost"] == 0
    assert plan.result.network.stores.reserve_mwh["tank"] > 0 and plan.adequacy.zones.lole_hours[0] <= 2


def test_a_plan_adds_what_it_takes_to_fill_its_reserve():
    """Each year's lull takes 4,800 MWh, which 28.6 MW can store in the seven days before it."""
    years = {name: island(5, e_nom_extendable=True, capital_cost=400) for name in "abc"}
    for n in years.values():
        n.links.loc["in", ["p_nom", "p_nom_extendable", "capital_cost"]] = 0, True, 60_000
    plan = secure(
        years, Uncertainty(risk="mean", storage="shared"), AdequacyOptions(max_lole=0, foresight=24)
    )
    assert plan.result.network.stores.e_nom_opt["tank"] == pytest.approx(4800, rel=0.11)
    assert plan.result.network.links.p_nom_opt["in"] == pytest.approx(4800 / (7 * 24), rel=0.11)


@pytest.mark.parametrize("seed", range(6))
def test_a_store_held_in_full_loses_what_a_greedy_rule_does(seed, monkeypatch):
    """One store sheds least if it takes every surplus and covers every deficit as they come."""
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(tuning, "WINDOW_ROWS", rng.choice([0, 2000]))
    power, hours, into, out_of = rng.uniform([20, 6, 0.7, 0.7], [60, 40, 1, 1])
    years, surpluses = {}, rng.normal(5, 40, (2, 40)).clip(-90, 90)
    for name, surplus in zip(("before", "counted"), surpluses, strict=True):
        years[name] = n = zones({"A": 100 - surplus}, STEP)
        n.add("Generator", "gas", bus="A", p_nom=100, marginal_cost=rng.uniform(10, 80))
        n.add("StorageUnit", "battery", bus="A", p_nom=power, max_hours=hours, efficiency_store=into,
              efficiency_dispatch=out_of, cyclic_state_of_charge=True, reserve_mwh=power * hours)  # fmt: skip
    level, unserved = 0.0, []
    for surplus in surpluses.ravel():
        given = min(max(-surplus, 0), power, level * out_of / STEP)
        level = min(level + STEP * (into * np.clip(surplus, 0, power) - given / out_of), power * hours)
        unserved.append(STEP * (max(-surplus, 0) - given))
    settings = AdequacyOptions(foresight=rng.choice([24, 72]))
    found = assess(years["counted"], [years["counted"]], settings, train=[years["before"]])
    assert found.zones.eens_mwh[0] == pytest.approx(sum(unserved[40:]), abs=0.01)


@pytest.mark.long
def test_a_morning_that_the_forecast_hides_gets_a_reserve(monkeypatch):
    """Tomorrow's mean from 6 to 12 has sun enough, so the battery lacks 80 MWh. More gas would not help."""
    monkeypatch.setattr(tuning, "WINDOW_ROWS", 0)
    n = zones({"A": np.full(5 * 24, 100)})
    n.add("Generator", "solar", bus="A", p_nom=400, p_max_pu=1.0 * n.snapshots.hour.isin(range(8, 16)))
    n.add("Generator", "gas", bus="A", p_nom_extendable=True, p_nom_min=60, capital_cost=2000,
          marginal_cost=pd.Series(np.linspace(55, 50, 5 * 24), n.snapshots))  # fmt: skip
    n.add("StorageUnit", "battery", bus="A", p_nom_extendable=True, p_nom_min=200, capital_cost=1600, max_hours=4,
          cyclic_state_of_charge=True)  # fmt: skip
    plan = secure({"a": n, "b": n}, Uncertainty(risk="mean"), AdequacyOptions(max_lole=1, foresight=48))
    built = plan.result.network
    assert plan.rounds.lole_hours[0] > 1 >= plan.adequacy.zones.lole_hours[0]
    assert built.generators.p_nom_opt["gas"] < 80 and 40 < built.storage_units.reserve_mwh["battery"] < 100
