"""The parameters of routes. One that is misspelt is refused, since it would widen the answer."""

from typing import Annotated, TypeAlias

from fastapi import Path
from pydantic import BaseModel, ConfigDict, Field

from floodmark.options import Threat

PAGE_LIMIT = 1_000
_LARGEST_ID = 2**31 - 1

RunId: TypeAlias = Annotated[int, Path(ge=1, le=_LARGEST_ID, description="The run's id.")]
Limit: TypeAlias = Annotated[
    int, Field(ge=1, le=PAGE_LIMIT, description=f"The size of a page, up to {PAGE_LIMIT:,}.")
]


class ForecastQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    forecast: str | None = Field(
        None,
        pattern=r"^[^\x00]*$",
        description="Only this scheduled forecast. Empty for the runs made by hand.",
    )


class IndexQuery(ForecastQuery):
    current: bool = Field(False, description="Leave out messages that later ones replace.")


class RunsQuery(ForecastQuery):
    before: int | None = Field(None, ge=1, le=_LARGEST_ID, description="Only runs of lower id.")
    limit: Limit = 100


class WarningsQuery(ForecastQuery):
    run: int | None = Field(None, ge=1, le=_LARGEST_ID, description="Default: the newest.")
    district: str | None = Field(None, description="A district's id, or else its name.")
    bbox: str | None = Field(
        None, description="west,south,east,north in degrees, or in metres for the CRS local."
    )
    min_threat: Threat | None = Field(
        None, description="Only this threat and worse, by threat_rank. Default: all, by rank."
    )
    lang: str | None = Field(None, description="The language of sentences. Default: the run's.")
    offset: int = Field(0, ge=0, description="How many warnings to skip.")
    limit: Limit = 100
