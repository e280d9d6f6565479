"""The reliability standard, `max_unserved`."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.model.program import NO_STEP, Limit, TimedProgram

_PENALTY = 100
"""A multiple of the dearest cost. No dispatch misses the limit to save money, only because it must."""


class SheddingLimit:
    """A `row` that limits a year's shedding, and a variable by whose `excess` it may be missed.

    That variable is zero in a master. A dispatch may use it at a penalty, and so learns how far a plan falls short
    without having to prove anything infeasible.
    """

    def __init__(self, program: TimedProgram, shed_mwh: np.ndarray) -> None:
        self.row, self.excess = program.matrix.shape
        self._shed_mwh = shed_mwh

    def added_to(self, program: TimedProgram) -> TimedProgram:
        def longer(limit: Limit) -> Limit:
            return Limit(
                np.append(limit.constant, 0.0), sp.vstack([limit.per_capacity, nothing], format="csr")
            )

        nothing = sp.csr_array((1, program.coupling.shape[1]))
        row = sp.csr_array(self._shed_mwh[None, :] / self._shed_mwh.max())
        return TimedProgram(
            cost=np.append(program.cost, _PENALTY * np.abs(program.cost).max(initial=1)),
            matrix=sp.block_array([[program.matrix, None], [row, sp.csr_array([[-1.0]])]], format="csr"),
            coupling=sp.vstack([program.coupling, nothing], format="csr"),
            row_lower=np.append(program.row_lower, -np.inf),
            row_upper=np.append(program.row_upper, np.inf),
            lower=longer(program.lower),
            upper=longer(program.upper),
            column_step=np.append(program.column_step, program.column_step.max()),
            column_kind=np.append(program.column_kind, program.column_kind.max() + 1),
            row_step=np.append(program.row_step, NO_STEP),
            row_kind=np.append(program.row_kind, -1),
            row_is_storage=np.append(program.row_is_storage, False),
            row_weight=np.append(program.row_weight, 1.0),
            column_cell=np.append(program.column_cell, -1),
            fall=longer(program.fall),
            row_cell=np.append(program.row_cell, -1),
            rise=np.append(program.rise, 0.0),
        )

    def set_to(self, program: TimedProgram, most_mwh: float) -> TimedProgram:
        """A limit of zero closes the generators too. An interior point would else run them by a trace, and miss it."""
        program = replace(
            program, row_upper=_with(program.row_upper, self.row, most_mwh / self._shed_mwh.max())
        )
        if most_mwh > 0:
            return program
        sheds = _with(np.zeros(len(program.cost), bool), np.flatnonzero(self._shed_mwh), True)
        others, own = (sp.diags_array(1.0 * chosen, format="csr") for chosen in (~sheds, sheds))
        per_capacity = others @ program.upper.per_capacity + own @ program.lower.per_capacity
        return replace(
            program,
            upper=Limit(np.where(sheds, program.lower.constant, program.upper.constant), per_capacity),
        )

    def allowing_excess(self, program: TimedProgram) -> TimedProgram:
        most = _with(program.upper.constant, self.excess, np.inf)
        return replace(program, upper=replace(program.upper, constant=most))


def _with(values: np.ndarray, place: int | np.ndarray, value: float) -> np.ndarray:
    values = values.copy()
    values[place] = value
    return values
