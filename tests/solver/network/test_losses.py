"""Losses in lines and transformers, against plain PyPSA."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx
from solver.random_checks import check
from solver.small_cases import _constant, model_options

from dunkelflaute import SolverOptions, Uncertainty, solve
from dunkelflaute._results.balance import power_balance
from dunkelflaute._solver.model.aggregate import aggregate
from dunkelflaute._solver.years.case import build_year


def lossy(option):
    """Cheap power reaches a town through a full line, a line that may grow and a transformer."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2050-01-01", periods=6, freq="4h"))
    n.snapshot_weightings.loc[:, :] = 4.0
    n.meta = {"solving": {"options": {"transmission_losses": option}}, "dunkelflaute": {"rules": "auto"}}
    n.add("Bus", list("abcd"), v_nom=100.0, weather_region=list("aabb"))
    n.add("Generator", ["cheap", "dear"], bus=["a", "d"], p_nom=1000, marginal_cost=[10, 90])
    n.add("Load", "town", bus="d", p_set=pd.Series([60.0, 150, 400, 220, 90, 30], n.snapshots))
    n.add("Line", "full", bus0="a", bus1="b", r=4.0, x=20.0, s_nom=300)
    n.add(
        "Line",
        "new",
        bus0="c",
        bus1="b",
        r=3.0,
        x=20.0,
        s_nom_extendable=True,
        s_nom_max=400,
        capital_cost=50,
    )
    n.add("Transformer", "down", bus0="c", bus1="d", r=0.05, x=0.1, s_nom=350)
    return n


@pytest.mark.parametrize("option", [pytest.param(3, marks=pytest.mark.slow), True])
def test_the_result_is_that_of_plain_pypsa(option):
    n = lossy(option)
    result = solve(n, Uncertainty(), SolverOptions(gap=1e-7))
    n.optimize.create_model(**model_options(n), consistency_check=False)
    n.optimize.solve_model(log_to_console=False)
    assert result.summary["total_cost"] == approx(n.objective + _constant(n))
    assert result.network.lines.s_nom_opt.tolist() == approx(n.lines.s_nom_opt.tolist())
    assert (n.lines_t.p0["full"] + n.lines_t.loss["full"] / 2).max() == approx(300)
    for kind in ("Line", "Transformer"):
        for attribute in ("p0", "p1", "loss"):
            own, true = (side.c[kind].dynamic[attribute] for side in (result.network, n))
            assert own[true.columns].to_numpy() == approx(true.to_numpy(), abs=1e-4)
    by_region = power_balance(result.network).T.groupby("region").sum()
    assert by_region.to_numpy() == approx(0, abs=1e-4)


def test_flows_keep_their_limits_and_the_rows_of_losses_fold():
    problem = build_year(lossy(True), "lossy", None)
    program, size = problem.dispatch, np.full(1, 250 / problem.power_unit)
    flows = problem.column_kinds.get_indexer([("Line-s", "full"), ("Line-s", "new")])
    first = [np.argmax(program.column_kind == kind) for kind in flows]
    assert program.upper.at(size)[first] * problem.power_unit == approx([300, 250])
    assert program.lower.at(size)[first] * problem.power_unit == approx([-300, -250])
    rows, columns = aggregate(program, np.arange(6) // 3).program.matrix.shape
    assert (3 * rows, 3 * columns) == program.matrix.shape


@pytest.mark.parametrize(
    "seed", [16, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (22, 58, 64, 71, 109, 111))]
)
def test_random_networks_with_losses(seed):
    record = check(seed, time_limit=600)
    assert "losses" in record.features and record.was_reduced and record.violations == []
