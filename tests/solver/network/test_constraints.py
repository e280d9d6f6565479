"""A user's own constraints, against hand calculations. The random networks compare them with plain PyPSA."""

import numpy as np
import pandas as pd
import pytest
from solver.years.towns import town

import dunkelflaute
from dunkelflaute import InputError, SolverOptions, Uncertainty
from dunkelflaute._cli import main

WORST = Uncertainty(risk="worst")
FILE = """
def extra_functionality(n, snapshots):
    m, demand = n.model, n.loads.p_set["town"]
    size, output = m["Generator-p_nom"], m["Generator-p"]
    m.add_constraints(size.sel(name=["wind", "gas"]).sum() >= 3 * demand, name="firm")
    m.add_constraints(output.sel(name="gas").sum() <= SHARE * demand, name="gas share")
"""


def year(demand=100.0):
    """Wind halves on the second day. Gas is cheaper to build and costs little to run, so alone it would serve all."""
    n = town([1.0, 0.5], demand=demand)
    n.add("Generator", "gas", bus="town", p_nom_extendable=True, capital_cost=100, marginal_cost=1)
    return n


def with_events(n):
    n.buses["weather_region"] = "all"
    n.generators_t["p_max_pu_low"] = n.generators_t.p_max_pu * 0.5
    return n, Uncertainty(budget={"solar": 0, "wind": 1}, periods=2, period_hours=24)


def test_a_file_binds_each_year_and_its_replay_needs_the_same_rows(tmp_path, monkeypatch, capsys):
    """At 200 MW, gas may give 100 MW for a day. That takes 200 MW of wind, and 400 MW of gas fill up to 600."""
    monkeypatch.chdir(tmp_path)
    for name, demand in (("a", 100), ("b", 200), ("c", 300)):
        year(demand).export_to_netcdf(f"{name}.nc")
    (tmp_path / "own.py").write_text(FILE + "SHARE = 0.5\n")
    main(["solve", "a.nc", "b.nc", "--risk", "worst", "--constraints", "own.py", "--out", "plan"])
    assert pd.read_csv("plan/capacities.csv").optimal.tolist() == pytest.approx([200, 400])
    assert "the constraints of own.py: firm, gas share." in capsys.readouterr().out

    (tmp_path / "own.py").write_text(FILE + "SHARE = 0.6\nopen('ran', 'w')\n")
    with pytest.raises(InputError, match=r"made with the constraints of own\.py; give the same ones"):
        dunkelflaute.replay("plan", ["a.nc"])
    with pytest.raises(InputError, match="give the same ones"):
        dunkelflaute.dispatch("plan/network.nc")
    assert not (tmp_path / "ran").exists()
    with pytest.raises(InputError, match="'gas share' differs"):
        dunkelflaute.replay("plan", ["a.nc"], SolverOptions(constraints="own.py"))

    exec(FILE + "SHARE = 0.5\n", same := {})
    table = dunkelflaute.replay("plan", ["b.nc", "c.nc"], extra_functionality=same["extra_functionality"])
    assert table.status.tolist() == ["dispatched", "infeasible"]
    assert table.total_cost[0] == pytest.approx(200_000 + 40_000 + 2_400)


def test_events_keep_a_constraint_on_some_steps_with_a_variable_of_its_own(tmp_path):
    """On the second day, 30 MW of the 80 MW of gas stand in reserve. An event leaves a quarter of the wind."""

    def reserve(n, snapshots):
        m = n.model
        spare = m.add_variables(lower=30, coords=[snapshots[1:]], name="reserve")
        m.add_constraints(
            m["Generator-p"].sel(name="gas", snapshot=snapshots[1:]) + spare <= 80, name="headroom"
        )

    case, events = with_events(year())
    result = dunkelflaute.solve(case, events, SolverOptions(gap=1e-6), extra_functionality=reserve)
    assert result.network.generators.p_nom_opt.tolist() == pytest.approx([200, 50])
    assert result.summary["upper_bound"] == pytest.approx(205_000 + 50 * 24)
    again = dunkelflaute.dispatch(result.network, extra_functionality=reserve)
    assert again.objective == pytest.approx(result.summary["total_cost"])


def whole_units(n, snapshots):
    units = n.model.add_variables(integer=True, name="units")
    n.model.add_constraints(n.model["Generator-p_nom"].sel(name="gas") - 50 * units == 0, name="modular")


def subsidy(n, snapshots):
    n.model.objective = n.model.objective.expression - 10 * n.model["Generator-p_nom"].sum()


def smaller(n, snapshots):
    n.model["Generator-p_nom"].update(upper=10)


def curtailment(n, snapshots):
    available = n.generators_t.p_max_pu["wind"].sum() * n.model["Generator-p_nom"].sel(name="wind")
    n.model.add_constraints(n.model["Generator-p"].sel(name="wind").sum() - 0.9 * available >= 0, name="used")


def impossible(n, snapshots):
    n.model.add_constraints(n.model["Generator-p_nom"].sel(name="wind") <= -1, name="negative")


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (
            whole_units,
            "whole_units: the constraint 'modular' needs the variable 'units', which is not continuous",
        ),
        (subsidy, "it changes the objective"),
        (smaller, "it changes the limits of the variable 'Generator-p_nom'"),
        (curtailment, "the constraint 'used' reads availability or demand that events change"),
        (impossible, "infeasible: the limits on the capacity of the Generator 'wind' leave no room"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(function, cause):
    with pytest.raises(InputError, match=cause):
        dunkelflaute.solve(*with_events(year()), extra_functionality=function)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 1\ndef broken(:\n", r"own\.py, line 2: SyntaxError"),
        ("x = 1\n", r"own\.py: it has no function extra_functionality"),
        (
            "def extra_functionality(n, snapshots):\n    n.model['none']\n",
            r"own\.py, line 2, on network .*KeyError",
        ),
    ],
)
def test_a_faulty_file_is_named_with_its_line(text, cause, tmp_path):
    (tmp_path / "own.py").write_text(text)
    with pytest.raises(InputError, match=cause):
        dunkelflaute.solve(year(), options=SolverOptions(constraints=str(tmp_path / "own.py")))


@pytest.mark.slow
@pytest.mark.parametrize("risk", ["worst", "mean"])
def test_stored_optima(shared, risk):
    expected = pd.read_csv(shared / "years/expected-more.csv").set_index(["with", "risk"]).total_cost
    options = SolverOptions(gap=1e-6, constraints=str(shared / "years/constraints.py"))
    summary = dunkelflaute.solve(sorted(shared.glob("years/*.nc")), Uncertainty(risk=risk), options).summary
    assert np.allclose(
        [summary["lower_bound"], summary["upper_bound"]], expected["constraints", risk], rtol=1e-5
    )
