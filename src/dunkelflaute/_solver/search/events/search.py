"""The loop's steps for events, with reduced masters and full-resolution dispatch."""

import logging
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dunkelflaute._errors import SolverError
from dunkelflaute._solver import tuning
from dunkelflaute._solver.search.events.adversary import first_guess
from dunkelflaute._solver.search.events.base import EventSearchBase
from dunkelflaute._solver.search.events.case import EventCase
from dunkelflaute._solver.search.events.master import EventMaster, SolvedMaster
from dunkelflaute._solver.search.events.plan import EventPlan, outcome
from dunkelflaute._solver.search.events.planner import Planner
from dunkelflaute._solver.search.events.prover import Prover
from dunkelflaute._solver.search.events.resolution import Resolution
from dunkelflaute._solver.search.events.split import Sharing
from dunkelflaute._solver.search.events.trial import Trial, Trials
from dunkelflaute._solver.search.interface import Outcome, Progress
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.master.assets import Assets
from dunkelflaute._solver.master.extensive import interior_tolerance, solve_master
from dunkelflaute._solver.master.idle import IdleAssets, Pricing
from dunkelflaute._solver.master.traces import Traces
from dunkelflaute._solver.settings import SolverOptions

logger = logging.getLogger("dunkelflaute")


@dataclass
class Round:
    """What one round has found so far."""

    solved: SolvedMaster
    pricing: Pricing
    shape: tuple
    """All that shaped its master. If a round changes none of it, the search is stuck."""
    started: float
    trial: Trial | None = None
    is_promising: bool = False
    unfolded: SolvedMaster | None = None
    """The master with every step, if that has been tried and has a solution."""


class EventSearch(EventSearchBase):
    """Holds the owners of the search's state, and no state of its own but `is_unreduced`."""

    SAVED = (*EventSearchBase.SAVED, "is_unreduced", "resolution", "sharing", "idle", "traces", "planner")

    def __init__(self, case: EventCase, options: SolverOptions, engine: Engine) -> None:
        super().__init__(case, options, engine, first_guess(case.problem, case.events))
        problem, self._tolerance = case.problem, tuning.tolerance(options.gap)
        self._is_small = len(problem.dispatch.cost) <= tuning.FULL_RESOLUTION_COLUMNS
        self._assets = Assets(problem)
        self.sharing = Sharing(problem)
        self.resolution = Resolution(case, self.sharing.split())
        self.idle = IdleAssets(self._assets, problem.investment)
        self.traces = Traces(self._assets, problem.investment, engine, self._tolerance)
        self.planner = Planner(case, self.resolution, self.realisations, engine, self._tolerance)
        dispatch_tolerance = None if self._is_small else self._tolerance
        self._trials = Trials(case, self.resolution, self.realisations, engine, dispatch_tolerance)
        self._prover = Prover(case, options, self.sharing, engine, dispatch_tolerance)
        self.is_unreduced = False
        if self._is_small:
            self._reduce_nothing()

    def master(self) -> Round | None:
        started, master = time.monotonic(), self._build_master()
        self._master_steps = master.steps
        solved = self._solve(master, self.idle.is_free, self._precision())
        if solved is None:
            self._loosen(master)
            return None
        self._master_value = solved.solution.value
        self.global_prices.offer(solved.global_prices(), master.has_every_step)
        return Round(
            solved, self.idle.priced(master.parts, solved.solution, self._engine), self._shape(), started
        )

    def bound(self, master: Round) -> float:
        return (
            master.solved.lower_bound(master.pricing.prices)
            if master.solved.master.is_relaxation
            else -math.inf
        )

    def adversary(self, master: Round, progress: Progress) -> Round | None:
        solved = master.solved
        if (
            progress.is_within_gap and not solved.master.has_every_step
        ):  # Else its plan is there for the taking.
            return None
        allowed = progress.wanted_gap * abs(solved.solution.value)
        master.trial = self._trials.run(solved, self._capacities(solved, allowed), allowed, self.is_unreduced)
        master.is_promising = not master.pricing.has_windfall and self.planner.is_promising(
            master.trial, progress.plan
        )
        return master

    def dispatch(self, trial: Round, progress: Progress) -> EventPlan | None:
        plan = self._plan(trial, progress) if trial.is_promising else None
        assert trial.trial is not None
        self.realisations.note_worst(plan.worst if plan else next(iter(trial.trial.costs)))
        if plan:
            self.traces.judge(plan.cost, progress.cost, trial.trial.allowed)
        return plan

    def further_bounds(self, trial: Round, progress: Progress) -> Iterator[float]:
        """Solve the relaxation if it may close the gap, or if a time limit is near."""
        master, solution = trial.solved.master, trial.solved.solution
        if master.is_relaxation or progress.is_within_gap or not math.isfinite(progress.cost):
            return
        allowed, is_free = (
            progress.wanted_gap * abs(solution.value),
            self.idle.free_or_near_profit(trial.pricing),
        )
        if progress.cost - solution.bound < allowed:
            self.idle.release(is_free)
            relaxed, trial.pricing = self._relax(master, trial.solved.weights, is_free)
            yield relaxed.lower_bound(trial.pricing.prices)
            if solution.value - relaxed.solution.value > allowed / 2 and not progress.is_within_gap:
                self.sharing.share_less()
                if not (master := self._build_master()).is_relaxation:
                    relaxed, trial.pricing = self._relax(master, trial.solved.weights, is_free)
                    yield relaxed.lower_bound(trial.pricing.prices)
        elif self._engine.seconds_left() < tuning.LAST_ROUNDS * (time.monotonic() - trial.started):
            relaxed, pricing = self._relax(master, trial.solved.weights, is_free)
            yield relaxed.lower_bound(pricing.prices)

    def refine(self, trial: Round, plan: EventPlan | None) -> None:
        tried, solved, is_early = trial.trial, trial.solved, self.resolution.is_day_and_night
        assert tried is not None
        if trial.is_promising and not solved.master.has_every_step:
            self._fold_again(trial, tried)
        elif not is_early and self.resolution.error is None:
            growth = tuning.GROWTH[0] if self.resolution.scarcity.seen else tuning.FIRST_GROWTH
            self.resolution.observe(self._calm_prices(solved), tried.window.x, growth)
        if is_settled := self.realisations.exchange(
            tried.costs, solved.weights, tried.allowed, is_early, self.is_unreduced
        ):
            self.resolution.fold_by_prices(tried.window.x)
        if is_settled or not is_early:
            self._exchange_assets(trial, tried.allowed, holds_again=is_early)
        if self._shape() == trial.shape and not (
            self.resolution.grow(tuning.GROWTH[0]) or self.stop_reducing()
        ):
            raise SolverError("the gap stalls at the limit of the solver's precision; ask for a wider one")

    def stop_reducing(self) -> bool:
        if self.is_unreduced:
            return False
        logger.info("going on with every step and every asset")
        self._reduce_nothing()
        return True

    def review(self, plan: EventPlan, progress: Progress) -> EventPlan:
        return self._prover.review(plan, self.realisations, progress)

    def prove(self, plan: EventPlan, progress: Progress) -> EventPlan:
        return self._prover.prove(plan, progress)

    def outcome(self, plan: EventPlan, progress: Progress) -> Outcome:
        return outcome(
            self._case, plan, progress, self.global_prices, None if self._is_small else self._engine
        )

    def restored_plan(self, state: dict[str, Any]) -> EventPlan:
        """Its upper bound is kept. If that falls short of the gap to the new lower bound, the proof starts again."""
        return replace(EventPlan.restored(state), is_settled=False)

    def _build_master(self) -> EventMaster:
        split, events = self.sharing.split(), self._case.events
        self.resolution.fit(split, len(self.realisations.active))
        windows = [(events.weather(r), self._trials.clusters(r)) for r in self.realisations.active]
        return EventMaster(self._case.problem, split, windows, self.resolution.clusters())

    def _solve(self, master: EventMaster, is_free: np.ndarray, tolerance: float) -> SolvedMaster | None:
        investment, free = self._case.problem.investment, self.idle.free_capacities(is_free)
        solution = solve_master(
            investment, free, master.parts, self._engine, interior_tolerance(master.parts, tolerance)
        )
        if solution is None:
            return None
        logger.debug(
            "master: %d steps, %d free assets, value %.6g", master.steps, is_free.sum(), solution.value
        )
        return SolvedMaster(master, solution)

    def _relax(
        self, master: EventMaster, weights: np.ndarray, is_free: np.ndarray
    ) -> tuple[SolvedMaster, Pricing]:
        relaxed = self._solve(master.relaxed(weights), is_free, self._tolerance)
        if relaxed is None:
            raise SolverError("a relaxation of a feasible master was called infeasible")
        return relaxed, self.idle.priced(relaxed.master.parts, relaxed.solution, self._engine, is_free)

    def _precision(self) -> float:
        """A small case with one realisation is an ordinary PyPSA model, and gets its exact optimum."""
        if not self.is_unreduced:
            return self._tolerance
        is_plain = len(self.realisations.active) == 1 and self._is_small
        return 0.0 if is_plain else min(self._tolerance, tuning.FINE_TOLERANCE)

    def _capacities(self, solved: SolvedMaster, allowed: float) -> np.ndarray:
        """Traces only slow a dispatch at fixed capacities. A master with every step needs its own capacities."""
        x = self._assets.ample(solved.solution.x)
        if solved.master.has_every_step:
            return x
        if self.planner.adjusts or self.resolution.is_day_and_night:
            return self._assets.cleaned(x)
        return self.traces.dropped(solved.master.parts, solved.solution, allowed, tuning.TRACES)

    def _plan(self, round_: Round, progress: Progress) -> EventPlan | None:
        trial, planner = round_.trial, self.planner
        assert trial is not None
        if trial.solved.master.has_every_step:
            return planner.plan(trial, trial.solved, progress)
        round_.unfolded = unfolded = planner.unfolded(trial)
        if unfolded and planner.adjusts:
            self.global_prices.offer(unfolded.global_prices(), has_every_step=True)
            adjusted = self._trials.run(unfolded, unfolded.solution.x, trial.allowed)
            round_.trial, trial = replace(trial, costs=adjusted.costs), adjusted
        return planner.plan(trial, unfolded, progress) if unfolded else None

    def _exchange_assets(self, round_: Round, allowed: float, holds_again: bool) -> None:
        """A master for several realisations gives no bound, so it can do without traces and narrow profits."""
        x, near = round_.solved.solution.x, tuning.NEAR_PROFIT
        if len(self.realisations.active) > 1:
            x = self._assets.without_traces(x, tuning.TRACES * allowed)
            near = -tuning.CLEAR_PROFIT * self._options.gap
        self.idle.exchange(x, round_.pricing, holds_again, near)

    def _fold_again(self, round_: Round, trial: Trial) -> None:
        if unfolded := round_.unfolded:
            error = unfolded.solution.value - round_.solved.solution.value
            self.resolution.refine(self._calm_prices(unfolded), unfolded.solution.x, error, trial.allowed)
        elif self.planner.needs_every_step:
            self.resolution.keep_every_step()
        else:
            self.resolution.refine(
                self.planner.prices_of_shortage(trial), trial.window.x, math.inf, trial.allowed
            )

    def _calm_prices(self, solved: SolvedMaster) -> np.ndarray:
        return solved.calm_prices([self._trials.struck_steps(r) for r in self.realisations.active])

    def _loosen(self, master: EventMaster) -> None:
        """An infeasible master proves the case infeasible only if nothing restricts it."""
        if not self.idle.is_free.all():
            self.idle.release()
        elif not master.is_relaxation:
            self.sharing.share_less()
        else:
            raise self._infeasible()

    def _reduce_nothing(self) -> None:
        self.is_unreduced = True
        self.sharing.share_nothing()
        self.idle.release()
        self.resolution.keep_every_step()

    def _shape(self) -> tuple:
        time_steps = self.resolution.count, self.resolution.is_day_and_night, self.sharing.padding
        return time_steps, set(self.realisations.active), self.idle.is_free.tobytes(), self.planner.adjusts
