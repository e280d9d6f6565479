"""A case from a user's own weather years."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._networks import check_writable, write_network
from dunkelflaute._own_years import falls, series
from dunkelflaute._own_years.clock import Clock, common_clock
from dunkelflaute._own_years.reading import OwnYear, open_alike
from dunkelflaute._own_years.regions import read_regions, regions_of_buses
from dunkelflaute._own_years.settings import CaseOptions
from dunkelflaute._own_years.shedding import shedding_at
from dunkelflaute._results.summary import listed
from dunkelflaute._solver.model.solved import clear_outputs
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.accounts import demand_by_bus
from dunkelflaute._solver.network.case import CASE_FORMAT, case_facts, quiet_pypsa
from dunkelflaute._solver.network.horizon import active_assets
from dunkelflaute._solver.network.must_take import must_take
from dunkelflaute._solver.network.periods import first_step, period_of_steps
from dunkelflaute._solver.network.window_dates import MIDWINTER, misses_the_winter, window_in_words
from dunkelflaute._solver.settings import Uncertainty
from dunkelflaute._solver.wording import counted
from dunkelflaute._solver.years.alike import differences
from dunkelflaute._solver.years.case import name_all_origins
from dunkelflaute._solver.years.names import Years
from dunkelflaute._weather import profiles
from dunkelflaute._weather.settings import LowerBound

logger = logging.getLogger("dunkelflaute")

_METHODS = {"mean": "the mean of the years", "typical_week": "made of typical weeks"}
_PROXY = "weather in events"


@dataclass(frozen=True)
class _History:
    labels: list[str]
    years: list[OwnYear]
    clock: Clock
    reference: int | None
    """The year that is the reference, if one is."""


def build_case(
    years: Years,
    regions: str | Path,
    uncertainty: Uncertainty | None = None,
    options: CaseOptions | None = None,
) -> pypsa.Network:
    """A case with weather regions, a reference and a lower-bound profile, from one network for each weather year.

    `regions` is `country`, `bus` or the file of a table. Of `uncertainty`, the groups, the event window and
    `static_from` count. The years are left unchanged. What will fall in an event goes to the logger `dunkelflaute`.
    """
    uncertainty, options, rule = uncertainty or Uncertainty(), options or CaseOptions(), read_regions(regions)
    named, adopted = open_alike(years, static_from=uncertainty.static_from)
    history = _history(named, uncertainty, options)
    base, bound = history.years[history.clock.base], options._lower_bound(len(history.years))
    network, name = base.network, base.name
    shedding.name_carriers(network, uncertainty.shedding)
    sites = _sites(network, uncertainty, name)
    network.buses["weather_region"] = regions_of_buses(network, rule, pd.Index(sites.bus.unique()), name)
    sites["region"] = sites.bus.map(network.buses.weather_region)
    uncertainty = _within(uncertainty, history.clock, name)
    period = period_of_steps(network, uncertainty, name)

    kept, taken = _numbers_of_one_year(history), _must_take(history, sites.index)
    notes = _set_weather(history, sites, uncertainty, options.reference, bound) + kept
    means = falls.mean_availability(network, sites, period)
    if not means.falls.any():
        raise InputError(
            f"{name}: no event would lower any availability: {_why_nothing_falls(history, bound)}"
        )
    notes += _set_other_series(history, {"p_max_pu": sites.index, "p_min_pu": taken})
    if len(taken):
        series.set_series(
            network, "Generator", "p_min_pu", taken, network.generators_t.p_max_pu[taken].to_numpy()
        )
        notes.append(f"The p_min_pu of {counted(len(taken), 'generator')} is the profile, as in the years.")
    notes += _add_shedding(base, options.load_shedding)
    clear_outputs(network)
    network._objective = network._objective_constant = None
    _record(history, uncertainty, bound, notes, adopted)

    regions_used = counted(len(set(network.buses.weather_region) - {""}), "region")
    lines = [f"{counted(len(history.years), 'year')}, {len(network.snapshots)} steps, {regions_used}", *notes]
    if shedding.generators(network).empty:
        lines.append(
            "It has no load shedding, so a plan must serve all demand; --load-shedding PRICE adds some."
        )
    lines += ["", window_in_words(network, uncertainty, name)]
    if misses_the_winter(network, uncertainty, name):
        lines.append(f"That misses the winter; to strike it, make the case with --window-start {MIDWINTER}.")
    logger.info("\n".join([*lines, *falls.what_falls(means), *falls.what_stays(network, sites)]))
    return network


def case_to_file(
    years: Sequence[Path], regions: str, target: Path, uncertainty: Uncertainty, options: CaseOptions
) -> tuple[dict[str, Any], bool]:
    """Write the case. Return the settings for which its profiles were made, and whether they miss the winter."""
    if target.resolve() in [year.resolve() for year in years]:
        raise InputError(f"{target}: the case would overwrite this year; choose another file")
    if target.suffix != ".nc" or target.is_dir():
        raise InputError(f"{target}: a case is written in netCDF, so name a file that ends in .nc")
    check_writable(target.parent)
    network = build_case(years, regions, uncertainty, options)
    with quiet_pypsa():
        write_network(network, target)
    made = case_facts(network)["profiles"]
    window = uncertainty.model_copy(update={"periods": made["periods"]})
    return made, misses_the_winter(network, window, str(target))


def _history(named: dict[str, OwnYear], uncertainty: Uncertainty, options: CaseOptions) -> _History:
    labels, years = list(named), list(named.values())
    reference = 0 if len(labels) == 1 else None
    if options.reference not in _METHODS:
        if options.reference not in labels:
            raise InputError(f"reference: '{options.reference}' is none of {', '.join([*_METHODS, *labels])}")
        reference = labels.index(options.reference)
    return _History(labels, years, common_clock(years, uncertainty.period_hours, reference or 0), reference)


def _sites(network: pypsa.Network, uncertainty: Uncertainty, name: str) -> pd.DataFrame:
    """`bus` and `group` of the generators that events strike."""
    generators, group = active_assets(network, "Generator"), {}
    for carrier in generators.carrier.unique():
        found = [
            g for g, patterns in uncertainty.groups.items() if any(fnmatchcase(carrier, p) for p in patterns)
        ]
        if len(found) > 1:
            raise InputError(
                f"{name}: the carrier '{carrier}' is in both the groups '{found[0]}' and '{found[1]}'"
            )
        if found:
            group[carrier] = found[0]
    if not group:
        raise InputError(
            f"{name}: no generator is in the groups {uncertainty.groups}; name some of its carriers with "
            f"--groups: {', '.join(sorted(set(generators.carrier)))}"
        )
    return generators[["bus"]].assign(group=generators.carrier.map(group)).dropna()


def _must_take(history: _History, sites: pd.Index) -> pd.Index:
    """The sites that are must-take in every year in which they have any availability."""
    by_year = [must_take(year.network, sites) for year in history.years]
    taken = sites[sites.isin(np.concatenate(by_year))]
    for year, own in zip(history.years, by_year, strict=True):
        others = year.network.get_switchable_as_dense("Generator", "p_max_pu")[taken.difference(own)]
        if others.any(axis=None):
            raise InputError(
                f"{year.name}: the p_min_pu of its Generator '{others.any().idxmax()}' is not its profile, as it is "
                "in another year; build all years with curtailment mode, or all without"
            )
    return taken


def _within(uncertainty: Uncertainty, clock: Clock, name: str) -> Uncertainty:
    """With fewer periods, if the user has stated no number and the default does not fit into the snapshots."""
    fitting = int(clock.hours // uncertainty.period_hours)
    if not fitting:
        raise InputError(
            f"{name}: its {clock.hours:g} hours are less than one period of {uncertainty.period_hours}; "
            "lower --period-hours"
        )
    if "periods" in uncertainty.model_fields_set:
        return uncertainty
    return uncertainty.model_copy(update={"periods": min(uncertainty.periods, fitting)})


def _set_weather(
    history: _History, sites: pd.DataFrame, uncertainty: Uncertainty, method: str, bound: LowerBound
) -> list[str]:
    """Set the reference and the lower-bound profile of the sites, and say how they were made."""
    clock, base = history.clock, history.years[history.clock.base]
    weather = series.history_of(history.years, clock, "Generator", "p_max_pu", sites.index)
    if history.reference is not None:
        cells, source = weather[history.reference], f"the year {history.labels[history.reference]}"
    elif method == "mean":
        cells, source = profiles.mean_year(weather), _METHODS[method]
    else:
        cells, source = profiles.typical_weeks(weather, clock.cells_per_day), _METHODS[method]
    start, hours = first_step(base.network, uncertainty.window_start, base.name), uncertainty.period_hours
    reference = clock.by_step(cells)
    low = clock.by_step(series.lower_bound(weather, clock, sites, bound, start, hours))
    low = np.minimum(low, reference) if bound.clip else low
    series.set_series(base.network, "Generator", "p_max_pu", sites.index, reference)
    base.network.generators_t["p_max_pu_low"] = pd.DataFrame(low, base.network.snapshots, sites.index)

    chosen = f"the one at the quantile {bound.quantile:g}" if bound.quantile else "the lowest"
    among = f"that start within {bound.search_days} days of it" if bound.search_days else "at the same date"
    notes = [
        f"The reference of wind and sun is {source}.",
        f"For each period of {hours} hours, the lower-bound profile is {chosen} of those {among} "
        f"in {listed(history.labels)}.",
        *clock.notes,
    ]
    if len(history.years) == 1:
        notes.append(
            "One year cannot show how bad a rare year is, or what a normal one is. The lower-bound profile is a "
            "proxy, moved from other days of that year, and is likely milder than one from many years."
        )
    if bound.clip:
        notes.append("The lower-bound profile is cut to the reference in steps where it lay above it.")
    return notes


def _why_nothing_falls(history: _History, bound: LowerBound) -> str:
    if len(history.years) > 1:
        return (
            "in no period of the window is a year lower than the reference; add other years, or --search-days"
        )
    if not bound.search_days:
        return "one year is its own lowest; add years, or let --search-days take lows from its other days"
    return (
        f"it is one year, with no lower period within {bound.search_days} days of those of the window; "
        "add years, or lower --period-hours"
    )


def _set_other_series(history: _History, settled: dict[str, pd.Index]) -> list[str]:
    """Demand, inflow and all else that differs take the reference year's values, or else their mean."""
    clock, changed = history.clock, []
    network = history.years[clock.base].network
    peak = max(_peak_demand(year.network) for year in history.years)
    for kind, attribute, names, values in series.differing_series(history.years, clock, settled):
        cells = profiles.mean_year(values) if history.reference is None else values[history.reference]
        series.set_series(network, kind, attribute, names, clock.by_step(cells))
        table = f"{network.c[kind].list_name}_t.{attribute}"
        changed.append(f"the other {table}" if (kind, attribute) == ("Generator", "p_max_pu") else table)
    if not changed:
        return []
    source = "their mean" if history.reference is None else f"those of {history.labels[history.reference]}"
    notes = [f"The years also differ in {listed(changed)}; the case takes {source}."]
    if "loads_t.p_set" in changed:
        notes.append(
            f"Its demand peaks at {_peak_demand(network):,.0f} MW, and that of the years at {peak:,.0f} MW."
        )
    return notes


def _numbers_of_one_year(history: _History) -> list[str]:
    """What cannot be a series, such as a first level or a yearly cap, stays as it is in the year of the snapshots."""
    base = history.years[history.clock.base].network
    found = (each for year in history.years for each in differences(base, year.network))
    names = {f"{base.c[d.kind].list_name}.{d.attribute}" for d in found if d.is_a_number and not d.can_vary}
    label = history.labels[history.clock.base]
    return [f"The years differ in {listed(sorted(names))}; the case takes those of {label}."] * bool(names)


def _peak_demand(network: pypsa.Network) -> float:
    return float(demand_by_bus(network, only_drawn=True).sum(axis=1).max())


def _add_shedding(base: OwnYear, price: float | None) -> list[str]:
    """An earlier case or result keeps the shedding that it was given, unless there is a new price."""
    added = shedding_at(price, base.network, base.name) if price else base.shedding
    if added is None:
        return []
    added.add_to(base.network)
    price = added.generators.marginal_cost.max()
    return [f"Load shedding at {price:,g} EUR/MWh was added to each electric bus with demand."]


def _record(
    history: _History, uncertainty: Uncertainty, bound: LowerBound, notes: list[str], adopted: list[str]
) -> None:
    """The case keeps its years' labels and notes, but not those on how an earlier case's profiles were made."""
    meta = history.years[history.clock.base].network.meta
    origins = [case_facts(year.network) for year in history.years]
    outdated = {note for facts in origins for note in facts.get("profiles", {}).get("notes", [])}
    name_all_origins(meta, origins)
    facts = {
        key: value
        for key, value in meta["dunkelflaute"].items()
        if key not in ("result_format", "weather_year")
    }
    window = uncertainty.model_dump(include={"window_start", "period_hours", "periods"})
    meta["dunkelflaute"] = facts | {
        "case_format": CASE_FORMAT,
        "notes": [*(note for note in facts.get("notes", []) if note not in outdated), *adopted, *notes],
        "proxies": list(dict.fromkeys([*facts.get("proxies", []), *[_PROXY] * (len(history.years) == 1)])),
        "profiles": {"years": history.labels, **window, **bound.model_dump(), "notes": notes},
    }
