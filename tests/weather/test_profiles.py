import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from weather.helpers import DATA, build, notes

from dunkelflaute._errors import InputError
from dunkelflaute._weather import profiles, steps
from dunkelflaute._weather.settings import LowerBound, Profiles, Weather


def constant(levels):
    """(year, site) levels as a history."""
    return np.repeat(np.array(levels, float)[:, None, :], 8760, axis=1)


def test_reference_years_by_hand():
    history = constant([[0.1], [0.3], [0.8]])
    history[:, 168:336] = history[[2, 0, 1], 168:336] + np.tile([0.05, -0.05], 84)[:, None]
    history[:, -24:, 0] = [[0.5], [0.0], [0.6]]
    assert profiles.mean_year(history)[[0, 168, 169], 0] == pytest.approx([0.4, 0.45, 0.35])
    assert profiles.typical_weeks(history)[[0, 168, 169, 336, -1], 0] == pytest.approx(
        [0.3, 0.35, 0.25, 0.3, 0.5]
    )


def test_a_period_across_new_year_is_one_real_period():
    history = constant([[0.5]] * 4)
    history[0, -96:], history[0, :72] = 0.1, 0.0  # the calmest hours, but a year apart
    history[1, -96:], history[2, :72] = 0.2, 0.3
    history[2, -96:], history[3, :72] = 0.15, 0.15  # calmer, but 2002 is not followed by 2010
    low = profiles.lower_bound_profile(history, [2000, 2001, 2002, 2010], "a", LowerBound(), 8760 - 96)
    assert (low[-96:] == 0.2).all() and (low[:72] == 0.3).all()


@settings(max_examples=12, derandomize=True, deadline=None)
@given(
    day=st.integers(0, 364),
    period=st.sampled_from([72, 100, 168, 336, 2000]),
    quantile=st.sampled_from([0, 0.25, 0.5]),
    groups=st.sampled_from(["abc", "aab", "aaa"]),
    search=st.sampled_from([0, 0, 2]),
)
def test_lower_bound_matches_enumeration(day, period, quantile, groups, search):
    history = np.random.default_rng(day).random((5, 8760, 3))
    options = LowerBound(quantile=quantile, search_days=search)
    low = profiles.lower_bound_profile(history, range(5), groups, options, day * 24, period)
    flat, rolled = history.reshape(-1, 3), np.roll(low, -day * 24, axis=0)
    for offset in range(0, 8760, period):
        length = min(period, 8760 - offset)
        starts = [
            (day * 24 + offset) % 8760 + 8760 * y + 24 * s
            for y in range(5)
            for s in range(-search, search + 1)
        ]
        periods = [flat[start : start + length] for start in starts if 0 <= start <= len(flat) - length]
        for site, group in enumerate(groups):
            peers = [other == group for other in groups]
            ranked = sorted(periods, key=lambda hours: hours[:, peers].mean())
            expected = ranked[int(quantile * (len(ranked) - 1))][:, site]
            np.testing.assert_array_equal(rolled[offset : offset + length, site], expected)


@pytest.fixture(scope="module")
def weather(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weather")
    build(folder, ["DE0 solar", "DE0 onwind", "DK0 offwind", "FR0 onwind"], DATA, last_year=6)
    return folder / "weather.nc"


def made(weather, window=None, **bound):
    steps.build_profiles(
        weather, Profiles(lower_bound=bound), weather.with_name("profiles.nc"), **(window or {})
    )
    return xr.load_dataset(weather.with_name("profiles.nc"))


@pytest.mark.parametrize(
    ("scope", "groups"),
    [
        ("site", [[0], [1], [2], [3]]),
        ("region_and_technology", [[0], [1, 2], [3]]),
        ("region", [[0, 1, 2], [3]]),
    ],
)
def test_sites_share_a_year_as_stated(weather, scope, groups):
    low = made(weather, {"window_start": "02-01", "period_hours": 72}, same_year_for=scope).low.values
    history = xr.load_dataset(weather).capacity_factor.values
    for start in range(744, 1464, 72):
        for sites in groups:
            period = history[:, start : start + 72][..., sites]
            np.testing.assert_array_equal(
                low[start : start + 72, sites], period[period.mean(axis=(1, 2)).argmin()]
            )


def test_clipping_is_off_unless_asked_for(weather):
    plain, clipped = made(weather), made(weather, clip=True)
    assert (plain.low > plain.reference).any()
    xr.testing.assert_equal(clipped.low, np.minimum(plain.low, plain.reference))
    assert plain.attrs["weather"] == "synthetic" and "cut to the reference" in notes(clipped)


def test_one_year_says_that_events_change_nothing(tmp_path):
    build(tmp_path, ["DE0 onwind"], DATA, last_year=1)
    assert "events change nothing" in notes(made(tmp_path / "weather.nc"))
    searched = made(tmp_path / "weather.nc", search_days=14)
    assert searched.low.mean() < 0.8 * searched.reference.mean()


def test_refusals(weather):
    with pytest.raises(InputError, match="02-29 is no day"):
        made(weather, {"window_start": "02-29"})
    made(weather)
    with pytest.raises(InputError, match="not a weather file of format 1"):
        made(weather.with_name("profiles.nc"))


def test_each_step_sees_only_its_own_settings():
    plain, edited = Weather(), Weather(reference="typical_week", atlite={"tilt": 10})
    assert plain.history() == edited.history() != Weather(synthetic={"seed": 1}).history()
    assert plain.profiles() != edited.profiles()
    assert Weather.model_validate(edited.model_dump(mode="json")) == edited


def test_the_reference_can_be_a_year_as_it_was(tmp_path):
    build(tmp_path, ["DE0 solar", "DE0 onwind"], DATA, last_year=3)
    weather, target = tmp_path / "weather.nc", tmp_path / "profiles.nc"
    steps.build_profiles(weather, Profiles(reference=2), target)
    expected = xr.load_dataset(weather).capacity_factor.sel(year=2)
    np.testing.assert_array_equal(xr.load_dataset(target).reference, expected)
    with pytest.raises(InputError, match=r"weather.reference: .* has no year 9, only 1-3"):
        steps.build_profiles(weather, Profiles(reference=9), target)
