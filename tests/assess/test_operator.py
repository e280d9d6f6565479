"""What the operator knows, and what it does with its stores."""

import numpy as np
import pytest
from assess.systems import windy_year, zones

from dunkelflaute import AdequacyOptions, SolverError, assess
from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.sequential.outages import Outages

SHORT_SIGHTED = AdequacyOptions(foresight=48, draws=1)
STEPS_A_DAY = 8


@pytest.fixture(scope="module")
def years():
    return {str(2001 + seed): windy_year(seed) for seed in range(4)}


def decisions(year, others, how):
    given = {"train": others} if how == "train" else {}
    row = {"first": year} | (others if how == "row" else {})
    trace = assess(year, row, SHORT_SIGHTED, trace=True, **given).trace
    return trace[trace.year == "first"].iloc[:, 2:].to_numpy()


@pytest.mark.parametrize("how", ["train", "row", "alone"])
@pytest.mark.long
def test_later_weather_changes_no_earlier_decision(years, how, monkeypatch):
    monkeypatch.setattr(tuning, "WINDOW_ROWS", 0 if how == "train" else 1000)
    year, others = years["2001"], {name: years[name] for name in ("2002", "2003")}
    calm = year.copy()
    calm.generators_t.p_max_pu.iloc[6 * STEPS_A_DAY :] = 0.0
    calm.loads_t.p_set.iloc[6 * STEPS_A_DAY :] *= 1.2
    differs = ~np.isclose(decisions(year, others, how), decisions(calm, others, how), atol=1e-6).all(axis=1)
    assert not differs[: 5 * STEPS_A_DAY].any()  # The sixth day is the first to see the seventh.
    assert differs[5 * STEPS_A_DAY : 7 * STEPS_A_DAY].any()


@pytest.mark.long
def test_later_outages_change_no_earlier_decision(years, monkeypatch):
    year, others, drawn = years["2001"].copy(), {"2002": years["2002"]}, Outages.drawn
    year.generators_t.p_max_pu *= 0.5
    usual = decisions(year, others, "train")

    def all_out_from_the_seventh_day(self, draw, place, *rest):
        available, are_out = drawn(self, draw, place, *rest)
        available[6 * STEPS_A_DAY :] *= place == 0
        return available, are_out

    monkeypatch.setattr(Outages, "drawn", all_out_from_the_seventh_day)
    differs = ~np.isclose(usual, decisions(year, others, "train"), atol=1e-6).all(axis=1)
    assert not differs[: 6 * STEPS_A_DAY].any() and differs[6 * STEPS_A_DAY : 7 * STEPS_A_DAY].any()


@pytest.mark.parametrize("window_rows", [2000, 0])
@pytest.mark.long
def test_learnt_values_come_close_to_perfect_foresight_and_never_beat_it(years, window_rows, monkeypatch):
    monkeypatch.setattr(tuning, "WINDOW_ROWS", window_rows)
    plan = years["2001"]
    foreseen, rolling = (
        assess(plan, years, AdequacyOptions(foresight=hours, outages="none")) for hours in ("all", 96)
    )
    assert 1 <= rolling.summary["total_cost"] / foreseen.summary["total_cost"] <= 1.02


def lean_years():
    """Gas is always needed, so all that the tank holds saves money."""
    years = [windy_year(seed, days=6) for seed in range(2)]
    for n in years:
        n.generators_t.p_max_pu *= 0.4
    return years


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.long
def test_a_full_store_at_the_start_brings_no_gain(count):
    empty, full = lean_years()[:count], lean_years()[:count]
    for n in full:
        n.stores[["e_cyclic", "e_initial"]] = False, 6000.0
    one, other = (assess(own[0], own, SHORT_SIGHTED).runs for own in (empty, full))
    assert one.equals(other) and one.energy_not_served_mwh.sum() > 0


def test_a_store_that_is_run_down_is_refilled_at_the_end(years):
    lean, settings = lean_years()[:1], AdequacyOptions(outages="none")
    rich = windy_year(9, days=6)
    rich.generators_t.p_max_pu[:] = 1.0
    found = assess(lean[0], lean, settings, train=[rich], trace=True)
    assert found.trace.tank.iloc[0] > 5000 and found.trace.tank.iloc[-1] < 4000
    assert found.runs.refilling_cost[0] >= 80 * 0.5 * (5000 - found.trace.tank.iloc[-1])


@pytest.mark.long
def test_stores_carry_their_level_over_new_year(years):
    trace = assess(years["2001"], years, SHORT_SIGHTED, trace=True).trace
    change = trace.tank.diff()[1:]
    assert change.between(-180 * 3 - 1e-6, 80 * 0.7 * 3 + 1e-6).all()
    assert trace.groupby("year").tank.first().mean() > 2 * 180 * 3


def capped_year(seed):
    """The cap covers the peak of the last two days, for which only gas will do, and little else."""
    rng = np.random.default_rng(seed)
    n = zones({"A": np.append(rng.uniform(80, 100, 72), rng.uniform(140, 150, 8))}, step=6)
    n.add("Carrier", "gas", co2_emissions=0.2)
    n.add("Generator", "gas", bus="A", carrier="gas", p_nom=100, marginal_cost=50, efficiency=0.4)
    n.add("Generator", "clean", bus="A", p_nom=100, marginal_cost=120)
    n.add("GlobalConstraint", "CO2", carrier_attribute="co2_emissions", sense="<=", constant=3000)
    return n


def test_a_yearly_cap_is_kept_in_each_year_and_saved_for_the_peak():
    years = [capped_year(seed) for seed in range(3)]
    found = assess(years[0], years, AdequacyOptions(foresight=24))
    least = np.array([6 * n.loads_t.p_set.A.sum() * 120 - 6000 * 70 for n in years])
    assert found.zones.eens_mwh[0] == pytest.approx(0, abs=1e-6)
    assert (least * (1 - 1e-9) <= found.runs.total_cost).all() and (
        found.runs.total_cost < 1.01 * least
    ).all()


def test_a_limit_that_cannot_be_kept_is_reported():
    n = capped_year(0)
    n.generators.loc["gas", "p_min_pu"] = 0.5
    assert "'GlobalConstraint-CO2' could not be kept in 1 of 1" in " ".join(assess(n).summary["notes"])


def test_a_stock_of_fuel_is_there_again_each_year():
    n = zones({"A": [100] * 8}, step=12)
    n.add("Bus", "wood", carrier="wood")
    n.add("Store", "wood", bus="wood", e_nom=12_000, e_initial=12_000)
    n.add("Link", "boiler", bus0="wood", bus1="A", p_nom=200, efficiency=0.5)
    assert assess(n, [n, n]).runs.energy_not_served_mwh.tolist() == pytest.approx([9600 - 6000] * 2)


def test_an_outage_overrules_a_ramp_and_a_least_output():
    n = zones({"A": [100] * 48})
    n.add("Generator", "coal", bus="A", p_nom=100, p_min_pu=0.5, marginal_cost=10, ramp_limit_down=0.1,
          forced_outage_rate=0.3, repair_hours=5)  # fmt: skip
    trace = assess(n, [n, n], AdequacyOptions(draws=30), trace=True).trace
    assert set(trace.shed_mw.round(6)) == {0, 100}


def test_a_wrong_answer_of_the_solver_is_no_result(years, monkeypatch):
    def careless(engine):
        solve = engine.session()

        def wrong(problem):
            solution = solve(problem)
            solution.values[:] *= 1.001
            return solution

        return wrong

    monkeypatch.setattr(Engine, "warm_session", careless)
    with pytest.raises(SolverError, match="a simulated step misses a constraint"):
        assess(years["2001"])


@pytest.mark.long
def test_the_ladder_starts_from_perfect_foresight_and_ends_at_the_assessment():
    years = lean_years()
    found = assess(years[0], years, AdequacyOptions(draws=2))
    ladder, hardest = found.ladder, found.runs.groupby("year").energy_not_served_mwh.mean()
    alone = assess(years[int(ladder.year[0]) - 1], settings=AdequacyOptions(foresight="all", outages="none"))
    assert ladder.rung.tolist() == [
        "perfect foresight, 3-hour steps",
        "stores as the year before left them",
        "168 hours of foresight",
        "forced outages",
    ]
    assert ladder.energy_not_served_mwh.iloc[0] == pytest.approx(alone.zones.eens_mwh.iloc[-1])
    assert ladder.energy_not_served_mwh.iloc[-1] == pytest.approx(hardest.max())
