"""Whether two results plan the same system, from what their folders store."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._results.scenario import Outcome, Scenario
from dunkelflaute._solver.years.alike import differences, first_difference


def baseline_of(scenario: Scenario, scenarios: Sequence[Scenario]) -> Scenario | None:
    """The first scenario that plans the same system for one year with no event."""
    return next((s for s in scenarios if not s.is_robust and difference(scenario, s) is None), None)


def difference(plan: Scenario, other: Scenario) -> str | None:
    """Why the cost of `other` cannot be set against that of `plan`, if it cannot.

    Beside a plan for weather years, `other` must be made for the same years or for one of them.
    """
    if plan is other:
        return None
    ours, theirs = _checksums(plan), _checksums(other)
    if "config" in plan.settings and "config" in other.settings:
        if changed := [file for file in ours if theirs.get(file, ours[file]) != ours[file]]:
            return f"it was made from another {changed[0]}"
        return None if plan.system == other.system else "its config differs in more than the uncertainty"
    if (ruled := [scenario.formulation for scenario in (plan, other)])[0] != ruled[1]:
        return "it was made with other constraints or rules"
    if plan.risk and ours and theirs:
        mine, others = sorted(ours.values()), sorted(theirs.values())
        if mine == others or (not other.risk and set(others) <= set(mine)):
            is_same_data = plan.uncertainty.static_from == other.uncertainty.static_from
            return None if is_same_data else first_difference(plan.network, other.network)
    if found := first_difference(plan.network, other.network, in_operation=True):
        return found
    if plan.risk and other.risk and ours and theirs:
        return "it was made from other files of weather years"
    if other.risk and not _demands(plan).equals(_demands(other)):
        return "it was made for other weather years"
    return _series_difference(plan.network, other.network)


def _checksums(outcome: Outcome) -> dict[str, str]:
    inputs = outcome.settings.get("inputs", {})
    return {file: facts["sha256"] for file, facts in inputs.items() if "sha256" in facts}


def _demands(outcome: Outcome) -> pd.DataFrame:
    return outcome.years.reindex(columns=["year", "demand_mwh"]).sort_values("year", ignore_index=True)


def _series_difference(one: pypsa.Network, other: pypsa.Network) -> str | None:
    for found in differences(one, other):
        if not found.kind:
            return found.text
        if found.can_vary and found.attribute in one.c[found.kind].defaults.index:
            ours, theirs = (_without_event(network, found.kind, found.attribute) for network in (one, other))
            is_same = np.isclose(ours, theirs, rtol=1e-6, atol=1e-9, equal_nan=True).all(axis=0)
            if not is_same.all():
                is_series = (name := ours.columns[~is_same][0]) in one.c[found.kind].dynamic[found.attribute]
                return (
                    f"the series {found.attribute} of its {found.kind} '{name}' differs"
                    if is_series
                    else found.text
                )
    return None


def _without_event(network: pypsa.Network, kind: str, attribute: str) -> pd.DataFrame:
    table = network.get_switchable_as_dense(kind, attribute).astype(float)
    table.update(network.c[kind].dynamic.get(f"{attribute}_reference", pd.DataFrame()))
    return table
