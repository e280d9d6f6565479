"""Reading what `assess` wrote into a folder."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field, FiniteFloat, PositiveFloat, PositiveInt, ValidationError

from dunkelflaute._errors import InputError
from dunkelflaute._results.folder import as_numbers, read_csv, read_table, require, unreadable

FORMAT = 1
WHOLE_SYSTEM = "all"
STORED = "stored_mwh "
"""What precedes a carrier's name in the columns of adequacy_days.csv."""
Verdict = Literal["fail", "undecided", "pass"]
_AGAIN = "assess the plan again"
_COPYING_SECONDS = 60
"""Copying a folder may leave its files this far apart in age, in any order."""
_SPREAD = [f"{name}_{year}_year" for name in ("lole", "eens") for year in ("best", "median", "worst")]
_VOLUNTARY = ["voluntary_hours", "voluntary_mwh"]
_COLUMNS = {
    "adequacy": (
        ["zone", "verdict"],
        ["lole_hours", "lole_error", "eens_mwh", "eens_error", "standard_hours", *_SPREAD, *_VOLUNTARY],
    ),
    "adequacy_years": (["year", "zone"], ["lole_hours", "eens_mwh"]),
    "adequacy_days": (["year", "day"], ["energy_not_served_mwh"]),
    "ladder": (["year", "rung"], ["hours_lost", "hours_lost_in_worst_zone", "energy_not_served_mwh"]),
}
"""Of each table, the columns of text and of numbers that are read."""
_MAY_BE_EMPTY = {
    "adequacy": ["verdict", "standard_hours", "lole_error", "eens_error"],
    "ladder": _COLUMNS["ladder"][1],
}


class Simulated(BaseModel):
    """The settings of which the report speaks."""

    foresight: PositiveFloat | Literal["all"]
    seed: int
    outages: str | None
    zones: str


class About(BaseModel):
    """adequacy.json."""

    verdict: Verdict
    confidence: float = Field(gt=0, lt=1)
    total_cost: FiniteFloat
    total_cost_error: FiniteFloat | None
    years: PositiveInt
    draws: PositiveInt
    weather: str
    notes: list[str]
    places: dict[str, tuple[FiniteFloat, FiniteFloat]]
    settings: Simulated
    longest_step_hours: PositiveFloat | None = None
    """Like the following, it is missing from the files of earlier versions."""
    year_hours: PositiveFloat | None = None
    """The hours for which a year's steps stand."""
    added_capacity: dict[str, FiniteFloat] | None = None
    """The mark of the plan that was assessed: see `plan_mark`."""


@dataclass(frozen=True)
class Assessment:
    """The hours and the energy that one plan loses. They are means for one year."""

    name: str
    about: About
    table: pd.DataFrame
    """adequacy.csv: a row for each zone, and a last one for the whole system."""
    years: list[str]
    days: pd.DataFrame
    ladder: pd.DataFrame
    is_outdated: bool = False
    """Whether its folder now holds another plan than the one that was assessed."""

    @property
    def zones(self) -> pd.DataFrame:
        """From the zone that is furthest above its standard to that which is furthest below."""
        zones = self.table.iloc[:-1]
        return zones.iloc[np.argsort((zones.standard_hours - zones.lole_hours).to_numpy(), kind="stable")]

    @property
    def whole(self) -> pd.Series:
        return self.table.iloc[-1]

    def count(self, verdict: Verdict) -> int:
        return int((self.zones.verdict == verdict).sum())

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with the plan's name first and the weather source last, as that of any figure."""
        return table.assign(scenario=self.name, weather=self.about.weather)[["scenario", *table, "weather"]]


_CONDITIONS: dict[str, Callable[[Assessment], object]] = {
    "years": lambda a: (tuple(a.years), a.about.weather),
    "draws": lambda a: a.about.draws,
    "seed": lambda a: a.about.settings.seed,
    "foresight": lambda a: a.about.settings.foresight,
    "table of outages": lambda a: a.about.settings.outages,
    "zones": lambda a: frozenset(a.zones.zone),
    "standards": lambda a: frozenset(a.zones.standard_hours),
}


def differences(assessments: Sequence[Assessment]) -> list[str]:
    """The conditions in which these tests differ. Years are known by their names and their weather source."""
    return [name for name, of in _CONDITIONS.items() if len(set(map(of, assessments))) > 1]


def is_assessed(folder: Path) -> bool:
    """adequacy.csv is written last."""
    return (folder / "adequacy.csv").exists()


def read_assessments(folders: Mapping[str, str | Path]) -> list[Assessment]:
    """Those of the folders that hold one."""
    return [_read(name, Path(folder)) for name, folder in folders.items() if is_assessed(Path(folder))]


def _read(name: str, folder: Path) -> Assessment:
    table, about = _table(folder, "adequacy"), _about(folder / "adequacy.json")
    _check_zones(folder / "adequacy.csv", table, about)
    years, days = _table(folder, "adequacy_years"), _table(folder, "adequacy_days")
    for file, own in (("adequacy_years.csv", years), ("adequacy_days.csv", days)):
        if (count := own.year.nunique()) != about.years:
            raise InputError(
                f"{folder / file}: its number of years is {count}, but adequacy.json says {about.years}; {_AGAIN}"
            )
    ladder = _table(folder, "ladder")
    return Assessment(
        name, about, table, list(years.year.unique()), days, ladder, _is_outdated(folder, about)
    )


def plan_mark(capacities: pd.DataFrame) -> dict[str, float]:
    """What tells a plan from another: the sum of what it adds to each component, from the rows of capacities.csv."""
    return {kind: float(added) for kind, added in capacities.groupby("component").added.sum().items()}


def _is_outdated(folder: Path, about: About) -> bool:
    """An assessment without a mark has only its age to go by."""
    if not (folder / "summary.csv").exists():
        return False
    if about.added_capacity is None:
        solved, assessed = ((folder / name).stat().st_mtime for name in ("summary.csv", "adequacy.csv"))
        return solved > assessed + _COPYING_SECONDS
    marks = pd.DataFrame([about.added_capacity, plan_mark(read_table(folder, "capacities"))]).fillna(0.0)
    return not np.allclose(marks.iloc[0], marks.iloc[1], rtol=1e-4, atol=1e-2)


def _about(path: Path) -> About:
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise unreadable(path, error, _AGAIN) from None
    require(path, "key", ["format_version"], content if isinstance(content, dict) else ())
    _check_format(path, content["format_version"])
    try:
        return About.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}; {_AGAIN}") from None


def _table(folder: Path, name: str) -> pd.DataFrame:
    path, (text, numbers) = folder / f"{name}.csv", _COLUMNS[name]
    try:
        table = read_csv(path, [*text, "format_version"]).reset_index(drop=True)
    except (OSError, ValueError) as error:
        raise unreadable(path, error, _AGAIN) from None
    if name == "adequacy":
        require(path, "column", ["format_version"], table.columns)
        for version in table.format_version.dropna().unique():
            _check_format(path, version)
    require(path, "column", [*text, *numbers], table.columns)
    numbers = [*numbers, *(column for column in table if column.startswith(STORED))]
    table = as_numbers(path, table, numbers)[[*text, *numbers]].replace([np.inf, -np.inf], np.nan)
    _check_filled(path, table.drop(columns=_MAY_BE_EMPTY.get(name, [])))
    return table


def _check_format(path: Path, version: Any) -> None:
    if str(version) != str(FORMAT):
        is_later = str(version).isdecimal() and int(version) > FORMAT
        raise InputError(
            f"{path}: its format_version is {version}, and this version of dunkelflaute reads {FORMAT}; "
            f"{'update dunkelflaute, or ' * is_later}{_AGAIN}"
        )


def _check_filled(path: Path, table: pd.DataFrame) -> None:
    for row, column in np.argwhere(table.isna().to_numpy()):
        raise InputError(f"{path}, line {row + 2}: {table.columns[column]} has no usable value; {_AGAIN}")


def _check_zones(path: Path, table: pd.DataFrame, about: About) -> None:
    if len(table) < 2 or table.zone.iloc[-1] != WHOLE_SYSTEM:
        raise InputError(f"{path}: it needs a row for each zone, and then the row '{WHOLE_SYSTEM}'; {_AGAIN}")
    zones = table.iloc[:-1]
    _check_filled(path, zones[["standard_hours"]])
    for wrong, cause in (
        (zones.zone.duplicated(), "its zone comes twice"),
        (~zones.verdict.isin(get_args(Verdict)), "its verdict is not pass, fail or undecided"),
        ((table[_COLUMNS["adequacy"][1]] < -1e-6).any(axis=1), "a number is negative"),
    ):
        if wrong.any():
            raise InputError(f"{path}, line {wrong.idxmax() + 2}: {cause}; {_AGAIN}")
    if (verdict := min(zones.verdict, key=get_args(Verdict).index)) != about.verdict:
        raise InputError(
            f"{path}: its verdict is {verdict}, but adequacy.json says {about.verdict}; {_AGAIN}"
        )
