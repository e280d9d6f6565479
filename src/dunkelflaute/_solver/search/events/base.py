"""What the reduced and the exact search for events have in common."""

from pathlib import Path
from typing import Any

from dunkelflaute._solver import checkpoint
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.search.base import Search
from dunkelflaute._solver.search.events.case import EventCase, checkpoint_keys
from dunkelflaute._solver.search.events.event_set import Realisation
from dunkelflaute._solver.search.events.plan import EventPlan
from dunkelflaute._solver.search.events.working_set import WorkingSet
from dunkelflaute._solver.search.interface import Infeasible
from dunkelflaute._solver.settings import SolverOptions


class EventSearchBase(Search):
    realisations: WorkingSet

    def __init__(self, case: EventCase, options: SolverOptions, engine: Engine, first: Realisation) -> None:
        super().__init__(case.name, case.problem, options, engine)
        self._case, self._events, self.realisations = case, case.events, WorkingSet(first)

    def reopen(self, plan: EventPlan) -> None:
        self.realisations.add_missed(plan.worst)

    def describe(self, worst: Realisation) -> str:
        return self._case.events.describe(worst)

    def load(self, path: Path) -> tuple[str, dict[str, Any] | None]:
        keys = checkpoint_keys(self._case, self._options)
        return keys[0], checkpoint.load(path, keys)

    def _infeasible(self) -> Infeasible:
        return Infeasible("; ".join(map(self.describe, self.realisations.active[-3:])))
