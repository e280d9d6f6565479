"""The search for the least mean cost. Its master holds every year, and only a plan that has met them all has a cost."""

import math
from dataclasses import replace

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.master.scarcity import growth
from dunkelflaute._solver.search.base import Round
from dunkelflaute._solver.search.interface import Progress, worst_first
from dunkelflaute._solver.search.years.plan import YearsPlan
from dunkelflaute._solver.search.years.search import Attempt, YearsSearch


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
        """A pass through all years is dear, so it waits while the sample shows that the gap will not close."""
        self._tried(trial, trial.suspects)
        error = float(np.mean(trial.errors))
        is_due = math.isfinite(error) and len(self.resolution.errors) >= tuning.SAMPLED_ROUNDS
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
