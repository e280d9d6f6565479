"""Whether a checkpoint is of these weather years."""

import math
from dataclasses import fields
from typing import Any

from dunkelflaute._solver.checkpoint import fingerprint
from dunkelflaute._solver.master.assets import Assets
from dunkelflaute._solver.model.solved import allows
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._solver.years.case import YearsCase
from dunkelflaute._solver.years.year import Year


def checkpoint_key(case: YearsCase, options: SolverOptions) -> str:
    """The checksum of all that decides the result."""
    known: dict[int, str] = {}

    def of_year(year: Year) -> str:
        """Of its whole program. What it shares with its template is read once."""
        program, shared, parts = year.program(), year.template.program, []
        for field in fields(program):
            part = getattr(program, field.name)
            if part is getattr(shared, field.name) and id(part) not in known:
                known[id(part)] = fingerprint(part)
            parts.append(known.get(id(part)) or fingerprint(part))
        return fingerprint(year.name, parts, year.buses.shed_mwh, year.template.asset_of_column)

    decisive, years = options.model_dump(include={"name", "method", "gap"}), list(map(of_year, case.years))
    return fingerprint(case.problem.investment, case.problem.money_unit, years, case.settings.risk, decisive)


def fits_format_2(case: YearsCase, state: dict[str, Any]) -> bool:
    """Whether the search of such a checkpoint can go on in this case, and its capacities are allowed there."""
    search, investment, count = state["search"], case.problem.investment, len(case.years)
    seen, takes_mean = search["scarcity"]["seen"], case.settings.risk == "mean"
    if not (
        len(search["ranking"]["order"]) == count
        and (len(search["critical"]["held"]) == count or not takes_mean)
        and len(search["scarcity"]["x"]) == len(investment.cost)
        and len(search["idle"]["is_free"]) == Assets(case.problem).count
        and all(prices.shape == case.years[index].buses.balances.shape for index, prices in seen.items())
        and len(search["global_prices"]["values"]) == case.problem.global_limits.dispatch_rows.shape[0]
    ):
        return False
    plan = state["plan"]
    return not plan or (
        plan["takes_mean"] == takes_mean
        and math.isclose(plan["invested"], investment.cost_of(plan["x"]), rel_tol=1e-12)
        and allows(investment, plan["x"])
    )
