"""A run of steps as one linear program, with a value on what its stores hold at its end."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from dunkelflaute._solver.lp.linear import LinearProblem
from dunkelflaute._solver.sequential.layout import Layout
from dunkelflaute._solver.sequential.steps import Steps

# These settle ties, and are no part of any reported cost. Each is far larger than the next.
_EARLY_SHEDDING = 3e-3
"""Share by which shedding at the start of a window is dearer than at its end."""
_IMPORT = 5e-3
_HOLDING = 1e-4
"""For each hour. Both are in hundredths of the dearest plant's cost."""
_RELEASE = np.linspace(0.3, 0.8, 8)
"""Each part of a reserve is drawn at a price so far on the way from the dearest plant's cost to that of shedding. As
the prices rise, the stores run down together and none loses its power early. The rest is room for losses."""


@dataclass(frozen=True)
class Costs:
    """What energy costs in this system, for each unit of power and hour, in the problem's unit of money."""

    cheapest_plant: float
    dearest_plant: float
    shedding: float
    """The cheapest that is not voluntary."""
    yields: np.ndarray
    """(stores,), the energy that a unit of each one's level supplies."""
    ceilings: np.ndarray
    """(stores,), the shedding that it saves, less the cost of drawing it."""

    @classmethod
    def of(cls, steps: Steps, layout: Layout) -> "Costs":
        """From the first step alone, so that no later one changes a decision."""
        hourly, entries = steps.cost[0] / steps.weights[0], steps.entries[0]
        shedding = float((hourly[layout.is_shedding] / layout.shed.sum(axis=0)[layout.is_shedding]).min())
        plants = hourly[(hourly > 0) & (hourly < shedding) & ~layout.is_shedding & ~layout.is_level]
        plants = plants if len(plants) else np.array([shedding / 10])
        supplied = np.zeros(len(hourly))
        np.maximum.at(supplied, layout.entry_column, np.abs(entries) * layout.is_balance[layout.entry_row])
        draws = (entries > 0) & layout.is_storage[layout.entry_row] & ~layout.is_level[layout.entry_column]
        draws &= supplied[layout.entry_column] > 0
        columns, (yields, ceilings) = layout.entry_column[draws], np.zeros((2, len(layout.rows)))
        energy = supplied[columns] * steps.weights[0] / entries[draws]
        np.maximum.at(yields, layout.entry_row[draws], energy)
        running = np.maximum(steps.cost[0, columns], 0) / entries[draws]
        np.maximum.at(ceilings, layout.entry_row[draws], shedding * energy - running)
        own = (
            np.where(yields > 0, table, usual)[layout.storage_rows]
            for table, usual in ((yields, 1), (ceilings, shedding))
        )
        return cls(float(plants.min()), float(plants.max()), shedding, *own)

    @property
    def unit(self) -> float:
        """Of money in a window's program."""
        return self.dearest_plant / 100

    @property
    def of_release(self) -> np.ndarray:
        """(stores, parts of a reserve), for each unit of the level."""
        return np.outer(self.dearest_plant * self.yields, 1 - _RELEASE) + np.outer(self.ceilings, _RELEASE)


@dataclass(frozen=True)
class Slices:
    """A concave value of each valued store's level. The first slice reaches down, and the last up, without end."""

    edges: np.ndarray
    """(stores, slices - 1)."""
    prices: np.ndarray
    """(stores, slices), falling."""


@dataclass(frozen=True)
class Reserves:
    """What the operator leaves in the stores at the end of a step, and out of its plans for all later ones."""

    levels: np.ndarray
    """(stores,), above each one's lowest level."""
    step: int


class Window:
    """Its variables are those of the steps before it, those of its own, each area's imports, the slices, and what is
    drawn from each reserve."""

    def __init__(
        self,
        steps: Steps,
        layout: Layout,
        costs: Costs,
        slices: Slices | None,
        *,
        reserves: Reserves | None = None,
        is_cyclic: np.ndarray | None = None,
        breaks_ties: bool = True,
        like: "Window | None" = None,
    ) -> None:
        """The variables in `is_cyclic` read their earlier steps from the window's end. It may reuse a matrix."""
        self.steps, self._layout = steps, layout
        self._before, self._width = layout.depth * len(layout.columns), len(layout.columns)
        self._own = slice(self._before, self._before + steps.cost.size)
        self._valued = layout.levels[layout.is_valued] if slices else layout.levels[:0]
        has_hurdle = breaks_ties and len(layout.levels) and len(layout.imports)
        self._hurdles = int(np.argmax([*steps.is_merged[:24], True])) if has_hurdle else 0
        self._slices = slices.prices.shape[1] if slices else 0
        reserves = reserves or Reserves(np.zeros(len(layout.levels)), len(steps))
        self._reserved, self._guarded = np.flatnonzero(reserves.levels), np.arange(reserves.step, len(steps))
        self._pattern = steps.entries, steps.is_merged, self._guarded
        is_alike = like and all(map(np.array_equal, self._pattern, like._pattern))
        matrix = like.problem.matrix if like and is_alike else self._matrix(is_cyclic)

        cost = steps.cost / costs.unit
        early = 1 + _EARLY_SHEDDING / (1 if breaks_ties else 100) * (1 - steps.starts / steps.hours.sum())
        cost[:, layout.is_shedding] *= early[:, None]
        if breaks_ties:
            rank = 1 + 0.1 * np.arange(len(layout.levels)) / max(len(layout.levels), 1)
            cost[:, layout.levels] -= _HOLDING * np.outer(steps.hours, rank * costs.yields * layout.is_valued)
        imports, none = np.repeat(_IMPORT * steps.weights[: self._hurdles], layout.area_count), np.zeros(0)
        base, prices, least, most = self._sliced(slices) if slices else (none,) * 4
        base = base + reserves.levels[layout.is_valued] if slices else base
        held, release = reserves.levels[self._reserved], costs.of_release[self._reserved].ravel()
        floors = (steps.lower[reserves.step :, layout.levels[self._reserved]] + held).ravel()
        before, zeros, endless = np.zeros(self._before), np.zeros(len(imports)), np.full(len(imports), np.inf)
        self.problem: LinearProblem = LinearProblem(
            np.concatenate([before, cost.ravel(), imports, -prices / costs.unit, release / costs.unit]),
            matrix,
            np.concatenate([steps.row_lower.ravel(), zeros, base, floors]),
            np.concatenate([steps.row_upper.ravel(), endless, base, np.full(len(floors), np.inf)]),
            np.concatenate([before, steps.lower.ravel(), zeros, least, np.zeros(len(release))]),
            np.concatenate(
                [before, steps.upper.ravel(), endless, most, np.repeat(held / len(_RELEASE), len(_RELEASE))]
            ),
        )

    def given(self, history: np.ndarray | None, available: np.ndarray) -> LinearProblem:
        """The program after these earlier steps, with this share of each failing asset at hand.

        `available` has a row for the step before the window, and one for each of its own. An outage overrules a ramp.
        """
        problem, layout, count = self.problem, self._layout, len(self.steps)
        lower, upper = problem.lower.copy(), problem.upper.copy()
        if history is not None:
            lower[: self._before] = upper[: self._before] = np.nan_to_num(history).ravel()
        is_lifted = np.zeros((count, len(layout.rows)), bool)
        if history is None or np.isnan(history).any():  # Nothing went before, so no ramp starts from there.
            reach = np.zeros(len(layout.rows), int)
            np.maximum.at(reach, layout.entry_row, layout.entry_lag)
            is_lifted = (np.arange(count)[:, None] < reach) & (self.steps.row_lower < self.steps.row_upper)
        failing, ramping = (np.flatnonzero(own >= 0) for own in (layout.failing_asset, layout.ramping_asset))
        share = available[1:, layout.failing_asset[failing]]
        for limits in (lower, upper):
            limits[self._own].reshape(count, -1)[:, failing] *= share
        is_lifted[:, ramping] |= np.diff(available[:, layout.ramping_asset[ramping]], axis=0) != 0
        if not is_lifted.any():
            return replace(problem, lower=lower, upper=upper)
        row_lower, row_upper, lifted = (
            problem.row_lower.copy(),
            problem.row_upper.copy(),
            np.flatnonzero(is_lifted),
        )
        row_lower[lifted], row_upper[lifted] = -np.inf, np.inf
        return replace(problem, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)

    def by_step(self, values: np.ndarray) -> np.ndarray:
        """(steps, variables), of a vector over the program's variables."""
        return values[self._own].reshape(-1, self._width)

    def rows_by_step(self, values: np.ndarray) -> np.ndarray:
        return values[: self.steps.row_lower.size].reshape(len(self.steps), -1)

    def _matrix(self, is_cyclic: np.ndarray | None) -> sp.csr_array:
        steps, layout, width = self.steps, self._layout, self._width
        step = np.arange(len(steps))[:, None]
        # Within a merged step a flow is constant, so it stands for its own past.
        source = step - np.where(
            steps.is_merged[:, None] & ~layout.is_level[layout.entry_column], 0, layout.entry_lag
        )
        if is_cyclic is not None:
            source = np.where(is_cyclic[layout.entry_column], source % len(steps), source)
        column = self._before + source * width + layout.entry_column
        parts = [(steps.entries, step * len(layout.rows) + layout.entry_row, column)]

        rows, columns = steps.row_lower.size, self._own.stop
        hurdles, entering = (
            np.arange(self._hurdles * layout.area_count),
            np.s_[: self._hurdles, layout.imports],
        )
        hurdle = (
            rows
            + step[: self._hurdles] * layout.area_count
            + layout.row_area[layout.entry_row[layout.imports]]
        )
        parts.append((-steps.entries[entering], hurdle, column[entering]))
        parts.append((np.ones(len(hurdles)), rows + hurdles, columns + hurdles))

        rows, columns = rows + len(hurdles), columns + len(hurdles)
        stores, slices = np.arange(len(self._valued)), np.arange(len(self._valued) * self._slices)
        parts.append((np.ones(len(stores)), rows + stores, self._own.stop - width + self._valued))
        parts.append((-np.ones(len(slices)), rows + np.repeat(stores, self._slices), columns + slices))

        # What is drawn from a reserve makes up for a low level, and the slices value only what lies above it.
        drawn = (
            columns + len(slices) + np.arange(len(self._reserved) * len(_RELEASE)).reshape(-1, len(_RELEASE))
        )
        levels = self._before + self._guarded[:, None] * width + layout.levels[self._reserved]
        floors = rows + len(stores) + np.arange(levels.size).reshape(levels.shape)
        sliced = rows + np.cumsum(layout.is_valued)[self._reserved] - 1
        parts.append((np.ones(levels.shape), floors, levels))
        reading, part = np.broadcast_arrays(np.vstack([sliced, floors])[..., None], drawn)
        parts.append((np.ones(part.shape), reading, part))
        rows, columns = rows + len(stores) + floors.size, columns + len(slices) + drawn.size
        data, row, column = (
            np.concatenate([part.ravel() for part in own]) for own in zip(*parts, strict=True)
        )
        matrix = sp.csr_array((data, (row, column)), shape=(rows, columns))
        matrix.eliminate_zeros()
        return matrix

    def _sliced(self, slices: Slices) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The level at which no slice is used, and each slice's price and limits."""
        edges, (lower, upper) = (
            slices.edges,
            (own[-1, self._valued] for own in (self.steps.lower, self.steps.upper)),
        )
        least, most = np.zeros(slices.prices.shape), np.zeros(slices.prices.shape)
        least[:, 0] = np.minimum(lower - edges[:, 0], 0)
        most[:, 1:] = np.diff(edges, append=np.maximum(upper, edges[:, -1])[:, None])
        return edges[:, 0], slices.prices.ravel(), least.ravel(), most.ravel()
