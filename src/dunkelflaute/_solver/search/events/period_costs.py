"""What the dispatches of one period say about its cost under other weather and other storage levels."""

import math
from dataclasses import replace

import numpy as np

from dunkelflaute._solver.model.program import Weather
from dunkelflaute._solver.operate.dispatcher import Dispatch
from dunkelflaute._solver.search.events.window import Window


class PeriodCosts:
    """A weather is a point, made of its `coordinates` in this period.

    The cost is convex in point and shift together. That of clipped weather includes the most that the `Surplus` of
    must-take generators can cost, so it covers every point that is no greater in the first two parts.
    """

    def __init__(self, window: Window, period: int) -> None:
        self._window, self._period = window, period
        self._exact: dict[tuple[bytes, bytes], float] = {}
        self._by_shift: dict[bytes, np.ndarray] = {}
        """Each row is a point, then its cost."""
        self._planes: np.ndarray = np.zeros(0)
        """A row for each dispatch: its slopes by point and by shift, then a constant. They only guess."""
        self._least = 0.0
        self._under_way: set[tuple[bytes, bytes]] = set()

    def known(self, weather: Weather, shift: np.ndarray) -> tuple[float, float]:
        """A guess from the prices seen, which tends to be low, and a bound from above by worse weather."""
        point = self._point(weather)
        if (exact := self._exact.get((point.tobytes(), shift.tobytes()))) is not None:
            return exact, exact
        guess = max((self._planes @ np.concatenate([point, shift, [1]])).max(), self._least)
        seen = self._by_shift.get(shift.tobytes())
        if seen is None:
            return guess, math.inf
        step, regions = point - seen[:, :-1], len(weather.cold)
        covers = (step <= 0).all(axis=1) & (step[:, -regions:] == 0).all(axis=1)
        return guess, seen[covers, -1].min(initial=math.inf)

    def guesses(self, weather: Weather, shifts: np.ndarray) -> np.ndarray:
        """The guess for each row of shifts."""
        point = self._point(weather)
        by_point, by_shift = np.split(self._planes[:, :-1], [len(point)], axis=1)
        return (shifts @ by_shift.T + by_point @ point + self._planes[:, -1]).max(axis=1)

    def bound(self, weather: Weather, shift: np.ndarray, indifference: float) -> float:
        """The cost from above. Weather clipped everywhere covers more others, so it serves if it seems as good."""
        self._window.turns.wait_while(lambda: self._key(weather, shift) in self._under_way)
        guess, known = self.known(weather, shift)
        if known <= guess + indifference:
            return known
        asked, wider = weather, replace(weather, clipped=True)
        if self.known(wider, shift)[0] <= guess + indifference:
            weather = wider
        self.dispatch(weather, shift, asked)
        return min(known, self._exact[self._key(weather, shift)])

    def dispatch(self, weather: Weather, shift: np.ndarray, asked: Weather | None = None) -> Dispatch:
        """Meanwhile other lanes wait if they need this weather, or the one that it is to cover."""
        keys = {self._key(each, shift) for each in (weather, asked or weather)}
        self._under_way |= keys
        try:
            dispatch = self._window.dispatch_period(self._period, weather, shift)
        finally:
            self._under_way -= keys
        self.learn(weather, shift, dispatch)
        return dispatch

    def learn(self, weather: Weather, shift: np.ndarray, dispatch: Dispatch) -> None:
        point = self._point(weather)
        cost = dispatch.cost + self._window.surplus[self._period].most_cost(dispatch.y, weather)
        self._exact[point.tobytes(), shift.tobytes()] = cost
        seen = self._by_shift.get(shift.tobytes(), np.zeros((0, len(point) + 1)))
        self._by_shift[shift.tobytes()] = np.vstack([seen, np.append(point, cost)])
        by_weather = self._flat(self._window.slopes(dispatch, self._period))
        slope = np.append(by_weather, dispatch.prices[self._window.edges[self._period]])
        plane = np.append(slope, dispatch.score - slope @ np.append(point, shift))
        self._planes = np.append(self._planes, plane).reshape(-1, len(plane))
        self._least = min(self._least, dispatch.score)

    def _key(self, weather: Weather, shift: np.ndarray) -> tuple[bytes, bytes]:
        return self._point(weather).tobytes(), shift.tobytes()

    def _point(self, weather: Weather) -> np.ndarray:
        return self._flat(weather.coordinates)

    def _flat(self, parts: list[np.ndarray]) -> np.ndarray:
        return np.concatenate([part[..., self._period].ravel() for part in parts])
