"""Adding to a plan until every zone meets its standard, and testing that on draws which the search has never seen."""

import logging
import math
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from dunkelflaute._assess.adequacy import CONFIDENCE, margin, mean_and_error
from dunkelflaute._assess.study import OpenYear, Study
from dunkelflaute._errors import InputError, SolverError
from dunkelflaute._secure.additions import Additions, cheapest_additions
from dunkelflaute._secure.rehearsal import rehearsed
from dunkelflaute._secure.shortages import by_zone, given_up, hard_days, shortages
from dunkelflaute._secure.trial import Trial
from dunkelflaute._solver import checkpoint
from dunkelflaute._solver.operate.workers import Workers
from dunkelflaute._solver.sequential.row import Row, Simulation
from dunkelflaute._solver.sequential.timetable import Timetables
from dunkelflaute._solver.wording import duration, money

logger = logging.getLogger("dunkelflaute")

ROUND_COLUMNS = [
    "round",
    "purpose",
    "added_cost",
    "worst_zone",
    "lole_hours",
    "lole_error",
    "draws",
    "days",
    "seconds",
]
LESS = 0.9
"""A plan is not padded if it fails with this share of its additions."""
_FIRST_DRAW = 10**9
"""An assessment counts its draws from 0, so it never meets one on which a plan was chosen."""
_SIMULATED_VARIABLES = 2e8
"""Of all draws together, unless the user sets their number. A variable counts ten times if the system has stores."""
_DRAWS = 10, 2000
_LARGE, _SURVEY_DRAWS = 1e9, 2
"""If a trial has more simulated variables, the first ones are surveys in few draws."""
_FAR = 5
"""A survey in which a zone loses this multiple of its standard, and of an hour, needs no further draws."""
_MOST_STEPS, _MOST_VERDICTS = 15, 4
_PATIENCE = 3
"""Rounds of additions within which the worst zone must get better."""
_EFFORTS = ((0, 1), (1, 1), (2, 0.9), (4, 0.8), (8, 0.7), (16, 0.55), (32, 0.4), (64, 0.25))
"""The stress of the additions, and the share of their aim that zones may keep. Without the second, a plan that nearly
passes is asked to end only its slightest shortages, and any multiple of those is slight too."""
_STUBBORN = 0.75
"""A zone's shortages are stubborn if the last additions have left it this share of its hours."""
_SLIGHT = 0.05
"""Additions below this share of a usual shortage are not worth a trial."""
_UNLUCKY = 0.25
"""The chance that one zone fails a verdict on a plan that the search has just accepted. Zones often fail together."""
_STRAINED = 8
"""Additions with this stress are too wasteful for that margin. A plan then need only pass in the search's draws."""
_SLACK = 0.995
"""Additions aim a little below what the search accepts."""


class SecureSearch:
    """Each trial and each proposal keeps a checkpoint. The search is repeatable, so it resumes by running again."""

    def __init__(
        self, study: Study, years: list[OpenYear], workers: Workers, folder: Path, started: float
    ) -> None:
        assert study.models.first
        self._study, self._years, self._workers, self._folder = study, years, workers, folder
        self._problem, self._standards = study.models.first, study.standards.to_numpy()
        self._started, self.first = started, study.capacities()
        self._look, self._draws, self._is_large = 0, range(0), False
        """The number of verdicts so far, and the draws of the search."""
        self._tabulated: tuple[np.ndarray, Row] | None = None
        self._wholes: list[Trial] = []
        """The last trials of all days, at two capacities."""
        self._trusts_to_luck = False
        self.rounds: list[dict[str, Any]] = []
        self.best: Trial | None = None
        """The cheapest that the search accepts, or else the one nearest to that."""
        self.smaller: Trial | None = None
        """It has `LESS` of the best's additions."""

    def run(self) -> Trial:
        """The verdict on a plan that has passed. Each further one is stricter, so that all keep the `CONFIDENCE`."""
        layout = self.tabulated(self.first).system.layout
        variables = (
            sum(len(own.weights) for own in self._years) * len(layout.columns) * (10 if layout.depth else 1)
        )
        count = self._study.settings.draws or int(np.clip(_SIMULATED_VARIABLES // variables, *_DRAWS))
        self._draws = range(_FIRST_DRAW, _FIRST_DRAW + count)
        self._is_large = variables * count > _LARGE
        trial = self._tried(self.first, "search")
        for look in range(_MOST_VERDICTS):
            trial = self._leanest(self._enlarged(trial))
            if trial.simulation and not trial.row.system.outages.is_random:
                return trial
            self._draws = range(self._draws.stop, self._draws.stop + count)
            trial = self._simulated(trial.x, self._draws, "verdict")
            if self._passes(trial):
                return trial
            self.best, self._look = trial, look + 1
        raise SolverError(
            f"{self._study.name}: {_MOST_VERDICTS} plans have failed their verdict; give more --draws"
        )

    def tabulated(self, x: np.ndarray) -> Row:
        """The row of years for these capacities. Its tables replace those of the last."""
        if self._tabulated is None or not np.array_equal(x, self._tabulated[0]):
            study, timetables = self._study, Timetables(self._study.roles, self._folder)
            study.resize(x)
            self._tabulated = None
            filed = [timetables.add(own.year, x, own.weights, own.demand, own.name) for own in self._years]
            self._tabulated = x, study.row_of(timetables, filed, None)
        return self._tabulated[1]

    def seconds(self) -> float:
        return time.monotonic() - self._started

    def added_cost(self, x: np.ndarray) -> float:
        """EUR a year, of capital and upkeep."""
        return float(self._problem.investment.cost @ (x - self.first)) * self._study.money_unit

    def _enlarged(self, trial: Trial) -> Trial:
        self._trusts_to_luck = False
        level, excesses, is_stubborn = 0, [self._excess(trial)], np.zeros(len(self._standards), bool)
        while excesses[-1] > 1:
            if len(excesses) > _MOST_STEPS or (
                len(excesses) > _PATIENCE and excesses[-1] >= excesses[-1 - _PATIENCE]
            ):
                raise InputError(
                    f"{self._study.name}: no plan was found that meets the standard: {self._worst(trial)}, and further "
                    "additions have not ended that. If shedding is cheap, the operator prefers it to filling stores; "
                    "raise its price, or let a plant be built in that zone"
                )
            level, x = self._proposed(trial, level, is_stubborn)
            before, trial = trial.lole, self._tried(x, "search")
            is_stubborn = trial.lole > _STUBBORN * before
            self._trusts_to_luck = _EFFORTS[level][0] >= _STRAINED and self._passes(trial)
            excesses.append(self._excess(trial))
            if excesses[-1] > math.sqrt(excesses[-2]):  # It has not come half the way.
                level = min(level + 1, len(_EFFORTS) - 1)
        return trial

    def _proposed(self, trial: Trial, level: int, is_stubborn: np.ndarray) -> tuple[int, np.ndarray]:
        """Larger capacities, and the least effort from this one up that calls for any."""
        for at, (stress, share) in list(enumerate(_EFFORTS))[level:]:
            lost = self._shortages(trial, share)
            lost["is_stubborn"] = is_stubborn[lost.zone]
            found = self._additions(trial, lost, stress)
            if found and (found.x - trial.x).max(initial=0) > _SLIGHT * lost.shed[~lost.is_allowed].median():
                return at, found.x
        if found is None:
            raise SolverError(
                f"{self._study.name}: {self._worst(trial)}, and its hardest years cannot keep their limits"
            )
        names = [
            f"the {kind} '{name}'"
            for kind, name in self._problem.capacities[self._problem.leaders][found.at_their_limit[:3]]
        ]
        cause = (
            f"These would help, but are at their limit: {', '.join(names)}"
            if names
            else "Nothing that may be built supplies it in those hours"
        )
        raise InputError(
            f"{self._study.name}: no plan was found that meets the standard: {self._worst(trial)}. {cause}"
        )

    def _additions(self, trial: Trial, lost: pd.DataFrame, stress: float) -> Additions | None:
        path = self._folder / f"additions-{len(self.rounds)}-{stress}.npz"
        key = checkpoint.fingerprint(trial.row.checksum(), trial.shortages, lost.is_allowed.to_numpy())
        if state := checkpoint.load(path, [key]):
            return Additions(**state)
        found = cheapest_additions(self._study, self._years, trial, lost, stress, self._workers.engine)
        if found:
            checkpoint.save(path, key, vars(found))
        return found

    def _shortages(self, trial: Trial, share: float) -> pd.DataFrame:
        """A failing zone may keep its standard, less the margin for the standard error of the hours that it keeps."""
        row, lost, error = trial.row, shortages(trial, self._years), np.zeros(len(self._standards))
        for _ in range(3):
            aims = np.maximum(self._standards - self._margin(error), self._standards / 4)
            aims = np.minimum(aims * (_SLACK if error.any() else 1), _SLACK * trial.lole)
            aims = np.where(self._reach(trial) > self._standards, aims, np.inf)
            lost["is_allowed"] = given_up(lost, share * aims * len(row.years) * len(row.draws))
            kept = by_zone(lost[lost.is_allowed], "draw", len(row.draws), len(aims)) / len(row.years)
            error = mean_and_error(kept, row.system.outages.is_random)[1]
        return lost

    def _leanest(self, trial: Trial) -> Trial:
        """Scale all additions down together, until a tenth less of them is not accepted."""
        cost = self.added_cost(trial.x)
        below = [own["added_cost"] / cost for own in self.rounds if 0 < own["added_cost"] < cost]
        failed, share = (
            max(below, default=0.0),
            1.0,
        )  # Earlier rounds had other additions, so they are only a guide.
        self.best, self.smaller, added = trial, None, trial.x - self.first
        while added.any() and share > 1e-3:
            # Far within the standard, halving the range is quicker than steps of a tenth.
            less = (
                LESS * share
                if self._excess(trial) > 0.7 or failed > LESS**2 * share
                else (failed + share) / 2
            )
            smaller = self._tried(self.first + less * added, "smaller")
            if self._excess(smaller) <= 1:
                trial, share = smaller, less
            elif less == LESS * share:
                self.smaller = smaller
                break
            else:
                failed = less
        return trial

    def _tried(self, x: np.ndarray, purpose: str) -> Trial:
        trial = self._estimated(x, purpose) if self._is_large else self._simulated(x, self._draws, purpose)
        if self.best is None or self._excess(trial) <= max(self._excess(self.best), 1):
            self.best = trial
        return trial

    def _estimated(self, x: np.ndarray, purpose: str) -> Trial:
        """Each draw has hard days of its own, such as those without an island's cable. Only all days show them."""
        row = self._row(x, self._draws)
        if not (self._wholes and self._wholes[-1].row.draws == row.draws and row.system.outages.is_random):
            survey = self._simulated(x, self._draws[:_SURVEY_DRAWS], purpose)
            is_far = (survey.lole > _FAR * np.maximum(self._standards, 1)).any()
            if is_far or survey.row.draws == row.draws:
                return survey
            return self._simulated(x, self._draws, purpose)
        days = {day for whole in self._wholes for day in hard_days(whole, self._years, self._standards)}
        path = self._folder / f"round-{len(self.rounds) + 1}.npz"
        return self._noted(rehearsed(x, row, self._wholes[-1], days, self._workers, path), purpose)

    def _simulated(self, x: np.ndarray, draws: range, purpose: str) -> Trial:
        simulation = Simulation(
            self._row(x, draws), self._workers, self._folder / f"round-{len(self.rounds) + 1}"
        )
        if self._wholes and self._wholes[-1].x is x and (same := self._wholes.pop().simulation):
            simulation.curves = same.curves
        simulation.run()
        self._wholes = [*self._wholes[-1:], Trial.of(x, simulation)]
        return self._noted(self._wholes[-1], purpose)

    def _row(self, x: np.ndarray, draws: range) -> Row:
        row = self.tabulated(x)
        return replace(row, draws=draws if row.system.outages.is_random else draws[:1], keeps_shortages=True)

    def _noted(self, trial: Trial, purpose: str) -> Trial:
        number, x = len(self.rounds) + 1, trial.x
        worst, seconds = self._worst_zone(trial), self.seconds()
        self.rounds.append(
            {
                "round": number,
                "purpose": purpose,
                "added_cost": self.added_cost(x),
                "worst_zone": self._study.zones[worst],
                "lole_hours": trial.lole[worst],
                "lole_error": trial.error[worst],
                "draws": len(trial.row.draws),
                "days": "all" if trial.simulation else "hard",
                "seconds": round(seconds, 1),
            }
        )
        logger.info(
            "round %2d  %-7s  %s added; %s (%s)",
            number,
            purpose,
            money(self.added_cost(x)),
            self._worst(trial),
            duration(seconds),
        )
        return trial

    def _margin(self, error: np.ndarray) -> np.ndarray:
        """More than the next verdict needs, since its draws will be others, and any one zone can fail it."""
        luck = math.sqrt(2) * stats.norm.isf(_UNLUCKY / math.sqrt(len(self._standards)))
        needed = margin(error, len(self._draws), _confidence(self._look))
        return needed if self._trusts_to_luck else needed + luck * error

    def _passes(self, trial: Trial) -> bool:
        return bool((trial.upper(_confidence(self._look)) <= self._standards).all())

    def _reach(self, trial: Trial) -> np.ndarray:
        return trial.lole + self._margin(trial.error)

    def _excess(self, trial: Trial) -> float:
        """The search accepts a trial up to 1."""
        return float(((self._reach(trial) + 1e-9) / (self._standards + 1e-9)).max())

    def _worst_zone(self, trial: Trial) -> int:
        return int(np.argmax(self._reach(trial) - self._standards))

    def _worst(self, trial: Trial) -> str:
        return lost_by(self._study, trial, self._worst_zone(trial))


def lost_by(study: Study, trial: Trial, zone: int) -> str:
    name, allowed = study.zones[zone], study.standards.iloc[zone]
    error = f" ± {trial.error[zone]:.2g}" if trial.error[zone] > 0 else ""
    days = "" if trial.simulation else " on the hard days alone,"
    return f"{name} loses {trial.lole[zone]:,.2f}{error} hours a year{days} and may lose {allowed:g}"


def _confidence(look: int) -> float:
    return 1 - (1 - CONFIDENCE) / 2 ** (look + 1)
