"""The year in two blocks: the window, which each realisation has for itself, and the rest, which they share."""

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.model.blocks import Block, block_of
from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.operate.dispatcher import Dispatch
from dunkelflaute._solver.saved import Saved

_WEEK = 168


class Split:
    """`window` holds the periods of the events, and `padding` more steps on both sides. With no events it is a week.

    An array of `handovers` lists those of the window first, then those of the rest.
    """

    def __init__(self, problem: Problem, padding: int) -> None:
        program, period, steps = problem.dispatch, problem.period_of_step, len(problem.hours)
        self.padding, self._shape = padding, program.matrix.shape
        first = int(np.argmax((period == 0) & (np.roll(period, 1) != 0)))
        week = max(int(np.searchsorted(np.cumsum(problem.hours), _WEEK, side="right")), 1)
        length = (np.count_nonzero(period >= 0) or week) + 2 * padding
        order = np.roll(np.arange(steps), padding - first)
        self.window_steps, self.rest_steps = order[:length], order[length:]
        has_rest = len(self.rest_steps) > 0
        self.window = block_of(program, self.window_steps, owns_global_rows=not has_rest)
        self.rest = block_of(program, self.rest_steps, owns_global_rows=True) if has_rest else None

        blocks = [block for block in (self.window, self.rest) if block is not None]
        self.handover_rows = np.concatenate([block.rows[block.is_handover] for block in blocks])
        self.edges = period != np.roll(period, 1)
        """(steps,), where every resolution starts new clusters."""
        self.edges[[0, self.window_steps[0], *self.rest_steps[:1]]] = True

    def incidence(self, block: Block) -> sp.csr_array:
        """(rows, handovers): how the handovers enter the block's rows."""
        position = np.searchsorted(block.rows, self.handover_rows)
        entries = np.where(block.is_handover[position], -1.0, 1.0), (position, np.arange(len(position)))
        return sp.csr_array(entries, shape=(len(block.rows), len(position)))

    def joined(self, window: Dispatch, rest: Dispatch | None) -> tuple[np.ndarray, np.ndarray]:
        """The whole year's dispatch and row prices, from those of the two blocks."""
        y = np.zeros(self._shape[1])
        y[self.window.columns] = window.y
        if self.rest and rest:
            y[self.rest.columns] = rest.y
        return y, self.joined_prices(window.prices, rest.prices if rest else None)

    def joined_prices(self, window: np.ndarray, rest: np.ndarray | None) -> np.ndarray:
        prices = np.zeros(self._shape[0])
        for block, own in ((self.window, window), (self.rest, rest)):
            if block is not None and own is not None:
                prices[block.rows[~block.is_handover]] = own[~block.is_handover]
        return prices

    def attainable(self, handovers: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The handovers, moved into the range of the variables behind them: interior points stray by a hair."""
        if self.rest is None:
            return handovers
        least, most = [], []
        for block in (self.window, self.rest):
            matrix, program = block.program.matrix[np.flatnonzero(block.is_handover)], block.program
            plus, minus = matrix.maximum(0), matrix.minimum(0)
            swing = program.fall.at(x) * program.is_must_take
            lower, upper = program.lower.at(x) + swing.clip(max=0), program.upper.at(x) + swing.clip(min=0)
            least.append(plus @ lower + minus @ upper)
            most.append(plus @ upper + minus @ lower)
        return np.clip(handovers, np.concatenate(least), np.concatenate(most))


class Sharing(Saved):
    """Owns how much of the year the realisations share."""

    SAVED = ("padding",)

    def __init__(self, problem: Problem) -> None:
        self._problem, self.padding = problem, 0
        self._last: Split | None = None

    def split(self, padding: int | None = None) -> Split:
        padding = self.padding if padding is None else padding
        if self._last is None or self._last.padding != padding:
            self._last = Split(self._problem, padding)
        return self._last

    def share_less(self) -> None:
        """Four weeks of a year at first, then three times as much each time."""
        steps = len(self._problem.hours)
        self.padding = min(max(3 * self.padding, steps // 13, 1), steps)

    def share_nothing(self) -> None:
        self.padding = len(self._problem.hours)
