"""An upper bound on a plan's cost over the whole uncertainty set, by branch and bound.

A node fixes some events and leaves the others open. Its cost is at most that of the clipped weather in which
all of them happen. A policy fixes the storage levels between periods, so that this cost is at most a sum of
one-period costs, and these are shared by many nodes.

A *line* holds the events of one group and region. Lines are decided one by one, the most harmful first.
"""

import heapq
import math
from dataclasses import dataclass, replace
from itertools import count, product

import numpy as np

from dunkelflaute._solver.blocks import Dispatch
from dunkelflaute._solver.period_costs import PeriodCosts
from dunkelflaute._solver.program import Weather
from dunkelflaute._solver.uncertainty import Realisation
from dunkelflaute._solver.window import Policy, Window

_MOST_OPEN_COLD_CELLS = 6
_MOST_FORKS = 36
"""The most harmful lines lead, as many as can be decided in this many ways."""
_GAIN = 0.1
"""A fork takes its own policy if that removes this share of the way from its bound to the target."""
_PATIENCE = 4
"""Forks get no more policies once this many more have failed than gained."""
_PROGRESS = 0.5
"""A dispatch is worth its time if it may leave no more than this share of the way from a bound to the target."""
_INDIFFERENCE = 0.1
"""A period may be overrated by this share of the room below the target, so that more nodes can share it."""
_NODE_WORK = 60
"""What visiting a node counts, in the unit of `Window.work`."""


@dataclass(frozen=True)
class _Node:
    chosen: Realisation
    open: np.ndarray
    policy: Policy
    is_fork: bool
    """Whether a leading line has just been decided, which earns the node a policy of its own."""
    has_grown: bool = False
    is_examined: bool = False


class Proof:
    """`bound` is valid at any moment, also after an interruption. Costs are the window's."""

    def __init__(self, window: Window, worst: Realisation) -> None:
        self._window, self._events, self.worst = window, window.events, worst
        self._costs = [PeriodCosts(window, period) for period in range(len(window.blocks))]
        self._line = self._events.unit * len(self._events.exposure.regions) + self._events.region
        self._pool: list[Policy] = []
        """Every policy made so far."""
        self._order = count()
        self._heap: list[tuple[float, int, _Node]] = []
        self._in_hand, self._closed = math.inf, -math.inf
        self._patience = _PATIENCE
        self.nodes = 0

    @property
    def found(self) -> float:
        return self._window.dispatch(self.worst).cost

    @property
    def bound(self) -> float:
        return max(self._in_hand, self._closed, -self._heap[0][0] if self._heap else -math.inf)

    def run(self, target: float, give_up_above: float, most_work: float) -> None:
        """Work until the bound meets the target, a realisation costs more than `give_up_above`, or work runs out."""
        window = self._window
        start = window.work
        self._prepare()
        while self._heap and self.found <= give_up_above:
            self._target = max(target, self.found + 1e-9 * abs(self.found))
            if self.bound <= self._target or window.work - start + _NODE_WORK * self.nodes > most_work:
                break
            self._in_hand = -self._heap[0][0]
            self._visit(heapq.heappop(self._heap)[2], self._in_hand)
            self._in_hand = -math.inf
            self.nodes += 1

    def _prepare(self) -> None:
        window, events = self._window, self._events
        self._closed = self.found
        if events.count:
            moved = [events.moved(self.worst, period) for period in range(len(window.blocks))]
            self._anchors = [self._tailored(realisation) for realisation in moved]
            weather = events.weather((), range(events.count))
            self._harm = sum(
                events.harm_of_events(self._costs[p].dispatch(weather, policy.shifts[p]).harm)
                for p, policy in enumerate(self._anchors)
            ) + np.full(events.count, 1e-12)
            order = np.lexsort((-self._harm, self._line, -np.bincount(self._line, self._harm)[self._line]))
            lines = np.array(list(dict.fromkeys(self._line[order])))
            forks = np.cumprod(np.bincount(self._line)[lines] + 1.0)
            self._leads = np.isin(self._line, lines[forks <= _MOST_FORKS])
            self._push(math.inf, _Node((), order, self._anchor(self.worst), is_fork=True))
        self._in_hand = -math.inf

    def _push(self, bound: float, node: _Node) -> None:
        heapq.heappush(self._heap, (-bound, -next(self._order), node))

    def _visit(self, node: _Node, bound: float) -> None:
        events = self._events
        if not node.is_examined:
            tighter, policy = self._examine(node, bound)
            node = replace(node, policy=policy, is_examined=True)
            if tighter < bound:
                self._push(tighter, node)
                return
        if not len(node.open):
            if events.admits(node.chosen):
                self._try(node.chosen)
            return
        event, rest = int(node.open[0]), node.open[1:]
        with_it = tuple(sorted((*node.chosen, event)))
        for chosen, left in ((node.chosen, rest), (with_it, events.addable(with_it, rest))):
            if events.can_connect(chosen, left):
                is_fork = self._leads[event] and self._line[event] not in self._line[left]
                self._push(bound, _Node(chosen, left, node.policy, is_fork, has_grown=event in chosen))

    def _examine(self, node: _Node, bound: float) -> tuple[float, Policy]:
        """The node's bound and its policy. That is the parent's if possible, since a new one shares nothing."""
        weathers, policy, target = self._weathers(node.chosen, node.open), node.policy, self._target
        is_leading = self._leads[node.open[:1]].any()
        if node.is_fork and len(node.open) and (is_leading or self._patience):
            before = bound = self._tighten(weathers, policy, bound, target if is_leading else math.inf)
            if bound > target and (own := self._spread(self._events.weather(node.chosen, node.open))):
                bound = self._tighten(weathers, own, bound, math.inf)
                gains = is_leading or bound - target <= (1 - _GAIN) * (before - target)
                policy = own if gains else policy
                self._patience += 0 if is_leading else 1 if gains else -1
        aim = target if is_leading else target + _PROGRESS * (bound - target)
        bound = self._tighten(weathers, policy, bound, aim)
        if bound > target and node.has_grown:
            policy = self._fit_for(node.chosen, policy)
            bound = self._tighten(weathers, policy, bound, aim)
        return bound, policy

    def _tighten(
        self, weathers: list[list[Weather]] | None, policy: Policy, bound: float, aim: float
    ) -> float:
        """The bound under this policy. Periods are dispatched only while the prices seen leave hope for `aim`."""
        if weathers is None:
            return bound
        periods = list(zip(self._costs, weathers, policy.shifts, strict=True))
        known = np.array([np.max([c.known(w, shift) for w in ws], axis=0) for c, ws, shift in periods])
        indifference = _INDIFFERENCE * (self._target - self.found)
        for period in np.argsort(-known[:, 0], kind="stable"):
            guess, most = policy.other_cost + known.sum(axis=0)
            if min(bound, most) <= self._target or guess > aim:
                break
            costs, cover, shift = periods[period]
            known[period] = max(costs.bound(weather, shift, indifference) for weather in cover)
        return min(bound, float(policy.other_cost + known[:, 1].sum()))

    def _try(self, realisation: Realisation) -> Dispatch:
        dispatch = self._window.dispatch(realisation)
        if dispatch.cost > self.found:
            self.worst, self._closed = realisation, dispatch.cost
        return dispatch

    def _weathers(self, chosen: Realisation, open_: np.ndarray) -> list[list[Weather]] | None:
        """For each period, weathers whose worst covers a node. More demand can be cheaper, so cold is listed."""
        events = self._events
        most = events.weather(chosen, open_)
        if not events.has_cold_spells:
            return [[most]] * len(self._costs)
        undecided = most.cold != events.weather(chosen).cold
        if undecided.sum(axis=0).max() > _MOST_OPEN_COLD_CELLS:
            return None
        weathers: list[list[Weather]] = []
        for period, regions in enumerate(undecided.T):
            weathers.append([])
            for struck in product((1.0, 0.0), repeat=int(regions.sum())):
                keep = np.ones(most.cold.shape)
                keep[regions, period] = struck
                weathers[-1].append(Weather(most.depth * keep, most.cold * keep, most.clipped))
        return weathers

    def _tailored(self, realisation: Realisation) -> Policy:
        self._pool.append(self._window.policy(self._try(realisation)))
        return self._pool[-1]

    def _spread(self, weather: Weather) -> Policy | None:
        """The policy that is best if all open events happen. It keeps a share of storage for each of them."""
        dispatch = self._window.dispatch_weather(weather)
        if not dispatch.feasible:
            return None
        policy = self._window.policy(dispatch)
        for costs, shift, part in zip(self._costs, policy.shifts, self._window.parts(dispatch), strict=True):
            costs.learn(weather, shift, part)
        self._pool.append(policy)
        return policy

    def _fit_for(self, chosen: Realisation, policy: Policy) -> Policy:
        """A policy under which the chosen events alone meet the target. Without one, branching cannot help."""
        weathers = self._weathers(chosen, np.zeros(0, int))
        assert weathers is not None

        def fits(policy: Policy) -> bool:
            return self._tighten(weathers, policy, math.inf, self._target) <= self._target

        if fits(policy):
            return policy
        for other in (self._anchor(chosen), self._favourite([cover[0] for cover in weathers])):
            if fits(other):
                return other
        return self._tailored(chosen) if self._events.admits(chosen) else policy

    def _anchor(self, chosen: Realisation) -> Policy:
        """The policy that empties the stores in the period that these events harm most."""
        harm = np.bincount(self._events.period[list(chosen)], self._harm[list(chosen)], minlength=1)
        return self._anchors[harm.argmax()]

    def _favourite(self, weathers: list[Weather]) -> Policy:
        """The policy that the prices seen so far call cheapest, for these weathers of the periods."""
        guesses = np.array([policy.other_cost for policy in self._pool])
        for period, (costs, weather) in enumerate(zip(self._costs, weathers, strict=True)):
            guesses += costs.compare(weather, [policy.shifts[period] for policy in self._pool])
        return self._pool[guesses.argmin()]
