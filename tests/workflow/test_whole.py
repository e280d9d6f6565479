"""Every rule from the grid to the report, with a kill on the way, in a folder with a space and an accent in its name.

A job spends most of its time on imports, however small the case. So all tests share one run.
"""

import hashlib
import json
import os
import shutil
import signal
from contextlib import contextmanager

import pandas as pd
import pypsa
import pytest
from results.pages import Page
from workflow.runs import Project

from dunkelflaute._figures.words import figures

pytestmark = pytest.mark.long

ARO1 = "results/aro1/summary.csv"
ASSESSED = "adequacy: {draws: 1, foresight: 24}"
AFTER_CASE = ["build_case", "record_inputs", "solve"]
CONFIG = """
run: {scenarios: [base, aro1, history]}
scenarios: {history: {uncertainty: {risk: worst}, time: {start_month: 7}}}
regions: {groups: countries}
replay: {count: 1}
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("whole") / "mon étude", CONFIG)
    with project.start("-j2", "results/history/summary.csv") as killed:
        next(line for line in killed.stdout if "[solve history] round  1" in line)
        os.killpg(killed.pid, signal.SIGKILL)
    project.output = project.run("-j2")
    return project


def test_a_solve_resumes_after_a_kill(project):
    assert "[solve history] resuming from results/history/checkpoint.npz" in project.output
    assert project.summary("history")["status"] == "converged"


def test_a_replay_meets_the_year_that_the_plan_was_made_for(project):
    planned = pd.read_csv(project.folder / "results/history/years.csv", index_col="year").total_cost
    (row,) = pd.read_csv(project.folder / "results/tables/replay/history.csv").itertuples()
    assert planned.index.tolist() == ["1-02", "2-03", "3-04"]
    assert row.total_cost == pytest.approx(planned[row.year], rel=1e-3)


def test_the_default_target_builds_everything_and_says_synthetic_everywhere(project):
    results = project.folder / "results"
    summary = pd.read_csv(results / "summary.csv", index_col="scenario")
    assert summary.total_cost["aro1"] == pytest.approx(float(project.summary("aro1")["total_cost"]))
    names = pd.read_csv(results / "figures/captions.csv").name
    assert {
        "grid",
        "worst_cases",
        "rounds",
        "hydrogen",
        "who_pays",
        "crisis-aro1",
        "replay",
        "regret",
    } <= set(names)
    for name in names:
        for suffix in ("png", "svg"):
            assert b"The weather is synthetic" in (results / f"figures/{name}.{suffix}").read_bytes()
    for table in results.glob("**/*.csv"):
        assert "synthetic" in table.read_text(encoding="utf-8") or pd.read_csv(table).empty, table
    costs = pd.read_csv(results / "figures/costs_by_region.csv")
    assert set(costs.region) == {"BE", "DE", "NL"}
    assert costs.groupby("scenario").cost_eur.sum().to_dict() == pytest.approx(summary.total_cost.to_dict())
    page = Page(results / "report.html")
    assert f"{figures(summary.cost_increase_percent['aro1'])}\xa0% more" in page.text
    assert sum(tag == "img" for tag, _ in page.tags) == len(names)


def test_nothing_runs_again_and_single_dispatches_are_targets(project):
    targets = "replay_all", "all", "results/tables/regret/base/aro1.csv"
    assert project.would_run(*targets) == [*["replay"] * (2 * 4 + 3 + 1), "replay_all"]


@contextmanager
def edited(path, addition):
    before, stat = path.read_bytes(), path.stat()
    path.write_bytes(before + addition)
    try:
        yield
    finally:
        path.write_bytes(before)
        os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))


def test_scenarios_are_solved_from_one_case_and_say_that_it_is_synthetic(project):
    base, aro1 = project.summary("base"), project.summary("aro1")
    assert float(aro1["lower_bound"]) > float(base["total_cost"]) > 0
    assert float(aro1["gap"]) <= 0.01
    assert aro1["weather"] == "synthetic"
    for scenario in ("base", "aro1"):
        record = json.loads((project.folder / f"results/{scenario}/settings.json").read_text())
        assert "resources/common/case.nc" in record["inputs"]


def test_progress_reaches_the_terminal_and_the_log(project):
    last = (project.folder / "logs/aro1/solve.log").read_text().splitlines()[-1].split("dunkelflaute: ")[1]
    assert f"[solve aro1] {last}" in project.output
    assert (project.folder / "logs/aro1/solve.benchmark.tsv").is_file()


def test_a_result_records_its_merged_config_and_the_checksums_of_its_inputs(project):
    record = json.loads((project.folder / "results/aro1/settings.json").read_text())
    assert {"dunkelflaute", "pypsa", "highspy"} <= set(record["versions"])
    assert record["config"]["uncertainty"]["budget"] == 1
    assert record["config"]["regions"]["countries"] == ["BE", "DE", "NL"]
    assert {"resources/common/case.nc", "data/costs.csv"} <= set(record["inputs"])
    for name, entry in record["inputs"].items():
        assert entry["sha256"] == hashlib.sha256((project.folder / name).read_bytes()).hexdigest()


@pytest.mark.parametrize(
    ("config", "rules"),
    [
        ("{solver: {threads: 2}, sources: {download: false}, scenarios: {x: {clustering: {nodes: 4}}}}", []),
        ("solver: {gap: 0.02}", ["solve"]),
        ("demand: {total_twh: 500}", ["build_demand", *AFTER_CASE]),
        ("scenarios: {aro1: {uncertainty: {period_hours: 72}}}", ["build_profiles", *AFTER_CASE]),
    ],
)
def test_a_setting_reruns_exactly_the_rules_that_depend_on_it(project, config, rules):
    assert project.would_run(ARO1, config=config) == sorted(rules)


@pytest.mark.parametrize(
    ("file", "rules"),
    [
        ("src/dunkelflaute/_solver/model/problem.py", ["solve"]),
        ("src/dunkelflaute/_weather/generator.py", ["build_weather", "build_profiles", *AFTER_CASE]),
        ("data/costs.csv", AFTER_CASE),
    ],
)
def test_code_and_tables_rerun_exactly_the_rules_that_use_them(project, file, rules):
    with edited(project.folder / file, b"\n# edited\n"):
        assert project.would_run(ARO1) == sorted(rules)


def test_a_mistake_in_any_scenario_stops_the_run_with_one_line(project):
    output = project.run("-j1", ARO1, config="scenarios:\n  aro2: {solver: {gapp: 1}}", succeeds=False)
    assert output.splitlines()[1:] == [
        "Error: more.yaml, line 2: scenarios.aro2.solver.gapp: unknown key; did you mean 'gap'?"
    ]


def test_a_public_file_that_cannot_be_had_stops_the_run_before_other_work(project):
    config = "{run: {name: real}, weather: {source: plan4res, last_year: 1981}, sources: {download: false}}"
    output = project.run("-j1", "results/real/aro1/summary.csv", config=config, succeeds=False)
    assert f"Put it at:  {project.folder}/cache/sources/openENTRANCE/plan4res/" in output
    assert "Traceback" not in output
    assert not list(project.folder.glob("resources/real/**/*.nc"))


def test_snakemakes_own_report_is_built(project):
    project.run(ARO1, "--report", "provenance.html")
    assert "summary.csv" in (project.folder / "provenance.html").read_text()


@pytest.mark.slow
def test_a_second_clean_run_gives_the_same_summary_even_after_a_kill(project):
    first = project.summary("aro1")
    for folder in ("resources", "results", ".snakemake"):
        shutil.rmtree(project.folder / folder)
    with project.start("-j2", ARO1) as killed:
        next(line for line in killed.stdout if "rule cluster_grid:" in line)
        os.killpg(killed.pid, signal.SIGKILL)
    assert list(project.folder.glob(".snakemake/locks/*"))
    project.run("-j2", ARO1)
    timings = [metric for metric in first.index if "seconds" in metric]
    assert project.summary("aro1").drop(timings).to_dict() == first.drop(timings).to_dict()


def test_a_plan_is_assessed_in_hourly_years(project):
    project.run("-j1", "results/history/adequacy.csv", config=ASSESSED)
    zones = pd.read_csv(project.folder / "results/history/adequacy.csv")
    assert zones.zone.tolist() == ["BE", "DE", "NL", "all"] and set(zones.weather) == {"synthetic"}
    assert (zones.lole_hours > 3).all() and (zones.lole_hours % 8 != 0).any()
    hourly, daily = (
        pypsa.Network(min(project.folder.glob(f"resources/*/{name}/*.nc")))
        for name in ("hourly_years", "years")
    )
    for table, attribute in (("loads_t", "p_set"), ("generators_t", "p_max_pu")):
        fine, coarse = (getattr(n, table)[attribute] for n in (hourly, daily))
        pd.testing.assert_frame_equal(fine.resample("D").mean(), coarse, check_like=True, check_freq=False)
    assert hourly.loads_t.p_set[:24].nunique().min() > 12


def test_a_scenario_with_a_standard_is_enlarged_and_keeps_its_verdict(project):
    config = """
run: {scenarios: [history, secure]}
scenarios:
  secure:
    uncertainty: {risk: worst, storage: shared}
    time: {start_month: 7}
    adequacy: {max_lole: %d, outages: none, foresight: 24}
"""
    project.run("-j2", "results/secure/adequacy.csv", config=config % 100)
    folder, summary = project.folder / "results/secure", project.summary("secure")
    zones = pd.read_csv(folder / "adequacy.csv")[:-1]
    assert summary["verdict"] == "pass" and set(zones.verdict) == {"pass"} and zones.lole_hours.max() <= 100
    assert (folder / "adequacy.csv").read_bytes() == (folder / "verdict/adequacy.csv").read_bytes()
    first = project.summary("secure/first_plan")
    added = sum(float(summary[key]) - float(first[key]) for key in ("capital_cost", "fixed_om_cost"))
    assert added > 0 and added == pytest.approx(float(summary["added_cost"]), rel=1e-4)
    assert project.would_run("results/secure/adequacy.csv", config=config % 50) == ["assess", "secure"]
