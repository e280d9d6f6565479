"""The names and colours that all figures share."""

import textwrap
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.colors import is_color_like, to_hex, to_rgba

from dunkelflaute._figures.words import countries_to_name
from dunkelflaute._results.scenario import Scenario

INK, GREY, PALE, ALERT = "#1f2328", "#6b7280", "#eceef1", "#c1121f"

RC: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 9),
    "grid.color": "#e3e5e8",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.handlelength": 1.5,
    "legend.columnspacing": 1.3,
    "text.parse_math": False,  # a $ in a user's name stays a $
    "svg.hashsalt": "dunkelflaute",
    "savefig.dpi": 300,
}


class Look(NamedTuple):
    label: str
    colour: str


TECHNOLOGIES = {
    "nuclear": Look("Nuclear", "#e07b39"),
    "biomass": Look("Biomass", "#8a6d3b"),
    "ror": Look("Run of river", "#8fd3c7"),
    "reservoir": Look("Hydro reservoir", "#1b8a7a"),
    "offwind": Look("Offshore wind", "#1d4e89"),
    "onwind": Look("Onshore wind", "#6aaae4"),
    "solar": Look("Solar", "#f6c945"),
    "PHS": Look("Pumped storage", "#0b4f4a"),
    "battery": Look("Battery", "#9ccc52"),
    "electrolyser": Look("Electrolyser", "#f1b6da"),
    "H2": Look("Hydrogen storage", "#c563b0"),
    "H2 turbine": Look("Hydrogen turbine", "#6f2c91"),
    "gas turbine": Look("Gas turbine", "#5c4033"),
    "transmission": Look("Transmission", "#7d8590"),
    "net imports": Look("Net imports", "#c9ced6"),
    "grid losses": Look("Grid losses", "#444b55"),
    "storage charging": Look("Storage charging", "#cdbb8e"),
    "load shedding": Look("Load shedding", ALERT),
}
"""In the order in which they are stacked."""

_DISTINCT = [
    "#332288",
    "#88ccee",
    "#117733",
    "#ddcc77",
    "#cc6677",
    "#882255",
    "#44aa99",
    "#999933",
    "#aa4499",
]


def technologies(present: Iterable[str], scenarios: Sequence[Scenario]) -> dict[str, Look]:
    """The looks of these technologies, in stacking order: the networks' own, and else the project's.

    One that neither knows has the same colour in every figure of the same scenarios.
    """
    names, order = set(present), list(TECHNOLOGIES)
    others = sorted({name for s in scenarios for name in s.ports.carrier} - set(order))
    spare = dict(zip(others, colours(len(others)), strict=True))

    def place(name: str) -> tuple[int, str]:
        family = name if name in order else name.partition("-")[0]
        return order.index(family) if family in order else -1, name

    looks = {}
    for name in sorted(names, key=place):
        usual = TECHNOLOGIES.get(name, Look(name, spare.get(name, GREY)))
        own = [s.network.carriers.loc[name] for s in scenarios if name in s.network.carriers.index]
        labels = (row.nice_name for row in own if isinstance(row.nice_name, str) and row.nice_name.strip())
        fills = (to_hex(row.color) for row in own if _can_be_seen(row.color))
        looks[name] = Look(next(labels, usual.label), next(fills, usual.colour))
    labels_used = [look.label for look in looks.values()]
    return {
        name: look._replace(label=f"{look.label} ({name})") if labels_used.count(look.label) > 1 else look
        for name, look in looks.items()
    }


def _can_be_seen(colour: object) -> bool:
    return (
        isinstance(colour, str)
        and is_color_like(colour)
        and to_rgba(colour)[3] > 0
        and to_hex(colour) != "#ffffff"
    )


def in_a_sentence(technology: str, scenario: Scenario) -> str:
    """The project's names lose their capital. A network's own stay as they are."""
    label = technologies([technology], [scenario])[technology].label
    return (
        label if label in (technology, scenario.network.carriers.nice_name.get(technology)) else label.lower()
    )


def region_label(region: str, scenarios: Sequence[Scenario], width: int = 26) -> str:
    """Such as `1: GB, IE`, in lines of that width."""
    codes = next((countries_to_name(region, s) for s in scenarios if region in s.countries), [])
    label = f"{region}: {', '.join(codes)}" if codes else "Region " * region[:1].isdecimal() + region
    return textwrap.fill(label, width, max_lines=3, placeholder=" \N{HORIZONTAL ELLIPSIS}")


def region_looks(regions: Sequence[str], scenarios: Sequence[Scenario]) -> dict[str, Look]:
    return {
        region: Look(region_label(region, scenarios, 40), colour)
        for region, colour in zip(regions, colours(len(regions)), strict=True)
    }


def scenario_looks(names: Sequence[str]) -> dict[str, Look]:
    """From dark to light, since the order of scenarios usually means something."""
    ramp = mpl.colormaps["viridis"]
    return {name: Look(name, to_hex(ramp(0.88 * i / max(len(names) - 1, 1)))) for i, name in enumerate(names)}


def colours(count: int) -> list[str]:
    """Colours to tell categories apart."""
    if count <= len(_DISTINCT):
        return _DISTINCT[:count]
    many = [mpl.colormaps[name](i) for name in ("tab20", "tab20b") for i in range(20)]
    return [to_hex(colour) for colour, _ in zip(cycle(many), range(count), strict=False)]


def event_looks(kinds: Iterable[tuple[str, ...]]) -> dict[tuple[str, ...], Look]:
    """A look for each combination of groups that fail together."""
    known = {
        ("solar",): Look("Low solar", TECHNOLOGIES["solar"].colour),
        ("wind",): Look("Low wind", TECHNOLOGIES["onwind"].colour),
        ("solar", "wind"): Look("Low solar and wind (Dunkelflaute)", "#565d6d"),
    }
    ordered = sorted(set(kinds), key=lambda kind: (len(kind), kind))
    return {
        kind: known.get(kind, Look("Low " + " and ".join(kind), colour))
        for kind, colour in zip(ordered, colours(len(ordered)), strict=True)
    }


def text_on(colour: Any) -> str:
    """The colour of text that can be read on a fill."""
    red, green, blue = mpl.colors.to_rgb(colour)
    return INK if 0.299 * red + 0.587 * green + 0.114 * blue > 0.55 else "white"
