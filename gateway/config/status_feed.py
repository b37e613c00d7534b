"""The `[status_feed]` table of the configuration: where a status board is, and what its fields and words mean."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from gateway.config.fields import LISTED, Table, Url
from gateway.dispatch.roster import plain

_Words = Annotated[tuple[str, ...], LISTED]


class StatusFeed(Table):
    url: Url | None = None
    """With none, it is only pushed."""
    every_seconds: float = Field(60, ge=1, le=600)
    aircraft: str = Field("aircraft", min_length=1)
    status: str = Field("status", min_length=1)
    note: str | None = None
    until: str | None = None
    available: _Words = ("available", "in service")
    unavailable: _Words = ("unavailable", "out of service")
    names: dict[str, str] = Field(default_factory=dict)
    """The roster's name for each aircraft that the feed calls something else."""

    @model_validator(mode="after")
    def _words_differ(self) -> Self:
        if both := {*map(plain, self.available)} & {*map(plain, self.unavailable)}:
            raise ValueError(f"{min(both)} is in both available and unavailable")
        return self
