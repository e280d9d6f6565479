"""Made-up systems for the simulator, and plain PyPSA's answer for them."""

import numpy as np
import pandas as pd
import pypsa
from pypsa.descriptors import nominal_attrs
from solver.small_cases import MODEL_OPTIONS


def zones(demand, step=1):
    """A bus, a load and shedding at 1,000 EUR/MWh for each zone. `demand` has their MW by step."""
    n, demand = pypsa.Network(), pd.DataFrame(demand, dtype=float)
    n.set_snapshots(pd.date_range("2001-01-01", periods=len(demand), freq=f"{step}h"))
    n.snapshot_weightings[:] = float(step)
    names = demand.columns
    n.add("Bus", names, country=names)
    n.add("Load", names, bus=names, p_set=demand.set_axis(n.snapshots))
    n.add("Generator", names + " shedding", bus=names, carrier="load shedding", p_nom=1e4, marginal_cost=1000)
    return n


def windy_year(seed, days=12, step=3):
    """Two zones with wind, gas, a battery, and hydrogen that must bridge a lull in the last third.

    The upkeep of the wind farms stands for all fixed costs: about 45 EUR for each MWh of demand.
    """
    rng, count = np.random.default_rng(seed), days * 24 // step
    n = zones({zone: size * rng.uniform(0.8, 1.2, count) for zone, size in (("A", 100), ("B", 60))}, step)
    wind = np.repeat(rng.uniform(0.3, 0.9, (days, 2)), 24 // step, axis=0) * rng.uniform(0.8, 1, (count, 2))
    lull = rng.integers(2 * count // 3, 5 * count // 6)
    wind[lull : lull + 36 // step] *= 0.1
    n.add("Generator", ["A wind", "B wind"], bus=["A", "B"], carrier="onwind", p_nom=[220, 130], fom_cost=6000,
          p_max_pu=pd.DataFrame(wind, n.snapshots, ["A wind", "B wind"]))  # fmt: skip
    n.add("Generator", "gas", bus="A", carrier="gas", p_nom=70, marginal_cost=80, efficiency=0.5,
          forced_outage_rate=0.1, repair_hours=12, unit_size=35)  # fmt: skip
    n.add("Link", "cable", bus0="A", bus1="B", carrier="DC", p_nom=50, p_min_pu=-1)
    n.add("StorageUnit", "battery", bus="B", carrier="battery", p_nom=30, max_hours=4, efficiency_store=0.9,
          cyclic_state_of_charge=True)  # fmt: skip
    n.add("Bus", "A H2", carrier="H2")
    n.add("Store", "tank", bus="A H2", carrier="H2", e_nom=6000, e_cyclic=True)
    n.add("Link", ["electrolyser", "turbine"], bus0=["A", "A H2"], bus1=["A H2", "A"], p_nom=[80, 180],
          carrier=["electrolyser", "turbine"], efficiency=[0.7, 0.5])  # fmt: skip
    return n


def joined(years):
    """One network with the snapshots of all."""
    n, count = years[0].copy(), sum(len(year.snapshots) for year in years)
    n.set_snapshots(pd.date_range("2001-01-01", periods=count, freq=n.snapshots[1] - n.snapshots[0]))
    n.snapshot_weightings = pd.concat([year.snapshot_weightings for year in years]).set_axis(n.snapshots)
    for component in years[0].components:
        for attribute, table in component.dynamic.items():
            if not table.empty:
                parts = [year.c[component.name].dynamic[attribute] for year in years]
                n.c[component.name].dynamic[attribute] = pd.concat(parts).set_axis(n.snapshots)
    return n


def least_operating_cost(n, **options):
    assert not any(n.c[kind].static[f"{size}_extendable"].any() for kind, size in nominal_attrs.items())
    status = n.optimize(**MODEL_OPTIONS, log_to_console=False, **options)
    assert status == ("ok", "optimal")
    return n.objective
