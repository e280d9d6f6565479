"""The tables of an output folder, refused by file and cause if they are not what a solve or a replay writes."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from dunkelflaute._errors import InputError
from dunkelflaute._solver.result import RESULT_FORMAT

TABLE_FORMAT = 1
"""Of summary.csv across scenarios, and of the tables of replay and regret."""
FROM_THE_SOLVER = [
    *("total_cost", "lower_bound", "upper_bound", "gap", "proven_gap", "status", "iterations", "seconds"),
    *("capital_cost", "fixed_om_cost", "operating_cost"),
]
_SOLVE_AGAIN, _REPLAY_AGAIN = "solve the case again", "replay the plan again"
_SHED = ["energy_not_served_mwh", "energy_not_served_percent"]
_COLUMNS = {
    "summary": (["metric", "value", "unit"], []),
    "worst_case": (["group", "region"], ["period", "depth"]),
    "events": (["group", "region"], ["iteration", "period", "depth"]),
    "iterations": (["worst"], ["iteration", "lower_bound", "total_cost", "gap"]),
    "capacities": (["component"], ["added"]),
    "costs": (["component", "name", "kind"], ["cost"]),
    "years": (["year"], ["total_cost", "demand_mwh", *_SHED, "share_of_payments"]),
    "critical_weeks": (["year", "first_step", "last_step"], ["share_of_payments"]),
    "replay": (
        ["year", "status", "weather"],
        ["total_cost", *_SHED, "hours_with_shedding", "format_version"],
    ),
}
"""Of each table, the columns of text and of numbers that are read."""


def read_csv(path: str | Path, text: Iterable[str]) -> pd.DataFrame:
    """Read what `write_csv` wrote. The columns in `text` stay text, and lose the ' that guards a formula."""
    table = pd.read_csv(path, dtype=dict.fromkeys(text, str), keep_default_na=False, na_values=[""])
    for column in table.columns.intersection(list(text)):
        table[column] = table[column].str.replace(r"^'(?=[=+@\t\r-])", "", regex=True)
    return table


def read_table(folder: Path, name: str) -> pd.DataFrame:
    path, (text, numbers) = folder / f"{name}.csv", _COLUMNS[name]
    try:
        table = read_csv(path, text)
    except (OSError, ValueError) as error:
        raise unreadable(path, error, _REPLAY_AGAIN if name == "replay" else _SOLVE_AGAIN) from None
    require(path, "column", [*text, *numbers], table.columns)
    table = as_numbers(path, table, numbers)
    return table if "weather" in text else table.drop(columns="weather", errors="ignore")


def as_numbers(path: Path, table: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
    """The table of that file with numbers in these columns. Empty cells stay empty."""
    for column in columns:
        values = pd.to_numeric(table[column], errors="coerce")
        if (wrong := values.isna() & table[column].notna()).any():
            row = wrong.idxmax()
            raise InputError(
                f"{path}, line {row + 2}: {column} is '{table[column][row]}', which is no number"
            )
        table[column] = values
    return table


def read_summary(folder: Path) -> dict[str, Any]:
    if not folder.is_dir():
        raise InputError(f"{folder}: {'not a folder' if folder.exists() else 'no such folder'} of results")
    if not (path := folder / "summary.csv").exists():
        raise InputError(f"{folder}: it has no summary.csv, so it is not the folder of a finished solve")
    rows = read_table(folder, "summary").fillna("")
    summary: dict[str, Any] = dict(zip(rows.metric, rows.value, strict=True))
    if summary.get("result_format") != str(RESULT_FORMAT):
        raise InputError(f"{folder}: this is not a result of format {RESULT_FORMAT}; solve it again")
    require(path, "row", [*FROM_THE_SOLVER, "weather", *["dearest_year"] * ("risk" in summary)], summary)
    for metric in {*rows.metric[rows.unit != ""], *FROM_THE_SOLVER} - {"status"}:
        try:
            summary[metric] = (
                int(summary[metric]) if metric == "iterations" else float(summary[metric] or "nan")
            )
        except ValueError:
            raise InputError(f"{path}: {metric} is '{summary[metric]}', which is no number") from None
    return summary


def read_settings(folder: Path) -> dict[str, Any]:
    path = folder / "settings.json"
    try:
        settings = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise unreadable(path, error, _SOLVE_AGAIN) from None
    require(path, "key", ["uncertainty", "solver", "case"], settings if isinstance(settings, dict) else ())
    return settings


def read_replay(name: str, folder: Path) -> pd.DataFrame:
    """The folder's replay.csv as that of the plan `name`. It is empty if there is no such file."""
    if not (path := folder / "replay.csv").exists():
        return pd.DataFrame()
    table = read_table(folder, "replay")
    has_gap = table[_COLUMNS["replay"][1]].isna().any(axis=1) & (table.status != "infeasible")
    for wrong, cause in (
        (table.format_version != TABLE_FORMAT, f"it is not of format {TABLE_FORMAT}"),
        (table.year.isna() | table.year.duplicated(), "its year is missing, or comes twice"),
        (has_gap, "a number is missing, though the status is not infeasible"),
    ):
        if wrong.any():
            raise InputError(f"{path}, line {wrong.idxmax() + 2}: {cause}; {_REPLAY_AGAIN}")
    columns = table.columns.drop(["scenario", "format_version"], errors="ignore")
    return table.assign(scenario=name)[["scenario", *columns]]


def unreadable(path: Path, error: Exception, remedy: str) -> InputError:
    cause = f"cannot be read ({str(error).strip()})" if path.exists() else "no such file"
    return InputError(f"{path}: {cause}; {remedy}")


def require(path: Path, part: str, wanted: Sequence[str], found: Iterable[str]) -> None:
    if missing := [name for name in wanted if name not in set(found)]:
        raise InputError(f"{path}: it lacks the {part} '{missing[0]}'")
