"""Networks that others built: each is compared with plain PyPSA or with a calculation by hand."""

import json

import numpy as np
import pandas as pd
import pypsa
import pytest

import dunkelflaute
from dunkelflaute import InputError, SolverOptions, Uncertainty
from dunkelflaute._cli import main
from dunkelflaute._solver.network.case import open_case
from dunkelflaute._solver.network.exposure import find_exposure

DAYS = pd.date_range("2050-01-01", periods=4)
TIGHT = SolverOptions(gap=1e-6)


def events(**settings):
    return Uncertainty(**{"budget": 1, "periods": 2, "period_hours": 24} | settings)


def town(carrier="onwind"):
    """100 MW of demand for four days. A farm for it costs 200,000 EUR, or 500,000 EUR to withstand an event."""
    n = pypsa.Network()
    n.set_snapshots(DAYS)
    n.snapshot_weightings[:] = 24.0
    n.add("Bus", "a", weather_region="a")
    n.add("Load", "demand", bus="a", p_set=100.0)
    n.add("Generator", "gas", bus="a", carrier="gas", p_nom=200, marginal_cost=1000)
    n.add("Generator", "farm", bus="a", carrier=carrier, p_nom_extendable=True, capital_cost=1000,
          p_max_pu=pd.Series(0.5, DAYS))  # fmt: skip
    n.generators_t["p_max_pu_low"] = pd.DataFrame({"farm": 0.2}, DAYS)
    return n


def cost(case, uncertainty=None):
    return dunkelflaute.solve(case, uncertainty, TIGHT).summary["total_cost"]


def plain_optimum(case, **options):
    n = case.copy()
    assert n.optimize(include_objective_constant=True, log_to_console=False, **options)[1] == "optimal"
    return n.objective


def exposure_of(case, **settings):
    network, name = open_case(case)
    return find_exposure(network, events(**settings), name)


def test_a_tracker_falls_with_the_solar_at_its_bus(caplog):
    n = town("solar")
    n.add("Generator", "tracker", bus="a", carrier="solar-hsat", p_nom_extendable=True, capital_cost=1000,
          p_max_pu=pd.Series(0.8, DAYS))  # fmt: skip
    n.add("Generator", "river", bus="a", carrier="ror", p_max_pu=pd.Series([0.1, 0.2, 0.3, 0.4], DAYS))
    n.add("Generator", "shed", bus="a", carrier="load", p_max_pu=pd.Series([0.1, 0.2, 0.3, 0.4], DAYS))
    result = dunkelflaute.solve(n, events(), TIGHT)
    assert result.summary["total_cost"] == pytest.approx(1000 * 100 / (0.8 * 0.2 / 0.5))
    assert result.network.generators_t.p_max_pu.tracker.min() == pytest.approx(0.32)
    assert result.summary["proxy"] == "weather in events"
    for text in (result.summary["notes"], caplog.text):
        assert "as a proxy, fall in proportion to solar at their bus: solar-hsat (tracker)" in text
        assert "no event strikes them: ror (river)" in text
        assert "gas" not in text and "shed" not in text


@pytest.mark.parametrize(("region", "source"), [("a", "in their region"), ("b", "in the other regions")])
def test_a_tracker_follows_the_nearest_solar_also_at_dawn(region, source):
    n = town("solar")
    n.generators_t.p_max_pu["farm"] = [0.0, 0.5, 0.001, 0.499]
    n.generators_t.p_max_pu_low["farm"] = [0.0, 0.1, 0.05, 0.0]
    n.add("Bus", "b", weather_region=region)
    n.add("Generator", "tracker", bus="b", carrier="solar-hsat", p_max_pu=0.4)
    exposure = exposure_of(n, period_hours=48)
    assert exposure.low.tracker.tolist() == pytest.approx([0.08, 0.08, 0.4, 0.0])
    assert source in exposure.notes[0]


def test_a_tracker_with_nothing_to_follow_is_refused():
    n = town()
    n.add("Generator", "tracker", bus="a", carrier="solar-hsat", p_max_pu=0.4)
    with pytest.raises(InputError, match=r"'tracker'.* nor has any generator of the carrier 'solar'"):
        exposure_of(n)


@pytest.mark.long
def test_a_result_solves_like_its_case(tmp_path):
    uncertainty = events(demand_rise=0.1)
    first = dunkelflaute.solve(town(), uncertainty, TIGHT)
    first.write(tmp_path)
    assert first.summary["total_cost"] == pytest.approx(550_000)
    assert cost(first.network, uncertainty) == pytest.approx(550_000)
    assert cost(tmp_path / "network.nc") == pytest.approx(200_000)
    assert dunkelflaute.dispatch(first.network).loads_t.p.demand.max() == pytest.approx(110)
    first.network.loads_t.p_set *= 2
    with pytest.raises(InputError, match="p_set of 'demand' no longer matches its worst case"):
        cost(first.network)


@pytest.mark.parametrize("low", [20.0, 1.2, [0.0, 30.0, 0.0, 0.0], np.inf])
def test_a_low_profile_in_percent_is_refused(low):
    n = town()
    n.generators_t.p_max_pu_low["farm"] = low
    with pytest.raises(InputError, match=r"p_max_pu_low of Generator 'farm' at .* not in percent"):
        exposure_of(n)


def test_a_low_profile_may_lie_above_the_reference():
    n = town()
    n.generators_t.p_max_pu_low["farm"] = [1.0, 0.1, 0.9, 0.9]
    assert exposure_of(n).notes == []
    n.generators_t.p_max_pu_low["farm"] = 0.6
    assert "no event harms them: onwind (farm)" in exposure_of(n).notes[0]


@pytest.mark.parametrize("zone", [None, "UTC"])
def test_low_rows_are_chosen_by_snapshot(zone, tmp_path):
    n, index = town(), pd.date_range("2049-12-30", periods=8, tz=zone)
    low = pd.DataFrame({"farm": [np.nan, 0.01, 0.4, 0.25, 0.1, 0.1, 0.01, 0.01]}, index)[::-1]
    n.generators_t["p_max_pu_low"] = low
    result = dunkelflaute.solve(n, events(), TIGHT)
    assert result.summary["total_cost"] == pytest.approx(400_000)
    assert n.generators_t.p_max_pu_low is low
    result.write(tmp_path)
    assert exposure_of(tmp_path / "network.nc").low.farm.tolist() == [0.4, 0.25, 0.1, 0.1]


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (DAYS.tz_localize("Europe/Berlin"), "has the time zone Europe/Berlin"),
        (DAYS[1:], "lacks the snapshot 2050-01-01"),
        (range(4), "lacks the snapshot 2050-01-01"),
        (DAYS[[0, 1, 1, 2, 3]], "has 2050-01-02 00:00:00 twice"),
    ],
)
def test_low_rows_that_do_not_fit(index, message):
    n = town()
    n.generators_t["p_max_pu_low"] = pd.DataFrame({"farm": 0.2}, index)
    with pytest.raises(InputError, match=f"index of generators_t.p_max_pu_low {message}"):
        exposure_of(n)


def test_low_rows_added_to_a_csv_folder(tmp_path):
    town().export_to_csv_folder(tmp_path)
    file = tmp_path / "generators-p_max_pu_low.csv"
    pd.DataFrame({"farm": [0.1, 0.2, 0.3, 0.4]}, DAYS).to_csv(file)
    assert exposure_of(tmp_path).low.farm.tolist() == [0.1, 0.2, 0.3, 0.4]
    for index in (DAYS[::-1], DAYS.tz_localize("Europe/Berlin"), range(5)):
        pd.DataFrame({"farm": 0.2}, index).to_csv(file)
        with pytest.raises(InputError, match=f"the index of {file.name}"):
            exposure_of(tmp_path)


def test_neighbours():
    n = town()
    n.add("Bus", list("bcdefg"), weather_region=list("bcdefg"))
    n.add("Bus", ["sea", "cable", "air", "fuel"], carrier=["AC", "DC", "co2", "gas"])
    n.add("Link", "plant", bus0="fuel", bus1="a", bus2="b", bus3="air")
    n.add("Link", "other plant", bus0="fuel", bus1="g", bus2="air")
    n.add("Process", "works", bus0="b", bus1="c")
    n.add("Line", "shore", bus0="d", bus1="sea", x=0.1)
    n.add("Link", ["out", "in"], bus0=["sea", "cable"], bus1=["cable", "e"])
    n.add("Link", "closed", bus0="e", bus1="f", active=False)
    exposure = exposure_of(n, neighbours_only=True)
    assert {exposure.regions[a] + exposure.regions[b] for a, b in exposure.borders.edges} == {
        "ab",
        "bc",
        "de",
    }
    assert "make no neighbours: co2 (air), gas (fuel)" in exposure.notes[0]


@pytest.mark.long
def test_one_investment_period(tmp_path):
    n = town()
    n.generators.loc["farm", ["p_nom", "p_nom_max"]] = 20.0, 150.0
    n.add("Generator", ["retired", "unborn"], bus="a", carrier="onwind", p_nom=50, p_nom_extendable=[False, True],
          build_year=[2000, 2060], lifetime=30, capital_cost=1.0, fom_cost=7.0)  # fmt: skip
    n.add("Generator", "coal", bus="a", carrier="coal", p_nom=50, marginal_cost=20)
    n.add("Carrier", "coal", co2_emissions=1.0)
    n.add("GlobalConstraint", "cap", sense="<=", constant=10_000)
    n.add("Store", "tank", bus="a", e_nom=500, e_initial=500, e_cyclic_per_period=True)
    n.set_investment_periods([2050])
    n.investment_period_weightings.loc[2050, ["objective", "years"]] = 3.0, 10.0
    assert cost(n) == pytest.approx(plain_optimum(n, multi_investment_periods=True))

    result = dunkelflaute.solve(n, events(window_start="01-02"), TIGHT)
    lacking = 24 * (3 * 25 + 70)
    assert result.summary["total_cost"] == pytest.approx(3 * (130_000 + 20 * 1000 + 1000 * (lacking - 1000)))
    assert set(result.capacities.name) == {"gas", "farm", "coal", "tank"}
    result.write(tmp_path)
    solved = pypsa.Network(tmp_path / "network.nc")
    assert solved.snapshots.equals(n.snapshots)
    assert solved.investment_period_weightings.equals(n.investment_period_weightings)
    assert solved.generators.active.all() and solved.generators.p_nom_opt["unborn"] == 0
    assert solved.buses_t.marginal_price.a.max() == pytest.approx(1000)
    assert dunkelflaute.dispatch(solved).objective == pytest.approx(result.summary["total_cost"])


@pytest.mark.slow
def test_a_real_network_with_one_investment_period(shared):
    (path,) = shared.glob("data/degleris1/**/texas_7node.nc")
    found = dunkelflaute.solve(path, options=TIGHT.model_copy(update={"rules": "plain"}))
    expected = plain_optimum(pypsa.Network(path), multi_investment_periods=True)
    assert found.summary["total_cost"] == pytest.approx(expected)


def test_a_minimum_output_that_no_allowed_event_reaches():
    n = town()
    n.generators.loc["farm", "p_min_pu"] = 0.3
    severities = [{"depth": 0.5, "cost": 1}, {"depth": 1, "cost": 2}]
    assert cost(n, events(severities=severities)) == pytest.approx(1000 * 100 / 0.35)


def test_a_minimum_output_above_what_is_available():
    n, only_gas = town(), 96 * 100 * 1000
    n.generators.loc["farm", "p_min_pu"] = 0.3
    result = dunkelflaute.solve(n, events(), TIGHT)
    assert result.summary["total_cost"] == pytest.approx(only_gas)
    assert "less than their p_min_pu: onwind (farm)" in result.summary["notes"]
    n.generators.loc["farm", "p_nom_min"] = 1.0
    with pytest.raises(InputError, match=r"leaves Generator 'farm' at 2050-01-01.* may not be zero"):
        cost(n, events())
    n.generators.loc["farm", ["p_min_pu", "p_nom_min"]] = 0.6, 0.0
    assert cost(n) == pytest.approx(only_gas)


def test_a_negative_minimum_capacity():
    n = town()
    n.add("Generator", "dear", bus="a", p_nom_extendable=True, p_nom_min=-0.1, capital_cost=1e5)
    assert cost(n) == pytest.approx(200_000)


def test_a_cap_on_the_atmosphere():
    n = town()
    n.generators.loc["farm", "p_nom_max"] = 0.0
    n.add("Carrier", "co2", co2_emissions=-1.0)
    n.add("Bus", ["air", "mine"], carrier=["co2", "coal"])
    n.add("Store", "air", bus="air", e_nom=np.inf, e_min_pu=-1)
    n.add("Store", "mine", bus="mine", e_nom=1e5, e_initial=1e5)
    n.add("Link", "coal", bus0="mine", bus1="a", bus2="air", efficiency2=0.5, p_nom=200, marginal_cost=10)
    n.add("GlobalConstraint", "CO2Limit", type="co2_atmosphere", sense="<=", constant=1000)
    result = dunkelflaute.solve(n, options=TIGHT)
    assert result.summary["total_cost"] == pytest.approx(2000 * 10 + 7600 * 1000)
    assert result.network.stores_t.e.air.iloc[-1] == pytest.approx(1000)


def test_a_csv_folder_on_the_command_line(tmp_path):
    n, checksums = town(), set()
    for demand in (100, 50):
        n.loads["p_set"] = float(demand)
        n.export_to_csv_folder(tmp_path / "case")
        flags = ["--budget", "1", "--periods", "2", "--period-hours", "24", "--gap", "1e-6"]
        main(["solve", str(tmp_path / "case"), "--out", str(tmp_path / "out"), *flags])
        summary = pd.read_csv(tmp_path / "out/summary.csv", index_col="metric").value
        assert float(summary["total_cost"]) == pytest.approx(5000 * demand)
        inputs = json.loads((tmp_path / "out/settings.json").read_text())["inputs"]
        checksums.add(inputs[str(tmp_path / "case")]["sha256"])
    assert len(checksums) == 2


def test_outputs_of_an_earlier_run_do_not_survive(tmp_path):
    n = town()
    n.add("Generator", "closed", bus="a", p_nom_extendable=True, p_nom_opt=77.0, active=False)
    n.add("GlobalConstraint", "loose", type="operational_limit", carrier_attribute="gas", sense="<=",
          constant=1e6, mu=77.0)  # fmt: skip
    for attribute in ("p", "q", "mu_upper", "status"):
        n.generators_t[attribute] = pd.DataFrame(77.0, n.snapshots, n.generators.index)
    n.buses_t["v_mag_pu"] = pd.DataFrame(77.0, n.snapshots, n.buses.index)
    dunkelflaute.solve(n).write(tmp_path)
    solved = pypsa.Network(tmp_path / "network.nc")
    assert solved.generators.p_nom_opt.tolist() == pytest.approx([200, 200, 0])
    for component in solved.components:
        for table in (component.static, *component.dynamic.values()):
            assert not table.isin([77.0]).any(axis=None)


@pytest.mark.long
def test_rare_attributes_mean_what_they_mean_in_pypsa():
    def series(*values):
        return pd.Series(values, DAYS, dtype=float)

    n, nan = town(), np.nan
    n.generators.loc["gas", "p_nom"] = np.inf
    n.add("Bus", ["b", "c"])
    n.add("Load", ["b", "c"], bus=["b", "c"], p_set=[30, 5], sign=[-1, 1])
    n.add("Generator", "set", bus="a", p_nom=50, marginal_cost=2000, p_set=series(10, nan, nan, 5))
    n.add("Generator", "sized", bus="a", p_nom_extendable=True, p_nom_set=7, overnight_cost=1e6,
          discount_rate=0.05, lifetime=20, q_set=series(nan, 1, 1, 1))  # fmt: skip
    n.add("Generator", "slow", bus="a", p_nom=80, p_init=80, ramp_limit_down=0.3, marginal_cost=1500)
    n.add("Generator", "closed", bus="a", active=False, p_nom=99, p_max_pu=series(nan, 1, 1, 1))
    n.add("Store", "tank", bus="a", e_nom_extendable=True, capital_cost=1, e_set=series(nan, 300, nan, nan))
    n.add("Line", "line", bus0="a", bus1="c", x=0.001, s_nom=15)
    n.add("Transformer", "shifter", bus0="a", bus1="c", x=0.1, s_nom=100, phase_shift=1.0)
    n.add("Link", "ship", bus0="a", bus1="b", delay=24, p_nom=99, efficiency=series(0.9, 0.8, 0.7, 0.9))
    n.set_snapshots(DAYS[[2, 0, 3, 1]])
    assert cost(n) == pytest.approx(plain_optimum(n))
