"""An upper bound on a plan's cost over the whole uncertainty set, by branch and bound.

A node fixes some events and leaves the others open. Its cost is at most that of the clipped weather in which
all of them happen. A schedule fixes the handovers between periods, so that this cost is at most a sum of
one-period costs, and these are shared by many nodes. Any schedule and any order of branching give a valid bound;
`schedules.py` chooses them.
"""

import heapq
import math
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.search.events.event_set import Realisation
from dunkelflaute._solver.search.events.node_bound import NodeBounds
from dunkelflaute._solver.search.events.schedules import Schedules
from dunkelflaute._solver.search.events.window import Schedule, Window


@dataclass(frozen=True)
class _Node:
    chosen: Realisation
    open: np.ndarray
    """The events still to be decided, the next one first."""
    schedule: Schedule
    starts_branch: bool
    """Whether a leading fleet has just been decided, which earns the node a schedule of its own."""
    has_grown: bool = False
    is_examined: bool = False


class Proof:
    """`bound` is valid at any moment, also after an interruption. Costs are the window's."""

    def __init__(self, window: Window) -> None:
        self._window, self._events = window, window.events
        self._bounds, self._order = NodeBounds(window), count()
        self._heap: list[tuple[float, int, _Node]] = []
        self._in_hand = [math.inf]
        """The bounds of the nodes that are off the heap."""
        self.nodes, self._has_begun = 0, False

    @property
    def bound(self) -> float:
        return max(*self._in_hand, self._window.found, -self._heap[0][0] if self._heap else -math.inf)

    def run(self, target: float, give_up_above: float, most_work: float) -> None:
        """Work until the bound meets the target, a realisation costs more than `give_up_above`, or work runs out.

        A second call goes on from where the first ended.
        """
        window, start = self._window, self._work()
        if self._events.count and not self._has_begun:
            self._schedules = Schedules(window, self._bounds)
            self._push(math.inf, _Node((), self._schedules.order, self._schedules.anchor(window.worst), True))
        self._in_hand, self._has_begun = [], True

        def has_node() -> bool:
            return bool(self._heap) and -self._heap[0][0] > window.goal(target)

        def work() -> None:
            while window.found <= give_up_above and self._work() - start <= most_work:
                window.turns.wait_while(lambda: bool(self._in_hand) and not has_node())
                if not has_node():
                    return
                self._in_hand.append(bound := -self._heap[0][0])
                self._visit(heapq.heappop(self._heap)[2], bound, window.goal(target))
                self._in_hand.remove(bound)
                self.nodes += 1

        window.turns.run(work)

    def _work(self) -> float:
        return self._window.work + tuning.NODE_WORK * self.nodes

    def _push(self, bound: float, node: _Node) -> None:
        heapq.heappush(self._heap, (-bound, -next(self._order), node))

    def _visit(self, node: _Node, bound: float, target: float) -> None:
        """Tighten the node's bound, or dispatch it if it is a leaf, or split it by its next event."""
        events = self._events
        if not node.is_examined:
            tighter = self._bounds.of(node.chosen, node.open, bound, target)
            schedule = self._schedules.choose(tighter, node.schedule, node.starts_branch, node.has_grown)
            node = replace(node, schedule=schedule, is_examined=True)
            if tighter.value < bound:
                self._push(tighter.value, node)
                return
        if not len(node.open):
            if events.admits(node.chosen):
                self._window.dispatch(node.chosen)
            return
        event = int(node.open[0])
        for chosen, left in events.halves(node.chosen, node.open, 0):
            starts_branch = self._schedules.decides_leading_fleet(event, left)
            self._push(bound, _Node(chosen, left, node.schedule, starts_branch, has_grown=event in chosen))
