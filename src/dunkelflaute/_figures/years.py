"""Figures of plans for weather years."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from dunkelflaute._figures import plate, style, units, words
from dunkelflaute._figures.answer import week_start
from dunkelflaute._figures.plate import Plate
from dunkelflaute._results.reliability import cost_of_reliability
from dunkelflaute._results.scenario import Scenario, across, in_order


def year_plates(scenarios: Sequence[Scenario]) -> Iterator[Plate]:
    if not (plans := [s for s in scenarios if s.risk]):
        return
    yield _each_year(plans)
    yield from (_weeks(plan) for plan in plans if len(plan.critical_weeks))
    if len(table := cost_of_reliability(plans)):
        yield _reliability(table, units.Per.of(plans))


def _each_year(plans: Sequence[Scenario]) -> Plate:
    table, unit = across(plans, lambda s: s.years), units.cost_unit(plans)
    table = table.rename(columns={"total_cost": "total_cost_eur", "operating_cost": "operating_cost_eur"})
    looks, years = style.scenario_looks([s.name for s in plans]), in_order(table.year)
    figure, (top, bottom) = plate.panels(2, 1.6, 1, sharex=True)
    width = 0.8 / len(plans)
    for number, (plan, look) in enumerate(zip(plans, looks.values(), strict=True)):
        own = table[table.scenario == plan.name].set_index("year").reindex(years)
        places = np.arange(len(years)) + (number - (len(plans) - 1) / 2) * width
        top.bar(places, own.total_cost_eur / unit.size, width, color=look.colour)
        bottom.bar(places, own.energy_not_served_percent, width, color=look.colour)
        if (limit := plan.uncertainty.max_unserved) is not None:
            bottom.axhline(100 * limit, color=look.colour, linestyle="--", linewidth=0.9)
        for place in places[own.total_cost_eur.isna() & own.scenario.notna()]:
            top.text(
                place, 0, " not dispatched", rotation=90, ha="center", va="bottom", size=6, color=style.GREY
            )
    top.set_title(f"a  Total cost ({unit.name})")
    bottom.set(title="b  Energy not served (% of demand)", xlabel="Weather year")
    bottom.set_ylim(0, max(0.001, bottom.get_ylim()[1]))
    plate.name_ticks(bottom, years, plate.inches_of(bottom))
    has_limit = any(s.uncertainty.max_unserved is not None for s in plans)
    plate.legend(figure, looks, *[plate.key("Limit", linestyle="--", linewidth=0.9)] * has_limit)
    caption = (
        "The total cost is a plan's investment plus its operation in that year, with perfect foresight. The plan "
        "was made for these years, so the figures are in-sample and do not test it on unseen weather."
    )
    if table.total_cost_eur.isna().any():
        caption += (
            " A time limit left some years without a dispatch. They may cost and shed more than any shown."
        )
    return Plate("years", "Cost and shedding in each year", caption, figure, table)


def _weeks(plan: Scenario) -> Plate:
    years, weeks = plan.years[plan.years.share_of_payments > 0.005], plan.critical_weeks
    years = years.nlargest(10, "share_of_payments")
    rows = max(len(years), len(weeks))
    figure, axes = plate.panels(2, 0.19 * rows)
    sides = (
        ("a  Years", years, list(years.year)),
        ("b  Weeks, by their first day", weeks, [week_start(plan, week) for _, week in weeks.iterrows()]),
    )
    colour = dict(zip(plan.years.year, style.colours(len(plan.years)), strict=True))
    for ax, (title, own, labels) in zip(axes, sides, strict=True):
        shares = 100 * own.share_of_payments
        bars = ax.barh(
            range(len(own)), shares, 0.7, color=[colour.get(year, style.GREY) for year in own.year]
        )
        ax.bar_label(bars, [words.figures(share) for share in shares], padding=2, size=7)
        ax.set_yticks(range(len(own)), labels)
        ax.set(title=title, xlabel="Share of payments (%)", ylim=(rows - 0.4, -0.6))
        ax.margins(x=0.14)
        ax.grid(False)
    caption = (
        "The bars show each year's and week's share of what demand would pay at the marginal prices of the capacity "
        "expansion. These payments finance the capacities, so the years and weeks that pay most size the plan. "
        "Prices are not unique where several years are equally hard: read the shares as indicative."
    )
    table = across([plan], lambda s: s.critical_weeks)
    return Plate(
        f"critical_weeks-{plan.name}",
        f'The years and weeks that size the plan "{plan.name}"',
        caption,
        figure,
        table,
    )


def _reliability(table: pd.DataFrame, per: units.Per) -> Plate:
    unit = units.money(table.extra_cost_eur, per.money)
    figure, (left, right) = plate.panels(2, 0.3 * len(table) + 0.2, sharey=True)
    places, extra = np.arange(len(table)), table.extra_cost_eur / unit.size
    gap = (table.total_cost_eur - table.lower_bound_eur) / unit.size
    gap_of_loosest = table.compared_with.map(gap.set_axis(table.scenario))
    doubt = np.array([gap, gap_of_loosest]) * (table.scenario != table.compared_with).to_numpy()
    left.barh(places, extra, 0.6, color="#9aa3ae", xerr=doubt, error_kw={"linewidth": 0.9, "capsize": 2})
    bars = right.barh(places, table.most_not_served_percent, 0.6, color=style.ALERT)
    right.bar_label(bars, list(map(words.figures, table.most_not_served_percent)), padding=2, size=7)
    limits = ["no limit" if pd.isna(limit) else f"at most {limit:g} %" for limit in table.limit_percent]
    left.set_yticks(places, [f"{name}\n{limit}" for name, limit in zip(table.scenario, limits, strict=True)])
    left.set(title=f"a  Extra cost ({unit.name})", ylim=(len(table) - 0.5, -0.5))
    right.set_title("b  Most not served in a year (%)")
    for ax in (left, right):
        ax.margins(x=0.15)
        ax.grid(False)
    caption = (
        "These plans are for the same years, with ever tighter limits on each year's shedding. Their extra cost is "
        f"that above the {words.plans(list(table.compared_with.unique()))}. The whiskers show how far the true extra "
        "cost may differ, given the solver's gaps."
    )
    return Plate("reliability", "The cost of reliability", caption, figure, table)
