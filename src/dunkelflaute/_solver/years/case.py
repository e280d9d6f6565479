"""Opening the years of one problem."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.checkpoint import fingerprint
from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.model.program import Investment
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.case import case_facts, open_case, quiet_pypsa
from dunkelflaute._solver.network.weather import restore_case
from dunkelflaute._solver.pace import Pace
from dunkelflaute._solver.settings import WeatherYears
from dunkelflaute._solver.years.alike import refuse_another_system, what_differs
from dunkelflaute._solver.years.year import Year, YearModels, build_year

logger = logging.getLogger("dunkelflaute")

Source = pypsa.Network | str | Path
Years = Source | Sequence[Source] | Mapping[str, Source]


@dataclass(frozen=True)
class YearsCase:
    name: str
    """What messages call it."""
    settings: WeatherYears
    problem: Problem
    """The first year's, with the limits on capacities of all years."""
    years: list[Year]
    sources: list[Source]
    shedding_carriers: Sequence[str] | None
    facts: list[dict]
    """What each year says about its origin."""
    notes: list[str]

    def reopened(self, index: int) -> tuple[pypsa.Network, Problem]:
        """One year's network, with the model that PyPSA itself writes for it."""
        network, name = read_year(self.sources[index], self.shedding_carriers)
        return network, build_year(network, name, like=self.problem)


def open_years(
    given: Years,
    settings: WeatherYears,
    shedding_carriers: Sequence[str] | None = None,
) -> YearsCase:
    named = named_years(given)
    networks, pace = list[tuple[pypsa.Network, str]](), Pace("reading", len(named))
    for source in named.values():
        network, name = read_year(source, shedding_carriers)
        shedding.check(network, settings.max_unserved is not None, name)
        if networks:
            refuse_another_system(*networks[0], network, name)
        networks.append((network, name))
        pace.tick()
    first_name, notes = networks[0][1], what_differs([network for network, _ in networks])
    facts = [case_facts(network) for network, _ in networks]

    models = YearModels(settings.max_unserved)
    years = list[Year]()
    pace = Pace("building the model of", len(named))
    for label in named:
        network, name = networks.pop(0)
        years.append(models.year(label, network, name))
        assert models.first is not None
        investment = _within_both(models.first.investment, years[-1].template.investment, name, first_name)
        models.first = problem = replace(models.first, investment=investment)
        pace.tick()
    name = first_name if len(years) == 1 else f"{first_name} and {len(years) - 1} more"
    return YearsCase(name, settings, problem, years, list(named.values()), shedding_carriers, facts, notes)


def named_years(given: Years) -> dict[str, Source]:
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
    return replace(ours, **limits)
