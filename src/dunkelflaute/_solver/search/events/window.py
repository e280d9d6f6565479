"""The event window at full resolution, for fixed capacities."""

from dataclasses import dataclass, replace

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.lp.turns import Turns
from dunkelflaute._solver.model.blocks import block_of
from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.model.program import TimedProgram, Weather, sum_by_cell
from dunkelflaute._solver.model.spare import SpareCapacity
from dunkelflaute._solver.operate.dispatcher import Dispatch, Dispatcher
from dunkelflaute._solver.search.events.event_set import EventSet, Realisation
from dunkelflaute._solver.search.events.split import Split
from dunkelflaute._solver.search.events.surplus import Surplus


@dataclass(frozen=True)
class Schedule:
    """What each period of the window receives and hands over, and the cost of the steps outside the periods."""

    shifts: tuple[np.ndarray, ...]
    other_cost: float


class Window:
    """The window under fixed capacities and handovers, whole and period by period."""

    def __init__(
        self,
        problem: Problem,
        split: Split,
        events: EventSet,
        x: np.ndarray,
        handovers: np.ndarray,
        engine: Engine,
        tolerance: float | None,
    ) -> None:
        self.events, self._split, self.x, self._engine = events, split, x, engine
        self._program = program = split.window.program
        self._tolerance, self._size = tolerance, max(abs(problem.investment.cost_of(x)), 1)
        periods = range(events.exposure.periods if events.count else 0)
        self.blocks = [
            block_of(program, np.flatnonzero(problem.period_of_step == period)) for period in periods
        ]
        self.turns = Turns(engine, is_parallel=tolerance is not None)
        self._dispatchers: dict[tuple, Dispatcher] = {}
        self._spare_in_whole = SpareCapacity(program, x)
        self._spare_in_period = [SpareCapacity(block.program, x) for block in self.blocks]
        self.surplus = [Surplus(block.program, x) for block in self.blocks]
        self.spare = np.full(len(x), np.inf)
        """How much of each capacity no feasible dispatch so far has used."""

        self.edges = []
        """For each period, the rows of its block that a shift moves."""
        for block in self.blocks:
            shared = np.diff(program.matrix[block.rows].indptr) > np.diff(block.program.matrix.indptr)
            self.edges.append(
                np.flatnonzero(shared | block.is_handover | np.isin(block.rows, self._handover_rows()))
            )
        self.known: dict[Realisation, Dispatch] = {}
        self.worst: Realisation = ()
        """The dearest of those, or no event while none is known."""
        self.work = 0.0
        """Variables dispatched so far: a measure of effort that does not depend on the machine."""
        self.work_of_a_dispatch = _work_of(program)
        self.connect(handovers)

    @property
    def found(self) -> float:
        """The cost of the worst realisation so far."""
        return self.dispatch(self.worst).cost

    def goal(self, target: float) -> float:
        """What a bound must reach: the target, or else the worst cost so far, but for rounding."""
        return max(target, self.found + 1e-9 * abs(self.found))

    def connect(self, handovers: np.ndarray) -> None:
        """Meet the rest of the year at these handovers from now on."""
        self.handovers = handovers
        self._shift = -(self._split.incidence(self._split.window) @ handovers)
        self.known, self.worst = {}, ()

    def adopt(self, realisation: Realisation, dispatch: Dispatch) -> None:
        """Take a dispatch that was found for the same capacities and handovers."""
        if not self.known or dispatch.cost > self.found:
            self.worst = realisation
        self.known[realisation] = dispatch

    def dispatch(self, realisation: Realisation) -> Dispatch:
        if realisation not in self.known:
            dispatch = self.dispatch_weather(self.events.weather(realisation))
            if realisation not in self.known:  # Another lane may have been first.
                self.adopt(realisation, dispatch)
        return self.known[realisation]

    def dispatch_weather(
        self, weather: Weather, useful_below: float = np.inf, enough: float = -np.inf
    ) -> Dispatch:
        """One that costs more than `useful_below`, or less than `enough`, may be far from the cheapest."""
        dispatch = self._solved(None, weather, self._shift, None, useful_below, enough)
        if dispatch.feasible:
            self.spare = np.minimum(self.spare, self._spare_in_whole.of(dispatch.y, weather, self._shift))
        return dispatch

    def estimate(self, realisation: Realisation, clusters: np.ndarray) -> Dispatch:
        """A quick dispatch with steps merged. It costs no more than the true one."""
        return self._solved(None, self.events.weather(realisation), self._shift, clusters)

    def dispatch_period(
        self, period: int, weather: Weather, shift: np.ndarray, clusters: np.ndarray | None = None
    ) -> Dispatch:
        block = self.blocks[period]
        by_row = np.zeros(len(block.rows))
        by_row[self.edges[period]] = shift
        dispatch = self._solved(period, weather, by_row, clusters)
        if dispatch.feasible and clusters is None:
            self.spare = np.minimum(self.spare, self._spare_in_period[period].of(dispatch.y, weather, by_row))
        return dispatch

    def harm(self, dispatch: Dispatch, weather: Weather, period: int | None = None) -> Weather:
        """The marginal cost of full depth and of cold in each cell, at the prices of a dispatch in this weather."""
        falling, rising, cold = self.slopes(dispatch, period)
        return Weather(falling - np.where(weather.clipped, 0, rising), cold)

    def harm_elsewhere(self) -> float:
        """At the prices of the worst realisation, the share of all events' harm that lies outside the worst period."""
        events = self.events
        harm = events.harm_of_events(self.harm(self.dispatch(self.worst), events.weather(self.worst)))
        by_period = np.bincount(events.period, np.abs(harm))
        return float(1 - by_period.max() / by_period.sum()) if by_period.any() else 0.0

    def slopes(self, dispatch: Dispatch, period: int | None = None) -> list[np.ndarray]:
        """How the cost changes with each of the weather's `coordinates`, at the prices of a dispatch."""
        program, shape = self._program_of(period), self.events.exposure.shape
        reduced, fall = program.cost - program.matrix.T @ dispatch.prices, program.fall.at(self.x)
        scarcity = np.where(program.is_must_take, reduced, np.minimum(reduced, 0))
        return [
            sum_by_cell(program.column_cell, scarcity * np.minimum(fall, 0), shape),
            sum_by_cell(program.column_cell, -scarcity * np.maximum(fall, 0), shape),
            sum_by_cell(program.row_cell, dispatch.prices * program.rise, shape[1:]),
        ]

    def schedule(self, dispatch: Dispatch) -> Schedule:
        """The handovers of a dispatch. Under them, any weather costs at most the sum of its periods."""
        program = self._program
        activity, shifts, other_cost = program.matrix @ dispatch.y, [], dispatch.cost
        for block, edge in zip(self.blocks, self.edges, strict=True):
            shift = block.shift_within(activity, dispatch.y) + np.where(
                block.is_handover, 0, self._shift[block.rows]
            )
            shifts.append(shift[edge].round(9) + 0.0)
            other_cost -= block.program.cost @ dispatch.y[block.columns]
        return Schedule(tuple(shifts), float(other_cost))

    def parts(self, dispatch: Dispatch) -> list[Dispatch]:
        """A feasible dispatch, period by period. Each part is optimal under the dispatch's own schedule."""
        return [
            replace(
                dispatch,
                score=float(block.program.cost @ dispatch.y[block.columns]),
                y=dispatch.y[block.columns],
                prices=dispatch.prices[block.rows],
            )
            for block in self.blocks
        ]

    def _solved(
        self,
        period: int | None,
        weather: Weather,
        shift: np.ndarray,
        clusters: np.ndarray | None = None,
        useful_below: float = np.inf,
        enough: float = -np.inf,
    ) -> Dispatch:
        """Each lane keeps its own live models."""
        program = self._program_of(period)
        key = period, self.turns.lane, None if clusters is None else clusters.tobytes()
        work = (2 if period is None else 1) * _work_of(program)
        self.work += work
        with self.turns.aside(work):
            if key not in self._dispatchers:
                self._dispatchers[key] = Dispatcher(
                    program,
                    self.x,
                    self._engine,
                    clusters=clusters,
                    tolerance=self._tolerance,
                    size=self._size,
                )
            return self._dispatchers[key].solve(weather, shift, None, useful_below, enough)

    def _program_of(self, period: int | None) -> TimedProgram:
        """That of a period, or with `None` of the whole window."""
        return self._program if period is None else self.blocks[period].program

    def _handover_rows(self) -> np.ndarray:
        return np.searchsorted(self._split.window.rows, self._split.handover_rows)


def _work_of(program: TimedProgram) -> int:
    return max(len(program.cost), tuning.LEAST_DISPATCH_WORK)
