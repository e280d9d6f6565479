"""Column-and-constraint generation with reduced masters and full-resolution dispatch."""

import logging
import math
import time
from dataclasses import replace

import numpy as np

from dunkelflaute._errors import SolverError
from dunkelflaute._solver.adversary import Adversary
from dunkelflaute._solver.blocks import Dispatch
from dunkelflaute._solver.bound import lower_bound
from dunkelflaute._solver.lp import Engine, Unbounded
from dunkelflaute._solver.master import MasterSolution
from dunkelflaute._solver.pricing import Assets
from dunkelflaute._solver.problem import Problem
from dunkelflaute._solver.program import NO_STEP, Weather
from dunkelflaute._solver.reduced import ReducedMaster
from dunkelflaute._solver.rolling import roll, with_levels_joined
from dunkelflaute._solver.split import Split
from dunkelflaute._solver.state import Plan, State
from dunkelflaute._solver.steering import NEAR_PROFIT, NEW_PER_ROUND, SLACK_WEIGHT, Round, Steering
from dunkelflaute._solver.timeline import Timeline
from dunkelflaute._solver.uncertainty import EventSet, Realisation
from dunkelflaute._solver.unfolded import directions_around, is_narrow
from dunkelflaute._solver.window import Window

logger = logging.getLogger("dunkelflaute")

FULL_RESOLUTION_COLUMNS = 40_000
"""A case with no more dispatch variables than this is not reduced at all."""
_TRACES = 0.05
"""The share of the allowed gap that the stores dropped as traces may cost."""
_MAY_PAY = 5 * NEAR_PROFIT
"""A relaxation has other prices than its master, so it frees assets that are further from a profit."""
_WINDFALL = -1.0
"""No plan is made while a held asset would earn twice its cost. It may be all that a small island has."""
_LAST_ROUNDS = 3
"""With time for fewer rounds than this, each raises the lower bound, which otherwise waits for the last."""


class ReducedSearch:
    """One call of `round` improves the state's plan, its lower bound, or the master that the next call builds."""

    def __init__(self, problem: Problem, events: EventSet, gap: float, engine: Engine) -> None:
        self._problem, self._events, self._gap, self._engine = problem, events, gap, engine
        self._timeline, self._assets = Timeline(problem.hours, problem.dispatch), Assets(problem)
        self._steering = Steering(problem, events, self._timeline, self._assets)
        self._splits: dict[int, Split] = {}
        self._tolerance = min(gap / 25, 4e-4)
        self._drops_unchecked = False
        self.is_small = len(problem.dispatch.cost) <= FULL_RESOLUTION_COLUMNS

    def start(self) -> State:
        cuts = self._timeline.widening(self.split(0).rest_steps)
        state = State(np.ones(self._assets.count, bool), cuts, [self._first_guess()], rough=True)
        state.unfolds = bool((self._problem.dispatch.row_step == NO_STEP).any())
        if self.is_small:
            self._steering.stop_reducing(state)
        return state

    def split(self, margin: int) -> Split:
        if margin not in self._splits:
            self._splits = {margin: Split(self._problem, margin)}
        return self._splits[margin]

    def window(self, state: State, margin: int, x: np.ndarray, ports: np.ndarray) -> Window:
        tolerance = None if self.is_small else self._tolerance
        return Window(self._problem, self.split(margin), self._events, x, ports, self._engine, tolerance)

    def review(self, state: State) -> Window:
        """Dispatch the best plan under the master's realisations, some of which may have been found after it."""
        plan = state.plan
        assert plan is not None
        window = self.window(state, plan.margin, plan.x, plan.ports)
        window.known[plan.worst] = plan.window
        for realisation in dict.fromkeys([*state.active, *state.dropped]):
            if realisation in state.active or plan.cost < state.lower_bound:
                if (dispatch := window.dispatch(realisation)).cost > plan.window.cost:
                    plan = replace(plan, worst=realisation, window=dispatch)
                state.plan = plan = replace(plan, spare=np.minimum(plan.spare, window.spare))
        return window

    def round(self, state: State) -> None:
        try:
            self._round(state)
        except Unbounded:
            if state.exact:
                raise
            # Folding lets unlimited assets trade between steps, so only the undivided model can tell.
            logger.info("merged steps leave the cost unbounded; going on with every step")
            self._steering.stop_reducing(state)

    def _round(self, state: State) -> None:
        started, split, master = time.monotonic(), self.split(state.margin), self._master(state)
        state.master_steps, before = master.steps, state.fingerprint()
        solution = master.solve(state.free[self._assets.asset], self._engine, self._precision(state))
        if solution is None:
            self._steering.loosen(state, master)
            return
        logger.debug(
            "master: %d steps, %d free assets, value %.6g, weights %s",
            master.steps,
            state.free.sum(),
            solution.value,
            solution.weights.round(2),
        )
        _note_global_prices(state, master, solution)
        losses = self._price(state, master, solution, state.free)
        if state.gap <= self._gap and not master.has_every_step:
            return

        this = Round(split, master, solution, self._gap * abs(solution.value))
        x = self._capacities(state, this)
        ports = split.attainable(solution.ports, x)
        window = self.window(state, state.margin, x, ports)
        costs = self._challenge(state, this, window)
        plan = None
        if losses.min(initial=0) > _WINDFALL and self._is_worth_a_dispatch(state, this, costs):
            if master.has_every_step:
                plan = self._as_it_stands(state, this, window, x, ports, costs)
            elif state.unfolds and is_narrow(self._problem.investment):
                self._steering.unfold(state)
            else:
                if state.unfolds:
                    plan, costs = self._unfold(state, this, x) or (None, costs)
                if plan is None:
                    plan = self._evaluate(state, this, window, x, ports, costs)
                    self._steering.judge_rolling(state, this, plan)
        state.latest = plan.worst if plan else next(iter(costs))
        if plan and not plan.cost < state.cost - this.allowed / 4:
            self._drops_unchecked = False
        if plan and plan.cost <= state.cost:
            state.plan = plan
        if not master.is_relaxation and state.gap > self._gap and math.isfinite(state.cost):
            if state.cost - solution.bound < this.allowed:
                losses = self._relax(state, this, losses)
            elif self._engine.seconds_left() < _LAST_ROUNDS * (time.monotonic() - started):
                self._raise_bound(state, master, solution, state.free | (losses < _MAY_PAY))
        if state.gap <= self._gap:
            return
        self._steering.release(state, solution, losses)
        if plan:
            self._steering.refine(state, this, plan)
        self._steering.exchange(state, this, costs)
        if state.fingerprint() == before:
            self._steering.unstick(state)

    def _master(self, state: State) -> ReducedMaster:
        split = self.split(state.margin)
        state.cuts = state.cuts | split.edges
        own = [(self._events.weather(r), self._clusters(state, r, state.rough)) for r in state.active]
        return ReducedMaster(self._problem, split, own, self._timeline.clusters(state.cuts, state.rough))

    def _precision(self, state: State) -> float:
        """A small case with one realisation is an ordinary PyPSA model, and gets its exact optimum."""
        if not state.exact:
            return self._tolerance
        is_plain = len(state.active) == 1 and self.is_small
        return 0.0 if is_plain else min(self._tolerance, 1e-5)

    def _capacities(self, state: State, this: Round) -> np.ndarray:
        """An interior point builds a trace of many stores, and each slows every dispatch. Drop them if it is cheap.

        One trial that shows this serves for as long as the plans keep getting cheaper.
        """
        x = self._assets.ample(this.solution.x)
        if this.master.has_every_step:
            return x
        cleaned = self._assets.cleaned(x)
        if state.unfolds:
            return cleaned
        lean = cleaned if state.rough else self._assets.without_traces(cleaned, _TRACES * this.allowed)
        if self._drops_unchecked or state.rough or (lean == x).all():
            return lean
        self._drops_unchecked = self._is_harmless(this, lean)
        if self._drops_unchecked:
            return lean
        return cleaned if (cleaned != lean).any() and self._is_harmless(this, cleaned) else x

    def _is_harmless(self, this: Round, x: np.ndarray) -> bool:
        trial = this.master.operate(x, self._engine, self._tolerance)
        loss = math.inf if trial is None else trial.value - this.solution.value
        logger.debug("dropping %d traces costs %.4g", (x < this.solution.x).sum(), loss)
        return loss <= _TRACES * this.allowed

    def _first_guess(self) -> Realisation:
        """The events that take most from equal capacities, in the period that has least left."""
        program, events = self._problem.dispatch, self._events
        if not events.count:
            return ()
        ones, cells = np.ones(len(self._problem.investment.cost)), math.prod(events.exposure.shape)
        lost, left = (
            np.bincount(program.column_cell + 1, np.nan_to_num(values, posinf=0), cells + 1)[1:].reshape(
                events.exposure.shape
            )
            for values in (-program.fall.at(ones), (program.upper + program.fall).at(ones))
        )
        harm = Weather(lost, np.zeros(events.exposure.shape[1:]))
        return events.most_harmful(harm, events.period == left.sum(axis=(0, 1)).argmin())

    def _clusters(self, state: State, realisation: Realisation, rough: bool) -> np.ndarray:
        struck = np.isin(self._problem.period_of_step, self._events.periods_of(realisation))
        is_rough = rough and not state.exact
        return self._timeline.clusters(state.cuts | (struck & self._timeline.day_starts), is_rough)

    def _challenge(self, state: State, this: Round, window: Window) -> dict[Realisation, float]:
        """Window costs at the master's resolution, worst first: of its realisations, and of the adversary's."""
        if not self._events.count:
            return {(): this.master.worst_cost(this.solution)}
        rough = Adversary(window, lambda events: self._clusters(state, events, True), self._engine)
        known = rough.search(state.active, 2 * NEW_PER_ROUND)
        if not (state.rough or state.exact):
            weights = dict(zip(state.active, this.solution.weights, strict=False))
            least = min(known[r] for r in state.active if weights[r] >= max(weights.values()) / 20)
            rivals = [r for r, cost in known.items() if r not in weights and cost > least - this.allowed]
            fine = Adversary(window, lambda events: self._clusters(state, events, False), self._engine)
            costs = fine.estimate(rivals[: NEW_PER_ROUND + 2])
            # The master holds its own realisations at one level, so those that bind count by their weight.
            for realisation, weight in weights.items():
                slack = 0 if weight > SLACK_WEIGHT else max(least - known[realisation], 0)
                costs[realisation] = (
                    this.master.worst_cost(this.solution) - slack + 1e-3 * weight * this.allowed
                )
            known = dict(sorted(costs.items(), key=lambda item: -item[1]))
        logger.debug(
            "estimates: %s",
            [(f"{known[r]:.6g}", r in state.active, self._events.describe(r)) for r in list(known)[:3]],
        )
        return known

    def _is_worth_a_dispatch(self, state: State, this: Round, costs: dict[Realisation, float]) -> bool:
        """No, if the estimates already rule the capacities out."""
        surprise = next(iter(costs.values())) - max(costs[realisation] for realisation in state.active)
        is_hurried = state.plan is None and math.isfinite(self._engine.deadline)
        needs_a_plan = this.master.has_every_step or (is_hurried and not state.unfolds)
        return needs_a_plan or not (state.rough or surprise > self._tolerable_surprise(state, this))

    def _as_it_stands(
        self,
        state: State,
        this: Round,
        window: Window,
        x: np.ndarray,
        ports: np.ndarray,
        costs: dict[Realisation, float],
    ) -> Plan:
        """A master with every step holds its own dispatch of the rest of the year, and with no events of all of it."""
        master, solution, calm, rest = this.master, this.solution, self._events.weather(()), None
        if this.split.rest is not None:
            sketch = master.rest_sketch(solution)
            rest = Dispatch(master.rest_cost(solution), True, sketch.y, sketch.prices, calm)
        if not self._events.count:
            sketch = master.own_sketch(solution, 0)
            window.known[()] = Dispatch(master.worst_cost(solution), True, sketch.y, sketch.prices, calm)
        return self._plan(state, this, window, x, ports, rest, costs)

    def _unfold(
        self, state: State, this: Round, x: np.ndarray
    ) -> tuple[Plan, dict[Realisation, float]] | None:
        """The plan of a master with every step, near the capacities `x`, and the adversary's estimates for it."""
        every_step, investment = np.arange(self._timeline.steps), self._problem.investment
        own = [(self._events.weather(realisation), every_step) for realisation in state.active]
        master = ReducedMaster(self._problem, this.split, own, every_step)
        solution = master.adjust(directions_around(investment, x), self._engine, self._tolerance)
        logger.debug("unfolded master: value %s", solution and f"{solution.value:.6g}")
        if solution is None:
            return None
        _note_global_prices(state, master, solution)
        unfolded, x = replace(this, master=master, solution=solution), solution.x
        ports = this.split.attainable(solution.ports, x)
        window = self.window(state, state.margin, x, ports)
        costs = self._challenge(state, unfolded, window)
        return self._as_it_stands(state, unfolded, window, x, ports, costs), costs

    def _evaluate(
        self,
        state: State,
        this: Round,
        window: Window,
        x: np.ndarray,
        ports: np.ndarray,
        costs: dict[Realisation, float],
    ) -> Plan:
        """Dispatch the whole year at full resolution."""
        rest, split = None, this.split
        if split.rest is not None:
            rest, reached = self._roll(state, this, window, x, ports)
            if rest.feasible and not window.dispatch(next(iter(costs))).feasible:
                # A store may lack the power to regain its planned level within the window. Leave that to the year.
                rest, reached = self._roll(state, this, window, x, split.passed_on(ports, reached, x))
            ports = reached
        return self._plan(state, this, window, x, ports, rest, costs)

    def _plan(
        self,
        state: State,
        this: Round,
        window: Window,
        x: np.ndarray,
        ports: np.ndarray,
        rest: Dispatch | None,
        costs: dict[Realisation, float],
    ) -> Plan:
        worst, *others = costs
        fixed_cost = self._problem.investment.cost_of(x) + (rest.cost if rest else 0)
        # Estimates lie below the truth. While the plan may be good enough, check those that come close to the worst.
        close = costs[worst] - this.allowed / 2
        for other in [*reversed(state.missed), *(other for other in others[:3] if costs[other] >= close)]:
            cost = fixed_cost + window.dispatch(worst).cost
            if cost > state.cost or (cost > this.solution.value + this.allowed and other not in state.missed):
                break
            worst = max(worst, other, key=lambda realisation: window.dispatch(realisation).cost)
        plan = Plan(x, ports, state.margin, rest, fixed_cost, worst, window.dispatch(worst))
        if self._events.count:
            plan = replace(plan, spare=window.spare)
        logger.debug("plan: cost %.6g, of which window %.6g", plan.cost, plan.window.cost)
        return plan

    def _tolerable_surprise(self, state: State, this: Round) -> float:
        """A plan that a new realisation spoils is still worth a dispatch if the rest of the year spoils it more."""
        if state.plan is None or state.plan.rest is None or state.plan.margin != state.margin:
            return this.allowed
        return max(this.allowed / 2, state.plan.rest.cost - this.master.rest_cost(this.solution))

    def _roll(
        self, state: State, this: Round, window: Window, x: np.ndarray, ports: np.ndarray
    ) -> tuple[Dispatch, np.ndarray]:
        """The rest of the year, and the ports that it reaches. The window is connected to these."""
        block, steps = this.split.rest, this.split.rest_steps
        assert block is not None
        program = block.given(block.shift(this.split.incidence(block) @ ports, np.zeros(len(block.rows))))
        sketch = with_levels_joined(program, steps, this.master.rest_sketch(this.solution), state.cuts)
        price = self._problem.cost_per_energy(this.solution.value)
        rest = roll(
            program,
            steps,
            self._timeline.slot.max() + 1,
            x,
            sketch,
            price,
            self._engine,
            self._tolerance,
            2 * abs(this.solution.value),
        )
        logger.debug("rest of the year: %.6g, sketched %.6g", rest.cost, program.cost @ sketch.y)
        ports = ports.copy()
        ports[~this.split.from_own] = (block.program.matrix @ rest.y)[block.is_export]
        window.connect(ports)
        return rest, ports

    def _relax(self, state: State, this: Round, losses: np.ndarray) -> np.ndarray:
        """Raise the lower bound with the master's weights. If that loses too much, share less of the year."""
        state.free |= losses < _MAY_PAY
        value, losses = self._raise_bound(state, this.master, this.solution, state.free)
        if this.solution.value - value > this.allowed / 2 and state.gap > self._gap:
            self._steering.share_less(state)
            master = self._master(state)
            if not master.is_relaxation:
                _, losses = self._raise_bound(state, master, this.solution, state.free)
        return losses

    def _raise_bound(
        self, state: State, master: ReducedMaster, solution: MasterSolution, free: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """The relaxation's value, and the losses of the held assets at its prices."""
        mean = master.relaxed(solution.weights[:-1])
        relaxed = mean.solve(free[self._assets.asset], self._engine, self._tolerance)
        if relaxed is None:
            raise SolverError("a relaxation of a feasible master was called infeasible")
        return relaxed.value, self._price(state, mean, relaxed, free)

    def _price(
        self, state: State, master: ReducedMaster, solution: MasterSolution, free: np.ndarray
    ) -> np.ndarray:
        """The losses of the held assets. A relaxation's prices also raise the lower bound."""
        losses, prices = self._assets.priced(free, master.parts, solution, self._engine)
        if master.is_relaxation:
            started = time.monotonic()
            bound = lower_bound(self._problem.investment, master.years(solution, prices), solution.x)
            state.lower_bound = max(state.lower_bound, bound)
            logger.debug(
                "relaxation: value %.6g, bound %.6g, checked in %.2f s; %d held assets would pay",
                solution.value,
                bound,
                time.monotonic() - started,
                (losses < 0).sum(),
            )
        return losses


def _note_global_prices(state: State, master: ReducedMaster, solution: MasterSolution) -> None:
    if master.has_every_step or not state.has_unfolded_prices:
        state.global_prices, state.has_unfolded_prices = master.global_prices(solution), master.has_every_step
