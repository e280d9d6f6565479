"""What a user can say about an assessment."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from dunkelflaute._settings import Settings

USUAL_DRAWS = 10


class AdequacyOptions(Settings):
    """How a plan is tested for the hours that each zone loses."""

    foresight: PositiveFloat | Literal["all"] = 168
    """Hours of weather that a day's dispatch may use, from its start. `all` is perfect foresight of all years."""
    draws: PositiveInt | None = None
    """How often all years are simulated, each time with other outages. Unset means 10, but a plan for a standard takes
    up to 2,000 if the system is small."""
    seed: NonNegativeInt = 0
    """It fixes the draws."""
    outages: str | None = Field(default=None, min_length=1)
    """A table with the columns `carrier`, `forced_outage_rate`, `repair_hours` and `unit_size`, or `none` for no
    outage. An asset's own columns of these names come first. Unset in the workflow means `data/outages.csv`."""
    zones: str = Field(default="country", min_length=1)
    """`country`, `bus`, or a table with the columns `zone`, and `bus` or `country`. A bus with no country is a zone."""
    max_lole: NonNegativeFloat | str | None = Field(default=None, union_mode="left_to_right")
    """The hours that a zone may expect to lose in a year, or a table with the columns `zone` and `lole_hours`. Unset
    means 3 hours. If it is set, a plan for weather years is enlarged until it meets this standard."""
    voluntary: list[str] = []
    """The names or carriers of shedding that is paid for and agreed, such as a tier of demand response. It is reported
    apart, and loses no hour. `*` stands for any text."""
    load_shedding: PositiveFloat | None = None
    """For a network that cannot shed: let every electric bus shed its demand at this price, in EUR/MWh."""

    def _unfit_for_a_standard(self) -> Iterator[tuple[str, str]]:
        """Each key whose value rules out a plan for a standard, and why."""
        if self.foresight == "all":
            yield (
                "foresight",
                "a plan for a standard is tested with limited foresight; give foresight in hours",
            )
        if self.load_shedding:
            yield (
                "load_shedding",
                "a plan for a standard needs years that can shed load; add the generators to them",
            )
        if self.draws == 1:
            yield "draws", "a verdict needs a standard error, and so more than one draw"

    def _files(self) -> dict[str, str]:
        """The user's own tables, by key."""
        words = {"outages": ["none"], "zones": ["country", "bus"], "max_lole": []}
        values = {key: getattr(self, key) for key in words}
        return {
            key: value for key, value in values.items() if isinstance(value, str) and value not in words[key]
        }
