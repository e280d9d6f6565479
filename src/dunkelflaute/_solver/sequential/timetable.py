"""From a year's program and a plan's capacities to tables by step."""

import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp

from dunkelflaute._errors import InputError
from dunkelflaute._solver.checkpoint import fingerprint
from dunkelflaute._solver.model.program import NO_STEP, TimedProgram
from dunkelflaute._solver.sequential.layout import EXCESS, LEVELS, LIMIT, Entry, Kind, Layout, Roles
from dunkelflaute._solver.sequential.steps import Packed, Steps
from dunkelflaute._solver.years.year import Year

_LONGEST_MEMORY = 168
"""Most steps by which a row may reach back."""
_EXCESS_PENALTY = 100
"""A multiple of the dearest cost, so that load is shed before a yearly limit is missed."""


@dataclass(frozen=True)
class Timetable:
    """One year, in its own order of variables and rows."""

    hours: np.ndarray
    weights: np.ndarray
    demand: np.ndarray
    columns: list[Kind]
    rows: list[Kind]
    entries: list[Entry]
    tables: dict[str, Packed]
    used: set[Kind]
    """The variables that can be other than zero."""

    def count_within(self, hours: float) -> int:
        return int(np.searchsorted(np.cumsum(self.hours), hours + 1e-6))

    def steps(self, layout: Layout, count: int | None = None) -> Steps:
        def places(own: Sequence[object], wanted: Sequence[object]) -> np.ndarray:
            at = {name: place for place, name in enumerate(own)}
            return np.array([at.get(name, -1) for name in wanted], int)

        columns, rows, tables = (
            places(self.columns, layout.columns),
            places(self.rows, layout.rows),
            self.tables,
        )
        return Steps(
            self.hours[:count],
            self.weights[:count],
            np.zeros(len(self.hours[:count]), bool),
            self.demand[:count],
            tables["cost"].unpacked(columns, 0.0, count),
            tables["lower"].unpacked(columns, 0.0, count),
            tables["upper"].unpacked(columns, 0.0, count),
            tables["row_lower"].unpacked(rows, -np.inf, count),
            tables["row_upper"].unpacked(rows, np.inf, count),
            tables["entries"].unpacked(places(self.entries, layout.entries), 0.0, count),
        )


@dataclass(frozen=True)
class FiledYear:
    """A timetable that waits on disk, so that memory does not grow with the number of years."""

    name: str
    path: Path
    times: pd.Index
    days: np.ndarray
    """The first step of each."""
    hours: float
    invested: float
    """The plan's yearly cost of capital and upkeep, in the problem's unit."""
    checksum: str
    content: bytes = b""

    def timetable(self) -> Timetable:
        return pickle.loads(self.content or self.path.read_bytes())  # This run has written it.

    def __getstate__(self) -> dict[str, object]:
        """A worker on another machine cannot read the file."""
        return vars(self) | {"content": self.content or self.path.read_bytes()}


class Timetables:
    """Tabulates the years of one plan, and collects the names for their common layout."""

    def __init__(self, roles: Roles, folder: Path) -> None:
        self._roles, self._folder, self._count = roles, folder, 0
        self._entries: set[Entry] = set()
        self._columns = {(LEVELS[kind], name) for (kind, name), level in roles.stated_levels.items() if level}
        self._last: tuple[object, _Pattern] | None = None

    def add(self, year: Year, x: np.ndarray, weights: np.ndarray, demand: np.ndarray, name: str) -> FiledYear:
        """`demand` is in MW by step and area."""
        program, template = year.program(), year.template
        if len(template.hours) < 2:
            raise InputError(f"{name}: it has only one snapshot, so there is nothing to simulate")
        if self._last is None or self._last[0] is not template:
            self._last = template, _Pattern(year, program, self._roles, name)
        timetable = self._last[1].filled(program, x, weights, demand / template.power_unit)
        self._columns |= timetable.used
        self._entries.update(timetable.entries)
        self._count += 1
        (path := self._folder / f"year-{self._count}").write_bytes(pickle.dumps(timetable))
        checksum = fingerprint(
            timetable.hours, weights, demand, timetable.entries, *timetable.tables.values()
        )
        invested = template.investment.cost_of(x)
        return FiledYear(
            year.name,
            path,
            year.times,
            np.flatnonzero(year.timeline.day_starts),
            float(template.hours.sum()),
            invested,
            checksum,
        )

    def layout(self) -> Layout:
        return Layout(
            (entry for entry in self._entries if entry[1] in self._columns), self._columns, self._roles
        )


class _Pattern:
    """What the years of one template share: the matrix, and the place of each variable and row in the tables."""

    def __init__(self, year: Year, program: TimedProgram, roles: Roles, name: str) -> None:
        template = year.template
        self._hours, self._count = template.hours, len(template.hours)
        self._columns, self._rows = list(template.column_kinds), list(template.row_kinds)
        self._timed = np.flatnonzero(program.row_step != NO_STEP)
        # PyPSA gives a level the factor -1 in its own balance. Here it has +1.
        self._sign = np.where(program.row_is_storage, -1.0, 1.0)[self._timed]
        self._row_kind, self._row_step = program.row_kind[self._timed], program.row_step[self._timed]
        self._entries, table = self._timed_entries(program, name)

        self._limits = list(_yearly_limits(year, program, roles))
        self._spending = [(sums @ program.matrix).tocoo() for _, sums, _ in self._limits]
        parts = [table]
        for (limit, _, _), spending in zip(self._limits, self._spending, strict=True):
            parts.append(self._add_limit(limit, program, spending))
        self._table = Packed.of(np.hstack(parts))

    def _timed_entries(self, program: TimedProgram, name: str) -> tuple[list[Entry], np.ndarray]:
        """A row that reads later steps is moved to the last of them."""
        found, count = program.matrix[self._timed].tocoo(), self._count
        row, column = self._row_kind[found.row].astype(np.int64), program.column_kind[found.col]
        half = (count - 1) // 2
        lag = (self._row_step[found.row] - program.column_step[found.col] + half) % count - half
        lead = np.zeros(len(self._rows), int)
        np.maximum.at(lead, row[lag < 0], -lag[lag < 0])
        lag += lead[row]
        self._row_step = (self._row_step + lead[self._row_kind]) % count
        if lag.max(initial=0) > _LONGEST_MEMORY:
            raise InputError(
                f"{name}: the constraint '{self._rows[row[lag.argmax()]][0]}' joins steps that are more than "
                f"{_LONGEST_MEMORY} apart; write it as one row for each period, without the dimension snapshot"
            )
        shape = len(self._rows), len(self._columns), _LONGEST_MEMORY + 1
        entry, codes = pd.factorize(np.ravel_multi_index((row, column, lag), shape))
        rows, columns, lags = np.unravel_index(codes, shape)
        table = np.zeros((count, len(codes)))
        table[self._row_step[found.row], entry] = found.data * self._sign[found.row]
        # An entry whose row or variable a step lacks has no effect there. It keeps its size, and the matrix stays one.
        has_row, has_column = np.zeros((count, shape[0]), bool), np.zeros((count, shape[1]), bool)
        has_row[self._row_step, self._row_kind] = has_column[program.column_step, program.column_kind] = True
        is_read = has_row[:, rows] & (has_column[:, columns] | (lags > 0))
        table = np.where(is_read, table, table[(table != 0).argmax(axis=0), np.arange(len(codes))])
        self._continued = np.unique(rows[(lags > 0) & ~has_row[0, rows]])
        names = zip(rows, columns, lags, strict=True)
        return [(self._rows[r], self._columns[c], int(by)) for r, c, by in names], table

    def _add_limit(self, limit: str, program: TimedProgram, spending: sp.coo_array) -> np.ndarray:
        """What is left falls by what each step spends. In the first step it starts afresh."""
        row, left, excess = (f"{LIMIT}-energy_balance", limit), (LEVELS[LIMIT], limit), (EXCESS, limit)
        entry, kinds = pd.factorize(program.column_kind[spending.col])
        table = np.zeros((self._count, len(kinds) + 3))
        table[program.column_step[spending.col], entry] = spending.data
        table[:, -3:] = 1, -1, -1
        table[0, -2] = 0
        self._entries += [(row, self._columns[kind], 0) for kind in kinds]
        self._entries += [(row, left, 0), (row, left, 1), (row, excess, 0)]
        self._rows.append(row)
        self._columns += [left, excess]
        return table

    def filled(
        self, program: TimedProgram, x: np.ndarray, weights: np.ndarray, demand: np.ndarray
    ) -> Timetable:
        least, most, taken = program.lower.at(x), program.upper.at(x), program.coupling @ x
        cost, lower, upper = (np.zeros((self._count, len(self._columns))) for _ in range(3))
        for table, values in ((cost, program.cost), (lower, least), (upper, np.maximum(most, least))):
            table[program.column_step, program.column_kind] = values
        row_lower, row_upper = (np.full((self._count, len(self._rows)), side) for side in (-np.inf, np.inf))
        sides = [(side - taken)[self._timed] * self._sign for side in (program.row_lower, program.row_upper)]
        for table, values in ((row_lower, np.minimum(*sides)), (row_upper, np.maximum(*sides))):
            table[self._row_step, self._row_kind] = values
            table[0, self._continued] = table[
                1, self._continued
            ]  # Such as a ramp, which holds over New Year too.

        for (limit, sums, is_upper), spending in zip(self._limits, self._spending, strict=True):
            row, left = (
                self._rows.index((f"{LIMIT}-energy_balance", limit)),
                self._columns.index((LEVELS[LIMIT], limit)),
            )
            side = (program.row_upper if is_upper else program.row_lower) - taken
            row_lower[:, row] = row_upper[:, row] = 0
            row_lower[0, row] = row_upper[0, row] = sums.data @ side[sums.indices]
            only_falls = np.where(spending.data > 0, least[spending.col] >= 0, most[spending.col] <= 0).all()
            lower[: 0 if only_falls else program.column_step[spending.col].max(), left] = -np.inf
            upper[:, left : left + 2] = np.inf
            cost[:, left + 1] = _EXCESS_PENALTY * np.abs(program.cost).max(initial=1)

        tables = {
            "cost": cost,
            "lower": lower,
            "upper": upper,
            "row_lower": row_lower,
            "row_upper": row_upper,
        }
        is_used = ((lower != 0) | (upper != 0)).any(axis=0)
        return Timetable(
            self._hours,
            weights,
            demand,
            self._columns,
            self._rows,
            self._entries,
            {name: Packed.of(table) for name, table in tables.items()} | {"entries": self._table},
            {kind for kind, is_it in zip(self._columns, is_used, strict=True) if is_it},
        )


def _yearly_limits(
    year: Year, program: TimedProgram, roles: Roles
) -> Iterator[tuple[str, sp.csr_array, bool]]:
    """Each side of each row that belongs to no step: its name, the sum of rows that states it, and which side.

    A limit on the last level of a yearly stock takes in that stock's balances, and so becomes one on its flows.
    """
    template, count = year.template, len(program.row_step)
    yearly = np.flatnonzero(program.row_step == NO_STEP)
    for row, limit in zip(yearly, template.yearly_rows, strict=True):
        sums, own = np.zeros(count), program.matrix[[row]]
        sums[row] = 1
        for column, factor in zip(own.indices, own.data, strict=True):
            key, asset = template.column_kinds[program.column_kind[column]]
            component = key.partition("-")[0]
            if key == LEVELS.get(component) and (component, asset) in roles.renewed:
                kind = template.row_kinds.get_loc((f"{component}-energy_balance", asset))
                sums[(program.row_kind == kind) & (program.row_step <= program.column_step[column])] += factor
        sides = [
            (is_upper, side) for is_upper, side in ((True, program.row_upper), (False, program.row_lower))
        ]
        for is_upper, side in sides:
            if np.isfinite(side[row]):
                signed = sp.csr_array(sums[None, :] * (1 if is_upper else -1))
                yield limit + " (from below)" * (not is_upper), signed, is_upper
