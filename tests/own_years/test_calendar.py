"""Years as resampling leaves them, and years from July, against hand calculations."""

import logging
import shlex

import numpy as np
import pandas as pd
import pypsa
import pytest
from own_years.made_up import WIND, year

import dunkelflaute
from dunkelflaute import CaseOptions, InputError, Uncertainty, build_case
from dunkelflaute._cli import main
from dunkelflaute._solver.network.case import open_case
from dunkelflaute._solver.network.periods import first_step, period_of_steps


def resampled(first, last, hours, wind):
    """From hourly steps without 29 February."""
    times = pd.date_range(first, f"{last} 23:00", freq="h")
    weights = pd.Series(1.0, times[times.strftime("%m-%d") != "02-29"]).resample(f"{hours}h").sum()
    network = year(first, np.where(weights > 0, wind, np.nan), freq=f"{hours}h")
    network.snapshot_weightings.loc[:, :] = weights.to_numpy()[:, None]
    return network


@pytest.mark.parametrize("hours", [5, 24, 25])
def test_a_leap_year_of_any_step_makes_a_case(hours):
    years = [resampled(f"{y}-02-20", f"{y}-03-10", hours, wind) for y, wind in ((2012, 0.2), (2011, 0.6))]
    case = build_case(years, "bus", Uncertainty(periods=2))
    assert case.snapshots[0].year == 2012 and case.snapshot_weightings.stores.sum() == 19 * 24
    assert np.allclose(case.generators_t.p_max_pu[WIND], 0.4)
    assert np.allclose(case.generators_t.p_max_pu_low, 0.2)
    assert ("weighting of 0 are left out" in " ".join(case.meta["dunkelflaute"]["notes"])) == (hours <= 24)


def test_a_long_step_may_span_a_missing_leap_day_but_no_other_day():
    def segments(start):
        network = year(start, [0.5] * 3, freq="48h")
        network.snapshots = pd.Timestamp(start) + pd.to_timedelta([0, 2, 6], "D")
        network.snapshot_weightings.loc[:, :] = np.array([[48.0], [72.0], [24.0]])
        return network

    settings = Uncertainty(periods=1, period_hours=48)
    assert period_of_steps(segments("2012-02-25"), settings, "n").tolist() == [0, -1, -1]
    with pytest.raises(InputError, match="gap between 2011-02-27"):
        period_of_steps(segments("2011-02-25"), settings, "n")
    assert first_step(segments("2012-02-25"), "02-28", "n") == 1


def test_an_empty_step_takes_no_time_in_events_or_in_their_result(tmp_path):
    network = year("2001-01-01", [0.5, np.nan, 0.5, 0.5])
    network.snapshot_weightings.iloc[1] = 0.0
    network.buses["weather_region"] = ["DE", "FR", "", "", ""]
    network.generators_t["p_max_pu_low"] = network.generators_t.p_max_pu.mul([0.8, 1, 0.5, 0.1], axis=0)
    settings = Uncertainty(budget=1, periods=2, period_hours=24)
    result = dunkelflaute.solve(network, settings)
    assert result.summary["total_cost"] == pytest.approx(2 * 1000 * 100 / 0.25)
    assert "1 step, from 2001-01-02" in result.summary["notes"] and len(network.snapshots) == 4
    result.write(tmp_path)
    assert period_of_steps(open_case(tmp_path / "network.nc")[0], settings, "n").tolist() == [0, 1, -1]


@pytest.mark.long
def test_a_window_in_july_is_named_and_the_commands_lead_to_winter(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for start, january in ((2009, 0.5), (2010, 0.25)):
        days = pd.date_range(f"{start}-07-01", periods=365)
        wind = np.select([days.month == 1, days.month == 7], [january, 0.3 + january], 0.5)
        year(days[0], wind).export_to_netcdf(f"{start}.nc")

    def run(command):
        main(shlex.split(command)[1:])
        return capsys.readouterr().err

    def last_command(printed):
        return printed[printed.rindex("dunkelflaute ") :]

    printed = run("dunkelflaute case 2009.nc 2010.nc --regions country --out case.nc")
    assert "from 1 July to 28 July" in printed
    printed = run(last_command(printed))
    assert "from 1 January to 28 January" in printed and "winter" not in printed
    assert "from 1 January to 28 January" in run(last_command(printed))
    assert pypsa.Network("DIR/network.nc").generators.p_nom_opt.tolist() == pytest.approx([400, 400])


def test_a_week_of_summer_cannot_move_to_winter(caplog):
    with caplog.at_level(logging.INFO, "dunkelflaute"):
        build_case(year("2001-07-01", [0.5, 0.2, 0.8]), "bus", Uncertainty(period_hours=24))
    assert "from 1 July to 3 July" in caplog.text and "winter" not in caplog.text


def test_a_must_take_generator_keeps_the_reference_as_its_minimum():
    years = [year(f"{2001 + i}-01-01", [wind] * 14) for i, wind in enumerate((0.2, 0.3, 0.7))]
    for network in years:
        network.generators_t.p_min_pu = network.generators_t.p_max_pu
    series = build_case(years, "bus", options=CaseOptions(reference="typical_week")).generators_t
    assert np.allclose([series.p_min_pu[WIND], series.p_max_pu[WIND]], 0.3)
    with pytest.raises(InputError, match="'DE0 0 onwind' is not its profile"):
        build_case([years[0], year("2002-01-01", [0.5] * 14)], "bus")
