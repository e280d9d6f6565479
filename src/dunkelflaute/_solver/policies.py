"""Where the proof's policies come from. Any policy gives a valid bound; a good one gives a tight bound."""

import numpy as np

from dunkelflaute._solver.period_costs import PeriodCosts
from dunkelflaute._solver.uncertainty import Realisation
from dunkelflaute._solver.window import Policy, Window


class Policies:
    """All policies made so far. The first are the *anchors*: each meets the worst events in one period."""

    def __init__(self, window: Window, costs: list[PeriodCosts], anchors: list[Realisation]) -> None:
        self._window, self._costs, events = window, costs, window.events
        self._pool = [window.policy(window.dispatch(realisation)) for realisation in anchors]
        weather = events.weather((), range(events.count))
        self.harm = np.full(events.count, 1e-12)
        """The marginal cost of each event when all happen, under the anchor of its period."""
        for period, anchor in enumerate(self._pool):
            self.harm += events.harm_of_events(costs[period].dispatch(weather, anchor.shifts[period]).harm)

    def anchor(self, chosen: Realisation) -> Policy:
        """The one that empties the stores in the period that these events harm most."""
        harm = np.bincount(self._window.events.period[list(chosen)], self.harm[list(chosen)], minlength=1)
        return self._pool[harm.argmax()]

    def tailored(self, realisation: Realisation) -> Policy:
        self._pool.append(self._window.policy(self._window.dispatch(realisation)))
        return self._pool[-1]

    def spread(self, chosen: Realisation, open_: np.ndarray) -> Policy | None:
        """The best one if all open events happen too, so it keeps some storage for each. `None` if none is feasible."""
        weather = self._window.events.weather(chosen, open_)
        dispatch = self._window.dispatch_weather(weather)
        if not dispatch.feasible:
            return None
        policy = self._window.policy(dispatch)
        for costs, shift, part in zip(self._costs, policy.shifts, self._window.parts(dispatch), strict=True):
            costs.learn(weather, shift, part)
        self._pool.append(policy)
        return policy

    def favourite(self, chosen: Realisation) -> Policy:
        """The one that the prices seen so far call cheapest for these events."""
        weather = self._window.events.weather(chosen)
        guesses = np.array([policy.other_cost for policy in self._pool])
        for period, costs in enumerate(self._costs):
            guesses += costs.guesses(weather, np.array([policy.shifts[period] for policy in self._pool]))
        return self._pool[guesses.argmin()]
