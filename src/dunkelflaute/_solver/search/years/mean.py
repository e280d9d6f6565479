"""The search for the least mean cost. Its master holds every year, and only a plan that has met them all has a cost."""

import logging
import math
from dataclasses import replace

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.master.scarcity import growth
from dunkelflaute._solver.search.base import Round
from dunkelflaute._solver.search.interface import Progress, worst_first
from dunkelflaute._solver.search.years.estimates import folded_scores
from dunkelflaute._solver.search.years.plan import YearsPlan
from dunkelflaute._solver.search.years.search import Attempt, YearsSearch

logger = logging.getLogger("dunkelflaute")


class MeanSearch(YearsSearch):
    def adversary(self, master: Round, progress: Progress) -> Attempt | None:
        """A sample from the dearest year to the mildest, and if possible of years not dispatched before."""
        if progress.is_within_gap:
            return None
        ranked = list(worst_first(master.solved.costs))
        ranked = [index for index in ranked if index not in self.resolution.scarcity.seen] or ranked
        strata = np.array_split(ranked, min(tuning.SAMPLED_YEARS, len(ranked)))
        return Attempt(master, self._proposed(master), [int(own[(len(own) - 1) // 2]) for own in strata])

    def dispatch(self, trial: Attempt, progress: Progress) -> YearsPlan:
        """A pass through all years is dear, so it waits while the sample shows that the gap will not close.

        Then one pass gives a plan, and another follows only if the sample promises a better one.
        """
        self._tried(trial, trial.suspects)
        error = float(np.mean(trial.errors))
        is_due = math.isfinite(error) and len(self.resolution.errors) >= tuning.SAMPLED_ROUNDS
        is_due = is_due and is_worth_a_pass(trial.plan, progress, trial.round.allowed)
        if is_due or self._is_hurried(progress) or self._is_small or error <= trial.round.allowed / 2:
            self._tried(trial, self.realisations.active)
        return trial.plan

    def prove(self, plan: YearsPlan, progress: Progress) -> YearsPlan:
        return replace(plan, is_settled=True)

    def _first_years(self, x: np.ndarray) -> list[int]:
        return list(range(len(self._case.years)))

    def _learn(self, trial: Attempt) -> None:
        """After a first pass, the true prices of all years refine the next master enough."""
        error = float(np.mean(trial.errors))
        is_first_pass = trial.plan.is_complete and len(self.resolution.scarcity.seen) < trial.plan.year_count
        self._adapt(trial, error, 1.0 if is_first_pass else growth(error, trial.round.allowed))
        has_waited = len(self.resolution.errors) > tuning.SAMPLED_ROUNDS  # Then some plan has met all years.
        if math.isfinite(error) and (trial.plan.is_complete or has_waited):
            self._look_ahead(trial, trial.suspects[::2])

    def _look_ahead(self, trial: Attempt, sample: list[int]) -> None:
        """A plan can be good long before a master is fine enough to prove it. Skip the masters between."""
        plan, passes = trial.plan, self.passes
        true = float(np.mean([plan.years[index].cost for index in sample]))

        def loss() -> float:
            folded = [(self._case.years[i], own) for i, own in self.resolution.foldings(sample).items()]
            found = true - float(np.mean(list(folded_scores(folded, plan.x, passes.policy, passes.workers))))
            logger.debug(
                "%d clusters underrate the plan by %.4g of %.4g", self.resolution.count, found, error
            )
            return found

        error = true - float(np.mean([trial.round.solved.costs[index] for index in sample]))
        self.resolution.grow_ahead(loss, error, trial.round.allowed)


def is_worth_a_pass(plan: YearsPlan, progress: Progress, allowed: float) -> bool:
    """Whether the years that it has met promise to close the gap, or clearly to beat the best plan so far."""
    best = progress.plan
    if not (isinstance(best, YearsPlan) and math.isfinite(best.cost)):
        return True
    in_operation = np.mean([best.years[index].cost - year.cost for index, year in plan.years.items()])
    saving = best.invested - plan.invested + float(in_operation)
    return saving > min(tuning.WORTH_A_PASS * allowed, best.cost - progress.cost_at(progress.wanted_gap))
