"""The paper's method: a master with a whole year for each realisation, and a dualised subproblem."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._errors import SolverError
from dunkelflaute._solver.blocks import Dispatch, Dispatcher
from dunkelflaute._solver.bound import PricedDispatch, lower_bound
from dunkelflaute._solver.lp import Engine, LinearProblem
from dunkelflaute._solver.master import Part, solve_master
from dunkelflaute._solver.problem import Problem
from dunkelflaute._solver.program import TimedProgram
from dunkelflaute._solver.spare import SpareCapacity, trimmed
from dunkelflaute._solver.state import Infeasible, Plan, State, relative_gap
from dunkelflaute._solver.uncertainty import EventSet, Realisation

_NO_VIOLATION = 1e-6


class ExactSearch:
    """Column-and-constraint generation as in section 3.3 of the paper."""

    def __init__(self, problem: Problem, events: EventSet, gap: float, engine: Engine) -> None:
        self._problem, self._events, self._gap, self._engine = problem, events, gap, engine

    def start(self) -> State:
        return State(free=np.zeros(0, bool), cuts=np.zeros(0, bool), active=[()], exact=True)

    def round(self, state: State) -> None:
        problem, events = self._problem, self._events
        no_ports = sp.csr_array((len(problem.dispatch.row_lower), 0))
        parts = [Part(problem.dispatch.under(events.weather(r)), no_ports, None) for r in state.active]
        state.master_steps = len(parts) * len(problem.hours)
        everything = np.ones(len(problem.investment.cost), bool)
        is_large = sum(len(part.program.cost) for part in parts) > 20_000 and self._gap >= 1e-4
        solution = solve_master(
            problem.investment, everything, parts, self._engine, 1e-7 if is_large else None, structured=False
        )
        if solution is None:
            raise Infeasible(state.active)
        years = map(
            PricedDispatch, (part.program for part in parts), solution.weights, solution.prices, solution.y
        )
        state.lower_bound = max(state.lower_bound, lower_bound(problem.investment, years, solution.x))
        state.global_prices = problem.global_limits.prices(
            np.sum(solution.prices, axis=0), solution.investment_prices, solution.reduced_costs
        )
        state.has_unfolded_prices = True
        unused = SpareCapacity(problem.dispatch, solution.x)
        spare = [unused.of(y, events.weather(r)) for r, y in zip(state.active, solution.y, strict=True)]
        x = trimmed(
            problem.investment, solution.x, np.where(problem.investment.cost == 0, np.min(spare, axis=0), 0)
        )

        dispatcher = Dispatcher(problem.dispatch, x, self._engine)
        investment = problem.investment.cost_of(x)
        known = {r: dispatcher.solve(events.weather(r)) for r in state.active}
        worst = max(known, key=lambda r: known[r].cost)
        proven = False
        while not proven and relative_gap(investment + known[worst].cost, state.lower_bound) <= self._gap:
            rival, violation = self._subproblem(x, known[worst])
            if violation > _NO_VIOLATION:
                known[rival] = dispatcher.solve(events.weather(rival))
            proven = violation <= _NO_VIOLATION or known[rival].cost <= known[worst].cost
            if not proven:
                worst = rival
        if not proven and worst in state.active:
            raise SolverError(
                "the master and its own dispatch disagree by more than the gap; ask for a wider gap"
            )
        plan = Plan(x, np.zeros(0), len(problem.hours), None, investment, worst, known[worst], spare=0.0)
        state.latest = worst
        state.plan = replace(plan, upper_bound=plan.cost, settled=True) if proven else plan
        if not proven:
            state.active.append(worst)

    def _subproblem(self, x: np.ndarray, incumbent: Dispatch) -> tuple[Realisation, float]:
        if not self._events.count:
            return (), 0.0
        limit = incumbent.cost + 1e-9 * abs(incumbent.cost)
        solution = self._engine.solve(dualised_subproblem(self._problem.dispatch, x, self._events, limit))
        if solution is None:
            raise SolverError("the subproblem, which zero always satisfies, was called infeasible")
        return self._events.read(solution.values), -solution.bound


def dualised_subproblem(
    program: TimedProgram, x: np.ndarray, events: EventSet, limit: float
) -> LinearProblem:
    """Equations (33)-(67), derived from the primal: the realisation that is furthest from costing at most `limit`.

    The primal is the least power that must be added to the weather's availability (or taken from its demand)
    so that a dispatch of that cost exists. That power costs 1, so its prices cannot exceed 1: big-M is exactly 1.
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
    multiplier = np.concatenate([2 * rows + columns + exposed[position], cold, rows + cold])
    binary = np.concatenate([event, *[events.count + program.row_cell[cold]] * 2])
    factor = np.concatenate(
        [-depth[event, position] * fall[exposed[position]], program.rise[cold], -program.rise[cold]]
    )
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
