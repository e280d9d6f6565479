"""Solving a case from start to finish: rounds, proof, checkpoints and the result."""

import logging
import math
import time
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import pypsa
from threadpoolctl import threadpool_limits

from dunkelflaute._errors import InputError, SolverError
from dunkelflaute._solver import checkpoint as checkpoints
from dunkelflaute._solver.case import open_case
from dunkelflaute._solver.conclusion import conclude
from dunkelflaute._solver.engines import open_engine
from dunkelflaute._solver.exact import ExactSearch
from dunkelflaute._solver.exposure import find_exposure
from dunkelflaute._solver.lp import Engine, OutOfTime, Unbounded
from dunkelflaute._solver.problem import build_problem
from dunkelflaute._solver.proof import Proof
from dunkelflaute._solver.result import Result
from dunkelflaute._solver.search import ReducedSearch
from dunkelflaute._solver.settings import SolverOptions, Uncertainty
from dunkelflaute._solver.solved import restore_case
from dunkelflaute._solver.state import Infeasible, State, relative_gap
from dunkelflaute._solver.uncertainty import EventSet

logger = logging.getLogger("dunkelflaute")

_PROOF_YEARS = 30
_LEAST_PROOF_WORK = 2.4e6
"""By default the proof dispatches as many variables as this many years have, and at least this many."""


def solve(
    case: pypsa.Network | str | Path,
    uncertainty: Uncertainty | None = None,
    options: SolverOptions | None = None,
    *,
    checkpoint: str | Path | None = None,
) -> Result:
    """Find the capacities whose cost is lowest under the worst weather of the uncertainty set.

    `case` is a PyPSA network or its file, and is left unchanged. With a `checkpoint` file, each round is saved,
    and the same call resumes from it. Progress goes to the logger `dunkelflaute`.
    """
    options = options or SolverOptions()
    with open_engine(options) as engine:
        run = _Run(case, uncertainty or Uncertainty(), options, checkpoint, engine)
        with threadpool_limits(1):
            engine.map(lambda _: run.converge(), [None])
            return run.result()


class _Run:
    def __init__(
        self,
        case: pypsa.Network | str | Path,
        uncertainty: Uncertainty,
        options: SolverOptions,
        checkpoint: str | Path | None,
        engine: Engine,
    ) -> None:
        self._started, self._uncertainty, self._options = time.monotonic(), uncertainty, options
        self._network, self._name = open_case(case)
        restore_case(self._network, self._name)
        exposure = find_exposure(self._network, uncertainty, self._name)
        self._problem = problem = build_problem(self._network, exposure, uncertainty.demand_rise, self._name)
        self._events = EventSet(exposure, uncertainty)
        self.engine = engine
        engine.check_licence(len(problem.dispatch.cost))
        if options.time_limit is not None:
            self.engine.deadline = self._started + options.time_limit
        kind: type[ExactSearch | ReducedSearch] = ExactSearch if options.method == "exact" else ReducedSearch
        self._search = kind(problem, self._events, options.gap, self.engine)

        self._checkpoint = None if checkpoint is None else Path(checkpoint)
        decisive = options.model_dump(include={"name", "method", "gap"})
        sets = [uncertainty.model_dump()]
        if uncertainty.groups == Uncertainty().groups:
            sets.append(sets[0] | {"groups": checkpoints.GROUPS_OF_FORMAT_1})
        keys = (
            checkpoints.fingerprint(
                problem, settings, decisive, exposure.regions, sorted(exposure.borders.edges)
            )
            for settings in sets
        )
        self._key = next(keys)
        saved = checkpoints.load(self._checkpoint, chain([self._key], keys)) if self._checkpoint else None
        self._state: State = saved or self.engine.map(lambda _: self._search.start(), [None])[0]
        self._earlier_seconds = self._state.seconds
        if saved:
            logger.info("resuming from %s after round %d", self._checkpoint, len(saved.rounds))
            if saved.plan and options.method != "exact" and not self._is_proven():
                saved.plan = replace(saved.plan, settled=False)
        logger.info(
            "%s: %d steps, %d capacities, %d possible events",
            self._name,
            len(problem.hours),
            len(problem.investment.cost),
            self._events.count,
        )

    def converge(self) -> None:
        state = self._state
        try:
            while not (state.gap <= self._options.gap and state.plan and state.plan.settled):
                if state.gap <= self._options.gap:
                    self._prove()
                else:
                    self._search.round(state)
                    self._note_round()
                state.seconds = self._seconds()
                if self._checkpoint:
                    checkpoints.save(self._checkpoint, state, self._key)
        except OutOfTime:
            if self.engine.cancelled.is_set():
                raise
            if state.cost < state.lower_bound and isinstance(self._search, ReducedSearch):
                with self.engine.overtime():
                    self._search.review(state)
            if not math.isfinite(state.cost):
                raise SolverError(
                    f"{self._name}: the time limit passed before a feasible plan was found"
                ) from None
            logger.warning("time limit reached; returning the best plan so far")
        except Infeasible as error:
            weather = "; ".join(self._events.describe(realisation) for realisation in error.realisations[-3:])
            raise InputError(
                f"{self._name}: infeasible: no allowed capacities meet all constraints (weather tried: {weather}). "
                "Add load shedding, or raise the limits on capacities"
            ) from None
        except Unbounded:
            raise InputError(
                f"{self._name}: unbounded: the cost can fall without limit; look for negative costs"
            ) from None

    def _seconds(self) -> float:
        return self._earlier_seconds + time.monotonic() - self._started

    def _proven_gap_wanted(self) -> float:
        return self._options.proven_gap or min(2 * self._options.gap, 0.99)

    def _is_proven(self) -> bool:
        plan = self._state.plan
        return (
            plan is not None
            and relative_gap(plan.upper_bound, self._state.lower_bound) <= self._proven_gap_wanted()
        )

    def _prove(self) -> None:
        """Bound the plan's cost over the whole set. A worse realisation met on the way replaces the worst case."""
        state, options, engine, started = self._state, self._options, self.engine, time.monotonic()
        assert isinstance(self._search, ReducedSearch)
        window, plan = self._search.review(state), state.plan
        assert plan is not None
        if state.gap > options.gap:
            state.missed.append(plan.worst)
            return
        proof, deadline = Proof(window, plan.worst), engine.deadline
        work = max(
            _PROOF_YEARS * len(self._problem.dispatch.cost),
            _LEAST_PROOF_WORK * (4 if self._search.is_small else 1),
        )
        if options.proof_time_limit is not None:
            work, engine.deadline = math.inf, min(deadline, started + options.proof_time_limit)

        def window_cost_at(gap: float) -> float:
            return state.lower_bound / (1 - math.copysign(gap, state.lower_bound)) - plan.fixed_cost

        try:
            # In a small case the proof is cheap, so it goes on until it has found the very worst realisation.
            is_small = self._search.is_small and options.proven_gap is None
            target = -math.inf if is_small else window_cost_at(0.999 * self._proven_gap_wanted())
            proof.run(target, window_cost_at(options.gap), work)
        except OutOfTime:
            if time.monotonic() >= deadline or engine.cancelled.is_set():
                raise
        finally:
            engine.deadline = deadline
            bound = min(plan.upper_bound, plan.fixed_cost + proof.bound)
            state.plan = replace(
                plan,
                worst=proof.worst,
                window=window.known[proof.worst],
                upper_bound=bound,
                spare=np.minimum(plan.spare, window.spare),
            )
            state.proof_seconds += time.monotonic() - started
        state.plan = replace(state.plan, settled=state.gap <= options.gap)
        if not state.plan.settled:
            state.missed.append(proof.worst)
            state.active = list(dict.fromkeys([*state.active, proof.worst]))
        logger.info(
            "proof     upper bound %s  proven gap %s  %d nodes  %.0f s%s",
            self._money(bound),
            _percent(relative_gap(bound, state.lower_bound)),
            proof.nodes,
            self._seconds(),
            "" if proof.worst == plan.worst else f"  found worse: {self._events.describe(proof.worst)}",
        )

    def _note_round(self) -> None:
        state, unit = self._state, self._problem.money_unit
        cost = state.cost
        state.rounds.append(
            {
                "iteration": len(state.rounds) + 1,
                "lower_bound": state.lower_bound * unit,
                "total_cost": cost * unit,
                "gap": state.gap,
                "realisations": len(state.active),
                "master_steps": state.master_steps,
                "seconds": round(self._seconds(), 2),
                "worst": state.latest,
            }
        )
        logger.info(
            "round %2d  lower bound %s  cost %s  gap %s  %.0f s  worst: %s",
            len(state.rounds),
            self._money(state.lower_bound),
            self._money(cost),
            _percent(state.gap),
            self._seconds(),
            self._events.describe(state.latest),
        )

    def _money(self, value: float) -> str:
        return f"{value * self._problem.money_unit:,.0f} EUR" if math.isfinite(value) else "none yet"

    def result(self) -> Result:
        self._state.seconds = self._seconds()
        return conclude(
            self._network,
            self._problem,
            self._events,
            self._state,
            self._uncertainty,
            self._options,
            self.engine,
            is_interior=isinstance(self._search, ReducedSearch) and not self._search.is_small,
        )


def _percent(gap: float) -> str:
    return f"{100 * gap:.3g} %" if math.isfinite(gap) else "open"
