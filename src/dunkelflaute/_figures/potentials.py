"""What each country builds, against what its land and sea can take."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from dunkelflaute._figures import plate, style
from dunkelflaute._figures.plate import Plate
from dunkelflaute._figures.style import Look
from dunkelflaute._results.scenario import Scenario, across

_POTENTIAL, _STANDING = Look("Potential", "#d5d9de"), Look("Installed today", style.INK)


def potential_plates(scenarios: Sequence[Scenario]) -> Iterator[Plate]:
    """One for each plan whose case has potentials."""
    for scenario in scenarios:
        if "potential" in scenario.network.generators and len(table := across([scenario], _by_country)):
            yield _plate(scenario, table)


def _by_country(scenario: Scenario) -> pd.DataFrame:
    sites = scenario.network.generators[lambda own: np.isfinite(own.potential)]
    table = pd.DataFrame(
        {
            "technology": sites.carrier,
            "country": sites.bus.map(scenario.network.buses.country),
            "standing_mw": sites.p_nom,
            "capacity_mw": sites.p_nom_opt,
            "potential_mw": sites.potential,
        }
    )
    return table.groupby(["technology", "country"], as_index=False).sum()


def _plate(scenario: Scenario, table: pd.DataFrame) -> Plate:
    looks, countries = style.technologies(table.technology.unique(), [scenario]), sorted(set(table.country))
    figure, axes = plate.panels(len(looks), 0.14 * len(countries) + 0.2, sharey=True)
    places = np.arange(len(countries))
    for ax, (technology, look) in zip(axes, looks.items(), strict=True):
        own = table[table.technology == technology].set_index("country").reindex(countries)
        built, potential = own.capacity_mw / 1000, own.potential_mw / 1000
        end = min(1.05 * potential.max(), max(1.6 * built.max(), potential.median())) or 1
        ax.barh(places, potential, 0.8, color=_POTENTIAL.colour)
        ax.barh(places, built, 0.8, color=look.colour)
        ax.barh(places, own.standing_mw / 1000, 0.25, color=_STANDING.colour)
        for place in places[potential > end]:
            ax.text(end, place, f"{potential.iloc[place]:,.0f} ", ha="right", va="center", size=6.5)
        ax.set(title=look.label, xlabel="GW", xlim=(0, end), ylim=(len(countries) - 0.4, -0.6))
        ax.set_yticks(places, countries)
        ax.grid(False)
    plate.legend(figure, {**looks, "standing": _STANDING, "potential": _POTENTIAL})
    caption = (
        "The coloured bars are the plan's capacity in each country, and the grey bars the most that its land or sea "
        "can take. "
        "A potential beyond the axis is given as a number."
    )
    return Plate(
        f"potentials-{scenario.name}",
        f'Capacity against potential in the plan "{scenario.name}"',
        caption,
        figure,
        table,
    )
