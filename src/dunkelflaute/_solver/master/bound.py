"""The lower bound: weak duality on the undivided model, with every step, every row and every capacity.

Any prices give a bound here. A master and the pricing of idle assets only propose them, so a mistake in either makes
the bound weak, and never wrong.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.lp.engine import Engine, Unbounded
from dunkelflaute._solver.lp.linear import LinearProblem, dual_noise, least, priced_sides, within_noise
from dunkelflaute._solver.model.program import Investment, Program


@dataclass(frozen=True)
class PricedDispatch:
    """One realisation's whole year, with a price on each row."""

    program: Program
    weight: float
    """Its share in a mean over realisations, which is at most their worst."""
    prices: np.ndarray
    """For each row; they include the weight."""
    y: np.ndarray
    """Any dispatch of about the right size. It only scales what is charged for rounding errors."""


@dataclass(frozen=True)
class _Plane:
    """Under any capacities `x`, the worst realisation's operation costs at least `constant + slope @ x`."""

    constant: float
    slope: np.ndarray


def lower_bound(investment: Investment, years: Iterable[PricedDispatch], x: np.ndarray) -> float:
    """No capacities have a lower worst-case cost. `x` is of about the optimum's size, and scales rounding errors.

    The bound is the least investment plus the higher of two planes. One comes from the prices. The other comes from
    prices of zero, and keeps an asset that the prices overpay from growing without end.
    """
    priced, unpriced, weights, noise = [], [], [], dual_noise(investment.cost)
    for year in years:
        priced.append(_plane(year.program, year.weight, year.prices, year.y))
        unpriced.append(_plane(year.program, year.weight, np.zeros(len(year.prices)), year.y))
        weights.append(year.weight)
        noise = max(noise, dual_noise(year.program.cost))
    assert min(weights) >= 0
    planes = [_mean(planes, sum(weights)) for planes in (priced, unpriced)]
    return _cheapest(investment, [plane for plane in planes if math.isfinite(plane.constant)], x, noise)


def _plane(program: Program, weight: float, prices: np.ndarray, y: np.ndarray) -> _Plane:
    """The Lagrangian dual: each variable takes its best limit at these prices, and limits are linear in `x`."""
    prices, sides = priced_sides(prices, program.row_lower, program.row_upper)
    reduced = weight * program.cost - program.matrix.T @ prices
    lower, upper = program.lower, program.upper
    constant = prices @ sides + least(reduced, lower.constant, upper.constant, y, dual_noise(program.cost))
    slope = lower.per_capacity.T @ np.maximum(reduced, 0) + upper.per_capacity.T @ np.minimum(reduced, 0)
    return _Plane(float(constant), slope - program.coupling.T @ prices)


def _mean(planes: list[_Plane], weight: float) -> _Plane:
    constant, slope = (
        sum(plane.constant for plane in planes),
        np.sum([plane.slope for plane in planes], axis=0),
    )
    return _Plane(constant / weight, slope / weight)


def _cheapest(investment: Investment, planes: list[_Plane], x: np.ndarray, noise: float) -> float:
    """Minimise the total cost `t` over the allowed capacities, with `t >= investment + plane` for each plane."""
    if not planes:
        return -math.inf
    slopes, constants = [], []
    for plane in planes:
        slope = investment.cost + plane.slope
        is_noise, charge = within_noise(slope, investment.lower, investment.upper, x, noise)
        slopes.append(np.where(is_noise, 0.0, slope))
        constants.append(plane.constant - charge)
    total = sp.csr_array(np.ones((len(planes), 1)))
    problem = LinearProblem(
        cost=np.append(np.zeros(len(x)), 1.0),
        matrix=sp.block_array([[investment.matrix, None], [sp.csr_array(-np.array(slopes)), total]]),
        row_lower=np.append(investment.row_lower, constants),
        row_upper=np.append(investment.row_upper, np.full(len(planes), np.inf)),
        lower=np.append(investment.lower, -np.inf),
        upper=np.append(investment.upper, np.inf),
    )
    try:
        solution = Engine().solve(problem)
    except Unbounded:
        return -math.inf
    return -math.inf if solution is None else solution.objective + investment.offset
