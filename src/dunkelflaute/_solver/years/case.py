"""Opening the years of one problem."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.checkpoint import fingerprint
from dunkelflaute._solver.master.assets import Assets
from dunkelflaute._solver.model.problem import Problem, build_problem
from dunkelflaute._solver.model.program import TimedProgram
from dunkelflaute._solver.model.solved import allows
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.case import case_facts, open_case, private_copy, quiet_pypsa
from dunkelflaute._solver.network.exposure import find_exposure
from dunkelflaute._solver.network.weather import restore_case
from dunkelflaute._solver.pace import Pace
from dunkelflaute._solver.settings import SolverOptions, Uncertainty
from dunkelflaute._solver.years.alike import what_differs
from dunkelflaute._solver.years.names import Source, named_years
from dunkelflaute._solver.years.statics import Adopted, adopt, note_adoption, reference_year
from dunkelflaute._solver.years.year import Template, Year

logger = logging.getLogger("dunkelflaute")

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
    notes: list[str]
    adopted: list[Adopted | None]

    def reopened(self, index: int) -> tuple[pypsa.Network, Problem]:
        """One year's network, with the model that PyPSA itself writes for it."""
        network, name = read_year(self.sources[index], self.uncertainty.shedding)
        if adopted := self.adopted[index]:
            adopted.put_into(network)
        return network, build_year(network, name, like=self.problem)


def open_years(
    given: Source | Sequence[Source] | Mapping[str, Source], uncertainty: Uncertainty
) -> YearsCase:
    named = named_years(given)
    networks, pace = list[tuple[pypsa.Network, str]](), Pace("reading", len(named))
    chosen, is_forced = reference_year(named, uncertainty.static_from), uncertainty.static_from is not None
    reference, adopted = read_year(named[chosen], uncertainty.shedding), []
    for label, source in named.items():
        network, name = reference if label == chosen else read_year(source, uncertainty.shedding)
        shedding.check(network, uncertainty.max_unserved is not None, name)
        adopted.append(adopt(*reference, network, name, is_forced))
        networks.append((network, name))
        pace.tick()
    first_name, notes = networks[0][1], what_differs([network for network, _ in networks])
    notes += note_adoption(adopted, reference[1], is_forced)

    problem, years = None, []
    templates: list[tuple[pypsa.Network, Template]] = []
    facts, pace = [case_facts(network) for network, _ in networks], Pace("building the model of", len(named))
    for label in named:
        network, name = networks.pop(0)
        template = next((template for own, template in templates if template.fits(own, network)), None)
        if is_own := template is None:
            modelled = private_copy(
                network
            )  # PyPSA writes into it, and later years are compared with the original.
            own = build_year(modelled, name, like=problem)
            problem = own if problem is None else _within_both(problem, own, name, first_name)
            own = replace(own, dispatch=_sharing_memory(own.dispatch, problem.dispatch))
            template = Template(modelled, own, uncertainty.max_unserved is not None)
            del modelled
            if len(templates) < MOST_TEMPLATES_TRIED:
                templates.append((network, template))
        assert template is not None
        years.append(Year.of(label, network, template, is_own, uncertainty.max_unserved))
        pace.tick()
    assert problem is not None
    name = first_name if len(years) == 1 else f"{first_name} and {len(years) - 1} more"
    return YearsCase(name, uncertainty, problem, years, list(named.values()), facts, notes, adopted)


def checkpoint_keys(case: YearsCase, options: SolverOptions) -> list[str]:
    """The checksum of all that decides the result."""
    known: dict[int, str] = {}

    def of_year(year: Year) -> str:
        """Of its whole program. What it shares with its template is read once."""
        program, shared, parts = year.program(), year.template.program, []
        for field in (field for field in fields(program) if field.compare):
            part = getattr(program, field.name)
            if part is getattr(shared, field.name) and id(part) not in known:
                known[id(part)] = fingerprint(part)
            parts.append(known.get(id(part)) or fingerprint(part))
        return fingerprint(year.name, parts, year.template.shed_mwh, year.template.asset_of_column)

    decisive, years = options.model_dump(include={"name", "method", "gap"}), list(map(of_year, case.years))
    return [
        fingerprint(case.problem.investment, case.problem.money_unit, years, case.uncertainty.risk, decisive)
    ]


def fits_format_2(case: YearsCase, state: dict[str, Any]) -> bool:
    """Whether the search of such a checkpoint can go on in this case, and its capacities are allowed there."""
    search, investment, count = state["search"], case.problem.investment, len(case.years)
    seen, takes_mean = search["scarcity"]["seen"], case.uncertainty.risk == "mean"
    if not (
        len(search["ranking"]["order"]) == count
        and (len(search["critical"]["held"]) == count or not takes_mean)
        and len(search["scarcity"]["x"]) == len(investment.cost)
        and len(search["idle"]["is_free"]) == Assets(case.problem).count
        and all(prices.shape == case.years[index].buses.balances.shape for index, prices in seen.items())
        and len(search["global_prices"]["values"]) == case.problem.global_limits.dispatch_rows.shape[0]
    ):
        return False
    plan = state["plan"]
    return not plan or (
        plan["takes_mean"] == takes_mean
        and math.isclose(plan["invested"], investment.cost_of(plan["x"]), rel_tol=1e-12)
        and allows(investment, plan["x"])
    )


def read_year(source: Source, shedding_carriers: Sequence[str] | None = None) -> tuple[pypsa.Network, str]:
    """A private copy that can be compared with others, whether it has been solved or not."""
    network, name = open_case(source)
    restore_case(network, name)
    shedding.name_carriers(network, shedding_carriers)
    # PyPSA-Eur lists a carrier with no name, which comes back from CSV as NaN.
    carriers = network.carriers
    carriers.index = carriers.index.where(carriers.index.notna() & (carriers.index != "nan"), "")
    with quiet_pypsa():
        try:
            network.calculate_dependent_values()  # A solve fills in impedances and carriers too.
        except (ValueError, KeyError) as error:
            raise InputError(f"{name}: PyPSA cannot complete its lines: {error}") from error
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
    if fingerprint(ours.matrix, ours.row_lower, ours.row_upper) != fingerprint(
        theirs.matrix, theirs.row_lower, theirs.row_upper
    ):
        raise InputError(f"{name}: its model has other limits on the capacities than that of {first_name}")
    limits = {"lower": np.maximum(ours.lower, theirs.lower), "upper": np.minimum(ours.upper, theirs.upper)}
    return replace(problem, investment=replace(ours, **limits))


def _sharing_memory(program: TimedProgram, first: TimedProgram) -> TimedProgram:
    """The program, holding the first one's arrays wherever they are equal."""
    pairs = {
        field.name: (getattr(program, field.name), getattr(first, field.name)) for field in fields(program)
    }
    equal = {name: other for name, (own, other) in pairs.items() if fingerprint(own) == fingerprint(other)}
    return replace(program, **equal) if program.matrix.shape == first.matrix.shape else program
