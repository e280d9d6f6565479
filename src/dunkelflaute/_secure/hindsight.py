"""One simulated year of one draw as a linear program, in which the plan may grow."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
import scipy.sparse as sp

from dunkelflaute._assess.study import OpenYear, Study
from dunkelflaute._secure.trial import Trial
from dunkelflaute._solver.lp.engine import Engine, Unbounded
from dunkelflaute._solver.master.extensive import Part, interior_tolerance, solve_master
from dunkelflaute._solver.model.aggregate import aggregate
from dunkelflaute._solver.model.program import Investment, Limit, Program, TimedProgram
from dunkelflaute._solver.sequential.layout import failing_variables, ramps_of

_Program = TypeVar("_Program", bound=Program)
_OPERATION = 0.01
"""The weight of all running costs, which only keep the dispatch sensible."""
_TOLERANCE = 1e-3
_DAY = 24.001
_LOCAL_EASE = 4
"""Supply on the spot is so many times surer to end a shortage, and takes so much less stress."""
_BORNE = 0.99
"""The share of its unseen losses that a store bears. With all of them, it could only just keep its limits."""


class Effort(NamedTuple):
    """How the program makes up for knowing more than the operator did."""

    stress: float
    """Demand rises by this multiple of each shortage that must end."""
    kept: float
    """The share of its aim that a zone may keep. Without it, a plan that nearly passes is asked to end only its
    slightest shortages, and any multiple of those is slight too."""
    is_last_resort: bool = False
    """Whether any store may set volume aside, and fill that by running what stands in another way."""


@dataclass(frozen=True)
class SimulatedYear:
    """In the place and the draw of a trial."""

    study: Study
    year: OpenYear
    trial: Trial
    place: int
    draw: int
    lost: pd.DataFrame
    """Its shortages, whether each `is_allowed` to stay, and whether its zone `is_stubborn`."""
    steep: float
    """The price of all other shedding."""

    def folded(self, clusters: np.ndarray, eves: np.ndarray, effort: Effort, engine: Engine) -> Part:
        """Its capacities are the plan's, and then the further volume that each store sets aside as a reserve.

        The `eves` are the days before shortages.
        """
        program = self._with_outages(self.year.year.program())
        program = self._with_levels(self._without_cycling(program, clusters), eves)
        more = self._as_demand(
            program, effort.stress * self._shed(~self.lost.is_allowed & ~self.lost.is_stubborn)
        )
        folded = aggregate(_shifted(self._with_prices(program, self.lost.is_allowed), more), clusters)
        drained = 0.0 if effort.is_last_resort else _BORNE * self._unseen_losses(program, clusters, engine)
        return _part(_shifted(folded.program, drained), folded.piece)

    def on_their_own(self, effort: Effort) -> Part:
        """The stubborn shortages alone, with no supply but what is added where they occur.

        The whole year's program can serve them in ways that the operator does not take. A coarse forecast may hide
        a morning's peak, and the operator then keeps the less in store the more imports it expects. Or a congested
        grid may take so much stored energy for each unit delivered that shedding is cheaper.
        """
        program, x, stores = self.year.year.program(), self.trial.plan.x, len(self.trial.free_volumes)
        shed, (area, sign) = (
            self._shed(~self.lost.is_allowed & self.lost.is_stubborn),
            self._shedding(program),
        )
        kinds, transport = self.year.year.template.column_kinds, self.study.roles.transport
        is_branch = np.array([(key.partition("-")[0], name) in transport for key, name in kinds])
        grows = sp.diags_array(1.0 * ~is_branch[program.column_kind], format="csr")

        def added(limit: Limit) -> Limit:
            """Shedding keeps its limits. It stands for the supply that fills the stores at other times."""
            own = grows @ limit.per_capacity
            is_kept = (np.isinf(limit.constant) & ~is_branch[program.column_kind]) | (area >= 0)
            return Limit(np.where(is_kept, limit.constant, -(own @ x)), widened(own, stores))

        side = program.coupling @ x + self._as_demand(program, (1 + effort.stress / _LOCAL_EASE) * shed)
        alone = replace(
            program,
            cost=np.where((area >= 0) & (shed[program.column_step, area] > 0), self.steep * sign, 0),
            coupling=widened(program.coupling, stores),
            row_lower=np.where(np.isfinite(program.row_lower), side, -np.inf),
            row_upper=np.where(np.isfinite(program.row_upper), side, np.inf),
            lower=added(program.lower),
            upper=added(program.upper),
        )
        folded = aggregate(alone, np.append(0, np.diff(shed > 0, axis=0).any(axis=1).cumsum()))
        return _part(folded.program, folded.piece)

    def _unseen_losses(
        self, program: TimedProgram, clusters: np.ndarray, engine: Engine
    ) -> np.ndarray | float:
        """For each folded row, the energy that a seasonal store would gain beyond what the operator got into it.

        Merged steps and hindsight both find energy that was never there. Once it is taken away, the program can fill
        a reserve only from what it adds.
        """
        system, template = self.trial.row.system, self.year.year.template
        stores = np.flatnonzero(self.trial.is_seasonal & (self.trial.free_volumes + system.reserves > 0))
        if not len(stores):
            return 0.0
        worth = np.zeros(len(template.row_kinds) + 1)
        kinds = template.row_kinds.get_indexer(
            [system.layout.rows[at] for at in system.layout.storage_rows[stores]]
        )
        worth[kinds] = system.costs.shedding * system.costs.yields[stores]
        is_long = np.bincount(clusters, template.hours)[clusters] > _DAY
        worth = worth[program.row_kind] * is_long[program.row_step] * (program.row_kind >= 0)
        folded = aggregate(self._with_prices(program, self.lost.shed > 0), clusters)
        own, worth = folded.program, (folded.row_sum > 0) @ worth
        draining = replace(
            own, cost=own.cost - worth @ own.matrix, row_upper=np.where(worth > 0, np.inf, own.row_upper)
        )
        x, nothing = np.append(self.trial.plan.x, 0 * system.reserves), np.zeros(0)
        given = Investment(0 * x, 0.0, x, x, sp.csr_array((0, len(x))), nothing, nothing)
        parts = [_part(draining, folded.piece)]
        with suppress(Unbounded):  # A store with an unlimited supply needs nothing added.
            if found := solve_master(given, x < 0, parts, engine, interior_tolerance(parts, _TOLERANCE)):
                return np.where(worth > 0, own.matrix @ found.y[0] + own.coupling @ x - own.row_lower, 0)
        return 0.0

    def _with_prices(self, program: TimedProgram, is_allowed: pd.Series) -> TimedProgram:
        """Each of its shortages that `is_allowed` may stay as it was."""
        area, sign = self._shedding(program)
        most = self._shed(is_allowed)[program.column_step, area] / sign
        is_given_up = (area >= 0) & (most > 0)
        cost = np.where((area >= 0) & ~is_given_up, self.steep * sign, _OPERATION * program.cost)
        limit = np.where(
            is_given_up, np.minimum(program.upper.constant, most * (1 + 1e-6)), program.upper.constant
        )
        return replace(program, cost=cost, upper=replace(program.upper, constant=limit))

    def _shedding(self, program: TimedProgram) -> tuple[np.ndarray, np.ndarray]:
        """For each variable that sheds load involuntarily, its area and the power not served for each unit. Else -1."""
        roles, kinds = self.study.roles, self.year.year.template.column_kinds
        involuntary = {
            ("Generator-p", name): own for name, own in roles.shedding.items() if name not in roles.voluntary
        }
        area, sign = np.array([involuntary.get(kind, (-1, 1)) for kind in kinds]).T[:, program.column_kind]
        return area.astype(int), sign

    def _as_demand(self, program: TimedProgram, power: np.ndarray) -> np.ndarray:
        """For each row, its part of this power by step and area, which the buses of an area share as their demand."""
        template, area_of_bus = self.year.year.template, self.study.roles.area_of_bus
        share = power * template.power_unit / np.maximum(self.year.demand, 1e-9)
        areas = [
            area_of_bus.get(name, -1) if key.endswith("nodal_balance") else -1
            for key, name in template.row_kinds
        ]
        area = np.append(areas, -1)[program.row_kind]
        return np.where(area >= 0, program.row_lower.clip(min=0), 0) * share[program.row_step, area]

    def _shed(self, rows: pd.Series) -> np.ndarray:
        """(steps, areas), in these of its shortages."""
        shed, own = np.zeros(self.year.demand.shape), self.lost[rows]
        shed[own.step, own.area] = own.shed
        return shed

    def _with_outages(self, program: TimedProgram) -> TimedProgram:
        """What stood has the outages of the draw, and so has what enlarges a single unit. All else has the mean."""
        template, failing, row = self.year.year.template, self.study.roles.failing, self.trial.row
        outages, draw = row.system.outages, row.draws[self.draw]
        available, _ = outages.drawn(draw, self.place + 1, template.hours, row.units_out(draw)[self.place])
        asset = failing_variables(template.column_kinds, failing)[program.column_kind]
        drawn = np.column_stack([available, np.ones(len(available))])[program.column_step, asset]
        mean = np.append(1 - self.study.outages.assets.forced_outage_rate.to_numpy(float), 1)[asset]
        is_single = [len(units.shares) == 1 and units.rate > 0 for units in outages.assets]
        mean = np.where(np.array([*is_single, False])[asset], drawn, mean)

        def reduced(limit: Limit) -> Limit:
            built = limit.per_capacity @ self.trial.plan.x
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

    def _with_levels(self, program: TimedProgram, eves: np.ndarray) -> TimedProgram:
        """A store ends each eve, and the year, no fuller than it did, but for what is added to its reserve.

        Over the year each changes as much as it did, so what is drawn from a reserve has to be put back.
        """
        year, layout = self.year.year, self.trial.row.system.layout
        levels = self.trial.levels[self.place][self.draw]
        ends = np.flatnonzero(np.append(year.timeline.day_starts[1:], True))
        days, built = np.append(eves, len(ends) - 1), program.upper.per_capacity @ self.trial.plan.x
        limit, change = program.upper.constant.copy(), np.zeros(len(built))
        gains = sp.dok_array((len(built), len(layout.levels)))
        kinds = year.template.column_kinds.get_indexer([layout.columns[at] for at in layout.levels])
        for store in np.flatnonzero((kinds >= 0) & layout.is_valued):
            columns = np.flatnonzero(program.column_kind == kinds[store])[ends[days]]
            limit[columns], gains[columns, store] = levels[1 + days, store] - built[columns] + 1e-6, 1
            change[columns[-1]] = levels[0, store] - levels[-1, store]
        shift = (program.matrix @ change) * (program.row_is_storage & (program.row_step == 0))
        return replace(
            _shifted(program, -shift),
            coupling=widened(program.coupling, gains.shape[1]),
            lower=Limit(program.lower.constant, widened(program.lower.per_capacity, gains.shape[1])),
            upper=Limit(limit, sp.hstack([program.upper.per_capacity, sp.csr_array(gains)], format="csr")),
        )

    def _without_cycling(self, program: TimedProgram, clusters: np.ndarray) -> TimedProgram:
        """Added volume is a reserve, so it does not shift energy to and fro between clusters that take turns."""
        latest, earliest_to_come = (
            np.maximum.accumulate(clusters),
            np.minimum.accumulate(clusters[::-1])[::-1],
        )
        is_fixed = np.zeros(len(program.cost), bool)
        is_fixed[self.year.year.template.levels[:-1][latest[:-1] > earliest_to_come[1:]]] = True
        limit = np.where(is_fixed, program.upper.at(self.trial.plan.x), program.upper.constant)
        growing = sp.diags_array(1.0 * ~is_fixed, format="csr") @ program.upper.per_capacity
        return replace(program, upper=Limit(limit, growing))


def _shifted(program: _Program, by: np.ndarray | float) -> _Program:
    return replace(program, row_lower=program.row_lower + by, row_upper=program.row_upper + by)


def widened(matrix: sp.csr_array, columns: int) -> sp.csr_array:
    return sp.hstack([matrix, sp.csr_array((matrix.shape[0], columns))], format="csr")


def _part(program: Program, piece: np.ndarray | None) -> Part:
    return Part(program, sp.csr_array((len(program.row_lower), 0)), 1.0, piece)
