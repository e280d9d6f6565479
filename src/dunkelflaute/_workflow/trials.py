"""Which dispatches the replay and the table of regret need. The rules ask this."""

import csv
from collections.abc import Callable
from pathlib import Path

from dunkelflaute._results.comparable import system_of
from dunkelflaute._workflow.layout import Layout

_SHAPES_AN_EVENT = {"groups", "window_start", "period_hours", "demand_rise"}


def spread(ranked: list[int], count: int) -> list[int]:
    """`count` entries at even distances from the first to the last."""
    count = min(count, len(ranked))
    return [ranked[round(i * (len(ranked) - 1) / max(count - 1, 1))] for i in range(count)]


def replay_files(layout: Layout, ranking: Callable[[str], str], every_year: bool = False) -> list[str]:
    """One file for each plan and year. `ranking` gives the file of `rank_years` for a scenario.

    Scenarios with the same weather replay the same years: those ranked with the first one's plan.
    """
    wanted, count = "all" if every_year else layout.config.replay.years, layout.config.replay.count
    leaders: dict[str, str] = {}
    files = []
    for name, scenario in layout.scenarios.items():
        follows = scenario.demand.follows_weather() and scenario.demand, scenario.plants.hydro_follows_weather
        leader = leaders.setdefault(scenario.weather.history().model_dump_json() + repr(follows), name)
        first, last = scenario.weather.year_limits()
        if isinstance(wanted, list):
            years = wanted
        elif wanted == "all" and first and last and not any(follows):
            years = list(range(first, last + 1))
        elif wanted == "all" or count:
            ranked = [int(row["year"]) for row in _rows(ranking(leader))]
            years = ranked if wanted else spread(ranked, count)
        else:
            years = []
        files += [f"{layout.results}/tables/replay/{name}/{year}.csv" for year in sorted(set(years))]
    return files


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
    """One file for each plan and each distinct worst case of its system but its own."""
    twins = {row["scenario"]: row["same_as"] for row in _rows(twins_file)}
    system = {name: shape[0] for name, shape in event_shapes(layout).items()}
    return [
        f"{layout.results}/tables/regret/{plan}/{other}.csv"
        for plan in system
        for other in dict.fromkeys(twins.values())
        if system[other] == system[plan] and other != twins[plan]
    ]


def _rows(path: str) -> list[dict[str, str]]:
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
