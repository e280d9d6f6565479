"""All that the search knows between two rounds."""

import math
from dataclasses import dataclass, field

import numpy as np

from dunkelflaute._solver.blocks import Dispatch
from dunkelflaute._solver.uncertainty import Realisation


class Infeasible(Exception):
    """No capacities can serve these realisations."""

    def __init__(self, realisations: list[Realisation]) -> None:
        self.realisations = realisations


@dataclass(frozen=True)
class Plan:
    """Capacities, and a dispatch of every step under the worst realisation found for them."""

    x: np.ndarray
    ports: np.ndarray
    margin: int
    rest: Dispatch | None
    fixed_cost: float
    """Investment, and operation in the rest of the year."""
    worst: Realisation
    window: Dispatch
    upper_bound: float = math.inf
    settled: bool = False
    """Whether the proof has done all it will for this plan."""
    spare: np.ndarray | float = math.inf
    """How much of each capacity was left unused in every realisation that was dispatched or bounded."""

    @property
    def cost(self) -> float:
        return self.fixed_cost + self.window.cost


@dataclass
class State:
    free: np.ndarray
    """The assets that the master may build."""
    cuts: np.ndarray
    """The steps at which a run of days starts. In a realisation's own events, each day is a run."""
    active: list[Realisation] = field(default_factory=list)
    """The realisations in the master."""
    dropped: list[Realisation] = field(default_factory=list)
    """Realisations that have left the master once. None leaves twice, so the search cannot cycle."""
    missed: list[Realisation] = field(default_factory=list)
    """Realisations that the search underrated and the proof found. Every later plan is dispatched under them."""
    margin: int = 0
    rough: bool = False
    """Whether events are still seen as day and night only."""
    exact: bool = False
    unfolds: bool = False
    """Whether plans come from a master with every step, instead of a rolling dispatch."""
    rolling_losses: list[float] = field(default_factory=list)
    """By how much each rolled plan has cost more than its master."""
    lower_bound: float = -math.inf
    plan: Plan | None = None
    global_prices: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """The price of each global constraint in the last master, or in the last that kept every step."""
    has_unfolded_prices: bool = False
    latest: Realisation = ()
    """The worst realisation found for the last master's capacities."""
    master_steps: int = 0
    rounds: list[dict] = field(default_factory=list)
    seconds: float = 0.0
    proof_seconds: float = 0.0

    @property
    def cost(self) -> float:
        return self.plan.cost if self.plan else math.inf

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.lower_bound)

    def fingerprint(self) -> tuple:
        """Changes whenever the next master would."""
        return (
            set(self.active),
            self.cuts.tobytes(),
            self.free.tobytes(),
            self.margin,
            self.rough,
            self.unfolds,
        )


def relative_gap(upper: float, lower: float) -> float:
    """The interface's `(upper - lower) / abs(upper)`; rounding noise counts as zero."""
    if not (math.isfinite(upper) and math.isfinite(lower)):
        return math.inf
    if upper - lower < 1e-9:
        return 0.0
    return (upper - lower) / abs(upper) if upper else math.inf
