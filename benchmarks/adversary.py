"""A result's worst case against the realisations themselves, without the search or the proof.

The event window is cut out of the solved network, with the storage levels at both ends as the result has them, and
is dispatched whole under each realisation.
"""

import json
import sys
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from threadpoolctl import threadpool_limits

from dunkelflaute import Uncertainty
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.model.problem import build_problem
from dunkelflaute._solver.network.case import NOMINAL
from dunkelflaute._solver.network.exposure import find_exposure
from dunkelflaute._solver.network.weather import restore_reference
from dunkelflaute._solver.operate.dispatcher import Dispatcher
from dunkelflaute._solver.search.events.event_set import EventSet, Realisation

TOLERANCE = 4e-4
"""Of the total cost."""


def check(folder: Path, sample: int | None) -> dict[str, Any]:
    """Dispatch all realisations, or a seeded sample of which half are split across periods."""
    pypsa.options.general.allow_network_requests = False
    network = pypsa.Network(folder / "network.nc")
    uncertainty = Uncertainty(**json.loads((folder / "settings.json").read_text())["uncertainty"])
    total, steps = (
        network.objective,
        np.flatnonzero(find_exposure(network, uncertainty, "").period_of_step >= 0),
    )
    _keep_window(network, steps)
    exposure = find_exposure(network, uncertainty, str(folder))
    problem, events = build_problem(network, exposure, 0.0, str(folder)), EventSet(exposure, uncertainty)
    unit = problem.money_unit
    dispatcher = Dispatcher(problem.dispatch, np.zeros(0), Engine(), tolerance=TOLERANCE, size=total / unit)

    def cost(realisation: Realisation) -> float:
        return dispatcher.solve(events.weather(realisation)).cost * unit

    summary = pd.read_csv(folder / "summary.csv", index_col="metric").value
    worst = pd.read_csv(folder / "worst_case.csv", dtype={"region": str})
    struck = worst[["group", "region", "period", "depth"]].to_csv(header=False, index=False).splitlines()
    cells = [
        events.table((event,)).to_csv(header=False, index=False).strip() for event in range(events.count)
    ]
    tried = _all(events, uncertainty) if sample is None else _sample(events, sample)
    with threadpool_limits(1):
        reported = cost(tuple(cells.index(line) for line in struck))
        costs = np.zeros(len(tried))
        for i, realisation in enumerate(tried):
            costs[i] = cost(realisation)
            excess = (costs[i] - reported) / 1e9
            print(
                f"{i + 1}/{len(tried)}: {excess:+.3f} bn EUR, {events.describe(realisation)}", file=sys.stderr
            )
    return {
        "realisations": len(tried),
        "split across weeks": sum(len(events.periods_of(realisation)) > 1 for realisation in tried),
        "reported (bn EUR)": f"{total / 1e9:.2f}",
        "upper_bound (bn EUR)": f"{float(summary['upper_bound']) / 1e9:.2f}",
        "dearest (bn EUR)": f"{(total + costs.max() - reported) / 1e9:.2f}",
        "its events": events.describe(tried[costs.argmax()]),
    }


def _keep_window(network: pypsa.Network, steps: np.ndarray) -> None:
    """Fix the capacities, and the storage levels before and after these steps; drop all other steps."""
    restore_reference(network)
    for kind, nominal in NOMINAL.items():
        static = network.c[kind].static
        static[nominal], static[f"{nominal}_extendable"] = static[f"{nominal}_opt"], False
        for column in static.columns.intersection(["nom_tied_to", "nom_tie_ratio"]):
            del static[column]
    levels = (("Store", "e", "e_cyclic"), ("StorageUnit", "state_of_charge", "cyclic_state_of_charge"))
    for kind, level, cyclic in levels:
        static, dynamic = network.c[kind].static, network.c[kind].dynamic
        history = dynamic[level].reindex(columns=static.index, fill_value=0.0).clip(lower=0)
        static[f"{level}_initial"], static[cyclic] = history.iloc[steps[0] - 1], False
        dynamic[f"{level}_set"] = history.iloc[[steps[-1]]].reindex(history.index)
    network.set_snapshots(network.snapshots[steps])


def _all(events: EventSet, uncertainty: Uncertainty) -> list[Realisation]:
    by_group = [
        [
            part
            for size in range(int(uncertainty._budget_of(group)) + 1)
            for part in combinations(np.flatnonzero(events.unit == unit).tolist(), size)
            if events.admits(part)
        ]
        for unit, group in enumerate(events.exposure.groups)
    ]
    return [sum(parts, ()) for parts in product(*by_group)]


def _sample(events: EventSet, count: int) -> list[Realisation]:
    """Each spends the whole budget."""
    random, found = np.random.default_rng(0), dict[Realisation, None]()
    while len(found) < count:
        periods = events.period == random.choice(events.period) if len(found) % 2 else events.period >= 0
        chosen: list[int] = []
        for event in random.permutation(np.flatnonzero(periods)).tolist():
            if events.admits([*chosen, event]):
                chosen.append(event)
        found[tuple(sorted(chosen))] = None
    return list(found)
