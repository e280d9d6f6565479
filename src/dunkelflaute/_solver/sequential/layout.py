"""What each variable and each row of a step is. All years of a row share one layout, in the order of the names."""

from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

Kind = tuple[str, str]
"""linopy's name of a variable or a row, and that of its asset or bus."""
Asset = tuple[str, str]
"""The component and the name."""
Entry = tuple[Kind, Kind, int]
"""A row, a variable, and by how many steps the variable is earlier."""

LIMIT = "Limit"
"""A limit across the year is a store of what is still allowed. This is its component."""
LEVELS = {"StorageUnit": "StorageUnit-state_of_charge", "Store": "Store-e", LIMIT: f"{LIMIT}-left"}
EXCESS = f"{LIMIT}-excess"


@dataclass(frozen=True)
class Roles:
    """What the network says about its assets, beyond PyPSA's model."""

    areas: list[tuple[str, str]]
    """A zone and a sector. The rule for who sheds applies to these."""
    area_of_bus: Mapping[str, int]
    shedding: Mapping[str, tuple[int, float]]
    """For each generator that sheds load: its area, and the MW not served for each MW of it."""
    voluntary: Set[str]
    """Those among them that count as plants, and are reported apart."""
    transport: Set[Asset]
    """The branches within one sector."""
    renewed: Set[Asset]
    """The stores that start each year at their stated level, such as a yearly stock of fuel."""
    stated_levels: Mapping[Asset, float]
    """MWh with which each other store that is not cyclic starts, under perfect foresight."""
    unvalued: Set[Asset]
    """The stores of which more is no better, such as those of CO2."""
    failing: list[Asset]


class Layout:
    def __init__(self, entries: Iterable[Entry], columns: Iterable[Kind], roles: Roles) -> None:
        self.columns, self.entries = sorted(columns), sorted(entries)
        self.rows = sorted({row for row, _, _ in self.entries})
        column_at, row_at = ({kind: at for at, kind in enumerate(own)} for own in (self.columns, self.rows))
        self.entry_row = np.array([row_at[row] for row, _, _ in self.entries], int)
        self.entry_column = np.array([column_at[column] for _, column, _ in self.entries], int)
        self.entry_lag = np.array([lag for _, _, lag in self.entries], int)
        self.depth = int(self.entry_lag.max(initial=0))
        """The number of earlier steps that a step reads."""

        assets = [(key.partition("-")[0], name) for key, name in self.columns]
        self.is_level = np.array([key in LEVELS.values() for key, _ in self.columns])
        self.is_excess = np.array([key == EXCESS for key, _ in self.columns])
        self.is_storage = np.array([key.endswith("energy_balance") for key, _ in self.rows])
        self.is_balance = np.array([key.endswith("nodal_balance") for key, _ in self.rows])
        self.is_generator = np.array([key == "Generator-p" for key, _ in self.columns])
        self.is_transport = np.array([asset in roles.transport for asset in assets])

        self.levels = np.flatnonzero(self.is_level)
        self.stores = [assets[column] for column in self.levels]
        self.storage_rows = np.array(
            [row_at[f"{kind}-energy_balance", name] for kind, name in self.stores], int
        )
        self.is_renewed = np.array(
            [store in roles.renewed or store[0] == LIMIT for store in self.stores], bool
        )
        self.is_valued = np.array([store not in roles.unvalued for store in self.stores], bool)

        self.area_count = len(roles.areas)
        self.row_area = np.where(
            self.is_balance, [roles.area_of_bus.get(bus, -1) for _, bus in self.rows], -1
        )
        self.shed, self.shed_voluntarily = (
            self._by_area(
                {name: own for name, own in roles.shedding.items() if (name in roles.voluntary) == is_it}
            )
            for is_it in (False, True)
        )
        """(areas, variables)."""
        self.is_shedding = self.shed.sum(axis=0) > 0
        area = np.where(self.is_transport[self.entry_column], self.row_area[self.entry_row], -1)
        touched = np.unique(np.column_stack([self.entry_column, area])[area >= 0], axis=0)
        crosses = np.bincount(touched[:, 0], minlength=len(assets)) > 1
        self.imports = np.flatnonzero((area >= 0) & crosses[self.entry_column])
        """The entries by which power enters an area from another."""

        self.failing_asset = failing_variables(self.columns, roles.failing)
        self.ramping_asset = ramps_of(self.rows, roles.failing)
        """For each variable that an outage limits, and each row that it lifts, the place of its asset. Else -1."""

    def _by_area(self, generators: Mapping[str, tuple[int, float]]) -> sp.csr_array:
        table = np.zeros((self.area_count, len(self.columns)))
        for column in np.flatnonzero(self.is_generator):
            if own := generators.get(self.columns[column][1]):
                table[own[0], column] = own[1]
        return sp.csr_array(table)


def failing_variables(kinds: Iterable[Kind], failing: list[Asset]) -> np.ndarray:
    return _places(kinds, failing, lambda key: key not in LEVELS.values() and not key.endswith("spill"))


def ramps_of(kinds: Iterable[Kind], failing: list[Asset]) -> np.ndarray:
    return _places(kinds, failing, lambda key: "ramp_limit" in key)


def _places(kinds: Iterable[Kind], assets: list[Asset], counts: Callable[[str], bool]) -> np.ndarray:
    at = {asset: place for place, asset in enumerate(assets)}
    return np.array(
        [at.get((key.partition("-")[0], name), -1) if counts(key) else -1 for key, name in kinds], int
    )
