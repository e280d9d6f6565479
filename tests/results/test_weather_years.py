"""Plans for weather years in the summary and the report, against hand calculation.

Demand is 100 MW for 14 days, and shedding costs 1,000 EUR/MWh. Wind costs 3,000 EUR/MW and gives half its power,
but a quarter on one day of 2001 and a tenth on one day of 2002. So `worst` builds 200 MW, `mean` 400 MW, and
`safe`, which may shed 840 MWh, 650 MW.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx
from results.cases import OPTIONS
from results.pages import Page, write_replay

import dunkelflaute
from dunkelflaute import Uncertainty, solve
from dunkelflaute._figures.answer import answer, week_start
from dunkelflaute._figures.years import year_plates
from dunkelflaute._results import crisis, regional
from dunkelflaute._results.alike import baseline_of, difference
from dunkelflaute._results.reliability import cost_of_reliability
from dunkelflaute._results.scenario import read_scenarios
from dunkelflaute._results.summary import summary_table


def year(number, day, share):
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2050-01-01", periods=14, freq="D"))
    n.snapshot_weightings.loc[:, :] = 24.0
    n.add("Bus", ["town", "coast"], x=[10, 2], y=[52, 48], country="FR")
    n.add("Line", "line", bus0="town", bus1="coast", x=1, s_nom=1e3)
    n.add("Load", "town", bus="town", p_set=100)
    wind = np.where(np.arange(14) == day - 1, share, 0.5)
    n.add(
        "Generator",
        "wind",
        bus="coast",
        carrier="onwind",
        p_nom_extendable=True,
        capital_cost=3e3,
        p_max_pu=wind,
    )
    n.add("Generator", "shed", bus="town", carrier="load shedding", p_nom=100, marginal_cost=1e3)
    n.meta["dunkelflaute"] = {"weather_year": number}
    return n


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root, years = tmp_path_factory.mktemp("years"), {"2001": year(2001, 3, 0.25), "2002": year(2002, 10, 0.1)}
    kinds = {
        "worst": {"risk": "worst"},
        "safe": {"risk": "worst", "max_unserved": 0.025},
        "mean": {"risk": "mean"},
    }
    for name, kind in kinds.items():
        solve(years, Uncertainty(**kind), OPTIONS).write(root / name)
    return {name: root / name for name in kinds}


@pytest.fixture(scope="module")
def plans(folders):
    return read_scenarios(folders)


def test_the_summary_has_no_baseline_and_the_mean_plan_costs_the_mean(plans):
    table = summary_table(plans)
    assert table.total_cost.tolist() == approx([2.52e6, 2.79e6, 1.92e6], rel=1e-4)
    assert set(table.baseline) == {""} and table.cost_increase_percent.isna().all()
    assert set(table.worst_case) == {"weather year 2002"}
    costs = regional.costs(plans[2]).set_index("technology").cost_eur
    assert costs.to_dict() == approx({"onwind": 1.2e6, "load shedding": 1440e3 / 2}, rel=1e-3)
    assert regional.payments(plans[2]).own_cost_eur.sum() == approx(1.2e6 + 1440e3, rel=1e-3)


def test_reliability_is_priced_only_between_plans_for_the_same_years_and_risk(plans):
    table = cost_of_reliability(plans).set_index("scenario")
    assert table.extra_cost_eur.to_dict() == approx({"worst": 0, "safe": 270e3}, rel=1e-3)
    assert table.most_not_served_percent.tolist() == approx([100 * 1920 / 33600, 2.5], rel=1e-3)
    worst, safe, _ = plans
    assert cost_of_reliability([worst, replace(safe, years=safe.years.assign(year=["1999", "2002"]))]).empty

    def from_files(plan, *checksums, **more):
        return replace(
            plan, settings=plan.settings | {"inputs": {c: {"sha256": c} for c in checksums}} | more
        )

    both = from_files(worst, "a", "b")
    assert "other files" in difference(both, from_files(safe, "a", "c"))
    one_year = replace(from_files(safe, "a", uncertainty={}), network=safe.network.copy())
    one_year.network.generators_t.p_max_pu["wind"] = 0.4
    assert baseline_of(both, [both, one_year]) is one_year
    assert "p_max_pu of its Generator 'wind'" in difference(both, from_files(one_year, "c"))


def test_the_event_is_followed_on_its_real_dates(plans):
    days = crisis.crisis_days(plans[0]).set_index(["node", "time"])
    assert len(days) == 2 * 7
    assert days.percent_of_mean["coast", "2002-01-10"] == approx(100 * 0.1 / (6.6 / 14))
    assert days.shedding_mw["town", "2002-01-10"] == approx(80, rel=1e-3) == days.shedding_mw.sum()


@pytest.mark.parametrize(
    ("name", "first_step", "facts", "said"),
    [
        ("1985", "1985-01-13", {}, "13 January 1985"),
        ("1985", "1986-01-13", {"weather_year": 1985}, "13 January 1986"),
        ("1985", "2050-01-13", {}, "13 January in weather year 1985"),
        ("24", "2050-01-13", {"weather_year": 24}, "13 January in weather year 24"),
    ],
)
def test_a_week_has_a_date_only_if_its_weather_happened_then(plans, name, first_step, facts, said):
    plan = replace(plans[0], settings=plans[0].settings | {"case": facts})
    assert week_start(plan, pd.Series({"year": name, "first_step": first_step})) == said


def test_a_lone_plan_is_compared_with_nothing_and_the_reader_is_told_what_to_add(plans):
    assert answer(plans[2:], pd.DataFrame())[1][0].endswith(
        "on average over 2 weather years. To see what robustness adds, also give a plan of the same system for one "
        "ordinary year."
    )


def test_years_that_a_time_limit_left_out_are_not_taken_for_zero(plans):
    years = plans[0].years.copy()
    years.loc[0, ["total_cost", "energy_not_served_mwh", "energy_not_served_percent"]] = np.nan
    plan = replace(plans[0], years=years)
    assert "left some years without a dispatch" in next(year_plates([plan])).caption
    assert "In the 1 year dispatched before the time limit" in answer([plan], pd.DataFrame())[1][2]


@pytest.mark.slow
def test_the_report_shows_years_weeks_maps_and_the_cost_of_reliability(folders, tmp_path):
    write_replay(folders["safe"], "2003,dispatched,3e6,1344,4,24")
    dunkelflaute.report([folders["worst"], folders["safe"]], tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert {"years", "critical_weeks-worst", "event-safe", "reliability", "grid", "replay"} <= page.figures
    text = page.text.replace("\xa0", " ")
    failed = text.index(
        '"safe" failed in the one weather year replayed. In weather year 2003 it leaves 1.34 GWh unserved'
    )
    assert failed < text.index("was not made for weather year 2003") < text.index("--risk worst --out")
    assert failed < text.index("That is 10.7 % more") < text.index("adds 450 MW of onshore wind")
    assert "at most 2.50 % of demand is not served; the worst is weather year 2002" in text
    assert "The rest is synthetic" in text
    assert page.table("years").total_cost_eur.tolist() == approx([1.8e6, 2.52e6, 1.95e6, 2.79e6], rel=1e-4)
