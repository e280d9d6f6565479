"""Linear and mixed-integer programs, solved by HiGHS or Gurobi. Only an optimal ending gives a solution."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

import highspy
import numpy as np
import scipy.sparse as sp

from dunkelflaute._errors import SolverError
from dunkelflaute._solver.lp.interior import InteriorPoint
from dunkelflaute._solver.lp.linear import (
    FEASIBILITY,
    LinearProblem,
    Solution,
    beyond,
    certified,
    without_far_limits,
)
from dunkelflaute._solver.lp.simplex.series import Series

logger = logging.getLogger("dunkelflaute")

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")
Session = Callable[[LinearProblem], Solution | None]
_Status = highspy.HighsModelStatus
_QUICK_SIMPLEX_ROWS = 10_000
"""Up to this size the simplex method ends within seconds, and asking about Ctrl-C in each iteration would slow it."""
_RESTARTS: tuple[dict[str, int], ...] = ({}, {"simplex_strategy": 4})
"""A start without presolve tells infeasible from unbounded, and sheds a bad basis. The primal method then bears costs
that span more orders of magnitude than the dual one does."""


class OutOfTime(Exception):
    """The time limit has passed, or the user has interrupted the run."""


class Unbounded(SolverError):
    """The cost can fall without limit."""


class Engine:
    """HiGHS, with a deadline and a number of threads."""

    def __init__(self, threads: int = 1) -> None:
        self.threads = threads
        self.deadline = math.inf
        self.cancelled = threading.Event()
        self._here = threading.local()

    def check_licence(self, size: int) -> None:
        """Refuse at once if the licence does not cover this many variables and rows. HiGHS needs none."""

    def close(self) -> None:
        """Give the licence back."""

    def is_out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline or self.cancelled.is_set()

    def seconds_left(self) -> float:
        if self.is_out_of_time():
            raise OutOfTime
        return max(self.deadline - time.monotonic(), 1e-6)

    def within(self, seconds: float | None) -> contextlib.AbstractContextManager[None]:
        """Bring the deadline forward for one piece of work."""
        return self._until(
            self.deadline if seconds is None else min(self.deadline, time.monotonic() + seconds)
        )

    def overtime(self) -> contextlib.AbstractContextManager[None]:
        """Lift the deadline for work without which there is no result."""
        return self._until(math.inf)

    @contextlib.contextmanager
    def _until(self, deadline: float) -> Iterator[None]:
        kept, self.deadline = self.deadline, deadline
        try:
            yield
        finally:
            self.deadline = kept

    def map(
        self, function: Callable[[_Item], _Answer], items: Iterable[_Item], all_at_once: bool = False
    ) -> list[_Answer]:
        """Apply the function side by side. New threads also keep HiGHS's scheduler apart from the caller's."""
        items = list(items)
        with self.pool(len(items), all_at_once) as pool:
            try:
                futures = [pool.submit(function, item) for item in items]
                while wait(
                    futures, timeout=0.05
                ).not_done:  # A wait without a timeout can sleep through Ctrl-C.
                    pass
                return [future.result() for future in futures]
            except KeyboardInterrupt:
                self.cancelled.set()
                raise

    def pool(self, jobs: int, all_at_once: bool = False) -> ThreadPoolExecutor:
        """Threads for so many jobs. If there are fewer jobs than threads, each solves its programs with several."""
        threads = self._threads_here()
        share = max(threads // max(jobs, 1), 1)
        return ThreadPoolExecutor(
            jobs if all_at_once else threads, initializer=setattr, initargs=(self._here, "threads", share)
        )

    def _threads_here(self) -> int:
        return getattr(self._here, "threads", self.threads)

    def apart(self, function: Callable[[], _Answer]) -> _Answer:
        """Call the function in a thread of its own, so that Ctrl-C acts at once."""
        return self.map(lambda _: function(), [None])[0]

    def solve(self, problem: LinearProblem, tolerance: float | None = None) -> Solution | None:
        """Solve once; `None` means infeasible. A tolerance asks for an interior point with that relative gap."""
        return self.session(tolerance)(problem)

    def session(self, tolerance: float | None = None) -> Session:
        """A solver for a series of problems, which gains if their matrices agree."""
        return self._simplex() if tolerance is None else self._interior(tolerance)

    def warm_session(self) -> Session:
        """For a long series of small programs that differ little. HiGHS takes those that our own method gives up.

        Its presolve can call such a program infeasible if most of it is fixed at the values of an earlier answer.
        """
        series, highs = Series(), self._simplex(presolve="off")

        def solve(problem: LinearProblem) -> Solution | None:
            self.seconds_left()
            return series.solve(problem) or highs(problem)

        return solve

    def attempt(self, tolerance: float) -> Session:
        """Like `session`, but quick to give up: `None` means no optimum was found, and proves nothing."""
        method: InteriorPoint | None = None

        def solve(problem: LinearProblem) -> Solution | None:
            nonlocal method
            near = without_far_limits(problem)
            with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                if method is None or not method.fits(near):
                    method = InteriorPoint(near, self._threads_here())
                for values, prices in method.candidates(near, tolerance, self.seconds_left):
                    if solution := certified(problem, values, prices, tolerance):
                        return solution
            return None

        return solve

    def _interior(self, tolerance: float) -> Session:
        attempt = self.attempt(tolerance)

        def solve(problem: LinearProblem) -> Solution | None:
            if problem.is_limit is not None:
                if solution := attempt(problem):
                    return solution
                # A small program that fails is a trial of the search that has no solution, which is no news.
                logger.log(
                    logging.INFO if len(problem.cost) > 50_000 else logging.DEBUG,
                    "the structured interior-point method found no optimum; HiGHS takes over, which is slower",
                )
            highs = _load(problem, solver="hipo", run_crossover="off")
            if self._run(highs) == _Status.kOptimal:
                found = highs.getSolution()
                if solution := certified(
                    problem, np.array(found.col_value), np.array(found.row_dual), tolerance
                ):
                    return solution
            return self._simplex()(problem)

        return solve

    def _simplex(self, **settings: str) -> Session:
        """Each problem starts from the basis of the one before."""
        highs: highspy.Highs | None = None
        last: LinearProblem | None = None

        def solve(problem: LinearProblem) -> Solution | None:
            nonlocal highs, last
            if highs is None or last is None or not _same(last.matrix, problem.matrix):
                highs = _load(problem, **settings)
            else:
                _update(highs, last, problem)
            last = problem
            status = self._run(highs)
            for options in _RESTARTS:
                if status == _Status.kInfeasible:
                    break
                if status == _Status.kOptimal and _is_accurate(
                    solution := _solution(highs, problem), problem
                ):
                    return solution
                highs = _load(problem, presolve="off", **options)
                if (status := self._run(highs)) == _Status.kUnbounded:
                    break
            if status == _Status.kInfeasible:
                return None
            if status == _Status.kUnbounded:
                raise Unbounded("the cost can fall without limit")
            if status != _Status.kOptimal:
                raise SolverError(
                    f"HiGHS ended with '{highs.modelStatusToString(status)}', not with an optimum"
                )
            return _solution(highs, problem)

        return solve

    def _run(self, highs: highspy.Highs) -> Any:
        def interrupt(event: Any) -> None:
            if self.cancelled.is_set():
                event.interrupt()

        highs.setOptionValue("time_limit", highs.getRunTime() + self.seconds_left())
        highs.cbIpmInterrupt.subscribe(interrupt)
        highs.cbMipInterrupt.subscribe(interrupt)
        if highs.getNumRow() > _QUICK_SIMPLEX_ROWS:
            highs.cbSimplexInterrupt.subscribe(interrupt)
        if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _Status.kNotset:
            # Other code has used HiGHS in this thread, which fixes the number of its workers. Accept that one.
            highs.setOptionValue("threads", 0)
            highs.run()
        highs.clearCallbacks()
        status = highs.getModelStatus()
        if status in (_Status.kTimeLimit, _Status.kInterrupt):
            raise OutOfTime
        return status


class _SilentHighs(highspy.Highs):
    def enableCallbacks(self) -> None:
        """The constructor calls this, and HiGHS greets on standard output unless it has been silenced by then."""
        self.setOptionValue("output_flag", False)
        super().enableCallbacks()


def _load(problem: LinearProblem, **options: Any) -> highspy.Highs:
    highs = _SilentHighs()
    defaults = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-6, "mip_abs_gap": 1e-9}
    for key, value in (defaults | {"mip_feasibility_tolerance": 1e-9} | options).items():
        highs.setOptionValue(key, value)
    matrix = sp.csc_array(problem.matrix)
    rows, columns = matrix.shape
    integer = np.zeros(columns) if problem.integer is None else problem.integer
    status = highs.passModel(
        *(
            columns,
            rows,
            matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
        ),
        *(problem.cost, problem.lower, problem.upper, problem.row_lower, problem.row_upper),
        *(
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
            integer.astype(np.int32),
        ),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refuses the model: a number in the case is too large")
    return highs


def _solution(highs: highspy.Highs, problem: LinearProblem) -> Solution:
    info, found = highs.getInfo(), highs.getSolution()
    bound = info.objective_function_value if problem.integer is None else info.mip_dual_bound
    values, prices = (np.fromiter(own, float, len(own)) for own in (found.col_value, found.row_dual))
    return Solution(info.objective_function_value, bound, values, prices)


def _is_accurate(solution: Solution, problem: LinearProblem) -> bool:
    """After many pivots, an optimum of HiGHS can miss a row by forty times the tolerance."""
    return beyond(problem.row_lower, problem.matrix @ solution.values, problem.row_upper) <= FEASIBILITY


def _same(one: sp.sparray, other: sp.sparray) -> bool:
    return one is other or (one.shape == other.shape and not (one != other).nnz)


def _update(highs: highspy.Highs, old: LinearProblem, new: LinearProblem) -> None:
    columns = np.flatnonzero((old.lower != new.lower) | (old.upper != new.upper)).astype(np.int32)
    highs.changeColsBounds(len(columns), columns, new.lower[columns], new.upper[columns])
    rows = np.flatnonzero((old.row_lower != new.row_lower) | (old.row_upper != new.row_upper)).astype(
        np.int32
    )
    highs.changeRowsBounds(len(rows), rows, new.row_lower[rows], new.row_upper[rows])  # type: ignore[attr-defined]
    columns = np.flatnonzero(old.cost != new.cost).astype(np.int32)
    highs.changeColsCost(len(columns), columns, new.cost[columns])
