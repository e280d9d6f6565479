"""The tables of plans under other weather: historical years (replay) and other worst cases (regret)."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dunkelflaute._case.weather import runs_on, whole_years
from dunkelflaute._case.year import HOURS
from dunkelflaute._case.yearly import NOTHING_YEARLY, Yearly
from dunkelflaute._errors import InputError
from dunkelflaute._files import write_csv
from dunkelflaute._networks import read_network
from dunkelflaute._results import balance
from dunkelflaute._results.folder import read_csv
from dunkelflaute._results.scenario import Scenario, read_outcome
from dunkelflaute._results.summary import FORMAT, shortfall
from dunkelflaute._solver.network.weather import restore_reference

_WEEK = 168
_MEASURES = ["total_cost", "energy_not_served_mwh", "energy_not_served_percent", "hours_with_shedding"]


def rank_years(
    plan: str | Path, weather: str | Path, target: str | Path, yearly: Yearly = NOTHING_YEARLY
) -> None:
    """Write the weather years that have all their data, by the week in which demand most exceeds wind and sun."""
    network = read_network(plan)
    restore_reference(network)
    load = balance.demand(network).sum(axis=1)
    first_hour = 24 * (load.index[0].day_of_year - 1) + load.index[0].hour
    demand = np.roll(np.repeat(load.to_numpy(), len(HOURS) // len(load)), first_hour)
    years = whole_years(network, weather, yearly)
    with xr.open_dataset(weather) as history:
        capacity = network.generators.p_nom_opt.reindex(history.site.to_numpy(), fill_value=0.0).to_numpy()

        def residual(year: int) -> pd.DataFrame:
            own = (
                yearly.records["demand"].sel(year=year).sum("node").to_numpy()
                if "demand" in yearly.records
                else demand
            )
            return pd.DataFrame(
                own - history.capacity_factor.sel(year=year).transpose("hour", "site").to_numpy() @ capacity
            )

        def hardest_week(year: int) -> float:
            hours = pd.concat([residual(year), residual(year + runs_on(network))]).iloc[:, 0]
            return hours.iloc[first_hour : first_hour + len(HOURS)].rolling(_WEEK).mean().max()

        table = pd.DataFrame(
            {
                "year": years,
                "hardest_week_residual_load_mw": list(map(hardest_week, years)),
                "weather": history.attrs["weather"],
                "format_version": FORMAT,
            }
        )
    write_csv(table.sort_values("hardest_week_residual_load_mw", ascending=False, kind="stable"), target)


def find_twins(folders: Mapping[str, Path], shapes: Mapping[str, Sequence[str]], target: str | Path) -> None:
    """Write, for each scenario, the first one whose worst case is the same weather in the same system."""
    firsts: dict[tuple[str, ...], str] = {}
    rows = []
    for name, (system, shape) in shapes.items():
        outcome = read_outcome(name, folders[name])
        events = outcome.worst_case
        key = (system, shape, events.to_csv()) if len(events) else (system,)
        rows.append({"scenario": name, "same_as": firsts.setdefault(key, name), "weather": outcome.weather})
    write_csv(pd.DataFrame(rows).assign(format_version=FORMAT), target)


def trial_row(keys: dict[str, Any], found: Mapping[str, Any] | None, weather: str) -> dict[str, Any]:
    """A row of a table of replay or regret. Nothing is `found` in weather that the plan cannot serve."""
    measures = {key: np.nan if found is None else found[key] for key in _MEASURES}
    status = "infeasible" if found is None else "dispatched"
    return {**keys, "status": status, **measures, "weather": weather, "format_version": FORMAT}


def read_trials(paths: Sequence[str | Path]) -> pd.DataFrame:
    """The rows that replay or regret jobs wrote."""
    rows = [read_csv(path, text=["scenario", "year", "worst_case_of", "same_as"]) for path in paths]
    for path, row in zip(paths, rows, strict=True):
        if "format_version" not in row or (row.format_version != FORMAT).any():
            raise InputError(f"{path}: this is not a table of format {FORMAT}; delete it to build it again")
    return pd.concat(rows, ignore_index=True).drop(columns="format_version") if rows else pd.DataFrame()


def regret_table(
    scenarios: Sequence[Scenario], twins: Mapping[str, str], trials: pd.DataFrame
) -> pd.DataFrame:
    """Each plan under each worst case of its system, and what it costs beyond that worst case's own plan.

    `twins` names, for each scenario, the first with the same worst case. Under its own worst case a plan
    has the numbers of its solve.
    """
    dispatched = {(row["scenario"], row["worst_case_of"]): row for row in trials.to_dict("records")}
    rows = []
    for plan in scenarios:
        own = {
            "status": "from the solve",
            "total_cost": plan.summary["total_cost"],
            **shortfall(plan.network),
        }
        for other in scenarios:
            if other.system == plan.system:
                twin = twins[other.name]
                found = own if twin == twins[plan.name] else dispatched[plan.name, twin]
                rows.append(
                    {"scenario": plan.name, "worst_case_of": other.name}
                    | {key: found[key] for key in ["status", *_MEASURES]}
                    | {
                        "regret_eur": found["total_cost"] - other.summary["total_cost"],
                        "weather": plan.weather,
                    }
                )
    return pd.DataFrame(rows)
