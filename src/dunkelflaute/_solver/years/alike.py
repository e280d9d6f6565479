"""The years of one problem may differ only in their time series."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._solver.network.case import NOMINAL

_COMPARED = ("Bus", "Carrier", "GlobalConstraint", "Load", "LineType", "TransformerType", *NOMINAL)
_OWN_COLUMNS = ("nom_tied_to", "nom_tie_ratio", "co2_emissions")
_WITHOUT_EFFECT = ("control", "color", "nice_name", "x", "y", "location", "unit")


def first_difference(one: pypsa.Network, other: pypsa.Network) -> str | None:
    """What `other` has that `one` has not, or the reverse. Results, colours and coordinates do not count."""
    return next((text for kind in _COMPARED for text in _differences(one, other, kind)), None)


def series_that_differ(one: pypsa.Network, other: pypsa.Network) -> set[tuple[str, str]]:
    """Component and attribute of each input series that differs, between two years with equally many steps."""
    found = set()
    for kind in ("Load", *NOMINAL):
        defaults = one.c[kind].defaults
        for attribute in defaults.index[defaults.varying & defaults.status.str.startswith("Input")]:
            first, second = (network.c[kind].dynamic[attribute] for network in (one, other))
            is_same = set(first) == set(second) and np.array_equal(
                first.to_numpy(float), second[first.columns].to_numpy(float), equal_nan=True
            )
            if not is_same:
                found.add((kind, attribute))
    return found


def _differences(one: pypsa.Network, other: pypsa.Network, kind: str) -> Iterator[str]:
    first, second = one.c[kind], other.c[kind]
    for name in second.static.index.difference(first.static.index):
        yield f"it has the {kind} '{name}' as well"
    for name in first.static.index.difference(second.static.index):
        yield f"it lacks the {kind} '{name}'"
    if not first.static.index.equals(second.static.index):
        place = np.argmax(first.static.index != second.static.index)
        yield f"it lists the {kind} '{second.static.index[place]}' in another place"
    for attribute in _inputs(one, other, kind):
        ours, theirs = (c.static.get(attribute, pd.Series(np.nan, c.static.index)) for c in (first, second))
        with_series = [name for c in (first, second) for name in c.dynamic.get(attribute, ())]
        differs = ~_are_equal(ours, theirs) & ~ours.index.isin(with_series)
        for name in ours.index[differs]:
            yield f"the {attribute} of its {kind} '{name}' is {theirs[name]}, not {ours[name]}"


def _inputs(one: pypsa.Network, other: pypsa.Network, kind: str) -> list[str]:
    """PyPSA's input attributes, and the further columns that the solver or a global constraint reads."""
    defaults = pd.concat([one.c[kind].defaults, other.c[kind].defaults])
    known = defaults.index[defaults.status.str.startswith("Input")]
    named = [*_OWN_COLUMNS, *one.global_constraints.carrier_attribute]
    columns = dict.fromkeys([*one.c[kind].static, *other.c[kind].static])
    skipped = _WITHOUT_EFFECT if kind in ("Bus", "Carrier", "Generator", "StorageUnit") else ()
    return [column for column in columns if (column in known or column in named) and column not in skipped]


def _are_equal(ours: pd.Series, theirs: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(ours) and pd.api.types.is_numeric_dtype(theirs):
        return np.isclose(ours.to_numpy(float), theirs.to_numpy(float), rtol=1e-12, atol=0, equal_nan=True)
    return (
        ours.astype(object).fillna("").astype(str).to_numpy()
        == theirs.astype(object).fillna("").astype(str).to_numpy()
    )
