"""Given capacities, operated through years for which they need not have been planned."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pypsa

from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.model.limits import LimitsCross
from dunkelflaute._solver.network.case import private_copy
from dunkelflaute._solver.operate.fixed import FixedPlan
from dunkelflaute._solver.years.case import MOST_TEMPLATES_TRIED, build_year
from dunkelflaute._solver.years.year import Template, Year

logger = logging.getLogger("dunkelflaute")

_NOISE = 1e-6


@dataclass(frozen=True)
class Replayed:
    total_cost: float
    """EUR, with the plan's investment."""
    shed_mwh: np.ndarray
    """(steps,)."""


@dataclass(frozen=True)
class _Model:
    network: pypsa.Network
    template: Template
    plan: FixedPlan


def replay_years(years: Sequence[tuple[pypsa.Network, str]], engine: Engine) -> Iterator[Replayed | None]:
    """Dispatch the optimal capacities that each named network holds. `None` stands for a year that they cannot serve.

    Only as many years as there are threads are held as matrices at a time.
    """
    models: list[_Model] = []
    for first in range(0, len(years), engine.threads):
        batch = [_prepared(*year, models, engine) for year in years[first : first + engine.threads]]
        yield from engine.map(lambda job: job and _replayed(*job, engine), batch)


def _prepared(
    network: pypsa.Network, name: str, models: list[_Model], engine: Engine
) -> tuple[FixedPlan, Template] | None:
    for model in models:
        if model.template.fits(model.network, network):
            program = Year.of(name, network, model.template, False, None).program()
            return replace(model.plan, problem=replace(model.plan.problem, dispatch=program)), model.template
    try:
        problem = build_year(modelled := private_copy(network), name, like=None)
    except LimitsCross as error:
        logger.warning("%s", error)
        return None
    engine.check_licence(len(problem.dispatch.cost))
    model = _Model(network, Template(modelled, problem, False), FixedPlan.of(modelled, problem))
    if len(models) < MOST_TEMPLATES_TRIED:
        models.append(model)
    return model.plan, model.template


def _replayed(plan: FixedPlan, template: Template, engine: Engine) -> Replayed | None:
    program = plan.problem.dispatch
    least = program.lower.at(plan.x)
    if (least > program.upper.at(plan.x) + _NOISE).any():  # less wind than p_min_pu asks for
        return None
    found = plan.dispatch(engine)
    if not found.feasible:
        return None
    plan.check(found.y)
    shed = template.buses.shed(program, plan.x, found.y, found.prices)
    return Replayed(plan.total_cost(found.y), np.bincount(program.column_step, shed, len(template.hours)))
