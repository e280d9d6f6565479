"""A proxy's label on its way from the weather file to a figure, also in files that store none."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr
from released.stored import RELEASE

from dunkelflaute._case.weather import set_weather_year
from dunkelflaute._figures.plate import origin
from dunkelflaute._grid.provenance import Provenance
from dunkelflaute._results.scenario import read_outcome
from dunkelflaute._weather.settings import Profiles
from dunkelflaute._weather.steps import build_profiles

PROXY = " Proxies stand in for some of the data on offshore wind."
RELEASED_NOTE = (
    "Offshore wind is a proxy, the country's onshore series brought to an assumed mean, in: FR 0.42."
)
WEATHER_ATTRS = {
    "stored": {"notes": '["In other words."]', "proxies": '["offshore wind"]'},
    "released": {"notes": json.dumps([RELEASED_NOTE])},
}


def origin_of_result(folder, facts):
    """The foot of a figure, for the released result with these facts about its case."""
    shutil.copytree(RELEASE / "result", folder)
    settings = json.loads((folder / "settings.json").read_text())
    (folder / "settings.json").write_text(json.dumps(settings | {"case": facts}))
    return origin([read_outcome("stored", folder)])


@pytest.mark.long
@pytest.mark.parametrize("attrs", WEATHER_ATTRS.values(), ids=WEATHER_ATTRS)
def test_a_proxy_in_the_weather_reaches_case_replay_and_figure(attrs, default_case, build, tmp_path):
    sites = default_case.generators_t.p_max_pu_low.columns.to_numpy(object)
    values = np.random.default_rng(0).random((2, 8760, len(sites)))
    labels = {key: ("site", ["any"] * len(sites)) for key in ("carrier", "weather_region")}
    xr.Dataset(
        {"capacity_factor": (("year", "hour", "site"), values)},
        {"year": [1996, 1997], "hour": np.arange(8760), "site": sites, **labels},
        {"format_version": 1, "weather": "test", "sources": "[]", **attrs},
    ).to_netcdf(tmp_path / "weather.nc")
    build_profiles(tmp_path / "weather.nc", Profiles(), tmp_path / "built.nc")

    facts = build(weather=lambda _: xr.load_dataset(tmp_path / "built.nc")).meta["dunkelflaute"]
    assert facts["proxies"] == ["offshore wind"]
    assert origin_of_result(tmp_path / "result", facts).endswith(PROXY)

    replay = default_case.copy()
    assert replay.meta["dunkelflaute"]["proxies"] == []
    set_weather_year(replay, tmp_path / "weather.nc", 1997)
    assert replay.meta["dunkelflaute"]["proxies"] == ["offshore wind"]


@pytest.mark.parametrize(
    ("facts", "labelled"),
    [
        ({"notes": ["Another note.", RELEASED_NOTE]}, True),
        ({"notes": ["Another note."]}, False),
        ({}, False),
        ({"notes": [RELEASED_NOTE], "proxies": []}, False),
    ],
)
def test_the_wording_counts_only_in_a_result_that_stores_no_proxies(facts, labelled, tmp_path):
    assert (PROXY in origin_of_result(tmp_path / "result", facts)) == labelled


def test_proxies_are_joined_once_each_and_survive_both_stored_forms():
    joined = Provenance(proxies=["offshore wind"]) + Provenance(proxies=["demand", "offshore wind"])
    assert joined.proxies == ["offshore wind", "demand"]
    assert Provenance.read(joined.to_attrs()) == Provenance.read(joined.to_dict()) == joined
