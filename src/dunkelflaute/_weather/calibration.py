"""Changing the mean of a wind series while keeping the timing of its lulls."""

import numpy as np
from scipy.optimize import brentq

from dunkelflaute._errors import InputError
from dunkelflaute._weather.record import Record, Site
from dunkelflaute._weather.settings import History

_MAX_EXPONENT = 100.0


def with_mean(series: np.ndarray, mean: float, what: str) -> np.ndarray:
    """`1 - (1 - series) ** k`, with the k that gives this mean.

    This is what scaling all wind speeds by one factor does under the power curve `1 - exp(-speed ** 3)`.
    Hours keep their order by yield, and 0 and 1 stay where they are.
    """
    levels, counts = np.unique(series.astype(np.float32), return_counts=True)
    headroom, weights = 1 - levels.astype(float), counts / series.size

    def excess(exponent: float) -> float:
        return float(1 - weights @ headroom**exponent - mean)

    if excess(1 / _MAX_EXPONENT) > 0 or excess(_MAX_EXPONENT) < 0:
        raise InputError(f"{what}: a series with the mean {series.mean():.3f} cannot be brought to {mean:g}")
    exponent = brentq(excess, 1 / _MAX_EXPONENT, _MAX_EXPONENT, xtol=1e-9)
    return (1 - (1 - series.astype(float)) ** exponent).astype(np.float32)


def label_offshore_proxy(record: Record, means: dict[str, float]) -> None:
    """Record the countries, if any, whose offshore series was made from the onshore one, with their means."""
    if means:
        listed = ", ".join(f"{country} {mean:.2f}" for country, mean in sorted(means.items()))
        record.notes.append(
            f"Offshore wind is a proxy, the country's onshore series brought to an assumed mean, in: {listed}."
        )
        record.proxies.append("offshore wind")


def calibrate(record: Record, sites: list[Site], settings: History) -> None:
    """Bring each country's sites to the stated mean. They share one exponent, so good sites stay better."""
    for carrier, means in settings.wind_means.items():
        changes = []
        for country, mean in sorted(means.items()):
            names = [site.name for site in sites if (site.carrier, site.country) == (carrier, country)]
            if names:
                before = np.stack([record.series[name] for name in names])
                after = with_mean(before, mean, f"weather.wind_means.{carrier}.{country}")
                record.series.update(zip(names, after, strict=True))
                changes.append(f"{country} {before.mean():.2f} to {mean:.2f}")
        if changes:
            kind = "Onshore" if carrier == "onwind" else "Offshore"
            record.notes.append(f"{kind} wind is calibrated to stated means: {', '.join(changes)}.")
