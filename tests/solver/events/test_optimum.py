"""The solver against independent answers: stored optima, enumeration and plain PyPSA."""

from unittest.mock import patch

import numpy as np
import pandas as pd
import pypsa
import pytest
from solver import random_checks
from solver.small_cases import Enumeration, as_realisation, random_case

import dunkelflaute
from dunkelflaute import Severity, SolverOptions, Uncertainty
from dunkelflaute._solver import tuning
from dunkelflaute._solver.master.traces import Traces

TWO_DAYS = {"periods": 2, "period_hours": 24}
METHODS = ("reduced", "exact")
MILD_OR_FULL = [Severity(depth=0.7, cost=0.5), Severity(depth=1, cost=1)]
SETS = {
    "budget for each group": {"budget": {"solar": 0, "wind": 2}},
    "budget for each period": {"budget": {"solar": 0, "wind": 1}, "budget_scope": "per_period"},
    "two events in a region": {"budget": {"solar": 0, "wind": 2}, "events_per_region": 2},
    "one event in a region": {"budget": {"solar": 0, "wind": 2}, "budget_scope": "per_period", "events_per_region": 1},
    "later and longer window": {"budget": 1, "window_start": "01-02", "periods": 1, "period_hours": 48},
    "severities": {"budget": {"solar": 0, "wind": 1}, "severities": MILD_OR_FULL},
    "neighbours": {"budget": 1, "neighbours_only": True},
    "tied groups": {"budget": 2, "tie_groups": True},
    "cold spell": {"budget": 1, "demand_rise": 0.2},
}  # fmt: skip


@pytest.fixture
def forced_reduction(monkeypatch):
    """Reduce time, hold idle assets and use the interior-point method, however small the case."""
    monkeypatch.setattr(tuning, "VERTEX_COLUMNS", 0)
    with random_checks.forced_reduction():
        yield


def assert_exact(result, truth, optimum):
    summary = result.summary
    for metric in ("total_cost", "lower_bound", "upper_bound"):
        assert summary[metric] == pytest.approx(optimum, rel=1e-5), metric
    assert as_realisation(result.worst_case) in truth.all
    assert truth.cost(result.network, as_realisation(result.worst_case)) == pytest.approx(optimum, rel=1e-5)


def assert_bounds_hold(result, truth, optimum):
    summary, worst, slack = result.summary, truth.worst_cost(result.network), 2e-6 * optimum
    assert summary["lower_bound"] <= optimum + slack
    assert optimum <= worst + slack
    assert worst <= summary["upper_bound"] + slack
    assert truth.cost(result.network, as_realisation(result.worst_case)) <= summary["total_cost"] + slack


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("row", range(6))
def test_stored_optima(shared, row, method):
    case, budget, cost = pd.read_csv(shared / "cases/expected.csv").iloc[row]
    result = dunkelflaute.solve(
        shared / "cases" / case,
        Uncertainty(budget=budget, **TWO_DAYS),
        SolverOptions(gap=1e-6, method=method),
    )
    assert result.summary["total_cost"] == pytest.approx(cost, rel=1e-5)
    assert result.summary["proven_gap"] <= 2e-6


@pytest.mark.slow
@pytest.mark.parametrize("example", ["ac-dc-meshed", "storage-hvdc", "model-energy"])
def test_budget_zero_is_pypsas_optimum(shared, example):
    (path,) = shared.glob(f"data/PyPSA/PyPSA/*/examples/networks/{example}/*.nc")
    plain = pypsa.Network(path)
    plain.optimize(include_objective_constant=True, log_to_console=False)
    assert dunkelflaute.solve(path).summary["total_cost"] == pytest.approx(plain.objective, rel=1e-6)


@pytest.mark.parametrize(
    ("seed", "shedding", "cyclic"),
    [
        *(pytest.param(*case, marks=pytest.mark.slow) for case in [(1, True, True), (2, False, True)]),
        (3, True, False),
    ],
)
def test_both_methods_match_enumeration(seed, shedding, cyclic):
    case = random_case(seed, days=3, step=12, shedding=shedding, cyclic=cyclic)
    settings = Uncertainty(budget={"solar": 1, "wind": 2}, **TWO_DAYS)
    truth = Enumeration(case, settings)
    optimum = truth.optimum()
    for method in METHODS:
        assert_exact(
            dunkelflaute.solve(case, settings, SolverOptions(gap=1e-6, method=method)), truth, optimum
        )


@pytest.mark.parametrize("method", METHODS)
def test_worst_events_in_different_periods(method):
    case, settings = random_case(4, regions=2), Uncertainty(budget={"solar": 0, "wind": 2}, **TWO_DAYS)
    low, reference = case.generators_t.p_max_pu_low, case.generators_t.p_max_pu
    for generator, day in (("a onwind", 1), ("b onwind", 2)):
        low[generator] = reference[generator].where(case.snapshots.day != day, 0.0)
    result = dunkelflaute.solve(case, settings, SolverOptions(gap=1e-6, method=method))
    truth = Enumeration(case, settings)
    assert_exact(result, truth, truth.optimum())
    assert result.worst_case[["region", "period"]].to_numpy().tolist() == [["a", 1], ["b", 2]]


@pytest.mark.long
@pytest.mark.parametrize("name", SETS)
def test_each_uncertainty_set_matches_enumeration(name, monkeypatch):
    case, settings = random_case(1, days=3, step=12), Uncertainty(**(TWO_DAYS | SETS[name]))
    truth = Enumeration(case, settings)
    optimum = truth.optimum()
    for method in METHODS:
        assert_exact(
            dunkelflaute.solve(case, settings, SolverOptions(gap=1e-6, method=method)), truth, optimum
        )
    monkeypatch.setattr(tuning, "FULL_RESOLUTION_COLUMNS", 0)
    assert_bounds_hold(dunkelflaute.solve(case, settings, SolverOptions(gap=0.05)), truth, optimum)


@pytest.mark.parametrize("seed", [*(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, 1, 2)), 3])
def test_bounds_hold_with_reduction(seed, forced_reduction, monkeypatch):
    if seed != 1:
        monkeypatch.setattr(tuning, "VERTEX_DISPATCH_ROWS", 0)
    case = random_case(10 + seed, days=12, step=12, shedding=seed != 3, cyclic=seed % 3 != 2)
    settings = Uncertainty(
        budget=1, periods=2 + (seed == 0), period_hours=24, window_start="01-04" if seed % 2 else None
    )
    gap = (0.2, 0.05, 0.01)[seed % 3]
    result = dunkelflaute.solve(case, settings, SolverOptions(gap=gap))
    truth = Enumeration(case, settings)
    assert_bounds_hold(result, truth, truth.optimum())
    assert result.summary["gap"] <= gap
    assert result.iterations.master_steps[0] < len(case.snapshots)


def test_interior_points_leave_no_traces_in_the_dispatch(forced_reduction, monkeypatch):
    monkeypatch.setattr(tuning, "VERTEX_DISPATCH_ROWS", 0)
    case = random_case(11, days=12, step=12)
    network = dunkelflaute.solve(case, Uncertainty(budget=1, **TWO_DAYS), SolverOptions(gap=0.05)).network
    stores, shed = network.storage_units_t, network.generators_t.p.filter(like="shedding")
    assert stores.p_store.to_numpy().max() > 1
    assert np.minimum(stores.p_store, stores.p_dispatch).to_numpy().max() < 1e-4
    assert (shed.to_numpy() == 0).mean() > 0.7


@pytest.mark.slow
def test_reduction_ends_exact_when_the_gap_is_tiny(forced_reduction):
    case, settings = random_case(20, days=6, step=12), Uncertainty(budget=1, **TWO_DAYS)
    truth = Enumeration(case, settings)
    assert_exact(dunkelflaute.solve(case, settings, SolverOptions(gap=1e-6)), truth, truth.optimum())


def with_side_constraints(case):
    case.add("Carrier", "gas", co2_emissions=0.2)
    case.add("GlobalConstraint", "CO2", carrier_attribute="co2_emissions", sense="<=", constant=150)
    case.generators.loc["gas", ["ramp_limit_up", "ramp_limit_down"]] = 0.3
    case.storage_units["standing_loss"] = 0.002
    case.add(
        "StorageUnit",
        "dam",
        bus="b",
        p_nom=20,
        max_hours=50,
        p_min_pu=0,
        inflow=6.0,
        cyclic_state_of_charge=True,
    )
    case.snapshot_weightings["objective"] *= 1 + 0.5 * (case.snapshots.day % 2)
    return case


@pytest.mark.slow
def test_bounds_hold_with_constraints_across_the_year(forced_reduction):
    case, settings = (
        with_side_constraints(random_case(21, days=12, step=12)),
        Uncertainty(budget=1, **TWO_DAYS),
    )
    truth = Enumeration(case, settings)
    assert_bounds_hold(dunkelflaute.solve(case, settings, SolverOptions(gap=0.03)), truth, truth.optimum())


@pytest.mark.long
def test_tied_capacities_match_a_constraint_added_to_pypsa():
    case = random_case(22)
    case.stores["nom_tied_to"], case.stores["nom_tie_ratio"] = "Link:electrolyser", 5.0
    result = dunkelflaute.solve(case)
    model = case.optimize.create_model(include_objective_constant=True)
    model.add_constraints(
        model["Store-e_nom"].sum() == 5 * model["Link-p_nom"].sel(name=["electrolyser"]).sum()
    )
    case.optimize.solve_model(log_to_console=False)
    assert result.summary["total_cost"] == pytest.approx(
        case.objective + 30 * case.generators.fom_cost["gas"], rel=1e-7
    )
    assert result.network.stores.e_nom_opt["tank"] == pytest.approx(
        5 * result.network.links.p_nom_opt["electrolyser"]
    )


def one_bus(days, demand):
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2050-01-01", periods=days, freq="D"))
    n.snapshot_weightings[:] = 24.0
    n.add("Bus", "a", weather_region="a")
    n.add("Load", "a", bus="a", p_set=demand)
    return n


def test_the_rest_of_the_year_fills_storage_for_a_first_day_without_power(forced_reduction):
    """Only shedding the day before, at 300 EUR/MWh, avoids shedding at 3,000 in the event."""
    n = one_bus(days=30, demand=100.0)
    n.add("Generator", "wind", bus="a", carrier="onwind", p_nom=100.0)
    n.generators_t["p_max_pu_low"] = pd.DataFrame({"wind": 0.0}, n.snapshots)
    n.add("Generator", ["cheap", "dear"], bus="a", p_nom=[10.0, 100.0], marginal_cost=[300.0, 3000.0])
    n.add("StorageUnit", "store", bus="a", p_nom=100.0, max_hours=6, cyclic_state_of_charge=True)
    result = dunkelflaute.solve(n, Uncertainty(budget=1, periods=1, period_hours=24), SolverOptions(gap=0.3))
    assert result.summary["total_cost"] == pytest.approx((240 + 600) * 300 + (2400 - 840) * 3000, rel=5e-3)
    assert result.iterations.master_steps.max() < 30


def test_stores_enter_the_window_full_though_the_worst_case_found_does_not_need_it(forced_reduction):
    """Spare wind can fill the store on the window's first day, so any level before that is as cheap."""
    n = one_bus(days=30, demand=100.0)
    n.add("Generator", "wind", bus="a", carrier="onwind", p_nom=200.0)
    n.generators_t["p_max_pu_low"] = pd.DataFrame({"wind": [0.9] + [0.0] * 29}, n.snapshots)
    n.add("Generator", "dear", bus="a", p_nom=100.0, marginal_cost=3000.0)
    n.add("StorageUnit", "store", bus="a", p_nom=100.0, max_hours=6, cyclic_state_of_charge=True)
    with patch.multiple(tuning, VERTEX_COLUMNS=0):
        result = dunkelflaute.solve(n, Uncertainty(budget=1, periods=2, period_hours=24))
    assert result.summary["total_cost"] == pytest.approx((2400 - 600) * 3000, rel=1e-3)
    assert result.network.storage_units_t.state_of_charge["store"].iloc[-1] > 0.8 * 600


def test_a_store_too_slow_to_refill_in_the_first_week_does_not_spoil_the_plan(forced_reduction):
    """The master fills it at full power in that week, and overlooks a lull that drains it just before."""
    n = one_bus(days=60, demand=10.0)
    n.add(
        "Generator", "wind", bus="a", p_nom=1, p_max_pu=pd.Series([11] * 7 + [6] * 50 + [0] * 3, n.snapshots)
    )
    n.add("Generator", ["gas", "shedding"], bus="a", p_nom=[6.0, 10.0], marginal_cost=[100.0, 3000.0])
    n.add(
        "StorageUnit", "store", bus="a", p_nom=10, p_min_pu=-0.1, max_hours=200, cyclic_state_of_charge=True
    )
    result = dunkelflaute.solve(n, options=SolverOptions(time_limit=1e6))
    gas = 50 * 4 + 3 * 10 - 7
    assert result.iterations.total_cost[0] == pytest.approx(gas * 24 * 100, rel=0.02)
    assert result.summary["total_cost"] == pytest.approx(gas * 24 * 100, rel=0.01)


def test_the_search_finds_regions_that_are_short_only_together():
    """Two pairs of regions. In one pair, each can supply the other, so no price shows the harm of one event."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2050-01-01", periods=2, freq="D"))
    regions = pd.Index(list("abcd"))
    n.add("Bus", regions, weather_region=list(regions))
    n.add("Load", regions, bus=regions, p_set=[10, 10, 11, 11])
    n.add("Link", "c-d", bus0="c", bus1="d", p_nom=100, p_min_pu=-1)
    n.add("Generator", regions, suffix=" wind", bus=regions, carrier="onwind", p_nom=[90, 90, 30, 30])
    n.add("Generator", regions, suffix=" shedding", bus=regions, p_nom=100, marginal_cost=1000)
    n.generators_t["p_max_pu_low"] = pd.DataFrame(0.0, n.snapshots, (regions + " wind").rename("name"))
    settings = Uncertainty(budget=2, groups={"wind": ["onwind"]}, periods=1, period_hours=48)
    result = dunkelflaute.solve(n, settings, SolverOptions(proof_time_limit=0))
    assert result.worst_case.region.tolist() == ["c", "d"]
    assert result.summary["total_cost"] == pytest.approx(2 * 22 * 1000)


@pytest.mark.long
@pytest.mark.parametrize(
    ("price_of_shedding", "was_harmless", "is_built"),
    [(101.0, False, False), (1e5, False, True), (1e5, True, True)],
)
def test_a_tiny_store_is_dropped_only_if_it_hardly_matters(
    forced_reduction, monkeypatch, price_of_shedding, was_harmless, is_built
):
    """An island lacks 1 MW at night. Its battery costs 100 EUR for each MWh that it supplies.

    Its demand is so large that the battery counts as tiny even if an interior point builds twice what is needed.
    """
    start = Traces.__init__

    def after_a_trial(self, *arguments):
        start(self, *arguments)
        self.is_trusted = was_harmless

    monkeypatch.setattr(Traces, "__init__", after_a_trial)
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2050-01-01", periods=20, freq="12h"))
    n.snapshot_weightings[:] = 12.0
    n.add("Bus", ["mainland", "island"], weather_region="a")
    n.add("Load", ["mainland", "island"], bus=["mainland", "island"], p_set=[0.5, 50.5])
    n.add("Generator", "hydro", bus="island", p_nom=49.5)
    n.add("Generator", "gas", bus="mainland", p_nom_extendable=True, capital_cost=1e8)
    n.add("Generator", "sun", bus="island", p_nom=3, p_max_pu=pd.Series([1.0, 0.0] * 10, n.snapshots))
    n.add("Generator", "shedding", bus="island", p_nom=1, marginal_cost=price_of_shedding)
    n.add("StorageUnit", "battery", bus="island", p_nom_extendable=True, max_hours=12, capital_cost=12_000,
          cyclic_state_of_charge=True)  # fmt: skip
    result = dunkelflaute.solve(n)
    built = result.network.storage_units.p_nom_opt["battery"]
    assert built > 0.99 if is_built else built == 0
    assert result.summary["lower_bound"] <= (5e7 + 12_000) * (1 + 1e-9)
    assert result.summary["total_cost"] == pytest.approx(5e7 + 12_000, rel=1e-3)
