"""Solving a case file into an output folder, for both the command and the workflow."""

import signal
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dunkelflaute._errors import InputError
from dunkelflaute._files import write_text
from dunkelflaute._networks import check_writable, network_checksum
from dunkelflaute._solver.result import Result
from dunkelflaute._solver.search.closing import log_closing_lines
from dunkelflaute._solver.search.years.outcome import WEEKS_COLUMNS, YEARS_COLUMNS
from dunkelflaute._solver.settings import SolverOptions, Uncertainty
from dunkelflaute._solver.solve import solve

CHECKPOINT = "checkpoint.npz"


def solve_to_folder(
    cases: Sequence[Path],
    folder: Path,
    uncertainty: Uncertainty,
    options: SolverOptions,
    record: dict[str, Any] | None = None,
    *,
    closing_lines: bool = True,
) -> Result:
    """Solve, resuming from the folder's checkpoint if that is of the same problem, and write the results.

    There is one case, or with `uncertainty.risk` one for each weather year.
    """
    check_cases(cases, folder)
    check_writable(folder)
    record = record or {"inputs": {str(case): {"sha256": network_checksum(case)} for case in cases}}
    # Importing polars makes waits restart after Ctrl-C, which would then act only when the solve is over.
    signal.siginterrupt(signal.SIGINT, True)
    result = solve(
        cases[0] if len(cases) == 1 else cases, uncertainty, options, checkpoint=folder / CHECKPOINT
    )
    result.write(folder, record=record)
    if result.status == "converged":  # so that a later version of the solver does not take over these bounds
        (folder / CHECKPOINT).unlink(missing_ok=True)
    if closing_lines:
        log_closing_lines(result)
    return result


def check_cases(cases: Sequence[Path], folder: Path) -> None:
    for case in cases:
        if not case.exists():
            raise InputError(f"{case}: no such file")
        if case.resolve() in ((folder / "network.nc").resolve(), folder.resolve()):
            raise InputError(f"{case}: the results would overwrite the case; choose another output folder")


def write_headers_of_years(folder: Path) -> None:
    """A rule has the same outputs for every scenario, so a plan for events gets the tables of years with no rows."""
    for name, columns in (("years", YEARS_COLUMNS), ("critical_weeks", WEEKS_COLUMNS)):
        if not (path := folder / f"{name}.csv").exists():
            write_text(path, ",".join(columns) + "\n")
