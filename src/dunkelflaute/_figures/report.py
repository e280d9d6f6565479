"""report.html: one page that needs no other file and no network."""

import base64
import os
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path

import jinja2
import pandas as pd

from dunkelflaute._errors import InputError
from dunkelflaute._figures import adequacy, adequacy_page, advice, overview, page, proof, style, units, words
from dunkelflaute._figures.answer import answer, featured, small_print, worst_case
from dunkelflaute._figures.plate import is_synthetic, origin
from dunkelflaute._figures.steps import draw_figures
from dunkelflaute._figures.trials import OWN_FILES
from dunkelflaute._figures.verdict import verdicts
from dunkelflaute._files import write_csv, write_text
from dunkelflaute._grid.provenance import Provenance
from dunkelflaute._results import balance, ports
from dunkelflaute._results.assessment import Assessment, is_assessed, read_assessments
from dunkelflaute._results.folder import read_csv, read_replay
from dunkelflaute._results.reliability import most_shed_percent
from dunkelflaute._results.scenario import Scenario, across, read_scenarios
from dunkelflaute._results.sectors import other_sectors
from dunkelflaute._results.summary import summary_table
from dunkelflaute._solver.network.case import quiet_pypsa
from dunkelflaute._solver.network.horizon import cost_weight
from dunkelflaute._solver.search.closing import asked_proven_gap
from dunkelflaute._solver.wording import weather_sources

_TYPES = {".svg": "image/svg+xml", ".csv": "text/csv"}


def report(folders: str | Path | Iterable[str | Path], target: str | Path) -> None:
    """Write one HTML page on these result folders, each with its replay and its assessment if it has them.

    A folder may also hold an assessment alone. A plan goes by the name of its folder.
    """
    named = _by_name([folders] if isinstance(folders, str | Path) else list(folders))
    _check_target(target := Path(target))
    solved = {name: folder for name, folder in named.items() if _is_a_solve(folder)}
    assessments = read_assessments(named)
    replays = [table for name, folder in solved.items() if len(table := read_replay(name, folder))]
    with quiet_pypsa(), tempfile.TemporaryDirectory() as scratch:
        scenarios, plots, summary = read_scenarios(solved), Path(scratch), Path(scratch, "summary.csv")
        if scenarios:
            write_csv(summary_table(scenarios), summary)
        replay = pd.concat(replays, ignore_index=True) if replays else pd.DataFrame()
        draw_figures(
            scenarios, plots, replay=replay, about_replay=OWN_FILES, assessments=assessments, formats=["svg"]
        )
        write_text(target, _page(scenarios, assessments, summary, plots))


def build_report(
    folders: Mapping[str, Path], summary: str | Path, plots: str | Path, target: str | Path
) -> None:
    """Write the report from summary.csv across scenarios and from the folder of figures."""
    scenarios, assessments = read_scenarios(folders), read_assessments(folders)
    write_text(target, _page(scenarios, assessments, Path(summary), Path(plots), Path(summary).parent))


def _by_name(given: Sequence[str | Path]) -> dict[str, Path]:
    """Folders of one name get that of their parent as well."""
    if not given:
        raise InputError("a report needs at least one folder of results")
    places = [Path(os.path.abspath(folder)) for folder in given]
    counts = Counter(place.name for place in places)
    named: dict[str, Path] = {}
    for folder, place in zip(given, places, strict=True):
        name = place.name if counts[place.name] == 1 else f"{place.name} ({place.parent.name})"
        if name in named:
            raise InputError(
                f"{folder}: its name is that of {named[name]}; give each plan once, under its own name"
            )
        named[name] = Path(folder)
    return named


def _check_target(target: Path) -> None:
    if target.is_dir() or target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{target}: the report must be a file whose name ends in .html")
    parent = next(path for path in target.absolute().parents if path.exists())
    if not (parent.is_dir() and os.access(parent, os.W_OK)):
        raise InputError(f"{target}: cannot write into {parent}")


def _is_a_solve(folder: Path) -> bool:
    """Or meant to be one. `assess --out` makes a folder with an assessment alone."""
    if (folder / "summary.csv").exists():
        return True
    if not is_assessed(folder) and any(folder.glob("adequacy*")):
        raise InputError(f"{folder}: it has no adequacy.csv, so its assessment is not finished")
    return not is_assessed(folder)


def _page(
    scenarios: Sequence[Scenario],
    assessments: Sequence[Assessment],
    summary: Path,
    plots: Path,
    results: Path | None = None,
) -> str:
    """`results` is the workflow's folder of results, if the report is the workflow's."""
    replay, regret = (
        read_csv(path, text=["scenario", "worst_case_of", "year", "weather"])
        if path.exists()
        else pd.DataFrame()
        for path in (plots / "replay.csv", plots / "regret.csv")
    )
    sections: dict[str, list[dict[str, object]]] = {}
    captions = read_csv(plots / "captions.csv", text=["name", "title", "caption"]).to_dict("records")
    for number, row in enumerate(captions, start=1):
        row |= {suffix: _inline(plots / f"{row['name']}.{suffix}") for suffix in ("svg", "csv")}
        sections.setdefault(row["section"], []).append(row | {"number": number})

    content = adequacy_page.content(assessments, sections.pop(adequacy.SECTION, []))
    content |= {"scenarios": [], "sections": sections}
    if scenarios:
        (first,) = sections.pop(captions[0]["section"])
        content["first"] = first | {"narrow": _inline(plots / f"{overview.NARROW}.svg")}
        content["failure"], content["answer"] = answer(scenarios, replay, [a.name for a in assessments])
        content["caveats"] = small_print(scenarios, regret)
        content["after_replay"] = None if assessments else advice.after_a_replay(scenarios, replay, results)
        content |= _about_plans(scenarios, summary) | {"has_replay": not replay.empty}
    tried_in = [*replay.get("weather", ()), *(a.about.weather for a in assessments)]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["figures"] = words.figures
    return environment.from_string(page.TEMPLATE).render(
        content,
        verdicts=verdicts(assessments, featured(scenarios)[0].name if scenarios else None),
        after_verdicts=advice.after_an_assessment(scenarios, assessments),
        short_proof=proof.shortfall(scenarios),
        origin=origin(scenarios, tried_in),
        synthetic=is_synthetic(scenarios, tried_in),
        version=metadata.version("dunkelflaute"),
    )


def _about_plans(scenarios: Sequence[Scenario], summary: Path) -> dict[str, object]:
    """What fills the tables of plans, other sectors, data and gaps."""
    table = read_csv(summary, text=["scenario", "baseline", "worst_case"])
    shown: dict[str, Callable[[Scenario], object]] = {
        "worst_case": worst_case,
        "energy_not_served_percent": most_shed_percent,
        "asked_gap": lambda s: asked_proven_gap(s.settings),
        "status": proof.status,
        "weather": lambda s: weather_sources(s.weather),
    }
    for column, of in shown.items():
        table[column] = table.scenario.map({s.name: of(s) for s in scenarios}.get)
    notes: dict[str, list[str]] = {}
    for scenario in scenarios:
        for note in [*scenario.provenance.notes, *_how_it_is_read(scenario)]:
            notes.setdefault(note, []).append(scenario.name)
    sectors = across(scenarios, other_sectors)
    looks = style.technologies(sectors.main_source, scenarios)
    sectors["main_source"] = [looks[name].label for name in sectors.main_source]
    return {
        "scenarios": table.to_dict("records"),
        "has_baseline": bool((table.baseline.notna() & (table.baseline != table.scenario)).any()),
        "has_years": any(s.risk for s in scenarios),
        "money": units.cost_unit(scenarios),
        "summary_csv": _inline(summary),
        "sectors": sectors.to_dict("records"),
        "sources": sum((s.provenance for s in scenarios), Provenance()).sources,
        "notes": {note: names if len(names) < len(scenarios) else [] for note, names in notes.items()},
    }


def _how_it_is_read(scenario: Scenario) -> list[str]:
    """Where the network is not a year of electricity, what the report makes of it."""
    network, notes = scenario.network, []
    costs, energy = network.snapshot_weightings.objective.sum(), balance.hours(network).sum()
    if not (units.is_a_year(costs) and units.is_a_year(energy)):
        notes.append(
            f"The snapshots weigh {costs:,.0f} hours in operating costs and {energy:,.0f} hours in energy. "
            '"A year" means these hours. Capital costs are as the network states them.'
        )
    if (weight := cost_weight(network)) != 1:
        notes.append(f"Every cost is multiplied by {weight:g}, the weighting of the investment period.")
    if not ports.named_electric(network).any():
        carrier = network.buses.carrier[ports.sector_of_buses(network) == ports.ELECTRICITY].iloc[0]
        notes.append(f"No bus has a carrier that names electricity, so '{carrier}' is shown as electricity.")
    notes.append(scenario.about_shedding)
    if not scenario.ports.query("component == 'Load' and sector != @ports.ELECTRICITY").empty:
        notes.append(
            "Costs, EUR/MWh and the share not served cover all sectors. Balances and capacities cover only electricity."
        )
    return notes


def _inline(path: Path) -> str:
    return f"data:{_TYPES[path.suffix]};base64,{base64.b64encode(path.read_bytes()).decode()}"
