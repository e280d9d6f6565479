"""Each year's file gives the network that PyPSA's own import gives, whichever files were read before it."""

from unittest.mock import patch

import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr

from dunkelflaute import InputError
from dunkelflaute._networks import read_network
from dunkelflaute._solver.years import files
from dunkelflaute._solver.years.files import YearReader


def year(seed, start="2001-01-01", steps=6):
    random, n = np.random.default_rng(seed), pypsa.Network(name=f"year {seed}")
    n.meta = {"dunkelflaute": {"weather_year": 2000 + seed}}
    n.set_snapshots(pd.date_range(start, periods=steps, freq="4h"))
    n.snapshot_weightings[:] = [4.0, 3.0, 2.0]
    n.add("Bus", "town")
    n.add("Load", "town", bus="town", p_set=random.random(steps))
    n.add("Generator", ["wind", "gas", "solar"], bus="town", p_nom=[1.0, 2.0, 3.0])
    for attribute in ("p_max_pu", "p_max_pu_low", "p"):  # An input, one of our own, and an output.
        n.generators_t[attribute] = pd.DataFrame(random.random((steps, 2)), n.snapshots, ["solar", "wind"])
    n.add("StorageUnit", "lake", bus="town", inflow=random.random(steps))
    n.storage_units_t.state_of_charge_set["lake"] = [5.0] + [np.nan] * (steps - 1)
    return n


def changed(change):
    def make():
        change(n := year(1))
        return n

    return make


def setting(table, attribute, value):
    return changed(lambda n: getattr(n, table).__setitem__(attribute, value))


def assert_same(found, wanted):
    assert (found.name, found.meta) == (wanted.name, wanted.meta)
    pd.testing.assert_frame_equal(found.snapshot_weightings, wanted.snapshot_weightings)
    for own in wanted.components.values():
        other = found.c[own.name]
        pd.testing.assert_frame_equal(other.static, own.static, check_exact=True)
        assert list(other.dynamic) == list(own.dynamic)
        for key, table in own.dynamic.items():
            pd.testing.assert_frame_equal(other.dynamic[key], table, check_exact=True)


@pytest.mark.parametrize(
    ("make", "imports"),
    [
        (lambda: year(1), 1),
        (lambda: year(1, start="1987-07-01"), 1),
        (lambda: year(1, steps=7), 2),
        (setting("generators", "p_nom", [1.0, 2.0, 3.0 + 1e-12]), 2),
        (setting("generators", "carrier", "other"), 2),
        (setting("snapshot_weightings", "stores", 1.0), 2),
        (changed(lambda n: n.generators_t.p_max_pu.insert(0, "gas", 0.5)), 2),
        (changed(lambda n: setattr(n.generators_t.p_max_pu, "columns", ["solar", "gas"])), 2),
        (changed(lambda n: n.loads_t.p_set.mask(n.loads_t.p_set > 0.9, inplace=True)), 2),
        (changed(lambda n: n.storage_units_t.state_of_charge_set.replace(5.0, 6.0, inplace=True)), 2),
        (changed(lambda n: n.set_investment_periods([2030])), 2),
    ],
)
def test_a_year_is_imported_only_if_more_than_its_series_and_times_differ(tmp_path, make, imports):
    first, second, reader = tmp_path / "first.nc", tmp_path / "second.nc", YearReader()
    year(0).export_to_netcdf(first)
    make().export_to_netcdf(second)
    with patch.object(files, "read_network", wraps=read_network) as imported:
        for path in (first, second, first):
            assert_same(found := reader(path), read_network(path))
            found.generators["p_nom"] = found.generators_t.p_max_pu.iloc[0] = (
                9.0  # The next one must not see it.
            )
    assert imported.call_count == imports


@pytest.mark.parametrize("coding", [{"dtype": "float32"}, {"scale_factor": 0.5}, {"_FillValue": 0.25}])
def test_packed_numbers_are_left_to_pypsa(tmp_path, coding):
    reader = YearReader()
    for seed in range(2):
        n, path = year(seed), tmp_path / f"{seed}.nc"
        n.loads_t.p_set.iloc[0] = 0.25 * seed
        xr.Dataset.to_netcdf(n.export_to_netcdf(), path, encoding={"loads_t_p_set": coding})
        assert_same(reader(path), read_network(path))


def test_a_damaged_file_is_named(tmp_path):
    whole, cut, reader = tmp_path / "whole.nc", tmp_path / "cut.nc", YearReader()
    year(0).export_to_netcdf(whole)
    cut.write_bytes(whole.read_bytes()[:2000])
    reader(whole)
    with pytest.raises(InputError, match=r"cut\.nc: not a PyPSA network in netCDF"):
        reader(cut)
