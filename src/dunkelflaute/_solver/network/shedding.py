"""What counts as demand, and as demand not served. The limit on shedding, every table and the report ask here."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.network.accounts import demand_by_bus
from dunkelflaute._solver.network.case import case_facts
from dunkelflaute._solver.network.horizon import active_assets
from dunkelflaute._solver.network.notes import by_carrier

USUAL_CARRIERS = (
    *("load shedding", "load", "shedding", "load shed", "loadshedding", "demand shedding", "lost load"),
    *("loss of load", "voll", "ens", "energy not served", "unserved energy", "unserved", "unmet demand"),
)
NONE_FOUND = "No generator counts as load shedding, so the figures cannot show whether all demand is served."
_FACT = "shedding_carriers"


def name_carriers(network: pypsa.Network, carriers: Sequence[str] | None) -> None:
    """Let these carriers take the place of the usual ones. The network keeps them, and so does its result."""
    if carriers:
        network.meta = {**network.meta, "dunkelflaute": case_facts(network) | {_FACT: list(carriers)}}


def named_carriers(network: pypsa.Network) -> list[str] | None:
    return case_facts(network).get(_FACT)


def suppliers(network: pypsa.Network) -> pd.DataFrame:
    """The generators with a carrier of shedding that can feed their bus, whatever its unit. A sink cannot."""
    own = _with_the_carrier(network)
    can_run = (network.get_switchable_as_dense("Generator", "p_max_pu", inds=own.index) > 0).any()
    return own[(own.sign > 0) & can_run]


def generators(network: pypsa.Network) -> pd.DataFrame:
    """Those whose output, times their `sign`, is MW not served."""
    own = suppliers(network)
    return own[own.bus.isin(energy_buses(network))]


def demand(network: pypsa.Network) -> pd.DataFrame:
    """MW that loads draw, by snapshot and bus, in all sectors. Shedding is measured against this."""
    drawn = demand_by_bus(network, only_drawn=True)
    return drawn.loc[:, drawn.columns.isin(energy_buses(network))]


def in_words(network: pypsa.Network) -> str:
    """Which generators count, for the notes and the terminal."""
    own = generators(network)
    others = _with_the_carrier(network).drop(own.index)
    taken = f"Demand not served is the output of these generators: {by_carrier(own.carrier)}."
    left_out = f" These do not count, since they supply no energy: {by_carrier(others.carrier)}."
    return (taken if len(own) else NONE_FOUND) + left_out * bool(len(others))


def check(network: pypsa.Network, is_limited: bool, name: str) -> None:
    """Refuse carriers that the user has named in vain, and a limit that could not be kept."""
    own, carriers = generators(network), sorted(set(network.generators.carrier) - {""})
    for wanted in named_carriers(network) or ():
        if not any(_matches(carrier, [wanted]) for carrier in carriers):
            raise InputError(
                f"{name}: no generator has the carrier '{wanted}', which is named as shedding; "
                f"its carriers are {', '.join(carriers) or 'none'}"
            )
    if not is_limited:
        return
    if own.empty:
        raise InputError(
            f"{name}: max_unserved limits the generators that shed load, but it has none; "
            "give them the carrier 'load shedding', or name their carrier with --shedding"
        )
    takes = (network.get_switchable_as_dense("Generator", "p_min_pu", inds=own.index) < 0).any()
    if takes.any():
        raise InputError(
            f"{name}: the load shedding '{takes.idxmax()}' has a negative p_min_pu, so energy that it dumps would "
            "cancel energy not served under max_unserved; give the sink a generator of its own"
        )


def _with_the_carrier(network: pypsa.Network) -> pd.DataFrame:
    static, wanted = active_assets(network, "Generator"), named_carriers(network) or USUAL_CARRIERS
    return static[static.carrier.isin([c for c in static.carrier.unique() if _matches(c, wanted)])]


def _matches(carrier: str, patterns: Sequence[str]) -> bool:
    def plain(text: str) -> str:
        return re.sub(r"[\s_-]+", " ", str(text)).strip().lower()

    return any(fnmatchcase(plain(carrier), plain(pattern)) for pattern in patterns)


def energy_buses(network: pypsa.Network) -> pd.Index:
    """All but those of CO2, and those whose unit is a mass, such as PyPSA-Eur's `t_co2`."""
    buses = network.buses
    is_mass = buses.unit.fillna("").astype(str).str.match(r"(?i)\s*([kmg]?t|kg|ton(ne)?s?)(co2)?($|[^a-z])")
    return buses.index[~is_mass & ~buses.carrier.fillna("").astype(str).str.match(r"(?i)co2($|[^a-z])")]
