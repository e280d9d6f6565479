"""The dispatch of a whole year at the optimal capacities that a network holds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.model.program import CALM
from dunkelflaute._solver.model.solved import check_feasible
from dunkelflaute._solver.network.case import NOMINAL
from dunkelflaute._solver.operate.dispatcher import Dispatch, Dispatcher
from dunkelflaute._solver.operate.polish import polished

_EXACT_COLUMNS = 100_000
_TOLERANCE = 1e-4
"""Narrow enough that the cost and the shedding need no polish."""


@dataclass(frozen=True)
class FixedPlan:
    problem: Problem
    x: np.ndarray

    @classmethod
    def of(cls, network: pypsa.Network, problem: Problem) -> "FixedPlan":
        """The network still holds the model from which the problem was built."""
        return cls(
            problem,
            _optimal_capacities(network, problem.capacity_labels)[problem.leaders] / problem.power_unit,
        )

    @property
    def _tolerance(self) -> float | None:
        return _TOLERANCE if len(self.problem.dispatch.cost) > _EXACT_COLUMNS else None

    def dispatch(self, engine: Engine) -> Dispatch:
        size = max(abs(self.problem.investment.cost_of(self.x)), 1)
        return Dispatcher(self.problem.dispatch, self.x, engine, tolerance=self._tolerance, size=size).solve()

    def polished(self, y: np.ndarray, engine: Engine) -> np.ndarray:
        """The dispatch without the traces that an interior point leaves."""
        return y if self._tolerance is None else polished(self.problem, CALM, self.x, y, engine)

    def check(self, y: np.ndarray) -> None:
        check_feasible(self.problem, CALM, self.x, y)

    def total_cost(self, y: np.ndarray) -> float:
        """EUR."""
        problem = self.problem
        return (problem.investment.cost_of(self.x) + float(problem.dispatch.cost @ y)) * problem.money_unit


def _optimal_capacities(network: pypsa.Network, labels: np.ndarray) -> np.ndarray:
    by_label = pd.Series(np.nan, labels)
    for kind, nominal in NOMINAL.items():
        if f"{kind}-{nominal}" in network.model.variables:
            own = network.model[f"{kind}-{nominal}"].labels.to_pandas()
            own = own[own >= 0]
            by_label[own.to_numpy()] = network.c[kind].static[f"{nominal}_opt"][own.index].to_numpy()
    return by_label.to_numpy()
