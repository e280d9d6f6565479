"""A user's rows whose dimension is called snapshot, though its labels are no snapshots."""

import pandas as pd
import pytest
from solver.years.towns import gas_town

import dunkelflaute


def test_a_limit_on_a_period_that_is_labelled_by_another_date():
    def half_the_gas(n, snapshots):
        gas = n.model["Generator-p"].sel(name="gas", drop=True).sum()
        rows = gas.expand_dims(snapshot=pd.DatetimeIndex(["2001-01-31"], name="snapshot"))
        n.model.add_constraints(rows <= 50, name="monthly")

    n = gas_town(10)
    n.add("Generator", "oil", bus="town", p_nom=100, marginal_cost=20)
    result = dunkelflaute.solve(n, extra_functionality=half_the_gas)
    assert result.summary["total_cost"] == pytest.approx(24 * (50 * 10 + 150 * 20))
