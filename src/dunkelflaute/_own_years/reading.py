"""Opening a user's years, solved or not, as networks that can be compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._own_years.shedding import AddedShedding, take_out_shedding
from dunkelflaute._solver.network.case import quiet_pypsa
from dunkelflaute._solver.network.horizon import cost_weight
from dunkelflaute._solver.pace import Pace
from dunkelflaute._solver.years.alike import first_difference
from dunkelflaute._solver.years.case import Source, named_years, read_year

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
    # PyPSA-Eur lists a carrier with no name, which comes back from CSV as NaN.
    carriers = network.carriers
    carriers.index = carriers.index.where(carriers.index.notna() & (carriers.index != "nan"), "")
    with quiet_pypsa():
        try:
            # A solve fills in impedances and carriers, which must not count as a difference.
            network.calculate_dependent_values()
        except (ValueError, KeyError) as error:
            raise InputError(f"{name}: PyPSA cannot complete its lines: {error}") from error
        return OwnYear(network, name, take_out_shedding(network))


def open_alike(given: Years, like: OwnYear | None = None) -> dict[str, OwnYear]:
    """The years by name. Each must differ from `like`, or else from the first, only in its time series."""
    if not isinstance(given, Source) and not len(given):
        raise InputError("no weather year is given")
    named, years = named_years(given), {}
    pace = Pace("reading", len(named))
    for label, source in named.items():
        years[label] = year = open_year(source)
        like = like or year
        if difference := _difference(like.network, year.network):
            raise InputError(
                f"{year.name} differs from {like.name} in more than its time series: {difference}"
            )
        pace.tick()
    return years


def _difference(one: pypsa.Network, other: pypsa.Network) -> str | None:
    if list(one.periods) != list(other.periods):
        return f"its investment periods are {other.periods.tolist()}, not {one.periods.tolist()}"
    if cost_weight(one) != cost_weight(other):
        return f"its investment period has the weighting {cost_weight(other):g}, not {cost_weight(one):g}"
    return first_difference(one, other)
