"""Checking a dispatch, and putting it back into the PyPSA network."""

import logging

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import SolverError
from dunkelflaute._solver.lp.linear import beyond
from dunkelflaute._solver.model import shared_levels
from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.model.program import Investment, Program, Weather
from dunkelflaute._solver.network.case import NOMINAL, quiet_pypsa

logger = logging.getLogger("dunkelflaute")

TOLERANCE = 1e-5


def check_feasible(problem: Problem, weather: Weather, x: np.ndarray, y: np.ndarray) -> None:
    """Check the assembled year against every row and bound of the undivided model."""
    if not allows(problem.investment, x):
        raise SolverError("the capacities miss one of their limits, so they are no result")
    check_dispatch(problem.dispatch.under(weather), x, y, problem.power_unit)


def check_dispatch(program: Program, x: np.ndarray, y: np.ndarray, power_unit: float) -> None:
    if not (miss := largest_miss(program, x, y)) <= TOLERANCE:
        raise SolverError(
            f"the dispatch misses a constraint by {miss * power_unit:.3g} MW, so it is no result"
        )


def allows(investment: Investment, x: np.ndarray) -> bool:
    """Whether these capacities keep their limits."""
    rows = beyond(investment.row_lower, investment.matrix @ x, investment.row_upper)
    return bool(np.maximum(rows, beyond(investment.lower, x, investment.upper)) <= TOLERANCE)


def largest_miss(program: Program, x: np.ndarray, y: np.ndarray) -> float:
    """The most by which a dispatch misses a row or a bound."""
    return np.maximum(
        beyond(program.row_lower, program.matrix @ y + program.coupling @ x, program.row_upper),
        beyond(program.lower.at(x), y, program.upper.at(x)),
    )


def optimal_capacities(network: pypsa.Network, problem: Problem) -> np.ndarray:
    """Those that a solved network holds, in the problem's order and unit."""
    levels = (
        shared_levels.planned(network) if any(kind not in NOMINAL for kind, _ in problem.capacities) else {}
    )
    sizes = [
        network.c[kind].static.at[name, f"{NOMINAL[kind]}_opt"] if kind in NOMINAL else levels[kind, name]
        for kind, name in problem.capacities
    ]
    x = np.array(sizes, float)[problem.leaders] / problem.power_unit
    if (
        is_other := ~np.isclose(
            problem.restore_capacities @ x * problem.power_unit, sizes, rtol=1e-4, atol=1e-3
        )
    ).any():
        logger.warning(
            "the %s '%s' is tied to another asset, and takes its size from that",
            *problem.capacities[is_other][0],
        )
    return x


def assign_solution(
    network: pypsa.Network,
    problem: Problem,
    x: np.ndarray,
    y: np.ndarray,
    prices: np.ndarray,
    global_prices: np.ndarray,
) -> None:
    """Let PyPSA read the solution as if its own solver had found it, then drop the model."""
    model = network.model
    values = np.full(max(problem.column_labels.max(), problem.capacity_labels.max(initial=0)) + 2, np.nan)
    values[problem.capacity_labels] = problem.restore_capacities @ x * problem.power_unit
    values[problem.column_labels] = problem.restore_columns @ y * problem.power_unit
    model.status = "ok"
    for key in set(shared_levels.VARIABLES) & set(model.variables):  # PyPSA has no place for them.
        model.variables.remove(key)
    for _, variable in model.variables.items():
        variable.solution = variable.labels.copy(data=values[variable.labels.to_numpy()])
    duals = pd.Series(
        problem.restore_prices @ prices * problem.money_unit / problem.power_unit, problem.row_labels
    )
    labels = problem.balance_labels.reindex(columns=network.buses.index, fill_value=-1)
    nodal = duals.reindex(labels.to_numpy().ravel(), fill_value=0.0).to_numpy().reshape(labels.shape)
    clear_outputs(network)
    network.global_constraints["mu"] = global_prices * problem.money_unit / problem.power_unit
    with quiet_pypsa():
        network.optimize.assign_solution()
        network.buses_t.marginal_price = pd.DataFrame(nodal, network.snapshots, network.buses.index)
        network.optimize.post_processing()
    network._model = None


def clear_outputs(network: pypsa.Network) -> None:
    """Forget what an earlier optimisation or power flow left in the network."""
    for component in network.components:
        outputs = component.defaults.index[component.defaults.status.str.startswith("Output")]
        for attribute, table in list(component.dynamic.items()):
            if attribute in (*outputs, "loss") or attribute.startswith("mu_"):
                component.dynamic[attribute] = table.iloc[:, :0].reindex(network.snapshots)
    for kind in NOMINAL:
        static = network.c[kind].static
        static[static.columns.intersection([f"{NOMINAL[kind]}_opt", "capital_cost_piecewise_opt"])] = 0.0
