"""Given capacities, operated through years for which they need not have been planned."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pypsa

from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.operate.dispatcher import Dispatch
from dunkelflaute._solver.operate.fixed import FixedPlan
from dunkelflaute._solver.years.case import MOST_TEMPLATES_TRIED, build_year
from dunkelflaute._solver.years.year import Template, Year

_NOISE = 1e-6
_NEAR_SHEDDING = 0.5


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
        dispatches = engine.map(lambda job: _dispatch(job[0], engine), batch)
        for (plan, template), found in zip(batch, dispatches, strict=True):
            yield None if found is None else _replayed(plan, template, found, engine)


def _prepared(
    network: pypsa.Network, name: str, models: list[_Model], engine: Engine
) -> tuple[FixedPlan, Template]:
    for model in models:
        if model.template.fits(model.network, network):
            program = Year.of(name, network, model.template, False, None).program()
            return replace(model.plan, problem=replace(model.plan.problem, dispatch=program)), model.template
    problem = build_year(network, name, like=None)
    engine.check_licence(len(problem.dispatch.cost))
    model = _Model(network, Template(network, problem, False), FixedPlan.of(network, problem))
    network._model = None
    if len(models) < MOST_TEMPLATES_TRIED:
        models.append(model)
    return model.plan, model.template


def _dispatch(plan: FixedPlan, engine: Engine) -> Dispatch | None:
    program = plan.problem.dispatch
    if (
        program.lower.at(plan.x) > program.upper.at(plan.x) + _NOISE
    ).any():  # less wind than p_min_pu asks for
        return None
    found = plan.dispatch(engine)
    return found if found.feasible else None


def _replayed(plan: FixedPlan, template: Template, found: Dispatch, engine: Engine) -> Replayed:
    """An interior point sheds a trace everywhere. Where prices lie far below the cost of shedding, that is none."""
    program, steps = plan.problem.dispatch, len(template.hours)
    price = program.matrix.T @ found.prices
    may_shed = (template.shed_mwh > 0) & (program.upper.at(plan.x) > 0)
    may_shed &= (price >= _NEAR_SHEDDING * program.cost) | (program.lower.at(plan.x) > 0)
    is_scarce = np.bincount(program.column_step, may_shed, steps) > 0
    y = plan.finished(found, engine, is_scarce)
    return Replayed(
        plan.total_cost(y), np.bincount(program.column_step, template.shed_mwh * y, steps) * is_scarce
    )
