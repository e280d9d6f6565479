"""Figures of money."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dunkelflaute._figures import plate, style, units
from dunkelflaute._figures.plate import Plate
from dunkelflaute._results import regional
from dunkelflaute._results.scenario import Scenario, across, in_order
from dunkelflaute._results.sectors import other_sectors

_WHAT_COUNTS = (
    "Costs are annualised investment, fixed O&M, and operation in a year with the plan's worst case."
)
_OF_YEARS = (
    " A plan for weather years counts its dearest year, or the mean of its years if it is made for the mean."
)


def _what_counts(scenarios: Sequence[Scenario]) -> str:
    return _WHAT_COUNTS + _OF_YEARS * any(s.risk for s in scenarios)


def cost_plates(scenarios: Sequence[Scenario]) -> Iterator[Plate]:
    names, table = [s.name for s in scenarios], across(scenarios, regional.costs)
    if table.empty:
        return
    unit = units.cost_unit(scenarios)
    yield _total(scenarios, unit)

    figure, (ax,) = plate.panels(1, 2.8)
    values = plate.wide(table, "technology", "cost_eur", names) / unit.size
    looks = style.technologies(plate.visible(values).columns, scenarios)
    plate.stack(ax, values, looks)
    plate.label_totals(ax, values)
    ax.set_ylabel(f"Cost ({unit.name})")
    plate.legend(figure, looks)
    sums = (
        table.groupby(["scenario", "technology", "kind", "weather"], sort=False).cost_eur.sum().reset_index()
    )
    yield Plate("costs_by_technology", "Cost by technology", _what_counts(scenarios), figure, sums)

    if table.region.nunique() == 1:
        return
    figure, regions = plate.by_region(table, scenarios)
    for ax, own in regions.values():
        plate.stack(ax, plate.wide(own, "technology", "cost_eur", names) / unit.size, looks)
    plate.label_y(figure.axes, f"Cost ({unit.name})" if len(regions) <= 9 else unit.name)
    plate.legend(figure, looks)
    caption = "An asset's cost counts for the region where it stands. A line between two regions counts half for each."
    yield Plate("costs_by_region", "Cost by region and technology", caption, figure, table)


def _total(scenarios: Sequence[Scenario], unit: units.Unit) -> Plate:
    names = [s.name for s in scenarios]
    table = across(
        scenarios,
        lambda s: (
            regional.costs(s)
            .groupby("region", as_index=False)
            .cost_eur.sum()
            .assign(
                share_percent=lambda own: 100 * own.cost_eur / s.summary["total_cost"],
                total_cost_eur=s.summary["total_cost"],
                total_cost_eur_per_mwh=regional.average_cost(s),
            )
        ),
    )
    looks = style.region_looks(in_order(table.region), scenarios)
    figure, (left, right) = plate.panels(2, 2.8)
    values = plate.wide(table, "region", "cost_eur", names)[list(looks)] / unit.size
    plate.stack(left, values, looks)
    plate.label_totals(left, values)
    middles, tallest = values.clip(lower=0).cumsum(axis=1) - values / 2, values.sum(axis=1).max()
    for (x, column), size in np.ndenumerate(values.to_numpy()):
        if size > 0.045 * tallest and len(names) <= 9:
            colour = style.text_on(looks[values.columns[column]].colour)
            share = f"{size / values.iloc[x].sum():.0%}"
            left.text(x, middles.iat[x, column], share, ha="center", va="center", size=6, color=colour)
    left.set(title="a  Total cost and regional shares", ylabel=f"Cost ({unit.name})")
    average = table.groupby("scenario")[["total_cost_eur_per_mwh"]].first().reindex(names)
    plate.stack(right, average, {"total_cost_eur_per_mwh": style.Look("", style.GREY)})
    plate.label_totals(right, average)
    right.set(title="b  Average cost", ylabel="Cost per unit of demand (EUR/MWh)")
    plate.legend(figure, looks)
    return Plate("total_cost", "Total cost", _what_counts(scenarios), figure, table)


def payment_plates(scenarios: Sequence[Scenario]) -> Iterator[Plate]:
    names, table = [s.name for s in scenarios], across(scenarios, regional.payments)
    if table.region.nunique() == 1:
        return
    unit = units.cost_unit(scenarios)
    looks = {
        "own_cost_eur": style.Look("Own assets and shedding", "#9aa3ae"),
        "trade": style.Look("Imports less exports", "#b5651d"),
        "rent": style.Look("Congestion rent received", "#3d7068"),
    }
    after: dict[str, Any] = {
        "marker": "D",
        "linestyle": "",
        "markersize": 5,
        "color": style.INK,
        "markeredgecolor": "white",
    }
    figure, regions = plate.by_region(table, scenarios)
    for ax, rows in regions.values():
        own = rows.set_index("scenario").reindex(names)
        own = own.assign(trade=own.imports_paid_eur - own.exports_earned_eur, rent=-own.congestion_rent_eur)
        plate.stack(ax, own[list(looks)] / unit.size, looks)
        ax.plot(range(len(names)), own.cost_after_trade_eur / unit.size, markeredgewidth=0.4, **after)
        ax.axhline(0, color=style.INK, linewidth=0.6)
    plate.label_y(figure.axes, f"Cost ({unit.name})" if len(regions) <= 9 else unit.name)
    plate.legend(figure, looks, plate.key("Cost after trade", **after))
    caption = (
        "The bars show each region's own cost and its trade in the worst case. Trade is valued at the nodal price "
        "on the region's side of each border, and neighbours share the congestion rent equally. Summed over all "
        "regions, the cost after trade "
        "equals the total cost. The prices are marginal costs of a dispatch at fixed capacities. They are "
        "not unique where a capacity is just exhausted, and need not recover investment: read the "
        "transfers as indicative."
    )
    if any(s.risk for s in scenarios):
        caption += " A plan for weather years is shown in its dearest year, with that year's total cost."
    if any(len(other_sectors(s)) for s in scenarios):
        caption += " Only electricity counts as trade."
    yield Plate("who_pays", "Who pays", caption, figure, table)
