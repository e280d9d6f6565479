"""The report's first sentences."""

from dataclasses import replace

import pandas as pd
import pytest
from results.pages import write_replay

from dunkelflaute._figures.answer import answer, small_print, worst_case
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
    assert cost.startswith("Robustness costs 25.0 % more: the plan cold costs 125 billion EUR a year")
    assert "against 100 billion EUR for calm" in cost and built.startswith("Against calm, it chiefly adds")
    assert held.startswith("It held in the 2 weather years replayed")
    assert held.endswith(
        "it sheds no load, though the year 1996-97 costs 5.00 billion EUR more than its total."
    )
    assert "cold has not been replayed" in answer(plans, pd.DataFrame())[1][-1]


def test_a_plan_that_sheds_more_than_planned_has_failed_and_that_comes_first(plans, tmp_path):
    planned = most_shed_percent(plans[1])
    calm = ["1985,infeasible,,,,", "1986,dispatched,1,0,0,0"]
    as_planned = f"1985,dispatched,1,1,{planned},1"
    failure, rest = answer(plans, replay_of(tmp_path, calm=calm, cold=[as_planned]))
    assert (
        failure
        == "The plan calm failed in 1 of 2 weather years replayed: it cannot meet demand in 1985; cold held."
    )
    assert len(rest) == 3
    failure, _ = answer(
        plans, replay_of(tmp_path, calm=calm, cold=[as_planned, "1986,dispatched,1,5e6,50,8"])
    )
    assert failure.startswith(
        "The plan cold failed in 1 of 2 weather years replayed: in 1986 it leaves 5.00 TWh unserved, 50.0 % of demand"
    )
    assert failure.endswith("; calm also failed.")


def test_a_difference_within_the_gap_and_a_time_limit_are_owned_up_to(plans):
    calm, cold = plans
    cold = replace(cold, summary=cold.summary | {"lower_bound": 90e9, "status": "time_limit"})
    assert "25.0 % more, which is within the solver's gap" in answer([calm, cold], pd.DataFrame())[1][0]
    assert "Not converged: cold." in origin([calm, cold])


def test_another_system_gives_no_price_of_robustness_and_the_reason_is_named(plans):
    calm, cold = plans
    other = [replace(calm, settings=calm.settings | {"config": {"demand": "higher"}}), cold]
    assert "what that adds is unknown" in answer(other, pd.DataFrame())[1][0]
    assert "calm is not shown to plan the same system as cold" in small_print(other, pd.DataFrame())[0]


def test_regret_in_words(plans):
    regret = pd.DataFrame(
        {"scenario": ["calm", "cold"], "worst_case_of": ["cold", "calm"], "regret_eur": [70e9, 9e9]}
    )
    (text,) = small_print(plans, regret)
    assert "no event, the plan cold costs 9.00 billion EUR more" in text
    assert "worst case of cold, the plan calm costs 70.0 billion EUR more" in text


def test_regions_are_named_by_their_countries_and_periods_by_their_dates(plans):
    rows = [("wind", "1", 1, 1), ("solar", "2", 2, 0.5)]
    plan = replace(plans[1], worst_case=pd.DataFrame(rows, columns=["group", "region", "period", "depth"]))
    assert worst_case(plan) == (
        "low wind in region 1 (Germany) from 1 January, then low solar in region 2 (France) (depth 0.5) from 6 January"
    )
