"""Made-up tables, written as `assess` writes its own."""

import numpy as np
import pandas as pd

from dunkelflaute._assess.adequacy import Adequacy
from dunkelflaute._results.assessment import FORMAT, read_assessments

RUNGS = {"perfect foresight, 4-hour steps": 10.0, "168 hours of foresight": 40.0, "forced outages": 900.0}


def write_assessment(
    folder, hours, *, error=0.1, draws=10, years=("1996", "1997"), days=None, rungs=RUNGS, **about
):
    """`hours` are lost in each zone, against a standard of 3. The worst days begin the last year."""
    lole = pd.Series(hours | {"all": max(hours.values())}, dtype=float)
    verdict = np.select([lole + 2 * error <= 3, lole - 2 * error > 3], ["pass", "fail"], "undecided")[:-1]
    zones = pd.DataFrame({"zone": lole.index, "standard_hours": [3] * len(hours) + [None]})
    zones = zones.assign(verdict=[*verdict, ""], voluntary_hours=0, voluntary_mwh=0)
    for name, mean, size in (("lole", "lole_hours", 1), ("eens", "eens_mwh", 100)):
        zones[mean], zones[f"{name}_error"] = size * lole.to_numpy(), size * error
        for year, share in (("best", 0.5), ("median", 1), ("worst", 1.5)):
            zones[f"{name}_{year}_year"] = share * zones[mean]
    by_year = pd.DataFrame({"year": years}).merge(zones[["zone", "lole_hours", "eens_mwh"]], how="cross")
    labels = pd.date_range("2050-01-01", periods=365) if days is None else days
    by_day = pd.DataFrame({"year": years}).merge(pd.DataFrame({"day": labels}), how="cross")
    rows, worst = np.arange(len(by_day)), len(by_day) - len(labels)
    by_day["energy_not_served_mwh"] = lole["all"] * (10 - 3 * abs(rows - worst - 2)).clip(min=0)
    by_day["stored_mwh H2"] = 1e4 * (1.1 + np.sin(2 * np.pi * (rows - 170) / 365))
    ladder = pd.DataFrame(
        [(years[-1], rung, None, None, shed) for rung, shed in rungs.items()],
        columns=["year", "rung", "hours_lost", "hours_lost_in_worst_zone", "energy_not_served_mwh"],
    )
    summary = {
        "format_version": FORMAT,
        "verdict": next(one for one in ("fail", "undecided", "pass") if one in verdict),
        "confidence": 0.95,
        "total_cost": 2e9,
        "total_cost_error": 1e6,
        "years": len(years),
        "draws": draws,
        "weather": "synthetic",
        "notes": [],
        "places": dict.fromkeys(hours, (0, 0)),
        "settings": {"foresight": 168, "seed": 0, "outages": None, "zones": "country"},
    }
    Adequacy(zones, pd.DataFrame(), by_year, by_day, ladder, None, summary | about).write(folder)
    return read_assessments({folder.name: folder})[0]
