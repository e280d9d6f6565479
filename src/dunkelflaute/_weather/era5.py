"""Preparing a year's ERA5 cutout from Copernicus, on one core and in pieces that outlive a failure."""

import itertools
import logging
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import atlite
import dask
import xarray as xr
from filelock import FileLock

from dunkelflaute._errors import DunkelflauteError

_FEATURES = ("wind", "influx", "temperature")
_MONTHS = range(1, 13)
_COMPRESSION = {"zlib": True, "complevel": 4, "shuffle": True}
_CHUNK_HOURS = 100  # as atlite reads a cutout

logger = logging.getLogger("dunkelflaute")


def prepare_cutout(path: Path, year: int, bounds: Sequence[int]) -> None:
    """Write the cutout unless it exists. `bounds` are west, south, east and north.

    Each month of each feature is one request, kept in a folder beside the cutout until the year is whole.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    folder = path.with_suffix(".parts")
    # This runs on a cluster's login node, and dask would otherwise take every core.
    with FileLock(path.with_suffix(".lock")), dask.config.set(scheduler="synchronous"):
        if not path.exists():
            pieces = {
                (month, feature): folder / f"{month:02d}-{feature}.nc"
                for month, feature in itertools.product(_MONTHS, _FEATURES)
            }
            folder.mkdir(exist_ok=True)
            for number, ((month, feature), piece) in enumerate(pieces.items(), start=1):
                if not piece.exists():
                    logger.info("ERA5: %d, download %d of %d", year, number, len(pieces))
                    _download(piece, f"{year}-{month:02d}", feature, bounds)
            _join(pieces, folder / path.name)
            (folder / path.name).replace(path)
        if folder.exists():
            shutil.rmtree(folder)


def _download(piece: Path, month: str, feature: str, bounds: Sequence[int]) -> None:
    west, south, east, north = bounds
    with tempfile.TemporaryDirectory(dir=piece.parent, ignore_cleanup_errors=True) as scratch:
        partial = Path(scratch) / piece.name
        cutout = atlite.Cutout(partial, module="era5", time=month, x=slice(west, east), y=slice(south, north))
        try:
            cutout.prepare([feature], tmpdir=scratch, compression=_COMPRESSION | {"complevel": 1})
        except Exception as error:  # cdsapi raises plain Exception
            raise DunkelflauteError(
                f"{piece}: could not get ERA5's {feature} for {month} from Copernicus: {error}\n"
                "Finished downloads are kept; run the same command again to go on."
            ) from None
        cutout.data.close()
        partial.replace(piece)


def _join(pieces: dict[tuple[int, str], Path], target: Path) -> None:
    with ExitStack() as files:

        def opened(piece: Path) -> xr.Dataset:
            try:
                return files.enter_context(xr.open_dataset(piece, chunks={}))
            except (OSError, ValueError):
                raise DunkelflauteError(f"{piece}: this download is damaged; delete it") from None

        features = [
            xr.concat([opened(pieces[month, feature]) for month in _MONTHS], "time", "minimal", join="exact")
            for feature in _FEATURES
        ]
        year = xr.merge(features, compat="equals", join="exact").drop_encoding().chunk(time=_CHUNK_HOURS)
        encoding = {
            name: _COMPRESSION | {"chunksizes": [sizes[0] for sizes in values.chunks or ()]}
            for name, values in year.data_vars.items()
        }
        year.assign_attrs(prepared_features=list(_FEATURES)).to_netcdf(target, encoding=encoding)
