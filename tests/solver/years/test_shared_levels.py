"""Years that start and end at one storage level."""

import pandas as pd
import pytest
from solver.years.random_checks import check_years
from solver.years.towns import pit_town

import dunkelflaute
from dunkelflaute import SolverOptions, Uncertainty

EXACT = SolverOptions(gap=1e-6)


def early_and_late():
    """Six calm days open one year and close the other. Each alone needs a pit of 14,400 MWh."""
    early, late = (pit_town(6, 1e4, pit_cost=10.0) for _ in range(2))
    late.generators_t.p_max_pu["wind"] = early.generators_t.p_max_pu.wind.to_numpy()[::-1]
    return {"early": early, "late": late}


def test_the_store_bridges_a_lull_that_lasts_over_new_year(tmp_path):
    years = early_and_late()
    own, shared = (
        dunkelflaute.solve(years, Uncertainty(risk="worst", storage=storage), EXACT)
        for storage in ("own", "shared")
    )
    assert own.network.stores.e_nom_opt["pit"] == pytest.approx(14_400)
    assert shared.network.stores.e_nom_opt["pit"] == pytest.approx(28_800)
    assert shared.network.stores_t.e["pit"].iloc[-1] == pytest.approx(14_400)
    assert "cut in January" in own.summary["notes"] and "cut in" not in shared.summary["notes"]

    shared.write(tmp_path)
    longer = pit_town(7, 1e4, pit_cost=10.0)  # With a cycle of its own, the pit would cover this too.
    replayed = dunkelflaute.replay(tmp_path, [longer])
    gas = 24 * 100 + 14_400 / 34  # For the seventh day, and for one of the 34 on which the pit is refilled.
    assert replayed.total_cost[0] - shared.summary["total_cost"] == pytest.approx(gas * 150)


def test_events_have_no_shared_level():
    with pytest.raises(ValueError, match="needs a risk"):
        Uncertainty(storage="shared")


@pytest.mark.parametrize(
    "risk", [pytest.param("worst", marks=pytest.mark.slow), pytest.param("mean", marks=pytest.mark.long)]
)
def test_stored_optima(shared, risk):
    expected = pd.read_csv(shared / "years/expected-more.csv", index_col=[0, 1]).total_cost[
        "shared_level", risk
    ]
    result = dunkelflaute.solve(
        sorted(shared.glob("years/*.nc")), Uncertainty(risk=risk, storage="shared"), EXACT
    )
    for metric in ("total_cost", "lower_bound", "upper_bound"):
        assert result.summary[metric] == pytest.approx(expected, rel=1e-5)


@pytest.mark.long
@pytest.mark.parametrize("seed", [332, 362])
def test_both_bounds_hold_with_reduction_on(seed):
    record = check_years(seed)
    assert "storage=shared" in record.features and record.was_reduced and record.violations == []
