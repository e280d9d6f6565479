"""What the prices of some dispatches of the window say about its cost in other weather. All of this only guesses."""

import math
from collections.abc import Sequence

import numpy as np

from dunkelflaute._solver.model.program import Weather
from dunkelflaute._solver.operate.dispatcher import Dispatch
from dunkelflaute._solver.search.events.event_set import Realisation
from dunkelflaute._solver.search.events.window import Window


class Planes:
    """The cost is convex in the weather's coordinates, so each dispatch gives a plane that lies about below it."""

    def __init__(self, window: Window) -> None:
        self._window, self._events = window, window.events
        self._depth = self._events.depth.reshape(self._events.count, math.prod(self._events.exposure.shape))
        self._planes = np.zeros((0, len(point_of(self._events.weather(())))))
        """A row for each dispatch: its slopes, and then a constant."""

    def add(self, weather: Weather, dispatch: Dispatch) -> Realisation:
        """Learn from a dispatch, and give a realisation that is dear at its prices."""
        fall, saving, cold = self._window.slopes(dispatch)
        plane = np.concatenate([fall.ravel(), saving.ravel(), cold.ravel(), [0]])
        plane[-1] = dispatch.score - plane @ point_of(weather)
        self._planes = np.vstack([self._planes, plane])
        harm, chosen = self._depth @ (fall - saving).ravel(), list[int]()
        left = np.argsort(-harm, kind="stable")[: np.count_nonzero(harm > 0)]
        while len(left):
            chosen.append(int(left[0]))
            left = self._events.addable(chosen, left[1:])
        return tuple(sorted(chosen))

    def __len__(self) -> int:
        return len(self._planes)

    def guesses(self, points: Sequence[np.ndarray], first: int = 0) -> np.ndarray:
        """The highest plane at each point, among those from the `first` on."""
        rows = np.reshape(points, (len(points), self._planes.shape[1]))
        return (rows @ self._planes[first:].T).max(axis=1, initial=-math.inf)

    def harm(self, point: np.ndarray, events: np.ndarray, goal: float) -> np.ndarray:
        """Each of these events' share in their harm, summed over the planes at which the weather misses the goal."""
        costs = self._planes @ point
        falls = self._planes[costs >= min(goal, costs.max()), : self._depth.shape[1]]
        harm = np.maximum(falls @ self._depth[events].T, 1e-12)
        return (harm / harm.sum(axis=1, keepdims=True)).sum(axis=0)


def point_of(weather: Weather) -> np.ndarray:
    return np.concatenate([*(part.ravel() for part in weather.coordinates), [1]])
