"""The hours that each zone loses against its standard: a map, and bars beside it."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dunkelflaute._figures import coast, plate, style, words
from dunkelflaute._figures.atlas import COAST, LAND, Atlas, fill, placed, project, projection
from dunkelflaute._figures.plate import Plate
from dunkelflaute._figures.verdict import has_errors
from dunkelflaute._results.assessment import Assessment

LOOKS = {
    "pass": style.Look("Meets the standard", "#7fb9c9"),
    "undecided": style.Look("Undecided", "#f6e3a1"),
    "fail": style.Look("Misses the standard", "#f4a582"),
    "fail 10": style.Look("Over 10 times the standard", "#d6604d"),
    "fail 100": style.Look("Over 100 times the standard", "#8e1020"),
}
_STANDARD: dict[str, Any] = {"marker": "|", "color": style.INK, "markersize": 9, "markeredgewidth": 1.3}
_MOST_ZONES = 40
"""That get a bar, and a label on the map."""
_FEW_ZONES = 12
"""Whose labels on the map have room for their hours."""


def hours_lost_plate(assessment: Assessment, atlas: Atlas | None) -> Plate:
    zones = assessment.zones.set_index("zone")
    zones["grade"], shown = grades(zones), zones.index[:_MOST_ZONES]
    places = pd.DataFrame(list(assessment.about.places.values()), list(assessment.about.places), ["x", "y"])
    places = placed(places.astype(float).reindex(zones.index))
    land = atlas if atlas and len(atlas.countries) else None
    caption = (
        "Each zone's loss-of-load expectation (LOLE) is the hours of an average year in which it cannot serve all its "
        f"demand.{' Whiskers span one standard error on each side.' * has_errors(assessment)}"
    )
    height = 0.9 + 0.15 * len(shown)
    if land or len(places.drop_duplicates()) > 1:
        figure = Figure((plate.WIDTH, max(height, 5.2 if land else 3.2)))
        left, right = figure.subplots(1, 2, width_ratios=[2.4, 1])
        caption += _map(left, zones, places, land, assessment.about.settings.zones == "country")
    else:
        figure = Figure((plate.WIDTH, height + 0.6))
        right = figure.subplots()
        caption += " There is no map, since the buses' coordinates do not tell zones apart." * (
            len(zones) > 1
        )
    standard = hour_bars(right, zones.loc[shown], list(shown))
    right.set_title("Hours lost a year")
    if len(shown) < len(zones):
        caption += f" Bars and labels are for the {len(shown)} worst of {len(zones)} zones; the CSV has all."
    plate.legend(
        figure, {grade: look for grade, look in LOOKS.items() if grade in set(zones.grade)}, standard
    )
    return Plate(
        f"hours_lost-{assessment.name}",
        f'Hours lost with the plan "{assessment.name}", against the standard',
        caption,
        figure,
        assessment.labelled(assessment.table),
    )


def grades(zones: pd.DataFrame) -> pd.Series:
    """The key of `LOOKS` for each row of adequacy.csv."""
    grade = zones.verdict.copy()
    for times in (10, 100):
        is_far = (zones.standard_hours > 0) & (zones.lole_hours > times * zones.standard_hours)
        grade[is_far & (zones.verdict == "fail")] = f"fail {times}"
    return grade


def hour_bars(ax: Axes, zones: pd.DataFrame, names: list[str]) -> Artist:
    """A bar for each row of adequacy.csv, with a mark at its standard. Return the mark's key."""
    colours = [LOOKS[grade].colour for grade in grades(zones)]
    plate.named_bars(ax, names, zones.lole_hours, colours, zones.lole_error, zones.standard_hours, longest=34)
    ax.plot(zones.standard_hours, range(len(zones)), linestyle="", clip_on=False, zorder=4, **_STANDARD)
    return plate.key("Standard", linestyle="", **_STANDARD)


def _map(ax: Axes, zones: pd.DataFrame, places: pd.DataFrame, land: Atlas | None, by_country: bool) -> str:
    """Fill the zones that are countries, and mark the others. Return what the caption must add."""
    colours, centres = zones.grade.map(lambda grade: LOOKS[grade].colour), {}
    if land:
        land.draw(ax)
        for zone in zones.index.intersection(land.countries.index) if by_country else ():
            fill(ax, [land.countries[zone]], facecolor=colours[zone], edgecolor="white", width=0.5)
            largest = max(shapely.get_parts(land.countries[zone]), key=lambda part: part.area)
            centres[zone] = shapely.get_coordinates(shapely.maximum_inscribed_circle(largest))[0]
    marked = places.drop(index=list(centres), errors="ignore")
    points = (
        project(marked.x, marked.y, land.crs if land else projection(marked))
        if len(marked)
        else np.empty((0, 2))
    )
    size = float(np.clip(4000 / len(zones), 20, 300))
    x, y = points[::-1].T  # The worst are drawn last.
    ax.scatter(x, y, s=size, c=list(colours[marked.index])[::-1], edgecolor=style.GREY, lw=0.4, zorder=3)
    credit = "" if land else _draw_coast(ax, marked, points)
    marks = dict(zip(marked.index, points, strict=True))
    is_crowded = len(zones) > _FEW_ZONES
    text: dict[str, Any] = {"ha": "center", "size": 6 if is_crowded else 7.5, "zorder": 4}
    for zone, hours in zones.lole_hours.iloc[:_MOST_ZONES].items():
        label = plate.short(zone, 16) + f"\n{words.figures(hours)}" * (not is_crowded)
        if zone in centres:
            box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}
            ax.annotate(label, centres[zone], va="center", bbox=box, **text)
        elif zone in marks and len(label) <= 2 and len(zones) <= _MOST_ZONES:
            ax.annotate(label, marks[zone], va="center", color=style.text_on(colours[zone]), **text)
        elif zone in marks:
            below = (0, -1.5 - size**0.5 / 2)
            ax.annotate(label, marks[zone], below, textcoords="offset points", va="top", **text)
    note = " A marker stands at the mean position of its zone's buses." * bool(marks)
    if missing := [zone for zone in zones.index if zone not in centres and zone not in marks]:
        note += f" The map leaves out zones without coordinates: {words.some(missing)}."
    return credit + note


def _draw_coast(ax: Axes, places: pd.DataFrame, points: np.ndarray) -> str:
    """Frame the markers, and put the land under them if they lie on any. Return its credit."""
    low, high = points.min(axis=0), points.max(axis=0)
    reach = np.maximum((high - low) / 2, 0.35 * (high - low).max()) + 0.15 * (high - low).max()
    low, high = (low + high) / 2 - reach, (low + high) / 2 + reach
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    if (land := coast.land_around(places, projection(places))) is None:
        return ""
    fill(ax, [land.intersection(shapely.box(*(low - reach), *(high + reach)))], LAND, COAST)
    return coast.CREDIT
