"""How much of a capacity a dispatch leaves unused."""

import numpy as np
import pytest
import scipy.sparse as sp

from dunkelflaute._solver.model.program import Limit, TimedProgram, Weather
from dunkelflaute._solver.model.spare import SpareCapacity


@pytest.mark.parametrize(("cold", "spare"), [(0, 4), (1, 1)])
def test_a_cold_spell_uses_capacity_that_stands_in_a_row(cold, spare):
    """An output of 2 and a capacity of 12 must cover a demand of 10, which is 13 in a cold spell."""
    one, zero, none = sp.csr_array([[1.0]]), np.zeros(1, int), sp.csr_array((1, 1))
    program = TimedProgram(
        cost=np.ones(1),
        matrix=one,
        coupling=one,
        row_lower=np.array([10.0]),
        row_upper=np.array([np.inf]),
        lower=Limit(np.zeros(1), none),
        upper=Limit(np.array([2.0]), none),
        **dict.fromkeys(["column_step", "column_kind", "row_step", "row_kind", "row_cell"], zero),
        row_is_storage=np.zeros(1, bool),
        row_weight=np.ones(1),
        column_cell=np.array([-1]),
        fall=Limit(np.zeros(1), none),
        rise=np.array([3.0]),
    )
    weather = Weather(np.zeros((1, 1, 1)), np.full((1, 1), cold))
    assert SpareCapacity(program, np.array([12.0])).of(np.array([2.0]), weather) == pytest.approx([spare])
