"""One weather year as matrices. Years that differ only in availability, demand and inflow share one model."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pypsa
import scipy.sparse as sp

from dunkelflaute._solver.model.buses import Buses, positions
from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.model.program import Limit, TimedProgram
from dunkelflaute._solver.model.timeline import Timeline
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.accounts import assets, demand_by_bus
from dunkelflaute._solver.network.case import real_times
from dunkelflaute._solver.network.horizon import active_assets
from dunkelflaute._solver.network.periods import step_hours
from dunkelflaute._solver.years.alike import differences
from dunkelflaute._solver.years.reliability import with_limit_on_shedding, with_shedding_of_at_most

_REPLACEABLE = {("Generator", "p_max_pu"), ("Load", "p_set"), ("StorageUnit", "inflow")}


class Template:
    """A model that PyPSA has written, and where availability, demand and inflow stand in it."""

    def __init__(self, network: pypsa.Network, problem: Problem, limits_shedding: bool) -> None:
        program, generators = problem.dispatch, active_assets(network, "Generator")
        self.timeline, self.power_unit = Timeline(problem.hours, program), problem.power_unit
        self.hours, self.global_limits = problem.hours, problem.global_limits
        owners = assets(network).get_indexer(
            [(key.partition("-")[0], name) for key, name in problem.column_kinds]
        )
        self.asset_count, self.asset_of_column = len(assets(network)), owners[program.column_kind]

        self.buses = Buses(network, problem)
        self.shed_mwh = self.buses.shed_mwh
        self._fixed_size = (
            generators.p_nom.where(~generators.p_nom_extendable, 0.0).to_numpy() / problem.power_unit
        )
        self._size_per_capacity = _sizes(network, problem, generators.index)
        demand = demand_by_bus(network)
        self._loaded = demand.columns[demand.any()]
        self._balances = self.buses.balances[:, network.buses.index.get_indexer(self._loaded)]
        self._inflow = _inflow(network) / problem.power_unit
        units = active_assets(network, "StorageUnit").index
        kinds = problem.column_kinds.get_indexer([("StorageUnit-spill", name) for name in units])
        self._spills = np.full(self._inflow.shape, -1)
        """(steps, storage units), the variable of each one's spill, the opposite of inflow; -1 if it has none."""
        self._spills[:, kinds >= 0] = positions(
            program.column_kind, program.column_step, kinds[kinds >= 0], len(problem.hours)
        )
        self.program = with_limit_on_shedding(program, self.shed_mwh) if limits_shedding else program

    def fits(self, own: pypsa.Network, other: pypsa.Network) -> bool:
        """Whether `other` needs nothing but its availability, demand and inflow put into the model of `own`."""
        if not {(each.kind, each.attribute) for each in differences(own, other)} <= _REPLACEABLE:
            return False
        demand, inflow = demand_by_bus(other), _inflow(other) / self.power_unit
        least, most = (
            other.get_switchable_as_dense("Generator", limit) for limit in ("p_min_pu", "p_max_pu")
        )
        return (
            np.array_equal(self.hours, step_hours(other))
            and shedding.generators(own).index.equals(shedding.generators(other).index)
            and self._loaded.equals(demand.columns[demand.any()])
            and bool(((most >= least.clip(lower=0)) & np.isfinite(most)).all(axis=None))
            and bool((self._balances >= 0).all())
            and bool(np.where(self._spills >= 0, inflow > 0, inflow == self._inflow).all())
        )

    def series_of(self, network: pypsa.Network) -> tuple[np.ndarray, ...]:
        """By step: each generator's availability, each loaded bus's demand, and each storage unit's inflow."""
        availability = network.get_switchable_as_dense("Generator", "p_max_pu")[
            active_assets(network, "Generator").index
        ]
        demand = demand_by_bus(network)[self._loaded].to_numpy(float)
        return availability.to_numpy(float), demand / self.power_unit, _inflow(network) / self.power_unit

    def with_series(self, availability: np.ndarray, demand: np.ndarray, inflow: np.ndarray) -> TimedProgram:
        program, outputs = self.program, self.buses.outputs.ravel()
        constant, is_other = program.upper.constant.copy(), np.ones(len(program.cost))
        with np.errstate(invalid="ignore"):
            constant[outputs] = np.where(availability == 0, 0.0, availability * self._fixed_size).ravel()
        is_other[outputs] = 0
        generator = np.tile(np.arange(self.buses.outputs.shape[1]), len(self.buses.outputs))
        placed = sp.csr_array(
            (availability.ravel(), (outputs, generator)), shape=(len(constant), availability.shape[1])
        )
        per_capacity = sp.diags_array(is_other, format="csr") @ program.upper.per_capacity
        per_capacity = sp.csr_array(per_capacity + placed @ self._size_per_capacity)
        can_spill, more_water = self._spills >= 0, np.zeros(len(constant))
        constant[self._spills[can_spill]] = inflow[can_spill]
        more_water[self._spills[can_spill]] = (inflow - self._inflow)[can_spill]
        shift = program.matrix @ more_water
        row_lower, row_upper = program.row_lower + shift, program.row_upper + shift
        row_lower[self._balances] = row_upper[self._balances] = demand
        return replace(program, upper=Limit(constant, per_capacity), row_lower=row_lower, row_upper=row_upper)


@dataclass(frozen=True)
class Year:
    name: str
    template: Template
    series: tuple[np.ndarray, ...] | None
    """Its availability, demand and inflow, unless the template is its own."""
    times: pd.Index
    demand_mwh: float
    most_shed_mwh: float | None

    @classmethod
    def of(
        cls, name: str, network: pypsa.Network, template: Template, is_own: bool, max_unserved: float | None
    ) -> "Year":
        demand = float(network.snapshot_weightings.generators @ shedding.demand(network).sum(axis=1))
        series = None if is_own else template.series_of(network)
        return cls(
            name,
            template,
            series,
            real_times(network),
            demand,
            None if max_unserved is None else max_unserved * demand,
        )

    @property
    def timeline(self) -> Timeline:
        return self.template.timeline

    @property
    def buses(self) -> Buses:
        return self.template.buses

    def program(self) -> TimedProgram:
        """Made anew each time: that is quick, and all years together would fill the memory."""
        template = self.template
        program = template.program if self.series is None else template.with_series(*self.series)
        if self.most_shed_mwh is None:
            return program
        return with_shedding_of_at_most(program, template.shed_mwh, self.most_shed_mwh)


def _inflow(network: pypsa.Network) -> np.ndarray:
    """(steps, storage units), in MW."""
    units = active_assets(network, "StorageUnit").index
    return network.get_switchable_as_dense("StorageUnit", "inflow")[units].to_numpy(float)


def _sizes(network: pypsa.Network, problem: Problem, generators: pd.Index) -> sp.csr_array:
    """(generators, capacities), the size of each extendable one in terms of the solver's capacities."""
    extendable = np.flatnonzero(network.generators.p_nom_extendable[generators])
    places = np.zeros(0, int)
    if len(extendable):
        labels = network.model["Generator-p_nom"].labels.to_pandas()[generators[extendable]]
        places = pd.Index(problem.capacity_labels).get_indexer(labels)
    shape = len(generators), len(problem.capacity_labels)
    return (
        sp.csr_array((np.ones(len(places)), (extendable, places)), shape=shape) @ problem.restore_capacities
    )
