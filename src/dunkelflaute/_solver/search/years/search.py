"""The loop's steps for weather years. The adversary ranks them, and the proof is one pass through all."""

import contextlib
import logging
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dunkelflaute._errors import SolverError
from dunkelflaute._solver import tuning
from dunkelflaute._solver.search.interface import Infeasible, Outcome, Progress, relative_gap
from dunkelflaute._solver.lp.engine import Engine, OutOfTime
from dunkelflaute._solver.master.assets import Assets
from dunkelflaute._solver.master.directions import is_narrow, oversized, shrunk
from dunkelflaute._solver.master.extensive import interior_tolerance, solve_master
from dunkelflaute._solver.master.idle import IdleAssets, Pricing
from dunkelflaute._solver.master.scarcity import Scarcity, growth
from dunkelflaute._solver.master.traces import Traces
from dunkelflaute._solver.model.global_limits import GlobalPrices
from dunkelflaute._solver.model.program import NO_STEP
from dunkelflaute._solver.operate.dispatcher import Dispatch
from dunkelflaute._solver.saved import Saved
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._solver.years import operation
from dunkelflaute._solver.years.case import YearsCase
from dunkelflaute._solver.search.years.critical import CriticalYears
from dunkelflaute._solver.search.years.master import SolvedYears, YearsMaster
from dunkelflaute._solver.search.years.cost import Task
from dunkelflaute._solver.search.years.outcome import outcome
from dunkelflaute._solver.search.years.plan import Passes, YearsPlan
from dunkelflaute._solver.search.years.ranking import Ranking
from dunkelflaute._solver.search.years.repair import Repairs
from dunkelflaute._solver.operate.workers import Workers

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
    suspects: list[int] = field(default_factory=list)
    """The years to dispatch first."""
    binding: list[int] = field(default_factory=list)
    """Those that set the worst cost in the master."""
    estimates: dict[int, float] = field(default_factory=dict)
    tried: YearsPlan | None = None
    """How its years fare at these capacities. If a sketch has ruled them out, this is no plan."""


class YearsSearch(Saved):
    SAVED = (
        "critical",
        "scarcity",
        "ranking",
        "idle",
        "traces",
        "global_prices",
        "is_unreduced",
        "latest",
        "errors",
        "needs_reserve",
        "has_joined",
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
        self._case, self._options, self._engine = case, options, engine
        problem, self._investment = case.problem, case.problem.investment
        self._takes_mean, self._tolerance = case.uncertainty.risk == "mean", tuning.tolerance(options.gap)
        self._is_small = len(problem.dispatch.cost) <= tuning.FULL_RESOLUTION_COLUMNS
        self._assets, self._master_steps, self._master_value = Assets(problem), 0, -math.inf
        self._unused: Round | None = None
        """The last master, if its round ended early because an older plan seemed to meet its bound."""
        self.idle = IdleAssets(self._assets, self._investment)
        self.traces = Traces(self._assets, self._investment, engine, self._tolerance)
        self.global_prices = GlobalPrices(problem.global_limits)
        equal_sizes = np.clip(tuning.FIRST_SIZE, self._investment.lower, self._investment.upper)
        self.critical = CriticalYears(case.years, equal_sizes, holds_all=self._takes_mean)
        self.scarcity = Scarcity(case.years, equal_sizes)
        self.ranking = Ranking(case.years, self.scarcity, workers)
        self.passes = Passes(case.years, workers, save)
        self._repairs = Repairs(
            case, self.critical, self.scarcity, self.ranking, self.idle, engine, self._tolerance
        )
        self.latest = self.critical.held[0]
        """The worst year found for the last master's capacities."""
        self.errors: list[float] = []
        """By how much each round's dispatches have cost more than its master."""
        self.needs_reserve = bool((case.years[0].template.program.row_step == NO_STEP).any())
        """Capacities from a folded master are a little too small, which a limit across the year does not forgive."""
        self.has_joined = True
        """Whether the last round has added years to the master."""
        self.payments: dict[int, np.ndarray] = {}
        """Those of the last master, which show the weeks that set the plan."""
        self.is_unreduced = False
        master_columns = len(problem.dispatch.cost) * len(self.critical.held)
        if master_columns <= tuning.FULL_RESOLUTION_COLUMNS or options.method == "exact":
            self._reduce_nothing()

    def master(self) -> Round | None:
        if self._unused and self._unused.shape == self._shape():
            return self._unused
        foldings = {
            index: self.scarcity.folding(index, self.critical.clusters) for index in self.critical.held
        }
        master = YearsMaster(self._case, foldings, self.scarcity.x, self._engine)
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
        solved, self._master_value = SolvedYears(master, solution), solution.value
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
        self._unused = master if progress.is_within_gap else None
        if self._unused:
            return None
        master.x = self._capacities(master)
        if self._takes_mean:
            master.suspects = self.ranking.sample(master.solved.costs)
            return master
        shares = master.solved.importance
        priced = min(tuning.PRICED_SHARE, max(shares.values()) / 2)
        master.binding = [index for index in shares if shares[index] >= priced]
        is_exact = self.is_unreduced or self._is_small
        x = (
            shrunk(self._investment, master.x, tuning.STRESS)
            if self.needs_reserve and not is_exact
            else master.x
        )
        master.estimates = self.ranking.estimates(self.critical.held, self._task(x), is_exact)
        count = tuning.NEW_YEARS_PER_ROUND * (2 if self.needs_reserve or self._is_fine_enough(master) else 1)
        master.suspects = self.ranking.suspects(
            master.estimates, master.binding, master.allowed, is_exact, count
        )
        return master

    def dispatch(self, trial: Round, progress: Progress) -> YearsPlan | None:
        plan = self._fresh(trial.x)
        if self._is_worth_a_sketch(progress):
            trial.tried = replace(
                plan, years=self.ranking.sketch([*trial.suspects, *trial.binding], self._task(plan.x))
            )
            self._note(trial.tried, "sketch")
            if self._is_broken(trial, trial.tried):
                return self._repaired(trial.tried, progress)
        plan = self._through(plan, trial.suspects)
        if not (self._is_broken(trial, plan) and self._is_fine_enough(trial)):
            plan = self._through(plan, trial.binding)
        if self._takes_mean and self._is_worth_a_pass(trial, plan, progress):
            plan = self._through(plan, range(len(self._case.years)))
        trial.tried = plan
        self._note(plan, "plan")
        return self._repaired(plan, progress) or plan

    def further_bounds(self, trial: Round, progress: Progress) -> Iterator[float]:
        return iter(())

    def refine(self, trial: Round, plan: YearsPlan | None) -> None:
        plan = trial.tried
        assert plan is not None
        solved, critical, error = trial.solved, self.critical, self._error(trial, plan)
        is_first_pass = self._takes_mean and plan.is_complete and len(self.scarcity.seen) < plan.year_count
        self.scarcity.observe({index: year.scarcity for index, year in plan.years.items()}, plan.x)
        self.needs_reserve |= bool(plan.unserved)
        self.has_joined = has_joined = not self._takes_mean and self._exchange_years(trial, plan)
        self.idle.exchange(
            solved.solution.x, trial.pricing, holds_again=not self.errors, near=tuning.NEAR_PROFIT_OF_YEARS
        )
        if self.errors and not has_joined:
            self.traces.judge(error, self.errors[-1], trial.allowed)
        self.errors = [*self.errors, error]
        # After a first pass, the true prices of all years refine the next master enough.
        factor = 1.0 if is_first_pass else growth(error, trial.allowed)
        critical.grow(min(factor, tuning.GROWTH[0]) if has_joined else factor)
        if self._shape() == trial.shape:
            critical.grow(tuning.GROWTH[0])
        if is_narrow(self._investment) and self.needs_reserve and not (has_joined or self._takes_mean):
            critical.keep_every_step()
        if self._shape() == trial.shape and not self.stop_reducing():
            raise SolverError("the gap stalls at the limit of the solver's precision; ask for a wider one")

    def stop_reducing(self) -> bool:
        if self.is_unreduced:
            return False
        logger.info("going on with every step and every asset")
        self._reduce_nothing()
        return True

    def review(self, plan: YearsPlan, progress: Progress) -> YearsPlan:
        """Years that the master has dropped, or a smaller plan has served, wait unless it lies below the bound."""
        held = self.critical.held[::-1]
        plan = self._while_within_gap(
            plan, [index for index in held if index not in self.ranking.served], progress
        )
        if plan.cost < progress.lower_bound:
            plan = self._while_within_gap(plan, [*held, *self.critical.dropped], progress)
        return self._repaired(plan, progress) or plan

    def prove(self, plan: YearsPlan, progress: Progress) -> YearsPlan:
        """Every year, the likely worst first, unless one breaks the gap. A repaired plan starts its own proof."""
        later = plan
        with contextlib.suppress(OutOfTime), self._engine.within(self._options.proof_time_limit):
            later = self._while_within_gap(plan, self.ranking.unserved_first(), progress)
            if larger := self._repaired(later, progress):
                return larger
        # A repair that failed has replaced the saved pass.
        plan = later if later.unserved else self.passes.furthest(plan)
        is_over = plan.is_complete or not self._engine.is_out_of_time()
        return replace(plan, is_settled=is_over and _is_within_gap(plan, progress))

    def reopen(self, plan: YearsPlan) -> None:
        if plan.worst not in self.critical.held:
            self.critical.add(plan.worst)
            self.scarcity.observe({index: year.scarcity for index, year in plan.years.items()}, plan.x)

    def round_facts(self) -> dict[str, Any]:
        return {
            "realisations": len(self.critical.held),
            "master_steps": self._master_steps,
            "master_value": self._master_value,
            "worst": self.latest,
        }

    def describe(self, worst: int) -> str:
        return self._case.years[worst].name

    def outcome(self, plan: YearsPlan, progress: Progress) -> Outcome:
        polisher = None if self._is_small else self._engine

        def again(index: int) -> Dispatch:
            return operation.dispatch(self._case.years[index], self._task(plan.x), self._engine)[1]

        return outcome(self._case, plan, self.payments, self.global_prices, polisher, again)

    def state(self) -> dict[str, Any]:
        unfinished = self.passes.unfinished
        return super().state() | {"unfinished": unfinished and unfinished.state()}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.passes.unfinished = state["unfinished"] and YearsPlan.restored(state["unfinished"])

    def restored_plan(self, state: dict[str, Any]) -> YearsPlan:
        plan = YearsPlan.restored(state)
        if not plan.years:  # An earlier format kept only its capacities.
            return self._through(plan, self.ranking.order)
        return replace(plan, is_settled=plan.is_settled and plan.is_complete)

    def _capacities(self, round_: Round) -> np.ndarray:
        master, solution = round_.solved.master, round_.solved.solution
        if master.has_every_step:
            x = self._assets.ample(solution.x)
        else:
            share = tuning.TRACES_LOSS if self.needs_reserve else tuning.TRACES
            x = self.traces.dropped(master.parts, solution, round_.allowed, share)
        if self.needs_reserve and not (master.has_every_step and self._is_small):
            share = tuning.RESERVE / (10 if master.has_every_step else 1)
            return oversized(self._investment, x, share * round_.allowed)
        return x

    def _fresh(self, x: np.ndarray) -> YearsPlan:
        return YearsPlan(x, self._investment.cost_of(x), len(self._case.years), self._takes_mean)

    def _note(self, plan: YearsPlan, what: str) -> None:
        self.latest = plan.worst
        scores = {
            self.describe(index): f"{plan.invested + year.score:.6g}" for index, year in plan.years.items()
        }
        logger.debug("%s: %s", what, scores)

    def _repaired(self, plan: YearsPlan, progress: Progress) -> YearsPlan | None:
        if self._takes_mean or self.is_unreduced:
            return None
        larger = self._repairs.of(plan, progress.cost_at(progress.wanted_gap), self._through)
        if larger:
            self._note(larger, "repaired")
        return larger

    def _is_broken(self, round_: Round, plan: YearsPlan) -> bool:
        return bool(plan.years) and plan.cost > round_.solved.solution.value + round_.allowed

    def _is_worth_a_sketch(self, progress: Progress) -> bool:
        """While years still join the master, most dispatches only serve to show their prices."""
        timeline = self._case.years[0].timeline
        is_quicker = 3 * timeline.pro_rata(tuning.SKETCH_CLUSTERS) <= timeline.steps
        is_reduced = not (self._is_small or self.is_unreduced or self._takes_mean)
        return self.has_joined and is_quicker and is_reduced and not self._is_hurried(progress)

    def _is_hurried(self, progress: Progress) -> bool:
        return math.isinf(progress.cost) and math.isfinite(self._engine.deadline)

    def _through(self, plan: YearsPlan, years: Iterable[int]) -> YearsPlan:
        *_, plan = self.passes.through(plan, dict.fromkeys(years, self._task(plan.x)))
        return plan

    def _while_within_gap(self, plan: YearsPlan, years: Iterable[int], progress: Progress) -> YearsPlan:
        for later in self.passes.through(plan, dict.fromkeys(years, self._task(plan.x))):
            if not _is_within_gap(later, progress):
                break
        return later

    def _error(self, round_: Round, plan: YearsPlan) -> float:
        """By how much the master has underrated those of its years that the plan has met."""
        costs = round_.solved.costs
        errors = [year.cost - costs[index] for index, year in plan.years.items() if index in costs]
        return float(np.mean(errors) if self._takes_mean else max(errors or self.errors[-1:]))

    def _is_fine_enough(self, round_: Round) -> bool:
        """Then only other years can break the gap, and the master's own need no dispatch while one does."""
        return bool(self.errors) and self.errors[-1] <= tuning.FOLDING_ERROR * round_.allowed

    def _is_worth_a_pass(self, round_: Round, sample: YearsPlan, progress: Progress) -> bool:
        """A mean needs every year, which is dear while a few of them show that the gap will not close."""
        error = self._error(round_, sample)
        is_due = math.isfinite(error) and len(self.errors) >= tuning.SAMPLED_ROUNDS
        return self._is_hurried(progress) or is_due or self._is_small or error <= round_.allowed / 2

    def _exchange_years(self, round_: Round, plan: YearsPlan) -> bool:
        """Add the years that cost more than the master expects, and drop those that are slack. True if any joins."""
        solved, estimates = round_.solved, round_.estimates
        expected, leading = max(solved.costs.values()), max(estimates[index] for index in solved.costs)
        for index, share in solved.importance.items():
            if (
                share < tuning.SLACK_WEIGHT
                and index not in plan.years
                and estimates[index] < leading - round_.allowed
            ):
                self.critical.drop(index)
        mildest = min(
            (year.score for index, year in plan.years.items() if index in solved.costs), default=expected
        )
        new = [
            index
            for index, year in plan.years.items()
            if index not in solved.costs and (index == plan.worst or year.score > max(expected, mildest))
        ]
        for index in new:
            self.critical.add(index)
        return bool(new)

    def _task(self, x: np.ndarray) -> Task:
        tolerance = None if self._is_small else tuning.year_tolerance(self._options.gap)
        return Task(x, tolerance, max(abs(self._investment.cost_of(x)), 1))

    def _standard(self) -> str:
        share = self._case.uncertainty.max_unserved
        return "" if share is None else f", with a max_unserved of {share:g}"

    def _reduce_nothing(self) -> None:
        self.is_unreduced = True
        self.idle.release()
        self.critical.keep_every_step()

    def _shape(self) -> tuple:
        folding = set(self.critical.held), self.critical.clusters, len(self.scarcity.seen)
        return folding, self.idle.is_free.tobytes(), self.needs_reserve


def _is_within_gap(plan: YearsPlan, progress: Progress) -> bool:
    return relative_gap(plan.cost, progress.lower_bound) <= progress.wanted_gap
