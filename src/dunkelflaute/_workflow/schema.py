"""The whole config, composed from the settings of the stages."""

import re
import unicodedata
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from dunkelflaute._assess.settings import AdequacyOptions
from dunkelflaute._case.settings import (
    DemandSettings,
    PlantSettings,
    TechnologySettings,
    TimeSettings,
    TransmissionSettings,
)
from dunkelflaute._grid.settings import ClusteringSettings, GridSettings, RegionSettings
from dunkelflaute._results.settings import ReplaySettings, ReportSettings
from dunkelflaute._settings import Settings
from dunkelflaute._solver.settings import SolverOptions, Uncertainty
from dunkelflaute._sources.settings import Sources
from dunkelflaute._weather.settings import Weather


def _folder_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name)
    if not re.fullmatch(r"\w[\w.-]{0,79}", name):
        raise ValueError(f"'{name}' names a folder, so it may hold only up to 80 letters, digits, _, - and .")
    if name.lower() in ("figures", "tables") or name.lower().endswith((".csv", ".html")):
        raise ValueError(f"'{name}' is kept for the workflow's own outputs; choose another name")
    return name


Name = Annotated[str, Field(coerce_numbers_to_str=True), AfterValidator(_folder_name)]


class Run(Settings):
    """What this config builds, and where."""

    name: Name | None = None
    """Keeps this config's files apart, in `resources/NAME`, `results/NAME` and `logs/NAME`."""
    label: str | None = None
    """A sentence that every result of this config carries in its notes, and every figure under it."""
    scenarios: Annotated[list[Name], Field(min_length=1)] | None = None
    """The scenarios of this run, in the order in which to report them. Unset means all."""


class Model(Settings):
    """The settings on which one scenario's result depends."""

    regions: RegionSettings = RegionSettings()
    grid: GridSettings = GridSettings()
    clustering: ClusteringSettings = ClusteringSettings()
    demand: DemandSettings = DemandSettings()
    plants: PlantSettings = PlantSettings()
    technologies: TechnologySettings = TechnologySettings()
    transmission: TransmissionSettings = TransmissionSettings()
    time: TimeSettings = TimeSettings()
    weather: Weather = Weather()
    uncertainty: Uncertainty = Uncertainty(window_start="01-01")
    adequacy: AdequacyOptions = AdequacyOptions()
    solver: SolverOptions = SolverOptions()

    def _has_standard(self) -> bool:
        """Whether its plan is enlarged until it meets `adequacy.max_lole`."""
        return self.uncertainty.risk is not None and self.adequacy.max_lole is not None


class _Setup(Settings):
    run: Run = Run()
    sources: Sources = Sources()


class Config(Model, _Setup):
    """Everything that a config file may hold."""

    replay: ReplaySettings = ReplaySettings()
    report: ReportSettings = ReportSettings()
    scenarios: dict[Name, dict[str, Any] | None] = Field(default_factory=dict)
    """Each scenario's name, and under it the settings in which it differs from the rest of the config."""


FOR_THE_WHOLE_RUN = ("run", "sources", "replay", "report", "scenarios")
"""The sections that a scenario cannot override."""
GIVEN_WHOLE = {("regions", "groups"), ("uncertainty", "groups"), ("uncertainty", "budget")}
"""Tables whose entries make sense only together. A later one replaces an earlier one; others are merged."""
