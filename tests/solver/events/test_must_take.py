"""Generators whose p_min_pu is their profile. Less weather can then be cheaper."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pypsa
import pytest
from solver.random_checks import forced_reduction
from solver.small_cases import Enumeration, as_realisation, random_case

import dunkelflaute
from dunkelflaute import SolverOptions, Uncertainty
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.model.formulation import Formulation
from dunkelflaute._solver.search.events.case import checkpoint_keys, open_event_case
from dunkelflaute._solver.search.events.covers import Covers
from dunkelflaute._solver.search.events.period_costs import PeriodCosts
from dunkelflaute._solver.search.events.proof import Proof
from dunkelflaute._solver.search.events.split import Split
from dunkelflaute._solver.search.events.window import Window

SETTINGS = Uncertainty(budget=1, periods=2, period_hours=24)


@pytest.fixture(scope="module")
def listed():
    """Dumping is dear at one bus, and impossible at the other."""
    n = random_case(3, regions=2, days=3)
    n.generators_t.p_min_pu = n.generators_t.p_max_pu.copy()
    n.add("Generator", "sink", bus="a", p_nom=1e6, p_min_pu=-1, p_max_pu=0, marginal_cost=-40)
    truth = Enumeration(n, SETTINGS)
    return n, truth, truth.optimum()


@pytest.mark.long
@pytest.mark.parametrize("way", ["reduced", "exact", "forced"])
def test_the_optimum_is_that_of_enumeration(listed, way):
    n, truth, optimum = listed
    gap = 1e-3 if way == "forced" else 1e-6
    with forced_reduction(interior=True) if way == "forced" else nullcontext():
        options = SolverOptions(gap=gap, method="exact" if way == "exact" else "reduced", threads=1)
        result = dunkelflaute.solve(n, SETTINGS, options)
    summary, slack = result.summary, 1e-5 * optimum
    worst = truth.worst_cost(result.network, play=lambda size: 1e-6 * size + 1e-6)
    assert summary["lower_bound"] - slack <= optimum <= worst + slack <= summary["upper_bound"] + 2 * slack
    assert summary["upper_bound"] == pytest.approx(optimum, rel=2 * gap + 1e-5)
    assert as_realisation(result.worst_case) in truth.all
    series = result.network.generators_t
    output = series.p_max_pu * result.network.generators.p_nom_opt[series.p_max_pu.columns]
    for one, other in ((series.p_min_pu, series.p_max_pu), (series.p, output)):
        assert np.allclose(one[other.columns], other, atol=1e-3)


def farms(sink_mw):
    """Two farms of 100 MW in a day that needs 40 MW. An event takes one from 0.5 to 0.2, and the other to 0.6."""
    n, names = pypsa.Network(), pd.Index(["falls", "rises"], name="name")
    n.set_snapshots(pd.date_range("2050-01-01", periods=1))
    n.snapshot_weightings[:] = 24.0
    n.add("Bus", names, weather_region=list(names))
    n.add("Load", names, bus=names, p_set=20.0)
    n.add(
        "Generator",
        names,
        bus=names,
        carrier="onwind",
        p_nom=100,
        p_min_pu=0.5,
        p_max_pu=0.5,
        marginal_cost=1,
    )
    n.add("Generator", names + " sink", bus=names, p_nom=sink_mw, p_min_pu=-1, p_max_pu=0, marginal_cost=-2)
    n.generators_t["p_max_pu_low"] = pd.DataFrame([[0.2, 0.6]], n.snapshots, names)
    return n


WIND = Uncertainty(budget=2, groups={"wind": ["onwind"]}, periods=1, period_hours=24)


def day(*megawatts):
    return 24 * sum(output + 2 * (output - 20) for output in megawatts)


@pytest.mark.parametrize(("sink_mw", "worst"), [(1e6, day(50, 60)), (35, np.inf)])
def test_clipped_weather_covers_the_surplus_that_it_leaves_out(sink_mw, worst):
    """It is the cheapest weather here. A sink of 35 MW serves it, but not the farm that rises."""
    case = open_event_case(farms(sink_mw), WIND._kind(), Formulation())
    problem, nothing = case.problem, np.zeros(0)
    window = Window(problem, Split(problem, 0), case.events, nothing, nothing, Engine(), None)
    clipped = case.events.weather((), (0, 1))
    assert window.dispatch_weather(clipped).cost * problem.money_unit == pytest.approx(day(20, 50))
    costs = PeriodCosts(window, 0)
    costs.dispatch(clipped, nothing)
    assert costs.known(clipped, nothing)[1] * problem.money_unit == pytest.approx(worst)
    window.dispatch((0,))
    proof = Proof(window)
    proof.run(-np.inf, np.inf, np.inf)
    assert proof.bound * problem.money_unit == pytest.approx(worst)
    window.connect(nothing)  # It forgets what the proof has found.
    window.dispatch((0,))
    covers = Covers(window)
    covers.run(-np.inf, np.inf, 1)
    assert covers.bound * problem.money_unit == pytest.approx(worst)


def test_a_result_can_be_struck_by_other_events():
    result = dunkelflaute.solve(farms(1e6), WIND, SolverOptions(method="exact"))
    assert result.summary["total_cost"] == pytest.approx(day(50, 60))
    assert "have their profile as p_min_pu" in result.summary["notes"]
    events = pd.DataFrame({"group": ["wind"], "region": ["falls"], "period": [1]})
    other = dunkelflaute.dispatch(result.network, events=events, uncertainty=WIND)
    assert other.objective == pytest.approx(day(20, 50))
    again, first = (open_event_case(n, WIND._kind(), Formulation()) for n in (result.network, farms(1e6)))
    assert checkpoint_keys(again, SolverOptions()) == checkpoint_keys(first, SolverOptions())
