"""The realisations that the master holds."""

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.search.events.event_set import Realisation
from dunkelflaute._solver.search.held import Held


class WorkingSet(Held[Realisation]):
    SAVED = (*Held.SAVED, "missed")

    def __init__(self, first: Realisation) -> None:
        super().__init__([first])
        self.missed: list[Realisation] = []
        """Those that the search underrated and the proof found. Every later plan is dispatched under them."""

    def add_missed(self, realisation: Realisation) -> None:
        self.missed.append(realisation)
        self.add(realisation)

    def surprise(self, costs: dict[Realisation, float]) -> float:
        """By how much the worst of these exceeds the worst that the master holds."""
        return max(costs.values()) - max(costs[realisation] for realisation in self.active)

    def exchange(
        self,
        costs: dict[Realisation, float],
        weights: np.ndarray,
        allowed: float,
        is_early: bool,
        is_unreduced: bool,
    ) -> bool:
        """Add those that cost more than the master thought, and drop those that do not matter.

        Returns whether no great surprise is left. That ends the early rounds, and all that do not bind then leave.
        """
        expected = max(costs[realisation] for realisation in self.active)
        new = [r for r, cost in costs.items() if r not in self.active and cost > expected + allowed / 4]
        is_settled = not any(costs[realisation] > expected + 3 * allowed for realisation in new)
        has_nothing_else = not (new or is_early)
        if self.latest not in (*self.active, *new) and (is_unreduced or has_nothing_else):
            new.insert(0, self.latest)
        for realisation, weight in list(zip(self.active, weights, strict=True)):
            is_slack = costs[realisation] < expected - allowed or (is_early and is_settled)
            if is_slack and weight < tuning.SLACK_WEIGHT and realisation != self.latest:
                self.drop(realisation)
        self.active += new[
            : tuning.NEW_PER_EARLY_ROUND if is_early and not is_settled else tuning.NEW_PER_ROUND
        ]
        return is_settled
