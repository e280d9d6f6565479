"""Capacities and costs of a solved network, asset by asset."""

import pandas as pd
import pypsa

from dunkelflaute._solver.network.case import NOMINAL
from dunkelflaute._solver.network.horizon import active_assets, cost_weight

_RUNNING_COSTS = {
    "Generator": {"marginal_cost": "p"},
    "Link": {"marginal_cost": "p0"},
    "Process": {"marginal_cost": "p"},
    "Store": {"marginal_cost": "p", "marginal_cost_storage": "e"},
    "StorageUnit": {
        "marginal_cost": "p_dispatch",
        "marginal_cost_storage": "state_of_charge",
        "spill_cost": "spill",
    },
}


def assets(network: pypsa.Network) -> pd.MultiIndex:
    """Component and name of all that is active and has a capacity."""
    pairs = [(kind, name) for kind, _, static in _active(network) for name in static.index]
    return pd.MultiIndex.from_tuples(pairs, names=["component", "name"])


def demand_by_bus(network: pypsa.Network, only_drawn: bool = False) -> pd.DataFrame:
    """MW by snapshot and bus. With `only_drawn`, loads that feed in do not count."""
    loads = active_assets(network, "Load")
    drawn = network.get_switchable_as_dense("Load", "p_set")[loads.index] * -loads.sign
    return (drawn.clip(lower=0) if only_drawn else drawn).T.groupby(loads.bus).sum().T


def capacities(network: pypsa.Network) -> pd.DataFrame:
    """Existing, optimal and added capacity. A link's capacity is that of its input, as in PyPSA."""
    tables = []
    for kind, nominal, static in _active(network):
        existing, optimal = static[nominal], static[f"{nominal}_opt"]
        added = (optimal - existing).where(static[f"{nominal}_extendable"], 0.0)
        unit = "MWh" if kind == "Store" else "MW"
        tables.append(
            _places(network, kind, static).assign(existing=existing, optimal=optimal, added=added, unit=unit)
        )
    return pd.concat(tables, ignore_index=True)


def costs(network: pypsa.Network, operation: pd.Series | None = None) -> pd.DataFrame:
    """The terms of equation (1), and fixed O&M, in EUR. Terms that are zero are left out.

    The cost of `operation` for each of the `assets` is used in place of that of the network's own dispatch.
    """
    tables = []
    for kind, nominal, static in _active(network):
        upkeep, optimal = static.fom_cost.fillna(0), static[f"{nominal}_opt"]
        added = (optimal - static[nominal]).where(static[f"{nominal}_extendable"], 0.0)
        running = pd.Series(0.0, static.index)
        for price, amount in _RUNNING_COSTS.get(kind, {}).items():
            amounts = network.c[kind].dynamic[amount].reindex(columns=static.index).fillna(0)
            running += network.snapshot_weightings.objective @ (
                network.get_switchable_as_dense(kind, price)[static.index] * amounts
            )
        terms = {
            "capital": (network.c[kind].periodized_cost.to_pandas()[static.index] - upkeep) * added,
            "fixed O&M": (upkeep * optimal).where(upkeep != 0, 0.0),
            "operation": running if operation is None else operation[kind] / cost_weight(network),
        }
        places = _places(network, kind, static)
        tables += [places.assign(kind=term, cost=cost, unit="EUR")[cost != 0] for term, cost in terms.items()]
    table = pd.concat(tables, ignore_index=True)
    return table.assign(cost=table.cost * cost_weight(network))


def _active(network: pypsa.Network) -> list[tuple[str, str, pd.DataFrame]]:
    tables = [(kind, nominal, active_assets(network, kind)) for kind, nominal in NOMINAL.items()]
    return [(kind, nominal, static) for kind, nominal, static in tables if not static.empty]


def _places(network: pypsa.Network, kind: str, static: pd.DataFrame) -> pd.DataFrame:
    bus = static["bus" if "bus" in static else "bus0"]
    regions = network.buses.get("weather_region", pd.Series(dtype=str))
    columns = {"component": kind, "name": static.index, "carrier": static.get("carrier", ""), "bus": bus}
    return pd.DataFrame(columns | {"region": bus.map(regions).astype("str").fillna("")}, static.index)
