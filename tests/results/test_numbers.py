"""The numbers behind the figures, against identities, PyPSA's statistics and hand calculation."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx
from results.cases import ODD, STEP, events, make_case, solve_into

from dunkelflaute import InputError
from dunkelflaute._results import crisis, ports, regional
from dunkelflaute._results.scenario import read_scenarios
from dunkelflaute._results.summary import describe, summary_table


def check_identities(scenario):
    total = scenario.summary["total_cost"]
    assert regional.costs(scenario).cost_eur.sum() == approx(total, rel=1e-6)
    assert scenario.balance.T.groupby("region").sum().abs().max(axis=None) < 0.1
    paid = regional.payments(scenario)
    assert paid.own_cost_eur.sum() == approx(total, rel=1e-6)
    assert paid.cost_after_trade_eur.sum() == approx(total, rel=1e-6)
    losses = 0.1 * STEP * ports.series(scenario.network, "Link", "p0").lossy.sum()
    assert paid.exports_mwh.sum() > 1e6
    assert paid.imports_mwh.sum() == approx(paid.exports_mwh.sum() - losses)
    net = regional.energy(scenario).query("item == 'net imports'").energy_mwh
    assert net.tolist() == approx((paid.imports_mwh - paid.exports_mwh).tolist())


def test_costs_sum_to_the_total_energy_balances_and_imports_equal_exports_less_losses(scenario):
    check_identities(scenario)


@pytest.mark.long
def test_they_do_so_for_random_weather_and_demand(tmp_path):
    folder = solve_into(tmp_path, make_case(seed=1), events(0))
    check_identities(read_scenarios({"random": folder})[0])


def test_generation_is_that_of_pypsas_statistics(scenario):
    ours = regional.energy(scenario).groupby("item").energy_mwh.sum()
    theirs = scenario.network.statistics.supply(bus_carrier="AC", round=3).droplevel(0)
    for carrier in ("solar", "onwind", "nuclear", "H2 turbine"):
        assert ours[carrier] == approx(theirs.get(carrier, 0), abs=1)
    assert ours["battery"] == approx(theirs.get("battery discharger", 0), abs=1)


def test_two_regions_halve_the_line_that_joins_them(scenario):
    added = scenario.network.lines.s_nom_opt - 1e3
    assert added.min() > 100
    by_hand = {
        "1": added["DE0-DE1"] + added["DE1-FR0"] / 2,
        "2": (added["DE1-FR0"] + added["FR0-BE0"]) / 2,
        ODD: added["FR0-BE0"] / 2,
    }
    assert regional.transmission(scenario).groupby("region").added_mw.sum().to_dict() == approx(by_hand)
    costs = regional.costs(scenario).query("technology == 'transmission'").set_index("region").cost_eur
    assert (costs / 2e3).to_dict() == approx(by_hand)


def test_turbines_count_by_their_electricity_and_tanks_by_their_hydrogen(scenario):
    network = scenario.network
    intake = network.links.p_nom_opt[["DE0 H2 turbine", "DE1 H2 turbine"]].sum()
    tanks = network.stores.e_nom_opt[["DE0 H2", "DE1 H2"]].sum()
    (row,) = regional.hydrogen(scenario).itertuples()
    assert (row.region, row.turbine_mw, row.duration_hours) == (
        "1",
        approx(intake / 2),
        approx(tanks / intake),
    )
    power = regional.capacities(scenario).groupby("technology").capacity_mw.sum()
    assert power["H2 turbine"] == approx(intake / 2)
    assert power["battery"] == network.links.p_nom_opt["BE0 battery charger"]
    assert "load shedding" not in power
    stored = regional.storage(scenario).set_index("technology")
    assert stored.capacity_mwh["PHS"] == 1e5
    demand = STEP * network.loads_t.p_set[["DE0", "DE1"]].sum(axis=None)
    assert stored.percent_of_demand["H2"] == approx(100 * tanks / demand)


def test_who_pays_by_hand(tmp_path):
    """100 MW flow from a price of 10 to a price of 50, for 240 hours."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2050-01-01", periods=2, freq="120h"))
    n.snapshot_weightings.loc[:, :] = 120.0
    n.add("Bus", ["a", "b"], carrier="AC", weather_region=["1", "2"], country=["FR", "DE"])
    n.add("Generator", ["a", "b"], bus=["a", "b"], carrier="nuclear", p_nom=1e3, marginal_cost=[10, 50])
    n.add("Load", ["a", "b"], bus=["a", "b"], p_set=[200, 300])
    n.add("Line", "ab", bus0="b", bus1="a", x=1, s_nom=100)
    (scenario,) = read_scenarios({"two": solve_into(tmp_path, n, events(0))})
    hourly = regional.payments(scenario).set_index("region") / 240
    assert hourly.own_cost_eur.tolist() == approx([3000, 10_000])
    assert hourly.exports_earned_eur.tolist() == approx([1000, 0])
    assert hourly.imports_paid_eur.tolist() == approx([0, 5000])
    assert hourly.congestion_rent_eur.tolist() == approx([2000, 2000])
    assert hourly.cost_after_trade_eur.tolist() == approx([0, 13_000], abs=1e-3)
    assert crisis.event_trade(scenario).mean_net_imports_mw.tolist() == approx([-100, 100] * 2)
    week = crisis.crisis_week(scenario).groupby("region").price_eur_per_mwh.mean()
    assert week.to_dict() == approx({"1": 10, "2": 50, crisis.WHOLE_SYSTEM: (200 * 10 + 300 * 50) / 500})


def test_the_crisis_is_a_struck_period_and_its_rows_balance(scenarios):
    cold = scenarios[1]
    period, week = crisis.crisis_period(cold), crisis.crisis_week(cold)
    struck = cold.worst_case.query("period == @period")
    start = week[week.day == 0].set_index("region")
    assert set(start.time) == {cold.network.snapshots[period - 1]}
    assert set(start.index[start.struck]) == {crisis.WHOLE_SYSTEM, *struck.region}
    assert week.filter(regex="_mw$").sum(axis=1).abs().max() < 0.1
    level = cold.network.stores_t.e[["DE0 H2", "DE1 H2"]].iloc[period - 1].sum()
    assert start.h2_level_mwh["1"] == approx(level)


def test_profiles_are_those_of_the_case_even_where_the_worst_case_replaced_them(scenario):
    table = crisis.profiles(scenario).query("region == '1' and technology == 'onwind'")
    reference = make_case().generators_t.p_max_pu[["DE0 onwind", "DE1 onwind"]].mean(axis=1)
    assert table.reference.to_numpy() == approx(reference.to_numpy())
    assert table.lower_bound.to_numpy() == approx(0.1 * reference.to_numpy())
    assert table.first_day[table.in_event_window].tolist() == ["01-01", "01-06"]


def test_a_window_may_cross_new_year(scenarios):
    settings = scenarios[1].settings | {
        "uncertainty": {"window_start": "12-27", "periods": 1, "period_hours": 240}
    }
    moved = replace(scenarios[1], settings=settings, worst_case=scenarios[1].worst_case.assign(period=1))
    week = crisis.crisis_week(moved).query("region == '1'")
    assert week.time.dt.strftime("%m-%d").tolist() == ["12-22", "12-27", "01-01", "01-06"]
    assert week.day.tolist() == [-5, 0, 5, 10]


def test_the_summary_compares_only_plans_of_one_system(scenarios):
    calm, cold = scenarios
    other = replace(cold, name="other", settings=cold.settings | {"config": {"demand": "higher"}})
    table = summary_table([other, cold, calm]).set_index("scenario")
    increase = 100 * (cold.summary["total_cost"] / calm.summary["total_cost"] - 1)
    assert table.cost_increase_percent.tolist() == approx([np.nan, increase, 0], nan_ok=True)
    assert table.demand_mwh["calm"] == approx(STEP * make_case().loads_t.p_set.sum(axis=None))
    assert table.demand_mwh["cold"] > table.demand_mwh["calm"]
    assert table.cost_eur_per_mwh["calm"] == approx(table.total_cost["calm"] / table.demand_mwh["calm"])


def test_a_worst_case_in_words():
    rows = [("solar", "3", 1, 1), ("wind", "3", 1, 1), ("wind", "2", 4, 0.5), ("wind", "6", 4, 1)]
    assert describe(pd.DataFrame(rows, columns=["group", "region", "period", "depth"])) == (
        "period 1: low solar and wind in region 3; period 4: low wind in regions 2 (depth 0.5) and 6"
    )


def test_regions_of_one_name_with_other_countries_are_told_apart(folders, tmp_path):
    shutil.copytree(folders["calm"], tmp_path / "other")
    network = pypsa.Network(tmp_path / "other/network.nc").copy()
    network.buses["weather_region"] = network.buses.weather_region.replace(ODD, "2")
    network.export_to_netcdf(tmp_path / "new.nc")
    (tmp_path / "new.nc").replace(tmp_path / "other/network.nc")
    both = read_scenarios({"calm": folders["calm"], "other": tmp_path / "other"})
    assert [s.regions for s in both] == [["1", "2", ODD], ["1", "2 (other)"]]


def test_a_folder_mixed_from_two_results_or_of_another_format_is_refused(folders, tmp_path):
    mixed = shutil.copytree(folders["calm"], tmp_path / "mixed")
    shutil.copy(folders["cold"] / "network.nc", mixed)
    with pytest.raises(InputError, match="not of one result"):
        read_scenarios({"mixed": mixed})
    summary = mixed / "summary.csv"
    summary.write_text(summary.read_text().replace("result_format,1", "result_format,99"))
    with pytest.raises(InputError, match="not a result of format 1"):
        read_scenarios({"mixed": mixed})
