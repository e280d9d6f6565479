"""A result folder's plan, dispatched through a user's own weather years."""

import logging
from pathlib import Path
from typing import Any

import pandas as pd

from dunkelflaute._errors import InputError
from dunkelflaute._files import write_csv
from dunkelflaute._networks import check_writable
from dunkelflaute._own_years.reading import OwnYear, Years, open_alike, open_year
from dunkelflaute._results.folder import read_summary
from dunkelflaute._results.trials import measured, trial_row
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.case import NOMINAL, case_facts
from dunkelflaute._solver.pace import breaking_silence
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._solver.wording import money, percent

logger = logging.getLogger("dunkelflaute")

_SAME_LENGTH = 0.01
"""A leap day changes a year's length by less than this share."""


def replay(folder: str | Path, years: Years, options: SolverOptions | None = None) -> pd.DataFrame:
    """Dispatch the plan of a result folder through each year, with foresight of it, and write replay.csv there.

    The table, which is also returned, has a row for each year. Of `options`, the solver and the threads count.
    Beyond 100,000 dispatch variables, a cost may exceed the least by up to 0.02 % of the total.
    """
    folder, options = Path(folder), options or SolverOptions()
    read_summary(folder)
    check_writable(folder)
    plan = open_year(folder / "network.nc")
    if not plan.network.is_solved:
        raise InputError(f"{plan.name}: it holds no optimal capacities; solve the case again")
    (named, _), scenario = open_alike(years, like=plan), folder.resolve().name
    for year in named.values():
        _put_plan(plan, year)
    rows: list[dict[str, Any]] = []
    line = f"%-{max(map(len, [*named, 'year']))}s  %13s  %10s  %19s"
    logger.info(line, "year", "total cost", "not served", "hours with shedding")
    with breaking_silence(lambda: f"dispatching years: {len(rows)} of {len(named)} done"):
        outcomes = measured([(year.network, year.name) for year in named.values()], options)
        for (label, year), found in zip(named.items(), outcomes, strict=True):
            weather = case_facts(year.network).get("weather", "from the case")
            rows.append(trial_row({"scenario": scenario, "year": label}, found, weather))
            logger.info(line, label, *_rounded(found))
    table = pd.DataFrame(rows)
    write_csv(table, folder / "replay.csv")
    table.attrs = {
        "shedding": shedding.in_words(year.network),
        "has_shedding": len(shedding.generators(year.network)) > 0,
    }
    return table


def in_short(table: pd.DataFrame) -> list[str]:
    """The lines with which a replay ends."""
    lost, failed = table.energy_not_served_percent, table.year[table.status == "infeasible"]
    sheds = table.hours_with_shedding > 0
    verb = "serves all demand" if table.attrs["has_shedding"] else "meets all constraints"
    lines = [f"The plan {verb} in {len(table) - len(failed) - sheds.sum()} of {len(table)} years."]
    lines.append(f"  {table.attrs['shedding']}")
    if len(failed):
        lines.append(f"  Infeasible in {', '.join(failed)}: it breaks a constraint, or may not shed enough.")
    if sheds.any():
        lines.append(
            f"  It sheds most in {table.year[lost.idxmax()]}: {percent(lost.max() / 100)} of demand."
        )
    return lines


def _put_plan(plan: OwnYear, year: OwnYear) -> None:
    for kind, nominal in NOMINAL.items():
        year.network.c[kind].static[f"{nominal}_opt"] = plan.network.c[kind].static[f"{nominal}_opt"]
    shedding.name_carriers(year.network, shedding.named_carriers(plan.network))
    if plan.shedding:
        plan.shedding.add_to(year.network)
    planned, own = (side.network.snapshot_weightings.objective.sum() for side in (plan, year))
    if abs(own - planned) > _SAME_LENGTH * planned:
        logger.warning(
            "%s: it stands for %g hours and the plan for %g, so their costs cannot be compared",
            year.name,
            own,
            planned,
        )


def _rounded(found: dict[str, float] | None) -> tuple[str, str, str]:
    if found is None:
        return "infeasible", "-", "-"
    share = round(found["energy_not_served_percent"] / 100, 9)
    return money(found["total_cost"]), percent(share), f"{found['hours_with_shedding']:,g}"
