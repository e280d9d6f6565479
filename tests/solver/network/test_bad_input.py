"""Cases and settings that cannot be used each get one clear message."""

import numpy as np
import pandas as pd
import pytest
from solver.small_cases import random_case

import dunkelflaute
from dunkelflaute import InputError, Uncertainty
from dunkelflaute._solver.network.periods import period_of_steps


def static(table, row, **values):
    def edit(case):
        for column, value in values.items():
            getattr(case, table).loc[row, column] = value

    return edit


def series(table, attribute, column, value):
    def edit(case):
        getattr(case, table)[attribute].loc[case.snapshots[2], column] = value

    return edit


def without_supply(case):
    case.remove("Generator", case.generators.index[case.generators.index.str.contains("shedding")])
    case.generators["p_nom_max"] = 1.0


BAD = {
    "unit commitment": static("generators", "gas", committable=True),
    "quadratic costs": static("generators", "gas", marginal_cost_quadratic=1.0),
    "modular expansion": static("generators", "a solar", p_nom_mod=10.0),
    "several investment periods": lambda case: case.set_investment_periods([2040, 2050]),
    "stochastic scenarios": lambda case: case.set_scenarios({"one": 0.5, "two": 0.5}),
    "loads_t.p_set of 'b' has a gap: no value at 2050-01-01 16:00": series("loads_t", "p_set", "b", np.nan),
    "p_max_pu_low of 'a solar' has a gap": series("generators_t", "p_max_pu_low", "a solar", np.nan),
    "gap between 2050-01-01 08:00:00 and 2050-01-02": lambda case: case.set_snapshots(case.snapshots.delete(2)),
    "p_max_pu_low of Generator 'a solar' at 2050-01-01 16:00": series("generators_t", "p_max_pu_low", "a solar", -0.2),
    "bus 'b' has no weather_region": static("buses", "b", weather_region=""),
    "needs the column buses.weather_region": lambda case: case.buses.pop("weather_region"),
    "'c onwind' .* has no p_max_pu_low": lambda case: case.generators_t.p_max_pu_low.pop("c onwind"),
    "'a onwind' .* is in none of the groups": static("generators", "a onwind", carrier="wind"),
    "p_nom must be finite": static("generators", "a solar", p_nom=np.inf, p_nom_extendable=False),
    "Generator 'a solar' has a p_nom_min above": static("generators", "a solar", p_nom_min=2.0, p_nom_max=1.0),
    "bus 'z' has a load, but": lambda case: (case.add("Bus", "z"), case.add("Load", "z", bus="z", p_set=1)),
    "out of order after 2050-01-04 16:00": lambda case: case.set_snapshots(case.snapshots[::-1]),
    "does not build; remove it": lambda case: case.add("GlobalConstraint", "cap", type="other"),
    "unknown bus 'z'": static("generators", "gas", bus="z"),
    "case format is 2": lambda case: case.meta.update(dunkelflaute={"case_format": 2}),
    "nom_tied_to 'Link:nothing'": static("stores", "tank", nom_tied_to="Link:nothing", nom_tie_ratio=1.0),
    "infeasible: no allowed capacities": without_supply,
    "unbounded": static("generators", "a solar", capital_cost=-1.0),
}  # fmt: skip


@pytest.mark.long
@pytest.mark.parametrize("message", BAD)
def test_bad_case(message):
    case = random_case(40)
    BAD[message](case)
    with pytest.raises(InputError, match=f"^network '.*': .*{message}"):
        dunkelflaute.solve(case, Uncertainty(budget=1, periods=2, period_hours=24))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"budget": 4}, "more than 3 weather region"),
        ({"budget": 1}, "4 periods of 168 hours does not fit into the 96 hours"),
        ({"budget": 1, "period_hours": 2}, "shorter than a time step"),
        ({"budget": 1, "period_hours": 24, "window_start": "07-01"}, "no snapshot lies on 07-01"),
    ],
)
def test_settings_that_do_not_fit_the_case(settings, message):
    with pytest.raises(InputError, match=message):
        dunkelflaute.solve(random_case(40), Uncertainty(**settings))


def test_files_that_are_no_case(tmp_path):
    (tmp_path / "text.nc").write_text("hello")
    for name, message in (("none.nc", "no such file"), ("text.nc", "not a PyPSA network")):
        with pytest.raises(InputError, match=f"{name}: {message}"):
            dunkelflaute.solve(tmp_path / name)


@pytest.mark.parametrize("year", [2050, 2048])
def test_window_across_new_year(year):
    case, days = random_case(40), pd.date_range(f"{year}-01-01", f"{year}-12-31")
    case.set_snapshots(days[(days.month != 2) | (days.day != 29)])
    case.snapshot_weightings[:] = 24.0
    period = period_of_steps(case, Uncertainty(window_start="12-28", periods=2), "case")
    assert period[-5:].tolist() == [-1, 0, 0, 0, 0]
    assert period[:11].tolist() == [0] * 3 + [1] * 7 + [-1]
    assert (period >= 0).sum() == 14
