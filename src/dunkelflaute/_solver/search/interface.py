"""What the loop asks of a kind of uncertainty, and what the loop itself knows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

import pandas as pd
import pypsa


class Plan(Protocol):
    """Capacities with a dispatch of every step. Money is in the problem's unit."""

    @property
    def cost(self) -> float:
        """Under the worst realisation found; infinite if that cannot be served."""

    @property
    def upper_bound(self) -> float:
        """Proven over the whole uncertainty set."""

    @property
    def worst(self) -> Any:
        """That realisation."""

    @property
    def is_settled(self) -> bool:
        """Whether the proof has done all it will for this plan."""

    def state(self) -> dict[str, Any]: ...


AnyPlan = TypeVar("AnyPlan", bound=Plan)
Master = TypeVar("Master")
Trial = TypeVar("Trial")


class Infeasible(Exception):
    """No capacities can serve the weather that the message names."""


@dataclass
class Progress(Generic[AnyPlan]):
    """The bounds and the best plan so far. The loop changes them, and a search only reads them."""

    wanted_gap: float
    lower_bound: float = -math.inf
    plan: AnyPlan | None = None
    rounds: list[dict[str, Any]] = field(default_factory=list)
    seconds: float = 0.0
    proof_seconds: float = 0.0
    doing: str = "starting"
    """The step at work, for the terminal."""

    @property
    def cost(self) -> float:
        return self.plan.cost if self.plan else math.inf

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.lower_bound)

    @property
    def is_within_gap(self) -> bool:
        return self.gap <= self.wanted_gap

    @property
    def is_finished(self) -> bool:
        return self.is_within_gap and self.plan is not None and self.plan.is_settled

    def cost_at(self, gap: float) -> float:
        """The cost whose gap to the lower bound is this."""
        return self.lower_bound / (1 - math.copysign(gap, self.lower_bound))


@dataclass(frozen=True)
class Outcome:
    """A plan as PyPSA sees it, checked against the undivided model. Money is in EUR."""

    network: pypsa.Network
    costs: pd.DataFrame
    """By asset, from the network's own tables and not from the solver's matrices."""
    total_cost: float
    upper_bound: float
    notes: list[str]
    tables: dict[str, pd.DataFrame]
    """The tables of `Result` that depend on the kind of uncertainty."""
    facts: dict[str, Any] = field(default_factory=dict)
    """Further rows of its summary."""


class Search(Protocol[AnyPlan, Master, Trial]):
    """The steps of column-and-constraint generation for one kind of uncertainty. `loop.py` calls them in this order."""

    master_steps: int
    master_value: float
    """Of the last master."""

    def master(self) -> Master | None:
        """Choose capacities for the realisations found so far. `None` if it had to be loosened first."""

    def bound(self, master: Master) -> float:
        """A lower bound from the master's prices, or `-inf`."""

    def adversary(self, master: Master, progress: Progress[AnyPlan]) -> Trial | None:
        """Look for weather that is worse for these capacities. `None` if there is no need."""

    def dispatch(self, trial: Trial, progress: Progress[AnyPlan]) -> AnyPlan | None:
        """Operate every step under the worst weather found. `None` if the capacities are not worth it."""

    def further_bounds(self, trial: Trial, progress: Progress[AnyPlan]) -> Iterator[float]:
        """Lower bounds that take a master of their own, if they may close the gap."""

    def refine(self, trial: Trial, plan: AnyPlan | None) -> None:
        """Make the next master better: other realisations, finer time, more assets."""

    def stop_reducing(self) -> bool:
        """Use the undivided model from now on. False if it is in use already."""

    def review(self, plan: AnyPlan, progress: Progress[AnyPlan]) -> AnyPlan:
        """Dispatch the plan under the realisations on which the lower bound rests."""

    def prove(self, plan: AnyPlan, progress: Progress[AnyPlan]) -> AnyPlan:
        """Bound its cost over the whole set. If time runs out, give what has been proven so far."""

    def reopen(self, plan: AnyPlan) -> None:
        """The review or the proof has found weather that breaks the gap. Keep it from now on."""

    def held_and_worst(self) -> tuple[int, Any]:
        """How many realisations the master holds, and the worst that the last round has found."""

    def describe(self, worst: Any) -> str:
        """A round's `worst` in words."""

    def outcome(self, plan: AnyPlan, progress: Progress[AnyPlan]) -> Outcome: ...

    def state(self) -> dict[str, Any]: ...

    def restore(self, state: dict[str, Any]) -> None: ...

    def restored_plan(self, state: dict[str, Any]) -> AnyPlan: ...


def relative_gap(upper: float, lower: float) -> float:
    """The interface's `(upper - lower) / abs(upper)`; rounding noise counts as zero."""
    if not (math.isfinite(upper) and math.isfinite(lower)):
        return math.inf
    if upper - lower < 1e-9:
        return 0.0
    return (upper - lower) / abs(upper) if upper else math.inf


def worst_first(costs: dict[Any, float]) -> dict[Any, float]:
    return dict(sorted(costs.items(), key=lambda item: -item[1]))
