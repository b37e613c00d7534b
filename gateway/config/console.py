"""The `[console]` table of the configuration."""

import re
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BaseModel, ConfigDict, Field, field_validator

from gateway.dispatch.user_roles import Role

CALIFORNIA_MINIMUM_DAYS = 100
_ORIGIN = r"https?://[A-Za-z0-9.-]+(:\d+)?"


class ConsoleSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, str_strip_whitespace=True)

    time_zone: str | None = None
    """Such as `America/Los_Angeles`. Every time and day in the console, and the roster's duty hours, are in it. By
    default the machine's own, which in a container is UTC."""
    session_hours: float = Field(13, ge=0.25, le=168)
    """How long a sign-in lasts. It survives a restart. A page that is open stays signed in for up to 12 hours more
    while a request is open, and for as long as a call lasts. A user with the role `wallboard` stays signed in until its
    page has been closed for 30 days."""
    second_factor: Literal["optional", "admins", "everyone"] = "optional"
    """Which local users must have an authenticator. They set it up when they next sign in. Anyone may, on the Account
    page. For users of `[oidc]` it is the identity provider's affair."""
    tile_url: str | None = None
    """A tile server for the map, as `https://tiles.example.org/{z}/{x}/{y}.png`. It learns what area is viewed. Without
    one, the map has a grid, zones, and rings around each incident."""
    tile_attribution: str = ""
    """The tile server's credit line."""
    retention_days: int | None = Field(None, ge=1, le=36_500, strict=True)
    """Erases each closed request whose trail has had no entry for this long, so a playback or an export starts the
    period again. Unset, nothing is deleted. Below 100 days, California's minimum for local agencies' recordings, it
    warns. Backups and exports are not touched."""
    legal_hold: bool = False
    """Suspends retention for everything."""

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name if name is None else ZoneInfo(name).key
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("is not a time zone; write one such as America/Los_Angeles") from None

    @field_validator("tile_url")
    @classmethod
    def _tile_template(cls, url: str | None) -> str | None:
        """Its origin goes into the content security policy, so it is held to plain characters."""
        if url is None or (re.fullmatch(rf"{_ORIGIN}/\S+", url) and sorted(re.findall(r"{(.*?)}", url)) == [*"xyz"]):
            return url
        raise ValueError("must look like https://tiles.example.org/{z}/{x}/{y}.png")

    def demands_second_factor(self, role: Role) -> bool:
        return self.second_factor == "everyone" or (self.second_factor, role) == ("admins", "admin")

    @property
    def zone(self) -> ZoneInfo | None:
        return ZoneInfo(self.time_zone) if self.time_zone else None

    @property
    def tile_origin(self) -> str:
        found = re.match(_ORIGIN, self.tile_url or "")
        return found[0] if found else ""

    @property
    def erase_after_days(self) -> int | None:
        return None if self.legal_hold else self.retention_days

    @property
    def retention_warning(self) -> str | None:
        if self.retention_days is None or self.retention_days >= CALIFORNIA_MINIMUM_DAYS:
            return None
        return (
            f"console.retention_days is {self.retention_days}. California's local agencies must keep recordings of "
            f"telephone and radio communications for at least {CALIFORNIA_MINIMUM_DAYS} days."
        )
