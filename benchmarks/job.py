"""One timed job, in a process of its own. It uses the public API alone, so that any released commit can run it.

python benchmarks/job.py JSON
"""

import json
import logging
import sys
from pathlib import Path

import dunkelflaute


def solve(case: str | list[str], uncertainty: dict, solver: dict, folder: str) -> None:
    settings = dunkelflaute.Uncertainty(**uncertainty), dunkelflaute.SolverOptions(**solver)
    dunkelflaute.solve(case, *settings).write(folder)


def replay(years: list[str], solver: dict, folder: str) -> None:
    dunkelflaute.replay(folder, years, dunkelflaute.SolverOptions(**solver))


if __name__ == "__main__":
    job = json.loads(sys.argv[1])
    logging.basicConfig(format=f"[{Path(job['folder']).name.replace('%', '%%')}] %(message)s")
    logging.getLogger("dunkelflaute").setLevel(logging.INFO)
    (solve if "case" in job else replay)(**job)
