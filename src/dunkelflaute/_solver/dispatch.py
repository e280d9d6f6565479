"""Operating given capacities through one year of weather."""

from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
from threadpoolctl import threadpool_limits

from dunkelflaute._errors import InputError
from dunkelflaute._solver.lp.solvers import open_engine
from dunkelflaute._solver.memory import reusing_memory
from dunkelflaute._solver.model.problem import build_problem
from dunkelflaute._solver.model.program import Weather
from dunkelflaute._solver.model.solved import assign_solution
from dunkelflaute._solver.network.case import open_case
from dunkelflaute._solver.network.exposure import Exposure, find_exposure
from dunkelflaute._solver.network.weather import apply_weather, restore_reference
from dunkelflaute._solver.operate.fixed import FixedPlan
from dunkelflaute._solver.settings import SolverOptions, Uncertainty


class PlanFails(InputError):
    """The capacities cannot meet all constraints in the given weather."""


@reusing_memory()
def dispatch(
    plan: pypsa.Network | str | Path,
    options: SolverOptions | None = None,
    *,
    events: pd.DataFrame | None = None,
    uncertainty: Uncertainty | None = None,
) -> pypsa.Network:
    """Dispatch a solved network's optimal capacities at least cost, with foresight of the whole year.

    Without `events` the profiles count as they stand. `events` is a table like `Result.worst_case`, read with
    the window and groups of `uncertainty`; it strikes the reference weather, in place of the plan's worst case.
    Beyond 100,000 dispatch variables, the cost may exceed the least by up to 0.02 % of the total.
    """
    network, name = open_case(plan)
    if not network.is_solved:
        raise InputError(f"{name}: it holds no optimal capacities; solve it first")
    if events is not None:
        restore_reference(network)
        if len(events):
            if uncertainty is None:
                raise InputError("events need the `uncertainty` that says what their groups and periods are")
            exposure = find_exposure(network, uncertainty, name)
            struck = _weather(events, exposure, uncertainty)
            apply_weather(network, exposure, struck.depth, struck.cold * uncertainty.demand_rise)
    calm = find_exposure(network, Uncertainty(), name)
    problem = build_problem(network, calm, 0.0, name)
    fixed, options = FixedPlan.of(network, problem), options or SolverOptions()
    with open_engine(options.name, options.threads) as engine, threadpool_limits(1):
        engine.check_licence(len(problem.dispatch.cost))
        best = engine.apart(lambda: fixed.dispatch(engine))
        if not best.feasible:
            raise PlanFails(f"{name}: infeasible: its capacities cannot meet all constraints in this weather")
        y = fixed.polished(best.y, engine)
    fixed.check(y)
    assign_solution(
        network, problem, fixed.x, y, best.prices, problem.global_limits.dispatch_rows @ best.prices
    )
    network._objective = fixed.total_cost(y)
    return network


def _weather(events: pd.DataFrame, exposure: Exposure, uncertainty: Uncertainty) -> Weather:
    depth = np.zeros(exposure.shape)
    for event in events.to_dict("records"):
        group, region, period = event.get("group"), str(event.get("region")), event.get("period")
        known = group in exposure.groups and uncertainty._budget_of(group) and region in exposure.regions
        if not known or period not in range(1, exposure.periods + 1):
            raise InputError(
                f"events: group '{group}', region '{region}', period {period} is not in the uncertainty set"
            )
        depth[exposure.groups.index(group), exposure.regions.index(region), int(period) - 1] = event.get(
            "depth", 1
        )
    return Weather(depth, (depth.any(axis=0) & (uncertainty.demand_rise > 0)).astype(float))
