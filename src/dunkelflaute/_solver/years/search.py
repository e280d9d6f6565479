"""The loop's steps for weather years. The adversary ranks them, and the proof is one pass through all."""

import contextlib
import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dunkelflaute._errors import SolverError
from dunkelflaute._solver import tuning
from dunkelflaute._solver.interface import Infeasible, Outcome, Progress, relative_gap, worst_first
from dunkelflaute._solver.lp.engine import Engine, OutOfTime
from dunkelflaute._solver.master.assets import Assets
from dunkelflaute._solver.master.directions import is_narrow, oversized
from dunkelflaute._solver.master.extensive import interior_tolerance, solve_master
from dunkelflaute._solver.master.idle import IdleAssets, Pricing
from dunkelflaute._solver.master.traces import Traces
from dunkelflaute._solver.model.global_limits import GlobalPrices
from dunkelflaute._solver.model.program import NO_STEP
from dunkelflaute._solver.pace import Pace
from dunkelflaute._solver.saved import Saved
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._solver.years import operation
from dunkelflaute._solver.years.case import YearsCase
from dunkelflaute._solver.years.critical import CriticalYears
from dunkelflaute._solver.years.master import SolvedYears, YearsMaster
from dunkelflaute._solver.years.operation import Task
from dunkelflaute._solver.years.outcome import outcome
from dunkelflaute._solver.years.plan import Passes, YearsPlan
from dunkelflaute._solver.years.workers import Workers

logger = logging.getLogger("dunkelflaute")


@dataclass
class Round:
    """What one round has found so far."""

    solved: SolvedYears
    pricing: Pricing
    shape: tuple
    """All that shaped its master. If a round changes none of it, the search is stuck."""
    allowed: float
    x: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """The capacities on trial."""
    scores: dict[int, float] = field(default_factory=dict)
    is_promising: bool = False


class YearsSearch(Saved):
    SAVED = (
        "idle",
        "traces",
        "global_prices",
        "is_unreduced",
        "ranking",
        "latest",
        "plans",
        "needs_reserve",
        "payments",
    )

    def __init__(
        self,
        case: YearsCase,
        options: SolverOptions,
        engine: Engine,
        workers: Workers,
        save: Callable[[], None],
    ) -> None:
        self._case, self._options, self._engine, self._workers = case, options, engine, workers
        problem, self._investment = case.problem, case.problem.investment
        self._takes_mean, self._tolerance = case.uncertainty.risk == "mean", tuning.tolerance(options.gap)
        self._is_small = len(problem.dispatch.cost) <= tuning.FULL_RESOLUTION_COLUMNS
        self._assets, self._master_steps = Assets(problem), 0
        self.idle = IdleAssets(self._assets, self._investment)
        self.traces = Traces(self._assets, self._investment, engine, self._tolerance)
        self.global_prices = GlobalPrices(problem.global_limits)
        equal_sizes = np.clip(tuning.FIRST_SIZE, self._investment.lower, self._investment.upper)
        self.critical = CriticalYears(case.years, equal_sizes, holds_all=self._takes_mean)
        self.passes = Passes(case.years, workers, save)
        self.ranking = list(range(len(case.years)))
        """All years, first those with the highest estimates."""
        self.latest = next(iter(self.critical.held))
        """The worst year found for the last master's capacities."""
        self.plans = 0
        self.needs_reserve = bool((case.years[0].template.program.row_step == NO_STEP).any())
        """Capacities from a folded master are a little too small, which a limit across the year does not forgive."""
        self.payments: dict[int, np.ndarray] = {}
        """Those of the last master, which show the weeks that set the plan."""
        self.is_unreduced = False
        master_columns = len(problem.dispatch.cost) * len(self.critical.held)
        if master_columns <= tuning.FULL_RESOLUTION_COLUMNS or options.method == "exact":
            self._reduce_nothing()

    def master(self) -> Round | None:
        master = YearsMaster(self._case, {index: own.clusters() for index, own in self.critical.held.items()})
        self._master_steps = master.steps
        tolerance = min(self._tolerance, tuning.FINE_TOLERANCE) if self.is_unreduced else self._tolerance
        free, precision = (
            self.idle.free_capacities(),
            interior_tolerance(master.parts, tolerance, is_precise=False),
        )
        solution = solve_master(self._investment, free, master.parts, self._engine, precision)
        if solution is None:
            if self.idle.is_free.all():
                raise Infeasible(", ".join(map(self.describe, master.held)) + self._standard())
            self.idle.release()
            return None
        solved = SolvedYears(master, solution)
        shares = {self.describe(index): round(share, 2) for index, share in solved.importance.items()}
        logger.debug(
            "master: %d steps, %d free, value %.6g, %s", master.steps, free.sum(), solution.value, shares
        )
        self.global_prices.offer(solved.global_prices(), master.has_every_step)
        self.payments = solved.payments
        pricing = self.idle.priced(master.parts, solution, self._engine)
        return Round(solved, pricing, self._shape(), self._options.gap * abs(solution.value))

    def bound(self, master: Round) -> float:
        return master.solved.lower_bound(master.pricing.prices)

    def adversary(self, master: Round, progress: Progress) -> Round | None:
        if progress.is_within_gap:
            return None
        master.x = self._capacities(master)
        master.scores = self._estimates(master)
        surprise = max(master.scores.values()) - max(master.scores[index] for index in self.critical.held)
        is_hurried = progress.plan is None and math.isfinite(self._engine.deadline)
        is_sound = not (self.critical.is_early or master.pricing.has_windfall) and surprise <= master.allowed
        master.is_promising = is_hurried or is_sound
        return master

    def dispatch(self, trial: Round, progress: Progress) -> YearsPlan | None:
        self.latest = next(iter(trial.scores))
        if not trial.is_promising:
            return None
        solved, tasks = trial.solved, {}
        for place, (index, share) in enumerate(solved.importance.items()):
            has_prices = self._takes_mean or share > tuning.PRICED_SHARE
            planned = (
                (solved.solution.weights[place] / share, solved.prices(place) / share) if has_prices else None
            )
            tasks[index] = replace(self._task(trial.x), planned=planned)
        tasks.setdefault(self.latest, self._task(trial.x))
        fresh = YearsPlan(trial.x, self._investment.cost_of(trial.x), len(self._case.years), self._takes_mean)
        *_, plan = self.passes.through(fresh, tasks)
        logger.debug(
            "plan: %s", {self.describe(i): f"{plan.invested + y.score:.6g}" for i, y in plan.years.items()}
        )
        self.latest = plan.worst
        self.traces.judge(plan.cost, progress.cost, trial.allowed)
        return plan

    def further_bounds(self, trial: Round, progress: Progress) -> Iterator[float]:
        return iter(())

    def refine(self, trial: Round, plan: YearsPlan | None) -> None:
        solved, critical = trial.solved, self.critical
        self.idle.exchange(solved.solution.x, trial.pricing, holds_again=critical.is_early)
        scores = trial.scores
        if plan:
            self.plans += 1
            self.needs_reserve |= not math.isfinite(plan.cost)
            critical.add(plan.worst, trial.x)
            for index, year in plan.years.items():
                is_too_dear = plan.invested + year.cost > solved.solution.value
                if index in critical.held and (
                    is_too_dear or solved.importance.get(index, 0) > tuning.PRICED_SHARE
                ):
                    critical.held[index].refine(year.folding_error, trial.allowed)
                if is_too_dear and index in solved.importance:  # Its estimate may be low, but it must stay.
                    scores = scores | {index: max(scores[other] for other in solved.importance)}
            if is_narrow(self._investment) and (self.needs_reserve or self.plans > 1):
                critical.keep_every_step()
        critical.exchange(scores, solved.importance, trial.x, trial.allowed)
        if self._shape() != trial.shape:
            return
        has_split = [resolution.halve_longest_runs() for resolution in critical.held.values()]
        if not (any(has_split) or self.stop_reducing()):
            raise SolverError("the gap stalls at the limit of the solver's precision; ask for a wider one")

    def stop_reducing(self) -> bool:
        if self.is_unreduced:
            return False
        logger.info("going on with every step and every asset")
        self._reduce_nothing()
        return True

    def review(self, plan: YearsPlan, progress: Progress) -> YearsPlan:
        """Those that the master has dropped count only while the plan looks cheaper than the bound."""
        *_, plan = self.passes.through(plan, dict.fromkeys(self.critical.held, self._task(plan.x)))
        if plan.cost < progress.lower_bound:
            *_, plan = self.passes.through(plan, dict.fromkeys(self.critical.dropped, self._task(plan.x)))
        return plan

    def prove(self, plan: YearsPlan, progress: Progress) -> YearsPlan:
        """Every year, the likely worst first, unless one breaks the gap."""
        is_within_gap, tasks = True, dict.fromkeys(self.ranking, self._task(plan.x))
        with contextlib.suppress(OutOfTime), self._engine.within(self._options.proof_time_limit):
            for plan in self.passes.through(plan, tasks):  # noqa: B020
                if not (
                    is_within_gap := relative_gap(plan.cost, progress.lower_bound) <= progress.wanted_gap
                ):
                    break
        return replace(
            plan, is_settled=is_within_gap and (plan.is_complete or not self._engine.is_out_of_time())
        )

    def reopen(self, plan: YearsPlan) -> None:
        if plan.worst not in self.critical.held:
            self.critical.add(plan.worst, plan.x)
            allowed = self._options.gap * abs(plan.invested + plan.years[plan.worst].score)
            self.critical.held[plan.worst].refine(plan.years[plan.worst].folding_error, allowed)

    def round_facts(self) -> dict[str, Any]:
        return {
            "realisations": len(self.critical.held),
            "master_steps": self._master_steps,
            "worst": self.latest,
        }

    def describe(self, worst: int) -> str:
        return self._case.years[worst].name

    def outcome(self, plan: YearsPlan, progress: Progress) -> Outcome:
        polisher = None if self._is_small else self._engine
        return outcome(self._case, plan, self.payments, self.global_prices, polisher)

    def state(self) -> dict[str, Any]:
        unfinished = self.passes.unfinished
        return super().state() | {
            "critical": self.critical.state(),
            "unfinished": unfinished and unfinished.state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.critical.restore(state["critical"])
        self.passes.unfinished = state["unfinished"] and YearsPlan.restored(state["unfinished"])

    def restored_plan(self, state: dict[str, Any], progress: Progress) -> YearsPlan:
        plan = YearsPlan.restored(state)
        return replace(plan, is_settled=plan.is_settled and plan.is_complete)

    def _capacities(self, round_: Round) -> np.ndarray:
        master, solution = round_.solved.master, round_.solved.solution
        if master.has_every_step:
            x = self._assets.ample(solution.x)
        elif self.critical.is_early:
            x = self._assets.cleaned(self._assets.ample(solution.x))
        else:
            x = self.traces.dropped(master.parts, solution, round_.allowed)
        if self.needs_reserve and not (master.has_every_step and self._is_small):
            share = tuning.RESERVE / (10 if master.has_every_step else 1)
            return oversized(self._investment, x, share * round_.allowed)
        return x

    def _estimates(self, round_: Round) -> dict[int, float]:
        """Scores of the held years and of their rivals, worst first. Once there is a plan, only leaders are rivals."""
        held = list(self.critical.held)
        if len(held) == len(self.ranking):  # There is no rival, so the master's own costs will do.
            folded, y = round_.solved.master.folded, round_.solved.solution.y
            return worst_first(
                {
                    index: float(own.program.cost @ y[i])
                    for i, (index, own) in enumerate(zip(held, folded, strict=True))
                }
            )
        is_open = self.critical.is_early or self._is_small or not self.plans
        chosen = list(dict.fromkeys([*held, *self.ranking[: None if is_open else tuning.RIVAL_YEARS]]))
        work = operation.exact_score if self.is_unreduced else operation.estimate
        pace, scores = Pace("ranking", len(chosen)), {}
        jobs = [(self._case.years[index], self._task(round_.x)) for index in chosen]
        for index, score in zip(chosen, self._workers.map(work, jobs), strict=True):
            scores[index] = score
            pace.tick()
        scores = worst_first(scores)
        self.ranking = list(dict.fromkeys([*scores, *self.ranking]))
        logger.debug(
            "estimates: %s", [(self.describe(index), f"{scores[index]:.6g}") for index in self.ranking[:6]]
        )
        return scores

    def _task(self, x: np.ndarray) -> Task:
        return Task(x, None if self._is_small else self._tolerance, max(abs(self._investment.cost_of(x)), 1))

    def _standard(self) -> str:
        share = self._case.uncertainty.max_unserved
        return "" if share is None else f", with a max_unserved of {share:g}"

    def _reduce_nothing(self) -> None:
        self.is_unreduced = True
        self.idle.release()
        self.critical.keep_every_step()

    def _shape(self) -> tuple:
        return self.critical.shape(), self.idle.is_free.tobytes(), self.needs_reserve
