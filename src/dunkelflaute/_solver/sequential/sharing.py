"""Who sheds. A least-cost dispatch can move a shortage between zones for nothing, so one rule settles each step.

1. A zone sheds at most its own deficit, so it sheds nothing in order to export.
2. As little as possible is shed in all.
3. The largest share of demand that any zone sheds is as small as possible, then the next largest, and so on.

Stores, converters and voluntary shedding keep their dispatch. The answer to these three is unique.
"""

from copy import copy
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._errors import SolverError
from dunkelflaute._solver.lp.engine import Session
from dunkelflaute._solver.lp.linear import LinearProblem, Solution
from dunkelflaute._solver.sequential.layout import Layout
from dunkelflaute._solver.sequential.steps import Steps
from dunkelflaute._solver.sequential.window import Costs, Window

_NOISE = 1e-7
_COST, _SLIGHT = 1e3, 1e-4
"""Of a unit that is shed, and a price that counts as none. That is far more than a solver adds to break ties."""
_BEYOND_DEFICIT = 1e3
"""The penalty that stands for rule 1. Congestion within a zone can leave no way to keep it."""


class Sharing:
    def __init__(self, layout: Layout, costs: Costs, solve: Session) -> None:
        self._layout, self._costs, self._solve = layout, costs, solve
        spans = layout.is_storage.copy()
        spans[layout.entry_row[layout.entry_lag > 0]] = True
        is_tied = np.bincount(layout.entry_column, spans[layout.entry_row], len(layout.columns)) > 0
        is_tied |= layout.shed_voluntarily.sum(axis=0) > 0
        self._free = np.flatnonzero((layout.is_generator | layout.is_transport) & ~is_tied)
        self._entries = np.flatnonzero(np.isin(layout.entry_column, self._free))
        self._rows = np.unique(layout.entry_row[self._entries])
        self._shed = layout.shed[:, self._free].toarray()

        # The variables are the changes, what each area sheds beyond its deficit, and the largest share.
        own, first, areas, width = self._entries, len(self._rows), layout.area_count, len(self._free)
        self._places = (
            np.searchsorted(self._rows, layout.entry_row[own]),
            np.searchsorted(self._free, layout.entry_column[own]),
        )
        self._matrix = matrix = np.zeros((first + 2 * areas, width + areas + 1))
        matrix[first:, :width] = np.tile(self._shed, (2, 1))
        matrix[first : first + areas, width:-1] = -np.eye(areas)
        matrix[self._places] = matrix[first + areas :, -1] = 1
        self._nonzero, self._pattern = np.nonzero(matrix), sp.csr_array(matrix)

    def settled(self, window: Window, problem: LinearProblem, values: np.ndarray, count: int) -> np.ndarray:
        """The program's values, with the shedding of its first `count` steps shared by the rule."""
        layout, y = self._layout, window.by_step(values)[:count]
        short = np.flatnonzero(y[:, layout.is_shedding].max(axis=1) > _NOISE)
        if not (len(short) and len(layout.imports)):
            return values
        values, activity = values.copy(), problem.matrix @ values
        lower, upper = window.by_step(problem.lower), window.by_step(problem.upper)
        below, above = (
            window.rows_by_step(side - activity) for side in (problem.row_lower, problem.row_upper)
        )
        for step in short:
            limits = lower[step] - y[step], upper[step] - y[step]
            change = self._change(window.steps[step : step + 1], y[step], limits, (below[step], above[step]))
            window.by_step(values)[step, self._free] += change
        return values

    def _change(
        self,
        step: Steps,
        y: np.ndarray,
        limits: tuple[np.ndarray, np.ndarray],
        room: tuple[np.ndarray, np.ndarray],
    ) -> np.ndarray | float:
        """Of the free variables, within these limits and this room in the rows."""
        layout, free, demand, entries = self._layout, self._free, step.demand[0], step.entries[0]
        areas, importing = layout.area_count, layout.imports
        flows = entries[importing] * y[layout.entry_column[importing]]
        imports = np.bincount(layout.row_area[layout.entry_row[importing]], flows, areas)
        shed = self._shed @ y[free]
        deficit = np.maximum(shed + imports, 0)
        if np.count_nonzero(deficit > _NOISE) <= 1 and (shed <= deficit + _NOISE).all():
            return 0.0

        matrix, first, sparse = self._matrix, len(self._rows), copy(self._pattern)
        matrix[self._places], matrix[first + areas :, -1] = entries[self._entries], -demand
        sparse.data = matrix[self._nonzero]
        is_dear = (step.cost[0] > self._costs.shedding * step.weights[0]) & ~layout.is_shedding
        problem = LinearProblem(
            _COST * np.concatenate([self._shed.sum(axis=0), np.full(areas, _BEYOND_DEFICIT), [0.0]]),
            sparse,
            np.append(np.minimum(room[0][self._rows], 0), np.full(2 * areas, -np.inf)),
            np.concatenate([np.maximum(room[1][self._rows], 0), deficit - shed, np.full(areas, np.inf)]),
            np.append(np.minimum(limits[0][free], 0), np.zeros(areas + 1)),
            np.append(np.where(is_dear, 0, np.maximum(limits[1], 0))[free], np.full(areas + 1, np.inf)),
        )
        caps, shares = first + np.arange(areas), first + areas + np.arange(areas)
        is_open, share_cost = demand > 0, np.append(np.zeros(len(free) + areas), _COST * demand.sum())
        while True:
            solution = self._solve(problem)
            if solution is None:
                raise SolverError(
                    "the solver finds no way to share a shortage, though the dispatch itself is one"
                )
            problem = _among_optima(problem, solution, matrix)
            is_held = problem.upper - problem.lower <= _NOISE
            can_move = self._shed @ ~is_held[: len(free)] > 0
            is_stuck = (np.abs(solution.prices[caps]) > _SLIGHT) & is_held[len(free) : -1]
            is_worst = np.abs(solution.prices[shares]) > _SLIGHT
            is_open &= can_move & ~is_stuck & ~is_worst
            if np.count_nonzero(is_open) <= 1 or (problem.cost[-1] and not is_worst.any()):
                return solution.values[: len(free)]
            # An area that is settled keeps what it sheds. The others stay below the next largest share.
            problem.row_upper[shares], problem.row_lower[shares] = np.where(is_open, -shed, np.inf), -np.inf
            problem.row_upper[caps[is_worst]] = (matrix[caps] @ solution.values)[is_worst]
            problem.row_lower[caps] = np.minimum(problem.row_lower, problem.row_upper)[caps]
            problem.lower[-1], problem.upper[-1] = 0, np.inf
            problem = replace(problem, cost=share_cost)


def _among_optima(problem: LinearProblem, solution: Solution, matrix: np.ndarray) -> LinearProblem:
    """Each variable and each row that has a price stays where it is. The others' limits make room for rounding."""
    is_fixed = np.abs(problem.cost - solution.prices @ matrix) > _SLIGHT
    is_tight, values = np.abs(solution.prices) > _SLIGHT, solution.values
    activity = matrix @ values
    return replace(
        problem,
        lower=np.where(is_fixed, values, np.minimum(problem.lower, values)),
        upper=np.where(is_fixed, values, np.maximum(problem.upper, values)),
        row_lower=np.where(is_tight, activity, np.minimum(problem.row_lower, activity)),
        row_upper=np.where(is_tight, activity, np.maximum(problem.row_upper, activity)),
    )
