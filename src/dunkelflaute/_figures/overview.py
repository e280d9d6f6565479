"""The report's first figure: what each plan costs, builds and sheds."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from dunkelflaute._figures import plate, style, units
from dunkelflaute._figures.plate import Plate
from dunkelflaute._figures.words import count, figures
from dunkelflaute._results import regional
from dunkelflaute._results.reliability import most_shed_percent, with_verdict
from dunkelflaute._results.scenario import Scenario

NAME, NARROW = "overview", "overview-narrow"
_MOST_TECHNOLOGIES = 8
_OTHER = "(other)"
_PLANNED: dict[str, Any] = {"marker": "|", "color": style.INK, "markersize": 11, "markeredgewidth": 1.5}
_YEARS: dict[bool, dict[str, Any]] = {
    True: {"marker": "o", "color": "#3d7068", "alpha": 0.75},
    False: {"marker": "X", "color": style.ALERT, "markersize": 5.5, "markeredgewidth": 0},
}
_REPLAYED = {True: "Replayed year, as planned or less", False: "Replayed year, more than planned"}


def overview_plates(
    scenarios: Sequence[Scenario], replay: pd.DataFrame, any_assessed: bool = False
) -> Iterator[Plate]:
    """The same panels side by side, and one above the other for a phone."""
    names, replay = [s.name for s in scenarios], with_verdict(replay, scenarios)
    cost = pd.Series([s.summary["total_cost"] for s in scenarios], names)
    planned = pd.Series([most_shed_percent(s) for s in scenarios], names)
    added = pd.DataFrame([regional.added(s) for s in scenarios], names).fillna(0.0)
    measures = {
        "total_cost_eur": cost.to_frame(""),
        "added_mw": added,
        "planned_not_served_percent": planned.to_frame(""),
        "replayed_not_served_percent": replay.pivot(
            index="scenario", columns="year", values="energy_not_served_percent"
        ),
    }
    table = pd.concat({name: values.stack().dropna() for name, values in measures.items() if len(values)})
    table = table.rename_axis(["measure", "scenario", "of"]).rename("value").reset_index()
    table["weather"] = table.scenario.map({s.name: s.weather for s in scenarios})
    replayed = table[["scenario", "of"]].merge(
        replay, "left", left_on=["scenario", "of"], right_on=["scenario", "year"]
    )
    table["weather"] = replayed.weather.where(table.measure.str.startswith("replayed")).fillna(table.weather)

    shown = plate.visible(added).abs().max().nlargest(_MOST_TECHNOLOGIES).index
    looks = style.technologies(shown, scenarios)
    if len(plate.visible(added).columns) > len(shown):
        added[_OTHER], looks[_OTHER] = added.drop(columns=shown).sum(axis=1), style.Look("Other", "#d5d9de")
    caption = (
        "The panels show each plan's total cost, the electric capacity that it adds, and the demand that it leaves "
        "unserved."
    )
    if any_assessed:
        caption += " These figures assume perfect foresight and no random outages, unlike the adequacy test."
    for name, size, shape in (
        (NAME, (plate.WIDTH, 1.25 + 0.21 * len(names)), (1, 3)),
        (NARROW, (3.5, 2.3 + 0.55 * len(names)), (3, 1)),
    ):
        figure = Figure(size)
        axes = figure.subplots(*shape, sharey=True)
        _costs(axes[0], cost, units.cost_unit(scenarios))
        _additions(axes[1], added, looks)
        keys = _shedding(axes[2], planned, replay)
        for ax in axes:
            ax.set_yticks(range(len(names)), [textwrap.fill(name, 18) for name in names])
            ax.set_ylim(len(names) - 0.4, -0.6)
            ax.xaxis.set_major_locator(MaxNLocator(4))
            ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
            ax.grid(False, axis="y")
            ax.grid(True, axis="x")
            ax.tick_params(axis="y", length=0)
        plate.legend(figure, looks, *keys)
        yield Plate(name, "Cost, additions and shedding", caption, figure, table)


def _costs(ax: Axes, cost: pd.Series, unit: units.Unit) -> None:
    bars = ax.barh(range(len(cost)), cost / unit.size, 0.7, color="#4b5563")
    ax.bar_label(bars, [figures(value / unit.size) for value in cost], padding=2, size=7.5)
    ax.margins(x=0.2)
    ax.set_title(f"Cost ({unit.name})")


def _additions(ax: Axes, added: pd.DataFrame, looks: dict[str, style.Look]) -> None:
    unit, right, left = units.power(added.sum(axis=1)), np.zeros(len(added)), np.zeros(len(added))
    for technology, look in looks.items():
        size = added[technology].to_numpy(float) / unit.size
        ax.barh(
            range(len(size)),
            size,
            0.7,
            np.where(size < 0, left, right),
            color=look.colour,
            edgecolor="white",
            linewidth=0.3,
        )
        right, left = right + size.clip(min=0), left + size.clip(max=0)
    ax.set(title=f"Added ({unit.name})", xlim=(1.05 * left.min(), 1.05 * right.max() or 1))


def _shedding(ax: Axes, planned: pd.Series, replay: pd.DataFrame) -> list[Artist]:
    """Draw the marks, and return their keys."""
    ax.plot(planned.clip(lower=0), range(len(planned)), linestyle="", zorder=3, **_PLANNED)
    keys: list[Artist] = [plate.key("Not served, as planned", linestyle="", **_PLANNED | {"markersize": 8})]
    has_numbers = replay.energy_not_served_percent.notna()
    for held, own in replay[has_numbers].groupby("held"):
        ax.plot(
            own.energy_not_served_percent,
            planned.index.get_indexer(own.scenario),
            linestyle="",
            **_YEARS[held],
        )
        keys.append(plate.key(_REPLAYED[held], linestyle="", **_YEARS[held]))
    most = max(0.001, planned.max(), *replay.energy_not_served_percent[has_numbers])
    for name, years in replay[~has_numbers].groupby("scenario").size().items():
        place = (1.07 * most, planned.index.get_loc(name) - 0.3)
        ax.text(
            *place,
            f"infeasible in {count(years, 'year')}",
            ha="right",
            va="center",
            size=7,
            color=style.ALERT,
        )
    ax.set(title="Not served (% of demand)", xlim=(-0.05 * most, 1.08 * most))
    return keys
