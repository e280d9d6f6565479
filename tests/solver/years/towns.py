"""Made-up years of one town, small enough to work out by hand."""

import numpy as np
import pandas as pd
import pypsa


def town(wind, step=24, demand=100.0):
    """A steady load, and wind at 1,000 EUR/MW with this availability in each step."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2001-01-01", periods=len(wind), freq=f"{step}h"))
    n.snapshot_weightings[:] = float(step)
    n.add("Bus", "town")
    n.add("Load", "town", bus="town", p_set=demand)
    n.add("Generator", "wind", bus="town", carrier="onwind", p_nom_extendable=True, capital_cost=1_000,
          p_max_pu=pd.Series(wind, n.snapshots, float))  # fmt: skip
    return n


def gas_town(price):
    """No wind on the second of two days. `price` is that of gas: one number, or a list."""
    n = town([1, 0])
    price = pd.Series(price, n.snapshots, float) if isinstance(price, list) else price
    n.add("Generator", "gas", bus="town", p_nom=100, marginal_cost=price)
    return n


def pit_town(calm_days, shedding_cost, pit_cost=60.0):
    """Free wind in plenty but for some calm days of forty, gas at 150 EUR/MWh, and a pit that could bridge them."""
    n = town(np.where(np.arange(80) < 2 * calm_days, 0.0, 1.0), step=12)
    n.generators.loc["wind", ["p_nom_extendable", "p_nom"]] = False, 300.0
    n.add("Generator", "gas", bus="town", p_nom=100, marginal_cost=150)
    n.add("Generator", "shedding", bus="town", carrier="load", p_nom=100, marginal_cost=shedding_cost)
    n.add("Bus", "pit")
    n.add("Store", "pit", bus="pit", e_nom_extendable=True, e_cyclic=True, capital_cost=pit_cost)
    n.add(
        "Link",
        ["in", "out"],
        bus0=["town", "pit"],
        bus1=["pit", "town"],
        p_nom_extendable=True,
        capital_cost=10,
    )
    return n


def pit_years(shedding_cost, pit_cost=60.0):
    """The first has the hardest week but no use for the pit, since its wind leaves nothing to store."""
    lean, calm = pit_town(0, shedding_cost, pit_cost), pit_town(6, shedding_cost, pit_cost)
    lean.generators_t.p_max_pu["wind"] = np.where(np.arange(80) < 14, 0.0, 1 / 3)
    lean.generators_t.marginal_cost["gas"] = pd.Series(50.0, lean.snapshots)
    calm.generators_t.marginal_cost["gas"] = pd.Series(150.0, lean.snapshots)
    return {"lean": lean, "calm": calm}
