"""The report's first sentences, made from the numbers."""

import re
from collections.abc import Collection, Sequence

import pandas as pd

from dunkelflaute._figures import replayed, style, units, words
from dunkelflaute._figures.words import amount, percent
from dunkelflaute._results import balance, crisis, regional
from dunkelflaute._results.alike import baseline_of, difference
from dunkelflaute._results.reliability import by_limit, most_shed_percent, with_verdict
from dunkelflaute._results.scenario import Scenario
from dunkelflaute._results.summary import listed, lows_in_words

_SAME_SIZE = 0.02
_WORTH_A_WORD = 0.05
"""Changes of capacity below this share of the largest are left out."""
_MOST_TECHNOLOGIES, _MOST_EVENTS = 3, 4
_PLURALS = {"battery": "batteries"} | {
    name: f"{name}s" for name in ("electrolyser", "hydrogen turbine", "gas turbine", "hydro reservoir")
}


def featured(scenarios: Sequence[Scenario]) -> tuple[Scenario, Scenario | None]:
    """The costliest robust plan, of those that can be compared if any can, and the plan with which it is compared.

    That is its baseline, or else the plan for the same years with the loosest limit on shedding.
    """
    loosest = {s.name: group[0] for group in by_limit(scenarios) for s in group[1:]}
    pairs = [
        (s, (baseline_of(s, scenarios) or loosest.get(s.name)) if s.is_robust else None) for s in scenarios
    ]
    return max(
        pairs, key=lambda pair: (pair[1] is not None, pair[0].is_robust, pair[0].summary["total_cost"])
    )


def answer(
    scenarios: Sequence[Scenario], replay: pd.DataFrame, assessed: Collection[str] = ()
) -> tuple[str, list[str]]:
    """The sentences on the plans that failed in a replay, empty if none did, and the paragraphs that follow."""
    plan, base = featured(scenarios)
    replay = with_verdict(replay, scenarios)
    sentences = [_cost(plan, base), _built(plan, base), _hardest(plan)]
    if assessed:
        sentences[-1] += f" These figures assume {replayed.IDEAL}, unlike the adequacy test."
    if not replay.held.all():
        return replayed.failed(plan, replay, bool(assessed)), sentences
    own = replay[replay.scenario == plan.name]
    if own.empty and plan.name in assessed:
        return "", sentences
    return "", [*sentences, replayed.held(plan, own, bool(assessed))]


def _cost(plan: Scenario, base: Scenario | None) -> str:
    total, hours = plan.summary["total_cost"], balance.paid_hours(plan.network).sum()
    span = "a year" if units.is_a_year(hours) else f"for {hours:,.0f} hours"
    cost = f"{amount(total, units.money)} {span} ({words.figures(regional.average_cost(plan))} EUR/MWh)"
    if not plan.is_robust:
        return (
            f'The plan "{plan.name}" costs {cost}. No plan in this report was made to withstand events or several '
            "weather years."
        )
    years = words.count(len(plan.years), "weather year")
    when = {
        None: "in the worst weather found",
        "worst": f"in the dearest of {years}",
        "mean": f"on average over {years}",
    }
    own = f'The plan "{plan.name}" costs {cost} {when[plan.risk]}.'
    calm = "one ordinary year" if plan.risk else "a year with no event"
    if base is None:
        return f"{own} To see what robustness adds, also give a plan of the same system for {calm}."
    other = base.summary["total_cost"]
    size = percent(100 * abs(total / other - 1)) if other > 0 else amount(abs(total - other), units.money)
    made_for = "has a looser limit on shedding" if base.risk else f"is made for {calm}"
    said = (
        f"{own} That is {size} {'less' if total < other else 'more'} than the {amount(other, units.money)} of the "
        f'{"plan" if base.risk else "baseline"} "{base.name}", which {made_for}.'
    )
    if abs(total - other) <= max(s.summary["total_cost"] - s.summary["lower_bound"] for s in (plan, base)):
        said += " The difference is within the solver's gap, so it may not be real."
    return said


def _built(plan: Scenario, base: Scenario | None) -> str:
    power, stored = regional.added(plan), regional.added_storage(plan)
    if base is not None:
        power = _clear_changes(power, regional.added(base))
        stored = _clear_changes(stored, regional.added_storage(base))
    least = 10 * balance.noise_mw(plan.network)
    more: list[str] = []
    less: list[str] = []
    for sizes, unit, most, named in (
        (power, units.power, _MOST_TECHNOLOGIES, lambda name: _PLURALS.get(name, name)),
        (stored, units.energy, 1, as_storage),
    ):
        sizes = sizes[sizes.abs() >= max(_WORTH_A_WORD * sizes.abs().max(), least)]
        for parts, own in ((more, sizes[sizes > 0].nlargest(most)), (less, -sizes[sizes < 0].nsmallest(1))):
            for technology, size in own.items():
                parts.append(f"{amount(size, unit)} of {named(style.in_a_sentence(technology, plan))}")
    if base is None:
        retires = f", and it retires {listed(less)}" if less else ""
        return (
            f"It mainly adds {listed(more)}{retires}." if more else f"It adds no electric capacity{retires}."
        )
    if not more and not less:
        return f'It builds about the same as "{base.name}".'
    parts = [f"{verb} {listed(own)}" for verb, own in (("adds", more), ("does without", less)) if own]
    return f'Compared with "{base.name}", it mainly {", and ".join(parts)}.'


def as_storage(technology: str) -> str:
    """`battery storage` for `battery`, and `H2 storage` for `H2 Store`. A name that says it already stays."""
    name = re.sub(r"[ _-]stores?$", "", technology, flags=re.IGNORECASE)
    return name if re.search("stor|tank|cavern", name, re.IGNORECASE) else f"{name} storage"


def _clear_changes(own: pd.Series, other: pd.Series) -> pd.Series:
    """Two plans that are each optimal within a gap differ a little in every technology. That is no finding."""
    change = own.sub(other, fill_value=0.0)
    return change.where(change.abs() > _SAME_SIZE * other.reindex(change.index, fill_value=0.0).abs(), 0.0)


def _hardest(plan: Scenario) -> str:
    shed = most_shed_percent(plan)
    sheds = shed > 1e-6
    unserved = f"{percent(shed)} of demand is not served" if sheds else replayed.nothing_shed(plan)
    if plan.risk:
        years, weeks = plan.years.dropna(subset="total_cost"), plan.critical_weeks
        which = (
            "the years for which it was made"
            if len(years) == len(plan.years)
            else f"the {words.count(len(years), 'year')} dispatched before the time limit"
        )
        worst = years.year[years.energy_not_served_percent.fillna(0).idxmax()]
        said = f"In {which}, " + (
            f"at most {unserved}; the worst is {words.year(worst)}." if sheds else f"{unserved}."
        )
        if weeks.empty:
            return said
        return f"The week that does most to size the plan is the week from {week_start(plan, weeks.iloc[0])}. {said}"
    if not plan.has_budget:
        return f"In the weather for which it was made, {unserved}."
    if plan.worst_case.empty:
        return f"The search found no event that raises its cost, and {unserved}."
    found = f"is {', then '.join(worst_case(plan))}"
    if (events := len(plan.worst_case)) > _MOST_EVENTS:
        found = f"has {events} events, which the table of plans lists"
    return f"The worst weather found for it {found}. In that weather, {unserved}."


def week_start(plan: Scenario, week: pd.Series) -> str:
    """A row of critical_weeks.csv by its first day, and by its weather year unless the date is of that year."""
    if not isinstance(plan.times, pd.DatetimeIndex):
        return f"{words.day(week.first_step)} in {words.year(week.year)}"
    start = pd.Timestamp(week.first_step)
    runs_on = "weather_year" in plan.settings["case"] and week.year == str(start.year - 1)
    if week.year == str(start.year) or runs_on:
        return words.day(start, with_year=True)
    return f"{words.day(start)} in {words.year(week.year)}"


def worst_case(plan: Scenario) -> list[str]:
    """A phrase for each period with events, with its countries and its first day."""
    if plan.risk:
        return [words.year(plan.summary["dearest_year"])]
    return [_events(plan, period) for period in sorted(set(plan.worst_case.period))] or ["no event"]


def _events(plan: Scenario, period: int) -> str:
    lows = lows_in_words(
        plan.worst_case[plan.worst_case.period == period], lambda own: words.place(own, plan)
    )
    return f"{lows} from {words.day(plan.times[crisis.first_step(plan.period == period)])}"


def small_print(scenarios: Sequence[Scenario], regret: pd.DataFrame) -> list[str]:
    """What belongs with the table of plans: regret, and why a plan is compared with no other."""
    plan, base = featured(scenarios)
    sentences = _regret(regret, plan, base) if base is not None and plan.has_budget and len(regret) else []
    if calm := next((s for s in scenarios if not s.is_robust), None):
        reasons: dict[str | None, list[str]] = {}
        for s in scenarios:
            if s.is_robust and baseline_of(s, scenarios) is None:
                reasons.setdefault(difference(s, calm), []).append(s.name)
        sentences += [
            f'The plan "{calm.name}" cannot serve as the baseline of the {words.plans(names)}: {reason}.'
            for reason, names in reasons.items()
        ]
    return sentences


def _regret(regret: pd.DataFrame, plan: Scenario, base: Scenario) -> list[str]:
    extra = regret.set_index(["scenario", "worst_case_of"]).regret_eur

    def against(one: Scenario, other: Scenario) -> str:
        if pd.isna(cost := extra[one.name, other.name]):
            return f'the plan "{one.name}" cannot meet demand'
        more = "less" if cost < 0 else "more"
        return f'the plan "{one.name}" costs {amount(abs(cost), units.money)} {more} than "{other.name}"'

    return [
        f'In a year with no event, {against(plan, base)}. In the worst weather found for "{plan.name}", '
        f"{against(base, plan)}."
    ]
