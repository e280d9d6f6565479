"""Operating given capacities through one year of weather."""

from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.model.constraints import ExtraFunctionality
from dunkelflaute._solver.model.formulation import Formulation, announce_rules, is_a_result
from dunkelflaute._solver.model.program import CALM, Weather
from dunkelflaute._solver.model.solved import allows, assign_solution, check_dispatch, optimal_capacities
from dunkelflaute._solver.network.case import open_case
from dunkelflaute._solver.network.exposure import Exposure, find_exposure
from dunkelflaute._solver.network.weather import apply_weather, restore_reference
from dunkelflaute._solver.operate.foresight import Foresight
from dunkelflaute._solver.operate.polish import polished
from dunkelflaute._solver.operate.simulate import simulate
from dunkelflaute._solver.operate.workers import open_workers
from dunkelflaute._solver.settings import SolverOptions, Uncertainty
from dunkelflaute._solver.years.template import Template
from dunkelflaute._solver.years.year import Year, build_year


class PlanFails(InputError):
    """The capacities cannot meet all constraints in the given weather."""


def dispatch(
    plan: pypsa.Network | str | Path,
    options: SolverOptions | None = None,
    *,
    events: pd.DataFrame | None = None,
    uncertainty: Uncertainty | None = None,
    extra_functionality: ExtraFunctionality | None = None,
) -> pypsa.Network:
    """Dispatch a solved network's optimal capacities at least cost, with foresight of the whole year.

    Without `events` the profiles count as they stand. `events` is a table like `Result.worst_case`, read with
    the window and groups of `uncertainty`; it strikes the reference weather, in place of the plan's worst case.
    A plan that was made with constraints needs the same ones again.
    Beyond 100,000 dispatch variables, the cost may exceed the least by up to 0.02 % of the total.
    """
    network, name = open_case(plan)
    if not network.is_solved:
        raise InputError(f"{name}: it holds no optimal capacities; solve it first")
    options = options or SolverOptions()
    formulation = Formulation.of_plan(network, name, options, extra_functionality)
    if not is_a_result(network):
        formulation.mark(network, name)
        announce_rules(network, name)
    if events is not None:
        restore_reference(network)
        if len(events):
            if uncertainty is None:
                raise InputError("events need the `uncertainty` that says what their groups and periods are")
            exposure = find_exposure(network, uncertainty, name)
            struck = _weather(events, exposure, uncertainty)
            apply_weather(network, exposure, struck.depth, struck.cold * uncertainty.demand_rise)
    problem = build_year(network, name, formulation.constraints)
    year, x = Year.of(name, network, Template(network, problem, False)), optimal_capacities(network, problem)
    policy = Foresight.for_a_replay(len(problem.dispatch.cost))
    with open_workers(options.model_copy(update={"scheduler": None})) as workers:
        workers.engine.check_licence(len(problem.dispatch.cost))
        best = workers.engine.apart(lambda: next(simulate(x, [year], policy, workers)))[0].dispatch
        if not best.feasible or (formulation.constraints and not allows(problem.investment, x)):
            raise PlanFails(f"{name}: infeasible: its capacities cannot meet all constraints in this weather")
        y = polished(problem, CALM, x, best.y, workers.engine) if policy.tolerance else best.y
    check_dispatch(problem.dispatch, x, y, problem.power_unit)
    assign_solution(network, problem, x, y, best.prices, problem.global_limits.dispatch_rows @ best.prices)
    network._objective = (
        problem.investment.cost_of(x) + float(problem.dispatch.cost @ y)
    ) * problem.money_unit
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
