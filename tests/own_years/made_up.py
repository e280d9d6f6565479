"""Made-up weather years, small enough to work out by hand, with buses named as in PyPSA-Eur."""

import numpy as np
import pandas as pd
import pypsa

WIND = ["DE0 0 onwind", "FR0 0 onwind"]


def year(start, wind, demand=100.0, freq="24h"):
    """Two countries with no line between them, each with this availability of wind and this demand."""
    network = pypsa.Network()
    network.set_snapshots(pd.date_range(start, periods=len(wind), freq=freq))
    network.snapshot_weightings.loc[:, :] = pd.Timedelta(freq) / pd.Timedelta("1h")
    buses = ["DE0 0", "FR0 0"]
    network.add(
        "Bus",
        [*buses, "DE0 0 H2", "FR0 0 battery", "EU gas"],
        carrier=["AC", "AC", "H2", "battery", "gas"],
        country=["DE", "FR", "", "", ""],
        location=["", "", "", "FR0 0", "EU"],
    )
    series = pd.DataFrame(dict.fromkeys(WIND, np.array(wind, float)), network.snapshots)
    network.add(
        "Generator",
        WIND,
        bus=buses,
        carrier="onwind",
        p_nom_extendable=True,
        capital_cost=1000,
        p_max_pu=series,
    )
    network.add("Load", buses, bus=buses, p_set=pd.DataFrame(demand, network.snapshots, buses))
    return network
