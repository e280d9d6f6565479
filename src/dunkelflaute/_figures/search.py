"""Figures of the solver's rounds."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from dunkelflaute._figures import plate, style, units
from dunkelflaute._figures.plate import Plate
from dunkelflaute._results.scenario import Scenario, across

_FINAL = "final"


def search_plates(scenarios: Sequence[Scenario]) -> Iterator[Plate]:
    if struck := [s for s in scenarios if s.has_budget]:
        yield _rounds(struck)
    yield _convergence(scenarios)


def _events(scenario: Scenario) -> pd.DataFrame:
    rounds = scenario.events.astype({"iteration": str})
    return pd.concat([rounds, scenario.worst_case.assign(iteration=_FINAL)], ignore_index=True)


def _rounds(scenarios: Sequence[Scenario]) -> Plate:
    table = across(scenarios, _events)
    kinds = table.groupby(["scenario", "iteration", "region", "period"]).group.agg(lambda g: tuple(sorted(g)))
    looks = style.event_looks(kinds)
    cells = max(len(s.regions) * s.uncertainty.periods for s in scenarios)
    most = max(len(s.iterations) for s in scenarios)
    figure, axes = plate.panels(len(scenarios), 0.55 + 0.11 * min(most + 1, 20), 2 if cells <= 36 else 1)
    for ax, scenario in zip(axes, scenarios, strict=True):
        periods, regions = scenario.uncertainty.periods, scenario.regions
        rows = [*map(str, scenario.iterations.iteration), _FINAL]
        for (name, iteration, region, period), kind in kinds.items():
            if name == scenario.name:
                corner = (regions.index(region) * periods + period - 1, rows.index(iteration))
                ax.add_patch(Rectangle(corner, 1, 1, facecolor=looks[kind].colour, linewidth=0))
        width = len(regions) * periods
        ax.vlines(range(width), 0, len(rows), color="#dfe2e6", linewidth=0.4)
        ax.hlines(range(len(rows)), 0, width, color="#dfe2e6", linewidth=0.4)
        ax.vlines(range(0, width + 1, periods), 0, len(rows), color=style.GREY, linewidth=0.7, clip_on=False)
        ax.add_patch(
            Rectangle((0, len(rows) - 1), width, 1, fill=False, color=style.ALERT, clip_on=False, zorder=3)
        )
        plate.name_ticks(ax, regions, plate.inches_of(ax), (np.arange(len(regions)) + 0.5) * periods)
        every = 1 + len(rows) // 20
        ticks = [*range(0, len(rows) - every, every), len(rows) - 1]
        ax.set_yticks(np.array(ticks) + 0.5, [rows[tick] for tick in ticks], size=7)
        ax.set(title=scenario.name, xlim=(0, width), ylim=(len(rows), 0))
        ax.set_xlabel(f"Region, each with its {periods} periods" if periods > 1 else "Region")
        ax.tick_params(length=0)
        ax.grid(False)
        ax.spines[:].set_visible(False)
    plate.label_y(axes, "Round")
    plate.legend(figure, looks)
    caption = (
        "Each row shows the worst weather found for that round's plan. Within a region, the periods of the event "
        "window run from left to right. The framed row is the worst case of the plan that is reported."
    )
    return Plate("rounds", "Events chosen in each round", caption, figure, table)


def _convergence(scenarios: Sequence[Scenario]) -> Plate:
    table = across(scenarios, lambda s: s.iterations.assign(gap_wanted=s.settings["solver"]["gap"]))
    table = table.rename(columns={"lower_bound": "lower_bound_eur", "total_cost": "total_cost_eur"})
    looks, floor = style.scenario_looks([s.name for s in scenarios]), table.gap_wanted.min()
    figure, (left, right) = plate.panels(2, 2.6)
    unit = units.cost_unit(scenarios)
    keys = []
    for (name, look), marker in zip(looks.items(), cycle("osD^vP*X"), strict=False):
        own = table[table.scenario == name].replace([np.inf, -np.inf], np.nan)
        line: dict[str, Any] = {"color": look.colour, "marker": marker, "markersize": 3.5}
        left.plot(own.iteration, (100 * own.gap).clip(lower=floor), **line)
        right.plot(own.iteration, own.lower_bound_eur / unit.size, **line)
        keys.append(plate.key(name, **line))
    wanted: dict[str, Any] = {"color": style.ALERT, "linestyle": "--", "linewidth": 0.9}
    for gap in table.gap_wanted.unique():
        left.axhline(100 * gap, **wanted)
    left.set(title="a  Gap", yscale="log", ylabel="Gap (% of the plan's cost)", ylim=(floor / 1.5, None))
    left.set_ylim(top=max(left.get_ylim()[1], 150))
    left.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    left.yaxis.set_minor_formatter(NullFormatter())
    right.set(title="b  Lower bound", ylabel=f"Lower bound ({unit.name})")
    for ax in (left, right):
        ax.set(xlabel="Round", xlim=(0.5, table.iteration.max() + 0.5))
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    plate.legend(figure, {}, *keys, plate.key("Gap asked for", **wanted))
    caption = (
        "The gap lies between the best plan's cost under the worst weather found and the proven lower bound. "
        f"Gaps below {floor:g} % are drawn at that value. "
        "A round has no gap until a plan has been dispatched in full."
    )
    return Plate("convergence", "Convergence", caption, figure, table)
