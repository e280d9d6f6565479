"""Numbers, places and times as a reader would say them."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from importlib import resources

import pandas as pd

from dunkelflaute._figures.units import Unit
from dunkelflaute._results.scenario import Scenario
from dunkelflaute._results.summary import listed

_MOST_NAMES = 5


def figures(value: float) -> str:
    """A number with three significant figures, but no more than three decimals."""
    if not math.isfinite(value):
        return "n/a"
    if abs(value) < 0.0005:
        return "0"
    decimals = min(3, max(0, 2 - math.floor(math.log10(abs(float(f"{value:.3g}"))))))
    return f"{value:,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def amount(value: float, unit_of: Callable[[float], Unit]) -> str:
    """Such as `1.20 GW`."""
    unit = unit_of(value)
    return f"{figures(value / unit.size)} {unit.name}"


def percent(value: float) -> str:
    return "under 0.001 %" if 0 < value < 0.0005 else f"{figures(value)} %"


def count(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}"


def some(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    """`a, b and c`, or the first of them and how many more."""
    return listed(names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"])


def plans(names: Sequence[str]) -> str:
    """`plan "a"`, or `plans "a" and "b"`. The quotes keep a name such as `mean` from reading as a word."""
    quoted = [f'"{name}"' for name in names]
    return f"plan{'s' * (len(names) > 1)} {some(quoted)}"


def year(name: object) -> str:
    """A year's name may be any text, or a small number, so it never stands alone."""
    return years([str(name)])


def years(names: Sequence[str]) -> str:
    return f"weather year{'s' * (len(names) > 1)} {some(names)}"


def day(time: object, with_year: bool = False) -> str:
    """`8 January`, or the label of a step that is no date."""
    if not isinstance(time, pd.Timestamp):
        return f"step {time}"
    return f"{time.day} {time.month_name()}" + f" {time.year}" * with_year


def countries_to_name(region: str, scenario: Scenario) -> list[str]:
    """A region's countries, unless its name already begins with its only one."""
    codes = scenario.countries.get(region, [])
    return [] if len(codes) == 1 and region.startswith(codes[0]) else codes


def place(regions: Sequence[str], scenario: Scenario) -> str:
    """Regions by their countries: in full where they are few, and else by their codes."""
    if len(regions) > 2 and set(regions) == set(scenario.regions):
        return "every region"
    few = sum(len(scenario.countries.get(region, [])) for region in regions) <= _MOST_NAMES
    names, parts = country_names() if few else {}, []
    for region in regions:
        name, _, depth = region.partition(" (depth ")
        label = f"region {name}" if name[:1].isdecimal() else name
        if scenario.countries.get(name) == [name]:
            label = names.get(name, name)
        elif codes := countries_to_name(name, scenario):
            label += f" ({', '.join(names.get(code, code) for code in codes)})"
        parts.append(label + f" (depth {depth}" * bool(depth))
    return some(parts, 8)


@cache
def country_names() -> dict[str, str]:
    text = resources.files("tzdata.zoneinfo").joinpath("iso3166.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in text.splitlines() if not line.startswith("#"))
    return {code: name for code, name in rows} | {"GB": "United Kingdom", "XK": "Kosovo"}
