"""Reading and writing PyPSA networks."""

import copy
import hashlib
import os
from functools import cache
from pathlib import Path

import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._files import atomic_path, sha256


def read_network(path: str | Path) -> pypsa.Network:
    """Open a network in netCDF, or a folder of PyPSA's CSV files."""
    if not Path(path).exists():
        raise InputError(f"{path}: no such file")
    is_folder = Path(path).is_dir()
    if is_folder and not (Path(path) / "buses.csv").is_file():
        raise InputError(f"{path}: a folder without buses.csv, so not a PyPSA network in CSV files")
    try:
        if is_folder:
            _check_low_rows(Path(path))
        # PyPSA would ask GitHub for its latest version.
        with pypsa.option_context("general.allow_network_requests", False):
            if is_folder or Path(path).suffix != ".nc":
                return pypsa.Network(path)
            network = copy.deepcopy(_empty_network())
            network.import_from_netcdf(Path(path))
            return network
    except Exception as error:
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(
            f"{path}: not a PyPSA network in {'CSV files' if is_folder else 'netCDF'} ({cause})"
        ) from error


@cache
def _empty_network() -> pypsa.Network:
    """Making one takes as long as reading a small year into it, and ten times as long as copying it."""
    return pypsa.Network()


def _check_low_rows(folder: Path) -> None:
    """PyPSA reads rows by position, so a table added by hand could silently stand for other hours."""
    low, snapshots = folder / "generators-p_max_pu_low.csv", folder / "snapshots.csv"
    if not (low.is_file() and snapshots.is_file()):
        return
    found = pd.read_csv(low, usecols=[0]).iloc[:, 0]
    wanted = pd.read_csv(snapshots).filter(["snapshot", "timestep"])
    fits = len(found) == len(wanted)
    if fits and not wanted.empty and not pd.api.types.is_numeric_dtype(found):
        ours, theirs = (
            pd.to_datetime(labels, errors="coerce", utc=True, format="ISO8601")
            for labels in (found, wanted.iloc[:, -1])
        )
        fits = bool(((ours == theirs) | ours.isna() | theirs.isna()).all())
    if not fits:
        raise ValueError(f"the index of {low.name} must be the rows of {snapshots.name}, in their order")


def network_checksum(path: str | Path) -> str:
    """SHA-256 of a network's file; for a folder, that of the checksums and names of its CSV and JSON files."""
    if not Path(path).is_dir():
        return sha256(path)
    files = sorted(
        file for file in Path(path).iterdir() if file.suffix in (".csv", ".json") and file.is_file()
    )
    return hashlib.sha256("".join(f"{sha256(file)}  {file.name}\n" for file in files).encode()).hexdigest()


def check_writable(folder: Path) -> None:
    """Refuse, before long work, a folder that could not be made or written to."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{existing}: not a folder that can be written to")


def write_network(network: pypsa.Network, path: str | Path) -> None:
    """Write a network in netCDF, whole or not at all."""
    with atomic_path(path) as partial:
        network.export_to_netcdf(partial)
