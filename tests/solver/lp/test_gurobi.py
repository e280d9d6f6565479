"""Gurobi, with the size-limited licence that gurobipy ships."""

import itertools
import sys
import time
from contextlib import closing
from functools import partial
from unittest.mock import Mock

import numpy as np
import pytest
import scipy.sparse as sp
from solver.small_cases import random_case

import dunkelflaute
from dunkelflaute import SolverError, SolverOptions, Uncertainty
from dunkelflaute._solver.lp.engine import Engine, OutOfTime
from dunkelflaute._solver.lp.gurobi import GurobiEngine
from dunkelflaute._solver.lp.linear import LinearProblem

gurobipy = pytest.importorskip("gurobipy", reason="needs the optional gurobipy")
GUROBI = SolverOptions(name="gurobi", gap=1e-6)


@pytest.fixture(autouse=True)
def only_the_shipped_licence(monkeypatch):
    for variable in ("GRB_LICENSE_FILE", "GRB_WLSACCESSID", "GRB_WLSSECRET", "GRB_LICENSEID"):
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture
def licence(monkeypatch):
    """Each checkout and return of a licence."""
    events = []

    class Counted(gurobipy.Env):
        def start(self):
            events.append("taken")
            return super().start()

        def dispose(self):
            events.append("returned")
            return super().dispose()

    monkeypatch.setattr(gurobipy, "Env", Counted)
    return events


@pytest.fixture
def engine():
    with closing(GurobiEngine(2)) as engine:
        yield engine


def around_optimize(monkeypatch, wrapper):
    """Have `wrapper(model, optimize)` called in place of each optimisation."""

    class Wrapped(gurobipy.Model):
        def optimize(self, callback=None):
            wrapper(self, partial(super().optimize, callback))

    monkeypatch.setattr(gurobipy, "Model", Wrapped)


def covering():
    """A program that presolve cannot finish."""
    random = np.random.default_rng(0)
    matrix = sp.csr_array(random.uniform(0, 1, (30, 40)))
    rows = random.uniform(1, 2, 30), np.full(30, np.inf)
    return LinearProblem(random.uniform(1, 2, 40), matrix, *rows, np.zeros(40), np.full(40, 5.0))


@pytest.mark.long
@pytest.mark.parametrize("method", ["reduced", "exact"])
def test_same_cost_as_highs_with_one_licence_a_run(method, licence):
    case = random_case(50, regions=2, days=2, step=12)
    settings = Uncertainty(budget=1, periods=2, period_hours=24)
    result = dunkelflaute.solve(case, settings, GUROBI.model_copy(update={"method": method}))
    assert licence == ["taken", "returned"]
    highs = dunkelflaute.solve(case, settings, SolverOptions(gap=1e-6))
    assert result.summary["total_cost"] == pytest.approx(highs.summary["total_cost"], rel=1e-6)
    dunkelflaute.dispatch(result.network, GUROBI)
    assert licence == ["taken", "returned"] * 2


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
@pytest.mark.parametrize("solves", [0, 1, 2])
def test_the_licence_is_returned_when_a_run_fails(licence, monkeypatch, error, solves):
    calls = itertools.count()

    def failing(model, optimize):
        if next(calls) >= solves:
            raise error
        optimize()

    around_optimize(monkeypatch, failing)
    settings = Uncertainty(budget=1, periods=2, period_hours=24)
    with pytest.raises(error):
        dunkelflaute.solve(random_case(50, regions=2, days=2, step=12), settings, GUROBI)
    assert licence == ["taken", "returned"]


def test_threads_take_turns_in_the_environment(engine, monkeypatch):
    inside, crowds = [], []

    def slow(model, optimize):
        inside.append(model)
        time.sleep(0.02)
        crowds.append(len(inside))
        optimize()
        inside.pop()

    around_optimize(monkeypatch, slow)
    engine.map(engine.solve, [covering()] * 6)
    assert crowds == [1] * 6


@pytest.mark.parametrize(("converged", "crossovers"), [(1e-9, [0]), (0.5, [0, -1])])
def test_a_barrier_answer_counts_only_if_its_prices_prove_it(engine, monkeypatch, converged, crossovers):
    seen = []

    def loose(model, optimize):
        seen.append(model.Params.Crossover)
        model.setParam("BarConvTol", converged)
        optimize()

    around_optimize(monkeypatch, loose)
    least, found = Engine().solve(covering()).objective, engine.solve(covering(), 1e-6)
    assert seen == crossovers
    assert found.bound <= least + 1e-12
    assert found.objective == pytest.approx(least, rel=2e-6)


@pytest.mark.parametrize("stop", ["cancel", "deadline"])
def test_the_second_try_can_be_stopped(engine, monkeypatch, stop):
    def stopped(model, optimize):
        first = model.Params.Crossover == 0
        model.setParam("BarIterLimit", 1 if first else 1000)
        if stop == "cancel" and not first:
            engine.cancelled.set()
        optimize()
        if stop == "deadline":
            engine.deadline = time.monotonic()

    around_optimize(monkeypatch, stopped)
    with pytest.raises(OutOfTime):
        engine.solve(covering(), 1e-6)


def test_a_licence_error_keeps_its_text_but_no_secret(engine, monkeypatch, tmp_path):
    """The environment is a stand-in, as a real one would ask Gurobi's server."""
    secrets = [
        "from-variable",
        "987654",
        "K3Y9Z",
        "pass word",
        "0a1b2c3d-0000-1111-2222-333344445555",
        "eyJa.b.c",
    ]
    (tmp_path / "my.lic").write_text("TOKENSERVER=licences\nKEY=K3Y9Z\r\nPassword = pass word\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "my.lic"))
    monkeypatch.setenv("GRB_WLSSECRET", secrets[0])
    monkeypatch.setenv("GRB_LICENSEID", secrets[1])
    refused = Mock()
    refused.start.side_effect = gurobipy.GurobiError(10009, f"Expired at 'licences': {', '.join(secrets)}")
    monkeypatch.setattr(gurobipy, "Env", lambda empty: refused)
    with pytest.raises(SolverError, match=r"10009 says: .Expired at 'licences'") as error:
        engine.solve(covering())
    assert [secret for secret in secrets if secret in str(error.value)] == []
    assert error.value.__context__ is None
    refused.dispose.assert_called_once()


def test_a_case_too_large_for_the_licence():
    with pytest.raises(SolverError, match=r"too large for this size-limited.*highs"):
        dunkelflaute.solve(random_case(50, days=60), options=GUROBI)


def test_a_missing_licence(monkeypatch, tmp_path):
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "none.lic"))
    with pytest.raises(SolverError, match=r"no valid licence.*none\.lic.*highs"):
        dunkelflaute.solve(random_case(50), options=GUROBI)


def test_gurobi_not_installed(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(SolverError, match=r"not installed.*highs"):
        dunkelflaute.solve(random_case(50), options=GUROBI)
