import threading
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from weather.helpers import build, write_cutout

from dunkelflaute._errors import DunkelflauteError, InputError

atlite = pytest.importorskip("atlite")
pytestmark = pytest.mark.filterwarnings("ignore:The calculation method and handling of solar position")


@pytest.fixture(scope="module")
def cutouts(tmp_path_factory):
    """Two years. Wind blows at 8 m/s west of 10.5 degrees east, and at 15 m/s from there on."""
    folder = tmp_path_factory.mktemp("cutouts")
    return [
        str(write_cutout(folder / f"{year}.nc", year, wind=lambda x: 8 + 7 * (x >= 10.5)))
        for year in (2015, 2016)
    ]


@pytest.mark.long
def test_solar_peaks_in_the_hour_that_holds_noon(cutouts, tmp_path):
    weather = build(tmp_path, ["DE0 solar"], source="atlite", atlite={"cutouts": cutouts[::-1]})
    assert weather.year.values.tolist() == [2015, 2016]
    by_hour = weather.capacity_factor.values.reshape(-1, 24).mean(axis=0)
    assert by_hour.argmax() == 11  # noon at 10 degrees east is 11:20 UTC
    assert by_hour @ (np.arange(24) + 0.5) / by_hour.sum() == pytest.approx(11 + 1 / 3, abs=0.05)
    assert 0.5 < by_hour.max() < 0.8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("modules", "recorded", "shifted"),
    [
        ("era5-edh", "era5-edh", True),
        (["gebco", "era5"], "era5", True),
        (["sarah", "era5-edh"], "era5-edh", True),
        (["gebco", "era5-edh"], None, True),
        (["sarah", "era5"], "sarah", False),
    ],
)
def test_radiation_is_moved_if_it_is_era5s(cutouts, tmp_path, modules, recorded, shifted):
    data = xr.load_dataset(cutouts[0]).assign_attrs(module=modules)
    data.influx_direct.attrs = {"module": recorded} if recorded else {}
    data.to_netcdf(path := tmp_path / "other.nc")
    weather = build(tmp_path, ["DE0 solar"], source="atlite", atlite={"cutouts": [str(path)]})
    assert weather.capacity_factor.values.reshape(-1, 24).mean(axis=0).argmax() == (11 if shifted else 12)
    assert "Copernicus" in weather.attrs["sources"]


def test_wind_follows_the_turbines_curve_in_each_nodes_area(cutouts, tmp_path):
    turbine = tmp_path / "linear.yaml"
    turbine.write_text("HUB_HEIGHT: 100\nV: [0, 20, 25, 25]\nPOW: [0, 4, 4, 0]\n")
    options = {"cutouts": cutouts[:1], "onshore_turbine": str(turbine)}
    weather = build(tmp_path, ["DE0 onwind", "DE1 onwind", "DE1 offwind"], source="atlite", atlite=options)
    np.testing.assert_allclose(
        weather.capacity_factor[0], np.tile([8 / 20, 15 / 20, 1], (8760, 1)), atol=1e-5
    )


@pytest.mark.parametrize(
    ("site", "settings", "message"),
    [
        ("DE2 onwind", {}, "covers only 0% of the area of 'DE2 onwind'"),
        ("DE0 onwind", {"first_year": 2014}, "2014 are missing"),
        ("DE0 onwind", {"onshore_turbine": "Windmill"}, "atlite has no 'Windmill'"),
        ("DE0 onwind", {"cutouts": [__file__]}, "not an atlite cutout"),
    ],
)
def test_refusals(cutouts, tmp_path, site, settings, message):
    options = {"cutouts": cutouts} | {key: value for key, value in settings.items() if key != "first_year"}
    with pytest.raises(InputError, match=message):
        build(tmp_path, [site], source="atlite", first_year=settings.get("first_year"), atlite=options)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data.where(data.time != data.time[30]), "missing values at 2015-01-02 06:00"),
        (lambda data: data.drop_vars("wnd100m"), "needs the feature wind"),
        (lambda data: data.isel(time=slice(744)), "no whole calendar year"),
        (lambda data: data.isel(time=slice(None, None, 3)), "not hourly"),
    ],
)
def test_a_damaged_cutout_is_refused(cutouts, tmp_path, damage, message):
    damage(xr.load_dataset(cutouts[0])).to_netcdf(tmp_path / "damaged.nc")
    with pytest.raises(InputError, match=message):
        build(tmp_path, ["DE0 onwind"], source="atlite", atlite={"cutouts": [str(tmp_path / "damaged.nc")]})


@pytest.mark.slow
def test_era5_downloads_outlive_a_failure_and_use_one_thread(tmp_path, monkeypatch):
    """Only atlite's request to Copernicus is replaced. The wind blows at 1 m/s in January, 2 in February..."""
    asked, threads = [], set()
    fields = {
        "10m_u_component_of_wind": {"u10": 1, "v10": 0, "u100": 1, "v100": 0, "fsr": 0.03},
        "surface_net_solar_radiation": {"ssr": 1e6, "ssrd": 1.2e6, "tisr": 3e6, "fdir": 1e6},
        "2m_temperature": {"t2m": 283, "stl4": 283, "d2m": 280},
    }

    def note_thread(block):
        threads.add(threading.get_ident())
        return block

    def copernicus(variable, year, month, day, area, **_):
        asked.append((month[0], variable[0]))
        if len(asked) == 20:
            raise Exception("queue is full")
        north, west, south, east = area
        coords = {
            "valid_time": pd.date_range(f"{year[0]}-{month[0]}", periods=24 * len(day), freq="h"),
            "latitude": np.arange(north, south - 0.1, -0.25),
            "longitude": np.arange(west, east + 0.1, 0.25),
        }
        ones = xr.DataArray(np.ones([*map(len, coords.values())], "float32"), coords, list(coords)).chunk(
            valid_time=400
        )
        ones.data = ones.data.map_blocks(note_thread)
        values = fields[variable[0]] | ({"u100": int(month[0])} if "wind" in variable[0] else {})
        return xr.Dataset({name: value * ones for name, value in values.items()})

    monkeypatch.setattr(atlite.datasets.era5, "retrieve_data", copernicus)
    (turbine := tmp_path / "linear.yaml").write_text(
        "HUB_HEIGHT: 100\nV: [0, 20, 25, 25]\nPOW: [0, 4, 4, 0]\n"
    )
    options = {"era5_folder": str(tmp_path / "era5"), "onshore_turbine": str(turbine)}
    settings = {"source": "atlite", "first_year": 2015, "last_year": 2015, "atlite": options}
    with pytest.raises(DunkelflauteError, match=r"influx for 2015-07 .*queue is full\s+Finished .* kept"):
        build(tmp_path, ["DE0 onwind"], **settings)
    assert not list((tmp_path / "era5").glob("*.nc"))

    weather = build(tmp_path, ["DE0 onwind", "DE0 solar"], **settings)
    months = pd.date_range("2015", periods=8760, freq="h").month
    np.testing.assert_allclose(weather.capacity_factor.sel(site="DE0 onwind")[0], months / 20, atol=1e-5)
    assert [path.name for path in (tmp_path / "era5").rglob("*.nc")] == ["era5_9_50_11_52_2015.nc"]
    build(tmp_path, ["DE0 onwind"], **settings)
    assert (len(asked), len(set(asked))) == (37, 36)
    assert threads == {threading.get_ident()}


def test_era5_of_an_unfinished_year_is_refused(tmp_path):
    years = dict.fromkeys(("first_year", "last_year"), date.today().year)
    with pytest.raises(InputError, match="needs a finished year"):
        build(tmp_path, ["DE0 onwind"], source="atlite", atlite={"era5_folder": str(tmp_path)}, **years)
