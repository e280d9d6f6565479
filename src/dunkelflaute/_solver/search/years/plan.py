"""A plan for weather years, and dispatching it through one year after another."""

import math
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dunkelflaute._solver.lp.engine import OutOfTime
from dunkelflaute._solver.master.expectation import Expectation
from dunkelflaute._solver.model.program import CALM
from dunkelflaute._solver.operate.dispatcher import Dispatch
from dunkelflaute._solver.operate.foresight import Foresight
from dunkelflaute._solver.operate.polish import polished
from dunkelflaute._solver.operate.simulate import Operation, simulate
from dunkelflaute._solver.operate.workers import Workers
from dunkelflaute._solver.pace import Pace
from dunkelflaute._solver.saved import Saved
from dunkelflaute._solver.search.years.cost import YearCost, year_cost
from dunkelflaute._solver.years.case import YearsCase


@dataclass(frozen=True)
class YearsPlan:
    """Capacities, and the cost of the years through which they have been dispatched, each by its place in the list."""

    x: np.ndarray
    invested: float
    year_count: int
    takes_mean: bool
    years: dict[int, YearCost] = field(default_factory=dict)
    dearest: Dispatch | None = None
    """The dispatch of the year `worst`."""
    is_settled: bool = False

    @property
    def worst(self) -> int:
        return max(self.years, key=lambda index: (self.years[index].cost, self.years[index].score))

    @property
    def is_complete(self) -> bool:
        return len(self.years) == self.year_count

    @property
    def unserved(self) -> list[int]:
        """The years that it cannot serve, or not within a limit."""
        return [index for index, year in self.years.items() if math.isinf(year.cost)]

    @property
    def cost(self) -> float:
        costs = [year.cost for year in self.years.values()]
        if not costs or (self.takes_mean and not self.is_complete):
            return math.inf
        return self.invested + (float(np.mean(costs)) if self.takes_mean else max(costs))

    @property
    def upper_bound(self) -> float:
        return self.cost if self.is_complete else math.inf

    def with_year(self, index: int, cost: YearCost, dispatch: Dispatch) -> "YearsPlan":
        plan = replace(self, years=self.years | {index: cost})
        return replace(plan, dearest=dispatch) if plan.worst == index else plan

    def state(self) -> dict[str, Any]:
        years = {index: vars(cost) for index, cost in self.years.items()}
        return vars(self) | {"years": years, "dearest": self.dearest and vars(self.dearest)}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> "YearsPlan":
        years = {index: YearCost(**cost) for index, cost in state["years"].items()}
        return cls(**state | {"years": years, "dearest": state["dearest"] and Dispatch(**state["dearest"])})


class Passes(Saved):
    """Owns the plan that is being dispatched. It is saved after each year, so a kill loses only those in hand."""

    def __init__(
        self, case: YearsCase, policy: Foresight, workers: Workers, save: Callable[[], None]
    ) -> None:
        self.case, self.policy, self.workers, self._save = case, policy, workers, save
        self._unfinished: YearsPlan | None = None

    def expect(self, expectation: Expectation, useful_below: float) -> None:
        self.policy = replace(self.policy, expectation=expectation, useful_below=useful_below)

    def begin(self, x: np.ndarray) -> YearsPlan:
        case = self.case
        return YearsPlan(x, case.problem.investment.cost_of(x), len(case.years), case.settings.risk == "mean")

    def furthest(self, plan: YearsPlan) -> YearsPlan:
        """The plan, with any further years that its capacities have met."""
        saved = self._unfinished
        is_further = saved and np.array_equal(saved.x, plan.x) and saved.years.keys() >= plan.years.keys()
        return saved if saved and is_further else plan

    def through(
        self, plan: YearsPlan, years: Iterable[int], goes_on: Callable[[YearsPlan], bool] = lambda _: True
    ) -> YearsPlan:
        """The plan once it has met these years too, or as many as it `goes_on` to."""
        plan = self.furthest(plan)
        missing = (
            [index for index in dict.fromkeys(years) if index not in plan.years] if goes_on(plan) else []
        )
        pace, chosen = Pace("dispatching", len(missing)), [self.case.years[index] for index in missing]
        with closing(simulate(plan.x, chosen, self.policy, self.workers, year_cost)) as answers:
            for index, (operation, cost) in zip(missing, answers, strict=True):
                self._unfinished = plan = plan.with_year(index, cost, operation.dispatch)
                self._save()
                pace.tick()
                if not goes_on(plan):
                    break
        return plan

    def polished(self, plan: YearsPlan) -> YearsPlan:
        """The plan with its dearest year polished. That makes the year cheaper, so another may become the dearest."""
        later, done, x = plan, dict[int, Dispatch](), plan.x
        with suppress(OutOfTime):
            while (index := later.worst) not in done:
                year = self.case.years[index]
                found = (
                    next(simulate(x, [year], self.policy, self.workers))[0].dispatch if done else plan.dearest
                )
                assert found is not None
                problem = replace(self.case.problem, dispatch=year.program(), hours=year.template.hours)
                done[index] = found = replace(
                    found, y=polished(problem, CALM, x, found.y, self.workers.engine)
                )
                operation = Operation.of(
                    year, problem.dispatch, x, replace(found, score=float(problem.dispatch.cost @ found.y))
                )
                later = replace(
                    later, years=later.years | {index: year_cost(year, problem.dispatch, x, operation)}
                )
            return replace(later, dearest=done[index])
        return plan

    def state(self) -> dict[str, Any]:
        return {"unfinished": self._unfinished and self._unfinished.state()}

    def restore(self, state: dict[str, Any]) -> None:
        self._unfinished = state["unfinished"] and YearsPlan.restored(state["unfinished"])
