"""What the proof concludes from one dispatch about another."""

from itertools import combinations

import numpy as np
import pandas as pd
import pypsa
import pytest
from solver.small_cases import random_case

from dunkelflaute import Severity, Uncertainty
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.model.problem import build_problem
from dunkelflaute._solver.network.case import open_case
from dunkelflaute._solver.network.exposure import find_exposure
from dunkelflaute._solver.search.events.event_set import EventSet
from dunkelflaute._solver.search.events.period_costs import PeriodCosts
from dunkelflaute._solver.search.events.proof import Proof
from dunkelflaute._solver.search.events.split import Split
from dunkelflaute._solver.search.events.window import Window


def window_of(case, settings, megawatts=0.0):
    """The window with every capacity at this size, and the EUR in its unit of money."""
    network, name = open_case(case)
    exposure = find_exposure(network, settings, name)
    problem = build_problem(network, exposure, 0.0, name)
    split, limits = Split(problem, 0), problem.investment
    x = np.clip(megawatts / problem.power_unit, limits.lower, limits.upper)
    handovers = np.zeros(len(split.handover_rows))
    return Window(
        problem, split, EventSet(exposure, settings), x, handovers, Engine(), None
    ), problem.money_unit


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, 1])
def test_guesses_lie_below_a_periods_cost_and_bounds_above_every_choice_of_open_events(seed):
    severities = [Severity(depth=0.6, cost=0.5), Severity(depth=1, cost=1)]
    settings = Uncertainty(budget=2, periods=2, period_hours=24, severities=severities)
    window, _ = window_of(random_case(seed, regions=2, days=2, step=4), settings, megawatts=120)
    events, random, costs = window.events, np.random.default_rng(seed), PeriodCosts(window, 0)
    shift, here = window.schedule(window.dispatch(())).shifts[0], np.flatnonzero(events.period == 0)
    noise, covered = 1e-6 * costs.dispatch(events.weather((), here), shift).cost, 0

    def some(chosen, candidates):
        for event in random.permutation(candidates):
            if random.random() < 0.4 and events.admits([*chosen, event]):
                chosen = (*chosen, event)
        return chosen

    for _ in range(60):
        chosen = some((), here)
        undecided = events.addable(chosen, here[random.random(len(here)) < 0.5])
        weather = events.weather(chosen, undecided)
        cost, (guess, known) = window.dispatch_period(0, weather, shift).cost, costs.known(weather, shift)
        assert guess - noise <= cost <= known + noise
        covered += cost + noise < known < np.inf

        bound = costs.bound(weather, shift, indifference=random.choice([0, 0.1]) * cost)
        for _ in range(3):
            choice = events.weather(some(chosen, undecided))
            assert window.dispatch_period(0, choice, shift).cost <= bound + noise
    assert covered


def test_a_lull_at_other_hours_than_the_references_is_proven_without_trying_each_realisation():
    """Three islands, each short by 10 MW for one of a day's two steps. An event moves that step and adds 1 MW."""
    n, islands = pypsa.Network(), pd.Index(list("abc"))
    n.set_snapshots(pd.date_range("2050-01-01", periods=4, freq="12h"))
    n.snapshot_weightings[:] = 12.0
    n.add("Bus", islands, weather_region=list(islands))
    n.add("Load", islands, bus=islands, p_set=20.0)
    n.add("Generator", islands, suffix=" shedding", bus=islands, p_nom=20, marginal_cost=100)
    n.add("Generator", islands, suffix=" wind", bus=islands, carrier="onwind", p_nom=20)
    for profile, day in (("p_max_pu", [0.5, 1]), ("p_max_pu_low", [1, 0.45])):
        n.generators_t[profile] = pd.DataFrame(dict.fromkeys(islands + " wind", 2 * day), n.snapshots)
    settings = Uncertainty(budget=3, groups={"wind": ["onwind"]}, periods=2, period_hours=24)
    window, euros = window_of(n, settings)

    worst = 3 * (10 + 11) * 12 * 100 / euros
    window.dispatch((0, 2, 4))
    proof = Proof(window)
    proof.run(1.01 * worst, np.inf, np.inf)
    assert window.found == pytest.approx(worst)
    assert proof.bound == pytest.approx(worst)
    assert len(window.known) == 2


@pytest.mark.long
@pytest.mark.parametrize(("seed", "shedding"), [(2, True), (3, True), (4, False)])
def test_the_bound_covers_every_realisation_whenever_the_proof_is_stopped(seed, shedding):
    settings = Uncertainty(budget={"solar": 1, "wind": 2}, periods=3, period_hours=24)
    case = random_case(seed, regions=2, days=3, step=12, shedding=shedding)
    window, _ = window_of(case, settings, megawatts=120 if shedding else 250)
    events = window.events
    every = [r for size in range(4) for r in combinations(range(events.count), size) if events.admits(r)]
    assert len(every) == 7 * 16
    worst, bounds = max(window.dispatch(realisation).cost for realisation in every), []
    for work in (4e4, 8e4, 16e4, np.inf):
        window.connect(window.handovers)  # It forgets all dispatches.
        proof = Proof(window)
        proof.run(-np.inf, np.inf, work)
        bounds.append(proof.bound)
    assert bounds == sorted(bounds, reverse=True) and bounds[0] > 1.001 * worst
    assert bounds[-1] == pytest.approx(worst, rel=1e-6)
    assert window.found == pytest.approx(worst, rel=1e-6)


def farms_and_a_store(**store):
    """Three farms feed one town. A lull takes 24 MWh on one of four days."""
    n, farms = pypsa.Network(), pd.Index(list("abc"))
    n.set_snapshots(pd.date_range("2050-01-01", periods=4, freq="D"))
    n.snapshot_weightings[:] = 24.0
    n.add("Bus", farms, weather_region=list(farms))
    n.add("Link", farms[1:], bus0=farms[1:], bus1="a", p_nom=1)
    n.add("Load", "town", bus="a", p_set=3.0)
    n.add("Generator", "shedding", bus="a", p_nom=3, marginal_cost=100)
    n.add("Generator", farms, suffix=" wind", bus=farms, carrier="onwind", p_nom=1)
    n.add("StorageUnit", "store", bus="a", **store)
    n.generators_t["p_max_pu_low"] = pd.DataFrame(0.0, n.snapshots, (farms + " wind").rename("name"))
    return n


def test_one_spread_of_storage_proves_lulls_on_any_days():
    """A full store holds 288 MWh.

    Its power covers two lulls at once. So three on one day shed 24 MWh, and no other choice sheds any.
    """
    n = farms_and_a_store(p_nom=2, max_hours=144, state_of_charge_initial=288, marginal_cost=1)
    window, euros = window_of(
        n, Uncertainty(budget=3, groups={"wind": ["onwind"]}, periods=4, period_hours=24)
    )

    worst = (24 * 100 + 48) / euros
    window.dispatch((0, 4, 8))
    proof = Proof(window)
    proof.run(1.1 * worst, np.inf, np.inf)
    assert window.found == pytest.approx(worst)
    assert worst <= proof.bound <= 1.1 * worst
    assert len(window.known) == 4
