"""Reading the configuration that PyPSA-Eur leaves in a network's `meta`."""

from collections.abc import Mapping
from typing import Any

import pypsa

from dunkelflaute._solver.network.case import case_facts


def follows_rules(network: pypsa.Network) -> bool:
    return case_facts(network).get("rules") == "auto"


def setting(network: pypsa.Network, path: str) -> Any:
    """The value at a path such as `solving.options.nhours`, or `None`.

    Newer versions keep the configuration of a solve under `snakemake_config`.
    """
    value = network.meta.get("snakemake_config", network.meta)
    for key in path.split("."):
        value = value.get(key) if isinstance(value, Mapping) else None
    return value


def planning_year(network: pypsa.Network) -> int | None:
    """The year for which the network was built, if it tells."""
    if network.has_periods:
        return int(network.periods[0])
    for path in (
        "wildcards.planning_horizons",
        "wildcards.horizon",
        "scenario.planning_horizons",
        "planning_horizons",
    ):
        value = setting(network, path)
        years = value if isinstance(value, list) else [value]
        if len(years) == 1 and str(years[0]).isdigit():
            return int(years[0])
    return None
