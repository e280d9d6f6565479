"""Tables that number the hours of a year, from 1 or from 0, and have no dates."""

import calendar
import re
from pathlib import Path

import numpy as np
import pandas as pd

from dunkelflaute._tables.cells import Rows
from dunkelflaute._tables.hours import HOURS_A_YEAR, hours_of
from dunkelflaute._tables.names import key, split_unit
from dunkelflaute._tables.numbers import parse_numbers
from dunkelflaute._tables.table import Table, is_unit_row

_LEAP_HOURS = HOURS_A_YEAR + 24
_SAMPLE_ROWS = 30
_NO_YEAR, _NO_LEAP_YEAR = 2050, 2048
"""Years for tables that name none. They lie ahead, so that nobody takes them for a record."""
_HOUR_NAME = re.compile(r"(hour|hr|h|(jahres)?stunde)[sn]?(of(the)?year|number|no\.?|nr\.?|index)?|hoy")
_COUNT_NAME = re.compile(r"|t|time|zeit|(time)?step|snapshots?|period|index|no\.?|nr\.?|unnamed:\d+")
_WHOLE = re.compile(r"\d([.,'\s]?\d{3})?([.,]0+)?|\d{1,4}([.,]0+)?|\d[.,]\d+[eE]\+?0*[0-3]")
_YEAR = re.compile(
    r"(?<![^\W_])(?<!\d[-./,])(?:19|20)\d\d(?![^\W_]|[-./,]\d|[\s,;]*(?:[kmgt]?w[hp]?|m|h)\b)", re.IGNORECASE
)
"""Four digits that are no part of a date, a longer number or a quantity such as 2000 kW."""
_RULE = f"a table without dates must number the hours of a year from 1 to {HOURS_A_YEAR} (or {_LEAP_HOURS})"


def numbered_layout(rows: Rows) -> tuple[int, int, int] | None:
    """The header's row, the first row of data, and the position of the hour numbers."""
    for header, names in enumerate(rows[:-1]):
        if len(names) < 2 or not any(names[1:]) or not (named := _candidates(names)):
            continue
        start = header + 1 + is_unit_row(rows[header + 1])
        below = rows[start : start + _SAMPLE_ROWS]
        counts = {
            at: len({row[at] for row in below if at < len(row) and _WHOLE.fullmatch(row[at])}) for at in named
        }
        best = max(counts, key=counts.__getitem__)  # the hour of the year, if that of the day is there too
        # A title can have an empty cell above the numbers, and is then followed by the header.
        is_title = not names[best] and not (below and _WHOLE.fullmatch("".join(below[0][best : best + 1])))
        if counts[best] > _SAMPLE_ROWS / 2 and not is_title:
            return header, start, best
    return None


def numbered_times(table: Table, position: int, column: str) -> pd.DatetimeIndex:
    """The start of each row's hour, on the clock of 1 January."""
    numbers = parse_numbers(table.cells, position, column, table.format.decimal, None, False)
    first = 0 if numbers.min() == 0 else 1
    if (wrong := (numbers % 1 != 0) | (numbers < 0) | (numbers >= first + _LEAP_HOURS)).any():
        row = int(wrong.argmax())
        raise table.error(row, column, f"there is no hour {numbers[row]:g}; {_RULE}")
    hours = numbers.astype(int) - first
    years, origin = _years(table)
    clock = np.empty(len(hours), "datetime64[s]")
    for year in map(int, np.unique(years)):
        rows = np.flatnonzero(years == year)
        _check_whole_year(table, column, rows, hours[rows], first)
        if len(rows) == HOURS_A_YEAR:
            clock[rows] = hours_of(year)[hours[rows]]
        elif calendar.isleap(year):
            clock[rows] = np.datetime64(str(year), "s") + hours[rows].astype("timedelta64[h]")
        else:
            cause = f"{_LEAP_HOURS} hours are a leap year, but {year} ({origin}) is none"
            raise table.error(int(rows[hours[rows].argmax()]), column, cause)
    table.notes.append(f"Hours are numbered: {first} starts on 1 January {years.min()} at 00:00 ({origin}).")
    return pd.DatetimeIndex(clock)


def _candidates(names: list[str]) -> list[int]:
    """The columns whose names allow hour numbers, the plainest first."""
    keys = [key(split_unit(name)[0]) for name in names]
    return [at for kind in (_HOUR_NAME, _COUNT_NAME) for at, name in enumerate(keys) if kind.fullmatch(name)]


def _years(table: Table) -> tuple[np.ndarray, str]:
    """Each row's year, and where it comes from."""
    if "year" in table:
        return table.numbers("year", low=1800, high=2200).astype(int), "the year is from its column"
    texts = {
        "the file's name": Path(table.name.partition(", sheet '")[0]).stem,
        "the lines above the table": "\n".join(table.cells.comments),
    }
    for place, text in texts.items():
        if len(named := set(_YEAR.findall(text))) == 1:
            return np.full(len(table), int(named.pop())), f"the year is from {place}"
    year = _NO_LEAP_YEAR if len(table) == _LEAP_HOURS else _NO_YEAR
    return np.full(len(table), year), "a stand-in, as the file names no single year"


def _check_whole_year(table: Table, column: str, rows: np.ndarray, hours: np.ndarray, first: int) -> None:
    if (repeated := pd.Index(hours).duplicated()).any():
        at = int(repeated.argmax())
        earlier = table.cells.lines[rows[(hours == hours[at]).argmax()]]
        cause = f"hour {hours[at] + first} is repeated from row {earlier}"
        raise table.error(int(rows[at]), column, f"{cause}; {_RULE}")
    wanted = np.arange(HOURS_A_YEAR if hours.max() < HOURS_A_YEAR else _LEAP_HOURS)
    if len(missing := np.setdiff1d(wanted, hours)):
        beside = int(rows[np.abs(hours - missing[0] - 0.25).argmin()])
        cause = f"{len(missing)} hour(s) are missing, the first of them {missing[0] + first}"
        raise table.error(beside, column, f"{cause}; {_RULE}")
