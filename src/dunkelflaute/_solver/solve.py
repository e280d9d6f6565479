"""Solving a case from start to finish: choosing the search, running the loop, and naming what went wrong."""

import logging
import math
import time
from dataclasses import replace
from pathlib import Path

import pypsa

from dunkelflaute._errors import InputError, SolverError
from dunkelflaute._solver.lp.engine import Engine, OutOfTime, Unbounded
from dunkelflaute._solver.model.constraints import Constraints, ExtraFunctionality
from dunkelflaute._solver.model.formulation import Formulation
from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.model.solved import optimal_capacities
from dunkelflaute._solver.operate.workers import Workers, open_workers
from dunkelflaute._solver.pace import breaking_silence
from dunkelflaute._solver.result import Result
from dunkelflaute._solver.search.base import Search
from dunkelflaute._solver.search.conclusion import conclude
from dunkelflaute._solver.search.events.case import open_event_case
from dunkelflaute._solver.search.events.exact import ExactSearch
from dunkelflaute._solver.search.events.search import EventSearch
from dunkelflaute._solver.search.interface import Infeasible, Outcome, Progress
from dunkelflaute._solver.search.journal import Journal
from dunkelflaute._solver.search.loop import converge
from dunkelflaute._solver.search.years.mean import MeanSearch
from dunkelflaute._solver.search.years.search import YearsSearch
from dunkelflaute._solver.search.years.worst import WorstYearSearch
from dunkelflaute._solver.settings import Events, SolverOptions, Uncertainty, WeatherYears
from dunkelflaute._solver.wording import counted
from dunkelflaute._solver.years.case import YearsCase, open_years
from dunkelflaute._solver.years.names import Source, Years

logger = logging.getLogger("dunkelflaute")


def solve(
    case: Years,
    uncertainty: Uncertainty | None = None,
    options: SolverOptions | None = None,
    *,
    checkpoint: str | Path | None = None,
    extra_functionality: ExtraFunctionality | None = None,
) -> Result:
    """Find the capacities whose cost is lowest under the worst weather of the uncertainty set.

    `case` is a PyPSA network or its file, and is left unchanged. With `uncertainty.risk` it is a list of them, one
    for each weather year, or a dictionary by the years' names. With a `checkpoint` file, each round is saved, and
    the same call resumes from it. `extra_functionality(n, snapshots)` adds linear constraints, as in PyPSA.
    Progress goes to the logger `dunkelflaute`.
    """
    uncertainty, options, started = uncertainty or Uncertainty(), options or SolverOptions(), time.monotonic()
    if options._proven_gap() < options.gap:
        logger.warning(
            "the search stops at solver.gap, so a proven_gap below it may be missed; set gap to half of it"
        )
    if uncertainty.static_from is not None and not uncertainty.risk:
        raise InputError(
            "static_from chooses among weather years, so it needs a risk: worst or mean. "
            "For events, give it to the command that makes the case"
        )
    formulation = _formulation(uncertainty, options, extra_functionality)
    local = options.model_copy(update={"scheduler": None})  # Only weather years go to a cluster.
    with open_workers(options if uncertainty.risk else local) as workers:
        search = _open_search(case, uncertainty._kind(), formulation, options, workers)
        progress = Progress(options.gap)
        journal = Journal(search, progress, started)
        workers.engine.deadline = started + (options.time_limit or math.inf)
        outcome = _run(search, progress, journal, workers.engine, checkpoint)
    progress.seconds = journal.seconds()
    return conclude(outcome, progress, search, {"uncertainty": uncertainty.model_dump()}, options)


def with_capacities(
    base: Result,
    larger: pypsa.Network,
    years: Years,
    options: SolverOptions,
    function: ExtraFunctionality | None,
) -> Result:
    """The result of a solve for weather years, with the optimal capacities of `larger` in place of its own.

    Each year is dispatched anew. The lower bound, and what set the plan, stay those of the solve.
    """
    uncertainty = Uncertainty(**base.settings["uncertainty"])
    settings = uncertainty._kind()
    assert isinstance(settings, WeatherYears)
    case = open_years(years, settings, _formulation(uncertainty, options, function))
    x = optimal_capacities(larger, case.problem)
    case = replace(case, problem=replace(case.problem, investment=replace(case.problem.investment, lower=x)))
    with open_workers(options) as workers:
        search = _search_of(case, options, workers)
        plan = workers.engine.apart(
            lambda: search.passes.through(search.passes.begin(x), range(len(case.years)))
        )
        for index in plan.unserved:
            raise SolverError(
                f"{case.years[index].name}: the enlarged plan cannot meet its constraints in this year"
            )
        lower = base.summary["lower_bound"] / case.problem.money_unit
        progress = Progress(math.inf, lower, replace(plan, is_settled=base.status == "converged"))
        outcome = workers.engine.apart(lambda: search.outcome(plan, progress))
    found = conclude(outcome, progress, search, {"uncertainty": uncertainty.model_dump()}, options)
    return replace(
        found,
        summary=found.summary | {"iterations": base.summary["iterations"]},
        iterations=base.iterations,
        years=found.years.assign(share_of_payments=base.years.share_of_payments),
        critical_weeks=base.critical_weeks,
    )


def _formulation(
    uncertainty: Uncertainty, options: SolverOptions, function: ExtraFunctionality | None
) -> Formulation:
    constraints = Constraints.of(options.constraints, function)
    return Formulation(uncertainty.shedding, options.rules or "auto", constraints, uncertainty.storage)


def _search_of(years: YearsCase, options: SolverOptions, workers: Workers) -> YearsSearch:
    return (MeanSearch if years.settings.risk == "mean" else WorstYearSearch)(years, options, workers)


def _open_search(
    given: Years,
    kind: Events | WeatherYears,
    formulation: Formulation,
    options: SolverOptions,
    workers: Workers,
) -> Search:
    engine = workers.engine
    if isinstance(kind, WeatherYears):
        years = open_years(given, kind, formulation, 1 if options.scheduler else engine.threads)
        _announce(years.name, years.problem, counted(len(years.years), "weather year"), engine)
        return engine.apart(lambda: _search_of(years, options, workers))
    if not isinstance(given, Source):
        raise InputError("several networks are weather years, and need a risk: worst or mean")
    case = open_event_case(given, kind, formulation)
    _announce(case.name, case.problem, counted(case.events.count, "possible event"), engine)
    for_events = ExactSearch if options.method == "exact" else EventSearch
    return engine.apart(lambda: for_events(case, options, engine))


def _announce(name: str, problem: Problem, weather: str, engine: Engine) -> None:
    engine.check_licence(len(problem.dispatch.cost))
    logger.info(
        "%s: %d time steps, %d capacities to choose, %s",
        name,
        len(problem.hours),
        len(problem.investment.cost),
        weather,
    )


def _run(
    search: Search, progress: Progress, journal: Journal, engine: Engine, checkpoint: str | Path | None
) -> Outcome:
    name = search.name
    with breaking_silence(lambda: progress.doing, journal.seconds):
        try:
            if checkpoint is not None:
                engine.apart(lambda: journal.resume(Path(checkpoint)))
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
        progress.doing = "refining and checking the final dispatch"
        return engine.apart(lambda: search.outcome(progress.plan, progress))
