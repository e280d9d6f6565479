"""What the reduced and the exact search for events have in common."""

import math
from typing import Any, ClassVar

from dunkelflaute._solver.search.events.case import EventCase
from dunkelflaute._solver.search.events.event_set import Realisation
from dunkelflaute._solver.search.events.plan import EventPlan
from dunkelflaute._solver.search.events.working_set import WorkingSet
from dunkelflaute._solver.search.interface import Infeasible
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.model.global_limits import GlobalPrices
from dunkelflaute._solver.saved import Saved
from dunkelflaute._solver.settings import SolverOptions


class EventSearchBase(Saved):
    SAVED: ClassVar[tuple[str, ...]] = ("realisations", "global_prices")

    def __init__(self, case: EventCase, options: SolverOptions, engine: Engine, first: Realisation) -> None:
        self._case, self._options, self._engine = case, options, engine
        self.realisations = WorkingSet(first)
        self.global_prices = GlobalPrices(case.problem.global_limits)
        self._master_steps, self._master_value = 0, -math.inf

    def reopen(self, plan: EventPlan) -> None:
        self.realisations.add_missed(plan.worst)

    def round_facts(self) -> dict[str, Any]:
        active, latest = self.realisations.active, self.realisations.latest
        return {
            "realisations": len(active),
            "master_steps": self._master_steps,
            "master_value": self._master_value,
            "worst": latest,
        }

    def describe(self, worst: Realisation) -> str:
        return self._case.events.describe(worst)

    def _infeasible(self) -> Infeasible:
        return Infeasible("; ".join(map(self.describe, self.realisations.active[-3:])))
