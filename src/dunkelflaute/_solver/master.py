"""The master problem: equations (1)-(29) for several realisations at once."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.linear import LinearProblem
from dunkelflaute._solver.lp import Engine
from dunkelflaute._solver.program import Investment, Program


@dataclass(frozen=True)
class Part:
    """One dispatch in a master. Without a weight it is one of those whose greatest cost counts."""

    program: Program
    ports: sp.csr_array
    """How the master's port variables enter the rows."""
    weight: float | None


@dataclass(frozen=True)
class MasterSolution:
    value: float
    bound: float
    x: np.ndarray
    ports: np.ndarray
    y: list[np.ndarray]
    prices: list[np.ndarray]
    weights: np.ndarray
    """Each part's weight in the cost: given, or the price of its row in the maximum."""
    investment_prices: np.ndarray
    """For each row on the capacities alone."""
    reduced_costs: np.ndarray
    """For each capacity; 0 for those that were held."""


class _Rows:
    """Collects groups of rows over the columns: capacities, worst cost, ports, then each part's dispatch."""

    def __init__(self, widths: list[int]) -> None:
        self._widths, self.count = widths, 0
        self._groups: list[sp.csr_array] = []
        self.lower: list[np.ndarray] = []
        self.upper: list[np.ndarray] = []
        self.is_limit: list[np.ndarray] = []

    def add(
        self, terms: dict[int, sp.sparray], lower: np.ndarray, upper: np.ndarray, is_limit: bool = False
    ) -> slice:
        pieces = [terms.get(i, sp.csr_array((len(lower), width))) for i, width in enumerate(self._widths)]
        self._groups.append(sp.hstack(pieces, format="csr"))
        self.lower.append(lower)
        self.upper.append(upper)
        self.is_limit.append(np.full(len(lower), is_limit))
        self.count += len(lower)
        return slice(self.count - len(lower), self.count)

    def matrix(self) -> sp.csr_array:
        return sp.vstack(self._groups, format="csr")


def solve_master(
    investment: Investment,
    free: np.ndarray,
    parts: list[Part],
    engine: Engine,
    tolerance: float | None,
    structured: bool = True,
    attempt: bool = False,
) -> MasterSolution | None:
    """Solve with the capacities outside `free` held at their lower bound. `None` means infeasible.

    An `attempt` gives up early, and its `None` proves nothing.
    """
    free = free & (investment.lower != investment.upper)
    held, chosen = np.where(free, 0.0, investment.lower), np.flatnonzero(free)
    rivals = [i for i, part in enumerate(parts) if part.weight is None]
    worst, ports = np.ones(1 if rivals else 0), parts[0].ports.shape[1]
    costs = [
        investment.cost[chosen],
        worst,
        np.zeros(ports),
        *((p.weight or 0.0) * p.program.cost for p in parts),
    ]
    lower = [investment.lower[chosen], np.full(len(worst) + ports, -np.inf)]
    upper = [investment.upper[chosen], np.full(len(worst) + ports, np.inf)]

    rows, taken = _Rows([len(cost) for cost in costs]), investment.matrix @ held
    first = rows.add(
        {0: investment.matrix[:, chosen]}, investment.row_lower - taken, investment.row_upper - taken
    )
    own_rows, cost_rows = [], []
    for column, part in enumerate(parts, start=3):
        program = part.program
        taken = program.coupling @ held
        terms = {0: program.coupling[:, chosen], 2: part.ports, column: program.matrix}
        own_rows.append(rows.add(terms, program.row_lower - taken, program.row_upper - taken))
        for limit, bounds, sign in ((program.lower, lower, -1), (program.upper, upper, 1)):
            per_capacity, constant = limit.per_capacity[:, chosen], limit.at(held)
            per_capacity.eliminate_zeros()
            varies = np.flatnonzero(np.diff(per_capacity.indptr))
            terms = {0: -per_capacity[varies], column: sp.eye_array(len(constant), format="csr")[varies]}
            ends = np.sort([np.full(len(varies), -sign * np.inf), constant[varies]], axis=0)
            rows.add(terms, ends[0], ends[1], is_limit=True)
            constant[varies] = sign * np.inf
            bounds.append(constant)
        if part.weight is None:
            terms = {1: sp.csr_array(worst[None, :]), column: sp.csr_array(-program.cost[None, :])}
            cost_rows.append(rows.add(terms, np.zeros(1), np.full(1, np.inf)).start)

    problem = LinearProblem(
        cost=np.concatenate(costs),
        matrix=rows.matrix(),
        row_lower=np.concatenate(rows.lower),
        row_upper=np.concatenate(rows.upper),
        lower=np.concatenate(lower),
        upper=np.concatenate(upper),
        is_limit=np.concatenate(rows.is_limit) if structured else None,
    )
    problem = replace(problem, is_linking=_linking(problem, len(chosen) + len(worst), ports))
    solve = engine.attempt(tolerance) if attempt and tolerance else engine.session(tolerance)
    solution = solve(problem)
    if solution is None:
        return None
    capacities, _, port_values, *y = np.split(solution.values, np.cumsum([len(cost) for cost in costs])[:-1])
    x = held.copy()
    x[chosen] = np.clip(capacities, investment.lower[chosen], investment.upper[chosen])
    weights = np.array([part.weight or 0.0 for part in parts])
    weights[rivals] = np.maximum(solution.prices[cost_rows], 0)
    offset, prices = investment.cost_of(held), [solution.prices[own] for own in own_rows]
    reduced = np.zeros(len(x))
    reduced[chosen] = (problem.cost - problem.matrix.T @ solution.prices)[: len(chosen)]
    return MasterSolution(
        solution.objective + offset,
        solution.bound + offset,
        x,
        port_values,
        y,
        prices,
        weights,
        solution.prices[first],
        reduced,
    )


def _linking(problem: LinearProblem, first: int, ports: int) -> np.ndarray:
    """The first variables, and the ports that many parts share, unless their store is held at zero."""
    place, pattern = np.arange(len(problem.cost)), abs(problem.matrix)
    is_bare = pattern @ ((place >= first + ports) & (problem.lower < problem.upper)) == 0
    is_shared = (np.bincount(pattern.indices, minlength=len(place)) > 2) & (pattern.T @ is_bare == 0)
    return (place < first) | ((place < first + ports) & is_shared)
