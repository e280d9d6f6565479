"""A solved case, and its output folder."""

import json
import platform
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
import pypsa

from dunkelflaute._files import atomic_path, write_csv, write_text
from dunkelflaute._solver.network.case import quiet_pypsa

RESULT_FORMAT = 1
ADEQUACY_FILES = (
    "adequacy.csv",
    "adequacy.json",
    "adequacy_years.csv",
    "adequacy_days.csv",
    "runs.csv",
    "ladder.csv",
    "trace.csv",
)
_UNITS = {"seconds": "s", "proof_seconds": "s", "gap": "share", "proven_gap": "share"}
_PACKAGES = (
    "dunkelflaute",
    "pypsa",
    "linopy",
    "highspy",
    "gurobipy",
    "numba",
    "pymetis",
    "numpy",
    "scipy",
    "pandas",
    "xarray",
)


@dataclass(frozen=True, repr=False)
class Result:
    """A robust plan. Money is in EUR, and periods count from 1."""

    summary: dict[str, Any]
    """`total_cost`, `lower_bound`, `upper_bound`, `gap`, `proven_gap`, `status` and the other rows of summary.csv."""
    network: pypsa.Network
    """The case with its capacities, under the worst weather found, dispatched."""
    capacities: pd.DataFrame
    costs: pd.DataFrame
    worst_case: pd.DataFrame
    iterations: pd.DataFrame
    events: pd.DataFrame
    """The worst case found in each round."""
    settings: dict[str, Any]
    years: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Of a plan for weather years: each one's cost and shedding."""
    critical_weeks: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Of such a plan: the weeks that set it."""

    @property
    def status(self) -> str:
        """`converged` if the gap was met, `time_limit` if not."""
        return self.summary["status"]

    def __repr__(self) -> str:
        return "<Result {status}: total_cost {total_cost:,.0f} EUR, gap {gap:.2%}, proven_gap {proven_gap:.2%}>".format(
            **self.summary
        )

    def write(self, folder: str | Path, record: dict[str, Any] | None = None) -> None:
        """Write the output folder; `record` joins settings.json. A folder with a summary.csv is complete."""
        folder = Path(folder)
        summary = pd.DataFrame(
            {"metric": list(self.summary), "value": pd.Series(list(self.summary.values()), dtype=object)}
        )
        summary["unit"] = [
            "EUR" if key.endswith(("cost", "bound")) else _UNITS.get(key, "") for key in self.summary
        ]
        settings = {
            "result_format": RESULT_FORMAT,
            **self.settings,
            "versions": versions(),
            **(record or {}),
        }
        settings_text = json.dumps(settings, indent=2, ensure_ascii=False, default=str) + "\n"
        # An earlier result stays whole until the largest file is safely on disk.
        with atomic_path(folder / "network.nc") as partial, quiet_pypsa():
            self.network.export_to_netcdf(partial)
            for outdated in ("summary.csv", "replay.csv", "rounds.csv", *ADEQUACY_FILES):
                (folder / outdated).unlink(missing_ok=True)
        for name in ("capacities", "costs", "worst_case", "iterations", "events", "years", "critical_weeks"):
            if len((table := getattr(self, name)).columns):
                write_csv(table.assign(weather=self.summary["weather"]), folder / f"{name}.csv")
            else:
                (folder / f"{name}.csv").unlink(missing_ok=True)
        write_text(folder / "settings.json", settings_text)
        write_csv(summary, folder / "summary.csv")


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return found
