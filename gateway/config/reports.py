"""The `[[monthly_report]]` tables of the configuration."""

from typing import Annotated

from pydantic import Field

from gateway.config.feeds import Relay
from gateway.config.fields import Jurisdictions, Table


class MonthlyReport(Table):
    name: Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_-]{0,39}$")]
    """Up to 40 lower-case letters, digits, `-` and `_`. The trail knows by it which months have been sent."""
    jurisdictions: Jurisdictions = ()
    """Whose requests it covers. Required once there is a `[[jurisdiction]]`; `center` is the center's own."""
    day: int = Field(1, ge=1, le=28, strict=True)
    """The day of the next month on which it is sent, from 06:00 in `console.time_zone`. A later day leaves time to
    enter flights' missing times."""
    mail: Relay
    """An SMTP server, and the recipients. A mail that is sent twice has the same Message-ID."""
