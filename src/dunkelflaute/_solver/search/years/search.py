"""What the searches for the worst year and for the mean share: a master of folded years, and passes through them."""

import logging
import math
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from dunkelflaute._solver import checkpoint, tuning
from dunkelflaute._solver.master.directions import oversized
from dunkelflaute._solver.master.extensive import Part, interior_tolerance
from dunkelflaute._solver.model.program import NO_STEP
from dunkelflaute._solver.operate.foresight import Foresight
from dunkelflaute._solver.operate.workers import Workers
from dunkelflaute._solver.search.base import ReducedSearch, Round
from dunkelflaute._solver.search.held import Held
from dunkelflaute._solver.search.interface import Infeasible, Outcome, Progress
from dunkelflaute._solver.search.years.master import SolvedYears, YearsMaster
from dunkelflaute._solver.search.years.outcome import outcome
from dunkelflaute._solver.search.years.plan import Passes, YearsPlan
from dunkelflaute._solver.search.years.resolution import YearsResolution
from dunkelflaute._solver.search.years.saving import checkpoint_key, fits_format_2
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._solver.years.case import YearsCase

logger = logging.getLogger("dunkelflaute")


@dataclass
class Attempt:
    """A master's capacities on trial."""

    round: Round[SolvedYears]
    plan: YearsPlan
    """With the years that they have met so far."""
    suspects: list[int]
    """The years to dispatch first."""
    estimates: dict[int, float] = field(default_factory=dict)

    @property
    def errors(self) -> list[float]:
        """By how much the master has underrated each of its years that the plan has met."""
        costs = self.round.solved.costs
        return [year.cost - costs[index] for index, year in self.plan.years.items() if index in costs]


class YearsSearch(ReducedSearch):
    SAVED: ClassVar[tuple[str, ...]] = (*ReducedSearch.SAVED, "passes", "needs_reserve", "payments")
    resolution: YearsResolution

    def __init__(self, case: YearsCase, options: SolverOptions, workers: Workers) -> None:
        super().__init__(case.name, case.problem, options, workers.engine)
        self._case = case
        equal_sizes = np.clip(tuning.FIRST_SIZE, self._investment.lower, self._investment.upper)
        self.realisations = Held(self._first_years(equal_sizes))
        self.resolution = YearsResolution(case.years, len(self.realisations.active), equal_sizes)
        self.passes = Passes(
            case,
            Foresight(None if self._is_small else tuning.year_tolerance(options.gap)),
            workers,
            lambda: self.save(),
        )
        self.needs_reserve = bool((case.years[0].template.program.row_step == NO_STEP).any())
        """Capacities from a folded master are a little too small, which a limit across the year does not forgive."""
        self.payments: dict[int, np.ndarray] = {}
        """Those of the last master, which show the weeks that set the plan."""
        master_columns = len(case.problem.dispatch.cost) * len(self.realisations.active)
        if master_columns <= tuning.FULL_RESOLUTION_COLUMNS or options.method == "exact":
            self._reduce_nothing()

    def bound(self, master: Round) -> float:
        self.payments = master.solved.payments
        self.passes.expect(master.solved.expectation(), self._useful_below(master))
        return master.solved.lower_bound(master.pricing.prices)

    def reopen(self, plan: YearsPlan) -> None:
        if plan.worst not in self.realisations.active:
            self.realisations.add(plan.worst)
            self.resolution.observe(plan)

    def describe(self, worst: int) -> str:
        return self._case.years[worst].name

    def outcome(self, plan: YearsPlan, progress: Progress) -> Outcome:
        return outcome(
            self._case,
            plan if self._is_small else self.passes.polished(plan),
            self.payments,
            self.global_prices,
        )

    def load(self, path: Path) -> tuple[str, dict[str, Any] | None]:
        key = checkpoint_key(self._case, self._options)
        return key, checkpoint.load(path, [key], lambda state: fits_format_2(self._case, state))

    def restored_plan(self, state: dict[str, Any]) -> YearsPlan:
        plan = YearsPlan.restored(state)
        if not plan.years:  # An earlier format kept only its capacities.
            return self.passes.through(plan, range(plan.year_count))
        return replace(plan, is_settled=plan.is_settled and plan.is_complete)

    @abstractmethod
    def _first_years(self, x: np.ndarray) -> list[int]:
        """Those of the first master. `x` are capacities that show where wind and sun are scarce."""

    def _useful_below(self, master: Round) -> float:
        """A single year that costs more, with the investment, rules a plan out."""
        return math.inf

    def _build_master(self) -> YearsMaster:
        foldings = self.resolution.foldings(self.realisations.active)
        return YearsMaster(
            self._case, foldings, self.resolution.scarcity.x, self._engine, self.passes.policy.expectation
        )

    def _precision(self, parts: list[Part], tolerance: float) -> float | None:
        return interior_tolerance(parts, tolerance, is_precise=False)

    def _loosen(self, master: YearsMaster) -> None:
        share = self._case.settings.max_unserved
        raise Infeasible(
            ", ".join(map(self.describe, master.held))
            + ("" if share is None else f", with a max_unserved of {share:g}")
        )

    def _proposed(self, round_: Round) -> YearsPlan:
        """The master's capacities, less its traces and with a reserve."""
        master, solution = round_.solved.master, round_.solved.solution
        if master.has_every_step:
            x = self._assets.ample(solution.x)
        else:
            share = tuning.TRACES_LOSS if self.needs_reserve else tuning.TRACES
            x = self.traces.dropped(master.parts, solution, round_.allowed, share)
        if self.needs_reserve and not (master.has_every_step and self._is_small):
            x = oversized(
                self._investment, x, tuning.RESERVE / (10 if master.has_every_step else 1) * round_.allowed
            )
        return self.passes.begin(x)

    def _tried(self, trial: Attempt, years: Iterable[int]) -> None:
        trial.plan = plan = self.passes.through(trial.plan, years)
        if plan.years:
            self.realisations.note_worst(plan.worst)
        logger.debug(
            "plan: %s",
            {self.describe(i): f"{plan.invested + year.score:.6g}" for i, year in plan.years.items()},
        )

    def _adapt(self, trial: Attempt, error: float, factor: float, has_joined: bool = False) -> None:
        """Take in what the dispatches have shown, and fold into `factor` times the clusters."""
        round_, errors = trial.round, self.resolution.errors
        self.needs_reserve |= bool(trial.plan.unserved)
        self.idle.exchange(round_.solved.solution.x, round_.pricing, not errors, tuning.NEAR_PROFIT)
        if errors and not has_joined:
            self.traces.judge(error, errors[-1], round_.allowed)
        self.resolution.observe(trial.plan)
        self.resolution.refine(error, factor)

    def _is_hurried(self, progress: Progress) -> bool:
        return math.isinf(progress.cost) and math.isfinite(self._engine.deadline)

    def _shape(self) -> tuple:
        seen = len(self.resolution.scarcity.seen)
        return *super()._shape(), set(self.realisations.active), seen, self.needs_reserve
