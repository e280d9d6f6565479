"""The proof's choices: the order of branching, and each node's schedule. Good ones make its bound tight.

Fleets are decided one by one, the most harmful first.
"""

import math

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.search.events.event_set import Realisation
from dunkelflaute._solver.search.events.node_bound import NodeBound, NodeBounds
from dunkelflaute._solver.search.events.window import Schedule, Window


class Schedules:
    """All schedules made so far. The first are the *anchors*: each meets the worst events in one period."""

    def __init__(self, window: Window, bounds: NodeBounds) -> None:
        self._window, self._periods, events = window, bounds.periods, window.events
        moved = [events.moved(window.worst, period) for period in range(len(self._periods))]
        window.turns.each(window.dispatch, moved)
        self._pool = [window.schedule(window.dispatch(realisation)) for realisation in moved]
        self._patience = tuning.SCHEDULE_PATIENCE

        everything = events.weather((), range(events.count))
        self._harm = np.full(events.count, 1e-12)
        """The marginal cost of each event when all happen, under the anchor of its period."""
        for period, anchor in enumerate(self._pool):
            dispatch = self._periods[period].dispatch(everything, anchor.shifts[period])
            self._harm += events.harm_of_events(window.harm(dispatch, everything, period))

        self._fleet = fleet = events.fleet
        self.order = np.lexsort((-self._harm, fleet, -np.bincount(fleet, self._harm)[fleet]))
        """All events: by their fleet's harm, and within a fleet by their own."""
        fleets = np.array(list(dict.fromkeys(fleet[self.order])))
        branches = np.cumprod(np.bincount(fleet)[fleets] + 1.0)
        self._leads = np.isin(fleet, fleets[branches <= tuning.MOST_LEADING_BRANCHES])

    def decides_leading_fleet(self, event: int, left: np.ndarray) -> bool:
        return bool(self._leads[event] and self._fleet[event] not in self._fleet[left])

    def anchor(self, chosen: Realisation) -> Schedule:
        """The one that empties the stores in the period that these events harm most."""
        harm = np.bincount(self._window.events.period[list(chosen)], self._harm[list(chosen)], minlength=1)
        return self._pool[harm.argmax()]

    def choose(self, node: NodeBound, inherited: Schedule, starts_branch: bool, has_grown: bool) -> Schedule:
        """Tighten the node, and give its schedule. That is the parent's if possible, since a new one shares nothing."""
        schedule, is_leading = inherited, self._leads[node.open[:1]].any()
        if starts_branch and len(node.open) and (is_leading or self._patience):
            node.tighten(inherited, node.target if is_leading else math.inf)
            before = node.value
            if not node.is_met and (own := self._spread(node.chosen, node.open)):
                node.tighten(own, math.inf)
                if is_leading or self._has_gained(before - node.target, node.value - node.target):
                    schedule = own
        # While a leading fleet is open, a new schedule is near, so only a dispatch that may close the node is of use.
        aim = node.target if is_leading else node.target + tuning.PROOF_PROGRESS * (node.value - node.target)
        node.tighten(schedule, aim)
        if not node.is_met and has_grown:
            schedule = self._fit_for_chosen(node, schedule)
            node.tighten(schedule, aim)
        return schedule

    def _has_gained(self, excess_before: float, excess: float) -> bool:
        has_gained = excess <= (1 - tuning.SCHEDULE_GAIN) * excess_before
        self._patience += 1 if has_gained else -1
        return has_gained

    def _fit_for_chosen(self, node: NodeBound, inherited: Schedule) -> Schedule:
        """A schedule under which the chosen events alone meet the target. Without one, branching cannot help."""
        alone, window = node.of_chosen_alone(), self._window
        for pick in (lambda _: inherited, self.anchor, self._favourite):
            alone.tighten(schedule := pick(node.chosen), node.target)
            if alone.is_met:
                return schedule
        if not window.events.admits(node.chosen):
            return inherited
        self._pool.append(window.schedule(window.dispatch(node.chosen)))
        return self._pool[-1]

    def _spread(self, chosen: Realisation, open_: np.ndarray) -> Schedule | None:
        """The best one if all open events happen too, so it keeps some storage for each. `None` if none is feasible."""
        weather = self._window.events.weather(chosen, open_)
        dispatch = self._window.dispatch_weather(weather)
        if not dispatch.feasible:
            return None
        schedule = self._window.schedule(dispatch)
        for costs, shift, part in zip(
            self._periods, schedule.shifts, self._window.parts(dispatch), strict=True
        ):
            costs.learn(weather, shift, part)
        self._pool.append(schedule)
        return schedule

    def _favourite(self, chosen: Realisation) -> Schedule:
        """The one that the prices seen so far call cheapest for these events."""
        weather = self._window.events.weather(chosen)
        guesses = np.array([schedule.other_cost for schedule in self._pool])
        for period, costs in enumerate(self._periods):
            guesses += costs.guesses(weather, np.array([schedule.shifts[period] for schedule in self._pool]))
        return self._pool[guesses.argmin()]
