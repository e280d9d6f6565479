"""From the bytes of a text file or workbook to rows of cells that know their place in the file."""

import codecs
import csv
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dunkelflaute._errors import InputError
from dunkelflaute._tables.settings import TableFormat

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 100_000_000
HEAD_ROWS = 100
"""The header must lie within this many rows of the top, comments and empty rows aside."""

_JOIN = "\x1f"
_TEXT = pa.large_string()
_COMMENT = r'^\s*"?\s*(#|```)'
_NO_COMMENT = r'^\s*"?(#(\d|N/A|NV\b|[A-Z/0]+[!?])|#{4,}"?([,;\t|]\s*"?[\d.]))'
_EMPTY = r'^[\s,;|"\x1f\x1a\x{a0}]*$'
_SPACE = " \t\n\xa0\u202f\u200b\ufeff\u3000"

Rows = list[list[str]]


class NoTable(InputError):
    """The file is readable, but holds no table of the wanted kind."""


@dataclass
class Cells:
    """The rows of a file that are neither empty nor comments."""

    name: str
    rows: pa.Array
    lines: np.ndarray
    """Each row's number in the file, from 1."""
    delimiter: str
    """Empty for a workbook."""
    comments: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    guessed_encoding: bool = False

    def __len__(self) -> int:
        return len(self.rows)

    def head(self, count: int = HEAD_ROWS) -> Rows:
        """The first rows, trimmed."""
        return _trimmed(self.rows[:count].to_pylist())

    def part(self, start: int, stop: int | None = None) -> "Cells":
        """Some of the rows."""
        return replace(self, rows=self.rows[start:stop], lines=self.lines[start:stop])

    def widths(self) -> np.ndarray:
        """Number of cells in each row."""
        return np.diff(self.rows.offsets.to_numpy())

    def column(self, position: int) -> pa.Array:
        """One column, trimmed. Rows that end before it give empty text."""
        at = pa.array(self.rows.offsets.to_numpy()[:-1] + position, mask=self.widths() <= position)
        return pc.utf8_trim(self.rows.values.take(at).fill_null(""), _SPACE)

    def error(self, row: int, column: str | None, cause: str) -> InputError:
        """An error that names the file, the row as an editor or spreadsheet counts it, and the column."""
        place = f"row {self.lines[row]}" + (f", column '{column}'" if column else "")
        return InputError(f"{self.name}, {place}: {cause}")


def read_cells(path: str | Path, format: TableFormat, fits: Callable[[Rows], object], wanted: str) -> Cells:
    """Read with the delimiter, or from the sheet, whose first rows `fits` accepts."""
    raw, name = read_bytes(path), str(path)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheets = list(_sheets(raw, name, format.sheet))
        fitting = [sheet for sheet in sheets if fits(sheet.head())]
        if len(fitting) > 1:
            names = " and ".join(sheet.name.removeprefix(f"{name}, ") for sheet in fitting)
            raise InputError(f"{name}: {names} each hold such a table; choose one with the setting `sheet`")
        if fitting:
            return fitting[0]
        filled = next((sheet.head() for sheet in sheets if len(sheet)), [])
        shown = [", ".join(row) for row in filled]
    else:
        text, notes = decode(raw, name, format.encoding)
        del raw
        if text.count("\n") > MAX_ROWS:
            raise InputError(f"{name}: more than the limit of {MAX_ROWS:,} rows")
        lines = pc.split_pattern(pa.array([text], _TEXT), "\n").values
        del text
        for uncomment in (False, True):
            attempt = _with_header_uncommented(lines) if uncomment else lines
            top = attempt[: 20 * HEAD_ROWS]
            for delimiter in _delimiters(top):
                if fits(_split(top, delimiter, name, strict=False).head()):
                    cells = _split(attempt, delimiter, name, strict=True)
                    return replace(cells, notes=notes, guessed_encoding=bool(notes))
        shown = lines.filter(pa.array(~_skipped(lines)[0]))[:HEAD_ROWS].to_pylist()
    raise NoTable(f"{name}: found no {wanted}; {_beginning(shown)}")


def _beginning(lines: list[str]) -> str:
    """What stands where the header should. Title rows are passed over, as they are never at fault."""
    if not lines:
        return "it has no rows"
    widths = [sum(bool(cell.strip()) for cell in re.split(r"[,;\t|]", line)) for line in lines]
    at = next((at for at, width in enumerate(widths) if width > 1), 0)
    return f"{'below the title ' * bool(at)}it starts with {lines[at][:120]!r}"


def read_bytes(path: str | Path) -> bytes:
    """A file's content, if it is within the size limit."""
    try:
        if not Path(path).is_file():
            raise InputError(f"{path}: " + ("this is not a file" if Path(path).exists() else "no such file"))
        if (size := Path(path).stat().st_size) > MAX_BYTES:
            raise InputError(f"{path}: {size / 1e6:,.0f} MB is above the limit of {MAX_BYTES / 1e6:,.0f} MB")
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def decode(raw: bytes, name: str, encoding: str | None) -> tuple[str, list[str]]:
    """Text with Unix line ends, and a note if the encoding had to be assumed."""
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF8: "utf-8-sig"}
    marks |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    encoding = next((codec for mark, codec in marks.items() if raw.startswith(mark)), encoding)
    if encoding is None and len(raw) > 3 and raw[:4].count(0) == 2 and raw[0:1] != raw[1:2]:
        encoding = "utf-16-le" if raw[1] == 0 else "utf-16-be"
    for codec in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = raw.decode(codec)
            break
        except UnicodeDecodeError as error:
            row = raw.count(b"\n", 0, error.start) + 1
    else:
        raise InputError(f"{name}, row {row}: this is not {codec} text; save it as UTF-8, or set `encoding`")
    if (at := text.find("\0")) >= 0:
        row = text.count("\n", 0, at) + 1
        raise InputError(f"{name}, row {row}: binary data; this is no CSV or Excel file, or it is damaged")
    if re.match(r"\s*<(!doctype|html|\?xml)", text[:200], re.IGNORECASE):
        raise InputError(f"{name}: this is a web page, not a table; the download may have failed")
    assumed = codec == "cp1252" and not encoding
    notes = ["Not UTF-8, so read as Western Windows text; set `encoding` if names look wrong."] * assumed
    return (re.sub(r"\r\r?\n?", "\n", text) if "\r" in text else text), notes


def matches(texts: pa.Array, pattern: str) -> np.ndarray:
    """Which texts hold the pattern."""
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def _trimmed(rows: Iterable[list[str]]) -> Rows:
    return [[cell.strip(_SPACE) for cell in row] for row in rows]


def _skipped(lines: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Which lines hold no data, and which of those are comments."""
    skipped, comment = np.zeros((2, len(lines)), bool)
    doubtful = ~matches(lines, r"^\d")
    lines = lines.filter(pa.array(doubtful))
    comment[doubtful] = matches(lines, _COMMENT) & ~matches(lines, _NO_COMMENT)
    skipped[doubtful] = matches(lines, _EMPTY + r'|^"?sep=."?[,;\s]*$')
    return skipped | comment, comment


def _with_header_uncommented(lines: pa.Array) -> pa.Array:
    """NumPy writes the header as the last comment above the data."""
    skipped, comment = _skipped(lines[: 20 * HEAD_ROWS])
    last = int(skipped.argmin()) - 1
    if last < 0 or not comment[last]:
        return lines[:0]
    header = pa.array([lines[last].as_py().replace("#", "", 1)], _TEXT)
    return pa.concat_arrays([lines[:last], header, lines[last + 1 :]])


def _delimiters(lines: pa.Array) -> list[str]:
    """Candidates: those on nearly every line first, the comma last as it may be a decimal mark."""
    data = lines.filter(pa.array(~_skipped(lines)[0]))
    share = {mark: matches(data, re.escape(mark)).mean() if len(data) else 0 for mark in "\t;|,"}
    present = [mark for mark in share if share[mark] > 0]
    return sorted(present, key=lambda mark: share[mark] < 0.9) or [","]


def _split(lines: pa.Array, delimiter: str, name: str, strict: bool) -> Cells:
    skipped, comment = _skipped(lines)
    numbers = np.flatnonzero(~skipped) + 1
    data, mark = lines.filter(pa.array(~skipped)), delimiter
    if pc.any(pc.match_substring(data, '"')).as_py():
        reader = csv.reader(
            (re.sub(r'"[ ]+(?=[,;\t|]|$)', '"', line) + "\n" for line in data.to_pylist()),
            delimiter=delimiter,
            skipinitialspace=True,
            strict=strict,
        )
        starts, joined = [0], []
        try:
            for row in reader:
                joined.append(_JOIN.join(row))
                starts.append(reader.line_num)
        except csv.Error as error:
            if strict:
                raise InputError(
                    f"{name}, row {numbers[starts[-1]]}: a quote is misplaced ({error})"
                ) from None
        data, numbers, mark = pa.array(joined, _TEXT), numbers[starts[:-1]], _JOIN
    counts = pc.count_substring(data, mark).to_numpy() + 1
    _check_size(name, len(data), counts.max(initial=0), counts.sum())
    comments = lines.filter(pa.array(comment))[:HEAD_ROWS].to_pylist()
    return Cells(name, pc.split_pattern(data, mark), numbers, delimiter, comments)


def _check_size(name: str, rows: int, columns: int, cells: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or cells > MAX_CELLS:
        raise InputError(
            f"{name}: {rows:,} rows of up to {columns:,} cells are too many; the limits are "
            f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
        )


def _check_archive(raw: bytes, name: str) -> None:
    """Refuse a workbook that would fill the memory, before any sheet is read."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > 2 * MAX_BYTES:
            raise InputError(f"{name}: unpacks to more than the limit of {2 * MAX_BYTES / 1e6:,.0f} MB")
        for member in archive.namelist():
            with archive.open(member) as part:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d+)"', part.read(2048))
            if corner:
                columns = sum((letter - 64) * 26**at for at, letter in enumerate(corner[1][::-1]))
                if columns * int(corner[2]) > MAX_CELLS:
                    last = (corner[1] + corner[2]).decode()
                    raise InputError(
                        f"{name}: a sheet reaches to {last}, above the limit of {MAX_CELLS:,} cells"
                    )


def _sheets(raw: bytes, name: str, wanted: str | None) -> Iterator[Cells]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if raw.startswith(b"PK"):
            _check_archive(raw, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        titles = [
            t for t in book.sheet_names if wanted is None or t.strip().lower() == wanted.strip().lower()
        ]
        if not titles:
            raise InputError(f"{name}: there is no sheet '{wanted}', only {book.sheet_names}")
        for title in titles:
            sheet, label = book.get_sheet_by_name(title), f"{name}, sheet '{title}'"
            _check_size(label, sheet.height, sheet.width, sheet.height * sheet.width)
            rows = (_JOIN.join(map(_as_text, row)) for row in sheet.to_python(skip_empty_area=False))
            lines = pa.array(rows, _TEXT)
            skipped, comment = _skipped(lines)
            comments = [line.replace(_JOIN, ",") for line in lines.filter(pa.array(comment)).to_pylist()]
            cells = pc.split_pattern(lines.filter(pa.array(~skipped)), _JOIN)
            yield Cells(label, cells, np.flatnonzero(~skipped) + 1, "", comments)
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{name}: this is not a readable Excel workbook ({error})") from None


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() else repr(cell)
        # A fourth decimal keeps 1.234 from being taken for thousands beside text such as 0,5.
        return f"{text}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    if isinstance(cell, timedelta):
        return "{:02d}:{:02d}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return cell.isoformat() if isinstance(cell, date) else str(cell)
