"""Writing a realisation into a network's series, and taking it out again."""

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.network.exposure import Exposure

_WEATHERED = (("Generator", "p_max_pu"), ("Generator", "p_min_pu"), ("Load", "p_set"))


def apply_weather(
    network: pypsa.Network, exposure: Exposure, depth: np.ndarray, demand_rise: np.ndarray
) -> None:
    """Replace the reference profiles by the realised ones (equation 30), and keep them as `*_reference`.

    `depth` is by group, region and period, and the share `demand_rise` by region and period.
    """
    period = exposure.period_of_step[:, None]
    if depth.any():
        struck = exposure.generators
        depth = depth[struck.group.to_numpy(), struck.region.to_numpy(), period] * (period >= 0)
        reference = network.get_switchable_as_dense("Generator", "p_max_pu")[struck.index]
        change = depth * (exposure.low - reference)
        _replace(network, "Generator", "p_max_pu", reference, reference + change)
        if len(taken := exposure.must_take):
            least = network.get_switchable_as_dense("Generator", "p_min_pu")[taken]
            _replace(network, "Generator", "p_min_pu", least, least + change[taken])
    if demand_rise.any():
        region = network.loads.bus.map(exposure.region_of_bus).to_numpy(int)
        rise = demand_rise[region, period] * (period >= 0)
        reference = network.get_switchable_as_dense("Load", "p_set")
        draws = reference * -network.loads.sign > 0
        _replace(network, "Load", "p_set", reference, reference * (1 + rise * draws))


def restore_reference(network: pypsa.Network) -> None:
    """Undo `apply_weather`, in place. A network that was never struck stays as it is."""
    for kind, attribute in _WEATHERED:
        dynamic = network.c[kind].dynamic
        if f"{attribute}_reference" in dynamic:
            reference = dynamic.pop(f"{attribute}_reference")
            dynamic[attribute] = _with_columns(dynamic[attribute], reference)
        dynamic.pop(f"{attribute}_shift", None)


def keep_weather(network: pypsa.Network) -> None:
    """Let a result's worst case stand as its normal weather."""
    for kind, attribute in _WEATHERED:
        for part in ("reference", "shift"):
            network.c[kind].dynamic.pop(f"{attribute}_{part}", None)


def restore_case(network: pypsa.Network, name: str) -> None:
    """Turn an earlier result back into its case, unless that would undo a change made to it since."""
    for kind, attribute in _WEATHERED:
        component = network.c[kind]
        reference, shift = (component.dynamic.get(f"{attribute}_{part}") for part in ("reference", "shift"))
        if reference is None or shift is None:
            continue
        expected = reference + shift.reindex(columns=reference.columns, fill_value=0.0)
        found = network.get_switchable_as_dense(kind, attribute).reindex_like(expected)
        changed = ~np.isclose(found, expected, rtol=1e-5, atol=1e-6, equal_nan=True).all(axis=0)
        if changed.any():
            table = f"{component.list_name}_t.{attribute}"
            raise InputError(
                f"{name}: it is a result, and {table} of '{expected.columns[changed][0]}' no longer matches its "
                f"worst case; change the original case instead, or delete {table}_reference to take "
                f"{table} as normal weather"
            )
    restore_reference(network)


def _replace(network: pypsa.Network, kind: str, attribute: str, old: pd.DataFrame, new: pd.DataFrame) -> None:
    dynamic = network.c[kind].dynamic
    dynamic[f"{attribute}_reference"] = old.rename_axis(columns="name")
    dynamic[f"{attribute}_shift"] = (new - old).loc[:, (new != old).any()].rename_axis(columns="name")
    dynamic[attribute] = _with_columns(dynamic[attribute], new)


def _with_columns(table: pd.DataFrame, columns: pd.DataFrame) -> pd.DataFrame:
    return (
        pd.concat([table.drop(columns=columns.columns, errors="ignore"), columns], axis=1)
        .rename_axis(columns="name")
        .copy()
    )
