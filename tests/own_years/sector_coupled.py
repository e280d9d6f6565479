"""A made-up sector-coupled system as PyPSA-Eur leaves it before solving, in short weather years.

Each rule that PyPSA-Eur adds as it solves changes its optimum.
"""

import numpy as np
import pandas as pd
import pypsa

DAYS, STEP = 10, 6
SHARE = DAYS / 365
NORTH, SOUTH, WEST = NODES = ["DE0 0", "DE0 1", "FR0 0"]
HEAT, TANK, BATTERY = f"{NORTH} urban central heat", f"{NORTH} urban central water tanks", f"{SOUTH} battery"
CABLE = "relation/1-DC"


def meta():
    """Its limit on sequestration is 0.3 Mt a year, halfway between those of 2030 and 2050."""
    shedding = {"enable": True, "all_carriers": False, "carriers": {"AC": 400, "urban central heat": 300}}
    return {
        "foresight": "overnight",
        "wildcards": {"clusters": "3", "opts": "", "planning_horizons": "2040"},
        "renewable": {"solar": {"capacity_per_sqkm": 5.0}, "solar-hsat": {"capacity_per_sqkm": 4.0}},
        "sector": {"co2_sequestration_potential": {"2030": 0.1, "2050": 0.5}},
        "solving": {
            "options": {"transmission_losses": 2, "clip_p_max_pu": 0.01, "load_shedding": shedding},
            "constraints": dict.fromkeys(["CCL", "EQ", "BAU", "SAFE"], False),
        },
    }


def years(count=3):
    return {str(2001 + number): year(2001 + number) for number in range(count)}


def year(number):
    n = pypsa.Network(name=str(number))
    n.set_snapshots(pd.date_range(f"{number}-01-01", periods=DAYS * 24 // STEP, freq=f"{STEP}h"))
    n.snapshot_weightings.loc[:, :] = float(STEP)
    n.meta, random = meta(), np.random.default_rng(number)

    def series(by_step_of_day, low, high):
        return pd.Series(np.outer(random.uniform(low, high, DAYS), by_step_of_day).ravel(), n.snapshots)

    _add_buses(n)
    _add_power(n, series)
    _add_heat(n, series)
    _add_gas(n)
    carriers = {carrier for table in (n.buses, n.generators, n.links, n.stores) for carrier in table.carrier}
    n.add("Carrier", sorted(carriers), co2_emissions=[-1.0 * (each == "co2") for each in sorted(carriers)])
    n.links["reversed"] = n.links.index.str.endswith("-reversed")
    n.links["energy to power ratio"] = pd.Series({f"{TANK} charger": 30.0})
    return n


def _built(yearly, nominal="p_nom"):
    return {f"{nominal}_extendable": True, "capital_cost": yearly * SHARE}


def _link(n, name, carrier, start, end, efficiency, yearly, **more):
    n.add(
        "Link", name, carrier=carrier, bus0=start, bus1=end, efficiency=efficiency, **_built(yearly), **more
    )


def _add_buses(n):
    n.add("Bus", NODES, carrier="AC", v_nom=380.0, country=["DE", "DE", "FR"], location=NODES, unit="MWh_el",
          x=[10.0, 11.0, 2.0], y=[53.0, 48.0, 47.0])  # fmt: skip
    n.add("Bus", [HEAT, TANK, BATTERY, "EU gas"], location=[NORTH, NORTH, SOUTH, "EU"], unit="MWh",
          carrier=["urban central heat", "urban central water tanks", "battery", "gas"])  # fmt: skip
    n.add("Bus", ["co2 atmosphere", "co2 sequestered"], carrier=["co2", "co2 sequestered"], location="EU",
          unit="t_co2")  # fmt: skip


def _add_power(n, series):
    for node, size in zip(NODES, (900, 700, 300), strict=True):
        n.add("Load", node, bus=node, carrier="electricity", p_set=size * series([0.8, 1, 1, 1.2], 0.9, 1.1))
    for node, low, high in ((NORTH, 0.02, 0.4), (WEST, 0.1, 0.8)):
        n.add("Generator", f"{node} onwind", bus=node, carrier="onwind", marginal_cost=0.02,
              p_max_pu=series([1, 0.9, 0.8, 1], low, high), **_built(150e3))  # fmt: skip
    sun = series([0.008, 1, 0.8, 0.008], 0.3, 0.7)
    for carrier, gain, most, yearly in (("solar", 1, 4000, 30e3), ("solar-hsat", 1.3, 3200, 36e3)):
        n.add("Generator", f"{SOUTH} {carrier}", bus=SOUTH, carrier=carrier, p_max_pu=gain * sun, p_nom_max=most,
              marginal_cost=0.01, **_built(yearly))  # fmt: skip
    n.add("Line", "0", bus0=NORTH, bus1=SOUTH, carrier="AC", r=8.0, x=60.0, s_max_pu=0.7, s_nom=500, s_nom_min=500,
          s_nom_max=2500, length=300, **_built(15e3, "s_nom"))  # fmt: skip
    _link(n, CABLE, "DC", NORTH, WEST, 0.96, 50e3, length=600)
    _link(n, f"{CABLE}-reversed", "DC", WEST, NORTH, 0.96, 0)
    n.add("Store", BATTERY, bus=BATTERY, carrier="battery", e_cyclic=True, **_built(6e3, "e_nom"))
    _link(n, f"{BATTERY} charger", "battery charger", SOUTH, BATTERY, 0.95, 20e3)
    _link(n, f"{BATTERY} discharger", "battery discharger", BATTERY, SOUTH, 0.95, 0)
    # With a day's surplus spread over two steps and the evening's lack in one, the discharger is the bottleneck.
    n.loads_t.p_set[SOUTH] *= np.tile([0.5, 1, 1, 2.2], DAYS)


def _add_heat(n, series):
    n.add(
        "Load", HEAT, bus=HEAT, carrier="urban central heat", p_set=500 * series([0.4, 2, 0.6, 0.6], 0.6, 1.3)
    )
    _link(n, f"{HEAT} pump", "urban central air heat pump", NORTH, HEAT, 2.5, 200e3)
    n.add("Store", TANK, bus=TANK, carrier="urban central water tanks", e_cyclic=True, standing_loss=1e-3,
          **_built(300, "e_nom"))  # fmt: skip
    _link(n, f"{TANK} charger", "urban central water tanks charger", HEAT, TANK, 0.9, 0)
    _link(n, f"{TANK} discharger", "urban central water tanks discharger", TANK, HEAT, 0.9, 0)


def _add_gas(n):
    n.add("Generator", "EU gas", bus="EU gas", carrier="gas", p_nom=1e5, marginal_cost=25.0)
    n.add("Store", "co2 atmosphere", bus="co2 atmosphere", carrier="co2", e_nom=np.inf, e_min_pu=-1.0)
    n.add("Store", "co2 sequestered", bus="co2 sequestered", carrier="co2 sequestered", e_nom_extendable=True,
          capital_cost=10.0)  # fmt: skip
    _link(n, f"{NORTH} OCGT", "OCGT", "EU gas", NORTH, 0.4, 20e3, bus2="co2 atmosphere", efficiency2=0.2)
    _link(n, f"{NORTH} allam", "allam", "EU gas", NORTH, 0.5, 40e3, bus2="co2 sequestered", efficiency2=0.2)
    n.add("GlobalConstraint", "CO2Limit", type="co2_atmosphere", carrier_attribute="co2_emissions", sense="<=",
          constant=1e5 * SHARE)  # fmt: skip
