"""The year in two blocks: the steps that each realisation has for itself, and the rest, which they share."""

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.blocks import Block, cut
from dunkelflaute._solver.problem import Problem

_PASSED_ON = 1.1
"""A little more than the miss, so that a store that was to run at full power gains some room."""


class Split:
    """`own` holds the event window and a margin of steps on both sides. *Ports* are the two blocks' exports."""

    def __init__(self, problem: Problem, margin: int) -> None:
        steps, self._shape = len(problem.hours), problem.dispatch.matrix.shape
        window = np.flatnonzero(problem.period_of_step >= 0)
        opens = (problem.period_of_step == 0) & (np.roll(problem.period_of_step, 1) != 0)
        length = len(window) or int(np.searchsorted(np.cumsum(problem.hours), 168, side="right")) or 1
        order = np.roll(np.arange(steps), margin - int(np.argmax(opens)))
        self.own_steps, self.rest_steps = order[: length + 2 * margin], order[length + 2 * margin :]
        self.own = cut(problem.dispatch, self.own_steps, owns_global_rows=not len(self.rest_steps))
        self.rest = (
            cut(problem.dispatch, self.rest_steps, owns_global_rows=True) if len(self.rest_steps) else None
        )
        blocks = [block for block in (self.own, self.rest) if block is not None]
        self.port_rows = np.concatenate([block.rows[block.is_export] for block in blocks])
        self.from_own = np.arange(len(self.port_rows)) < self.own.is_export.sum()
        is_level = problem.dispatch.row_is_storage[self.port_rows]
        kinds = problem.dispatch.row_kind[self.port_rows]
        leaving, entering = (np.flatnonzero(is_level & side) for side in (self.from_own, ~self.from_own))
        _, first, second = np.intersect1d(kinds[leaving], kinds[entering], return_indices=True)
        self._leaving, self._entering = leaving[first], entering[second]
        """The two ports of each store that has both, seen from the own steps."""
        self.edges = np.zeros(steps, bool)
        """The cuts that every resolution needs."""
        self.edges[[0, self.own_steps[0], *self.rest_steps[:1]]] = True
        self.edges |= problem.period_of_step != np.roll(problem.period_of_step, 1)

    def incidence(self, block: Block) -> sp.csr_array:
        """How the ports enter the block's rows."""
        position = np.searchsorted(block.rows, self.port_rows)
        entries = np.where(block.is_export[position], -1.0, 1.0), (position, np.arange(len(position)))
        return sp.csr_array(entries, shape=(len(block.rows), len(position)))

    def joined(
        self, own: tuple[np.ndarray, np.ndarray], rest: tuple[np.ndarray, np.ndarray] | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The whole year's dispatch and row prices, from those of the two blocks."""
        y, prices = np.zeros(self._shape[1]), np.zeros(self._shape[0])
        for block, part in ((self.own, own), (self.rest, rest)):
            if block is not None and part is not None:
                y[block.columns], prices[block.rows[~block.is_export]] = part[0], part[1][~block.is_export]
        return y, prices

    def passed_on(self, planned: np.ndarray, reached: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The ports at which the own steps need not make up for stores that enter them off their planned level."""
        ports = reached.copy()
        ports[self._leaving] += _PASSED_ON * (reached - planned)[self._entering]
        return self.attainable(ports, x)

    def attainable(self, ports: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The ports, moved into the range of the variables behind them: interior points stray by a hair."""
        if self.rest is None:
            return ports
        least, most = [], []
        for block in (self.own, self.rest):
            matrix, program = block.program.matrix[np.flatnonzero(block.is_export)], block.program
            plus, minus = matrix.maximum(0), matrix.minimum(0)
            least.append(plus @ program.lower.at(x) + minus @ program.upper.at(x))
            most.append(plus @ program.upper.at(x) + minus @ program.lower.at(x))
        return np.clip(ports, np.concatenate(least), np.concatenate(most))
