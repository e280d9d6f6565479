"""The memory and time that jobs ask a scheduler for. docs/how-to/cluster.md gives the measurements behind them."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, NamedTuple

from dunkelflaute._workflow.layout import Layout
from dunkelflaute._workflow.schema import Model

PAPER_NODES, PAPER_STEPS, PAPER_YEARS = 50, 2190, 39
MAX_SOLVER_THREADS = 2
"""A plan for events gains nothing from more."""
RETRY_FACTOR = 2
_FOR_YEARS_MEMORY, _FOR_YEARS_TIME = 2, 4
"""What a plan for weather years asks for, as a multiple of one for events."""

Size = Literal["fixed", "weather", "case"]


class Need(NamedTuple):
    """`base + at_paper_size * size ** power`, where the paper's size is 1."""

    base: float
    at_paper_size: float = 0
    power: float = 1


NEEDS: dict[str, tuple[Size, Need, Need]] = {
    # rule: what its size is, memory in MB, time in minutes
    "build_weather": ("weather", Need(1000, 1000), Need(10, 5)),
    "build_profiles": ("weather", Need(1000, 1000), Need(10, 1)),
    "build_case": ("case", Need(1000, 200), Need(10, 1)),
    "build_years": ("weather", Need(1000, 1000), Need(10, 5)),
    "build_hourly_years": ("weather", Need(1500, 1000), Need(10, 5)),
    "assess": ("weather", Need(2000, 12000), Need(20, 180)),
    "secure": ("weather", Need(3000, 20000), Need(30, 500)),
    "replay": ("case", Need(1000, 4500), Need(10, 30, 1.5)),
    "rank_years": ("weather", Need(1000, 1000), Need(10)),
    "summarise": ("case", Need(1500, 1000), Need(10)),
    "build_report": ("case", Need(1500, 1000), Need(10)),
    "plot_figures": ("case", Need(2000, 1000), Need(20)),
    "solve": ("case", Need(1500, 6000), Need(10, 50, 1.5)),
}
_SMALL: tuple[Size, Need, Need] = ("fixed", Need(1500), Need(10))
_ATLITE: tuple[Size, Need, Need] = ("weather", Need(8000, 1500), Need(30, 600))


def needs(layout: Layout, rule: str) -> dict[str, Callable[..., int]]:
    """A rule's `resources`. They follow the size of the job's case, and double with each retry."""

    def of(index: int) -> Callable[..., int]:
        return lambda wildcards, attempt: request(rule, layout.settings_of_job(rule, wildcards), attempt)[
            index
        ]

    return {"mem_mb": of(0), "runtime": of(1)}


def request(rule: str, scenario: Model, attempt: int = 1) -> tuple[int, int]:
    """Memory in MB and time in minutes."""
    with_atlite = rule == "build_weather" and scenario.weather.source == "atlite"
    kind, memory, time = _ATLITE if with_atlite else NEEDS.get(rule, _SMALL)
    size = _size(kind, scenario)
    mem_mb, minutes = (need.base + need.at_paper_size * size**need.power for need in (memory, time))
    if rule == "solve" and scenario.uncertainty.risk:
        mem_mb, minutes = _FOR_YEARS_MEMORY * mem_mb, _FOR_YEARS_TIME * minutes
    if rule == "solve" and scenario.solver.time_limit:
        # A round that has begun is finished, and the results are written after the limit.
        minutes = min(minutes, time.base + 2 * scenario.solver.time_limit / 60)
    more = RETRY_FACTOR ** (attempt - 1)
    return math.ceil(mem_mb) * more, math.ceil(minutes) * more


def solver_threads(layout: Layout) -> Callable[[Any], int]:
    """The `threads` of a rule that solves a scenario."""

    def threads(wildcards: Any) -> int:
        scenario = layout.scenarios[wildcards.scenario]
        return (
            scenario.solver.threads
            if scenario.uncertainty.risk
            else min(scenario.solver.threads, MAX_SOLVER_THREADS)
        )

    return threads


def _size(kind: Size, scenario: Model) -> float:
    if kind == "fixed":
        return 0
    if kind == "case":
        return _nodes(scenario) / PAPER_NODES * 8760 / scenario.time.step_hours / PAPER_STEPS
    first, last = scenario.weather.year_limits()
    return (
        _nodes(scenario) / PAPER_NODES * (last - first + 1 if first and last else PAPER_YEARS) / PAPER_YEARS
    )


def _nodes(scenario: Model) -> int:
    """The number of nodes, as far as it can be told before the grid is built."""
    if scenario.clustering.nodes:
        return scenario.clustering.nodes
    if scenario.grid.file is None:
        return math.ceil(len(scenario.regions.countries) * 28 / 24)  # some countries span several zones
    path = Path(scenario.grid.file)
    try:
        if path.is_dir():
            return len((path / "buses.csv").read_bytes().splitlines()) - 1
        import netCDF4

        with netCDF4.Dataset(path) as network:
            return len(network.dimensions["buses_i"])
    except (OSError, KeyError):
        return PAPER_NODES  # build_grid says what is wrong with the file
