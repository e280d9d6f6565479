"""A plan for weather years as a network and tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dunkelflaute._errors import SolverError
from dunkelflaute._solver.model.global_limits import GlobalPrices
from dunkelflaute._solver.model.program import CALM
from dunkelflaute._solver.model.shared_levels import notes_on_cycles
from dunkelflaute._solver.model.solved import assign_solution, check_feasible
from dunkelflaute._solver.model.spare import trimmed
from dunkelflaute._solver.network import accounts
from dunkelflaute._solver.search.interface import Outcome
from dunkelflaute._solver.search.years.plan import YearsPlan
from dunkelflaute._solver.years.case import YearsCase, name_all_origins
from dunkelflaute._solver.years.year import Year

YEARS_COLUMNS = (
    *("year", "total_cost", "operating_cost", "demand_mwh"),
    *("energy_not_served_mwh", "energy_not_served_percent", "share_of_payments"),
)
WEEKS_COLUMNS = ("year", "first_step", "last_step", "share_of_payments")
_WEEK_HOURS = 168
_MOST_WEEKS = 10
_LEAST_SHARE = 0.01


def outcome(
    case: YearsCase, plan: YearsPlan, payments: dict[int, np.ndarray], global_prices: GlobalPrices
) -> Outcome:
    """The network is the dearest year's. Its dispatch is checked against the model that PyPSA writes for that year."""
    shown = plan.worst
    dearest = plan.dearest
    investment = case.problem.investment
    unit = case.problem.money_unit
    assert dearest is not None
    year, (network, problem) = case.years[shown], case.reopened(shown)
    spare = np.min([cost.spare for cost in plan.years.values()], axis=0)
    x = trimmed(investment, plan.x, spare if plan.is_complete else np.where(investment.cost > 0, 0, spare))
    plan = replace(plan, x=x, invested=investment.cost_of(x))
    rows, columns = problem.dispatch.matrix.shape
    check_feasible(problem, CALM, x, dearest.y[:columns])
    assign_solution(network, problem, x, dearest.y[:columns], dearest.prices[:rows], global_prices.values)

    own, expected = accounts.costs(network).cost, (plan.invested + plan.years[shown].cost) * unit
    if abs(own.sum() - expected) > 1e-6 * max(own.abs().sum(), unit):
        raise SolverError(
            f"the numbers disagree, so there is no result: {year.name} costs {expected:,.0f} EUR, "
            f"by asset {own.sum():,.0f} EUR"
        )
    counted = list(plan.years.values()) if plan.takes_mean else [plan.years[plan.worst]]
    operation = pd.Series(
        np.mean([cost.by_asset for cost in counted], axis=0) * unit, accounts.assets(network)
    )
    name_all_origins(network.meta, case.facts)
    facts = network.meta["dunkelflaute"]
    facts["notes"] = [*facts.get("notes", []), *notes_on_cycles(network)]
    notes = [f"The network shows the dearest year, {year.name}.", *case.notes, *global_prices.notes()]
    if not plan.is_complete:
        notes.append(f"Only {len(plan.years)} of the {plan.year_count} years were dispatched.")
    return Outcome(
        network=network,
        costs=accounts.costs(network, operation),
        total_cost=float(plan.cost * unit),
        upper_bound=float(plan.upper_bound * unit),
        notes=notes,
        tables={
            "worst_case": pd.DataFrame(columns=["group", "region", "period", "depth"]),
            "events": pd.DataFrame(columns=["iteration", "group", "region", "period", "depth"]),
            "years": _years(case, plan, payments),
            "critical_weeks": _critical_weeks(case.years, payments),
        },
        facts={"risk": str(case.settings.risk), "years": plan.year_count, "dearest_year": year.name},
    )


def _years(case: YearsCase, plan: YearsPlan, payments: dict[int, np.ndarray]) -> pd.DataFrame:
    unit, paid = case.problem.money_unit, {index: by_step.sum() for index, by_step in payments.items()}
    rows = []
    for index, year in enumerate(case.years):
        found = plan.years.get(index)
        cost, shed = (found.cost, found.shed_mwh) if found else (np.nan, np.nan)
        rows.append(
            {
                "year": year.name,
                "total_cost": (plan.invested + cost) * unit,
                "operating_cost": cost * unit,
                "demand_mwh": year.demand_mwh,
                "energy_not_served_mwh": shed,
                "energy_not_served_percent": 100 * shed / (year.demand_mwh or np.nan),
                "share_of_payments": paid.get(index, 0.0) / (sum(paid.values()) or np.nan),
            }
        )
    return pd.DataFrame(rows, columns=YEARS_COLUMNS)


def _critical_weeks(years: list[Year], payments: dict[int, np.ndarray]) -> pd.DataFrame:
    """The weeks, none overlapping, in which demand pays most at the last master's prices. These pay for the plan."""
    total = sum(by_step.sum() for by_step in payments.values())
    left = {i: p.copy() for i, p in payments.items()}
    rows: list[tuple] = []
    while len(rows) < _MOST_WEEKS and total > 0:
        weeks = {
            index: _dearest_week(years[index].template.hours, by_step) for index, by_step in left.items()
        }
        index = max(weeks, key=lambda i: weeks[i][0])
        paid, first, last = weeks[index]
        if not paid > _LEAST_SHARE * total:
            break
        rows.append((years[index].name, years[index].times[first], years[index].times[last], paid / total))
        left[index][first : last + 1] = np.nan
    return pd.DataFrame(rows, columns=WEEKS_COLUMNS)


def _dearest_week(hours: np.ndarray, by_step: np.ndarray) -> tuple[float, int, int]:
    """What it pays, and its first and last step. Steps that are NaN have been taken."""
    starts = np.cumsum(hours) - hours
    ends = np.searchsorted(starts, starts + _WEEK_HOURS - 1e-6)
    paid, taken = (np.append(0, np.cumsum(values)) for values in (np.nan_to_num(by_step), np.isnan(by_step)))
    by_start = np.where(taken[ends] > taken[:-1], -np.inf, paid[ends] - paid[:-1])
    first = int(by_start.argmax())
    return float(by_start[first]), first, int(ends[first]) - 1
