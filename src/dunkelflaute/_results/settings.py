"""What a user can say about the report and the replay."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeInt, PositiveInt

from dunkelflaute._settings import Settings


class ReportSettings(Settings):
    """What the report holds beyond the scenarios' own results."""

    regret: bool = True
    """Dispatch each plan under the other scenarios' worst cases."""


class ReplaySettings(Settings):
    """The weather years through which each plan is dispatched."""

    count: NonNegativeInt = 3
    """Number of years, spread evenly from the one with the hardest week to the mildest. 0 means no replay."""
    years: Annotated[list[PositiveInt], Field(min_length=1)] | Literal["all"] | None = None
    """The years themselves, or `all`, used instead of `count`."""
