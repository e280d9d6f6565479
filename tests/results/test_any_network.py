"""The report on networks that the workflow did not build, against hand calculation."""

import shutil
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx
from results.cases import OPTIONS, make_case
from results.pages import REPLAY, Page

import dunkelflaute
from dunkelflaute import InputError, solve
from dunkelflaute._cli import main
from dunkelflaute._figures import style
from dunkelflaute._figures.atlas import Atlas
from dunkelflaute._figures.plate import origin
from dunkelflaute._results import labels, regional
from dunkelflaute._results.alike import difference
from dunkelflaute._results.scenario import read_scenarios
from dunkelflaute._results.sectors import other_sectors
from dunkelflaute._results.summary import summary_table
from dunkelflaute._solver.network.lows import lows_of

SUN = r"=<script>$\frac$"


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Two steps of 10 hours. The plant gives 100 MW and 75 of heat, and the pump turns 5 MW into the other 15."""
    n = pypsa.Network()
    n.set_snapshots(range(2))
    n.snapshot_weightings.loc[:, :] = 10.0
    n.periods = [2030]
    n.investment_period_weightings["objective"] = 2.0
    n.add("Carrier", [SUN, "CHP"], color=["sunny", "#123456"], nice_name=["", "<i>Town</i> $plant$"])
    n.add("Bus", ["el", "heat", "gas", "air"], carrier=["electricity", "heat", "gas", "co2"])
    n.add("Load", "el", bus="el", p_set=pd.Series([150.0, 200.0], n.snapshots))
    n.add("Load", ["heat", "closed"], bus=["heat", "el"], p_set=[90, 999], active=[True, False])
    n.add("Generator", "gas", bus="gas", p_nom=1e3, marginal_cost=10)
    n.add("Generator", "sun", bus="el", carrier=SUN, p_nom=50)
    n.add("Generator", "shed", bus="el", carrier="load", sign=1e-3, p_nom=1e6, marginal_cost=1)
    ends = {"bus0": "gas", "bus1": "heat", "bus2": "el", "bus3": "air"}
    n.add("Link", "CHP", carrier="CHP", p_nom=250, efficiency=0.3, efficiency2=0.4, efficiency3=0.2, **ends)
    n.add("Process", "pump", bus0="el", bus1="heat", rate0=-0.5, rate1=1.5, p_nom=40)
    n.add("Store", "air", bus="air", carrier="co2", e_nom=1e6)
    solve(n, options=OPTIONS).write(folder := tmp_path_factory.mktemp("any") / "town $1$")
    return folder


def test_a_town_with_heat_by_hand(town):
    (scenario,) = read_scenarios({"town": town})
    (row,) = summary_table([scenario]).itertuples()
    assert row.total_cost == approx(2 * (250 * 20 * 10 + 600 * 1000))
    assert (row.demand_mwh, row.energy_not_served_mwh) == approx((3500 + 1800, 50 + 550))
    assert row.cost_eur_per_mwh == approx(1.3e6 / (2 * 5300))
    assert regional.energy(scenario).set_index("item").energy_mwh.to_dict() == approx(
        {"demand": -3500, "CHP": 2000, SUN: 1000, "load shedding": 600, "electricity to heat": -100}
    )
    assert regional.capacities(scenario).set_index("technology").capacity_mw.to_dict() == approx(
        {"CHP": 100, SUN: 50, "electricity to heat": 20}
    )
    assert regional.storage(scenario).empty
    sectors = other_sectors(scenario).set_index("sector")
    assert sectors.supply.to_dict() == approx({"co2": 1000, "gas": 5000, "heat": 1800})
    assert sectors.demand.tolist() == approx([0, 0, 1800]) and sectors.unit.tolist() == ["t", "MWh", "MWh"]
    assert (sectors.main_source.heat, sectors.main_source_percent.heat) == ("CHP", approx(100 * 75 / 90))
    looks = style.technologies(["CHP", SUN], [scenario])
    assert looks["CHP"] == ("<i>Town</i> $plant$", "#123456") and looks[SUN].colour.startswith("#")


def test_the_command_draws_it_without_maps_and_its_names_stay_text(town, tmp_path):
    main(["report", str(town), "--out", str(tmp_path / "new/report.html")])
    page = Page(tmp_path / "new/report.html")
    assert 'The plan "town $1$" costs 1.30 million EUR for 40 hours (123 EUR/MWh)' in page.text
    assert "The weather comes from the input networks." in page.text
    assert "from the case" not in page.text and "baseline" not in page.text
    assert "11.3\xa0% of demand is not served" in page.text and "Every cost is multiplied by 2" in page.text
    assert "<i>Town</i> $plant$ (83.3\xa0%)" in page.text
    assert not {"script", "i"} & {tag for tag, _ in page.tags}
    assert {"overview", "generation", "crisis-town $1$"} <= page.figures
    assert not {"grid", "regions", "who_pays", "profiles", "replay"} & page.figures
    assert f"'{SUN}" in set(page.table("capacities").technology)
    assert any(b"#123456" in picture for picture in page.pictures)
    for picture in page.pictures:
        assert not [part for part in ElementTree.fromstring(picture).iter() if part.tag.endswith("script")]


def test_a_released_result_balances_and_has_no_map():
    (old,) = read_scenarios({"old": Path(__file__).parents[1] / "released/da145e4/result"})
    assert old.balance.T.groupby("region").sum().abs().max(axis=None) < 1e-3
    assert regional.payments(old).cost_after_trade_eur.sum() == approx(2897577.41)
    assert Atlas.of(old, None) is None


def test_buses_take_their_neighbours_region_and_carriers_never_pass_for_something_else():
    n = pypsa.Network()
    n.add("Bus", ["a", "b", "tank", "gas"], carrier=["AC", "AC", "H2", "gas"])
    n.buses["weather_region"] = [1.0, 2.0, np.nan, np.nan]
    n.add(
        "Link",
        ["fill", "a", "b"],
        bus0=["a", "gas", "gas"],
        bus1=["tank", "a", "b"],
        carrier=["AC", "x", "X"],
    )
    n.add("Generator", "flexible", bus="a", carrier="demand")
    labels.label_regions(n)
    labels.label_technologies(n)
    assert n.buses.weather_region.tolist() == ["1", "2", "1", labels.NO_REGION]
    assert labels.region_of_assets(n)["Link"].to_dict() == {"fill": "1", "a": "1", "b": "2"}
    assert [*n.links.carrier, *n.generators.carrier] == ["electricity to H2", "x", "X (2)", "demand (2)"]


@pytest.mark.long
def test_folders_are_compared_only_if_they_store_the_same_system(scenarios):
    calm, cold = (
        replace(s, settings={key: value for key, value in s.settings.items() if key != "config"})
        for s in scenarios
    )
    assert summary_table([cold, calm]).baseline.tolist() == ["calm", "calm"]
    other = replace(calm, network=calm.network.copy())
    other.network.loads_t.p_set.loc[other.network.snapshots[5], "FR0"] += 1
    assert difference(cold, other) == "the series p_set of its Load 'FR0' differs"
    other.network.snapshot_weightings["objective"] *= 2
    assert "weightings differ" in difference(cold, other)
    other.network.generators.loc["DE0 solar", "capital_cost"] = 1.0
    assert "capital_cost of its Generator 'DE0 solar'" in difference(cold, other)
    assert summary_table([cold, other]).baseline.tolist() == ["", "calm"]
    calm, cold = (
        replace(s, settings=s.settings | {"inputs": {"load.csv": {"sha256": s.name}}}) for s in scenarios
    )
    assert difference(cold, calm) == "it was made from another load.csv"


def test_the_solvers_proxy_reaches_the_notes_and_labels_every_figure(scenarios):
    case = make_case()
    case.add("Generator", "roof", bus="DE0", carrier="solar-rooftop", p_max_pu=0.1)
    period = np.zeros(len(case.snapshots), int)
    (note,) = lows_of(case, pd.Index(["roof"]), case.buses.weather_region, period, "case")[1]
    rows = {"notes": f"A <i>note</i>. {note}", "proxy": "weather in events"}
    plan = replace(scenarios[1], summary=scenarios[1].summary | rows)
    assert plan.provenance.notes == ["A <i>note</i>.", note]
    assert "data on weather in events" in origin([plan]) and "Proxies" not in origin(scenarios)


@pytest.mark.parametrize(
    ("file", "text", "cause"),
    [
        ("summary.csv", None, "no summary.csv"),
        ("summary.csv", "scenario,total_cost\n", "summary.csv: it lacks the column 'metric'"),
        ("settings.json", "{", "settings.json: cannot be read"),
        ("iterations.csv", None, "iterations.csv: no such file"),
        ("network.nc", "text", "network.nc: not a PyPSA network"),
        ("replay.csv", "", "replay.csv: cannot be read"),
        ("replay.csv", REPLAY + "a,1,dispatched,much,0,0,0,w,1", "replay.csv, line 2: total_cost is 'much'"),
        ("replay.csv", REPLAY + "a,1,dispatched,1,,0,0,w,1", "replay.csv, line 2: a number is missing"),
        ("replay.csv", REPLAY + "a,1,infeasible,,,,,w,1\n" * 2, "replay.csv, line 3: its year"),
        ("replay.csv", REPLAY + "a,1,dispatched,1,0,0,0,w,2", "not of format 1"),
    ],
)
def test_a_damaged_folder_is_refused_by_file_and_cause(town, tmp_path, file, text, cause):
    folder = shutil.copytree(town, tmp_path / "plan")
    (folder / file).unlink() if text is None else (folder / file).write_text(text)
    with pytest.raises(InputError, match=cause):
        dunkelflaute.report(folder, tmp_path / "report.html")
    assert not (tmp_path / "report.html").exists()


def test_wrong_arguments_are_refused(town, tmp_path):
    for folders, target, cause in (
        ([], "r.html", "at least one folder"),
        ([tmp_path / "typo"], "r.html", "typo: no such folder"),
        ([town, town], "r.html", "give each plan once"),
        ([town], town / "summary.csv", "ends in .html"),
        ([town], town / "summary.csv/r.html", "cannot write into"),
    ):
        with pytest.raises(InputError, match=cause):
            dunkelflaute.report(folders, tmp_path / target)
