"""Reviewing and proving a plan: what the proof aims at, and how much work it gets."""

import contextlib
import logging
import math
from dataclasses import replace

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine, OutOfTime
from dunkelflaute._solver.search.events.case import EventCase
from dunkelflaute._solver.search.events.covers import Covers
from dunkelflaute._solver.search.events.event_set import Realisation
from dunkelflaute._solver.search.events.plan import EventPlan
from dunkelflaute._solver.search.events.proof import Proof
from dunkelflaute._solver.search.events.split import Sharing
from dunkelflaute._solver.search.events.window import Window
from dunkelflaute._solver.search.events.working_set import WorkingSet
from dunkelflaute._solver.search.interface import Progress, relative_gap, worst_first
from dunkelflaute._solver.settings import SolverOptions

logger = logging.getLogger("dunkelflaute")


class Prover:
    def __init__(
        self,
        case: EventCase,
        options: SolverOptions,
        sharing: Sharing,
        engine: Engine,
        tolerance: float | None,
    ) -> None:
        """With no `tolerance` the case is small, and every dispatch is exact."""
        self._case, self._options, self._sharing = case, options, sharing
        self._engine, self._tolerance = engine, tolerance
        self._window: Window | None = None
        self.surprises: list[Realisation] = []
        """Those that the last proof found dearer than the plan's worst case, the dearest first."""

    def review(self, plan: EventPlan, realisations: WorkingSet, progress: Progress) -> EventPlan:
        """Dispatch it under the master's realisations, and under earlier ones while it looks cheaper than the bound."""
        case, split = self._case, self._sharing.split(plan.padding)
        window = Window(
            case.problem, split, case.events, plan.x, plan.handovers, self._engine, self._tolerance
        )
        window.adopt(plan.worst, plan.window)
        window.turns.each(window.dispatch, realisations.active)
        for realisation in dict.fromkeys([*realisations.active, *realisations.dropped]):
            if realisation in realisations.active or plan.cost < progress.lower_bound:
                plan = plan.after(realisation, window.dispatch(realisation), window.spare)
        self._window, self.surprises = window, []
        return plan

    def prove(self, plan: EventPlan, progress: Progress) -> EventPlan:
        """Go on from the review. A worse realisation met on the way replaces the worst case."""
        window, self._window, options, engine = self._window, None, self._options, self._engine
        assert window is not None
        # In a small case the proof is cheap, so it goes on until it has found the very worst realisation.
        is_exhaustive = self._tolerance is None and options.proven_gap is None
        asked = progress.cost_at(0.999 * options._proven_gap())
        target = -math.inf if is_exhaustive else asked
        if plan.upper_bound <= max(target, plan.cost):  # as a checkpoint has proven
            return replace(plan, is_settled=True)
        proof, covers, has_ended = Proof(window), Covers(window), False
        in_window = (cost - plan.fixed_cost for cost in (target, asked, progress.cost_at(options.gap)))
        with contextlib.suppress(OutOfTime), engine.within(options.proof_time_limit):
            self._tighten(window, proof, covers, *in_window)
            has_ended = True
        logger.debug("the proof visited %d nodes, and dispatched %d covers", proof.nodes, covers.dispatches)
        costs = worst_first({realisation: dispatch.cost for realisation, dispatch in window.known.items()})
        self.surprises = [realisation for realisation, cost in costs.items() if cost > plan.window.cost]
        plan = plan.after(window.worst, window.dispatch(window.worst), window.spare)
        is_settled = relative_gap(plan.cost, progress.lower_bound) <= options.gap and (
            has_ended or not engine.is_out_of_time()
        )
        bound = max(plan.fixed_cost + min(proof.bound, covers.bound), plan.cost)
        return replace(plan, upper_bound=min(plan.upper_bound, bound), is_settled=is_settled)

    def _tighten(
        self, window: Window, proof: Proof, covers: Covers, target: float, asked: float, give_up_above: float
    ) -> None:
        """One method, and the other if the bound is still too high. With a time limit they go on in turns.

        Costs are the window's.
        """

        def is_open(aim: float) -> bool:
            return window.found <= give_up_above and min(proof.bound, covers.bound) > window.goal(aim)

        def cover() -> None:
            if is_open(asked):
                covers.run(asked, give_up_above, self._cover_count(window), proof.bound)
                if window.found > give_up_above:
                    covers.search(expected)

        def branch() -> None:
            if is_open(target):
                proof.run(target, give_up_above, self._work())

        expected = window.found
        covers.search(expected)
        for method in (cover, branch) if self._suits_covers(window) else (branch, cover):
            method()
        while self._options.proof_time_limit is not None and is_open(target):
            branch()
            cover()

    def _suits_covers(self, window: Window) -> bool:
        """Branch and bound gains from exact dispatches, many or independent periods, and a narrow gap.

        It also has a bound sooner.
        """
        return (
            self._tolerance is not None
            and math.isinf(self._engine.deadline)
            and self._case.events.exposure.periods <= tuning.MOST_PERIODS_COVERED
            and self._options._proven_gap() >= tuning.USUAL_PROVEN_GAP
            and window.harm_elsewhere() > tuning.INDEPENDENT_PERIODS
        )

    def _work(self) -> float:
        narrowness = max(tuning.USUAL_PROVEN_GAP / self._options._proven_gap(), 1)
        return self._work_of(min(tuning.PROOF_YEARS * math.sqrt(narrowness), tuning.MOST_PROOF_YEARS))

    def _cover_count(self, window: Window) -> int:
        return min(int(self._work_of(tuning.COVER_YEARS) / window.work_of_a_dispatch), tuning.MOST_COVERS)

    def _work_of(self, years: float) -> float:
        least = tuning.LEAST_PROOF_WORK * (4 if self._tolerance is None else 1)
        return max(years * len(self._case.problem.dispatch.cost), least)
