"""Operating the capacities that the search proposes, each time with as little work as will do."""

import logging
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from dunkelflaute._assess.study import OpenYear, Study
from dunkelflaute._secure.rehearsal import rehearsed
from dunkelflaute._secure.shortages import hard_days
from dunkelflaute._secure.trial import Plan, Trial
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


class Trials:
    """Each is a round with a checkpoint of its own."""

    def __init__(
        self, study: Study, years: list[OpenYear], workers: Workers, folder: Path, started: float
    ) -> None:
        self.study, self.years, self.workers, self.folder = study, years, workers, folder
        self._started, self.first = started, Plan(study.capacities(), 0 * study.reserves())
        self._tabulated: tuple[Plan, Row] | None = None
        self.rounds: list[dict[str, Any]] = []

    def tabulated(self, plan: Plan) -> Row:
        """The row of years for this plan. Its tables replace those of the last."""
        if self._tabulated is None or plan is not self._tabulated[0]:
            study, timetables = self.study, Timetables(self.study.roles, self.folder)
            study.resize(plan.x, plan.set_aside)
            self._tabulated = None
            filed = [
                timetables.add(own.year, plan.x, own.weights, own.demand, own.name) for own in self.years
            ]
            self._tabulated = plan, study.row_of(timetables, filed, None)
        return self._tabulated[1]

    def seconds(self) -> float:
        return time.monotonic() - self._started

    def added_cost(self, plan: Plan) -> float:
        """EUR a year, of capital and upkeep."""
        assert self.study.models.first
        return (
            float(self.study.models.first.investment.cost @ (plan.x - self.first.x)) * self.study.money_unit
        )

    def of_all_days(self, plan: Plan, draws: range) -> Trial:
        simulation = Simulation(
            self._row(plan, draws), self.workers, self.folder / f"round-{len(self.rounds) + 1}"
        )
        simulation.run()
        return Trial.of(plan, simulation)

    def of_hard_days(self, plan: Plan, wholes: list[Trial]) -> Trial:
        """Those of these trials of all days, in the draws of the last."""
        days, path = hard_days(wholes, self.years), self.folder / f"hard-days-{len(self.rounds) + 1}.npz"
        return rehearsed(plan, self._row(plan, wholes[-1].row.draws), wholes[-1], days, self.workers, path)

    def note(self, trial: Trial, purpose: str, zone: int) -> None:
        """The end of a round, with its worst zone."""
        number, cost, seconds = len(self.rounds) + 1, self.added_cost(trial.plan), self.seconds()
        lost = self.study.zones[zone], trial.lole[zone], trial.error[zone]
        effort = len(trial.row.draws), "all" if trial.simulation else "hard", round(seconds, 1)
        self.rounds.append(dict(zip(ROUND_COLUMNS, (number, purpose, cost, *lost, *effort), strict=True)))
        in_words = money(cost), lost_by(self.study, trial, zone), duration(seconds)
        logger.info("round %2d  %-7s  %s added; %s (%s)", number, purpose, *in_words)

    def _row(self, plan: Plan, draws: range) -> Row:
        row = self.tabulated(plan)
        return replace(row, draws=draws if row.system.outages.is_random else draws[:1], keeps_shortages=True)


def lost_by(study: Study, trial: Trial, zone: int) -> str:
    name, allowed = study.zones[zone], study.standards.iloc[zone]
    error = f" ± {trial.error[zone]:.2g}" if trial.error[zone] > 0 else ""
    days = "" if trial.simulation else " on the hard days alone,"
    return f"{name} loses {trial.lole[zone]:,.2f}{error} hours a year{days} and may lose {allowed:g}"
