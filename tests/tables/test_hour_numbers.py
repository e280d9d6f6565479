import numpy as np
import pandas as pd
import pytest

from dunkelflaute._errors import InputError
from dunkelflaute._tables.series import read_series
from dunkelflaute._tables.settings import TableFormat

HOURS = range(1, 8761)


def table(hours=HOURS, header="hour,DE", row="{0},{0}"):
    return f"{header}\n" + "".join(f"{row.format(hour, (hour - 1) % 24 + 1)}\n" for hour in hours)


def read(folder, text, name="in.csv", **format):
    (folder / name).write_text(text, encoding="utf-8")
    return read_series(folder / name, TableFormat(**format))


@pytest.mark.parametrize(
    "text",
    [
        table(),
        "Load of Germany\n" + table(),
        "Load of Germany,\n,\n" + table(),
        ",Load of Germany\n" + table(),
        "Load, by hour\nCreated,2024-03-01\n" + table(header="Hour of year,DE\nh,MW"),
        table(HOURS[::-1], "DE;Stunde", "{0};{0}"),
        table(header="t\tDE", row="{0:,}\t{0}.0"),
        table(header="hour,hour of year,DE", row="{1},{0},{0}"),
        pd.DataFrame({"DE": HOURS}).to_csv(),
    ],
    ids=lambda text: text[:20],
)
@pytest.mark.parametrize("stamps", ["start", "end"])
def test_numbered_hours_are_one_year(tmp_path, text, stamps):
    series = read(tmp_path, text, stamps=stamps)
    assert series.by_year()[2050].to_dict("list") == {"DE": list(HOURS)}
    assert "a stand-in" in series.notes[0]


@pytest.mark.parametrize(
    ("name", "title", "year"),
    [
        ("DE_2015.csv", "Exported in 2024", 2015),
        ("in.csv", "Weather of 2016", 2016),
        ("in.csv", "A turbine of 2000 kW", 2050),
        ("in.csv", "Mean of 1990 to 2019", 2050),
    ],
)
def test_the_year_is_the_one_that_the_file_names(tmp_path, name, title, year):
    years = read(tmp_path, f"{title}\n{table()}", name).by_year()
    assert list(years) == [year]
    assert years[year].DE.tolist() == list(HOURS)


def test_a_column_of_years_and_a_leap_day(tmp_path):
    text = table(header="year,hour,DE", row="2015,{0},{0}") + table(range(1, 8785), "", "2016,{0},{0}")
    years = read(tmp_path, text).by_year()
    assert years[2015].DE.tolist() == list(HOURS)
    assert years[2016].DE.tolist() == [*range(1, 1417), *range(1441, 8785)]


@pytest.mark.parametrize("name", ["in.csv", "2016.csv"])
def test_a_count_in_a_zone_does_not_jump_in_summer(tmp_path, name):
    (year,) = read(tmp_path, table(), name, timezone="Europe/Berlin").by_year().values()
    np.testing.assert_array_equal(year.DE, np.roll(HOURS, -1))


def test_a_workbook(tmp_path):
    pd.DataFrame([["Load of Germany", None], ["hour", "DE"], *zip(HOURS, HOURS, strict=True)]).to_excel(
        tmp_path / "load 2019.xlsx", header=False, index=False
    )
    assert read_series(tmp_path / "load 2019.xlsx").by_year()[2019].DE.tolist() == list(HOURS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            table([*HOURS[:99], *HOURS[101:]]),
            r"row 101, column 'hour': 2 hour.* missing, the first of them 100",
        ),
        (table(HOURS[:-1]), "row 8761, .* the first of them 8760"),
        (table(row="{1},{0}"), "row 27, .* hour 1 is repeated from row 3"),
        (table(range(1, 35041)), "there is no hour 8785"),
        ("# 2019\n" + table(range(1, 8785)), "8784 hours are a leap year, but 2019"),
        (table().replace("\n1,", "\nx,"), "row 3, column 'hour'"),
        (table(header="hour (local),DE"), "local time with no zone"),
        (table(header="FR,DE"), "nor a column 'hour'.* below the title it starts with 'FR,DE'"),
    ],
    ids=lambda text: text[-20:],
)
def test_refusals_name_the_cause_and_not_the_title(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"Load of Germany\n{text}")
