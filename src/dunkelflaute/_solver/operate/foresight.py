"""The policy of an operator who knows the whole year, and whose stores end it as the network says."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.lp.linear import Guess
from dunkelflaute._solver.master.expectation import Expectation
from dunkelflaute._solver.model.program import TimedProgram
from dunkelflaute._solver.operate.dispatcher import MISS_ALLOWED, Dispatch, Dispatcher
from dunkelflaute._solver.years.year import Year


@dataclass(frozen=True)
class Foresight:
    tolerance: float | None
    """Relative to the year's cost or to the investment, whichever is greater. `None` asks for the exact optimum."""
    expectation: Expectation | None = None
    useful_below: float = math.inf
    """A year that costs more, with the investment, rules the plan out. It is solved only roughly, for its prices."""

    @classmethod
    def for_a_replay(cls, columns: int) -> "Foresight":
        return cls(tuning.REPLAY_TOLERANCE if columns > tuning.EXACT_REPLAY_COLUMNS else None)

    def dispatch(
        self,
        year: Year,
        program: TimedProgram,
        x: np.ndarray,
        engine: Engine,
        clusters: np.ndarray | None = None,
    ) -> Dispatch:
        """With `clusters` of steps it is only an estimate from below."""
        invested, limit = year.template.investment.cost_of(x), year.template.shedding_limit
        size, expected = max(abs(invested), 1), self.expectation
        useful_below = self.useful_below - invested if clusters is None and not limit else math.inf
        guess = (
            Guess(expected.cost, expected.row_prices(year.template.program, year.template.row_kinds))
            if expected
            else None
        )

        def solved(own: TimedProgram) -> Dispatch:
            dispatcher = Dispatcher(own, x, engine, clusters=clusters, tolerance=self.tolerance, size=size)
            return dispatcher.solve(guess=guess, useful_below=useful_below)

        found = solved(limit.allowing_excess(program) if limit and year.most_shed_mwh else program)
        is_served = found.feasible and (program.lower.at(x) <= program.upper.at(x) + MISS_ALLOWED).all()
        if is_served and limit:
            # An excess whose penalty lies within the tolerance may be only an interior point's trace.
            most_trace = 4 * (self.tolerance or 0) * max(abs(found.score), size) / program.cost[limit.excess]
            if MISS_ALLOWED < found.y[limit.excess] <= most_trace and (strict := solved(program)).feasible:
                found = strict
            is_served = found.feasible and found.y[limit.excess] <= MISS_ALLOWED
            found.y[limit.excess] = 0
        score = float(program.cost @ found.y) if is_served else found.score
        return replace(found, feasible=bool(is_served), score=score)
