"""A scenario's weather, and its system through its hardest days."""

from fnmatch import fnmatchcase

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._results import balance, ports, regional
from dunkelflaute._results.labels import column_name
from dunkelflaute._results.scenario import Scenario
from dunkelflaute._solver.network.periods import step_hours

MARGIN_HOURS = 48
"""Shown before and after the crisis period."""
WHOLE_SYSTEM = "(all regions)"
_WEEK_HOURS = 168
_WIND_AND_SUN = ["*wind*", "*solar*", "pv"]


def _stated_lows(network: pypsa.Network) -> pd.DataFrame:
    low = network.generators_t.get("p_max_pu_low", pd.DataFrame())
    return low.loc[:, low.columns.isin(network.generators.index)]


def wind_and_sun(scenario: Scenario) -> pd.DataFrame:
    """MW that wind and sun could give, by electric bus. They are the groups' carriers, and those so named."""
    network, table = scenario.network, scenario.ports
    patterns = [*_WIND_AND_SUN, *(p.lower() for group in scenario.uncertainty.groups.values() for p in group)]
    sites = table[(table.component == "Generator") & (table.sector == ports.ELECTRICITY)].set_index("name")
    size = network.generators.p_nom_opt[sites.index] * sites.rate
    is_named = [any(fnmatchcase(carrier.lower(), p) for p in patterns) for carrier in sites.carrier]
    size = size[np.array(is_named, bool) & np.isfinite(size)]
    power = network.get_switchable_as_dense("Generator", "p_max_pu")[size.index] * size
    return power.T.groupby(sites.bus).sum().T


def _residual_load(scenario: Scenario) -> pd.Series:
    return balance.demand(scenario.network).sum(axis=1) - wind_and_sun(scenario).sum(axis=1)


def crisis_period(scenario: Scenario) -> int:
    """Of the periods struck, or else of all in the window, that in which demand most exceeds wind and sun."""
    by_period = _residual_load(scenario).groupby(scenario.period).mean().drop(0, errors="ignore")
    struck = scenario.worst_case.period.unique()
    return int((by_period[struck] if len(struck) else by_period).idxmax())


def critical_week(scenario: Scenario) -> np.ndarray | None:
    """The steps of the first of the weeks that set a plan for weather years, of those in the network's year."""
    if not scenario.risk:
        return None
    weeks = scenario.critical_weeks[scenario.critical_weeks.year == scenario.summary["dearest_year"]]
    if weeks.empty:
        return None
    ends, times = weeks[["first_step", "last_step"]].iloc[0], scenario.times
    if isinstance(times, pd.DatetimeIndex):
        first, last = (times == pd.Timestamp(end) for end in ends)
    else:
        first, last = (times.astype(str) == end for end in ends)
    if not (first.any() and last.any()):
        raise InputError(
            f"{scenario.name}: network.nc lacks the steps {' to '.join(ends)} of critical_weeks.csv"
        )
    steps = np.arange(len(times))
    return (steps >= first.argmax()) & (steps <= steps[last][-1])


def crisis_steps(scenario: Scenario) -> np.ndarray:
    """The crisis period or the critical week. With neither, the week in which demand most exceeds wind and sun."""
    if scenario.has_window:
        return scenario.period == crisis_period(scenario)
    if (week := critical_week(scenario)) is not None:
        return week
    hours = step_hours(scenario.network)
    starts, energy = np.cumsum(hours) - hours, np.append(0, np.cumsum(hours * _residual_load(scenario)))
    firsts = np.flatnonzero(starts <= max(0, hours.sum() - _WEEK_HOURS) + 1e-6)
    ends = np.searchsorted(starts, starts[firsts] + _WEEK_HOURS - 1e-6)
    best = np.argmax(
        (energy[ends] - energy[firsts]) / (np.append(starts, hours.sum())[ends] - starts[firsts])
    )
    return (np.arange(len(hours)) >= firsts[best]) & (np.arange(len(hours)) < ends[best])


def first_step(inside: np.ndarray) -> int:
    """Where a run of steps begins. It may wrap around the end of the year."""
    return int(np.argmax(inside & ~np.roll(inside, 1)))


def _around(scenario: Scenario, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """These steps with a margin on each side, and the days from the first of them to each."""
    network, first, count = scenario.network, first_step(inside), len(inside)
    hours = step_hours(network)
    margin = min(int(np.ceil(MARGIN_HOURS / hours[inside].mean())), (count - inside.sum()) // 2)
    places = first + np.arange(-margin, inside.sum() + margin)
    is_cyclic = network.stores.e_cyclic.all() and network.storage_units.cyclic_state_of_charge.all()
    if not (is_cyclic and scenario.has_window):
        places = places[(places >= 0) & (places < count) | inside[places % count]]
    starts = np.cumsum(hours[places % count]) - hours[places % count]
    return places % count, (starts - starts[places == first]) / 24


def crisis_week(scenario: Scenario) -> pd.DataFrame:
    """By step and region, and for all regions: the power balance, storage levels and the price."""
    network, (steps, days) = scenario.network, _around(scenario, crisis_steps(scenario))
    stores, load = regional.stores(scenario), balance.demand(network).clip(lower=0)
    outputs = {"StorageUnit": "state_of_charge", "Store": "e"}
    level = pd.concat({kind: ports.series(network, kind, name) for kind, name in outputs.items()}, axis=1)
    price = ports.series(network, "Bus", "marginal_price")[load.columns]
    region_of_load = network.buses.weather_region[load.columns]
    tables = []
    for region in [WHOLE_SYSTEM, *electric_regions(scenario)]:
        members = electric_regions(scenario) if region == WHOLE_SYSTEM else [region]
        own = stores if region == WHOLE_SYSTEM else stores[stores.region == region]
        loads = region_of_load.isin(members)
        power = scenario.balance[members].T.groupby("item").sum().T
        struck = scenario.worst_case.period[scenario.worst_case.region.isin(members)]
        parts = [
            power.reindex(columns=scenario.balance.columns.unique("item"), fill_value=0.0).add_suffix(" mw"),
            level[own.index].T.groupby(own.technology).sum().T.add_suffix(" level mwh"),
        ]
        table = pd.concat(parts, axis=1).rename(columns=column_name)
        table["price_eur_per_mwh"] = (price * load).loc[:, loads].sum(axis=1) / load.loc[:, loads].sum(axis=1)
        table["struck"] = np.isin(scenario.period, struck)
        place = {"region": region, "time": scenario.times[steps], "day": days}
        tables.append(pd.DataFrame(place).join(table.iloc[steps].reset_index(drop=True)))
    return pd.concat(tables, ignore_index=True).rename_axis(columns=None)


def electric_regions(scenario: Scenario) -> list[str]:
    return [region for region in scenario.regions if region in scenario.balance.columns.unique("region")]


def crisis_days(scenario: Scenario) -> pd.DataFrame:
    """For each day of the crisis and each electric bus: wind and sun against their mean, and shedding."""
    network, inside = scenario.network, crisis_steps(scenario)
    sectors, weights = ports.sector_of_buses(network), balance.hours(network).to_numpy()
    buses, steps = sectors.index[sectors == ports.ELECTRICITY], np.flatnonzero(inside)
    available, shed = (
        table.reindex(columns=buses, fill_value=0.0).to_numpy(float)
        for table in (wind_and_sun(scenario), balance.shedding_by_bus(network))
    )
    usual, hours = weights @ available / weights.sum(), step_hours(network)[steps]
    day_of_step, tables = (np.cumsum(hours) - hours + 1e-6) // 24, []
    for day in np.unique(day_of_step):
        own = steps[day_of_step == day]
        now, lost = (
            np.average(table[own], axis=0, weights=hours[day_of_step == day]) for table in (available, shed)
        )
        columns = {
            "day": int(day),
            "time": scenario.times[own[0]],
            "node": buses,
            "wind_and_sun_mw": now,
            "percent_of_mean": 100 * now / np.where(usual > balance.noise_mw(network), usual, np.nan),
            "shedding_mw": lost,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def event_trade(scenario: Scenario) -> pd.DataFrame:
    """Each region's net imports in the event window and in its crisis period."""
    imports, hours = balance.of_item(scenario.balance, balance.IMPORTS), balance.hours(scenario.network)
    spans = {"event window": scenario.period > 0, "crisis period": crisis_steps(scenario)}
    spans = {span: steps for span, steps in spans.items() if steps.any()}
    tables = []
    for span, steps in spans.items():
        energy = (hours[steps] @ imports[steps]).rename("net_imports_mwh").reset_index()
        tables.append(
            energy.assign(span=span, mean_net_imports_mw=energy.net_imports_mwh / hours[steps].sum())
        )
    return pd.concat(tables, ignore_index=True)


def profiles(scenario: Scenario) -> pd.DataFrame:
    """Reference and lower-bound capacity factors: means over a region's sites and over whole periods."""
    network, length = scenario.network, scenario.uncertainty.period_hours
    low, times = _stated_lows(network), scenario.times
    if low.empty or not scenario.has_window:
        return pd.DataFrame(columns=["region", "technology", "reference", "lower_bound"])
    hours = step_hours(network)
    starts = np.cumsum(hours) - hours
    block = ((starts - starts[first_step(scenario.period == 1)]) % hours.sum() + 1e-6) // length
    lengths = pd.Series(hours).groupby(block).sum()
    whole = lengths.index[
        (lengths > length - hours.max() + 1e-6) | (lengths.index < scenario.uncertainty.periods)
    ]
    firsts = pd.Series([first_step(block == number) for number in whole], whole)
    reference = network.get_switchable_as_dense("Generator", "p_max_pu")[low.columns].copy()
    reference.update(network.generators_t.get("p_max_pu_reference", pd.DataFrame()))
    sites = network.generators.loc[low.columns]
    keys = [sites.bus.map(network.buses.weather_region).rename("region"), sites.carrier.rename("technology")]

    def mean(table: pd.DataFrame) -> pd.Series:
        by_block = table.mul(hours, axis=0).groupby(block).sum().div(lengths, axis=0).loc[whole]
        return by_block.rename_axis("block").T.groupby(keys).mean().stack()

    table = pd.DataFrame({"reference": mean(reference), "lower_bound": mean(low)}).reset_index()
    steps = firsts[table.block].to_numpy()
    first_day, day = times[steps].astype(str), starts[steps] / 24
    if isinstance(times, pd.DatetimeIndex):
        first_day, day = times[steps].strftime("%m-%d"), times[steps].day_of_year - 1 + times[steps].hour / 24
    return table.assign(
        first_day=first_day,
        middle_day_of_year=(day + length / 48) % 365,
        in_event_window=table.block < scenario.uncertainty.periods,
    ).drop(columns="block")
