"""Opening a case, and refusing what the solver cannot honour."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._networks import read_network
from dunkelflaute._solver.network.empty_steps import leave_out_empty_steps
from dunkelflaute._solver.network.horizon import active_assets, timesteps
from dunkelflaute._solver.network.lows import align_lows

Reader = Callable[[str | Path], pypsa.Network]
CASE_FORMAT = 1
ATMOSPHERE_CAP = "co2_atmosphere"
NOMINAL = {
    "Generator": "p_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
    "Link": "p_nom",
    "Process": "p_nom",
    "Store": "e_nom",
    "StorageUnit": "p_nom",
}
"""The capacity attribute of each component that has one."""

_UNSUPPORTED = {
    "committable": "unit commitment",
    "maintainable": "maintenance scheduling",
    "marginal_cost_quadratic": "quadratic costs",
}
_POWER_FLOW_ONLY = ("q_set", "v_mag_pu_set")
_GLOBAL_CONSTRAINTS = {
    ATMOSPHERE_CAP,
    "primary_energy",
    "operational_limit",
    "tech_capacity_expansion_limit",
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
}


@contextmanager
def quiet_pypsa() -> Iterator[None]:
    """Hide PyPSA's and linopy's advice on style, which would bury the progress lines, and stay offline."""
    loggers = [logging.getLogger(name) for name in ("pypsa", "linopy")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(), pypsa.option_context("general.allow_network_requests", False):
            warnings.simplefilter("ignore", FutureWarning)
            warnings.simplefilter("ignore", pd.errors.PerformanceWarning)
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def open_case(case: pypsa.Network | str | Path, read: Reader = read_network) -> tuple[pypsa.Network, str]:
    """A checked private copy of the case, and the name by which messages call it."""
    if isinstance(case, pypsa.Network):
        network, name = private_copy(case), f"network '{case.name}'"
    else:
        with quiet_pypsa():
            network, name = read(case), str(case)
    if not (problems := [*_unsupported(network)]):
        leave_out_empty_steps(network, name)
        problems = [*_damaged(network)] or [*_contradictory(network)]
    if problems:
        raise InputError(f"{name}: {problems[0]}")
    align_lows(network, name)
    return network, name


def case_facts(network: pypsa.Network) -> dict:
    """What the case says about its own origin: format, weather source, notes and data sources."""
    return dict(network.meta.get("dunkelflaute", {}))


def real_times(network: pypsa.Network) -> pd.Index:
    """The snapshots, moved to the year of their weather if the case states that and it is a real one."""
    times, year = timesteps(network), case_facts(network).get("weather_year")
    if year is None or year <= pd.Timestamp.min.year or not isinstance(times, pd.DatetimeIndex):
        return times
    return times + pd.DateOffset(years=year - times[0].year)


def private_copy(network: pypsa.Network) -> pypsa.Network:
    model, network._model = network._model, None  # PyPSA refuses to copy a network that holds a solved model.
    try:
        with quiet_pypsa():
            return network.copy()
    finally:
        network._model = model


def _unsupported(network: pypsa.Network) -> Iterator[str]:
    version = case_facts(network).get("case_format", CASE_FORMAT)
    if version != CASE_FORMAT:
        yield f"its case format is {version}, but this release reads format {CASE_FORMAT}; upgrade dunkelflaute"
    if len(network.periods) > 1:
        yield "several investment periods are not supported"
    if network.has_scenarios:
        yield "stochastic scenarios are not supported"
        return
    if network.buses.empty:
        yield "it has no buses"
    for kind, nominal in NOMINAL.items():
        component = network.c[kind]
        if component.static.empty:
            continue
        static = active_assets(network, kind)
        features = {**_UNSUPPORTED, f"{nominal}_mod": "modular expansion"}
        for attribute, feature in features.items():
            if attribute not in static:
                continue
            used = static[attribute].fillna(0).astype(bool)
            if attribute in component.dynamic and not component.dynamic[attribute].empty:
                used |= component.dynamic[attribute].ne(0).any().reindex(static.index, fill_value=False)
            if attribute.endswith("_mod"):
                used &= static[f"{nominal}_extendable"]
            if used.any():
                yield f"{kind} '{used.idxmax()}' sets {attribute}, but {feature} is not supported"
        for attribute, curves in component.piecewise.items():
            if not curves.empty:
                yield f"a {kind} has a piecewise {attribute}, which is not supported"
    for name, kind in network.global_constraints.type.items():
        if kind not in _GLOBAL_CONSTRAINTS:
            yield (
                f"GlobalConstraint '{name}' has the type '{kind}', which PyPSA does not build; "
                f"remove it, or give it one of the types {', '.join(sorted(_GLOBAL_CONSTRAINTS))}"
            )


def _damaged(network: pypsa.Network) -> Iterator[str]:
    weights = network.snapshot_weightings
    bad = ~(np.isfinite(weights) & (weights >= 0)).all(axis=1)
    if bad.any():
        yield f"the weighting of snapshot {bad.idxmax()} is missing or negative"
    weights = network.investment_period_weightings.reindex(network.periods).astype(float)
    if not (np.isfinite(weights) & (weights >= 0)).all(axis=None):
        yield f"the weighting of the investment period {network.periods[0]} is missing or negative"
    for component in network.components:
        for attribute, series in component.dynamic.items():
            if series.empty or not _is_needed(component, attribute):
                continue
            gaps = series.isna()
            if "active" in component.static:
                gaps = gaps.loc[:, gaps.columns.isin(active_assets(network, component.name).index)]
            if gaps.any(axis=None):
                column = gaps.any().idxmax()
                yield (
                    f"{component.list_name}_t.{attribute} of '{column}' has a gap: no value at "
                    f"{gaps[column].idxmax()} ({gaps[column].sum()} missing in all)"
                )
        for port in (
            component.static.filter(regex=r"^bus\d*$") if component.name in (*NOMINAL, "Load") else ()
        ):
            buses = component.static[port]
            unknown = ~buses.isin(network.buses.index) & ((buses != "") | (port in ("bus", "bus0", "bus1")))
            if unknown.any():
                yield f"{component.name} '{unknown.idxmax()}' is at the unknown bus '{buses[unknown].iloc[0]}'"


def _is_needed(component: pypsa.Components, attribute: str) -> bool:
    """Whether the model needs a value of this series in every step."""
    defaults = component.defaults
    if attribute not in defaults.index or attribute in _POWER_FLOW_ONLY:
        return False
    is_demand = (component.name, attribute) == ("Load", "p_set")
    is_input = defaults.at[attribute, "status"].startswith("Input")
    return is_input and (is_demand or pd.notna(defaults.at[attribute, "default"]))


def _contradictory(network: pypsa.Network) -> Iterator[str]:
    served = set()
    for kind, nominal in NOMINAL.items():
        static = active_assets(network, kind)
        served |= set(static.filter(regex=r"^bus\d*$").to_numpy().ravel())
        crossed = static[f"{nominal}_extendable"] & (
            static[f"{nominal}_min"] > static[f"{nominal}_max"] + 1e-6
        )
        if crossed.any():
            yield f"infeasible: {kind} '{crossed.idxmax()}' has a {nominal}_min above its {nominal}_max"
    loads = active_assets(network, "Load")
    alone = loads[~loads.bus.isin(served)]
    drawn = network.get_switchable_as_dense("Load", "p_set")[alone.index] * alone.sign
    for bus, net in drawn.T.groupby(alone.bus).sum().iterrows():
        if net.any():
            yield f"infeasible: bus '{bus}' has a load, but no active asset that could serve it"
