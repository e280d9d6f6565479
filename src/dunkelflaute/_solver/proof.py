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

from dunkelflaute._solver.period_costs import PeriodCosts
from dunkelflaute._solver.policies import Policies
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
            moved = [self._try(events.moved(self.worst, period)) for period in range(len(window.blocks))]
            self._policies = Policies(window, self._costs, moved)
            harm = self._policies.harm
            order = np.lexsort((-harm, self._line, -np.bincount(self._line, harm)[self._line]))
            lines = np.array(list(dict.fromkeys(self._line[order])))
            forks = np.cumprod(np.bincount(self._line)[lines] + 1.0)
            self._leads = np.isin(self._line, lines[forks <= _MOST_FORKS])
            self._push(math.inf, _Node((), order, self._policies.anchor(self.worst), is_fork=True))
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
            if bound > target and (own := self._policies.spread(node.chosen, node.open)):
                bound = self._tighten(weathers, own, bound, math.inf)
                if is_leading or self._has_gained(before, bound):
                    policy = own
        # While a leading line is open, a new policy is near, so only a dispatch that may close the node is of use.
        aim = target if is_leading else target + _PROGRESS * (bound - target)
        bound = self._tighten(weathers, policy, bound, aim)
        if bound > target and node.has_grown:
            policy = self._fit_for(node.chosen, policy)
            bound = self._tighten(weathers, policy, bound, aim)
        return bound, policy

    def _has_gained(self, before: float, after: float) -> bool:
        has_gained = after - self._target <= (1 - _GAIN) * (before - self._target)
        self._patience += 1 if has_gained else -1
        return has_gained

    def _fit_for(self, chosen: Realisation, inherited: Policy) -> Policy:
        """A policy under which the chosen events alone meet the target. Without one, branching cannot help."""
        weathers, policies = self._weathers(chosen, np.zeros(0, int)), self._policies
        for pick in (lambda _: inherited, policies.anchor, policies.favourite):
            if self._tighten(weathers, policy := pick(chosen), math.inf, self._target) <= self._target:
                return policy
        return policies.tailored(self._try(chosen)) if self._events.admits(chosen) else inherited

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

    def _try(self, realisation: Realisation) -> Realisation:
        if self._window.dispatch(realisation).cost > self.found:
            self.worst, self._closed = realisation, self._window.dispatch(realisation).cost
        return realisation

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
