"""A case from a user's years, against hand calculations."""

import logging

import numpy as np
import pytest
from own_years.made_up import WIND, year

from dunkelflaute import CaseOptions, InputError, Uncertainty, build_case
from dunkelflaute._cli import main
from dunkelflaute._solver.network.exposure import find_exposure

DAYS = Uncertainty(period_hours=24)


def profiles(case):
    return [case.generators_t[key][WIND[0]].tolist() for key in ("p_max_pu", "p_max_pu_low")]


def notes(case):
    return " ".join(case.meta["dunkelflaute"]["notes"])


@pytest.fixture(scope="module")
def years():
    return {
        "2001": year("2001-01-01", [0.2, 0.6, 0.8, 0.8], 100.0, "12h"),
        "2002": year("2002-01-01", [0.6, 0.4, 0.2, 0.4], 120.0, "12h"),
    }


def test_the_reference_is_the_mean_and_each_period_falls_to_its_lowest_year(years, caplog):
    with caplog.at_level(logging.INFO, "dunkelflaute"):
        case = build_case(years, "country", DAYS, CaseOptions(load_shedding=3000))
    assert np.allclose(profiles(case), [[0.4, 0.5, 0.5, 0.6], [0.2, 0.6, 0.2, 0.4]])
    assert (case.loads_t.p_set == 110).all(axis=None) and "peaks at 220 MW" in notes(case)
    assert case.buses.weather_region.tolist() == ["DE", "FR", "DE", "FR", ""]
    shedding = case.generators.query("carrier == 'load shedding'")
    assert shedding[["bus", "p_nom", "marginal_cost"]].to_numpy().tolist() == [
        ["DE0 0", 110, 3000],
        ["FR0 0", 110, 3000],
    ]
    assert ["wind", "DE", "50.0", "%", "35.0", "%"] in [line.split() for line in caplog.text.splitlines()]
    assert "weather_region" not in years["2001"].buses
    other = find_exposure(case, Uncertainty(budget=1, period_hours=12), "case")
    assert "chosen for the period_hours 24, not 12" in " ".join(other.notes)


def test_a_named_year_is_the_reference_of_every_series(years):
    case = build_case(years, "bus", DAYS, CaseOptions(reference=2002, clip=True))
    assert np.allclose(profiles(case), [[0.6, 0.4, 0.2, 0.4], [0.2, 0.4, 0.2, 0.4]])
    assert (case.loads_t.p_set == 120).all(axis=None)
    assert case.buses.weather_region.tolist() == ["DE0 0", "FR0 0", "DE0 0", "FR0 0", ""]


def test_a_leap_day_is_left_out_and_steps_may_differ():
    leap = year("2004-02-28", [0.1, 0.3, 0.0, 0.0, 0.9, 0.7], freq="12h")
    case = build_case([leap, year("2005-02-28", [0.6, 0.4])], "bus", DAYS)
    assert case.snapshots.strftime("%Y-%m-%d").tolist() == ["2005-02-28", "2005-03-01"]
    assert np.allclose(profiles(case), [[0.4, 0.6], [0.2, 0.4]])


def test_short_years_are_not_joined_end_to_start():
    years = [year("2001-01-01", [0.5, 0.5, 0.1]), year("2002-01-01", [0.7, 0.7, 0.7])]
    case = build_case(years, "bus", DAYS, CaseOptions(search_days=1))
    assert np.allclose(profiles(case)[1], [0.5, 0.1, 0.1])


def test_one_year_takes_its_lows_from_other_days_and_says_so():
    case = build_case(year("2001-01-01", [0.5, 0.2, 0.8]), "bus", DAYS)
    assert np.allclose(profiles(case), [[0.5, 0.2, 0.8], [0.2, 0.2, 0.2]])
    assert "is a proxy" in notes(case) and case.meta["dunkelflaute"]["proxies"] == ["weather in events"]


def test_regions_come_from_a_table_of_buses_or_of_countries(years, tmp_path):
    table = tmp_path / "regions.csv"
    for text in (
        "Bus;Region\nDE0 0;North\nFR0 0;South\n",
        "country,region\nGermany,North\nFR,South\nES,South\n",
    ):
        table.write_text(text)
        regions = build_case(
            years["2001"], table, Uncertainty(period_hours=24, window_start="01-02", periods=1)
        )
        assert regions.buses.weather_region.tolist() == ["North", "South", "North", "South", ""]
    for text, cause in (("DE0 0,North", "for the bus 'FR0 0'"), ("DE0 9,North", "has no bus 'DE0 9'")):
        table.write_text(f"bus,region\n{text}\n")
        with pytest.raises(InputError, match=f"regions.csv.*{cause}"):
            build_case(years["2001"], table, DAYS)


def test_csv_folders_and_netcdf_files_mix_though_a_carrier_has_no_name(years, tmp_path):
    first, second = (network.copy() for network in years.values())
    for network in (first, second):
        network.add("Carrier", ["onwind", ""])
    first.export_to_csv_folder(tmp_path / "2001")
    second.export_to_netcdf(tmp_path / "2002.nc")
    case = build_case([tmp_path / "2001", tmp_path / "2002.nc"], "country", DAYS)
    assert np.allclose(profiles(case)[1], [0.2, 0.6, 0.2, 0.4])


def test_what_cannot_make_a_case_is_refused(years):
    first, dearer = years["2001"], years["2002"].copy()
    dearer.generators.loc[WIND[0], "capital_cost"] = 5
    for given, uncertainty, options, cause in (
        (first, DAYS, {"search_days": 0}, "one year is its own lowest"),
        ([first, first], DAYS, {}, "no event would lower any availability"),
        (first, Uncertainty(), {}, "48 hours are less than one period of 168"),
        (first, Uncertainty(groups={"wind": ["wind"]}), {}, "no generator is in the groups.*: onwind"),
        (first, DAYS, {"reference": "1999"}, "'1999' is none of"),
        ([first, dearer], DAYS, {}, "capital_cost of its Generator 'DE0 0 onwind' is 5"),
        ([first, year("2002-07-01", [0.1, 0.1])], DAYS, {}, "48 hours from 01 July.*the same days"),
    ):
        with pytest.raises(InputError, match=cause):
            build_case(given, "bus", uncertainty, CaseOptions(**options))


def test_the_case_never_overwrites_a_year(tmp_path, capsys):
    (own := tmp_path / "2001.nc").write_text("mine")
    with pytest.raises(SystemExit):
        main(["case", str(own), "--regions", "bus", "--out", str(own)])
    assert "would overwrite" in capsys.readouterr().err and own.read_text() == "mine"
