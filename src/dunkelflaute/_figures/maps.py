"""Maps of the grid, the weather regions, the worst cases and the expansion of lines."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from dunkelflaute._figures import plate, style, units, words
from dunkelflaute._figures.atlas import LAND, Atlas
from dunkelflaute._figures.plate import Plate
from dunkelflaute._results import balance, regional
from dunkelflaute._results.scenario import Scenario, across, in_order

_BRANCHES = {"Line": style.Look("AC line", "#37474f"), "Link": style.Look("HVDC link", "#d1495b")}
_MOST_NAMED_NODES = 12


def _drawable(lines: pd.DataFrame, column: str) -> pd.DataFrame:
    return lines[lines.component.isin(_BRANCHES) & np.isfinite(lines[column])]


def _draw_branches(ax: Axes, atlas: Atlas, lines: pd.DataFrame, column: str, points_per_mw: float) -> None:
    """Parallel branches of one kind are drawn as one."""
    lines = _drawable(lines, column)
    lines = lines[lines.bus0.isin(atlas.nodes.index) & lines.bus1.isin(atlas.nodes.index)]
    first = lines[["bus0", "bus1"]].min(axis=1)
    last = lines[["bus0", "bus1"]].max(axis=1)
    for kind, look in _BRANCHES.items():
        own = lines[lines.component == kind].groupby([first, last])
        ends, size = own[["lon0", "lat0", "lon1", "lat1"]].first(), own[column].sum()
        ends, size = ends[size >= balance.NOISE_MW], size[size >= balance.NOISE_MW]
        if len(size):
            segments = np.stack(
                [atlas.project(ends.lon0, ends.lat0), atlas.project(ends.lon1, ends.lat1)], axis=1
            )
            widths = np.maximum(size * points_per_mw, 0.2)
            ax.add_collection(
                LineCollection(list(segments), color=look.colour, linewidths=widths, alpha=0.85)
            )


def _scale(figure: Figure, lines: pd.DataFrame, column: str, widest: float, *more: Artist) -> float:
    """Add the legend of kinds and widths, and return the points of width for one MW."""
    lines = _drawable(lines, column)
    pair = [lines[["bus0", "bus1"]].min(axis=1), lines[["bus0", "bus1"]].max(axis=1)]
    most = lines.groupby(["scenario", "component", *pair])[column].sum().max()
    if not most >= balance.NOISE_MW:
        plate.legend(figure, {}, *more)
        return 0.0
    power = 10.0 ** np.floor(np.log10(most))
    large = max(step * power for step in (1, 2, 5) if step * power <= most)
    unit = units.power(large)
    kinds = [plate.key(_BRANCHES[k].label, color=_BRANCHES[k].colour) for k in lines.component.unique()]
    widths = [
        plate.key(
            f"{mw / unit.size:g} {unit.name}",
            color=style.GREY,
            linewidth=widest * mw / most,
            solid_capstyle="butt",
        )
        for mw in (large / 5, large)
    ]
    plate.legend(figure, {}, *more, *kinds, *widths)
    return widest / most


def setting_maps(scenarios: Sequence[Scenario], atlases: Mapping[str, Atlas]) -> Iterator[Plate]:
    """The grid and the regions of the first scenario, and of each later one in which they differ."""
    regions = style.region_looks(in_order(region for s in scenarios for region in s.regions), scenarios)
    seen: set[str] = set()
    for scenario in (s for s in scenarios if s.name in atlases):
        atlas, first = atlases[scenario.name], not seen
        name, title = ("", "") if first else (f"-{scenario.name}", f' of "{scenario.name}"')
        lines = across([scenario], regional.lines).drop(columns=["added_mw", "region0", "region1"])
        if (content := lines.drop(columns=["scenario", "weather"]).round(3).to_csv()) not in seen:
            seen.add(content)
            figure, (ax,) = plate.panels(1, min(4.6 * atlas.aspect, 5))
            atlas.draw(ax)
            node = plate.key("Node", marker="o", linestyle="", markerfacecolor="white")
            _draw_branches(ax, atlas, lines, "existing_mw", _scale(figure, lines, "existing_mw", 5, node))
            ax.scatter(
                atlas.points[:, 0],
                atlas.points[:, 1],
                s=14,
                facecolor="white",
                edgecolor=style.INK,
                linewidth=0.8,
                zorder=3,
            )
            if len(atlas.nodes) <= _MOST_NAMED_NODES:
                for label, point in zip(atlas.nodes.index, atlas.points, strict=True):
                    ax.annotate(label, point, (5, 4), textcoords="offset points", size=7)
            caption = (
                f"The grid has {words.count(len(atlas.nodes), 'node')}. The widths of the lines show the capacity "
                f"between them before any expansion.{atlas.note}"
            )
            yield Plate(f"grid{name}", f"The grid{title}", caption, figure, lines)

        nodes = atlas.nodes[["country", "weather_region", "x", "y"]].rename_axis("node").reset_index()
        nodes = nodes.rename(columns={"weather_region": "region", "x": "lon", "y": "lat"})
        if scenario.has_window and (content := nodes[["node", "region"]].to_csv()) not in seen:
            seen.add(content)
            figure, (ax,) = plate.panels(1, min(4.6 * atlas.aspect, 5))
            atlas.draw(ax, {region: look.colour for region, look in regions.items()})
            for region in atlas.regions.index:
                atlas.label(
                    ax,
                    region,
                    style.region_label(region, [scenario], 16),
                    8 if len(atlas.regions) <= 9 else 6,
                )
            members = {r: words.countries_to_name(r, scenario) for r in scenario.regions}
            caption = f"An event strikes a whole region at once.{atlas.note}" + "".join(
                f" {'Region ' * r[:1].isdecimal()}{r}: {', '.join(codes)}."
                for r, codes in members.items()
                if codes
            )
            table = nodes.assign(scenario=scenario.name, weather=scenario.weather)
            yield Plate(f"regions{name}", f"Weather regions{title}", caption, figure, table)


def _small_maps(scenarios: Sequence[Scenario], atlases: Mapping[str, Atlas]) -> tuple[Figure, list[Axes]]:
    columns = min(len(scenarios), 4 if len(scenarios) in (7, 8) or len(scenarios) > 9 else 3)
    columns = 2 if len(scenarios) == 4 else columns
    aspect = max(atlases[s.name].aspect for s in scenarios)
    figure, axes = plate.panels(len(scenarios), min(plate.WIDTH / columns, 4) * aspect + 0.1, columns)
    figure.set_figheight(figure.get_figheight() - 0.3)
    for ax, scenario in zip(axes, scenarios, strict=True):
        ax.set_title(scenario.name)
    return figure, axes


def worst_case_maps(scenarios: Sequence[Scenario], atlases: Mapping[str, Atlas]) -> Iterator[Plate]:
    if not (struck := [s for s in scenarios if s.has_budget and s.name in atlases]):
        return
    table = across(struck, lambda s: s.worst_case)
    kinds = table.groupby(["scenario", "region", "period"]).group.agg(lambda groups: tuple(sorted(groups)))
    looks, mixed = style.event_looks(kinds), style.Look("Different groups in different periods", "#5aa67c")
    figure, axes = _small_maps(struck, atlases)
    used = {}
    for ax, scenario in zip(axes, struck, strict=True):
        atlas, fills = atlases[scenario.name], {}
        if at_once := scenario.worst_case.period.nunique() == 1:
            ax.set_title(f"{scenario.name}: period {scenario.worst_case.period.iloc[0]}")
        for region, cells in scenario.worst_case.groupby("region"):
            own = set(kinds[scenario.name, region])
            look = looks[own.pop()] if len(own) == 1 else mixed
            fills[region], used[look] = look.colour, look
            periods = {group: "P" + "+".join(map(str, rows.period)) for group, rows in cells.groupby("group")}
            when = [f"{g} {p}" for g, p in periods.items()] if look is mixed else [*periods.values()][:1]
            few = len(scenario.regions) <= 9  # else the labels would hide the small regions
            if text := [style.region_label(region, [scenario], 12)] * few + when * (not at_once):
                atlas.label(ax, region, "\n".join(text), 6 if few else 5)
        atlas.draw(ax, fills)
    shown = {look: look for look in [*looks.values(), mixed] if look in used}
    plate.legend(figure, {**shown, "": style.Look("No event", LAND)})
    caption = (
        "Each map shows the most expensive weather that the search found for a plan. If its events fall in several "
        "periods, labels such as P2 give the period. A robust plan evens out its risks, so other weather often "
        f"costs as much.{atlases[struck[0].name].note}"
    )
    yield Plate("worst_cases", "Worst cases", caption, figure, table)


def expansion_maps(scenarios: Sequence[Scenario], atlases: Mapping[str, Atlas]) -> Iterator[Plate]:
    if not (scenarios := [s for s in scenarios if s.name in atlases]):
        return
    if not ((table := across(scenarios, regional.lines)).added_mw >= balance.NOISE_MW).any():
        return
    figure, axes = _small_maps(scenarios, atlases)
    width = _scale(figure, table, "added_mw", 3.5)
    for ax, scenario in zip(axes, scenarios, strict=True):
        atlas, own = atlases[scenario.name], table[table.scenario == scenario.name]
        atlas.draw(ax)
        _draw_branches(ax, atlas, own, "added_mw", width)
        ax.scatter(atlas.points[:, 0], atlas.points[:, 1], s=2, color=style.INK, linewidth=0, zorder=3)
        ax.set_title(f"{scenario.name}: +{words.amount(round(own.added_mw.sum()), units.power)}")
    caption = "The widths show the capacity added to lines and HVDC links, on one scale for all plans."
    yield Plate("line_expansion", "Line expansion", caption, figure, table)
