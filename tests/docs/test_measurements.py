"""The table of measured results, and the pages that are filled from it."""

import runpy
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[2] / "docs"
TOOL = runpy.run_path(str(DOCS / "tools/measurements.py"))
HEAD = "run,row,column,value,name,title,command,hardware\n"
FIRST = "trial,Cost,b,2.5 ± 0.1,cost,A trial,solve it,One core\n"


def read(tmp_path, lines):
    (tmp_path / "table.csv").write_text(HEAD + lines, encoding="utf-8")
    return TOOL["Measurements"].read(tmp_path / "table.csv")


def test_every_page_agrees_with_the_table():
    assert list(TOOL["stale_pages"]()) == [], "run `python docs/tools/measurements.py`"


def test_a_page_gets_its_table_and_its_figure(tmp_path):
    table = read(tmp_path, FIRST + "trial,Time,a,3 s\ntrial,Time,b,4 s\n")
    page = "In 2001, 1,000<!-- = cost --> EUR.\n<!-- table: trial -->\nold\n<!-- end -->"
    filled = table.filled(page, DOCS / "how-to/page.md")
    assert filled.startswith("In 2001, 2.5 ± 0.1<!-- = cost --> EUR.")
    assert "|  | a | b |\n| --- | --- | --- |\n| Cost |  | 2.5 ± 0.1 |\n| Time | 3 s | 4 s |\n" in filled
    assert "(../reference/measurements.md#trial)" in filled and "old" not in filled
    assert table.filled(filled, DOCS / "how-to/page.md") == filled


@pytest.mark.parametrize(
    ("lines", "page", "message"),
    [
        ("trial,Cost,a,1\n", "", "line 2: the first line of a run needs"),
        (FIRST + "trial,Cost,b,3\n", "", "line 3: an earlier line"),
        (FIRST + "trial,Time,b,3,cost\n", "", "line 3: an earlier line"),
        (FIRST + "trial,Time,b,1,000,,,,\n", "", "too many cells"),
        (FIRST, "1<!-- = price -->", "has no 'price'"),
        (FIRST, "much<!-- = cost -->", "no number stands"),
    ],
)
def test_a_mistake_is_named(tmp_path, lines, page, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, lines).filled(page, DOCS / "page.md")
