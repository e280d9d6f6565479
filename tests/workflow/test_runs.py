"""The workflow from end to end on a tiny Europe, in a folder with a space and an accent in its name."""

import hashlib
import json
import os
import shutil
import signal
from contextlib import contextmanager

import pytest
from workflow.runs import Project

from dunkelflaute._workflow.start import release_stale_locks

ARO1 = "results/aro1/summary.csv"
AFTER_CASE = ["build_case", "record_inputs", "solve"]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    built = Project(tmp_path_factory.mktemp("runs") / "mon étude")
    built.output = built.run("-j2", "results/base/summary.csv", ARO1)
    return built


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
    assert [path.parent.name for path in project.folder.glob("resources/*/case.nc")] == ["common"]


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


@pytest.mark.parametrize("other", ["a run on this host", "another host"])
def test_locks_that_may_be_in_use_are_left_alone(tmp_path, other):
    if other == "another host":
        (tmp_path / "hosts").mkdir()
        (tmp_path / "hosts/login-2").touch()
    else:
        release_stale_locks(tmp_path)
    (tmp_path / "locks").mkdir()
    (tmp_path / "locks/0.output.lock").touch()
    release_stale_locks(tmp_path)
    assert (tmp_path / "locks/0.output.lock").exists()
