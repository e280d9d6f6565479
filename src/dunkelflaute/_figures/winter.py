"""What the stores hold in the months around an assessment's worst stretch."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dunkelflaute._figures import plate, style, units, words
from dunkelflaute._figures.plate import Plate
from dunkelflaute._results.assessment import STORED, Assessment
from dunkelflaute._results.scenario import Scenario

_STRETCH_DAYS, _DAYS_AROUND = 7, 183
_MOST_CARRIERS = 5
_WINTER = (10, 11, 12, 1, 2, 3)
_NOISE_MWH = 1e-3


def winter_plates(assessment: Assessment, scenarios: Sequence[Scenario]) -> Iterator[Plate]:
    """None if nothing is stored and nothing is shed."""
    days = assessment.days
    levels = days.filter(regex=f"^{STORED}").rename(columns=lambda column: column.removeprefix(STORED))
    levels = levels.loc[:, levels.abs().max() > _NOISE_MWH]
    sheds = days.energy_not_served_mwh.max() > _NOISE_MWH
    if levels.empty and not sheds:
        return
    dates = pd.to_datetime(days.day.str[:10], format="%Y-%m-%d", errors="coerce")
    is_dated, row_days = dates.notna().all(), _days_in_a_row(dates)
    worst = (
        _worst_row(days.energy_not_served_mwh, max(1, round(_STRETCH_DAYS / row_days)))
        if sheds
        else int(levels.sum(axis=1).idxmin())
    )
    around = round(_DAYS_AROUND / row_days)
    shown = days.iloc[max(0, worst - around) : worst + around + 1]
    x = (shown.index.to_numpy() - worst) * row_days
    looks = style.technologies(levels.abs().max().nlargest(_MOST_CARRIERS).index, scenarios)

    figure, axes = plate.panels(len(looks) + 1, 0.95 if looks else 1.5, 1, sharex=True)
    for ax, (carrier, look) in zip(axes, looks.items(), strict=False):
        level = levels[carrier][shown.index]
        unit = units.energy(level)
        ax.fill_between(x, level / unit.size, color=look.colour, alpha=0.35, linewidth=0)
        ax.plot(x, level / unit.size, color=look.colour, linewidth=0.9)
        ax.set_title(f"{plate.short(look.label, 60)}: level ({unit.name})")
        ax.set_ylim(bottom=min(0, level.min() / unit.size))
    unit, edges = units.energy(shown.energy_not_served_mwh), np.append(x, x[-1] + row_days) - row_days / 2
    axes[-1].stairs(shown.energy_not_served_mwh / unit.size, edges, fill=True, color=style.ALERT)
    span = "a day" if row_days == 1 else f"in {row_days:g} days"
    axes[-1].set(title=f"Energy not served ({unit.name} {span})", xlim=edges[[0, -1]])
    axes[-1].set_ylim(0, None if sheds else 1)
    _mark_time(axes, x, shown.year, dates[shown.index] if is_dated else None, row_days)

    when = f"{words.day(dates[worst] if is_dated else days.day[worst])} in {words.year(days.year[worst])}"
    caption = (
        f"These are the months around the week with the most energy not served. Its worst day is {when}."
        if sheds
        else f"All demand is served, so these are the months around the day on which the stores hold least: {when}."
    )
    if assessment.about.draws > 1:
        caption += " Values are means over the draws, so a single draw can run lower and shed more."
    if shown.year.nunique() > 1:
        caption += " A dashed line marks where the next weather year begins."
    if not looks:
        caption += " The plan has no store that carries energy from day to day."
    elif len(looks) < levels.shape[1]:
        caption += f" The {len(looks)} carriers that store most are drawn; the CSV has all {levels.shape[1]}."
    season = "winter" if is_dated and dates[worst].month in _WINTER else "stretch"
    what = "Storage levels" if looks else "Shedding"
    title = f'{what} through the worst {season} for the plan "{assessment.name}"'
    yield Plate(f"worst_winter-{assessment.name}", title, caption, figure, assessment.labelled(shown))


def _days_in_a_row(dates: pd.Series) -> float:
    """A row is a day, unless the steps are longer than that."""
    apart = dates.diff().dt.days
    return float(apart[apart > 0].median()) if (apart > 0).any() else 1.0


def _worst_row(shed: pd.Series, length: int) -> int:
    """The row that sheds most, in the stretch of that length that sheds most."""
    last = int(shed.rolling(length, min_periods=1).sum().idxmax())
    return int(shed.iloc[max(0, last - length + 1) : last + 1].idxmax())


def _mark_time(
    axes: Sequence[Axes], x: np.ndarray, years: pd.Series, dates: pd.Series | None, row_days: float
) -> None:
    """Dates of users' years may repeat, so `x` counts days from the worst, and the dates only label it."""
    for start in x[(years != years.shift()).to_numpy()][1:]:
        for ax in axes:
            ax.axvline(start - row_days / 2, color=style.GREY, linestyle="--", linewidth=0.7)
    names = [plate.short(name, 24) for name in years.unique()]
    which = words.years(names)
    if dates is None:
        axes[-1].set_xlabel(f"Days from the worst day, in {which}")
        return
    ticks = np.flatnonzero(dates.dt.month != dates.dt.month.shift())[int(dates.iloc[0].day > row_days) :]
    labels = [dates.iloc[tick].month_name()[:3] for tick in ticks]
    if not 3 <= len(ticks) <= 14:
        ticks = np.arange(0, len(x), -(-len(x) // 8))
        labels = [f"{date.day} {date.month_name()[:3]}" for date in dates.iloc[ticks]]
    axes[-1].set_xticks(x[ticks], labels)
    axes[-1].set_xlabel(which[0].upper() + which[1:])
