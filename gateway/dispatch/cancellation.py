"""Whether a cancellation counts. One that does not leaves the aircraft flying."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import model_validator

from gateway.dispatch.fields import WORD, LongText, Model, Name, Prose, Text, slug, without_blanks
from gateway.dispatch.request import Request

if TYPE_CHECKING:
    from gateway.dispatch.policy import Policy

Role = Literal["pilot", "incident_commander", "on_scene_unit", "en_route_unit", "dispatch", "other"]
Ground = Literal["pilot", "no_medical_need", "no_patient", "safety", "logistics", "other"]
Verdict = Literal["verified", "unverified", "conflicting"]
Proof = Literal["agency", "name", "on_scene", "reason", "medical_need_remains", "alternate_landing_sites"]


class Cancellation(Model):
    role: Annotated[Role, WORD] = "other"
    """Who cancels. A pilot's cancellation is that aircraft's abort, and another is asked."""
    ground: Annotated[Ground, WORD] = "other"
    """On what ground."""
    agency: Text = None
    """The caller's agency."""
    name: Text = None
    """The caller's name."""
    on_scene: bool | None = None
    """Whether the caller is at the scene. By default, true for the role `on_scene_unit`."""
    reason: LongText = None
    """Why, in words."""
    medical_need_remains: bool | None = None
    """Whether a patient still needs air transport."""
    alternate_landing_sites: LongText = None
    """Where else the aircraft could land. "None" is an answer."""
    designee: bool = False
    """The caller speaks for the incident commander."""
    disputed: bool = False
    """Another agency still wants the aircraft."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, data: Any) -> Any:
        data = without_blanks(cls, data)
        if isinstance(data, dict) and slug(str(data.get("ground"))) == "pilot":
            return {"role": "pilot", **data}
        return data

    def gives(self, proof: Proof) -> bool:
        if proof == "on_scene":
            return self.role == "on_scene_unit" if self.on_scene is None else self.on_scene
        return getattr(self, proof) is not None


class CancellationRule(Model):
    """Whom it covers and what they must state. An empty list covers everyone."""

    rule: Name | None = None
    """The county's id for the rule."""
    roles: tuple[Role, ...] = ()
    """The roles that it covers. With none, all. `incident_commander` includes a designee."""
    grounds: tuple[Ground, ...] = ()
    """The grounds that it covers. With none, all."""
    disputed: bool | None = None
    """Covers only cancellations that another agency disputes, or only those that none does."""
    on_scene: bool | None = None
    """Covers only callers who are at the scene, or only those who are not."""
    by_requester: bool | None = None
    """Covers only the agency that asked, or only the others."""
    requires: tuple[Proof, ...] = ()
    """What the caller must give. If any is missing, the cancellation is unverified."""
    verdict: Verdict = "verified"
    """Only `verified` cancels. Otherwise the flight goes on, the provider is told and a person is alerted."""
    reason: Prose
    """Given with the verdict."""

    def covers(self, cancellation: Cancellation, by_requester: bool) -> bool:
        speaks_for_commander = cancellation.designee and cancellation.role != "pilot"
        roles = {cancellation.role, "incident_commander"} if speaks_for_commander else {cancellation.role}
        return (
            (not self.roles or not roles.isdisjoint(self.roles))
            and (not self.grounds or cancellation.ground in self.grounds)
            and self.disputed in (None, cancellation.disputed)
            and self.on_scene in (None, cancellation.gives("on_scene"))
            and self.by_requester in (None, by_requester)
        )


class Ruling(Model):
    verdict: Verdict
    rule: str | None
    reason: str
    missing: tuple[str, ...] = ()
    """The fields that would verify the cancellation."""


def judge(cancellation: Cancellation, policy: "Policy", request: Request | None = None) -> Ruling:
    """The first rule that covers the cancellation decides. With `request`, the agency that asked is recognized."""
    by_requester = bool(request and cancellation.agency and slug(cancellation.agency) == slug(request.agency))
    for rule in policy.cancellation:
        if not rule.covers(cancellation, by_requester):
            continue
        if missing := tuple(proof for proof in rule.requires if not cancellation.gives(proof)):
            reason = f"{rule.reason} Not given: {', '.join(proof.replace('_', ' ') for proof in missing)}."
            return Ruling(verdict="unverified", rule=rule.rule, reason=reason, missing=missing)
        return Ruling(verdict=rule.verdict, rule=rule.rule, reason=rule.reason)
    unstated = {
        "role": cancellation.role == "other" and any(set(rule.roles) - {"pilot"} for rule in policy.cancellation),
        "ground": cancellation.ground == "other" and any(rule.grounds for rule in policy.cancellation),
    }
    return Ruling(
        verdict="conflicting" if cancellation.disputed else "unverified",
        rule=policy.cite("unverified_cancellation"),
        reason=policy.unverified_cancellation,
        missing=tuple(field for field, absent in unstated.items() if absent),
    )
