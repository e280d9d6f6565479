"""The lower bound holds whatever the master and the pricing of idle assets do."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from solver.random_checks import forced_reduction
from solver.small_cases import Enumeration, random_case
from solver.years.towns import pit_town, pit_years
from solver.years.truth import AllYears

import dunkelflaute
from dunkelflaute import SolverOptions, Uncertainty
from dunkelflaute._solver.master.assets import Assets
from dunkelflaute._solver.master.bound import PricedDispatch, lower_bound
from dunkelflaute._solver.master.idle import IdleAssets, Pricing
from dunkelflaute._solver.model.problem import build_problem
from dunkelflaute._solver.network.case import open_case
from dunkelflaute._solver.network.exposure import find_exposure
from dunkelflaute._solver.search import loop
from dunkelflaute._solver.search.events import master
from dunkelflaute._solver.search.events.adversary import Adversary

JUNCTION_OPTIMUM = 10 * (1_000 + 100 + 100 + 4_000) + 120 * 300
"""Electrolyser, two pipes and turbine for the 10 MW of demand, and a cavern for one night."""


def junction():
    """Wind by day only. The way through the cheap cavern leads over a bare junction and past a dear tank."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2050-01-01", periods=60, freq="12h"))
    n.snapshot_weightings[:] = 12.0
    n.add("Bus", ["town", "cavern", "junction", "plant"])
    n.add("Load", "town", bus="town", p_set=10.0)
    n.add("Generator", "wind", bus="town", p_nom=30, p_max_pu=pd.Series([1.0, 0.0] * 30, n.snapshots))
    n.add("Generator", "gas", bus="town", p_nom=10, marginal_cost=50)
    way = ["town", "cavern", "junction", "plant", "town"]
    n.add("Link", ["electrolyser", "pipe 1", "pipe 2", "turbine"], bus0=way[:-1], bus1=way[1:],
          p_nom_extendable=True, capital_cost=[1_000, 100, 100, 4_000])  # fmt: skip
    n.add("Store", ["cavern", "tank"], bus=["cavern", "plant"], e_nom_extendable=True, e_cyclic=True,
          capital_cost=[300, 5_000])  # fmt: skip
    return n


def test_two_idle_assets_that_pay_only_together_are_built():
    with forced_reduction():
        result = dunkelflaute.solve(junction())
    assert result.iterations.lower_bound.max() <= JUNCTION_OPTIMUM * (1 + 1e-9)
    assert result.summary["total_cost"] == pytest.approx(JUNCTION_OPTIMUM, rel=0.01)
    assert result.network.stores.e_nom_opt.tolist() == pytest.approx([120, 0], abs=0.5)


def test_pricing_that_finds_nothing_cannot_make_the_bound_wrong(monkeypatch):
    def nothing_pays(self, parts, solution, engine):
        return Pricing(np.where(self.is_free, 0.0, 1.0), solution.prices)

    monkeypatch.setattr(IdleAssets, "priced", nothing_pays)
    monkeypatch.setattr(Assets, "built", lambda self, x: ~self.is_optional)
    with forced_reduction():
        result = dunkelflaute.solve(junction())
    assert result.iterations.total_cost.iloc[1] > 2 * JUNCTION_OPTIMUM
    assert result.iterations.lower_bound.max() <= JUNCTION_OPTIMUM * (1 + 1e-9)
    assert result.summary["total_cost"] == pytest.approx(JUNCTION_OPTIMUM, rel=0.01)


@pytest.mark.long
@pytest.mark.parametrize(
    ("shedding_cost", "pit_cost", "max_unserved"),
    [(1e5, 60, 2e-5), (1e7, 60, None), (1e7, 1e-3, None), (1e7, 0, None)],
)
def test_dear_shedding_hides_no_cheap_store_that_only_one_year_needs(shedding_cost, pit_cost, max_unserved):
    years, settings = pit_years(shedding_cost, pit_cost), Uncertainty(risk="worst", max_unserved=max_unserved)
    with forced_reduction():
        result = dunkelflaute.solve(years, settings)
    optimum = AllYears(years, settings).optimum()
    assert result.iterations.lower_bound.max() <= optimum * (1 + 1e-9)
    assert result.summary["total_cost"] == pytest.approx(optimum, rel=0.011)
    assert result.network.stores.e_nom_opt["pit"] > 5_000


@pytest.mark.parametrize("pit_cost", [60, 1e-3, 0])
def test_a_cheap_store_that_stays_held_cannot_make_the_bound_for_events_wrong(pit_cost, monkeypatch):
    """It would bridge six days of 100 MW, and be filled in the 34 others."""
    monkeypatch.setattr(IdleAssets, "exchange", lambda self, *_, **__: self.is_free.fill(False))
    monkeypatch.setattr(
        IdleAssets, "free_capacities", lambda self, _=None: np.full(3, self.is_free.all() and bool(rounds))
    )
    rounds, one_round = [], loop._round
    monkeypatch.setattr(loop, "_round", lambda *given: (one_round(*given), rounds.append(1)))
    with forced_reduction():
        result = dunkelflaute.solve(pit_town(6, 1e7, pit_cost))
    optimum = 14_400 * pit_cost + 10 * (100 + 14_400 / (34 * 24))
    assert result.iterations.lower_bound.max() <= optimum * (1 + 1e-9)
    assert result.summary["total_cost"] == pytest.approx(optimum, rel=0.011)


def test_any_prices_give_a_bound_and_the_right_ones_the_optimum(monkeypatch):
    case, seen = random_case(3), []
    monkeypatch.setattr(master, "lower_bound", lambda a, years: seen.extend(years) or lower_bound(a, seen))
    dunkelflaute.solve(case)
    network, name = open_case(case)
    problem = build_problem(network, find_exposure(network, Uncertainty(), name), 0.0, name)
    (year,), random = seen, np.random.default_rng(0)
    optimum = Enumeration(case, Uncertainty()).optimum() / problem.money_unit

    def bound(error):
        prices = year.prices * (1 + error * random.normal(size=len(year.prices)))
        noisy = PricedDispatch(year.program, 1.0, prices)
        return lower_bound(problem.investment, [noisy])

    assert bound(0) == pytest.approx(optimum, rel=1e-8)
    bounds = np.array([[bound(error) for _ in range(10)] for error in (1e-4, 1e-2, 1, 100)])
    assert (bounds <= optimum).all() and np.isfinite(bounds).all()
    assert bounds[0].min() > 0.99 * optimum


@pytest.mark.long
@pytest.mark.parametrize("hurry", ["no proof", "time limit"])
def test_a_plan_is_dispatched_under_realisations_found_after_it(hurry, monkeypatch):
    """The first plan meets no event, and so looks cheaper than the bound that the second round proves."""
    case, settings = (
        random_case(1, regions=2, days=3, step=12),
        Uncertainty(budget=1, periods=2, period_hours=24),
    )
    one_round = loop._round

    def blind_at_first(search, progress):
        if progress.rounds:
            one_round(search, progress)
            if hurry == "time limit":
                search._engine.deadline = 0
            return
        found, search.realisations.active = search.realisations.active, [()]
        with monkeypatch.context() as blind:
            blind.setattr(Adversary, "search", lambda self, seeds, *_: self.estimate(seeds))
            one_round(search, progress)
        search.realisations.active, progress.lower_bound = found, -np.inf

    monkeypatch.setattr(loop, "_round", blind_at_first)
    result = dunkelflaute.solve(case, settings, SolverOptions(proof_time_limit=0))
    assert result.iterations.lower_bound[1] > 1.05 * result.iterations.total_cost[0]
    optimum = Enumeration(case, settings).optimum()
    assert result.iterations.lower_bound[1] <= result.summary["lower_bound"] <= optimum * (1 + 1e-6)
    assert result.summary["lower_bound"] <= result.summary["total_cost"]
