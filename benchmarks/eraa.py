"""Seven regions in eight hourly years, from the tables of ENTSO-E's ERAA 2023 for the system of 2033.

    python benchmarks/eraa.py FOLDER

FOLDER is `data/ERAA_2023-2` of the repository olivierjuanedf/ElectricSystemPlanning. The years go to resources/eraa/,
for the part `eraa` of benchmarks/solver.py. All costs are round assumptions, so they serve to time the solver alone.
"""

import argparse
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

YEARS = Path("resources/eraa")
HOURS = pd.date_range("2033-01-01", periods=8760, freq="h")
RUNNING_COSTS = {
    "Nuclear": 10,
    "Others renewable": 40,
    "Biofuel": 80,
    "Gas": 130,
    "Others non-renewable": 150,
    "Hard Coal": 170,
    "Lignite": 190,
    "Oil": 250,
    "Demand Side Response capacity": 500,
}
"""EUR/MWh, with a price on CO2."""
RENEWABLES = {
    "solar": ("solar_pv", "Solar PV", 45e3),
    "onwind": ("wind_onshore", "Wind Onshore", 120e3),
    "offwind": ("wind_offshore", "Wind Offshore", 220e3),
}
"""Their names in the tables, and EUR/MW a year. Each may grow to three times its size."""


@cache
def table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep=";", na_values="na")


def hourly(path: Path) -> dict[int, np.ndarray]:
    both = pd.concat([table(path), table(path.parent / "cy_stress-test" / path.name)])
    return {int(year): own.to_numpy(float) for year, own in both.groupby("climatic_year").value}


def water(path: Path, column: str, zone: str, year: int, hours: int) -> pd.Series:
    """MW, from GWh in each period of so many hours."""
    rows = table(path)
    energy = rows.loc[(rows.zone == zone) & (rows.climatic_year == year), column].fillna(0).to_numpy()
    return pd.Series(np.resize(np.repeat(energy, hours), len(HOURS)) * 1e3 / hours, HOURS)


def add_zone(n: pypsa.Network, folder: Path, zone: str, year: int) -> None:
    def add(kind: str, carrier: str, **attributes: object) -> None:
        n.add(kind, f"{zone} {carrier}", bus=zone, carrier=carrier, **attributes)

    fleet = table(folder / f"generation_capas/generation-capa_2033_{zone}.csv")
    fleet = fleet.set_index(fleet.production_type.str.strip())
    demand = pd.Series(hourly(folder / f"demand/demand_2033_{zone}.csv")[year], HOURS)
    n.add("Bus", zone)
    n.add("Load", zone, bus=zone, p_set=demand)
    add("Generator", "load shedding", p_nom=2e5, marginal_cost=8000)
    add("Generator", "gas turbine", p_nom_extendable=True, capital_cost=50e3, marginal_cost=200)
    for carrier, cost in RUNNING_COSTS.items():
        if (size := fleet.power_capacity.get(carrier, 0)) > 0:
            add("Generator", carrier, p_nom=size, marginal_cost=cost)
    for carrier, (file, row, cost) in RENEWABLES.items():
        factors = hourly(folder / f"res_capa-factors/capa_factor_{file}_2033_{zone}.csv")[year]
        size = fleet.power_capacity[row]
        limits = {"p_nom": size, "p_nom_min": size, "p_nom_max": 3 * size, "p_nom_extendable": True}
        add("Generator", carrier, capital_cost=cost, p_max_pu=pd.Series(factors, HOURS).clip(0, 1), **limits)

    if (size := fleet.power_capacity_turbine["Hydro - Run of River"]) > 0:
        flow = water(folder / "hydro/PECD-hydro-daily-ror-generation.csv", "value", zone, year, 24)
        add("Generator", "ror", p_nom=size, p_max_pu=(flow / size).clip(0, 1))
    inflow = water(
        folder / "hydro/PECD-hydro-weekly-inflows.csv", "cum_inflow_into_reservoirs", zone, year, 168
    )
    cyclic = {"cyclic_state_of_charge": True, "efficiency_store": 0.9, "efficiency_dispatch": 0.9}
    for carrier, rows, more in (
        (
            "reservoir",
            fleet.filter(like="Reservoir", axis=0),
            {"p_min_pu": 0, "inflow": inflow.clip(lower=1)},
        ),
        ("PHS", fleet.filter(like="Pump Storage", axis=0), {}),
    ):
        if (size := rows.power_capacity_turbine.sum()) > 0:
            add(
                "StorageUnit",
                carrier,
                p_nom=size,
                max_hours=rows.energy_capacity.sum() / size,
                **cyclic,
                **more,
            )
    size = fleet.power_capacity_injection["Batteries"]
    limits = {"p_nom": size, "p_nom_min": size, "p_nom_extendable": True}
    add("StorageUnit", "battery", max_hours=4, capital_cost=70e3, **limits, **cyclic)


def network(folder: Path, year: int) -> pypsa.Network:
    n = pypsa.Network(name=str(year), snapshots=HOURS)
    n.meta = {"dunkelflaute": {"weather": "ERAA 2023"}}
    for file in sorted(folder.glob("demand/demand_2033_*.csv")):
        add_zone(n, folder, file.stem.removeprefix("demand_2033_"), year)
    borders = table(folder / "interco_capas/interco-capas_2033.csv").groupby(
        ["zone_origin", "zone_destination"]
    )
    for (start, end), size in borders.value.sum().items():
        limits = {"p_nom": size, "p_nom_min": size, "p_nom_max": 3 * size, "p_nom_extendable": True}
        n.add("Link", f"{start} to {end}", bus0=start, bus1=end, p_min_pu=-1, capital_cost=60e3, **limits)
    return n


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    YEARS.mkdir(parents=True, exist_ok=True)
    for year in hourly(folder / "demand/demand_2033_france.csv"):
        network(folder, year).export_to_netcdf(YEARS / f"{year}.nc")


if __name__ == "__main__":
    main()
