"""What a run says while it works."""

import logging
import math
import threading
import time
from unittest.mock import Mock

import pytest

from dunkelflaute._solver import pace
from dunkelflaute._solver.search.held import Held
from dunkelflaute._solver.search.interface import Progress
from dunkelflaute._solver.search.journal import Journal
from dunkelflaute._solver.wording import duration, money, percent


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


def test_a_silent_step_is_named_and_nothing_is_left_running(monkeypatch, caplog):
    monkeypatch.setattr(pace, "_QUIET_SECONDS", 0.02)
    threads, deadline = threading.active_count(), time.monotonic() + 10
    with caplog.at_level(logging.INFO, "dunkelflaute"), pace.breaking_silence(lambda: "choosing capacities"):
        while not caplog.messages and time.monotonic() < deadline:
            time.sleep(0.01)
    assert caplog.messages[0].startswith("  choosing capacities (")
    assert threading.active_count() <= threads and not pace.logger.filters


def test_a_quick_step_says_nothing(caplog):
    with caplog.at_level(logging.INFO, "dunkelflaute"), pace.breaking_silence(lambda: "choosing capacities"):
        pace.Pace("reading", 2).tick()
    assert not caplog.messages


@pytest.mark.parametrize(
    ("cost", "master_value", "shown", "estimate"),
    [
        (100.0, 99.0, "20.00 %", "; estimated gap 1.00 %, not proven"),
        (100.0, 85.0, "20.00 %", ""),
        (None, 99.0, "none yet", "; estimated cost 99.00 bn EUR, not proven"),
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
