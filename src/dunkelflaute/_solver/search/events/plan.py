"""A plan against events, and its way back into the network."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.model.global_limits import GlobalPrices
from dunkelflaute._solver.model.solved import assign_solution, check_feasible
from dunkelflaute._solver.model.spare import SpareCapacity, trimmed
from dunkelflaute._solver.network import accounts
from dunkelflaute._solver.network.weather import apply_weather
from dunkelflaute._solver.operate.dispatcher import Dispatch
from dunkelflaute._solver.operate.polish import polished
from dunkelflaute._solver.search.events.case import EventCase
from dunkelflaute._solver.search.events.event_set import Realisation
from dunkelflaute._solver.search.events.split import Split
from dunkelflaute._solver.search.interface import Outcome, Progress


@dataclass(frozen=True)
class EventPlan:
    """Capacities, and a dispatch of every step under the worst realisation found for them."""

    x: np.ndarray
    handovers: np.ndarray
    padding: int
    """Where window and rest meet: at which values, and how many steps away from the events."""
    rest: Dispatch | None
    fixed_cost: float
    """Investment, and operation in the rest of the year."""
    worst: Realisation
    window: Dispatch
    upper_bound: float = math.inf
    is_settled: bool = False
    spare: np.ndarray | float = math.inf
    """How much of each capacity was left unused in every realisation that was dispatched or bounded."""

    @property
    def cost(self) -> float:
        return self.fixed_cost + self.window.cost

    def after(self, worst: Realisation, window: Dispatch, spare: np.ndarray) -> "EventPlan":
        """The plan once it has met more weather, which left so much spare."""
        plan = replace(self, spare=np.minimum(self.spare, spare))
        return replace(plan, worst=worst, window=window) if window.cost > self.window.cost else plan

    def state(self) -> dict[str, Any]:
        return vars(self) | {"rest": self.rest and vars(self.rest), "window": vars(self.window)}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> "EventPlan":
        return cls(**state | {name: state[name] and Dispatch(**state[name]) for name in ("rest", "window")})


def outcome(
    case: EventCase, plan: EventPlan, progress: Progress, global_prices: GlobalPrices, polisher: Engine | None
) -> Outcome:
    """Polish an interior point with the `polisher`, trim the capacities, check all, and fill the network."""
    network, problem, events, investment = case.network, case.problem, case.events, case.problem.investment
    split, weather, cost = Split(problem, plan.padding), events.weather(plan.worst), plan.cost
    y, prices = split.joined(plan.window, plan.rest)
    if polisher:
        unpolished, y = y, polished(problem, weather, plan.x, y, polisher, split.edges)
        cost -= float(problem.dispatch.cost @ (unpolished - y))
    spare = np.minimum(plan.spare, SpareCapacity(problem.dispatch, plan.x).of(y, weather))
    if (
        events.count and not plan.is_settled
    ):  # Some of the master's realisations may not have been dispatched.
        spare[investment.cost > 0] = 0
    x = trimmed(investment, plan.x, spare)
    saved = float(investment.cost @ (plan.x - x))
    check_feasible(problem, weather, x, y)
    apply_weather(network, events.exposure, weather.depth, weather.cold * case.uncertainty.demand_rise)
    assign_solution(network, problem, x, y, prices, global_prices.values)

    by_round = pd.concat(
        [events.table(row["worst"]).assign(iteration=row["iteration"]) for row in progress.rounds],
        ignore_index=True,
    )
    return Outcome(
        network=network,
        costs=accounts.costs(network),
        total_cost=float((cost - saved) * problem.money_unit),
        upper_bound=float(((plan.upper_bound if events.count else cost) - saved) * problem.money_unit),
        notes=[*events.exposure.notes, *global_prices.notes()],
        tables={
            "worst_case": events.table(plan.worst),
            "events": by_round[["iteration", "group", "region", "period", "depth"]],
        },
        facts={"proxy": "weather in events"} if events.exposure.has_proxies else {},
    )
