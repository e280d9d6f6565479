"""What follows from each variable's lower limit having to stay below its upper limit."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._errors import InputError
from dunkelflaute._solver.model.program import Investment, TimedProgram
from dunkelflaute._solver.network.exposure import Exposure

logger = logging.getLogger("dunkelflaute")

_NOISE = 1e-9


class LimitsCross(InputError):
    """No capacities leave some asset any output that is allowed."""


def with_room_to_operate(
    investment: Investment,
    dispatch: TimedProgram,
    exposure: Exposure,
    describe: Callable[[int], str],
    name: str,
) -> Investment:
    """Narrow the capacities to those at which no limits cross, in any allowed weather.

    PyPSA's rows say this by themselves, but the solver holds them as bounds of the dispatch. So a capacity
    that widens a range cannot be negative, and one whose minimum output exceeds its maximum cannot be built.
    """
    deepest = dispatch.in_columns(np.repeat(exposure.deepest, len(exposure.regions) * exposure.periods))
    struck = dispatch.upper + dispatch.fall.mapped(sp.diags_array(deepest, format="csr"))
    lower, upper = investment.lower.copy(), investment.upper.copy()
    for least, limit, cause in (
        (dispatch.lower, dispatch.upper, "the upper limit of {} is missing or below its lower limit"),
        (
            dispatch.lower_at_depth(deepest),
            struck,
            "an allowed event towards p_max_pu_low leaves {} less than its p_min_pu",
        ),
    ):
        crossed = ~(limit.constant >= least.constant - _NOISE)
        if crossed.any():
            raise LimitsCross(f"{name}: infeasible: {cause.format(describe(int(np.argmax(crossed))))}")
        width = sp.coo_array(limit.per_capacity - least.per_capacity)
        widening = width.col[width.data > _NOISE]
        lower[widening[lower[widening] < 0]] = 0.0
        narrows = (width.data < -_NOISE) & (upper[width.col] > 0)
        columns, capacities = width.row[narrows], width.col[narrows]
        if (needed := lower[capacities] > 0).any():
            place = describe(int(columns[needed][0]))
            raise LimitsCross(f"{name}: infeasible: {cause.format(place)}, and its capacity may not be zero")
        if len(columns):
            logger.warning(
                "%s: %s, so it cannot be built (%d such assets in all)",
                name,
                cause.format(describe(int(columns[0]))),
                len(set(capacities)),
            )
        upper[capacities] = 0.0
    return replace(investment, lower=lower, upper=upper)
