"""Figures over time: the profiles, and the crisis."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from dunkelflaute._figures import plate, style, units, words
from dunkelflaute._figures.plate import Plate
from dunkelflaute._results import balance, crisis, regional
from dunkelflaute._results.labels import column_name
from dunkelflaute._results.scenario import Scenario, across, in_order

MOST_REGIONS = 6
"""The crisis figure has room for so many. Its table has them all."""
_STRUCK = "#fbeee6"
_QUARTERS = {0: "Jan", 90: "Apr", 181: "Jul", 273: "Oct"}


def profile_plates(scenarios: Sequence[Scenario]) -> Iterator[Plate]:
    """The profiles of the first scenario, and of each later one in which they differ."""
    seen: set[str] = set()
    for scenario in scenarios:
        table = across([scenario], crisis.profiles)
        content = table.drop(columns="scenario").round(6).to_csv()
        if table.empty or content in seen:
            continue
        name, title = (f"-{scenario.name}", f' of "{scenario.name}"') if seen else ("", "")
        seen.add(content)
        figure = _profiles(table, scenario)
        caption = (
            f"The lines are capacity factors in %, averaged over periods of {scenario.uncertainty.period_hours} hours "
            "and over a region's sites, which all have the same weight. An event replaces the reference by the "
            "lower-bound profile for one period of the event window. Generators that follow a proxy are not shown."
        )
        yield Plate(f"profiles{name}", f"Reference and lower-bound profiles{title}", caption, figure, table)


def _profiles(table: pd.DataFrame, scenario: Scenario) -> Figure:
    """A row for each region and a column for each technology."""
    regions, looks = in_order(table.region), style.technologies(table.technology, [scenario])
    days, is_dated = scenario.uncertainty.period_hours / 24, isinstance(scenario.times, pd.DatetimeIndex)
    middles = table.middle_day_of_year
    figure = Figure((plate.WIDTH, (0.95 if len(regions) <= 9 else 0.65) * len(regions) + 1))
    grid = figure.subplots(len(regions), len(looks), sharex=True, sharey="col", squeeze=False)
    low: dict[str, Any] = {"color": style.INK, "linewidth": 0.8}
    for axes, region in zip(grid, regions, strict=True):
        axes[0].set_ylabel(style.region_label(region, [scenario], 12), weight="bold")
        for ax, (technology, look) in zip(axes, looks.items(), strict=True):
            own = table[(table.region == region) & (table.technology == technology)]
            own, marker = own.sort_values("middle_day_of_year"), "." if len(own) < 13 else ""
            ax.plot(own.middle_day_of_year, 100 * own.reference, color=look.colour, marker=marker, lw=1.6)
            ax.plot(own.middle_day_of_year, 100 * own.lower_bound, marker=marker, **low)
            for middle in own.middle_day_of_year[own.in_event_window]:
                for start in middle - days / 2 + np.array([-365, 0, 365]):
                    ax.axvspan(start, start + days, color=style.PALE, zorder=0)
            if own.empty:
                ax.text(0.5, 0.5, "no sites", transform=ax.transAxes, ha="center", color=style.GREY)
    for ax, (technology, look) in zip(grid[0], looks.items(), strict=True):
        highest = table.loc[table.technology == technology, ["reference", "lower_bound"]].max(axis=None)
        ax.set_ylim(0, max(1, 105 * highest))
        ax.set_title(textwrap.fill(look.label, 90 // len(looks)), size=8.5 if len(looks) < 5 else 7)
        if is_dated and np.ptp(middles) > 180:
            ax.set_xticks(list(_QUARTERS), list(_QUARTERS.values()))
            ax.set_xlim(0, 365)
        else:
            ax.set_xlim(middles.min() - days / 2, middles.max() + days / 2)
            grid[-1][len(looks) // 2].set_xlabel("Day of the year" if is_dated else "Day")
    keys = [
        plate.key(f"{look.label}, reference", color=look.colour, linewidth=1.6) for look in looks.values()
    ]
    plate.legend(
        figure,
        {},
        *keys,
        plate.key("Lower-bound profile", **low),
        Patch(color=style.PALE, label="Event window"),
    )
    return figure


def crisis_plates(shown: Sequence[Scenario], scenarios: Sequence[Scenario]) -> Iterator[Plate]:
    """One for each scenario `shown`, in the colours and labels of all."""
    for scenario in shown:
        table = across([scenario], crisis.crisis_week)
        regions = _regions_to_show(scenario)
        noise = balance.noise_mw(scenario.network)
        items = scenario.balance.columns.unique("item").drop(balance.DEMAND, errors="ignore")
        largest = pd.Series({item: table[column_name(f"{item} mw")].abs().max() for item in items})
        used = largest.index[largest >= noise]
        kinds = regional.stores(scenario).query("capacity_mwh >= @noise").technology
        looks = style.technologies([*used, *kinds], scenarios)
        supply, stores = (
            {name: look for name, look in looks.items() if name in set(own)} for own in (used, kinds)
        )
        unit, every = units.power(largest), crisis.electric_regions(scenario)
        rows = [crisis.WHOLE_SYSTEM, *regions] if len(every) > 1 else [crisis.WHOLE_SYSTEM]
        figure = Figure((plate.WIDTH, 1.12 * len(rows) + 1.2))
        grid = figure.subplots(len(rows), 4, sharex=True, squeeze=False, width_ratios=[2.1, 1, 1, 1])
        for axes, region in zip(grid, rows, strict=True):
            _crisis_row(axes, table[table.region == region], supply, stores, unit.size, noise)
            name = (
                "All regions" if region == crisis.WHOLE_SYSTEM else style.region_label(region, scenarios, 14)
            )
            axes[0].set_ylabel(name, weight="bold")
        titles = (
            f"Dispatch ({unit.name})",
            f"Stored ({unit.name}h)",
            f"Shed ({unit.name})",
            "Price (EUR/MWh)",
        )
        for top, bottom, title in zip(grid[0], grid[-1], titles, strict=True):
            top.set_title(title, size=8)
            bottom.set_xlabel("Time (days)")
        figure.align_ylabels()
        struck = [Patch(color=_STRUCK, label="Event")] if len(scenario.worst_case) else []
        plate.legend(figure, looks, plate.key("Demand"), *struck)

        caption = (
            f"{which_days(scenario)} Exports and use beyond demand are negative. Prices are nodal marginal costs "
            "at fixed capacities, weighted by demand. The dispatch foresees these days, so it can fill the "
            "stores in time."
        )
        if len(regions) < len(every):
            caption += (
                f" It shows {len(regions)} regions: those with an event, then the largest. The CSV has all."
            )
        yield Plate(
            f"crisis-{scenario.name}",
            f'The hardest days for the plan "{scenario.name}"',
            caption,
            figure,
            table,
        )


def which_days(scenario: Scenario) -> str:
    """When the crisis begins, and why these days are shown."""
    start = words.day(scenario.times[crisis.first_step(crisis.crisis_steps(scenario))])
    hardest = "in which demand most exceeds wind and sun"
    if scenario.has_window:
        among = "periods with an event" if len(scenario.worst_case) else "periods of the event window"
        return (
            f"Period {crisis.crisis_period(scenario)} begins with {start}, which is day 0. Of the {among}, it is the "
            f"one {hardest}."
        )
    why = hardest if crisis.critical_week(scenario) is None else "that does most to size the plan"
    year = f" of the dearest weather year, {scenario.summary['dearest_year']}," if scenario.risk else ""
    return f"This is the week{year} {why}. It begins with {start}, which is day 0."


def _regions_to_show(scenario: Scenario) -> list[str]:
    demand, struck = regional.demand_mwh(scenario), set(scenario.worst_case.region)
    first = sorted(crisis.electric_regions(scenario), key=lambda r: (r not in struck, -demand[r]))[
        :MOST_REGIONS
    ]
    return [region for region in scenario.regions if region in first]


def _crisis_row(
    axes: Sequence[Axes],
    rows: pd.DataFrame,
    supply: dict[str, style.Look],
    stores: dict[str, style.Look],
    size: float,
    noise: float,
) -> None:
    dispatch, stored, shed, price = axes
    step = rows.day.diff().iloc[-1] if len(rows) > 1 else 1
    edges = np.append(rows.day, rows.day.iloc[-1] + step)

    def column(words: str) -> np.ndarray:
        return rows.reindex(columns=[column_name(words)]).fillna(0).to_numpy(float)[:, 0] / size

    above, below = np.zeros(len(rows)), np.zeros(len(rows))
    for item, look in supply.items():
        power = column(f"{item} mw")
        for level, part in ((above, power.clip(min=0)), (below, power.clip(max=0))):
            if part.any():
                ends = np.repeat(edges, 2)[1:-1], np.repeat(level, 2), np.repeat(level + part, 2)
                dispatch.fill_between(*ends, color=look.colour, linewidth=0)
                level += part
    dispatch.stairs(-column(f"{balance.DEMAND} mw"), edges, baseline=None, color=style.INK, linewidth=0.8)
    dispatch.use_sticky_edges = False
    if stores:  # a level is that at the end of its step
        levels = [column(f"{technology} level mwh") for technology in stores]
        stored.stackplot(edges[1:], levels, colors=[look.colour for look in stores.values()])
    lost = column(f"{balance.SHEDDING} mw")
    lost[lost < noise / size] = 0
    shed.stairs(lost, edges, fill=True, color=style.ALERT)
    price.stairs(column("price eur per mwh") * size, edges, baseline=None, color=style.INK, linewidth=0.8)
    if not lost.any():
        shed.text(0.5, 0.5, "none", transform=shed.transAxes, ha="center", va="center", color=style.GREY)
        shed.set(ylim=(0, 1), yticks=[0])
    price.set_ylim(min(0, rows.price_eur_per_mwh.min()), max(1, 1.08 * rows.price_eur_per_mwh.max()))
    stored.set_ylim(bottom=0)
    changes = np.flatnonzero(np.diff([0, *rows.struck.astype(int), 0]))
    for ax in axes:
        for begin, end in changes.reshape(-1, 2):
            ax.axvspan(edges[begin], edges[end], color=_STRUCK, zorder=0, linewidth=0)
        ax.set_xlim(edges[0], edges[-1])
        ax.xaxis.set_major_locator(MaxNLocator(7 if ax is dispatch else 4, integer=True))
        ax.tick_params(labelsize=7)
