"""Replay and regret, against plain PyPSA, and the choice of their jobs."""

from dataclasses import replace
from pathlib import Path

import highspy
import pandas as pd
import pytest
from pytest import approx
from results.cases import OPTIONS, SITES, STEP, events, make_case, pypsa_dispatch, solve_into, write_weather

from dunkelflaute import InputError, dispatch
from dunkelflaute._assess.steps import in_weather_years, in_worst_cases
from dunkelflaute._files import write_csv
from dunkelflaute._results import trials
from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp import engine
from dunkelflaute._workflow import trials as jobs
from dunkelflaute._workflow.config_file import Layer
from dunkelflaute._workflow.layout import Layout
from dunkelflaute._workflow.scenarios import load_study


@pytest.fixture
def weather(tmp_path):
    return write_weather(tmp_path / "weather.nc", {1990: 0.3, 1991: 0.1, 1992: 0.2})


def replayed(folder, weather, years, **case):
    make_case(**case).export_to_netcdf(file := weather.with_name("case.nc"))
    return in_weather_years(folder, file, weather, years, OPTIONS)


def test_a_replay_equals_pypsas_dispatch_and_leaves_the_cold_spell_behind(
    folders, scenarios, weather, tmp_path
):
    table = replayed(folders["cold"], weather, [1990, 1991])
    write_csv(table, tmp_path / "cold.csv")
    _, row = trials.read_trials([tmp_path / "cold.csv"]).itertuples()
    case = make_case()
    case.generators_t.p_max_pu[SITES] = 0.1
    assert row.total_cost == approx(pypsa_dispatch(case, scenarios[1].network), rel=1e-6)
    shed = case.generators_t.p.filter(like="shed").sum(axis=1)
    assert row.energy_not_served_mwh == approx(STEP * shed.sum(), rel=1e-4)
    assert row.hours_with_shedding == STEP * (shed > 1).sum() > 0
    assert (row.scenario, row.year, row.weather) == ("cold", "1991", "synthetic")


@pytest.mark.slow
def test_an_interior_point_reports_the_shedding_of_the_simplex_method_and_no_traces(
    folders, tmp_path, monkeypatch
):
    levels = {1990: 1.0, 1991: 0.2, 1992: 0.17, 1993: 0.1}
    weather = write_weather(tmp_path / "weather.nc", levels)
    given = folders["cold"], weather, list(levels)
    exact = replayed(*given)
    monkeypatch.setattr(tuning, "EXACT_REPLAY_COLUMNS", 0)
    monkeypatch.setattr(tuning, "VERTEX_DISPATCH_ROWS", 0)
    found = replayed(*given)
    assert found.energy_not_served_mwh[0] == exact.energy_not_served_mwh[0] == 0
    assert found.energy_not_served_mwh.tolist() == approx(exact.energy_not_served_mwh.tolist(), rel=1e-3)
    assert (found.hours_with_shedding >= exact.hours_with_shedding).all()
    assert (found.total_cost / exact.total_cost).between(1 + 1e-9, 1.0002).all()


def test_an_optimum_of_the_simplex_method_that_misses_a_row_is_solved_again(folders, scenarios, monkeypatch):
    class Inaccurate(engine._SilentHighs):
        def getSolution(self):
            found = highspy.Highs.getSolution(self)
            if self.getOptionValue("presolve")[1] != "off":
                found.col_value = [value * (1 - 1e-3) for value in found.col_value]
            return found

    monkeypatch.setattr(engine, "_SilentHighs", Inaccurate)
    network = dispatch(folders["cold"] / "network.nc", OPTIONS)
    assert network.objective == approx(scenarios[1].summary["total_cost"], rel=1e-5)


@pytest.mark.slow
def test_a_plan_that_may_not_shed_is_reported_as_infeasible(weather, tmp_path):
    folder = solve_into(tmp_path / "strict", make_case(shedding=False), events(0))
    row = replayed(folder, weather, [1991], shedding=False).iloc[0]
    assert row.status == "infeasible"
    assert row[["total_cost", "energy_not_served_mwh", "hours_with_shedding"]].isna().all()


def test_years_are_ranked_by_their_hardest_week(folders, scenarios, weather, tmp_path):
    trials.rank_years(folders["calm"] / "network.nc", weather, tmp_path / "years.csv")
    ranked = pd.read_csv(tmp_path / "years.csv")
    assert ranked.year.tolist() == [1991, 1992, 1990]
    network = scenarios[0].network
    load = network.loads_t.p_set.sum(axis=1).to_numpy()
    week = (
        max(
            max(5 * a + 2 * b, 2 * a + 5 * b, a + 5 * b + c)
            for a, b, c in zip(load, load[1:], [*load[2:], 0], strict=False)
        )
        / 7
    )
    output = 0.1 * network.generators.p_nom_opt[SITES].sum()
    assert ranked.hardest_week_residual_load_mw[0] == approx(week - output)


@pytest.mark.long
def test_regret_equals_pypsas_dispatch_under_the_other_worst_case(folders, scenarios, tmp_path):
    calm, cold = scenarios
    for plan, other in (("calm", "cold"), ("cold", "calm")):
        write_csv(in_worst_cases(folders[plan], [folders[other]], OPTIONS), tmp_path / f"{plan}.csv")
    rows = trials.read_trials([tmp_path / "calm.csv", tmp_path / "cold.csv"])
    twins = {"calm": "calm", "cold": "cold", "twin": "cold"}
    rows = pd.concat([rows, rows[rows.scenario == "cold"].assign(scenario="twin")])
    table = trials.regret_table([calm, cold, replace(cold, name="twin")], twins, rows)
    regret = table.set_index(["scenario", "worst_case_of"]).regret_eur

    struck = make_case()
    for (region, period), cells in cold.worst_case.groupby(["region", "period"]):
        nodes = struck.loads.index[struck.loads.bus.map(struck.buses.weather_region) == region]
        struck.loads_t.p_set.loc[struck.snapshots[period - 1], nodes] *= 1.2
        for carrier in cells.group.replace("wind", "onwind"):
            struck.generators_t.p_max_pu.loc[struck.snapshots[period - 1], nodes + f" {carrier}"] *= 0.1
    loss = pypsa_dispatch(struck, calm.network) - cold.summary["total_cost"]
    premium = pypsa_dispatch(make_case(), cold.network) - calm.summary["total_cost"]
    assert min(abs(loss), premium) > 1e6
    assert regret["calm"].tolist() == approx([0, loss, loss], rel=1e-3)
    assert regret["cold"].tolist() == approx([premium, 0, 0], rel=1e-3)


def layout_of(**config):
    return Layout(load_study([Layer(config, {})]), ".")


def test_regret_skips_the_diagonal_twins_and_other_systems(folders, tmp_path):
    one = {"uncertainty": {"budget": 1}}
    layout = layout_of(
        scenarios={
            "base": {},
            "a": one,
            "twin": one | {"solver": {"gap": 0.02}},
            "longer": {"uncertainty": {"budget": 1, "period_hours": 336}},
            "other": one | {"demand": {"total_twh": 100}},
            "history": {"uncertainty": {"risk": "worst"}},
        }
    )
    solved = {name: folders["calm" if name == "base" else "cold"] for name in layout.scenarios}
    trials.find_twins(solved, jobs.event_shapes(layout), tmp_path / "twins.csv")
    plans = [Path(file).stem for file in jobs.regret_files(layout, tmp_path / "twins.csv")]
    pairs = [
        f"{plan}/{other}"
        for plan in plans
        for other in jobs.other_worst_cases(layout, plan, tmp_path / "twins.csv")
    ]
    assert plans == ["base", "a", "twin", "longer"]
    assert pairs == [
        "base/a",
        "base/longer",
        "a/base",
        "a/longer",
        "twin/base",
        "twin/longer",
        "longer/base",
        "longer/a",
    ]
    assert jobs.has_regret(layout)
    assert not jobs.has_regret(layout_of(scenarios={"base": {}}))
    assert not jobs.has_regret(layout_of(scenarios={"base": {}, "years": {"uncertainty": {"risk": "mean"}}}))
    assert not jobs.has_regret(layout_of(scenarios={"base": {}, "a": one}, report={"regret": False}))


@pytest.mark.parametrize(
    ("replay", "years"),
    [
        ({}, [1, 2, 4]),
        ({"count": 1}, [4]),
        ({"count": 0}, []),
        ({"count": 9}, [1, 2, 3, 4, 5]),
        ({"years": [5, 2, 5]}, [2, 5]),
        ({"years": "all"}, [1, 2, 3, 4, 5]),
    ],
)
def test_every_plan_replays_the_same_years(tmp_path, replay, years):
    (tmp_path / "a").write_text("year\n4\n5\n1\n3\n2\n")
    layout = layout_of(replay=replay, weather={"last_year": 5}, scenarios={"a": {}, "b": {}})
    files = jobs.replay_files(layout, lambda scenario: tmp_path / scenario)
    if "years" in replay:
        assert files == [f"results/tables/replay/{name}/{year}.csv" for name in "ab" for year in years]
    else:
        assert files == [f"results/tables/replay/{name}.csv" for name in "ab" if years]
        assert jobs.spread_years(tmp_path / jobs.ranker(layout, "b"), layout.config.replay.count) == years


def test_a_year_that_the_weather_lacks_is_refused_with_the_config():
    with pytest.raises(InputError, match=r"replay\.years.*no year 1985; its last is 39"):
        layout_of(replay={"years": [1985]}, scenarios={"base": {}})
