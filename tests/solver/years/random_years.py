"""Weather years from a random network. Each twist draws from a stream of its own."""

import numpy as np
import pandas as pd
from pypsa.descriptors import nominal_attrs
from solver.random_networks import _stream

from dunkelflaute import Uncertainty

TWISTS = {"dear": 0.6, "pit": 0.4, "sink": 0.15, "prices": 0.3, "attribute": 0.5, "bus-limit": 0.06}
"""The chance of each."""
SHARED_FROM = 300
"""Half the seeds from this one on share their storage levels. Tests name earlier ones for what they show."""
OF_AN_ASSET = ("p_nom", "s_nom", "e_nom", "max_hours", "sign")
"""Years that differ in these may be refused, though only operation reads them."""


def random_years(seed, network, count, without=()):
    """The years by name, and the twists that they have."""
    twists = [name for name in TWISTS if _stream(seed, name).random() < TWISTS[name] and name not in without]
    network = network.copy()
    for name, apply in (("dear", _add_shedding), ("pit", _add_pit), ("sink", _add_sink)):
        if name in twists:
            apply(network, _stream(seed, f"{name} values"))
    years = _with_weather(network, count, _stream(seed, "weather"))
    for name, apply in (
        ("pit", _need_pit),
        ("prices", _prices),
        ("attribute", _any_attribute),
        ("bus-limit", _limit),
    ):
        if name in twists:
            twists += apply(list(years.values()), _stream(seed, f"{name} by year")) or []
    return years, twists


def random_settings(seed, network):
    rng, limit = _stream(seed, "settings"), None
    if "load shedding" in set(network.generators.query("active").carrier) and rng.random() < 0.6:
        limit = 0.0 if rng.random() < 0.3 else _spread(rng, 1e-8, 0.05)
    storage = "shared" if seed >= SHARED_FROM and _stream(seed, "storage").random() < 0.5 else "own"
    return Uncertainty(risk=str(rng.choice(["worst", "worst", "mean"])), max_unserved=limit, storage=storage)


def _spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _peak(n):
    return n.get_switchable_as_dense("Load", "p_set").iloc[:, 0].max()


def _with_weather(network, count, rng):
    """Wind, sun, demand and inflow change from day to day."""
    years, day = {}, np.arange(len(network.snapshots)) // max(len(network.snapshots) // 7, 1)
    for name in "abc"[:count]:
        year = years[name] = network.copy()
        weather = year.generators.query("carrier in ['solar', 'onwind']").index
        for series, columns, least in (
            (year.generators_t.p_max_pu, weather, 0.3),
            (year.loads_t.p_set, year.loads.index, 0.8),
            (year.storage_units_t.inflow, year.storage_units.index, 0.5),
        ):
            own = series.columns.intersection(columns)
            series[own] *= rng.uniform(least, 1, (day.max() + 1, len(own)))[day]
    return years


def _add_shedding(n, rng):
    n.add("Generator", "last resort", bus=n.loads.bus.iloc[0], carrier="load shedding",
          p_nom=rng.choice([2 * _peak(n), np.inf]), marginal_cost=_spread(rng, 100, 1e7))  # fmt: skip


def _add_sink(n, rng):
    n.add(
        "Generator", "sink", bus=n.loads.bus.iloc[0], carrier="load", sign=-1, p_nom=np.inf, marginal_cost=1.0
    )


def _add_pit(n, rng):
    """A large island with no wind to spare, and a store that would cost little."""
    size, hours = (
        3 * n.get_switchable_as_dense("Load", "p_set").sum(axis=1).max(),
        n.snapshot_weightings.objective.sum(),
    )
    n.add("Bus", ["isle", "pit"])
    n.add("Load", "isle", bus="isle", p_set=size)
    n.add("Generator", "isle wind", bus="isle", p_nom=4 * size, p_max_pu=pd.Series(0.25, n.snapshots))
    n.add("Generator", "isle gas", bus="isle", p_nom=size, marginal_cost=150.0)
    n.add(
        "Store", "pit", bus="pit", e_nom_extendable=True, e_cyclic=True, capital_cost=_spread(rng, 0.01, 100)
    )
    n.add("Link", ["in", "out"], bus0=["isle", "pit"], bus1=["pit", "isle"], efficiency=0.8, p_nom_extendable=True,
          capital_cost=rng.choice([0, 1, 1, 1]) * _spread(rng, 1e-4, 1) * hours)  # fmt: skip


def _need_pit(years, rng):
    """One year has the hardest week. Another has wind to spare, and a long lull."""
    lean, calm = (years[place] for place in rng.permutation(len(years))[:2])
    through = np.linspace(0, 1, len(lean.snapshots))
    lean.generators_t.p_max_pu["isle wind"] = np.where(through < 0.2, 0.0, 0.25)
    calm.generators_t.p_max_pu["isle wind"] = np.where(through < 0.5, 0.1, 1.0)


def _prices(years, rng):
    """A fuel price for each year: a series in the first, and then one number."""
    fuelled = years[0].generators.query("carrier in ['gas', 'backup']").index
    name = fuelled[rng.integers(len(fuelled))]
    for place, year in enumerate(years):
        if name in year.generators_t.marginal_cost:
            del year.generators_t.marginal_cost[name]
        year.generators.loc[name, "marginal_cost"] = price = _spread(rng, 20, 600)
        if place == 0:
            year.generators_t.marginal_cost[name] = price * rng.uniform(0.5, 1.5, len(year.snapshots))


def _any_attribute(years, rng):
    """Lower any one number or series of one year."""
    year, found = years[rng.integers(len(years))], []
    for kind in ("Load", "GlobalConstraint", *nominal_attrs):
        component = year.c[kind]
        inputs = component.defaults.query("status != 'Output' and typ == @float", local_dict={"float": float})
        for attribute in inputs.index.intersection(component.static.columns):
            series, static = component.dynamic.get(attribute, pd.DataFrame()), component.static[attribute]
            found += [(kind, attribute, name, series) for name in series]
            stated = np.isfinite(static) & (static != 0) & (static != inputs.default[attribute])
            stated |= attribute.endswith("max_pu")
            found += [
                (kind, attribute, name, component.static)
                for name in static.index[stated]
                if name not in series
            ]
    attributes = sorted({entry[:2] for entry in found})
    chosen = attributes[rng.integers(len(attributes))]
    own = [entry for entry in found if entry[:2] == chosen]
    kind, attribute, name, table = own[rng.integers(len(own))]
    cells = (name, attribute) if table is year.c[kind].static else (slice(None), name)
    table.loc[cells] *= rng.uniform(0.5, 0.9)
    return [attribute]


def _limit(years, rng):
    size = _peak(years[0]) * rng.uniform(2, 3)
    for place, year in enumerate(years):
        year.buses["nom_max_backup"] = pd.Series({year.loads.bus.iloc[0]: size * (1 + 0.1 * place)})
