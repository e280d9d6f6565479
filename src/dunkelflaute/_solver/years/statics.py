"""One set of investment data for all years: where their numbers differ, those of a reference count."""

import logging
import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from dunkelflaute._errors import InputError
from dunkelflaute._solver.network.case import case_facts, quiet_pypsa
from dunkelflaute._solver.wording import percent
from dunkelflaute._solver.years.alike import Difference, differences, first_difference
from dunkelflaute._solver.years.names import Source

logger = logging.getLogger("dunkelflaute")

_TOLERANCE = 0.01
_NOISE_PER_KM = 0.11
"""The most that PyPSA-Eur's `noisy_costs` adds to the capital cost of a line or link, in EUR/MW. That cost may be 0."""
_OF_INVESTMENT = re.compile(r"(capital|overnight|fom)_cost|[pse]_nom(_min|_max)?|max_hours|length")
"""The usual ones. To learn that investment reads any other, `first_difference` must build two models."""
_LIMITS_ON_CAPACITY = r"tech_capacity_expansion_limit|transmission_.*"
_FACT = "static_from_one_year"


@dataclass(frozen=True)
class Adopted:
    """The numbers that one year has taken from the reference."""

    numbers: dict[tuple[str, str], pd.Series]
    """By component and attribute."""
    share: float
    """The largest difference, as a share of the reference's number."""
    text: str
    """Where that difference lies."""

    def put_into(self, year: pypsa.Network) -> None:
        """Give these numbers to the same year, when it has been read again."""
        for (kind, attribute), numbers in self.numbers.items():
            column = _column(year, kind, attribute).astype(float)
            year.c[kind].static[attribute] = column.mask(column.index.isin(numbers.index), numbers)
        with quiet_pypsa():
            year.calculate_dependent_values()  # Impedances follow from lengths and sizes.


def reference_year(named: Mapping[str, Source], static_from: str | None) -> str:
    """The name of the year whose numbers count: the first, or the one with this name or file."""
    if static_from is None or static_from in named:
        return next(iter(named)) if static_from is None else static_from
    for name, source in named.items():
        if not isinstance(source, pypsa.Network) and os.path.abspath(source) == os.path.abspath(static_from):
            return name
    raise InputError(f"static_from: '{static_from}' is none of the years {', '.join(named)}")


def adopt(
    reference: pypsa.Network, reference_name: str, year: pypsa.Network, year_name: str, is_forced: bool
) -> Adopted | None:
    """Make `year` the same system as the reference, in place, or refuse it. `None` means that it was so already.

    It takes each number that investment reads, if that differs by under 1 % or `is_forced`. What only operation
    reads stays its own. Both networks are as `read_year` gives them.
    """
    if is_forced:
        year.meta = {**year.meta, "dunkelflaute": case_facts(year) | {_FACT: True}}
    if year is reference or all(each.can_vary for each in differences(reference, year)):
        return None
    taken: list[Adopted] = []

    def take(difference: Difference) -> bool:
        if own := _adoptable(reference, year, year_name, difference, is_forced):
            own.put_into(year)
            taken.append(own)
        return own is not None

    for difference in _numbers_that_differ(reference, year):
        if _OF_INVESTMENT.fullmatch(difference.attribute):
            take(difference)
    while text := first_difference(reference, year):
        number = next((each for each in _numbers_that_differ(reference, year) if each.text == text), None)
        if number is None or not take(number):
            offer = (
                ". That is 1 % or more; to take all such numbers from one year, give --static-from YEAR "
                "to solve or case"
            )
            raise InputError(
                f"{year_name} differs from {reference_name} in more than its time series: {text}"
                + offer * (number is not None and not is_forced)
            )
    return _together(taken)


def was_forced(plan: pypsa.Network) -> bool:
    """Whether this case or result was made from years that had to `adopt` numbers whatever the difference."""
    return bool(case_facts(plan).get(_FACT))


def note_adoption(by_year: Iterable[Adopted | None], reference_name: str, is_forced: bool) -> list[str]:
    """Log one note and return it, or none if no year has taken anything."""
    if (every := _together([own for own in by_year if own])) is None:
        return []
    attributes = ", ".join(dict.fromkeys(attribute for _, attribute in every.numbers))
    why = (
        "whatever the difference, as --static-from asks"
        if is_forced
        else "since they differ by under 1 %" + " or by PyPSA-Eur's noisy_costs" * (every.share >= _TOLERANCE)
    )
    size = f" ({percent(every.share)})" if math.isfinite(every.share) else ""
    note = (
        f"All years take their {attributes} from {reference_name}, {why}. "
        f"The largest difference{size} is in {every.text}."
    )
    logger.warning(note)
    return [note]


def _together(parts: list[Adopted]) -> Adopted | None:
    if not parts:
        return None
    largest = max(parts, key=lambda part: part.share)
    return Adopted({k: v for part in parts for k, v in part.numbers.items()}, largest.share, largest.text)


def _column(network: pypsa.Network, kind: str, attribute: str) -> pd.Series:
    static = network.c[kind].static
    return static.get(attribute, pd.Series(np.nan, static.index))


def _numbers_that_differ(reference: pypsa.Network, year: pypsa.Network) -> list[Difference]:
    """PyPSA's own numbers, and those in further columns. A `sign` says what an asset is, and so is no amount."""

    def is_amount(kind: str, attribute: str) -> bool:
        return attribute not in reference.c[kind].defaults.index and all(
            _column(network, kind, attribute).dtype.kind in "fi" for network in (reference, year)
        )

    return [
        each
        for each in differences(reference, year)
        if each.attribute not in ("", "sign")
        and not each.can_vary
        and (each.is_a_number or is_amount(each.kind, each.attribute))
    ]


def _adoptable(
    reference: pypsa.Network, year: pypsa.Network, year_name: str, difference: Difference, is_forced: bool
) -> Adopted | None:
    kind, attribute, static = difference.kind, difference.attribute, reference.c[difference.kind].static
    ours, theirs = (_column(network, kind, attribute).astype(float) for network in (reference, year))
    gap = (theirs - ours).abs()
    share = (gap / ours.abs()).fillna(np.inf)
    is_allowed = (share < _TOLERANCE) | is_forced
    if kind in ("Line", "Link") and attribute == "capital_cost":
        is_allowed |= gap <= _NOISE_PER_KM * static.length
    if kind == "GlobalConstraint":  # A cap on emissions stands in the same column, and is each year's own.
        is_allowed &= static.type.str.fullmatch(_LIMITS_ON_CAPACITY)
    is_taken = is_allowed & ~np.isclose(ours, theirs, rtol=1e-12, atol=0, equal_nan=True)
    if not is_taken.any():
        return None
    name = share[is_taken].idxmax()
    text = f"{year_name}: the {attribute} of its {kind} '{name}' is {theirs[name]:.8g}, not {ours[name]:.8g}"
    return Adopted({(kind, attribute): ours[is_taken]}, float(share[name]), text)
