"""Which dispatches the replay and the table of regret need. The rules ask this."""

import csv
from collections.abc import Callable
from pathlib import Path

from dunkelflaute._results.comparable import system_of
from dunkelflaute._workflow.layout import Layout
from dunkelflaute._workflow.schema import Model

_SHAPES_AN_EVENT = {"groups", "window_start", "period_hours", "demand_rise"}


def spread_years(ranking_file: str, count: int) -> list[int]:
    """`count` years at even distances from the hardest to the mildest, in the order of time."""
    ranked = _ranked(ranking_file)
    count = min(count, len(ranked))
    return sorted(ranked[round(i * (len(ranked) - 1) / max(count - 1, 1))] for i in range(count))


def replay_files(layout: Layout, ranking: Callable[[str], str], every_year: bool = False) -> list[str]:
    """A file for each plan's few ranked years, which share one model. Years that are asked for get a job each.

    `ranking` gives the file of `rank_years` for a scenario.
    """
    folder = f"{layout.results}/tables/replay"
    if not (every_year or layout.config.replay.years):
        return [f"{folder}/{name}.csv" for name in layout.scenarios if layout.config.replay.count]
    return [
        f"{folder}/{name}/{year}.csv"
        for name in layout.scenarios
        for year in _named_years(layout, name, ranking, every_year)
    ]


def _named_years(layout: Layout, name: str, ranking: Callable[[str], str], every_year: bool) -> list[int]:
    wanted, scenario = "all" if every_year else layout.config.replay.years, layout.scenarios[name]
    first, last = scenario.weather.year_limits()
    if isinstance(wanted, list):
        return sorted(set(wanted))
    if first and last and not any(_follows_weather(scenario)):
        return list(range(first, last + (scenario.time.start_month == 1)))
    return sorted(_ranked(ranking(ranker(layout, name))))


def ranker(layout: Layout, name: str) -> str:
    """Scenarios with the same weather replay the same years: those ranked with the first one's plan."""

    def weather(scenario: Model) -> str:
        return scenario.weather.history().model_dump_json() + repr(
            (_follows_weather(scenario), scenario.time.start_month)
        )

    own = weather(layout.scenarios[name])
    return next(other for other, scenario in layout.scenarios.items() if weather(scenario) == own)


def _follows_weather(scenario: Model) -> tuple:
    return scenario.demand.follows_weather() and scenario.demand, scenario.plants.hydro_follows_weather


def event_shapes(layout: Layout) -> dict[str, list[str]]:
    """For each scenario its system, and all else that turns a table of events into weather.

    A plan for weather years has no events, and so no part in regret.
    """
    return {
        name: [
            system_of(layout.settings(name)),
            layout.resource(name, "case") + scenario.uncertainty.model_dump_json(include=_SHAPES_AN_EVENT),
        ]
        for name, scenario in layout.scenarios.items()
        if not scenario.uncertainty.risk
    }


def has_regret(layout: Layout) -> bool:
    """Whether regret is wanted, and at least two scenarios plan the same system."""
    systems = [system for system, _ in event_shapes(layout).values()]
    return layout.config.report.regret and len(set(systems)) < len(systems)


def regret_files(layout: Layout, twins_file: str) -> list[str]:
    """One file for each plan that has other worst cases to meet."""
    plans = (plan for plan in event_shapes(layout) if other_worst_cases(layout, plan, twins_file))
    return [f"{layout.results}/tables/regret/{plan}.csv" for plan in plans]


def other_worst_cases(layout: Layout, plan: str, twins_file: str) -> list[str]:
    """A scenario for each distinct worst case of the plan's system but its own."""
    twins = {row["scenario"]: row["same_as"] for row in _rows(twins_file)}
    system = {name: shape[0] for name, shape in event_shapes(layout).items()}
    return [
        other
        for other in dict.fromkeys(twins.values())
        if system[other] == system[plan] and other != twins[plan]
    ]


def _ranked(ranking_file: str) -> list[int]:
    return [int(row["year"]) for row in _rows(ranking_file)]


def _rows(path: str) -> list[dict[str, str]]:
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
