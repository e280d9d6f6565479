"""The loop's steps for events, with reduced masters and full-resolution dispatch."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dunkelflaute._errors import SolverError
from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.master.expectation import Expectation
from dunkelflaute._solver.master.extensive import Part, interior_tolerance
from dunkelflaute._solver.master.idle import Pricing
from dunkelflaute._solver.search.base import ReducedSearch, Round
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
from dunkelflaute._solver.settings import SolverOptions


@dataclass
class Attempt:
    """A master's capacities on trial."""

    round: Round[SolvedMaster]
    trial: Trial
    is_promising: bool
    unfolded: SolvedMaster | None = None
    """The master with every step, if that has been tried and has a solution."""


class EventSearch(EventSearchBase, ReducedSearch):
    """Holds the owners of the search's state."""

    SAVED = (*ReducedSearch.SAVED, "sharing", "planner")
    resolution: Resolution

    def __init__(self, case: EventCase, options: SolverOptions, engine: Engine) -> None:
        super().__init__(case, options, engine, first_guess(case.problem, case.events))
        self.sharing = Sharing(case.problem)
        self.resolution = Resolution(case, self.sharing.split())
        self.planner = Planner(case, self.resolution, self.realisations, engine, self._tolerance)
        dispatch_tolerance = None if self._is_small else self._tolerance
        self._trials = Trials(case, self.resolution, self.realisations, engine, dispatch_tolerance)
        self._prover = Prover(case, options, self.sharing, engine, dispatch_tolerance)
        self._expectation: Expectation | None = None
        if self._is_small:
            self._reduce_nothing()

    def bound(self, master: Round) -> float:
        self._expectation = master.solved.expectation()
        return (
            master.solved.lower_bound(master.pricing.prices)
            if master.solved.master.is_relaxation
            else -math.inf
        )

    def adversary(self, master: Round, progress: Progress) -> Attempt | None:
        solved, allowed = master.solved, master.allowed
        if (
            progress.is_within_gap and not solved.master.has_every_step
        ):  # Else its plan is there for the taking.
            return None
        trial = self._trials.run(solved, self._capacities(solved, allowed), allowed, self.is_unreduced)
        return Attempt(master, trial, self.planner.is_promising(trial, progress.plan))

    def dispatch(self, trial: Attempt, progress: Progress) -> EventPlan | None:
        plan = self._plan(trial, progress) if trial.is_promising else None
        self.realisations.note_worst(plan.worst if plan else next(iter(trial.trial.costs)))
        if plan:
            self.traces.judge(plan.cost, progress.cost, trial.round.allowed)
        return plan

    def further_bounds(self, trial: Attempt, progress: Progress) -> Iterator[float]:
        """Solve the relaxation if it may close the gap, or if a time limit is near.

        Once a proof has failed, it is solved even within the gap, because the next proof needs the room.
        """
        round_ = trial.round
        master, solution, weights = round_.solved.master, round_.solved.solution, round_.solved.weights
        is_high_enough = progress.is_within_gap and not self.realisations.missed
        if master.is_relaxation or is_high_enough or not math.isfinite(progress.cost):
            return
        is_free = self.idle.free_or_near_profit(round_.pricing)
        if progress.cost - solution.bound < round_.allowed:
            self.idle.release(is_free)
            relaxed, round_.pricing = self._relax(master, weights, is_free)
            yield relaxed.lower_bound(round_.pricing.prices)
            if solution.value - relaxed.solution.value > round_.allowed / 2 and not progress.is_within_gap:
                self.sharing.share_less()
                if not (master := self._build_master()).is_relaxation:
                    relaxed, round_.pricing = self._relax(master, weights, is_free)
                    yield relaxed.lower_bound(round_.pricing.prices)
        elif self._engine.seconds_left() < tuning.LAST_ROUNDS * (time.monotonic() - round_.started):
            relaxed, pricing = self._relax(master, weights, is_free)
            yield relaxed.lower_bound(pricing.prices)

    def _learn(self, trial: Attempt) -> None:
        tried, solved, is_early = trial.trial, trial.round.solved, self.resolution.is_day_and_night
        if trial.is_promising and not solved.master.has_every_step:
            self._fold_again(trial)
        elif not is_early and self.resolution.error is None:
            growth = tuning.GROWTH[0] if self.resolution.scarcity.seen else tuning.FIRST_GROWTH
            self.resolution.observe(self._calm_prices(solved), tried.window.x, growth)
        if is_settled := self.realisations.exchange(
            tried.costs, solved.weights, tried.allowed, is_early, self.is_unreduced
        ):
            self.resolution.fold_by_prices(tried.window.x)
        if is_settled or not is_early:
            self._exchange_assets(trial.round, holds_again=is_early)

    def review(self, plan: EventPlan, progress: Progress) -> EventPlan:
        return self._prover.review(plan, self.realisations, progress)

    def prove(self, plan: EventPlan, progress: Progress) -> EventPlan:
        return self._prover.prove(plan, progress)

    def reopen(self, plan: EventPlan) -> None:
        for realisation in dict.fromkeys([plan.worst, *self._prover.surprises[: tuning.NEW_PER_ROUND]]):
            self.realisations.add_missed(realisation)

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
        return EventMaster(self._case.problem, split, windows, self.resolution.clusters(), self._expectation)

    def _relax(
        self, master: EventMaster, weights: np.ndarray, is_free: np.ndarray
    ) -> tuple[SolvedMaster, Pricing]:
        mean = master.relaxed(weights)
        solution = self._solve(
            mean.parts, is_free, interior_tolerance(mean.parts, self._tolerance), mean.guess
        )
        if solution is None:
            raise SolverError("a relaxation of a feasible master was called infeasible")
        return mean.solved(solution), self.idle.priced(mean.parts, solution, self._engine, is_free)

    def _precision(self, parts: list[Part], tolerance: float) -> float | None:
        """A small case with one realisation is an ordinary PyPSA model, and gets its exact optimum."""
        is_plain = self.is_unreduced and len(self.realisations.active) == 1 and self._is_small
        return interior_tolerance(parts, 0.0 if is_plain else tolerance)

    def _capacities(self, solved: SolvedMaster, allowed: float) -> np.ndarray:
        """Traces only slow a dispatch at fixed capacities. A master with every step needs its own capacities."""
        x = self._assets.ample(solved.solution.x)
        if solved.master.has_every_step:
            return x
        if self.planner.adjusts or self.resolution.is_day_and_night:
            return self._assets.cleaned(x)
        return self.traces.dropped(solved.master.parts, solved.solution, allowed, tuning.TRACES)

    def _plan(self, attempt: Attempt, progress: Progress) -> EventPlan | None:
        trial, planner = attempt.trial, self.planner
        if trial.solved.master.has_every_step:
            return planner.plan(trial, trial.solved, progress)
        attempt.unfolded = unfolded = planner.unfolded(trial)
        if unfolded and planner.adjusts:
            self.global_prices.offer(unfolded.global_prices(), has_every_step=True)
            adjusted = self._trials.run(unfolded, unfolded.solution.x, trial.allowed)
            attempt.trial, trial = replace(trial, costs=adjusted.costs), adjusted
        return planner.plan(trial, unfolded, progress) if unfolded else None

    def _exchange_assets(self, round_: Round, holds_again: bool) -> None:
        """A master for several realisations gives no bound, so it can do without traces and narrow profits."""
        x, near = round_.solved.solution.x, tuning.NEAR_PROFIT
        if len(self.realisations.active) > 1:
            x = self._assets.without_traces(x, tuning.TRACES * round_.allowed)
            near = -tuning.CLEAR_PROFIT * self._options.gap
        self.idle.exchange(x, round_.pricing, holds_again, near)

    def _fold_again(self, attempt: Attempt) -> None:
        trial = attempt.trial
        if unfolded := attempt.unfolded:
            error = unfolded.solution.value - trial.solved.solution.value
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
        if master.is_relaxation:
            raise self._infeasible()
        self.sharing.share_less()

    def _reduce_nothing(self) -> None:
        super()._reduce_nothing()
        self.sharing.share_nothing()

    def _shape(self) -> tuple:
        time_steps = self.resolution.is_day_and_night, self.sharing.padding
        return *super()._shape(), time_steps, set(self.realisations.active), self.planner.adjusts
