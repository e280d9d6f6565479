"""What a user can say about a case made from weather years."""

from typing import Literal

from pydantic import Field, PositiveFloat, field_validator

from dunkelflaute._weather.settings import LowerBound

SEARCH_DAYS_IN_ONE_YEAR = 21
"""Far enough to meet other weather, and near enough to stay in the season."""


class CaseOptions(LowerBound):
    """How the years become a reference and a lower-bound profile."""

    reference: Literal["mean", "typical_week"] | str = Field(default="mean", min_length=1)
    """`mean` averages each step over the years. `typical_week` takes real weeks of nearly average yield. The name
    of a year, such as 2001 for 2001.nc, takes that year as it was."""
    search_days: int | None = Field(default=None, ge=0, le=45)  # type: ignore[assignment]
    """Also consider periods that start up to this many days earlier or later. Unset means 0, or 21 for one year."""
    load_shedding: PositiveFloat | None = None
    """Add load shedding at this price, in EUR/MWh, to each electric bus with demand."""

    @field_validator("reference", mode="before")
    @classmethod
    def _year_as_name(cls, value: object) -> object:
        return str(value) if type(value) is int else value

    def _lower_bound(self, years: int) -> LowerBound:
        unset = SEARCH_DAYS_IN_ONE_YEAR if years == 1 else 0
        days = unset if self.search_days is None else self.search_days
        return LowerBound(**self.model_dump(include=set(LowerBound.model_fields)) | {"search_days": days})
