"""What an earlier release wrote must go on working. da145e4/README.md describes the files."""

import ast
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pandas as pd
import pypsa
import pytest
from released.stored import RELEASE, last_round, resumed
from solver.random_checks import forced_reduction
from solver.small_cases import Enumeration

import dunkelflaute
from dunkelflaute import InputError, SolverOptions, Uncertainty
from dunkelflaute._results.scenario import read_scenarios
from dunkelflaute._workflow import template
from dunkelflaute._workflow.config_file import read_config_file
from dunkelflaute._workflow.scenarios import load_study

ROOT = Path(__file__).resolve().parents[2]
SETTINGS = Uncertainty(budget=1, periods=2, period_hours=24)
GAP = SolverOptions().gap
NOISE = 1e-6


def summary_of(folder):
    return pd.read_csv(folder / "summary.csv", index_col="metric").value


@pytest.fixture(scope="module")
def stored_cost():
    return float(summary_of(RELEASE / "result")["total_cost"])


@pytest.fixture(scope="module")
def optimum():
    return Enumeration(pypsa.Network(RELEASE / "case.nc"), SETTINGS).optimum()


@pytest.fixture
def study(tmp_path):
    with tarfile.open(RELEASE / "study.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "study"


def run(folder, *arguments):
    """Python's exit code and output, with the package of this checkout."""
    env = os.environ | {"PYTHONPATH": str(ROOT / "src"), "DUNKELFLAUTE_MIRROR": ""}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=env, capture_output=True, text=True, timeout=1200
    )
    return done.returncode, done.stdout + done.stderr


def update(study):
    code, output = run(study, "-c", "from dunkelflaute._cli import main; main()", "init", "--update", ".")
    assert code == 0, output


@pytest.mark.long
def test_the_case_solves_to_the_stored_cost(stored_cost):
    result = dunkelflaute.solve(RELEASE / "case.nc", SETTINGS)
    assert result.status == "converged"
    assert result.summary["total_cost"] == pytest.approx(stored_cost, rel=GAP)


def test_the_result_dispatches_to_its_cost(stored_cost):
    network = dunkelflaute.dispatch(RELEASE / "result/network.nc")
    assert network.objective == pytest.approx(stored_cost, rel=10 * NOISE)


def test_the_report_reads_the_result(stored_cost):
    (scenario,) = read_scenarios({"released": RELEASE / "result"})
    assert scenario.summary["total_cost"] == pytest.approx(stored_cost)
    assert scenario.uncertainty.budget == SETTINGS.budget
    assert scenario.regions == ["a", "b", "c"]
    assert scenario.period.tolist() == [1, 1, 2, 2] + [0] * 20
    assert (
        scenario.worst_case.region.tolist() == pd.read_csv(RELEASE / "result/worst_case.csv").region.tolist()
    )


def test_the_config_is_valid():
    study = load_study([read_config_file(RELEASE / "config.yaml")])
    budgets = {name: model.uncertainty.budget for name, model in study.scenarios.items()}
    assert budgets == {"base": 0} | {f"aro{budget}": budget for budget in range(1, 7)}


@pytest.mark.long
@pytest.mark.parametrize("checkpoint", ["early.npz", "finished.npz"])
def test_a_checkpoint_resumes(checkpoint, optimum, tmp_path, caplog):
    stored = last_round(checkpoint)
    with forced_reduction(interior=True):
        summary = resumed("case.nc", SETTINGS, checkpoint, tmp_path, caplog)
    assert summary["iterations"] >= stored["iteration"]
    assert summary["lower_bound"] <= optimum * (1 + NOISE)
    # The new proof may dispatch a realisation that ties with the worst, to an interior point's tolerance.
    assert summary["total_cost"] <= stored["total_cost"] * (1 + 1e-4)
    assert summary["gap"] <= GAP


def test_the_study_runs_as_it_is_or_asks_for_an_update(study):
    code, output = run(study, "-m", "snakemake", "--dry-run", "results/aro1/summary.csv")
    try:
        template.check_up_to_date(study)
    except InputError:
        assert code != 0 and "dunkelflaute init --update" in output and "Traceback" not in output, output
        return
    assert code == 0, output
    imports = {
        ast.unparse(node)
        for script in study.glob("scripts/*.py")
        for node in ast.walk(ast.parse(script.read_text(encoding="utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
    }
    assert any("dunkelflaute" in line for line in imports)
    code, output = run(study, "-c", "\n".join(sorted(imports)))
    assert code == 0, output


@pytest.mark.long
def test_the_updated_study_plans_a_run_with_its_old_config(study):
    update(study)
    assert (study / "config/config.yaml").read_bytes() == (RELEASE / "config.yaml").read_bytes()
    code, output = run(study, "-m", "snakemake", "--dry-run")
    assert code == 0 and "results/aro6/summary.csv" in output, output


@pytest.mark.slow
def test_the_updated_study_solves_a_scenario(study):
    update(study)
    shutil.copy(ROOT / "tests/workflow/tiny.yaml", study)
    code, output = run(
        study, "-m", "snakemake", "-j1", "results/aro1/summary.csv", "--configfile", "tiny.yaml"
    )
    assert code == 0, output
    assert summary_of(study / "results/aro1")["status"] == "converged"
