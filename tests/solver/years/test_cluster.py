"""A Dask cluster on this machine, and each way in which it can fail."""

import logging
import shutil
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from solver.small_cases import random_case
from solver.years.truth import weather_years

import dunkelflaute
from dunkelflaute import InputError, SolverError, SolverOptions, Uncertainty
from dunkelflaute._solver.operate import remote
from dunkelflaute._solver.operate.workers import open_workers

distributed = pytest.importorskip("distributed", reason="needs the optional distributed")
dask = pytest.importorskip("dask")
cluster_module = pytest.importorskip("dunkelflaute._solver.operate.cluster")
TLS = "distributed.comm.tls"


@dataclass(frozen=True)
class Year:
    template: str | None = "template"


def local_cluster(workers=1, **settings):
    settings = {"protocol": "tcp://", "threads_per_worker": 1} | settings
    return distributed.LocalCluster(
        n_workers=workers,
        processes=False,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
        **settings,
    )


@contextmanager
def workers_of(address, **options):
    with open_workers(SolverOptions(scheduler=address, **options)) as workers:
        workers.engine.deadline = time.monotonic() + 30  # A test fails, and does not hang.
        yield workers


def doubled(workers, count=3, seconds=0.0):
    def work(year, task, engine):
        time.sleep(seconds)
        return 2 * task

    return list(workers.map(work, [(Year(), number) for number in range(count)]))


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(cluster_module, "_COUNT_EVERY", 0.05)
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        yield


@pytest.mark.long
def test_a_cluster_gives_the_same_plan():
    years, worst = weather_years(random_case(7, regions=2, days=4, step=12), 3), Uncertainty(risk="worst")
    with local_cluster() as cluster:
        there = dunkelflaute.solve(years, worst, SolverOptions(gap=1e-6, scheduler=cluster.scheduler_address))
    here = dunkelflaute.solve(years, worst, SolverOptions(gap=1e-6))
    assert np.allclose(there.years.total_cost, here.years.total_cost, rtol=1e-9)


def test_the_wait_for_a_first_worker_is_told_and_bounded(monkeypatch, caplog):
    monkeypatch.setattr(cluster_module, "WORKER_WAIT", 0.5)
    with (
        local_cluster(0) as cluster,
        workers_of(cluster.scheduler_address) as workers,
        pytest.raises(SolverError, match=r"has had no worker.*dask worker tcp.*checkpoint"),
    ):
        doubled(workers)
    assert caplog.text.count("waiting for workers") == 1


def test_a_late_worker_is_used(caplog):
    with local_cluster(0) as cluster, workers_of(cluster.scheduler_address) as workers:
        threading.Timer(0.5, cluster.scale, [1]).start()
        assert doubled(workers) == [0, 2, 4]
    assert "waiting for workers" in caplog.text


def test_a_long_task_is_no_wait_but_vanished_workers_are(monkeypatch):
    monkeypatch.setattr(cluster_module, "WORKER_WAIT", 0.4)
    with local_cluster() as cluster, workers_of(cluster.scheduler_address) as workers:
        assert doubled(workers, 1, seconds=0.8) == [0]
        (worker,) = cluster.workers.values()
        threading.Timer(0.1, cluster.sync, [worker.close]).start()
        with pytest.raises(SolverError, match="has had no worker"):
            doubled(workers, 9, seconds=0.3)


@pytest.mark.long
@pytest.mark.parametrize("is_at_work", [False, True])
def test_a_lost_scheduler(is_at_work):
    with local_cluster() as cluster, workers_of(cluster.scheduler_address) as workers:
        doubled(workers)
        closing = threading.Timer(0.2 * is_at_work, cluster.sync, [cluster.scheduler.close])
        closing.start()
        if not is_at_work:
            closing.join()
        with pytest.raises(SolverError, match=r"scheduler at tcp.* was lost.*checkpoint"):
            doubled(workers, 9, seconds=0.3)
        closing.join()


def test_a_year_that_kills_its_workers():
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local_cluster() as cluster,
        workers_of(cluster.scheduler_address) as workers,
    ):
        doubled(workers)
        (address,) = cluster.scheduler.workers
        threading.Timer(
            0.3, cluster.sync, [cluster.scheduler.remove_worker, address], {"stimulus_id": "-"}
        ).start()
        with pytest.raises(SolverError, match=rf"worker at {address} died.*memory.*checkpoint"):
            doubled(workers, 1, seconds=1)


def test_an_error_of_the_work_is_not_blamed_on_the_cluster():
    with (
        local_cluster() as cluster,
        workers_of(cluster.scheduler_address) as workers,
        pytest.raises(ZeroDivisionError),
    ):
        list(workers.map(lambda year, task, engine: 1 / task, [(Year(), 0)]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda patch: patch.setattr(remote, "CODE", "other"), "has other code"),
        (lambda patch: patch.setitem(sys.modules, remote.__name__, None), "lacks this version"),
    ],
)
def test_each_task_checks_the_code_of_its_worker(monkeypatch, change, message):
    with local_cluster(0) as cluster, workers_of(cluster.scheduler_address) as workers:
        threading.Timer(0.3, lambda: (change(monkeypatch), cluster.scale(1))).start()
        with pytest.raises(InputError, match=rf"worker at tcp\S+ {message}.*restart the workers"):
            doubled(workers)


def test_the_digest_follows_the_source_and_not_its_place(tmp_path):
    package = shutil.copytree(
        Path(dunkelflaute.__file__).parent, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__")
    )

    def digest():
        file = package / "_solver/operate/remote.py"
        names = {"__file__": str(file)}
        exec(file.read_text(encoding="utf-8"), names)
        return names["CODE"]

    (package / "_template").mkdir()
    (package / "_template/script.py").write_text("pass\n")
    changed = package / "_solver/model/limits.py"
    changed.write_bytes(changed.read_bytes().replace(b"\n", b"\r\n"))
    assert digest() == remote.CODE
    changed.write_bytes(changed.read_bytes() + b"LIMIT = 1\n")
    assert digest() != remote.CODE


def test_a_worker_takes_one_licence_for_all_its_tasks(monkeypatch):
    gurobipy, taken = pytest.importorskip("gurobipy", reason="needs the optional gurobipy"), []
    for variable in ("GRB_LICENSE_FILE", "GRB_WLSACCESSID", "GRB_WLSSECRET", "GRB_LICENSEID"):
        monkeypatch.delenv(variable, raising=False)

    class Counted(gurobipy.Env):
        def start(self):
            taken.append(self)
            return super().start()

    monkeypatch.setattr(gurobipy, "Env", Counted)
    with (
        local_cluster(threads_per_worker=2) as cluster,
        workers_of(cluster.scheduler_address, name="gurobi") as workers,
    ):
        list(workers.map(lambda year, size, engine: engine.check_licence(size), [(Year(), 3)] * 5))
    remote._gurobi().close()
    assert len(taken) == 1


def certificate(folder):
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    folder.mkdir()
    command = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=dask -keyout key.pem -out cert.pem"
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    files = {"cert": str(folder / "cert.pem"), "key": str(folder / "key.pem")}
    return {f"{TLS}.ca-file": files["cert"]} | {
        f"{TLS}.{role}": files for role in ("scheduler", "worker", "client")
    }


def test_tls(tmp_path):
    own, other = certificate(tmp_path / "own"), certificate(tmp_path / "other")
    with dask.config.set(own):
        security = distributed.Security(require_encryption=True)
    mistakes = {
        "needs certificates.*TLS__CA_FILE": {},
        "certificates cannot be read.*No such file": own | {f"{TLS}.ca-file": str(tmp_path / "missing.pem")},
        "same certificate authority": other,
    }
    with local_cluster(protocol="tls://", security=security) as cluster:
        with dask.config.set(own), workers_of(cluster.scheduler_address) as workers:
            assert doubled(workers) == [0, 2, 4]
        for message, files in mistakes.items():
            with (
                dask.config.set(files),
                pytest.raises(InputError, match=message),
                workers_of(cluster.scheduler_address),
            ):
                pass
