"""Time, memory and gaps of the solver, as Markdown tables. See docs/performance.md.

    python benchmarks/solver.py [PART ...]

Run it in the checkout, on a quiet machine. Scenarios go through the workflow, two at a time on one core each, so
finished ones are not solved again: delete their results to measure anew. All parts together take many hours.
"""

import argparse
import csv
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import adversary
import rivals

Row = dict[str, Any]
SCENARIOS = ["base", *(f"aro{budget}" for budget in range(1, 7))]
GROWTH = ["aro6-fewest-nodes", "aro6", "aro6-75-nodes", "aro6-100-nodes", "aro6-2-hours", "aro6-1-hour"]
CONFIGS = {
    "paper": [
        "config/paper.yaml",
        "config/paper-sensitivities.yaml",
        "config/history.yaml",
        "benchmarks/paper.yaml",
    ],
    "": ["config/history.yaml", "benchmarks/built-in.yaml"],
}


def solved(run: str, scenarios: list[str]) -> Iterator[Row]:
    """Build the scenarios of a run, and read what the workflow measured for each solve."""
    targets = [Path("results", run, scenario, "summary.csv") for scenario in scenarios]
    options = ["-j2", "--set-threads", "solve=1", "--quiet", "all", "--configfile", *CONFIGS[run]]
    subprocess.run([sys.executable, "-m", "snakemake", *targets, *options], check=True, stdout=sys.stderr)
    for scenario, target in zip(scenarios, targets, strict=True):
        summary = {row["metric"]: row["value"] for row in csv.DictReader(target.read_text().splitlines())}
        measured = Path("logs", run, scenario, "solve.benchmark.tsv").read_text().splitlines()
        (job,) = csv.DictReader(measured, delimiter="\t")
        proof = float(summary["proof_seconds"])
        yield {
            "scenario": scenario,
            "bn EUR": f"{float(summary['total_cost']) / 1e9:.1f}",
            "gap (%)": f"{100 * float(summary['gap']):.2f}",
            "proven_gap (%)": f"{100 * float(summary['proven_gap']):.2f}",
            "rounds": summary["iterations"],
            "without proof (s)": round(float(job["s"]) - proof),
            "proof (s)": round(proof),
            "GB": f"{float(job['max_rss']) * 2**20 / 1e9:.1f}",
            "weather": summary["weather"],
        }


def checked() -> Iterator[Row]:
    for scenario, sample in (("aro1", None), ("aro3", 300)):
        list(solved("paper", [scenario]))
        yield {"scenario": scenario} | adversary.check(Path("results/paper", scenario), sample)


def parts(limit: float) -> dict[str, Callable[[], Iterator[Row]]]:
    return {
        "built-in": lambda: solved("", SCENARIOS),
        "mean": lambda: solved("paper", SCENARIOS),
        "typical_week": lambda: solved("paper", [f"{scenario}-typical" for scenario in SCENARIOS]),
        "textbook": lambda: rivals.against_the_textbook(limit),
        "pypsa": lambda: rivals.against_pypsa(limit),
        "built-in-years": lambda: solved("", ["history"]),
        "years": lambda: solved("paper", ["history", "history-reliable", "history-mean"]),
        "scenarios": lambda: rivals.against_scenarios(limit),
        "growth": lambda: solved("paper", GROWTH),
        "built-in-growth": lambda: solved("", ["aro6", "aro6-1-hour"]),
        "adversary": checked,
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts(0))}; default: all")
    parser.add_argument(
        "--limit", type=float, default=1200, help="seconds for a rival method (default: 1200)"
    )
    arguments = parser.parse_args()
    available = parts(arguments.limit)
    if unknown := set(arguments.parts) - set(available):
        parser.error(f"unknown part: {', '.join(sorted(unknown))}")
    for name in arguments.parts or available:
        columns: list[str] = []
        for row in available[name]():
            if not columns:
                columns = list(row)
                print(f"\n## {name}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
            print(f"| {' | '.join(str(row.get(column, '')) for column in columns)} |", flush=True)


if __name__ == "__main__":
    main()
