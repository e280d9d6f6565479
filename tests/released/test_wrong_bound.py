"""The release stored a lower bound that is too high for a network with a junction."""

import pypsa
import pytest
from released.stored import RELEASE, last_round, resumed
from solver.small_cases import Enumeration

from dunkelflaute import SolverOptions, Uncertainty


@pytest.mark.long
def test_a_checkpoint_with_a_wrong_bound_resumes_to_a_true_one(tmp_path, caplog):
    stored = last_round("junction.npz")
    optimum = Enumeration(pypsa.Network(RELEASE / "junction.nc"), Uncertainty()).optimum()
    assert stored["lower_bound"] > 1.5 * optimum
    summary = resumed("junction.nc", Uncertainty(), "junction.npz", tmp_path, caplog)
    assert summary["lower_bound"] <= optimum * (1 + 1e-6)
    assert summary["total_cost"] <= stored["total_cost"]
    assert summary["total_cost"] <= optimum / (1 - SolverOptions().gap)
