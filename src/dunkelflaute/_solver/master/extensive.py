"""The master in extensive form: equations (1)-(29) for several realisations at once."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.lp.linear import Guess, LinearProblem
from dunkelflaute._solver.model.program import Investment, Program


@dataclass(frozen=True)
class Part:
    """One dispatch in a master. Without a weight it is one of those whose greatest cost counts."""

    program: Program
    handovers: sp.csr_array
    """(rows, handovers): how the values that parts hand to one another enter its rows."""
    weight: float | None
    piece: np.ndarray | None = None
    """That of its `Aggregate`."""


@dataclass(frozen=True)
class MasterGuess:
    """A rough idea of a master's solution."""

    value: float
    x: np.ndarray
    prices: list[np.ndarray]
    """For each part's rows, without its weight."""


@dataclass(frozen=True)
class MasterSolution:
    value: float
    bound: float
    """On this master alone. Only `bound.py` gives one on the robust problem."""
    x: np.ndarray
    handovers: np.ndarray
    y: list[np.ndarray]
    prices: list[np.ndarray]
    """For each part, (variables,) and (rows,). The prices include its weight."""
    weights: np.ndarray
    """Each part's weight in the cost: given, or the price of its row in the maximum."""
    investment_prices: np.ndarray
    """For each row on the capacities alone."""
    reduced_costs: np.ndarray
    """For each capacity; 0 for those that were held."""


_CAPACITIES, _WORST_COST, _HANDOVERS, _FIRST_PART = range(4)


class _Rows:
    """Collects groups of rows over the columns: capacities, worst cost, handovers, then each part's dispatch."""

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


def interior_tolerance(parts: list[Part], tolerance: float, is_precise: bool = True) -> float | None:
    """Large masters are solved to an interior point within the tolerance, and small ones to a vertex: `None`."""
    most = tuning.PRECISE_VERTEX_COLUMNS if is_precise and tolerance < 1e-6 else tuning.VERTEX_COLUMNS
    return None if sum(len(part.program.cost) for part in parts) < most else tolerance


def operate_master(
    investment: Investment,
    x: np.ndarray,
    parts: list[Part],
    engine: Engine,
    tolerance: float,
    useful_below: float = math.inf,
) -> MasterSolution | None:
    """Try to solve with all capacities given."""
    given, nothing = replace(investment, lower=x, upper=x), np.zeros(len(x), bool)
    return solve_master(
        given,
        nothing,
        parts,
        engine,
        interior_tolerance(parts, tolerance),
        attempt=True,
        useful_below=useful_below,
    )


def solve_master(
    investment: Investment,
    free: np.ndarray,
    parts: list[Part],
    engine: Engine,
    tolerance: float | None,
    structured: bool = True,
    attempt: bool = False,
    useful_below: float = math.inf,
    guess: MasterGuess | None = None,
) -> MasterSolution | None:
    """Solve with the capacities outside `free` held at their lower bound. `None` means infeasible.

    An `attempt` gives up early, and its `None` proves nothing. Above `useful_below` the value may be loose.
    """
    free = free & (investment.lower != investment.upper)
    held, chosen = np.where(free, 0.0, investment.lower), np.flatnonzero(free)
    rivals = [i for i, part in enumerate(parts) if part.weight is None]
    worst, handovers = np.ones(1 if rivals else 0), parts[0].handovers.shape[1]
    costs = [
        investment.cost[chosen],
        worst,
        np.zeros(handovers),
        *((p.weight or 0.0) * p.program.cost for p in parts),
    ]
    lower = [investment.lower[chosen], np.full(len(worst) + handovers, -np.inf)]
    upper = [investment.upper[chosen], np.full(len(worst) + handovers, np.inf)]

    rows, taken = _Rows([len(cost) for cost in costs]), investment.matrix @ held
    first = rows.add(
        {_CAPACITIES: investment.matrix[:, chosen]},
        investment.row_lower - taken,
        investment.row_upper - taken,
    )
    own_rows, cost_rows = [], []
    for column, part in enumerate(parts, start=_FIRST_PART):
        program = part.program
        taken = program.coupling @ held
        terms = {_CAPACITIES: program.coupling[:, chosen], _HANDOVERS: part.handovers, column: program.matrix}
        own_rows.append(rows.add(terms, program.row_lower - taken, program.row_upper - taken))
        for limit, bounds, sign in ((program.lower, lower, -1), (program.upper, upper, 1)):
            per_capacity, constant = limit.per_capacity[:, chosen], limit.at(held)
            per_capacity.eliminate_zeros()
            varies = np.flatnonzero(np.diff(per_capacity.indptr))
            terms = {
                _CAPACITIES: -per_capacity[varies],
                column: sp.eye_array(len(constant), format="csr")[varies],
            }
            none = np.full(len(varies), np.inf)
            least, most = (constant[varies], none) if sign < 0 else (-none, constant[varies])
            rows.add(terms, least, most, is_limit=True)
            constant[varies] = sign * np.inf
            bounds.append(constant)
        if part.weight is None:
            terms = {_WORST_COST: sp.csr_array(worst[None, :]), column: sp.csr_array(-program.cost[None, :])}
            cost_rows.append(rows.add(terms, np.zeros(1), np.full(1, np.inf)).start)

    problem = LinearProblem(
        cost=np.concatenate(costs),
        matrix=rows.matrix(),
        row_lower=np.concatenate(rows.lower),
        row_upper=np.concatenate(rows.upper),
        lower=np.concatenate(lower),
        upper=np.concatenate(upper),
        is_limit=np.concatenate(rows.is_limit) if structured else None,
        piece=_pieces(parts, own_rows, rows.count),
        size=max(abs(investment.cost_of(held)), 1),
        useful_below=useful_below - investment.cost_of(held),
    )
    problem = replace(problem, is_linking=_linking(problem, len(chosen) + len(worst), handovers))
    if guess:
        guessed, share = np.zeros(rows.count), 1 / max(len(rivals), 1)
        guessed[cost_rows] = share
        for part, own, usual in zip(parts, own_rows, guess.prices, strict=True):
            guessed[own] = (share if part.weight is None else part.weight) * usual
        values = np.clip(guess.x, investment.lower, investment.upper)[chosen]
        problem = replace(problem, guess=Guess(guess.value, guessed, values))
    solve = engine.attempt(tolerance) if attempt and tolerance else engine.session(tolerance)
    solution = solve(problem)
    if solution is None:
        return None
    capacities, _, handover_values, *y = np.split(
        solution.values, np.cumsum([len(cost) for cost in costs])[:-1]
    )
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
        handover_values,
        y,
        prices,
        weights,
        solution.prices[first],
        reduced,
    )


def _pieces(parts: list[Part], own_rows: list[slice], rows: int) -> np.ndarray | None:
    """A folded part is one piece. The rows of no part join the last."""
    if all(part.piece is None for part in parts):
        return None
    piece = np.full(rows, -1)
    for part, own in zip(parts, own_rows, strict=True):
        piece[own] = piece.max() + 1 + (0 if part.piece is None else part.piece)
    return np.where(piece < 0, piece.max(), piece)


def _linking(problem: LinearProblem, first: int, handovers: int) -> np.ndarray:
    """The first variables, and the handovers that many parts share, unless their store is held at zero."""
    place, pattern = np.arange(len(problem.cost)), abs(problem.matrix)
    is_dispatch = place >= first + handovers
    is_row_frozen = pattern @ (is_dispatch & (problem.lower < problem.upper)) == 0
    is_in_many_rows = np.bincount(pattern.indices, minlength=len(place)) > 2
    is_shared = ~is_dispatch & is_in_many_rows & (pattern.T @ is_row_frozen == 0)
    return (place < first) | is_shared
