"""The `weather` section of the config, and the files that it calls for."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, field_validator, model_validator

from dunkelflaute._errors import InputError
from dunkelflaute._settings import Country, Settings
from dunkelflaute._tables.settings import TableFormat

MAX_YEARS = 200
SYNTHETIC_TABLES = ("weather_countries.csv", "weather_fields.csv")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".xlsx", ".xlsm", ".xls", ".ods")
PLAN4RES_OFFSHORE = ("BE", "DE", "DK", "GB", "NL", "NO", "SE")
PLAN4RES_COUNTRIES = (
    *("AT", "BE", "CH", "CZ", "DE", "DK", "EE", "ES", "FI", "FR", "GB", "HU"),
    *("IE", "IT", "LT", "LU", "LV", "NL", "NO", "PL", "PT", "SE", "SI", "SK"),
)
_PLAN4RES = (
    "openENTRANCE/plan4res/96fb952c1c0c72ebe3b7203c11e27baea87f1d79/ExampleData/plan4resCS3/TimeSeries"
)

Year = Annotated[int, Field(ge=1, le=2200)]
MeanCapacityFactor = Annotated[float, Field(gt=0, le=0.7)]


class Synthetic(Settings):
    """The built-in weather generator."""

    seed: NonNegativeInt = 0
    """The same seed gives the same weather."""


class Plan4res(Settings):
    """Those repairs of the plan4res data that rest on an inference or an assumption."""

    shift_solar: bool = True
    """Move solar one hour earlier: its stamps mark the end of the hour, and ours the start."""
    offshore_peak: float | None = Field(default=0.978, gt=0, le=1)
    """Offshore series that stay below this are scaled up to reach it. Unset leaves them as published."""
    offshore_proxy_means: dict[Country, MeanCapacityFactor] = {
        **{"EE": 0.42, "ES": 0.35, "FI": 0.40, "FR": 0.42, "IE": 0.48, "IT": 0.30},
        **{"LT": 0.43, "LV": 0.43, "PL": 0.44, "PT": 0.38, "SI": 0.20},
    }
    """Assumed mean offshore capacity factor of each country whose offshore wind is a proxy."""


class _Ninja(Settings):
    url: str = "https://www.renewables.ninja"
    """Address of the service."""
    cache: str = "cache/ninja"
    """Folder that keeps every download. Runs that share it never fetch anything twice."""

    @field_validator("url")
    @classmethod
    def _encrypted(cls, url: str) -> str:
        parts = urlsplit(url)
        local = parts.scheme == "http" and parts.hostname in ("127.0.0.1", "localhost", "::1")
        if not (parts.hostname and (parts.scheme == "https" or local)) or "@" in parts.netloc:
            raise ValueError("the address must start with https:// and hold no user name or password")
        return url.rstrip("/")


class NinjaPoint(_Ninja):
    """The Renewables.ninja point API. The token comes from the environment variable `NINJA_TOKEN`."""

    requests_per_hour: PositiveInt = 50
    """The account's sustained limit."""
    requests_per_minute: PositiveInt = 6
    """The account's burst limit."""
    system_loss: float = Field(default=0.1, ge=0, lt=1)
    """Losses of a solar plant, as a fraction."""
    tracking: Literal[0, 1, 2] = 0
    """Number of axes on which panels track the sun."""
    tilt: int = Field(default=35, ge=0, le=90)
    """Tilt of the panels, in degrees."""
    azimuth: int = Field(default=180, ge=0, le=360)
    """Direction of the panels, in degrees; 180 faces the equator."""
    onshore_turbine: str = "Enercon E112 4500"
    """Onshore turbine, by the service's name for it."""
    onshore_height: float = Field(default=120, ge=10, le=300)
    """Onshore hub height, in metres."""
    offshore_turbine: str = "Vestas V164 8000"
    """Offshore turbine, by the service's name for it."""
    offshore_height: float = Field(default=120, ge=10, le=300)
    """Offshore hub height, in metres."""


class NinjaCountry(_Ninja):
    """The Renewables.ninja country files. They need no token."""

    layout: Literal["new", "old"] = "new"
    """`new` files cover 1980-2024, `old` ones end in 2019."""
    fleet: Literal["current", "future"] = "current"
    """The wind fleet that the new files simulate."""
    offshore_proxy_means: dict[Country, MeanCapacityFactor] = {}
    """For a coastal country with no offshore series: the mean of a proxy made from its onshore series."""

    @model_validator(mode="after")
    def _old_fleet_is_current(self) -> Self:
        if self.layout == "old" and self.fleet != "current":
            raise ValueError("the old layout has only the current fleet")
        return self


class Atlite(Settings):
    """Profiles for each node's area, computed with atlite."""

    cutouts: list[str] = []
    """Cutout files. Together they hold whole calendar years, and each covers every node."""
    era5_folder: str | None = None
    """Instead of `cutouts`: prepare one ERA5 cutout a year in this folder. Needs a Copernicus account."""
    onshore_turbine: str = "Vestas_V112_3MW"
    """Onshore turbine: one of atlite's names, or a YAML file in its format."""
    offshore_turbine: str = "NREL_ReferenceTurbine_5MW_offshore"
    """Offshore turbine: one of atlite's names, or a YAML file in its format."""
    panel: str = "CSi"
    """Solar panel: one of atlite's names, or a YAML file in its format."""
    tilt: float = Field(default=35, ge=0, le=90)
    """Tilt of the panels, in degrees."""
    azimuth: float = Field(default=180, ge=0, le=360)
    """Direction of the panels, in degrees; 180 is south."""


class ProfileFormat(TableFormat):
    """How to read a file of capacity factors or of power."""

    capacity: PositiveFloat | None = None
    """Capacity by which to divide the values, in their unit, if the file states none. 100 reads percent."""


class Folder(Settings):
    """The user's own CSV or Excel files."""

    path: str | None = None
    """The folder. File and column names say which node or country and which technology a series is for."""
    format: ProfileFormat = ProfileFormat()
    """What the files leave open."""


class History(Settings):
    """The settings on which the many-year weather depends."""

    source: Literal["synthetic", "plan4res", "ninja_point", "ninja_country", "atlite", "folder"] = "synthetic"
    """Where the weather comes from. The section of the same name holds the source's own settings."""
    first_year: Year | None = None
    """First weather year. Unset means the source's first: 1980 for `ninja_point`, 1 for `synthetic`."""
    last_year: Year | None = None
    """Last weather year. Unset means the source's last: 2019 for `ninja_point`, 39 for `synthetic`."""
    wind_means: dict[Literal["onwind", "offwind"], dict[Country, MeanCapacityFactor]] = {}
    """Calibration: the mean capacity factor for each technology and country. Others stay as they are."""
    synthetic: Synthetic = Synthetic()
    """The built-in generator."""
    plan4res: Plan4res = Plan4res()
    """Real weather by country, 1980-2018."""
    ninja_point: NinjaPoint = NinjaPoint()
    """Renewables.ninja, for each site."""
    ninja_country: NinjaCountry = NinjaCountry()
    """Renewables.ninja, for each country."""
    atlite: Atlite = Atlite()
    """atlite, from cutouts."""
    folder: Folder = Folder()
    """The user's own files."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.source == "folder" and not self.folder.path:
            raise ValueError("the source 'folder' needs folder.path")
        if self.source == "atlite" and bool(self.atlite.cutouts) == bool(self.atlite.era5_folder):
            raise ValueError("the source 'atlite' needs either atlite.cutouts or atlite.era5_folder")
        first, last = self.year_limits()
        if self.source == "atlite" and self.atlite.era5_folder and not (first and last):
            raise ValueError("atlite.era5_folder needs first_year and last_year")
        if first and last and not 0 <= last - first < MAX_YEARS:
            raise ValueError(f"the years {first} to {last} must be in order, and at most {MAX_YEARS}")
        if self.source == "plan4res" and not all(1980 <= year <= 2018 for year in (first, last) if year):
            raise ValueError(f"plan4res covers 1980 to 2018, not {first} to {last}")
        if self.source.startswith("ninja") and (first or 1980) < 1980:
            raise ValueError(f"Renewables.ninja starts in 1980, not {first}")
        return self

    def year_limits(self) -> tuple[int | None, int | None]:
        """First and last year, or None where only the source's files can tell."""
        first, last = {
            "synthetic": (1, (self.first_year or 1) + 38),
            "plan4res": (1980, 2018),
            "ninja_point": (1980, 2019),
        }.get(self.source, (None, None))
        return self.first_year or first, self.last_year or last

    def downloads(self) -> bool:
        """Whether `steps.download_weather` must run, with a network, before `steps.build_weather`."""
        return self.source.startswith("ninja") or (self.source == "atlite" and bool(self.atlite.era5_folder))

    def public_files(self, countries: Iterable[str]) -> list[str]:
        """The pinned files that these countries need, relative to the mirror."""
        if self.source != "plan4res":
            return []
        return [
            plan4res_file(country, carrier)
            for country in sorted(countries)
            for carrier in ("solar", "onwind", "offwind")
            if carrier != "offwind" or country in PLAN4RES_OFFSHORE
        ]

    def project_tables(self) -> list[str]:
        """The tables that are read from the project's `data` folder."""
        return list(SYNTHETIC_TABLES) if self.source == "synthetic" else []

    def user_files(self) -> list[str]:
        """The user's own files that are read."""
        if self.source == "atlite":
            models = (self.atlite.onshore_turbine, self.atlite.offshore_turbine, self.atlite.panel)
            return [*self.atlite.cutouts, *(name for name in models if name.endswith((".yaml", ".yml")))]
        if self.source != "folder":
            return []
        folder = Path(self.folder.path or "")
        files = sorted(
            str(path)
            for path in folder.rglob("*")
            if path.suffix.lower() in TABLE_SUFFIXES
            and not path.name.lower().startswith("readme")
            and not any(part.startswith((".", "~$", "__MACOSX")) for part in path.relative_to(folder).parts)
        )
        if not files:
            cause = "holds no CSV or Excel file" if folder.is_dir() else "is not a folder"
            raise InputError(f"weather.folder.path: {folder} {cause}")
        return files


class LowerBound(Settings):
    """How each period of the lower-bound profile is chosen among the historical ones."""

    quantile: float = Field(default=0, ge=0, le=0.5)
    """0 takes the period with the lowest mean; 0.1 the one that a tenth of the others fall below."""
    same_year_for: Literal["site", "region_and_technology", "region"] = "site"
    """Who shares one historical period: nobody, a region's solar and its wind sites, or all of its sites."""
    search_days: int = Field(default=0, ge=0, le=45)
    """Also consider periods that start up to this many days earlier or later. Useful with few years."""
    clip: bool = False
    """Cut the profile to the reference in hours where it lies above it. The paper does not."""


class Profiles(Settings):
    """The settings that turn many years into a reference and a lower-bound profile."""

    reference: Literal["mean", "typical_week"] | Year = "mean"
    """`mean` averages each hour over the years. `typical_week` takes real weeks of nearly average yield. A year,
    such as 2001, takes that year as it was."""
    lower_bound: LowerBound = LowerBound()
    """The profile to which availability falls in an event."""


class Weather(Profiles, History):
    """Capacity factors of wind and solar."""

    def history(self) -> History:
        """Only what the many-year weather depends on: other sources' sections are at their defaults."""
        keys = ("source", "first_year", "last_year", "wind_means", self.source)
        return History(**{key: getattr(self, key) for key in keys})

    def profiles(self) -> Profiles:
        """Only what the reference and lower-bound profiles depend on."""
        return Profiles(reference=self.reference, lower_bound=self.lower_bound)


def plan4res_file(country: str, carrier: str) -> str:
    """Path of one country's and technology's series, relative to the mirror."""
    if country not in PLAN4RES_COUNTRIES:
        raise InputError(f"weather.source: plan4res has no {country}, only {', '.join(PLAN4RES_COUNTRIES)}")
    kind = {"solar": "PV", "onwind": "WindOnshore", "offwind": "WindOffshore"}[carrier]
    date = "25112019" if carrier == "offwind" else "13082019"
    code = "UK" if country == "GB" else country
    return f"{_PLAN4RES}/EDF__{kind}-LoadFactor-PresentClimate-{code}__{date}__{date}__v1.csv"
