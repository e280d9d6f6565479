"""The command: its files, its refusals, and the same answer however it is run."""

import logging
import signal
import subprocess
import sys

import pandas as pd
import pytest
from assess.systems import windy_year, zones

from dunkelflaute import AdequacyOptions, InputError, SolverOptions, assess
from dunkelflaute._cli import main
from dunkelflaute._solver.sequential import row

SETTINGS = AdequacyOptions(draws=7, seed=3, foresight=48)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("years")
    for seed in range(2):
        n = windy_year(seed, days=6, step=6)
        n.stores["e_nom"] = 1500.0
        n.export_to_netcdf(folder / f"{2001 + seed}.nc")
    return sorted(folder.iterdir())


@pytest.fixture(scope="module")
def whole(files):
    return assess(files[0], files, SETTINGS, SolverOptions(threads=1), trace=True)


def test_the_command_writes_the_tables_whatever_its_threads(files, whole, tmp_path, capfd):
    flags = ["--draws", "7", "--seed", "3", "--foresight", "48", "--trace", "--threads", "2"]
    main(["assess", str(files[0]), *map(str, files), "--out", str(tmp_path), *flags])
    assert capfd.readouterr().out.startswith("zone,lole_hours,lole_error,eens_mwh,eens_error,")
    runs, zones_, trace = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("runs", "adequacy", "trace"))
    assert runs.columns[:4].tolist() == ["year", "draw", "total_cost", "energy_not_served_mwh"]
    assert runs.total_cost.tolist() == pytest.approx(whole.runs.total_cost.tolist(), rel=1e-14)
    by_draw = runs.groupby("draw").energy_not_served_mwh.mean()
    assert zones_.iloc[-1][["eens_mwh", "eens_error"]].tolist() == pytest.approx(
        [by_draw.mean(), by_draw.sem()]
    )
    assert trace.columns.tolist() == ["year", "snapshot", "shed_mw", "battery", "tank"]
    assert 6 * trace.shed_mw.sum() == pytest.approx(runs.query("draw == 1").energy_not_served_mwh.sum())
    assert not (tmp_path / "assess-checkpoint").exists()


def test_another_seed_gives_other_outages(files, whole):
    other = assess(files[0], files, SETTINGS.model_copy(update={"seed": 4}))
    assert not other.runs.equals(whole.runs)


@pytest.mark.long
def test_a_killed_run_resumes_and_repeats_nothing(files, whole, tmp_path, monkeypatch):
    killed_in_the_first_year = f"""
import os, signal
from dunkelflaute import *
from dunkelflaute._solver.sequential import row
row._SAVE_EVERY, save = 0, row.Simulation._save
row.Simulation._save = lambda self, **due: (save(self), self.done == 12 and os.kill(os.getpid(), signal.SIGKILL))
assess({str(files[0])!r}, {list(map(str, files))}, {SETTINGS!r}, out={str(tmp_path)!r}, trace=True)
"""
    assert subprocess.run([sys.executable, "-c", killed_in_the_first_year]).returncode == -signal.SIGKILL
    assert not (tmp_path / "adequacy.csv").exists()
    operated, draws = row._operated, []
    monkeypatch.setattr(row, "_operated", lambda *given: draws.extend(given[1][0]) or operated(*given))
    resumed = assess(files[0], files, SETTINGS, out=tmp_path, trace=True)
    assert len(draws) == 2 + 7
    assert (
        resumed.runs.equals(whole.runs)
        and resumed.trace.equals(whole.trace)
        and resumed.days.equals(whole.days)
    )


@pytest.mark.long
def test_a_cluster_gives_the_same_figures_though_a_worker_is_killed(files, whole):
    distributed = pytest.importorskip("distributed", reason="needs the optional distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings, silence_logs=logging.CRITICAL) as cluster:
        started = []

        class KillsTheWorkerOfTheFourthTask(distributed.SchedulerPlugin):
            def transition(self, key, start, finish, *args, **kwargs):
                if finish == "processing" and "on_a_worker" in str(key):
                    started.append(address := cluster.scheduler.tasks[key].processing_on.address)
                    for nanny in cluster.workers.values():
                        if len(started) == 4 and nanny.worker_address == address:
                            nanny.process.process.kill()

        cluster.scheduler.add_plugin(KillsTheWorkerOfTheFourthTask())
        found = assess(files[0], files, SETTINGS, SolverOptions(scheduler=cluster.scheduler_address))
    assert len(set(started)) > 1 and len(started) > 4 and found.runs.equals(whole.runs)


def plain():
    n = zones({"A": [100] * 24})
    n.add("Generator", "gas", bus="A", carrier="gas turbine", p_nom=120, marginal_cost=10)
    return n


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffCarrier;Forced outage rate (%);Repair hours (days);Unit size (GW)\r\nGas Turbine;25;0,5;0,04\r\n;;;\r\n",
        "Outages of 2030\n\ntechnology\tFOR\tMTTR\tunit_size\tsource\ngas turbine\t25 %\t12\t40\tguess\n",
    ],
)
def test_the_table_of_outages_reads_as_people_save_it(text, tmp_path):
    (table := tmp_path / "outages.csv").write_text(text, encoding="utf-8", newline="")
    own = plain()
    own.generators.loc["gas", ["forced_outage_rate", "repair_hours", "unit_size"]] = 0.25, 12, 40
    expected = assess(own).runs
    assert assess(plain(), settings=AdequacyOptions(outages=str(table))).runs.equals(expected)
    assert expected.energy_not_served_mwh.nunique() > 3


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("gas turbine,5,24,40", r"outages.csv.*row 2.*5 is above 1; write a percentage as a fraction"),
        ("gas turbine,-0.1,24,40", "-0.1 is below 0"),
        (
            "gas turbines,0.1,24,40",
            "no generator, link or storage unit of the carrier 'gas turbines'.*gas turbine",
        ),
        ("gas turbine,0.1,0,40", "repair_hours.*must be above 0"),
        ("gas turbine,0.1,24,40\nGas turbine,0.2,24,40", "already in row 2"),
        ("gas turbine,0.1,24,0.0001", "is its unit_size in MW"),
    ],
)
def test_a_bad_table_of_outages_is_refused(rows, message, tmp_path):
    (table := tmp_path / "outages.csv").write_text(
        f"carrier,forced_outage_rate,repair_hours,unit_size\n{rows}\n"
    )
    with pytest.raises(InputError, match=message):
        assess(plain(), settings=AdequacyOptions(outages=str(table)), out=tmp_path / "out")
    assert not [*tmp_path.glob("out/*")]


def test_a_network_that_cannot_be_assessed_is_refused():
    n = plain()
    n.generators.loc["gas", "forced_outage_rate"] = 7.0
    with pytest.raises(
        InputError, match=r"forced_outage_rate of the Generator 'gas' is 7\.0, but must be a share"
    ):
        assess(n)
    with pytest.raises(InputError, match="'smelter', which is marked as voluntary"):
        assess(plain(), settings=AdequacyOptions(voluntary=["smelter"]))
    n = zones({"A": [100, 100], "B": [50, 50]})
    n.add("Link", "cable", bus0="A", bus1="B", p_nom=100)
    n.remove("Generator", "B shedding")
    with pytest.raises(InputError, match="the zone 'B' has no generator that sheds load"):
        assess(n)
    n = plain()
    n.generators["p_nom"] = 30.0
    with pytest.raises(InputError, match="from 2001-01-01 00:00:00 on, no dispatch of the plan meets"):
        assess(n)


def test_a_network_without_shedding_can_be_given_some():
    n = plain()
    n.remove("Generator", "A shedding")
    n.generators["p_nom"] = 90.0
    with pytest.raises(InputError, match="--load-shedding PRICE"):
        assess(n)
    assert assess(n, settings=AdequacyOptions(load_shedding=500)).summary["total_cost"] == 24 * (900 + 5000)


def test_a_solved_network_has_its_optimal_capacities_and_another_those_it_states():
    n = plain()
    n.generators.loc["gas", ["p_nom", "p_nom_extendable", "p_nom_max", "capital_cost"]] = 40, True, 90, 7
    assert assess(n).zones.eens_mwh[0] == pytest.approx(24 * 60)
    n.optimize(include_objective_constant=False, log_to_console=False)
    assert assess(n).summary["total_cost"] == pytest.approx(50 * 7 + 24 * (900 + 10_000))
