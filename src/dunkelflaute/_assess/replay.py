"""A plan, dispatched through weather years. The command, the workflow's replay and its regret all come here."""

import copy
import logging
from pathlib import Path
from typing import Any

import pandas as pd

from dunkelflaute._errors import InputError
from dunkelflaute._files import write_csv
from dunkelflaute._networks import check_writable
from dunkelflaute._own_years.reading import OwnYear, open_alike, open_year
from dunkelflaute._results import balance
from dunkelflaute._results.folder import read_summary
from dunkelflaute._results.summary import shortfall_of
from dunkelflaute._results.trials import trial_row
from dunkelflaute._solver.model.constraints import Constraints, ExtraFunctionality
from dunkelflaute._solver.model.formulation import Formulation, announce_rules, check_same_rules
from dunkelflaute._solver.model.limits import LimitsCross
from dunkelflaute._solver.model.solved import allows, optimal_capacities
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.case import case_facts, open_case
from dunkelflaute._solver.operate.foresight import Foresight
from dunkelflaute._solver.operate.simulate import simulate
from dunkelflaute._solver.operate.workers import Workers, open_workers
from dunkelflaute._solver.pace import breaking_silence
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._solver.wording import money, percent
from dunkelflaute._solver.years.names import Years
from dunkelflaute._solver.years.year import YearModels

logger = logging.getLogger("dunkelflaute")

_SAME_LENGTH = 0.01
"""A leap day changes a year's length by less than this share."""


def replay(
    folder: str | Path,
    years: Years,
    options: SolverOptions | None = None,
    *,
    extra_functionality: ExtraFunctionality | None = None,
) -> pd.DataFrame:
    """Dispatch the plan of a result folder through each year, with foresight of it, and write replay.csv there.

    The table, which is also returned, has a row for each year. A plan that was made with constraints needs the same
    ones again. Beyond 100,000 dispatch variables, a cost may exceed the least by up to 0.02 % of the total.
    """
    folder = Path(folder)
    check_writable(folder)
    table = replayed(folder, years, options or SolverOptions(), extra_functionality)
    write_csv(table, folder / "replay.csv")
    return table


def replayed(
    folder: Path, years: Years, options: SolverOptions, function: ExtraFunctionality | None = None
) -> pd.DataFrame:
    """The table alone. Its `attrs` say which generators count as shedding."""
    read_summary(folder)
    solved, name = open_case(folder / "network.nc")
    formulation = Formulation.of_plan(solved, name, options, function)
    plan = open_year(folder / "network.nc", read=lambda _: copy.deepcopy(solved))
    announce_rules(solved, name)
    if not plan.network.is_solved:
        raise InputError(f"{plan.name}: it holds no optimal capacities; solve the case again")
    named, _ = open_alike(years, like=plan)
    for year in named.values():
        _adapt(year, plan)
        formulation.mark(year.network, year.name)
        check_same_rules(solved, name, year.network, year.name)
    with open_workers(options) as workers:
        found = workers.engine.apart(lambda: _measured(plan, named, formulation.constraints, workers))
    rows = []
    for label, year in named.items():
        weather = case_facts(year.network).get("weather", "from the case")
        rows.append(trial_row({"scenario": folder.resolve().name, "year": label}, found.get(label), weather))
    table = pd.DataFrame(rows)
    table.attrs["shedding"] = shedding.in_words(year.network)
    return table


def in_short(table: pd.DataFrame) -> list[str]:
    """The lines with which a replay ends."""
    lost, failed = table.energy_not_served_percent, table.year[table.status == "infeasible"]
    sheds, about = table.hours_with_shedding > 0, table.attrs["shedding"]
    verb = "meets all constraints" if about.startswith(shedding.NONE_FOUND) else "serves all demand"
    lines = [
        f"The plan {verb} in {len(table) - len(failed) - sheds.sum()} of {len(table)} years.",
        f"  {about}",
    ]
    if len(failed):
        lines.append(f"  Infeasible in {', '.join(failed)}: it breaks a constraint, or may not shed enough.")
    if sheds.any():
        lines.append(
            f"  It sheds most in {table.year[lost.idxmax()]}: {percent(lost.max() / 100)} of demand."
        )
    return lines


def _adapt(year: OwnYear, plan: OwnYear) -> None:
    """Let the year shed load as the plan does."""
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


def _measured(
    plan: OwnYear, named: dict[str, OwnYear], constraints: Constraints | None, workers: Workers
) -> dict[str, dict[str, Any]]:
    """The cost and the shortfall in each year that the plan can serve."""
    models, years, found = YearModels(constraints), [], dict[str, dict[str, Any]]()
    line = f"%-{max(map(len, [*named, 'year']))}s  %13s  %10s  %19s"
    with breaking_silence(lambda: f"dispatching years: {len(found)} of {len(named)} done"):
        for label, given in named.items():
            try:
                years.append(models.year(label, given.network, given.name))
            except LimitsCross as error:
                logger.warning("%s", error)
        if (problem := models.first) is None:
            return found
        workers.engine.check_licence(columns := len(problem.dispatch.cost))
        x = optimal_capacities(plan.network, problem)
        logger.info(line, "year", "total cost", "not served", "hours with shedding")
        for year, (operation, _) in zip(
            years, simulate(x, years, Foresight.for_a_replay(columns), workers), strict=True
        ):
            if not operation.dispatch.feasible or (constraints and not allows(year.template.investment, x)):
                logger.info(line, year.name, "infeasible", "-", "-")
                continue
            hours = balance.hours(network := named[year.name].network)
            lost = shortfall_of(
                hours, balance.drawn(network), (operation.shed_mwh.sum(axis=1) / hours).fillna(0.0)
            )
            cost = (year.template.investment.cost_of(x) + operation.cost) * problem.money_unit
            found[year.name], share = (
                {"total_cost": cost, **lost},
                round(lost["energy_not_served_percent"] / 100, 9),
            )
            logger.info(line, year.name, money(cost), percent(share), f"{lost['hours_with_shedding']:,g}")
    return found
