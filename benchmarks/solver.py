"""Time, memory and gaps of the solver, as Markdown tables. See docs/how-to/run-time.md.

    python benchmarks/solver.py [PART ...] [--against COMMIT] [--only CASE ...] [--threads N]

Run it in the checkout, on a quiet machine with two cores. Cases are built once, in resources/, and each run solves
them anew, into results/benchmarks/. All parts together take many hours.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import adversary
import eraa
import rivals
from timing import CORES, Code, Row, folder_of, job_of, measured, outcome, solved

SCENARIOS = ["aro3", "aro4", "aro5", "aro2", "aro1", "aro6", "base"]
"""The longest first, so that both cores stay busy to the end."""
GROWTH = ["aro6-fewest-nodes", "aro6-100-nodes", "aro6-2-hours", "aro6-1-hour"]
REPLAYED = (1996, 2001)
AGAINST_METHODS = ("textbook", "pypsa", "scenarios", "adversary")
"""Parts that compare the checkout with another method, and not with another commit."""


def replayed(codes: list[Code], scenarios: list[str]) -> Iterator[Row]:
    """One year alone, and then several in one call. Each plan is the checkout's."""
    years = [file for file in job_of("real", "history")["case"] if int(Path(file).stem) in REPLAYED]
    for scenario in scenarios:
        for code in codes:
            for chosen in (years[-1:], years):
                job = {"years": chosen, "solver": {"threads": CORES}, "folder": str(_plan(scenario))}
                yield {"code": code.name, "plan": scenario, "years": len(chosen)} | code.run(job)


def to_the_report(codes: list[Code]) -> Iterator[Row]:
    """`snakemake -j4` in a fresh copy of each code's workflow."""
    for code in codes:
        code.compile()
        with tempfile.TemporaryDirectory() as folder:
            code.copy_workflow(Path(folder))
            command = [sys.executable, "-m", "snakemake", "-j4", "--quiet", "all"]
            effort = measured(command, cwd=folder, env=code.environment())
            yield {"code": code.name} | effort | {"weather": "synthetic"}


def seven_regions(codes: list[Code], threads: int) -> Iterator[Row]:
    if not (years := sorted(map(str, eraa.YEARS.glob("*.nc")))):
        sys.exit("build the years first, with benchmarks/eraa.py")
    for code in codes:
        code.compile()
        folder = folder_of(code, "eraa", "mean")
        job = {"case": years, "uncertainty": {"risk": "mean"}, "solver": {"threads": threads}}
        yield {"code": code.name} | code.run(job | {"folder": str(folder)}) | outcome(folder)


def checked() -> Iterator[Row]:
    for scenario, sample in (("aro1", None), ("aro3", 300)):
        yield {"scenario": scenario} | adversary.check(_plan(scenario), sample)


def _plan(scenario: str) -> Path:
    code = Code.of(None)
    if not (folder_of(code, "real", scenario) / "summary.csv").exists():
        list(solved([code], "real", [scenario], CORES))
    return folder_of(code, "real", scenario)


def parts(
    codes: list[Code], only: list[str], limit: float, threads: int | None = None
) -> dict[str, Callable[[], Iterator[Row]]]:
    def chosen(scenarios: list[str]) -> list[str]:
        return [scenario for scenario in scenarios if scenario in (only or scenarios)]

    def solves(data: str, scenarios: list[str], *usual: int, **solver: Any) -> Callable[[], Iterator[Row]]:
        counts = [threads] if threads else usual
        return lambda: (
            row for count in counts for row in solved(codes, data, chosen(scenarios), count, **solver)
        )

    return {
        "mean": solves("real", SCENARIOS, 1),
        "threads": solves("real", ["aro3"], 1, CORES),
        "tight": solves("real", SCENARIOS, 1, gap=0.0005),
        "real-year": solves("real", ["base-2001", "aro6-2001"], CORES),
        "typical_week": solves("real", [f"{scenario}-typical" for scenario in SCENARIOS], 1),
        "200-nodes": solves("real", ["aro6-200-nodes"], CORES),
        "growth": solves("real", GROWTH, CORES),
        "years": solves("real", ["history", "history-reliable", "history-mean"], CORES),
        "years-100-nodes": solves("real", ["history-100-nodes"], CORES),
        "europe": solves("europe", [*SCENARIOS, "history", "history-1-hour"], CORES),
        "reconstruction": solves("reconstruction", SCENARIOS, CORES),
        "eraa": lambda: seven_regions(codes, threads or CORES),
        "replay": lambda: replayed(codes, chosen(["base", "aro6"])),
        "built-in": solves("built-in", [*SCENARIOS, "history"], 1),
        "workflow": lambda: to_the_report(codes),
        "textbook": lambda: rivals.against_the_textbook(limit, only),
        "pypsa": lambda: rivals.against_pypsa(limit, only),
        "scenarios": lambda: rivals.against_scenarios(limit, only),
        "adversary": checked,
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {', '.join(parts([], [], 0))}; default: all"
    )
    parser.add_argument(
        "--limit", type=float, default=1200, help="seconds for a rival method (default: 1200)"
    )
    parser.add_argument("--against", metavar="COMMIT", help="also time this commit, on the same cases")
    parser.add_argument(
        "--only",
        nargs="+",
        default=[],
        metavar="CASE",
        help="of those in a part: aro3, or a rung such as 4x730",
    )
    parser.add_argument(
        "--threads", type=int, choices=range(1, CORES + 1), help="for each solve, in place of the part's own"
    )
    arguments = parser.parse_args()
    try:
        codes = [Code.of(None), *([Code.of(arguments.against)] if arguments.against else [])]
    except subprocess.CalledProcessError:
        parser.error(f"--against: git knows no commit '{arguments.against}'")
    available = parts(codes, arguments.only, arguments.limit, arguments.threads)
    if unknown := set(arguments.parts) - set(available):
        parser.error(f"unknown part: {', '.join(sorted(unknown))}")
    for name in arguments.parts or available:
        if arguments.against and name in AGAINST_METHODS:
            print(
                f"--against does not apply to the part {name}, which runs the checkout alone", file=sys.stderr
            )
        columns: list[str] = []
        for row in available[name]():
            if not columns:
                columns = list(row)
                print(f"\n## {name}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
            print(f"| {' | '.join(str(row.get(column, '')) for column in columns)} |", flush=True)


if __name__ == "__main__":
    main()
