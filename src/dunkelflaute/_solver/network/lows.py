"""The lower-bound profiles: their rows, their plausibility, and proxies for missing ones."""

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.network.horizon import timesteps
from dunkelflaute._solver.network.notes import by_carrier

_TABLE = "generators_t.p_max_pu_low"


def align_lows(network: pypsa.Network, name: str) -> None:
    """Keep the row of each snapshot, in the snapshots' order."""
    low = network.generators_t.get("p_max_pu_low", pd.DataFrame())
    if not isinstance(low, pd.DataFrame):
        raise InputError(f"{name}: {_TABLE} must be a DataFrame with a column for each generator")
    if low.empty:
        return
    index, place = low.index, f"{name}: the index of {_TABLE}"
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        if not index.tz_localize(None).equals(index.tz_convert(None)):
            raise InputError(
                f"{place} has the time zone {index.tz}, but snapshots have none; remove it with "
                "tz_convert(None) if they are in UTC, or tz_localize(None) if they are in local time"
            )
        index = index.tz_convert(None)
    wanted = network.snapshots if index.nlevels > 1 else timesteps(network)
    used = index.isin(wanted) if index.nlevels == wanted.nlevels else np.zeros(len(index), bool)
    low, index = low[used], index[used]
    if index.has_duplicates:
        raise InputError(f"{place} has {index[index.duplicated()][0]} twice")
    if len(index) < len(wanted):
        lacking = wanted[~wanted.isin(index)] if len(index) else wanted
        raise InputError(f"{place} lacks the snapshot {lacking[0]} ({len(lacking)} missing in all)")
    if low.columns.has_duplicates:
        raise InputError(
            f"{name}: {_TABLE} has the column '{low.columns[low.columns.duplicated()][0]}' twice"
        )
    rows = low.iloc[index.get_indexer(wanted)]
    network.generators_t["p_max_pu_low"] = rows.set_axis(network.snapshots).rename_axis(columns="name")


def stated_lows(network: pypsa.Network, name: str) -> pd.DataFrame:
    """The case's own lower-bound profiles."""
    low = network.generators_t.get("p_max_pu_low", pd.DataFrame())
    if low.empty:
        raise InputError(f"{name}: a budget above 0 needs the lower-bound profiles {_TABLE}")
    if len(unknown := low.columns.difference(network.generators.index)):
        raise InputError(f"{name}: {_TABLE} has the column '{unknown[0]}', which is no generator")
    return low


def lows_of(
    network: pypsa.Network, generators: pd.Index, region_of_bus: pd.Series, period: np.ndarray, name: str
) -> tuple[pd.DataFrame, list[str]]:
    """A checked lower-bound profile for each of the generators, and notes on those that are proxies.

    A variant of a carrier, as `solar-hsat` is of `solar`, follows the nearest generators of that carrier.
    """
    stated, static = stated_lows(network, name), network.generators
    reference = network.get_switchable_as_dense("Generator", "p_max_pu")
    own, lacking = generators[generators.isin(stated.columns)], generators[~generators.isin(stated.columns)]
    parents = static.carrier[lacking].map(lambda carrier: carrier.rpartition("-")[0])
    guides = static.loc[stated.columns]
    guides = guides[guides.carrier.isin(parents[parents != ""])]
    used = own.union(guides.index, sort=False)
    low = stated[used].apply(pd.to_numeric, errors="coerce").astype(float)
    least = network.get_switchable_as_dense("Generator", "p_min_pu")[used]
    _check(low, reference[used], least, period >= 0, name)

    proxies, sources = {}, {}
    for generator, parent in parents.items():
        bus, kin = static.bus[generator], guides[guides.carrier == parent]
        if kin.empty:
            raise InputError(
                f"{name}: generator '{generator}' (carrier '{static.carrier[generator]}') is in a group, but has "
                f"no p_max_pu_low{f', nor has any generator of the carrier {parent!r}' if parent else ''}; "
                "give it one, or name `groups` without its carrier"
            )
        nearest = {
            "at their bus": kin.index[kin.bus == bus],
            "in their region": kin.index[kin.bus.map(region_of_bus) == region_of_bus[bus]],
            "in the other regions": kin.index,
        }
        where, followed = next(item for item in nearest.items() if len(item[1]))
        sources[generator] = f"{parent} {where}"
        proxies[generator] = _in_proportion(
            reference[generator], reference[followed].mean(axis=1), low[followed].mean(axis=1), period
        )
    notes = [
        f"These generators have no p_max_pu_low and, as a proxy, fall in proportion to {source}: "
        f"{by_carrier(carriers)}."
        for source, carriers in static.carrier[lacking].groupby(sources)
    ]
    return pd.concat([low, pd.DataFrame(proxies, low.index)], axis=1)[generators], notes


def _in_proportion(own: pd.Series, reference: pd.Series, low: pd.Series, period: np.ndarray) -> pd.Series:
    """Scale `own` by `low / reference`; where the reference is zero, by that ratio over the whole period."""
    low_sum, reference_sum = (series.groupby(period).transform("sum") for series in (low, reference))
    ratio = (low / reference).where(reference > 0, (low_sum / reference_sum).where(reference_sum > 0, 1.0))
    # At dawn a tiny reference gives a huge ratio.
    return (own * ratio).clip(upper=np.maximum(own, low))


def _check(
    low: pd.DataFrame, reference: pd.DataFrame, least: pd.DataFrame, in_window: np.ndarray, name: str
) -> None:
    if (gaps := low.isna()).any(axis=None):
        column = gaps.any().idxmax()
        raise InputError(
            f"{name}: {_TABLE} of '{column}' has a gap: no value at {gaps[column].idxmax()} "
            f"({gaps[column].sum()} missing in all)"
        )
    # Single hours may lie above the reference, and even a little above the nominal power.
    full = reference.max().clip(lower=1.0)
    low, reference, least = low[in_window], reference[in_window], least[in_window]
    too_high = (low > 2 * full) | ((low > 1.001 * full) & (low.sum() > reference.sum()))
    for wrong, cause in (
        (low < least.clip(upper=0) - 1e-9, "it must not be negative"),
        (too_high, "like p_max_pu it must be per unit of p_nom, not in percent or MW"),
    ):
        if wrong.any(axis=None):
            column = wrong.any().idxmax()
            snapshot = wrong[column].idxmax()
            raise InputError(
                f"{name}: the p_max_pu_low of Generator '{column}' at {snapshot} is "
                f"{low[column][snapshot]:g}; {cause}"
            )
