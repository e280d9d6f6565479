"""Opening a user's years, solved or not, as networks that can be compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._own_years.shedding import AddedShedding, take_out_shedding
from dunkelflaute._solver.network.case import quiet_pypsa
from dunkelflaute._solver.pace import Pace
from dunkelflaute._solver.years.case import read_year
from dunkelflaute._solver.years.names import Source, named_years
from dunkelflaute._solver.years.statics import adopt, note_adoption, reference_year, was_forced

Years = Source | Sequence[Source] | Mapping[str, Source]


@dataclass(frozen=True)
class OwnYear:
    network: pypsa.Network
    """A private copy, without the events of an earlier solve and without the `shedding`."""
    name: str
    """What messages call it."""
    shedding: AddedShedding | None


def open_year(source: Source) -> OwnYear:
    network, name = read_year(source)
    with quiet_pypsa():
        return OwnYear(network, name, take_out_shedding(network))


def open_alike(
    given: Years, like: OwnYear | None = None, static_from: str | None = None
) -> tuple[dict[str, OwnYear], list[str]]:
    """The years by name, and notes. Each becomes the same system as `like`, `static_from` or else the first."""
    if not isinstance(given, Source) and not len(given):
        raise InputError("no weather year is given")
    named, years, adopted = named_years(given), {}, []
    pace, chosen = Pace("reading", len(named)), reference_year(named, static_from)
    reference = like or open_year(named[chosen])
    is_forced = was_forced(like.network) if like else static_from is not None
    for label, source in named.items():
        years[label] = year = reference if label == chosen and not like else open_year(source)
        adopted.append(adopt(reference.network, reference.name, year.network, year.name, is_forced))
        pace.tick()
    return years, note_adoption(adopted, reference.name, is_forced)
