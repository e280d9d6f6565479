"""Which assets fail, and how: from their own columns, and else from a table by carrier."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError, suggestion
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.case import NOMINAL
from dunkelflaute._solver.network.horizon import active_assets
from dunkelflaute._solver.network.notes import by_carrier
from dunkelflaute._solver.sequential.outages import Units
from dunkelflaute._tables.names import key
from dunkelflaute._tables.table import Table, read_table

COLUMNS = ["forced_outage_rate", "repair_hours", "unit_size"]
_CAN_FAIL = ("Generator", "Link", "Process", "StorageUnit")
_ALIASES = {
    "carrier": ["technology"],
    "forced_outage_rate": ["outage_rate", "for", "efor"],
    "repair_hours": ["mttr", "mttr_hours", "repair_time", "mean_time_to_repair"],
    "unit_size": ["unit_size_mw", "unit_mw"],
}
_UNITS: dict[str, dict[str, float]] = {
    "repair_hours": {"": 1, "h": 1, "hour": 1, "hours": 1, "d": 24, "day": 24, "days": 24},
    "unit_size": {"": 1, "mw": 1, "gw": 1e3, "kw": 1e-3},
}
_ASSUMED_REPAIR_HOURS = 24
_MOST_UNITS = 100_000
_NOTHING_FAILS = "No asset has a forced_outage_rate, so none ever fails. Give a table of them with --outages."


@dataclass(frozen=True)
class OutageData:
    assets: pd.DataFrame
    """`COLUMNS`, by component and name. A `unit_size` is infinite if the asset is one unit."""
    notes: list[str]

    def units(self, plan: pypsa.Network) -> list[Units]:
        """At the plan's optimal capacities. The last unit of an asset takes what is left."""
        found = []
        for (kind, name), rate, repair_hours, size in self.assets.itertuples():
            capacity = plan.c[kind].static.at[name, f"{NOMINAL[kind]}_opt"]
            if not 0 < capacity < math.inf:
                found.append(Units(name, 0.0, repair_hours, np.ones(1)))
                continue
            if (count := max(math.ceil(capacity / size - 1e-6), 1)) > _MOST_UNITS:
                raise InputError(
                    f"the {kind} '{name}' of {capacity:g} MW would have {count:,} units of {size:g} MW; "
                    "is its unit_size in MW?"
                )
            sizes = np.diff([0, *(size * np.arange(1, count)), capacity])
            # PyPSA-Eur writes the two directions of one cable as two links.
            found.append(
                Units(f"{kind} {name.removesuffix('-reversed')}", rate, repair_hours, sizes / capacity)
            )
        return found


def outage_data(plan: pypsa.Network, source: str | None, name: str, is_general: bool = False) -> OutageData:
    """A table that `is_general` may name carriers which the plan lacks."""
    if source == "none":
        return OutageData(pd.DataFrame(columns=COLUMNS), ["No asset ever fails, as asked."])
    tables = {kind: active_assets(plan, kind) for kind in NOMINAL}
    assets = pd.concat({kind: own.reindex(columns=["carrier", *COLUMNS]) for kind, own in tables.items()})
    assets = assets.drop([("Generator", own) for own in shedding.suppliers(plan).index]).sort_index()
    for column in COLUMNS:
        assets[column] = _checked(assets[column], name)
    can_fail, notes = assets.index.get_level_values(0).isin(_CAN_FAIL), list[str]()
    for kind, asset in assets.index[~can_fail & (assets.forced_outage_rate > 0)]:
        raise InputError(
            f"{name}: the {kind} '{asset}' has a forced_outage_rate, but only generators, links, processes and "
            "storage units can fail"
        )
    assets = assets[can_fail]
    if source is not None:
        given, notes = _by_carrier(Path(source), sorted(set(assets.carrier) - {""}), name, is_general)
        assets = assets.fillna(given.reindex(assets.carrier.map(key)).set_axis(assets.index))
    assets = assets[assets.forced_outage_rate > 0]
    carriers = assets.carrier.droplevel(0)
    notes.insert(
        0, f"These assets fail at random: {by_carrier(carriers)}." if len(assets) else _NOTHING_FAILS
    )
    if (lacks := assets.repair_hours.isna().to_numpy()).any():
        notes.append(
            f"A repair is assumed to take {_ASSUMED_REPAIR_HOURS} hours for {by_carrier(carriers[lacks])}."
        )
    if (lacks := assets.unit_size.isna().to_numpy()).any():
        notes.append(
            f"For want of a unit_size, each of these fails as a whole: {by_carrier(carriers[lacks])}."
        )
    return OutageData(
        assets[COLUMNS].fillna({"repair_hours": _ASSUMED_REPAIR_HOURS, "unit_size": math.inf}), notes
    )


def _checked(column: pd.Series, name: str) -> pd.Series:
    """An asset's own column as numbers. Empty text is no value."""
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    is_rate = column.name == COLUMNS[0]
    is_fine = numbers.between(0, 1) if is_rate else (numbers >= 0) & np.isfinite(numbers)
    for (kind, asset), value in column[~is_fine & column.notna() & (column != "")].items():
        wanted = "a share from 0 to 1" if is_rate else "a positive number"
        raise InputError(
            f"{name}: the {column.name} of the {kind} '{asset}' is {value}, but must be {wanted}"
        )
    return numbers if is_rate else numbers.where(numbers > 0)


def _by_carrier(
    path: Path, carriers: list[str], name: str, is_general: bool
) -> tuple[pd.DataFrame, list[str]]:
    if not path.is_file():
        raise InputError(f"{path}: no such file; outages are a table, or 'none'")
    table = read_table(path, ["carrier", COLUMNS[0]], aliases=_ALIASES)
    table.refuse_other_columns(
        ["carrier", *COLUMNS, "source", "sources", "note", "notes", "comment", "assumed"]
    )
    named, known = table.text("carrier"), set(map(key, carriers))
    table.unique(map(key, named), "the carrier")
    for row, carrier in enumerate(named):
        if key(carrier) not in known and not is_general:
            cause = f"{name} has no generator, link or storage unit of the carrier '{carrier}'"
            raise table.error(row, "carrier", f"{cause}; {suggestion(carrier, carriers)}")
    rates = table.numbers(COLUMNS[0], low=0, high=1, percent=True)
    columns = {COLUMNS[0]: rates} | {column: _amounts(table, column, rates) for column in _UNITS}
    notes = list(table.notes)
    for carrier, assumed in zip(named, table.text("assumed", ""), strict=True) if "assumed" in table else ():
        if assumed and key(carrier) in known:
            notes.append(f"For {carrier}, {path.name} marks as assumed: {assumed}.")
    return pd.DataFrame(columns, list(map(key, named))), notes


def _amounts(table: Table, column: str, rates: np.ndarray) -> np.ndarray:
    """In hours or MW."""
    if column not in table:
        return np.full(len(table), np.nan)
    if (factor := _UNITS[column].get(table.unit(column).lower())) is None:
        known = ", ".join(filter(None, _UNITS[column]))
        raise InputError(f"{table.name}: the unit '{table.unit(column)}' of {column} is none of {known}")
    values = table.numbers(column, low=0, blank=np.nan)
    for row in np.flatnonzero((values == 0) & (rates > 0)):
        raise table.error(int(row), column, "it must be above 0")
    return values * factor
