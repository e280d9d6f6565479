"""The figures of assessed plans."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

from dunkelflaute._figures import plate, style, units, words
from dunkelflaute._figures.atlas import Atlas
from dunkelflaute._figures.hours_lost import LOOKS, grades, hour_bars, hours_lost_plate
from dunkelflaute._figures.plate import Plate
from dunkelflaute._figures.verdict import has_errors, outdated
from dunkelflaute._figures.winter import winter_plates
from dunkelflaute._results.assessment import Assessment, differences
from dunkelflaute._results.scenario import Scenario
from dunkelflaute._results.summary import listed

SECTION = "Adequacy"


def adequacy_plates(
    assessments: Sequence[Assessment], scenarios: Sequence[Scenario], atlases: Mapping[str, Atlas]
) -> Iterator[Plate]:
    if len(current := [a for a in assessments if not a.is_outdated]) > 1:
        yield comparison_plate(current)
    for assessment in assessments:
        for own in _plates_of(assessment, scenarios, atlases.get(assessment.name)):
            yield replace(own, caption=f"{outdated(assessment)} {own.caption}".lstrip())


def _plates_of(assessment: Assessment, scenarios: Sequence[Scenario], atlas: Atlas | None) -> Iterator[Plate]:
    yield hours_lost_plate(assessment, atlas)
    yield from winter_plates(assessment, scenarios)
    if len(assessment.ladder):
        yield ladder_plate(assessment)


def ladder_plate(assessment: Assessment) -> Plate:
    ladder = assessment.ladder
    shed, year = ladder.energy_not_served_mwh, ladder.year.iloc[0]
    unit, figure = units.energy(shed), Figure((plate.WIDTH, 0.85 + 0.3 * len(ladder)))
    ax = figure.subplots()
    names = [f"{'+ ' * bool(number)}{rung}" for number, rung in enumerate(ladder.rung)]
    plate.named_bars(ax, names, shed / unit.size, style.ALERT, blank="cannot be operated", longest=48)
    ax.set_title(f"Energy not served in {words.year(plate.short(year, 24))} ({unit.name})")
    caption = f"Weather year {year}" + ", which sheds most," * bool(
        assessment.about.years > 1 and shed.iloc[-1] > 0
    )
    caption += (
        " is run once for each bar. Each bar keeps the conditions of the one above, and adds the one that it names, "
        "so what a condition adds depends on this order."
        if len(ladder) > 1
        else " has only one bar, since no other condition of real operation applies to this plan."
    )
    caption += " The CSV also has the hours lost, except where the dispatch does not determine them."
    title = f'From ideal to realistic operation of the plan "{assessment.name}"'
    return Plate(f"ladder-{assessment.name}", title, caption, figure, assessment.labelled(ladder))


def comparison_plate(assessments: Sequence[Assessment]) -> Plate:
    table = pd.DataFrame(map(_in_a_row, assessments))
    worst = pd.DataFrame([a.zones.iloc[0] for a in assessments]).reset_index(drop=True)
    figure, (hours, energy, cost) = plate.panels(3, 0.3 * len(table) + 0.3, sharey=True)
    names = [
        f"{plate.short(a.name, 20)} ({plate.short(zone, 10)})"
        for a, zone in zip(assessments, worst.zone, strict=True)
    ]
    standard = hour_bars(hours, worst, names)
    hours.set_title("a  Worst zone (hours a year)")
    for ax, title, column, error, unit_of in (
        (energy, "b  Not served", "eens_mwh", "eens_error_mwh", units.energy),
        (cost, "c  Cost", "total_cost_eur", "total_cost_error_eur", units.money),
    ):
        unit = unit_of(table[column])
        plate.named_bars(
            ax,
            names,
            table[column] / unit.size,
            "#9aa3ae",
            table[error].astype(float) / unit.size,
            longest=34,
        )
        ax.set_title(f"{title} ({unit.name})")
    plate.legend(
        figure, {grade: look for grade, look in LOOKS.items() if grade in set(grades(worst))}, standard
    )
    caption = (
        "All values are for an average year. Panel a gives the hours lost in each plan's worst zone, which is named "
        "in brackets. Panel b gives the whole system's expected energy not served (EENS), and panel c its total "
        "cost, including investment and shedding."
        + " Whiskers span one standard error on each side."
        * any(map(has_errors, assessments))
    )
    return Plate(
        "adequacy", "The assessed plans compared", f"{caption} {_likeness(assessments)}", figure, table
    )


def _in_a_row(assessment: Assessment) -> dict[str, object]:
    about, worst = assessment.about, assessment.zones.iloc[0]
    return {
        "scenario": assessment.name,
        "verdict": about.verdict,
        "zones": len(assessment.zones),
        "zones_failed": assessment.count("fail"),
        "zones_undecided": assessment.count("undecided"),
        "worst_zone": worst.zone,
        "lole_hours": worst.lole_hours,
        "lole_error_hours": worst.lole_error,
        "standard_hours": worst.standard_hours,
        "eens_mwh": assessment.whole.eens_mwh,
        "eens_error_mwh": assessment.whole.eens_error,
        "total_cost_eur": about.total_cost,
        "total_cost_error_eur": about.total_cost_error,
        "years": about.years,
        "draws": about.draws,
        "weather": about.weather,
    }


def _likeness(assessments: Sequence[Assessment]) -> str:
    """Whether the plans had the same test."""

    def size(assessment: Assessment) -> str:
        about = assessment.about
        return f"{words.count(about.years, 'weather year')} and {words.count(about.draws, 'draw')}"

    differing = differences(assessments)
    if not differing:
        return f"All plans had the same test, with {size(assessments[0])}."
    text = f"The tests differ in their {listed(differing)}, so the bars do not compare like with like."
    if len(set(map(size, assessments))) > 1:
        text += "".join(f' The plan "{a.name}" had {size(a)}.' for a in assessments)
    return text
