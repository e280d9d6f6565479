"""A solve for weather years and its assessment, on one, two and four Dask workers of this machine.

    python benchmarks/workers.py resources/small/common/years resources/small/common/hourly_years --outages FILE

The run on one worker also shows what stays serial, and how many jobs there are to share at each point. From that
come estimates for more workers than the machine has cores. They take all jobs of a batch as equally long.
"""

import argparse
import logging
import math
import tempfile
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

from distributed import LocalCluster

import dunkelflaute
from dunkelflaute._solver.operate.cluster import Cluster

MEASURED, ESTIMATED = (1, 2, 4), (2, 4, 16, 64)


@dataclass
class Batch:
    jobs: int = 0
    seconds: float = 0.0
    """For which the command has waited for them."""


def timed(run: Callable[[], object]) -> tuple[float, list[Batch]]:
    batches, untimed = list[Batch](), Cluster.map

    def watched(cluster: Cluster, work: Any, jobs: Sequence) -> Generator:
        batches.append(batch := Batch())
        with closing(untimed(cluster, work, jobs)) as answers:
            for _ in jobs:
                asked, answer = time.monotonic(), next(answers)
                batch.jobs, batch.seconds = batch.jobs + 1, batch.seconds + time.monotonic() - asked
                yield answer

    started = time.monotonic()
    with mock.patch.object(Cluster, "map", watched):
        run()
    return time.monotonic() - started, [batch for batch in batches if batch.jobs]


def estimates(seconds: float, batches: list[Batch]) -> str:
    serial = seconds - sum(batch.seconds for batch in batches)

    def on(workers: int) -> float:
        return serial + sum(own.seconds / own.jobs * math.ceil(own.jobs / workers) for own in batches)

    more = ", ".join(f"{on(workers):.0f} s on {workers}" for workers in ESTIMATED)
    return f"  {serial:.0f} s are serial, and the batches have {[own.jobs for own in batches]} jobs. Estimates: {more}"


def compare(years: list[Path], hourly: list[Path], outages: str, workers: int) -> None:
    local = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0, "silence_logs": logging.ERROR}
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, **local) as cluster,
        tempfile.TemporaryDirectory() as folder,
    ):
        options = dunkelflaute.SolverOptions(scheduler=cluster.scheduler_address, threads=1)
        worst, settings = (
            dunkelflaute.Uncertainty(risk="worst"),
            dunkelflaute.AdequacyOptions(outages=outages),
        )
        for name, run in {
            "solve": lambda: dunkelflaute.solve(years, worst, options).write(folder),
            "assess": lambda: dunkelflaute.assess(folder, hourly, settings, options),
        }.items():
            seconds, batches = timed(run)
            print(f"{name} on {workers}: {seconds:.0f} s", flush=True)
            if workers == 1:
                print(estimates(seconds, batches), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("years", type=Path, help="the folder of the years to plan for")
    parser.add_argument("hourly", type=Path, help="the folder of the years to assess")
    parser.add_argument("--outages", default="none")
    given = parser.parse_args()
    for workers in MEASURED:
        compare(sorted(given.years.glob("*.nc")), sorted(given.hourly.glob("*.nc")), given.outages, workers)


if __name__ == "__main__":
    main()
