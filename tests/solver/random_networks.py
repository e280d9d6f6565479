"""Seeded PyPSA networks of random topology, each with a random subset of PyPSA's linear features.

A case starts as a few buses with load, wind and a backup. Each feature then adds assets or alters those that are
there. It draws from a stream of its own, so a new feature leaves the cases that do not have it as they were.
`random_checks.py` holds the solver to them.
"""

import zlib
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import pypsa
from pypsa.descriptors import nominal_attrs
from scipy.signal import lfilter

from dunkelflaute import Uncertainty

SHAPES = ("short", "year")
YEAR_VARIABLES = 41_000
"""A year has at least this many dispatch variables, so that the solver reduces it unasked."""
FRAME = ("six-orders", "uneven-steps", "islands")
"""The features that shape the buses and snapshots, to which all others are applied."""
FEATURES = {}
"""The function of each feature and its chance, in the order in which they are applied."""


@dataclass(frozen=True)
class Case:
    network: pypsa.Network
    uncertainty: Uncertainty
    gap: float
    features: list[str]


def generate(seed, shape="short", without=()):
    """The case of this seed. Leaving features out by name narrows down the cause of a fault."""
    if shape not in SHAPES:
        raise ValueError(f"the shape is '{shape}', but must be one of {SHAPES}")
    rng = _stream(seed, shape)
    richness = rng.choice([0.4, 1.0, 1.6])
    drawn = [
        name for name, (_, chance) in FEATURES.items() if _stream(seed, name).random() < chance * richness
    ]
    drawn += [name for name in FRAME if _stream(seed, name).random() < 0.2]
    features = [name for name in drawn if name not in without]
    gap = float(rng.choice([0.001, 0.01, 0.01, 0.05] if shape == "short" else [0.01, 0.01, 0.03]))
    if shape == "year":
        # Plain PyPSA is slow with many steps, so a network that is still too small gets more plants instead.
        for step in (12, 8, 6, 4, 3, 2)[: rng.choice([3, 3, 4, 6])]:
            sketch = _sketch(seed, features, 365, step)
            if sketch.variables() >= YEAR_VARIABLES:
                break
        while sketch.variables() < YEAR_VARIABLES:
            site = sketch.pick(sketch.sites)
            sketch.plant(site, "gas", p_nom=0.02 * sketch.size[site], marginal_cost=sketch.spread(50, 200))
        return Case(sketch.network(), Uncertainty(), gap, features)
    days, step = [(4, 3), (6, 4), (9, 6), (14, 8), (14, 12), (21, 12), (28, 24)][rng.integers(7)]
    sketch, uncertainty = _sketch(seed, features, days, step), Uncertainty()
    if rng.random() < 1 / 3 and "events" not in without:
        uncertainty, features = _events(sketch, days), [*features, "events"]
    return Case(sketch.network(), uncertainty, gap, features)


def _stream(seed, name):
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def _sketch(seed, features, days, step):
    sketch = Sketch(seed, days, step, "uneven-steps" in features)
    sketch.turn_to("sites")
    _sites(sketch, "six-orders" in features)
    sketch.turn_to("grid")
    _grid(sketch, "islands" in features)
    for name, (apply, _) in FEATURES.items():
        if name in features:
            sketch.turn_to(name)
            apply(sketch)
    return sketch


class Sketch:
    """A network as plain dictionaries, which are quick to alter. An array stands for a time series."""

    def __init__(self, seed, days, step, uneven):
        self.seed, self.step, self.share = seed, step, days / 365
        self.assets, self.size, self.sites, self.meta = defaultdict(dict), {}, [], {}
        starts = np.arange(0, 24 * days, step)
        if uneven:
            starts = starts[(_stream(seed, "starts").random(len(starts)) < 0.75) | (starts % 24 == 0)]
        self.starts, self.hours = starts, np.diff(starts, append=24 * days).astype(float)
        self.weights = dict.fromkeys(("objective", "stores", "generators"), self.hours)

    def turn_to(self, name):
        """Series have their own stream, so that the topology does not depend on the number of steps."""
        self.rng, self.noise = (_stream(self.seed, f"{name} {use}") for use in ("assets", "series"))

    def maybe(self, chance=0.5):
        return bool(self.rng.random() < chance)

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def spread(self, low, high):
        """A number whose logarithm is uniform."""
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def series(self, low, high):
        """Values between the limits, with spells of hours to weeks and a season as long as the case."""
        memory = np.exp(-self.step / self.spread(6, 150))
        spells = lfilter([np.sqrt(1 - memory**2)], [1, -memory], self.noise.normal(size=len(self.starts)))
        season = np.cos(2 * np.pi * (self.starts / self.hours.sum() + self.rng.random()))
        return low + (high - low) * np.clip(0.5 + 0.35 * spells + self.rng.uniform(0, 0.4) * season, 0, 1)

    def add(self, kind, label, **attributes):
        name = f"{label} {sum(map(len, self.assets.values()))}"
        self.assets[kind][name] = attributes
        return name

    def bus(self, label, beside):
        name = self.add("Bus", label, weather_region=self.assets["Bus"][beside]["weather_region"])
        self.size[name] = self.size[beside]
        return name

    def buildable(self, low, high, nominal="p_nom"):
        """The attributes of a capacity whose cost for a year lies between the limits."""
        return {f"{nominal}_extendable": True, "capital_cost": self.spread(low, high) * self.share}

    def plant(self, bus, carrier, **attributes):
        return self.add("Generator", carrier, bus=bus, carrier=carrier, **attributes)

    def link(self, start, end, low, high):
        efficiency = self.pick([1.0, self.rng.uniform(0.6, 1)])
        return self.add(
            "Link", "link", bus0=start, bus1=end, efficiency=efficiency, **self.buildable(low, high)
        )

    def store(self, bus, low, high):
        return self.add("Store", "store", bus=bus, e_cyclic=True, **self.buildable(low, high, "e_nom"))

    def some(self, *kinds, where=lambda asset: True, chance=0.4):
        """At least one of the assets that qualify, each with its capacity attribute and the size of its bus."""
        found = [
            (asset, nominal_attrs[kind], self.size[asset.get("bus") or asset["bus0"]])
            for kind in kinds or sorted(nominal_attrs)
            for asset in self.assets[kind].values()
            if where(asset)
        ]
        return [entry for entry in found if self.maybe(chance)] or ([self.pick(found)] if found else [])

    def energy(self):
        return sum(self.size[site] for site in self.sites) * self.hours.sum()

    def variables(self):
        """A store counts once, since the solver may merge its power into the links at its bus."""
        each = sum(len(self.assets[kind]) * (3 if kind == "StorageUnit" else 1) for kind in nominal_attrs)
        return each * len(self.starts)

    def network(self):
        n = pypsa.Network(name=f"seed {self.seed}")
        n.meta = self.meta
        n.set_snapshots(pd.Timestamp("2050-01-01") + pd.to_timedelta(self.starts, "h"))
        for column, weights in self.weights.items():
            n.snapshot_weightings[column] = weights
        for kind, assets in self.assets.items():
            if not assets:
                continue
            defaults = {**n.c[kind].defaults.default, "bus2": "", "bus3": ""}
            static, series = defaultdict(dict), defaultdict(dict)
            for name, asset in assets.items():
                for attribute, value in asset.items():
                    (series if isinstance(value, np.ndarray) else static)[attribute][name] = value
            columns = {
                attribute: [values.get(name, defaults.get(attribute, 1.0)) for name in assets]
                for attribute, values in static.items()
            }
            n.add(kind, list(assets), **columns)
            for attribute, values in series.items():
                n.c[kind].dynamic[attribute] = pd.DataFrame(values, n.snapshots).rename_axis(columns="name")
        return n


def _sites(s, six_orders):
    """Every site can serve its own load, so that few cases are infeasible."""
    count, usual = s.pick([1, 2, 2, 3, 3, 4]), s.spread(10, 3000)
    sizes = [usual * s.spread(0.3, 3) for _ in range(count)]
    if six_orders:
        sizes = [3e4, 3e-2, *(s.spread(3e-2, 3e4) for _ in sizes[2:])]
    s.assets["Carrier"] |= {"gas": {"co2_emissions": 0.2}, "backup": {}, "onwind": {}, "solar": {}}
    for number, size in enumerate(sizes):
        site = s.add("Bus", "site", weather_region="abc"[number % 3])
        s.sites.append(site)
        s.size[site] = size
        s.add("Load", "load", bus=site, p_set=size * (s.series(0.6, 1.3) if s.maybe(0.8) else 1))
        wind = {"p_nom": size * s.spread(1, 4)} if s.maybe() else s.buildable(6e4, 2e5)
        s.plant(site, "onwind", p_max_pu=s.series(0, 0.9), **wind)
        s.plant(site, "backup", marginal_cost=s.spread(120, 600), **s.buildable(1e4, 1e5))
        if number == 0 or s.maybe():
            gas = {"p_nom": size * s.spread(0.3, 1)} if s.maybe() else s.buildable(4e4, 1.5e5)
            s.plant(site, "gas", marginal_cost=s.spread(40, 120), efficiency=s.rng.uniform(0.35, 0.6), **gas)


def _branch(s, kind, start, end):
    size = min(s.size[start], s.size[end]) * s.spread(0.1, 1)
    nominal = nominal_attrs[kind]
    capacity = s.buildable(3e3, 6e4, nominal) if s.maybe(0.6) else {nominal: size}
    physics = {
        "Link": {"p_min_pu": -1.0, "carrier": "DC", "length": s.spread(50, 500)},
        "Line": {"x": s.spread(0.05, 2), "r": 0.01, "carrier": "AC", "length": s.spread(50, 500)},
        "Transformer": {"x": s.spread(0.05, 2) * size, "s_nom": size, "tap_ratio": s.pick([1.0, 1.05])},
    }[kind]
    s.add(kind, kind.lower(), bus0=start, bus1=end, **(capacity | physics))


def _grid(s, islands):
    for number, site in enumerate(s.sites[1:], 1):
        if not (islands and (number == 1 or s.maybe())):
            _branch(s, s.pick(["Line", "Link"]), s.pick(s.sites[:number]), site)


def _events(s, days):
    """Low profiles, and a set of at most ten realisations."""
    s.turn_to("events")
    for generator in s.assets["Generator"].values():
        if generator["carrier"] in ("onwind", "solar"):
            generator["p_max_pu_low"] = np.minimum(generator["p_max_pu"] * s.series(0, s.pick([0.4, 1.3])), 1)
    regions, hours = min(len(s.sites), 3), s.pick([24, 48] if days > 8 else [24])
    periods = min(s.pick([2, 3]), 9 // regions)
    sets = [{"budget": {"solar": 0, "wind": 1}}, {"budget": 1, "tie_groups": True}]
    sets += [{"budget": 1, "periods": 2 // regions}] if regions < 3 else []
    start = s.rng.integers(days - periods * hours // 24 + 1)
    window = {"periods": periods, "period_hours": hours, "window_start": f"01-{start + 1:02}"}
    return Uncertainty(**(window | s.pick(sets)), demand_rise=s.pick([0, 0, 0.15]))


def feature(chance):
    def register(apply):
        FEATURES[apply.__name__.replace("_", "-")] = apply, chance
        return apply

    return register


def _is_extendable(asset):
    return any(asset.get(f"{nominal}_extendable") for nominal in ("p_nom", "s_nom", "e_nom"))


def _is_optional(asset):
    """Extendable, and not needed to keep the case feasible."""
    return _is_extendable(asset) and asset.get("carrier") != "backup"


def _is_gas(asset):
    return asset.get("carrier") == "gas"


# Features that add assets.


@feature(0.5)
def shedding(s):
    for site in s.sites:
        s.plant(site, "load shedding", p_nom=2 * s.size[site], marginal_cost=s.spread(500, 1e4))


@feature(0.4)
def solar(s):
    hour = np.arange(int(s.hours.sum())) % 24
    daylight = np.add.reduceat(np.clip(np.sin((hour - 5.5) / 13 * np.pi), 0, 1), s.starts) / s.hours
    for site in s.sites[: s.pick([1, 2, 4])]:
        s.plant(site, "solar", p_max_pu=daylight * s.series(0.2, 0.9), **s.buildable(2e4, 9e4))


@feature(0.25)
def meshed_lines(s):
    ring = [*s.sites[:3], *(s.bus("substation", s.sites[0]) for _ in range(max(3 - len(s.sites), 0)))]
    for start, end in pairwise([*ring, ring[0]]):
        _branch(s, "Line", start, end)


@feature(0.15)
def transformers(s):
    start, end = s.sites[0], s.sites[-1]
    high = s.bus("high voltage", start)
    _branch(s, "Transformer", start, high)
    _branch(s, "Transformer", high, end)
    if start != end:
        _branch(s, "Line", start, end)


@feature(0.35)
def batteries(s):
    for site in s.sites[: s.pick([1, 2, 4])]:
        capacity = s.buildable(1e4, 2e5) if s.maybe(0.7) else {"p_nom": s.size[site] * s.spread(0.1, 1)}
        s.add("StorageUnit", "battery", bus=site, max_hours=s.spread(2, 40), efficiency_store=s.rng.uniform(0.8, 1),
              efficiency_dispatch=s.rng.uniform(0.8, 1), cyclic_state_of_charge=True, **capacity)  # fmt: skip


@feature(0.2)
def reservoir(s):
    site = s.pick(s.sites)
    size = s.size[site] * s.spread(0.1, 0.8)
    s.add("StorageUnit", "dam", bus=site, p_nom=size, max_hours=s.spread(5, 2000 * s.share + 10),
          p_min_pu=s.pick([0.0, -0.5]), inflow=size * s.series(0, s.spread(0.4, 2.5)), spill_cost=s.pick([0.0, 2.0]),
          efficiency_dispatch=0.9, cyclic_state_of_charge=True)  # fmt: skip


@feature(0.3)
def seasonal_store(s):
    site = s.pick(s.sites)
    cavern = s.bus("cavern", site)
    s.link(site, cavern, 1e4, 1e5)
    s.store(cavern, 10, 1000)
    s.link(cavern, site, 1e4, 1e5)


def _chain(s, has_store):
    """Links that lead from a site through these buses to a site, which may be the same."""
    start = s.pick(s.sites)
    buses = [s.bus("tank" if stores else "junction", start) for stores in has_store]
    s.link(start, buses[0], 3e3, 4e4)
    for before, after in pairwise(buses):
        s.link(before, after, 300, 5e3)
    s.link(buses[-1], start if s.maybe(0.7) else s.pick(s.sites), 3e3, 6e4)
    tanks = [bus for bus, stores in zip(buses, has_store, strict=True) if stores]
    cheap = s.pick(tanks) if tanks else None
    for bus in tanks:
        s.store(bus, *((100, 4e3) if bus == cheap else (3e3, 1e6)))
    return buses


@feature(0.25)
def chain(s):
    _chain(s, [s.maybe(0.6) for _ in range(s.pick([1, 2, 3]))])


@feature(0.4)
def junction(s):
    """A bus with neither load nor store, between assets that can be built in any ratio."""
    buses = _chain(s, [True, *[False] * s.pick([1, 1, 2]), True])
    if s.maybe(0.3):
        spur = s.bus("tank", buses[1])
        s.store(spur, 300, 3e4)
        s.link(*s.pick([(buses[1], spur), (spur, buses[1])]), 300, 5e3)
        s.link(*s.pick([(buses[0], spur), (spur, buses[-1])]), 300, 5e3)


@feature(0.15)
def loop(s):
    buses = _chain(s, [s.maybe(), s.maybe(), True])
    s.link(buses[-1], buses[0], 300, 5e3)


@feature(0.15)
def remote_wind(s):
    site = s.pick(s.sites)
    hub = s.bus("hub", site)
    s.plant(hub, "onwind", p_max_pu=s.series(0.05, 1), **s.buildable(6e4, 2.5e5))
    for end in sorted({site, s.pick(s.sites)}):
        s.link(hub, end, 5e3, 5e4)
    if s.maybe():
        s.store(hub, 500, 2e4)


def _heat_and_fuel(s):
    site = s.pick(s.sites)
    heat, fuel, size = s.bus("heat", site), s.bus("fuel", site), s.size[site]
    s.add("Load", "heat", bus=heat, p_set=size * s.series(0.1, 0.8))
    s.plant(heat, "backup", marginal_cost=s.spread(60, 200), **s.buildable(3e3, 2e4))
    s.plant(fuel, "gas", p_nom=5 * size, marginal_cost=s.spread(15, 50))
    if s.maybe():
        s.add("Link", "heat pump", bus0=site, bus1=heat, efficiency=s.series(2, 4), **s.buildable(5e4, 3e5))
    if s.maybe():
        s.store(heat, 50, 3e3)
    return site, heat, fuel


@feature(0.2)
def several_outputs(s):
    site, heat, fuel = _heat_and_fuel(s)
    outputs = {"bus1": site, "efficiency": 0.4, "bus2": heat, "efficiency2": s.rng.uniform(0.2, 0.5)}
    if s.maybe():
        air = s.bus("air", site)
        s.add("Store", "air", bus=air, e_nom=s.size[site] * s.hours.sum() * s.spread(0.02, 0.4))
        outputs |= {"bus3": air, "efficiency3": 0.2}
    s.add("Link", "cogeneration", bus0=fuel, **outputs, **s.buildable(1e4, 8e4))


@feature(0.15)
def process(s):
    site, heat, fuel = _heat_and_fuel(s)
    s.add("Process", "process", bus0=fuel, rate0=-s.spread(1.5, 3), bus1=heat, rate1=s.series(0.8, 1.5), bus2=site,
          rate2=s.pick([1.0, 0.5, -0.2]), marginal_cost=s.spread(0.5, 5), **s.buildable(1e4, 1e5))  # fmt: skip


@feature(0.12)
def unlimited_fuel(s):
    """Two suppliers with no limit, whose prices cross."""
    site = s.pick(s.sites)
    fuel = s.bus("fuel", site)
    for _ in range(s.pick([1, 2])):
        s.plant(fuel, "gas", p_nom=np.inf, marginal_cost=s.series(15, 90))
    s.link(fuel, site, 3e4, 1e5)
    s.add("Store", "fuel", bus=fuel, e_cyclic=True, e_nom=s.pick([np.inf, s.size[site] * s.spread(10, 500)]))


@feature(0.1)
def market(s):
    """Unlimited buying and selling, behind a limited link."""
    site = s.pick(s.sites)
    exchange, price = s.bus("exchange", site), s.series(s.pick([-20, 10]), 150)
    s.plant(exchange, "buy", p_nom=np.inf, marginal_cost=price + s.pick([0, 3]))
    if s.maybe():
        s.plant(exchange, "sell", p_nom=np.inf, sign=-1.0, marginal_cost=-price)
    else:
        s.plant(exchange, "sell", p_nom=np.inf, p_min_pu=-1.0, p_max_pu=0.0, marginal_cost=price)
    s.add("Link", "border", bus0=exchange, bus1=site, p_nom=s.size[site] * s.spread(0.2, 2), p_min_pu=-1.0)


@feature(0.1)
def unlimited_link(s):
    start = s.sites[0]
    end = s.sites[-1] if len(s.sites) > 1 else _chain(s, [True])[0]
    s.add(
        "Link",
        "copper",
        bus0=start,
        bus1=end,
        p_nom=s.pick([np.inf, np.inf, 1e12]),
        p_min_pu=s.pick([0.0, -1.0]),
    )


@feature(0.12)
def must_run(s):
    site = s.pick(s.sites)
    size = 0.3 * s.size[site]
    capacity = {"p_nom": size} if s.maybe() else s.buildable(1e5, 5e5)
    s.plant(
        site, "nuclear", p_min_pu=s.pick([0.6, s.series(0.2, 0.9)]), marginal_cost=s.spread(5, 90), **capacity
    )


@feature(0.06)
def set_points(s):
    site = s.pick(s.sites)
    s.plant(site, "contract", p_nom=s.size[site], p_set=s.size[site] * s.series(0, 0.15), marginal_cost=30.0)
    level = np.full(len(s.starts), np.nan)
    level[int(s.rng.uniform(0.2, 0.9) * len(level))] = s.size[site]
    s.add(
        "StorageUnit",
        "reserve",
        bus=site,
        p_nom=0.3 * s.size[site],
        max_hours=10.0,
        state_of_charge_set=level,
    )


# Features that alter assets.


@feature(0.2)
def standing_losses(s):
    for asset, _, _ in s.some("Store", "StorageUnit"):
        loss = s.spread(1e-5, 1e-2)
        asset["standing_loss"] = s.pick([loss, loss, s.series(0, loss)])


@feature(0.2)
def open_cycles(s):
    for asset, nominal, size in s.some("Store", "StorageUnit"):
        start = s.pick([0.0, 0.1 * size])
        if nominal == "e_nom":
            asset |= {"e_cyclic": False, "e_initial": start}
        else:
            asset |= {"cyclic_state_of_charge": False, "state_of_charge_initial": start}


@feature(0.1)
def level_limits(s):
    for asset, _, _ in s.some("Store", where=_is_extendable):
        asset |= {"e_min_pu": s.pick([-0.3, 0.1, s.series(0, 0.3)]), "e_max_pu": s.series(0.6, 1)}


@feature(0.15)
def varying_efficiencies(s):
    for asset, _, _ in s.some("Link", where=lambda link: "efficiency" in link):
        asset["efficiency"] = asset["efficiency"] * s.series(0.6, 1)
    for asset, _, _ in s.some("StorageUnit"):
        asset[s.pick(["efficiency_store", "efficiency_dispatch"])] = s.series(0.6, 1)


@feature(0.12)
def varying_ratings(s):
    for asset, nominal, _ in s.some("Link", "Line", "Transformer"):
        asset[nominal.replace("nom", "max_pu")] = s.series(0.4, 1)


@feature(0.2)
def varying_costs(s):
    for asset, _, _ in s.some("Generator", where=lambda plant: plant["carrier"] in ("gas", "backup")):
        asset["marginal_cost"] = asset["marginal_cost"] * s.series(0.4, 1.8)


@feature(0.12)
def running_costs(s):
    for asset, _, _ in s.some("Link", "StorageUnit", where=lambda asset: "p_min_pu" not in asset):
        asset["marginal_cost"] = s.spread(0.01, 10)
    for asset, _, _ in s.some("Store", "StorageUnit"):
        asset["marginal_cost_storage"] = s.spread(1e-4, 0.05)


@feature(0.1)
def negative_costs(s):
    """Subsidies, each for a limited capacity."""
    for asset, _, size in s.some("Generator", where=lambda plant: plant["carrier"] in ("onwind", "solar")):
        asset |= {"marginal_cost": s.pick([-s.spread(1, 40), s.series(-30, 10)]), "p_nom_max": 5 * size}
    if s.maybe(0.3):
        for asset, nominal, size in s.some(where=_is_optional, chance=0):
            asset |= {"capital_cost": -0.2 * asset["capital_cost"], f"{nominal}_max": 2 * size}


@feature(0.2)
def free_assets(s):
    for asset, _, _ in s.some("Link", "Line", "Store", "Process", where=_is_extendable, chance=0.25):
        asset["capital_cost"] = 0.0


@feature(0.15)
def nearly_free_assets(s):
    for asset, _, _ in s.some("Link", "Store", "StorageUnit", where=_is_extendable, chance=0.5):
        asset["capital_cost"] *= s.spread(1e-7, 1e-2)


@feature(0.3)
def dear_shedding(s):
    price = s.spread(100, 1e7)
    for asset, _, _ in s.some("Generator", where=lambda plant: plant["carrier"] == "load shedding", chance=1):
        asset |= {"marginal_cost": price, "p_nom": s.pick([asset["p_nom"], np.inf])}


@feature(0.12)
def ramps(s):
    for asset, _, _ in s.some(
        "Generator", "Link", where=lambda asset: _is_gas(asset) or "efficiency" in asset
    ):
        if asset.get("p_nom", 0) < np.inf:
            asset |= {"ramp_limit_up": s.spread(0.05, 0.6), "ramp_limit_down": s.pick([np.nan, 0.3])}


@feature(0.05)
def delays(s):
    for asset, _, _ in s.some("Link", where=lambda link: "efficiency" in link, chance=0.2):
        asset |= {"delay": s.step * s.pick([1, 2]), "cyclic_delay": s.maybe()}


@feature(0.25)
def existing_capacity(s):
    """Some of it may be sold off, which makes its capital cost negative."""
    for asset, nominal, size in s.some(where=_is_extendable, chance=0.25):
        existing = asset.setdefault(nominal, size * s.spread(0.05, 0.8))
        asset[f"{nominal}_min"] = s.pick([existing, existing, 0.0])


@feature(0.2)
def capacity_limits(s):
    for asset, nominal, size in s.some(where=_is_optional):
        most = max(
            size * s.spread(0.1, 3) * (20 if nominal == "e_nom" else 1), asset.get(f"{nominal}_min", 0)
        )
        asset[f"{nominal}_{'set' if s.maybe(0.1) and f'{nominal}_max' not in asset else 'max'}"] = most


@feature(0.15)
def fixed_om(s):
    for asset, nominal, _ in s.some(where=lambda asset: asset.get("p_nom", asset.get("e_nom", 0)) < 1e9):
        asset["fom_cost"] = s.spread(500, 2e4) * s.share / (100 if nominal == "e_nom" else 1)


@feature(0.06)
def inactive_assets(s):
    for asset, _, _ in s.some("Generator", "Link", "StorageUnit", where=_is_optional, chance=0.1):
        asset["active"] = False


@feature(0.15)
def objective_weights(s):
    s.weights["objective"] = s.hours * s.pick([s.spread(0.5, 20), s.series(0.5, 2)])


@feature(0.12)
def losses(s):
    """A branch loses up to a fifth of its largest flow, or nothing."""
    if not s.assets["Line"]:
        _branch(s, "Line", s.sites[0], s.sites[-1] if len(s.sites) > 1 else _chain(s, [True])[0])
    for kind in ("Line", "Transformer"):
        for branch in s.assets[kind].values():
            most = branch.get("s_nom")
            if _is_extendable(branch):
                stated = [branch.get(f"s_nom_{end}", 0) for end in ("min", "set")]
                most = branch.setdefault("s_nom_max", max(s.size[branch["bus0"]] * s.spread(0.5, 3), *stated))
            base = branch["s_nom"] if kind == "Transformer" else 1
            branch["r"] = s.pick([0, 1, 1, 1, 1]) * s.spread(0.01, 0.2) * base / most
    secants = {"mode": "secants", "atol": 2e-3 * max(s.size.values()), "rtol": 0.3}
    option = s.pick([1, 2, 2, {"mode": "tangents", "segments": 3}, True, secants])
    s.meta |= {"solving": {"options": {"transmission_losses": option}}}


# Limits across the year.


def _limit(s, kind, carrier, constant, sense="<="):
    s.add("GlobalConstraint", kind, type=kind, carrier_attribute=carrier, sense=sense, constant=constant)


@feature(0.15)
def co2_cap(s):
    _limit(s, "primary_energy", "co2_emissions", 0.4 * s.energy() * s.spread(0.01, 0.3))


@feature(0.08)
def operational_limit(s):
    carrier, sense, most = s.pick([("gas", "<=", 0.3), ("backup", ">=", 0.2), ("onwind", "<=", 0.6)])
    _limit(s, "operational_limit", carrier, s.energy() * most * s.spread(0.2, 1), sense)


@feature(0.12)
def energy_sums(s):
    for asset, _, size in s.some("Generator", where=_is_gas):
        asset["e_sum_max"] = size * s.hours.sum() * s.spread(0.02, 0.4)
    if s.maybe():
        for asset, _, size in s.some("Generator", where=lambda plant: plant["carrier"] == "backup", chance=0):
            asset["e_sum_min"] = size * s.hours.sum() * s.spread(0.01, 0.1)
    for asset in s.assets["Generator"].values():
        if asset.keys() & {"e_sum_min", "e_sum_max"} and not asset.get("active", True):
            asset["active"] = True  # PyPSA cannot build a model with such a limit on an inactive generator.


@feature(0.12)
def expansion_limits(s):
    def built(kind, carrier, weight):
        nominal = nominal_attrs[kind]
        assets = [a for a in s.assets[kind].values() if a.get("carrier") == carrier and _is_optional(a)]
        least = [max(a.get(f"{nominal}_min", 0), a.get(f"{nominal}_set", 0)) for a in assets]
        return sum(
            (size + s.size[a.get("bus") or a["bus0"]] * s.spread(0.05, 1)) * abs(a.get(weight, 1))
            for a, size in zip(assets, least, strict=True)
        )

    for limit, kind, carrier, weight in (
        ("tech_capacity_expansion_limit", "Generator", "onwind", None),
        ("transmission_volume_expansion_limit", "Line", "AC", "length"),
        ("transmission_expansion_cost_limit", "Link", "DC", "capital_cost"),
    ):
        if most := built(kind, carrier, weight):
            _limit(s, limit, carrier, most)


# Cases with no optimum.


@feature(0.025)
def too_little_supply(s):
    """An island whose supply fails in one step, or over the whole year."""
    island = s.bus("island", s.sites[0])
    size, available = s.size[island], np.ones(len(s.starts))
    available[int(s.rng.random() * len(available))] = 0.3
    s.add("Load", "load", bus=island, p_set=size)
    flaw = s.pick([{"p_max_pu": available}, {"e_sum_max": 0.9 * size * s.hours.sum()}])
    s.plant(island, "diesel", p_nom=2 * size, marginal_cost=200.0, **flaw)


@feature(0.025)
def endless_profit(s):
    site = s.pick(s.sites)
    s.plant(site, "sell", p_nom=np.inf, sign=-1.0, marginal_cost=-s.series(0, 5000))
