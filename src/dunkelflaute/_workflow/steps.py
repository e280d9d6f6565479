"""What each rule before the solver depends on. Scenarios that agree in all of it share the rule's output."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from dunkelflaute._case.settings import CASE_TABLES, DEMAND_TABLES, PLANT_TABLES
from dunkelflaute._grid.settings import GRID_TABLES
from dunkelflaute._workflow.schema import Model

FILES = {
    "base_grid": ("build_grid", "base_grid.nc"),
    "outlines": ("build_grid", "outlines.geojson"),
    "grid": ("cluster_grid", "grid.nc"),
    "areas": ("cluster_grid", "areas.geojson"),
    "sites": ("build_sites", "nodes.geojson"),
    "demand": ("build_demand", "demand.nc"),
    "plants": ("build_plants", "plants.nc"),
    "downloads": ("retrieve_weather", "weather_downloads.json"),
    "weather": ("build_weather", "weather.nc"),
    "profiles": ("build_profiles", "profiles.nc"),
    "case": ("build_case", "case.nc"),
    "years": ("build_years", "years"),
    "hourly_years": ("build_hourly_years", "hourly_years"),
    "checksums": ("record_inputs", "inputs.json"),
}
"""Each file under `resources/`: the rule that builds it, and its name."""


@dataclass(frozen=True)
class Step:
    """Everything that one job reads."""

    settings: dict[str, Any]
    needs: Sequence[str] = ()
    """Outputs of earlier steps, as keys of `FILES`."""
    tables: Sequence[str] = ()
    """Names in the project's `data/` folder."""
    pinned: Sequence[str] = ()
    """Public files, relative to the mirror."""
    user_files: dict[str, list[str]] = field(default_factory=dict)
    """The user's own files or folders, by the config key that names them."""


def steps_of(scenario: Model) -> dict[str, Step]:
    """The steps to a scenario's case by the names of their rules, each after those that it needs."""
    values = scenario.model_dump(mode="json")
    countries, history = scenario.regions.countries, scenario.weather.history()
    weather = {"weather": history.model_dump(mode="json")}

    def sections(*names: str) -> dict[str, Any]:
        return {name: values[name] for name in names}

    def own(name: str, key: str = "file") -> dict[str, list[str]]:
        return {f"{name}.{key}": [values[name][key]]} if values[name][key] is not None else {}

    return {
        "build_grid": Step(
            sections("grid") | {"countries": countries},
            tables=GRID_TABLES,
            pinned=scenario.grid.pinned_files(),
            user_files=own("grid"),
        ),
        "cluster_grid": Step(sections("clustering"), needs=["base_grid", "outlines"]),
        "build_sites": Step(sections("regions"), needs=["areas"], user_files=own("regions")),
        "build_demand": Step(
            sections("demand"),
            needs=["grid"],
            tables=DEMAND_TABLES,
            pinned=scenario.demand.pinned_files(countries),
            user_files=own("demand"),
        ),
        "build_plants": Step(
            sections("plants"),
            needs=["grid", "areas"],
            tables=PLANT_TABLES,
            pinned=scenario.plants.pinned_files(countries),
            user_files=own("plants"),
        ),
        "retrieve_weather": Step(weather, needs=["sites"]),
        "build_weather": Step(
            weather,
            needs=["sites", "downloads"] if history.downloads() else ["sites"],
            tables=history.project_tables(),
            pinned=history.public_files(countries),
            user_files={f"weather.{history.source}": history.user_files()},
        ),
        "build_profiles": Step(
            {
                "profiles": scenario.weather.profiles().model_dump(mode="json"),
                "window_start": scenario.uncertainty.window_start or f"{scenario.time.start_month:02}-01",
                "period_hours": scenario.uncertainty.period_hours,
            },
            needs=["weather"],
        ),
        "build_case": Step(
            sections("technologies", "transmission", "time") | {"label": values.get("run", {}).get("label")},
            needs=["grid", "sites", "demand", "plants", "profiles"],
            tables=CASE_TABLES,
            pinned=scenario.technologies.pinned_files(),
            user_files=own("technologies", "costs_file"),
        ),
        "build_years": Step({}, needs=["case", "weather", "demand", "plants"]),
        "build_hourly_years": Step({}, needs=["case", "weather", "demand", "plants"]),
        "record_inputs": Step({}, needs=["case", "weather"]),
    }
