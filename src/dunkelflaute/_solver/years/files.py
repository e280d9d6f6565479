"""Reading the files of many years. PyPSA imports one of each kind, and lends it to those that differ only in series."""

import contextlib
import copy
import json
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from dunkelflaute._networks import read_network
from dunkelflaute._solver import tuning
from dunkelflaute._solver.checkpoint import fingerprint

_TIMES = "snapshots_snapshot"


class YearReader:
    """Gives what `read_network` gives, but sooner if an earlier file held the same system."""

    def __init__(self) -> None:
        self._imported: dict[str, pypsa.Network] = {}

    def __call__(self, path: str | Path) -> pypsa.Network:
        file = None
        if Path(path).suffix == ".nc" and Path(path).is_file():
            with contextlib.suppress(Exception):  # PyPSA's import then says what is wrong with it.
                file = _File(Path(path))
        if file and file.system in self._imported:
            return file.put_into(copy.deepcopy(self._imported[file.system]))
        network = read_network(path)
        if file and len(self._imported) < tuning.NETWORKS_KEPT and file.stands_unchanged_in(network):
            self._imported[file.system] = copy.deepcopy(network)
        return network


class _File:
    """A netCDF file's name, `meta`, times and complete series, and a checksum of all else in it."""

    def __init__(self, path: Path) -> None:
        with netCDF4.Dataset(path) as stored:
            stored.set_auto_maskandscale(False)
            facts = dict(stored.__dict__)
            variables = {
                name: (own.dimensions, own[:], own.__dict__) for name, own in stored.variables.items()
            }
        self._name, self._meta = facts.pop("network_name"), json.loads(facts.pop("meta"))
        times = xr.decode_cf(xr.Dataset({"snapshot": variables.pop(_TIMES)}))["snapshot"].to_numpy()
        self._times = pd.DatetimeIndex(times, name="snapshot")
        if times.dtype.kind != "M" or not self._times.is_unique or not isinstance(self._name, str):
            raise ValueError("only PyPSA knows what to make of such times, or of such a name")
        self._series = {
            tuple(name.split("_t_", 1)): (variables[f"{name}_i"][1], variables.pop(name)[1])
            for name, (dimensions, values, coding) in list(variables.items())
            if dimensions == ("snapshots", f"{name}_i") and "_t_" in name and _are_plain(values, coding)
        }
        others = {
            name: (dimensions, values.dtype.str, values.tolist(), coding)
            for name, (dimensions, values, coding) in variables.items()
        }
        self.system = fingerprint(repr((facts, list(self._series), others)))

    def stands_unchanged_in(self, network: pypsa.Network) -> bool:
        """Whether PyPSA has imported the times and series just as they are stored."""
        tables = {
            (own.list_name, key): table
            for own in network.components.values()
            for key, table in own.dynamic.items()
        }
        return network.snapshots.equals(self._times) and all(
            key in tables
            and (tables[key].dtypes == "float64").all()
            and tables[key].columns.is_unique
            and np.array_equal(tables[key].reindex(columns=names), values)
            for key, (names, values) in self._series.items()
        )

    def put_into(self, network: pypsa.Network) -> pypsa.Network:
        network.name, network.meta = self._name, self._meta
        if not network.snapshots.identical(self._times) or network.snapshots.dtype != self._times.dtype:
            _relabel(network, self._times)
        for (list_name, attribute), (names, values) in self._series.items():
            dynamic = network.c[list_name].dynamic
            table, whole = dynamic[attribute], dynamic[attribute].to_numpy(copy=True)
            whole[:, table.columns.get_indexer(names)] = values
            dynamic[attribute] = pd.DataFrame(whole, table.index, table.columns)
        return network


def _are_plain(values: np.ndarray, coding: dict) -> bool:
    """Numbers without a gap, which stand for themselves."""
    is_unpacked = all(key == "_FillValue" and np.isnan(value) for key, value in coding.items())
    return values.dtype == np.float64 and is_unpacked and not np.isnan(values).any()


def _relabel(network: pypsa.Network, times: pd.DatetimeIndex) -> None:
    """PyPSA would keep only the rows whose labels stay."""
    weightings = network.snapshot_weightings
    tables = [
        (own.dynamic, key, table) for own in network.components.values() for key, table in own.dynamic.items()
    ]
    network.set_snapshots(times)
    network.snapshot_weightings = weightings.set_axis(network.snapshots)
    for dynamic, key, table in tables:
        if len(table.columns):
            dynamic[key] = table.set_axis(network.snapshots)
