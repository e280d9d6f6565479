"""Adding to a plan until every zone meets its standard, and testing that on draws which the search has never seen."""

import math
from dataclasses import replace

import numpy as np

from dunkelflaute._errors import InputError, SolverError
from dunkelflaute._secure.proposals import EFFORTS, proposed
from dunkelflaute._secure.standard import Caution, Standard
from dunkelflaute._secure.trial import Plan, Trial
from dunkelflaute._secure.trials import Trials, lost_by

LESS = 0.9
"""A plan is not padded if it fails with this share of its additions."""
_FIRST_DRAW = 10**9
"""An assessment counts its draws from 0, so it never meets one on which a plan was chosen."""
_SIMULATED_VARIABLES = 2e8
"""Of all draws together, unless the user sets their number. A variable counts ten times if the system has stores."""
_DRAWS = 10, 2000
_LARGE, _SURVEY_DRAWS = 3e8, 2
"""If a trial of all days has more simulated variables, the search begins with few draws and repeats only hard days."""
_SURVEYED = 3
"""Within this multiple of the standard, few draws and the hard days of the first plan say too little."""
_UNLUCKY = 0.25, 0.1
"""The chance of failing a verdict that the search accepts for a small system, and for a large one."""
_MOST_STEPS, _MOST_VERDICTS = 15, 4
_PATIENCE = 3
"""Rounds of additions within which the worst zone must get better."""
_AMPLE, _NEAR = 0.7, 0.97
"""A trial that takes less than the first share of the standard, with its margin, has room to spare. That is worth
another trial unless a plan has failed that costs the second share of its additions."""
_TRACE = 1e-2
"""Additions that have shrunk to this share of their cost may not be needed at all."""
_STUBBORN = 0.75
"""A failing zone is stubborn once a round of additions has left it this share of its hours."""
_STRAINED = 8
"""Additions with this stress are too wasteful to allow for luck. A plan then need only pass in the search's draws."""


class SecureSearch:
    """The search is repeatable, and each trial and each proposal keeps a checkpoint. So it resumes by running again."""

    def __init__(self, trials: Trials) -> None:
        self.trials, self._study = trials, trials.study
        system = trials.tabulated(trials.first).system
        steps = sum(len(own.weights) for own in trials.years)
        variables = steps * len(system.layout.columns) * (10 if system.layout.depth else 1)
        count = self._study.settings.draws or int(np.clip(_SIMULATED_VARIABLES // variables, *_DRAWS))
        self._is_random = system.outages.is_random
        self._is_large = self._is_random and bool(variables * count > _LARGE)
        self._standard = Standard(self._study.standards.to_numpy(), count, _UNLUCKY[self._is_large])
        self._level = 0
        """Of the `EFFORTS`. It only rises."""
        self._is_stubborn = np.zeros(len(self._study.zones), bool)
        self._wholes: list[Trial] = []
        """The last two trials that began a stage of the search."""
        self.best: Trial | None = None
        """The cheapest that the search accepts, or else the one nearest to that."""
        self.smaller: Trial | None = None
        """It has `LESS` of the best's additions."""

    def run(self) -> Trial:
        """The verdict on a plan that has passed."""
        count, plan = self._standard.draws, self.trials.first
        draws = range(_FIRST_DRAW, _FIRST_DRAW + count)
        if self._is_large and count > _SURVEY_DRAWS:
            self._keep("none")
            plan = self._enlarged(self._begun(plan, draws[:_SURVEY_DRAWS], "search"), _SURVEYED).plan
        self._keep("luck")
        trial = self._begun(plan, draws, "search")
        for failed in range(1, _MOST_VERDICTS + 1):
            trial = self._scaled_down(self._enlarged(trial))
            if not self._is_random:
                return trial
            draws = range(draws.stop, draws.stop + count)
            trial = self._begun(trial.plan, draws, "verdict")
            if self._standard.is_passed(trial):
                return trial
            self._standard = replace(self._standard, verdicts=failed, caution="luck")
        raise SolverError(
            f"{self._study.name}: {_MOST_VERDICTS} plans have failed their verdict; give more --draws"
        )

    def _keep(self, caution: Caution) -> None:
        self._standard = replace(self._standard, caution=caution)

    def _enlarged(self, trial: Trial, enough: float = 1) -> Trial:
        excesses, failed = [self._standard.excess(trial)], trial.plan
        while excesses[-1] > enough:
            if len(excesses) > _MOST_STEPS or (
                len(excesses) > _PATIENCE and excesses[-1] >= excesses[-1 - _PATIENCE]
            ):
                worst = lost_by(self._study, trial, self._standard.worst_zone(trial))
                raise InputError(
                    f"{self._study.name}: no plan was found that meets the standard: {worst}, and further "
                    "additions have not ended that. If shedding is cheap, the operator prefers it to filling stores; "
                    "raise its price, or let a plant be built in that zone"
                )
            self._level, plan = proposed(self.trials, trial, self._standard, self._level, self._is_stubborn)
            before, trial = trial, self._tried(plan, "search")
            failed, still_fails = before.plan, self._standard.reach(trial) > self._standard.hours
            self._is_stubborn |= still_fails & (trial.lole > _STUBBORN * before.lole)
            if EFFORTS[self._level].stress >= _STRAINED and self._standard.is_passed(trial):
                self._keep("verdict")
            excesses.append(self._standard.excess(trial))
            if excesses[-1] > max(math.sqrt(excesses[-2]), excesses[-2] / 2):  # It has gained little.
                self._level = min(self._level + 1, len(EFFORTS) - 1)
        return self._shortened(failed, trial)

    def _shortened(self, failed: Plan, trial: Trial) -> Trial:
        """The last additions may go much further than they must. Halve the way from the plan that had failed."""
        cost = self.trials.added_cost
        least = _TRACE * cost(trial.plan)
        while 0 < cost(failed) + least < _NEAR * cost(trial.plan) and self._standard.excess(trial) < _AMPLE:
            between = self._tried(failed.towards(trial.plan, 0.5), "smaller")
            if self._standard.excess(between) <= 1:
                trial = between
            else:
                failed = between.plan
        return trial

    def _scaled_down(self, trial: Trial) -> Trial:
        """Scale all additions down together, until a tenth less of them is not accepted."""
        first = replace(self.trials.first, set_aside=trial.plan.set_aside)
        self.best, self.smaller, least = trial, None, _TRACE * self.trials.added_cost(trial.plan)
        while (cost := self.trials.added_cost(trial.plan)) > 0:
            smaller = self._tried(first.towards(trial.plan, LESS) if cost > least else first, "smaller")
            if self._standard.excess(smaller) > 1:
                self.smaller = smaller if cost > least else None
                break
            trial = self._shortened(first, smaller)
        return trial

    def _begun(self, plan: Plan, draws: range, purpose: str) -> Trial:
        """A trial of all days, in whose draws the search goes on."""
        trial = self.trials.of_all_days(plan, draws)
        self._wholes, self.best = [*self._wholes[-1:], trial], None
        return self._noted(trial, purpose)

    def _tried(self, plan: Plan, purpose: str) -> Trial:
        if self._is_large:
            return self._noted(self.trials.of_hard_days(plan, self._wholes), purpose)
        return self._noted(self.trials.of_all_days(plan, self._wholes[-1].row.draws), purpose)

    def _noted(self, trial: Trial, purpose: str) -> Trial:
        standard = self._standard
        self.trials.note(trial, purpose, standard.worst_zone(trial))
        if self.best is None or standard.excess(trial) <= max(standard.excess(self.best), 1):
            self.best = trial
        return trial
