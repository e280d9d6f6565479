"""Column-and-constraint generation (Zeng and Zhao, 2013), for any kind of uncertainty."""

import time

from dunkelflaute._solver.lp.engine import Engine, OutOfTime, Unbounded
from dunkelflaute._solver.search.base import Search
from dunkelflaute._solver.search.interface import Progress
from dunkelflaute._solver.search.journal import Journal


def converge(search: Search, progress: Progress, engine: Engine, journal: Journal) -> None:
    """Alternate rounds and proofs until the plan is settled within the gap, or raise `OutOfTime`."""
    try:
        while not progress.is_finished:
            if progress.is_within_gap:
                _proof(search, progress, journal)
            else:
                try:
                    _round(search, progress)
                except Unbounded:
                    # Folding lets unlimited assets trade between steps, so this proves nothing yet.
                    if not search.stop_reducing():
                        raise
                journal.note_round()
            journal.save()
            if not progress.is_finished:
                engine.seconds_left()
    except OutOfTime:
        if progress.cost < progress.lower_bound and not engine.cancelled.is_set():
            with engine.overtime():  # The plan is older than the bound, and has not met all its weather.
                progress.plan = search.review(progress.plan, progress)
        raise


def _round(search: Search, progress: Progress) -> None:
    progress.doing = "choosing capacities"
    master = search.master()
    if master is None:
        return
    progress.lower_bound = max(progress.lower_bound, search.bound(master))
    progress.doing = "looking for worse weather"
    trial = search.adversary(master, progress)
    if trial is None:
        return
    progress.doing = "dispatching the plan in every time step"
    plan = search.dispatch(trial, progress)
    if plan and (plan.cost <= progress.cost or plan.is_settled):
        progress.plan = plan
    progress.doing = "raising the lower bound"
    for bound in search.further_bounds(trial, progress):
        progress.lower_bound = max(progress.lower_bound, bound)
    if not progress.is_within_gap:
        search.refine(trial)


def _proof(search: Search, progress: Progress, journal: Journal) -> None:
    started, cost = time.monotonic(), progress.cost
    progress.doing = "proving the upper bound"
    progress.plan = search.review(progress.plan, progress)
    if progress.is_within_gap:
        progress.plan = search.prove(progress.plan, progress)
    if not progress.is_within_gap:
        search.reopen(progress.plan)
    progress.proof_seconds += time.monotonic() - started
    journal.note_proof(has_found_worse=progress.cost > cost)
