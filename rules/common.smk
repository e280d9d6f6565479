"""The checked config and the helpers that every rule uses.

Each step before the solver runs once for each {variant}, a set of scenarios that agree in all that the
step depends on. dunkelflaute/_workflow/steps.py states what that is.
"""

import re
from pathlib import Path

from dunkelflaute._sources.catalogue import pinned
from dunkelflaute._workflow import trials
from dunkelflaute._workflow.code import code_digest
from dunkelflaute._workflow.resources import needs, solver_threads
from dunkelflaute._workflow.start import start

layout = start(workflow)
config.update(layout.config.model_dump(mode="json"))

ENVIRONMENT = "../envs/environment.yaml"
PLAN = {
    "summary": "summary.csv",
    "network": "network.nc",
    "settings": "settings.json",
    **{
        table: f"{table}.csv"
        for table in ("capacities", "costs", "worst_case", "iterations", "events", "years", "critical_weeks")
    },
}
ASSESSMENT = {
    "adequacy": layout.result("{scenario}", "adequacy.csv"),
    "about": layout.result("{scenario}", "adequacy.json"),
    "by_year": layout.result("{scenario}", "adequacy_years.csv"),
    "by_day": layout.result("{scenario}", "adequacy_days.csv"),
    "runs": layout.result("{scenario}", "runs.csv"),
    "ladder": layout.result("{scenario}", "ladder.csv"),
}


wildcard_constraints:
    scenario="|".join(map(re.escape, layout.scenarios)),
    variant="common|[0-9a-f]{12}",


def one_of(scenarios):
    """A wildcard's pattern, which matches nothing if there is no scenario."""
    return "|".join(map(re.escape, scenarios)) or "(?!)"


def plan_files(folder=""):
    """The outputs of a rule that makes a plan. Snakemake's report shows a scenario's own summary."""
    files = {key: layout.result("{scenario}", folder + name) for key, name in PLAN.items()}
    if not folder:
        files["summary"] = report(files["summary"], category="Scenarios", subcategory="{scenario}")
    return files


def code(script):
    """For `params`: makes a rule rerun when library code that its script imports changes."""
    return code_digest(Path(workflow.basedir, "scripts", f"{script}.py"))


def ranked_years(scenario):
    return checkpoints.rank_years.get(scenario=scenario).output[0]


def chosen_replays(wildcards):
    return trials.replay_files(layout, ranked_years)


def every_replay(wildcards):
    return trials.replay_files(layout, ranked_years, every_year=True)


def assessment_times(wildcards):
    """For `params`: when each scenario's assessment was written, so that a new one redraws the figures.

    As an input, an outdated assessment would be run again, which takes too long for the default target.
    """
    files = {name: Path(layout.result(name, "adequacy.csv")) for name in layout.scenarios}
    return {name: file.stat().st_mtime_ns for name, file in files.items() if file.exists()}


def assessments_asked_for(wildcards):
    """Those that the command names as targets, and the verdicts on plans for a standard. The figures wait for them."""
    targets = {Path(target).resolve() for target in workflow.dag_settings.targets}
    return [
        layout.result(name, "adequacy.csv")
        for name in layout.scenarios
        if name in layout.secured
        or any(Path(file.format(scenario=name)).resolve() in targets for file in ASSESSMENT.values())
    ]


def weather_to_replay(wildcards):
    plan, one = wildcards.scenario, wildcards.one[1:]
    if wildcards.trial == "regret":
        others = [one] if one else trials.other_worst_cases(layout, plan, checkpoints.match_worst_cases.get().output[0])
        return {"others": [layout.result(other, "network.nc") for other in others]}
    files = {name: layout.resource(plan, name) for name in ("case", "weather", "demand", "plants")}
    return files if one else files | {"ranking": ranked_years(trials.ranker(layout, plan))}


def cross_dispatches(wildcards):
    if not trials.has_regret(layout):
        return []
    return trials.regret_files(layout, checkpoints.match_worst_cases.get().output[0])
