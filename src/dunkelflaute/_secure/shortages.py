"""Which of a trial's shortages a standard allows, and which days are worth a closer look."""

import numpy as np
import pandas as pd

from dunkelflaute._assess.study import OpenYear
from dunkelflaute._secure.trial import Trial

_HARD_SHARE, _FEW_DAYS = 0.05, 100
"""The most days that count as hard: this share of all, or so many if that is more."""


def shortages(trial: Trial, years: list[OpenYear]) -> pd.DataFrame:
    """A row for each area and step that lost load, the deepest `spell` first.

    A spell is one step. With stores it is a run of days, since their operator can move a shortage between those.
    """
    table = pd.DataFrame(trial.shortages, columns=["place", "draw", "step", "area", "shed"])
    table = table.astype(dict.fromkeys(table.columns[:-1], int)).assign(hours=0.0, day=0)
    for place, own in table.groupby("place"):
        year = years[place]
        table.loc[own.index, "hours"] = year.weights[own.step]
        table.loc[own.index, "day"] = year.year.timeline.day[own.step]
    table["zone"] = trial.row.zone_of_area[table.area]
    table = table.sort_values(["place", "draw", "step"], kind="stable")
    is_apart = table.day.diff() > 1 if trial.row.system.layout.depth else table.step.diff() > 0
    table["spell"] = (is_apart | table[["place", "draw"]].diff().ne(0).any(axis=1)).cumsum() - 1
    table["depth"] = table.groupby(["place", "draw", "step"]).shed.transform("sum")
    table["depth"] = table.groupby("spell").depth.transform("max")
    return table.sort_values(["depth", "spell"], ascending=False, kind="stable", ignore_index=True)


def hours_by(lost: pd.DataFrame, keys: list[str], shape: tuple[int, ...]) -> np.ndarray:
    """The hours lost, with an axis for each of these columns."""
    once, hours = lost.drop_duplicates(["place", "draw", "step", "zone"]), np.zeros(shape)
    np.add.at(hours, tuple(once[key] for key in keys), once.hours)
    return hours


def given_up(lost: pd.DataFrame, hours: np.ndarray) -> np.ndarray:
    """For each row, whether it may stay if the zones may lose these hours in all. The deepest cost most to end."""
    spells = lost.spell.unique()
    loses, is_allowed = (
        hours_by(lost, ["spell", "zone"], (len(spells), len(hours))),
        np.zeros(len(spells), bool),
    )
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


def hard_days(trials: list[Trial], years: list[OpenYear]) -> set[tuple[int, int]]:
    """The place and day of the worst, first those of the last trial. A larger plan seldom loses load on any other."""
    days = pd.concat([worst_days(shortages(trial, years)) for trial in reversed(trials)])[["place", "day"]]
    most = max(int(_HARD_SHARE * sum(own.year.timeline.day_starts.sum() for own in years)), _FEW_DAYS)
    return set(days.drop_duplicates().head(most).itertuples(index=False, name=None))
