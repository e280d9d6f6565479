"""Time limits, checkpoints and endings that are not optimal."""

import logging
import os
import signal
import subprocess
import sys

import highspy
import numpy as np
import pytest
import scipy.sparse as sp
from solver.small_cases import Enumeration, random_case

import dunkelflaute
from dunkelflaute import InputError, SolverError, SolverOptions, Uncertainty
from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp import engine as lp
from dunkelflaute._solver.lp.linear import LinearProblem
from dunkelflaute._solver.search import loop

SETTINGS = Uncertainty(budget=2, periods=2, period_hours=24)
OPTIONS = SolverOptions(gap=1e-6)


@pytest.fixture(scope="module")
def case():
    return random_case(1)


@pytest.fixture(scope="module")
def uninterrupted(case):
    result = dunkelflaute.solve(case, SETTINGS, OPTIONS)
    assert result.summary["iterations"] > 1
    return result


@pytest.mark.long
def test_time_limit_returns_the_best_plan_with_true_bounds(case, uninterrupted, monkeypatch):
    one_round = loop._round

    def then_time_is_up(search, progress):
        one_round(search, progress)
        search._engine.deadline = 0

    monkeypatch.setattr(loop, "_round", then_time_is_up)
    result = dunkelflaute.solve(case, SETTINGS, OPTIONS)
    assert result.status == "time_limit"
    assert result.summary["lower_bound"] < uninterrupted.summary["total_cost"] < result.summary["total_cost"]
    assert Enumeration(case, SETTINGS).worst_cost(result.network) <= result.summary["upper_bound"]


@pytest.mark.slow
def test_the_lower_bound_rises_before_a_time_limit(monkeypatch):
    case, settings = random_case(12, days=12, step=12), Uncertainty(budget=1, periods=2, period_hours=24)
    monkeypatch.setattr(tuning, "FULL_RESOLUTION_COLUMNS", 0)
    options, rounds = SolverOptions(time_limit=1e6, proof_time_limit=0), []
    for rounds_left in (0, 1e12):
        monkeypatch.setattr(tuning, "LAST_ROUNDS", rounds_left)
        rounds.append(dunkelflaute.solve(case, settings, options).iterations)
    unhurried, hurried = rounds
    assert hurried.lower_bound[1] > 1.01 * unhurried.lower_bound[1]
    assert hurried.total_cost[:4].tolist() == unhurried.total_cost[:4].tolist()
    assert hurried.lower_bound.max() <= Enumeration(case, settings).optimum() * (1 + 2e-6)


def test_time_limit_before_any_plan(case):
    with pytest.raises(SolverError, match="before a feasible plan"):
        dunkelflaute.solve(case, SETTINGS, SolverOptions(time_limit=1e-6))


@pytest.mark.long
def test_resumes_after_a_kill(case, uninterrupted, tmp_path, caplog):
    case.export_to_netcdf(tmp_path / "case.nc")
    killed_in_round_two = f"""
import os, signal
from dunkelflaute import *
from dunkelflaute._solver.search import loop
one_round, die = loop._round, lambda: os.kill(os.getpid(), signal.SIGKILL)
loop._round = lambda search, progress: die() if progress.rounds else one_round(search, progress)
solve("case.nc", {SETTINGS!r}, {OPTIONS!r}, checkpoint="checkpoint.npz")
"""
    assert (
        subprocess.run([sys.executable, "-c", killed_in_round_two], cwd=tmp_path).returncode
        == -signal.SIGKILL
    )
    with caplog.at_level(logging.INFO, "dunkelflaute"):
        resumed = dunkelflaute.solve(
            tmp_path / "case.nc", SETTINGS, OPTIONS, checkpoint=tmp_path / "checkpoint.npz"
        )
    assert "after round 1" in caplog.text and "round  1 " not in caplog.text
    assert resumed.summary["total_cost"] == pytest.approx(uninterrupted.summary["total_cost"], rel=1e-6)
    assert resumed.summary["iterations"] == uninterrupted.summary["iterations"]


@pytest.mark.long
def test_a_checkpoint_serves_only_its_own_case_and_settings(case, tmp_path, caplog):
    path, dearer = tmp_path / "checkpoint.npz", case.copy()
    dearer.generators.loc["gas", "marginal_cost"] += 1
    one = SETTINGS.model_copy(update={"budget": 1.0})
    runs = [
        (case, one, {}),
        (case, one, {"threads": 1}),
        (dearer, one, {}),
        (dearer, SETTINGS, {}),
        (dearer, SETTINGS, {"gap": 0.3}),
    ]
    resumed = []
    for network, settings, options in runs:
        caplog.clear()
        with caplog.at_level(logging.INFO, "dunkelflaute"):
            dunkelflaute.solve(network, settings, SolverOptions(**{"gap": 0.5} | options), checkpoint=path)
        resumed.append("resuming" in caplog.text)
    assert resumed == [False, True, False, False, False]


def test_a_damaged_checkpoint_is_named(case, tmp_path):
    (tmp_path / "checkpoint.npz").write_bytes(b"PK\x03\x04 cut off")
    with pytest.raises(InputError, match=r"checkpoint\.npz: not a readable checkpoint"):
        dunkelflaute.solve(case, checkpoint=tmp_path / "checkpoint.npz")


def test_an_ending_that_is_not_optimal_is_no_result(case, monkeypatch):
    load = lp._load
    monkeypatch.setattr(
        lp, "_load", lambda problem, **options: load(problem, simplex_iteration_limit=3, **options)
    )
    ending = highspy.Highs().modelStatusToString(highspy.HighsModelStatus.kIterationLimit)
    with pytest.raises(SolverError, match=ending):
        dunkelflaute.solve(case)


def test_ctrl_c_stops_the_simplex_method(monkeypatch):
    random, engine, size = np.random.default_rng(0), lp.Engine(), 12_000
    matrix = sp.random_array((size, size), density=5 / size, rng=random) + sp.eye_array(size)
    ones = np.ones(size)
    problem = LinearProblem(1 + random.random(size), matrix, ones, np.inf * ones, 0 * ones, np.inf * ones)
    monkeypatch.setattr(engine, "seconds_left", lambda: engine.cancelled.set() or 1e6)
    with pytest.raises(lp.OutOfTime):
        engine.solve(problem)


def test_two_runs_agree_exactly(case, uninterrupted):
    again = dunkelflaute.solve(case, SETTINGS, OPTIONS)
    assert again.capacities.equals(uninterrupted.capacities)
    assert again.summary["upper_bound"] == uninterrupted.summary["upper_bound"]


@pytest.mark.slow
def test_a_meshed_grid_gives_one_model_whatever_the_hash_seed(tmp_path):
    case = random_case(1, regions=5)
    for ends in ("ac", "bd", "ce", "ae", "be"):
        case.add("Line", ends, bus0=ends[0], bus1=ends[1], x=0.3, r=0.01, s_nom=10)
    case.export_to_netcdf(tmp_path / "case.nc")
    program = """
from dunkelflaute import SolverOptions, Uncertainty
from dunkelflaute._solver.model.formulation import Formulation
from dunkelflaute._solver.search.events.case import checkpoint_keys, open_event_case
print(checkpoint_keys(open_event_case("case.nc", Uncertainty()._kind(), Formulation()), SolverOptions()))
"""
    command = [sys.executable, "-c", program]
    keys = {
        subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(keys) == 1
