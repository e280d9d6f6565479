"""What all searches share, and the round of those that reduce their master."""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from dunkelflaute._errors import SolverError
from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.master.assets import Assets
from dunkelflaute._solver.master.extensive import MasterGuess, MasterSolution, Part, solve_master
from dunkelflaute._solver.master.idle import IdleAssets, Pricing
from dunkelflaute._solver.master.scarcity import ClusterCount
from dunkelflaute._solver.master.traces import Traces
from dunkelflaute._solver.model.global_limits import GlobalPrices
from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.saved import Saved
from dunkelflaute._solver.search.held import Held
from dunkelflaute._solver.search.interface import Outcome, Plan, Progress
from dunkelflaute._solver.settings import SolverOptions

logger = logging.getLogger("dunkelflaute")

Solved = TypeVar("Solved")


class Search(Saved, ABC):
    """The steps of column-and-constraint generation for one kind of uncertainty. `loop.py` calls them in this order."""

    SAVED: ClassVar[tuple[str, ...]] = ("global_prices", "realisations")
    realisations: Held

    def __init__(self, name: str, problem: Problem, options: SolverOptions, engine: Engine) -> None:
        self.problem = problem
        self._investment = problem.investment
        self._options = options
        self._engine = engine
        self.name = name
        self.global_prices = GlobalPrices(problem.global_limits)
        self.master_steps, self.master_value = 0, -math.inf
        self.save: Callable[[], None] = lambda: None
        """Writes the checkpoint, for a step that is long enough to be saved on its way."""

    @abstractmethod
    def master(self) -> Any:
        """Choose capacities for the realisations found so far. `None` if it had to be loosened first."""

    @abstractmethod
    def bound(self, master: Any) -> float:
        """A lower bound from the master's prices, or `-inf`."""

    @abstractmethod
    def adversary(self, master: Any, progress: Progress) -> Any:
        """Put its capacities on trial in worse weather. `None` if there is no need."""

    @abstractmethod
    def dispatch(self, trial: Any, progress: Progress) -> Plan | None:
        """Operate every step under the worst weather found. `None` if the capacities are not worth it."""

    def further_bounds(self, trial: Any, progress: Progress) -> Iterator[float]:
        """Lower bounds that take a master of their own, if they may close the gap."""
        return iter(())

    @abstractmethod
    def refine(self, trial: Any) -> None:
        """Make the next master better: other realisations, finer time, more assets."""

    def stop_reducing(self) -> bool:
        """Use the undivided model from now on. False if it is in use already."""
        return False

    def review(self, plan: Any, progress: Progress) -> Any:
        """Dispatch the plan under the realisations on which the lower bound rests."""
        return plan

    @abstractmethod
    def prove(self, plan: Any, progress: Progress) -> Plan:
        """Bound its cost over the whole set. If time runs out, give what has been proven so far."""

    @abstractmethod
    def reopen(self, plan: Any) -> None:
        """The review or the proof has found weather that breaks the gap. Keep it from now on."""

    @abstractmethod
    def describe(self, worst: Any) -> str: ...

    @abstractmethod
    def outcome(self, plan: Any, progress: Progress) -> Outcome: ...

    @abstractmethod
    def load(self, path: Path) -> tuple[str, dict[str, Any] | None]:
        """The checksum of all that decides the result, and the state in this file if it is of the same problem."""

    @abstractmethod
    def restored_plan(self, state: dict[str, Any]) -> Plan: ...


@dataclass
class Round(Generic[Solved]):
    """A solved master."""

    solved: Solved
    pricing: Pricing
    shape: tuple
    """All that shaped it. If a round changes none of this, the search is stuck."""
    allowed: float
    """The gap, in money."""
    started: float


class ReducedSearch(Search):
    """Its master folds time and holds idle assets. It undoes both only as far as the gap needs."""

    SAVED = (*Search.SAVED, "is_unreduced", "resolution", "idle", "traces")
    resolution: ClusterCount

    def __init__(self, name: str, problem: Problem, options: SolverOptions, engine: Engine) -> None:
        super().__init__(name, problem, options, engine)
        self._tolerance, self._assets = tuning.tolerance(options.gap), Assets(problem)
        self._is_small = len(problem.dispatch.cost) <= tuning.FULL_RESOLUTION_COLUMNS
        self.idle = IdleAssets(self._assets, problem.investment)
        self.traces = Traces(self._assets, problem.investment, engine, self._tolerance)
        self.is_unreduced = False

    def master(self) -> Round | None:
        started, master = time.monotonic(), self._build_master()
        self.master_steps = master.steps
        tolerance = min(self._tolerance, tuning.FINE_TOLERANCE) if self.is_unreduced else self._tolerance
        precision = self._precision(master.parts, tolerance)
        solution = self._solve(master.parts, self.idle.is_free, precision, master.guess)
        if solution is None:
            if self.idle.is_free.all():
                self._loosen(master)
            self.idle.release()
            return None
        solved, self.master_value = master.solved(solution), solution.value
        self.global_prices.offer(solved.global_prices(), master.has_every_step)
        pricing = self.idle.priced(master.parts, solution, self._engine)
        return Round(solved, pricing, self._shape(), self._options.gap * abs(solution.value), started)

    def refine(self, trial: Any) -> None:
        """If the round has changed nothing, time gets finer, and in the end nothing is reduced."""
        self._learn(trial)
        if self._shape() == trial.round.shape and not (
            self.resolution.grow(tuning.GROWTH[0]) or self.stop_reducing()
        ):
            raise SolverError("the gap stalls at the limit of the solver's precision; ask for a wider one")

    def stop_reducing(self) -> bool:
        if self.is_unreduced:
            return False
        logger.info("going on without time aggregation, and with every capacity free to change")
        self._reduce_nothing()
        return True

    def _solve(
        self,
        parts: list[Part],
        is_free: np.ndarray,
        precision: float | None,
        guess: MasterGuess | None = None,
    ) -> MasterSolution | None:
        solution = solve_master(
            self._investment, self.idle.free_capacities(is_free), parts, self._engine, precision, guess=guess
        )
        logger.debug("master: %d free assets, value %s", is_free.sum(), solution and f"{solution.value:.6g}")
        return solution

    def _reduce_nothing(self) -> None:
        self.is_unreduced = True
        self.idle.release()
        self.resolution.keep_every_step()

    def _shape(self) -> tuple:
        return self.resolution.count, self.idle.is_free.tobytes()

    @abstractmethod
    def _build_master(self) -> Any:
        """It has `parts`, `steps`, `guess` and `has_every_step`, and is `solved` by a solution."""

    @abstractmethod
    def _precision(self, parts: list[Part], tolerance: float) -> float | None:
        """The master's tolerance, or `None` for the simplex method."""

    @abstractmethod
    def _loosen(self, master: Any) -> None:
        """The master is infeasible with every asset free. Raise `Infeasible` unless something else restricts it."""

    @abstractmethod
    def _learn(self, trial: Any) -> None:
        """Change the weather, the folding and the assets of the next master."""
