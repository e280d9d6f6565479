"""What a user can say about countries, weather regions, the grid and its clustering."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveInt, field_validator, model_validator

from dunkelflaute._settings import Country, Settings
from dunkelflaute._tables.settings import TableFormat

PAPER_REGIONS = {
    "1": ["NO", "SE", "FI", "LV", "LT", "EE"],
    "2": ["GB", "IE"],
    "3": ["NL", "BE", "FR", "CH", "LU"],
    "4": ["ES", "PT"],
    "5": ["IT", "AT", "SI", "HU"],
    "6": ["DE", "DK", "CZ", "PL", "SK"],
}
"""The weather regions of the paper's Figure 3."""

PYPSA_EUR = "PyPSA/pypsa-eur/16ed084ecd04e481d67c24a2af284275ca47dde8/data"
GRIDKIT = {name: f"{PYPSA_EUR}/entsoegridkit/{name}.csv" for name in ("buses", "lines", "transformers")}
NATURAL_EARTH = (
    "martynafford/natural-earth-geojson/0b9a6ceb0a7032713abd9460ac1e995a9c60cd1e"
    "/110m/cultural/ne_110m_admin_0_countries.json"
)
GRID_TABLES = ("countries.csv", "grid_buses.csv", "grid_lines.csv", "hvdc.csv", "outlines.csv", "islands.csv")
"""The files in `data/` that `build_grid` reads."""

_RegionName = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]


class RegionSettings(Settings):
    """The countries that are modelled, and which of them share their weather events."""

    countries: list[Country] = Field(
        default=sorted(country for members in PAPER_REGIONS.values() for country in members), min_length=1
    )
    """Two-letter codes of the countries to model. The default is the paper's 24."""
    groups: Literal["paper", "countries"] | dict[_RegionName, list[Country]] = "paper"
    """Weather regions: the `paper`'s six, one for each of the `countries`, or names with their countries."""
    file: str | None = None
    """A table with the columns `country` and `region`, used instead of `groups`."""
    format: TableFormat = TableFormat()
    """What `file` leaves open."""

    @field_validator("countries")
    @classmethod
    def _each_once(cls, countries: list[str]) -> list[str]:
        return sorted(set(countries))

    @model_validator(mode="after")
    def _every_country_has_one_region(self) -> Self:
        if self.file is None:
            self.region_of_country()
        elif self.groups != "paper":
            raise ValueError("give either groups or file, not both")
        return self

    def region_of_country(self) -> dict[str, str]:
        """The weather region of each modelled country according to `groups`."""
        if self.groups == "countries":
            return {country: country for country in self.countries}
        groups = self.groups if isinstance(self.groups, dict) else PAPER_REGIONS
        regions = {}
        for country in self.countries:
            found = [name for name, members in groups.items() if country in members]
            if not found:
                raise ValueError(f"{country} has no weather region; add it to regions.groups")
            if len(found) > 1:
                raise ValueError(f"{country} is in more than one weather region: {', '.join(found)}")
            regions[country] = found[0]
        return regions


class GridSettings(Settings):
    """Where the transmission grid comes from."""

    source: Literal["builtin", "entsoe", "file"] = "builtin"
    """The small synthetic `builtin` grid, the GridKit extract of the `entsoe` map, or your own `file`."""
    file: str | None = None
    """For `source: file`: a PyPSA network as netCDF or as a folder of CSV files."""
    format: TableFormat = TableFormat()
    """What `file` leaves open."""
    under_construction: bool = False
    """For `entsoe`: also count the AC lines that the map of March 2022 shows as under construction."""
    newer_links: bool = False
    """Add the HVDC links that the extract lacks: ElecLink, IFA2 and Viking Link."""
    outlines: Literal["builtin", "natural_earth"] | None = None
    """Country outlines. Unset means `natural_earth` for the `entsoe` grid and `builtin` for the others."""

    @model_validator(mode="after")
    def _file_matches_source(self) -> Self:
        if (self.source == "file") != (self.file is not None):
            raise ValueError("`source: file` and `file` go together")
        if self.file is not None and self.newer_links:
            raise ValueError("`newer_links` does not apply to your own grid")
        return self

    def uses_natural_earth(self) -> bool:
        """Whether the outlines are Natural Earth's."""
        return self.outlines == "natural_earth" if self.outlines else self.source == "entsoe"

    def pinned_files(self) -> list[str]:
        """The public files that `build_grid` needs, relative to the mirror."""
        files = list(GRIDKIT.values()) if self.source == "entsoe" else []
        return [*files, NATURAL_EARTH] if self.uses_natural_earth() else files


class ClusteringSettings(Settings):
    """How the grid is reduced to nodes."""

    nodes: PositiveInt | None = None
    """Number of nodes. Unset means the fewest possible (28 for all countries), but your own grid as it is."""
    length_factor: float = Field(default=1.25, ge=1, le=3)
    """Length of a corridor between two clusters, as a multiple of the distance between their centres."""
