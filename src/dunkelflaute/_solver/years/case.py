"""Opening the years of one problem."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pypsa
import scipy.sparse as sp

from dunkelflaute._errors import InputError
from dunkelflaute._networks import read_network
from dunkelflaute._solver.checkpoint import fingerprint
from dunkelflaute._solver.model.formulation import Formulation, announce_rules
from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.model.program import Investment
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.case import Reader, case_facts, open_case, quiet_pypsa
from dunkelflaute._solver.network.size import check_memory
from dunkelflaute._solver.network.weather import restore_case
from dunkelflaute._solver.pace import Pace
from dunkelflaute._solver.settings import WeatherYears
from dunkelflaute._solver.years.alike import what_differs
from dunkelflaute._solver.years.files import YearReader
from dunkelflaute._solver.years.names import Source, Years, named_years
from dunkelflaute._solver.years.statics import Adopted, adopt, note_adoption, reference_year, was_forced
from dunkelflaute._solver.years.year import Year, YearModels, build_year

Opened = TypeVar("Opened", bound=tuple)
"""A network and what messages call it, perhaps with more."""


@dataclass(frozen=True)
class YearsCase:
    name: str
    """What messages call it."""
    settings: WeatherYears
    problem: Problem
    """The first year's, with the limits on capacities of all years."""
    years: list[Year]
    sources: list[Source]
    formulation: Formulation
    adopted: list[Adopted | None]
    facts: list[dict]
    """What each year says about its origin."""
    notes: list[str]

    def reopened(self, index: int) -> tuple[pypsa.Network, Problem]:
        """One year's network, with the model that PyPSA itself writes for it."""
        network, name = read_year(self.sources[index], self.formulation)
        if adopted := self.adopted[index]:
            adopted.put_into(network)
        return network, build_year(network, name, self.formulation.constraints, like=self.problem)


def open_years(given: Years, settings: WeatherYears, formulation: Formulation, threads: int = 1) -> YearsCase:
    """So many `threads` will dispatch years on this machine."""
    named, reader = named_years(given), YearReader()
    reference = named[reference_year(named, settings.static_from)]

    def read(source: Source) -> tuple[pypsa.Network, str]:
        year = read_year(source, formulation, reader)
        if source is reference:  # It is read first.
            check_memory(*year, len(named), threads)
        return year

    networks, adopted, notes = read_alike(named, read, settings.static_from)
    for network, name in networks:
        shedding.check(network, settings.max_unserved is not None, name)
    first_name, facts = networks[0][1], [case_facts(network) for network, _ in networks]
    notes += what_differs([network for network, _ in networks])
    announce_rules(*networks[0])

    models = YearModels(formulation.constraints, settings.max_unserved)
    pace = Pace("building the model of", len(named))
    years, investment = [], None
    for label in named:
        network, name = networks.pop(0)
        years.append(year := models.year(label, network, name))
        investment = _within_both(
            investment or year.template.investment, year.template.investment, name, first_name
        )
        pace.tick()
    assert models.first and investment
    limits = models.first.global_limits
    rows = limits.investment_rows.copy()
    rows.resize((rows.shape[0], len(investment.row_lower)))
    problem = replace(
        models.first, investment=investment, global_limits=replace(limits, investment_rows=rows)
    )
    name = first_name if len(years) == 1 else f"{first_name} and {len(years) - 1} more"
    return YearsCase(name, settings, problem, years, list(named.values()), formulation, adopted, facts, notes)


def read_alike(
    named: Mapping[str, Source],
    read: Callable[[Source], Opened],
    static_from: str | None = None,
    like: Opened | None = None,
) -> tuple[list[Opened], list[Adopted | None], list[str]]:
    """Each year as the same system as `like`, `static_from` or else the first; what each took over; and notes."""
    chosen, pace = reference_year(named, static_from), Pace("reading", len(named))
    reference, years, adopted = like or read(named[chosen]), [], []
    is_forced = was_forced(like[0]) if like else static_from is not None
    for label, source in named.items():
        years.append(year := reference if label == chosen and not like else read(source))
        adopted.append(adopt(reference[0], reference[1], year[0], year[1], is_forced))
        pace.tick()
    return years, adopted, note_adoption(adopted, reference[1], is_forced)


def read_year(
    source: Source, formulation: Formulation, read: Reader = read_network
) -> tuple[pypsa.Network, str]:
    """A private copy that can be compared with others, whether it has been solved or not."""
    network, name = open_case(source, read)
    restore_case(network, name)
    formulation.mark(network, name)
    # PyPSA-Eur lists a carrier with no name, which comes back from CSV as NaN.
    carriers = network.carriers
    carriers.index = carriers.index.where(carriers.index.notna() & (carriers.index != "nan"), "")
    with quiet_pypsa():
        try:
            network.calculate_dependent_values()  # A solve fills in impedances and carriers too.
        except (ValueError, KeyError) as error:
            raise InputError(f"{name}: PyPSA cannot complete its lines: {error}") from error
    return network, name


def name_all_origins(meta: dict, facts: list[dict]) -> None:
    """One synthetic year, or one proxy, labels the whole result."""
    own = meta.setdefault("dunkelflaute", {})
    if any("weather" in year for year in facts):
        own["weather"] = ", ".join(dict.fromkeys(year.get("weather", "from the case") for year in facts))
    for key in {key for year in facts for key in year}:
        values = [year[key] for year in facts if key in year]
        if isinstance(values[0], list):
            own[key] = list({repr(item): item for items in values for item in items}.values())
        elif isinstance(values[0], bool):
            own[key] = any(values)


def _within_both(ours: Investment, theirs: Investment, name: str, first_name: str) -> Investment:
    """A user's constraint may limit the capacities in each year in another way. A plan must keep them all."""
    if fingerprint(ours) == fingerprint(theirs):
        return ours
    if not np.allclose(
        np.append(ours.cost, ours.offset), np.append(theirs.cost, theirs.offset), rtol=1e-9, atol=0
    ):
        raise InputError(
            f"{name}: PyPSA gives it other capital costs than {first_name}, since it scales an overnight_cost with "
            "the length of the year; state a capital_cost instead"
        )
    lower, upper = np.maximum(ours.lower, theirs.lower), np.minimum(ours.upper, theirs.upper)
    if (lower > upper + 1e-9).any():
        raise InputError(
            f"{name}: infeasible: no capacities meet both its limits and those of the years before it"
        )
    both = replace(ours, lower=lower, upper=upper)
    rows = [(own.matrix, own.row_lower, own.row_upper) for own in (ours, theirs)]
    known = {fingerprint(*(part[[row]] for part in rows[0])) for row in range(len(ours.row_lower))}
    new = [
        row
        for row in range(len(theirs.row_lower))
        if fingerprint(*(part[[row]] for part in rows[1])) not in known
    ]
    return replace(
        both,
        matrix=sp.vstack([ours.matrix, theirs.matrix[new]], format="csr"),
        row_lower=np.append(ours.row_lower, theirs.row_lower[new]),
        row_upper=np.append(ours.row_upper, theirs.row_upper[new]),
    )
