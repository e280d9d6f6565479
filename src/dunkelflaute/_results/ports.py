"""Where assets meet buses, what flows there, and to which sector each bus belongs."""

import pandas as pd
import pypsa

from dunkelflaute._solver.network.accounts import demand_by_bus
from dunkelflaute._solver.network.horizon import active_assets

ELECTRICITY = "electricity"
LOW_VOLTAGE = "low voltage"
CONVERTERS = ("Link", "Process")
BRANCHES = ("Line", "Transformer", *CONVERTERS)
_ONE_PORT = ("Generator", "StorageUnit", "Store", "Load")
_ELECTRIC = ("", "ac", "dc", "elec", ELECTRICITY, LOW_VOLTAGE)


def series(network: pypsa.Network, kind: str, attribute: str) -> pd.DataFrame:
    """An output for every asset of a kind. A file leaves out those that are zero throughout."""
    component = network.c[kind]
    table = component.dynamic.get(attribute, pd.DataFrame(index=network.snapshots))
    return table.reindex(index=network.snapshots, columns=component.static.index).fillna(0.0).astype(float)


def withdrawn(network: pypsa.Network, kind: str, port: str) -> pd.DataFrame:
    """MW that each branch takes from one of its buses. PyPSA leaves a transformer's losses out of `p0` and `p1`."""
    flow = series(network, kind, f"p{port}")
    return flow + series(network, kind, "loss") / 2 if kind == "Transformer" else flow


def named_electric(network: pypsa.Network) -> pd.Series:
    """Whether each bus's carrier is a name of electricity, or that of a bus with a line."""
    carrier = network.buses.carrier
    return carrier.str.lower().isin(_ELECTRIC) | carrier.isin(carrier[network.lines.bus0])


def sector_of_buses(network: pypsa.Network) -> pd.Series:
    """`electricity`, or the bus's carrier. If no carrier names electricity, that with most demand stands for it."""
    carrier, is_electric = network.buses.carrier, named_electric(network)
    if not is_electric.any():
        demand = demand_by_bus(network).sum().reindex(carrier.index, fill_value=0.0)
        is_electric = carrier == demand.groupby(carrier).sum().idxmax()
    return carrier.mask(is_electric, ELECTRICITY)


def ports(network: pypsa.Network) -> pd.DataFrame:
    """A row for each active asset and each of its buses.

    `port` is empty, or the number of a branch's bus. `rate` is the mean MW that enter the bus for each MW of
    the asset's own flow, in which its capacity is counted. `gives` and `takes` say which way power can go.
    """
    tables = []
    for kind in (*_ONE_PORT, *BRANCHES):
        static = active_assets(network, kind)
        for column in static.filter(regex=r"^bus\d*$"):
            port = column.removeprefix("bus")
            rate = _rate(network, kind, port)[static.index]
            forward, back = True, True
            if kind in CONVERTERS:
                forward = _mean(network, kind, "p_max_pu")[static.index] > 0
                back = _mean(network, kind, "p_min_pu")[static.index] < 0
            table = pd.DataFrame(
                {
                    "component": kind,
                    "name": static.index,
                    "port": port,
                    "bus": static[column],
                    "carrier": static.get("carrier", ""),
                    "rate": rate,
                    "gives": (rate > 0) & forward | (rate < 0) & back,
                    "takes": (rate < 0) & forward | (rate > 0) & back,
                }
            )
            tables.append(table[table.bus.isin(network.buses.index)])
    table = pd.concat([table for table in tables if len(table)], ignore_index=True)
    return table.assign(sector=table.bus.map(sector_of_buses(network)))


def _rate(network: pypsa.Network, kind: str, port: str) -> pd.Series:
    if kind in _ONE_PORT:
        return _mean(network, kind, "sign")
    if kind == "Process":
        return _mean(network, kind, f"rate{port}")
    if kind == "Link" and port != "0":
        return _mean(network, kind, "efficiency" if port == "1" else f"efficiency{port}")
    return pd.Series(-1.0 if port == "0" else 1.0, network.c[kind].static.index)


def _mean(network: pypsa.Network, kind: str, attribute: str) -> pd.Series:
    static, over_time = network.c[kind].static, network.c[kind].dynamic.get(attribute, pd.DataFrame())
    return over_time.mean().reindex(static.index).fillna(static.get(attribute, 1.0)).astype(float)


def injections(network: pypsa.Network, table: pd.DataFrame) -> pd.DataFrame:
    """MW that enter the bus, with a column for each row of a table of ports."""
    parts = [pd.DataFrame(index=network.snapshots)]
    for (kind, port), own in table.groupby(["component", "port"]):
        if port:
            power = -withdrawn(network, kind, port)[own.name]
        elif kind == "Load":
            power = network.get_switchable_as_dense(kind, "p_set")[own.name] * own.rate.to_numpy()
        else:
            power = series(network, kind, "p")[own.name] * own.rate.to_numpy()
        parts.append(power.set_axis(own.index, axis=1))
    return pd.concat(parts, axis=1)[table.index].astype(float)


def of_assets(table: pd.DataFrame) -> pd.MultiIndex:
    """The component and name of each row."""
    return pd.MultiIndex.from_frame(table[["component", "name"]])


def round_trip_sectors(table: pd.DataFrame) -> set[str]:
    """Sectors that are made from electricity and turned back into it, such as batteries and hydrogen."""
    main = table[table.component.isin(CONVERTERS) & table.port.isin(["0", "1"])]
    pairs = main[main.sector != ELECTRICITY].merge(
        main[main.sector == ELECTRICITY], on=["component", "name"], suffixes=("", "_electricity")
    )
    made, used = pairs.gives & pairs.takes_electricity, pairs.takes & pairs.gives_electricity
    return set(pairs.sector[made]) & set(pairs.sector[used])


def storage_sectors(table: pd.DataFrame) -> set[str]:
    """Of those, the ones that do nothing but store electricity."""
    others = table[table.sector != ELECTRICITY]
    joins_sectors = others.groupby(["component", "name"]).sector.transform("nunique") > 1
    has_own_use = joins_sectors | others.component.isin(["Generator", "Load"])
    return round_trip_sectors(table) - set(others.sector[has_own_use])
