"""Telling the user what an event will do to a case, and what it will leave alone."""

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._results.summary import listed
from dunkelflaute._solver.network import shedding
from dunkelflaute._solver.network.horizon import active_assets
from dunkelflaute._solver.network.notes import by_carrier
from dunkelflaute._solver.network.periods import step_hours

_NOISE = 1e-9


def mean_availability(network: pypsa.Network, sites: pd.DataFrame, period: np.ndarray) -> pd.DataFrame:
    """`reference`, `low` and whether it `falls`, by group, region and period of the window. Sites count alike."""
    inside = period >= 0
    hours = pd.Series(step_hours(network)[inside])
    weights, means = hours / hours.groupby(period[inside]).transform("sum"), {}
    for column, attribute in (("reference", "p_max_pu"), ("low", "p_max_pu_low")):
        values = network.generators_t[attribute][sites.index][inside].mul(weights.to_numpy(), axis=0)
        by_period = values.groupby(period[inside] + 1).sum().rename_axis(index="period")
        means[column] = by_period.T.groupby([sites.group, sites.region]).mean().stack()
    return pd.DataFrame(means).assign(falls=means["low"] < means["reference"] - _NOISE)


def what_falls(means: pd.DataFrame) -> list[str]:
    width = {level: max(len(level), *map(len, means.index.unique(level))) for level in ("group", "region")}
    row = f"  {{:{width['group']}}}  {{:{width['region']}}}  {{:>9}}  {{:>8}}  {{}}"
    lines = [
        "In an event, availability falls to the lower-bound profile. Means over the event window:",
        row.format("group", "region", "reference", "event", ""),
    ]
    for (group, region), own in means.groupby(["group", "region"]):
        calm = [str(period) for period in own.index.get_level_values("period")[~own.falls]]
        remark = f"no fall in period {listed(calm)}" if calm else ""
        figures = (f"{100 * own[column].mean():.1f} %" for column in ("reference", "low"))
        lines.append(row.format(group, region, *figures, remark if own.falls.any() else "no fall"))
    return [line.rstrip() for line in lines]


def what_stays(network: pypsa.Network, sites: pd.DataFrame) -> list[str]:
    others = active_assets(network, "Generator").drop([*sites.index, *shedding.suppliers(network).index])
    varies = network.get_switchable_as_dense("Generator", "p_max_pu")[others.index].nunique() > 1
    lines = ["No event changes:"]
    if varies.any():
        lines.append(
            f"  generators with a profile but no group (see --groups): {by_carrier(others.carrier[varies])}"
        )
    if not varies.all():
        carriers = sorted(set(others.carrier[~varies].replace("", "no carrier")))
        lines.append(f"  generators with no profile: {', '.join(carriers)}")
    return [*lines, "  storage, inflow and the grid; nor demand, unless solve is given --demand-rise"]
