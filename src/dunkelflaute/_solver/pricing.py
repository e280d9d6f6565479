"""Holding idle capacities at their lower bound, and pricing them to keep the master's bound valid."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from dunkelflaute._solver.lp import Engine, Unbounded
from dunkelflaute._solver.master import MasterSolution, Part, solve_master
from dunkelflaute._solver.problem import Problem
from dunkelflaute._solver.program import Investment, Program, TimedProgram

_UNBUILT = 5e-3
"""Additions below this, in the unit of power, are an interior point's noise."""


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

    def built(self, x: np.ndarray) -> np.ndarray:
        return ~self.optional | self._any(x > self._investment.lower + _UNBUILT)

    def cleaned(self, x: np.ndarray) -> np.ndarray:
        return np.where(self.built(x)[self.asset], x, self._investment.lower)

    def without_traces(self, x: np.ndarray, most: float) -> np.ndarray:
        """The capacities less the smallest stores, as many as cost `most` together."""
        investment = self._investment
        spent = np.bincount(self.asset, investment.cost * (x - investment.lower), self.count)
        stores = np.flatnonzero(self.optional & self._any(self._linked))
        stores = stores[np.argsort(spent[stores], kind="stable")]
        return np.where(np.isin(self.asset, stores[np.cumsum(spent[stores]) <= most]), investment.lower, x)

    def losses(
        self, free: np.ndarray, parts: list[Part], solution: MasterSolution, engine: Engine
    ) -> np.ndarray:
        """What each held asset would lose of each euro invested in it, at the master's prices; 0 for the free."""
        investment, held = self._investment, ~free[self.asset]
        if not held.any():
            return np.zeros(self.count)
        reduced, stores = investment.cost.copy(), []
        for part, prices, weight in zip(parts, solution.prices, solution.weights, strict=True):
            income, store = self._as_price_takers(part, prices, weight, held)
            reduced -= income
            stores.append(store)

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
            best = solve_master(one_of_each, held, stores, engine, None)
        except Unbounded:
            best = None
        if best is None:
            return np.where(free, 0.0, -np.inf)
        total = reduced * best.x
        for store, y in zip(stores, best.y, strict=True):
            sized_by = store.program.sized_by
            total += np.bincount(sized_by.indices[sized_by.indptr[:-1]], store.program.cost * y, capacities)
        return np.where(free, 0.0, np.bincount(self.asset, total, self.count) / np.maximum(size, 1e-12))

    def valid_bound(self, solution: MasterSolution, losses: np.ndarray) -> float:
        """The master's bound, less the most that the held assets could save.

        Operation cannot earn money, so a plan that invests more than the master's value is no better than it.
        """
        investment, bound = self._investment, solution.bound
        if not (losses < 0).any():
            return bound
        with np.errstate(invalid="ignore"):
            room = np.bincount(
                self.asset,
                np.nan_to_num(investment.cost * (investment.upper - investment.lower), posinf=np.inf),
            )
        left = solution.value - investment.cost_of(investment.lower)
        for asset in np.argsort(losses)[: (losses < 0).sum()]:
            spent = min(left, room[asset])
            if spent > 0:
                bound, left = bound + spent * losses[asset], left - spent
        return float(bound)

    def _any(self, flags: np.ndarray) -> np.ndarray:
        return np.bincount(self.asset, flags, self.count) > 0

    def _as_price_takers(
        self, part: Part, prices: np.ndarray, weight: float, held: np.ndarray
    ) -> tuple[np.ndarray, Part]:
        """The income of each capacity without storage, and the held stores as a program that trades at the prices."""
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
        return -outlay, Part(alone, part.ports[rows], 1.0)


def _couples_steps(program: TimedProgram) -> np.ndarray:
    """The variables that enter a row of another step which is no storage balance."""
    entries = program.matrix.tocoo()
    across = (program.row_step[entries.row] != program.column_step[entries.col]) & ~program.row_is_storage[
        entries.row
    ]
    return np.bincount(entries.col[across], minlength=len(program.cost)) > 0


def _can_earn(program: Program) -> bool:
    may_be_negative = (program.lower.constant < 0) | (program.lower.per_capacity.minimum(0).sum(axis=1) < 0)
    return bool(((program.cost < 0) | ((program.cost > 0) & may_be_negative)).any())
