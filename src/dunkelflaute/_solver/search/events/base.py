"""What the reduced and the exact search for events have in common."""

from typing import ClassVar

from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.search.base import SearchBase
from dunkelflaute._solver.search.events.case import EventCase
from dunkelflaute._solver.search.events.event_set import Realisation
from dunkelflaute._solver.search.events.plan import EventPlan
from dunkelflaute._solver.search.events.working_set import WorkingSet
from dunkelflaute._solver.search.interface import Infeasible
from dunkelflaute._solver.settings import SolverOptions


class EventSearchBase(SearchBase):
    SAVED: ClassVar[tuple[str, ...]] = (*SearchBase.SAVED, "realisations")

    def __init__(self, case: EventCase, options: SolverOptions, engine: Engine, first: Realisation) -> None:
        super().__init__(case.problem, options, engine)
        self._case, self._events, self.realisations = case, case.events, WorkingSet(first)

    def reopen(self, plan: EventPlan) -> None:
        self.realisations.add_missed(plan.worst)

    def held_and_worst(self) -> tuple[int, Realisation]:
        return len(self.realisations.active), self.realisations.latest

    def describe(self, worst: Realisation) -> str:
        return self._case.events.describe(worst)

    def _infeasible(self) -> Infeasible:
        return Infeasible("; ".join(map(self.describe, self.realisations.active[-3:])))
