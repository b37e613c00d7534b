"""What the cascade is given and never changes: the counties' policies, the roster and the center's time limits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo

from pydantic import BaseModel, ConfigDict, Field

from gateway.dispatch.access import Access
from gateway.dispatch.fixes import Fix
from gateway.dispatch.jurisdictions import CENTER, Jurisdiction, Placement, place
from gateway.dispatch.policy import Policy
from gateway.dispatch.position import Position
from gateway.dispatch.roster import Roster
from gateway.dispatch.weather import Weather
from gateway.errors import InputError


class Timing(BaseModel):
    """The `[timing]` table of the configuration."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    ring_seconds: int = Field(30, ge=2, le=120)
    """How long a line rings."""
    gate_seconds: float = Field(45, gt=0)
    """How long an answered call waits for a person."""
    hold_seconds: float = Field(90, gt=0)
    """How long it waits once a queue or call screening is recognized."""
    answer_minutes: float = Field(6, gt=0)
    """How long one offer may take in all, before the next provider is asked. The time in which the gateway talks is
    not counted, until it says the same thing for the fourth time."""
    outage_seconds: float = Field(60, gt=0)
    """How long a call waits for our own lines to come back, before the next provider is texted."""
    notice_retry_seconds: float = Field(20, gt=0)
    """The pause before a notice is phoned again. It grows with each try, to 5 minutes."""
    alert_repeat_seconds: float = Field(20, gt=0)
    """The pause before the desk rings again."""
    reminder_minutes: float = Field(5, gt=0)
    """How soon a request that waits for a person alerts again."""
    shortage_alert_minutes: float = Field(2, gt=0)
    """Requests that find no aircraft share one alert. Those that come after it share the next, no sooner than this."""
    late_answer_minutes: float = Field(15, ge=0)
    """How long an exhausted request still takes an acceptance from a provider that has had its turn."""
    eta_grace_minutes: float = Field(5, ge=0)
    """How far past its ETA an aircraft may be before `overdue_eta` is raised."""
    still_assigned_minutes: float = Field(180, gt=0)
    """How long an assignment that nobody has completed lasts before `still_assigned` is raised."""


@dataclass(frozen=True)
class Rules:
    policy: Policy
    """The center's own. For a request, ask `policy_of`."""
    roster: Roster
    timing: Timing
    fixes: Mapping[str, Fix] = field(default_factory=dict)
    """Where tracked aircraft are at this step, by name."""
    zone: tzinfo | None = None
    """The center's time zone. None is the machine's own."""
    weather: Weather | None = None
    """Only to pass on to people. None unless the center has a weather service."""
    jurisdictions: Mapping[str, Jurisdiction] = field(default_factory=dict)
    """By name, with the center's own last. Empty at a one-county site."""

    def jurisdiction(self, name: str) -> Jurisdiction:
        """One that is no longer configured goes by the center's rules."""
        return self.jurisdictions.get(name) or Jurisdiction(name, "the center" if name == CENTER else name, self.policy)

    def policy_of(self, jurisdiction: str) -> Policy:
        return found.policy if (found := self.jurisdictions.get(jurisdiction)) else self.policy

    def roster_of(self, jurisdiction: str) -> Roster:
        """For ranking. Who and where each aircraft is does not differ between jurisdictions."""
        return self.jurisdiction(jurisdiction).view_of(self.roster)

    def within(self, access: Access) -> list[Jurisdiction]:
        """The jurisdictions that a viewer has."""
        if not access.is_limited:
            return list(self.jurisdictions.values()) or [self.jurisdiction(CENTER)]
        return [self.jurisdiction(name) for name in access.jurisdictions]

    def place(self, scene: Position | None, access: Access, named: str | None = None) -> Placement:
        """Where a request from this sender belongs. Raises InputError if it names a jurisdiction that it lacks."""
        return place(scene, self.within(access), named)

    def limited_to(self, jurisdictions: Iterable[str], provider: str | None) -> Access:
        """Limits for a key or a user. Raises InputError for a misspelled name, with which it would see nothing."""
        access, known = Access.of(jurisdictions, provider), [*self.jurisdictions] or [CENTER]
        if unknown := [name for name in access.jurisdictions if name not in known]:
            raise InputError(f"jurisdictions: {unknown[0]} is not one of {', '.join(known)}")
        if access.provider and not any(map(access.covers_aircraft, self.roster.aircraft)):
            raise InputError(f"provider: the roster has no provider named {access.provider}")
        return access

    @property
    def policies(self) -> list[Policy]:
        return [each.policy for each in self.jurisdictions.values()] or [self.policy]

    @property
    def warnings(self) -> list[str]:
        """What loads, and may not be what the center meant."""
        needs = dict.fromkeys(need for policy in self.policies for need in policy.needs_named)
        unmet = [each for each in needs if each not in self.roster.capabilities]
        return [
            *self.roster.warnings,
            *(f"The policy names the need {each}, which no aircraft has." for each in unmet),
            *(
                f"The jurisdiction {each.name} lists {name}, which is neither a provider nor an aircraft of the roster."
                for each in self.jurisdictions.values()
                for name in each.unknown_in(self.roster)
            ),
        ]
