"""Mistakes that span several sections of a scenario, or that lie in the files which it names."""

import re
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from dunkelflaute._case.settings import DAILY_DEMAND, HOURLY_DEMAND
from dunkelflaute._errors import InputError
from dunkelflaute._sources.catalogue import pinned
from dunkelflaute._workflow.mistakes import Mistake, SettingsError
from dunkelflaute._workflow.schema import Config, Model
from dunkelflaute._workflow.steps import steps_of

HOURS_A_YEAR = 8760


def check_scenario(scenario: Config) -> None:
    """Raise `SettingsError` for what would otherwise stop the scenario after minutes of work."""
    for check in (
        _missing_files,
        _uncovered_countries,
        _window,
        _budget,
        _reference,
        _replay,
        _standard,
        _years_without_demand,
        _missing_packages,
    ):
        try:
            mistakes = list(check(scenario))
        except InputError as error:
            key, _, cause = str(error).partition(": ")
            if (
                not re.fullmatch(r"[\w.]+", key)
                or key.split(".")[0] not in Model.model_fields
                or Path(key).exists()
            ):
                raise  # it names a file, not a key
            mistakes = [Mistake(tuple(key.split(".")), cause)]
        if mistakes:
            raise SettingsError(mistakes)


def _missing_files(scenario: Model) -> Iterator[Mistake]:
    for step in steps_of(scenario).values():
        for key, names in step.user_files.items():
            for name in names:
                if not Path(name).exists():
                    yield Mistake(tuple(key.split(".")), f"{Path(name).absolute()} does not exist")
    for key, name in scenario.adequacy._files().items():
        if not Path(name).exists():
            yield Mistake(("adequacy", key), f"{Path(name).absolute()} does not exist")


def _uncovered_countries(scenario: Model) -> Iterator[Mistake]:
    try:
        for step in steps_of(scenario).values():
            for path in step.pinned:
                pinned(path)
    except InputError as error:
        yield Mistake(("regions", "countries"), str(error))


def _window(scenario: Model) -> Iterator[Mistake]:
    events, step = scenario.uncertainty, scenario.time.step_hours
    if events.period_hours % step:
        cause = f"{events.period_hours} is not a multiple of time.step_hours, which is {step}"
        yield Mistake(("uncertainty", "period_hours"), cause)
    if events.periods * events.period_hours > HOURS_A_YEAR:
        cause = f"{events.periods} periods of {events.period_hours} hours are longer than the year"
        yield Mistake(("uncertainty", "periods"), cause)
    if events.window_start in ("02-29", "02-30", "02-31", "04-31", "06-31", "09-31", "11-31"):
        yield Mistake(("uncertainty", "window_start"), f"the modelled year has no {events.window_start}")


def _budget(scenario: Model) -> Iterator[Mistake]:
    if scenario.regions.file is None:
        regions = scenario.regions.region_of_country()
    else:
        from dunkelflaute._grid.regions import weather_regions  # reading tables is slow to import

        regions = weather_regions(scenario.regions)
    try:
        scenario.uncertainty._check_budget(len(set(regions.values())))
    except InputError as error:
        cause = str(error).removeprefix("uncertainty.budget: ")
        advice = "Lower it, or list the scenarios that you want under run.scenarios"
        yield Mistake(("uncertainty", "budget"), f"{cause}. {advice}")


def _reference(scenario: Model) -> Iterator[Mistake]:
    year, (first, last) = scenario.weather.reference, scenario.weather.year_limits()
    if isinstance(year, int) and not (first or year) <= year <= (last or year):
        yield Mistake(
            ("weather", "reference"), f"the weather has no year {year}; see its first_year and last_year"
        )


def _replay(scenario: Config) -> Iterator[Mistake]:
    first, last = scenario.weather.year_limits()
    for year in scenario.replay.years if isinstance(scenario.replay.years, list) else []:
        if first and year < first:
            yield Mistake(("replay", "years"), f"the weather has no year {year}; its first is {first}")
        elif last and year > last:
            yield Mistake(("replay", "years"), f"the weather has no year {year}; its last is {last}")
        elif year == last and scenario.time.start_month > 1:
            yield Mistake(
                ("replay", "years"), f"{year} is the weather's last year, so it cannot run on into the next"
            )


def _standard(scenario: Model) -> Iterator[Mistake]:
    if scenario._has_standard():
        for key, cause in scenario.adequacy._unfit_for_a_standard():
            yield Mistake(("adequacy", key), cause)


def _years_without_demand(scenario: Config) -> Iterator[Mistake]:
    first, last = min(DAILY_DEMAND), max(HOURLY_DEMAND)
    named = {
        ("weather", "reference"): [scenario.weather.reference],
        ("replay", "years"): scenario.replay.years or [],
    }
    for key, years in named.items():
        for year in years:
            if scenario.demand.source == "history" and isinstance(year, int) and not first <= year <= last:
                yield Mistake(key, f"demand.source: history has no {year}, only {first} to {last}")


def _missing_packages(scenario: Model) -> Iterator[Mistake]:
    if scenario.solver.name == "gurobi" and not find_spec("gurobipy"):
        yield Mistake(("solver", "name"), "Gurobi needs `pip install gurobipy`; `highs` needs nothing")
    if scenario.solver.scheduler and not find_spec("distributed"):
        yield Mistake(("solver", "scheduler"), "Dask's scheduler needs `pip install distributed`")
    if scenario.weather.source == "atlite" and not find_spec("atlite"):
        yield Mistake(("weather", "source"), "this source needs `pip install atlite`")
