"""The reliability standard: a last row that limits a year's shedding, and a last variable by which it may be missed.

That variable is zero in a master. A dispatch may use it at a penalty, and so learns how far a plan falls short
without having to prove anything infeasible.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.model.program import NO_STEP, Limit, TimedProgram

_PENALTY = 100
"""A multiple of the dearest cost. No dispatch misses the limit to save money, only because it must."""


def with_limit_on_shedding(program: TimedProgram, shed_mwh: np.ndarray) -> TimedProgram:
    capacities = program.coupling.shape[1]

    def longer(limit: Limit) -> Limit:
        return Limit(np.append(limit.constant, 0.0), sp.vstack([limit.per_capacity, nothing], format="csr"))

    nothing, row = sp.csr_array((1, capacities)), sp.csr_array(shed_mwh[None, :] / shed_mwh.max())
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


def with_shedding_of_at_most(program: TimedProgram, shed_mwh: np.ndarray, most_mwh: float) -> TimedProgram:
    """A limit of zero closes the generators too. An interior point would else run them by a trace, and miss it."""
    program = replace(program, row_upper=np.append(program.row_upper[:-1], most_mwh / shed_mwh.max()))
    if most_mwh > 0:
        return program
    sheds = np.append(shed_mwh > 0, False)
    others, own = (sp.diags_array(1.0 * chosen, format="csr") for chosen in (~sheds, sheds))
    constant = np.where(sheds, program.lower.constant, program.upper.constant)
    return replace(
        program, upper=Limit(constant, others @ program.upper.per_capacity + own @ program.lower.per_capacity)
    )


def with_excess_allowed(program: TimedProgram) -> TimedProgram:
    return replace(
        program, upper=replace(program.upper, constant=np.append(program.upper.constant[:-1], np.inf))
    )
