"""PyPSA-Eur's rules on capacities. It knows its assets by their names and carriers, and so do these."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._solver.model.pypsa_eur.config import setting
from dunkelflaute._solver.model.pypsa_eur.findings import Finding, Lack, Rule
from dunkelflaute._solver.model.ties import RULE_TIE, add_tie, sizes
from dunkelflaute._solver.network.case import NOMINAL
from dunkelflaute._solver.network.horizon import active_assets
from dunkelflaute._solver.network.notes import by_carrier

_HOURS = "energy to power ratio"
_TRACKERS = "solar-hsat"


def findings(network: pypsa.Network) -> Iterator[Finding]:
    if len(links := _extendable(network, "Link")):
        yield from _on_links(network, links)
    if (network.generators.carrier == _TRACKERS).any():
        yield from _solar_land(network)


def _on_links(network: pypsa.Network, links: pd.DataFrame) -> Iterator[Finding]:
    yield from _reversed_links(network, links)
    yield from _chargers(network, links, "battery", "battery")
    yield from _chargers(
        network, links, "heat store", "water tanks|water pits|aquifer thermal energy storage"
    )
    yield from _heat_store_hours(network, links)
    yield from _retrofitted_pipes(network, links)


def _reversed_links(network: pypsa.Network, links: pd.DataFrame) -> Iterator[Finding]:
    twins = links[_is_reversed(links)]
    yield from _tied(
        network,
        "tie of reversed links",
        "a reversed link has the capacity of its forward twin",
        twins.assign(partner=[name.replace("-reversed", "") for name in twins.index], ratio=1.0),
    )


def _chargers(network: pypsa.Network, links: pd.DataFrame, store: str, pattern: str) -> Iterator[Finding]:
    chargers = links.filter(regex=f"(?:{pattern}) charger", axis=0)
    partners = [name.replace(" charger", " discharger") for name in chargers.index]
    yield from _tied(
        network,
        f"{store} charger ratio",
        f"a {store}'s charger is as large as its discharger's output",
        chargers.assign(partner=partners, ratio=links.efficiency.reindex(partners).to_numpy()),
    )


def _heat_store_hours(network: pypsa.Network, links: pd.DataFrame) -> Iterator[Finding]:
    chargers = links.filter(regex="water (?:tanks|pits) charger", axis=0)
    hours = pd.to_numeric(chargers.reindex(columns=[_HOURS])[_HOURS], errors="coerce")
    yield from _tied(
        network,
        _HOURS,
        f"a heat store holds as many hours of its charger as its '{_HOURS}' says",
        chargers.assign(partner=[name.replace(" charger", "") for name in chargers.index], ratio=1 / hours),
        "Store",
    )


def _tied(
    network: pypsa.Network, what: str, sentence: str, links: pd.DataFrame, kind: str = "Link"
) -> Iterator[Finding]:
    """Each link is `ratio` times as large as its `partner`, unless the case ties the two itself."""
    if links.empty:
        return
    partners = _extendable(network, kind)
    own, theirs = (table.reindex(columns=["nom_tied_to"]).nom_tied_to for table in (links, partners))
    is_tied = (own == f"{kind}:" + links.partner) | (links.partner.map(theirs) == "Link:" + links.index)
    links = links[~is_tied]
    has_partner = links.partner.isin(partners.index) & (links.partner != links.index)
    has_ratio = np.isfinite(links.ratio) & (links.ratio > 0)
    for left_out, cause in (
        (~has_partner, f"no extendable {kind} has the matching name"),
        (has_partner & ~has_ratio, "the ratio is missing or not positive"),
    ):
        if left_out.any():
            yield Lack(what, f"{cause} for {by_carrier(links.carrier[left_out])}")
    links = links[has_partner & has_ratio]
    if len(links):
        key = RULE_TIE + what.replace(" ", "_")
        yield Rule(sentence, partial(add_tie, network, key, "Link", links.ratio, kind, links.partner))


def _retrofitted_pipes(network: pypsa.Network, links: pd.DataFrame) -> Iterator[Finding]:
    forward, what = links[~_is_reversed(links)], "limit on retrofitted pipelines"
    gas, hydrogen = (forward[forward.carrier == each] for each in ("gas pipeline", "H2 pipeline retrofitted"))
    if gas.empty or hydrogen.empty:
        return
    share = setting(network, "sector.H2_retrofit_capacity_per_CH4")

    def apply() -> None:
        converted = sizes(network, "Link", hydrogen.index, gas.index) / share
        network.model.add_constraints(
            sizes(network, "Link", gas.index, gas.index) + converted == gas.p_nom.to_xarray(),
            name="retrofitted_pipelines",
        )

    if not share:
        yield Lack(what, "the network's meta has no sector.H2_retrofit_capacity_per_CH4")
    elif [*zip(gas.bus0, gas.bus1, strict=True)] != [
        (start.removesuffix("H2") + "gas", end.removesuffix("H2") + "gas")
        for start, end in zip(hydrogen.bus0, hydrogen.bus1, strict=True)
    ]:
        yield Lack(what, "the gas pipelines and the retrofitted ones do not list the same routes")
    else:
        yield Rule("a gas pipeline shrinks by what is retrofitted for hydrogen", apply)


def _solar_land(network: pypsa.Network) -> Iterator[Finding]:
    """The potential of fixed panels is all the land. Trackers that stand are taken off it, as in PyPSA-Eur."""
    generators, plants = active_assets(network, "Generator"), _extendable(network, "Generator")
    potential = plants[plants.carrier == "solar"].groupby("bus").p_nom_max.sum()
    standing = generators[generators.carrier == _TRACKERS].groupby("bus").p_nom.sum()
    buses = potential.index[np.isfinite(potential)].intersection(standing.index)
    plants = plants[plants.carrier.isin(["solar", _TRACKERS]) & plants.bus.isin(buses)]
    if not (plants.carrier == _TRACKERS).any():
        return
    fixed, tracking = (
        setting(network, f"renewable.{each}.capacity_per_sqkm") for each in ("solar", _TRACKERS)
    )

    def apply() -> None:
        land = pd.Series(np.where(plants.carrier == _TRACKERS, fixed / tracking, 1.0), plants.index)
        used = sizes(network, "Generator", plants.index, plants.index) * land.to_xarray()
        left = (potential[buses] - fixed / tracking * standing[buses]).clip(lower=0).sort_index()
        network.model.add_constraints(
            used.groupby(plants.bus.to_xarray()).sum() <= left.to_xarray(), name="solar_land"
        )

    if fixed and tracking:
        yield Rule(f"solar and {_TRACKERS} share the land of their bus", apply)
    else:
        yield Lack(
            "limit on solar land",
            f"the network's meta has no capacity_per_sqkm for both solar and {_TRACKERS} under renewable",
        )


def _extendable(network: pypsa.Network, kind: str) -> pd.DataFrame:
    static = active_assets(network, kind)
    return static[static[f"{NOMINAL[kind]}_extendable"]]


def _is_reversed(links: pd.DataFrame) -> pd.Series:
    """A column with gaps comes back from a file as numbers or as text."""
    return links.reindex(columns=["reversed"]).reversed.astype(str).isin(["True", "1", "1.0"])
