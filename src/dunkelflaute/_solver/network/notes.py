"""Naming many assets in a short note."""

import pandas as pd

_MOST_NAMES = 3


def by_carrier(carriers: pd.Series) -> str:
    """Such as `ror (a, b, c and 4 more), tidal (d)`, from the carrier of each asset."""
    parts = []
    for carrier, assets in carriers.groupby(carriers):
        rest = len(assets) - _MOST_NAMES
        names = ", ".join(assets.index[:_MOST_NAMES]) + (f" and {rest} more" if rest > 0 else "")
        parts.append(f"{carrier or 'no carrier'} ({names})")
    return ", ".join(parts)
