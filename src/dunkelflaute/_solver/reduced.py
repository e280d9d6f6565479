"""The reduced master: realisations with their own coarse window, and one coarse rest of the year."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.aggregate import Aggregate, aggregate
from dunkelflaute._solver.bound import PricedDispatch
from dunkelflaute._solver.lp import Engine
from dunkelflaute._solver.master import MasterSolution, Part, solve_master
from dunkelflaute._solver.problem import Problem
from dunkelflaute._solver.program import TimedProgram, Weather
from dunkelflaute._solver.split import Split
from dunkelflaute._solver.unfolded import Directions

VERTEX_COLUMNS = 5_000
_PRECISE_VERTEX_COLUMNS = 200_000


@dataclass(frozen=True)
class Sketch:
    """A master's dispatch of one block, spread back over the block's own rows and columns."""

    y: np.ndarray
    prices: np.ndarray


class ReducedMaster:
    """Minimises the worst cost over the given weathers, which all meet the rest of the year at the same levels."""

    def __init__(
        self, problem: Problem, split: Split, own: list[tuple[Weather, np.ndarray]], rest_clusters: np.ndarray
    ) -> None:
        self._problem, self._split = problem, split
        self._weathers = [weather for weather, _ in own]
        self._own = [aggregate(split.own.program.under(weather), clusters) for weather, clusters in own]
        weight, ports = 1.0 if len(own) == 1 else None, split.incidence(split.own)
        self.parts = [Part(part.program, part.row_sum @ ports, weight) for part in self._own]
        self.steps = sum(len(np.unique(clusters[split.own_steps])) for _, clusters in own)
        self._rest: Aggregate | None = None
        if split.rest is not None:
            self._rest = aggregate(split.rest.program, rest_clusters)
            self.parts.append(Part(self._rest.program, self._rest.row_sum @ split.incidence(split.rest), 1.0))
            self.steps += len(np.unique(rest_clusters[split.rest_steps]))
        self.has_every_step = self.steps == len(own) * len(split.own_steps) + len(split.rest_steps)
        self.is_relaxation = self._rest is None or len(own) == 1
        """Otherwise sharing the storage levels restricts it, and its prices give only a weak bound."""

    def relaxed(self, weights: np.ndarray) -> "ReducedMaster":
        """Minimise a weighted mean cost instead, with the rest of the year meeting the mean of the levels.

        This is a relaxation for any weights: the worst cost is at least the mean, and by convexity the mean
        cost of the rest of the year is at least its cost at the mean levels.
        """
        chosen, rest = np.flatnonzero(weights > 1e-3), self.parts[-1]
        weights, select = weights[chosen] / weights[chosen].sum(), np.eye(len(chosen))
        mean = copy(self)
        mean._weathers, mean._own = [self._weathers[i] for i in chosen], [self._own[i] for i in chosen]
        mean.parts = [
            Part(self.parts[i].program, sp.kron(select[[k]], self.parts[i].ports, format="csr"), weights[k])
            for k, i in enumerate(chosen)
        ]
        mean.parts.append(Part(rest.program, sp.kron(weights[None, :], rest.ports, format="csr"), 1.0))
        mean.is_relaxation = True
        return mean

    def solve(self, free: np.ndarray, engine: Engine, tolerance: float) -> MasterSolution | None:
        """Small masters are solved to a vertex, large ones to an interior point within the tolerance."""
        return solve_master(self._problem.investment, free, self.parts, engine, self._interior(tolerance))

    def operate(self, x: np.ndarray, engine: Engine, tolerance: float) -> MasterSolution | None:
        """Try to solve with all capacities given."""
        given, nothing = replace(self._problem.investment, lower=x, upper=x), np.zeros(len(x), bool)
        return solve_master(given, nothing, self.parts, engine, self._interior(tolerance), attempt=True)

    def adjust(self, directions: Directions, engine: Engine, tolerance: float) -> MasterSolution | None:
        """Try to solve with the capacities moving only in these directions."""
        parts = [replace(part, program=directions.program(part.program)) for part in self.parts]
        investment, every = (
            directions.investment(self._problem.investment),
            np.ones(len(directions.lower), bool),
        )
        solution = solve_master(investment, every, parts, engine, self._interior(tolerance), attempt=True)
        if solution is None:
            return None
        reduced = directions.matrix @ solution.reduced_costs
        return replace(solution, x=directions.capacities(solution.x), reduced_costs=reduced)

    def global_prices(self, solution: MasterSolution) -> np.ndarray:
        """What one more unit of each global constraint changes in the master's cost."""
        limits, prices = self._problem.global_limits, np.zeros(len(self._problem.dispatch.row_lower))
        if limits.dispatch_rows.nnz:
            prices = sum((year.prices for year in self.years(solution, solution.prices)), prices)
        return limits.prices(prices, solution.investment_prices, solution.reduced_costs)

    def years(self, solution: MasterSolution, prices: list[np.ndarray]) -> Iterator[PricedDispatch]:
        """Each weather's undivided year, with these prices of the parts spread over it."""
        rest = None if self._rest is None else self.rest_sketch(replace(solution, prices=prices))
        for index, (weather, own) in enumerate(zip(self._weathers, self._own, strict=True)):
            weight = solution.weights[index]
            y, year_prices = self._split.joined(
                (self.own_sketch(solution, index).y, own.row_sum.T @ prices[index]),
                None if rest is None else (rest.y, weight * rest.prices),
            )
            yield PricedDispatch(self._problem.dispatch.under(weather), weight, year_prices, y)

    def worst_cost(self, solution: MasterSolution) -> float:
        """The greatest cost of a realisation's own steps."""
        return max(float(own.program.cost @ y) for own, y in zip(self._own, solution.y, strict=False))

    def rest_cost(self, solution: MasterSolution) -> float:
        assert self._rest is not None
        return float(self._rest.program.cost @ solution.y[-1])

    def own_sketch(self, solution: MasterSolution, index: int) -> Sketch:
        original = self._split.own.program.under(self._weathers[index])
        return _sketch(self._own[index], original, solution, index)

    def rest_sketch(self, solution: MasterSolution) -> Sketch:
        assert self._rest is not None and self._split.rest is not None
        return _sketch(self._rest, self._split.rest.program, solution, -1)

    def _interior(self, tolerance: float) -> float | None:
        columns = sum(len(part.program.cost) for part in self.parts)
        return (
            None if columns < (_PRECISE_VERTEX_COLUMNS if tolerance < 1e-6 else VERTEX_COLUMNS) else tolerance
        )


def _sketch(part: Aggregate, original: TimedProgram, solution: MasterSolution, index: int) -> Sketch:
    prices = part.row_sum.T @ solution.prices[index] / max(solution.weights[index], 1e-9)
    return Sketch(part.spread(solution.y[index], original, solution.x), prices)
