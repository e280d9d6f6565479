"""What the loop and a search tell one another."""

import math
from dataclasses import dataclass, field
from typing import Any, Protocol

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


class Infeasible(Exception):
    """No capacities can serve the weather that the message names."""


@dataclass
class Progress:
    """The bounds and the best plan so far. The loop changes them, and a search only reads them."""

    wanted_gap: float
    lower_bound: float = -math.inf
    plan: Plan | None = None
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


def relative_gap(upper: float, lower: float) -> float:
    """The interface's `(upper - lower) / abs(upper)`; rounding noise counts as zero."""
    if not (math.isfinite(upper) and math.isfinite(lower)):
        return math.inf
    if upper - lower < 1e-9:
        return 0.0
    return (upper - lower) / abs(upper) if upper else math.inf


def worst_first(costs: dict[Any, float]) -> dict[Any, float]:
    return dict(sorted(costs.items(), key=lambda item: -item[1]))
