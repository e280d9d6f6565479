"""What a plan for a reliability standard costs and builds beyond the other plans."""

from collections.abc import Iterator, Sequence

import pandas as pd

from dunkelflaute._figures import plate, style, units
from dunkelflaute._figures.plate import Plate
from dunkelflaute._results import regional
from dunkelflaute._results.assessment import Assessment
from dunkelflaute._results.comparable import system_of
from dunkelflaute._results.scenario import Scenario, across

_CAPTION = (
    'Each bar is the difference from the cheapest plan, "{}". Costs are those of the planning model, with perfect '
    "foresight and no outages, in each plan's own worst weather. So they leave out the load that a plan would really "
    "lose. A plan for a standard is the cheapest that the search found, and is not proven to be the cheapest."
)


def security_plates(scenarios: Sequence[Scenario], assessments: Sequence[Assessment]) -> Iterator[Plate]:
    """For the plans of the same system as the first plan for a standard."""
    secured = [_system(s) for s in scenarios if "verdict" in s.summary]
    plans = sorted(
        (s for s in scenarios if secured[:1] == [_system(s)]), key=lambda s: s.summary["total_cost"]
    )
    if len(plans) < 2:
        return
    table, names = across(plans, _sizes), [s.name for s in plans]
    costs, power, stored = (
        (own := plate.wide(table[table.quantity == quantity], "technology", "value", names).fillna(0)).iloc[
            1:
        ]
        - own.iloc[0]
        for quantity in ("total_cost_eur", "added_mw", "added_storage_mwh")
    )
    figure, axes = plate.panels(3, 2.9)
    looks = style.technologies([*plate.visible(power), *plate.visible(stored)], scenarios)
    for ax, title, values, unit in (
        (axes[0], "a  More cost", costs, units.money(costs, units.Per.of(plans).money)),
        (axes[1], "b  More capacity", power, units.power(power)),
        (axes[2], "c  More storage", stored, units.energy(stored)),
    ):
        plate.stack(ax, values / unit.size, looks | {"all": style.Look("", style.GREY)})
        plate.label_totals(ax, values / unit.size)
        ax.set(title=title, ylabel=unit.name)
    plate.legend(figure, looks)
    worst = {a.name: a.zones.lole_hours.max() for a in assessments if not a.is_outdated}
    table = table.assign(lole_hours_of_worst_zone=table.scenario.map(worst))
    yield Plate("price_of_security", "The price of security", _CAPTION.format(names[0]), figure, table)


def _system(scenario: Scenario) -> str:
    """Years may be cut at another date. A plan from outside the workflow is taken as the user gives it."""
    return system_of(scenario.settings.get("config", {}) | {"time": None})


def _sizes(scenario: Scenario) -> pd.DataFrame:
    parts = {
        "total_cost_eur": pd.Series({"all": scenario.summary["total_cost"]}),
        "added_mw": regional.added(scenario),
        "added_storage_mwh": regional.added_storage(scenario),
    }
    return pd.concat(parts, names=["quantity", "technology"]).reset_index(name="value")
