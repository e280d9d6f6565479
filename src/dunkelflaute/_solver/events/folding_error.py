"""Where folding time has misled the master."""

import math

import numpy as np

from dunkelflaute._solver.events.case import EventCase
from dunkelflaute._solver.events.event_set import Realisation
from dunkelflaute._solver.events.plan import EventPlan
from dunkelflaute._solver.events.trial import Trial


def folding_error(case: EventCase, trial: Trial, active: list[Realisation], plan: EventPlan) -> np.ndarray:
    """(steps,), the money that the true dispatch loses at the master's own prices."""
    solved, split, steps = trial.solved, trial.solved.master.split, len(case.problem.hours)
    if not math.isfinite(plan.cost):
        parts = [(split.window, plan.window), (split.rest, plan.rest)]
        scarcity = np.max(
            [d.scarcity(b.program, steps) for b, d in parts if b and d and not d.feasible], axis=0
        )
        return trial.allowed * steps * scarcity / max(scarcity.max(), 1e-12)

    error = np.zeros(steps)
    if split.rest is not None and plan.rest is not None:
        rest = split.rest.program
        error += np.bincount(
            rest.column_step, rest.regret(solved.rest_dispatch().prices, plan.x, plan.rest.y), steps
        )
    heaviest = int(solved.weights.argmax())
    window, planned = split.window.program, solved.window_dispatch(heaviest)
    if plan.worst == active[heaviest]:
        excess = window.regret(planned.prices, plan.x, plan.window.y)
    else:  # The prices are those of other weather.
        excess = window.cost * (plan.window.y - planned.y)
    struck = case.events.periods_of((*plan.worst, *active[heaviest]))
    is_folded = ~np.isin(case.problem.period_of_step, struck)
    return error + is_folded * np.bincount(window.column_step, excess, steps)
