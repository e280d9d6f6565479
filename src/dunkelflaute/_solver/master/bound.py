"""The lower bound: weak duality on the undivided model, with every step, every row and every capacity.

Any prices give a bound here. A master and the pricing of idle assets only propose them, so a mistake in either makes
the bound weak, and never wrong. No slope counts as zero, however small: one that points to a missing limit is paid for
all the way to the `_reach`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.lp.linear import FAR, LinearProblem, priced_sides
from dunkelflaute._solver.master.prices import repaired
from dunkelflaute._solver.model.program import Investment, TimedProgram


@dataclass(frozen=True)
class PricedDispatch:
    """One realisation's whole year, with a price on each row."""

    program: TimedProgram
    weight: float
    """Its share in a mean over realisations, which is at most their worst."""
    prices: np.ndarray
    """For each row; they include the weight."""


@dataclass(frozen=True)
class _Plane:
    """Under any capacities `x`, the worst realisation costs at least `constant + slope @ x`."""

    constant: float
    slope: np.ndarray


def lower_bound(investment: Investment, years: Iterable[PricedDispatch]) -> float:
    """No capacities have a lower worst-case cost.

    The bound is the least, over all capacities, of the higher of two planes. One comes from the prices. The other
    comes from prices of zero, and keeps an asset that the prices overpay from growing without end.
    """
    priced, unpriced, weights, reach = list[_Plane](), list[_Plane](), [], FAR
    for year in years:
        for planes, prices in ((priced, year.prices), (unpriced, np.zeros(len(year.prices)))):
            prices = repaired(year.program, investment, year.weight, prices)
            planes.append(_operation(year.program, year.weight, prices))
        weights.append(year.weight)
        reach = max(reach, _reach(year.program))
    assert min(weights) >= 0
    weight = sum(weights)
    return _cheapest(
        investment, _total(investment, priced, weight), _total(investment, unpriced, weight), reach
    )


def _reach(program: TimedProgram) -> float:
    """The bound's one assumption: some optimal plan has no capacity, flow or level beyond this."""
    return max(FAR, 1e3 * float(np.abs(program.row_lower[program.row_lower == program.row_upper]).sum()))


def _operation(program: TimedProgram, weight: float, prices: np.ndarray) -> _Plane:
    """The Lagrangian dual: each variable takes its best limit at these prices, and limits are linear in `x`."""
    prices, sides = priced_sides(prices, program.row_lower, program.row_upper)
    reduced = weight * program.cost - program.matrix.T @ prices
    lower, upper = program.lower, program.upper
    constant = prices @ sides + _least(reduced, *_within(lower.constant, upper.constant, _reach(program)))
    slope = lower.per_capacity.T @ np.maximum(reduced, 0) + upper.per_capacity.T @ np.minimum(reduced, 0)
    return _Plane(float(constant), slope - program.coupling.T @ prices)


def _total(investment: Investment, operation: list[_Plane], weight: float) -> _Plane:
    """Investment plus the weighted mean of the realisations' operation."""
    constant = investment.offset + sum(plane.constant for plane in operation) / weight
    return _Plane(constant, investment.cost + np.sum([plane.slope for plane in operation], axis=0) / weight)


def _cheapest(investment: Investment, priced: _Plane, unpriced: _Plane, reach: float) -> float:
    """HiGHS proposes how to mix the planes. The sum is made here, so that its tolerances do not enter."""
    lower, upper = _within(investment.lower, investment.upper, reach)
    slopes, constants = np.array([priced.slope, unpriced.slope]), [priced.constant, unpriced.constant]
    problem = LinearProblem(
        cost=np.append(np.zeros(len(lower)), 1.0),
        matrix=sp.block_array(
            [[investment.matrix, None], [sp.csr_array(-slopes), sp.csr_array(np.ones((2, 1)))]], format="csr"
        ),
        row_lower=np.append(investment.row_lower, constants),
        row_upper=np.append(investment.row_upper, [np.inf, np.inf]),
        lower=np.append(lower, -np.inf),
        upper=np.append(upper, np.inf),
    )
    solution = Engine().solve(problem)
    if solution is None:
        return -math.inf
    prices, sides = priced_sides(solution.prices, problem.row_lower, problem.row_upper)
    prices /= prices[-2:].sum()
    # A plan that costs more than the proposed bound cannot disprove it, and that limits all that has a cost.
    budget = max(solution.objective - unpriced.constant - _least(unpriced.slope, lower, upper), 0)
    affordable = np.divide(budget, unpriced.slope, out=np.full(len(lower), np.inf), where=unpriced.slope > 0)
    slope = -(problem.matrix.T @ prices)[:-1]
    return min(
        solution.objective, prices @ sides + _least(slope, lower, np.minimum(upper, lower + affordable))
    )


def _within(lower: np.ndarray, upper: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    return np.maximum(lower, np.minimum(upper, -reach)), np.minimum(upper, np.maximum(lower, reach))


def _least(slope: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    return float(slope @ np.where(slope > 0, lower, upper))
