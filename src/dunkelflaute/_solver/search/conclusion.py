"""From a search's outcome to a result."""

from typing import Any

import pandas as pd

from dunkelflaute._errors import SolverError
from dunkelflaute._solver.model.formulation import notes_on
from dunkelflaute._solver.network import accounts, shedding
from dunkelflaute._solver.network.case import case_facts
from dunkelflaute._solver.result import RESULT_FORMAT, Result
from dunkelflaute._solver.search.base import Search
from dunkelflaute._solver.search.interface import Outcome, Progress, relative_gap
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._solver.wording import UNNAMED_WEATHER


def conclude(
    outcome: Outcome, progress: Progress, search: Search, settings: dict[str, Any], options: SolverOptions
) -> Result:
    """Check the solver's cost against the sum over assets and against the lower bound, and gather the tables."""
    network = outcome.network
    costs = outcome.costs
    total = outcome.total_cost
    money_unit = search.problem.money_unit
    noise = 1e-6 * max(costs.cost.abs().sum(), money_unit)
    lower = float(progress.lower_bound * money_unit)
    if abs(costs.cost.sum() - total) > noise or lower - progress.cost * money_unit > 10 * noise:
        raise SolverError(
            f"the numbers disagree, so there is no result: cost {total:,.0f} EUR, "
            f"by asset {costs.cost.sum():,.0f} EUR, lower bound {lower:,.0f} EUR"
        )
    lower, upper = min(lower, total), max(outcome.upper_bound, total)
    by_kind, facts = costs.groupby("kind").cost.sum(), case_facts(network)
    summary = {
        "total_cost": total,
        "lower_bound": lower,
        "upper_bound": upper,
        "gap": relative_gap(total / money_unit, lower / money_unit),
        "proven_gap": relative_gap(upper / money_unit, lower / money_unit),
        "capital_cost": float(by_kind.get("capital", 0)),
        "fixed_om_cost": float(by_kind.get("fixed O&M", 0)),
        "operating_cost": float(by_kind.get("operation", 0)),
        "status": "converged" if progress.is_finished else "time_limit",
        "iterations": len(progress.rounds),
        "seconds": round(progress.seconds, 1),
        "proof_seconds": round(progress.proof_seconds, 1),
        "weather": facts.get("weather", UNNAMED_WEATHER),
        "notes": " ".join([*facts.get("notes", []), *notes_on(network), *outcome.notes]),
        "shedding": shedding.in_words(network),
        **outcome.facts,
        "method": options.method,
        "solver": options.name,
        "result_format": RESULT_FORMAT,
    }
    network._objective, network._objective_constant = total, 0.0
    network.meta = {**network.meta, "dunkelflaute": {**facts, "result_format": RESULT_FORMAT}}
    return Result(
        summary=summary,
        network=network,
        capacities=accounts.capacities(network),
        costs=costs,
        iterations=pd.DataFrame([row | {"worst": search.describe(row["worst"])} for row in progress.rounds]),
        settings={**settings, "solver": options.model_dump(), "case": facts},
        **outcome.tables,
    )
