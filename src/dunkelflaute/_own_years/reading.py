"""Opening a user's years, solved or not, as networks that can be compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._own_years.shedding import AddedShedding, take_out_shedding
from dunkelflaute._solver.model import pypsa_eur
from dunkelflaute._solver.network.case import quiet_pypsa
from dunkelflaute._solver.pace import Pace
from dunkelflaute._solver.years.alike import refuse_another_system
from dunkelflaute._solver.years.case import Source, named_years, read_year

Years = Source | Sequence[Source] | Mapping[str, Source]


@dataclass(frozen=True)
class OwnYear:
    network: pypsa.Network
    """A private copy, without the events and the additions of an earlier solve, and without the `shedding`."""
    name: str
    """What messages call it."""
    shedding: AddedShedding | None


def open_year(source: Source) -> OwnYear:
    network, name = read_year(source)
    pypsa_eur.take_back(network)
    with quiet_pypsa():
        return OwnYear(network, name, take_out_shedding(network))


def open_alike(given: Years, like: OwnYear | None = None) -> dict[str, OwnYear]:
    """The years by name. Each must be the same system as `like`, or else as the first."""
    if not isinstance(given, Source) and not len(given):
        raise InputError("no weather year is given")
    named, years = named_years(given), {}
    pace = Pace("reading", len(named))
    for label, source in named.items():
        years[label] = year = open_year(source)
        like = like or year
        refuse_another_system(like.network, like.name, year.network, year.name)
        pace.tick()
    return years
