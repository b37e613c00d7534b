"""The `[[jurisdiction]]` tables of the configuration: the counties that share this gateway and its fleet."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gateway.config.fields import LISTED, Destination, JurisdictionName, LocalPath, Table, Url
from gateway.dispatch.jurisdictions import CENTER

_Names = Annotated[tuple[Annotated[str, Field(min_length=1)], ...], LISTED]


class JurisdictionSettings(Table):
    """One county. What it leaves out is as under `[center]`."""

    name: JurisdictionName
    """What keys, users, feeds and stored requests know it by, so keep it. Lower-case letters, digits, `-` and `_`."""
    title: str | None = Field(None, min_length=1, max_length=100)
    """What people see, such as "Placer County"."""
    policy: str | None = None
    """A shipped policy's name, or a file. It names the county's zones."""
    area: LocalPath | None = None
    """A GIS file with its boundary. Without one, a request gets here only by its key, its feed or by naming it."""
    area_name: str | None = Field(None, min_length=1)
    """The feature to take from `area`, where the file holds several counties."""
    desk: Destination | None = None
    """The phone that its alerts ring, and to which its providers are put through."""
    desk_minutes: float = Field(3, gt=0, le=1440)
    """An alert that its own desk has not acknowledged by then also rings the center's."""
    webhook_url: Url | None = None
    """Gets its requests' webhooks and no others, signed with `ROTORCALL_WEBHOOK_SECRET_NAME`."""
    places: LocalPath | None = None
    """Its list of landing zones and hospitals."""
    activation: Literal["advise", "call"] | None = None
    """Whether an incident for which its policy wants an aircraft starts the calls."""
    in_area: _Names | None = None
    """The providers or aircraft that its policy counts as local, in place of the roster's `in_area` column."""
    priority: _Names | None = None
    """Providers or aircraft in its order, in place of the roster's `priority` column. Those left out come last."""

    @model_validator(mode="after")
    def _fields_fit(self) -> Self:
        if self.name == CENTER:
            raise ValueError(f"name: {CENTER} stands for the center's own requests; choose another")
        if self.area_name and not self.area:
            raise ValueError("area_name: goes only with area")
        return self
