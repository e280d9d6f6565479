"""The paper's method: a master with a whole year for each realisation, and a dualised subproblem."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from dunkelflaute._errors import SolverError
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.lp.linear import LinearProblem
from dunkelflaute._solver.master.bound import PricedDispatch, lower_bound
from dunkelflaute._solver.master.extensive import MasterSolution, Part, solve_master
from dunkelflaute._solver.model.program import TimedProgram
from dunkelflaute._solver.model.spare import SpareCapacity, trimmed
from dunkelflaute._solver.operate.dispatcher import Dispatcher
from dunkelflaute._solver.search.events.base import EventSearchBase
from dunkelflaute._solver.search.events.case import EventCase
from dunkelflaute._solver.search.events.event_set import EventSet, Realisation
from dunkelflaute._solver.search.events.plan import EventPlan, outcome
from dunkelflaute._solver.search.interface import Outcome, Progress, relative_gap
from dunkelflaute._solver.settings import SolverOptions

_NO_VIOLATION = 1e-6
_VERTEX_COLUMNS = 20_000


class ExactSearch(EventSearchBase):
    """The loop's steps as in section 3.3 of the paper. Its adversary is exact, and so is its own proof."""

    def __init__(self, case: EventCase, options: SolverOptions, engine: Engine) -> None:
        super().__init__(case, options, engine, first=())

    def master(self) -> MasterSolution:
        problem, programs = self.problem, self._programs()
        parts = [Part(program, sp.csr_array((len(program.row_lower), 0)), None) for program in programs]
        self.master_steps = len(parts) * len(problem.hours)
        everything = np.ones(len(problem.investment.cost), bool)
        is_large = len(parts) * len(problem.dispatch.cost) > _VERTEX_COLUMNS and self._options.gap >= 1e-4
        solution = solve_master(
            problem.investment, everything, parts, self._engine, 1e-7 if is_large else None, structured=False
        )
        if solution is None:
            raise self._infeasible()
        prices = np.sum(solution.prices, axis=0), solution.investment_prices, solution.reduced_costs
        self.global_prices.offer(problem.global_limits.prices(*prices), has_every_step=True)
        return solution

    def bound(self, master: MasterSolution) -> float:
        years = map(PricedDispatch, self._programs(), master.weights, master.prices)
        return lower_bound(self.problem.investment, years)

    def adversary(self, master: MasterSolution, progress: Progress) -> EventPlan:
        problem, unused = self.problem, SpareCapacity(self.problem.dispatch, master.x)
        weathers = map(self._events.weather, self.realisations.active)
        spare = np.min(list(map(unused.of, master.y, weathers)), axis=0)
        x = trimmed(problem.investment, master.x, np.where(problem.investment.cost == 0, spare, 0))
        plan = self._under_the_masters_worst(x)
        if relative_gap(plan.cost, progress.lower_bound) > self._options.gap:
            raise SolverError(
                "the master and its own dispatch disagree by more than the gap; ask for a wider gap"
            )
        return self.prove(plan, progress)

    def dispatch(self, trial: EventPlan, progress: Progress) -> EventPlan:
        self.realisations.note_worst(trial.worst)
        return trial

    def refine(self, trial: EventPlan) -> None:
        self.realisations.add(trial.worst)

    def review(self, plan: EventPlan, progress: Progress) -> EventPlan:
        return self._under_the_masters_worst(plan.x)

    def prove(self, plan: EventPlan, progress: Progress) -> EventPlan:
        """Ask the subproblem for a dearer realisation until there is none, or one breaks the gap."""
        dispatcher = Dispatcher(self.problem.dispatch, plan.x, self._engine)
        while relative_gap(plan.cost, progress.lower_bound) <= self._options.gap:
            rival = self._dearer(plan)
            dispatch = plan.window if rival is None else dispatcher.solve(self._events.weather(rival))
            if rival is None or dispatch.cost <= plan.window.cost:
                return replace(plan, upper_bound=plan.cost, is_settled=True)
            plan = replace(plan, worst=rival, window=dispatch)
        return plan

    def outcome(self, plan: EventPlan, progress: Progress) -> Outcome:
        return outcome(self._case, plan, progress, self.global_prices, polisher=None)

    def restored_plan(self, state: dict[str, Any]) -> EventPlan:
        return replace(EventPlan.restored(state), spare=0.0)

    def _programs(self) -> list[TimedProgram]:
        return [self.problem.dispatch.under(self._events.weather(r)) for r in self.realisations.active]

    def _under_the_masters_worst(self, x: np.ndarray) -> EventPlan:
        """Its window is the whole year. Nothing is spare, since the subproblem makes no dispatch that would show it."""
        dispatcher, problem = Dispatcher(self.problem.dispatch, x, self._engine), self.problem
        known = {r: dispatcher.solve(self._events.weather(r)) for r in self.realisations.active}
        worst, invested = max(known, key=lambda r: known[r].cost), problem.investment.cost_of(x)
        return EventPlan(x, np.zeros(0), len(problem.hours), None, invested, worst, known[worst], spare=0.0)

    def _dearer(self, plan: EventPlan) -> Realisation | None:
        if not self._events.count:
            return None
        limit = plan.window.cost + 1e-9 * abs(plan.window.cost)
        solution = self._engine.solve(dualised_subproblem(self.problem.dispatch, plan.x, self._events, limit))
        if solution is None:
            raise SolverError("the subproblem, which zero always satisfies, was called infeasible")
        return self._events.read(solution.values) if -solution.bound > _NO_VIOLATION else None


def dualised_subproblem(
    program: TimedProgram, x: np.ndarray, events: EventSet, limit: float
) -> LinearProblem:
    """Equations (33)-(67), derived from the primal: the realisation that is furthest from costing at most `limit`.

    The primal is the least power that must be added to the weather's availability (or taken from its demand)
    so that a dispatch of that cost exists; a must-take generator may also give less than it must.
    That power costs 1, so its prices cannot exceed 1: big-M is exactly 1.
    The optimum is zero if and only if every realisation is feasible and costs at most `limit`.
    """
    rows, columns = program.matrix.shape
    taken, fall = program.coupling @ x, program.fall.at(x)
    # One non-negative multiplier for each finite side of each row and each variable, and one for the cost limit.
    sides = np.concatenate(
        [
            program.row_lower - taken,
            taken - program.row_upper,
            program.lower.at(x),
            -program.upper.at(x),
            [-limit],
        ]
    )
    identity, cost = sp.eye_array(columns), sp.csr_array(-program.cost[:, None])
    stationarity = sp.hstack([program.matrix.T, -program.matrix.T, identity, -identity, cost], format="csc")
    finite = np.isfinite(sides)
    upper = np.where(finite, np.inf, 0.0)

    # Each product of a multiplier and a binary: (multiplier, binary, its factor in the objective).
    exposed, cold = np.flatnonzero(fall != 0), np.flatnonzero(program.row_cell >= 0)
    depth = events.depth.reshape(events.count, -1)[:, program.column_cell[exposed]]
    event, position = np.nonzero(depth)
    struck = exposed[position]
    change, is_taken = depth[event, position] * fall[struck], program.is_must_take[struck]
    multiplier = np.concatenate([2 * rows + columns + struck, 2 * rows + struck[is_taken], cold, rows + cold])
    binary = np.concatenate([event, event[is_taken], *[events.count + program.row_cell[cold]] * 2])
    factor = np.concatenate([-change, change[is_taken], program.rise[cold], -program.rise[cold]])
    upper[multiplier] = 1.0

    weather = events.model()
    product = sp.eye_array(len(factor), format="csr")
    of_multiplier = sp.eye_array(len(sides), format="csr")[multiplier]
    of_binary = sp.eye_array(len(weather.cost), format="csr")[binary]
    gains, loses = np.flatnonzero(factor > 0), np.flatnonzero(factor < 0)
    matrix = sp.block_array(
        [
            [weather.matrix, None, None],
            [None, stationarity, None],
            [None, -of_multiplier[gains], product[gains]],
            [-of_binary[gains], None, product[gains]],
            [of_binary[loses], of_multiplier[loses], -product[loses]],
        ]
    )
    links = np.concatenate([np.zeros(2 * len(gains)), np.ones(len(loses))])
    continuous = np.zeros(len(sides) + len(factor))
    assert weather.integer is not None
    return LinearProblem(
        cost=np.concatenate([weather.cost, -np.where(finite, sides, 0), -factor]),
        matrix=matrix,
        row_lower=np.concatenate([weather.row_lower, np.zeros(columns), np.full(len(links), -np.inf)]),
        row_upper=np.concatenate([weather.row_upper, np.zeros(columns), links]),
        lower=np.concatenate([weather.lower, continuous]),
        upper=np.concatenate([weather.upper, upper, np.ones(len(factor))]),
        integer=np.concatenate([weather.integer, continuous]),
    )
