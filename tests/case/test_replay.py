import numpy as np
import pypsa
import pytest
import xarray as xr

from dunkelflaute._case.weather import build_years, set_weather_year, weather_years
from dunkelflaute._errors import InputError


@pytest.fixture(scope="module")
def files(default_case, tmp_path_factory):
    """A case, and two weather years with their sites in another order."""
    tmp_path = tmp_path_factory.mktemp("replay")
    sites = default_case.generators_t.p_max_pu_low.columns.to_numpy(object)[::-1]
    values = np.random.default_rng(1).random((2, 8760, len(sites)))
    history = xr.DataArray(values, {"year": [1996, 1997], "hour": range(8760), "site": sites})
    history.to_dataset(name="capacity_factor").assign_attrs(weather="test").to_netcdf(tmp_path / "weather.nc")
    default_case.export_to_netcdf(tmp_path / "case.nc")
    return tmp_path, history


def test_a_year_has_its_own_weather_and_the_cases_demand(default_case, files):
    folder, history = files
    ((name, n),) = weather_years(pypsa.Network(folder / "case.nc"), folder / "weather.nc", [1997])
    expected = history.sel(year=1997).roll(hour=-6).coarsen(hour=12).mean().to_pandas()
    assert np.allclose(n.generators_t.p_max_pu[expected.columns], expected)
    assert np.allclose(n.generators_t.p_max_pu["DE0 ror"], default_case.generators_t.p_max_pu["DE0 ror"])
    assert np.allclose(n.loads_t.p_set, default_case.loads_t.p_set)
    assert "p_max_pu_low" not in n.generators_t and name == "1997"
    assert n.meta["dunkelflaute"]["weather_year"] == 1997 and n.meta["dunkelflaute"]["synthetic"]


def test_a_missing_year_and_part_of_a_year_are_refused(default_case, files):
    folder, _ = files
    with pytest.raises(InputError, match="no year 2000, only 1996 to 1997"):
        set_weather_year(default_case.copy(), folder / "weather.nc", 2000)
    other = default_case.copy(snapshots=default_case.snapshots[:365])
    with pytest.raises(InputError, match="equal steps that cover 365 days"):
        set_weather_year(other, folder / "weather.nc", 1997)


@pytest.mark.long
@pytest.mark.parametrize("month", [1, 7])
def test_years_hold_consecutive_real_months(build, files, tmp_path, month):
    folder, history = files
    build(time={"step_hours": 24, "start_month": month})
    build_years(tmp_path / "case.nc", folder / "weather.nc", tmp_path / "years")
    names = sorted(path.name for path in (tmp_path / "years").iterdir())
    assert names == (["1996.nc", "1997.nc"] if month == 1 else ["1996-97.nc"])
    days = history.sel(site="DE0 solar").to_numpy().reshape(730, 24).mean(axis=1)
    year, first = pypsa.Network(tmp_path / "years" / names[0]), {1: 0, 7: 181}[month]
    assert np.allclose(year.generators_t.p_max_pu["DE0 solar"], days[first : first + 365])
    assert year.meta["dunkelflaute"]["weather_year"] == 1996

    replayed = pypsa.Network(tmp_path / "case.nc")
    set_weather_year(replayed, folder / "weather.nc", 1996)
    assert np.allclose(replayed.generators_t.p_max_pu["DE0 solar"], days[first : first + 365])
    if month > 1:
        with pytest.raises(InputError, match="no year 1998, into which 1997-98 runs on"):
            set_weather_year(replayed, folder / "weather.nc", 1997)
