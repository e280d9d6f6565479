"""Whether the assessed plans passed, in sentences."""

from collections.abc import Sequence

import pandas as pd

from dunkelflaute._figures import units, words
from dunkelflaute._results.assessment import Assessment, Verdict, differences

_CAVEATS = ("Steps last up to", "A year here stands for")
"""How those notes of an assessment begin without which its verdict would mislead."""


def verdicts(assessments: Sequence[Assessment], lead: str | None = None) -> list[tuple[Verdict, str, str]]:
    """For each plan its verdict, a sentence that gives it, and the sentences that follow.

    The plan `lead` comes first. The others say how they were tested only where that differs.
    """
    ordered, said = sorted(assessments, key=lambda a: a.name != lead), []
    for number, assessment in enumerate(ordered):
        before = ordered[number - 1]
        is_repeated = (
            number > 0 and not differences([before, assessment]) and _test(assessment) == _test(before)
        )
        rest = _worst(assessment) + f" {_test(assessment)}" * (not is_repeated)
        said.append((assessment.about.verdict, _headline(assessment, is_repeated), rest))
    return said


def _headline(assessment: Assessment, is_repeated: bool) -> str:
    plan, total = f"plan {assessment.name}", len(assessment.zones)
    test = "the same test" if is_repeated else "the adequacy test"
    failed, unsure = assessment.count("fail"), assessment.count("undecided")

    def zones(count: int, one: str, many: str) -> str:
        return (
            f"its only zone {one}"
            if total == 1
            else f"{count} of {total} zones {one if count == 1 else many}"
        )

    if failed:
        more = f", and {unsure} more {'is' if unsure == 1 else 'are'} undecided" * bool(unsure)
        return (
            f"The {plan} fails {test}: {zones(failed, 'misses', 'miss')} the standard for hours lost{more}."
        )
    if not unsure:
        who = (
            "its only zone meets"
            if total == 1
            else "both zones meet"
            if total == 2
            else f"all {total} zones meet"
        )
        return f"The {plan} passes {test}: {who} the standard for hours lost."
    why = (
        "one draw of outages cannot tell whether any zone misses the standard for hours lost"
        if assessment.about.draws == 1
        else f"no zone clearly misses the standard for hours lost, but {zones(unsure, 'needs', 'need')} more draws "
        "for a verdict"
    )
    return f"It is undecided whether the {plan} passes {test}: {why}."


def _worst(assessment: Assessment) -> str:
    worst = assessment.zones.iloc[0]
    if not assessment.zones.lole_hours.any():
        return "No zone lost an hour."
    name = zone_name(worst.zone, assessment)
    who = f"The zone {name}" if len(assessment.zones) == 1 else f"The worst zone, {name},"
    error = f" (standard error {words.figures(worst.lole_error)})" * has_errors(assessment)
    return (
        f"{who} loses {words.figures(worst.lole_hours)} hours a year{error}, against a standard of "
        f"{worst.standard_hours:g}."
    )


def _test(assessment: Assessment) -> str:
    about = assessment.about
    kind = "synthetic weather year" if "synthetic" in about.weather.split(", ") else "weather year"
    years = words.count(about.years, kind) + " in a row" * (about.years > 1)
    draws = f"{about.draws:,} draws of outages"
    if about.draws == 1:
        is_random = pd.isna(assessment.whole.lole_error)
        draws = "1 draw of outages" if is_random else "no random outages, so 1 draw is enough"
    hours = about.settings.foresight
    foresight = "perfect foresight" if hours == "all" else f"{hours:g} hours of foresight"
    caveats = [note for note in about.notes if note.startswith(_CAVEATS)]
    return " ".join([f"The test ran {years}, with {foresight} and {draws}.", *caveats])


def has_errors(assessment: Assessment) -> bool:
    """Whether there are standard errors to show."""
    return assessment.about.draws > 1


def zone_name(zone: str, assessment: Assessment) -> str:
    """Such as `DE (Germany)`, if the zones are countries."""
    country = assessment.about.settings.zones == "country" and words.country_names().get(zone)
    return f"{zone} ({country})" if country else zone


def cost_in_words(assessment: Assessment) -> str:
    about = assessment.about
    error = about.total_cost_error
    doubt = f" (standard error {words.amount(error, units.money)})" if error else ""
    return (
        f"Operated in this way, a year costs {words.amount(about.total_cost, units.money)} on average{doubt}, "
        "with investment and the cost of shedding."
    )
