"""The reduced master: realisations with their own coarse window, and one coarse rest of the year."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.aggregate import Aggregate, aggregate
from dunkelflaute._solver.lp import Engine
from dunkelflaute._solver.master import MasterSolution, Part, solve_master
from dunkelflaute._solver.problem import Problem
from dunkelflaute._solver.program import TimedProgram, Weather
from dunkelflaute._solver.split import Split

VERTEX_COLUMNS = 5_000


@dataclass(frozen=True)
class Sketch:
    """A master's dispatch of one block, spread back over the block's own rows and columns."""

    y: np.ndarray
    prices: np.ndarray


class ReducedMaster:
    """Builds and solves masters over the given weathers, each with its own clusters of steps."""

    def __init__(
        self, problem: Problem, split: Split, own: list[tuple[Weather, np.ndarray]], rest_clusters: np.ndarray
    ) -> None:
        self._problem, self._split = problem, split
        self._weathers = [weather for weather, _ in own]
        self._own = [aggregate(split.own.program.under(weather), clusters) for weather, clusters in own]
        self._own_ports = [part.row_sum @ split.incidence(split.own) for part in self._own]
        self._rest: Aggregate | None = None
        self.steps = sum(len(np.unique(clusters[split.own_steps])) for _, clusters in own)
        if split.rest is not None:
            self._rest = aggregate(split.rest.program, rest_clusters)
            self._rest_ports = self._rest.row_sum @ split.incidence(split.rest)
            self.steps += len(np.unique(rest_clusters[split.rest_steps]))

    @property
    def is_relaxation(self) -> bool:
        """Whether `common_ports` is a relaxation. Otherwise sharing the storage levels restricts it."""
        return self._rest is None or len(self._own) == 1

    def common_ports(self) -> list[Part]:
        """Minimise the worst cost, with all realisations meeting the rest of the year at the same levels."""
        weight = 1.0 if len(self._own) == 1 else None
        parts = [
            Part(own.program, ports, weight) for own, ports in zip(self._own, self._own_ports, strict=True)
        ]
        return parts if self._rest is None else [*parts, Part(self._rest.program, self._rest_ports, 1.0)]

    def mean_ports(self, weights: np.ndarray) -> list[Part]:
        """Minimise a weighted mean cost, with the rest of the year meeting the mean of the levels.

        This is a relaxation for any weights: the worst cost is at least the mean, and by convexity the mean
        cost of the rest of the year is at least its cost at the mean levels.
        """
        assert self._rest is not None
        chosen = np.flatnonzero(weights > 1e-3)
        weights, select = weights[chosen] / weights[chosen].sum(), np.eye(len(chosen))
        parts = [
            Part(self._own[i].program, sp.kron(select[[k]], self._own_ports[i], format="csr"), weights[k])
            for k, i in enumerate(chosen)
        ]
        return [
            *parts,
            Part(self._rest.program, sp.kron(weights[None, :], self._rest_ports, format="csr"), 1.0),
        ]

    def solve(
        self, parts: list[Part], free: np.ndarray, engine: Engine, tolerance: float
    ) -> MasterSolution | None:
        """Small masters are solved to a vertex, large ones to an interior point within the tolerance."""
        return solve_master(self._problem.investment, free, parts, engine, _interior(parts, tolerance))

    def operate(self, x: np.ndarray, engine: Engine, tolerance: float) -> MasterSolution | None:
        """Solve `common_ports` with all capacities given."""
        given, parts = replace(self._problem.investment, lower=x, upper=x), self.common_ports()
        return solve_master(given, np.zeros(len(x), bool), parts, engine, _interior(parts, tolerance))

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


def _interior(parts: list[Part], tolerance: float) -> float | None:
    is_small = sum(len(part.program.cost) for part in parts) < VERTEX_COLUMNS or tolerance < 1e-6
    return None if is_small else tolerance


def _sketch(part: Aggregate, original: TimedProgram, solution: MasterSolution, index: int) -> Sketch:
    prices = part.row_sum.T @ solution.prices[index] / max(solution.weights[index], 1e-9)
    return Sketch(part.spread(solution.y[index], original, solution.x), prices)
