"""From the search's last state to a result."""

import time

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import SolverError
from dunkelflaute._solver import accounts
from dunkelflaute._solver.case import case_facts
from dunkelflaute._solver.lp import Engine
from dunkelflaute._solver.polish import polished
from dunkelflaute._solver.problem import Problem
from dunkelflaute._solver.result import RESULT_FORMAT, Result
from dunkelflaute._solver.settings import SolverOptions, Uncertainty
from dunkelflaute._solver.solved import apply_weather, assign_solution, check_feasible
from dunkelflaute._solver.spare import SpareCapacity, trimmed
from dunkelflaute._solver.split import Split
from dunkelflaute._solver.state import State, relative_gap
from dunkelflaute._solver.uncertainty import EventSet


def conclude(
    network: pypsa.Network,
    problem: Problem,
    events: EventSet,
    state: State,
    uncertainty: Uncertainty,
    options: SolverOptions,
    engine: Engine,
    is_interior: bool,
) -> Result:
    """Put the plan into the network, check it against the undivided model, and account for its cost."""
    plan, unit, started = state.plan, float(problem.money_unit), time.monotonic()
    assert plan is not None
    split = Split(problem, plan.margin)
    y, prices = split.joined(
        (plan.window.y, plan.window.prices), None if plan.rest is None else (plan.rest.y, plan.rest.prices)
    )
    weather, investment = events.weather(plan.worst), problem.investment
    cost = plan.cost
    if is_interior:
        rough, y = y, polished(problem, weather, plan.x, y, engine, split.edges)
        cost -= float(problem.dispatch.cost @ (rough - y))
    spare = np.minimum(plan.spare, SpareCapacity(problem.dispatch, plan.x).of(y, weather))
    if events.count and not plan.settled:  # Some of the master's realisations may not have been dispatched.
        spare[investment.cost > 0] = 0
    x = trimmed(investment, plan.x, spare)
    saved = float(investment.cost @ (plan.x - x))
    cost -= saved
    check_feasible(problem, weather, x, y)
    apply_weather(network, events.exposure, weather, uncertainty.demand_rise)
    global_prices, notes = state.global_prices, events.exposure.notes
    if len(global_prices) != len(network.global_constraints):  # A checkpoint of format 1 has none.
        global_prices = np.full(len(network.global_constraints), np.nan)
    if len(global_prices) and not state.has_unfolded_prices:
        notes = [*notes, "The prices of global constraints (mu) are estimates from merged time steps."]
    assign_solution(network, problem, x, y, prices, global_prices)

    costs, total = accounts.costs(network), cost * unit
    noise = 1e-6 * max(costs.cost.abs().sum(), unit)
    if abs(costs.cost.sum() - total) > noise or (state.lower_bound - plan.cost) * unit > 10 * noise:
        raise SolverError(
            f"the numbers disagree, so there is no result: cost {total:,.0f} EUR, "
            f"by asset {costs.cost.sum():,.0f} EUR, lower bound {state.lower_bound * unit:,.0f} EUR"
        )
    lower = min(state.lower_bound, cost)
    upper = max(plan.upper_bound - saved, cost) if events.count else cost
    by_kind, facts = costs.groupby("kind").cost.sum(), case_facts(network)
    summary = {
        "total_cost": total,
        "lower_bound": lower * unit,
        "upper_bound": upper * unit,
        "gap": relative_gap(cost, lower),
        "proven_gap": relative_gap(upper, lower),
        "capital_cost": float(by_kind.get("capital", 0)),
        "fixed_om_cost": float(by_kind.get("fixed O&M", 0)),
        "operating_cost": float(by_kind.get("operation", 0)),
        "status": "converged" if state.gap <= options.gap and plan.settled else "time_limit",
        "iterations": len(state.rounds),
        "seconds": round(state.seconds + time.monotonic() - started, 1),
        "proof_seconds": round(state.proof_seconds, 1),
        "weather": facts.get("weather", "from the case"),
        "notes": " ".join([*facts.get("notes", []), *notes]),
        "method": options.method,
        "solver": options.name,
        "result_format": RESULT_FORMAT,
    }
    network._objective, network._objective_constant = total, 0.0
    network.meta = {**network.meta, "dunkelflaute": {**facts, "result_format": RESULT_FORMAT}}
    rounds = [events.table(row["worst"]).assign(iteration=row["iteration"]) for row in state.rounds]
    return Result(
        summary=summary,
        network=network,
        capacities=accounts.capacities(network),
        costs=costs,
        worst_case=events.table(plan.worst),
        iterations=pd.DataFrame([row | {"worst": events.describe(row["worst"])} for row in state.rounds]),
        events=pd.concat(rounds, ignore_index=True)[["iteration", "group", "region", "period", "depth"]],
        settings={
            "uncertainty": uncertainty.model_dump(),
            "solver": options.model_dump(),
            "case": facts,
        },
    )
