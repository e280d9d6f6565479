"""What a run says while it works."""

import logging
import math
import threading
import time
from unittest.mock import Mock

import pytest

from dunkelflaute._solver import pace
from dunkelflaute._solver.search.closing import log_closing_lines
from dunkelflaute._solver.search.held import Held
from dunkelflaute._solver.search.interface import Progress
from dunkelflaute._solver.search.journal import Journal
from dunkelflaute._solver.wording import about_weather, duration, money, percent


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (money(184_960_000_000), "185.0 bn EUR"),
        (money(999_990_000), "1.000 bn EUR"),
        (money(-12_344_000), "-12.34 M EUR"),
        (money(1.5e12), "1,500 bn EUR"),
        (money(-1e-9), "0 EUR"),
        (money(math.inf), "none yet"),
        (percent(0.00987), "0.99 %"),
        (percent(2e-5), "0.002 %"),
        (percent(0), "0 %"),
        (duration(150), "2.5 min"),
    ],
)
def test_figures_are_rounded(text, expected):
    assert text == expected


@pytest.mark.parametrize(
    ("clock", "line"), [(lambda: 150, "  choosing (2.5 min since the start)"), (None, "  choosing ...")]
)
def test_a_silent_step_is_named_on_the_runs_clock_and_nothing_is_left_running(
    monkeypatch, caplog, clock, line
):
    monkeypatch.setattr(pace, "_QUIET_SECONDS", 0.02)
    threads, deadline = threading.active_count(), time.monotonic() + 10
    with caplog.at_level(logging.INFO, "dunkelflaute"), pace.breaking_silence(lambda: "choosing", clock):
        while not caplog.messages and time.monotonic() < deadline:
            time.sleep(0.01)
    assert caplog.messages[0] == line
    assert threading.active_count() <= threads and not pace.logger.filters


def test_the_count_follows_what_is_left(monkeypatch, caplog):
    monkeypatch.setattr(pace, "_QUIET_SECONDS", 0)
    with caplog.at_level(logging.INFO, "dunkelflaute"):
        pace.Pace("bounding", 100, "parts").tick(2, waiting=5)
    assert caplog.messages[0].startswith("  bounding parts: 2 of 7 done")


def test_a_quick_step_says_nothing(caplog):
    with caplog.at_level(logging.INFO, "dunkelflaute"), pace.breaking_silence(lambda: "choosing capacities"):
        pace.Pace("reading", 2).tick()
    assert not caplog.messages


@pytest.mark.parametrize(
    ("cost", "master_value", "shown", "estimate"),
    [
        (100.0, 99.0, "20.00 %", "; the gap is estimated at 1.00 %, but that is not proven"),
        (100.0, 85.0, "20.00 %", ""),
        (None, 99.0, "none yet", "; the cost is estimated at 99.00 bn EUR, but that is not proven"),
        (None, 80.5, "none yet", ""),
        (None, -math.inf, "none yet", ""),
    ],
)
def test_a_lagging_bound_has_a_labelled_estimate_beside_it(caplog, cost, master_value, shown, estimate):
    search = Mock(realisations=Held([(), (1,)]), master_value=master_value, describe=lambda _: "no event")
    search.problem.money_unit = 1e9
    progress = Progress(0.01, lower_bound=80.0, plan=cost and Mock(cost=cost))
    with caplog.at_level(logging.INFO, "dunkelflaute"):
        Journal(search, progress, time.monotonic()).note_round()
    assert shown in caplog.messages[-1] and caplog.messages[-1].endswith(f"no event{estimate}")
    assert progress.rounds[0]["gap"] == pytest.approx(0.2 if cost else math.inf)


def closing_lines(caplog, solver, **rows):
    summary = {"total_cost": 100e9, "lower_bound": 99e9, "upper_bound": 110e9, "gap": 0.01, "proven_gap": 0.1}
    summary |= {"status": "converged", "iterations": 6, "seconds": 30, "shedding": "", "weather": "x"} | rows
    with caplog.at_level(logging.INFO, "dunkelflaute"):
        log_closing_lines(Mock(summary=summary, status=summary["status"], settings={"solver": solver}))
    return caplog.messages


@pytest.mark.parametrize(
    ("solver", "rows", "said"),
    [
        ({"gap": 0.01}, {}, "a proven gap of 2 % was asked, but it reached only 10.00 %"),
        ({"proven_gap": 0.01}, {}, "a proven gap of 1 % was asked"),
        ({}, {"upper_bound": math.inf, "proven_gap": math.inf}, "but no upper bound was proven"),
        ({}, {"status": "time_limit"}, "a longer time limit"),
    ],
)
def test_a_proof_that_fell_short_is_the_last_line_and_a_warning(caplog, solver, rows, said):
    last = closing_lines(caplog, solver, **rows)[-1]
    assert last.startswith("The proof fell short") and said in last
    assert caplog.records[-1].levelno == logging.WARNING


@pytest.mark.parametrize(("solver", "rows"), [({"gap": 0.05}, {}), ({}, {"added_cost": 9e9})])
def test_a_proof_that_was_reached_or_a_standards_cost_is_no_shortfall(caplog, solver, rows):
    assert "fell short" not in " ".join(closing_lines(caplog, solver, **rows))


@pytest.mark.parametrize(
    ("stored", "said"),
    [
        ("from the case", "The weather comes from the input networks."),
        ("plan4res, from the case", "The weather comes from plan4res and the input networks."),
        ("synthetic", "The weather is synthetic, so"),
        ("synthetic, plan4res", "Some of the weather comes from plan4res. The rest is synthetic"),
    ],
)
def test_the_source_of_the_weather_is_a_sentence(stored, said):
    assert about_weather(stored).startswith(said)
