"""What the cascade is given and never changes: the county's policy, the roster and the center's time limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo

from pydantic import BaseModel, ConfigDict, Field

from gateway.dispatch.fixes import Fix
from gateway.dispatch.policy import Policy
from gateway.dispatch.roster import Roster
from gateway.dispatch.weather import Weather


class Timing(BaseModel):
    """The `[timing]` table of the configuration."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    ring_seconds: int = Field(30, ge=2, le=120)
    gate_seconds: float = Field(45, gt=0)
    hold_seconds: float = Field(90, gt=0)
    answer_minutes: float = Field(6, gt=0)
    outage_seconds: float = Field(60, gt=0)
    notice_retry_seconds: float = Field(20, gt=0)
    alert_repeat_seconds: float = Field(20, gt=0)
    reminder_minutes: float = Field(5, gt=0)
    late_answer_minutes: float = Field(15, ge=0)
    eta_grace_minutes: float = Field(5, ge=0)
    still_assigned_minutes: float = Field(180, gt=0)


@dataclass(frozen=True)
class Rules:
    policy: Policy
    roster: Roster
    timing: Timing
    fixes: Mapping[str, Fix] = field(default_factory=dict)
    """Where tracked aircraft are at this step, by name."""
    zone: tzinfo | None = None
    """The center's time zone. None is the machine's own."""
    weather: Weather | None = None
    """Only to pass on to people. None unless the center has a weather service."""

    @property
    def warnings(self) -> list[str]:
        """What loads, and may not be what the center meant."""
        unmet = [each for each in self.policy.needs_named if each not in self.roster.capabilities]
        return self.roster.warnings + [f"The policy names the need {each}, which no aircraft has." for each in unmet]
