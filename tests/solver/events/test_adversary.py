"""The search for bad weather where the reference has lulls of its own."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from solver.events.test_proof import window_of

from dunkelflaute import Uncertainty
from dunkelflaute._solver.search.events.adversary import Adversary

SHED_IN_A_LULL = 4 * 24 * 1000


@pytest.fixture(scope="module")
def islands():
    """Each needs 10 MW, and has 20 MW of wind but 12 on one day of its own. An event takes 6."""
    n, names = pypsa.Network(), pd.Index(list("abc"))
    n.set_snapshots(pd.date_range("2050-01-01", periods=6, freq="12h"))
    n.snapshot_weightings[:] = 12.0
    wind = pd.DataFrame(1 - 0.4 * np.repeat(np.eye(3), 2, axis=0), n.snapshots, names)
    n.add("Bus", names, weather_region=list(names))
    n.add("Load", names, bus=names, p_set=10)
    n.add("Generator", names, bus=names, carrier="onwind", p_nom=20, p_max_pu=wind)
    n.add("Generator", names, suffix=" shedding", bus=names, p_nom=10, marginal_cost=1000)
    n.generators_t["p_max_pu_low"] = (wind - 0.3).rename_axis(columns="name")
    return window_of(n, Uncertainty(budget=3, periods=3, period_hours=24, groups={"wind": ["onwind"]}))


def test_each_region_is_struck_in_its_own_lull(islands):
    window, money = islands
    costs = Adversary(window, lambda _: np.arange(6)).search_across_periods()
    worst = next(iter(costs))
    assert window.events.table(worst)[["region", "period"]].values.tolist() == [["a", 1], ["b", 2], ["c", 3]]
    assert costs[worst] * money == pytest.approx(3 * SHED_IN_A_LULL)
    assert all(map(window.events.admits, costs))


def test_a_move_gains_where_it_meets_a_lull_that_no_price_shows(islands):
    window, money = islands
    on_the_first_day = tuple(np.flatnonzero(window.events.period == 0).tolist())
    gains = Adversary(window, lambda _: np.arange(6)).best_moves(on_the_first_day)
    by_days = {
        tuple(window.events.table(r).period): gain * money / SHED_IN_A_LULL for r, gain in gains.items()
    }
    assert by_days == pytest.approx(
        {(2, 1, 1): -1, (3, 1, 1): -1, (1, 2, 1): 1, (1, 3, 1): 0, (1, 1, 2): 0, (1, 1, 3): 1}
    )
