"""Tables with a column of times: demand and weather."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dunkelflaute._errors import InputError
from dunkelflaute._tables import hours, times
from dunkelflaute._tables.cells import Cells, NoTable, Rows, read_cells
from dunkelflaute._tables.hour_numbers import numbered_layout, numbered_times
from dunkelflaute._tables.names import key, split_unit
from dunkelflaute._tables.numbers import is_number
from dunkelflaute._tables.settings import TableFormat
from dunkelflaute._tables.table import Table, is_unit_row, without_total

_WANTED = "column of dates and times with a header above it and values beside it, nor a column 'hour' from 1 to 8760"
_TIME_NAME = re.compile(r"time|date|datum|zeit|snapshot|utc|^$", re.IGNORECASE)
_END_NAME = re.compile(r"(?<![a-z])(end(e|ing)?|to|bis|until)(?![a-z])", re.IGNORECASE)
_COUNTER = re.compile(
    r"(year|month|week|day|weekday|hour|minute)(of(the)?(year|day|week))?|index|unnamed:\d+"
)


@dataclass
class TimeSeries:
    """Columns of numbers for an unbroken run of hours."""

    values: pd.DataFrame
    """Indexed by the start of each hour in UTC, in order."""
    table: Table
    rows: np.ndarray
    """For each hour, its (first) row in `table`."""

    @property
    def name(self) -> str:
        """The file, for messages."""
        return self.table.name

    @property
    def units(self) -> dict[str, str]:
        """The unit that the file states for each column, or empty text."""
        return {column: self.table.units[column] for column in self.values}

    @property
    def notes(self) -> list[str]:
        """What was assumed or left out."""
        return self.table.notes

    def error(self, hour: int, column: str | None, cause: str) -> InputError:
        """An error at the file's row for a position in `values`."""
        return self.table.error(int(self.rows[hour]), column, cause)

    def by_year(self) -> dict[int, pd.DataFrame]:
        """The whole calendar years, of 8,760 hours each. There must be one."""
        if years := hours.whole_years(self.values, self.notes):
            return years
        first, last = self.values.index[[0, -1]]
        cause = f"the series runs from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC"
        raise self.error(-1, None, f"{cause}, so hours are missing for a whole calendar year")


def read_series(
    path: str | Path,
    format: TableFormat = TableFormat(),  # noqa: B008
    *,
    choose: Callable[[Table, list[str]], list[str]] | None = None,
    excerpt: bool = False,
) -> TimeSeries:
    """Read every column of numbers, or those of them that `choose` returns.

    With `excerpt`, a few runs of hours picked from a long series are accepted, with a note.
    """
    for fits in (_layout, _is_bare_pair, numbered_layout):
        try:
            cells = read_cells(path, format, fits, _WANTED)
            break
        except NoTable:
            if fits is numbered_layout:
                raise
    if fits is _is_bare_pair:
        header = pa.array([["time", "value"]], cells.rows.type)
        cells = replace(cells, rows=pa.concat_arrays([header, cells.rows]), lines=np.append(0, cells.lines))
    return series_of(cells, format, choose=choose, excerpt=excerpt)


def series_of(
    cells: Cells,
    format: TableFormat,
    *,
    choose: Callable[[Table, list[str]], list[str]] | None = None,
    excerpt: bool = False,
) -> TimeSeries:
    """Like `read_series`, for rows that have been read already."""
    head = cells.head()
    dated = _layout(head)
    if not (layout := dated or numbered_layout(head)):
        raise InputError(f"{cells.name}: found no {_WANTED}")
    header, start, at = layout
    units = head[header + 1] if header + 1 < start else []
    cells.comments += [" ".join(row) for row in head[:header]]
    table = Table(without_total(cells.part(start)), head[header], format, units)
    titles = [f"{title} {''.join(units[i : i + 1])}".strip() for i, title in enumerate(head[header])]
    if dated:
        stamps, used, zoned = _read_times(table.cells, titles, head[at], format)
    else:
        stamps, used, zoned = _count_hours(table, titles[at], at), {at}, True
    columns = _value_columns(table, used)
    columns = choose(table, columns) if choose else columns
    if not columns:
        raise cells.error(header, None, "there is no column of numbers beside the time")
    step = hours.step_of(stamps)
    rows = np.argsort(stamps.to_numpy(), kind="stable")
    stamps = stamps[rows] - (step if dated and format.stamps == "end" else pd.Timedelta(0))
    gaps = excerpt and hours.is_excerpt(stamps, step)
    hours.check_unbroken(table.cells, rows, stamps, step, zoned, gaps)
    if not zoned and stamps[0] - step == _new_year(stamps[0]) and stamps[-1] == _new_year(stamps[-1]):
        cause = "the times seem to mark the end of each step; set `stamps` to 'end', or else `timezone`"
        raise table.error(int(rows[-1]), None, cause)
    if gaps:
        table.notes.append(
            "This is an excerpt: most hours are missing, so it cannot serve as a weather year."
        )
    values = pd.DataFrame({name: table.numbers(name)[rows] for name in columns}, stamps.rename("time"))
    return _hourly(TimeSeries(values, table, rows), step)


def _new_year(time: pd.Timestamp) -> pd.Timestamp:
    return pd.Timestamp(time.year, 1, 1)


def _layout(rows: Rows) -> tuple[int, int, int] | None:
    """The header's row, the first row of data, and the first with a readable time."""
    is_data = cache(lambda at: _is_data(rows[at]))
    for sample in range(1, len(rows)):
        start = sample
        while start > 1 and is_data(start - 1) and _filled(rows[start - 2]) > 1:
            start -= 1  # a row with a damaged time must not pass for the header
        header = start - 1 - (start > 1 and is_unit_row(rows[start - 1]) and _filled(rows[start - 2]) > 1)
        names = rows[header]
        if len(names) < 2 or any(map(times.is_time, names)):
            continue
        found = set(_time_positions(names, rows[sample]))
        below = [row for row in rows[sample + 1 : sample + 4] if _filled(row) > 1]
        timed = [bool(found.intersection(_time_positions(names, row))) for row in below]
        # A date in the details above a table is followed by the header, or by more details.
        header_follows = len(below) > 1 and not timed[0] and not _is_data(below[0])
        if found and 2 * sum(timed) >= len(below) and not header_follows:
            return header, start, sample
    return None


def _is_data(row: list[str]) -> bool:
    """Whether a row holds numbers other than years, and no name of a time column."""
    numbers = [cell for cell, number in zip(row, is_number(pa.array(row)), strict=True) if number]
    named = any(cell and _TIME_NAME.search(cell) for cell in row)
    return not named and not all(re.fullmatch(r"(19|20)\d\d", cell) for cell in numbers)


def _is_bare_pair(rows: Rows) -> bool:
    """Whether a file has no header, and just a time and a value in each row."""
    return bool(rows) and _filled(rows[0]) == 2 and times.is_time(rows[0][0])


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _time_positions(names: list[str], row: list[str]) -> list[int]:
    pairs = enumerate(zip(names, row, strict=False))
    return [at for at, (name, cell) in pairs if times.is_time(cell, bool(name and _TIME_NAME.search(name)))]


def _read_times(
    cells: Cells, titles: list[str], first: list[str], format: TableFormat
) -> tuple[pd.DatetimeIndex, set[int], bool]:
    """Each row's time in UTC, the columns that hold times, and whether a zone was stated."""
    positions = _time_positions(titles, first)
    labels = {at: _description(titles[at], cells.comments) for at in positions}
    at = min(
        positions,
        key=lambda at: (
            bool(_END_NAME.search(titles[at])) != (format.stamps == "end"),
            times.stated_zone(labels[at]) != UTC,
            times.is_local(labels[at]),
            ":" not in first[at],
        ),
    )
    column, texts, label = split_unit(titles[at])[0] or "time", cells.column(at), labels[at]
    if _END_NAME.search(titles[at]) and format.stamps == "start":
        raise cells.error(0, column, "these times seem to mark the end of each hour; set `stamps` to 'end'")
    clocks = [i for i, cell in enumerate(first[: len(titles)]) if times.CLOCK_ONLY.fullmatch(cell)]
    if clocks and ":" not in first[at]:
        beside = min(clocks, key=lambda i: bool(_END_NAME.search(titles[i])) != (format.stamps == "end"))
        of_day = pc.replace_substring_regex(cells.column(beside), r"^(\d\d?:\d\d) - \d\d?:\d\d$", r"\1")
        texts = pc.binary_join_element_wise(texts, of_day, pa.scalar(" ", texts.type))
        label = f"{label} {titles[beside]}"
    clock, offsets = times.parse_times(cells, texts, column, format)
    used = {*positions, *clocks}
    if offsets is not None:
        return clock - offsets, used, True
    if (zone := _zone(cells, label, column, format)) is None:
        return clock, used, False
    if format.stamps == "end":
        return (
            times.to_utc(cells, clock - pd.Timedelta(minutes=1), zone, column) + pd.Timedelta(minutes=1),
            used,
            True,
        )
    return times.to_utc(cells, clock, zone, column), used, True


def _count_hours(table: Table, title: str, position: int) -> pd.DatetimeIndex:
    """Numbered hours in UTC. A count does not jump when the clocks change, so only New Year's offset matters."""
    column = split_unit(title)[0] or "hour"
    clock = numbered_times(table, position, column)
    zone = _zone(table.cells, _description(title, table.cells.comments), column, table.format)
    return clock - (clock.min().tz_localize(zone or UTC).utcoffset() or pd.Timedelta(0))


def _zone(cells: Cells, label: str, column: str, format: TableFormat) -> tzinfo | None:
    """The zone of times with no offset, from their description or the settings."""
    zone = times.stated_zone(label) or (ZoneInfo(format.timezone) if format.timezone else None)
    if zone is None:
        if times.is_local(label):
            cause = "this is local time with no zone; set `timezone` (Europe/Berlin, or Etc/GMT-1 for UTC+1)"
            raise cells.error(0, column, cause)
        cells.notes.append("The times state no zone and are read as UTC.")
    elif zone != UTC:
        cells.notes.append(f"Times are converted from {zone} to UTC.")
    return zone


def _description(title: str, comments: list[str]) -> str:
    """A time column's name, with what the comments say of its zone: `time in UTC`, `Time zone: CET`."""
    if times.stated_zone(title):
        return title
    text = "\n".join(comments)
    zone = r"([\w/+:-]+(?: time)?(?: ?[+-]\d+)?)"
    said = re.search(rf"(?<!\w){re.escape(title)} in {zone}", text, re.IGNORECASE) if title else None
    if not said and not times.is_local(title):
        general = rf"(?:time ?zone|zeitzone|(?<!\w)times?(?:tamps?)? (?:are |is )?in)[\s:=,;]+{zone}"
        said = re.search(general, text, re.IGNORECASE)
    if not said:
        return title
    known = times.stated_zone(said[1]) or not re.search("zone", said[0], re.IGNORECASE)
    return f"{title} {said[1]}" + ("" if known else " local")


def _value_columns(table: Table, used: set[int]) -> list[str]:
    """The columns that are neither times, nor counters, nor all words."""
    columns = []
    for name in dict.fromkeys(table.columns):
        if used.issuperset(table.positions[key(name)]):
            continue
        texts = table.cells.column(table.position(name))
        words = not is_number(texts[:50]).any() and not is_number(texts).any()
        damaged = words and all(
            re.fullmatch(r"(?i)|-|nan?|n/a|null|none|#.*", t) for t in texts[:50].to_pylist()
        )
        if _COUNTER.fullmatch(key(name)) or (words and not damaged):
            table.notes.append(f"Column '{name}' is ignored.")
        else:
            columns.append(name)
    return columns


def _hourly(series: TimeSeries, step: pd.Timedelta) -> TimeSeries:
    """Average finer steps, and move stamps within the hour to its start."""
    stamps = pd.DatetimeIndex(series.values.index)
    starts = stamps.floor("h")
    if step == hours.HOUR:
        if stamps[0] != starts[0]:
            series.notes.append(
                f"Each time is {stamps[0].minute} minutes past the hour, and stands for that hour."
            )
        return TimeSeries(series.values.set_axis(starts), series.table, series.rows)
    for name, unit in series.units.items():
        if re.fullmatch(r"[kmgt]?wh", unit.lower()):
            raise series.error(
                0, name, f"{unit} for steps shorter than an hour is not power; give {unit[:-1]}"
            )
    _, first, counts = np.unique(starts.to_numpy(), return_index=True, return_counts=True)
    if (short := counts != hours.HOUR // step).any():
        at = int(first[short.argmax()])
        raise series.error(at, None, f"part of the hour from {starts[at]:%Y-%m-%d %H:%M} is missing")
    series.notes.append(f"Steps of {step.seconds // 60} minutes are averaged to hours.")
    return TimeSeries(series.values.groupby(starts).mean(), series.table, series.rows[first])
