"""Assets that are free, unlimited, tiny or bound by a limit across the year, with reduction on."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pypsa
import pytest
from solver.random_checks import forced_reduction
from solver.small_cases import Enumeration, random_case

import dunkelflaute
from dunkelflaute import InputError, SolverOptions, Uncertainty
from dunkelflaute._solver import tuning

TWO_DAYS = Uncertainty(budget=1, periods=2, period_hours=24)


def days_and_nights(days, **demands):
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2050-01-01", periods=2 * days, freq="12h"))
    n.snapshot_weightings[:] = 12.0
    n.add("Bus", list(demands), weather_region="all")
    n.add("Load", list(demands), bus=list(demands), p_set=list(demands.values()))
    return n


def repeating(n, *values):
    return pd.Series(np.resize(values, len(n.snapshots)), n.snapshots, float)


def with_free_turbine(case):
    case.links.loc["turbine", "capital_cost"] = 0.0
    return case


@pytest.mark.long
@pytest.mark.parametrize("most", [np.inf, 1e5])
def test_a_capacity_that_costs_nothing_is_the_most_it_carries(most):
    case = with_free_turbine(random_case(5, days=12, step=12))
    case.links.loc["turbine", "p_nom_max"] = most
    with forced_reduction(interior=True):
        network = dunkelflaute.solve(case).network
    carried = network.links_t.p0["turbine"].max()
    assert carried > 10
    assert network.links.p_nom_opt["turbine"] == pytest.approx(carried, rel=1e-5)


@pytest.mark.long
@pytest.mark.parametrize("method", ["reduced", "exact"])
def test_a_capacity_that_costs_nothing_serves_every_realisation(method):
    case = with_free_turbine(random_case(5, regions=2, days=6, step=12))
    with forced_reduction(interior=True):
        result = dunkelflaute.solve(case, TWO_DAYS, SolverOptions(method=method))
    assert result.network.links.p_nom_opt["turbine"] < 10 * case.loads_t.p_set.sum(axis=1).max()
    assert Enumeration(case, TWO_DAYS).worst_cost(result.network) <= result.summary["upper_bound"] * (
        1 + 1e-6
    )


@pytest.mark.parametrize("island", [1.0, 0.01])
def test_a_tiny_island_keeps_its_generator_and_its_store(island):
    n = days_and_nights(20, mainland=20_000.0, north=island, south=island)
    n.add("Generator", ["gas", "diesel"], bus=["mainland", "north"], p_nom_extendable=True, capital_cost=3e3,
          marginal_cost=[120, 200])  # fmt: skip
    n.add("Generator", "sun", bus="south", p_nom=3 * island, p_max_pu=repeating(n, 1, 0))
    n.add("StorageUnit", "battery", bus="south", p_nom_extendable=True, max_hours=12, capital_cost=3e3,
          cyclic_state_of_charge=True)  # fmt: skip
    n.add("Generator", ["north", "south"], " shedding", bus=["north", "south"], p_nom=10, marginal_cost=1e4)
    with forced_reduction():
        network = dunkelflaute.solve(n).network
    assert network.generators.p_nom_opt["diesel"] == pytest.approx(island, rel=0.02)
    assert network.storage_units.p_nom_opt["battery"] == pytest.approx(island, rel=0.02)
    assert network.generators_t.p.filter(like="shedding").to_numpy().max() < 1e-3 * island


def market(selling_prices):
    n = days_and_nights(12, town=10.0)
    n.add("Generator", "buy", bus="town", p_nom=np.inf, marginal_cost=repeating(n, 30, 30, 90, 90))
    n.add(
        "Generator", "sell", bus="town", p_nom=np.inf, sign=-1, marginal_cost=-repeating(n, *selling_prices)
    )
    return n


def test_an_unlimited_market_with_changing_prices_is_bounded():
    with forced_reduction():
        result = dunkelflaute.solve(market([20, 20, 80, 80]))
    assert result.summary["total_cost"] == pytest.approx(10 * 12 * 24 * 60)


def test_a_market_that_pays_more_than_it_asks_is_unbounded():
    with forced_reduction(), pytest.raises(InputError, match="unbounded"):
        dunkelflaute.solve(market([20, 20, 80, 91]))


@pytest.mark.parametrize("interior", [False, True])
def test_a_two_way_link_without_a_real_limit(interior):
    n = days_and_nights(12, town=10.123, village=1.0)
    n.add("Link", ["cable", "twin"], bus0="village", bus1="town", p_nom=1e12, p_min_pu=-1)
    n.add("Generator", "gas", bus="village", p_nom_extendable=True, capital_cost=1e3, marginal_cost=50)
    with forced_reduction(interior):
        result = dunkelflaute.solve(n)
    assert result.summary["total_cost"] == pytest.approx(11.123 * (1e3 + 50 * 12 * 24), rel=1e-5)
    assert result.network.links_t.p0.sum(axis=1).tolist() == pytest.approx([10.123] * 24, abs=1e-4)


@pytest.mark.long
@pytest.mark.parametrize(
    ("limit", "directions"),
    [
        *[("CO2", 80), ("CO2", 4), ("no shedding", 4)],
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [("e_sum_max", 80), ("e_sum_max", 4), ("no shedding", 80)]
        ),
    ],
)
def test_hard_limits_need_few_rounds(limit, directions, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_DIRECTIONS", directions)
    case = random_case(6, regions=2, days=24, step=12, shedding=limit != "no shedding")
    case.generators.loc["gas", ["p_nom", "marginal_cost"]] = 150, 20
    if limit == "CO2":
        case.add("Carrier", "gas", co2_emissions=0.2)
        case.add("GlobalConstraint", "CO2", carrier_attribute="co2_emissions", sense="<=", constant=1_000)
    elif limit == "e_sum_max":
        case.generators.loc["gas", "e_sum_max"] = 5_000
    with forced_reduction():
        result = dunkelflaute.solve(case, TWO_DAYS)
    truth = Enumeration(case, TWO_DAYS)
    assert result.summary["lower_bound"] <= truth.optimum() * (1 + 1e-6)
    assert truth.worst_cost(result.network) <= result.summary["upper_bound"] * (1 + 1e-6)
    assert result.summary["proven_gap"] <= 0.02
    assert result.summary["iterations"] <= 12
    if limit != "no shedding":
        assert 12 * result.network.generators_t.p["gas"].sum() == pytest.approx(5_000, rel=0.01)


@pytest.mark.long
@pytest.mark.parametrize("method", ["reduced", "folded", "exact"])
def test_global_constraints_have_pypsas_prices(method):
    """A cap on CO2, one on all lines, and one on a single capacity. All three bind."""
    case = random_case(6, regions=2, days=24, step=12)
    case.generators.loc["gas", ["p_nom", "marginal_cost"]] = 150, 20
    case.generators.loc["b onwind", "carrier"], case.lines["carrier"], case.lines["length"] = (
        "tall",
        "AC",
        2.0,
    )
    case.add("Carrier", ["gas", "tall", "AC"], co2_emissions=[0.2, 0, 0])
    case.add("GlobalConstraint", ["CO2", "lines", "wind"], sense="<=",
             type=["primary_energy", "transmission_volume_expansion_limit", "tech_capacity_expansion_limit"],
             carrier_attribute=["co2_emissions", "AC", "tall"],
             constant=[1_000, 2.2 * case.lines.s_nom.sum(), 50])  # fmt: skip
    with forced_reduction() if method == "folded" else nullcontext():
        result = dunkelflaute.solve(case, options=SolverOptions(method=method.replace("folded", "reduced")))
    case.optimize(include_objective_constant=False, log_to_console=False)
    assert (case.global_constraints.mu < -1).all()
    assert result.network.global_constraints.mu.tolist() == pytest.approx(
        case.global_constraints.mu, rel=0.01
    )
