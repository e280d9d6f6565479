import pytest
from solver.small_cases import one_model_for_each_network

_MODELS = {}


@pytest.fixture(autouse=True)
def _one_model_for_each_network():
    """Many tests use the same network."""
    with one_model_for_each_network(_MODELS):
        yield
