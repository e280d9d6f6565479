"""A dispatch problem at fixed capacities, as tables with a row for each step.

Every step has the same variables, rows and matrix entries, and only their numbers change. So steps can be cut out,
merged, and joined across New Year.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from dunkelflaute._solver.sequential.layout import Layout


@dataclass(frozen=True)
class Steps:
    """Power and money are in the problem's units. A variable that a step lacks is zero, and such a row is free."""

    hours: np.ndarray
    """(steps,), the length of each on the clock."""
    weights: np.ndarray
    """(steps,), the hours that each stands for in a year's totals."""
    is_merged: np.ndarray
    """(steps,), whether it is the mean of several."""
    demand: np.ndarray
    """(steps, areas)."""
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    """(steps, variables)."""
    row_lower: np.ndarray
    row_upper: np.ndarray
    """(steps, rows)."""
    entries: np.ndarray
    """(steps, entries of the matrix)."""

    def __len__(self) -> int:
        return len(self.hours)

    def __getitem__(self, part: slice) -> "Steps":
        return Steps(*(table[part] for table in self.tables()))

    def tables(self) -> list[np.ndarray]:
        return [getattr(self, field.name) for field in fields(self)]

    @property
    def starts(self) -> np.ndarray:
        """Hours from the start of the first."""
        return np.cumsum(self.hours) - self.hours

    @staticmethod
    def joined(parts: Sequence["Steps"]) -> "Steps":
        return Steps(*map(np.concatenate, zip(*(part.tables() for part in parts), strict=True)))

    def firsts(self, hours: float) -> np.ndarray:
        """The first step of each period of this length."""
        return firsts_of((self.starts + 1e-6) // hours)

    def merged(self, firsts: np.ndarray, layout: Layout) -> "Steps":
        """One step for each run that starts at `firsts`. Its flows are constant, and its levels those at its end."""
        if len(firsts) == len(self):
            return self
        ends = np.append(firsts[1:], len(self))
        count = (ends - firsts)[:, None]

        def total(table: np.ndarray) -> np.ndarray:
            return np.add.reduceat(table, firsts)

        def mean(table: np.ndarray, is_summed: np.ndarray | bool = False) -> np.ndarray:
            return total(table) / np.where(is_summed, 1, count)

        in_store, of_level = layout.is_storage[layout.entry_row], layout.is_level[layout.entry_column]
        entries = mean(self.entries, in_store & ~of_level)
        kept = np.flatnonzero(in_store & of_level & (layout.entry_lag > 0))
        entries[:, kept] = -np.multiply.reduceat(-self.entries[:, kept], firsts)
        return Steps(
            total(self.hours),
            total(self.weights),
            (count[:, 0] > 1) | self.is_merged[firsts],
            mean(self.demand),
            total(self.cost),
            np.where(layout.is_level, self.lower[ends - 1], mean(self.lower)),
            np.where(layout.is_level, self.upper[ends - 1], mean(self.upper)),
            mean(self.row_lower, layout.is_storage),
            mean(self.row_upper, layout.is_storage),
            entries,
        )


def firsts_of(period: np.ndarray) -> np.ndarray:
    """The steps at which the period changes."""
    return np.flatnonzero(np.diff(period, prepend=np.nan) != 0)


@dataclass(frozen=True)
class Packed:
    """A table, most of whose columns are constant."""

    first: np.ndarray
    varying: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, table: np.ndarray) -> "Packed":
        varying = np.flatnonzero((table != table[0]).any(axis=0))
        return cls(table[0].copy(), varying, table[:, varying])

    def unpacked(self, places: np.ndarray, fill: float, steps: int | None = None) -> np.ndarray:
        """The first `steps` of these columns. The place -1 takes `fill`."""
        values = self.values[:steps]
        table = np.tile(np.append(self.first, fill)[places], (len(values), 1))
        wanted = np.flatnonzero(np.isin(places, self.varying))
        table[:, wanted] = values[:, np.searchsorted(self.varying, places[wanted])]
        return table
