"""What a case's investment period means, if it has one: which assets exist, and what money weighs."""

import pandas as pd
import pypsa


def timesteps(network: pypsa.Network) -> pd.Index:
    """The snapshots, without their investment period."""
    return network.snapshots.get_level_values(-1)


def active_assets(network: pypsa.Network, kind: str) -> pd.DataFrame:
    """The assets of a component that are active, and that are built and not yet retired in the period."""
    component = network.c[kind]
    if component.static.empty or not network.has_periods:
        return component.static[component.static.active]
    return component.static[component.get_active_assets(network.periods[0])]


def cost_weight(network: pypsa.Network) -> float:
    """The factor on every cost in PyPSA's objective."""
    if not network.has_periods:
        return 1.0
    return float(network.investment_period_weightings.objective[network.periods[0]])
