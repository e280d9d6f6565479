"""Putting a dispatch, and the weather it answers, back into the PyPSA network."""

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError, SolverError
from dunkelflaute._solver.case import NOMINAL, quiet_pypsa
from dunkelflaute._solver.exposure import Exposure
from dunkelflaute._solver.problem import Problem
from dunkelflaute._solver.program import Weather

_TOLERANCE = 1e-5
_WEATHERED = (("Generator", "p_max_pu"), ("Load", "p_set"))


def check_feasible(problem: Problem, weather: Weather, x: np.ndarray, y: np.ndarray) -> None:
    """Check the assembled year against every row and bound of the undivided model."""
    program, investment = problem.dispatch.under(weather), problem.investment
    checks = (
        (program.row_lower, program.matrix @ y + program.coupling @ x, program.row_upper),
        (program.lower.at(x), y, program.upper.at(x)),
        (investment.row_lower, investment.matrix @ x, investment.row_upper),
    )
    miss = np.max(
        [(np.maximum(low - v, v - high) / (1 + 1e-2 * np.abs(v))).max(initial=0) for low, v, high in checks]
    )
    if not miss <= _TOLERANCE:
        raise SolverError(
            f"the dispatch misses a constraint by {miss * problem.power_unit:.3g} MW, so it is no result"
        )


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
    for _, variable in model.variables.items():
        variable.solution = variable.labels.copy(data=values[variable.labels.to_numpy()])
    duals = pd.Series(
        problem.restore_prices @ prices * problem.money_unit / problem.power_unit, problem.row_labels
    )
    balances = [
        c.labels.transpose("snapshot", ...).to_pandas()
        for k, c in model.constraints.items()
        if k.endswith("nodal_balance")
    ]
    labels = pd.concat(balances, axis=1).reindex(columns=network.buses.index, fill_value=-1)
    nodal = duals.reindex(labels.to_numpy().ravel(), fill_value=0.0).to_numpy().reshape(labels.shape)
    _clear_outputs(network)
    network.global_constraints["mu"] = global_prices * problem.money_unit / problem.power_unit
    with quiet_pypsa():
        network.optimize.assign_solution()
        network.buses_t.marginal_price = pd.DataFrame(nodal, network.snapshots, network.buses.index)
        network.optimize.post_processing()
    network._model = None


def _clear_outputs(network: pypsa.Network) -> None:
    """Forget what an earlier optimisation or power flow left in the network."""
    for component in network.components:
        outputs = component.defaults.index[component.defaults.status.str.startswith("Output")]
        for attribute, table in list(component.dynamic.items()):
            if attribute in (*outputs, "loss") or attribute.startswith("mu_"):
                component.dynamic[attribute] = table.iloc[:, :0].reindex(network.snapshots)
    for kind in NOMINAL:
        static = network.c[kind].static
        static[static.columns.intersection([f"{NOMINAL[kind]}_opt", "capital_cost_piecewise_opt"])] = 0.0


def apply_weather(network: pypsa.Network, exposure: Exposure, weather: Weather, demand_rise: float) -> None:
    """Replace the reference profiles by the realised ones (equation 30), and keep them as `*_reference`."""
    period = exposure.period_of_step[:, None]
    if weather.depth.any():
        struck = exposure.generators
        depth = weather.depth[struck.group.to_numpy(), struck.region.to_numpy(), period] * (period >= 0)
        reference = network.get_switchable_as_dense("Generator", "p_max_pu")[struck.index]
        _replace(network, "Generator", "p_max_pu", reference, reference + depth * (exposure.low - reference))
    if weather.cold.any():
        cold = weather.cold[network.loads.bus.map(exposure.region_of_bus).to_numpy(int), period] * (
            period >= 0
        )
        reference = network.get_switchable_as_dense("Load", "p_set")
        draws = reference * -network.loads.sign > 0
        _replace(network, "Load", "p_set", reference, reference * (1 + demand_rise * cold * draws))


def restore_reference(network: pypsa.Network) -> None:
    """Undo `apply_weather`, in place. A network that was never struck stays as it is."""
    for kind, attribute in _WEATHERED:
        dynamic = network.c[kind].dynamic
        if f"{attribute}_reference" in dynamic:
            reference = dynamic.pop(f"{attribute}_reference")
            dynamic[attribute] = _with_columns(dynamic[attribute], reference)
        dynamic.pop(f"{attribute}_shift", None)


def restore_case(network: pypsa.Network, name: str) -> None:
    """Turn an earlier result back into its case, unless that would undo a change made to it since."""
    for kind, attribute in _WEATHERED:
        component = network.c[kind]
        reference, shift = (component.dynamic.get(f"{attribute}_{part}") for part in ("reference", "shift"))
        if reference is None or shift is None:
            continue
        expected = reference + shift.reindex(columns=reference.columns, fill_value=0.0)
        found = network.get_switchable_as_dense(kind, attribute).reindex_like(expected)
        changed = ~np.isclose(found, expected, rtol=1e-5, atol=1e-6, equal_nan=True).all(axis=0)
        if changed.any():
            table = f"{component.list_name}_t.{attribute}"
            raise InputError(
                f"{name}: it is a result, and {table} of '{expected.columns[changed][0]}' no longer matches its "
                f"worst case; change the original case instead, or delete {table}_reference to take "
                f"{table} as normal weather"
            )
    restore_reference(network)


def _replace(network: pypsa.Network, kind: str, attribute: str, old: pd.DataFrame, new: pd.DataFrame) -> None:
    dynamic = network.c[kind].dynamic
    dynamic[f"{attribute}_reference"] = old.rename_axis(columns="name")
    dynamic[f"{attribute}_shift"] = (new - old).loc[:, (new != old).any()].rename_axis(columns="name")
    dynamic[attribute] = _with_columns(dynamic[attribute], new)


def _with_columns(table: pd.DataFrame, columns: pd.DataFrame) -> pd.DataFrame:
    return (
        pd.concat([table.drop(columns=columns.columns, errors="ignore"), columns], axis=1)
        .rename_axis(columns="name")
        .copy()
    )
