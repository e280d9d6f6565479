"""What a user can say about demand, plants, technologies, transmission and time."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, ValidationInfo, field_validator, model_validator

from dunkelflaute._grid.settings import PYPSA_EUR
from dunkelflaute._settings import Country, Settings
from dunkelflaute._tables.settings import TableFormat

POWERPLANTMATCHING = "PyPSA/powerplantmatching/9a63ed0363e748a6967673c00cb2a6dd7d6c80c4/powerplants.csv"
EIA_HYDRO = f"{PYPSA_EUR}/eia_hydro_annual_generation.csv"
_DISPASET = "energy-modelling-toolkit/Dispa-SET/b30cc1a4a16b51ef2a1b33b1647647766180864f"
_PLAN4RES = "openENTRANCE/plan4res/96fb952c1c0c72ebe3b7203c11e27baea87f1d79/ExampleData/plan4resCS3"
HYDRO_VOLUMES = f"{PYPSA_EUR}/hydro_capacities.csv"
RUNOFF = "PyPSA/pypsa-eur/739b2820ce0bcacbf9b2a69c3e32424ddfc4cabe/data/era5-annual-runoff-per-country.csv"
_MEASURED_LOAD = (
    "martacki/demand_calculator/ec23ba6c358f60c4d4d081376c7ed964b5f16f17/input_files/reference_demand"
)
_YAPOS = "matteodefelice/yapos/b7f98a4ad107a5ac4ef67afaffe08dc9769aee67/db/envarclim"
HOURLY_DEMAND = {year: f"{_MEASURED_LOAD}/load_{year}.csv" for year in range(2010, 2019)}
DAILY_DEMAND = {year: f"{_YAPOS}/{year}/dem.csv" for year in range(1990, 2016)}
_ENSPRESO = (
    "energyscope/EnergyScope_multi_cells/2140590df052f3e41bb306d20106acf66a2c7b8e"
    "/Data/exogenous_data/ENSPRESO/ENSPRESO_Integrated_Data/ENSPRESO_Integrated"
)
ENSPRESO_LAND, ENSPRESO_SEA = f"{_ENSPRESO}_NUTS2_Data.csv", f"{_ENSPRESO}_EEZ_Data_Offshore.csv"
GENESYS = (
    "GENeSYS-MOD/GENeSYS_MOD.data/88bade29dfd65ef77361b5b34a1c4ac4bcf0eadf"
    "/Data/Parameters/Par_TotalAnnualMaxCapacity/Par_TotalAnnualMaxCapacity.csv"
)
_TECHNOLOGY_DATA = "PyPSA/technology-data/634cdc1a5613ebe2afd2a1fbed7b46653599fcf5/outputs"
_HYDRO_SHAPES = {
    "ror": ("RunOfRiver", ("AT", "CH", "DE", "ES", "FI", "FR", "IT", "NO", "PT", "SK")),
    "reservoir": ("Inflow", ("AT", "CH", "ES", "FI", "FR", "IT", "NO", "PT", "SE")),
}

DEMAND_TABLES = ("countries.csv",)
"""The files in `data/` that `build_demand` reads."""
PLANT_TABLES = ("countries.csv", "hydro_seasons.csv", "nuclear.csv", "plant_corrections.csv")
"""The files in `data/` that `build_plants` reads."""
CASE_TABLES = ("costs.csv",)
"""The files in `data/` that `build_case` reads."""

Share = Annotated[float, Field(ge=0, le=1)]
Limit = NonNegativeFloat | Literal["unlimited"]
NationalGigawatts = dict[Literal["solar", "onwind", "offwind"], dict[Country, NonNegativeFloat]]
Technology = Literal[
    "solar",
    "onwind",
    "offwind",
    "battery inverter",
    "battery storage",
    "electrolyser",
    "H2 tank",
    "H2 cavern",
    "H2 turbine",
    "gas turbine",
    "nuclear",
    "biomass",
    "ror",
    "reservoir",
    "PHS",
]


class RegionalDemand(Settings):
    """The yearly demand of some countries together."""

    countries: list[Country] = Field(min_length=1)
    """Two-letter codes."""
    twh: PositiveFloat
    """TWh a year."""


class DemandSettings(Settings):
    """Hourly electricity demand."""

    source: Literal["builtin", "dispaset", "history", "file"] = "builtin"
    """A synthetic `builtin` shape, the load of 2016 from `dispaset`, a `history` that follows each weather year from
    1990 to 2018, or your own `file`."""
    file: str | None = None
    """For `source: file`: an hourly table with a time column and a column for each country or node."""
    unit: Literal["kW", "MW", "GW"] = "MW"
    """Unit of the columns of `file` whose heading states none."""
    format: TableFormat = TableFormat()
    """What `file` leaves open."""
    year: int | Literal["each"] | None = None
    """The calendar year of `file` to use. Needed if it holds several, or one that the weather lacks. With `each`,
    every weather year takes its own."""
    total_twh: PositiveFloat | None = None
    """Scale all demand so that the modelled countries use this many TWh a year. Unset keeps the source's.
    Demand that follows the weather year uses this much on average."""
    regional_twh: list[RegionalDemand] = Field(default=[])
    """Instead: scale groups of countries, each given by its `countries` and their `twh`."""

    @model_validator(mode="after")
    def _file_matches_source(self) -> Self:
        if (self.source == "file") != (self.file is not None):
            raise ValueError("`source: file` and `file` go together")
        if self.file is None and self.year is not None:
            raise ValueError("`year` applies only to `source: file`")
        if self.total_twh and self.regional_twh:
            raise ValueError("give either total_twh or regional_twh; set the other to null or []")
        named = [country for region in self.regional_twh for country in region.countries]
        if twice := sorted({country for country in named if named.count(country) > 1}):
            raise ValueError(f"regional_twh names {twice[0]} twice")
        return self

    def load_files(self, countries: list[str]) -> dict[str, str]:
        """The public load file of each country, relative to the mirror."""
        folder = f"{_DISPASET}/Database/TotalLoadValue"
        names = {country: "UK" if country == "GB" else country for country in countries}
        return {c: f"{folder}/{name}/1h/2016.csv" for c, name in names.items() if self.source == "dispaset"}

    def pinned_files(self, countries: list[str]) -> list[str]:
        """The public files that `build_demand` needs, relative to the mirror."""
        history = [*HOURLY_DEMAND.values(), *DAILY_DEMAND.values()] if self.source == "history" else []
        return [*self.load_files(countries).values(), *history]

    def follows_weather(self) -> bool:
        """Whether each weather year has its own demand."""
        return self.source == "history" or self.year == "each"


class PlantSettings(Settings):
    """Existing plants."""

    source: Literal["builtin", "powerplantmatching", "none"] = "builtin"
    """National totals (`builtin`), single plants with their places (`powerplantmatching`), or `none`."""
    file: str | None = None
    """Your own table of plants. It replaces the source's plants of each country and carrier that it names."""
    format: TableFormat = TableFormat()
    """What `file` leaves open."""
    nuclear_gw: dict[Country, NonNegativeFloat] = Field(default={})
    """Nuclear capacity in 2050 by country, in GW, where it differs from `data/nuclear.csv`."""
    run_of_river: Literal["seasonal", "mean"] | Share = "seasonal"
    """Availability: by month (`seasonal`), constant at its `mean`, or a number (1 is equation 6)."""
    reservoir: Literal["seasonal", "mean", "storage"] | Share = "mean"
    """Availability (equation 7): constant at its `mean`, following the inflow (`seasonal`), or a number. With
    `storage`, reservoirs keep their inflow until it is needed, up to each country's real volume."""
    hydro_follows_weather: bool = False
    """Give run of river and reservoirs the water of each weather year from 1980 to 2018."""
    wind_and_solar: bool = False
    """Keep the wind and solar plants that powerplantmatching lists. It misses small ones."""
    wind_and_solar_gw: NationalGigawatts = Field(default={})
    """National totals that stand today and replace the list's, in GW, such as `{solar: {DE: 100}}`."""

    def hydro(self) -> dict[str, str | float]:
        """The choice for each carrier with a natural inflow."""
        return {"ror": self.run_of_river, "reservoir": self.reservoir}

    def shape_files(self, countries: list[str]) -> dict[tuple[str, str], str]:
        """The public file with the seasons of each country and hydro carrier that has and needs one."""
        has_seasons = {
            carrier: self.source == "powerplantmatching" and choice in ("seasonal", "storage")
            for carrier, choice in self.hydro().items()
        }
        return {
            (country, carrier): f"{_PLAN4RES}/TimeSeries/EDF__{kind}-HourlyCoefficient-PresentClimate-"
            f"{country}__18092019__18092019__v1.csv"
            for carrier, (kind, covered) in _HYDRO_SHAPES.items()
            for country in covered
            if country in countries and (self.hydro_follows_weather or has_seasons[carrier])
        }

    def pinned_files(self, countries: list[str]) -> list[str]:
        """The public files that `build_plants` needs, relative to the mirror."""
        is_needed = {
            POWERPLANTMATCHING: self.source == "powerplantmatching" or self.wind_and_solar,
            EIA_HYDRO: self.source == "powerplantmatching",
            HYDRO_VOLUMES: self.reservoir == "storage",
            RUNOFF: self.hydro_follows_weather,
        }
        return [*(file for file in is_needed if is_needed[file]), *self.shape_files(countries).values()]


class Costs(Settings):
    """Figures of one technology that replace those of the cost table."""

    overnight_cost: NonNegativeFloat | None = None
    """EUR/kW of electricity; EUR/kWh for `battery storage`, `H2 tank` and `H2 cavern`."""
    fixed_om: NonNegativeFloat | None = None
    """EUR/kW (or EUR/kWh) a year."""
    variable_om: NonNegativeFloat | None = None
    """EUR/MWh of electricity."""
    lifetime: PositiveFloat | None = None
    """Years."""
    interest_rate: float | None = Field(default=None, ge=0, lt=1)
    """A fraction: 0.06 is 6 %."""
    fuel_cost: NonNegativeFloat | None = None
    """EUR/MWh of fuel, for `nuclear`, `biomass` and `gas turbine`."""
    efficiency: float | None = Field(default=None, gt=0, le=1)
    """A fraction. For `battery inverter` and `PHS` it applies on charging."""

    @field_validator("overnight_cost", "fixed_om")
    @classmethod
    def _is_per_kilowatt(cls, cost: float | None, info: ValidationInfo) -> float | None:
        if cost is not None and cost > (30_000 if info.field_name == "overnight_cost" else 1000):
            raise ValueError(f"{cost:g} looks like a cost per MW; give it per kW")
        return cost


class Limits(Settings):
    """Most capacity that one node can build, in GW, or `unlimited`. 0 leaves the technology out."""

    solar: Limit = 300
    """Solar."""
    onwind: Limit = 300
    """Onshore wind."""
    offwind: Limit = 300
    """Offshore wind."""
    battery: Limit = 500
    """Battery inverters."""
    electrolyser: Limit = 200
    """Electrolysers."""


class SheddingTier(Settings):
    """One step of the cost curve of demand that is not served."""

    share: float = Field(gt=0, le=1)
    """Share of a node's demand in each step."""
    cost: PositiveFloat
    """EUR/MWh."""


class GasSettings(Settings):
    """Gas turbines as backup. Setting either key lets every node build them."""

    co2_price: NonNegativeFloat | None = None
    """EUR for each tonne of CO2. It is part of the total cost."""
    co2_cap_mt: NonNegativeFloat | None = None
    """Million tonnes of CO2 that they may emit in any year."""

    def is_allowed(self) -> bool:
        """Whether gas turbines can be built."""
        return self.co2_price is not None or self.co2_cap_mt is not None


class TechnologySettings(Settings):
    """What can be built, and at what cost."""

    technology_data: Literal[2030, 2050] | None = None
    """Take this year's costs from PyPSA's technology-data. Unset keeps the paper's Table 4, in `data/costs.csv`."""
    costs_file: str | None = None
    """Your own cost table, also in the format of technology-data. Its figures replace those."""
    costs_format: TableFormat = TableFormat()
    """What `costs_file` leaves open."""
    costs: dict[Technology, Costs] = Field(default={})
    """Figures by technology that replace those of all tables."""
    battery_hours: PositiveFloat | Literal["free"] = "free"
    """Battery energy in hours of the inverter's power, or `free` to size both."""
    hydrogen_hours: PositiveFloat | Literal["free"] = "free"
    """Hydrogen tank in hours of the electrolyser's electric power, or `free` to size both."""
    pumped_storage_hours: PositiveFloat = 8
    """Energy of pumped storage in hours of its power."""
    storage_start: Literal["cyclic", "empty"] = "cyclic"
    """`cyclic`: the year ends as it began. `empty`: stores start empty, pumped storage half full."""
    limits_gw: Limits = Limits()
    """Most capacity that one node can build."""
    potentials: Literal["low", "medium", "high"] | None = None
    """Limit wind and solar to this level of ENSPRESO's potentials. Unset leaves only `limits_gw`."""
    potentials_gw: NationalGigawatts = Field(default={})
    """National potentials that replace those, in GW, such as `{offwind: {BE: 8}}`."""
    cavern_countries: list[Country] = Field(default=[])
    """Countries that store hydrogen in salt caverns, of any size, and not in tanks."""
    gas: GasSettings = GasSettings()
    """Gas turbines as backup. There are none unless it sets a CO2 price or cap."""
    new_nuclear: Literal["none", "nuclear_countries", "everywhere"] = "none"
    """Where new nuclear plants may be built: nowhere, in countries with a 2050 fleet, or everywhere."""
    existing_fixed_om: bool = True
    """Count the fixed O&M of existing plants in the total cost."""
    load_shedding: list[SheddingTier] = Field(
        default=[
            SheddingTier(share=0.05, cost=1000),
            SheddingTier(share=0.15, cost=3000),
            SheddingTier(share=0.80, cost=12000),
        ]
    )
    """The tiers of load shedding, each with its `share` and `cost` (Table 3). An empty list forbids it."""

    @model_validator(mode="after")
    def _tiers_fit_demand(self) -> Self:
        total = sum(tier.share for tier in self.load_shedding)
        if total > 1 + 1e-9:
            raise ValueError(f"the shares of load_shedding add up to {total:g}, which is more than 1")
        return self

    def technology_data_file(self) -> str | None:
        """Relative to the mirror."""
        return f"{_TECHNOLOGY_DATA}/costs_{self.technology_data}.csv" if self.technology_data else None

    def pinned_files(self) -> list[str]:
        """The public files that `build_case` needs, relative to the mirror."""
        potentials = [ENSPRESO_LAND, ENSPRESO_SEA, GENESYS] if self.potentials else []
        return [*filter(None, [self.technology_data_file()]), *potentials]


class TransmissionSettings(Settings):
    """Use and expansion of lines and HVDC links."""

    max_expansion: Limit = 1.0
    """Most capacity added to a corridor, as a multiple of today's (1 is +100 %), or `unlimited`."""
    ac_cost: NonNegativeFloat = 1600
    """EUR/MW/km of AC line: the middle of Table 4's range of 700-2,500."""
    dc_cost: NonNegativeFloat = 4000
    """EUR/MW/km of HVDC link: the middle of Table 4's range of 2,500-5,500."""
    lifetime: PositiveFloat = 40
    """Years."""
    interest_rate: float = Field(default=0.06, ge=0, lt=1)
    """A fraction: 0.06 is 6 %."""
    max_loading: float = Field(default=0.7, gt=0, le=1)
    """Share of an AC line's thermal rating that may be used; the rest is a margin for outages."""
    angle_limit: bool = False
    """Keep each voltage angle within 180 degrees of its zone's reference node (equations 25 and 26)."""


class TimeSettings(Settings):
    """The steps of the modelled year."""

    step_hours: Literal[1, 2, 3, 4, 6, 8, 12, 24] = 12
    """Length of a step; the paper has 4. Hourly series are averaged. Steps of 12 are day and night, from 06:00."""
    start_month: int = Field(default=1, ge=1, le=12)
    """The month in which the year starts. It matters with `storage_start: empty`, and for weather years."""
