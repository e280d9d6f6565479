"""`assess`: how many hours each zone loses when a plan is operated as it would be in life."""

import logging
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pypsa

from dunkelflaute._assess.adequacy import Adequacy, tabulated
from dunkelflaute._assess.ladder import ladder
from dunkelflaute._assess.settings import AdequacyOptions
from dunkelflaute._assess.study import Study
from dunkelflaute._errors import InputError
from dunkelflaute._files import atomic_path
from dunkelflaute._networks import check_writable
from dunkelflaute._results.folder import read_summary
from dunkelflaute._solver.memory import memory_limit
from dunkelflaute._solver.model.constraints import ExtraFunctionality
from dunkelflaute._solver.network.periods import step_hours
from dunkelflaute._solver.operate.workers import Workers, open_workers
from dunkelflaute._solver.pace import breaking_silence
from dunkelflaute._solver.result import ADEQUACY_FILES, Result
from dunkelflaute._solver.sequential.policies import has_exact_hours
from dunkelflaute._solver.sequential.row import Row, Simulation
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._solver.wording import counted
from dunkelflaute._solver.years.names import Source, Years

logger = logging.getLogger("dunkelflaute")

CHECKPOINT = "assess-checkpoint"
_BYTES_PER_FORESEEN_VARIABLE = 1200


def assess(
    plan: Source | Result,
    years: Years | None = None,
    settings: AdequacyOptions | None = None,
    options: SolverOptions | None = None,
    *,
    train: Years | None = None,
    out: str | Path | None = None,
    trace: bool = False,
    shedding: Sequence[str] | None = None,
    extra_functionality: ExtraFunctionality | None = None,
) -> Adequacy:
    """Operate a plan through years in a row, with limited foresight and random outages, and count what it loses.

    `plan` is a result, its folder, or any PyPSA network. With no `years`, its own series are the one year. The value
    of stored energy is learnt from `train`, and else from the other years. With a folder `out`, the tables
    are written there, and the same call resumes after a kill. `shedding` names the carriers that shed load.
    """
    options = options or SolverOptions()
    if out is not None:
        check_writable(Path(out))
    study = Study(network_of(plan), settings or AdequacyOptions(), options, shedding, extra_functionality)
    return assessed(study, years, train, options, None if out is None else Path(out), trace)


def assessed(
    study: Study,
    years: Years | None,
    train: Years | None,
    options: SolverOptions,
    out: Path | None,
    trace: bool = False,
) -> Adequacy:
    with work_folder(out and out / CHECKPOINT) as folder, open_workers(options) as workers:
        row = study.row(years, train, folder, trace)
        _check_size(row, workers)
        logger.info(
            "%s: %s, %s, %s",
            study.name,
            *map(counted, map(len, (study.zones, row.years, row.draws)), ("zone", "year", "draw")),
        )
        for note in (notes := notes_on_row(study, row)):
            logger.info("  %s", note)
        simulation = Simulation(row, workers, folder)
        with breaking_silence(lambda: "simulating"):
            workers.engine.apart(simulation.run)
        adequacy = concluded(study, simulation, workers, [*study.notes, *notes])
        if out is not None:
            adequacy.write(out)
        clear(folder)
    logger.info("\n%s", "\n".join(adequacy.in_short()))
    return adequacy


def concluded(study: Study, simulation: Simulation, workers: Workers, notes: list[str]) -> Adequacy:
    planned_hours = float(np.median(step_hours(study.plan)))
    with breaking_silence(lambda: "going from ideal to realistic operation in the hardest year"):
        rungs = workers.engine.apart(lambda: ladder(simulation, planned_hours, workers))
    return tabulated(study, simulation, rungs, [*notes, *_missed_limits(simulation)])


def copied_assessment(source: Path, folder: Path) -> bool:
    """False if the source holds none."""
    for name in reversed(ADEQUACY_FILES):
        if (source / name).exists():
            with atomic_path(folder / name) as partial:
                shutil.copyfile(source / name, partial)
    return (source / ADEQUACY_FILES[0]).exists()


def network_of(plan: Source | Result) -> Source:
    if isinstance(plan, Result):
        return plan.network
    if isinstance(plan, pypsa.Network) or not Path(plan).is_dir() or (Path(plan) / "buses.csv").exists():
        return plan
    read_summary(Path(plan))
    return Path(plan) / "network.nc"


@contextmanager
def work_folder(kept: Path | None) -> Iterator[Path]:
    """A folder that is `kept` stays for as long as it holds a checkpoint."""
    if kept is None:
        with tempfile.TemporaryDirectory(prefix="dunkelflaute-") as scratch:
            yield Path(scratch)
        return
    kept.mkdir(parents=True, exist_ok=True)
    try:
        yield kept
    finally:
        for table in kept.glob("year-*"):
            table.unlink()
        if not any(kept.iterdir()):
            kept.rmdir()


def clear(folder: Path) -> None:
    for path in folder.iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()


def notes_on_row(study: Study, row: Row) -> list[str]:
    """What a reader must know of how the figures came about."""
    layout, notes = row.system.layout, []
    if (hours := study.origins.longest_step) > 1:
        notes.append(
            f"Steps last up to {hours:g} hours, so shorter peaks are missed and too few hours may be lost."
        )
    represented = row.years[0].timetable().weights.sum()
    if not 8700 <= represented <= 8800:
        notes.append(
            f"A year here stands for {represented:,g} hours, and hours lost are not scaled to 8,760."
        )
    if renewed := sorted(name for _, name in study.roles.renewed):
        notes.append(f"These stores are yearly amounts, and start each year afresh: {_some(renewed)}.")
    if row.foresight is None:
        notes.append("The operator knows all weather and all outages in advance.")
        if not has_exact_hours(sum(len(year.times) for year in row.years), layout):
            notes.append(
                "The years are too large for the rule on who sheds and when. The cost and the total energy not served "
                "hold, but a shortage is spread over more hours and zones than it need be."
            )
    elif layout.is_valued.any():
        notes += [_how_stores_are_run(row), *study.notes_on_reserves()]
    if len(layout.imports):
        notes.append(
            "Costs are those of the least-cost dispatch. The rule for who sheds then moves shedding between zones, and "
            "is not priced."
        )
    return notes


def _how_stores_are_run(row: Row) -> str:
    if not row.teachers:
        return (
            "There is no other year to learn from, so stores start empty and are kept as full as possible. That "
            "overstates the cost, and the hours lost early in the year. Give other years with --train."
        )
    source = "the other years" if row.training is None else _some([year.name for year in row.training])
    is_seen = row.training and {year.checksum for year in row.training} & {
        year.checksum for year in row.years
    }
    first = row.warm_up and row.warm_up.name
    warm_up = f" They start empty, and first run through {first} once, which is not counted." if first else ""
    seen = " It is learnt from weather that is assessed too, which flatters the plan." if is_seen else ""
    return f"The value of what stores hold is learnt from {source}.{seen}{warm_up}"


def _missed_limits(simulation: Simulation) -> list[str]:
    layout, notes = simulation.row.system.layout, []
    limits = [layout.columns[column][1] for column in np.flatnonzero(layout.is_excess)]
    for limit, missed in zip(limits, (simulation.excess > 1e-5).sum(axis=(0, 1)), strict=True):
        if missed:
            notes.append(
                f"The limit '{limit}' could not be kept in {missed} of {simulation.cost.size} simulated years."
            )
            logger.warning(notes[-1])
    return notes


def _check_size(row: Row, workers: Workers) -> None:
    steps = (
        sum(len(year.times) for year in row.years)
        if row.foresight is None
        else len(row.years[0].times) // len(row.years[0].days)
    )
    variables = steps * len(row.system.layout.columns)
    workers.engine.check_licence(variables)
    needed = variables * _BYTES_PER_FORESEEN_VARIABLE * min(workers.engine.threads, len(row.draws))
    if needed > memory_limit().size:
        raise InputError(
            f"perfect foresight of all years is one program of {variables:,} variables, which needs about "
            f"{needed / 1e9:.0f} GB. Assess fewer years, or give --foresight in hours"
        )


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)
