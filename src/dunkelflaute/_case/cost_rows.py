"""The rows of a cost table in the long format: their units, and which of them have been read."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

import numpy as np

from dunkelflaute._tables.names import key
from dunkelflaute._tables.table import Table

_A_YEAR = r"/(a|y|yr|year)\b"
_SHARE = {r"per unit|p\.u\.": 1.0, "%": 0.01}
_PER_MWH = {r"EUR/MWh.*": 1.0}
_UNITS = {
    "investment": {rf"EUR/kW(?!h|.*{_A_YEAR}).*": 1.0, rf"EUR/MW(?!h|/|.*{_A_YEAR}).*": 1e-3},
    "investment in a store": {rf"EUR/kWh(?!.*{_A_YEAR}).*": 1.0, rf"EUR/MWh(?!.*{_A_YEAR}).*": 1e-3},
    "capital_cost": {rf"EUR/kW(_?el?)?{_A_YEAR}": 1.0, rf"EUR/MW(_?el?)?{_A_YEAR}": 1e-3},
    "capital_cost in a store": {rf"EUR/kWh{_A_YEAR}": 1.0, rf"EUR/MWh{_A_YEAR}": 1e-3},
    "FOM": {r"%(/year|/a)?": 0.01},
    "VOM": _PER_MWH,
    "fuel": _PER_MWH,
    "marginal_cost": _PER_MWH,
    "lifetime": {r"years?": 1.0},
    "efficiency": _SHARE,
    "discount rate": _SHARE,
    "CO2 intensity": {r"t_?(CO2)?/MWh.*": 1.0},
}
_HINTS = {
    "investment": "; it is paid once, and a yearly cost is a capital_cost",
    "capital_cost": "; it is paid each year, as in EUR/MW/a, or EUR/MWh/a for a store",
}
_REMARKS = ("value", "unit", "source", "further description", "comment", "currency_year")
_MOST_NAMES = 8


class CostRows:
    """Names are compared whatever their letter case, spaces and hyphens."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._names, self._parameters = table.text("technology"), table.text("parameter")
        self._values, self._units = table.numbers("value", blank=np.nan), table.text("unit", blank="")
        self._unread = set(range(len(table)))
        self._by_name: dict[str, list[int]] = {}
        for row, name in enumerate(self._names):
            self._by_name.setdefault(key(name), []).append(row)

    def of(self, name: str, but: Iterable[str] = ()) -> list[int]:
        """A technology's rows, without those of some parameters."""
        left_out = set(map(key, but))
        return [row for row in self._by_name.get(key(name), []) if key(self._parameters[row]) not in left_out]

    def find(self, names: Sequence[str], *parameters: str) -> list[int]:
        """The rows of these parameters, under the first of the names that has any."""
        wanted = set(map(key, parameters))
        found = ([row for row in self.of(name) if key(self._parameters[row]) in wanted] for name in names)
        return next(filter(None, found), [])

    def pass_over(self, rows: list[int]) -> None:
        """Leave out rows that can change no cost."""
        self._unread -= set(rows)
        for own in self._by_name.values():
            own[:] = [row for row in own if row not in rows]

    def figure(
        self, names: Sequence[str], parameter: str, missing: float = np.nan, is_store: bool = False
    ) -> float:
        """Prices of capacity are per kW or kWh, those of energy per MWh, and shares are fractions."""
        if not (found := self.find(names, parameter)):
            return missing
        row, *others = found
        what, unit = (
            f"the {parameter} of {self._names[row]}",
            " ".join(self._units[row].replace("€", "EUR").split()),
        )
        if others:
            raise self.table.error(others[0], None, f"{what} is given twice{self._advice(row, others[0])}")
        units = _UNITS[parameter + " in a store" * is_store]
        if not (factors := [factor for pattern, factor in units.items() if re.fullmatch(pattern, unit)]):
            hint = _HINTS.get(parameter, "") + "; a store is priced by its energy" * is_store
            raise self.table.error(row, "unit", f"'{self._units[row]}' is no unit for {what}{hint}")
        if not self._values[row] >= 0:
            raise self.table.error(row, "value", f"{what} must be a number, and not negative")
        alike = (other for name in names for other in self.find([name], parameter))
        self._unread -= {other for other in alike if self._cell(other) == self._cell(row)}
        return self._values[row] * factors[0]

    def refuse_unread(self, known: Iterable[str]) -> None:
        """Refuse a row that is left over if it is meant for a known technology. Note the other technologies."""
        names = {key(name): name for name in known}
        others: dict[str, int] = {}
        absent = [name for name in names if name not in self._by_name]
        for row in sorted(self._unread):
            name, parameter = self._names[row], self._parameters[row]
            if key(name) == "all":
                raise self.table.error(
                    row, "technology", f"give the {parameter} for each technology, not for 'all'"
                )
            if key(name) not in names:
                others.setdefault(name, row)
            elif self._values[row] != 0 or key(parameter) not in map(key, ("VOM", "fuel", "marginal_cost")):
                cause = f"the model would not use the {parameter} of {name}; correct or remove the row"
                raise self.table.error(row, None, cause)
        for name, row in others.items():
            if close := get_close_matches(key(name), absent, cutoff=0.9):
                raise self.table.error(
                    row, "technology", f"the model has no '{name}'; is it {names[close[0]]}?"
                )
        if others:
            rest = f" and {len(others) - _MOST_NAMES} more" * (len(others) > _MOST_NAMES)
            self.table.notes.append(
                f"Technologies that the model lacks are left out: {', '.join(list(others)[:_MOST_NAMES])}{rest}."
            )

    def _cell(self, row: int) -> tuple[float, str]:
        return self._values[row], self._units[row]

    def _advice(self, first: int, second: int) -> str:
        """Names the columns that tell two rows apart, such as a scenario or a year."""
        remarks = set(map(key, ("technology", "parameter", *_REMARKS)))
        cells = {c: self.table.text(c, blank="") for c in self.table.columns if key(c) not in remarks}
        differing = [
            f"the column '{column}' ({texts[first] or 'empty'} and {texts[second] or 'empty'})"
            for column, texts in cells.items()
            if texts[first] != texts[second]
        ]
        advice = f", and differs in {' and in '.join(differing)}; keep only the rows of one"
        return advice if differing else f", also in row {self.table.cells.lines[first]}"
