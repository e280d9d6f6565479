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
from dunkelflaute._solver.search.events.planes import Planes
from dunkelflaute._solver.search.events.window import Window


@dataclass(eq=False)
class _Part:
    chosen: Realisation
    open: np.ndarray
    cover: Weather
    bound: float
    """Its own if it has been dispatched, and else that of the part from which it was split."""
    is_dispatched: bool = False


class Covers:
    """`bound` is valid at any moment, also after an interruption. Costs are the window's."""

    def __init__(self, window: Window, worst: Realisation) -> None:
        self._window, self._events, self.worst = window, window.events, worst
        self._parts = [self._part((), np.arange(self._events.count), math.inf)]
        self._planes, self.dispatches = Planes(window), 0
        self._suspects: dict[Realisation, _Part] = {}
        for realisation in dict.fromkeys([worst, *window.known]):
            self._learn(self._suspect(realisation), window.dispatch(realisation))

    @property
    def found(self) -> float:
        return self._window.dispatch(self.worst).cost

    @property
    def bound(self) -> float:
        return max([self.found, *(part.bound for part in self._parts)])

    def run(self, target: float, give_up_above: float, count: int, known: float = math.inf) -> None:
        """Work until the bound meets the target, a realisation costs more than `give_up_above`, or work runs out.

        That is after `count` dispatches, or once so many seem too few to beat the `known` bound. A second call goes
        on from where the first ended. More demand can be cheaper, so no cover bounds cold spells.
        """
        last, pace = self.dispatches + count, Pace("bounding", count, "parts of the allowed weather")
        while self.dispatches < last and self.found <= give_up_above and not self._events.has_cold_spells:
            goal = max(target, self.found + 1e-9 * abs(self.found))
            dearest = self._split(goal, tuning.COVERS_AHEAD * (last - self.dispatches))
            if dearest > known or not (waiting := self._waiting(goal)):
                return
            batch = waiting[: tuning.COVERS_AT_ONCE]
            self._dispatch([*batch, *self._next_suspects(self.found - (goal - self.found))], goal)
            pace.tick(len(batch), len(waiting) - len(batch))

    def search(self, least: float) -> None:
        """Follow the suspects that may cost more than this, for a while."""
        for _ in range(tuning.SUSPECT_ROUNDS):
            if batch := self._next_suspects(least):
                self._dispatch(batch, least)

    def _split(self, goal: float, most_waiting: float) -> float:
        """Split the dearest part while it seems to miss the goal and all can be dispatched. Give what it then costs."""
        parts, order = dict.fromkeys(self._parts), itertools.count()
        unmet = [part for part in parts if part.bound > goal]
        waiting = sum(not part.is_dispatched for part in unmet)

        def ranked(some: list[_Part]) -> list[tuple[float, int, _Part]]:
            some = [part for part in some if len(part.open)]
            return [(-cost, next(order), part) for cost, part in zip(self._costs(some), some, strict=True)]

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
        events, without = self._events, self._planes.harm(part.cover, part.open, goal)
        ruled_out = events.conflicts(part.chosen, part.open) @ without
        place = int((without * (ruled_out + tuning.WORTH_OF_A_CHOICE * without)).argmax())
        with_it, rest = tuple(sorted((*part.chosen, int(part.open[place])))), np.delete(part.open, place)
        halves = (part.chosen, rest), (with_it, events.addable(with_it, rest))
        return [self._part(*half, part.bound) for half in halves if events.can_connect(*half)]

    def _waiting(self, goal: float) -> list[_Part]:
        """Those that seem to miss the goal come last, since they may yet be split."""
        waiting = [part for part in self._parts if part.bound > goal and not part.is_dispatched]
        order = np.argsort(np.maximum(self._costs(waiting), goal), kind="stable")
        return [waiting[place] for place in order]

    def _next_suspects(self, least: float) -> list[_Part]:
        waiting = [part for part in self._suspects.values() if not part.is_dispatched]
        costs = self._costs(waiting)
        order = np.argsort(-costs, kind="stable")[: tuning.SUSPECTS_AT_ONCE]
        return [waiting[place] for place in order if costs[place] > least]

    def _dispatch(self, batch: list[_Part], goal: float) -> None:
        window, found = self._window, dict[_Part, Dispatch]()

        def dispatch(part: _Part) -> None:
            is_single = not len(part.open)
            found[part] = (
                window.dispatch(part.chosen) if is_single else window.dispatch_weather(part.cover, goal)
            )

        window.turns.each(dispatch, batch)
        for part in batch:
            self._learn(part, found[part])
        self.dispatches += len(batch)

    def _learn(self, part: _Part, dispatch: Dispatch) -> None:
        window = self._window
        if not len(part.open) and dispatch.cost > self.found:
            self.worst = part.chosen
        surplus = sum(
            own.most_cost(dispatch.y[block.columns], part.cover)
            for own, block in zip(window.surplus, window.blocks, strict=True)
        )
        part.bound, part.is_dispatched = min(part.bound, dispatch.cost + surplus), True
        if self._events.admits(dear := self._planes.add(part.cover, dispatch)):
            self._suspect(dear)

    def _costs(self, parts: list[_Part]) -> np.ndarray:
        """The bound of each part that has been dispatched, and a guess for any other."""
        guesses = self._planes.guesses([part.cover for part in parts])
        return np.where([part.is_dispatched for part in parts], [part.bound for part in parts], guesses)

    def _suspect(self, realisation: Realisation) -> _Part:
        return self._suspects.setdefault(realisation, self._part(realisation, np.zeros(0, int), math.inf))

    def _part(self, chosen: Realisation, open_: np.ndarray, bound: float) -> _Part:
        return _Part(chosen, open_, self._events.weather(chosen, open_), bound)
