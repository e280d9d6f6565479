"""Solving a case from start to finish: choosing the search, running the loop, and naming what went wrong."""

import logging
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pypsa
from threadpoolctl import threadpool_limits

from dunkelflaute._errors import InputError, SolverError
from dunkelflaute._solver.conclusion import conclude
from dunkelflaute._solver.events.case import checkpoint_keys, open_event_case
from dunkelflaute._solver.events.exact import ExactSearch
from dunkelflaute._solver.events.search import EventSearch
from dunkelflaute._solver.interface import Infeasible, Progress, Search
from dunkelflaute._solver.journal import Journal
from dunkelflaute._solver.loop import converge
from dunkelflaute._solver.lp.engine import Engine, OutOfTime, Unbounded
from dunkelflaute._solver.lp.solvers import open_engine
from dunkelflaute._solver.result import Result
from dunkelflaute._solver.settings import SolverOptions, Uncertainty

logger = logging.getLogger("dunkelflaute")


def solve(
    case: pypsa.Network | str | Path,
    uncertainty: Uncertainty | None = None,
    options: SolverOptions | None = None,
    *,
    checkpoint: str | Path | None = None,
) -> Result:
    """Find the capacities whose cost is lowest under the worst weather of the uncertainty set.

    `case` is a PyPSA network or its file, and is left unchanged. With a `checkpoint` file, each round is saved,
    and the same call resumes from it. Progress goes to the logger `dunkelflaute`.
    """
    uncertainty, options, started = uncertainty or Uncertainty(), options or SolverOptions(), time.monotonic()
    with open_engine(options.name, options.threads) as engine:
        opened = open_event_case(case, uncertainty)
        problem = opened.problem
        engine.check_licence(len(problem.dispatch.cost))
        logger.info(
            "%s: %d steps, %d capacities, %d possible events",
            opened.name,
            len(problem.hours),
            len(problem.investment.cost),
            opened.events.count,
        )
        kind = ExactSearch if options.method == "exact" else EventSearch
        return _run(
            lambda: kind(opened, options, engine),
            opened.name,
            problem.money_unit,
            {"uncertainty": uncertainty.model_dump()},
            options,
            engine,
            started,
            None if checkpoint is None else (Path(checkpoint), checkpoint_keys(opened, options)),
        )


def _run(
    make_search: Callable[[], Search],
    name: str,
    money_unit: float,
    settings: dict[str, Any],
    options: SolverOptions,
    engine: Engine,
    started: float,
    checkpoint: tuple[Path, list[str]] | None,
) -> Result:
    search, progress = engine.apart(make_search), Progress[Any](options.gap)
    journal = Journal(search, progress, money_unit, started)
    if checkpoint:
        journal.resume(*checkpoint)
    if options.time_limit is not None:
        engine.deadline = started + options.time_limit
    with threadpool_limits(1):
        try:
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
        outcome = engine.apart(lambda: search.outcome(progress.plan, progress))
    progress.seconds = journal.seconds()
    return conclude(outcome, progress, money_unit, search.describe, settings, options)
