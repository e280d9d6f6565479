"""The zones whose lost hours are counted, and the standard of each."""

from pathlib import Path

import pandas as pd
import pypsa

from dunkelflaute._errors import InputError, suggestion
from dunkelflaute._own_years.regions import (
    countries_of_buses,
    homes_of_buses,
    regions_from_table,
    table_of_places,
)
from dunkelflaute._results.assessment import WHOLE_SYSTEM
from dunkelflaute._tables.names import country_code, key
from dunkelflaute._tables.table import read_table

USUAL_STANDARD = 3.0
"""Hours a year, as in Britain and France."""


def zones_of_buses(network: pypsa.Network, rule: str, needed: pd.Index, name: str) -> pd.Series:
    """Text for each bus. A table must give a zone to the `needed` ones."""
    homes, countries = homes_of_buses(network), countries_of_buses(network)
    if rule in ("country", "bus"):
        zones = homes if rule == "bus" else countries.mask(countries == "", homes)
    else:
        if not Path(rule).is_file():
            raise InputError(f"{rule}: no such file; zones are 'country', 'bus' or a table")
        table = table_of_places(rule, "zone", "region")
        zones = regions_from_table(table, "zone", homes, countries, name)
        for bus in needed[zones[needed] == ""]:
            raise InputError(
                f"{table.name}: no row gives a zone for the bus '{bus}', which has demand or sheds load"
            )
    if (zones[needed] == WHOLE_SYSTEM).any():
        raise InputError(
            f"{name}: a zone is named '{WHOLE_SYSTEM}', which stands for the whole system; rename it"
        )
    return zones


def standards(given: float | str | None, zones: list[str]) -> pd.Series:
    """The hours that each zone may lose. A table must name them all."""
    if not isinstance(given, str):
        return pd.Series(USUAL_STANDARD if given is None else given, zones, float)
    if not Path(given).is_file():
        raise InputError(f"{given}: no such file; max_lole is a number of hours from 0 up, or a table")
    aliases = {"zone": ["country", "bus"], "lole_hours": ["lole", "max_lole", "hours"]}
    table, known, named = (
        read_table(given, ["zone", "lole_hours"], aliases=aliases),
        {key(z): z for z in zones},
        [],
    )
    for row, text in enumerate(table.text("zone")):
        zone = text if text in zones else known.get(key(text)) or known.get(key(country_code(text) or ""))
        if zone is None:
            raise table.error(row, "zone", f"there is no zone '{text}'; {suggestion(text, zones)}")
        named.append(zone)
    table.unique(named, "the zone")
    if lacking := [zone for zone in zones if zone not in named]:
        raise InputError(f"{table.name}: it has no row for the zone '{lacking[0]}'")
    return pd.Series(table.numbers("lole_hours", low=0), named)[zones]
