"""What release 601d41c wrote must go on working. 601d41c/README.md describes the files."""

import logging
import shutil
from pathlib import Path

import pandas as pd
import pypsa
import pytest
from released.stored import RELEASE as FIRST_RELEASE
from solver.random_checks import forced_reduction
from solver.small_cases import Enumeration
from solver.years.towns import gas_town, pit_years
from solver.years.truth import AllYears

import dunkelflaute
from dunkelflaute import Uncertainty

RELEASE = Path(__file__).parent / "601d41c"
YEARS = sorted(RELEASE.glob("years/*.nc"))
STANDARD, WORST = Uncertainty(risk="worst", max_unserved=0.002), Uncertainty(risk="worst")


@pytest.fixture
def resume(tmp_path, caplog):
    def resumed(checkpoint, case, settings, interior=True):
        copy = shutil.copy(RELEASE / checkpoint, tmp_path)
        with caplog.at_level(logging.INFO, "dunkelflaute"), forced_reduction(interior):
            result = dunkelflaute.solve(case, settings, checkpoint=copy)
        assert "resuming" in caplog.text and result.status == "converged"
        return result

    return resumed


def holds_around(result, optimum):
    bounds = result.iterations.lower_bound.max(), result.summary["lower_bound"]
    return (
        max(bounds) <= optimum * (1 + 1e-6) <= result.summary["total_cost"] * (1 + 2e-6) <= 1.0102 * optimum
    )


@pytest.mark.long
def test_the_result_is_reported_and_replays_to_its_stored_table(tmp_path):
    folder = shutil.copytree(RELEASE / "result", tmp_path / "result")
    dunkelflaute.report(folder, tmp_path / "report.html")
    assert "3 weather years replayed" in (tmp_path / "report.html").read_text()
    stored, table = pd.read_csv(folder / "replay.csv"), dunkelflaute.replay(folder, YEARS)
    assert list(table) == list(stored)
    assert table.total_cost.tolist() == pytest.approx(stored.total_cost.tolist())
    assert dunkelflaute.dispatch(folder / "network.nc").objective == pytest.approx(stored.total_cost[0])


@pytest.mark.long
@pytest.mark.parametrize(("checkpoint", "rounds"), [("years-early.npz", 1), ("years-finished.npz", 3)])
def test_a_checkpoint_for_years_resumes(checkpoint, rounds, resume):
    result = resume(checkpoint, YEARS, STANDARD)
    assert holds_around(result, AllYears({year: pypsa.Network(year) for year in YEARS}, STANDARD).optimum())
    assert (result.iterations.lower_bound == -float("inf")).sum() == rounds


def test_a_checkpoint_for_events_resumes(resume):
    case, settings = FIRST_RELEASE / "case.nc", Uncertainty(budget=1, periods=2, period_hours=24)
    result = resume("events.npz", case, settings)
    assert holds_around(result, Enumeration(pypsa.Network(case), settings).optimum())
    assert len(result.iterations) > 9


def test_a_wrong_lower_bound_is_not_taken_over(resume):
    years = pit_years(1e7)
    assert holds_around(resume("pit.npz", years, WORST, interior=False), AllYears(years, WORST).optimum())


@pytest.mark.long
def test_a_wrong_cost_is_not_taken_over(resume):
    years = {"a": gas_town([20, 20]), "b": gas_town(30), "c": gas_town(300)}
    assert holds_around(resume("gas.npz", years, WORST), 100 * 1_000 + 2_400 * 300)


def test_the_checkpoint_of_other_years_is_not_resumed(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "dunkelflaute"):
        dunkelflaute.solve([gas_town(30)], WORST, checkpoint=shutil.copy(RELEASE / "gas.npz", tmp_path))
    assert "starting afresh" in caplog.text
