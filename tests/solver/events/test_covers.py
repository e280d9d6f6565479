"""The upper bound from dispatches of the whole window."""

from dataclasses import replace
from itertools import combinations
from unittest.mock import patch

import numpy as np
import pytest
from solver import random_checks
from solver.events.test_proof import farms_and_a_store, window_of
from solver.random_networks import generate
from solver.small_cases import random_case

from dunkelflaute import Severity, Uncertainty
from dunkelflaute._solver.search.events.covers import Covers
from dunkelflaute._solver.search.events.proof import Proof

WIND = {"groups": {"wind": ["onwind"]}, "periods": 4, "period_hours": 24}


def farms_and_a_reservoir():
    """The reservoir holds 60 MWh, and each lull takes 24."""
    return farms_and_a_store(p_nom=3, max_hours=20, state_of_charge_initial=60)


@pytest.mark.parametrize(("budget", "shed_mwh"), [(2, 0), (3, 12)])
def test_stored_energy_moves_with_the_events(budget, shed_mwh):
    window, euros = window_of(farms_and_a_reservoir(), Uncertainty(budget=budget, **WIND))
    covers = Covers(window)
    covers.run(-np.inf, np.inf, 1000)
    assert covers.bound * euros == pytest.approx(100 * shed_mwh, abs=1e-3)
    assert window.found * euros == pytest.approx(100 * shed_mwh, abs=1e-3)


@pytest.mark.parametrize(("store_mw", "share"), [(0, 0), (3, 1 / 3)])
def test_a_store_carries_harm_to_other_periods(store_mw, share):
    """The second day sheds load. Half of the first day's spare wind reaches it, so that wind is worth half as much."""
    n = farms_and_a_store(p_nom=store_mw, max_hours=20, efficiency_store=0.5)
    n.loads["p_set"], n.links["p_nom"] = 2.5, 2.0
    window, _ = window_of(n, Uncertainty(budget=3, **WIND))
    window.dispatch((1,))
    assert window.harm_elsewhere() == pytest.approx(share, abs=1e-6)


def test_a_wider_target_takes_fewer_dispatches_than_there_are_realisations():
    """Six lulls shed 84 MWh, so each cover may hold two days for each farm."""
    window, euros = window_of(farms_and_a_reservoir(), Uncertainty(budget=3, **WIND))
    covers = Covers(window)
    covers.run(8500 / euros, np.inf, 1000)
    assert 1200 < covers.bound * euros <= 8500 and covers.dispatches < 4**3


def test_the_work_ends_at_a_realisation_that_breaks_the_gap():
    window, euros = window_of(farms_and_a_reservoir(), Uncertainty(budget=3, **WIND))
    (stopped := Covers(window)).run(-np.inf, 1000 / euros, 1000)
    assert len(window.worst) == 3
    window.connect(window.handovers)  # It forgets all dispatches.
    (whole := Covers(window)).run(-np.inf, np.inf, 1000)
    assert stopped.dispatches < whole.dispatches


def test_the_prices_of_two_lulls_lead_to_the_worst_realisation():
    """A store of 12 MWh runs dry in any lull, so every further one sheds its 24 MWh."""
    n = farms_and_a_store(p_nom=3, max_hours=4, state_of_charge_initial=12)
    window, euros = window_of(n, Uncertainty(budget=3, **WIND))
    window.dispatch((4, 8))
    covers = Covers(window)
    covers.search(window.found)
    assert window.found * euros == pytest.approx(100 * (3 * 24 - 12)) and covers.dispatches == 1


def test_the_work_ends_if_it_cannot_beat_a_known_bound():
    window, euros = window_of(farms_and_a_reservoir(), Uncertainty(budget=3, **WIND))
    covers = Covers(window)
    covers.run(-np.inf, np.inf, 10, known=1300 / euros)
    assert covers.dispatches == 1


def test_no_cover_bounds_cold_spells():
    window, _ = window_of(farms_and_a_reservoir(), Uncertainty(budget=3, demand_rise=0.1, **WIND))
    covers = Covers(window)
    covers.run(0, np.inf, 1000)
    assert covers.bound == np.inf


SETS = {
    "plain": {"budget": {"solar": 1, "wind": 2}},
    "depths": {"budget": 1, "severities": [Severity(depth=0.6, cost=0.5), Severity(depth=1, cost=1)]},
    "twice": {"budget": 3, "events_per_region": 2},
    "each period": {"budget": 1, "budget_scope": "per_period"},
    "neighbours": {"budget": 2, "neighbours_only": True},
}


@pytest.mark.long
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(SETS)))
def test_the_bound_covers_every_realisation_whenever_the_work_ends(seed, kind):
    settings = Uncertainty(periods=2, period_hours=24, tie_groups=kind != "plain", **SETS[kind])
    window, _ = window_of(random_case(seed, days=2, step=12), settings, megawatts=120)
    events = window.events
    every = [r for size in range(4) for r in combinations(range(events.count), size) if events.admits(r)]
    worst = max(window.dispatch(r).cost for r in every)
    window.connect(window.handovers)  # It forgets all dispatches.
    covers, bounds = Covers(window), []
    for count in (1, 4, 8, 1000):
        covers.run(-np.inf, np.inf, count)
        bounds.append(covers.bound)
    assert bounds == sorted(bounds, reverse=True) and bounds[0] > 1.001 * worst
    assert bounds[-1] == pytest.approx(worst, rel=1e-6)
    assert window.found == pytest.approx(worst, rel=1e-6) and events.admits(window.worst)


def check_with_covers_alone(seed):
    """The faults of a random network's result, and the bounds of its covers."""
    case, bounds, run = generate(seed), [], Covers.run
    case = replace(case, uncertainty=case.uncertainty.model_copy(update={"demand_rise": 0.0}))

    def noted(covers, *arguments):
        run(covers, *arguments)
        bounds.append(covers.bound)

    with (
        patch.object(random_checks, "generate", lambda *_: case),
        patch.object(Proof, "run", lambda *_: None),
        patch.object(Covers, "run", noted),
    ):
        return random_checks.check(seed, time_limit=600).violations, bounds


@pytest.mark.long
@pytest.mark.parametrize("seed", [32, 79])
def test_the_bound_holds_in_plain_pypsa_for_the_trimmed_plan(seed):
    """One has free assets and a CO2 cap, and the other ramps."""
    violations, bounds = check_with_covers_alone(seed)
    assert violations == [] and np.isfinite(bounds[-1])
