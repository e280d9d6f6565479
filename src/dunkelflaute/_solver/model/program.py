"""The dispatch problem as matrices whose rows and columns know their time step."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse as sp

NO_STEP = -1
"""Step of a row that belongs to no single time step, such as a limit on yearly emissions."""


@dataclass(frozen=True)
class Limit:
    """One bound for each dispatch variable: a constant plus a multiple of the capacities."""

    constant: np.ndarray
    """(variables,), in the unit of power; a storage level is in that unit times one hour."""
    per_capacity: sp.csr_array
    """(variables, capacities), such as a wind farm's availability in one step."""

    def at(self, capacities: np.ndarray) -> np.ndarray:
        return self.constant + self.per_capacity @ capacities

    def take(self, columns: np.ndarray) -> "Limit":
        return Limit(self.constant[columns], self.per_capacity[columns])

    def mapped(self, matrix: sp.csr_array) -> "Limit":
        return Limit(matrix @ self.constant, matrix @ self.per_capacity)

    def __add__(self, other: "Limit") -> "Limit":
        return Limit(self.constant + other.constant, self.per_capacity + other.per_capacity)


@dataclass(frozen=True)
class Weather:
    """How far each cell (group, region, period) has fallen, and where demand has risen.

    A `clipped` cell ignores the hours in which the lower-bound profile lies above the reference. The cost is
    then at least that of any lesser depth in that cell, but for the surplus of must-take generators.
    """

    depth: np.ndarray
    """(groups, regions, periods), from 0 for the reference to 1 for the lower-bound profile."""
    cold: np.ndarray
    """(regions, periods), 0 or 1."""
    clipped: np.ndarray | bool = False

    @property
    def coordinates(self) -> list[np.ndarray]:
        """How far each cell falls, minus how far it rises in its other hours, and the cold. Cost is convex in these."""
        return [self.depth, np.where(self.clipped, 0, -self.depth) + 0.0, self.cold]


CALM = Weather(np.zeros(0), np.zeros(0))
"""No event, for a program of any shape."""


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ y` with `row_lower <= matrix @ y + coupling @ x <= row_upper`, `lower(x) <= y <= upper(x)`.

    These are equations (2)-(29) for given capacities `x`, in scaled units.
    """

    cost: np.ndarray
    """(variables,), money for each unit of power over the whole step."""
    matrix: sp.csr_array
    """(rows, variables)."""
    coupling: sp.csr_array
    """(rows, capacities). Most limits on capacities are in `lower` and `upper`; ramps are here."""
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: Limit
    upper: Limit

    @cached_property
    def by_column(self) -> sp.csc_array:
        return sp.csc_array(self.matrix)

    @cached_property
    def sized_by(self) -> sp.csr_array:
        """Positive where a variable's limits depend on a capacity."""
        return abs(self.lower.per_capacity) + abs(self.upper.per_capacity)


@dataclass(frozen=True)
class TimedProgram(Program):
    """A program at full resolution, with the effect of every possible event (equation 30)."""

    column_step: np.ndarray
    column_kind: np.ndarray
    """Variables of one kind are the same quantity of the same asset at different steps."""
    row_step: np.ndarray
    row_kind: np.ndarray
    """Rows of one kind state the same constraint at different steps; -1 for a row that has no such kin."""
    row_is_storage: np.ndarray
    row_weight: np.ndarray
    """Factor that turns a row into energy, so that rows of steps of unequal length can be summed."""
    column_cell: np.ndarray
    """Flat index into `Weather.depth` of the cell whose event changes the upper limit, or -1."""
    fall: Limit
    """Change of the upper limit in an event of full depth."""
    row_cell: np.ndarray
    """Flat index into `Weather.cold`, or -1."""
    rise: np.ndarray
    """Change of a row's bounds in a cold spell."""
    must_take_kinds: tuple[int, ...] = field(default=(), compare=False)
    """The kinds of variable whose lower limit takes the `fall` too."""

    @cached_property
    def is_must_take(self) -> np.ndarray:
        return np.isin(self.column_kind, self.must_take_kinds)

    def lower_at_depth(self, depth: np.ndarray) -> Limit:
        """The lower limits, when each variable's cell has fallen so far."""
        if not self.must_take_kinds:
            return self.lower
        return self.lower + self.fall.mapped(sp.diags_array(depth * self.is_must_take, format="csr"))

    @cached_property
    def is_balance(self) -> np.ndarray:
        """The equations within a step, such as each bus's balance of supply and demand."""
        return (self.row_step >= 0) & ~self.row_is_storage & (self.row_lower == self.row_upper)

    def in_columns(self, by_cell: np.ndarray) -> np.ndarray:
        """Each variable's entry of an array shaped like `Weather.depth`; zero if no event touches it."""
        return _looked_up(by_cell, self.column_cell)

    def depth_of_columns(self, weather: Weather, fall: np.ndarray) -> np.ndarray:
        """How much of its `fall` each upper limit takes. A clipped cell takes no rise."""
        is_clipped = self.in_columns(np.broadcast_to(weather.clipped, weather.depth.shape)) > 0
        return np.where(is_clipped & (fall > 0), 0.0, self.in_columns(weather.depth))

    def extra_demand(self, weather: Weather) -> np.ndarray:
        return _looked_up(weather.cold, self.row_cell) * self.rise

    def under(self, weather: Weather) -> Self:
        """The program with this weather in place of the reference."""
        depth = self.in_columns(weather.depth)
        assert not np.any(weather.clipped)  # What is clipped depends on the capacities.
        change = self.fall.mapped(sp.diags_array(depth, format="csr"))
        shift = self.extra_demand(weather)
        return replace(
            self,
            lower=self.lower_at_depth(depth),
            upper=self.upper + change,
            row_lower=self.row_lower + shift,
            row_upper=self.row_upper + shift,
        )

    def part(self, rows: np.ndarray, columns: np.ndarray) -> "TimedProgram":
        """The given rows and columns alone."""
        return TimedProgram(
            cost=self.cost[columns],
            matrix=self.matrix[rows][:, columns],
            coupling=self.coupling[rows],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            lower=self.lower.take(columns),
            upper=self.upper.take(columns),
            column_step=self.column_step[columns],
            column_kind=self.column_kind[columns],
            row_step=self.row_step[rows],
            row_is_storage=self.row_is_storage[rows],
            row_kind=self.row_kind[rows],
            row_weight=self.row_weight[rows],
            column_cell=self.column_cell[columns],
            fall=self.fall.take(columns),
            row_cell=self.row_cell[rows],
            rise=self.rise[rows],
            must_take_kinds=self.must_take_kinds,
        )


@dataclass(frozen=True)
class Investment:
    """The first stage: `cost @ x + offset` with bounds and linear limits on the capacities `x`."""

    cost: np.ndarray
    """(capacities,), money for each unit of power."""
    offset: float
    """Fixed O&M of all that exists, less the capital cost of existing capacity that is extendable."""
    lower: np.ndarray
    upper: np.ndarray
    matrix: sp.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray

    def cost_of(self, capacities: np.ndarray) -> float:
        return float(self.cost @ capacities + self.offset)


def _looked_up(by_cell: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """The entries at these flat indices, and zero at -1."""
    return np.append(by_cell, 0)[cell] if by_cell.size else np.zeros(len(cell))


def sum_by_cell(cell: np.ndarray, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The sum of the values at each flat index of this shape. Those at -1 are left out."""
    return np.bincount(cell + 1, values, int(np.prod(shape)) + 1)[1:].reshape(shape)
