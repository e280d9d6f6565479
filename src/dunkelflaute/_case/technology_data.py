"""Costs in the long format of PyPSA's technology-data: a row for each technology and parameter."""

import re
from collections.abc import Iterator

import numpy as np

from dunkelflaute._errors import InputError
from dunkelflaute._tables.table import Table

COLUMNS = ["technology", "parameter", "value", "unit"]
STORES = ("battery storage", "H2 tank", "H2 cavern")
_PARTS = {
    "solar": ["solar-utility"],
    "onwind": ["onwind"],
    "offwind": ["offwind", "offwind-ac-station"],
    "battery inverter": ["battery inverter"],
    "battery storage": ["battery storage"],
    "electrolyser": ["electrolysis"],
    "H2 tank": ["hydrogen storage tank type 1 including compressor"],
    "H2 cavern": ["hydrogen storage underground"],
    "H2 turbine": ["OCGT"],
    "gas turbine": ["OCGT"],
    "nuclear": ["nuclear"],
    "biomass": ["biomass"],
    "ror": ["ror"],
    "reservoir": ["hydro"],
    "PHS": ["PHS"],
}
"""Each technology's names there. The costs of all are added, and the first gives the other figures."""
_FUELS = {"gas turbine": "gas", "nuclear": "nuclear", "biomass": "biomass"}
_INTEREST_RATE = 0.07
"""Where the table has no `discount rate`, as in PyPSA-Eur."""
_SHARE = {r"per unit|p\.u\.": 1.0, "%": 0.01}
_UNITS = {
    "investment": {r"EUR/kW(?!h).*": 1.0, r"EUR/MW(?!h|/).*": 1e-3},
    "investment in a store": {r"EUR/kWh.*": 1.0, r"EUR/MWh.*": 1e-3},
    "FOM": {r"%(/year|/a)?": 0.01},
    "VOM": {r"EUR/MWh.*": 1.0},
    "fuel": {r"EUR/MWh.*": 1.0},
    "lifetime": {r"years?": 1.0},
    "efficiency": _SHARE,
    "discount rate": _SHARE,
}


def technology_data(table: Table) -> Iterator[tuple[str, dict[str, float]]]:
    """Each technology that the table has, with the figures that it gives, in the units of `data/costs.csv`."""
    rows: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(table.text("technology"), table.text("parameter"), strict=True)):
        rows.setdefault(key, []).append(row)
    values, units = table.numbers("value", blank=np.nan), table.text("unit", blank="")

    def figure(name: str, parameter: str, missing: float = np.nan, kind: str | None = None) -> float:
        if (name, parameter) not in rows:
            return missing
        row, *others = rows[name, parameter]
        if others:
            raise table.error(others[0], None, f"the {parameter} of {name} is given twice")
        factors = [
            f for pattern, f in _UNITS[kind or parameter].items() if re.fullmatch(pattern, units[row].strip())
        ]
        if not factors:
            raise table.error(row, "unit", f"'{units[row]}' is no unit for the {kind or parameter} of {name}")
        if not values[row] >= 0:
            raise table.error(row, "value", f"the {parameter} of {name} must be a number, and not negative")
        return values[row] * factors[0]

    present = {name for name, _ in rows}
    if not (known := {own: names for own, names in _PARTS.items() if names[0] in present}):
        raise InputError(
            f"{table.name}: it has none of the technologies {', '.join(n[0] for n in _PARTS.values())}"
        )
    for technology, (main, *more) in known.items():
        kind = "investment in a store" if technology in STORES else None
        prices = {
            name: figure(name, "investment", np.nan if name == main else 0.0, kind) for name in (main, *more)
        }
        is_priced = not np.isnan(prices[main])
        figures = {
            "overnight_cost": sum(prices.values()),
            "fixed_om": sum(price * figure(name, "FOM", 0.0) for name, price in prices.items()),
            "variable_om": figure(main, "VOM"),
            "lifetime": figure(main, "lifetime"),
            "interest_rate": figure(main, "discount rate", _INTEREST_RATE if is_priced else np.nan),
            "fuel_cost": figure(_FUELS.get(technology, ""), "fuel"),
            "efficiency": figure(main, "efficiency"),
        }
        if not is_priced and (main, "FOM") in rows:
            raise table.error(
                rows[main, "FOM"][0], None, f"FOM is a share of the investment, which {main} lacks"
            )
        yield technology, {column: value for column, value in figures.items() if not np.isnan(value)}
