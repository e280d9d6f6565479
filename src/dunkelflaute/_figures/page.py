"""The report's Jinja template. It is a module so that an edit to it reruns the rule."""

from dunkelflaute._figures import adequacy_page

_STYLE = """
:root { color-scheme: light; }
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 58rem; padding: 1.5rem 1rem 4rem; color: #1f2328; background: #fff;
  font: 1rem/1.55 system-ui, sans-serif; overflow-wrap: break-word; }
h1 { font-size: 1.8rem; line-height: 1.2; margin: 0 0 .7rem; }
h2 { font-size: 1.3rem; margin: 2.6rem 0 .8rem; padding-bottom: .25rem; border-bottom: 1px solid #d5d9de; }
h3 { font-size: 1.05rem; margin: 1.5rem 0 .5rem; }
h4 { font-size: .95rem; margin: 1.2rem 0 .3rem; }
a { color: #1d4e89; }
.origin { margin: .6rem 0; padding: .35rem .9rem; font-size: .9rem; background: #f1f3f5;
  border-left: 4px solid #6b7280; }
.origin.warning { background: #fdf0f0; border-color: #c1121f; font-weight: 600; }
.origin.caution { background: #fff8e6; border-color: #b7791f; }
pre { margin: .45rem 0; padding: .4rem .9rem; font-size: .85rem; background: #f1f3f5; white-space: pre-wrap; }
#answer p { margin: .45rem 0; }
#answer .failure { color: #a30f1a; font-weight: 600; }
.fail { color: #a30f1a; }
.undecided { color: #7a5200; }
.pass { color: #17606f; }
#answer figure { margin: .8rem 0 0; }
#answer figure img { min-width: 0; }
nav { display: flex; flex-wrap: wrap; gap: .3rem 1.1rem; margin-top: 1.5rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; margin: .8rem 0; font-size: .9rem;
  font-variant-numeric: tabular-nums; }
th, td { padding: .35rem .6rem; border-bottom: 1px solid #e3e5e8; text-align: left; vertical-align: top; }
thead th { border-bottom: 1px solid #1f2328; vertical-align: bottom; }
thead small { display: block; font-weight: 400; color: #57606a; white-space: nowrap; }
tbody th { white-space: nowrap; }
.number { text-align: right; }
.zones { font-size: .85rem; }
.zones th, .zones td { padding: .2rem .4rem; }
.zones th[scope=colgroup] { text-align: center; border-left: .6rem solid #fff; }
.zones thead td { border: 0; }
.zones tbody th { position: sticky; left: 0; background: #fff; }
.zones .whole { font-weight: 600; }
.zones .whole th { position: static; }
.words { min-width: 15rem; }
td div + div { margin-top: .4rem; }
figure { margin: 1.5rem 0 2.5rem; break-inside: avoid; }
figure img { display: block; width: 100%; min-width: 38rem; }
figcaption, .small, footer { font-size: .9rem; color: #424a53; }
figcaption { margin-top: .4rem; }
footer { margin-top: 3rem; }
.narrow { display: none; }
@media (max-width: 40rem) { .narrow { display: block; } h1 { font-size: 1.25rem; }
  body { padding-top: .9rem; font-size: .95rem; line-height: 1.4; } }
@media print { nav, .narrow, a[download] { display: none; } figure img { min-width: 0; } }
"""

TEMPLATE = (
    """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Dunkelflaute report{{ " (synthetic data)" if synthetic else "" }}</title>
<link rel="icon" href="data:,">
<style>"""
    + _STYLE
    + """</style>
</head>
<body>
{% macro head(name, unit) %}
<th scope="col" class="number">{{ name }}<small>{{ unit }}</small></th>
{% endmacro %}
{% macro cell(value) %}
<td class="number">{{ value | figures }}</td>
{% endmacro %}
{% macro caption(plate) %}
<figcaption><b>Figure {{ plate.number }}. {{ plate.title }}.</b> {{ plate.caption }}
<a download="{{ plate.name }}.csv" href="{{ plate.csv }}">CSV</a></figcaption>
{% endmacro %}
{% macro figure(plate) %}
<figure id="figure-{{ plate.name }}">
<div class="scroll" tabindex="0"><img alt="{{ plate.title }}" src="{{ plate.svg }}"></div>
{{ caption(plate) }}</figure>
{% endmacro %}
{% macro prose(text) %}{{ text | replace(" %", "\N{NO-BREAK SPACE}%") }}{% endmacro %}
{% macro advise(advice) %}
{% if advice %}
<p>{{ advice.text }}</p>
{% if advice.command %}<pre><code>{{ advice.command }}</code></pre>{% endif %}
{% endif %}
{% endmacro %}
<main>
<h1>{{ "What it costs to withstand a Dunkelflaute" if scenarios else "How many hours each zone would lose" }}</h1>
<p class="origin{{ ' warning' if synthetic else '' }}">{{ origin }}</p>
{% if short_proof %}
<p class="origin caution">{{ prose(short_proof) }} <a href="#gaps">See the bounds.</a></p>
{% endif %}
<section id="answer">
{% for verdict, headline, rest in verdicts %}
<p><b class="{{ verdict }}">{{ headline }}</b> {{ rest }}</p>
{% endfor %}
{{ advise(after_verdicts) }}
{% if scenarios %}
{% if failure %}
<p class="failure">{{ prose(failure) }}</p>
{{ advise(after_replay) }}
{% endif %}
{% for sentence in answer %}
<p>{{ prose(sentence) }}</p>
{% endfor %}
<figure id="figure-{{ first.name }}">
<picture><source media="(max-width: 40rem)" srcset="{{ first.narrow }}">
<img alt="{{ first.title }}" src="{{ first.svg }}"></picture>
{{ caption(first) }}</figure>
{% endif %}
</section>
{% if scenarios %}
<nav aria-label="Contents"><a href="#plans">Plans</a>
{% if sectors %}<a href="#sectors">Other sectors</a>{% endif %}
{% if assessed %}<a href="#adequacy">Adequacy</a>{% endif %}
{% for section in sections %}<a href="#section-{{ loop.index }}">{{ section }}</a>{% endfor %}
<a href="#data">Data</a><a href="#gaps">Bounds and gaps</a>
</nav>

<h2 id="plans">Plans</h2>
<p class="small narrow">Tables and figures scroll sideways.</p>
<div class="scroll" tabindex="0"><table>
<thead><tr><th scope="col">Plan</th>
{{ head("Total cost", money.name) }}{{ head("Average cost", "EUR/MWh") }}
{% if has_baseline %}{{ head("Above baseline", "%") }}{% endif %}
{{ head("Not served", "% of demand") }}<th scope="col" class="words">Worst weather found</th></tr></thead>
<tbody>
{% for s in scenarios %}
<tr><th scope="row">{{ s.scenario }}</th>
{{ cell(s.total_cost / money.size) }}{{ cell(s.cost_eur_per_mwh) }}
{% if has_baseline %}{{ cell(s.cost_increase_percent) }}{% endif %}
{{ cell(s.energy_not_served_percent) }}
<td>{% for period in s.worst_case %}<div>{{ period }}</div>{% endfor %}</td></tr>
{% endfor %}
</tbody></table></div>
<p class="small">A plan's worst case is the most expensive weather that the search found for it.
{% if has_baseline %}Its baseline is the plan of the same system for one year with no event.
{% endif %}
{% if has_years %}For a plan for weather years, the table gives the share not served in the year that sheds most. The
CSV gives that of the dearest year, which may be another.
{% endif %}
{% if has_replay and not assessed %}A replay dispatches a plan's capacities in a single weather year. The plan holds
if it sheds no larger share of demand there than was planned, and otherwise it fails.
{% endif %}
<a download="summary.csv" href="{{ summary_csv }}">CSV</a></p>
{% for sentence in caveats %}
<p>{{ prose(sentence) }}</p>
{% endfor %}
{% if sectors %}

<h2 id="sectors">Other sectors</h2>
<div class="scroll" tabindex="0"><table>
<thead><tr><th scope="col">Plan</th><th scope="col">Sector</th><th scope="col">Unit</th>
{{ head("Demand", "") }}{{ head("Not served", "") }}{{ head("Supply", "") }}
<th scope="col" class="words">Main source</th></tr></thead>
<tbody>
{% for row in sectors %}
<tr><th scope="row">{{ row.scenario }}</th><td>{{ row.sector }}</td><td>{{ row.unit }}</td>
{{ cell(row.demand) }}{{ cell(row.not_served) }}{{ cell(row.supply) }}
<td>{% if row.main_source %}{{ row.main_source }} ({{ row.main_source_percent | figures }}&nbsp;%){% endif %}</td></tr>
{% endfor %}
</tbody></table></div>
<p class="small">These are sums over all time steps. Supply beyond a sector's demand goes to other sectors or into
storage.</p>
{% endif %}
{% endif %}

"""
    + adequacy_page.TEMPLATE
    + """\
{% if scenarios %}
{% for section, plates in sections.items() %}
<h2 id="section-{{ loop.index }}">{{ section }}</h2>
{% for plate in plates %}
{{ figure(plate) }}
{% endfor %}
{% endfor %}

<h2 id="data">Data</h2>
<p>{{ origin }}</p>
{% if sources %}
<table>
<thead><tr><th scope="col">Source</th><th scope="col">Licence</th></tr></thead>
<tbody>
{% for source in sources %}
<tr><td>
{% if source.get("url", "").startswith(("https://", "http://")) %}<a href="{{ source.url }}">{{ source.name }}</a>
{% else %}{{ source.name }}{% endif %}
</td><td>{{ source.get("licence", "not stated") }}</td></tr>
{% endfor %}
</tbody></table>
{% else %}
<p>The networks do not name their sources.</p>
{% endif %}
{% if notes %}
<h3>Proxies, repairs and other notes</h3>
<ul>
{% for note, names in notes.items() %}
<li>{{ note }}{% if names %} ({{ names | join(", ") }}){% endif %}</li>
{% endfor %}
</ul>
{% endif %}

<h2 id="gaps">Bounds and gaps</h2>
<p>The total cost is what a plan costs in the worst weather found, or on average if it is made for the mean of
weather years. The two bounds are proven. No plan can cost less than the lower bound, and this plan costs no more than
the upper bound when all the weather that it must withstand is counted. The gap runs from the lower bound to the total
cost. The proven gap runs from the lower to the upper bound, and the next column gives the proven gap that was asked
for. Plans whose costs are within the gap of each other can still differ widely in their capacities.</p>
<div class="scroll" tabindex="0"><table>
<thead><tr><th scope="col">Plan</th>
{{ head("Lower bound", money.name) }}{{ head("Total cost", money.name) }}
{{ head("Upper bound", money.name) }}{{ head("Gap", "%") }}{{ head("Proven gap", "%") }}
{{ head("Asked", "%") }}{{ head("Rounds", "") }}<th scope="col">Status</th><th scope="col">Weather</th></tr></thead>
<tbody>
{% for s in scenarios %}
<tr><th scope="row">{{ s.scenario }}</th>
{% for value in (s.lower_bound / money.size, s.total_cost / money.size, s.upper_bound / money.size,
  100 * s.gap, 100 * s.proven_gap, 100 * s.asked_gap) %}
<td class="number">{{ "{:,.2f}".format(value) if value | figures != "n/a" else "none" }}</td>
{% endfor %}
<td class="number">{{ s.iterations }}</td><td class="words">{{ s.status }}</td>
<td>{{ s.weather }}</td></tr>
{% endfor %}
</tbody></table></div>
{% endif %}
</main>
<footer>Made with dunkelflaute {{ version }}, after the model of Bernecker et al. (arXiv 2507.11361).</footer>
</body>
</html>
"""
)
