"""Plans for weather years against stored optima and PyPSA's own models."""

import logging
import signal
import subprocess
import sys
import time
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pypsa
import pytest
from pypsa.optimization.optimize import OptimizationAccessor
from solver.random_checks import forced_reduction
from solver.small_cases import random_case
from solver.years.truth import AllYears, weather_years

import dunkelflaute
from dunkelflaute import InputError, SolverOptions, Uncertainty
from dunkelflaute._cli import main
from dunkelflaute._solver import tuning
from dunkelflaute._solver.operate.foresight import Foresight

WORST, MEAN = Uncertainty(risk="worst"), Uncertainty(risk="mean")


@pytest.fixture(scope="module")
def years():
    case = random_case(7, regions=2, days=20, step=12)
    shedding = case.generators.index.str.contains("shedding")
    case.generators.loc[shedding, "carrier"] = "load shedding"
    case.generators.loc[shedding, "marginal_cost"] = [90, 90, 200, 200]
    return weather_years(case, 4)


@pytest.fixture(scope="module")
def plan(years):
    return dunkelflaute.solve(years, WORST, SolverOptions(gap=1e-6))


@pytest.mark.long
@pytest.mark.parametrize("row", range(4))
def test_stored_optima(shared, row):
    risk, share, cost = pd.read_csv(shared / "years/expected.csv").iloc[row]
    settings = Uncertainty(risk=risk, max_unserved=None if pd.isna(share) else share)
    result = dunkelflaute.solve(sorted(shared.glob("years/*.nc")), settings, SolverOptions(gap=1e-6))
    for metric in ("total_cost", "lower_bound", "upper_bound"):
        assert result.summary[metric] == pytest.approx(cost, rel=1e-5)
    assert result.years.year.tolist() == [str(year) for year in range(2001, 2007)]


@pytest.mark.parametrize(("risk", "max_unserved"), list(product(["worst", "mean"], [None, 0.002])))
def test_exact_optima(years, risk, max_unserved):
    settings = Uncertainty(risk=risk, max_unserved=max_unserved)
    result, optimum = (
        dunkelflaute.solve(years, settings, SolverOptions(gap=1e-6)),
        AllYears(years, settings).optimum(),
    )
    for metric in ("total_cost", "lower_bound", "upper_bound"):
        assert result.summary[metric] == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize(
    ("risk", "max_unserved", "is_wide"),
    [
        pytest.param(*case, marks=[pytest.mark.slow] * (number in (0, 3, 5, 6)))
        for number, case in enumerate(product(["worst", "mean"], [None, 0.002], [False, True]))
    ],
)
def test_both_bounds_hold_with_reduction(years, risk, max_unserved, is_wide, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_DIRECTIONS", 0 if is_wide else 80)
    settings = Uncertainty(risk=risk, max_unserved=max_unserved)
    with forced_reduction(interior=is_wide):
        result = dunkelflaute.solve(years, settings)
    truth, summary, table = AllYears(years, settings), result.summary, result.years
    costs, combined = truth.costs(result.network), np.mean if risk == "mean" else np.max
    assert summary["lower_bound"] <= truth.optimum() * (1 + 1e-6)
    assert combined(costs) <= summary["upper_bound"] * (1 + 1e-6)
    assert summary["proven_gap"] <= 0.01 and result.iterations.master_steps[0] < 40
    assert table.total_cost.tolist() == pytest.approx(costs, rel=1e-3)
    assert summary["total_cost"] == pytest.approx(combined(table.total_cost)) == result.costs.cost.sum()
    most = table.energy_not_served_percent.max()
    assert 0.1 < most <= 0.2 * (1 + 1e-5) if max_unserved else most > 0.5


def test_a_plan_that_just_misses_the_standard_is_repaired_and_proven_anew(years, monkeypatch, caplog):
    monkeypatch.setattr(tuning, "MOST_DIRECTIONS", 0)
    monkeypatch.setattr(tuning, "RESERVE", 0)
    settings = Uncertainty(risk="worst", max_unserved=0.002)
    with forced_reduction(), caplog.at_level(logging.DEBUG, "dunkelflaute"):
        result = dunkelflaute.solve(years, settings, SolverOptions(gap=0.2))
    truth = AllYears(years, settings)
    assert "repair for" in caplog.text and result.iterations.master_steps.max() < 40
    assert result.years.total_cost.tolist() == pytest.approx(truth.costs(result.network), rel=1e-3)
    assert result.years.energy_not_served_percent.max() <= 0.2 * (1 + 1e-5)
    assert result.summary["lower_bound"] <= truth.optimum() <= result.summary["upper_bound"]


@pytest.mark.long
def test_repairs_that_fail_leave_no_year_unserved(years, monkeypatch):
    """A repair's own pass must not pass for the plan's, or the run would end as converged."""
    monkeypatch.setattr(tuning, "MOST_DIRECTIONS", 0)
    monkeypatch.setattr(tuning, "RESERVE", 0)
    monkeypatch.setattr(tuning, "REPAIR_MARGIN", -0.5)  # so each aims at twice the limit
    settings = Uncertainty(risk="worst", max_unserved=0.002)
    with forced_reduction():
        result = dunkelflaute.solve(years, settings, SolverOptions(gap=0.2))
    costs = AllYears(years, settings).costs(result.network)
    assert result.years.total_cost.tolist() == pytest.approx(costs, rel=1e-3)


def test_the_network_and_the_tables_show_the_dearest_year(years, plan):
    dearest = plan.years.set_index("year").total_cost.idxmax()
    assert plan.summary["dearest_year"] == dearest
    assert np.array_equal(plan.network.generators_t.p_max_pu, years[dearest].generators_t.p_max_pu)
    shed = 12 * plan.network.generators_t.p.filter(like="shedding").sum(axis=None)
    assert plan.years.set_index("year").energy_not_served_mwh[dearest] == pytest.approx(shed)
    assert plan.years.demand_mwh.tolist() == pytest.approx(
        [12 * n.loads_t.p_set.sum(axis=None) for n in years.values()]
    )
    assert plan.summary["total_cost"] == pytest.approx(AllYears(years, WORST).optimum(), rel=1e-6)


@pytest.mark.long
def test_other_limits_demand_and_inflow_need_no_model_of_their_own(years, monkeypatch):
    years, built = {name: years[name].copy() for name in ("2001", "2002", "2003")}, []
    for seed, year in enumerate(years.values()):
        random, steps = np.random.default_rng(seed), year.snapshots
        inflow = pd.Series(random.uniform(0, 5, len(steps)), steps)
        inflow.iloc[: 6 if seed == 2 else 3] = (
            0  # PyPSA has no spill there, so the last needs a model of its own.
        )
        year.add(
            "StorageUnit", "lake", bus="a", p_nom=4, max_hours=50, state_of_charge_initial=9, inflow=inflow
        )
        for kind, attribute, low, high in (
            ("Line", "s_max_pu", 0.1, 1), ("Link", "p_max_pu", 0.2, 1),
            ("Link", "p_min_pu", -0.1, 0), ("Store", "e_min_pu", 0, 0.3),
        ):  # fmt: skip
            names = year.c[kind].static.index
            year.c[kind].dynamic[attribute] = pd.DataFrame(
                random.uniform(low, high, (len(steps), len(names))), steps, names
            )
    truth, create = AllYears(years, MEAN), OptimizationAccessor.create_model
    monkeypatch.setattr(
        OptimizationAccessor, "create_model", lambda *a, **k: built.append(1) or create(*a, **k)
    )
    result = dunkelflaute.solve(years, MEAN, SolverOptions(gap=1e-6))
    assert len(built) == 2 + 1  # The dearest year's is written again, to check the result.
    assert result.summary["total_cost"] == pytest.approx(truth.optimum(), rel=1e-6)
    assert result.years.total_cost.tolist() == pytest.approx(truth.costs(result.network), rel=1e-4)


def calm_town(start, days, lull):
    """100 MW of demand. Gas costs 1,000 EUR/MW and is needed only in the lull."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range(start, periods=days, freq="D"))
    n.snapshot_weightings[:] = 24.0
    n.add("Bus", "a")
    n.add("Load", "a", bus="a", p_set=100.0)
    n.add("Generator", "wind", bus="a", p_nom=100, p_max_pu=pd.Series(1.0, n.snapshots))
    n.generators_t.p_max_pu.loc[lull[0] : lull[1], "wind"] = lull[2]
    n.add("Generator", "gas", bus="a", p_nom_extendable=True, capital_cost=1_000, marginal_cost=10)
    n.add("Generator", "unserved", bus="a", carrier="load", p_nom=1e6, sign=1e-3, marginal_cost=0.015)
    return n


def test_a_leap_year_and_shedding_in_kilowatts_from_the_command_line(tmp_path, capsys):
    """Shedding at 15 EUR/MWh beats gas, so the standard sets the size: 60 MW lack for a week, and 1 % may be shed."""
    calm_town("2003-01-01", 365, ("2003-01-10", "2003-01-11", 0.5)).export_to_netcdf(tmp_path / "2003.nc")
    calm_town("2004-01-01", 366, ("2004-02-25", "2004-03-02", 0.4)).export_to_netcdf(tmp_path / "2004.nc")
    files = [str(tmp_path / f"{year}.nc") for year in (2003, 2004)]
    main(
        [
            "solve",
            *files,
            "--risk",
            "worst",
            "--max-unserved",
            "0.01",
            "--out",
            str(tmp_path / "out"),
            "--quiet",
        ]
    )
    shed = 0.01 * 366 * 24 * 100
    gas = 60 - shed / 168
    table, weeks = (pd.read_csv(tmp_path / f"out/{name}.csv") for name in ("years", "critical_weeks"))
    assert table.total_cost[1] == pytest.approx(gas * (1_000 + 168 * 10) + 15 * shed)
    assert table.energy_not_served_percent.tolist() == pytest.approx([100 * 48 * (50 - gas) / 876_000, 1.0])
    assert weeks.iloc[0][["year", "first_step", "last_step"]].tolist() == [2004, "2004-02-25", "2004-03-02"]
    assert "risk,worst" in capsys.readouterr().out


def test_a_year_that_looks_mild_is_not_left_out(years, plan, monkeypatch):
    dearest, dispatch = plan.summary["dearest_year"], Foresight.dispatch

    def blind(self, year, program, x, engine, clusters=None):
        found = dispatch(self, year, program, x, engine, clusters)
        return replace(found, score=0.0) if year.name == dearest and clusters is not None else found

    monkeypatch.setattr(Foresight, "dispatch", blind)
    monkeypatch.setattr("dunkelflaute._solver.search.years.worst.hardest_week", lambda *_: 0)
    monkeypatch.setattr(tuning, "RIVAL_YEARS", 0)
    with forced_reduction():
        result = dunkelflaute.solve({name: years[name] for name in sorted(years, key=dearest.__eq__)}, WORST)
    assert dearest not in result.iterations.worst[:2].tolist()
    assert result.summary["upper_bound"] == pytest.approx(plan.summary["total_cost"], rel=0.01)
    assert result.summary["upper_bound"] >= plan.summary["total_cost"] * (1 - 1e-6)


@pytest.mark.slow
def test_a_run_that_is_killed_within_a_pass_repeats_no_finished_year(years, tmp_path, monkeypatch):
    files = [tmp_path / f"{name}.nc" for name in years]
    for year, file in zip(years.values(), files, strict=True):
        year.export_to_netcdf(file)
    settings, options, checkpoint = Uncertainty(risk="mean"), SolverOptions(threads=1), tmp_path / "saved.npz"
    killed_after_two_years = f"""
import os, signal
from dunkelflaute import *
from dunkelflaute._solver.pace import Pace
from dunkelflaute._solver.search.years import plan
class Dying(Pace):
    years = 0
    def tick(self):
        Dying.years += 1
        Dying.years == 2 and os.kill(os.getpid(), signal.SIGKILL)
plan.Pace = Dying
solve({list(map(str, files))}, {settings!r}, {options!r}, checkpoint={str(checkpoint)!r})
"""
    assert subprocess.run([sys.executable, "-c", killed_after_two_years]).returncode == -signal.SIGKILL
    whole, dispatch, done = dunkelflaute.solve(files, settings, options), Foresight.dispatch, []
    monkeypatch.setattr(Foresight, "dispatch", lambda *given: done.append(1) or dispatch(*given))
    resumed = dunkelflaute.solve(files, settings, options, checkpoint=checkpoint)
    assert len(done) == 2 and resumed.years.equals(whole.years)


@pytest.mark.long
def test_without_the_pass_there_is_no_upper_bound(years, monkeypatch):
    mild = {f"mild {number}": years["2001"].copy() for number in range(2)}
    for year in mild.values():
        year.loads_t.p_set *= 0.5
    result = dunkelflaute.solve(years | mild, WORST, SolverOptions(proof_time_limit=0))
    assert result.summary["upper_bound"] == np.inf
    assert result.years.total_cost.iloc[-2:].isna().all()
    assert "of the 6 years were dispatched" in result.summary["notes"]


@pytest.mark.slow
def test_a_cluster_gives_the_same_plan_though_a_worker_is_killed(years, plan, caplog):
    distributed = pytest.importorskip("distributed", reason="needs the optional distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings, silence_logs=logging.CRITICAL) as cluster:
        killed = []

        class KillsABusyWorker(distributed.SchedulerPlugin):
            def transition(self, key, start, finish, *args, **kwargs):
                if finish == "processing" and str(key).lstrip("_").startswith("on_a_worker") and not killed:
                    address = cluster.scheduler.tasks[key].processing_on.address
                    (nanny,) = (
                        nanny for nanny in cluster.workers.values() if nanny.worker_address == address
                    )
                    killed.append(time.monotonic())
                    nanny.process.process.kill()

        cluster.scheduler.add_plugin(KillsABusyWorker())
        result = dunkelflaute.solve(
            years, WORST, SolverOptions(gap=1e-6, scheduler=cluster.scheduler_address)
        )
    assert killed
    assert result.years.total_cost.tolist() == pytest.approx(plan.years.total_cost.tolist(), rel=1e-9)


DIFFERENCES = {
    "the capital_cost of its Generator 'b solar' is 1.0, not": lambda n: n.generators.update(
        pd.DataFrame({"capital_cost": {"b solar": 1.0}})
    ),
    "the bus1 of its Link 'turbine' is a, not b": lambda n: n.links.update(
        pd.DataFrame({"bus1": {"turbine": "a"}})
    ),
    "it lacks the Generator 'gas'": lambda n: n.remove("Generator", "gas"),
    "it has the Load 'more' as well": lambda n: n.add("Load", "more", bus="a", p_set=1),
}


@pytest.mark.long
@pytest.mark.parametrize("difference", DIFFERENCES)
def test_years_that_differ_in_more_than_their_series(years, difference):
    other = years["2002"].copy()
    other.name = "odd"
    DIFFERENCES[difference](other)
    with pytest.raises(InputError, match=f"^network 'odd' differs from .* time series: {difference}"):
        dunkelflaute.solve([years["2001"], other], WORST)


def test_settings_that_do_not_go_together(years):
    with pytest.raises(InputError, match="need a risk"):
        dunkelflaute.solve(list(years.values()))
    with pytest.raises(InputError, match=r"max_unserved limits the generators .* but it has none"):
        dunkelflaute.solve([random_case(7)], Uncertainty(risk="worst", max_unserved=0.1))
    with pytest.raises(ValueError, match="leave budget"):
        Uncertainty(risk="worst", budget=1)
    with pytest.raises(ValueError, match="needs a risk"):
        Uncertainty(max_unserved=0.1)
