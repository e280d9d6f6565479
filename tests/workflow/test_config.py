import codecs
import json
import re
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import BaseModel

from dunkelflaute._errors import InputError
from dunkelflaute._workflow import reference
from dunkelflaute._workflow.config_file import Layer, read_config_file, read_value
from dunkelflaute._workflow.scenarios import load_study
from dunkelflaute._workflow.schema import Config

ROOT = Path(__file__).resolve().parents[2]
DEFAULT = read_config_file(ROOT / "config/config.yaml")
SHIPPED = sorted(path.stem for path in (ROOT / "config").glob("*.yaml"))
STANDARD = ["base", *(f"aro{budget}" for budget in range(1, 7))]


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Loads the default config with files of the given contents on top."""
    monkeypatch.chdir(tmp_path)

    def load(*contents):
        layers = [DEFAULT]
        for content in contents:
            Path("my.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
            layers.append(read_config_file("my.yaml"))
        return load_study(layers)

    return load


def shipped(*names):
    return load_study([DEFAULT, *(read_config_file(ROOT / f"config/{name}.yaml") for name in names)])


def keys_of(model, above=()):
    for name, value in model:
        yield (*above, name)
        if isinstance(value, BaseModel):
            yield from keys_of(value, (*above, name))


def test_the_default_config_has_the_schemas_defaults_and_the_papers_scenarios():
    study = shipped()
    assert study.config.model_copy(update={"scenarios": {}}) == Config()
    assert [study.scenarios[name].uncertainty.budget for name in STANDARD] == list(range(7))


def test_the_default_config_fits_a_screen_and_starts_with_the_scenarios():
    assert len((ROOT / "config/config.yaml").read_text().splitlines()) <= 50
    assert next(iter(DEFAULT.values)) == "scenarios"


def test_every_setting_is_explained_where_it_stands():
    lines = (ROOT / "config/config.yaml").read_text().splitlines()
    rows = {
        key: int(place.rpartition(" ")[2]) - 1
        for key, place in DEFAULT.places.items()
        if len(key) == 2 and key[0] != "scenarios"
    }
    explained = [key for key, i in rows.items() if " # " in lines[i] or lines[i - 1].startswith("  # ")]
    assert explained == list(rows) and len(rows) >= 12


@pytest.mark.parametrize("before", [[], ["paper"]], ids=["alone", "after-paper"])
@pytest.mark.parametrize("name", [name for name in SHIPPED if name != "config"] + [None])
def test_each_shipped_config_gives_the_same_settings_as_over_a_file_of_all_keys(name, before):
    names = [*before, *filter(None, [name])]
    every_key = read_config_file(ROOT / "tests/released/da145e4/config.yaml")
    # The one default that has changed since that release.
    every_key.values["uncertainty"]["groups"]["solar"].append("solar-*")
    others = [read_config_file(ROOT / f"config/{other}.yaml") for other in names]
    assert shipped(*names) == load_study([every_key, *others])


@pytest.mark.parametrize(
    ("content", "start"),
    [
        ("time: {}\nuncertainty: {period_hours: 4800}", "my.yaml, line 2: uncertainty.periods"),
        (
            "scenarios:\n  base:\n    uncertainty: {period_hours: 4800}",
            "my.yaml, line 3: scenarios.base.uncertainty.periods",
        ),
    ],
)
def test_a_mistake_in_a_key_that_no_file_sets_names_the_line_of_its_section(
    content, start, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    Path("my.yaml").write_text(content)
    with pytest.raises(InputError, match="longer than the year") as error:
        load_study([Layer({"scenarios": {"base": {}}}), read_config_file("my.yaml")])
    assert str(error.value).startswith(start)


def test_the_reference_is_not_stale():
    text = (ROOT / reference.PAGE).read_text(encoding="utf-8")
    assert reference.reference_page(text) == text, "run `python -m dunkelflaute._workflow.reference`"


def test_the_reference_has_every_key_and_the_format_once():
    listed = []
    for part in reference.reference_page("").split("\n### `")[1:]:
        section = part.partition("`")[0]
        listed += [
            section,
            *(f"{section}.{key}" for key in re.findall(r"^\| `(\S+)` \|", part, re.MULTILINE)),
        ]
    shared = [key.removeprefix("format.") for key in listed if key.startswith("format.")]
    formats = [key for key in listed if key.endswith((".format", ".costs_format"))]
    listed += [f"{format}.{key}" for format in formats for key in shared]
    described = [key for key in listed if key.split(".")[0] != "format"]
    assert sorted([*described, "scenarios"]) == sorted(".".join(key) for key in keys_of(Config()))


@pytest.mark.parametrize("name", SHIPPED)
def test_each_shipped_config_is_valid_alone_and_on_top_of_the_papers(name):
    alone, on_top = shipped(name), shipped("paper", name)
    assert list(alone.scenarios)[:7] == list(on_top.scenarios)[:7] == (alone.config.run.scenarios or STANDARD)


@pytest.mark.parametrize("name", ["ninja-point", "ninja-country"])
def test_the_ninja_configs_keep_the_papers_grid_but_not_its_calibration(name):
    aro6 = shipped("paper", name).scenarios["aro6"]
    assert (aro6.clustering.nodes, aro6.weather.source) == (50, name.replace("-", "_"))
    assert aro6.weather.wind_means == {}


def test_a_scenario_keeps_the_table_entries_that_it_does_not_name(study):
    costs = study(
        "technologies: {costs: {electrolyser: {efficiency: 0.6}}}",
        "scenarios: {mine: {technologies: {costs: {electrolyser: {lifetime: 9}, solar: {fixed_om: 1}}}}}",
    )
    mine, base = (costs.scenarios[name].technologies.costs for name in ("mine", "base"))
    assert (mine["electrolyser"].efficiency, mine["electrolyser"].lifetime) == (0.6, 9)
    assert mine["solar"].fixed_om == 1
    assert list(base) == ["electrolyser"]


def test_groups_and_lists_are_replaced_whole(study):
    mine = study(
        "run: {scenarios: [mine]}\nregions: {countries: [DE, NO], groups: {north: [NO], south: [DE]}}",
        "scenarios: {mine: {regions: {groups: {7: [DE, NO]}}, uncertainty: {groups: {all: ['*']}}}}",
    ).scenarios["mine"]
    assert mine.regions.region_of_country() == {"DE": "7", "NO": "7"}
    assert mine.uncertainty.groups == {"all": ["*"]}


def test_a_later_file_adds_to_a_scenario_and_an_empty_heading_changes_nothing(study):
    loaded = study("weather:\ntime: {}\nscenarios:\n  plain:\n  aro1:\n  aro2: {solver: {gap: 1e-3}}")
    assert list(loaded.scenarios) == [*STANDARD, "plain"]
    assert loaded.scenarios["plain"] == loaded.scenarios["base"] == Config()
    assert loaded.scenarios["aro1"].uncertainty.budget == 1
    assert (loaded.scenarios["aro2"].uncertainty.budget, loaded.scenarios["aro2"].solver.gap) == (2, 0.001)


def test_anchors_work(study):
    loaded = study("scenarios:\n  a: &a {time: {step_hours: 2}}\n  b: {<<: *a, solver: {gap: 0.5}}")
    assert (loaded.scenarios["b"].time.step_hours, loaded.scenarios["b"].solver.gap) == (2, 0.5)


def test_norway_is_a_country_and_no_is_still_false(study):
    config = study("plants: {nuclear_gw: {NO: 2}}\nsources: {download: no}\nrun: {name: NO}").config
    assert (config.plants.nuclear_gw, config.sources.download, config.run.name) == ({"NO": 2}, False, "NO")


MISTAKES = {
    "solver:\n  gapp: 0.1": "my.yaml, line 2: solver.gapp: unknown key; did you mean 'gap'?",
    "Weather: {source: plan4res}": "line 1: Weather: unknown key; did you mean 'weather'?",
    "budget: 3": "budget: unknown key; it belongs under uncertainty",
    "solver.gap: 0.1": "write each part of a dotted name",
    "scenarios:\n  x:\n    budget: 3": "line 3: scenarios.x.budget: unknown key; it belongs",
    "technologies: {costs: {solar: {lifetme: 3}}}": "solar.lifetme: unknown key; did you mean 'lifetime'",
    "technologies: {costs: {solr: {lifetime: 3}}}": "did you mean 'solar'",
    "uncertainty: {severities: [{depth: 1, cots: 1}]}": "[1].cots: unknown key; did you mean 'cost'",
    "time:\n  step_hours: 2\ntime:\n  start_month: 2": "line 3: time is already given on line 1",
    "scenarios:\n  a: {}\n  a: {}": "line 3: scenarios.a is already given on line 2",
    "regions: {groups: {west: [FR]}, countries: [FR, NO]}": "line 1: regions: NO has no weather region",
    "scenarios:\n  aro7:\n    uncertainty: {budget: 7}": "line 3: scenarios.aro7.uncertainty.budget: 7 for",
    "regions: {countries: [DE, FR]}": "scenarios.aro3.uncertainty.budget: 3 for 'solar' is more than 2",
    "uncertainty: {budget: -1}": "uncertainty.budget: should be greater than or equal to 0, not -1",
    "uncertainty: {budget: {wind: -1, solar: 1}}": "uncertainty.budget.wind: should be greater",
    "uncertainty: {budget: true}": "uncertainty.budget: should be a number, not true or false",
    "uncertainty: {window_start: 1.1.}": "as `MM-DD`",
    "uncertainty: {window_start: 02-29}": "the modelled year has no 02-29",
    "uncertainty: {period_hours: 50}": "50 is not a multiple of time.step_hours",
    "uncertainty: {periods: 53}": "longer than the year",
    "solver:\n  gap: 0,01": "write decimals with a point",
    "solver: {gap: .nan}": "solver.gap: should be a valid number",
    "solver: {gap: }": "solver.gap: should be a valid number, not empty",
    "technologies: {battery_hours: fre}": "did you mean 'free'?",
    "transmission: {max_expansion: -1}": "should be greater than or equal to 0",
    "weather: {source: plan4ress}": "did you mean 'plan4res'?",
    "weather: plan4res": "weather: should hold indented `key: value` lines",
    "regions: {countries: DE}": "should be a list",
    "demand: {source: file, file: load.csv}": "load.csv does not exist",
    "scenarios: {x: {weather: {source: folder, folder: {path: w}}}}": "line 1: scenarios.x",
    "scenarios: {x: {run: {name: y}}}": "scenarios.x.run: holds for the whole run",
    "scenarios: {../x: {}}": "names a folder",
    "scenarios: {figures: {}}": "kept for the workflow's own outputs",
    "scenarios: {ARO1: {}}": "would share its folder with the scenario 'aro1'",
    "run: {name: base}": "would share its folder with the run",
    "run: {scenarios: [aro11]}": "there is no scenario 'aro11'; did you mean 'aro1'?",
    "solver:\n\tgap: 0.1": "line 2: indent with spaces",
    "solver:gap": "a space after each colon",
    "solver: {gap: 0.1": "not valid YAML",
    "a: &a [*a]": "does an alias refer to itself",
    "#" * 2**20 + "\n": "at most 1 MiB",
    "run: {name: Süd}".encode("cp1252"): "line 1: 'S\ufffdd' is in an unknown code page",
}


@pytest.mark.parametrize(("content", "message"), MISTAKES.items(), ids=lambda value: str(value)[:40])
def test_each_mistake_gets_one_message(study, content, message):
    with pytest.raises(InputError) as error:
        study(content)
    assert message in str(error.value)
    assert len(str(error.value).splitlines()) == 1


TEXT = "# Süd\nrun:\n  name: été\nsolver:\n  gap: 0.05\n"


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace(" ", "\N{NO-BREAK SPACE}"),
        TEXT.replace("0.05", "5e-2"),
        TEXT.replace("é", "e\N{COMBINING ACUTE ACCENT}"),
        "# Süd\n".encode("cp1252") + TEXT.encode(),
        json.dumps({"run": {"name": "été"}, "solver": {"gap": 0.05}}),
    ],
    ids=range(13),
)
def test_however_a_file_is_saved_it_reads_the_same(study, content):
    config = study(content).config
    assert (config.run.name, config.solver.gap) == ("été", 0.05)


WORDS = st.text("abNOno -_:#019.", max_size=6)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=8,
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(VALUES)
def test_what_yaml_and_json_libraries_write_is_read_back(value):
    assert read_value(json.dumps(value), "test") == value
    assert read_value(yaml.safe_dump(value), "test") == value


KEYS = sorted({*keys_of(Config()), *(key for key in DEFAULT.places if key[0] == "scenarios")})


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.sampled_from(KEYS), VALUES, st.booleans())
def test_any_value_under_any_key_is_taken_or_refused_with_a_message(key, value, in_scenario):
    for part in reversed(("scenarios", "base", *key) if in_scenario else key):
        value = {part: value}
    try:
        loaded = load_study([DEFAULT, Layer(value)])
    except InputError as error:
        assert str(error).startswith("config") or "config.yaml, line" in str(error)
    else:
        assert loaded.scenarios
