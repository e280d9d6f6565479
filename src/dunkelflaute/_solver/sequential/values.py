"""The value of stored energy, learnt from training years as the guide curves of hydro operators.

A guide curve gives the least level from which a year can go on without buying energy above one price. Below it,
stored energy is worth more than that price in this year. The value is the mean of that over the training years.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._errors import InputError
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.sequential.layout import Layout
from dunkelflaute._solver.sequential.steps import Steps
from dunkelflaute._solver.sequential.window import Costs, Slices, Window

_STAGES = 52
"""Guide curves are known at so many times of the year, or on each day of a short one."""
_MERGED_HOURS = 8
_MOST_ROWS = 2000
"""Of a stage whose steps are not merged."""
_RUNGS, _TAIL, _FILLS = 5, 8, 4
_STEEP_SLICES, _FLAT_SLICES = 9, 5
_MET = 0.02
"""The second sweep ends where it comes within this share of the first."""
_BELOW_SHEDDING = 0.99
"""No load is shed to fill a store for the time beyond the forecast."""


def price_ladder(costs: Costs) -> tuple[np.ndarray, np.ndarray]:
    """The prices that have a guide curve, and the value of energy below each curve."""
    top = min(4 * costs.dearest_plant, costs.shedding / 2)
    prices = np.geomspace(min(max(costs.cheapest_plant / 2, top / 100), top / 2), top, _RUNGS)
    between = np.minimum(prices * np.sqrt(prices[1] / prices[0]), 0.8 * costs.shedding)
    return np.append(prices, 0.8 * costs.shedding), np.append(between, costs.shedding)


def guide_curves(
    year: Steps, layout: Layout, costs: Costs, available: np.ndarray, name: str, engine: Engine
) -> np.ndarray:
    """(stages + 1, prices, valued stores), found backwards from the year's end, to which its own start is joined."""
    firsts = year.firsts(_stage_hours(year))
    ends, (prices, _) = np.append(firsts[1:], len(year)), price_ladder(costs)
    stages = [year[first:end] for first, end in zip(firsts, ends, strict=True)]
    if len(stages[0]) * len(layout.rows) > _MOST_ROWS:
        stages = [stage.merged(stage.firsts(_MERGED_HOURS), layout) for stage in stages]
    valued, is_renewed = layout.levels[layout.is_valued], layout.is_renewed[layout.is_valued]
    curves = np.full((len(stages), len(prices), len(valued)), np.nan)
    lowest = np.maximum(year.lower[-1, valued], np.minimum(year.upper[-1, valued], 0))
    stage_of = _Stage(layout, costs, available, engine)
    for sweep in range(1 if is_renewed.all() else 2):
        targets = np.where(is_renewed | (sweep == 0), lowest, curves[0])
        rungs = list(range(len(prices)))
        for at in reversed(range(len(stages))):
            for rung in rungs[:: 1 if at % 2 else -1]:
                found = stage_of.need(stages[at], year[firsts[at] - 1 :][:1], prices[rung], targets[rung])
                if found is None:
                    raise InputError(
                        f"{name}: the plan cannot meet its constraints near step {firsts[at] + 1}, whatever its "
                        "stores hold. Let all demand be shed at a price"
                    )
                if np.abs(found - curves[at, rung]).sum() <= _MET * np.abs(found).sum():
                    rungs.remove(rung)
                targets[rung] = curves[at, rung] = found
    curves[0][:, is_renewed] = curves[min(1, len(stages) - 1)][:, is_renewed]
    known = np.append(year.starts[firsts] / year.hours.sum(), 1)
    curves = np.concatenate([curves, np.where(is_renewed, lowest, curves[:1])])
    return _evenly(curves, known, min(len(stages), _STAGES))


def without_training(year: Steps, layout: Layout, costs: Costs) -> np.ndarray:
    """Curves that know no weather. A yearly stock is spent evenly, and another store is worth more the emptier."""
    valued, is_renewed = layout.levels[layout.is_valued], layout.is_renewed[layout.is_valued]
    full = np.where(np.isfinite(year.upper[0, valued]), year.upper[0, valued], 0)
    stock = year.row_upper[0, layout.storage_rows[layout.is_valued]]
    left, rungs = np.linspace(1, 0, 2)[:, None, None], len(price_ladder(costs)[0])
    return np.where(is_renewed, left * stock, np.linspace(1, 0.5, rungs)[:, None] * full)


def _stage_hours(year: Steps) -> float:
    return 24 * max(round(year.hours.sum() / _STAGES / 24), 1)


def _evenly(table: np.ndarray, shares: np.ndarray, stages: int) -> np.ndarray:
    """A table for these shares of the year, at the edges of so many equal stages."""
    places = np.interp(np.linspace(0, 1, stages + 1), shares, range(len(shares)))
    return np.stack([_between(table, place) for place in places])


def _between(table: np.ndarray, place: float) -> np.ndarray:
    first = min(int(place), len(table) - 2)
    return table[first] + (place - first) * (table[first + 1] - table[first])


class _Stage:
    """A window that buys its first levels at one price, and must reach given levels at its end or pay a little more."""

    def __init__(self, layout: Layout, costs: Costs, available: np.ndarray, engine: Engine) -> None:
        self._layout, self._costs, self._available, self._solve = (
            layout,
            costs,
            available,
            engine.warm_session(),
        )
        self._window: Window | None = None
        self._matrix = sp.csr_array((0, 0))

    def need(self, steps: Steps, before: Steps, price: float, targets: np.ndarray) -> np.ndarray | None:
        layout, last = self._layout, self._window
        valued, worth = layout.levels[layout.is_valued], price * self._costs.yields[layout.is_valued]
        slices = Slices(targets[:, None], np.outer(worth, [1.1, 0]))
        self._window = window = Window(steps, layout, self._costs, slices, breaks_ties=False, like=last)
        problem = window.given(None, np.tile(self._available, (len(steps) + 1, 1)))
        history = np.arange(layout.depth * len(layout.columns)).reshape(layout.depth, -1)
        problem.lower[history], problem.upper[history] = before.lower, before.upper
        # The fuller a store, the dearer its next slice, so that stores which can stand in for each other fill alike.
        first, least, most = history[-1, valued], before.lower[0, valued], before.upper[0, valued]
        problem.cost[first] = worth / self._costs.unit * (1 + 1e-3 * np.arange(len(valued)) / len(valued))
        fill = np.where(np.isfinite(most - least), (most - least) / _FILLS, 0)
        problem.upper[first] = most - (_FILLS - 1) * fill
        further = np.repeat(first, _FILLS - 1)
        if last is None or last.problem.matrix is not problem.matrix:
            self._matrix = sp.hstack([problem.matrix, sp.csr_array(problem.matrix)[:, further]], format="csr")
        solution = self._solve(
            replace(
                problem,
                cost=np.append(problem.cost, np.outer(problem.cost[first], 1 + 0.02 * np.arange(1, _FILLS))),
                matrix=self._matrix,
                lower=np.append(problem.lower, np.zeros(len(further))),
                upper=np.append(problem.upper, np.repeat(fill, _FILLS - 1)),
            )
        )
        if solution is None:
            return None
        bought = solution.values[first] + solution.values[len(problem.cost) :].reshape(len(first), -1).sum(
            axis=1
        )
        return np.where(np.isfinite(bought), bought, 0)


@dataclass(frozen=True)
class WaterValues:
    """For each time of the year and valued store: levels, and by how much the value rises below each of them."""

    levels: np.ndarray
    """(stages + 1, stores, points)."""
    rises: np.ndarray
    """(stores, points)."""

    @classmethod
    def of(cls, curves: Sequence[np.ndarray], layout: Layout, costs: Costs) -> "WaterValues":
        """One more year counts beside these. It is harder than all of them, by up to their own spread."""
        stages, values = max(map(len, curves)) - 1, price_ladder(costs)[1]
        seen = np.stack([_evenly(own, np.linspace(0, 1, len(own)), stages) for own in curves])
        hardest = seen[:, :, -1].max(axis=0)
        spread = hardest - seen[:, :, -1].mean(axis=0) + 0.1 * np.abs(hardest)
        tail = hardest[..., None] + spread[..., None] * np.linspace(0, 1, _TAIL)
        levels = np.concatenate([seen.transpose(1, 3, 0, 2).reshape(*hardest.shape, -1), tail], axis=2)
        ceilings = costs.ceilings[layout.is_valued, None] * _BELOW_SHEDDING
        values = np.minimum(np.outer(costs.yields[layout.is_valued], values), ceilings)
        rises = np.hstack(
            [np.tile(np.diff(values, prepend=0), len(seen)), np.tile(values[:, -1:] / _TAIL, _TAIL)]
        )
        return cls(levels, rises / (len(seen) + 1))

    def slices(self, share_of_year: float) -> Slices:
        """Most of them lie below the hardest year's need, where the value is steep."""
        levels = _between(self.levels, share_of_year * (len(self.levels) - 1))
        low, needed, high = levels.min(axis=1), levels[:, -1], levels.max(axis=1)
        steep = np.linspace(low, needed, _STEEP_SLICES, endpoint=False, axis=1)
        edges = np.hstack([steep, np.linspace(needed, high, _FLAT_SLICES + 1, axis=1)])
        widths = np.maximum(np.diff(edges), 1e-12)[..., None]
        below = np.clip((levels[:, None, :] - edges[:, :-1, None]) / widths, 0, 1)
        inner = (below * self.rises[:, None, :]).sum(axis=2)
        return Slices(edges, np.column_stack([self.rises.sum(axis=1), inner, np.zeros(len(edges))]))

    def worth(self, levels: np.ndarray) -> np.ndarray:
        """(stores,), of these levels at the year's end, up to a constant."""
        return (np.minimum(levels[:, None], self.levels[-1]) * self.rises).sum(axis=1)
