"""The search for the least cost in the dearest year. The adversary ranks the years, and the proof meets them all."""

import contextlib
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import OutOfTime
from dunkelflaute._solver.master.directions import is_narrow
from dunkelflaute._solver.master.scarcity import growth, hardest_week
from dunkelflaute._solver.operate.workers import Workers
from dunkelflaute._solver.search.base import Round
from dunkelflaute._solver.search.interface import Progress, relative_gap
from dunkelflaute._solver.search.years.plan import YearsPlan
from dunkelflaute._solver.search.years.ranking import Ranking
from dunkelflaute._solver.search.years.repair import Repairs
from dunkelflaute._solver.search.years.search import Attempt, YearsSearch
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._solver.years.case import YearsCase


class WorstYearSearch(YearsSearch):
    SAVED = (*YearsSearch.SAVED, "ranking")

    def __init__(self, case: YearsCase, options: SolverOptions, workers: Workers) -> None:
        super().__init__(case, options, workers)
        self.ranking = Ranking(case.years, self.resolution.scarcity, workers)
        owners = self.realisations, self.resolution, self.ranking, self.passes, self.idle
        self._repairs = Repairs(*owners, self._tolerance)
        self._unused: Round | None = None
        """The last master, if its round ended early because an older plan seemed to meet its bound."""

    def master(self) -> Round | None:
        return self._unused if self._unused and self._unused.shape == self._shape() else super().master()

    def adversary(self, master: Round, progress: Progress) -> Attempt | None:
        self._unused = master if progress.is_within_gap else None
        if self._unused:
            return None
        plan, is_exact = self._proposed(master), self.is_unreduced or self._is_small
        estimates = self.ranking.estimates(self.realisations.active, plan.x, self.passes.policy, is_exact)
        count = tuning.NEW_YEARS_PER_ROUND * (2 if self.needs_reserve or self._is_fine_enough(master) else 1)
        suspects = self.ranking.suspects(estimates, master.solved.binding, master.allowed, is_exact, count)
        return Attempt(master, plan, suspects, estimates)

    def dispatch(self, trial: Attempt, progress: Progress) -> YearsPlan | None:
        round_ = trial.round
        self._tried(trial, trial.suspects)
        is_broken = bool(trial.plan.years) and trial.plan.cost > round_.solved.solution.value + round_.allowed
        if not (is_broken and self._is_fine_enough(round_)):
            self._tried(trial, round_.solved.binding)
        return self._repaired(trial.plan, progress) or trial.plan

    def review(self, plan: YearsPlan, progress: Progress) -> YearsPlan:
        """Years that the master has dropped, or a smaller plan has served, wait unless it lies below the bound."""
        held = self.realisations.active[::-1]
        plan = self._while_within_gap(
            plan, [index for index in held if index not in self.ranking.served], progress
        )
        if plan.cost < progress.lower_bound:
            plan = self._while_within_gap(plan, [*held, *self.realisations.dropped], progress)
        return self._repaired(plan, progress) or plan

    def prove(self, plan: YearsPlan, progress: Progress) -> YearsPlan:
        """Every year, the likely worst first, unless one breaks the gap. A repaired plan starts its own proof."""
        later = plan
        with contextlib.suppress(OutOfTime), self._engine.within(self._options.proof_time_limit):
            later = self._while_within_gap(plan, self.ranking.unserved_first(), progress)
            if larger := self._repaired(later, progress):
                return larger
        plan = (
            later if later.unserved else self.passes.furthest(plan)
        )  # A failed repair has replaced the saved pass.
        is_over = plan.is_complete or not self._engine.is_out_of_time()
        return replace(plan, is_settled=is_over and _is_within_gap(plan, progress))

    def _first_years(self, x: np.ndarray) -> list[int]:
        years = self._case.years
        return [max(range(len(years)), key=lambda index: hardest_week(years[index], x))]

    def _learn(self, trial: Attempt) -> None:
        error, has_joined = max(trial.errors or self.resolution.errors[-1:]), self._exchange_years(trial)
        self._adapt(trial, error, self._growth(trial, error, has_joined), has_joined)
        if is_narrow(self._investment) and self.needs_reserve and not has_joined:
            self.resolution.keep_every_step()

    def _growth(self, trial: Attempt, error: float, has_joined: bool) -> float:
        """New years make a master larger too, so its clusters then grow fast only while it is cheap."""
        round_, factor = trial.round, growth(error, trial.round.allowed)
        if has_joined:
            return min(factor, max(tuning.GROWTH[0], self.resolution.cheap_growth))
        lacks_only_bound = trial.plan.cost <= round_.solved.solution.value + tuning.NEAR_GAP * round_.allowed
        return 1.0 if lacks_only_bound else factor

    def _useful_below(self, master: Round) -> float:
        return master.solved.solution.value + tuning.RULED_OUT * master.allowed

    def _exchange_years(self, trial: Attempt) -> bool:
        """Add the years that cost more than the master expects, and drop those that are slack. True if any joins."""
        solved, estimates, plan = trial.round.solved, trial.estimates, trial.plan
        expected, leading = max(solved.costs.values()), max(estimates[index] for index in solved.costs)
        for index, share in solved.importance.items():
            if (
                share < tuning.SLACK_WEIGHT
                and index not in plan.years
                and estimates[index] < leading - trial.round.allowed
            ):
                self.realisations.drop(index)
        scores = {index: year.score for index, year in plan.years.items()}
        mildest = min((scores[index] for index in scores if index in solved.costs), default=expected)
        new = [
            i
            for i in scores
            if i not in solved.costs and (i == plan.worst or scores[i] > max(expected, mildest))
        ]
        for index in new:
            self.realisations.add(index)
        return bool(new)

    def _is_fine_enough(self, round_: Round) -> bool:
        """Then only other years can break the gap, and the master's own need no dispatch while one does."""
        errors = self.resolution.errors
        return bool(errors) and errors[-1] <= tuning.FOLDING_ERROR * round_.allowed

    def _repaired(self, plan: YearsPlan, progress: Progress) -> YearsPlan | None:
        return None if self.is_unreduced else self._repairs.of(plan, progress.cost_at(progress.wanted_gap))

    def _while_within_gap(self, plan: YearsPlan, years: Iterable[int], progress: Progress) -> YearsPlan:
        return self.passes.through(plan, years, lambda later: _is_within_gap(later, progress))


def _is_within_gap(plan: YearsPlan, progress: Progress) -> bool:
    return relative_gap(plan.cost, progress.lower_bound) <= progress.wanted_gap
