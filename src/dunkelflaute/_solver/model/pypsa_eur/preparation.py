"""What PyPSA-Eur changes in the network itself before it solves: small values, shedding and sequestration.

A network that it has solved shows these changes, and none is made twice.
"""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.model.pypsa_eur.config import follows_rules, planning_year, setting
from dunkelflaute._solver.model.pypsa_eur.findings import Finding, Lack, Rule
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.case import case_facts, quiet_pypsa
from dunkelflaute._solver.network.horizon import active_assets

_FACT = "prepared"
_ADDED = ("Generator", "Carrier", "GlobalConstraint")
_CLIPPED = {
    "Generator": ("p_max_pu", "p_max_pu_low", "p_min_pu"),
    "Link": ("p_max_pu", "p_min_pu"),
    "StorageUnit": ("inflow",),
}
_CARRIER = "load"
_USUAL_PRICE = 1e5
"""EUR/MWh, for `load_shedding: true`."""
_SEQUESTERED = "co2 sequestered"
_SEQUESTRATION_LIMIT = "co2_sequestration_limit"


def prepare(network: pypsa.Network, name: str) -> None:
    """Make the changes that the network's `rules` ask for, in place of those of an earlier call.

    It changes series and adds generators, so it comes before all that reads them, and after `restore_case`.
    """
    take_back(network)
    if not follows_rules(network):
        return
    rules = [found for found in findings(network) if isinstance(found, Rule)]
    before = {kind: network.c[kind].static.index for kind in _ADDED}
    try:
        with quiet_pypsa():
            for rule in rules:
                rule.apply()
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: its meta cannot be followed where {rule.sentence}: {error}") from error
    added = {kind: network.c[kind].static.index.difference(before[kind]).tolist() for kind in _ADDED}
    record = {"sentences": [rule.sentence for rule in rules], "added": added}
    network.meta = {**network.meta, "dunkelflaute": case_facts(network) | {_FACT: record}}


def is_prepared(network: pypsa.Network) -> bool:
    """Whether nothing is left for `prepare` to do."""
    return _FACT in case_facts(network) or not follows_rules(network)


def take_back(network: pypsa.Network) -> None:
    """Remove what `prepare` has added, from a case or from its result. Small values stay zero."""
    facts = case_facts(network)
    if record := facts.pop(_FACT, None):
        with quiet_pypsa():
            for kind, names in record["added"].items():
                if len(own := network.c[kind].static.index.intersection(names)):
                    network.remove(kind, own)
        network.meta = {**network.meta, "dunkelflaute": facts}


def sentences(network: pypsa.Network) -> list[str]:
    if record := case_facts(network).get(_FACT):
        return record["sentences"]
    return [found.sentence for found in findings(network) if isinstance(found, Rule)]


def findings(network: pypsa.Network) -> Iterator[Finding]:
    if least := setting(network, "solving.options.clip_p_max_pu"):
        sentence = f"availability and inflow of at most {least} count as zero (clip_p_max_pu)"
        yield Rule(sentence, partial(_clip, network, least))
    yield from _shedding_and_sinks(network)
    yield from _sequestration(network)


def _clip(network: pypsa.Network, least: float) -> None:
    for kind, attributes in _CLIPPED.items():
        series = network.c[kind].dynamic
        for attribute in series.keys() & attributes:
            series[attribute] = series[attribute].mask(series[attribute].abs() <= least, 0.0)


def _shedding_and_sinks(network: pypsa.Network) -> Iterator[Finding]:
    """A network that has either keeps its own, whoever added it."""
    sheds, dumps = (setting(network, f"solving.options.{key}") for key in ("load_shedding", "load_sinks"))
    if sheds is True:
        sheds = {"enable": True, "all_carriers": True, "default_cost": _USUAL_PRICE}
    if sheds and shedding.suppliers(network).empty:
        yield from _balancing(network, sheds, "load_shedding", "load shedding", 1.0)
    generators = active_assets(network, "Generator")
    if dumps and not ((generators.carrier == _CARRIER) & (generators.sign < 0)).any():
        yield from _balancing(network, dumps, "load_sinks", "load sink", -1.0)


def _balancing(
    network: pypsa.Network, option: object, key: str, label: str, sign: float
) -> Iterator[Finding]:
    if not isinstance(option, Mapping):
        yield Lack(
            f"option {key}: {option}",
            "its versions read a number as EUR/kWh or as EUR/MWh, so add the generators yourself",
        )
        return
    prices = network.buses.carrier.map(option.get("carriers") or {}).astype(float)
    if option.get("all_carriers"):
        prices = prices.fillna(float(option.get("default_cost", _USUAL_PRICE)))
    prices = prices.dropna()
    if option.get("enable") and len(prices):
        span = " to ".join(dict.fromkeys(f"{price:,g}" for price in (prices.min(), prices.max())))
        sentence = (
            f"{len(prices)} of {len(network.buses)} buses get a {label} generator at {span} EUR/MWh ({key})"
        )
        yield Rule(sentence, partial(_add_generators, network, prices, label, sign))


def _add_generators(network: pypsa.Network, prices: pd.Series, label: str, sign: float) -> None:
    names = prices.index + f" {label}"
    if len(taken := names.intersection(network.generators.index)):
        raise ValueError(f"a generator is already named '{taken[0]}'")
    if _CARRIER not in network.carriers.index:
        network.add("Carrier", _CARRIER)
    network.add(
        "Generator",
        names,
        bus=prices.index.to_numpy(),
        carrier=_CARRIER,
        marginal_cost=prices.to_numpy(),
        p_nom=np.inf,
        sign=sign,
    )


def _sequestration(network: pypsa.Network) -> Iterator[Finding]:
    is_limited = any(label.startswith(_SEQUESTRATION_LIMIT) for label in network.global_constraints.index)
    if is_limited or not (active_assets(network, "Store").carrier == _SEQUESTERED).any():
        return
    key, what = "sector.co2_sequestration_potential", "limit on CO2 sequestration"
    megatonnes, year = setting(network, key), planning_year(network)
    if isinstance(megatonnes, Mapping) and megatonnes:
        if year is None:
            yield Lack(what, f"the network's meta gives {key} by year, but names no single planning horizon")
            return
        years, limits = zip(*sorted((int(when), limit) for when, limit in megatonnes.items()), strict=True)
        megatonnes = np.interp(year, years, limits)
    if not isinstance(megatonnes, int | float):
        yield Lack(what, f"the network's meta has no number under {key}")
        return
    tonnes = 1e6 * megatonnes * network.snapshot_weightings.generators.sum() / 8760
    yield Rule(
        f"at most {megatonnes:g} Mt of CO2 are sequestered in a year (co2_sequestration_potential)",
        # PyPSA counts what a store gives out, so filling it is negative.
        partial(
            network.add,
            "GlobalConstraint",
            _SEQUESTRATION_LIMIT,
            type="operational_limit",
            carrier_attribute=_SEQUESTERED,
            sense=">=",
            constant=-tonnes,
        ),
    )
