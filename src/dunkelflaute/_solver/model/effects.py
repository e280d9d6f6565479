"""Where events enter the matrix: availability that falls (equation 30), and demand that rises."""

import numpy as np
import pypsa
import scipy.sparse as sp

from dunkelflaute._solver.model.labels import Labels
from dunkelflaute._solver.model.program import Limit
from dunkelflaute._solver.network.accounts import demand_by_bus
from dunkelflaute._solver.network.exposure import Exposure


def falls(
    network: pypsa.Network, exposure: Exposure, variables: Labels, x: np.ndarray, y: np.ndarray, power: float
) -> tuple[np.ndarray, Limit]:
    """The cell of each dispatch variable `y`, and the change of its upper limit in an event of full depth."""
    cell, constant = np.full(len(y), -1), np.zeros(len(y))
    if exposure.generators.empty:
        return cell, Limit(constant, sp.csr_array((len(y), len(x))))
    order = np.empty(len(x) + len(y), int)
    order[x], order[y] = np.arange(len(x)), np.arange(len(y))
    names, steps = exposure.generators.index, np.flatnonzero(exposure.period_of_step >= 0)
    columns = order[variables.table("Generator-p")[names].to_numpy()[steps]]
    reference = network.get_switchable_as_dense("Generator", "p_max_pu")[names]
    change = (exposure.low - reference).to_numpy(float)[steps]
    group, region = exposure.generators.group.to_numpy(), exposure.generators.region.to_numpy()
    cell[columns] = np.ravel_multi_index(
        (group, region, exposure.period_of_step[steps, None]), exposure.shape
    )
    extendable = network.generators.p_nom_extendable[names].to_numpy(bool)
    constant[columns] = change * np.where(extendable, 0, network.generators.p_nom[names] / power)
    capacity = np.zeros(0, int)
    if extendable.any():
        capacity = order[variables.positions("Generator-p_nom").to_pandas()[names[extendable]].to_numpy()]
    entries = change[:, extendable].ravel(), (columns[:, extendable].ravel(), np.tile(capacity, len(steps)))
    return cell, Limit(constant, sp.csr_array(entries, shape=(len(y), len(x))))


def must_take_kinds(exposure: Exposure, variables: Labels) -> tuple[int, ...]:
    outputs = {("Generator-p", name) for name in exposure.must_take}
    return tuple(kind for kind, key in enumerate(variables.kinds) if key in outputs)


def cold_spells(
    network: pypsa.Network, exposure: Exposure, constraints: Labels
) -> tuple[np.ndarray, np.ndarray]:
    """For each row: the region of its nodal balance or -1, and its demand in MW. Loads that feed in do not count."""
    by_bus = demand_by_bus(network, only_drawn=True)
    balances = constraints.nodal_balances()
    exists = balances.to_numpy() >= 0
    regions = exposure.region_of_bus.reindex(balances.columns, fill_value=-1)
    rows = balances.to_numpy()[exists]
    region, demand = np.full(len(constraints.step), -1), np.zeros(len(constraints.step))
    region[rows] = np.broadcast_to(regions, balances.shape)[exists]
    demand[rows] = by_bus.reindex(columns=balances.columns, fill_value=0).to_numpy(float)[exists]
    return region, demand
