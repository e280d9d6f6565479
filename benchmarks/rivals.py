"""The default method against the textbook method and plain PyPSA, on growing synthetic cases, on one core."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pypsa
import yaml

import dunkelflaute
from dunkelflaute._solver.model.ties import add_capacity_ties

Row = dict[str, Any]
LADDER = [
    (["BE", "FR"], 12),
    (["BE", "DE", "FR", "NL"], 12),
    (["BE", "DE", "DK", "FR", "GB", "NL"], 12),
    (["AT", "BE", "CH", "CZ", "DE", "DK", "ES", "FR", "GB", "IT", "NL", "PL"], 12),
    (None, 12),
    (None, 4),
    (None, 2),
]
"""The countries, where None is all 24, and the hours of a step."""
HIGHS_SETTINGS = [
    {"solver": "hipo", "run_crossover": "off", "threads": 1},
    {"solver": "ipx", "run_crossover": "off", "threads": 1},
    {"solver": "simplex", "threads": 1},
]
HOPELESS = 2
"""A rival that takes this many times as long as the best one, and over half a minute, climbs no further."""


def against_the_textbook(limit: float) -> Iterator[Row]:
    return _climb({"exact": partial(_robust, budget=1, method="exact")}, 1, limit)


def against_pypsa(limit: float) -> Iterator[Row]:
    return _climb({f"PyPSA, {s['solver']}": partial(_plain, settings=s) for s in HIGHS_SETTINGS}, 0, limit)


def _climb(rivals: dict[str, Callable[[Path], float]], budget: int, limit: float) -> Iterator[Row]:
    """Go up the ladder until no rival finishes within the limit, or would even if time grew only as the size."""
    default, pace = partial(_robust, budget=budget), dict.fromkeys(rivals, 0.0)
    for rung, (countries, hours) in enumerate(LADDER):
        size = {"countries": len(countries) if countries else 24, "steps": 8760 // hours}
        cells = size["countries"] * size["steps"]
        case = _build_case(f"benchmark-{size['countries']}-{hours}h", countries, hours)
        if rung < 2:  # The first reduced solve after an installation compiles the inner loops.
            _measure(default, case, None)
        yield size | {"method": "default"} | _measure(default, case, None)
        allowed = limit
        for name in sorted(pace, key=pace.__getitem__):
            if (least := pace.pop(name) * cells) > limit:
                yield size | {"method": name, "seconds": f"not tried: {least:.0f} in proportion to the size"}
                continue
            row = _measure(rivals[name], case, allowed)
            yield size | {"method": name} | row
            if "bn EUR" in row:
                allowed = min(allowed, max(HOPELESS * row["seconds"], 30))
                pace[name] = row["seconds"] / cells
        if not pace:
            return


def _build_case(name: str, countries: list[str] | None, hours: int) -> Path:
    target = f"resources/{name}/common/case.nc"
    settings = {"run": {"name": name, "scenarios": ["base"]}, "time": {"step_hours": hours}}
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as config:
        yaml.safe_dump(settings | ({"regions": {"countries": countries}} if countries else {}), config)
        config.flush()
        command = [sys.executable, "-m", "snakemake", "-j1", target, "--quiet", "all", "--configfile"]
        subprocess.run([*command, config.name], check=True, stdout=sys.stderr)
    return Path(target)


def _robust(case: Path, budget: int, **options: Any) -> float:
    uncertainty = dunkelflaute.Uncertainty(budget=budget)
    result = dunkelflaute.solve(case, uncertainty, dunkelflaute.SolverOptions(threads=1, **options))
    return result.summary["total_cost"]


def _plain(case: Path, settings: Row) -> float:
    """`Network.optimize()`, with the case's ties, and with its fixed O&M added afterwards."""
    network = pypsa.Network(case)
    _, ending = network.optimize(
        extra_functionality=lambda n, _: add_capacity_ties(n, str(case)),
        include_objective_constant=True,
        solver_options=settings,
        io_api="direct",
        log_to_console=False,
    )
    if ending != "optimal":
        raise dunkelflaute.SolverError(f"ended with {ending}")
    upkeep = sum(
        (table.fom_cost * table.p_nom).sum() for table in (network.generators, network.storage_units)
    )
    return network.objective + upkeep


def _timed(method: Callable[[Path], float], case: Path) -> Row:
    pypsa.options.general.allow_network_requests = False
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # HiGHS prints a banner, which would split the table.
    started = time.monotonic()
    cost = method(case)
    return {"bn EUR": round(cost / 1e9, 3), "seconds": round(time.monotonic() - started, 1)}


def _measure(method: Callable[[Path], float], case: Path, limit: float | None) -> Row:
    """Run in a new process, from reading the case to having the result."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(_timed, (method, case)).get(limit) | {"weather": "synthetic"}
        except multiprocessing.TimeoutError:
            return {"seconds": f"not finished in {limit:.0f}"}
        except dunkelflaute.SolverError as error:
            return {"seconds": str(error)}
