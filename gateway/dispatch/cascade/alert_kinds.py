"""Every kind of alert: what causes it, how urgent it is, what to do, and what ends it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from enum import IntEnum

from gateway.dispatch.cascade.assignments import overdue_at
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import held_elsewhere, plan_for, why_out_of_service
from gateway.dispatch.cascade.records import Alert
from gateway.dispatch.cascade.state import Mission
from gateway.dispatch.terms import RELEASING
from gateway.dispatch.told import values_of

Ending = Callable[[Draft, Mission, Alert], str | None]
"""Why the alert's cause is over, or None while it lasts. Its docstring's first paragraph is the manual's."""


class Urgency(IntEnum):
    NOW = 0
    """A patient has no aircraft coming, or a crew may fly that should not."""
    SOON = 1
    FOR_THE_RECORD = 2


@dataclass(frozen=True)
class AlertKind:
    urgency: Urgency
    ends: Ending | None
    """None if only a person ends it, or an edge of the gateway, with `CauseEnded`."""
    past: str | None = None
    """For one that a person must see even when it is over: what it says then, of its first aircraft."""
    _: KW_ONLY
    cause: str
    action: str
    """What a coordinator should do."""
    ended_by: str | None = None
    """In words, what makes an edge of the gateway end it."""


def _closed(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The request closes."""
    return f"the request is {mission.ended}" if mission.ended else None


def _not_stalled(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The request moves to another state.

    These two kinds are named as the state that they tell of.
    """
    return None if mission.state == alert.kind else f"the request is now {mission.state.replace('_', ' ')}"


def _not_exhausted(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The request is back on the waiting list, or no longer exhausted."""
    if mission.state != "exhausted":
        return f"the request is now {mission.state.replace('_', ' ')}"
    return "it is back on the waiting list" if mission.short else None


def _not_wanted(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The aircraft is assigned, every slot is filled, or the request closes."""
    name = alert.call[0]
    if mission.has_accepted(name):
        return f"{name} is assigned"
    return _closed(draft, mission, alert) or (None if mission.open_slots else "every slot is filled")


def _offer_lapsed(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The aircraft is no longer free, or the request is no longer exhausted."""
    name, listed = alert.call[0], draft.roster.get(alert.call[0])
    if name in held_elsewhere(draft, mission) or not listed or why_out_of_service(draft, listed):
        return f"{name} is no longer free"
    return None if mission.state == "exhausted" else f"the request is now {mission.state.replace('_', ' ')}"


def _doubt_settled(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The aircraft is assigned, or its provider knows that it is not."""
    name = alert.call[0]
    if mission.has_accepted(name):
        return f"{name} is assigned"
    untold = any(each.aircraft == name and each.kind in RELEASING for each in mission.untold)
    return None if untold or mission.asking(name) else f"{name} knows that it is not assigned"


def _told(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The provider has been told, or need not be."""
    if {each.id for each in mission.untold}.isdisjoint(alert.notice_ids):
        return f"{alert.call[0]} has been told, or need not be"
    return None


def _nothing_to_phone(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The provider need not be phoned any longer."""
    name = alert.call[0]
    if not mission.pending(name) and (not mission.open_slots or name in mission.passed):
        return f"{name} need not be phoned any longer"
    return None


def _not_held(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The aircraft is no longer assigned, or the request closes."""
    if alert.call and not any(map(mission.assignment, alert.call)):
        return f"{' and '.join(alert.call)} is no longer assigned"
    return _closed(draft, mission, alert)


def _cancellation_moot(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """That aircraft's cancellation is verified, or the request closes."""
    last = mission.cancellations[-1]
    if last.verdict == "verified" and last.aircraft and alert.call == [last.aircraft] and last.at >= alert.raised_at:
        return f"{last.aircraft} is no longer assigned"
    return _closed(draft, mission, alert)


def _not_overdue(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The aircraft reports, or is no longer assigned."""
    if not (held := mission.assignment(alert.call[0])):
        return f"{alert.call[0]} is no longer assigned"
    due_at = overdue_at(draft, mission, held).get(alert.kind)
    return None if due_at is not None and due_at <= draft.now else f"{held.aircraft} has reported"


def _abort_settled(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The provider says that it is continuing, or is no longer assigned."""
    checking = any(each.kind == "abort_check" for each in mission.pending(alert.call[0]))
    return _not_held(draft, mission, alert) or (None if checking else f"{alert.call[0]} is continuing")


def _suits(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The aircraft suits the request again, or is neither asked nor assigned."""
    name = alert.call[0]
    if not (mission.assignment(name) or mission.asking(name)):
        return f"{name} is neither asked nor assigned any longer"
    return (
        None if any(each.aircraft == name for each in plan_for(draft, mission).excluded) else f"{name} suits it again"
    )


def _is_assigned(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The aircraft is assigned to the response."""
    held = mission.assignment(alert.call[0])
    return f"{held.aircraft} is assigned" if held and held.kind == "response" else None


def _answered(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The request is amended to say it, or closes."""
    values = values_of(mission.request)
    return "the request now says" if any(values.get(name) for name in alert.fields) else _closed(draft, mission, alert)


def _applied(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The request is amended to say the same. Closing ends it too, unless the second may be another patient's."""
    if alert.proposed and mission.request.amended(alert.proposed) == mission.request:
        return "the request now says the same"
    # With a subject, the second request may have been another patient's, so closing the first settles nothing.
    return None if alert.subject else _closed(draft, mission, alert)


def _one_is_left(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """They are linked or separated, or one closes."""
    if not mission.similar and any(
        mission.id in (each.id, each.linked_to) for each in draft.missions.values() if each.linked_to
    ):
        return "they are linked"
    return _closed(draft, mission, alert) or (None if mission.similar else "they are separate, or the other is closed")


def _placed(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The request is moved, its position is in its jurisdiction's area, or it closes."""
    own, scene = draft.rules.jurisdiction(mission.jurisdiction), mission.request.location.coordinates
    if own.name != alert.subject or (scene and own.holds(scene)):
        return f"it belongs to {own.title}"
    return _closed(draft, mission, alert)


def _uncontended(draft: Draft, mission: Mission, alert: Alert) -> str | None:
    """The request no longer waits for another incident."""
    return None if mission.wanted_elsewhere else "it no longer waits for another incident"


NOW, SOON, FOR_THE_RECORD = Urgency
KINDS = {
    # The calls
    "exhausted": AlertKind(
        NOW,
        _not_stalled,
        cause="Nobody is left to ask. In a shortage, one alert stands for all the requests that find no aircraft.",
        action="Tell the requester. Try by hand those that were not reached, or resume. Look at the waiting list.",
    ),
    "wait_ended": AlertKind(
        SOON,
        _not_exhausted,
        cause="A request has waited `freed_aircraft_minutes` for an aircraft that others hold, and has left the "
        "waiting list.",
        action="Resume it if an aircraft is still wanted, or cancel it.",
    ),
    "needs_coordinator": AlertKind(
        NOW,
        _not_stalled,
        cause="A go-ahead, a call by hand, a transferred call's answer, a pause, or weather at the scene holds up "
        "the calls. It comes back every `reminder_minutes`.",
        action="What its text says.",
    ),
    "aircraft_contended": AlertKind(
        NOW,
        _uncontended,
        cause="The only aircraft left are being asked for other incidents.",
        action="Decide which comes first. Reorder the waiting list, or skip or choose.",
    ),
    "aircraft_free": AlertKind(
        NOW,
        _offer_lapsed,
        cause="An aircraft has come free for an exhausted request.",
        action="Choose it if one is still wanted.",
    ),
    "not_phoned": AlertKind(
        NOW,
        _nothing_to_phone,
        cause="A call to a provider is waiting for the lines.",
        action="Call it by hand, and enter its answer.",
    ),
    "call_failed": AlertKind(
        SOON,
        None,
        cause="A provider's number is out of service or rejects us, our own trunk could not place a call, or the "
        "gateway keeps losing it.",
        action="Call the provider by hand. Have the roster's number checked if the alert names it, or else the trunk.",
    ),
    "call_blocked": AlertKind(
        SOON,
        None,
        cause="A call was rejected as unwanted (SIP 603, 607 or 608), even if a backup trunk then got through.",
        action="Tell an admin, who should ask the carrier to remove any spam label from the center's caller ID and to "
        "give it full STIR/SHAKEN attestation, and ask the provider to allow the number.",
    ),
    "dead_air": AlertKind(
        SOON,
        None,
        cause="A provider heard nothing for 5 seconds while the gateway had something to say.",
        action="If it hung up, call it. Have the machine's load checked.",
    ),
    "cut_off": AlertKind(
        NOW,
        None,
        cause="Asterisk sent a provider's call to the desk while the gateway was away, or may have.",
        action="Enter what was agreed, or skip the aircraft.",
    ),
    "not_stored": AlertKind(
        NOW,
        None,
        cause="Something said on a call could not be stored.",
        action="Call the provider, and enter its answer.",
    ),
    "gateway_fault": AlertKind(
        NOW,
        None,
        cause="A fault in the gateway stopped its work on this request. Others go on.",
        action="Carry on by phone, and have the log checked.",
    ),
    "restored": AlertKind(
        NOW,
        None,
        cause="A backup was restored while the request was under way, so its calls are paused.",
        action="Check with CAD and the providers, then resume, complete or cancel.",
    ),
    # Providers' answers
    "unconfirmed": AlertKind(
        NOW,
        _doubt_settled,
        cause="A provider may believe that it has accepted, and is not assigned.",
        action="Watch the call-back. Call the provider if that fails.",
    ),
    "turned_away": AlertKind(
        SOON,
        _not_wanted,
        cause="A provider offered to fly while it was not being asked, and is being stood down.",
        action="Choose it if you want it.",
    ),
    "condition": AlertKind(
        SOON,
        _not_wanted,
        cause="A provider would fly on a condition, such as a delay or a rendezvous, and is not assigned.",
        action="Call it and enter its acceptance, if that suits.",
    ),
    "already_flying": AlertKind(
        NOW,
        _is_assigned,
        cause="A provider says that it is already on this call. No other aircraft is asked.",
        action="Find out who launched it. Enter its acceptance, or resume.",
    ),
    "filled_meanwhile": AlertKind(
        NOW,
        _not_held,
        "{} accepted while the request was with you.",
        cause="A provider accepted while the request was with you.",
        action="Stop looking, and launch no other. Tell the requester.",
    ),
    "other_aircraft": AlertKind(
        SOON,
        _closed,
        "the provider of {} offered a different aircraft.",
        cause="A provider offers a different aircraft.",
        action="Call it. Choose that aircraft if it suits.",
    ),
    "wants_person": AlertKind(
        SOON,
        _closed,
        "the provider of {} needed a person, and the desk did not answer.",
        cause="A provider needed a person, and the desk did not answer.",
        action="Call it.",
    ),
    "asks_for_call": AlertKind(
        SOON,
        _closed,
        "the provider of {} texted for a person.",
        cause="A provider texted for a person.",
        action="Call it.",
    ),
    "question": AlertKind(
        SOON,
        _answered,
        cause="A provider asked for something that the request does not say.",
        action="Amend the request, and the provider is told.",
    ),
    "unclear_text": AlertKind(
        SOON,
        None,
        cause="A provider texted a decision with no valid code, or an assigned one texted something unclear.",
        action="Read it in the trail. Call the provider, and enter its answer.",
    ),
    "late_text": AlertKind(
        NOW,
        None,
        cause="A reply that Twilio's webhook missed was found after `sms.validity_seconds`, or after its sender had "
        "said more. It was not acted on. A turndown always is, unless the aircraft has accepted since.",
        action="Read it in the trail. Call the provider, and enter its answer.",
    ),
    "opted_out": AlertKind(
        SOON,
        None,
        cause="A provider texted a word such as CANCEL, which turns its texts off and cancels nothing.",
        action="Ask what it meant. Have it text START.",
    ),
    # Flights
    "notice_unacknowledged": AlertKind(
        NOW,
        _told,
        cause="A provider has not been told something: the first call failed, or 2 minutes have passed.",
        action="Call it, then mark the notice acknowledged.",
    ),
    "unassigned_flight": AlertKind(
        NOW,
        _is_assigned,
        cause="An aircraft reports progress, but is not assigned or is on stand-by.",
        action="Call it now.",
    ),
    "unconfirmed_abort": AlertKind(
        NOW,
        _abort_settled,
        cause="A provider began to abort and did not confirm. It is still assigned.",
        action="Call it now.",
    ),
    "assigned_condition": AlertKind(
        NOW,
        _not_held,
        cause="An assigned provider has set a condition.",
        action="Call it.",
    ),
    "unsuitable": AlertKind(
        SOON,
        _suits,
        cause="After an amendment, the aircraft being asked or assigned lacks a capability or is over its limit.",
        action="Ask the crew. Skip it if another is needed.",
    ),
    "eta_missing": AlertKind(
        SOON,
        _not_overdue,
        cause="No ETA has come in the time that the county allows.",
        action="Call the provider, and enter the ETA.",
    ),
    "overdue_lift_off": AlertKind(
        SOON,
        _not_overdue,
        cause="No lift-off has been reported in the time that the county allows.",
        action="Call the provider.",
    ),
    "overdue_eta": AlertKind(
        SOON,
        _not_overdue,
        cause="An aircraft is not on scene `eta_grace_minutes` after its ETA.",
        action="Call its provider. Enter a new ETA or its arrival.",
    ),
    "overdue_on_scene": AlertKind(
        SOON,
        _not_overdue,
        cause="An aircraft has been on scene for longer than the county allows.",
        action="Check with the scene.",
    ),
    "still_assigned": AlertKind(
        FOR_THE_RECORD,
        _not_held,
        cause="An aircraft has been held for `still_assigned_minutes`.",
        action="Complete the request if it is free.",
    ),
    # Requests
    "unverified_cancel": AlertKind(
        SOON,
        _cancellation_moot,
        cause="A cancellation did not count, and the response goes on.",
        action="Get what it lacks, and send it again.",
    ),
    "conflicting_cancel": AlertKind(
        SOON,
        _cancellation_moot,
        cause="Agencies disagree about cancelling, and the response goes on.",
        action="Tell them all. The incident commander decides.",
    ),
    "differing_request": AlertKind(
        SOON,
        _applied,
        cause="A second request for the incident differs from the open one.",
        action="Amend the request if the second is right.",
    ),
    "possible_duplicate": AlertKind(
        NOW,
        _one_is_left,
        cause="An open request may be the same incident.",
        action="Link or separate them.",
    ),
    "linked_cancel": AlertKind(
        NOW,
        _closed,
        cause="One of two linked requests was cancelled.",
        action="Cancel the other, or let it go on.",
    ),
    "jurisdiction_in_doubt": AlertKind(
        SOON,
        _placed,
        cause="Its position does not tell a request's jurisdiction, or was amended into another. Calls go on.",
        action="Move the request if it is another jurisdiction's.",
    ),
    "doubtful_request": AlertKind(
        NOW,
        _closed,
        cause="Something in a CAD's message could not be trusted.",
        action="What its text says.",
    ),
    "request_refused": AlertKind(
        NOW,
        None,
        cause="A request, or a feed's message, could not be acted on.",
        action="Look the incident up in CAD, and enter it by hand.",
    ),
    "key_refused": AlertKind(
        NOW,
        None,
        cause="A request came with a wrong, revoked or unfit API key. At most one in ten minutes.",
        action="Check CAD for a waiting request, and have its key checked.",
    ),
    # The installation
    "lines_down": AlertKind(
        NOW,
        None,
        cause="An Asterisk or a trunk has not answered for 10 seconds. It is raised again when the last way to dial"
        " is lost.",
        action="Have it checked. If no other is left, call by hand.",
        ended_by="Every line answers again.",
    ),
    "desk_down": AlertKind(
        NOW,
        None,
        cause="For 30 seconds a desk's SIP phone has not been registered, or has not answered Asterisk's pings.",
        action="Watch the console, since no alert rings. Have the phone's power, cable and registration checked.",
        ended_by="The phone is back.",
    ),
    "feed_down": AlertKind(
        NOW,
        None,
        cause="A feed's folder or mailbox has been unreadable for a minute, or the status feed has failed or left "
        "doubts for five.",
        action="Enter requests or statuses by hand, and have it checked.",
        ended_by="It is read again.",
    ),
    "recognizer": AlertKind(
        SOON,
        None,
        cause="Speech recognition has failed. Calls go on by keypad.",
        action="Have the gateway checked.",
    ),
    "text_failed": AlertKind(
        SOON,
        None,
        cause="Texts are not getting through, or one could not be handled. At most one an hour for each cause.",
        action="What its text says.",
    ),
    "line_bad": AlertKind(
        SOON,
        None,
        cause="A scheduled test found a provider's line dead or poor, and so did a second call 15 minutes later, if "
        "`line_test.hours` left time for one.",
        action="Ring it by hand. Mend the roster or tell the carrier, then have `rotorcall line-test` run.",
        ended_by="The line passes a scheduled test.",
    ),
    "radio_failed": AlertKind(
        SOON,
        None,
        cause="An announcement has failed three times, had no time for all its tones, or may have left a transmitter "
        "keyed.",
        action="Announce by voice. Have the radio gateway checked.",
    ),
    "delivery_failing": AlertKind(
        SOON,
        None,
        cause="A message for CAD or a partner has been failing for 2 minutes.",
        action="Go by the console, and have the link checked.",
        ended_by="The messages are getting through again.",
    ),
    "delivery_parked": AlertKind(
        SOON,
        None,
        cause="CAD keeps rejecting a message.",
        action="Go by the console. Have it checked, then replay the message, or have an admin discard it.",
        ended_by="No message is parked any longer.",
    ),
    "roster_changed": AlertKind(
        SOON,
        None,
        cause="The new roster has lost track of an aircraft that is in use or a base on hold, or a place in use has"
        " moved.",
        action="Mend the roster, or go by the alert's text.",
        ended_by="A lost aircraft is in the roster again.",
    ),
    "reload_failed": AlertKind(
        FOR_THE_RECORD,
        None,
        cause="A changed roster or policy is wrong. The old ones are in force.",
        action="Mend the file, and reload.",
        ended_by="A reload succeeds.",
    ),
    "evidence_altered": AlertKind(
        FOR_THE_RECORD,
        None,
        cause="A recording, transcript or event that someone played or exported differs from its seal, or is missing.",
        action="Tell a supervisor. The request's timeline says what differs, and a backup may hold the original.",
    ),
    "trail_altered": AlertKind(
        FOR_THE_RECORD,
        None,
        cause="The trail was rewritten, cut short or replaced after the gateway signed it.",
        action="Tell a supervisor, and have an admin run `rotorcall verify`.",
    ),
    "signing_failed": AlertKind(
        FOR_THE_RECORD,
        None,
        cause="For five minutes, the signing key could not be read or a signed head could not be written.",
        action="Have an admin run `rotorcall doctor`.",
        ended_by="The trail is signed again.",
    ),
    "recording": AlertKind(
        FOR_THE_RECORD,
        None,
        cause="A call could not be recorded.",
        action="Have the disk or the shared folder checked.",
    ),
}


def urgency(alert: Alert) -> Urgency:
    return FOR_THE_RECORD if alert.ended else KINDS[alert.kind].urgency


def by_urgency(alert: Alert) -> tuple[int, float]:
    """A sort key: the most urgent first, and then the newest."""
    return urgency(alert), -alert.raised_at
