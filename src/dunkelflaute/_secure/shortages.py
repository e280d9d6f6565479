"""Which of a trial's shortages a standard allows, and which days are worth a closer look."""

import numpy as np
import pandas as pd

from dunkelflaute._assess.study import OpenYear
from dunkelflaute._secure.trial import Trial

_HARD_HOURS = 10
"""A zone's hard days hold this multiple of the hours that it may lose, and at least so many in a year."""


def shortages(trial: Trial, years: list[OpenYear]) -> pd.DataFrame:
    """A row for each area and step that lost load, the deepest `spell` first.

    A spell is one step. With stores it is a day, since their operator can move a shortage between its steps.
    """
    table = pd.DataFrame(trial.shortages, columns=["place", "draw", "step", "area", "shed"])
    table = table.astype(dict.fromkeys(table.columns[:-1], int)).assign(hours=0.0, day=0)
    for place, own in table.groupby("place"):
        year = years[place]
        table.loc[own.index, "hours"] = year.weights[own.step]
        table.loc[own.index, "day"] = year.year.timeline.day[own.step]
    table["zone"] = trial.row.zone_of_area[table.area]
    table["spell"] = table.groupby(
        ["place", "draw", "day" if trial.row.system.layout.depth else "step"]
    ).ngroup()
    table["depth"] = table.groupby(["place", "draw", "step"]).shed.transform("sum")
    table["depth"] = table.groupby("spell").depth.transform("max")
    return table.sort_values(["depth", "spell"], ascending=False, kind="stable", ignore_index=True)


def by_zone(lost: pd.DataFrame, key: str, count: int, zones: int) -> np.ndarray:
    """(values of the key, zones), the hours lost."""
    once, hours = lost.drop_duplicates(["place", "draw", "step", "zone"]), np.zeros((count, zones))
    np.add.at(hours, (once[key], once.zone), once.hours)
    return hours


def given_up(lost: pd.DataFrame, hours: np.ndarray) -> np.ndarray:
    """For each row, whether it may stay if the zones may lose these hours in all. The deepest cost most to end."""
    spells = lost.spell.unique()
    loses, is_allowed = by_zone(lost, "spell", len(spells), len(hours)), np.zeros(len(spells), bool)
    for spell in spells:
        after = hours - loses[spell]
        if after.min() >= -1e-9:
            hours, is_allowed[spell] = after, True
    return is_allowed[lost.spell]


def worst_days(lost: pd.DataFrame) -> pd.DataFrame:
    """The place, draw and day of each area's deepest shortage, then those of each one's second deepest, and so on."""
    days = lost.sort_values("shed", ascending=False, kind="stable").drop_duplicates(
        ["place", "draw", "day", "area"]
    )
    days = days.assign(turn=days.groupby("area").cumcount()).sort_values("turn", kind="stable")
    return days[["place", "draw", "day"]].drop_duplicates()


def hard_days(trial: Trial, years: list[OpenYear], standards: np.ndarray) -> set[tuple[int, int]]:
    """The place and day of those on which each zone shed most. A larger plan seldom loses load on any other."""
    lost = shortages(trial, years).sort_values("shed", ascending=False, kind="stable")
    lost = lost.drop_duplicates(["place", "draw", "step", "zone"])
    most = _HARD_HOURS * np.maximum(standards, 1) * len(years) * len(trial.row.draws)
    lost = lost[lost.groupby("zone").hours.cumsum() - lost.hours < most[lost.zone]]
    return set(zip(lost.place, lost.day, strict=True))
