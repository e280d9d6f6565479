"""How long a server asks a client to stay away."""

from collections.abc import Mapping
from datetime import UTC
from email.utils import parsedate_to_datetime


def retry_after(headers: Mapping[str, str], now: float) -> float | None:
    """The seconds that `Retry-After` states, as a number or a date; `None` if it is absent or unreadable.

    A date counts from the reply's own `Date` if it has one, since the two clocks may differ.
    """
    text = headers.get("Retry-After", "").strip()
    if text.isdecimal():
        return float(text)
    if (until := _moment(text)) is None:
        return None
    return max(until - (_moment(headers.get("Date", "")) or now), 0)


def _moment(text: str) -> float | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
