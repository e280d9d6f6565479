"""Plans dispatched under other weather: historical years (replay) and other worst cases (regret)."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from threadpoolctl import threadpool_limits

from dunkelflaute._case.weather import runs_on, set_plan, set_weather_year, whole_years, year_name
from dunkelflaute._case.year import HOURS
from dunkelflaute._case.yearly import NOTHING_YEARLY, Yearly
from dunkelflaute._errors import InputError
from dunkelflaute._files import write_csv
from dunkelflaute._networks import read_network
from dunkelflaute._results import balance
from dunkelflaute._results.scenario import Scenario, read_csv, read_outcome
from dunkelflaute._results.summary import FORMAT, shortfall, shortfall_of
from dunkelflaute._solver.lp.solvers import open_engine
from dunkelflaute._solver.memory import reusing_memory
from dunkelflaute._solver.network.case import case_facts, open_case
from dunkelflaute._solver.network.weather import restore_reference
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._solver.years.replay import Replayed, replay_years

logger = logging.getLogger("dunkelflaute")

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


def replay(
    scenario: str,
    plan: str | Path,
    weather: str | Path,
    years: Sequence[int],
    options: SolverOptions,
    yearly: Yearly = NOTHING_YEARLY,
) -> pd.DataFrame:
    """Dispatch a plan through these years of `weather.nc`: a row for each."""

    def in_year(year: int) -> pypsa.Network:
        network, _ = open_case(plan)
        restore_reference(network)
        set_weather_year(network, weather, year, yearly=yearly)
        return network

    networks = {year: in_year(year) for year in years}
    trials = [
        ({"scenario": scenario, "year": year_name(network, year)}, network)
        for year, network in networks.items()
    ]
    return _dispatched(trials, str(plan), options)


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


def cross_dispatch(
    scenario: str, plan: str | Path, others: Mapping[str, str | Path], options: SolverOptions
) -> pd.DataFrame:
    """Dispatch a plan under the worst cases that other solved networks of the same system hold: a row for each."""
    solved, trials = read_network(plan), []
    for name, other in others.items():
        network, _ = open_case(other)
        set_plan(network, solved, plan)
        trials.append(({"scenario": scenario, "worst_case_of": name}, network))
    return _dispatched(trials, str(plan), options)


def _dispatched(
    trials: Sequence[tuple[dict[str, Any], pypsa.Network]], name: str, options: SolverOptions
) -> pd.DataFrame:
    rows, outcomes = [], measured([(network, name) for _, network in trials], options)
    for (keys, network), found in zip(trials, outcomes, strict=True):
        if found is None:
            logger.warning("the plan cannot meet demand in this weather, and may not shed enough of it")
        rows.append(trial_row(keys, found, case_facts(network)["weather"]))
    return pd.DataFrame(rows)


def measured(
    years: Sequence[tuple[pypsa.Network, str]], options: SolverOptions
) -> Iterator[dict[str, float] | None]:
    """The cost and shortfall of the plan that each named network holds, or `None` if it cannot serve that weather."""
    with reusing_memory(), open_engine(options.name, options.threads) as engine, threadpool_limits(1):
        for (network, _), outcome in zip(years, replay_years(years, engine), strict=True):
            yield None if outcome is None else _measures(network, outcome)


def _measures(network: pypsa.Network, outcome: Replayed) -> dict[str, float]:
    hours = balance.hours(network)
    shed = (outcome.shed_mwh / hours).fillna(0.0)
    return {"total_cost": outcome.total_cost, **shortfall_of(hours, balance.drawn(network), shed)}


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
