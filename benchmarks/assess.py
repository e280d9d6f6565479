"""One year of `assess` against PyPSA's rolling horizon with the same window, in processor seconds on one core.

    python benchmarks/assess.py results/europe/history resources/europe/common/hourly_years/2010.nc --days 5

With `--days`, PyPSA solves only so many windows, spread over the year, and its time is scaled up.
"""

import argparse
import logging
import time
from pathlib import Path

import numpy as np
import pypsa
from pypsa.descriptors import nominal_attrs

import dunkelflaute

WINDOW, DAY = 168, 24


def rolling_horizon(plan: Path, year: Path, days: int | None) -> float:
    solved, network = pypsa.Network(plan / "network.nc"), pypsa.Network(year)
    for kind, nominal in nominal_attrs.items():
        static = network.c[kind].static
        static[nominal], static[f"{nominal}_extendable"] = solved.c[kind].static[f"{nominal}_opt"], False
    stores, units = network.stores, network.storage_units
    stores["e_cyclic"], stores["e_initial"] = False, stores.e_nom / 2
    units["cyclic_state_of_charge"], units["state_of_charge_initial"] = (
        False,
        units.p_nom * units.max_hours / 2,
    )
    options, started = {"solver_options": {"threads": 1}, "log_to_console": False}, time.process_time()
    if days is None:
        network.optimize.optimize_with_rolling_horizon(horizon=WINDOW, overlap=WINDOW - DAY, **options)
        return time.process_time() - started
    for first in np.linspace(0, len(network.snapshots), days, endpoint=False, dtype=int):
        network.optimize(network.snapshots[first : first + WINDOW], **options)
    return (time.process_time() - started) / days * len(network.snapshots) / DAY


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plan", type=Path)
    parser.add_argument("year", type=Path)
    parser.add_argument("--days", type=int)
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    started, settings = time.process_time(), dunkelflaute.AdequacyOptions(outages="none")
    dunkelflaute.assess(given.plan, [given.year], settings, dunkelflaute.SolverOptions(threads=1))
    ours, theirs = time.process_time() - started, rolling_horizon(given.plan, given.year, given.days)
    print(
        f"assess {ours:.0f} s, PyPSA {theirs:.0f} s{' (scaled up)' * bool(given.days)}: {theirs / ours:.1f} times"
    )


if __name__ == "__main__":
    main()
