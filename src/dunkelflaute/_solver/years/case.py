"""Opening the years of one problem."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.checkpoint import fingerprint
from dunkelflaute._solver.model.problem import Problem, build_problem
from dunkelflaute._solver.model.program import TimedProgram
from dunkelflaute._solver.network.accounts import SHEDDING
from dunkelflaute._solver.network.case import case_facts, open_case
from dunkelflaute._solver.network.exposure import find_exposure
from dunkelflaute._solver.network.horizon import active_assets
from dunkelflaute._solver.network.weather import restore_case
from dunkelflaute._solver.pace import Pace
from dunkelflaute._solver.settings import SolverOptions, Uncertainty
from dunkelflaute._solver.years.alike import first_difference
from dunkelflaute._solver.years.year import Template, Year

logger = logging.getLogger("dunkelflaute")

Source = pypsa.Network | str | Path
MOST_TEMPLATES_TRIED = 2
"""One for common years and one for leap years. Keeping more networks to compare with would fill the memory."""


@dataclass(frozen=True)
class YearsCase:
    name: str
    """What messages call it."""
    uncertainty: Uncertainty
    problem: Problem
    """The first year's, with the limits on capacities of all years."""
    years: list[Year]
    sources: list[Source]
    facts: list[dict]
    """What each year says about its origin."""

    def reopened(self, index: int) -> tuple[pypsa.Network, Problem]:
        """One year's network, with the model that PyPSA itself writes for it."""
        network, name = read_year(self.sources[index])
        return network, build_year(network, name, like=self.problem)


def open_years(
    given: Source | Sequence[Source] | Mapping[str, Source], uncertainty: Uncertainty
) -> YearsCase:
    named = named_years(given)
    first, first_name = read_year(next(iter(named.values())))
    if (
        uncertainty.max_unserved is not None
        and not active_assets(first, "Generator").carrier.isin(SHEDDING).any()
    ):
        raise InputError(
            f"{first_name}: max_unserved limits the generators with the carrier '{SHEDDING[0]}' or '{SHEDDING[1]}', "
            "but it has none"
        )
    networks, pace = [(first, first_name)], Pace("reading", len(named) - 1)
    for source in list(named.values())[1:]:
        network, name = read_year(source)
        if difference := first_difference(first, network):
            raise InputError(f"{name} differs from {first_name} in more than its time series: {difference}")
        networks.append((network, name))
        pace.tick()

    problem, years = None, []
    templates: list[tuple[pypsa.Network, Template]] = []
    facts, pace = [case_facts(network) for network, _ in networks], Pace("building the model of", len(named))
    for label in named:
        network, name = networks.pop(0)
        template = next((template for own, template in templates if template.fits(own, network)), None)
        if is_own := template is None:
            own = build_year(network, name, like=problem)
            problem = own if problem is None else _within_both(problem, own, name, first_name)
            own = replace(own, dispatch=_sharing_memory(own.dispatch, problem.dispatch))
            template = Template(network, own, uncertainty.max_unserved is not None)
            network._model = None
            if len(templates) < MOST_TEMPLATES_TRIED:
                templates.append((network, template))
        assert template is not None
        years.append(Year.of(label, network, template, is_own, uncertainty.max_unserved))
        pace.tick()
    assert problem is not None
    name = first_name if len(years) == 1 else f"{first_name} and {len(years) - 1} more"
    return YearsCase(name, uncertainty, problem, years, list(named.values()), facts)


def checkpoint_keys(case: YearsCase, options: SolverOptions) -> list[str]:
    """The checksum of all that decides the result."""
    of_template = {
        year.template: fingerprint(year.template.program) for year in case.years if year.series is None
    }
    years = [fingerprint(year.name, of_template[year.template], *(year.series or ())) for year in case.years]
    decisive = options.model_dump(include={"name", "method", "gap"})
    return [
        fingerprint(
            case.problem.investment, years, case.uncertainty.risk, case.uncertainty.max_unserved, decisive
        )
    ]


def named_years(given: Source | Sequence[Source] | Mapping[str, Source]) -> dict[str, Source]:
    """A file's name is the year's. A network in memory goes by its own name, or by its place if the names repeat."""
    if isinstance(given, Mapping):
        named = {str(name): source for name, source in given.items()}
    else:
        sources = [given] if isinstance(given, Source) else list(given)
        names = [
            s.name if isinstance(s, pypsa.Network) else Path(s).name.removesuffix(".nc") for s in sources
        ]
        named = {}
        for place, (name, source) in enumerate(zip(names, sources, strict=True), start=1):
            if isinstance(source, pypsa.Network) and (not name or names.count(name) > 1):
                name = str(place)
            if name in named:
                raise InputError(
                    f"{source}: a year is named by its file, and '{name}' is given twice; rename one"
                )
            named[name] = source
    if not named:
        raise InputError("planning for weather years needs at least one year")
    return named


def read_year(source: Source) -> tuple[pypsa.Network, str]:
    network, name = open_case(source)
    restore_case(network, name)
    return network, name


def build_year(network: pypsa.Network, name: str, like: Problem | None) -> Problem:
    return build_problem(network, find_exposure(network, Uncertainty(), name), 0.0, name, like)


def _within_both(problem: Problem, other: Problem, name: str, first_name: str) -> Problem:
    ours, theirs = problem.investment, other.investment
    if not np.allclose(
        np.append(ours.cost, ours.offset), np.append(theirs.cost, theirs.offset), rtol=1e-9, atol=0
    ):
        raise InputError(
            f"{name}: PyPSA gives it other capital costs than {first_name}, since it scales an overnight_cost with "
            "the length of the year; state a capital_cost instead"
        )
    limits = {"lower": np.maximum(ours.lower, theirs.lower), "upper": np.minimum(ours.upper, theirs.upper)}
    return replace(problem, investment=replace(ours, **limits))


def _sharing_memory(program: TimedProgram, first: TimedProgram) -> TimedProgram:
    """The program, holding the first one's arrays wherever they are equal."""
    pairs = {
        field.name: (getattr(program, field.name), getattr(first, field.name)) for field in fields(program)
    }
    equal = {name: other for name, (own, other) in pairs.items() if fingerprint(own) == fingerprint(other)}
    return replace(program, **equal) if program.matrix.shape == first.matrix.shape else program
