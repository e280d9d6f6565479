"""Holding idle capacities at their lower bound, and pricing them. All of this only steers: `bound.py` proves."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from dunkelflaute._solver.lp import Engine, Unbounded
from dunkelflaute._solver.master import MasterSolution, Part, solve_master
from dunkelflaute._solver.problem import Problem
from dunkelflaute._solver.program import Investment, Program, TimedProgram

_UNBUILT = 5e-3
"""Additions below this, in the unit of power, are an interior point's noise, unless they matter where they stand."""
_UNBUILT_SHARE = 0.01
_TRACE_SHARE = 0.1
"""Above these shares of the demand at its bus, an addition is not noise, and a store is not a trace."""
_VERTEX_COLUMNS = 20_000
_TOLERANCE = 1e-5
_AMPLE = 100
"""A capacity that costs nothing is dispatched at this multiple of the largest other, and trimmed in the end."""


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
        self._linked = links.sum(axis=0) > 0

        # An asset may be held only if its dispatch scales with its size, so that pricing one size prices all.
        has_own_size = (program.lower.constant != 0) | (program.upper.constant != 0)
        is_fed = by_store @ (program.row_lower != 0) + touches @ has_own_size > 0
        is_limit = (investment.row_lower != 0) | (investment.row_upper != 0)
        needed = links.T @ np.concatenate([is_fed, is_limit]) > 0
        needed |= (abs(program.coupling).sum(axis=0) > 0) | (program.sized_by.T @ _couples_steps(program) > 0)
        needed |= (self._linked & (investment.lower != 0)) | ~(investment.lower >= 0)
        needed |= _can_earn(program) or (investment.cost < 0).any()
        self.optional = ~self._any(needed) & self._any(investment.cost > 0)
        self._demand, self._is_power = self._local_demand(program)
        self._is_costless = (investment.cost == 0) & _only_loosens(program, investment)

    def built(self, x: np.ndarray) -> np.ndarray:
        noise = np.minimum(_UNBUILT, _UNBUILT_SHARE * self._demand)
        return ~self.optional | self._any(x > self._investment.lower + noise)

    def ample(self, x: np.ndarray) -> np.ndarray:
        """A folded master misses the peaks, so it would size too small even what costs nothing."""
        size = _AMPLE * np.abs(x[~self._is_costless]).max(initial=1)
        is_raised = self._is_costless & self.built(x)[self.asset]
        return np.where(is_raised, np.minimum(np.maximum(x, size), self._investment.upper), x)

    def cleaned(self, x: np.ndarray) -> np.ndarray:
        return np.where(self.built(x)[self.asset], x, self._investment.lower)

    def without_traces(self, x: np.ndarray, most: float) -> np.ndarray:
        """The capacities less the smallest stores, as many as cost `most` together."""
        investment = self._investment
        spent = np.bincount(self.asset, investment.cost * (x - investment.lower), self.count)
        matters = self._is_power & ~self._is_costless & (x - investment.lower > _TRACE_SHARE * self._demand)
        stores = np.flatnonzero(self.optional & self._any(self._linked) & ~self._any(matters))
        stores = stores[np.argsort(spent[stores], kind="stable")]
        return np.where(np.isin(self.asset, stores[np.cumsum(spent[stores]) <= most]), investment.lower, x)

    def priced(
        self, free: np.ndarray, parts: list[Part], solution: MasterSolution, engine: Engine
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """What each held asset would lose of each euro invested in it (0 for the free), and each part's prices.

        The master leaves the prices inside a held store open. They come from a program in which the stores trade.
        """
        investment, held = self._investment, ~free[self.asset]
        if not held.any():
            return np.zeros(self.count), solution.prices
        reduced, stores, inner_rows = investment.cost.copy(), [], []
        for part, prices, weight in zip(parts, solution.prices, solution.weights, strict=True):
            income, store, rows = self._as_price_takers(part, prices, weight, held)
            reduced -= income
            stores.append(store)
            inner_rows.append(rows)

        capacities = len(held)
        spending = sp.csr_array(
            (investment.cost, (self.asset, np.arange(capacities))), shape=(self.count, capacities)
        )
        size = spending.sum(axis=1)
        ties = investment.matrix[np.flatnonzero(abs(investment.matrix) @ held)]
        sides = np.append(np.zeros(ties.shape[0]), size[~free])
        limits = sp.vstack([ties, spending[np.flatnonzero(~free)]], format="csr")
        one_of_each = Investment(
            reduced, 0.0, np.zeros(capacities), np.full(capacities, np.inf), limits, sides, sides
        )
        try:
            is_large = sum(len(store.program.cost) for store in stores) > _VERTEX_COLUMNS
            best = solve_master(one_of_each, held, stores, engine, _TOLERANCE if is_large else None)
        except Unbounded:
            best = None
        if best is None:
            return np.where(free, 0.0, -np.inf), solution.prices
        losses, completed = np.zeros(self.count), [prices.copy() for prices in solution.prices]
        losses[~free] = best.investment_prices[ties.shape[0] :]
        for prices, rows, inner in zip(completed, inner_rows, best.prices, strict=True):
            prices[rows] = inner
        return losses, completed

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

    def _as_price_takers(
        self, part: Part, prices: np.ndarray, weight: float, held: np.ndarray
    ) -> tuple[np.ndarray, Part, np.ndarray]:
        """The income of each capacity without storage, the held stores as a program that trades, and its rows."""
        program, pattern = part.program, abs(part.program.matrix)
        idle = program.sized_by @ (held & self._linked) > 0
        inner = (
            (pattern @ idle > 0)
            & (pattern @ ~idle == 0)
            & (program.row_lower == 0)
            & (program.row_upper == 0)
        )
        idle &= pattern.T @ inner > 0
        cost = weight * program.cost - program.matrix.T @ np.where(inner, 0, prices)
        outlay = program.lower.per_capacity.T @ (np.maximum(cost, 0) * ~idle)
        outlay += program.upper.per_capacity.T @ (np.minimum(cost, 0) * ~idle)
        rows, columns = np.flatnonzero(inner), np.flatnonzero(idle)
        alone = Program(
            cost[columns],
            program.matrix[rows][:, columns],
            program.coupling[rows],
            program.row_lower[rows],
            program.row_upper[rows],
            program.lower.take(columns),
            program.upper.take(columns),
        )
        return -outlay, Part(alone, part.ports[rows], 1.0), rows


def _couples_steps(program: TimedProgram) -> np.ndarray:
    """The variables that enter a row of another step which is no storage balance."""
    entries = program.matrix.tocoo()
    across = (program.row_step[entries.row] != program.column_step[entries.col]) & ~program.row_is_storage[
        entries.row
    ]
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
