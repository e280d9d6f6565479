"""The report's section on assessed plans: its part of the Jinja template, and what fills it."""

from collections.abc import Mapping, Sequence
from typing import Any

from dunkelflaute._figures import units
from dunkelflaute._figures.verdict import cost_in_words, has_errors, has_outages, outdated
from dunkelflaute._results.assessment import Assessment

TEMPLATE = """\
{% if assessed %}
<h2 id="adequacy">Adequacy</h2>
<p>The adequacy test operates a plan, with its capacities fixed, through one weather year after another. Stores carry
their level from one year into the next. A draw is one run through all the years, with its own random outages. A zone's
loss-of-load expectation (LOLE) is the number of hours in an average year in which it cannot serve all its demand, and
its expected energy not served (EENS) is the demand that it loses in such a year. A plan passes if every zone's LOLE is
within that zone's standard.</p>
<p class="small narrow">Tables and figures scroll sideways.</p>
{% if comparison %}{{ figure(comparison) }}{% endif %}
{% for plan in assessed %}
<h3>The plan "{{ plan.name }}"</h3>
{% if plan.outdated %}<p class="origin caution">{{ plan.outdated }}</p>{% endif %}
{% if plan.hours_lost %}{{ figure(plan.hours_lost) }}{% endif %}
<div class="scroll" tabindex="0"><table class="zones">
<thead><tr><td colspan="3"></td><th scope="colgroup" colspan="5">LOLE (hours a year)</th>
<th scope="colgroup" colspan="5">EENS ({{ plan.energy.name }} a year)</th>
{% if plan.has_voluntary %}<th scope="colgroup" colspan="2">Voluntary</th>{% endif %}</tr>
<tr><th scope="col">Zone</th><th scope="col">Verdict</th>{{ head("Standard", "hours") }}
{% for _ in range(2) %}
{{ head("Mean", "") }}{{ head("Error", "") }}
{{ head("Best", "year") }}{{ head("Median", "year") }}{{ head("Worst", "year") }}
{% endfor %}
{% if plan.has_voluntary %}{{ head("Hours", "a year") }}{{ head(plan.energy.name, "a year") }}{% endif %}</tr></thead>
<tbody>
{% for row in plan.rows %}
{% if loop.last %}
<tr class="whole"><th scope="row" colspan="3">Whole system</th>
{% else %}
<tr><th scope="row">{{ row.zone }}</th><td class="{{ row.verdict }}">{{ row.verdict }}</td>
<td class="number">{{ "{:g}".format(row.standard_hours) }}</td>
{% endif %}
{% for name, mean, size in (("lole", row.lole_hours, 1), ("eens", row.eens_mwh, plan.energy.size)) %}
{{ cell(mean / size) }}
{% for column in ("error", "best_year", "median_year", "worst_year") %}
{{ cell(row[name ~ "_" ~ column] / size) }}
{% endfor %}
{% endfor %}
{% if plan.has_voluntary %}{{ cell(row.voluntary_hours) }}{{ cell(row.voluntary_mwh / plan.energy.size) }}{% endif %}
</tr>
{% endfor %}
</tbody></table></div>
<p class="small">The worst zones come first. {{ prose(plan.about_errors) }}
{% if plan.has_voluntary %}Voluntary shedding is agreed and paid for, and counts in neither LOLE nor EENS.{% endif %}
{% if plan.hours_lost %}<a download="adequacy-{{ plan.name }}.csv" href="{{ plan.hours_lost.csv }}">CSV</a>{% endif %}
</p>
<p>{{ plan.cost }}</p>
{% if plan.worst_winter %}{{ figure(plan.worst_winter) }}{% endif %}
{% if plan.ladder %}{{ figure(plan.ladder) }}
{% elif plan.has_foresight %}
<p>This test had perfect foresight, so it cannot show what each real-world limit adds to the shortfall.</p>
{% endif %}
{% if plan.notes %}
<h4>Notes on the test of "{{ plan.name }}"</h4>
<ul class="small">
{% for note in plan.notes %}
<li>{{ note }}</li>
{% endfor %}
</ul>
{% endif %}
{% endfor %}
{% endif %}
"""


def content(assessments: Sequence[Assessment], plates: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """`plates` are the section's rows of captions.csv, with their files."""
    by_name = {plate["name"]: plate for plate in plates}
    return {"comparison": by_name.get("adequacy"), "assessed": [_plan(a, by_name) for a in assessments]}


def _plan(assessment: Assessment, plates: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    zones = assessment.zones
    return {
        "name": assessment.name,
        **{
            kind: plates.get(f"{kind}-{assessment.name}") for kind in ("hours_lost", "worst_winter", "ladder")
        },
        "rows": [*zones.to_dict("records"), assessment.whole.to_dict()],
        "energy": units.energy(zones.eens_mwh.median()),
        "has_voluntary": bool(zones.voluntary_mwh.any()),
        "has_foresight": assessment.about.settings.foresight == "all",
        "about_errors": _about_errors(assessment),
        "outdated": outdated(assessment),
        "cost": cost_in_words(assessment),
        "notes": assessment.about.notes,
    }


def _about_errors(assessment: Assessment) -> str:
    if not has_errors(assessment):
        if has_outages(assessment):
            return "A standard error needs at least two draws of random outages."
        return "Nothing fails at random, so the figures have no sampling error for these weather years."
    return (
        "The error is the standard error over the draws of outages; it says nothing of other weather years. "
        "The best, median and worst year are each a mean over the draws. A zone passes or fails only with "
        f"{100 * assessment.about.confidence:g} % confidence, and is otherwise undecided."
    )
