"""A model that PyPSA has written for one year, into which the series of other years can be put."""

from dataclasses import dataclass, replace

import numpy as np
import pypsa
import scipy.sparse as sp

from dunkelflaute._solver.model.buses import Buses
from dunkelflaute._solver.model.problem import Problem
from dunkelflaute._solver.model.program import Limit, TimedProgram
from dunkelflaute._solver.model.pypsa_eur import has_losses
from dunkelflaute._solver.model.timeline import Timeline
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.accounts import assets, demand_by_bus
from dunkelflaute._solver.network.case import NOMINAL
from dunkelflaute._solver.network.horizon import active_assets
from dunkelflaute._solver.network.periods import step_hours
from dunkelflaute._solver.years.alike import differences
from dunkelflaute._solver.years.reliability import SheddingLimit

_LIMITED = {"Generator": "p", "Link": "p", "Process": "p", "Line": "s", "Transformer": "s", "Store": "e"}
"""The variable that each component's `*_min_pu` and `*_max_pu` limit."""
_REPLACEABLE = {("Load", "p_set"), ("StorageUnit", "inflow"), ("Generator", "p_max_pu_low")} | {
    (kind, f"{letter}_{side}_pu") for kind, letter in _LIMITED.items() for side in ("min", "max")
}


@dataclass(frozen=True)
class Series:
    """What a year puts into a template. All arrays are by step, and power is in the problem's unit."""

    limits: dict[tuple[str, str], np.ndarray]
    """By component and side, `lower` or `upper`, for each unit of capacity. Those of the template are left out."""
    demand: np.ndarray
    inflow: np.ndarray


class Template:
    def __init__(self, network: pypsa.Network, problem: Problem, limits_shedding: bool) -> None:
        program = problem.dispatch
        self.timeline, self.hours = Timeline(problem.hours, program), problem.hours
        self.investment, self.global_limits = problem.investment, problem.global_limits
        self.column_kinds, self.row_kinds = problem.column_kinds, problem.row_kinds
        self.yearly_rows = problem.yearly_rows
        self.power_unit, self.buses = problem.power_unit, Buses(network, problem)
        owners = assets(network).get_indexer(
            [(key.partition("-")[0], name) for key, name in problem.column_kinds]
        )
        self.asset_count, self.asset_of_column = len(assets(network)), owners[program.column_kind]
        units, stores = (active_assets(network, kind).index for kind in ("StorageUnit", "Store"))
        self.levels = np.hstack(
            [problem.columns("StorageUnit-state_of_charge", units), problem.columns("Store-e", stores)]
        )
        """(steps, storage units and then stores), the variable of each one's level."""
        self.shedding_limit = SheddingLimit(program, self.buses.shed_mwh) if limits_shedding else None
        self.program = self.shedding_limit.added_to(program) if self.shedding_limit else program

        self._sized = {kind: _Sized(network, problem, kind) for kind in _LIMITED}
        demand = demand_by_bus(network)
        self._loaded = demand.columns[demand.any()]
        self._balances = self.buses.balances[:, network.buses.index.get_indexer(self._loaded)]
        self._inflow = _inflow(network) / problem.power_unit
        self._spills = problem.columns("StorageUnit-spill", units)

    def series_of(self, own: pypsa.Network, other: pypsa.Network) -> Series | None:
        """What turns the model of `own` into that of `other`. `None` if that needs a model of its own."""
        changed = {(each.kind, each.attribute) for each in differences(own, other)}
        if not (changed <= _REPLACEABLE and np.array_equal(self.hours, step_hours(other))):
            return None
        if has_losses(own) and any(
            attribute == "s_max_pu" for _, attribute in changed
        ):  # The losses read it too.
            return None
        limits: dict[tuple[str, str], np.ndarray] = {}
        for kind in _LIMITED.keys() & {kind for kind, _ in changed}:
            (least, most), before = _per_unit(other, kind), _per_unit(own, kind)
            if not (np.isfinite(most - least) & (least <= most)).all():
                return None
            sides = zip(("lower", "upper"), (least, most), before, strict=True)
            limits |= {(kind, side): new for side, new, old in sides if not np.array_equal(new, old)}
        demand, inflow = demand_by_bus(other), _inflow(other) / self.power_unit
        has_same_parts = (
            self._loaded.equals(demand.columns[demand.any()])
            and (self._balances >= 0).all()
            and np.where(
                self._spills >= 0, inflow > 0, inflow == self._inflow
            ).all()  # PyPSA spills only inflow.
            and shedding.generators(own).index.equals(shedding.generators(other).index)
        )
        demand = demand[self._loaded].to_numpy(float) / self.power_unit
        return Series(dict(sorted(limits.items())), demand, inflow) if has_same_parts else None

    def with_series(self, series: Series) -> TimedProgram:
        program = self.program
        limits = {"lower": program.lower, "upper": program.upper}
        for (kind, side), per_unit in series.limits.items():
            limits[side] = self._sized[kind].put(per_unit, limits[side])
        most = limits["upper"].constant.copy()
        can_spill = self._spills >= 0
        more_water = np.zeros(len(program.cost))
        most[self._spills[can_spill]] = series.inflow[can_spill]
        more_water[self._spills[can_spill]] = (series.inflow - self._inflow)[can_spill]
        shift = program.matrix @ more_water
        row_lower, row_upper = program.row_lower + shift, program.row_upper + shift
        row_lower[self._balances] = row_upper[self._balances] = series.demand
        upper = replace(limits["upper"], constant=most)
        return replace(program, lower=limits["lower"], upper=upper, row_lower=row_lower, row_upper=row_upper)


class _Sized:
    """The variables of one component whose limits are a share of each asset's capacity."""

    def __init__(self, network: pypsa.Network, problem: Problem, kind: str) -> None:
        static, nominal = active_assets(network, kind), NOMINAL[kind]
        self._columns = problem.columns(f"{kind}-{_LIMITED[kind]}", static.index)
        self._fixed = (
            static[nominal].where(~static[f"{nominal}_extendable"], 0.0).to_numpy() / problem.power_unit
        )
        place = problem.capacities.get_indexer([(kind, name) for name in static.index])
        entries = np.ones((place >= 0).sum()), (np.flatnonzero(place >= 0), place[place >= 0])
        self._built = (
            sp.csr_array(entries, shape=(len(static), len(problem.capacities))) @ problem.restore_capacities
        )

    def put(self, per_unit: np.ndarray, limit: Limit) -> Limit:
        columns = self._columns.ravel()
        constant = limit.constant.copy()
        is_other = np.ones(len(limit.constant))
        with np.errstate(invalid="ignore"):
            constant[columns] = np.where(per_unit == 0, 0.0, per_unit * self._fixed).ravel()
            is_other[columns] = 0
        asset = np.tile(np.arange(per_unit.shape[1]), len(per_unit))
        placed = sp.csr_array((per_unit.ravel(), (columns, asset)), shape=(len(constant), per_unit.shape[1]))
        others = sp.diags_array(is_other, format="csr") @ limit.per_capacity
        return Limit(constant, sp.csr_array(others + placed @ self._built))


def _per_unit(network: pypsa.Network, kind: str) -> tuple[np.ndarray, np.ndarray]:
    most = _dense(network, kind, f"{_LIMITED[kind]}_max_pu")
    return -most if _LIMITED[kind] == "s" else _dense(network, kind, f"{_LIMITED[kind]}_min_pu"), most


def _inflow(network: pypsa.Network) -> np.ndarray:
    return _dense(network, "StorageUnit", "inflow")


def _dense(network: pypsa.Network, kind: str, attribute: str) -> np.ndarray:
    """(steps, active assets)."""
    return network.get_switchable_as_dense(kind, attribute)[active_assets(network, kind).index].to_numpy(
        float
    )
