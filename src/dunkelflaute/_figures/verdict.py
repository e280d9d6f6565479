"""Whether the assessed plans passed, in sentences."""

from collections.abc import Iterator, Sequence

import pandas as pd

from dunkelflaute._figures import units, words
from dunkelflaute._results.assessment import About, Assessment, Verdict, differences


def verdicts(assessments: Sequence[Assessment], lead: str | None = None) -> list[tuple[Verdict, str, str]]:
    """For each plan its verdict, a sentence that gives it, and the sentences that follow.

    The plan `lead` comes first, and outdated assessments last. A test is described only if it differs from the last.
    """
    ordered = sorted(assessments, key=lambda a: (a.is_outdated, a.name != lead))
    said: list[tuple[Verdict, str, str]] = []
    for number, assessment in enumerate(ordered):
        before = ordered[number - 1]
        is_repeated = (
            number > 0 and not differences([before, assessment]) and _test(assessment) == _test(before)
        )
        rest = _worst(assessment) + f" {_test(assessment)}" * (not is_repeated)
        verdict, headline = assessment.about.verdict, _headline(assessment, is_repeated)
        if assessment.is_outdated:
            verdict, headline, rest = "undecided", outdated(assessment), ""
        said.append((verdict, headline, rest))
    return said


def outdated(assessment: Assessment) -> str:
    """A warning, if the assessment is not of the plan beside it."""
    return (
        f'The assessment in the folder "{assessment.name}" is of an earlier plan than the one that is there now, so '
        "its verdict and figures do not apply. Assess the plan again."
    ) * assessment.is_outdated


def _headline(assessment: Assessment, is_repeated: bool) -> str:
    plan, total = words.plans([assessment.name]), len(assessment.zones)
    test = "the same test" if is_repeated else "the adequacy test"
    failed, unsure = assessment.count("fail"), assessment.count("undecided")

    def zones(count: int, one: str, many: str) -> str:
        if count < total:
            return f"{count} of {total} zones {one if count == 1 else many}"
        return {1: f"its only zone {one}", 2: f"both zones {many}"}.get(total, f"all {total} zones {many}")

    if failed:
        more = f", and {unsure} more {'is' if unsure == 1 else 'are'} undecided" * bool(unsure)
        return (
            f"The {plan} fails {test}: {zones(failed, 'misses', 'miss')} the standard for hours lost{more}."
        )
    if not unsure:
        return f"The {plan} passes {test}: {zones(total, 'meets', 'meet')} the standard for hours lost."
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
        f"{who} loses load in {words.figures(worst.lole_hours)} hours a year{error}, against a standard of "
        f"{worst.standard_hours:g}."
    )


def _test(assessment: Assessment) -> str:
    about = assessment.about
    kind = "synthetic weather year" if "synthetic" in about.weather.split(", ") else "weather year"
    years = words.count(about.years, kind) + " in a row" * (about.years > 1)
    draws = f"{about.draws:,} draws of outages"
    if about.draws == 1:
        draws = "1 draw of outages" if has_outages(assessment) else "no random outages"
    hours = about.settings.foresight
    foresight = "perfect foresight" if hours == "all" else f"{hours:g} hours of foresight"
    return " ".join([f"The test ran {years}, with {foresight} and {draws}.", *_caveats(about)])


def _caveats(about: About) -> Iterator[str]:
    """Those without which the verdict would mislead."""
    if about.longest_step_hours and about.longest_step_hours > 1:
        yield (
            f"Its time steps last up to {about.longest_step_hours:g} hours, so it misses shorter peaks and may count "
            "too few hours."
        )
    if about.year_hours and not units.is_a_year(about.year_hours):
        yield f"A year here stands for {about.year_hours:,g} hours, and the hours lost are not scaled to 8,760."


def has_errors(assessment: Assessment) -> bool:
    """Whether there are standard errors to show."""
    return assessment.about.draws > 1


def has_outages(assessment: Assessment) -> bool:
    """Of a test with one draw: its standard error is 0 if nothing is random, and else unknown."""
    return bool(pd.isna(assessment.whole.lole_error))


def zone_name(zone: str, assessment: Assessment) -> str:
    """Such as `DE (Germany)`, if the zones are countries."""
    country = assessment.about.settings.zones == "country" and words.country_names().get(zone)
    return f"{zone} ({country})" if country else zone


def cost_in_words(assessment: Assessment) -> str:
    about = assessment.about
    error = about.total_cost_error
    doubt = f" (standard error {words.amount(error, units.money)})" if error else ""
    return (
        f"In this test, a year costs {words.amount(about.total_cost, units.money)} on average{doubt}, "
        "including investment and the cost of shedding."
    )
