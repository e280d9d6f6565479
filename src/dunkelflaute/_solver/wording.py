"""Rounded figures and shared phrases for what is displayed. The files keep every digit."""

import math

UNNAMED_WEATHER = "from the case"
"""What the files store as the weather source of networks that name none."""
SYNTHETIC_WEATHER = "The weather is synthetic, so these results say nothing about a real power system."


def weather_sources(stored: str) -> str:
    """A `weather` cell, which may list several sources, as a reader is shown it."""
    return stored.replace(UNNAMED_WEATHER, "the input networks")


def about_weather(stored: str) -> str:
    """Sentences that say where the weather comes from."""
    real = [source for source in stored.split(", ") if source != "synthetic"]
    if real == stored.split(", "):
        return f"The weather comes from {weather_sources(' and '.join(real))}."
    if not real:
        return SYNTHETIC_WEATHER
    return (
        f"Some of the weather comes from {weather_sources(' and '.join(real))}. The rest is synthetic, and its results "
        "say nothing about a real power system."
    )


def money(eur: float) -> str:
    """Four digits, such as `185.0 bn EUR`."""
    if not math.isfinite(eur):
        return "none yet"
    rounded = float(f"{eur:.4g}")
    for size, unit in ((1e9, "bn"), (1e6, "M")):
        if (count := abs(rounded) / size) >= 1:
            return f"{rounded / size:,.{max(3 - int(math.log10(count)), 0)}f} {unit} EUR"
    return f"{round(eur):,} EUR"


def percent(share: float) -> str:
    """Two decimals, but a small share never reads as none."""
    if not math.isfinite(share):
        return "open"
    return f"{100 * share:.2f} %" if abs(share) >= 1e-4 else f"{100 * share:.1g} %"


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def counted(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}"
