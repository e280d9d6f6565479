"""The report's first sentences, made from the numbers."""

from collections.abc import Collection, Sequence

import pandas as pd

from dunkelflaute._figures import style, units, words
from dunkelflaute._figures.words import amount, percent
from dunkelflaute._results import balance, crisis, regional
from dunkelflaute._results.alike import baseline_of, difference
from dunkelflaute._results.reliability import ladders, most_shed_percent, with_verdict
from dunkelflaute._results.scenario import Scenario
from dunkelflaute._results.summary import listed, lows_in_words

_SAME_SIZE = 0.02
_WORTH_A_WORD = 0.05
"""Changes of capacity below this share of the largest are left out."""
_UNSEEN = "though no generator counts as load shedding"
_IDEAL = "perfect foresight and no random outages"
_MOST_TECHNOLOGIES, _MOST_EVENTS = 3, 4


def featured(scenarios: Sequence[Scenario]) -> tuple[Scenario, Scenario | None]:
    """The costliest robust plan, of those with a yardstick if any has one, and that yardstick.

    It is the plan of the same system for no event, or else that for the same years with the loosest limit.
    """
    loosest = {s.name: ladder[0] for ladder in ladders(scenarios) for s in ladder[1:]}
    pairs = [
        (s, (baseline_of(s, scenarios) or loosest.get(s.name)) if s.is_robust else None) for s in scenarios
    ]
    return max(
        pairs, key=lambda pair: (pair[1] is not None, pair[0].is_robust, pair[0].summary["total_cost"])
    )


def answer(
    scenarios: Sequence[Scenario], replay: pd.DataFrame, assessed: Collection[str] = ()
) -> tuple[str, list[str]]:
    """A sentence on the plans that failed in a replay, empty if none did, and the sentences that follow it.

    Beside the verdicts of `assessed` plans, no plan is said to hold or to fail: that would read as another verdict.
    """
    plan, base = featured(scenarios)
    replay = with_verdict(replay, scenarios)
    sentences = [_cost(plan, base), _built(plan, base), _hardest(plan)]
    if assessed:
        sentences[-1] += f" That is as planned, with {_IDEAL}."
    if not replay.held.all():
        return _failed(plan, replay, bool(assessed)), sentences
    own = replay[replay.scenario == plan.name]
    if own.empty and plan.name in assessed:
        return "", sentences
    return "", [*sentences, _held(plan, own, bool(assessed))]


def _cost(plan: Scenario, base: Scenario | None) -> str:
    total, hours = plan.summary["total_cost"], balance.paid_hours(plan.network).sum()
    span = "a year" if units.is_a_year(hours) else f"over {hours:,.0f} hours"
    cost = f"{amount(total, units.money)} {span} ({words.figures(regional.average_cost(plan))} EUR/MWh)"
    if not plan.is_robust:
        return f"The plan {plan.name} costs {cost}. No scenario of this run guards against an event."
    years = words.count(len(plan.years), "weather year")
    when = {
        None: "under its worst case",
        "worst": f"in the dearest of {years}",
        "mean": f"on average over {years}",
    }
    own = f"{plan.name} costs {cost} {when[plan.risk]}"
    if base is None:
        return f"The robust plan {own}; what that adds is unknown without a plan of the same system for no event."
    other = base.summary["total_cost"]
    change = f"{amount(abs(total - other), units.money)} {'less' if total < other else 'more'}"
    change = (
        f"{percent(100 * abs(total / other - 1))} {'less' if total < other else 'more'}"
        if other > 0
        else change
    )
    if abs(total - other) <= max(s.summary["total_cost"] - s.summary["lower_bound"] for s in (plan, base)):
        change += ", which is within the solver's gap"
    made_for = (
        "with a looser limit on shedding"
        if base.risk
        else f"made for {'one year' if plan.risk else 'no event'}"
    )
    return (
        f"{'Reliability' if base.risk else 'Robustness'} costs {change}: the plan {own}, against "
        f"{amount(other, units.money)} for {base.name}, {made_for}."
    )


def _built(plan: Scenario, base: Scenario | None) -> str:
    power, stored = regional.added(plan), regional.added_storage(plan)
    if base is not None:
        power = _clear_changes(power, regional.added(base))
        stored = _clear_changes(stored, regional.added_storage(base))
    least = 10 * balance.noise_mw(plan.network)
    more: list[str] = []
    less: list[str] = []
    for sizes, unit, most, what in (
        (power, units.power, _MOST_TECHNOLOGIES, ""),
        (stored, units.energy, 1, " storage"),
    ):
        sizes = sizes[sizes.abs() >= max(_WORTH_A_WORD * sizes.abs().max(), least)]
        for parts, own in ((more, sizes[sizes > 0].nlargest(most)), (less, -sizes[sizes < 0].nsmallest(1))):
            for technology, size in own.items():
                name = style.in_a_sentence(technology, plan)
                parts.append(
                    f"{amount(size, unit)} of {name}{what * (not name.lower().endswith(('storage', 'tank')))}"
                )
    if base is None:
        retires = f", and it retires {listed(less)}" if less else ""
        return (
            f"It chiefly adds {listed(more)}{retires}." if more else f"It adds no electric capacity{retires}."
        )
    if not more and not less:
        return f"It builds about the same as {base.name}."
    parts = [f"{verb} {listed(own)}" for verb, own in (("adds", more), ("does without", less)) if own]
    return f"Against {base.name}, it chiefly {', and '.join(parts)}."


def _clear_changes(own: pd.Series, other: pd.Series) -> pd.Series:
    """Two plans that are each optimal within a gap differ a little in every technology. That is no finding."""
    change = own.sub(other, fill_value=0.0)
    return change.where(change.abs() > _SAME_SIZE * other.reindex(change.index, fill_value=0.0).abs(), 0.0)


def _hardest(plan: Scenario) -> str:
    shed = most_shed_percent(plan)
    none = "all demand is served" if plan.has_shedding else f"it meets all constraints, {_UNSEEN}"
    unserved = f"{percent(shed)} of demand is not served" if shed > 1e-6 else none
    if plan.risk:
        years, weeks = plan.years.dropna(subset="total_cost"), plan.critical_weeks
        which = (
            "its years"
            if len(years) == len(plan.years)
            else f"the {words.count(len(years), 'year')} dispatched in time"
        )
        worst = years.year[years.energy_not_served_percent.fillna(0).idxmax()]
        unserved = f"at most {unserved}, in {worst}" if shed > 1e-6 else unserved
        if weeks.empty:
            return f"In {which}, {unserved}."
        return f"The week that most sets the plan begins on {week_start(plan, weeks.iloc[0])}; in {which}, {unserved}."
    if not plan.has_budget:
        return f"In its own weather, {unserved}."
    if plan.worst_case.empty:
        return f"No event that was found makes it dearer, and {unserved}."
    if len(plan.worst_case) > _MOST_EVENTS and plan.worst_case.period.nunique() > 1:
        hardest = _events(plan, crisis.crisis_period(plan))
        return f"Its worst case has {len(plan.worst_case)} events, at their hardest {hardest}; with it, {unserved}."
    return f"Its worst case is {worst_case(plan)}; with it, {unserved}."


def week_start(plan: Scenario, week: pd.Series) -> str:
    """A row of critical_weeks.csv by its first day, and by its year's name if the date does not give that."""
    if not isinstance(plan.times, pd.DatetimeIndex):
        return f"{words.day(week.first_step)} of {week.year}"
    start = pd.Timestamp(week.first_step)
    is_dated = week.year == str(start.year) or "weather_year" in plan.settings["case"]
    return words.day(start, with_year=True) if is_dated else f"{words.day(start)} of {week.year}"


def worst_case(plan: Scenario) -> str:
    """With the countries and the first day of each period."""
    if plan.risk:
        return f"weather year {plan.summary['dearest_year']}"
    return (
        ", then ".join(_events(plan, period) for period in sorted(set(plan.worst_case.period))) or "no event"
    )


def _events(plan: Scenario, period: int) -> str:
    lows = lows_in_words(
        plan.worst_case[plan.worst_case.period == period], lambda own: words.place(own, plan)
    )
    return f"{lows} from {words.day(plan.times[crisis.first_step(plan.period == period)])}"


def _held(plan: Scenario, own: pd.DataFrame, beside_verdict: bool) -> str:
    if own.empty:
        return f"The plan {plan.name} has not been replayed, so it is untested in other weather."
    shed, years = own.energy_not_served_percent.max(), words.count(len(own), "weather year")
    how = f"it sheds at most {percent(shed)} of demand, no more than planned"
    none = "it sheds no load" if plan.has_shedding else f"it meets all constraints, {_UNSEEN}"
    dearest, planned = own.loc[own.total_cost.idxmax()], plan.summary["total_cost"]
    extra = dearest.total_cost - planned
    but = f", though the year {dearest.year} costs {amount(extra, units.money)} more than its total" * bool(
        extra > plan.settings["solver"]["gap"] * abs(planned)
    )
    where = (
        f"In the {years} replayed under the same ideal conditions,"
        if beside_verdict
        else f"It held in the {years} replayed with perfect foresight:"
    )
    return f"{where} {how if own.hours_with_shedding.any() else none}{but}."


def _failed(plan: Scenario, replay: pd.DataFrame, beside_verdict: bool) -> str:
    held = replay.groupby("scenario", sort=False).held.all()
    failed = sorted(held.index[~held], key=lambda name: name != plan.name)
    own = replay[replay.scenario == failed[0]]
    lost = own[~own.held]
    if len(infeasible := lost[lost.status == "infeasible"]):
        how = f"it cannot meet demand in {words.some(list(infeasible.year))}"
    else:
        worst = lost.loc[lost.energy_not_served_percent.idxmax()]
        how = (
            f"in {worst.year} it leaves {amount(worst.energy_not_served_mwh, units.energy)} unserved, "
            f"{percent(worst.energy_not_served_percent)} of demand, against "
            f"{percent(round(worst.planned_percent, 6))} planned"
        )
    fails, holds = ("fell short of what was planned", "did not") if beside_verdict else ("failed", "held")
    others = [
        f"; {words.some(names)} {verdict}"
        for names, verdict in ((failed[1:], f"also {fails}"), (list(held.index[held]), holds))
        if names
    ]
    untested = f"; {plan.name} was not replayed" * (plan.name not in held)
    years = words.count(len(own), "weather year")
    start = f"In a separate test with {_IDEAL}, the" if beside_verdict else "The"
    return f"{start} plan {failed[0]} {fails} in {len(lost)} of {years} replayed: {how}{''.join(others)}{untested}."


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
            f"{calm.name} is not shown to plan the same system as {words.some(names)}: {reason}."
            for reason, names in reasons.items()
        ]
    return sentences


def _regret(regret: pd.DataFrame, plan: Scenario, base: Scenario) -> list[str]:
    extra = regret.set_index(["scenario", "worst_case_of"]).regret_eur

    def against(one: Scenario, other: Scenario) -> str:
        if pd.isna(cost := extra[one.name, other.name]):
            return f"the plan {one.name} cannot meet demand"
        more = "less" if cost < 0 else "more"
        return f"the plan {one.name} costs {amount(abs(cost), units.money)} {more} than the plan {other.name}"

    return [
        f"In a year with no event, {against(plan, base)}. In a year with the worst case of {plan.name}, "
        f"{against(base, plan)}."
    ]
