"""Figures of plans under other weather."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dunkelflaute._figures import plate, style, units
from dunkelflaute._figures.plate import Plate
from dunkelflaute._results.scenario import Outcome, in_order

FORESIGHT = "Each dispatch has perfect foresight of its whole year, so real operation would do no better."
OWN_FILES = (
    "Each plan's capacities are dispatched in single weather years. A year from which a plan or its profiles were "
    "made is in-sample, and does not test the plan on unseen weather."
)
"""For the caption of a replay by the command."""
_FEW_YEARS = 6


def replay_plate(
    name: str, scenarios: Sequence[Outcome], trials: pd.DataFrame, about: str, per: units.Per
) -> Plate:
    """`about` says which years these are, and what differs between them."""
    planned = {s.name: s.summary["total_cost"] for s in scenarios if s.name in set(trials.scenario)}
    table = trials.assign(year=trials.year.astype(str), planned_cost=trials.scenario.map(planned))
    names, years = list(planned), in_order(table.year)
    measures = (
        ("total_cost", "Total cost", units.money(table.total_cost, per.money), "#4b5563"),
        (
            "energy_not_served_mwh",
            "Energy not served",
            units.energy(table.energy_not_served_mwh, per.energy),
            style.ALERT,
        ),
        ("hours_with_shedding", "Hours with shedding", units.Unit(1, f"h{per.energy}"), style.ALERT),
    )
    if len(years) <= _FEW_YEARS:
        beside = len(years) <= 4
        figure, axes = plate.panels(
            3, 0.23 * len(names) + (0.1 if beside else 0.7), 3 if beside else 1, sharey=True
        )
        for ax, (column, title, (scale, unit), colour) in zip(axes, measures, strict=True):
            values = _grid(table, "year", column, names, years).round(1) / scale
            plate.number_grid(ax, values, colour, plate.inches_of(ax), _blanks(table, "year", names, years))
            ax.set_title(f"{title} ({unit})", size=8)
            ax.set_xlabel("Weather year")
        axes[0].set_ylabel("Plan")
    else:
        figure, axes = plate.panels(3, 1.7, 1, sharex=True)
        looks = style.scenario_looks(names)
        for ax, (column, title, (scale, unit), _) in zip(axes, measures, strict=True):
            for scenario, values in _grid(table, "year", column, names, years).iterrows():
                colour = looks[scenario].colour
                ax.plot(range(len(years)), values.round(1) / scale, "o-", color=colour, ms=2.5, lw=0.9)
            ax.set(ylabel=f"{title}\n({unit})", ylim=(0, max(1, ax.get_ylim()[1])))
        plate.name_ticks(axes[-1], years, plate.inches_of(axes[-1]))
        axes[-1].set_xlabel("Weather year")
        plate.legend(figure, looks)
    caption = f"{about} {FORESIGHT} Total cost includes investment and the cost of shedding."
    for_events = [s for s in scenarios if not s.risk]
    if for_events and all(map(is_smoothed, for_events)) and table.hours_with_shedding.any():
        caption += (
            " The plans for events were made for the mean of all years, which is smoother than any single year, and "
            "for events in the event window only."
        )
    if (table.status == "infeasible").any():
        caption += (
            " A year is infeasible, and has no numbers, if the plan can neither serve nor shed all demand."
        )
    return Plate(name, "Replay of weather years", caption, figure, table)


def is_smoothed(plan: Outcome) -> bool:
    """Whether the plan is known to be made for a reference year that is the mean of all years."""
    return not plan.risk and plan.settings.get("config", {}).get("weather", {}).get("reference") == "mean"


def regret_plate(table: pd.DataFrame) -> Plate:
    names = list(table.scenario.unique())
    beside = len(names) <= 7
    figure, axes = plate.panels(
        2, 0.25 * len(names) + (0.3 if beside else 0.9), 2 if beside else 1, sharey=True
    )
    sizes = (
        ("regret_eur", 1e9, "a  Regret (billion EUR/a)", "#4b5563"),
        ("energy_not_served_mwh", 1e6, "b  Energy not served (TWh/a)", style.ALERT),
    )
    for ax, (column, scale, title, colour) in zip(axes, sizes, strict=True):
        values = _grid(table, "worst_case_of", column, names, names) / scale
        plate.number_grid(
            ax, values, colour, plate.inches_of(ax), _blanks(table, "worst_case_of", names, names)
        )
        ax.set(title=title, xlabel="Under the worst case of")
    plate.label_y(axes, "Plan")
    caption = (
        "Regret is what a plan costs in another plan's worst case, minus what that other plan costs "
        "there. In a year with no event it is the price of robustness. It can be negative: a robust "
        "plan guards against many events, and is not the cheapest for any one. Differences within the "
        f"solver's gap mean nothing. {FORESIGHT}"
    )
    if len(table) < len(names) ** 2:
        caption += " Plans that differ in more than their events are not compared."
    return Plate("regret", "The price of robustness", caption, figure, table)


def _grid(table: pd.DataFrame, by: str, value: str, names: list[str], columns: list) -> pd.DataFrame:
    return table.pivot(index="scenario", columns=by, values=value).reindex(names, columns=columns)


def _blanks(table: pd.DataFrame, by: str, names: list[str], columns: list) -> np.ndarray:
    return np.where(_grid(table, by, "status", names, columns) == "infeasible", "infeasible", "\N{EN DASH}")
