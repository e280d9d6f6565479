"""Whether the plans held in a replay, in sentences. Each function takes the table of `with_verdict`.

Beside the verdict of an adequacy test, no plan is said to hold or to fail: that would read as a second verdict.
"""

import pandas as pd

from dunkelflaute._figures import units, words
from dunkelflaute._figures.words import amount, percent
from dunkelflaute._results.scenario import Scenario

IDEAL = "perfect foresight and no random outages"


def nothing_shed(plan: Scenario) -> str:
    if plan.has_shedding:
        return "all demand is served"
    return "it meets all constraints, though no generator counts as load shedding"


def held(plan: Scenario, own: pd.DataFrame, beside_verdict: bool) -> str:
    """`own` are the plan's rows, in none of which it failed."""
    if own.empty:
        return f'The plan "{plan.name}" has not been replayed, so it is untested in other weather.'
    shed, years = own.energy_not_served_percent.max(), _years_replayed(len(own), len(own))
    how = f"it sheds at most {percent(shed)} of demand, which is no more than planned"
    where = (
        f"In {years} under the same ideal conditions,"
        if beside_verdict
        else f"It held in {years} with perfect foresight:"
    )
    said = f"{where} {how if own.hours_with_shedding.any() else nothing_shed(plan)}."
    dearest, planned = own.loc[own.total_cost.idxmax()], plan.summary["total_cost"]
    if (extra := dearest.total_cost - planned) > plan.settings["solver"]["gap"] * abs(planned):
        said += f" In {words.year(dearest.year)}, though, it costs {amount(extra, units.money)} more than planned."
    return said


def failed_plans(replay: pd.DataFrame, lead: str) -> list[str]:
    """Their names, with `lead` first if it is among them."""
    return sorted(replay.scenario[~replay.held.astype(bool)].unique(), key=lambda name: name != lead)


def failed(plan: Scenario, replay: pd.DataFrame, beside_verdict: bool) -> str:
    first, *others = failed_plans(replay, plan.name)
    own = replay[replay.scenario == first]
    lost, replayed = own[~own.held], list(replay.scenario.unique())
    fails, holds = ("fell short of what was planned", "did not") if beside_verdict else ("failed", "held")
    start = f"In a separate replay with {IDEAL}, the" if beside_verdict else "The"
    sentences = [
        f'{start} plan "{first}" {fails} in {_years_replayed(len(lost), len(own))}.',
        _worst_year(lost),
    ]
    sound = [name for name in replayed if name not in (first, *others)]
    if len(others) > 1 and not sound:
        sentences.append(f"The {len(others)} other plans that were replayed also {fails}.")
    elif others:
        sentences.append(f"The {words.plans(others)} also {fails}.")
    if sound:
        sentences.append(f"The {words.plans(sound)} {holds}.")
    if plan.name not in replayed:
        sentences.append(f'The plan "{plan.name}" was not replayed.')
    return " ".join(sentences)


def _worst_year(lost: pd.DataFrame) -> str:
    if len(infeasible := lost[lost.status == "infeasible"]):
        return f"It cannot meet demand in {words.years(list(infeasible.year))}."
    worst = lost.loc[lost.energy_not_served_percent.idxmax()]
    return (
        f"In {words.year(worst.year)} it leaves {amount(worst.energy_not_served_mwh, units.energy)} unserved, which is "
        f"{percent(worst.energy_not_served_percent)} of demand, where {percent(round(worst.planned_percent, 6))} "
        "was planned."
    )


def _years_replayed(count: int, total: int) -> str:
    every = {1: "the one weather year", 2: "both weather years"}.get(total, f"all {total} weather years")
    return f"{every if count == total else f'{count} of the {total} weather years'} replayed"
