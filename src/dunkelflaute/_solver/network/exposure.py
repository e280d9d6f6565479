"""Which parts of a case the weather can strike."""

import logging
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import networkx as nx
import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.borders import all_borders, direct_borders
from dunkelflaute._solver.network.case import case_facts
from dunkelflaute._solver.network.horizon import active_assets
from dunkelflaute._solver.network.lows import lows_of, stated_lows
from dunkelflaute._solver.network.must_take import must_take
from dunkelflaute._solver.network.notes import by_carrier
from dunkelflaute._solver.network.periods import period_of_steps
from dunkelflaute._solver.network.window_dates import MIDWINTER, misses_the_winter, window_in_words
from dunkelflaute._solver.settings import Events

logger = logging.getLogger("dunkelflaute")


@dataclass(frozen=True)
class Exposure:
    """The groups, regions and periods of a case. With no budget there are no regions."""

    groups: list[str]
    regions: list[str]
    periods: int
    period_of_step: np.ndarray
    generators: pd.DataFrame
    """Position of the `group` and `region` of each weather-dependent generator."""
    region_of_bus: pd.Series
    """Position of each bus's region; buses without one are left out."""
    borders: nx.Graph
    low: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The lower-bound profile of each of the `generators`: its own, or a proxy."""
    deepest: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """The depth of the deepest event that each group's budget allows."""
    notes: list[str] = field(default_factory=list)
    """What a reader of the result must know about how the weather was applied."""
    has_proxies: bool = False
    must_take: pd.Index = field(default_factory=lambda: pd.Index([]))
    """Those of the `generators` whose lower limit is their profile, in an event too."""

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.groups), len(self.regions), self.periods


def find_exposure(network: pypsa.Network, uncertainty: Events, name: str) -> Exposure:
    """Read `weather_region` and `p_max_pu_low`, and check that they fit the uncertainty set."""
    groups = list(uncertainty.groups)
    if not any(uncertainty._budget_of(group) for group in groups):
        nothing = pd.DataFrame({"group": [], "region": []}, dtype=int)
        outside = np.full(len(network.snapshots), -1)
        return Exposure(groups, [], uncertainty.periods, outside, nothing, pd.Series(dtype=int), nx.Graph())

    labels = _region_labels(network, name)
    group = _group_of_generators(network, uncertainty, name)
    ungrouped = group.index[(group < 0) & ~group.index.isin(shedding.suppliers(network).index)]
    group = group[group.isin([i for i, label in enumerate(groups) if uncertainty._budget_of(label)])]
    buses = network.generators.bus[group.index]
    needed = [*buses, *(network.loads.bus if uncertainty.demand_rise else [])]
    if missing := [bus for bus in needed if bus not in labels.index]:
        raise InputError(f"{name}: bus '{missing[0]}' has no weather_region")
    sizes = network.generators.p_nom.where(~network.generators.p_nom_extendable, 0.0)[group.index]
    if len(unlimited := sizes.index[~np.isfinite(sizes)]):
        raise InputError(f"{name}: generator '{unlimited[0]}' is in a group, so its p_nom must be finite")
    regions = sorted(
        set(labels), key=lambda label: (not label.isdecimal(), label.zfill(9) if label.isdecimal() else label)
    )
    try:
        uncertainty._check_budget(len(regions))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    region_of_bus = labels.map({label: position for position, label in enumerate(regions)})
    period = period_of_steps(network, uncertainty, name)
    low, proxy_notes = lows_of(network, group.index, region_of_bus, period, name)
    borders, border_notes = (
        all_borders(network, region_of_bus, buses)
        if uncertainty.neighbours_only
        else (direct_borders(network, region_of_bus), [])
    )
    exposure = Exposure(
        groups=groups,
        regions=regions,
        periods=uncertainty.periods,
        period_of_step=period,
        generators=pd.DataFrame({"group": group, "region": buses.map(region_of_bus)}).astype(int),
        region_of_bus=region_of_bus,
        borders=borders,
        low=low,
        deepest=np.array([uncertainty._deepest(label) for label in groups]),
        notes=[*proxy_notes, *border_notes, *_other_periods(network, uncertainty)],
        has_proxies=bool(proxy_notes),
        must_take=must_take(network, group.index),
    )
    exposure.notes.extend(_surprises(network, exposure, ungrouped))
    if uncertainty.window_start is None and misses_the_winter(network, uncertainty, name):
        exposure.notes.append(
            f"{window_in_words(network, uncertainty, name)} That misses the winter; to strike it, "
            f"give --window-start {MIDWINTER} to both case and solve."
        )
    for note in exposure.notes:
        logger.warning("%s: %s", name, note)
    return exposure


def _other_periods(network: pypsa.Network, uncertainty: Events) -> list[str]:
    """A low week is not made of the lowest days, nor does it stay lowest when it is cut elsewhere."""
    made = case_facts(network).get("profiles", {})
    return [
        f"The lower-bound profile was chosen for the {key} {made[key] or 'unset'}, not {wanted or 'unset'}, "
        "so events may be milder or harsher than the years were."
        for key, wanted in uncertainty.model_dump(include={"period_hours", "window_start"}).items()
        if made.get(key, wanted) != wanted
    ]


def _region_labels(network: pypsa.Network, name: str) -> pd.Series:
    if "weather_region" not in network.buses:
        raise InputError(f"{name}: a budget above 0 needs the column buses.weather_region")
    labels = network.buses.weather_region.dropna()
    labels = labels.map(lambda label: f"{label:g}" if isinstance(label, float) else str(label).strip())
    return labels[labels != ""]


def _group_of_generators(network: pypsa.Network, uncertainty: Events, name: str) -> pd.Series:
    """The position of each generator's group, or -1."""
    low, found = stated_lows(network, name), {}
    for generator, carrier in active_assets(network, "Generator").carrier.items():
        groups = [
            g for g, patterns in uncertainty.groups.items() if any(fnmatchcase(carrier, p) for p in patterns)
        ]
        place = f"{name}: generator '{generator}' (carrier '{carrier}')"
        if len(groups) > 1:
            raise InputError(f"{place} is in both the groups '{groups[0]}' and '{groups[1]}'")
        if not groups and generator in low:
            raise InputError(f"{place} has a p_max_pu_low, but is in none of the groups {uncertainty.groups}")
        found[generator] = list(uncertainty.groups).index(groups[0]) if groups else -1
    return pd.Series(found, dtype=int)


def _surprises(network: pypsa.Network, exposure: Exposure, ungrouped: pd.Index) -> list[str]:
    """Notes on generators that events treat otherwise than their owner may expect."""
    static, window, group = network.generators, exposure.period_of_step >= 0, exposure.generators.group
    profiles = network.get_switchable_as_dense("Generator", "p_max_pu")
    reference, low = profiles.loc[window, group.index], exposure.low[window]
    least = network.get_switchable_as_dense("Generator", "p_min_pu").loc[window, group.index]
    left = reference + (low - reference) * exposure.deepest[group.to_numpy()]
    falls = (low < reference).any().groupby(group).transform("any")
    is_taken = pd.Series(group.index.isin(exposure.must_take), group.index)
    kinds = {
        "have a profile but no group, so no event strikes them": profiles[ungrouped].nunique() > 1,
        "are in a group whose p_max_pu_low never lies below p_max_pu, so no event harms them": ~falls,
        "have their profile as p_min_pu, so an event moves that too": is_taken,
        "cannot be built, because an event would leave less than their p_min_pu": (
            (left < least - 1e-9).any() & static.p_nom_extendable[group.index] & ~is_taken
        ),
    }
    return [
        f"These generators {text}: {by_carrier(static.carrier[found.index[found]])}."
        for text, found in kinds.items()
        if found.any()
    ]
