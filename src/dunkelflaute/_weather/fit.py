"""Fit the generator to the repaired plan4res weather, and compare their worst weeks.

python -m dunkelflaute._weather.fit MIRROR [DATA]
"""

import argparse
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq, curve_fit
from scipy.special import ndtri
from scipy.stats import rankdata

from dunkelflaute._files import write_text
from dunkelflaute._weather import generator
from dunkelflaute._weather.generator import Field
from dunkelflaute._weather.record import CARRIERS, Request, Site
from dunkelflaute._weather.settings import PLAN4RES_OFFSHORE, SYNTHETIC_TABLES, History, Plan4res
from dunkelflaute._weather.sources import plan4res, synthetic

Series = dict[tuple[str, str], np.ndarray]

_SOURCE = "# Fitted to the repaired plan4res weather (EDF, 1980-2018); see docs/explanation/weather.md.\n"
_COUNTRY_NOTE = """\
# lon, lat: rough centre of the country (an assumption, and the only input here).
# mean, swing: seasonal mean = mean + swing in mid-January, mean - swing in mid-July.
# For solar it is a share of the clear-sky yield.
# spread: strength of the anomaly.
# Offshore outside BE DE DK GB NL NO SE is fitted to a proxy with an assumed mean.
"""
_FIELD_NOTE = """\
# Correlation in time: (1 - slow_share) exp(-t / fast_hours) + slow_share exp(-t / slow_hours).
# Correlation in space: exp(-(km / length_km) ^ shape). coupling: correlation with the country's onshore wind.
"""
_LAG_DAYS = np.array([1, 2, 3, 4, 5, 7, 10, 14, 21, 28])
_SEEDS = range(10)
_WINTER = (np.arange(365) < 59) | (np.arange(365) >= 334)
"""December to February. Lulls last longer then, so spread, persistence and reach are fitted to these days."""


def real_weather(countries: pd.DataFrame, mirror: Path) -> Series:
    """The repaired plan4res series, without calibration."""
    coastal = {*PLAN4RES_OFFSHORE, *Plan4res().offshore_proxy_means}
    pairs = [
        (c, carrier) for c in countries.index for carrier in CARRIERS if carrier != "offwind" or c in coastal
    ]
    sites = [Site(f"{country} {carrier}", country, carrier, country, "", 0, 0) for country, carrier in pairs]
    record = plan4res.load(Request(sites, History(source="plan4res"), mirror))
    return {(site.country, site.carrier): record.series[site.name] for site in sites}


def fit(centres: pd.DataFrame, real: Series) -> tuple[pd.DataFrame, dict[str, Field]]:
    """The generator's parameters for series of shape (year, hour)."""
    countries = centres[["lon", "lat"]].copy()
    scores: dict[str, dict[str, np.ndarray]] = {carrier: {} for carrier in CARRIERS}
    for (country, carrier), values in real.items():
        season = generator.season()
        if carrier == "solar":
            weight = generator.clear_sky(*centres.loc[country, ["lon", "lat"]]).reshape(-1, 24).sum(axis=1)
            values, season = values.reshape(len(values), -1, 24).sum(axis=2) / weight, season[12::24]
        swing, mean = np.polyfit(season, values.mean(axis=0), 1)
        for name, value in (
            ("mean", mean),
            ("swing", swing),
            ("spread", _spread(values, mean + swing * season)),
        ):
            countries.loc[country, f"{carrier}_{name}"] = value
        scores[carrier][country] = _normal_scores(values if carrier == "solar" else values[:, 12::24])
    distance = pd.DataFrame(generator.distances(countries), countries.index, countries.index)
    anomalies = {carrier: pd.DataFrame(by_country) for carrier, by_country in scores.items()}
    measured = anomalies["offwind"].filter(PLAN4RES_OFFSHORE)
    couplings = {
        "solar": anomalies["solar"].corrwith(anomalies["onwind"]).mean(),
        "onwind": 1.0,
        "offwind": measured.corrwith(anomalies["onwind"]).mean(),
    }
    return countries, {
        carrier: _field(anomalies[carrier], distance, couplings[carrier]) for carrier in CARRIERS
    }


def _spread(values: np.ndarray, mean: np.ndarray) -> float:
    """The spread that gives the winter's variance around the seasonal mean."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(41)
    variance = values.var(axis=0, ddof=1).reshape(365, -1)[_WINTER].mean()
    mean = mean.reshape(365, -1)[_WINTER, 0]

    def excess(spread: float) -> float:
        squares = (generator.bounded(mean, spread, nodes[:, None]) - mean) ** 2
        return float((weights @ squares).mean() / weights.sum() - variance)

    return brentq(excess, 0.01, 5)


def _normal_scores(daily: np.ndarray) -> np.ndarray:
    """Each winter day's rank among all days at that time of year, as a standard normal value."""
    parts = np.array_split(daily, 24, axis=1)
    scores = np.hstack([ndtri((rankdata(part).reshape(part.shape) - 0.5) / part.size) for part in parts])
    return np.where(_WINTER, scores, np.nan).ravel()


def _field(anomaly: pd.DataFrame, distance: pd.DataFrame, coupling: float) -> Field:
    """Persistence from lags of 1 to 28 days, and reach from the correlation of weekly means."""
    persistence = [anomaly.corrwith(anomaly.shift(lag)).mean() for lag in _LAG_DAYS]
    (fast, slow, share), _ = curve_fit(
        lambda t, fast, slow, share: (1 - share) * np.exp(-t / fast) + share * np.exp(-t / slow),
        24 * _LAG_DAYS,
        persistence,
        p0=(24, 200, 0.2),
        bounds=([3, 48, 0], [100, 1000, 1]),
    )
    weekly = anomaly.groupby(np.arange(len(anomaly)) // 7).mean().corr()
    (length, shape), _ = curve_fit(
        lambda km, length, shape: np.exp(-((km / length) ** shape)),
        distance.loc[weekly.index, weekly.columns].to_numpy().ravel(),
        weekly.to_numpy().ravel(),
        p0=(800, 1.3),
        bounds=([50, 0.5], [5000, 1.9]),
    )
    return Field(fast, slow, share, length, shape, coupling)


def statistics(series: Series) -> pd.Series:
    """Means over countries, of capacity factors in all hours and in January's four weeks."""
    rows = {}
    for carrier in CARRIERS:
        values = np.stack([series[pair] for pair in sorted(series) if pair[1] == carrier])
        weeks = values[:, :, : 4 * 168].reshape(*values.shape[:2], 4, 168).mean(axis=3)
        rows[carrier, "Annual mean"] = values.mean()
        rows[carrier, "January mean"] = weeks.mean()
        rows[carrier, "Worst week, each country"] = weeks.min(axis=1).mean()
        rows[carrier, "10 % week, each country"] = np.quantile(weeks, 0.1, axis=1).mean()
        rows[carrier, "Worst week, all countries at once"] = weeks.mean(axis=0).min(axis=0).mean()
    return pd.Series(rows)


def main() -> None:
    """Rewrite the two tables in DATA, and print the comparison as Markdown."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mirror", type=Path)
    parser.add_argument("data", type=Path, nargs="?", default=Path("data"))
    arguments = parser.parse_args()
    centres = synthetic.read_countries(arguments.data)
    real = real_weather(centres, arguments.mirror)
    countries, fields = fit(centres, real)
    by_carrier = pd.DataFrame({carrier: asdict(field) for carrier, field in fields.items()}).T.rename_axis(
        "carrier"
    )
    for name, note, table in zip(
        SYNTHETIC_TABLES, (_COUNTRY_NOTE, _FIELD_NOTE), (countries, by_carrier), strict=True
    ):
        write_text(arguments.data / name, _SOURCE + note + table.to_csv(float_format="%.3g"))
    countries, fields = synthetic.read_countries(arguments.data), synthetic.read_fields(arguments.data)
    years = list(range(1, len(plan4res.YEARS) + 1))
    runs = pd.concat(
        [statistics(generator.generate(countries, fields, set(real), years, s)) for s in _SEEDS], axis=1
    )
    print(
        "| Technology | Capacity factor | plan4res | Synthetic, seed 0 | Seeds 0-9 |\n|---|---|---|---|---|"
    )
    for label, value in statistics(real).items():
        run = runs.loc[label]
        print(f"| {' | '.join(label)} | {value:.3f} | {run[0]:.3f} | {run.min():.3f}-{run.max():.3f} |")


if __name__ == "__main__":
    main()
