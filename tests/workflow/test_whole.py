"""Every rule from the grid to the report, at a tiny size, with a kill on the way."""

import os
import signal

import pandas as pd
import pytest
from results.pages import Page
from workflow.runs import Project

from dunkelflaute._figures.words import figures

CONFIG = """
run: {scenarios: [base, aro1, history]}
scenarios: {history: {uncertainty: {risk: worst}, time: {start_month: 7}}}
regions: {groups: countries}
replay: {count: 1}
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("whole") / "study")
    with project.start("-j2", "results/history/summary.csv", config=CONFIG) as killed:
        next(line for line in killed.stdout if "[solve history] round  1" in line)
        os.killpg(killed.pid, signal.SIGKILL)
    project.output = project.run("-j2", config=CONFIG)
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
            assert b"Weather: synthetic" in (results / f"figures/{name}.{suffix}").read_bytes()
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
    assert project.would_run(*targets, config=CONFIG) == [*["replay"] * (2 * 4 + 3 + 1), "replay_all"]
