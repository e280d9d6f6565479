"""Opening a user's years, solved or not, as networks that can be compared."""

from functools import partial
from typing import NamedTuple

import pypsa

from dunkelflaute._networks import read_network
from dunkelflaute._own_years.shedding import AddedShedding, take_out_shedding
from dunkelflaute._solver.model.formulation import Formulation
from dunkelflaute._solver.network.case import Reader, quiet_pypsa
from dunkelflaute._solver.years.case import read_alike, read_year
from dunkelflaute._solver.years.files import YearReader
from dunkelflaute._solver.years.names import Source, Years, named_years


class OwnYear(NamedTuple):
    network: pypsa.Network
    """A private copy, without the events and the additions of an earlier solve, and without the `shedding`."""
    name: str
    """What messages call it."""
    shedding: AddedShedding | None


def open_year(source: Source, read: Reader = read_network) -> OwnYear:
    network, name = read_year(source, Formulation(), read)
    with quiet_pypsa():
        return OwnYear(network, name, take_out_shedding(network))


def open_alike(
    given: Years, static_from: str | None = None, like: OwnYear | None = None
) -> tuple[dict[str, OwnYear], list[str]]:
    """The years by name, and notes."""
    named = named_years(given)
    years, _, notes = read_alike(named, partial(open_year, read=YearReader()), static_from, like)
    return dict(zip(named, years, strict=True)), notes
