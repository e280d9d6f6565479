"""Costs and efficiencies of the technologies, in PyPSA's units."""

from collections.abc import Iterator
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


def technology_costs(settings: TechnologySettings, data: Path, mirror: Path = Path()) -> pd.DataFrame:
    """By technology: `capital_cost` and `fom_cost` (EUR/MW/a), `marginal_cost` (EUR/MWh), `efficiency`."""
    table = project_table(data, "costs.csv").set_index("technology").drop(columns="source").astype(float)
    changes: list[tuple[str, dict[str, float]]] = []
    if public := settings.technology_data_file():
        changes += _from_file(str(mirror / public), TableFormat(), table)
    if settings.costs_file is not None:
        changes += _from_file(settings.costs_file, settings.costs_format, table)
    for technology, costs in settings.costs.items():
        figures = costs.model_dump(exclude_none=True)
        if cause := _unused(table, technology, figures):
            raise InputError(f"technologies.costs.{technology}: {cause}")
        changes.append((technology, figures))
    for name, figures in changes:
        table.loc[name, list(figures)] = list(figures.values())
    built = table.dropna(subset="overnight_cost")
    return pd.DataFrame(
        {
            "capital_cost": annuity(built.interest_rate, built.lifetime) * built.overnight_cost * _PER_MW,
            "fom_cost": table.fixed_om * _PER_MW,
            "marginal_cost": (table.fuel_cost / table.efficiency).fillna(0) + table.variable_om.fillna(0),
            "efficiency": table.efficiency,
        }
    )


def _unused(defaults: pd.DataFrame, technology: str, figures: dict[str, float]) -> str | None:
    """Why a figure would change nothing, if there is such a figure."""
    used = defaults.loc[technology].dropna().index
    unused = [column for column in figures if column not in used]
    return f"the model uses no {unused[0]} for {technology}, only {', '.join(used)}" if unused else None


def _from_file(
    path: str, format: TableFormat, defaults: pd.DataFrame
) -> Iterator[tuple[str, dict[str, float]]]:
    table = read_table(path, ["technology"], format, {"technology": ["carrier"]})
    return _long(table, defaults) if "parameter" in table else _wide(table, defaults)


def _long(table: Table, defaults: pd.DataFrame) -> Iterator[tuple[str, dict[str, float]]]:
    """Of technology-data's many figures, those that the model uses."""
    if missing := [column for column in technology_data.COLUMNS if column not in table]:
        raise InputError(f"{table.name}: a table with a column 'parameter' also needs '{missing[0]}'")
    for technology, figures in technology_data.technology_data(table):
        used = {
            column: figures[column] for column in defaults.loc[technology].dropna().index if column in figures
        }
        try:
            Costs(**used)
        except ValidationError as error:
            column, cause = _first_mistake(error)
            raise InputError(f"{table.name}: the {column} of {technology}: {cause}") from None
        yield technology, used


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
