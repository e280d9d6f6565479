"""What the next master holds: which assets, which runs of days, which realisations, and how much they share."""

import logging
import math
from dataclasses import dataclass

import numpy as np

from dunkelflaute._errors import SolverError
from dunkelflaute._solver.master import MasterSolution
from dunkelflaute._solver.pricing import Assets
from dunkelflaute._solver.problem import Problem
from dunkelflaute._solver.reduced import ReducedMaster
from dunkelflaute._solver.split import Split
from dunkelflaute._solver.state import Infeasible, Plan, State
from dunkelflaute._solver.timeline import Timeline
from dunkelflaute._solver.uncertainty import EventSet, Realisation
from dunkelflaute._solver.unfolded import is_narrow

logger = logging.getLogger("dunkelflaute")

_STALL = 0.6
"""Rolling stalls if two rounds leave more than this share of its loss."""
NEW_PER_ROUND = 4
SLACK_WEIGHT = 2e-3
NEAR_PROFIT = 0.01
"""An idle asset is set free if it would lose less than this share of its cost."""


@dataclass(frozen=True)
class Round:
    """What one master gave."""

    split: Split
    master: ReducedMaster
    solution: MasterSolution
    allowed: float
    """The gap, in money."""


class Steering:
    """Each method changes the state by what a round has shown."""

    def __init__(self, problem: Problem, events: EventSet, timeline: Timeline, assets: Assets) -> None:
        self._problem, self._events, self._timeline, self._assets = problem, events, timeline, assets

    def release(self, state: State, solution: MasterSolution, losses: np.ndarray) -> None:
        """Free the assets that would pay or nearly so. While the view is rough, hold again what stays idle."""
        if state.exact:
            return
        wanted = np.flatnonzero(~state.free & (losses < NEAR_PROFIT))
        if not state.rounds or state.rough:
            state.free = self._assets.built(solution.x)
        state.free[wanted[np.argsort(losses[wanted], kind="stable")[:60]]] = True

    def refine(self, state: State, this: Round, plan: Plan) -> None:
        """Split the runs of days in which the true dispatch loses most, at the master's own prices."""
        split, error = this.split, np.zeros(self._timeline.steps)
        if split.rest is not None and plan.rest is not None:
            rest, sketch = split.rest.program, this.master.rest_sketch(this.solution)
            error += np.bincount(
                rest.column_step, rest.regret(sketch.prices, plan.x, plan.rest.y), len(error)
            )
        heaviest = int(this.solution.weights[: len(state.active)].argmax())
        own, sketch = split.own.program, this.master.own_sketch(this.solution, heaviest)
        struck = self._events.periods_of((*plan.worst, *state.active[heaviest]))
        calm = ~np.isin(self._problem.period_of_step, struck)
        if plan.worst == state.active[heaviest]:
            excess = own.regret(sketch.prices, plan.x, plan.window.y)
        else:
            excess = own.cost * (plan.window.y - sketch.y)
        error += calm * np.bincount(own.column_step, excess, len(error))
        if not math.isfinite(plan.cost):
            error = this.allowed * len(error) * self._scarcity(split, plan)
        logger.debug(
            "error by four weeks: %s",
            np.add.reduceat(error, np.arange(0, len(error), -(-len(error) // 13))).round(),
        )
        most = max(12, int(state.cuts.sum()) * 2 // 3)
        state.cuts = self._timeline.refined(state.cuts, error, this.allowed / 3, most)

    def _scarcity(self, split: Split, plan: Plan) -> np.ndarray:
        """From 0 to 1 for each step of an infeasible plan. The penalty on what is missed shows in the prices."""
        scarcity = np.zeros(self._timeline.steps)
        for block, dispatch in ((split.own, plan.window), (split.rest, plan.rest)):
            if block is not None and dispatch is not None and not dispatch.feasible:
                rows = block.program.row_step >= 0
                np.maximum.at(scarcity, block.program.row_step[rows], np.abs(dispatch.prices[rows]))
        return scarcity / max(scarcity.max(), 1e-12)

    def judge_rolling(self, state: State, this: Round, plan: Plan) -> None:
        """Give up rolling if its plan is infeasible or has stopped gaining on the master, or unfolding is cheap."""
        losses = state.rolling_losses = [*state.rolling_losses, plan.cost - this.solution.value]
        stalls = len(losses) > 2 and losses[-1] > max(_STALL * losses[-3], this.allowed)
        is_cheap = len(losses) > 1 and losses[-1] > this.allowed and is_narrow(self._problem.investment)
        state.unfolds |= stalls or is_cheap or not math.isfinite(plan.cost)
        if state.unfolds and not state.rough and is_narrow(self._problem.investment):
            self.unfold(state)

    def unfold(self, state: State) -> None:
        """With few capacities, the master itself can keep every step."""
        state.cuts, state.rough = self._timeline.day_starts, False

    def exchange(self, state: State, this: Round, costs: dict[Realisation, float]) -> None:
        """Add the realisations that cost more than the master thought, and drop those that do not matter."""
        expected, allowed = max(costs[realisation] for realisation in state.active), this.allowed
        new = [r for r, cost in costs.items() if r not in state.active and cost > expected + allowed / 4]
        is_settled = not any(costs[realisation] > expected + 3 * allowed for realisation in new)
        if state.latest not in (*state.active, *new) and (state.exact or not (new or state.rough)):
            new.insert(0, state.latest)
        for realisation, weight in list(zip(state.active, this.solution.weights, strict=False)):
            is_slack = costs[realisation] < expected - allowed or (state.rough and is_settled)
            if is_slack and weight < SLACK_WEIGHT and realisation not in (*state.dropped, state.latest):
                state.dropped.append(realisation)
                state.active.remove(realisation)
        state.active += new[:NEW_PER_ROUND]
        state.rough &= not is_settled

    def loosen(self, state: State, master: ReducedMaster) -> None:
        """An infeasible master proves the case infeasible only if nothing restricts it."""
        if not state.free.all():
            state.free[:] = True
        elif not master.is_relaxation:
            self.share_less(state)
        else:
            raise Infeasible(state.active)

    def share_less(self, state: State) -> None:
        state.margin = min(max(3 * state.margin, self._timeline.steps // 13, 1), self._timeline.steps)

    def unstick(self, state: State) -> None:
        """No error could be placed, so halve the runs; in the end, stop reducing."""
        if state.exact:
            raise SolverError(
                f"the gap stalls at {state.gap:.2g}, the limit of the solver's precision; ask for a wider one"
            )
        finer = self._timeline.refined(
            state.cuts, np.ones(self._timeline.steps), 0, max(int(state.cuts.sum()) // 2, 1)
        )
        if (finer == state.cuts).all():
            self.stop_reducing(state)
        else:
            state.cuts = finer

    def stop_reducing(self, state: State) -> None:
        state.exact, state.margin = True, self._timeline.steps
        state.free[:] = True
        self.unfold(state)
