"""Timing the workflow's scenarios, with the solver of this checkout or of another commit."""

import csv
import json
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

from dunkelflaute._workflow.config_file import read_config_file
from dunkelflaute._workflow.layout import Layout
from dunkelflaute._workflow.scenarios import load_study

Row = dict[str, Any]
CORES = 2
FOLDER = Path("results/benchmarks")
CONFIGS = {
    "real": [
        "config/paper.yaml",
        "config/paper-sensitivities.yaml",
        "config/history.yaml",
        "benchmarks/paper.yaml",
    ],
    "europe": ["config/europe.yaml", "benchmarks/europe.yaml"],
    "reconstruction": ["config/reconstruction.yaml"],
    "built-in": ["config/history.yaml", "benchmarks/built-in.yaml"],
}


@dataclass(frozen=True)
class Code:
    name: str
    source: Path

    @classmethod
    def of(cls, commit: str | None) -> "Code":
        """That of a commit, or with `None` that of the checkout as it is."""
        if commit is None:
            return cls("checkout", Path("src").resolve())
        name = (
            _git("rev-parse", "--short", "--verify", "--end-of-options", f"{commit}^{{commit}}")
            .decode()
            .strip()
        )
        with tarfile.open(fileobj=BytesIO(_git("archive", name))) as archive:
            archive.extractall(FOLDER / name, filter="data")
        return cls(name, (FOLDER / name / "src").resolve())

    def run(self, job: Row) -> Row:
        """Wall time, processor time and peak memory, from starting Python to the written results."""
        command = [sys.executable, str(Path(__file__).with_name("job.py")), json.dumps(job)]
        return measured(command, env=self.environment())

    def environment(self) -> dict[str, str]:
        return os.environ | {"PYTHONPATH": str(self.source), "PYPSA_GENERAL__ALLOW_NETWORK_REQUESTS": "false"}

    def copy_workflow(self, folder: Path) -> None:
        shutil.copy(self.source.parent / "Snakefile", folder)
        for name in ("config", "data", "envs", "profiles", "rules", "scripts"):
            shutil.copytree(self.source.parent / name, folder / name)

    def compile(self) -> None:
        """The first solve after an installation compiles the inner loops."""
        with tempfile.TemporaryDirectory() as folder:
            self.run(job_of("built-in", "aro1-small", threads=CORES) | {"folder": folder})


def measured(command: list[str], **options: Any) -> Row:
    started, stolen = time.monotonic(), _stolen_seconds()
    process, has_ended = subprocess.Popen(command, stdout=sys.stderr, **options), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        yardstick = pool.submit(_yardstick, has_ended)
        try:
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            has_ended.set()
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command[:2])
    return {
        "seconds": round(time.monotonic() - started),
        "processor seconds": round(usage.ru_utime + usage.ru_stime),
        "stolen (%)": round(100 * (_stolen_seconds() - stolen) / CORES / (time.monotonic() - started)),
        "yardstick (ms)": round(1000 * yardstick.result(), 1),
        "GB": round(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9, 1),
    }


def job_of(data: str, scenario: str, **solver: Any) -> Row:
    """The workflow builds the scenario's case, if it has not yet."""
    layout = Layout(load_study(map(read_config_file, ["config/config.yaml", *CONFIGS[data]])), ".")
    settings = layout.scenarios[scenario]
    case = layout.resource(scenario, "years" if settings.uncertainty.risk else "case")
    options = [f"-j{CORES}", "--quiet", "all", "--configfile", *CONFIGS[data]]
    if not Path(case).exists():
        subprocess.run([sys.executable, "-m", "snakemake", case, *options], check=True, stdout=sys.stderr)
    years = sorted(map(str, Path(case).glob("*.nc")), key=lambda file: (len(file), file))
    return {
        "case": years or case,
        "uncertainty": settings.uncertainty.model_dump(mode="json", exclude_defaults=True),
        "solver": settings.solver.model_dump(mode="json", exclude_defaults=True) | solver,
    }


def solved(codes: list[Code], data: str, scenarios: list[str], threads: int, **solver: Any) -> Iterator[Row]:
    """Each code solves the scenarios in their order, as many at a time as the cores allow."""
    jobs = {scenario: job_of(data, scenario, threads=threads, **solver) for scenario in scenarios}
    for code in codes:
        code.compile()

        def solve(scenario: str, code: Code = code) -> Row:
            folder = folder_of(code, data, scenario, **solver)
            effort = code.run(jobs[scenario] | {"folder": str(folder)})
            return {"code": code.name, "scenario": scenario, "threads": threads} | effort | outcome(folder)

        started = time.monotonic()
        with ThreadPoolExecutor(CORES // threads) as pool:
            yield from pool.map(solve, scenarios)
        if len(scenarios) > 1:
            yield {"code": code.name, "scenario": "all", "seconds": round(time.monotonic() - started)}


def folder_of(code: Code, data: str, scenario: str, **solver: Any) -> Path:
    """Other settings get their own, since the replay's time depends on the plan."""
    return (
        FOLDER / code.name / data / "-".join([scenario, *(f"{key}-{value}" for key, value in solver.items())])
    )


def outcome(folder: Path) -> Row:
    with (folder / "summary.csv").open() as file:
        summary = {row["metric"]: row["value"] for row in csv.DictReader(file)}
    return {
        "proof (s)": round(float(summary["proof_seconds"])),
        "rounds": summary["iterations"],
        "bn EUR": f"{float(summary['total_cost']) / 1e9:.2f}",
        "gap (%)": f"{100 * float(summary['gap']):.3f}",
        "proven_gap (%)": f"{100 * float(summary['proven_gap']):.3f}",
        "weather": summary["weather"],
    }


def _yardstick(has_ended: threading.Event) -> float:
    """The mean processor time of a fixed loop, run every two seconds. It grows when a shared host slows its cores."""
    seconds: list[float] = []
    while not (seconds and has_ended.wait(2)):
        started = time.thread_time()
        sum(number * number for number in range(100_000))
        seconds.append(time.thread_time() - started)
    return statistics.mean(seconds)


def _stolen_seconds() -> float:
    """For which the host of a virtual machine has withheld its cores. Only Linux tells."""
    counters = Path("/proc/stat")
    return int(counters.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if counters.exists() else 0.0


def _git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], check=True, stdout=subprocess.PIPE).stdout
