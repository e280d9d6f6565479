"""An interior-point method for programs made of many small blocks that few variables link.

General solvers spend most of their time on rows that bound one variable by linking ones, `y <= a @ x`, and on the
sparse factorisation. Here those rows are eliminated by formula, and each block is dense. Nothing that this
method returns is trusted: `engine.py` checks every answer against the original program.
"""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from dunkelflaute._solver.lp.linear import LinearProblem
from dunkelflaute._solver.lp.newton import NewtonSystem, Point, Step
from dunkelflaute._solver.lp.standard import Numbers, StandardForm
from dunkelflaute._solver.lp.start import start, start_near
from dunkelflaute._solver.lp.sweeps import MULTIPLIERS, Y
from dunkelflaute._solver.lp.team import Team

_MOST_ITERATIONS = 300
_PATIENCE = 15
"""A program counts as infeasible if so many iterations take less than a tenth off what its rows miss."""
_FEASIBLE = 1e-6
_STEP = 0.95
_LEAD = 1.25
"""The prices go at most this multiple of the values' step. Else the gap closes while rows are still missed, and the
values crawl along their limits."""
_CENTRING = (1e-3, 0.3)
"""A step aims at this share of the gap. Mehrotra's rule alone crawls where a few of many variables block its probe."""
_CORRECTIONS = (2, 6)
_DENSITY_OF_A_CORRECTION = 50
"""The dearer a factorisation is beside a solve, the more corrections it gets."""
_HASTE = 1.3
_LAG_CHANGE = (0.8, 3.0)
_MOST_LAG = 100
"""A few scarce hours block most steps. A chunk of variables that a step would take further than `_HASTE` times the
way to their limits may lag behind: its products aim higher, by a factor that a step changes so much at most."""
_ROWS_OF_A_THREAD = 5_000
"""A thread with less to do takes longer to wake than it saves."""


class InteriorPoint:
    """Mehrotra's predictor-corrector with Gondzio's corrections.

    One instance serves all problems that it `fits`, which saves analysing their matrix again.
    """

    def __init__(self, problem: LinearProblem, threads: int = 1) -> None:
        self._form = StandardForm(problem)
        self._rows = self._form.a_y.shape[0]
        self._system = NewtonSystem(self._form, Team(min(threads, self._rows // _ROWS_OF_A_THREAD + 1)))

    def fits(self, problem: LinearProblem) -> bool:
        return self._form.fits(problem)

    def candidates(
        self, problem: LinearProblem, tolerance: float, keep_going: Callable[[], object]
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield values and row prices each time they look optimal within the problem's allowance.

        If the way from the problem's guess ends without an accepted one, the usual start follows.
        """
        numbers = self._form.numbers(problem)
        given = problem, numbers, tolerance, keep_going
        if problem.guess:
            yield from self._on_the_way(start_near(self._form, numbers, problem.size, problem.guess), *given)
        yield from self._on_the_way(start(self._form, numbers, problem.size), *given)

    def _on_the_way(
        self,
        point: Point,
        problem: LinearProblem,
        numbers: Numbers,
        tolerance: float,
        keep_going: Callable[[], object],
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        system, stalled, diverged, lag = self._system, 0, 0.0, np.ones(self._system.chunks)
        misses = deque([np.inf] * _PATIENCE, maxlen=_PATIENCE)
        for _ in range(_MOST_ITERATIONS):
            keep_going()
            value, products, error, missed = system.measure(point, numbers)
            scale, diverged = max(abs(value), problem.size), diverged or 3e5 * products
            least_missed = min(missed, misses[-1])  # Near the optimum, rounding makes the miss rise again.
            is_infeasible = least_missed > max(0.9 * misses[0], 100 * _FEASIBLE)
            is_spent = products <= 1e-8 * tolerance * scale  # What is left of the gap is rounding error.
            if (
                not np.isfinite(products + error)
                or stalled > 8
                or products > diverged
                or is_infeasible
                or is_spent
            ):
                return
            misses.append(least_missed)
            if products + error <= 0.75 * problem.allowance(value, tolerance):
                yield self._answer(numbers, point, system.projection() if missed > _FEASIBLE else None)
            step = self._step(products, lag)
            stalled = stalled + 1 if max(step.primal, step.dual) < 1e-2 else 0
            lag = np.clip(lag * np.clip(step.haste.max(axis=0) / _HASTE, *_LAG_CHANGE), 1, _MOST_LAG)
            system.advance(step, _STEP * step.primal, _STEP * min(step.dual, _LEAD * step.primal))

    def _step(self, products: float, lag: np.ndarray) -> Step:
        """Towards a smaller sum of the `products` of slacks and multipliers."""
        system = self._system
        probe = system.probe()
        reached = products + probe.sums @ (probe.primal, probe.dual, probe.primal * probe.dual)
        share = np.clip((reached / products) ** 2, *_CENTRING)
        targets = lag * (share * products / probe.change.inner[MULTIPLIERS:].size / lag.mean())
        step = system.corrected(probe, targets, min(10 * probe.primal, 10 * probe.dual, 1.0))
        gain = 0.2
        for _ in range(int(np.clip(system.density / _DENSITY_OF_A_CORRECTION, *_CORRECTIONS))):
            if min(step.primal, step.dual) > 0.8:
                break
            trial = system.recentred(
                step, targets, *(min(1.3 * length + gain, 1.0) for length in (step.primal, step.dual))
            )
            if trial.primal * trial.dual < 1.02 * step.primal * step.dual:
                gain /= 3
            else:
                step = trial
        return system.refined(step, _FEASIBLE)

    def _answer(self, numbers: Numbers, point: Point, change: Point | None) -> tuple[np.ndarray, np.ndarray]:
        prices, x, y = point.outer[: self._rows], point.outer[self._rows :], point.inner[Y]
        if change is not None:
            x, y = x + change.outer[self._rows :], y + change.inner[Y]
        return self._form.answer(numbers, x, y, prices, point.inner[MULTIPLIERS:])
