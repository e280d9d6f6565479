"""The options of PyPSA-Eur that change its optimum, and that have no counterpart here."""

from collections.abc import Iterator

import numpy as np
import pypsa

from dunkelflaute._solver.model.pypsa_eur.config import setting
from dunkelflaute._solver.model.pypsa_eur.findings import Lack

_CONSTRAINTS = {
    "CCL": "capacities have no limits by country and carrier",
    "EQ": "no country or node has to supply a share of its own demand",
    "BAU": "no carrier has a least total capacity",
    "SAFE": "firm capacity need not exceed peak demand",
}
_SWITCHES = {
    "electricity.operational_reserve.activate": "no reserve is held",
    "conventional.unit_commitment": "plants have no start-ups and no least running times",
    "solving.options.rolling_horizon": "each year is dispatched with foresight of all of it",
    "solving.options.custom_extra_functionality": "that file is not run, which matters if you have changed it",
}
_FORESIGHT = {
    "myopic": "potentials stay as the network states them, so check that they leave out what earlier years built",
    "perfect": "its limits on land, growth and retrofitted boilers are left out",
}


def findings(network: pypsa.Network) -> Iterator[Lack]:
    wildcard = str(setting(network, "wildcards.opts") or "").split("-")
    for key, instead in _CONSTRAINTS.items():
        if setting(network, f"solving.constraints.{key}") or any(part.startswith(key) for part in wildcard):
            yield Lack(f"constraint {key}", instead)
    for key, instead in _SWITCHES.items():
        if setting(network, key):
            yield Lack(f"option {key}", instead)
    yield from _of_preparation(network)
    yield from _of_the_grid(network)
    yield from _of_sectors(network)


def _of_preparation(network: pypsa.Network) -> Iterator[Lack]:
    """A network that PyPSA-Eur has solved holds these changes already."""
    if setting(network, "solving.options.noisy_costs") and not network.is_solved:
        yield Lack("option solving.options.noisy_costs", "costs stay as the network states them")
    if setting(network, "solving.options.curtailment_mode") and "curtailment" not in network.carriers.index:
        yield Lack("option solving.options.curtailment_mode", "each generator curtails by itself, at no cost")
    foresight = setting(network, "foresight")
    if foresight == "perfect" or (foresight == "myopic" and not network.is_solved):
        yield Lack(f"option foresight: {foresight}", _FORESIGHT[foresight])
    if 0 < (setting(network, "solving.options.nhours") or 0) < len(network.snapshots):
        yield Lack("option solving.options.nhours", "all snapshots count")


def _of_the_grid(network: pypsa.Network) -> Iterator[Lack]:
    if setting(network, "solving.options.skip_iterations") is False and network.lines.s_nom_extendable.any():
        yield Lack("option solving.options.skip_iterations: false", "a line keeps its impedance as it grows")
        if setting(network, "solving.options.post_discretization.enable"):
            yield Lack("option solving.options.post_discretization", "lines and links may have any size")
    if setting(network, "electricity.autarky.enable"):
        area = network.buses.index.to_series()
        if setting(network, "electricity.autarky.by_country"):
            area = network.buses.get("country", area)
        branches = network.lines, network.links[network.links.carrier == "DC"]
        if any((own.bus0.map(area) != own.bus1.map(area)).any() for own in branches):
            yield Lack("option electricity.autarky", "all lines and links stay")


def _of_sectors(network: pypsa.Network) -> Iterator[Lack]:
    if any(
        all(word in name for word in ("urban central", "CHP", "electric")) for name in network.links.index
    ):
        yield Lack("set of CHP constraints", "a plant's links for power and for heat run independently")
    if (network.storage_units.carrier == "geothermal heat").any():
        yield Lack("option sector.enhanced_geothermal.flexible", "a reservoir may be larger than its wells")
    limit = setting(network, "sector.imports.limit")
    imports = any(
        "import" in str(carrier) for carrier in {*network.links.carrier, *network.generators.carrier}
    )
    if (
        imports
        and setting(network, "sector.imports.enable")
        and limit is not None
        and np.isfinite(float(limit))
    ):
        yield Lack("option sector.imports.limit", "imports have no common limit")
