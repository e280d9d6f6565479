"""A case with the paper's uncertainty set, in the solver's terms."""

import logging
from dataclasses import dataclass
from pathlib import Path

import pypsa

from dunkelflaute._solver.checkpoint import fingerprint
from dunkelflaute._solver.model.formulation import Formulation, announce_rules
from dunkelflaute._solver.model.problem import Problem, build_problem
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.case import open_case
from dunkelflaute._solver.network.exposure import find_exposure
from dunkelflaute._solver.network.size import check_memory
from dunkelflaute._solver.network.weather import restore_case
from dunkelflaute._solver.network.window_dates import window_in_words
from dunkelflaute._solver.search.events.event_set import EventSet
from dunkelflaute._solver.settings import Events, SolverOptions

logger = logging.getLogger("dunkelflaute")

_GROUPS_OF_FORMAT_1 = {"solar": ["solar"], "wind": ["onwind", "offwind", "offwind-*"]}
"""The default groups when checkpoints of format 1 were written."""


@dataclass(frozen=True)
class EventCase:
    network: pypsa.Network
    name: str
    """What messages call it."""
    uncertainty: Events
    problem: Problem
    events: EventSet


def open_event_case(
    case: pypsa.Network | str | Path, uncertainty: Events, formulation: Formulation
) -> EventCase:
    network, name = open_case(case)
    check_memory(network, name)
    restore_case(network, name)
    formulation.mark(network, name)
    announce_rules(network, name)
    shedding.check(network, False, name)
    exposure = find_exposure(network, uncertainty, name)
    if exposure.regions:
        logger.info("%s: %s", name, window_in_words(network, uncertainty, name))
    problem = build_problem(
        network, exposure, uncertainty.demand_rise, name, constraints=formulation.constraints
    )
    return EventCase(network, name, uncertainty, problem, EventSet(exposure, uncertainty))


def checkpoint_keys(case: EventCase, options: SolverOptions) -> list[str]:
    """The checksum of all that decides the result, and the one that an earlier release gave the same call."""
    exposure = case.events.exposure
    sets = [case.uncertainty.model_dump()]
    if case.uncertainty.groups == Events().groups:
        sets.append(sets[0] | {"groups": _GROUPS_OF_FORMAT_1})
    decisive, borders = options.model_dump(include={"name", "method", "gap"}), sorted(exposure.borders.edges)
    rest = decisive, exposure.regions, borders, *case.problem.dispatch.must_take_kinds
    return [fingerprint(case.problem, settings, *rest) for settings in sets]
