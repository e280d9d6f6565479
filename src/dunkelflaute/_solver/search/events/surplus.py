"""What clipped weather leaves out of a bound: output that must be taken can cost money, or find no taker."""

import numpy as np

from dunkelflaute._solver.model.program import TimedProgram, Weather


class Surplus:
    """At any lesser depth of a clipped cell, its must-take generators give more than in the clipped weather.

    A dispatch of the clipped weather still serves if, in each row that the surplus enters, one *taker* has the room
    to offset all of it. A taker is a variable that enters no other row, and whose limits depend neither on the weather
    nor on a capacity, which might be trimmed later. PyPSA-Eur's curtailment generator is one, at 0.1 EUR/MWh.
    """

    def __init__(self, program: TimedProgram, x: np.ndarray) -> None:
        self._program, self._swing = program, np.abs(program.fall.at(x)) * program.is_must_take
        by_column, is_sized = program.by_column, program.sized_by.sum(axis=1) > 0
        takers = np.flatnonzero((np.diff(by_column.indptr) == 1) & (program.column_cell < 0) & ~is_sized)
        self._takers = takers = takers[by_column.data[by_column.indptr[takers]] != 0]
        entries = by_column.indptr[takers]
        self._rows, self._factors = by_column.indices[entries], by_column.data[entries]

    def most_cost(self, y: np.ndarray, weather: Weather) -> float:
        """The most that a lesser depth adds to the cost of the dispatch `y`. It is infinite if a taker is lacking."""
        program, takers = self._program, self._takers
        surplus = program.in_columns(weather.depth * weather.clipped) * self._swing
        if not surplus.any():
            return 0.0
        cost = np.maximum(program.cost, 0) @ surplus
        for sign, side in ((1, program.row_upper), (-1, program.row_lower)):
            push = (sign * program.matrix).maximum(0) @ surplus * np.isfinite(side)
            factors = sign * self._factors
            limits = np.where(factors > 0, program.lower.constant[takers], program.upper.constant[takers])
            has_room = (y[takers] - limits) * factors >= push[self._rows]
            price = np.full(len(push), np.inf)
            np.minimum.at(price, self._rows[has_room], (-program.cost[takers] / factors)[has_room])
            cost += np.maximum(price[push > 0], 0) @ push[push > 0]
        return float(cost)
