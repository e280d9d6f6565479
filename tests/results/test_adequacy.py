"""Assessed plans in the report."""

import json
import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from assess.systems import windy_year
from results.assessments import write_assessment
from results.cases import ODD, write_outlines
from results.pages import Page, write_replay
from workflow.runs import Project

from dunkelflaute import AdequacyOptions, InputError, SolverOptions, assess, report
from dunkelflaute._figures import adequacy, steps, style
from dunkelflaute._figures.advice import after_an_assessment
from dunkelflaute._figures.answer import answer
from dunkelflaute._figures.atlas import Atlas
from dunkelflaute._figures.hours_lost import hours_lost_plate
from dunkelflaute._figures.overview import overview_plates
from dunkelflaute._figures.report import build_report
from dunkelflaute._figures.verdict import verdicts
from dunkelflaute._figures.winter import winter_plates
from dunkelflaute._results.assessment import plan_mark, read_assessments
from dunkelflaute._results.folder import read_replay, read_table
from dunkelflaute._results.summary import write_summary


def said(*assessments, lead=None):
    return [f"{headline} {rest}" for _, headline, rest in verdicts(assessments, lead)]


def test_an_assessed_network_gets_a_page_of_its_own(tmp_path):
    years = {name: windy_year(seed, days=6) for seed, name in enumerate(["007", ODD])}
    found = assess(
        years["007"],
        years,
        AdequacyOptions(draws=2, foresight=48),
        SolverOptions(threads=1),
        out=tmp_path / "a",
    )
    report(tmp_path / "a", tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert page.figures == {"hours_lost-a", "worst_winter-a", "ladder-a"}
    assert page.table("adequacy-a").lole_hours.tolist() == pytest.approx(found.zones.lole_hours.tolist())
    assert set(page.table("worst_winter-a").year) == {"007", f"'{ODD}"}
    assert all(note in page.text for note in found.summary["notes"])
    first_screen = page.text.partition("The adequacy test operates")[0]
    assert "2 weather years in a row, with 48 hours of foresight and 2 draws of outages" in first_screen
    assert "steps last up to 3 hours" in first_screen and "A year here stands for 144 hours" in first_screen
    assert "Bounds and gaps" not in page.text


def test_the_workflow_puts_the_verdict_first_and_fills_countries(folders, tmp_path, monkeypatch):
    monkeypatch.setitem(style.RC, "savefig.dpi", 20)
    for module, names in (
        (steps.system, ["supply_plates", "storage_plates", "transmission_plates", "event_trade_plates"]),
        (steps.costs, ["cost_plates", "payment_plates"]),
        (steps.weather, ["crisis_plates", "profile_plates"]),
        (steps.maps, ["setting_maps", "expansion_maps"]),
    ):
        for name in names:  # These take long, and have their own tests.
            monkeypatch.setattr(module, name, lambda *_: ())
    calm, plots = {"calm": shutil.copytree(folders["calm"], tmp_path / "calm")}, tmp_path / "figures"
    write_assessment(calm["calm"], {"BE": 1, "DE": 400, "FR": 3}, notes=["An <i>odd</i> note."], rungs={})
    write_summary(calm, tmp_path / "summary.csv")
    steps.plot_figures(calm, {"calm": write_outlines(tmp_path / "outlines.geojson")}, plots)
    build_report(calm, tmp_path / "summary.csv", plots, tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert page.text.index('"calm" fails the adequacy test') < page.text.index("adequacy: {max_lole: 3}")
    assert page.text.index("adequacy: {max_lole: 3}") < page.text.index('The plan "calm" costs')
    assert {"overview", "hours_lost-calm", "worst_winter-calm"} <= page.figures
    assert "ladder-calm" not in page.figures and (plots / "hours_lost-calm.png").exists()
    assert "An <i>odd</i> note." in page.text
    assert "marker" not in page.text and "no map" not in page.text


def test_the_verdict_in_words(tmp_path):
    failed = write_assessment(tmp_path / "a", {"BE": 1, "DE": 400, "FR": 3})
    passed = write_assessment(tmp_path / "b", {"BE": 1, "DE": 0, "FR": 0})
    assert said(passed, failed, lead="a") == [
        'The plan "a" fails the adequacy test: 1 of 3 zones misses the standard for hours lost, and 1 more is '
        "undecided. The worst zone, DE (Germany), loses load in 400 hours a year (standard error 0.100), against a "
        "standard of 3. The test ran 2 synthetic weather years in a row, with 168 hours of foresight and 10 draws of "
        "outages.",
        'The plan "b" passes the same test: all 3 zones meet the standard for hours lost. The worst zone, '
        "BE (Belgium), loses load in 1.00 hours a year (standard error 0.100), against a standard of 3.",
    ]
    (close,) = said(write_assessment(tmp_path / "c", {"01": 3, "NA": 0}))
    assert (
        close.startswith("It is undecided")
        and "1 of 2 zones needs more draws" in close
        and "zone, 01," in close
    )
    (once,) = said(write_assessment(tmp_path / "d", {"A": 9}, error=np.nan, draws=1))
    assert "one draw of outages cannot tell" in once and "standard error" not in once
    (sure,) = said(write_assessment(tmp_path / "e", {"A": 0}, error=0, draws=1))
    assert "its only zone meets" in sure and "No zone lost an hour" in sure and "no random outages" in sure


@pytest.mark.parametrize("row", ["1985,dispatched,1,0,0,0", "1985,infeasible,,,,", None])
def test_no_sentence_on_a_replay_reads_as_a_second_verdict(scenarios, tmp_path, row):
    if row:
        write_replay(tmp_path, row)
    failure, sentences = answer(scenarios, read_replay("cold", tmp_path), ["cold"])
    text = " ".join([failure, *sentences])
    assert not re.search("held|failed|untested", text) and "perfect foresight and no random outages" in text
    legend = next(overview_plates(scenarios, read_replay("cold", tmp_path), True)).figure.legends[0]
    assert not re.search("held|failed", " ".join(label.get_text() for label in legend.texts))


def test_an_assessment_of_another_plan_gives_a_warning_and_no_verdict(folders, scenarios, tmp_path):
    folder = shutil.copytree(folders["calm"], tmp_path / "calm")
    own, other = (plan_mark(read_table(folders[name], "capacities")) for name in ("calm", "cold"))
    assert not write_assessment(folder, {"A": 5}, added_capacity=own).is_outdated
    outdated = write_assessment(folder, {"A": 5}, added_capacity=other)
    (text,) = said(outdated)
    assert "is of an earlier plan" in text and "fails" not in text
    assert "is of an earlier plan" in next(adequacy.adequacy_plates([outdated], [], {})).caption
    assert after_an_assessment(scenarios, [outdated]) is None


def test_an_assessment_without_a_mark_is_outdated_if_it_is_older_than_its_plan(folders, tmp_path):
    folder = shutil.copytree(folders["calm"], tmp_path / "calm")
    assert not write_assessment(folder, {"A": 5}).is_outdated
    os.utime(folder / "adequacy.csv", (0, 0))
    assert read_assessments({"calm": folder})[0].is_outdated


def test_zones_are_marked_where_they_are_no_countries_and_are_bars_without_coordinates(scenarios, tmp_path):
    hours, places = {ODD: 5, "south": 1, "lost": 0}, {ODD: (10, 53), "south": (10, 49), "lost": (0, 0)}
    placed = write_assessment(tmp_path / "a", hours, places=places)
    for atlas in (None, Atlas(scenarios[0], write_outlines(tmp_path / "outlines.geojson"))):
        plate = hours_lost_plate(placed, atlas)
        assert [label.get_text() for label in plate.figure.axes[0].texts] == [f"{ODD}\n5.00", "south\n1.00"]
        assert plate.caption.endswith("without coordinates: lost.")
    (bars,) = hours_lost_plate(write_assessment(tmp_path / "b", hours), None).figure.axes
    assert [bar.get_width() for bar in bars.patches] == [5, 1, 0]


@pytest.mark.parametrize(
    ("days", "rows", "title", "worst"),
    [
        (None, 367, "worst winter", "3 January in weather year 1"),
        (range(365), 367, "worst stretch", "step 2 in weather year 1"),
        (
            pd.date_range("2050-07-01", periods=73, freq="5D"),
            75,
            "worst stretch",
            "11 July in weather year 1",
        ),
    ],
)
def test_the_worst_winter_runs_across_years_by_the_order_of_rows(tmp_path, days, rows, title, worst):
    (plate,) = winter_plates(write_assessment(tmp_path, {"A": 5}, years=["3", "2", "1"], days=days), [])
    assert len(plate.table) == rows and plate.table.year.unique().tolist() == ["2", "1"]
    assert plate.table.energy_not_served_mwh.argmax() == rows // 2
    assert title in plate.title and worst in plate.caption


def test_without_shedding_the_lowest_level_is_shown(tmp_path):
    (plate,) = winter_plates(write_assessment(tmp_path, {"A": 0}, years=["1"]), [])
    assert "the stores hold least: 21 March" in plate.caption


def test_a_ladder_may_have_one_rung_or_one_that_cannot_be_operated(tmp_path):
    one = adequacy.ladder_plate(write_assessment(tmp_path, {"A": 5}, rungs={"perfect foresight": 0}))
    assert "only one bar" in one.caption
    two = adequacy.ladder_plate(write_assessment(tmp_path, {"A": 5}, rungs={"a": 2, "b": None}))
    assert [label.get_text() for label in two.figure.axes[0].texts] == ["2.00", "cannot be operated"]


def test_a_comparison_says_if_the_tests_differ(tmp_path):
    a, b = (write_assessment(tmp_path / name, {"A": hours}) for name, hours in (("a", 5), ("b", 1)))
    same = adequacy.comparison_plate([a, b])
    assert same.table.verdict.tolist() == ["fail", "pass"] and "differ" not in same.caption
    other = write_assessment(tmp_path / "c", {"A": 1}, years=["1985", "1986"], draws=3)
    assert "differ in their years and draws" in adequacy.comparison_plate([a, other]).caption
    renamed = write_assessment(tmp_path / "d", {"A": 1}, years=["1985", "1986"])
    assert "the same test" not in said(a, renamed)[1]


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("adequacy.csv", lambda _: "new,format_version\n1,2\n", "format_version is 2.*update dunkelflaute"),
        ("adequacy.json", lambda _: json.dumps({"format_version": 2}), "format_version is 2"),
        ("adequacy.json", lambda text: text[:50], "cannot be read"),
        ("adequacy.json", lambda text: text.replace('"draws": 10', '"draws": "x"'), "draws: "),
        ("adequacy.csv", lambda text: text.partition("all,")[0], "the row 'all'"),
        ("adequacy.csv", lambda text: text.replace("fail", "pass"), "but adequacy.json says fail"),
        ("adequacy.csv", lambda text: text.replace("500.0", "many"), "line 2: eens_mwh is 'many'"),
        ("adequacy_days.csv", lambda text: text[:400].rpartition("-")[0], "has no usable value"),
        ("adequacy_days.csv", lambda text: text.partition("\n1997")[0], "number of years is 1"),
        ("adequacy_years.csv", lambda _: "", "cannot be read"),
        ("ladder.csv", lambda text: text.replace("rung", "step"), "lacks the column 'rung'"),
        ("ladder.csv", None, "no such file"),
    ],
)
def test_a_later_format_or_a_damaged_file_is_named(tmp_path, file, damage, message):
    write_assessment(tmp_path, {"A": 5})
    path = tmp_path / file
    if damage:
        path.write_text(damage(path.read_text()))
    else:
        path.unlink()
    with pytest.raises(InputError, match=f"{re.escape(str(path))}.*{message}"):
        report(tmp_path, tmp_path / "report.html")


@pytest.mark.slow
def test_a_new_assessment_redraws_the_report_and_the_default_target_starts_none(tmp_path):
    project = Project(tmp_path / "study")
    config = "run: {scenarios: [base]}\nreplay: {count: 0}\nreport: {regret: false}\n"
    jobs = project.run("--dry-run", config=config)
    for name in ", ".join(re.findall(r"^ +output: (.*)", jobs, re.MULTILINE)).split(", "):
        (path := project.folder / name).parent.mkdir(parents=True, exist_ok=True)
        path.touch() if path.suffix else path.mkdir(exist_ok=True)  # Empty files stand for a finished run.
    project.run("--touch", "--forceall", "-j1", config=config)
    assert project.would_run(config=config) == []
    both = project.would_run("results/base/adequacy.csv", "all", config=config)
    assert {"assess", "plot_figures", "build_report"} <= set(both)
    write_assessment(project.folder / "results/base", {"DE": 5})
    assert project.would_run(config=config) == ["all", "build_report", "plot_figures"]
    project.run("--touch", "-j1", config=config)
    assert project.would_run(config=config) == []
    write_assessment(project.folder / "results/base", {"DE": 6})
    assert project.would_run(config=config) == ["all", "build_report", "plot_figures"]
