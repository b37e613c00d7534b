"""Whether an incident calls for an aircraft. For a request that a person has made, this only advises."""

from gateway.dispatch.conditions import Facts
from gateway.dispatch.fields import Model, slug
from gateway.dispatch.place_advice import place_advice
from gateway.dispatch.policy import ActivationRule, Advice, Policy
from gateway.dispatch.request import Criteria, Decision, Details, Request, read_determinant
from gateway.dispatch.terms import Kind
from gateway.dispatch.wording import fall_feet

_SAID = {"response": "a response", "standby": "a stand-by", "none": "no aircraft"}


class Incident(Details):
    """What CAD posts for any incident, to learn whether an aircraft is wanted."""

    def request(self, kind: Kind) -> Request:
        return Request.model_validate({**self.model_dump(include=set(Details.model_fields)), "kind": kind})


class Assessment(Model):
    decision: Decision
    rule: str | None
    reason: str
    advisories: tuple[Advice, ...] = ()


def assess(incident: Details, policy: Policy) -> Assessment:
    """The first activation rule that applies decides."""
    facts = facts_of(incident, policy)
    advice = advisories(facts, policy) + _blind_spots(incident, facts, policy)
    if rule := _deciding_rule(facts, policy):
        return Assessment(decision=rule.decision, rule=rule.rule, reason=rule.reason, advisories=advice)
    reason = "No rule of this policy calls for an aircraft. A person may still request one."
    return Assessment(decision="none", rule=None, reason=reason, advisories=advice)


def override(request: Request, policy: Policy) -> Advice | None:
    """How the request goes against the rule that applies to it. Where no rule applies, there is nothing to override."""
    rule = _deciding_rule(facts_of(request, policy), policy)
    if rule is None or rule.decision == request.kind:
        return None
    text = f"Override: {_SAID[request.kind]} was requested where the policy calls for {_SAID[rule.decision]}."
    return Advice(rule=rule.rule, text=f"{text} {rule.reason}")


def advisories(facts: Facts, policy: Policy) -> tuple[Advice, ...]:
    written = (Advice(rule=each.rule, text=each.text) for each in policy.advisory if each.applies(facts))
    return (*written, *place_advice(facts["details"], policy))


def zones_of(incident: Details, policy: Policy) -> set[str]:
    """The names and kinds, as slugs, of the zones that hold the scene or that its criteria name."""
    scene, named = incident.location.coordinates, slug(incident.criteria.zone or "")
    zones = [zone for zone in policy.zones if (scene and zone.holds(scene)) or (named and named == slug(zone.name))]
    names = {slug(name) for zone in zones for name in (zone.name, zone.kind) if name}
    if named and any(named == slug(zone.kind or "") for zone in policy.zones):
        names.add(named)
    return names


def facts_of(incident: Details, policy: Policy) -> Facts:
    criteria, scene, names = incident.criteria, incident.location.coordinates, zones_of(incident, policy)
    text = f"{incident.nature}; {criteria.mechanism or ''}"
    made_by = {"on_scene_unit": "on_scene", "en_route_unit": "en_route"}
    return {
        **dict(incident),
        **dict(criteria),
        "details": incident,
        "mentions": text,
        "zone": names,
        "triage": incident.triage,
        "located": bool(scene or names),
        "made": incident.made or made_by.get(criteria.requested_by or ""),
        "determinant": read_determinant(criteria.determinant or ""),
        "fall_feet": fall_feet(text) if criteria.fall_feet is None else criteria.fall_feet,
        "minutes_saved": minutes_saved(criteria, policy),
    }


def minutes_saved(criteria: Criteria, policy: Policy) -> float | None:
    """How much sooner the patient reaches the hospital by air. CAD's own figure wins; no wait given is no wait."""
    if criteria.minutes_saved is not None:
        return criteria.minutes_saved
    if criteria.ground_transport_minutes is None or criteria.air_transport_minutes is None:
        return None
    ground = (criteria.ground_wait_minutes or 0) + criteria.ground_transport_minutes + policy.ground_extra_minutes
    air = (criteria.air_wait_minutes or 0) + criteria.air_transport_minutes + policy.air_extra_minutes
    return round(ground - air, 6)


def _deciding_rule(facts: Facts, policy: Policy) -> ActivationRule | None:
    return next((rule for rule in policy.activation if rule.applies(facts)), None)


def _blind_spots(incident: Details, facts: Facts, policy: Policy) -> tuple[Advice, ...]:
    """What kept a rule from being applied, so that "none" is not taken for a finding."""
    advice = []
    zoned = next((rule for rule in policy.activation if rule.when and rule.when.zone), None)
    if zoned and not facts["located"]:
        advice.append(Advice(rule=zoned.rule, text="No coordinates or known zone: rules for zones were not applied."))
    coded = next((rule for rule in policy.activation if rule.when and rule.when.determinant), None)
    if coded and incident.criteria.determinant and not facts["determinant"]:
        advice.append(Advice(rule=coded.rule, text="The determinant is not a code like 29D5, and was not applied."))
    return tuple(advice)
