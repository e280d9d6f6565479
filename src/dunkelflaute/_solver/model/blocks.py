"""Cutting a program into blocks of steps.

A row belongs to the block of its step. What a block adds to another's row is a *handover*: the last storage level of
one week to the first storage balance of the next, or a week's emissions to a yearly cap. If all blocks agree on the
handovers, their dispatches together are one feasible dispatch.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.model.program import NO_STEP, TimedProgram

_HANDOVER = -2
"""The step of a row that belongs to another block."""


@dataclass(frozen=True)
class Block:
    """Part of a parent program. Its handovers are extra rows, bounded by zero until `given` shifts them."""

    program: TimedProgram
    rows: np.ndarray
    columns: np.ndarray
    is_handover: np.ndarray

    def given(self, shift: np.ndarray) -> TimedProgram:
        """The program with the bounds of its rows shifted."""
        program = self.program
        return replace(program, row_lower=program.row_lower + shift, row_upper=program.row_upper + shift)

    def shift(self, others: np.ndarray, handovers: np.ndarray) -> np.ndarray:
        """The shift when other blocks add `others` to its rows and it must hand over `handovers`."""
        return np.where(self.is_handover, handovers, -others)

    def shift_within(self, activity: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The shift that fits the block into the parent's dispatch `y`, whose rows sum to `activity`."""
        own = self.program.matrix @ y[self.columns]
        return self.shift(activity[self.rows] - own, own)


def block_of(parent: TimedProgram, steps: np.ndarray, owns_global_rows: bool = False) -> Block:
    """The block of these steps."""
    inside = np.zeros(max(parent.column_step.max(), parent.row_step.max(), steps.max()) + 3, bool)
    inside[steps], inside[NO_STEP] = True, owns_global_rows
    columns = np.flatnonzero(inside[parent.column_step])
    owned = inside[parent.row_step]
    touched = owned.copy()
    touched[parent.by_column[:, columns].indices] = True
    rows = np.flatnonzero(touched)
    part, is_handover = parent.part(rows, columns), ~owned[rows]

    def zero_if_handover(bound: np.ndarray) -> np.ndarray:
        return np.where(is_handover & np.isfinite(bound), 0.0, bound)

    program = replace(
        part,
        coupling=sp.diags_array(1.0 * ~is_handover, format="csr") @ part.coupling,
        row_lower=zero_if_handover(part.row_lower),
        row_upper=zero_if_handover(part.row_upper),
        row_step=np.where(is_handover, _HANDOVER, part.row_step),
        row_kind=np.where(is_handover, -1, part.row_kind),
        row_weight=np.where(is_handover, 1.0, part.row_weight),
        row_cell=np.where(is_handover, -1, part.row_cell),
    )
    return Block(program, rows, columns, is_handover)
