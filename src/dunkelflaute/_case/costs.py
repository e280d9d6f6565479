"""Costs and efficiencies of the technologies, in PyPSA's units."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import ValidationError
from pypsa.costs import annuity

from dunkelflaute._case import technology_data
from dunkelflaute._case.settings import Costs, TechnologySettings
from dunkelflaute._errors import InputError
from dunkelflaute._grid.provenance import project_table
from dunkelflaute._tables.columns import refuse_unread_figures, unit_factor
from dunkelflaute._tables.settings import TableFormat
from dunkelflaute._tables.table import Table, read_table

_PER_MW = 1000
_PRICES = {"EUR/kW": 1.0, "EUR/MW": 1e-3, "EUR/kWh": 1.0, "EUR/MWh": 1e-3, "kEUR/MW": 1.0, "MEUR/MW": 1e3}
_UNITS = {
    "overnight_cost": _PRICES,
    "fixed_om": {unit + year: f for year in ("/a", "/y", "/yr", "/year", "") for unit, f in _PRICES.items()},
    "variable_om": {"EUR/MWh": 1.0},
    "lifetime": dict.fromkeys(("years", "year", "a", "y"), 1.0),
    "fuel_cost": {"EUR/MWh": 1.0, "EUR/GJ": 3.6, "EUR/MWh_th": 1.0},
}
_TOTALS = {
    "capital_cost": ("overnight_cost", "fixed_om", "lifetime", "interest_rate"),
    "marginal_cost": ("variable_om", "fuel_cost"),
}
"""What a table in the long format may give in place of the figures that it is made of."""


def technology_costs(settings: TechnologySettings, data: Path, mirror: Path = Path()) -> pd.DataFrame:
    """By technology: `capital_cost` and `fom_cost` (EUR/MW/a), `marginal_cost` (EUR/MWh), `efficiency`.

    `attrs["notes"]` tells what was made of the user's table.
    """
    defaults = project_table(data, "costs.csv").set_index("technology").drop(columns="source").astype(float)
    table, notes = defaults.assign(**dict.fromkeys(_TOTALS, np.nan)), []
    if public := settings.technology_data_file():
        _replace(table, _long(_read(str(mirror / public), TableFormat()), defaults))
    if settings.costs_file is not None:
        own = _read(settings.costs_file, settings.costs_format)
        _replace(table, _long(own, defaults) if "parameter" in own else _wide(own, defaults))
        notes = [f"Cost table: {note}" for note in own.notes]
    for technology, costs in settings.costs.items():
        figures = costs.model_dump(exclude_none=True)
        if cause := _unused(defaults, technology, figures) or _hidden(table.loc[technology], figures):
            raise InputError(f"technologies.costs.{technology}: {cause}")
        _replace(table, [(technology, figures)])
    built = table.dropna(subset="overnight_cost")
    yearly = annuity(built.interest_rate, built.lifetime) * built.overnight_cost
    running = (table.fuel_cost / table.efficiency).fillna(0) + table.variable_om.fillna(0)
    result = pd.DataFrame(
        {
            "capital_cost": table.capital_cost.fillna(yearly) * _PER_MW,
            "fom_cost": table.fixed_om.where(table.capital_cost.isna(), 0.0) * _PER_MW,
            "marginal_cost": table.marginal_cost.fillna(running),
            "efficiency": table.efficiency,
        }
    )
    if whole := ", ".join(table.capital_cost.dropna().index):
        notes.append(
            f"Cost table: The capital_cost of {whole} includes fixed O&M, so plants that stand pay none."
        )
    result.attrs["notes"] = notes
    return result


def _replace(table: pd.DataFrame, changes: Iterable[tuple[str, dict[str, float]]]) -> None:
    for technology, figures in changes:
        table.loc[technology, list(figures)] = list(figures.values())


def _hidden(given: pd.Series, figures: dict[str, float]) -> str | None:
    """Why a total in the user's table would hide one of these figures, if it would."""
    for total, parts in _TOTALS.items():
        if not np.isnan(given[total]) and (hidden := [part for part in parts if part in figures]):
            return f"{hidden[0]} would change nothing, since costs_file gives the {total}; keep one of them"
    return None


def _unused(defaults: pd.DataFrame, technology: str, figures: dict[str, float]) -> str | None:
    """Why a figure would change nothing, if there is such a figure."""
    used = defaults.loc[technology].dropna().index
    unused = [column for column in figures if column not in used]
    return f"the model uses no {unused[0]} for {technology}, only {', '.join(used)}" if unused else None


def _read(path: str, format: TableFormat) -> Table:
    return read_table(path, ["technology"], format, {"technology": ["carrier"]})


def _long(table: Table, defaults: pd.DataFrame) -> Iterator[tuple[str, dict[str, float]]]:
    """Of technology-data's many figures, those that the model uses."""
    if missing := [column for column in technology_data.COLUMNS if column not in table]:
        raise InputError(f"{table.name}: a table with a column 'parameter' also needs '{missing[0]}'")
    for technology, figures in technology_data.technology_data(table, defaults):
        try:
            Costs(**{column: value for column, value in figures.items() if column not in _TOTALS})
        except ValidationError as error:
            column, cause = _first_mistake(error)
            raise InputError(f"{table.name}: the {column} of {technology}: {cause}") from None
        yield technology, figures


def _first_mistake(error: ValidationError) -> tuple[str, str]:
    first = error.errors()[0]
    return str(first["loc"][0]), first["msg"].removeprefix("Value error, ")


def _wide(table: Table, defaults: pd.DataFrame) -> Iterator[tuple[str, dict[str, float]]]:
    """Each technology in a user's table, with the figures of its cells that are not empty."""
    refuse_unread_figures(table, ["technology", *defaults.columns, "source", "comment"])
    technologies = table.choices("technology", defaults.index)
    table.unique(technologies, "the technology")
    columns = {
        column: table.numbers(column, blank=np.nan, low=0) * unit_factor(table, column, _UNITS[column])
        if column in _UNITS
        else table.numbers(column, blank=np.nan, low=0, high=1, percent=True)
        for column in defaults.columns
        if column in table
    }
    if not columns:
        raise InputError(f"{table.name}: there is none of the columns {', '.join(defaults.columns)}")
    for row, technology in enumerate(technologies):
        figures = {column: values[row] for column, values in columns.items() if not np.isnan(values[row])}
        if cause := _unused(defaults, technology, figures):
            raise table.error(row, None, cause)
        for column in figures.keys() & {"overnight_cost", "fixed_om"}:
            is_store, unit = technology in technology_data.STORES, table.unit(column)
            if unit and is_store != ("wh" in unit.lower()):
                per = "kWh" if is_store else "kW"
                raise table.error(
                    row, column, f"{technology} is priced per {per}, not {unit}; drop the heading's unit"
                )
        try:
            Costs(**figures)
        except ValidationError as error:
            raise table.error(row, *_first_mistake(error)) from None
        yield technology, figures
