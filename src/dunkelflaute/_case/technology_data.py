"""Costs in the long format of PyPSA's technology-data: a row for each technology and parameter."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dunkelflaute._case.backup import TONNES_PER_MWH
from dunkelflaute._case.cost_rows import CostRows
from dunkelflaute._case.fleet import NATURAL_INFLOW
from dunkelflaute._errors import InputError
from dunkelflaute._tables.table import Table

COLUMNS = ["technology", "parameter", "value", "unit"]
STORES = ("battery storage", "H2 tank", "H2 cavern")
_NAMES = {
    "solar": "solar-utility",
    "electrolyser": "electrolysis",
    "H2 tank": "hydrogen storage tank type 1 including compressor",
    "H2 cavern": "hydrogen storage underground",
    "H2 turbine": "OCGT",
    "gas turbine": "OCGT",
    "reservoir": "hydro",
}
"""Each technology's name there, where it differs. A row under the model's own name goes first."""
_ADDED = {"offwind": ["offwind-ac-station"]}
"""Parts whose costs are added. The technology itself gives the other figures."""
_FUELS = {"gas turbine": ["gas"], "nuclear": ["uranium"]}
_INTEREST_RATE = 0.07
"""Where the table has no `discount rate`, as in PyPSA-Eur."""
_TOTALS = ("capital_cost", "marginal_cost")
_NO_COST = ("efficiency-heat", "c_b", "c_v", "CO2 intensity")
"""The model has no heat, and only gas emits."""


def technology_data(table: Table, defaults: pd.DataFrame) -> Iterator[tuple[str, dict[str, float]]]:
    """Each technology with the figures that the table gives and the model uses, in the units of `defaults`.

    `capital_cost` (EUR/kW/a, with the fixed O&M) and `marginal_cost` (EUR/MWh) may be among them. Any other row
    of these technologies is refused, unless it can change no cost. The table's notes name what is left out.
    """
    rows = CostRows(table)
    names = [*defaults.index, *_NAMES.values(), *(n for more in (_ADDED | _FUELS).values() for n in more)]
    if not any(rows.of(name) for name in names):
        raise InputError(f"{table.name}: it has none of the technologies {', '.join(defaults.index)}")
    if rows.find(["solar-utility"], "investment") and (mixed := rows.of("solar", but=_TOTALS)):
        rows.pass_over(mixed)  # There `solar` is a mix of roofs and ground.
        table.notes.append("The rows of solar-utility are used, and not those of solar.")
    for technology, own in defaults.iterrows():
        yield str(technology), _figures(rows, str(technology), set(own.dropna().index))

    gas = rows.figure(["gas"], "CO2 intensity", TONNES_PER_MWH)
    if not np.isclose(gas, TONNES_PER_MWH, rtol=1e-3):
        cause = f"the CO2 intensity of gas is fixed at {TONNES_PER_MWH} t/MWh; remove the row"
        raise table.error(rows.find(["gas"], "CO2 intensity")[0], None, cause)
    for name in names:
        rows.pass_over(rows.find([name], *_NO_COST))
    rows.refuse_unread(names)


def _figures(rows: CostRows, technology: str, used: set[str]) -> dict[str, float]:
    names = [technology, _NAMES.get(technology, technology)]
    parts, is_store = [names, *([name] for name in _ADDED.get(technology, []))], technology in STORES
    figures = _investment(rows, parts, is_store)
    if "overnight_cost" in used:
        figures["lifetime"] = rows.figure(names, "lifetime")
        usual = _INTEREST_RATE if "overnight_cost" in figures else np.nan
        figures["interest_rate"] = rows.figure(names, "discount rate", usual)
        figures["capital_cost"] = _capital_cost(rows, parts, is_store)
    else:  # What stands has been paid for.
        figures.pop("overnight_cost", None)
        rows.pass_over(rows.find(names, "lifetime", "discount rate"))
    if "efficiency" in used:
        figures["efficiency"] = rows.figure(names, "efficiency")
    elif technology in NATURAL_INFLOW:  # Their water is counted as the electricity that it gives.
        rows.pass_over(rows.find(names, "efficiency"))
    if "fuel_cost" in used:
        figures["fuel_cost"] = rows.figure([technology, *_FUELS.get(technology, [])], "fuel")
    if "variable_om" in used:
        figures["variable_om"] = rows.figure(names, "VOM")
        # The marginal cost of OCGT includes its gas.
        figures["marginal_cost"] = rows.figure(
            names[:1] if technology == "H2 turbine" else names, "marginal_cost"
        )
    return {column: value for column, value in figures.items() if not np.isnan(value)}


def _investment(rows: CostRows, parts: list[list[str]], is_store: bool) -> dict[str, float]:
    """The overnight cost and fixed O&M of all parts, if the first has an investment."""
    if not rows.find(parts[0], "investment"):
        if share := rows.find(parts[0], "FOM"):
            raise rows.table.error(
                share[0], None, f"FOM is a share of the investment, which {parts[0][-1]} lacks"
            )
        return {}
    if not rows.find(parts[0], "FOM", "capital_cost"):
        rows.table.notes.append(f"{parts[0][0]} has an investment and no FOM, so it has no fixed O&M.")
    for part in parts[1:]:
        rows.pass_over(rows.find(part, "lifetime"))
    prices = [rows.figure(part, "investment", 0.0, is_store) for part in parts]
    shares = [rows.figure(part, "FOM", 0.0) for part in parts]
    return {"overnight_cost": sum(prices), "fixed_om": float(np.dot(prices, shares))}


def _capital_cost(rows: CostRows, parts: list[list[str]], is_store: bool) -> float:
    """Of all parts, if the first has one."""
    if not rows.find(parts[0], "capital_cost"):
        return np.nan
    for part in parts[1:]:
        if (priced := rows.find(part, "investment")) and not rows.find(part, "capital_cost"):
            cause = f"{parts[0][0]} has a capital_cost, so {part[0]}, which is added to it, needs one too"
            raise rows.table.error(priced[0], None, cause)
    return sum(rows.figure(part, "capital_cost", 0.0, is_store) for part in parts)
