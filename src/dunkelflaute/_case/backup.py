"""Gas turbines as backup, under a price or a cap on their CO2."""

import pandas as pd
import pypsa

from dunkelflaute._case.settings import GasSettings

CARRIER = "gas turbine"
TONNES_PER_MWH = 0.198
"""CO2 from one MWh of natural gas, from PyPSA's technology-data."""


def add_gas_turbines(
    network: pypsa.Network, nodes: pd.Index, costs: pd.DataFrame, settings: GasSettings
) -> None:
    turbine = costs.loc[CARRIER]
    network.add("Carrier", CARRIER, co2_emissions=TONNES_PER_MWH)
    network.add(
        "Generator",
        nodes + f" {CARRIER}",
        bus=nodes,
        carrier=CARRIER,
        p_nom_extendable=True,
        marginal_cost=turbine.marginal_cost + (settings.co2_price or 0) * TONNES_PER_MWH / turbine.efficiency,
        **turbine[["capital_cost", "fom_cost", "efficiency"]],
    )
    if settings.co2_cap_mt is not None:
        most = 1e6 * settings.co2_cap_mt
        network.add(
            "GlobalConstraint",
            "CO2 cap",
            type="primary_energy",
            carrier_attribute="co2_emissions",
            sense="<=",
            constant=most,
        )
