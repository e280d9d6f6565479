"""Opening a plan and its years for the simulator. All that can be wrong with them is found here, before it runs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._assess.outage_data import outage_data
from dunkelflaute._assess.reserves import LEAST, notes_on_reserves, take_reserves, usable_volumes
from dunkelflaute._assess.roles import carry_levels_on, roles_in
from dunkelflaute._assess.settings import USUAL_DRAWS, AdequacyOptions
from dunkelflaute._assess.zones import standards
from dunkelflaute._errors import InputError
from dunkelflaute._own_years.reading import OwnYear, open_year
from dunkelflaute._own_years.shedding import shedding_at
from dunkelflaute._solver.model.constraints import ExtraFunctionality
from dunkelflaute._solver.model.formulation import (
    Formulation,
    announce_rules,
    check_same_rules,
    is_a_result,
    notes_on,
)
from dunkelflaute._solver.model.solved import optimal_capacities
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.case import NOMINAL, case_facts, open_case, private_copy
from dunkelflaute._solver.network.periods import step_hours
from dunkelflaute._solver.pace import Pace
from dunkelflaute._solver.sequential.outages import Outages
from dunkelflaute._solver.sequential.policies import System
from dunkelflaute._solver.sequential.row import Row
from dunkelflaute._solver.sequential.timetable import FiledYear, Timetables
from dunkelflaute._solver.sequential.window import Costs
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._solver.years.names import Source, Years, named_years
from dunkelflaute._solver.years.statics import Adopted, adopt, note_adoption, was_forced
from dunkelflaute._solver.years.year import Year, YearModels

_DAYS_APART = 10
"""Most by which whole years of one study may start at different times of the year."""


@dataclass(frozen=True)
class OpenYear:
    """A year's model, for any capacities."""

    year: Year
    weights: np.ndarray
    demand: np.ndarray
    """MW by step and area."""
    name: str


@dataclass
class Origins:
    """What the years have said about themselves."""

    weather: dict[str, None] = field(default_factory=dict)
    adopted: list[Adopted | None] = field(default_factory=list)
    longest_step: float = 0.0


class Study:
    """A plan, and what its assessment needs to know of it."""

    def __init__(
        self,
        plan: Source,
        settings: AdequacyOptions,
        options: SolverOptions,
        carriers: Sequence[str] | None = None,
        function: ExtraFunctionality | None = None,
        usual_outages: str | None = None,
    ) -> None:
        """The user has named `carriers` as shedding. The `usual_outages` count if the settings name none."""
        given, self.name = open_case(plan)
        if not is_a_result(given):
            options = options.model_copy(update={"rules": options.rules or "auto"})
        formulation = Formulation.of_plan(given, self.name, options, function)
        self._formulation = Formulation(
            carriers or formulation.shedding, formulation.rules, formulation.constraints
        )
        self.settings, self._given = settings, self._opened(given)._replace(name=self.name)
        self._stated_reserves = take_reserves(self._given.network, self.name)
        self._added, self.origins = self._given.shedding, Origins()
        if settings.load_shedding and not self._added:
            self._added = shedding_at(settings.load_shedding, self._given.network, self.name)
        self.plan = self._completed(private_copy(self._given.network), self.name)
        announce_rules(self.plan, self.name)
        shedding.check(self.plan, False, self.name)
        is_solved = _take_capacities(self.plan)
        self._first_volumes, self._set_aside = usable_volumes(self.plan), 0 * self._stated_reserves
        self.outages = outage_data(
            self.plan, settings.outages or usual_outages, self.name, not settings.outages
        )
        self.roles = roles_in(
            self.plan, settings.zones, settings.voluntary, list(self.outages.assets.index), self.name
        )
        self.zones = sorted({zone for zone, _ in self.roles.areas})
        self.standards = standards(settings.max_lole, self.zones)
        self.models = YearModels(formulation.constraints)
        self.notes = [
            *case_facts(given).get("notes", []),
            *notes_on(given if is_a_result(given) else self.plan),
            *["The network is not solved, so it has the capacities that it states."] * (not is_solved),
            shedding.in_words(self.plan),
            *self.outages.notes,
        ]

    def opened(self, label: str, source: Source | None) -> OpenYear:
        """With no source, the plan's own series."""
        if source is None:
            network, name = private_copy(self._given.network), self.name
        else:
            network, name, _ = self._opened(source)
            take_reserves(network, name)
            _size_shedding_as(self._given.network, network, self._formulation)
            plan = self._given.network
            self.origins.adopted.append(adopt(plan, self.name, network, name, was_forced(plan)))
        self._completed(network, name)
        check_same_rules(self.plan, self.name, network, name)
        weights = network.snapshot_weightings
        for snapshot in weights.index[(weights <= 0).any(axis=1)]:
            raise InputError(f"{name}: snapshot {snapshot} has a weighting of 0, so it cannot be simulated")
        demand, areas = shedding.demand(network), range(len(self.roles.areas))
        for bus in demand.columns[demand.any() & ~demand.columns.isin(list(self.roles.area_of_bus))]:
            raise InputError(
                f"{name}: the bus '{bus}' has demand, but has none in {self.name} and cannot shed"
            )
        by_area = (
            demand.T.groupby(self.roles.area_of_bus).sum().reindex(areas, fill_value=0.0).T.to_numpy(float)
        )
        self.origins.weather[case_facts(network).get("weather", "from the case")] = None
        self.origins.longest_step = max(self.origins.longest_step, step_hours(network).max())
        carry_levels_on(network, self.roles)
        return OpenYear(
            self.models.year(label, network, name), weights.generators.to_numpy(float), by_area, name
        )

    def all_opened(self, years: Years) -> list[OpenYear]:
        named, opened = named_years(years), []
        pace = Pace("reading", len(named))
        for label, source in named.items():
            opened.append(self.opened(label, source))
            pace.tick()
        return opened

    def row(self, years: Years | None, training: Years | None, folder: Path, traces: bool) -> Row:
        """The plan in these years, whose tables wait in the folder."""
        own = {self._own_label(): None} if years is None else named_years(years)
        others = {} if training is None else named_years(training)
        timetables, pace, filed = Timetables(self.roles, folder), Pace("reading", len(own) + len(others)), []
        for label, source in [*own.items(), *others.items()]:
            year = self.opened(label, source)
            filed.append(timetables.add(year.year, self.capacities(), year.weights, year.demand, year.name))
            pace.tick()
        self.notes += note_adoption(self.origins.adopted, self.name, was_forced(self.plan))
        return self.row_of(timetables, filed[: len(own)], filed[len(own) :] or None, traces)

    def row_of(
        self,
        timetables: Timetables,
        years: list[FiledYear],
        training: list[FiledYear] | None,
        traces: bool = False,
    ) -> Row:
        _check_seasons([*years, *(training or [])])
        layout, settings, units = timetables.layout(), self.settings, self.outages.units(self.plan)
        outages = Outages(units, settings.seed)
        first = years[0].timetable().steps(layout, 1)
        held = self.reserves()
        reserves = np.array([held.get(store, 0.0) for store in layout.stores])
        return Row(
            System(layout, Costs.of(first, layout), outages, reserves / self.power_unit),
            np.array([self.zones.index(zone) for zone, _ in self.roles.areas]),
            years,
            training,
            None if settings.foresight == "all" else settings.foresight,
            range((settings.draws or USUAL_DRAWS) if outages.is_random else 1),
            {store: level / self.power_unit for store, level in self.roles.stated_levels.items()},
            traces,
        )

    def capacities(self) -> np.ndarray:
        assert self.models.first
        return optimal_capacities(self.plan, self.models.first)

    def resize(self, x: np.ndarray, set_aside: pd.Series) -> None:
        """Give the plan these capacities, in the problem's order and unit, and so many MWh more in reserve."""
        assert self.models.first
        self._set_aside = set_aside
        sizes = pd.Series(
            self.models.first.restore_capacities @ x * self.power_unit, self.models.first.capacities
        )
        for kind, own in sizes.groupby(level="component"):
            self.plan.c[kind].static.update(own[kind].rename(f"{NOMINAL[kind]}_opt"))

    def reserves(self) -> pd.Series:
        """MWh by store: what the plan states, and what `resize` has set aside or added. A yearly amount has none."""
        volumes = usable_volumes(self.plan)
        added = (volumes - self._first_volumes).where(lambda own: own > LEAST, 0.0)
        held = (self._stated_reserves + self._set_aside + added).clip(upper=volumes)
        return held.mask(held.index.isin([*self.roles.renewed, *self.roles.unvalued]), 0.0)

    def notes_on_reserves(self) -> list[str]:
        return notes_on_reserves(self._stated_reserves, self.reserves())

    @property
    def power_unit(self) -> float:
        assert self.models.first
        return self.models.first.power_unit

    @property
    def money_unit(self) -> float:
        assert self.models.first
        return self.models.first.money_unit

    def _opened(self, source: Source) -> OwnYear:
        """In the order of the names, so that no tie depends on the file's. A user's code may rely on that, though."""
        year = open_year(source)
        for kind in (
            () if self._formulation.constraints else ("Bus", "Load", "Carrier", "GlobalConstraint", *NOMINAL)
        ):
            component = year.network.c[kind]
            component.static = component.static.sort_index()
            for attribute, series in list(component.dynamic.items()):
                component.dynamic[attribute] = series.sort_index(axis=1)
        return year

    def _completed(self, network: pypsa.Network, name: str) -> pypsa.Network:
        if self._added:
            self._added.add_to(network)
        self._formulation.mark(network, name)
        return network

    def _own_label(self) -> str:
        stem = Path(self.name).stem if Path(self.name).exists() else self.plan.name
        return str(case_facts(self.plan).get("weather_year") or stem or 1)


def _take_capacities(plan: pypsa.Network) -> bool:
    """Leave each asset's size in its optimal capacity. True if that of a solve counts."""
    tables = [(plan.c[kind].static, nominal) for kind, nominal in NOMINAL.items()]
    is_solved = plan.is_solved or any(static[f"{nominal}_opt"].any() for static, nominal in tables)
    for static, nominal in tables:
        static[f"{nominal}_opt"] = static[f"{nominal}_opt"].where(
            static[f"{nominal}_extendable"] & is_solved, static[nominal]
        )
    return is_solved


def _size_shedding_as(plan: pypsa.Network, year: pypsa.Network, formulation: Formulation) -> None:
    """Shedding is often sized by a year's own peak. The year takes the plan's size, and keeps what it may shed."""
    shedding.name_carriers(year, formulation.shedding)
    own = shedding.suppliers(year)
    own = own[~own.p_nom_extendable & own.index.isin(plan.generators.index[plan.generators.p_nom > 0])]
    ratio = (own.p_nom / plan.generators.p_nom[own.index])[lambda ratio: ratio != 1]
    if len(ratio):
        limits = year.get_switchable_as_dense("Generator", "p_max_pu")[ratio.index] * ratio
        others = year.generators_t.p_max_pu.drop(columns=ratio.index, errors="ignore")
        year.generators_t["p_max_pu"] = pd.concat([others, limits], axis=1)
        year.generators.loc[ratio.index, "p_nom"] = plan.generators.p_nom[ratio.index]


def _check_seasons(years: list[FiledYear]) -> None:
    whole = [year for year in years if isinstance(year.times, pd.DatetimeIndex) and year.hours >= 360 * 24]
    for year in whole[1:]:
        apart = abs(year.times[0].day_of_year - whole[0].times[0].day_of_year)
        if min(apart, 365 - apart) > _DAYS_APART:
            raise InputError(
                f"{year.name} starts on {year.times[0]:%d %B} and {whole[0].name} on {whole[0].times[0]:%d %B}, so "
                "their seasons do not follow each other; cut all years at the same date"
            )
