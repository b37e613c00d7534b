"""The `[status_feed]` table of the configuration: where a status board is, and what its fields and words mean."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from gateway.config.fields import LISTED, Table, Url
from gateway.dispatch.roster import plain

_Words = Annotated[tuple[str, ...], LISTED]


class StatusFeed(Table):
    url: Url | None = None
    """What the lead polls. With none, the board is only pushed."""
    every_seconds: float = Field(60, ge=1, le=600)
    """How often it is polled. If it goes quiet, what it said lapses like any report."""
    aircraft: str = Field("aircraft", min_length=1)
    """The field of an entry that names the aircraft, wherever in the document the entry stands. `/` goes into a field.
    Case and punctuation do not count."""
    status: str = Field("status", min_length=1)
    """The field that holds its status."""
    note: str | None = None
    """The field that holds a comment."""
    until: str | None = None
    """The field that holds a time of return, in ISO 8601."""
    available: _Words = ("available", "in service")
    """The board's words for available. A word in neither list changes nothing."""
    unavailable: _Words = ("unavailable", "out of service")
    """The board's words for unavailable."""
    names: dict[str, str] = Field(default_factory=dict)
    """From the board's name for an aircraft to the roster's, where it is neither its name nor its `id`."""

    @model_validator(mode="after")
    def _words_differ(self) -> Self:
        if both := {*map(plain, self.available)} & {*map(plain, self.unavailable)}:
            raise ValueError(f"{min(both)} is in both available and unavailable")
        return self
