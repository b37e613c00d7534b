"""What the requester can do: ask, ask again, amend, upgrade and cancel."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import ValidationError

from gateway.dispatch.activation import override
from gateway.dispatch.cancellation import judge
from gateway.dispatch.cascade import answers, events
from gateway.dispatch.cascade.alerts import close_stalls
from gateway.dispatch.cascade.asking import remaining
from gateway.dispatch.cascade.assignments import record_arranged
from gateway.dispatch.cascade.commands import Note, Refused
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.notices import notify
from gateway.dispatch.cascade.queries import plan_for
from gateway.dispatch.cascade.records import Cancelled
from gateway.dispatch.cascade.releasing import end, move_on
from gateway.dispatch.cascade.scheduling import schedule
from gateway.dispatch.cascade.shared_alerts import follow_move
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.cascade.turndowns import add_outside, carry_over
from gateway.dispatch.fields import slug
from gateway.dispatch.incidents import Match, gap_nm
from gateway.dispatch.places import Places
from gateway.dispatch.request import Request
from gateway.dispatch.told import outdated, values_of

_MOST_SIMILAR = 5


def requested(draft: Draft, event: events.Requested) -> None:
    request = event.request
    if existing := draft.board.open_for(request, event.cad_id, event.placement):
        return _requested_again(draft, draft.edit(existing.id), event)
    if event.id in draft.missions:
        return draft.note(draft.missions[event.id], "request.repeated")
    earlier = draft.board.about(request, event.cad_id, event.placement)
    same_number = [
        each
        for each in draft.board.numbered(request.incident)
        if each not in earlier and each.match(request, event.cad_id) is not Match.OTHER
    ]
    if earlier and event.decided_by:
        # CAD posts an incident again as it changes. Once its request has closed, only a person starts another.
        return None
    mission = draft.add(
        Mission(
            id=event.id,
            seed=event.seed,
            request=request,
            first_request=request,
            opened_at=draft.now,
            arrival=draft.next_arrival(),
            sender=event.by,
            cad_id=event.cad_id,
            jurisdiction=event.placement.jurisdiction,
            among=event.placement.among,
            places=draft.rules.policy_of(event.placement.jurisdiction).places.named_by(request),
        )
    )
    schedule(draft, mission)
    draft.publish(mission, "request.received", decided_by=event.decided_by, rule=draft.policy_of(mission).cite("start"))
    for exhausted in [draft.edit(each.id) for each in earlier if not each.ended]:
        # It could still take a late acceptance, which would now be a second aircraft.
        end(draft, exhausted, "exhausted")
        close_stalls(draft, exhausted)
    if not event.decided_by:
        _note_override(draft, mission)
    _flag_similar(draft, mission, same_number)
    if event.placement.doubt:
        draft.alert(mission, "jurisdiction_in_doubt", event.placement.doubt).subject = mission.jurisdiction
    _take_extras(draft, mission, event)
    return carry_over(draft, mission)


def _take_extras(draft: Draft, mission: Mission, event: events.Requested) -> None:
    for doubt in event.doubts:
        draft.alert(mission, "doubtful_request", doubt)
    if event.arranged:
        record_arranged(draft, mission, event.arranged)
    for turndown in event.turndowns:
        add_outside(draft, mission, turndown)


def _flag_similar(draft: Draft, mission: Mission, same_number: list[Mission]) -> None:
    """Two agencies may have reported one crash. A coordinator says, and the patient waits for that only briefly."""
    policy, request = draft.policy_of(mission), mission.request
    near = [
        other
        for other in (draft.besides(mission) if policy.duplicate_minutes else ())
        if other.is_open and other.request.pick_up_at == request.pick_up_at
        if request.pick_up_at or draft.now - other.opened_at - other.stepped <= policy.duplicate_minutes * 60
        if not _is_another_patient(request, other.request)
        if (gap := gap_nm(other.request.location, request.location)) is not None and gap <= policy.duplicate_nm
    ]
    similar = {each.id: each for each in (*same_number, *near) if not each.ended and not each.linked_to}
    if not similar:
        return
    mission.similar, first = list(similar)[:_MOST_SIMILAR], next(iter(similar.values()))
    mission.held_until = draft.now + policy.duplicate_wait_seconds if policy.duplicate_wait_seconds else None
    meanwhile = f"Calls wait up to {policy.duplicate_wait_seconds:g} seconds." if mission.held_until else "Calls go on."
    named = draft.incident_of(first, to=mission) + (f" from {first.request.agency}" if mission.may_know(first) else "")
    text = f"it may be the same as {named}. Link or separate them. {meanwhile}"
    draft.alert(mission, "possible_duplicate", text, rule=policy.cite("duplicate_nm"))


def _is_another_patient(request: Request, other: Request) -> bool:
    """An agency that gives two numbers at one multi-casualty incident knows of both."""
    return request.multi_casualty and other.multi_casualty and slug(request.agency) == slug(other.agency)


def questioned(draft: Draft, mission: Mission, event: events.Questioned) -> None:
    draft.alert(mission, "doubtful_request", event.text)


def _requested_again(draft: Draft, mission: Mission, event: events.Requested) -> None:
    """What CAD first sent is no news: a retry may be older than our amendments."""
    again, kind = event.request, mission.request.kind
    draft.note(mission, "request.repeated")
    reconcile(
        draft,
        mission,
        again,
        "a second request",
        since=mission.first_request,
        unsure=mission.match(again, event.cad_id) is Match.PROBABLY_SAME,
    )
    if mission.request.kind != kind and not event.decided_by:
        _note_override(draft, mission)
    _take_extras(draft, mission, event)


def reconcile(
    draft: Draft, mission: Mission, again: Request, source: str, *, since: Request | None = None, unsure: bool = False
) -> None:
    """Take in another report of the incident. A wish for more or sooner is acted on, and the rest goes to a person."""
    if again.aircraft_count > max(mission.request.aircraft_count, mission.most_aircraft):
        _change(draft, mission, mission.request.model_copy(update={"aircraft_count": again.aircraft_count}))
    if again.kind == "response" and mission.request.kind == "standby":
        _change(draft, mission, mission.request.model_copy(update={"kind": "response"}))
    if _is_sooner(again, mission.request) and (not since or again.pick_up_at != since.pick_up_at):
        _change(draft, mission, mission.request.model_copy(update={"pick_up_at": again.pick_up_at}))
    # Two agencies always word one crash differently, so a link puts forward only what the first lacks, and hazards.
    news = (
        _differences(since, again)
        if since
        else [name for name, value in again if value and (name == "hazards" or not getattr(mission.request, name))]
    )
    differing = [
        name
        for name in _differences(mission.request, again)
        if name in news and name in again.model_fields_set and name not in ("kind", "aircraft_count", "incident")
    ]
    if not differing:
        return
    names = ", ".join(name.replace("_", " ") for name in differing)
    text = f"{source} differs from the open one in: {names}. If it is right, amend the request."
    if unsure:
        gap = gap_nm(mission.request.location, again.location)
        text += f" It gives {f'a place {gap:.0f} nm away' if gap else 'the place in another way'}."
        text += " If that is another incident, enter it under another number."
    alert = draft.alert(mission, "differing_request", text)
    alert.proposed = again.model_dump(mode="json", include=set(differing), exclude_unset=True, exclude_none=True)
    alert.subject = "another place" if unsure else None


def _is_sooner(one: Request, other: Request) -> bool:
    """One with no pick-up time is wanted now."""
    return other.pick_up_at is not None and (one.pick_up_at is None or one.pick_up_at < other.pick_up_at)


def amended(draft: Draft, mission: Mission, event: events.Amended) -> None:
    must_be_live(mission)
    allowed = draft.policy_of(mission).amendments_from
    roles = {event.role, "incident_commander"} if event.designee else {event.role}
    if allowed and roles.isdisjoint(allowed):
        rule = draft.policy_of(mission).cite("amendments_from") or "the policy"
        raise Refused(f"under {rule}, an amendment's role must be {' or '.join(allowed)}")
    try:
        request = mission.request.amended(event.changes, {"weight_unit": event.weight_unit})
    except ValidationError as error:
        fault = error.errors()[0]
        raise Refused(f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}") from error
    if request.aircraft_count < min(mission.request.aircraft_count, len(mission.assignments)):
        raise Refused("aircraft_count is below the number assigned; cancel the aircraft that is not wanted")
    _change(draft, mission, request)


def moved(draft: Draft, mission: Mission, event: events.Moved) -> None:
    """Whoever is being asked or is assigned stays so. All that follows goes by the new jurisdiction's policy."""
    must_be_live(mission)
    former = mission.jurisdiction
    if event.jurisdiction == former:
        return
    if event.jurisdiction not in mission.among:
        raise Refused(f"its sender has only {' and '.join(mission.among or [former])}, and would lose sight of it")
    with _replanning(draft, mission):
        mission.jurisdiction, mission.approved_tiers = event.jurisdiction, []
        schedule(draft, mission)
        data = {"jurisdiction": event.jurisdiction, "former": former}
        draft.commands.append(Note(mission.id, "request.moved", data, to_cad=True, jurisdiction=former))
        carry_over(draft, mission)
        _note_override(draft, mission)
        follow_move(draft, mission)


def _question_jurisdiction(draft: Draft, mission: Mission) -> None:
    """A corrected position does not change the policy under calls in progress. A person does."""
    scene, own = mission.request.location.coordinates, draft.rules.jurisdiction(mission.jurisdiction)
    others = map(draft.rules.jurisdiction, mission.among)
    if scene and not own.holds(scene) and (holder := next((each for each in others if each.holds(scene)), None)):
        text = f"its position is now in {holder.title}. It stays with {own.title} unless you move it."
        draft.alert(mission, "jurisdiction_in_doubt", text).subject = own.name


def upgraded(draft: Draft, mission: Mission, event: events.Upgraded) -> None:
    must_be_live(mission)
    if mission.request.kind == "standby":
        _change(draft, mission, mission.request.model_copy(update={"kind": "response"}))
        _note_override(draft, mission)


def cancel_asked(draft: Draft, mission: Mission, event: events.CancelAsked) -> None:
    if mission.ended == "cancelled":
        return None
    must_be_live(mission)
    if event.aircraft and not mission.assignment(event.aircraft):
        raise Refused(f"{event.aircraft} is not assigned to this request")
    ruling = judge(event.cancellation, draft.policy_of(mission), mission.request)
    named = [held.aircraft for held in mission.flying if event.aircraft in (None, held.aircraft)]
    if event.cancellation.role == "pilot" and len(named) != 1:
        raise Refused("a pilot cancels one assigned aircraft: name it in aircraft")
    details = event.cancellation.model_dump(mode="json", exclude_none=True)
    draft.publish(mission, "cancellation.judged", **ruling.model_dump(mode="json"), cancellation=details)
    only = named[0] if event.cancellation.role == "pilot" else event.aircraft
    agency = event.cancellation.agency
    mission.cancellations.append(Cancelled(at=draft.now, agency=agency, verdict=ruling.verdict, aircraft=only))

    if ruling.verdict != "verified":
        for aircraft in named:
            notify(draft, mission, aircraft, "unverified_cancel")
        if ruling.verdict == "conflicting":
            draft.advise(mission, f"Tell all agencies: a cancellation is disputed. {ruling.reason}", ruling.rule)
        text = f"a cancellation was received and does not count, so the request goes on. {ruling.reason}"
        draft.alert(mission, f"{ruling.verdict}_cancel", text, *named, rule=ruling.rule)
        return None
    if event.cancellation.role == "pilot":
        abort = events.Declined(
            **event.model_dump(include={"at", "by", "request_id", "reason", "weather_at"}),
            aircraft=named[0],
            channel="coordinator",
            from_pilot=True,
        )
        return answers.declined(draft, mission, abort)
    if event.aircraft and mission.request.aircraft_count > 1:
        mission.barred.append(event.aircraft)
        move_on(draft, mission, event.aircraft, "cancelled")
        fewer = mission.request.aircraft_count - 1
        return _change(draft, mission, mission.request.model_copy(update={"aircraft_count": fewer}))
    return end(draft, mission, "cancelled")


def must_be_live(mission: Mission) -> None:
    if mission.ended:
        raise Refused(f"the request is {mission.ended} and closed; send a new request for the incident")


def _differences(old: Request, new: Request) -> list[str]:
    return [name for name in Request.model_fields if getattr(old, name) != getattr(new, name)]


def _change(draft: Draft, mission: Mission, request: Request) -> None:
    fields = _differences(mission.request, request)
    if not fields:
        return
    wants_more = "kind" in fields or request.aircraft_count > mission.request.aircraft_count
    with _replanning(draft, mission, wants_more=wants_more):
        mission.most_aircraft = max(mission.most_aircraft, mission.request.aircraft_count)
        old, new = values_of(mission.request), values_of(request)
        mission.request = request
        _renew_places(draft, mission, fields)
        if "pick_up_at" in fields or "purpose" in fields:
            schedule(draft, mission)
        type, behavior = ("request.upgraded", "standby") if "kind" in fields else ("request.amended", "amendments")
        draft.publish(mission, type, fields=fields, rule=draft.policy_of(mission).cite(behavior))
        if read_out := outdated(old, new):
            mission.changes.append({name: old[name] for name in read_out})
        if read_out and "kind" not in fields:
            for held in mission.flying:
                notify(draft, mission, held.aircraft, "amendment", fields=read_out)
        if "location" in fields:
            carry_over(draft, mission)
            _question_jurisdiction(draft, mission)


def _renew_places(draft: Draft, mission: Mission, changed: list[str]) -> None:
    """A field that has changed is looked up afresh. A landing zone is kept only while the scene is near it."""
    kept = Places(all=tuple(mission.places.values())).named_by(mission.request)
    listed = draft.policy_of(mission).places.named_by(mission.request)
    fresh = {field: place for field, place in listed.items() if field in changed or "location" in changed}
    mission.places = fresh | {field: place for field, place in kept.items() if field not in changed}


@contextmanager
def _replanning(draft: Draft, mission: Mission, *, wants_more: bool = False) -> Iterator[None]:
    """Around a change that may rule aircraft out or bring them in."""
    excluded_before = {each.aircraft for each in plan_for(draft, mission).excluded}
    yield
    plan = plan_for(draft, mission)
    for each in plan.excluded:
        if each.aircraft not in excluded_before and (
            mission.assignment(each.aircraft) or mission.asking(each.aircraft)
        ):
            text = f"{each.aircraft} does not suit the amended request. {each.reason} Skip it if another is needed."
            draft.alert(mission, "unsuitable", text, each.aircraft, rule=each.rule)
    if mission.assignments and not mission.flying and not mission.open_slots:
        end(draft, mission, "completed")
    elif mission.stop == "exhausted" and (wants_more or not mission.open_slots or remaining(mission, plan)):
        # The change may bring more aircraft into the order, and those not reached earlier are worth another try.
        mission.stop = None
        if wants_more:
            try_again(mission)


def try_again(mission: Mission) -> None:
    """Put back in the order every aircraft that has not turned this request down."""
    refused = {each.aircraft for each in mission.turndowns if each.request_id == mission.id}
    mission.passed = [name for name in mission.passed if name in refused]
    mission.failed_once = []


def _note_override(draft: Draft, mission: Mission) -> None:
    if against := override(mission.request, draft.policy_of(mission)):
        draft.record_override(mission, against.text, against.rule)
