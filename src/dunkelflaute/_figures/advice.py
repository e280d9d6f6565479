"""Why a plan failed, and the command for one that would not."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from dunkelflaute._figures import words
from dunkelflaute._figures.answer import featured
from dunkelflaute._figures.replayed import IDEAL, failed_plans
from dunkelflaute._figures.trials import is_smoothed
from dunkelflaute._results.assessment import Assessment
from dunkelflaute._results.reliability import with_verdict
from dunkelflaute._results.scenario import Scenario

_HISTORY = "config/history.yaml"


class Advice(NamedTuple):
    text: str
    command: str = ""


def after_a_replay(
    scenarios: Sequence[Scenario], replay: pd.DataFrame, results: Path | None
) -> Advice | None:
    """`results` is the workflow's folder of results, if the report is the workflow's."""
    replay, plans = with_verdict(replay, scenarios), {s.name: s for s in scenarios}
    if not (failed := failed_plans(replay, featured(scenarios)[0].name)):
        return None
    if not (why := _why(plans[failed[0]], replay)):
        return None
    if any(plans[name].risk for name in set(replay.scenario) - set(failed)):
        return Advice(why)
    why += (
        " A plan that is made for the weather years themselves holds in those years, but may not in others."
    )
    if results is None:
        return Advice(f"{why} To make one, run:", "dunkelflaute solve YEAR.nc... --risk worst --out history")
    target, is_named = (results / "history/summary.csv").as_posix(), results.parent.name == "results"
    return Advice(
        f"{why} To make one, run this, with any config files of your own before {_HISTORY}:",
        shlex.join(["snakemake", "-j4", target, "--configfile", *["YOUR-CONFIG.yaml"] * is_named, _HISTORY]),
    )


def _why(plan: Scenario, replay: pd.DataFrame) -> str:
    """Nothing is said of a plan that failed in the very years for which it was made."""
    if plan.risk:
        lost = replay.year[(replay.scenario == plan.name) & ~replay.held]
        unseen = [year for year in lost if year not in set(plan.years.year)]
        return f'The plan "{plan.name}" was not made for {words.years(unseen)}.' if unseen else ""
    made_for = "a smooth mean of all years" if is_smoothed(plan) else "one reference year"
    if not plan.has_budget:
        return f'The plan "{plan.name}" was made for {made_for}, and other weather has other lulls.'
    days = plan.uncertainty.periods * plan.uncertainty.period_hours / 24
    return (
        f"A plan for events can fail here because it is made for {made_for}, with events only in a {days:.3g}-day "
        "window, while a weather year can have its lulls at any time."
    )


def after_an_assessment(scenarios: Sequence[Scenario], assessments: Sequence[Assessment]) -> Advice | None:
    """For plans that were made without a standard, if none of the report's plans passes."""
    current = [a for a in assessments if not a.is_outdated]
    unsecured = {s.name for s in scenarios if "verdict" not in s.summary}
    failed = [a for a in current if a.about.verdict == "fail" and a.name in unsecured]
    if not failed or any(a.about.verdict == "pass" for a in current):
        return None
    hours, *other = failed[0].zones.standard_hours.unique()
    why = (
        f"A plan can fail this test because it is made with {IDEAL}, with no limit on the hours lost, and perhaps for "
        "other weather. For a plan that meets the standard,"
    )
    limit = "FILE" if other else f"{hours:g}"
    if any("config" in s.settings for s in scenarios):
        return Advice(
            f"{why} add this scenario to your config, and run the workflow again:",
            f"secure: {{uncertainty: {{risk: worst, storage: shared}}, time: {{start_month: 7}}, "
            f"adequacy: {{max_lole: {limit}}}}}",
        )
    return Advice(
        f"{why} run this with the years, outages and zones of the test:",
        f"dunkelflaute solve YEAR.nc... --max-lole {limit} --out secure",
    )
