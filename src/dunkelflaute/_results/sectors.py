"""The sectors beside electricity, each in one row."""

import pandas as pd

from dunkelflaute._results import balance, ports
from dunkelflaute._results.scenario import Scenario

_COLUMNS = ["sector", "unit", "demand", "not_served", "supply", "main_source", "main_source_percent"]


def other_sectors(scenario: Scenario) -> pd.DataFrame:
    """What each sector's loads draw, what it sheds, and what feeds it, in the unit of its buses.

    Supply is net for each technology, so that pipelines and stores that end where they began add nothing.
    """
    network, every = scenario.network, scenario.ports
    table = every[~every.sector.isin([ports.ELECTRICITY, *ports.storage_sectors(every)])]
    table = table.assign(amount=balance.hours(network) @ ports.injections(network, table))
    rows = []
    for sector, own in table.groupby("sector"):
        draws = (own.component == "Load") & (own.amount < 0)
        sheds = own.carrier == balance.SHEDDING
        source = own.carrier.mask(own.component == "Load", "loads that feed in")
        supply = own.amount[~draws & ~sheds].groupby(source).sum().clip(lower=0)
        is_fed = supply.sum() > balance.noise_mw(network) * balance.hours(network).sum()
        stated = sorted(set(network.buses.unit[own.bus]) - {"", "None"})
        rows.append(
            (
                sector,
                ", ".join(stated) or ("t" if "co2" in sector.lower() else "MWh"),
                abs(own.amount[draws].sum()),
                own.amount[sheds].sum(),
                supply.sum(),
                supply.idxmax() if is_fed else "",
                100 * supply.max() / supply.sum() if is_fed else float("nan"),
            )
        )
    return pd.DataFrame(rows, columns=_COLUMNS)
