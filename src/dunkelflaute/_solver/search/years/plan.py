"""A plan for weather years, and dispatching it through one year after another."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dunkelflaute._solver.operate.dispatcher import Dispatch
from dunkelflaute._solver.pace import Pace
from dunkelflaute._solver.years import operation
from dunkelflaute._solver.search.years.cost import Task, YearCost
from dunkelflaute._solver.operate.workers import Workers
from dunkelflaute._solver.years.year import Year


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


class Passes:
    """Owns the plan that is being dispatched. It is saved after each year, so a kill loses only those in hand."""

    def __init__(self, years: list[Year], workers: Workers, save: Callable[[], None]) -> None:
        self._years, self._workers, self._save = years, workers, save
        self.unfinished: YearsPlan | None = None

    def furthest(self, plan: YearsPlan) -> YearsPlan:
        """The plan, with any further years that its capacities have met."""
        saved = self.unfinished
        is_further = saved and np.array_equal(saved.x, plan.x) and saved.years.keys() >= plan.years.keys()
        return saved if saved and is_further else plan

    def through(self, plan: YearsPlan, tasks: Mapping[int, Task]) -> Iterator[YearsPlan]:
        """The plan as it stands, and then after each of these years that it has not met yet."""
        plan = self.furthest(plan)
        yield plan
        missing = [index for index in tasks if index not in plan.years]
        pace, jobs = (
            Pace("dispatching", len(missing)),
            [(self._years[index], tasks[index]) for index in missing],
        )
        with closing(self._workers.map(operation.dispatch, jobs)) as answers:  # type: ignore[type-var]
            for index, (cost, dispatch) in zip(missing, answers, strict=True):
                self.unfinished = plan = plan.with_year(index, cost, dispatch)
                self._save()
                pace.tick()
                yield plan
