"""From PyPSA's linopy model to the two stages of the robust problem.

PyPSA writes every equation, so every attribute keeps its meaning. This module only sorts the result into
investment and dispatch, turns capacity constraints into bounds, and scales the units.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import linopy
import numpy as np
import pandas as pd
import pypsa
import scipy.sparse as sp

from dunkelflaute._errors import InputError
from dunkelflaute._solver.model import pypsa_eur, shared_levels
from dunkelflaute._solver.model.atmosphere import add_atmosphere_caps
from dunkelflaute._solver.model.bounds import bounds
from dunkelflaute._solver.model.constraints import Constraints, add_constraints
from dunkelflaute._solver.model.effects import cold_spells, falls, must_take_kinds
from dunkelflaute._solver.model.global_limits import GlobalLimits, rows_of_global_constraints
from dunkelflaute._solver.model.labels import Labels
from dunkelflaute._solver.model.limits import LimitsCross, with_room_to_operate
from dunkelflaute._solver.model.program import NO_STEP, Investment, Limit, TimedProgram
from dunkelflaute._solver.model.stores import absorb_store_buses
from dunkelflaute._solver.model.ties import add_capacity_ties, substituted
from dunkelflaute._solver.network.case import NOMINAL, quiet_pypsa
from dunkelflaute._solver.network.exposure import Exposure
from dunkelflaute._solver.network.horizon import active_assets, cost_weight
from dunkelflaute._solver.network.periods import step_hours
from dunkelflaute._solver.network.size import check_model_fits


@dataclass(frozen=True)
class Problem:
    """A case in the solver's terms. Power is in `power_unit` MW and money in `money_unit` EUR."""

    investment: Investment
    dispatch: TimedProgram
    hours: np.ndarray
    """(steps,), the length of each."""
    period_of_step: np.ndarray
    """(steps,), from 0, and -1 outside the event window."""
    power_unit: float
    money_unit: float
    capacity_labels: np.ndarray
    column_labels: np.ndarray
    row_labels: np.ndarray
    """linopy's labels of the capacities, the dispatch variables and the dispatch rows."""
    leaders: np.ndarray
    """The labelled capacities that the solver keeps; the others are tied to them."""
    restore_capacities: sp.csr_array
    restore_columns: sp.csr_array
    restore_prices: sp.csr_array
    """Take the capacities, the dispatch and its row prices to the variables and rows that the labels name."""
    balance_labels: pd.DataFrame = field(compare=False)
    """linopy's label of each snapshot's and bus's balance, or -1."""
    global_limits: GlobalLimits = field(compare=False)
    capacities: pd.MultiIndex = field(compare=False)
    """The component and the name of each labelled capacity. A shared level has its variable for a component."""
    column_kinds: pd.MultiIndex = field(compare=False)
    row_kinds: pd.MultiIndex = field(compare=False)
    """For each kind of variable and of row: linopy's name, and that of its asset or bus."""
    yearly_rows: list[str] = field(compare=False)
    """The name of each dispatch row that belongs to no step."""

    def columns(self, key: str, assets: pd.Index) -> np.ndarray:
        """(steps, assets), the place of each one's variable that linopy calls `key`, or -1."""
        kinds = self.column_kinds.get_indexer([(key, name) for name in assets])
        return _positions(self.dispatch.column_kind, self.dispatch.column_step, kinds, len(self.hours))

    def balances(self, buses: pd.Index) -> np.ndarray:
        """(steps, buses), the row of each one's balance, or -1."""
        kind_of = {
            name: kind for kind, (key, name) in enumerate(self.row_kinds) if key.endswith("nodal_balance")
        }
        kinds = np.array([kind_of.get(bus, -1) for bus in buses], int)
        return _positions(self.dispatch.row_kind, self.dispatch.row_step, kinds, len(self.hours))


def _positions(kind_of: np.ndarray, step_of: np.ndarray, kinds: np.ndarray, steps: int) -> np.ndarray:
    known, table = np.flatnonzero(kinds >= 0), np.full((steps, len(kinds)), -1)
    place = pd.Index(kinds[known]).get_indexer(kind_of)
    found = np.flatnonzero(place >= 0)
    table[step_of[found], known[place[found]]] = found
    return table


def build_problem(
    network: pypsa.Network,
    exposure: Exposure,
    demand_rise: float,
    name: str,
    like: Problem | None = None,
    constraints: Constraints | None = None,
) -> Problem:
    """Build PyPSA's model on `network`, where its variables stay. It takes the units of a problem `like` it."""
    check_model_fits(network, name)
    create_model(network, name)
    add_constraints(network, constraints, exposure, demand_rise, name)
    problem = _in_two_stages(network, exposure, demand_rise, name, like)
    dispatch, restore_columns, restore_prices = absorb_store_buses(problem.dispatch)
    limits = problem.global_limits
    return replace(
        problem,
        dispatch=dispatch,
        restore_columns=restore_columns,
        restore_prices=problem.restore_prices @ restore_prices,
        global_limits=replace(limits, dispatch_rows=limits.dispatch_rows @ restore_prices),
    )


def _in_two_stages(
    network: pypsa.Network, exposure: Exposure, demand_rise: float, name: str, like: Problem | None
) -> Problem:
    model = network.model
    matrices = model.matrices
    variables = Labels(model.variables, matrices.vlabels)
    constraints = Labels(model.constraints, matrices.clabels)
    model.remove_constraints(list(model.constraints))  # They take more memory than all that follows.
    matrix = sp.csr_array(matrices.A)
    matrix.eliminate_zeros()
    cost = matrices.c
    if not (np.isfinite(matrix.data).all() and np.isfinite(cost).all()):
        raise InputError(f"{name}: a cost, efficiency or impedance is missing or infinite")

    is_capacity = variables.step == NO_STEP
    x, y = np.flatnonzero(is_capacity), np.flatnonzero(~is_capacity)
    y = y[np.argsort(variables.step[y], kind="stable")]
    power = like.power_unit if like else _power_unit(network)
    is_tie = constraints.where(lambda key: key.startswith("tie-"))
    leaders, restore_capacities = substituted(matrix, x, constraints)
    on_x, on_y, capital = matrix[:, x] @ restore_capacities, matrix[:, y], cost[x] @ restore_capacities
    on_x.data[np.abs(on_x.data) < 1e-12] = 0
    on_x.eliminate_zeros()
    price = like.money_unit / power if like else _price_unit(cost[y], capital)
    row_lower = np.where(matrices.sense == "<", -np.inf, matrices.b / power)
    row_upper = np.where(matrices.sense == ">", np.inf, matrices.b / power)

    has_dispatch = np.diff(on_y.indptr) > 0
    own = matrices.lb[y] / power, matrices.ub[y] / power
    lower, upper, is_bound = bounds(constraints, on_x, on_y, matrices.sense, matrices.b / power, own)
    rows = np.flatnonzero(has_dispatch & ~is_bound)
    rows = rows[np.argsort(constraints.step[rows], kind="stable")]
    is_storage = constraints.where(lambda key: key.endswith("energy_balance"))
    is_balance = constraints.where(lambda key: key.endswith("nodal_balance"))
    largest = abs(on_y[rows]).max(axis=1).toarray().ravel()
    row_scale = np.where((is_storage | is_balance)[rows], 1.0, 1 / largest)
    scaling = sp.diags_array(row_scale, format="csr")

    weight = np.maximum(network.snapshot_weightings.stores.to_numpy(float), 1e-3)
    row_step = constraints.step[rows]
    column_cell, fall = falls(network, exposure, variables, x, y, power)
    row_region, demand = (by_row[rows] for by_row in cold_spells(network, exposure, constraints))
    period = np.append(exposure.period_of_step, -1)[row_step]
    rise = demand * demand_rise / power
    dispatch = TimedProgram(
        cost=cost[y] / price,
        matrix=scaling @ on_y[rows],
        coupling=scaling @ on_x[rows],
        row_lower=row_lower[rows] * row_scale,
        row_upper=row_upper[rows] * row_scale,
        lower=lower,
        upper=upper,
        column_step=variables.step[y],
        column_kind=variables.kind[y],
        row_step=row_step,
        row_is_storage=is_storage[rows],
        row_kind=np.where(row_step == NO_STEP, -1, constraints.kind[rows]),
        row_weight=np.where(is_storage[rows], 1.0, weight[row_step] / weight.min()),
        column_cell=column_cell,
        fall=Limit(fall.constant, fall.per_capacity @ restore_capacities),
        row_cell=np.where(
            (row_region >= 0) & (period >= 0) & (rise != 0), row_region * exposure.periods + period, -1
        ),
        rise=rise,
        must_take_kinds=must_take_kinds(exposure, variables),
    )
    first = np.flatnonzero(~has_dispatch & ~(is_tie & (np.diff(on_x.indptr) == 0)))
    investment, to_rows, to_upper, to_lower = _investment(
        capital / price,
        constant_cost(network) / (price * power),
        on_x[first],
        row_lower[first],
        row_upper[first],
    )
    investment = with_room_to_operate(
        investment, dispatch, exposure, lambda column: variables.describe(y[column]), name
    )
    capacities = _capacities(model, matrices.vlabels[x])
    for kind, asset in capacities[leaders[investment.lower > investment.upper + 1e-6]]:
        raise LimitsCross(
            f"{name}: infeasible: the limits on the capacity of the {kind} '{asset}' leave no room"
        )
    named = rows_of_global_constraints(network, constraints)
    return Problem(
        investment=investment,
        dispatch=dispatch,
        hours=step_hours(network),
        period_of_step=exposure.period_of_step,
        power_unit=power,
        money_unit=power * price,
        capacity_labels=matrices.vlabels[x],
        column_labels=matrices.vlabels[y],
        row_labels=matrices.clabels[rows],
        leaders=leaders,
        restore_capacities=restore_capacities,
        restore_columns=sp.eye_array(len(y), format="csr"),
        restore_prices=scaling,
        balance_labels=constraints.nodal_labels(),
        capacities=capacities,
        column_kinds=pd.MultiIndex.from_tuples(variables.kinds, names=["key", "name"]),
        row_kinds=pd.MultiIndex.from_tuples(constraints.kinds, names=["key", "name"]),
        yearly_rows=constraints.names_of(rows[row_step == NO_STEP]),
        global_limits=GlobalLimits(
            named[:, rows] @ scaling,
            *(named[:, first] @ place for place in (to_rows, to_upper, to_lower)),
        ),
    )


def create_model(network: pypsa.Network, name: str, snapshots: pd.Index | None = None) -> linopy.Model:
    """PyPSA's model, with the case's ties and caps, and with PyPSA-Eur's rules if its `rules` are `auto`."""
    if not pypsa_eur.is_prepared(network):
        pypsa_eur.prepare(network, name)
    options: dict[str, Any] = {"multi_investment_periods": True} if network.has_periods else {}
    options |= pypsa_eur.loss_options(network, name)
    if snapshots is not None:
        options["snapshots"] = snapshots
    try:
        with quiet_pypsa():
            # The default cycle basis changes with Python's hash seed, and results and checkpoints would too.
            model = network.optimize.create_model(
                include_objective_constant=False, cycle_basis_method="paton", **options
            )
    except (ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{name}: PyPSA cannot build its model: {error}") from error
    capacities = {f"{kind}-{nominal}" for kind, nominal in NOMINAL.items()}
    for key, variable in model.variables.items():
        if key not in capacities and (
            "snapshot" not in variable.dims or key in model.binaries or key in model.integers
        ):
            raise InputError(f"{name}: it needs PyPSA's variable '{key}', which is not supported")
    add_capacity_ties(network, name)
    add_atmosphere_caps(network, name)
    pypsa_eur.add_constraints(network)
    shared_levels.add_shared_levels(network)
    return model


def _capacities(model: linopy.Model, labels: np.ndarray) -> pd.MultiIndex:
    keys = {f"{kind}-{nominal}": kind for kind, nominal in NOMINAL.items()} | {
        key: key for key in shared_levels.VARIABLES
    }
    named = {
        label: (kind, name)
        for key, kind in keys.items()
        if key in model.variables
        for name, label in model[key].labels.to_pandas().items()
    }
    return pd.MultiIndex.from_tuples([named[label] for label in labels], names=["component", "name"])


def _power_unit(network: pypsa.Network) -> float:
    """The power of ten nearest a tenth of the mean load's size: 1 GW for Europe's nodes."""
    loads = network.get_switchable_as_dense("Load", "p_set").abs().mean()
    typical = loads[loads > 0].mean()
    return 10.0 ** np.round(np.log10(typical / 10)) if typical > 0 else 1.0


def _price_unit(operating: np.ndarray, capital: np.ndarray) -> float:
    """The power of ten that centres the cost coefficients on 1."""
    sizes = np.abs(np.concatenate([operating, capital]))
    sizes = sizes[sizes > 0]
    return 10.0 ** np.floor(np.log10(sizes.min() * sizes.max()) / 2) if len(sizes) else 1.0


def constant_cost(network: pypsa.Network) -> float:
    """Fixed O&M of all that exists, less what PyPSA's objective charges for existing extendable capacity."""
    total = 0.0
    for kind, nominal in NOMINAL.items():
        component = network.c[kind]
        static = active_assets(network, kind)
        if static.empty:
            continue
        with_upkeep = static[static.fom_cost.fillna(0) != 0]
        total += (with_upkeep.fom_cost * with_upkeep[nominal]).sum()
        extendable = static.index[static[f"{nominal}_extendable"]]
        total -= (component.periodized_cost.to_pandas()[extendable] * static[nominal][extendable]).sum()
    return float(total) * cost_weight(network)


def _investment(
    cost: np.ndarray, offset: float, matrix: sp.csr_array, row_lower: np.ndarray, row_upper: np.ndarray
) -> tuple[Investment, sp.csr_array, sp.csr_array, sp.csr_array]:
    """Collect the rows on capacities alone; those on a single capacity become its bounds.

    The three matrices give the rows' prices from those of the investment's rows, upper bounds and lower bounds.
    """
    single = np.diff(matrix.indptr) == 1
    column, factor = matrix[single].indices, matrix[single].data
    ends = np.sort([row_lower[single] / factor, row_upper[single] / factor], axis=0)
    lower, upper = np.full(len(cost), -np.inf), np.full(len(cost), np.inf)
    np.maximum.at(lower, column, ends[0])
    np.minimum.at(upper, column, ends[1])
    rows, shape = np.flatnonzero(single), matrix.shape
    return (
        Investment(cost, offset, lower, upper, matrix[~single], row_lower[~single], row_upper[~single]),
        sp.eye_array(len(single), format="csr")[:, ~single],
        sp.csr_array(((ends[1] == upper[column]) * np.isfinite(ends[1]) / factor, (rows, column)), shape),
        sp.csr_array(((ends[0] == lower[column]) * np.isfinite(ends[0]) / factor, (rows, column)), shape),
    )
