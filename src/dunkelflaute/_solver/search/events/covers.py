"""An upper bound on a plan's cost over the whole uncertainty set, from dispatches of the whole window.

The set is split into parts. A part fixes some events and leaves others open. Its *cover* is the weather in which all
of them happen, with the open ones clipped, and no realisation of the part costs more. Each cover has storage levels of
its own, so stored energy goes to the periods that need it. That suits seasonal stores, but no two parts share a
dispatch. So the prices seen so far guess each cover's cost, and a part is split until its guess meets the target.
Guesses only choose the parts: any split gives a valid bound. They also point to single realisations that may be
dearer than the worst one known. These *suspects* are dispatched between the covers, so that a flawed plan fails early.
"""

import heapq
import itertools
import math
from dataclasses import dataclass

import numpy as np

from dunkelflaute._solver import tuning
from dunkelflaute._solver.model.program import Weather
from dunkelflaute._solver.operate.dispatcher import Dispatch
from dunkelflaute._solver.pace import Pace
from dunkelflaute._solver.search.events.event_set import Realisation
from dunkelflaute._solver.search.events.planes import Planes, point_of
from dunkelflaute._solver.search.events.window import Window


@dataclass(eq=False)
class _Part:
    chosen: Realisation
    open: np.ndarray
    cover: Weather
    point: np.ndarray
    bound: float
    """Its own if it has been dispatched, and else that of the part from which it was split."""
    guess: float
    is_dispatched: bool = False

    @property
    def cost(self) -> float:
        return self.bound if self.is_dispatched else self.guess


class Covers:
    """`bound` is valid at any moment, also after an interruption. Costs are the window's."""

    def __init__(self, window: Window) -> None:
        self._window, self._events = window, window.events
        self._planes, self.dispatches = Planes(window), 0
        self._parts = [self._part((), np.arange(self._events.count), math.inf)]
        self._suspects: dict[Realisation, _Part] = {}
        self._learn({self._suspect(each): window.dispatch(each) for each in (window.worst, *window.known)})

    @property
    def bound(self) -> float:
        return max([self._window.found, *(part.bound for part in self._parts)])

    def run(self, target: float, give_up_above: float, count: int, known: float = math.inf) -> None:
        """Work until the bound meets the target, a realisation costs more than `give_up_above`, or work runs out.

        That is after `count` dispatches, or once so many seem too few to beat the `known` bound. A second call goes
        on from where the first ended. More demand can be cheaper, so no cover bounds cold spells.
        """
        window, last = self._window, self.dispatches + count
        pace = Pace("bounding", count, "parts of the allowed weather")
        while self.dispatches < last and window.found <= give_up_above and not self._events.has_cold_spells:
            goal = window.goal(target)
            dearest = self._split(goal, tuning.COVERS_AHEAD * (last - self.dispatches))
            if dearest > known or not (waiting := self._waiting(goal)):
                return
            batch = waiting[: tuning.COVERS_AT_ONCE]
            self._dispatch([*self._next_suspects(window.found - (goal - window.found)), *batch], goal)
            pace.tick(len(batch), len(waiting) - len(batch))

    def search(self, least: float) -> None:
        """Follow the suspects that may cost more than this, for a while."""
        for _ in range(tuning.SUSPECT_ROUNDS):
            if not (batch := self._next_suspects(least)):
                return
            self._dispatch(batch, least)

    def _split(self, goal: float, most_waiting: float) -> float:
        """Split the dearest part while it seems to miss the goal and all can be dispatched. Give what it then costs."""
        parts, order = dict.fromkeys(self._parts), itertools.count()
        unmet = [part for part in parts if part.bound > goal]
        waiting = sum(not part.is_dispatched for part in unmet)

        def ranked(some: list[_Part]) -> list[tuple[float, int, _Part]]:
            return [(-part.cost, next(order), part) for part in some if len(part.open)]

        heapq.heapify(heap := ranked(unmet))
        while heap and -heap[0][0] > goal and waiting < most_waiting:
            part = heapq.heappop(heap)[2]
            halves = self._halves(part, goal)
            del parts[part]
            parts |= dict.fromkeys(halves)
            waiting += len(halves) - (not part.is_dispatched)
            for entry in ranked(halves):
                heapq.heappush(heap, entry)
        self._parts = list(parts)
        return -heap[0][0] if heap else -math.inf

    def _halves(self, part: _Part, goal: float) -> list[_Part]:
        """Without and with the open event that lightens both most."""
        events, without = self._events, self._planes.harm(part.point, part.open, goal)
        ruled_out = events.conflicts(part.chosen, part.open) @ without
        place = int((without * (ruled_out + tuning.WORTH_OF_A_CHOICE * without)).argmax())
        return [self._part(*half, part.bound) for half in events.halves(part.chosen, part.open, place)]

    def _waiting(self, goal: float) -> list[_Part]:
        """Those that seem to miss the goal come last, since they may yet be split."""
        waiting = [part for part in self._parts if part.bound > goal and not part.is_dispatched]
        return sorted(waiting, key=lambda part: max(part.guess, goal))

    def _next_suspects(self, least: float) -> list[_Part]:
        waiting = [part for part in self._suspects.values() if not part.is_dispatched and part.guess > least]
        return sorted(waiting, key=lambda part: -part.guess)[: tuning.SUSPECTS_AT_ONCE]

    def _dispatch(self, batch: list[_Part], goal: float) -> None:
        """A cover's dispatch need only tell on which side of the goal it lies."""
        window, found = self._window, dict[_Part, Dispatch]()

        def dispatch(part: _Part) -> None:
            is_single = not len(part.open)
            found[part] = (
                window.dispatch(part.chosen) if is_single else window.dispatch_weather(part.cover, goal, goal)
            )

        window.turns.each(dispatch, batch)
        self._learn({part: found[part] for part in batch})
        self.dispatches += len(batch)

    def _learn(self, dispatches: dict[_Part, Dispatch]) -> None:
        window, first_new = self._window, len(self._planes)
        for part, dispatch in dispatches.items():
            surplus = sum(
                own.most_cost(dispatch.y[block.columns], part.cover)
                for own, block in zip(window.surplus, window.blocks, strict=True)
            )
            part.bound, part.is_dispatched = min(part.bound, dispatch.cost + surplus), True
            if self._events.admits(dear := self._planes.add(part.cover, dispatch)):
                self._suspect(dear)
        waiting = [part for part in (*self._parts, *self._suspects.values()) if not part.is_dispatched]
        guesses = self._planes.guesses([part.point for part in waiting], first_new)
        for part, guess in zip(waiting, guesses.tolist(), strict=True):
            part.guess = max(part.guess, guess)

    def _suspect(self, realisation: Realisation) -> _Part:
        if realisation not in self._suspects:
            self._suspects[realisation] = self._part(realisation, np.zeros(0, int), math.inf)
        return self._suspects[realisation]

    def _part(self, chosen: Realisation, open_: np.ndarray, bound: float) -> _Part:
        point = point_of(cover := self._events.weather(chosen, open_))
        return _Part(chosen, open_, cover, point, bound, float(self._planes.guesses([point])[0]))
