"""A case that cannot fit in memory is told so before long work starts."""

import subprocess
import sys

import pytest
from solver.years.towns import town

from dunkelflaute import AdequacyOptions, InputError, Uncertainty, assess, solve
from dunkelflaute._solver import memory
from dunkelflaute._solver.memory import MemoryLimit, memory_limit
from dunkelflaute._solver.network import size
from dunkelflaute._solver.years.year import build_year

WIND = [0.5, 0.1, 0.9, 0.4]


def capped(monkeypatch, for_each_variable, network):
    limit = size._PROGRAM + for_each_variable * size.dispatch_variables(network)
    monkeypatch.setattr(size, "memory_limit", lambda: MemoryLimit(limit, "this machine has"))


def test_it_counts_the_variables_that_pypsa_writes():
    n = town(WIND)
    n.add("StorageUnit", "lake", bus=n.buses.index[0], p_nom=1, max_hours=4)
    assert size.dispatch_variables(n) == len(build_year(n, "town", None).dispatch.cost)


def test_years_are_refused_before_the_second_is_read(monkeypatch, tmp_path):
    capped(monkeypatch, 1000, n := town(WIND))
    (broken := tmp_path / "2002.nc").write_text("never opened")
    with pytest.raises(InputError, match=r"about 0.\d GB.*this machine has.*longer time steps"):
        solve({"2001": n, "2002": broken}, Uncertainty(risk="worst"))


def test_events_and_an_assessment_are_refused_too(monkeypatch):
    capped(monkeypatch, 100, n := town(WIND))
    with pytest.raises(InputError, match="solving it takes about"):
        solve(n)
    with pytest.raises(InputError, match="its model takes at least"):
        assess(n, None, AdequacyOptions(load_shedding=1000))


@pytest.mark.parametrize(("for_each_variable", "warns"), [(2000, True), (5000, False)])
def test_a_case_that_may_fit_is_tried(for_each_variable, warns, monkeypatch, caplog):
    capped(monkeypatch, for_each_variable, n := town(WIND))
    assert solve([n], Uncertainty(risk="worst")).status == "converged"
    assert ("may run out of memory" in caplog.text) == warns


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/slurm/job/step", {"slurm/job/memory.max": "1000", "slurm/job/step/memory.max": "max"}),
        ("0::/", {"memory.max": "1000"}),
        (
            "5:cpu:/other\n4:memory:/job",
            {"memory/job/memory.limit_in_bytes": "1000", "other/memory.max": "5"},
        ),
    ],
)
def test_the_cap_of_a_job_or_a_container_counts(groups, files, monkeypatch, tmp_path):
    for name, text in (files | {"own": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert memory_limit().size == 1000 + memory.psutil.swap_memory().total


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on address space")
def test_a_limit_on_address_space_counts():
    code = (
        "import resource; from dunkelflaute._solver.memory import memory_limit;"
        "resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9)); print(memory_limit().size)"
    )
    assert 5e8 < float(subprocess.check_output([sys.executable, "-c", code])) < 1e9
