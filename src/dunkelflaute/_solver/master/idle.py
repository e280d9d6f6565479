"""Holding idle assets at their lower limit, and pricing them. All of this only steers: `bound.py` proves."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine, Unbounded
from dunkelflaute._solver.master.assets import Assets
from dunkelflaute._solver.master.extensive import MasterSolution, Part, solve_master
from dunkelflaute._solver.model.program import Investment, Program
from dunkelflaute._solver.saved import Saved


@dataclass(frozen=True)
class Pricing:
    losses: np.ndarray
    """(assets,), what each held one would lose of each euro invested in it; 0 for the free."""
    prices: list[np.ndarray]
    """The master's prices for each part, with those inside the held stores filled in."""


class IdleAssets(Saved):
    """Owns which assets the master may build. Most sites stay idle, and each free one is a dense row."""

    SAVED = ("is_free",)

    def __init__(self, assets: Assets, investment: Investment) -> None:
        self._assets, self._investment = assets, investment
        self.is_free = np.ones(assets.count, bool)

    def free_capacities(self, is_free: np.ndarray | None = None) -> np.ndarray:
        return (self.is_free if is_free is None else is_free)[self._assets.asset]

    def free_or_near_profit(self, pricing: Pricing) -> np.ndarray:
        return self.is_free | (pricing.losses < tuning.NEAR_PROFIT)

    def release(self, chosen: np.ndarray | bool = True) -> None:
        self.is_free = self.is_free | chosen

    def exchange(self, x: np.ndarray, pricing: Pricing, holds_again: bool, near: float) -> None:
        """Release the assets that would lose less than the share `near`. If asked, hold those that stayed idle."""
        wanted = np.flatnonzero(~self.is_free & (pricing.losses < near))
        self.is_free = self._assets.built(x) if holds_again else self.is_free.copy()
        most = max(tuning.MOST_RELEASED, int(tuning.RELEASED_SHARE * len(self.is_free)))
        self.is_free[wanted[np.argsort(pricing.losses[wanted], kind="stable")[:most]]] = True

    def priced(
        self, parts: list[Part], solution: MasterSolution, engine: Engine, is_free: np.ndarray | None = None
    ) -> Pricing:
        """Let one unit of each held asset trade at the prices of a master in which these assets were free."""
        is_free = self.is_free if is_free is None else is_free
        held = ~self.free_capacities(is_free)
        if not held.any():
            return Pricing(np.zeros(len(is_free)), solution.prices)
        net_cost, stores, inner_rows = self._investment.cost.copy(), [], []
        for part, prices, weight in zip(parts, solution.prices, solution.weights, strict=True):
            income, store, rows = _as_price_takers(part, prices, weight, held & self._assets.is_linked)
            net_cost -= income
            stores.append(store)
            inner_rows.append(rows)
        is_large = sum(len(store.program.cost) for store in stores) > tuning.VERTEX_PRICING_COLUMNS
        one_of_each = self._one_of_each(np.flatnonzero(~is_free), held, net_cost)
        costs = [net_cost[held], *(store.program.cost for store in stores)]
        is_steep = np.abs(np.concatenate(costs)).max() > tuning.VERTEX_PRICING_COST
        tolerance = tuning.FINE_TOLERANCE if is_large or is_steep else None
        try:  # If this fails, all are released.
            best = solve_master(one_of_each, held, stores, engine, tolerance, attempt=True)
        except Unbounded:
            best = None
        if best is None:
            return Pricing(np.where(is_free, 0.0, -np.inf), solution.prices)
        losses, completed = np.zeros(len(is_free)), [prices.copy() for prices in solution.prices]
        losses[~is_free] = best.investment_prices[-np.count_nonzero(~is_free) :]
        for prices, rows, inner in zip(completed, inner_rows, best.prices, strict=True):
            prices[rows] = inner
        return Pricing(losses, completed)

    def _one_of_each(self, held_assets: np.ndarray, held: np.ndarray, net_cost: np.ndarray) -> Investment:
        """The last rows fix what is spent on each held asset, so their prices are the losses."""
        investment, count = self._investment, len(held)
        entries = investment.cost, (self._assets.asset, np.arange(count))
        spending = sp.csr_array(entries, shape=(self._assets.count, count))[held_assets]
        ties = investment.matrix[np.flatnonzero(abs(investment.matrix) @ held)]
        sides = np.append(np.zeros(ties.shape[0]), spending.sum(axis=1))
        rows = sp.vstack([ties, spending], format="csr")
        return Investment(net_cost, 0.0, np.zeros(count), np.full(count, np.inf), rows, sides, sides)


def _as_price_takers(
    part: Part, prices: np.ndarray, weight: float, held_stores: np.ndarray
) -> tuple[np.ndarray, Part, np.ndarray]:
    """The income of each capacity without storage, the held stores as a program that trades, and its rows."""
    program, pattern = part.program, abs(part.program.matrix)
    idle = program.sized_by @ held_stores > 0
    inner = (
        (pattern @ idle > 0) & (pattern @ ~idle == 0) & (program.row_lower == 0) & (program.row_upper == 0)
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
    return -outlay, Part(alone, part.handovers[rows], 1.0), rows
