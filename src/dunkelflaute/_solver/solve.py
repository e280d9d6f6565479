"""Solving a case from start to finish: choosing the search, running the loop, and naming what went wrong."""

import logging
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dunkelflaute._errors import InputError, SolverError
from dunkelflaute._solver.lp.engine import Engine, OutOfTime, Unbounded
from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.operate.workers import Workers, open_workers
from dunkelflaute._solver.pace import breaking_silence
from dunkelflaute._solver.result import Result
from dunkelflaute._solver.search.conclusion import conclude
from dunkelflaute._solver.search.events import case as event_case
from dunkelflaute._solver.search.events.exact import ExactSearch
from dunkelflaute._solver.search.events.search import EventSearch
from dunkelflaute._solver.search.interface import Infeasible, Progress, Search
from dunkelflaute._solver.search.journal import Journal
from dunkelflaute._solver.search.loop import converge
from dunkelflaute._solver.search.years import saving
from dunkelflaute._solver.search.years.mean import MeanSearch
from dunkelflaute._solver.search.years.worst import WorstYearSearch
from dunkelflaute._solver.settings import Events, SolverOptions, Uncertainty, WeatherYears
from dunkelflaute._solver.years.case import Source, YearsCase, open_years

logger = logging.getLogger("dunkelflaute")


@dataclass(frozen=True)
class _Job:
    """What a run needs of a case, whatever its kind of uncertainty."""

    name: str
    money_unit: float
    make_search: Callable[[Callable[[], None]], Search]
    """From a function that saves a checkpoint."""
    checkpoint_keys: Callable[[], list[str]]
    fits_format_2: Callable[[dict[str, Any]], bool] = lambda _: False


def solve(
    case: Source | Sequence[Source] | Mapping[str, Source],
    uncertainty: Uncertainty | None = None,
    options: SolverOptions | None = None,
    *,
    checkpoint: str | Path | None = None,
) -> Result:
    """Find the capacities whose cost is lowest under the worst weather of the uncertainty set.

    `case` is a PyPSA network or its file, and is left unchanged. With `uncertainty.risk` it is a list of them, one
    for each weather year, or a dictionary by the years' names. With a `checkpoint` file, each round is saved, and
    the same call resumes from it. Progress goes to the logger `dunkelflaute`.
    """
    uncertainty, options, started = uncertainty or Uncertainty(), options or SolverOptions(), time.monotonic()
    if options._proven_gap() < options.gap:
        logger.warning(
            "the search stops at solver.gap, so a proven_gap below it may be missed; set gap to half of it"
        )
    kind = uncertainty._kind()
    if isinstance(kind, Events) and not isinstance(case, Source):
        raise InputError("several networks are weather years, and need a risk: worst or mean")
    with open_workers(
        options if uncertainty.risk else options.model_copy(update={"scheduler": None})
    ) as workers:
        if isinstance(kind, WeatherYears):
            job = _for_years(open_years(case, kind, uncertainty.shedding), options, workers)
        else:
            assert isinstance(case, Source)
            job = _for_events(
                event_case.open_event_case(case, kind, uncertainty.shedding), options, workers.engine
            )
        return _run(job, uncertainty, options, workers.engine, started, checkpoint)


def _for_events(case: event_case.EventCase, options: SolverOptions, engine: Engine) -> _Job:
    _announce(case.name, case.problem, f"{case.events.count} possible events", engine)
    kind = ExactSearch if options.method == "exact" else EventSearch
    return _Job(
        case.name,
        case.problem.money_unit,
        lambda _: kind(case, options, engine),
        lambda: event_case.checkpoint_keys(case, options),
    )


def _for_years(case: YearsCase, options: SolverOptions, workers: Workers) -> _Job:
    _announce(case.name, case.problem, f"{len(case.years)} years", workers.engine)
    kind = MeanSearch if case.settings.risk == "mean" else WorstYearSearch
    return _Job(
        case.name,
        case.problem.money_unit,
        lambda save: kind(case, options, workers, save),
        lambda: saving.checkpoint_keys(case, options),
        lambda state: saving.fits_format_2(case, state),
    )


def _announce(name: str, problem: Problem, weather: str, engine: Engine) -> None:
    engine.check_licence(len(problem.dispatch.cost))
    logger.info(
        "%s: %d steps, %d capacities, %s", name, len(problem.hours), len(problem.investment.cost), weather
    )


def _run(
    job: _Job,
    uncertainty: Uncertainty,
    options: SolverOptions,
    engine: Engine,
    started: float,
    checkpoint: str | Path | None,
) -> Result:
    name, progress = job.name, Progress[Any](options.gap)
    search: Search = engine.apart(lambda: job.make_search(lambda: journal.save()))
    journal: Journal = Journal(search, progress, job.money_unit, started)
    if options.time_limit is not None:
        engine.deadline = started + options.time_limit
    with breaking_silence(lambda: progress.doing):
        try:
            if checkpoint is not None:
                engine.apart(
                    lambda: journal.resume(Path(checkpoint), job.checkpoint_keys(), job.fits_format_2)
                )
            engine.apart(lambda: converge(search, progress, engine, journal))
        except OutOfTime:
            if not math.isfinite(progress.cost):
                raise SolverError(f"{name}: the time limit passed before a feasible plan was found") from None
            logger.warning("time limit reached; returning the best plan so far")
        except Infeasible as weather:
            raise InputError(
                f"{name}: infeasible: no allowed capacities meet all constraints (weather tried: {weather}). "
                "Add load shedding, or raise the limits on capacities"
            ) from None
        except Unbounded:
            raise InputError(
                f"{name}: unbounded: the cost can fall without limit; look for negative costs"
            ) from None
        progress.doing = "polishing and checking the dispatch"
        outcome = engine.apart(lambda: search.outcome(progress.plan, progress))
    progress.seconds = journal.seconds()
    return conclude(
        outcome, progress, job.money_unit, search.describe, {"uncertainty": uncertainty.model_dump()}, options
    )
