"""Figures of what is built and what it produces."""

from collections.abc import Iterator, Sequence

import pandas as pd
from matplotlib.axes import Axes

from dunkelflaute._figures import plate, style, units
from dunkelflaute._figures.plate import Plate
from dunkelflaute._results import balance, crisis, regional
from dunkelflaute._results.scenario import Scenario, across, in_order

_DASH = {"marker": "_", "linestyle": "", "color": style.INK, "markeredgewidth": 1.5, "markersize": 12}
_TANKS = "Hydrogen storage counts by the energy of its hydrogen, not by the electricity that this would give."


def supply_plates(scenarios: Sequence[Scenario]) -> Iterator[Plate]:
    names, table = [s.name for s in scenarios], across(scenarios, regional.capacities)
    if len(table):
        values = plate.wide(table, "technology", "capacity_mw", names)
        looks, unit = (
            style.technologies(plate.visible(values).columns, scenarios),
            units.power(values.sum(axis=1)),
        )
        figure, (ax,) = plate.panels(1, 2.8)
        plate.stack(ax, values / unit.size, looks)
        plate.label_totals(ax, values / unit.size)
        ax.set_ylabel(f"Capacity ({unit.name})")
        plate.legend(figure, looks)
        caption = (
            "The bars include existing and new capacity. Plants count by their electric output, and electrolysers and "
            "other consumers by their electric input. Assets of unlimited size are left out."
        )
        yield Plate("capacities", "Installed capacity", caption, figure, table)

    table = across(scenarios, regional.energy)
    unit = units.energy(table.energy_mwh, units.Per.of(scenarios).energy)
    shown = table[table.item.isin({item for s in scenarios for item in regional.sources_and_uses(s)})]
    looks = style.technologies(
        plate.visible(plate.wide(shown, "item", "energy_mwh", names)).columns, scenarios
    )
    figure, regions = plate.by_region(table, scenarios)
    for ax, own in regions.values():
        values = plate.wide(own, "item", "energy_mwh", names) / unit.size
        plate.stack(ax, values, looks)
        _dashes(ax, -values.reindex(columns=[balance.DEMAND])[balance.DEMAND])
    plate.label_y(figure.axes, f"Energy ({unit.name})")
    plate.legend(figure, looks, plate.key("Demand", **_DASH))
    caption = (
        "The bars show electricity after curtailment, in a year with the plan's worst case. Use by other sectors is "
        "negative. "
        "What a region generates beyond that and its demand is exported or lost in storage. The CSV holds the "
        "whole balance, with storage and trade. In hours with power to spare, the cost does not decide which "
        "plant is curtailed or how much storage cycles."
    )
    yield Plate("generation", "Generation and demand by region", caption, figure, table)


def _dashes(ax: Axes, values: pd.Series) -> None:
    """A dash across each bar."""
    places = pd.RangeIndex(len(values))
    ax.hlines(values, places - 0.45, places + 0.45, color=style.INK, linewidth=1.3)


def storage_plates(scenarios: Sequence[Scenario]) -> Iterator[Plate]:
    names, table = [s.name for s in scenarios], across(scenarios, regional.storage)
    if table.empty:
        return
    looks, unit = style.technologies(table.technology, scenarios), units.energy(table.capacity_mwh)
    demand = pd.Series({s.name: regional.demand_mwh(s).sum() for s in scenarios})
    total = table.groupby(["scenario", "technology", "weather"], sort=False).capacity_mwh.sum().reset_index()
    total["percent_of_demand"] = 100 * total.capacity_mwh / total.scenario.map(demand)
    of_demand = "a year's demand" if units.Per.of(scenarios).energy else "total demand"
    sizes = (
        ("capacity_mwh", unit.size, "Storage capacity", unit.name),
        ("percent_of_demand", 1, "Storage-demand ratio", f"% of {of_demand}"),
    )
    figure, axes = plate.panels(2, 2.5)
    for ax, letter, (column, scale, title, label) in zip(axes, "ab", sizes, strict=True):
        values = plate.wide(total, "technology", column, names) / scale
        plate.stack(ax, values, looks)
        plate.label_totals(ax, values)
        ax.set(title=f"{letter}  {title}", ylabel=f"Storage ({label})")
    plate.legend(figure, looks)
    yield Plate("storage", "Storage and its ratio to demand", _TANKS, figure, total)
    if table.region.nunique() > 1:
        yield from _storage_by_region(scenarios, table, total, of_demand)
    if len(table := across(scenarios, regional.hydrogen)):
        yield _hydrogen(table, scenarios)


def _storage_by_region(
    scenarios: Sequence[Scenario], table: pd.DataFrame, total: pd.DataFrame, of_demand: str
) -> Iterator[Plate]:
    names, unit = [s.name for s in scenarios], units.energy(table.capacity_mwh)
    looks = style.technologies(table.technology, scenarios)
    figure, regions = plate.by_region(table, scenarios)
    for ax, own in regions.values():
        plate.stack(ax, plate.wide(own, "technology", "capacity_mwh", names) / unit.size, looks)
    plate.label_y(figure.axes, f"Storage ({unit.name})")
    plate.legend(figure, looks)
    yield Plate("storage_by_region", "Storage by region", _TANKS, figure, table)

    overall = total.groupby("scenario").percent_of_demand.sum().reindex(names)
    figure, regions = plate.by_region(table, scenarios)
    for ax, own in regions.values():
        plate.stack(ax, plate.wide(own, "technology", "percent_of_demand", names), looks)
        _dashes(ax, overall)
    plate.label_y(figure.axes, f"Storage (% of\n{of_demand})")
    plate.legend(figure, looks, plate.key("All regions", **_DASH))
    caption = "The bars are each region's storage capacity divided by its demand, and the dashes the whole system's."
    table = table.assign(all_regions_percent_of_demand=table.scenario.map(overall))
    yield Plate("storage_ratio_by_region", "Storage-demand ratio by region", caption, figure, table)


def _hydrogen(table: pd.DataFrame, scenarios: Sequence[Scenario]) -> Plate:
    names, regions, unit = [s.name for s in scenarios], in_order(table.region), units.power(table.turbine_mw)
    beside = len(names) <= 8
    figure, axes = plate.panels(
        2, 0.21 * len(regions) + (0.1 if beside else 0.7), 2 if beside else 1, sharey=True
    )
    sizes = (
        ("turbine_mw", unit.size, "H2 turbine", f"a  Turbine power ({unit.name})"),
        ("duration_hours", 1, "H2", "b  Duration at full power (h)"),
    )
    for ax, (column, scale, technology, title) in zip(axes, sizes, strict=True):
        values = table.pivot(index="region", columns="scenario", values=column).reindex(
            regions, columns=names
        )
        colour = style.TECHNOLOGIES[technology].colour
        values = values.round(1).rename(lambda region: style.region_label(region, scenarios, 80)) / scale
        plate.number_grid(ax, values, colour, plate.inches_of(ax), "\N{EN DASH}")
        ax.set_title(title)
    caption = (
        "Panel a gives the electric power of each region's hydrogen turbines, and panel b the hours for which its "
        "full hydrogen storage would feed them. No duration is given for turbines below "
        f"{100 * regional.LEAST_TURBINES:g} % of the region's mean demand."
    )
    return Plate("hydrogen", "Hydrogen turbines", caption, figure, table)


def transmission_plates(scenarios: Sequence[Scenario]) -> Iterator[Plate]:
    names = [s.name for s in scenarios]
    table = across(scenarios, regional.transmission)
    if (table.added_mw.abs() >= min(balance.noise_mw(s.network) for s in scenarios)).any():
        unit = units.power(table.added_mw)
        looks = {
            "within region": style.Look("Within the region", "#b9c0c9"),
            "between regions": style.Look("To other regions", "#4b5563"),
        }
        figure, regions = plate.by_region(table, scenarios)
        for ax, own in regions.values():
            plate.stack(ax, plate.wide(own, "scope", "added_mw", names).round(2) / unit.size, looks)
        plate.label_y(figure.axes, f"Added ({unit.name})")
        plate.legend(figure, looks)
        caption = (
            "The bars show the capacity added to lines and HVDC links. "
            "One between two regions counts half for each."
        )
        yield Plate("transmission", "Transmission expansion by region", caption, figure, table)


def event_trade_plates(scenarios: Sequence[Scenario]) -> Iterator[Plate]:
    names, table = [s.name for s in scenarios], across(scenarios, crisis.event_trade)
    if table.region.nunique() == 1:
        return
    unit = units.power(table.mean_net_imports_mw)
    looks = {
        "event window": style.Look("Whole event window", "#b9c0c9"),
        "crisis period": style.Look("Hardest period", "#4b5563"),
    }
    looks = {span: look for span, look in looks.items() if span in set(table.span)}
    figure, regions = plate.by_region(table, scenarios)
    for ax, own in regions.values():
        values = (
            plate.wide(own, "span", "mean_net_imports_mw", names).reindex(columns=list(looks)).round(2)
            / unit.size
        )
        for shift, (span, look) in zip((-0.19, 0.19) if len(looks) > 1 else (0,), looks.items(), strict=True):
            ax.bar(pd.RangeIndex(len(names)) + shift, values[span], 0.38, color=look.colour)
        ax.axhline(0, color=style.INK, linewidth=0.6)
        plate.name_ticks(ax, names, plate.inches_of(ax))
    plate.label_y(figure.axes, f"Net imports ({unit.name})")
    plate.legend(figure, looks)
    caption = (
        "The bars show mean net imports in each plan's worst case, so exports are negative. The hardest period is "
        "the one in the plan's figure of its hardest days, and may differ between plans."
    )
    yield Plate("event_trade", "Trade during the event", caption, figure, table)
