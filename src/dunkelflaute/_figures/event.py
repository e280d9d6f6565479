"""A row of maps that follows the worst event of a plan for weather years, day by day."""

from collections.abc import Iterator, Mapping, Sequence

import matplotlib as mpl
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_hex
from matplotlib.figure import Figure

from dunkelflaute._figures import plate, style, units, words
from dunkelflaute._figures.atlas import Atlas, fill
from dunkelflaute._figures.plate import Plate
from dunkelflaute._figures.weather import which_days
from dunkelflaute._results import balance, crisis
from dunkelflaute._results.scenario import Scenario, across

_LARGEST_DOT, _ALL_DOTS, _TOP_PERCENT = 110, 900, 200
"""Areas in points squared. With many nodes the dots shrink, or they would hide the weather."""


def event_plates(scenarios: Sequence[Scenario], atlases: Mapping[str, Atlas]) -> Iterator[Plate]:
    for plan in (s for s in scenarios if s.risk and s.name in atlases):
        table, atlas = across([plan], crisis.crisis_days), atlases[plan.name]
        caption = (
            f"{which_days(plan)} The colour shows what a node's wind and solar plants could generate on that day, "
            "as a share of their mean over the year. "
            f"Nodes without such plants are grey. A dot's area shows the load that is shed.{atlas.note}"
        )
        if len(weeks := plan.critical_weeks) and weeks.year[0] != plan.summary["dearest_year"]:
            caption += (
                f" The week that does most to size the plan is in {words.year(weeks.year[0])}, but only the dearest "
                "year's dispatch is stored."
            )
        figure = _row(table, atlas, balance.noise_mw(plan.network))
        yield Plate(
            f"event-{plan.name}",
            f'The hardest week for the plan "{plan.name}", day by day',
            caption,
            figure,
            table,
        )


def _row(table: pd.DataFrame, atlas: Atlas, noise: float) -> Figure:
    days = table.groupby("day")
    figure = Figure((plate.WIDTH, min(plate.WIDTH / len(days), 2.4) * atlas.aspect + 1.25))
    axes = list(figure.subplots(1, len(days), squeeze=False).flat)
    scale = ScalarMappable(Normalize(0, _TOP_PERCENT), mpl.colormaps["RdYlBu"])
    most, largest = table.shedding_mw.max(), min(_LARGEST_DOT, _ALL_DOTS / len(atlas.nodes))
    for ax, (_, rows) in zip(axes, days, strict=True):
        own = rows.set_index("node").loc[atlas.nodes.index]
        atlas.ground(ax)
        for node, share in (
            own.loc[atlas.cells.index].sort_values("wind_and_sun_mw").percent_of_mean.dropna().items()
        ):
            colour = to_hex(scale.cmap(float(share) / _TOP_PERCENT))
            fill(ax, [atlas.cells[node]], facecolor=colour, edgecolor=colour, width=0.1)
        atlas.outline(ax)
        sheds = (own.shedding_mw >= noise).to_numpy()
        size = largest * own.shedding_mw[sheds] / most
        ax.scatter(
            *atlas.points[sheds].T, s=size, color=style.INK, edgecolor="white", linewidth=0.4, zorder=3
        )
        ax.set_title(words.day(rows.time.iloc[0]), loc="center", size=7)
    label = "Wind and sun (% of their mean)"
    figure.colorbar(scale, ax=axes, location="bottom", shrink=0.45, aspect=35, extend="max", label=label)
    if most >= noise:
        text = f"{words.amount(most, units.power)} shed on average over the day"
        plate.legend(figure, {}, plate.key(text, marker="o", linestyle="", markersize=largest**0.5))
    return figure
