"""An upper bound on a plan's cost over the whole uncertainty set, by branch and bound.

A node fixes some events and leaves the others open. Its cost is at most that of the clipped weather in which
all of them happen. A policy fixes the storage levels between periods, so that this cost is at most a sum of
one-period costs, and these are shared by many nodes.
"""

import heapq
import math
from dataclasses import dataclass, replace
from itertools import count, product

import numpy as np

from dunkelflaute._solver.period_costs import PeriodCosts
from dunkelflaute._solver.program import Weather
from dunkelflaute._solver.uncertainty import Realisation
from dunkelflaute._solver.window import Policy, Window

_MOST_OPEN_COLD_CELLS = 6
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
    policy: Policy | None = None
    tried: bool = False
    core_is_cheap: bool = False


class Proof:
    """`bound` is valid at any moment, also after an interruption. Costs are the window's."""

    def __init__(self, window: Window, worst: Realisation) -> None:
        self._window, self._events, self.worst = window, window.events, worst
        self._costs = [PeriodCosts(window, period) for period in range(len(window.blocks))]
        self._mixed: dict[bytes, Policy] = {}
        self._pool: list[Policy] = []
        """Every policy made so far."""
        self._order = count()
        self._heap: list[tuple[float, int, _Node]] = []
        self._in_hand, self._closed = math.inf, -math.inf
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
        everything = np.arange(events.count)
        self._closed = self.found
        if events.count:
            anchors = [events.moved(self.worst, period) for period in range(len(window.blocks))]
            self._policies = [window.policy(window.dispatch(self._try(anchor))) for anchor in anchors]
            self._pool += self._policies
            weather = events.weather((), everything)
            self._harm = sum(
                events.harm_of_events(self._costs[p].dispatch(weather, policy.shifts[p]).harm)
                for p, policy in enumerate(self._policies)
            ) + np.full(events.count, 1e-12)
            line = events.unit * len(events.exposure.regions) + events.region
            order = np.lexsort((-self._harm, line, -np.bincount(line, self._harm)[line]))
            self._push(math.inf, _Node((), order))
        self._in_hand = -math.inf

    def _push(self, bound: float, node: _Node) -> None:
        heapq.heappush(self._heap, (-bound, -next(self._order), node))

    def _visit(self, node: _Node, bound: float) -> None:
        events = self._events
        if not node.tried:
            tighter, policy = self._tighten(node, bound)
            node = replace(node, policy=policy, tried=True)
            if tighter < bound:
                self._push(tighter, node)
                return
        if not len(node.open):
            if events.admits(node.chosen):
                self._try(node.chosen)
            return
        if not node.core_is_cheap and node.chosen:
            # If the chosen events alone are too dear under every policy, branching cannot help: find them their own.
            cost, policy = self._tighten(replace(node, open=node.open[:0]), math.inf, to_target=True)
            if cost > self._target and events.admits(node.chosen):
                policy = self._window.policy(self._window.known[self._try(node.chosen)], is_tailored=True)
                self._pool.append(policy)
                self._push(bound, replace(node, policy=policy, tried=False, core_is_cheap=True))
                return
            node = replace(node, policy=policy)
        event, rest = int(node.open[0]), node.open[1:]
        with_it = tuple(sorted((*node.chosen, event)))
        for child in (
            _Node(node.chosen, rest, node.policy, core_is_cheap=True),
            _Node(with_it, events.addable(with_it, rest), node.policy),
        ):
            if events.can_connect(child.chosen, child.open):
                self._push(bound, child)

    def _try(self, realisation: Realisation) -> Realisation:
        if self._window.dispatch(realisation).cost > self.found:
            self.worst, self._closed = realisation, self._window.dispatch(realisation).cost
        return realisation

    def _tighten(self, node: _Node, bound: float, to_target: bool = False) -> tuple[float, Policy | None]:
        """The best bound that the likely policies give, dispatching only what promises real progress."""
        weathers, best = self._weathers(node), node.policy
        if weathers is None:
            return bound, best
        worth = self._target if to_target else self._target + _PROGRESS * (bound - self._target)
        options, indifference = [], _INDIFFERENCE * (self._target - self.found)
        likely, favourite = self._likely_policies(node), self._favourite([cover[0] for cover in weathers])
        aims = [(policy, worth) for policy in likely]
        if not any(policy is favourite for policy in likely):
            # Few nodes share its dispatches, so they must close this one.
            aims.append((favourite, self._target))
        for policy, aim in aims:
            periods = list(zip(self._costs, weathers, policy.shifts, strict=True))
            known = np.array([np.max([c.known(w, shift) for w in ws], axis=0) for c, ws, shift in periods])
            options.append((policy, aim, periods, known))
            if policy.other_cost + known[:, 1].sum() < bound:
                bound, best = policy.other_cost + known[:, 1].sum(), policy
        for policy, aim, periods, known in options:
            for period in np.argsort(-known[:, 0], kind="stable"):
                if bound <= self._target or policy.other_cost + known[:, 0].sum() > min(aim, bound):
                    break
                costs, cover, shift = periods[period]
                known[period] = max(costs.bound(weather, shift, indifference) for weather in cover)
                if policy.other_cost + known[:, 1].sum() < bound:
                    bound, best = policy.other_cost + known[:, 1].sum(), policy
        return float(bound), best

    def _weathers(self, node: _Node) -> list[list[Weather]] | None:
        """For each period, weathers whose worst covers the node. More demand can be cheaper, so cold is listed."""
        events = self._events
        most = events.weather(node.chosen, node.open)
        if not events.has_cold_spells:
            return [[most]] * len(self._policies)
        undecided = most.cold != events.weather(node.chosen).cold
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

    def _likely_policies(self, node: _Node) -> list[Policy]:
        """Empty the stores in the worst period, or each region's stores in its own, or do as the parent did."""
        events, chosen = self._events, list(node.chosen)
        harm = np.zeros(events.exposure.shape[1:])
        np.add.at(harm, (events.region[chosen], events.period[chosen]), self._harm[chosen])
        main = int(harm.sum(axis=0).argmax())
        own = np.append(np.where(harm.any(axis=1), harm.argmax(axis=1), main), main)
        policies = [self._policies[main]]
        if (own != main).any():
            if own.tobytes() not in self._mixed:
                self._mixed[own.tobytes()] = self._window.mixed_policy(self._policies, own)
                self._pool.append(self._mixed[own.tobytes()])
            policies.insert(0, self._mixed[own.tobytes()])
        if node.policy is not None and not any(node.policy is policy for policy in policies):
            policies.insert(0 if node.policy.is_tailored else len(policies), node.policy)
        return policies

    def _favourite(self, weathers: list[Weather]) -> Policy:
        """The policy that the prices seen so far call cheapest, for these weathers of the periods."""
        guesses = np.array([policy.other_cost for policy in self._pool])
        for period, (costs, weather) in enumerate(zip(self._costs, weathers, strict=True)):
            guesses += costs.compare(weather, [policy.shifts[period] for policy in self._pool])
        return self._pool[guesses.argmin()]
