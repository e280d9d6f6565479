"""The solver against plain PyPSA on seeded random networks. The exit code is 1 if any answer is wrong.

    python benchmarks/random_networks.py 0-499
    python benchmarks/random_networks.py 0-9 17 --shape year
    python benchmarks/random_networks.py 17 --without ramps interior --verbose
    python benchmarks/random_networks.py 0-99 --years

The networks come from tests/solver/random_networks.py, and the checks from tests/solver/random_checks.py.
"""

import argparse
import gc
import logging
import statistics
import sys
import warnings
from collections import Counter, defaultdict
from functools import partial
from pathlib import Path
from typing import Any

from dunkelflaute._workflow.job import keep_pypsa_offline

sys.path.pop(0)  # This folder, whose solver.py would hide tests/solver.
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from solver.random_checks import TIME_LIMITS, Record, check, verdict
from solver.random_networks import FEATURES, FRAME, SHAPES
from solver.small_cases import ModelFolder
from solver.years.random_checks import check_years
from solver.years.random_years import TWISTS


def seeds(text: str) -> range:
    """One seed, or the seeds from one to another."""
    first, _, last = text.partition("-")
    chosen = range(int(first), int(last or first) + 1)
    if not chosen:
        raise ValueError(text)
    return chosen


def line(record: Record) -> str:
    return (
        f"{record.seed:5} {'FAIL' if record.violations else 'ok  '} {verdict(record.optimum):10} "
        f"{record.seconds:5.1f} s (solver {record.solver_seconds:5.1f} s) {record.rounds:3} rounds  "
        f"gap {record.gap:<5g} [{' '.join(record.features)}]"
    ) + "".join(f" | {violation}" for violation in record.violations)


def summary(records: list[Record]) -> str:
    verdicts = Counter(verdict(record.optimum) for record in records)
    times = [record.seconds for record in records]
    by_kind = defaultdict(list)
    for record in records:
        for kind in {violation.partition(":")[0] for violation in record.violations}:
            by_kind[kind].append(str(record.seed))
    return "\n".join(
        [
            f"{len(records)} cases: {', '.join(f'{count} {name}' for name, count in verdicts.items())}; "
            f"{sum(record.was_reduced for record in records)} results began with a reduced master",
            f"seconds for a case: median {statistics.median(times):.1f}, mean {statistics.mean(times):.1f}, "
            f"most {max(times):.1f}",
            f"{sum(bool(record.violations) for record in records)} with violations",
            *(f"  {kind}: {' '.join(found)}" for kind, found in sorted(by_kind.items())),
        ]
    )


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("seeds", nargs="+", type=seeds, help="such as 17, or 0-499 with both ends")
    parser.add_argument("--shape", choices=SHAPES, default="short")
    parser.add_argument("--years", action="store_true", help="plan for several weather years")
    parser.add_argument("--time-limit", type=float, help=f"seconds for each solve (default: {TIME_LIMITS})")
    parser.add_argument(
        "--without",
        nargs="+",
        default=[],
        choices=[*FEATURES, *FRAME, "events", "interior", "constraints", *TWISTS],
        metavar="FEATURE",
        help="features to leave out, to narrow down a fault",
    )
    parser.add_argument(
        "--models", type=Path, help="a folder that keeps PyPSA's models, to speed up later runs"
    )
    parser.add_argument("--verbose", action="store_true", help="show the solver's log")
    arguments = parser.parse_args()
    keep_pypsa_offline()
    warnings.simplefilter("ignore", FutureWarning)
    logging.basicConfig(level=logging.ERROR, format="%(message)s", force=True)
    for name in ("pypsa", "linopy", "dunkelflaute"):
        logging.getLogger(name).setLevel("DEBUG" if arguments.verbose and name == "dunkelflaute" else "ERROR")
    gc.freeze()  # Spares the collector from searching the libraries again and again.
    records, options = [], {"time_limit": arguments.time_limit, "without": arguments.without}
    checked = partial(check_years if arguments.years else check, shape=arguments.shape)
    models: Any = {}
    for seed in (seed for chosen in arguments.seeds for seed in chosen):
        models = ModelFolder(arguments.models) if arguments.models else models if seed % 2 else {}
        records.append(checked(seed, models=models, **options))
        print(line(records[-1]), flush=True)
    print(f"\n{summary(records)}")
    return int(any(record.violations for record in records))


if __name__ == "__main__":
    sys.exit(main())
