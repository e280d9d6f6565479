"""Which files scenarios share, and which code is a rule's trigger. test_whole.py checks Snakemake itself."""

import re
from pathlib import Path

import pytest

from dunkelflaute._errors import InputError
from dunkelflaute._workflow.code import PACKAGE, modules_used
from dunkelflaute._workflow.config_file import Layer, read_config_file
from dunkelflaute._workflow.layout import Layout
from dunkelflaute._workflow.resources import request
from dunkelflaute._workflow.scenarios import load_study

ROOT = Path(__file__).resolve().parents[2]
FILES = ["base_grid", "grid", "sites", "demand", "plants", "weather", "profiles", "case"]


def layout_of(**values):
    return Layout(load_study([read_config_file(ROOT / "config/config.yaml"), Layer(values)]), ROOT)


@pytest.mark.parametrize(
    ("overrides", "own"),
    [
        ({"uncertainty": {"budget": 2, "periods": 8, "demand_rise": 0.1}, "solver": {"gap": 0.1}}, []),
        ({"time": {"step_hours": 12}, "weather": {"ninja_point": {"tilt": 10}}}, []),
        ({"transmission": {"max_expansion": "unlimited"}}, ["case"]),
        ({"time": {"step_hours": 2}}, ["case"]),
        ({"uncertainty": {"period_hours": 336}}, ["profiles", "case"]),
        ({"uncertainty": {"window_start": None}, "time": {"start_month": 7}}, ["profiles", "case"]),
        ({"weather": {"reference": "typical_week"}}, ["profiles", "case"]),
        ({"weather": {"synthetic": {"seed": 1}}}, ["weather", "profiles", "case"]),
        ({"demand": {"total_twh": 4000}}, ["demand", "case"]),
        ({"plants": {"nuclear_gw": {"FR": 1}}}, ["plants", "case"]),
        ({"regions": {"groups": "countries"}}, ["sites", "weather", "profiles", "case"]),
        ({"clustering": {"nodes": 40}}, FILES[1:]),
        ({"regions": {"countries": ["DE"]}}, FILES),
    ],
)
def test_a_scenario_has_its_own_copy_of_only_what_it_changes(overrides, own):
    layout = layout_of(scenarios={"mine": overrides, "twin": overrides})
    assert [file for file in FILES if layout.resource("mine", file) != layout.resource("base", file)] == own
    for file in FILES:
        assert layout.resource("mine", file) == layout.resource("twin", file)
        assert layout.resource("base", file) == layout_of().resource("aro6", file)


def test_settings_that_a_result_does_not_depend_on_are_no_trigger_of_its_solve():
    unused = {"solver": {"threads": 1}, "weather": {"atlite": {"tilt": 5}}, "sources": {"download": False}}
    assert layout_of(**unused).settings("aro6") == layout_of().settings("aro6")
    assert layout_of(weather={"synthetic": {"seed": 1}}).settings("aro6") != layout_of().settings("aro6")


def test_the_architecture_page_draws_every_rule():
    text = "".join(path.read_text() for path in ROOT.glob("rules/*.smk"))
    graph = (
        (ROOT / "docs/contributing/architecture.md")
        .read_text()
        .split("```mermaid\nflowchart TD")[1]
        .split("```")[0]
    )
    assert set(re.findall(r"\w+", graph)) == set(re.findall(r"^(?:rule|checkpoint) (\w+):", text, re.M))


def test_a_run_name_keeps_files_apart():
    layout = layout_of(run={"name": "paper"})
    assert layout.resource("aro6", "case") == "resources/paper/common/case.nc"
    assert layout.result("aro6", "summary.csv") == "results/paper/aro6/summary.csv"


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("results/aro66/summary.csv", "did you mean 'aro6'"),
        ("results/paper/aro6/summary.csv", "--configfile"),
        ("results/aro1/summary.csv", "run.scenarios does not list"),
    ],
)
def test_a_target_of_no_scenario_is_explained(target, message):
    layout = layout_of(run={"scenarios": ["aro6"]})
    layout.check_targets(["-j4", "results/aro6/summary.csv", "results/summary.csv"])
    with pytest.raises(InputError, match=message):
        layout.check_targets([target])


@pytest.mark.parametrize(
    ("script", "used", "unused"),
    [
        ("build_grid", ["_grid/cluster.py", "_files.py"], ["_case/", "_weather/", "_solver/"]),
        ("build_weather", ["_weather/sources/synthetic.py", "_tables/"], ["_case/", "_solver/"]),
        ("build_case", ["_case/costs.py", "_tables/"], ["_solver/", "_weather/generator.py"]),
        ("solve", ["_solver/model/problem.py"], ["_case/", "_grid/", "_weather/", "_results/", "_figures/"]),
    ],
)
def test_a_rule_is_triggered_by_its_own_stages_code(script, used, unused):
    modules = [path.relative_to(PACKAGE).as_posix() for path in modules_used(ROOT / f"scripts/{script}.py")]
    assert [start for start in used + unused if any(module.startswith(start) for module in modules)] == used


def test_requests_grow_with_the_case_and_with_each_retry():
    finer = {"clustering": {"nodes": 100}, "time": {"step_hours": 1}}
    layout = layout_of(scenarios={"large": finer, "limited": finer | {"solver": {"time_limit": 60}}})
    small, large, limited = (
        request("solve", layout.scenarios[name]) for name in ("aro6", "large", "limited")
    )
    assert large[0] > 3 * small[0] and large[1] > 3 * small[1]
    assert limited[0] == large[0] and limited[1] < 15
    assert request("solve", layout.scenarios["aro6"], attempt=2) == (2 * small[0], 2 * small[1])
