"""What every script of the workflow does around its one call: logging, and errors without a traceback."""

import gc
import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dunkelflaute._errors import DunkelflauteError

INTERRUPTED = 130


@contextmanager
def job(snakemake: Any) -> Iterator[None]:
    """Log to the rule's log file, and show progress and errors on the terminal under the job's name."""
    # Python would search the imported libraries for garbage again and again, and once more as it ends.
    gc.freeze()
    name = " ".join([snakemake.rule, *map(str, snakemake.wildcards)])
    log = logging.FileHandler(snakemake.log[0], mode="w", encoding="utf-8")
    log.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[log], force=True)
    logging.captureWarnings(True)
    with reporting(f"[{name}] "):
        try:
            yield
        except Exception as error:
            if _message(error) is None:
                logging.exception("Unexpected error")
            raise


@contextmanager
def reporting(prefix: str = "", level: int = logging.INFO) -> Iterator[None]:
    """Show the package's progress on standard error. An expected error ends the process with one message."""
    logger = logging.getLogger("dunkelflaute")
    terminal = logging.StreamHandler()
    terminal.setFormatter(logging.Formatter(prefix.replace("%", "%%") + "%(message)s"))
    logger.addHandler(terminal)
    logger.setLevel(level)
    # A scheduler stops a job with SIGTERM. As an exception it lets partial files be removed.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except Exception as error:
        if (message := _message(error)) is None:
            raise
        logger.error("Error: %s", message)
        sys.exit(1)
    except KeyboardInterrupt:
        logger.error("Interrupted. Run the same command again to go on.")
        sys.exit(INTERRUPTED)
    finally:
        signal.signal(signal.SIGTERM, before)
        logger.removeHandler(terminal)


def keep_pypsa_offline() -> None:
    """PyPSA asks GitHub for its newest version whenever it opens a network. Call this before importing it."""
    os.environ.setdefault("PYPSA_GENERAL__ALLOW_NETWORK_REQUESTS", "false")


def _message(error: Exception) -> str | None:
    """What to tell the user, or None for an error that is a fault of the program."""
    if isinstance(error, MemoryError):
        return "out of memory. Give the job more, or use fewer threads, longer time steps or fewer nodes"
    if isinstance(error, RuntimeError) and str(error).startswith("NetCDF: HDF error"):  # all that it tells
        return f"a netCDF file could not be written or read ({error}). Is the disk full?"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) if isinstance(error, DunkelflauteError | OSError) else None


def allotted(snakemake: Any) -> dict[str, Any]:
    """The solver's options that Snakemake has chosen for this job."""
    return {"threads": snakemake.threads, "scheduler": snakemake.resources.dask_scheduler or None}


def years_in(folder: str) -> list[Path]:
    """The networks in a folder of weather years, in the order of time."""
    return sorted(Path(folder).glob("*.nc"), key=lambda year: year.name.zfill(12))
