"""Which capacities belong together, and which of them a master can do without."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from dunkelflaute._solver import tuning
from dunkelflaute._solver.model import shared_levels
from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.model.program import Investment, Program, TimedProgram


class Assets:
    """Capacities grouped into assets that are built together, such as electrolyser, tank and turbine."""

    def __init__(self, problem: Problem) -> None:
        self._investment = investment = problem.investment
        program = problem.dispatch
        storage = np.flatnonzero(program.row_is_storage)
        kinds, kind = np.unique(program.row_kind[storage], return_inverse=True)
        by_store = sp.csr_array(
            (np.ones(len(storage)), (kind, storage)), shape=(len(kinds), len(program.row_kind))
        )
        touches = by_store @ abs(program.matrix)
        links = sp.vstack([touches @ program.sized_by, abs(investment.matrix)], format="csr")
        self.count, self.asset = connected_components(links.T @ links, directed=False)
        """The number of assets, and the asset of each capacity."""
        self.is_linked = links.sum(axis=0) > 0
        """For each capacity: whether it is part of a store, or in a limit with others."""

        # An asset may be held only if its dispatch scales with its size, so that pricing one size prices all.
        has_own_size = (program.lower.constant != 0) | (program.upper.constant != 0)
        is_fed = by_store @ (program.row_lower != 0) + touches @ has_own_size > 0
        is_limit = (investment.row_lower != 0) | (investment.row_upper != 0)
        needed = links.T @ np.concatenate([is_fed, is_limit]) > 0
        is_level = problem.capacities[problem.leaders].get_level_values(0).isin(shared_levels.VARIABLES)
        needed |= ((abs(program.coupling).sum(axis=0) > 0) & ~is_level) | (
            program.sized_by.T @ _couples_steps(program) > 0
        )
        needed |= (self.is_linked & (investment.lower != 0)) | ~(investment.lower >= 0)
        needed |= _can_earn(program) or (investment.cost < 0).any()
        self.is_optional = ~self._any(needed) & self._any(investment.cost > 0)
        """For each asset: whether it may be held at its lower limit."""
        self._demand, self._is_power = self._local_demand(program)
        self._is_costless = (investment.cost == 0) & _only_loosens(program, investment)

    def built(self, x: np.ndarray) -> np.ndarray:
        """For each asset: whether it is needed, or has more than noise added."""
        noise = np.minimum(tuning.UNBUILT, tuning.UNBUILT_SHARE * self._demand)
        return ~self.is_optional | self._any(x > self._investment.lower + noise)

    def ample(self, x: np.ndarray) -> np.ndarray:
        """A folded master misses the peaks, so it would size too small even what costs nothing."""
        size = tuning.AMPLE * np.abs(x[~self._is_costless]).max(initial=1)
        is_raised = self._is_costless & self.built(x)[self.asset]
        return np.where(is_raised, np.minimum(np.maximum(x, size), self._investment.upper), x)

    def cleaned(self, x: np.ndarray) -> np.ndarray:
        return np.where(self.built(x)[self.asset], x, self._investment.lower)

    def without_traces(self, x: np.ndarray, most: float) -> np.ndarray:
        """The capacities less the smallest stores, as many as cost `most` together."""
        investment = self._investment
        spent = np.bincount(self.asset, investment.cost * (x - investment.lower), self.count)
        matters = (
            self._is_power & ~self._is_costless & (x - investment.lower > tuning.TRACE_SHARE * self._demand)
        )
        stores = np.flatnonzero(self.is_optional & self._any(self.is_linked) & ~self._any(matters))
        stores = stores[np.argsort(spent[stores], kind="stable")]
        return np.where(np.isin(self.asset, stores[np.cumsum(spent[stores]) <= most]), investment.lower, x)

    def _local_demand(self, program: TimedProgram) -> tuple[np.ndarray, np.ndarray]:
        """For each capacity: the smallest mean demand that its asset serves, and whether it is one of its powers."""
        balances = np.flatnonzero(program.is_balance)
        _, bus = np.unique(program.row_kind[balances], return_inverse=True)
        demand = np.bincount(bus, np.abs(program.row_lower[balances])) / np.bincount(bus)
        by_bus = sp.csr_array(
            (np.ones(len(bus)), (bus, balances)), shape=(len(demand), len(program.row_kind))
        )
        enters = (by_bus @ abs(program.matrix) @ program.sized_by).tocoo()
        demand[demand == 0] = np.inf
        local = np.full(self.count, np.inf)
        np.minimum.at(local, self.asset[enters.col], demand[enters.row])
        local[np.isinf(local)] = demand.min(initial=np.inf)
        is_power = np.isin(np.arange(len(self.asset)), enters.col)
        return local[self.asset], is_power | ~self._any(is_power)[self.asset]

    def _any(self, flags: np.ndarray) -> np.ndarray:
        return np.bincount(self.asset, flags, self.count) > 0


def _couples_steps(program: TimedProgram) -> np.ndarray:
    """The variables that enter a row of another step which is no storage balance."""
    entries = program.matrix.tocoo()
    is_other_step = program.row_step[entries.row] != program.column_step[entries.col]
    across = is_other_step & ~program.row_is_storage[entries.row]
    return np.bincount(entries.col[across], minlength=len(program.cost)) > 0


def _only_loosens(program: TimedProgram, investment: Investment) -> np.ndarray:
    """The capacities of which more can do no harm."""
    tightens = (
        program.lower.per_capacity.maximum(0),
        program.upper.per_capacity.minimum(0),
        (program.upper + program.fall).per_capacity.minimum(0),
        program.coupling,
        investment.matrix,
    )
    return np.sum([abs(matrix).sum(axis=0) for matrix in tightens], axis=0) == 0


def _can_earn(program: Program) -> bool:
    may_be_negative = (program.lower.constant < 0) | (program.lower.per_capacity.minimum(0).sum(axis=1) < 0)
    return bool(((program.cost < 0) | ((program.cost > 0) & may_be_negative)).any())
