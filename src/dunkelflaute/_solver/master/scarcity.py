"""Where a year is scarce, and so which of its steps can be merged. All of this only steers.

Merging steps loses nothing if their prices agree. A year that has been dispatched has shown its prices. For the others
they are predicted from residual load, by a regression on the years that have.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from scipy.ndimage import uniform_filter1d
from sklearn.linear_model import Ridge

from dunkelflaute._solver import tuning
from dunkelflaute._solver.master.ward import ward_clusters
from dunkelflaute._solver.model.buses import Buses
from dunkelflaute._solver.model.program import TimedProgram
from dunkelflaute._solver.model.timeline import Timeline
from dunkelflaute._solver.saved import Saved

_WEEK = 7


class Year(Protocol):
    """A weather year, or the reference year of events."""

    @property
    def timeline(self) -> Timeline: ...

    @property
    def buses(self) -> Buses: ...

    def program(self) -> TimedProgram: ...


@dataclass(frozen=True)
class Folding:
    """How one year is folded: into so many clusters of steps, by what is known of its prices."""

    count: int
    seen: np.ndarray | None
    """(steps, buses), as from `scarcity`."""
    regression: Ridge | None

    def clusters(
        self, year: Year, program: TimedProgram, x: np.ndarray, copies: np.ndarray | int = 1
    ) -> np.ndarray:
        """The cluster of each step, by Ward's method. A step may join the next, or its hour of the next day.

        A step that a master holds in several `copies` needs more reason to stand apart.
        """
        timeline = year.timeline
        if self.count >= timeline.steps:
            return np.arange(timeline.steps)
        residual = residual_load(year, program, x)
        if self.regression is None:
            features = _first_guess(residual, timeline.steps_per_day)
        else:
            features = np.maximum(self.regression.predict(_causes(residual, timeline.steps_per_day)), 0) ** 3
        features = _of_unit_size(features.reshape(timeline.steps, -1))
        if self.seen is not None:
            features = np.column_stack([self.seen, tuning.PREDICTED_WEIGHT * features])
        features = np.column_stack([features, tuning.RESIDUAL_WEIGHT * _of_unit_size(residual.sum(axis=1))])
        features /= np.reshape(copies, (-1, 1))
        return ward_clusters(features, self.count, {1, min(timeline.steps_per_day, timeline.steps - 1)})


class Scarcity(Saved):
    """Owns what dispatches have shown. Years go by their place in the list."""

    SAVED = ("seen", "x")

    def __init__(self, years: Sequence[Year], x: np.ndarray) -> None:
        self._years = years
        self.seen: dict[int, np.ndarray] = {}
        self.x = x
        """The latest capacities that were dispatched."""
        self._regression: Ridge | None = None

    def folding(self, index: int, count: int) -> Folding:
        if self.seen and self._regression is None:
            self._regression = self._fitted()
        seen = self.seen.get(index)
        return Folding(count, None if seen is None else _of_unit_size(seen.astype(float)), self._regression)

    def observe(self, shown: Mapping[int, np.ndarray], x: np.ndarray) -> None:
        """Earlier scarcity fades slowly. A master would otherwise undo what it built for those steps."""
        for index, new in shown.items():
            old = self.seen.pop(index, new).astype(float)
            faded = tuning.MEMORY * _of_unit_size(old, centred=False) * _size(new.astype(float))
            self.seen[index] = np.maximum(new, faded).astype(np.float16)
        self.x, self._regression = x, None

    def _fitted(self) -> Ridge:
        causes, effects = [], []
        for index in list(self.seen)[-tuning.MOST_YEARS_FITTED :]:
            year = self._years[index]
            residual = residual_load(year, year.program(), self.x)
            causes.append(_causes(residual, year.timeline.steps_per_day))
            effects.append(self.seen[index].astype(float) ** (0.5 / tuning.PRICE_POWER))
        inputs = np.vstack(causes)
        return Ridge(tuning.RIDGE * len(inputs) * inputs.var(axis=0).mean() + 1e-9).fit(
            inputs, np.vstack(effects)
        )


class ClusterCount(Saved):
    """Owns into how many clusters of steps a year is folded."""

    SAVED: ClassVar[tuple[str, ...]] = ("count",)

    def __init__(self, in_a_year: float, timeline: Timeline) -> None:
        self.count, self._steps = max(timeline.pro_rata(in_a_year), 2), timeline.steps

    def grow(self, factor: float) -> bool:
        """False if each step is a cluster already."""
        before, self.count = self.count, min(math.ceil(self.count * factor), self._steps)
        return self.count > before

    def keep_every_step(self) -> None:
        self.count = self._steps


def growth(error: float, allowed: float) -> float:
    """The factor by which clusters should grow after a master has underrated its dispatch by the error."""
    wanted = error / max(tuning.FOLDING_ERROR * allowed, 1e-12)
    return float(np.clip(wanted, *tuning.GROWTH)) if wanted > 1 else 1.0


def scarcity(year: Year, program: TimedProgram, prices: np.ndarray) -> np.ndarray:
    """(steps, buses), each price as a share of the dearest cost, flattened by a power and weighted by demand."""
    dearest = max(np.abs(program.cost).max(initial=0), 1e-12)
    share = np.abs(year.buses.values(prices / program.row_weight)) / dearest
    demand = np.abs(year.buses.values(program.row_lower)).mean(axis=0)
    weight = np.sqrt(demand / max(demand.max(), 1e-12))
    return (np.minimum(share, tuning.HIGHEST_PRICE) ** tuning.PRICE_POWER * weight).astype(np.float16)


def residual_load(year: Year, program: TimedProgram, x: np.ndarray) -> np.ndarray:
    """(steps, buses), in the unit of power. What has a changing upper limit supplies, but for shedding."""
    upper, kind = np.nan_to_num(program.upper.at(x), posinf=0), program.column_kind
    typical = np.bincount(kind, upper) / np.maximum(np.bincount(kind), 1)
    varies = np.bincount(kind, np.abs(upper - typical[kind])) > 1e-6 * np.bincount(kind, np.abs(upper))
    supply = upper * varies[kind]
    supply[np.flatnonzero(year.buses.shed_mwh)] = 0
    return year.buses.values(program.row_lower - program.matrix @ supply)


def hardest_week(year: Year, x: np.ndarray) -> float:
    total = residual_load(year, year.program(), x).sum(axis=1)
    steps = min(_WEEK * year.timeline.steps_per_day, len(total))
    return float(np.convolve(total, np.ones(steps), "valid").max() / steps)


def _causes(residual: np.ndarray, steps_per_day: int) -> np.ndarray:
    """Residual load and its deficits: in each step, over the day around it, and over three days."""
    both = np.column_stack([residual, np.maximum(residual, 0)])
    return np.column_stack([both, *(_smoothed(both, days * steps_per_day) for days in (1, 3))])


def _first_guess(residual: np.ndarray, steps_per_day: int) -> np.ndarray:
    """Prices rise steeply with the deficit of the step and of its day."""
    deficit = np.maximum(residual, 0).sum(axis=1)
    return np.exp(2 * np.minimum(_of_unit_size(deficit + _smoothed(deficit, steps_per_day)), 2.2))


def _smoothed(values: np.ndarray, steps: int) -> np.ndarray:
    return uniform_filter1d(values, steps, axis=0, mode="wrap")


def _of_unit_size(values: np.ndarray, centred: bool = True) -> np.ndarray:
    values = values - values.mean(axis=0) if centred else values
    return values / _size(values)


def _size(values: np.ndarray) -> float:
    """The root of the mean square of a step's values."""
    return max(float(np.sqrt(np.square(values).sum() / len(values))), 1e-12)
