"""Reviewing and proving a plan: what the proof aims at, and how much work it gets."""

import contextlib
import logging
import math
from dataclasses import replace

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine, OutOfTime
from dunkelflaute._solver.search.events.case import EventCase
from dunkelflaute._solver.search.events.decision_rule import DecisionRule
from dunkelflaute._solver.search.events.plan import EventPlan
from dunkelflaute._solver.search.events.proof import Proof
from dunkelflaute._solver.search.events.split import Sharing
from dunkelflaute._solver.search.events.window import Window
from dunkelflaute._solver.search.events.working_set import WorkingSet
from dunkelflaute._solver.search.interface import Progress, relative_gap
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
        self._window = window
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
        proof, rule, has_ended = Proof(window, plan.worst), DecisionRule(window, engine), False
        in_window = (cost - plan.fixed_cost for cost in (target, asked, progress.cost_at(options.gap)))
        with contextlib.suppress(OutOfTime), engine.within(options.proof_time_limit):
            self._tighten(proof, rule, *in_window)
            has_ended = True
        logger.debug("the proof visited %d nodes", proof.nodes)
        plan = plan.after(proof.worst, window.dispatch(proof.worst), window.spare)
        is_settled = relative_gap(plan.cost, progress.lower_bound) <= options.gap and (
            has_ended or not engine.is_out_of_time()
        )
        bound = plan.fixed_cost + min(proof.bound, rule.bound)
        return replace(plan, upper_bound=min(plan.upper_bound, bound), is_settled=is_settled)

    def _tighten(
        self, proof: Proof, rule: DecisionRule, target: float, asked: float, give_up_above: float
    ) -> None:
        """Branch and bound, then a rule if the bound is still above what was asked. Costs are the window's."""
        proof.run(target, give_up_above, self._work())
        if proof.found <= give_up_above and proof.bound > max(asked, proof.found):
            rule.run(proof.worst, asked, self._work())
        if self._options.proof_time_limit is not None and rule.bound > target:
            proof.run(target, give_up_above, math.inf)

    def _work(self) -> float:
        least = tuning.LEAST_PROOF_WORK * (4 if self._tolerance is None else 1)
        narrowness = max(tuning.USUAL_PROVEN_GAP / self._options._proven_gap(), 1)
        years = min(tuning.PROOF_YEARS * math.sqrt(narrowness), tuning.MOST_PROOF_YEARS)
        return max(years * len(self._case.problem.dispatch.cost), least)
