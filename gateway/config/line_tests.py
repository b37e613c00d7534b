"""The `[line_test]` table of the configuration."""

from typing import Annotated

from pydantic import AfterValidator, Field

from gateway.config.fields import LISTED, PhoneNumber, Table
from gateway.dispatch.duty import parse_duty_hours


def _hours(text: str) -> str:
    return parse_duty_hours(text).text


class LineTestSettings(Table):
    hours: Annotated[str, AfterValidator(_hours)] | None = None
    """When the gateway may place test calls by itself, on the console's clock: `Tue 09:00-11:00`, or
    `weekdays 1400-1600`. Agree them with the providers. Unset, it places none."""
    every_days: int = Field(7, ge=1, le=366, strict=True)
    """The days from one scheduled test of a line to the next."""
    skip: Annotated[tuple[PhoneNumber, ...], LISTED] = ()
    """Numbers that get no scheduled test."""
    most_loss_percent: float = Field(3, ge=0, le=100)
    """A line that loses more of its packets, in either direction, is poor."""
    faintest_dbov: float = Field(-45, ge=-60, le=0)
    """A line on which speech is fainter is poor. About -26 is usual."""
    slowest_ring_seconds: float = Field(10, gt=0)
    """A line that takes longer to start ringing is poor."""
