import gc
import socket
from pathlib import Path

import pytest
from solver.small_cases import ModelFolder, one_model_for_each_network

from dunkelflaute._workflow.job import keep_pypsa_offline

keep_pypsa_offline()

SHARED = Path(__file__).resolve().parents[2] / "shared"
LONGEST_FILES = [
    "tests/workflow/test_whole.py",
    "tests/docs/test_tutorials.py",
    "tests/results/test_report.py",
    "tests/weather/test_workflow.py",
    "tests/solver/events/test_optimum.py",
    "tests/solver/years/test_years.py",
    "tests/assess/test_operator.py",
    "tests/assess/test_secure.py",
    "tests/released/test_released.py",
    "tests/solver/test_random_networks.py",
    "tests/own_years/test_pypsa_eur_optimum.py",
    "tests/solver/master/test_awkward_assets.py",
]


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests that CI leaves out")


def pytest_collection_modifyitems(items):
    """Starts with the longest files, so that neither of two workers is left with one at the end."""
    place = {file: place for place, file in enumerate(LONGEST_FILES)}
    items.sort(key=lambda item: place.get(item.nodeid.partition("::")[0], len(place)))


def pytest_collection_finish():
    """Spares the collector from searching the libraries again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not item.config.getoption("--slow"):
        pytest.skip("run `make test-all`")


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("needs the outside data in ../shared")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def _one_model_for_each_network(tmp_path_factory, worker_id):
    """Many tests use the same network, and PyPSA's writing of its model takes longer than all else."""
    folder = tmp_path_factory.getbasetemp()
    with one_model_for_each_network(
        ModelFolder((folder if worker_id == "master" else folder.parent) / "models")
    ):
        yield


@pytest.fixture(autouse=True)
def _no_outside_host(monkeypatch):
    """Stops and fails a test that looks up any host but this one, even if the code swallows the error."""
    look_up, refused = socket.getaddrinfo, []

    def on_loopback_only(host, *args, **kwargs):
        if host not in (None, "localhost", "127.0.0.1", "::1"):
            refused.append(host)
            raise socket.gaierror(f"tests may not reach {host}")
        return look_up(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", on_loopback_only)
    yield
    assert refused == []
