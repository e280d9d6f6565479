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
<main>
<h1>{{ "What it costs to withstand a Dunkelflaute" if scenarios else "How many hours each zone would lose" }}</h1>
<p class="origin{{ ' warning' if synthetic else '' }}">{{ origin }}</p>
<section id="answer">
{% for verdict, headline, rest in verdicts %}
<p><b class="{{ verdict }}">{{ headline }}</b> {{ rest }}</p>
{% endfor %}
{% if scenarios %}
{% if failure %}
<p class="failure">{{ prose(failure) }}</p>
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
<a href="#data">Data</a><a href="#gaps">Gaps</a>
</nav>

<h2 id="plans">Plans</h2>
<p class="small narrow">Tables and figures scroll sideways.</p>
<div class="scroll" tabindex="0"><table>
<thead><tr><th scope="col">Scenario</th>
{{ head("Total cost", money.name) }}{{ head("Average", "EUR/MWh") }}{{ head("Increase", "%") }}
{{ head("Not served", "% of demand") }}<th scope="col" class="words">Worst case found</th></tr></thead>
<tbody>
{% for s in scenarios %}
<tr><th scope="row">{{ s.scenario }}</th>
{{ cell(s.total_cost / money.size) }}{{ cell(s.cost_eur_per_mwh) }}{{ cell(s.cost_increase_percent) }}
{{ cell(s.energy_not_served_percent) }}<td>{{ s.worst_case }}</td></tr>
{% endfor %}
</tbody></table></div>
<p class="small">The increase is over the scenario that plans the same system for no event, if the run has
one. For weather years, the share not served is that of the year that sheds most, which need not be the
dearest; the CSV has the dearest's. A plan holds in a replayed year if it sheds no larger share of demand there
than it was planned to.{{ " That is no verdict on its adequacy." if assessed else "" }}
<a download="summary.csv" href="{{ summary_csv }}">CSV</a></p>
{% for sentence in caveats %}
<p>{{ prose(sentence) }}</p>
{% endfor %}
{% if sectors %}

<h2 id="sectors">Other sectors</h2>
<div class="scroll" tabindex="0"><table>
<thead><tr><th scope="col">Scenario</th><th scope="col">Sector</th><th scope="col">Unit</th>
{{ head("Demand", "") }}{{ head("Not served", "") }}{{ head("Supply", "") }}
<th scope="col" class="words">Main source</th></tr></thead>
<tbody>
{% for row in sectors %}
<tr><th scope="row">{{ row.scenario }}</th><td>{{ row.sector }}</td><td>{{ row.unit }}</td>
{{ cell(row.demand) }}{{ cell(row.not_served) }}{{ cell(row.supply) }}
<td>{% if row.main_source %}{{ row.main_source }} ({{ row.main_source_percent | figures }}&nbsp;%){% endif %}</td></tr>
{% endfor %}
</tbody></table></div>
<p class="small">Sums over all snapshots. Supply beyond the loads' demand goes to other sectors, or into stores.</p>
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

<h2 id="gaps">Gaps to the optimum</h2>
<p>No plan has a worst-case cost below the lower bound. The total cost is this plan's under the worst weather
found. No weather of the uncertainty set makes it cost more than the upper bound. The gap runs from the lower
bound to the total cost, and the proven gap to the upper bound. Plans whose costs lie within the gap can
differ much more in their capacities.</p>
<div class="scroll" tabindex="0"><table>
<thead><tr><th scope="col">Scenario</th>
{{ head("Lower bound", money.name) }}{{ head("Total cost", money.name) }}
{{ head("Upper bound", money.name) }}{{ head("Gap", "%") }}{{ head("Proven gap", "%") }}
{{ head("Rounds", "") }}<th scope="col">Status</th><th scope="col">Weather</th></tr></thead>
<tbody>
{% for s in scenarios %}
<tr><th scope="row">{{ s.scenario }}</th>
{% for value in (s.lower_bound / money.size, s.total_cost / money.size, s.upper_bound / money.size,
  100 * s.gap, 100 * s.proven_gap) %}
<td class="number">{{ "{:,.2f}".format(value) if value | figures != "n/a" else "none" }}</td>
{% endfor %}
<td class="number">{{ s.iterations }}</td><td>{{ s.status | replace("_", " ") }}</td>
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
