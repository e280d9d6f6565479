"""Where the files of a run lie, and what each job is given. The rules ask this."""

import hashlib
import json
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, get_args

from dunkelflaute._errors import InputError, suggestion
from dunkelflaute._weather.settings import History
from dunkelflaute._workflow.scenarios import Study
from dunkelflaute._workflow.schema import Config, Model
from dunkelflaute._workflow.steps import FILES, Step, steps_of

COMMON = "common"
"""The folder of what is built from the config's top-level settings. Other variants go by a digest."""


class Layout:
    """The paths and merged settings of one run."""

    def __init__(self, study: Study, root: str | Path) -> None:
        self.config, self.scenarios = study.config, study.scenarios
        self.data = os.path.relpath(Path(root) / "data")
        self.resources, self.results, self.logs = (
            "/".join(filter(None, [top, self.config.run.name])) for top in ("resources", "results", "logs")
        )
        self._steps = {name: steps_of(scenario) for name, scenario in self.scenarios.items()}
        self.secured = [name for name, scenario in self.scenarios.items() if scenario._has_standard()]
        """The scenarios whose first plan is enlarged for a standard."""
        common = _digests(steps_of(self.config))
        self._variants = {
            name: {job: COMMON if key == common[job] else key for job, key in _digests(steps).items()}
            for name, steps in self._steps.items()
        }

    # For rules with the wildcard {scenario}

    def resource(self, scenario: str, file: str) -> str:
        """A file that a scenario is built from, by its key in `FILES`, such as `case` or `weather`."""
        rule, name = FILES[file]
        return f"{self.resources}/{self._variants[scenario][rule]}/{name}"

    def years_to_plan_for(self, wildcards: Any) -> str | list[str]:
        """The folder of a scenario's weather years, or no file if it plans for events."""
        has_risk = self.scenarios[wildcards.scenario].uncertainty.risk is not None
        return self.resource(wildcards.scenario, "years") if has_risk else []

    def to_assess(self, wildcards: Any) -> dict[str, Any]:
        """The hourly years and the tables that an assessment of a scenario reads."""
        return {
            "hourly_years": self.resource(wildcards.scenario, "hourly_years"),
            "usual_outages": f"{self.data}/outages.csv",
            "own_tables": list(self.scenarios[wildcards.scenario].adequacy._files().values()),
        }

    def constraints(self, wildcards: Any) -> str | list[str]:
        """The file of a scenario's own constraints, if it has one."""
        return self.scenarios[wildcards.scenario].solver.constraints or []

    def result(self, scenario: str, name: str) -> str:
        """A file in a scenario's output folder. `scenario` may be a wildcard."""
        return f"{self.results}/{scenario}/{name}"

    def every_result(self, name: str) -> list[str]:
        """That file for each scenario, in the config's order."""
        return [self.result(scenario, name) for scenario in self.scenarios]

    def settings(self, scenario: str) -> dict[str, Any]:
        """The merged settings on which a scenario's result depends, as plain values for `params`."""
        merged = self.scenarios[scenario]
        sources = get_args(History.model_fields["source"].annotation)
        unneeded = {
            "solver": {"threads", "scheduler"},  # reach the job as resources, and rerun nothing
            "weather": set(sources) - {merged.weather.source},
        }
        return merged.model_dump(
            mode="json", include=set(Model.model_fields) - {"adequacy"}, exclude=unneeded
        )

    # For rules with the wildcard {variant}

    def outputs(self, rule: str) -> dict[str, str]:
        """A step's output files."""
        return {
            key: f"{self.resources}/{{variant}}/{name}" for key, (by, name) in FILES.items() if by == rule
        }

    def inputs(self, rule: str) -> Callable[[Any], dict[str, Any]]:
        """A step's input files."""

        def files(wildcards: Any) -> dict[str, Any]:
            scenario = self._a_scenario(rule, wildcards.variant)
            steps = self._steps[scenario]
            read = steps.values() if rule == "record_inputs" else [steps[rule]]
            found: dict[str, Any] = {file: self.resource(scenario, file) for file in steps[rule].needs}
            found["tables"] = sorted({f"{self.data}/{table}" for step in read for table in step.tables})
            found["user_files"] = _files_in(n for s in read for names in s.user_files.values() for n in names)
            if steps[rule].pinned:
                found["mirror"] = (
                    f"{self.resources}/{self._variants[scenario][f'public/{rule}']}/public/{rule}"
                )
            return found

        return files

    def step_settings(self, rule: str) -> Callable[[Any], dict[str, Any]]:
        """A step's settings, as plain values for `params`."""
        return lambda wildcards: self._steps[self._a_scenario(rule, wildcards.variant)][rule].settings

    def files_to_retrieve(self, wildcards: Any) -> list[str]:
        """The pinned files of the step `wildcards.step`."""
        scenario = self._a_scenario(f"public/{wildcards.step}", wildcards.variant)
        return list(self._steps[scenario][wildcards.step].pinned)

    def files_to_record(self, wildcards: Any) -> list[str]:
        """The pinned files of all steps to a case."""
        steps = self._steps[self._a_scenario("record_inputs", wildcards.variant)]
        return sorted({path for step in steps.values() for path in step.pinned})

    def settings_of_job(self, rule: str, wildcards: Any) -> Config:
        """The merged settings of a scenario that a job works for; the top-level ones if it works for all."""
        if not (wildcards.get("scenario") or wildcards.get("variant")):
            return self.config
        return self.scenarios[wildcards.get("scenario") or self._a_scenario(rule, wildcards.variant)]

    def check_targets(self, arguments: Iterable[str]) -> None:
        """Explain a request for the summary of a scenario or run that this config does not have."""
        known = [*self.every_result("summary.csv"), f"{self.results}/summary.csv"]
        for target in arguments:
            match = re.fullmatch(r"results/(?:([^/]+)/)?([^/]+)/summary\.csv", target)
            if not match or target in known:
                continue
            run, name = match.groups()
            if run != self.config.run.name:
                cause = f"this config's results go to {self.results}/; choose another with --configfile"
            elif name in self.config.scenarios:
                cause = f"run.scenarios does not list '{name}'"
            else:
                cause = f"the config has no scenario '{name}'; {suggestion(name, list(self.scenarios))}"
            raise InputError(f"{target}: {cause}")

    def _a_scenario(self, job: str, variant: str) -> str:
        for scenario, variants in self._variants.items():
            if variants[job] == variant:
                return scenario
        raise InputError(f"no scenario of this run uses {self.resources}/{variant} for {job}")


def _digests(steps: dict[str, Step]) -> dict[str, str]:
    """For each job, a digest of its settings and of those of all jobs before it."""

    def digest(value: Any) -> str:
        return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]

    digests: dict[str, str] = {}
    for rule, step in steps.items():
        digests[rule] = digest([step.settings, [digests[FILES[file][0]] for file in step.needs]])
        digests[f"public/{rule}"] = digest(step.pinned)
    return digests


def _files_in(names: Iterable[str]) -> list[str]:
    """Files as they are, and a folder as its files: its own time stamp misses an edit to one of them."""
    paths = (file for name in names for file in [Path(name), *Path(name).glob("[!.~]*")])
    return sorted({str(path) for path in paths if path.is_file()})
