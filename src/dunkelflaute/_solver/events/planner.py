"""From capacities on trial to a plan: a feasible dispatch of every step. How it is found changes only its cost."""

import logging
import math

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.events.case import EventCase
from dunkelflaute._solver.events.master import EventMaster, SolvedMaster
from dunkelflaute._solver.events.plan import EventPlan
from dunkelflaute._solver.events.trial import Trial
from dunkelflaute._solver.events.working_set import WorkingSet
from dunkelflaute._solver.interface import Progress
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.master.directions import adjust_master, is_narrow
from dunkelflaute._solver.master.resolution import Resolution
from dunkelflaute._solver.model.program import NO_STEP
from dunkelflaute._solver.operate.dispatcher import Dispatch
from dunkelflaute._solver.operate.rolling import Guide, roll, with_levels_joined
from dunkelflaute._solver.saved import Saved

logger = logging.getLogger("dunkelflaute")


class Planner(Saved):
    """Owns the choice between a rolling dispatch, which is quick, and a master with every step, which is sure."""

    SAVED = ("unfolds", "rolling_losses")

    def __init__(
        self,
        case: EventCase,
        resolution: Resolution,
        realisations: WorkingSet,
        engine: Engine,
        tolerance: float,
    ) -> None:
        self._problem, self._events, self._engine, self._tolerance = (
            case.problem,
            case.events,
            engine,
            tolerance,
        )
        self._resolution, self._realisations = resolution, realisations
        self.is_narrow = is_narrow(case.problem.investment)
        self.unfolds = bool((case.problem.dispatch.row_step == NO_STEP).any())
        """Rolling cannot share out a limit across the year."""
        self.rolling_losses: list[float] = []
        """By how much each rolled plan has cost more than its master."""

    def is_promising(self, trial: Trial, best: EventPlan | None) -> bool:
        """No, if the estimates already rule the capacities out and a plan can wait."""
        is_hurried = best is None and math.isfinite(self._engine.deadline)
        if trial.solved.master.has_every_step or (is_hurried and not self.unfolds):
            return True
        if self._resolution.is_day_and_night:
            return False
        tolerable = trial.allowed
        if best and best.rest and best.padding == trial.solved.master.split.padding:
            # Spoilt by a new realisation, a plan is still worth a dispatch if the rest of the year spoils it more.
            tolerable = max(trial.allowed / 2, best.rest.cost - trial.solved.rest_cost)
        return self._realisations.surprise(trial.costs) <= tolerable

    def unfolded(self, trial: Trial) -> SolvedMaster | None:
        """The trial's master with every step, near the trial's capacities."""
        every_step, folded = np.arange(len(self._problem.hours)), trial.solved.master
        windows = [(weather, every_step) for weather in folded.weathers]
        master = EventMaster(self._problem, folded.split, windows, every_step)
        solution = adjust_master(
            self._problem.investment, trial.window.x, master.parts, self._engine, self._tolerance
        )
        logger.debug("unfolded master: value %s", solution and f"{solution.value:.6g}")
        return None if solution is None else SolvedMaster(master, solution)

    def as_it_stands(self, trial: Trial, progress: Progress) -> EventPlan:
        """A master with every step holds its own dispatch of the rest of the year, and with no events of all of it."""
        solved, rest = trial.solved, None
        if solved.master.rest is not None:
            rest = Dispatch(solved.rest_cost, True, **vars(solved.rest_dispatch()))
        if not self._events.count:
            trial.window.adopt((), Dispatch(solved.window_cost, True, **vars(solved.window_dispatch(0))))
        return self._with_worst_case(trial, rest, progress)

    def rolled(self, trial: Trial, progress: Progress) -> EventPlan:
        """Roll through the rest of the year, then dispatch the window whole, which closes the storage cycles."""
        window, split, rest = trial.window, trial.solved.master.split, None
        if split.rest is not None:
            planned = window.handovers
            rest = self._roll(trial, planned)
            if rest.feasible and not window.dispatch(next(iter(trial.costs))).feasible:
                # A store may lack the power to regain its planned level within the window. Leave that to the year.
                rest = self._roll(trial, split.passed_on(planned, window.handovers, window.x))
        plan = self._with_worst_case(trial, rest, progress)
        self._judge_rolling(plan.cost - trial.solved.solution.value, trial.allowed)
        return plan

    def _judge_rolling(self, loss: float, allowed: float) -> None:
        """Give it up if its plan is infeasible or has stopped gaining on the master, or if unfolding is cheap."""
        losses = self.rolling_losses = [*self.rolling_losses, loss]
        stalls = len(losses) > 2 and loss > max(tuning.ROLLING_STALL * losses[-3], allowed)
        is_cheap = len(losses) > 1 and loss > allowed and self.is_narrow
        self.unfolds |= bool(stalls or is_cheap or not math.isfinite(loss))

    def _roll(self, trial: Trial, handovers: np.ndarray) -> Dispatch:
        """The rest of the year. The window is then connected to the handovers that this has reached."""
        split, value, resolution = trial.solved.master.split, trial.solved.solution.value, self._resolution
        block, steps = split.rest, split.rest_steps
        assert block is not None
        program = block.given(block.shift(split.incidence(block) @ handovers, np.zeros(len(block.rows))))
        planned = with_levels_joined(program, steps, trial.solved.rest_dispatch(), resolution.run_starts)
        guide = Guide(planned, self._problem.cost_per_energy(value), size=2 * abs(value))
        steps_per_day = resolution.timeline.steps_per_day
        rest = roll(program, steps, steps_per_day, trial.window.x, guide, self._engine, self._tolerance)
        logger.debug("rest of the year: %.6g, planned %.6g", rest.cost, program.cost @ planned.y)
        reached = handovers.copy()
        reached[~split.is_from_window] = (block.program.matrix @ rest.y)[block.is_handover]
        trial.window.connect(reached)
        return rest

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
