"""A figure with its table and caption, and the parts from which figures are made."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dunkelflaute._figures.style import ALERT, GREY, INK, PALE, Look, region_label, text_on
from dunkelflaute._figures.words import figures, plans
from dunkelflaute._files import atomic_path, write_csv
from dunkelflaute._results.scenario import Outcome, Scenario, in_order
from dunkelflaute._results.summary import listed
from dunkelflaute._solver.wording import about_weather

WIDTH = 7.2
"""Inches: two columns of a journal."""
FORMATS = ("png", "svg")


@dataclass(frozen=True)
class Plate:
    name: str
    title: str
    caption: str
    figure: Figure
    table: pd.DataFrame

    def save(self, folder: Path, scenarios: Sequence[Outcome], formats: Sequence[str] = FORMATS) -> None:
        """Write the pictures and the CSV. The figure gets a line that says where its weather is from."""
        shown = [s for s in scenarios if s.name in set(self.table.scenario)] or scenarios
        width, height = self.figure.get_size_inches()
        note = textwrap.fill(origin(shown, self.table.weather), int(17 * width))
        strip = (0.07 + 0.13 * len(note.splitlines())) / height
        self.figure.set_layout_engine(ConstrainedLayoutEngine(rect=(0, strip, 1, 1 - strip), w_pad=0.06))
        colour = ALERT if is_synthetic(shown, self.table.weather) else GREY
        self.figure.text(0.008, 0.04 / height, note, va="bottom", size=7, color=colour)
        for suffix in formats:
            more = {"Date": None} if suffix == "svg" else {}
            with atomic_path(folder / f"{self.name}.{suffix}") as partial:
                self.figure.savefig(partial, metadata={"Title": self.title, "Description": note, **more})
            self.figure.set_layout_engine("none")
        write_csv(self.table, folder / f"{self.name}.csv")


def _sources(scenarios: Sequence[Outcome], replayed: Iterable[str]) -> list[str]:
    named = [*(s.weather for s in scenarios), *filter(pd.notna, replayed)]
    return list(dict.fromkeys(source for name in named for source in name.split(", ")))


def is_synthetic(scenarios: Sequence[Outcome], replayed: Iterable[str] = ()) -> bool:
    return any(s.provenance.synthetic for s in scenarios) or "synthetic" in _sources(scenarios, replayed)


def origin(scenarios: Sequence[Outcome], replayed: Iterable[str] = ()) -> str:
    """What a reader must know about the data behind these scenarios, and behind the weather they were tried in."""
    sources = _sources(scenarios, replayed)
    note = about_weather(", ".join(sources))
    if "synthetic" not in sources and is_synthetic(scenarios):
        note += " Other inputs are synthetic."
    if proxies := list(dict.fromkeys(proxy for s in scenarios for proxy in s.provenance.proxies)):
        note += f" Proxies stand in for some of the data on {listed(proxies)}."
    for label in dict.fromkeys(filter(None, (s.settings["case"].get("label") for s in scenarios))):
        note += f" {label}"
    if stopped := [s.name for s in scenarios if s.summary["status"] != "converged"]:
        note += f" The time limit stopped the search for the {plans(stopped)} before it converged."
    return note


def panels(count: int, height: float, columns: int | None = None, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels of that height in inches, in rows."""
    columns = min(count, columns or (2 if count == 4 else 3 if count <= 9 else 4))
    rows = math.ceil(count / columns)
    figure = Figure((WIDTH, rows * height + 0.9))
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    for ax in axes[max(count - columns, 0) : count]:
        ax.tick_params(labelbottom=True)
    return figure, axes[:count]


def label_y(axes: Iterable[Axes], text: str) -> None:
    """Label the panels that begin a row."""
    for ax in axes:
        if (place := ax.get_subplotspec()) and place.is_first_col():
            ax.set_ylabel(text)


def legend(figure: Figure, looks: Mapping[Any, Look], *more: Artist) -> None:
    """One legend above all panels."""
    handles = [*(Patch(color=look.colour, label=look.label, linewidth=0) for look in looks.values()), *more]
    if not handles:
        return
    labels = [short(str(handle.get_label()), 48) for handle in handles]
    most = max(1, int(figure.get_figwidth() / (0.42 + 0.058 * max(map(len, labels)))))
    if sum(0.42 + 0.062 * len(label) for label in labels) < figure.get_figwidth():
        most = len(labels)
    rows = math.ceil(len(handles) / most)
    figure.set_figheight(figure.get_figheight() + 0.17 * (rows - 1))
    figure.legend(handles, labels, loc="outside upper center", ncols=math.ceil(len(handles) / rows))


def short(name: str, most: int) -> str:
    """A long name loses its middle, so that it cannot crowd out the figure. The CSV has all of it."""
    return (
        name if len(name) <= most else f"{name[: most // 2]}\N{HORIZONTAL ELLIPSIS}{name[-most // 2 + 1 :]}"
    )


def key(label: str, **style: Any) -> Line2D:
    """A legend's entry for a line or a marker."""
    return Line2D([], [], label=label, **({"color": INK} | style))


def name_ticks(ax: Axes, names: Sequence[str], inches: float, places: np.ndarray | None = None) -> None:
    """Names along an x axis of about that length, slanted if they would touch."""
    room, names = inches / len(names), [short(name, 24) for name in names]
    slant: dict[str, Any] = {}
    if max(map(len, names)) * 0.076 > room:
        slant = (
            {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if room > 0.17 else {"rotation": 90}
        )
    ax.set_xticks(range(len(names)) if places is None else places, names, **slant)
    spare = 0.6 + max(0, 3 - len(names)) / 2
    ax.set_xlim(-spare, len(names) - 1 + spare)


def inches_of(ax: Axes) -> float:
    """About how wide a panel will be."""
    grid = ax.get_gridspec()
    return (WIDTH - 0.7) / (grid.ncols if grid else 1) - 0.1


def wide(table: pd.DataFrame, by: str, value: str, names: Sequence[str]) -> pd.DataFrame:
    """Sums with a row for each scenario and a column for each value of `by`."""
    return table.groupby(["scenario", by])[value].sum().unstack().reindex(names)


def stack(ax: Axes, values: pd.DataFrame, looks: Mapping[str, Look]) -> None:
    """A stacked bar for each row. Negative values stack downwards."""
    above, below = np.zeros(len(values)), np.zeros(len(values))
    for column, look in looks.items():
        if column in values:
            size = values[column].fillna(0).to_numpy(float)
            bars = ax.bar(range(len(size)), size, 0.72, np.where(size < 0, below, above), color=look.colour)
            for bar in bars:
                bar.sticky_edges.y[:] = [0]
            above, below = above + size.clip(min=0), below + size.clip(max=0)
    name_ticks(ax, list(values.index), inches_of(ax))


def named_bars(
    ax: Axes,
    names: Sequence[str],
    values: pd.Series,
    colour: str | list[str],
    errors: pd.Series | None = None,
    marks: pd.Series | None = None,
    blank: str = "",
    longest: int = 24,
) -> None:
    """Bars from the top down, each with its number, or with `blank` if it has none. The numbers avoid the `marks`."""
    sizes, rows = values.fillna(0).to_numpy(float), range(len(names))
    doubts = np.zeros(len(names)) if errors is None else errors.fillna(0).to_numpy(float)
    ends, marked = sizes + doubts, np.zeros(len(names)) if marks is None else marks.to_numpy(float)
    most = max(ends.max(), marked.max(), 0) or 1
    whiskers = np.where(doubts > 0, doubts, np.nan) if doubts.any() else None
    ax.barh(rows, sizes, 0.7, color=colour, xerr=whiskers, error_kw={"linewidth": 0.7})
    for row, value, end in zip(rows, values, np.maximum(ends, marked), strict=True):
        text = blank if pd.isna(value) else figures(value)
        ax.annotate(text, (end, row), (3, 0), textcoords="offset points", va="center", size=7)
    ax.set_yticks(rows, [short(name, longest) for name in names])
    ax.set(xlim=(min(0, sizes.min()), 1.25 * most), ylim=(len(names) - 0.4, -0.6))
    ax.tick_params(axis="y", length=0)
    ax.grid(False)


def label_totals(ax: Axes, values: pd.DataFrame) -> None:
    """Write each stacked bar's sum above it."""
    tops, totals = values.clip(lower=0).sum(axis=1), values.sum(axis=1)
    crowded = 0.066 * totals.map(figures).str.len().max() > inches_of(ax) / len(values)
    placing: dict[str, Any] = {"ha": "center", "va": "bottom", "rotation": 90 if crowded else 0}
    for x, (top, total) in enumerate(zip(tops, totals, strict=True)):
        ax.annotate(figures(total), (x, top), (0, 2), textcoords="offset points", size=7, **placing)
    ax.margins(y=0.15 if crowded else 0.08)


def visible(values: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that are too small to see, and so need no place in a legend."""
    return values.loc[:, values.abs().max() > 1e-4 * values.abs().max(axis=None)]


def by_region(
    table: pd.DataFrame, scenarios: Sequence[Scenario], height: float = 1.75
) -> tuple[Figure, dict[str, tuple[Axes, pd.DataFrame]]]:
    """A panel for each region of a table, with that region's rows. Many regions get scales of their own."""
    regions = in_order(table.region)
    many = len(regions) > 9
    figure, axes = panels(len(regions), 1.25 if many else height, sharex=True, sharey=not many)
    for ax, region in zip(axes, regions, strict=True):
        ax.set_title(region_label(region, scenarios, 20 if many else 26))
    return figure, {
        region: (ax, table[table.region == region]) for ax, region in zip(axes, regions, strict=True)
    }


def number_grid(ax: Axes, values: pd.DataFrame, colour: str, inches: float, blank: Any = "") -> None:
    """A table of numbers, shaded by size. `blank` is the text for missing ones, or a table of such texts."""
    numbers = values.to_numpy(float)
    ramp = mpl.colors.LinearSegmentedColormap.from_list("", ["white", colour]).with_extremes(bad=PALE)
    shade = numbers.clip(min=0) / np.nanmax(numbers, initial=1)
    edges = [np.arange(size + 1) - 0.5 for size in reversed(numbers.shape)]
    ax.pcolormesh(*edges, shade, cmap=ramp, vmin=0, vmax=1, edgecolors="#d5d9de", linewidth=0.4)
    whole = (np.nan_to_num(numbers) % 1 == 0).all()
    blanks = np.broadcast_to(blank, numbers.shape)
    for (row, column), number in np.ndenumerate(numbers):
        text = (
            str(blanks[row, column]) if np.isnan(number) else f"{number:,.0f}" if whole else figures(number)
        )
        ax.text(column, row, text, ha="center", va="center", size=7, color=text_on(ramp(shade[row, column])))
    name_ticks(ax, list(map(str, values.columns)), inches)
    ax.set_yticks(range(len(values)), [short(str(name), 44) for name in values.index])
    ax.set(xlim=(-0.5, numbers.shape[1] - 0.5), ylim=(len(values) - 0.5, -0.5))
    ax.grid(False)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
