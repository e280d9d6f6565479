"""The convex step of the search: the cheapest additions that end the shortages which a standard does not allow.

Hours lost are not convex. But once it is settled which hours may be lost, serving all others is a linear program. The
deepest shortages are given up, since they cost most to end. This only proposes, and the simulator judges.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from dunkelflaute._assess.study import OpenYear, Study
from dunkelflaute._secure.shortages import worst_days
from dunkelflaute._secure.trial import FILLED, Trial
from dunkelflaute._solver import tuning
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.master.extensive import Part, interior_tolerance, solve_master
from dunkelflaute._solver.model.aggregate import aggregate
from dunkelflaute._solver.model.program import Limit, TimedProgram
from dunkelflaute._solver.model.solved import allows
from dunkelflaute._solver.sequential.layout import failing_variables, ramps_of

_MOST_YEARS = 32
_FINE_DAYS, _FINE_VARIABLES = 60, 700_000
"""The most days that keep their steps, and their most variables, in all years together."""
_NEAR_DAYS, _NEAR_HOURS = 350, 6
"""So many days with a shortage, and the day before each, have steps of at most this length."""
_FAR_DAYS, _FEW_NEAR_DAYS = (4, 30), 12
"""The steps of all other days. The longer ones are for a year with few near days, whose energy hardly matters."""
_FULL = 0.9
"""A store counts as full at this share of its volume."""
_STUBBORN_STRESS = 0.25
"""The share of the stress that a stubborn shortage takes. The limit on its stores does the rest."""
_STEEP = 20
"""Shedding in an hour that must be served costs this multiple of the dearest capacity."""
_OPERATION = 0.01
"""The weight of all other running costs. They only keep the dispatch sensible."""
_TRACE = 2e-4
"""An addition that costs less than this share of all is left out."""


@dataclass(frozen=True)
class Additions:
    x: np.ndarray
    at_their_limit: np.ndarray
    """The capacities of which more would help, most helpful first."""


def cheapest_additions(
    study: Study, years: list[OpenYear], trial: Trial, lost: pd.DataFrame, stress: float, engine: Engine
) -> Additions | None:
    """For the simulated years with each area's deepest shortages that must end. `None` if the program has no answer.

    It knows more than the simulated operator did. To make up for that, demand rises by `stress` times each shortage.
    That does not help where the operator, misled by a coarse forecast, leaves its stores too low on the evening
    before. So the day of a shortage that `is_stubborn` starts from about the operator's levels.
    """
    assert study.models.first
    x, investment, days = trial.x, study.models.first.investment, worst_days(lost[~lost.is_allowed])
    variables = len(study.models.first.column_kinds) * years[0].year.timeline.steps_per_day
    days = days[days.groupby(["place", "draw"], sort=False).ngroup() < _MOST_YEARS]
    fine = np.clip(_FINE_VARIABLES // variables, 1, _FINE_DAYS)
    days = days.assign(is_fine=np.arange(len(days)) < fine).head(_NEAR_DAYS)
    steep, parts = _STEEP * np.abs(investment.cost).max(initial=1), []
    for (place, draw), near in days.groupby(["place", "draw"]):
        own = lost[(lost.place == place) & (lost.draw == draw)]
        folded = aggregate(
            *_SimulatedYear(study, years[place], trial, place, draw, own).program(steep, stress, near)
        )
        parts.append(
            Part(folded.program, sp.csr_array((len(folded.program.row_lower), 0)), 1.0, folded.piece)
        )
    cost = np.maximum(investment.cost, 1e-6 * steep / _STEEP)  # Or what is free would grow without need.
    growing = replace(
        investment, cost=cost, offset=-float(cost @ x), lower=x, upper=np.maximum(investment.upper, x)
    )
    solution = solve_master(
        growing, np.ones(len(x), bool), parts, engine, interior_tolerance(parts, tuning.FINE_TOLERANCE)
    )
    if solution is None:
        return None
    spent = cost * (solution.x - x)
    lean = np.where(spent > _TRACE * spent.sum(), solution.x, x)
    helps = _worth_of_more(parts, solution.prices) - cost
    is_full = (solution.x >= growing.upper - 1e-6) & (helps > 0)
    return Additions(
        lean if allows(investment, lean) else solution.x, np.flatnonzero(is_full)[np.argsort(-helps[is_full])]
    )


def _worth_of_more(parts: list[Part], prices: list[np.ndarray]) -> np.ndarray:
    """What a further unit of each capacity would save."""
    gains = (
        np.maximum(part.program.matrix.T @ own - part.program.cost, 0)
        for part, own in zip(parts, prices, strict=True)
    )
    return np.sum(
        [part.program.upper.per_capacity.T @ own for part, own in zip(parts, gains, strict=True)], axis=0
    )


@dataclass(frozen=True)
class _SimulatedYear:
    """One year of one draw."""

    study: Study
    year: OpenYear
    trial: Trial
    place: int
    draw: int
    lost: pd.DataFrame

    def program(self, steep: float, stress: float, near: pd.DataFrame) -> tuple[TimedProgram, np.ndarray]:
        """With capacities as variables. And the cluster of each step, which is short on the `near` days."""
        year = self.year.year
        day, hours, far = year.timeline.day, year.template.hours, _FAR_DAYS[len(near) <= _FEW_NEAR_DAYS]
        is_near = np.isin(day, [*near.day, *near.day - 1])
        block = np.where(is_near, (np.cumsum(hours) - hours + 1e-6) // _NEAR_HOURS, -1 - day // far)
        clusters = np.cumsum(np.isin(day, near.day[near.is_fine]) | (np.diff(block, prepend=np.nan) != 0)) - 1
        program = self._with_outages(self._with_prices(year.program(), steep, stress), self.trial.x)
        is_stubborn = is_near & np.isin(day, self.lost.day[self.lost.is_stubborn & ~self.lost.is_allowed])
        eves, stubborn_eves = (day[:-1][~flags[:-1] & flags[1:]] for flags in (is_near, is_stubborn))
        of_all = dict.fromkeys(stubborn_eves, FILLED) | {day[-1]: 0.0 if is_stubborn.any() else 1.0}
        return self._with_levels(program, self.trial.x, of_all, dict.fromkeys(eves, 1.0)), clusters

    def _with_prices(self, program: TimedProgram, steep: float, stress: float) -> TimedProgram:
        """An hour that is given up may shed what it did. Any other shedding is steep."""
        roles, template, lost = self.study.roles, self.year.year.template, self.lost
        involuntary = {
            ("Generator-p", name): own for name, own in roles.shedding.items() if name not in roles.voluntary
        }
        area, sign = np.array([involuntary.get(kind, (-1, 1)) for kind in template.column_kinds]).T[
            :, program.column_kind
        ]
        shed, is_allowed = np.zeros(self.year.demand.shape), np.zeros(len(template.hours), bool)
        shed[lost.step, lost.area], is_allowed[lost.step] = lost.shed, lost.is_allowed
        most = shed[program.column_step, area.astype(int)] / sign
        is_given_up = (area >= 0) & is_allowed[program.column_step] & (most > 0)
        cost = np.where((area >= 0) & ~is_given_up, steep * sign, _OPERATION * program.cost)
        limit = np.where(
            is_given_up, np.minimum(program.upper.constant, most * (1 + 1e-6)), program.upper.constant
        )

        more = np.zeros(shed.shape)
        more[lost.step, lost.area] = stress * np.where(lost.is_stubborn, _STUBBORN_STRESS, 1) * lost.shed
        rise = more * ~is_allowed[:, None] * template.power_unit / np.maximum(self.year.demand, 1e-9)
        area = np.array(
            [
                roles.area_of_bus.get(name, -1) if key.endswith("nodal_balance") else -1
                for key, name in template.row_kinds
            ]
        )
        area = np.append(area, -1)[program.row_kind]
        factor = 1 + np.where((area >= 0) & (program.row_lower > 0), rise[program.row_step, area], 0)
        return replace(
            program,
            cost=cost,
            upper=replace(program.upper, constant=limit),
            row_lower=program.row_lower * factor,
            row_upper=program.row_upper * factor,
        )

    def _with_outages(self, program: TimedProgram, x: np.ndarray) -> TimedProgram:
        """What stood has the outages of the draw, and so has what enlarges a single unit. All else has the mean."""
        template, failing = self.year.year.template, self.study.roles.failing
        available = self.trial.available(self.place, self.draw, template.hours)
        asset = failing_variables(template.column_kinds, failing)[program.column_kind]
        drawn = np.column_stack([available, np.ones(len(available))])[program.column_step, asset]
        mean = np.append(1 - self.study.outages.assets.forced_outage_rate.to_numpy(float), 1)[asset]
        is_single = [
            len(units.shares) == 1 and units.rate > 0 for units in self.trial.row.system.outages.assets
        ]
        mean = np.where(np.array([*is_single, False])[asset], drawn, mean)

        def reduced(limit: Limit) -> Limit:
            built = limit.per_capacity @ x
            return Limit(
                drawn * limit.constant + (drawn - mean) * built,
                sp.diags_array(mean, format="csr") @ limit.per_capacity,
            )

        is_lifted = np.append(ramps_of(template.row_kinds, failing) >= 0, False)[program.row_kind]
        return replace(
            program,
            lower=reduced(program.lower),
            upper=reduced(program.upper),
            row_lower=np.where(is_lifted, -np.inf, program.row_lower),
            row_upper=np.where(is_lifted, np.inf, program.row_upper),
        )

    def _with_levels(
        self, program: TimedProgram, x: np.ndarray, of_all: dict[int, float], of_full: dict[int, float]
    ) -> TimedProgram:
        """A store ends each of these days at most by that share of its added volume fuller than it did.

        `of_full` is for those that were ever full, since any other lacked energy and not volume. Over the year, each
        changes as much as it did.
        """
        layout, template = self.trial.row.system.layout, self.year.year.template
        ends = np.flatnonzero(np.append(self.year.year.timeline.day_starts[1:], True))
        levels = self.trial.levels[self.place][self.draw]
        first, daily = levels[0], levels[1:]
        limit, built = program.upper.constant.copy(), program.upper.per_capacity @ x
        change, credit = np.zeros(len(limit)), np.ones(len(limit))
        for store, kind in enumerate(
            template.column_kinds.get_indexer([layout.columns[at] for at in layout.levels])
        ):
            if kind >= 0 and layout.is_valued[store]:
                columns = np.flatnonzero(program.column_kind == kind)[ends]
                was_full = daily[:, store].max() >= _FULL * self.trial.row.system.volumes[store]
                own = of_full | of_all if was_full else of_all
                days, capped = list(own), columns[list(own)]
                credit[capped] = list(own.values())
                limit[capped] = daily[days, store] - credit[capped] * built[capped] + 1e-6
                change[columns[-1]] = first[store] - daily[-1, store]
        shift = (program.matrix @ change) * (program.row_is_storage & (program.row_step == 0))
        return replace(
            program,
            upper=Limit(limit, sp.diags_array(credit, format="csr") @ program.upper.per_capacity),
            row_lower=program.row_lower - shift,
            row_upper=program.row_upper - shift,
        )
