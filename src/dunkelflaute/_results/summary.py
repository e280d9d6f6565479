"""One row for each scenario."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import pandas as pd
import pypsa

from dunkelflaute._files import write_csv
from dunkelflaute._results import balance, regional
from dunkelflaute._results.alike import baseline_of
from dunkelflaute._results.folder import FROM_THE_SOLVER, TABLE_FORMAT
from dunkelflaute._results.labels import column_name
from dunkelflaute._results.scenario import Scenario, across, read_scenarios

FORMAT = TABLE_FORMAT
_LEAST_SHED = 1e-4
"""A step sheds load if more than this share of its demand is shed. Less may be the solver's tolerance."""


def shortfall(network: pypsa.Network) -> dict[str, float]:
    """Demand, the part of it not served, and the hours of the steps in which any is shed."""
    return shortfall_of(balance.hours(network), balance.drawn(network), balance.shedding(network))


def shortfall_of(hours: pd.Series, load: pd.Series, shed: pd.Series) -> dict[str, float]:
    """The same from each step's hours, and its MW drawn and shed."""
    demand, lost = hours @ load, hours @ shed
    return {
        "demand_mwh": demand,
        "energy_not_served_mwh": lost,
        "energy_not_served_percent": 100 * lost / demand if demand else 0.0,
        "hours_with_shedding": hours[shed > _LEAST_SHED * load].sum(),
    }


def summary_table(scenarios: Sequence[Scenario]) -> pd.DataFrame:
    def row(scenario: Scenario) -> pd.DataFrame:
        values = {key: scenario.summary[key] for key in FROM_THE_SOLVER} | shortfall(scenario.network)
        baseline, total = baseline_of(scenario, scenarios), scenario.summary["total_cost"]
        values["cost_eur_per_mwh"] = regional.average_cost(scenario)
        values["baseline"] = baseline.name if baseline else ""
        base_cost = baseline.summary["total_cost"] if baseline else float("nan")
        values["cost_increase_percent"] = 100 * (total - base_cost) / abs(base_cost or float("nan"))
        year = scenario.summary.get("dearest_year")
        values["worst_case"] = f"weather year {year}" if scenario.risk else describe(scenario.worst_case)
        power = regional.capacities(scenario).groupby("technology").capacity_mw.sum()
        stored = regional.storage(scenario).groupby("technology").capacity_mwh.sum()
        for sizes, unit in ((power, "mw"), (stored, "storage mwh")):
            values |= {column_name(f"{technology} {unit}"): size for technology, size in sizes.items()}
        values["transmission_added_mw"] = regional.lines(scenario).added_mw.sum()
        return pd.DataFrame([values])

    table = across(scenarios, row)
    sizes = table.columns[table.columns.str.endswith(("_mw", "_storage_mwh"))]
    return table.fillna(dict.fromkeys(sizes, 0.0)).assign(format_version=FORMAT)


def write_summary(folders: Mapping[str, Path], target: str | Path) -> None:
    write_csv(summary_table(read_scenarios(folders)), target)


def _numbered(regions: Sequence[str]) -> str:
    return f"region{'s' * (len(regions) > 1)} {listed(regions)}"


def describe(events: pd.DataFrame) -> str:
    """A worst case in words."""
    parts = [f"period {period}: {lows_in_words(cells)}" for period, cells in events.groupby("period")]
    return "; ".join(parts) or "no event"


def lows_in_words(events: pd.DataFrame, where: Callable[[Sequence[str]], str] = _numbered) -> str:
    """The events of one period. `where` puts regions into words."""
    groups_of: dict[tuple[str, ...], list[str]] = {}
    for group, own in events.groupby("group"):
        places = [
            region if depth == 1 else f"{region} (depth {depth:g})"
            for region, depth in zip(own.region, own.depth, strict=True)
        ]
        groups_of.setdefault(tuple(places), []).append(group)
    return ", ".join(f"low {listed(groups)} in {where(regions)}" for regions, groups in groups_of.items())


def listed(words: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
