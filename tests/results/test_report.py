"""The figures and the report as files."""

import base64
from dataclasses import replace

import pandas as pd
import pytest
from results.cases import ODD, write_outlines
from results.pages import Page
from workflow.runs import Project

from dunkelflaute._figures import maps, search, style
from dunkelflaute._figures.atlas import Atlas
from dunkelflaute._figures.plate import origin
from dunkelflaute._figures.report import build_report
from dunkelflaute._figures.steps import plot_figures
from dunkelflaute._figures.words import figures
from dunkelflaute._results.summary import write_summary


@pytest.mark.slow
def test_a_scenario_with_no_budget_is_reported_alone_and_its_names_stay_text(folders, tmp_path, monkeypatch):
    monkeypatch.setitem(style.RC, "savefig.dpi", 40)
    calm, plots = {"calm": folders["calm"]}, tmp_path / "figures"
    write_summary(calm, tmp_path / "summary.csv")
    plot_figures(calm, {"calm": write_outlines(tmp_path / "outlines.geojson")}, plots)
    build_report(calm, tmp_path / "summary.csv", plots, tmp_path / "report.html")

    page = Page(tmp_path / "report.html")
    assert "No plan in this report was made to withstand events" in page.text
    assert f"{ODD}: BE." in page.text and "Region 1: DE." in page.text
    assert "A <i>note</i>." in page.text and "CC0" in page.text
    assert not {"script", "link", "i"} & {tag for tag, known in page.tags if known.get("rel") != "icon"}
    addresses = [value for _, known in page.tags for key, value in known.items() if key in ("src", "href")]
    assert all(address.startswith(("data:", "#")) for address in addresses)
    first = next(known["src"] for tag, known in page.tags if tag == "img")
    assert base64.b64decode(first.partition(",")[2]) == (plots / "overview.svg").read_bytes()
    assert f"'{ODD}" in set(pd.read_csv(plots / "total_cost.csv").region)
    assert not {"worst_cases", "rounds", "replay", "regret"} & {path.stem for path in plots.iterdir()}


def test_the_figures_of_events_name_every_region_and_show_the_worst_case(scenarios, tmp_path):
    cold = scenarios[1]
    rounds = next(search.search_plates(scenarios))
    (ax,) = rounds.figure.axes
    assert [(tick.get_position()[0], tick.get_text()) for tick in ax.get_xticklabels()] == [
        (1, "1"),
        (3, "2"),
        (5, ODD),
    ]
    final = {cell.get_x() for cell in ax.patches if cell.get_fill() and cell.get_y() == len(cold.iterations)}
    assert final == {2 * cold.regions.index(e.region) + e.period - 1 for e in cold.worst_case.itertuples()}
    atlas = Atlas(cold, write_outlines(tmp_path / "outlines.geojson"))
    assert atlas.cells["BE0"].area == pytest.approx(atlas.regions[ODD].area)
    assert atlas.cells["DE0"].area + atlas.cells["DE1"].area == pytest.approx(atlas.regions["1"].area)
    (worst,) = maps.worst_case_maps(scenarios, {"cold": atlas})
    named = {"1": "1: DE", "2": "2: FR", ODD: f"{ODD}: BE"}
    assert {label.get_text().splitlines()[0] for label in worst.figure.axes[0].texts} == {
        named[region] for region in cold.worst_case.region
    }


def test_real_weather_is_not_called_synthetic_but_other_made_up_inputs_are(scenarios):
    real = replace(scenarios[0], summary=scenarios[0].summary | {"weather": "plan4res"})
    said = "The weather comes from plan4res."
    assert origin([real]) == f"{said} Other inputs are synthetic."
    assert origin([replace(real, settings={"case": {"synthetic": False}})]) == said
    with_proxy = replace(real, settings={"case": {"synthetic": False, "proxies": ["offshore wind"]}})
    assert origin([with_proxy]) == f"{said} Proxies stand in for some of the data on offshore wind."


@pytest.mark.parametrize(
    ("value", "text"), [(1234.5, "1,234"), (99.97, "100"), (9.876, "9.88"), (0.01234, "0.012"), (-1e-9, "0")]
)
def test_numbers_are_rounded_for_reading(value, text):
    assert figures(value) == text


@pytest.mark.slow
def test_plans_for_weather_years_reach_the_report(tmp_path):
    project = Project(tmp_path / "study")
    config = (project.folder / "config/history.yaml").read_text(encoding="utf-8")
    config += "run: {scenarios: [base, history, history-reliable]}\nreplay: {years: [2]}\n"
    project.run("-j2", config=config)
    results = project.folder / "results"
    years, reliable = (pd.read_csv(results / f"{name}/years.csv") for name in ("history", "history-reliable"))
    assert years.year.tolist() == [1, 2, 3, 4] and set(years.weather) == {"synthetic"}
    assert years.total_cost.max() == pytest.approx(float(project.summary("history")["upper_bound"]))
    assert (
        reliable.energy_not_served_percent.max() <= 0.002 * (1 + 1e-4) < years.energy_not_served_percent.max()
    )
    replayed = pd.read_csv(results / "tables/replay/history/2.csv").total_cost[0]
    assert replayed == pytest.approx(years.total_cost[1], rel=1e-3)
    assert "history-reliable" in Page(results / "report.html").text
