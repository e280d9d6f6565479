"""The report's first sentences."""

import math
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from results.pages import write_replay

from dunkelflaute._figures import proof
from dunkelflaute._figures.advice import after_a_replay
from dunkelflaute._figures.answer import answer, as_storage, small_print, worst_case
from dunkelflaute._figures.plate import origin
from dunkelflaute._results.folder import read_replay
from dunkelflaute._results.reliability import most_shed_percent


@pytest.fixture
def plans(scenarios):
    return [
        replace(s, summary=s.summary | {"total_cost": cost, "lower_bound": 0.99 * cost})
        for s, cost in zip(scenarios, (100e9, 125e9), strict=True)
    ]


def replay_of(folder, **rows):
    tables = []
    for name, own in rows.items():
        write_replay(folder, *own)
        tables.append(read_replay(name, folder))
    return pd.concat(tables, ignore_index=True)


def test_four_sentences_give_the_cost_what_is_built_and_that_the_plan_held(plans, tmp_path):
    replay = replay_of(tmp_path, cold=["1985,dispatched,120e9,0,0,0", "1996-97,dispatched,130e9,0,0,0"])
    failure, (cost, built, _, held) = answer(plans, replay)
    assert not failure
    assert cost.startswith('The plan "cold" costs 125 billion EUR a year')
    assert 'That is 25.0 % more than the 100 billion EUR of the baseline "calm"' in cost
    assert built.startswith('Compared with "calm", it mainly adds')
    assert held == (
        "It held in both weather years replayed with perfect foresight: all demand is served. "
        "In weather year 1996-97, though, it costs 5.00 billion EUR more than planned."
    )
    assert '"cold" has not been replayed' in answer(plans, pd.DataFrame())[1][-1]


def test_a_plan_that_sheds_more_than_planned_has_failed_and_that_comes_first(plans, tmp_path):
    planned = most_shed_percent(plans[1])
    calm = ["1985,infeasible,,,,", "1986,dispatched,1,0,0,0"]
    as_planned = f"1985,dispatched,1,1,{planned},1"
    failure, rest = answer(plans, replay_of(tmp_path, calm=calm, cold=[as_planned]))
    assert (
        failure
        == 'The plan "calm" failed in 1 of the 2 weather years replayed. It cannot meet demand in weather year 1985. '
        'The plan "cold" held.'
    )
    assert len(rest) == 3
    failure, _ = answer(
        plans, replay_of(tmp_path, calm=calm, cold=[as_planned, "1986,dispatched,1,5e6,50,8"])
    )
    assert failure.startswith(
        'The plan "cold" failed in 1 of the 2 weather years replayed. In weather year 1986 it leaves 5.00 TWh '
        "unserved, which is 50.0 % of demand"
    )
    assert failure.endswith(' The plan "calm" also failed.')


def test_a_difference_within_the_gap_and_a_time_limit_are_owned_up_to(plans):
    calm, cold = plans
    cold = replace(cold, summary=cold.summary | {"lower_bound": 90e9, "status": "time_limit"})
    assert "The difference is within the solver's gap" in answer([calm, cold], pd.DataFrame())[1][0]
    assert 'The time limit stopped the search for the plan "cold"' in origin([calm, cold])


def test_another_system_gives_no_price_of_robustness_and_the_reason_is_named(plans):
    calm, cold = plans
    other = [replace(calm, settings=calm.settings | {"config": {"demand": "higher"}}), cold]
    assert "To see what robustness adds" in answer(other, pd.DataFrame())[1][0]
    assert '"calm" cannot serve as the baseline of the plan "cold"' in small_print(other, pd.DataFrame())[0]


def test_regret_in_words(plans):
    regret = pd.DataFrame(
        {"scenario": ["calm", "cold"], "worst_case_of": ["cold", "calm"], "regret_eur": [70e9, 9e9]}
    )
    (text,) = small_print(plans, regret)
    assert 'no event, the plan "cold" costs 9.00 billion EUR more' in text
    assert 'found for "cold", the plan "calm" costs 70.0 billion EUR more' in text


def test_regions_are_named_by_their_countries_and_periods_by_their_dates(plans):
    rows = [("wind", "1", 1, 1), ("solar", "2", 2, 0.5)]
    plan = replace(plans[1], worst_case=pd.DataFrame(rows, columns=["group", "region", "period", "depth"]))
    assert worst_case(plan) == [
        "low wind in region 1 (Germany) from 1 January",
        "low solar in region 2 (France) (depth 0.5) from 6 January",
    ]


@pytest.mark.parametrize(
    ("results", "command"),
    [
        (None, "dunkelflaute solve YEAR.nc... --risk worst --out history"),
        (Path("results"), "snakemake -j4 results/history/summary.csv --configfile config/history.yaml"),
        (
            Path("results/my run"),
            "snakemake -j4 'results/my run/history/summary.csv' --configfile YOUR-CONFIG.yaml config/history.yaml",
        ),
    ],
)
def test_a_failure_is_followed_by_its_reason_and_the_command_for_a_plan_that_holds(
    plans, tmp_path, results, command
):
    advice = after_a_replay(plans, replay_of(tmp_path, cold=["24,dispatched,1,5e6,50,8"]), results)
    assert "with events only in a 10-day window" in advice.text and advice.command == command
    assert after_a_replay(plans, replay_of(tmp_path, cold=["24,dispatched,1,0,0,0"]), results) is None


def test_a_proof_that_fell_short_is_named_with_what_was_asked(plans):
    def proven(plan, gap):
        return replace(
            plan,
            summary=plan.summary | {"proven_gap": gap},
            settings=plan.settings | {"solver": {"gap": 0.01}},
        )

    calm, cold = plans
    assert proof.shortfall([proven(calm, 0.0), proven(cold, 0.02)]) == ""
    assert proof.shortfall([proven(calm, 0.0), proven(cold, 0.1)]).startswith(
        'The proof fell short for the plan "cold". A proven gap of 2 % was asked, but only 10.0 % was reached.'
    )
    both = proof.shortfall([proven(calm, math.inf), proven(cold, 0.1)])
    assert 'plans "calm" and "cold". For "calm", a proven gap of 2 % was asked, but no upper bound' in both
    assert proof.status(proven(cold, 0.1)) == "converged, but the proof fell short"


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("battery", "battery storage"),
        ("hydrogen store", "hydrogen storage"),
        ("H2 Store", "H2 storage"),
        ("pumped storage", "pumped storage"),
        ("water tanks", "water tanks"),
    ],
)
def test_storage_is_said_once(name, said):
    assert as_storage(name) == said
