"""From capacities on trial to a plan: a feasible dispatch of every step. How it is found changes only its cost."""

import logging
import math

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.master.directions import adjust_master, is_narrow
from dunkelflaute._solver.master.extensive import operate_master
from dunkelflaute._solver.model.program import NO_STEP
from dunkelflaute._solver.operate.dispatcher import Dispatch, Dispatcher
from dunkelflaute._solver.saved import Saved
from dunkelflaute._solver.search.events.case import EventCase
from dunkelflaute._solver.search.events.master import SolvedMaster
from dunkelflaute._solver.search.events.plan import EventPlan
from dunkelflaute._solver.search.events.resolution import Resolution
from dunkelflaute._solver.search.events.trial import Trial
from dunkelflaute._solver.search.events.working_set import WorkingSet
from dunkelflaute._solver.search.interface import Plan, Progress

logger = logging.getLogger("dunkelflaute")


class Planner(Saved):
    """Owns whether capacities stay as they are while a master is unfolded, which is quicker, or may adjust."""

    SAVED = ("adjusts",)

    def __init__(
        self,
        case: EventCase,
        resolution: Resolution,
        realisations: WorkingSet,
        engine: Engine,
        tolerance: float,
    ) -> None:
        self._problem, self._events = case.problem, case.events
        self._resolution, self._realisations = resolution, realisations
        self._engine, self._tolerance = engine, tolerance
        self.adjusts = bool((case.problem.dispatch.row_step == NO_STEP).any())
        """Capacities from a folded master are a little too small, which a limit across the year does not forgive."""

    @property
    def needs_every_step(self) -> bool:
        """If all capacities would adjust, the master itself had better keep every step."""
        return self.adjusts and is_narrow(self._problem.investment)

    def is_promising(self, trial: Trial, best: Plan | None) -> bool:
        """No, if the estimates already rule the capacities out and a plan can wait."""
        is_hurried = best is None and math.isfinite(self._engine.deadline)
        if trial.solved.master.has_every_step or (is_hurried and not self.adjusts):
            return True
        if not self._resolution.scarcity.seen:
            return False
        # Spoilt by a new realisation, a plan is still worth a dispatch if folding spoils it more.
        error = self._resolution.error
        tolerable = trial.allowed if error is None else max(trial.allowed / 2, error)
        return self._realisations.surprise(trial.costs) <= tolerable

    def unfolded(self, trial: Trial) -> SolvedMaster | None:
        """The trial's master with every step, at or near the trial's capacities. `None` if no solution is found."""
        investment, x, solution = self._problem.investment, trial.window.x, None
        reward = tuning.FULL_STORES * trial.allowed if self._events.count else 0.0
        useful_below = trial.solved.solution.value + trial.allowed
        if not self.adjusts:
            master = trial.solved.master.unfolded(trial.solved.weights > tuning.SLACK_WEIGHT)
            parts = master.rewarding_storage(x, reward)
            solution = operate_master(investment, x, parts, self._engine, self._tolerance, useful_below)
            self.adjusts = solution is None
        if self.adjusts and not self.needs_every_step:
            master = trial.solved.master.unfolded(True)
            parts = master.rewarding_storage(x, reward)
            solution = adjust_master(investment, x, parts, self._engine, self._tolerance)
        logger.debug("unfolded master: value %s", solution and f"{solution.value:.6g}")
        return SolvedMaster(master, solution) if solution else None

    def prices_of_shortage(self, trial: Trial) -> np.ndarray:
        """Those of the year's dispatch that misses its rows least, which mark the steps that are short."""
        program, x = self._problem.dispatch, trial.window.x
        size = max(abs(trial.solved.solution.value), 1)
        dispatcher = Dispatcher(program, x, self._engine, tolerance=self._tolerance, size=size)
        return dispatcher.solve(self._events.weather(next(iter(trial.costs)))).prices

    def plan(self, trial: Trial, unfolded: SolvedMaster, progress: Progress) -> EventPlan:
        """A master with every step holds its own dispatch of the rest of the year, and with no events of all of it."""
        window = trial.window
        window.connect(unfolded.master.split.attainable(unfolded.solution.handovers, window.x))
        if not self._events.count:
            window.adopt((), unfolded.window_dispatch(0))
        return self._with_worst_case(trial, unfolded.rest_dispatch(), progress)

    def _with_worst_case(self, trial: Trial, rest: Dispatch | None, progress: Progress) -> EventPlan:
        """Estimates lie below the truth. While the plan may be good enough, dispatch those that come near the worst."""
        window, missed, (worst, *others) = trial.window, self._realisations.missed, trial.costs
        fixed_cost = self._problem.investment.cost_of(window.x) + (rest.cost if rest else 0)
        near = [other for other in others[:3] if trial.costs[other] >= trial.costs[worst] - trial.allowed / 2]
        for other in [*reversed(missed), *near]:
            cost = fixed_cost + window.dispatch(worst).cost
            misses_gap = cost > trial.solved.solution.value + trial.allowed
            if cost > progress.cost or (misses_gap and other not in missed):
                break
            worst = max(worst, other, key=lambda realisation: window.dispatch(realisation).cost)
        dispatch, padding = window.dispatch(worst), trial.solved.master.split.padding
        spare = window.spare if self._events.count else math.inf
        plan = EventPlan(window.x, window.handovers, padding, rest, fixed_cost, worst, dispatch, spare=spare)
        logger.debug("plan: cost %.6g, of which window %.6g", plan.cost, dispatch.cost)
        return plan
