"""Filling the pages from docs/measurements.csv. Run `python docs/tools/measurements.py` after changing that table.

docs/contributing/index.md explains its columns, and the marks by which a page asks for a figure.
"""

import csv
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]
TABLE = DOCS / "measurements.csv"
OVERVIEW = DOCS / "reference/measurements.md"
_BLOCK = re.compile(r"(<!-- table: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)
_NUMBER = r"[+\N{MINUS SIGN}]?\d[\d,]*(?:\.\d+)?"
_FIGURE = re.compile(rf"({_NUMBER}(?: ± {_NUMBER})?(?: s| min| h)?)?<!-- = ([\w-]+) -->")


@dataclass
class Run:
    """What one command measured."""

    title: str
    command: str
    hardware: str
    cells: dict[tuple[str, str], str] = field(default_factory=dict)
    """The values by row and column."""

    def table(self) -> str:
        rows = dict.fromkeys(row for row, _ in self.cells)
        columns = self._columns()
        lines = [["", *columns], ["---"] * (len(columns) + 1)]
        lines += [[row, *(self.cells.get((row, column), "") for column in columns)] for row in rows]
        return "".join(f"| {' | '.join(line)} |\n" for line in lines)

    def _columns(self) -> list[str]:
        """In the order of the fullest row, since others may have gaps."""
        rows = [row for row, _ in self.cells]
        fullest = max(rows, key=rows.count)
        cells = sorted(self.cells, key=lambda cell: cell[0] != fullest)
        return list(dict.fromkeys(column for _, column in cells))


@dataclass
class Measurements:
    runs: dict[str, Run] = field(default_factory=dict)
    figures: dict[str, str] = field(default_factory=dict)
    """The values that have a name, by which a sentence can quote them."""

    @classmethod
    def read(cls, path: Path = TABLE) -> "Measurements":
        found = cls()
        with path.open(encoding="utf-8", newline="") as file:
            for number, line in enumerate(csv.DictReader(file, restval=""), start=2):
                try:
                    found._add(line)
                except ValueError as error:
                    raise ValueError(f"{path.name}, line {number}: {error}") from None
        return found

    def _add(self, line: dict[str, str]) -> None:
        if None in line:
            raise ValueError("there are too many cells; put quotes around a cell with a comma")
        about = line["title"], line["command"], line["hardware"]
        if line["run"] not in self.runs and not all(about):
            raise ValueError("the first line of a run needs a title, a command and the hardware")
        run, cell = self.runs.setdefault(line["run"], Run(*about)), (line["row"], line["column"])
        if cell in run.cells or line["name"] in self.figures:
            raise ValueError("an earlier line has the same cell or the same name")
        run.cells[cell] = line["value"]
        if line["name"]:
            self.figures[line["name"]] = line["value"]

    def filled(self, text: str, page: Path) -> str:
        """The page's text with the table's figures at its marks."""
        overview = Path(os.path.relpath(OVERVIEW, page.parent)).as_posix()

        def block(mark: re.Match[str]) -> str:
            if mark[2] == "all":
                return f"{mark[1]}\n{self._overview()}{mark[3]}"
            source = f"<small>[Command and hardware]({overview}#{mark[2]})</small>"
            return f"{mark[1]}\n{self.runs[mark[2]].table()}\n{source}\n\n{mark[3]}"

        def figure(mark: re.Match[str]) -> str:
            if not mark[1]:
                raise ValueError(f"{page}: no number stands straight before {mark[0]}")
            return f"{self.figures[mark[2]]}<!-- = {mark[2]} -->"

        try:
            return _FIGURE.sub(figure, _BLOCK.sub(block, text))
        except KeyError as error:
            raise ValueError(f"{page}: {TABLE.name} has no {error}") from None

    def _overview(self) -> str:
        return "".join(
            f"## {name}\n\n{run.title}.\n\n{run.table()}\n"
            f"Hardware: {run.hardware}.\n\n```sh\n{run.command}\n```\n\n"
            for name, run in self.runs.items()
        )


def stale_pages() -> dict[Path, str]:
    """The right text of each page that disagrees with the table."""
    measurements, stale = Measurements.read(), {}
    for page in [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]:
        text = page.read_text(encoding="utf-8")
        if (right := measurements.filled(text, page)) != text:
            stale[page] = right
    return stale


if __name__ == "__main__":
    for path, content in stale_pages().items():
        path.write_text(content, encoding="utf-8")
        print(f"Filled {path.relative_to(DOCS.parent)}")
