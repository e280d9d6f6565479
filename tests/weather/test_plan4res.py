import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from weather.helpers import DATA, build, notes

from dunkelflaute._errors import InputError
from dunkelflaute._weather.calibration import with_mean
from dunkelflaute._weather.settings import plan4res_file
from dunkelflaute._weather.sources import plan4res

SITES = ["DE0 solar", "DE0 onwind", "DE0 offwind", "FR0 onwind", "FR0 offwind"]


@pytest.fixture(scope="module")
def damaged(tmp_path_factory):
    """A mirror with the published files' faults, and the truth behind it."""
    mirror, rng = tmp_path_factory.mktemp("mirror"), np.random.default_rng(0)
    onshore = rng.integers(0, 1001, (39, 8760)) / 1000
    solar = np.where(np.arange(8760) % 24 == 11, onshore, 0)
    solar[:3] = solar[3]
    offshore = np.hstack([np.delete(onshore, np.s_[1416:1440], axis=1) / 2, np.full((39, 24), 0.978)])
    published = {("DE", "solar"): np.roll(solar, 1), ("DE", "onwind"): onshore, ("DE", "offwind"): offshore}
    published["FR", "onwind"] = np.where(onshore == 1, 1.001, onshore)
    for pair, values in published.items():
        (path := mirror / plan4res_file(*pair)).parent.mkdir(parents=True, exist_ok=True)
        pd.DataFrame(values.T, columns=plan4res.YEARS).to_csv(path)
    return {"mirror": mirror}, solar, onshore


def test_each_repair_restores_the_truth_and_is_noted(damaged, tmp_path):
    mirror, solar, onshore = damaged
    weather = build(tmp_path, SITES, mirror, source="plan4res")
    values = weather.capacity_factor
    np.testing.assert_allclose(values.sel(site="DE0 solar"), solar, atol=1e-6)
    np.testing.assert_allclose(values.sel(site="DE0 offwind"), 0.978 * onshore, atol=1e-6)
    np.testing.assert_allclose(values.sel(site="FR0 onwind"), onshore, atol=1e-6)
    assert values.sel(site="FR0 offwind").values.mean() == pytest.approx(0.42, abs=1e-4)
    for words in (
        "one hour earlier",
        "24 hours later",
        "assumed peak",
        "cut to 1 (FR)",
        "1980, 1981, 1982",
        "FR 0.42",
    ):
        assert words in notes(weather)
    assert weather.attrs["proxies"] == '["offshore wind"]'


def test_inferred_repairs_can_be_turned_off(damaged, tmp_path):
    mirror, solar, onshore = damaged
    options = {"shift_solar": False, "offshore_peak": None, "offshore_proxy_means": {}}
    weather = build(tmp_path, SITES[:3], mirror, source="plan4res", first_year=2017, plan4res=options)
    np.testing.assert_allclose(weather.capacity_factor[..., 0], np.roll(solar, 1)[-2:], atol=1e-6)
    np.testing.assert_allclose(weather.capacity_factor[..., 2], onshore[-2:] / 2, atol=1e-6)
    with pytest.raises(InputError, match="no offshore wind for FR"):
        build(tmp_path, SITES[-1:], mirror, source="plan4res", plan4res=options)
    with pytest.raises(InputError, match="plan4res has no GR"):
        build(tmp_path, ["GR0 solar"], mirror, source="plan4res")


def test_the_real_files_need_the_repairs(shared, tmp_path):
    def published(*pair):
        return plan4res.read(shared / "data" / plan4res_file(*pair))

    def from_march(a, b):
        return np.corrcoef(a[:, 1440:].ravel(), b[:, 1440:].ravel())[0, 1]

    sites = ["DK0 onwind", "DK0 offwind", "DE0 solar", "FI0 solar"]
    weather = build(tmp_path, sites, {"mirror": shared / "data"}, source="plan4res")
    onshore, offshore, solar, _ = weather.capacity_factor.values.transpose(2, 0, 1)
    assert from_march(onshore, published("DK", "offwind")) < 0.5 < 0.95 < from_march(onshore, offshore)
    np.testing.assert_array_equal(published("DK", "offwind")[:, -24:], published("GB", "onwind")[:, -24:])
    by_hour = solar.reshape(-1, 24).sum(axis=0)
    assert by_hour @ (np.arange(24) + 0.5) / by_hour.sum() == pytest.approx(12 - 10.4 / 15, abs=0.1)
    assert "1980, 1981, 1982 is a copy of a later year in the source (FI)" in notes(weather)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 99), st.floats(0.05, 0.7))
def test_calibration_reaches_the_mean_and_keeps_timing_and_range(seed, mean):
    series = np.append(np.random.default_rng(seed).beta(1, 1 + seed / 5, 500), [0, 1])
    result = with_mean(series, mean, "test")
    assert result.mean() == pytest.approx(mean, abs=1e-5)
    assert (np.diff(result[series.argsort()]) >= 0).all()
    assert result[-2:].tolist() == [0, 1]


def test_calibration_by_hand():
    assert with_mean(np.array([0.1, 0.5]), 0.47, "test") == pytest.approx([0.19, 0.75])
    with pytest.raises(InputError, match="cannot be brought to"):
        with_mean(np.array([0, 0.5]), 0.6, "test")


def test_calibration_changes_only_what_is_stated(tmp_path):
    sites = ["CH0 onwind", "CH0 solar", "DE0 onwind"]
    plain = build(tmp_path, sites, DATA, last_year=2)
    changed = build(tmp_path, sites, DATA, last_year=2, wind_means={"onwind": {"CH": 0.2, "IT": 0.3}})
    assert float(changed.capacity_factor[..., 0].mean()) == pytest.approx(0.2, abs=1e-4)
    np.testing.assert_array_equal(changed.capacity_factor[..., 1:], plain.capacity_factor[..., 1:])
    assert notes(changed).endswith("CH 0.04 to 0.20.")
