"""The workflow's step from a first plan to one that meets a standard."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from dunkelflaute._assess.assess import clear, work_folder
from dunkelflaute._assess.settings import AdequacyOptions
from dunkelflaute._assess.study import Study
from dunkelflaute._networks import read_network
from dunkelflaute._results.folder import read_csv, read_settings, read_summary, read_table
from dunkelflaute._secure.secure import CHECKPOINT, enlarged
from dunkelflaute._solver.result import Result
from dunkelflaute._solver.settings import SolverOptions


def enlarge_to_folder(
    first_plan: Path,
    years: Sequence[Path],
    tested: Sequence[Path],
    settings: AdequacyOptions,
    usual_outages: str,
    options: SolverOptions,
    verdict: Path,
) -> None:
    """The assessment behind a pass goes to the folder `verdict`, and the plan to the folder above."""
    started, first, folder = time.monotonic(), _read_result(first_plan), verdict.parent
    study = Study(first_plan / "network.nc", settings, options, usual_outages=usual_outages)
    with work_folder(folder / CHECKPOINT) as work:
        plan = enlarged(first, study, years, tested, options, work, started)
        result = replace(plan.result, settings=first.settings | plan.result.settings)
        replace(plan, result=result, adequacy=None).write(folder)
        verdict.mkdir(exist_ok=True)
        if plan.adequacy and result.summary["verdict"] == "pass":
            plan.adequacy.write(verdict)
            clear(work)


def _read_result(folder: Path) -> Result:
    summary, network = read_summary(folder), read_network(folder / "network.nc")
    capacities = read_csv(folder / "capacities.csv", ["name", "carrier", "bus", "region"])
    names = ("costs", "worst_case", "iterations", "events", "years", "critical_weeks")
    tables = {name: read_table(folder, name) for name in names}
    return Result(summary, network, capacities, settings=read_settings(folder), **tables)
