"""The default method against the textbook method and plain PyPSA, on growing synthetic cases, on one core."""

import math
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

import pandas as pd
import pypsa
import yaml

import dunkelflaute
from dunkelflaute._solver.model.ties import add_capacity_ties

Row = dict[str, Any]
Method = Callable[[Path], float]
LADDER = [
    (["BE", "FR"], 12),
    (["BE", "DE", "FR", "NL"], 12),
    (["BE", "DE", "DK", "FR", "NL"], 12),
    (["BE", "DE", "DK", "FR", "GB", "NL"], 12),
    (["AT", "BE", "CH", "CZ", "DE", "DK", "ES", "FR", "GB", "IT", "NL", "PL"], 12),
    (None, 12),
    (None, 8),
    (None, 6),
    (None, 4),
    (None, 2),
]
"""The countries, where None is all 24, and the hours of a step."""
YEARS_LADDER = [
    (LADDER[1][0], 4),
    (LADDER[1][0], 8),
    (LADDER[1][0], 10),
    (LADDER[3][0], 8),
    (LADDER[4][0], 12),
    (None, 39),
]
"""The countries, and the number of weather years."""
HIGHS_SETTINGS = [
    {"solver": "hipo", "run_crossover": "off", "threads": 1},
    {"solver": "ipx", "run_crossover": "off", "threads": 1},
    {"solver": "simplex", "threads": 1},
]
HOPELESS = 2
"""A rival that takes this many times as long as the best one, and over half a minute, climbs no further."""


def against_the_textbook(limit: float, only: list[str]) -> Iterator[Row]:
    exact = {"exact": partial(_robust, budget=1, method="exact")}
    return _climb(partial(_robust, budget=1), exact, _cases(only), limit)


def against_pypsa(limit: float, only: list[str]) -> Iterator[Row]:
    plain = {f"PyPSA, {s['solver']}": partial(_plain, settings=s) for s in HIGHS_SETTINGS}
    return _climb(partial(_robust, budget=0), plain, _cases(only), limit)


def against_scenarios(limit: float, only: list[str]) -> Iterator[Row]:
    """The plan for the worst of several years. PyPSA has the setting that is best for it on a single year."""
    plain = {"PyPSA's scenarios, hipo": partial(_scenarios, settings=HIGHS_SETTINGS[0])}
    return _climb(_worst_year, plain, _years(only), limit)


def _cases(only: list[str]) -> Iterator[tuple[Row, Path]]:
    """All rungs, or those named by countries and steps, such as `4x730`."""
    for countries, hours in LADDER:
        size = {"countries": len(countries) if countries else 24, "steps": 8760 // hours}
        settings = {"time": {"step_hours": hours}}
        if not only or "{countries}x{steps}".format(**size) in only:
            yield size, _build(f"benchmark-{size['countries']}-{hours}h", "case.nc", countries, settings)


def _years(only: list[str]) -> Iterator[tuple[Row, Path]]:
    """All rungs, or those named by countries and years, such as `4x8`.

    Batteries have a fixed ratio, so that PyPSA needs no constraint of ours.
    """
    for countries, years in YEARS_LADDER:
        size = {"countries": len(countries) if countries else 24, "steps": 730, "years": years}
        settings = {"weather": {"last_year": years}, "technologies": {"battery_hours": 6}}
        if not only or "{countries}x{years}".format(**size) in only:
            yield size, _build(f"benchmark-{size['countries']}-{years}y", "years", countries, settings)


def _climb(
    default: Method, rivals: dict[str, Method], ladder: Iterator[tuple[Row, Path]], limit: float
) -> Iterator[Row]:
    """Go up the ladder until no rival finishes within the limit, or would even if time grew only as the size."""
    pace = dict.fromkeys(rivals, 0.0)
    for rung, (size, case) in enumerate(ladder):
        cells = math.prod(size.values())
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


def _build(name: str, file: str, countries: list[str] | None, settings: Row) -> Path:
    target = f"resources/{name}/common/{file}"
    settings = settings | {"run": {"name": name, "scenarios": ["base"]}}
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


def _worst_year(folder: Path) -> float:
    options = dunkelflaute.SolverOptions(threads=1)
    result = dunkelflaute.solve(sorted(folder.glob("*.nc")), dunkelflaute.Uncertainty(risk="worst"), options)
    return result.summary["total_cost"]


def _plain(case: Path, settings: Row) -> float:
    network = pypsa.Network(case)
    return _upkeep(network) + _optimum(network, settings, lambda n, _: add_capacity_ties(n, str(case)))


def _scenarios(folder: Path, settings: Row) -> float:
    """Each year is a scenario, and all weight is on a tail that is narrower than one of them."""
    years = {file.stem: pypsa.Network(file) for file in sorted(folder.glob("*.nc"))}
    network = next(iter(years.values())).copy()
    upkeep = _upkeep(network)
    network.set_scenarios(list(years))
    series = pd.concat({name: year.generators_t.p_max_pu for name, year in years.items()}, axis=1)
    network.generators_t.p_max_pu.loc[:, :] = series[network.generators_t.p_max_pu.columns].to_numpy()
    network.set_risk_preference(alpha=1 - 0.5 / len(years), omega=1.0)
    return upkeep + _optimum(network, settings)


def _optimum(network: pypsa.Network, settings: Row, more: Callable[..., None] | None = None) -> float:
    _, ending = network.optimize(
        extra_functionality=more,
        include_objective_constant=True,
        solver_options=settings,
        io_api="direct",
        log_to_console=False,
    )
    if ending != "optimal":
        raise dunkelflaute.SolverError(f"ended with {ending}")
    return network.objective


def _upkeep(network: pypsa.Network) -> float:
    """The fixed O&M of existing plants, which PyPSA's objective lacks."""
    return sum((table.fom_cost * table.p_nom).sum() for table in (network.generators, network.storage_units))


def _timed(method: Method, case: Path) -> Row:
    pypsa.options.general.allow_network_requests = False
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # HiGHS prints a banner, which would split the table.
    started = time.monotonic()
    cost = method(case)
    return {"bn EUR": round(cost / 1e9, 3), "seconds": round(time.monotonic() - started, 1)}


def _measure(method: Method, case: Path, limit: float | None) -> Row:
    """Run in a new process, from reading the case to having the result."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(_timed, (method, case)).get(limit) | {"weather": "synthetic"}
        except multiprocessing.TimeoutError:
            return {"seconds": f"not finished in {limit:.0f}"}
        except dunkelflaute.SolverError as error:
            return {"seconds": str(error)}
