"""The one test of whether two networks are the same system.

Every column and every series is compared, so nothing has to be known by name. What a difference means is asked of the
model that PyPSA writes.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa
import scipy.sparse as sp

from dunkelflaute._solver.checkpoint import fingerprint
from dunkelflaute._solver.model.labels import Labels
from dunkelflaute._solver.model.problem import constant_cost, create_model
from dunkelflaute._solver.model.program import NO_STEP
from dunkelflaute._solver.model.pypsa_eur import applied
from dunkelflaute._solver.network.case import NOMINAL, private_copy

_NAMED = ("Bus", "Load", "GlobalConstraint", *NOMINAL)
_OF_AN_ASSET = re.compile(r"bus\d*|carrier|active|sign|max_hours|[pse]_nom(_extendable)?")
"""What an asset is, where it stands and how large it is. A plan has one answer to each, whatever the model reads."""
_PROBED_STEPS = 24
_NO_SERIES = pd.DataFrame()
_OF_A_FURTHER_COLUMN = {"status": "Input", "varying": False, "dtype": object}


@dataclass(frozen=True)
class Difference:
    kind: str
    """The component, or empty for the network as a whole."""
    attribute: str
    """Empty if the rows themselves differ."""
    text: str
    """Such as `the capital_cost of its Generator 'wind' is 2, not 1`."""
    can_vary: bool = False
    """Whether the attribute is one that can be a time series, and so belongs to operation."""
    is_a_number: bool = False
    """Whether one of PyPSA's own numbers differs, and not a series or a label."""


def differences(one: pypsa.Network, other: pypsa.Network) -> list[Difference]:
    """Every input in which `other` differs, whether the model reads it or not: one entry for each attribute."""
    found = [*_of_the_whole(one, other)]
    for kind in (component.name for component in one.components.values()):
        if kind not in ("SubNetwork", "Shape"):  # PyPSA finds the first anew, and only draws the second.
            found += [*_of_rows(one, other, kind)][:1] or _of_columns(one, other, kind)
    return found


def first_difference(one: pypsa.Network, other: pypsa.Network, in_operation: bool = False) -> str | None:
    """Why the two cannot share a plan: they differ in their assets, or in what investment reads.

    With `in_operation`, all else that the model reads counts too, but for what can be a time series.
    """
    found = [difference for difference in differences(one, other) if not difference.can_vary]
    for difference in found:
        is_row = not difference.attribute and difference.kind in ("", *_NAMED)
        if is_row or (difference.kind in _NAMED and _OF_AN_ASSET.fullmatch(difference.attribute)):
            return difference.text
    if not found:
        return None
    stages = slice(None if in_operation else 1)
    own = _stages(one, other, [])[stages]
    if _stages(one, other, found)[stages] == own:
        return None
    alone = (each for each in found[:-1] if _stages(one, other, [each])[stages] != own)
    return next(alone, found[-1]).text


def what_differs(years: Sequence[pypsa.Network]) -> list[str]:
    """A note on what years differ in beside their series, since that may be an oversight."""
    first = years[0]
    others = [year for year in years[1:] if not _have_the_same_tables(first, year)]
    found = (each for year in others for each in differences(first, year) if each.is_a_number)
    names = dict.fromkeys(f"{first.c[each.kind].list_name}.{each.attribute}" for each in found)
    return [f"Beside their time series, the years differ in {', '.join(names)}. Each keeps its own."] * bool(
        names
    )


def _have_the_same_tables(one: pypsa.Network, other: pypsa.Network) -> bool:
    return all(own.static.equals(other.c[own.name].static) for own in one.components.values())


def _stages(one: pypsa.Network, other: pypsa.Network, taken: Sequence[Difference]) -> tuple[str, str]:
    """Checksums of investment and of operation, in a few steps of `one` with these attributes of `other`."""
    network = private_copy(one)
    for difference in taken:
        ours, theirs = network.c[difference.kind], other.c[difference.kind].static
        if not difference.attribute:
            ours.static = theirs.copy()
        elif difference.attribute in theirs:
            ours.static[difference.attribute] = theirs[difference.attribute]
        else:
            del ours.static[difference.attribute]
    steps = one.snapshots[:: max(len(one.snapshots) // _PROBED_STEPS, 1)]
    model = create_model(network, f"network '{other.name}'", steps)
    matrices = model.matrices
    is_capacity = Labels(model.variables, matrices.vlabels).step == NO_STEP
    matrix = sp.csr_array(matrices.A)
    is_limit = abs(matrix) @ ~is_capacity == 0

    def checksum(rows: np.ndarray, columns: np.ndarray) -> str:
        by_row = (values[rows] for values in (matrix, matrices.b, matrices.sense.astype("S2")))
        return fingerprint(*by_row, *(values[columns] for values in (matrices.c, matrices.lb, matrices.ub)))

    return checksum(is_limit, is_capacity) + repr(constant_cost(network)), checksum(~is_limit, ~is_capacity)


def _of_the_whole(one: pypsa.Network, other: pypsa.Network) -> Iterator[Difference]:
    if list(one.periods) != list(other.periods):
        yield Difference(
            "", "", f"its investment periods are {other.periods.tolist()}, not {one.periods.tolist()}"
        )
    elif one.has_periods:
        ours, theirs = (network.investment_period_weightings.iloc[0] for network in (one, other))
        for name in ours.index[~_are_equal(ours, theirs[ours.index])]:
            yield Difference(
                "", "", f"its investment period has the weighting {theirs[name]:g}, not {ours[name]:g}"
            )
    for rule in sorted({*applied(one)} ^ {*applied(other)}):
        yield Difference("", "", f"only one of them has this rule of PyPSA-Eur: {rule}")
    if not np.array_equal(
        one.snapshot_weightings, other.snapshot_weightings[one.snapshot_weightings.columns]
    ):
        yield Difference("", "snapshots", "its snapshots or their weightings differ", can_vary=True)


def _of_rows(one: pypsa.Network, other: pypsa.Network, kind: str) -> Iterator[Difference]:
    ours, theirs = one.c[kind].static.index, other.c[kind].static.index
    for name in theirs.difference(ours):
        yield Difference(kind, "", f"it has the {kind} '{name}' as well")
    for name in ours.difference(theirs):
        yield Difference(kind, "", f"it lacks the {kind} '{name}'")
    if not ours.equals(theirs) and len(ours) == len(theirs):
        yield Difference(
            kind, "", f"it lists the {kind} '{theirs[np.argmax(ours != theirs)]}' in another place"
        )


def _of_columns(one: pypsa.Network, other: pypsa.Network, kind: str) -> Iterator[Difference]:
    first, second = one.c[kind], other.c[kind]
    if first.static.empty:
        return
    attributes = dict.fromkeys([*first.static, *second.static, *first.dynamic, *second.dynamic])
    if has_same_table := first.static.equals(second.static):
        in_series = {key for c in (first, second) for key, table in c.dynamic.items() if len(table.columns)}
        attributes = {key: None for key in attributes if key in in_series}
    for attribute in attributes:
        defaults = first.defaults if attribute in first.defaults.index else second.defaults
        facts = defaults.loc[attribute] if attribute in defaults.index else _OF_A_FURTHER_COLUMN
        if (
            facts["status"] == "Output" or attribute == "control"
        ):  # PyPSA writes it as it chooses a slack bus.
            continue
        series = [c.dynamic.get(attribute, _NO_SERIES) for c in (first, second)]
        if not has_same_table and (text := _first_other_value(first, second, attribute, series)):
            yield Difference(kind, attribute, text, bool(facts["varying"]), facts["dtype"] == float)  # noqa: E721
        elif (name := _first_other_series(*series)) is not None:
            yield Difference(kind, attribute, f"the series {attribute} of its {kind} '{name}' differs", True)


def _first_other_value(
    first: pypsa.Components, second: pypsa.Components, attribute: str, series: list[pd.DataFrame]
) -> str | None:
    """A value does not count if both networks have a series in its place."""
    ours, theirs = (c.static.get(attribute, pd.Series(np.nan, c.static.index)) for c in (first, second))
    names = ours.index[~_are_equal(ours, theirs)]
    names = names[~(names.isin(series[0].columns) & names.isin(series[1].columns))]
    if names.empty:
        return None
    name = names[0]
    return f"the {attribute} of its {first.name} '{name}' is {theirs[name]}, not {ours[name]}"


def _first_other_series(ours: pd.DataFrame, theirs: pd.DataFrame) -> str | None:
    if len(odd := ours.columns.symmetric_difference(theirs.columns)):
        return odd[0]
    if len(ours) != len(theirs) or ours.empty:
        return next(iter(ours.columns), None)
    own, others = ours.to_numpy(), theirs[ours.columns].to_numpy()
    return next(iter(ours.columns[((own != others) & ~(pd.isna(own) & pd.isna(others))).any(axis=0)]), None)


def _are_equal(ours: pd.Series, theirs: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(ours) and pd.api.types.is_numeric_dtype(theirs):
        return np.isclose(ours.to_numpy(float), theirs.to_numpy(float), rtol=1e-12, atol=0, equal_nan=True)
    return (
        ours.astype(object).fillna("").astype(str).to_numpy()
        == theirs.astype(object).fillna("").astype(str).to_numpy()
    )
