"""How much plans shed: as planned, in a replay, and under ever tighter limits."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dunkelflaute._results.alike import difference
from dunkelflaute._results.scenario import Scenario
from dunkelflaute._results.summary import shortfall

_SLACK, _NOISE_PERCENT = 0.01, 1e-4
"""A replay may shed this share more than was planned, and this much of demand, for the solver's tolerance."""


def most_shed_percent(plan: Scenario) -> float:
    """Of demand, under the plan's worst case or in the worst of its years."""
    if plan.risk:
        return float(plan.years.energy_not_served_percent.fillna(0).max())
    return shortfall(plan.network)["energy_not_served_percent"]


def with_verdict(replay: pd.DataFrame, scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """Add `planned_percent`, and `held`: whether the plan shed no more of the year's demand than that."""
    if replay.empty:
        return pd.DataFrame(columns=["scenario", "year", "energy_not_served_percent", "held", "weather"])
    planned = {s.name: max(most_shed_percent(s), 100 * (s.uncertainty.max_unserved or 0)) for s in scenarios}
    table = replay.assign(year=replay.year.astype(str), planned_percent=replay.scenario.map(planned))
    most = (1 + _SLACK) * table.planned_percent + _NOISE_PERCENT
    return table.assign(held=(table.status != "infeasible") & (table.energy_not_served_percent <= most))


def by_limit(scenarios: Sequence[Scenario]) -> list[list[Scenario]]:
    """Plans for the same years and risk that differ in `max_unserved`, from the loosest limit to the tightest."""
    groups: list[list[Scenario]] = []
    for plan in sorted((s for s in scenarios if s.risk), key=_limit, reverse=True):
        for group in groups:
            if group[0].risk == plan.risk and difference(plan, group[0]) is None:
                group += [plan] * (_limit(plan) < _limit(group[0]))
                break
        else:
            groups.append([plan])
    return [group for group in groups if len(group) > 1]


def _limit(plan: Scenario) -> float:
    return np.inf if plan.uncertainty.max_unserved is None else plan.uncertainty.max_unserved


def cost_of_reliability(scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """A row for each plan of the groups of `by_limit`, with its cost beyond that of the loosest limit."""
    rows = [
        {
            "scenario": plan.name,
            "risk": plan.risk,
            "compared_with": group[0].name,
            "limit_percent": 100 * _limit(plan) if np.isfinite(_limit(plan)) else np.nan,
            "most_not_served_percent": most_shed_percent(plan),
            "total_cost_eur": plan.summary["total_cost"],
            "lower_bound_eur": plan.summary["lower_bound"],
            "extra_cost_eur": plan.summary["total_cost"] - group[0].summary["total_cost"],
            "weather": plan.weather,
        }
        for group in by_limit(scenarios)
        for plan in group
    ]
    return pd.DataFrame(rows)
