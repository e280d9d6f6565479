"""Demand and hydro that follow the weather year, and putting one year of them into a case."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from dunkelflaute._case.year import HOURS, running_on, to_steps
from dunkelflaute._errors import InputError


@dataclass(frozen=True)
class Yearly:
    records: dict[str, xr.DataArray] = field(default_factory=dict)
    """`demand` in MW by year, hour and node; `hydro` for each MW by year, day, node and carrier. Either may lack."""

    @classmethod
    def read(cls, demand: str | Path, plants: str | Path) -> "Yearly":
        records = {}
        for name, path in (("demand", demand), ("hydro", plants)):
            with xr.open_dataset(path) as stored:
                if "by_year" in stored:
                    records[name] = stored.by_year.load()
        return cls(records)

    def lacking(self, year: int) -> list[str]:
        return [name for name, record in self.records.items() if year not in record.year]

    def in_words(self) -> str:
        """What follows the year, and what does not."""
        same = [name for name in ("demand", "hydro") if name not in self.records]
        *first, last = "Wind", "solar", *self.records
        rest = f"; {' and '.join(same)} {'are' if len(same) > 1 else 'is'} the same in all" if same else ""
        return f"{', '.join(first)} and {last} follow each weather year{rest}."

    def put(self, network: pypsa.Network, year: int | None, runs_on: bool = False) -> None:
        """Give the case this year's series, or with `None` the mean of all years."""
        for needed in () if year is None else (year, year + runs_on):
            if lacking := self.lacking(needed):
                years = self.records[lacking[0]].year.to_numpy()
                raise InputError(
                    f"there is no {lacking[0]} for the weather year {needed}, only for {years.min()} to {years.max()}"
                )

        def in_steps(record: xr.DataArray) -> pd.DataFrame:
            def hourly(own: int | None) -> pd.DataFrame:
                table = (record.mean("year") if own is None else record.sel(year=own)).to_pandas()
                return table.iloc[np.arange(len(HOURS)) * len(table) // len(HOURS)]

            steps = network.snapshots
            return to_steps(
                running_on(hourly(year), hourly(year + 1), steps) if year and runs_on else hourly(year), steps
            )

        if "demand" in self.records:
            put_demand(network, in_steps(self.records["demand"]))
        if "hydro" in self.records:
            for carrier in self.records["hydro"].hydro.to_numpy():
                _put_hydro(network, carrier, in_steps(self.records["hydro"].sel(hydro=carrier)))


NOTHING_YEARLY = Yearly()
"""Demand and hydro are the same in every year."""


def put_demand(network: pypsa.Network, demand: pd.DataFrame) -> None:
    """Each tier of load shedding stays the same share of demand."""
    tiers = network.generators.bus[network.generators.carrier == "load shedding"]
    before, limits = (
        network.get_switchable_as_dense(*of) for of in (("Load", "p_set"), ("Generator", "p_max_pu"))
    )
    for_each_mw = limits[tiers.index].sum() / tiers.map(before.sum())
    _replace(network.generators_t, "p_max_pu", demand[tiers].set_axis(tiers.index, axis=1) * for_each_mw)
    _replace(network.loads_t, "p_set", demand[before.columns])


def _put_hydro(network: pypsa.Network, carrier: str, flow: pd.DataFrame) -> None:
    plants, stores = (
        table[table.carrier == carrier] for table in (network.generators, network.storage_units)
    )
    _replace(network.generators_t, "p_max_pu", flow[plants.bus].set_axis(plants.index, axis=1))
    _replace(
        network.storage_units_t, "inflow", flow[stores.bus].set_axis(stores.index, axis=1) * stores.p_nom
    )


def _replace(dynamic: dict[str, pd.DataFrame], attribute: str, series: pd.DataFrame) -> None:
    others = dynamic[attribute].drop(columns=series.columns, errors="ignore")
    dynamic[attribute] = pd.concat([others, series], axis=1).rename_axis(columns="name")
