"""Each entry of the trail as a sentence. A type that is not known here is still shown, with its data."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from gateway.plurals import counted
from gateway.store.trail import TrailEntry
from gateway.web.console.clock import Clock
from gateway.web.console.wording import NOTICES, readable, sentence, term, why

GROUPS = {
    "decision": "Decisions",
    "call": "Calls",
    "person": "People",
    "message": "Texts and radio",
    "deadline": "Deadlines",
    "alert": "Alerts",
    "cad": "CAD",
    "record": "Seals and access",
}
# The fields in capitals are worked out in `_fields`. What follows a bar is the line of detail.
_SENTENCES = {
    "input.requested": ("decision", "A request arrives.|{decided_by}"),
    "request.received": ("decision", "The request is opened."),
    "request.sent": ("person", "Sent the request."),
    "request.repeated": ("decision", "A second request came for this incident."),
    "incident.assessed": ("decision", "The policy calls for: {DECISION}.|{reason}"),
    "plan.made": ("decision", "Call order: {ORDER}.|{EXCLUDED}"),
    "aircraft.asked": ("decision", "{aircraft} is asked.|{reason}"),
    "aircraft.deferred": ("decision", "{aircraft} is passed over for now.|{reason}"),
    "aircraft.released": ("decision", "{aircraft} is released: {WHY}."),
    "aircraft.renamed": ("decision", "{former} is now named {aircraft}."),
    "condition.offered": ("decision", "{aircraft} answers with a condition: {CONDITION}.|{words}"),
    "question.asked": ("decision", "{aircraft} asks about {TOPIC}, which is not known."),
    "call.continued": ("call", "The call goes on to ask about {aircraft}."),
    "input.conditional": ("call", "{aircraft} gives a condition."),
    "input.asked_question": ("call", "{aircraft} asks a question."),
    "input.briefing": ("record", "The time taken to brief {aircraft} is added to its time to answer."),
    "input.turndown_reported": ("person", "Entered a turndown from outside."),
    "input.partner_reported": ("message", "{partner} reports a weather turndown."),
    "input.linked": ("person", "Linked two requests."),
    "input.separated": ("person", "Said that it is an incident of its own."),
    "request.linked": ("decision", "It is one incident with {incident}."),
    "request.separated": ("decision", "It goes on as an incident of its own."),
    "input.moved": ("person", "Moved it to {jurisdiction}."),
    "request.moved": ("decision", "It belongs to {jurisdiction}, and no longer to {former}."),
    "time.corrected": ("person", "{aircraft}'s time for {STAGE} is corrected.|From {was} to {now}"),
    "input.told": ("record", "What {aircraft} was told on the call is noted."),
    "input.questioned": ("decision", "The request is questioned.|{text}"),
    "input.rules_reloaded": ("person", "Reloaded the roster and the policy."),
    "acceptance.deferred": ("decision", "{aircraft}'s acceptance does not count yet: it lacks the latest news."),
    "assignment.made": ("decision", "{aircraft} of {provider} is assigned{STANDBY}{ETA}."),
    "assignment.updated": ("decision", "{aircraft}: {STAGE}{ETA}."),
    "assignment.ended": ("decision", "{aircraft}'s assignment ends: {WHY}."),
    "turndown.recorded": ("decision", "Turndown recorded: {aircraft}, {REASON}."),
    "repeats.listed": ("decision", "Repeats of the nearby turndowns, when {aircraft} accepted: {count}."),
    "others.declined": ("decision", "On the same call, {aircraft} declined these incidents too: {incidents}."),
    "aircraft.out": ("decision", "{aircraft} can take no flight{how_long}."),
    "waiting.moved": ("decision", "It is moved on the waiting list, from place {was} to place {place}."),
    "tier.opened": ("decision", "The tier {tier} opens, for want of {missing} aircraft."),
    "alert.shared": ("decision", "That alert is for {count} requests."),
    "turndown.carried": ("decision", "Turndown carried from incident {incident}: {aircraft}, {REASON}."),
    "calls.stopped": ("decision", "Calls stop: {reason}."),
    "cancellation.judged": ("decision", "The cancellation is {verdict}.|{reason}"),
    "advice": ("decision", "Advice: {text}"),
    "override.recorded": ("decision", "Listed as an override.|{text}"),
    "notice.raised": ("decision", "{aircraft} must be told {NOTICE}."),
    "notice.acknowledged": ("decision", "{aircraft} has been told {NOTICE}."),
    "request.scheduled": ("decision", "The calls wait for the time of the pick-up."),
    "request.calling": ("decision", "Calls go on."),
    "request.assigned": ("decision", "Every slot is filled."),
    "request.needs_coordinator": ("decision", "A coordinator is needed.|{waits_for}"),
    "request.exhausted": ("decision", "Nobody is left to ask."),
    "request.cancelled": ("decision", "The request is cancelled."),
    "request.completed": ("decision", "The request is completed."),
    "request.amended": ("decision", "The request is amended: {FIELDS}."),
    "request.upgraded": ("decision", "The stand-by becomes a response."),
    "call.placed": ("call", "Dialing {aircraft} ({PURPOSE})."),
    "call.unanswered": ("call", "The call to {aircraft} did not get through: {OUTCOME}.|{detail}"),
    "call.ended": ("record", "The call with {aircraft} is closed."),
    "attempt.ended": ("call", "Outcome for {aircraft}: {OUTCOME}.|{detail}"),
    "input.call_ended": ("call", "The call with {aircraft} {ENDED}."),
    "input.called_in": ("call", "{aircraft} calls in."),
    "input.unreached": ("call", "{aircraft} is not reached: {OUTCOME}."),
    "input.accepted": ("call", "{aircraft} accepts{VIA}{ETA}."),
    "input.unconfirmed": ("call", "{aircraft} may have accepted, and did not confirm."),
    "input.declining": ("call", "{aircraft} {DECLINING}."),
    "input.declined": ("call", "{aircraft} declines{VIA}: {REASON}."),
    "input.checking": ("call", "{aircraft} is checking weather."),
    "input.away_from_base": ("call", "{aircraft} is away from its base."),
    "input.transferred": ("call", "{aircraft} is put through to the desk."),
    "input.trouble": ("call", "Trouble on the call with {aircraft}: {KIND}."),
    "input.acknowledged": ("call", "{aircraft} acknowledges{VIA}."),
    "input.progressed": ("call", "{aircraft} reports{VIA}: {STAGE}{ETA}."),
    "input.paused": ("person", "Paused the calls."),
    "input.resumed": ("person", "Resumed the calls."),
    "input.skipped": ("person", "Skipped {aircraft}."),
    "input.chosen": ("person", "Chose {aircraft}."),
    "input.tier_approved": ("person", "Gave the go-ahead for {tier}."),
    "input.amended": ("person", "Amended the request, as {ROLE}.|{changes}"),
    "input.upgraded": ("person", "Asked for a response."),
    "input.cancel_asked": ("person", "Asked to cancel.|{cancellation}"),
    "input.completed": ("person", "Marked {COMPLETED} complete."),
    "input.alerts_acknowledged": ("person", "Acknowledged an alert."),
    "input.status_reported": ("person", "Reported the status of {aircraft}."),
    "input.status_feed_read": ("record", "The status feed has news."),
    "input.base_held": ("person", "Put the base {base} on hold."),
    "input.base_hold_lifted": ("person", "Lifted the hold on the base {base}."),
    "call.taken_over": ("person", "Asked to take the call with {aircraft} at the desk."),
    "text.sent": ("message", "Text to {aircraft}.|{body}"),
    "text.status": ("message", "Text to {aircraft}: {status}{ERROR}."),
    "text.received": ("message", "Text from {aircraft}{UNDERSTOOD}.{LATE}|{body}"),
    "radio.announced": ("message", "Announced on {channel}.|{text}"),
    "radio.dropped": ("message", "Announcement on {channel} dropped.|{cause}"),
    "radio.failed": ("message", "Announcement on {channel} failed.|{cause}"),
    "input.recovered": ("deadline", "The gateway is back after a restart or an outage."),
    "input.desk_took_calls": ("call", "The desk took calls from providers while the gateway was away."),
    "input.clock_stepped": ("deadline", "The clock is stepped by {seconds} seconds, and the deadlines with it."),
    "input.tick": ("deadline", "A deadline is reached."),
    "weather_check.started": ("deadline", "{aircraft} has {MINUTES} to check weather."),
    "weather_check.expired": ("deadline", "{aircraft}'s time to check weather is up."),
    "alert.raised": ("alert", "{text}"),
    "alert.acknowledged": ("alert", "An alert is cleared{BECAUSE}.|{by}"),
    "alert.reworded": ("alert", "{text}"),
    "input.cause_ended": ("alert", "The cause of an alert is over: {reason}."),
    "webhook.delivered": ("cad", "Delivered to CAD{BY_WAY}:|{message_type}{TRIES}"),
    "webhook.failed": ("cad", "CAD did not take {message_type}{BY_WAY}. It will be sent again.|{cause}"),
    "webhook.overdue": ("cad", "CAD has not taken {message_type}{BY_WAY} for two minutes.|{cause}"),
    "webhook.parked": ("cad", "CAD keeps rejecting {message_type}{BY_WAY}. It is parked.|{cause}{TRIES}"),
    "webhook.replayed": ("cad", "Replayed {message_type}{BY_WAY}."),
    "webhook.discarded": ("cad", "Discarded {message_type}{BY_WAY}. CAD never took it.|{reason}"),
    "partner.discarded": ("message", "Discarded the weather turndown that the {destination} never took.|{reason}"),
    "partner.delivered": ("message", "The {destination} has the weather turndown."),
    "partner.failed": (
        "message",
        "The {destination} did not take the weather turndown. It will be sent again.|{cause}",
    ),
    "partner.overdue": ("message", "The {destination} has not taken the weather turndown for two minutes.|{cause}"),
    "partner.parked": ("message", "The {destination} keeps rejecting the weather turndown. It is parked.|{cause}"),
    "partner.replayed": ("message", "Replayed the weather turndown for the {destination}."),
    "transcript.completed": ("record", "The full transcript of the call with {aircraft} is ready."),
    "call.sealed": ("record", "A call is sealed into the chain."),
    "transcript.sealed": ("record", "A full transcript is sealed into the chain."),
    "call.listened": ("record", "Listened live to the call with {aircraft}."),
    "recording.played": ("record", "Played the recording of call {call_id}."),
    "evidence.exported": ("record", "Exported the evidence.|SHA-256 of its SHA256SUMS: {checksums_sha256}"),
    "evidence.altered": ("alert", "The record was found to differ from what was sealed.|{faults}"),
    "signing.key_used": ("record", "The trail is signed with a new key.|Its fingerprint: {key}"),
    "signing.change_accepted": ("record", "Accepted that the trail differs from what was signed: {reason}|{faults}"),
    "summary.opened": ("record", "Opened the printable summary."),
    "report.exported": ("record", "Exported the report {report}, {from} to {to}.|{filters}"),
    "report.mailed": ("record", "Mailed the monthly report {name} for {month}.|To {to}{REFUSED}"),
    "report.not_mailed": ("record", "The monthly report {name} for {month} could not be mailed.|{cause}"),
    "hold.placed": ("record", "Placed a legal hold.|{reason}"),
    "hold.lifted": ("record", "Lifted a legal hold.|{reason}"),
    "user.signed_in": ("record", "Signed in from {address}."),
    "user.sign_in_failed": ("record", "A sign-in under this name failed, from {address}.|{cause}"),
    "user.signed_out": ("record", "Signed out."),
    "user.changed": ("record", "Changed the user {user}.|{CHANGES}"),
    "user.added": ("record", "Added the user {user}, as {role}."),
    "roster.edited": ("record", "Edited the roster. {changes}|{cells}"),
    "roster.exported": ("record", "Exported the roster as {file}."),
    "mapping.saved": ("record", "Saved a mapping for the feed {feed}."),
    "mapping.removed": ("record", "Went back to the configured mapping for the feed {feed}."),
    "line.tested": ("record", "Test call to {check}: {result}.|{detail}"),
    "key.added": ("record", "Made the key {key}.|{scopes}"),
    "key.revoked": ("record", "Revoked the key {key}."),
    "backup.restored": ("record", "Restored the backup {backup}."),
    "backup.held": ("alert", "Handed to the coordinator after a restore.|{text}"),
    "retention.request_erased": ("record", "Retention erased the request {request_id}."),
    "retention.call_erased": ("record", "Retention erased the call {call_id}."),
}
_SENTENCES |= {name.replace("webhook.", "outcome."): each for name, each in _SENTENCES.items() if "webhook." in name}
_ISO_TIME = r"\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)"
_VERBATIM = ("incident", "body", "words", "reason")
_WEIGHTY = {"assignment.made", "turndown.recorded", "cancellation.judged", "request.exhausted", "override.recorded"}


@dataclass(frozen=True)
class Moment:
    at: float
    group: str
    text: str
    detail: str = ""
    by: str | None = None
    rules: list[str] = field(default_factory=list)
    weighty: bool = False
    sequence: int = 0


def tell(entry: TrailEntry, clock: Clock) -> Moment:
    entry = replace(entry, data=_in_local_time(entry.data, clock))
    data = entry.data
    if entry.type in _SENTENCES:
        group, pattern = _SENTENCES[entry.type]
        text, detail = (part.format_map(_fields(entry)) for part in pattern.partition("|")[::2])
        detail = detail if group in ("message", "cad", "alert") else sentence(detail)
    else:
        group = "message" if entry.type.startswith(("text.", "radio.", "link.")) else "decision"
        text = sentence(term(entry.type.removeprefix("input.").replace(".", " "))) + "."
        detail = readable({name: value for name, value in data.items() if name != "rule"})
    if entry.by and group == "call":
        group = "person"
    cited = [data.get("rule"), *(each.get("rule") for each in data.get("order", ()))]
    rules = list(dict.fromkeys(filter(None, cited)))
    return Moment(entry.at, group, text, detail, entry.by, rules, entry.type in _WEIGHTY, entry.sequence)


def describe_trail(entries: Sequence[TrailEntry], clock: Clock) -> list[Moment]:
    """Deliveries to CAD that follow one another share a line."""
    moments: list[Moment] = []
    parties: dict[object, str] = {}
    for entry in entries:
        # Some entries name only their call.
        if (call_id := entry.data.get("call_id")) and entry.data.get("aircraft"):
            parties[call_id] = entry.data["aircraft"]
        known = {"aircraft": parties[call_id]} if call_id in parties else {}
        moment = tell(replace(entry, data=known | entry.data), clock)
        if entry.type in ("webhook.delivered", "outcome.delivered") and moments and moments[-1].text == moment.text:
            moments[-1] = replace(moments[-1], detail=f"{moments[-1].detail}, {moment.detail}")
        else:
            moments.append(moment)
    return moments


def _in_local_time(value: Any, clock: Clock, name: str = "") -> Any:
    """The trail has times as seconds since 1970 or in ISO 8601. A person reads them all in the center's zone."""
    if isinstance(value, dict):
        return {key: _in_local_time(each, clock, key) for key, each in value.items()}
    if isinstance(value, list):
        return [_in_local_time(each, clock, name) for each in value]
    with contextlib.suppress(ValueError, OverflowError, OSError):
        if isinstance(value, int | float) and re.fullmatch(r"(\w+_)?(at|until|since)", name):
            return clock.full(value)
        if isinstance(value, str) and name not in _VERBATIM and re.fullmatch(_ISO_TIME, value):
            return clock.full(datetime.fromisoformat(value).timestamp())
    return value


def _fields(entry: TrailEntry) -> dict[str, str]:
    data = entry.data
    fields = defaultdict(str, {name: readable(value) for name, value in data.items() if value is not None})
    for name in ("decision", "why", "purpose", "outcome", "kind", "role", "condition", "topic"):
        fields[name.upper()] = term(data.get(name) or "none")
    eta, tries = data.get("eta_minutes"), data.get("tries", 1)
    via = {"voice": "", "coordinator": " through a coordinator"}.get(
        fields["channel"], f" by {term(fields['channel'])}"
    )
    fields.setdefault("aircraft", "an unknown number")
    fields.update(
        ETA="" if eta is None else f", ETA {counted(eta, 'minute')}",
        MINUTES=counted(data["minutes"], "minute") if isinstance(data.get("minutes"), int | float) else "",
        STANDBY=" to stand by" if fields["kind"] == "standby" else "",
        VIA=via,
        REFUSED=f". The server refused {fields['refused']}" if fields["refused"] else "",
        BECAUSE=f", since {fields['reason']}" if fields["reason"] else "",
        STAGE=term(data.get("stage") or "a new ETA"),
        REASON=why(data.get("reason"), data.get("weather_at")),
        NOTICE=NOTICES.get(fields["kind"], term(fields["kind"])),
        FIELDS=term(fields["fields"]),
        DECLINING="had not meant to decline" if data.get("retracted") else "says no, and is asked why",
        ENDED="is lost on our side" if data.get("lost") else "ends",
        COMPLETED=data.get("aircraft") or "every aircraft",
        ORDER=", then ".join(each["aircraft"] for each in data.get("order", ())) or "nobody",
        EXCLUDED=" ".join(_left_out(each) for each in data.get("excluded", ())),
        ERROR=f", error {fields['error_code']}" if fields["error_code"] else "",
        UNDERSTOOD=_understood(data.get("understood")),
        LATE=f" It reached the gateway {fields['late_seconds']} seconds later." if "late_seconds" in data else "",
        CHANGES=readable({name: value for name, value in data.items() if name != "user"}),
        BY_WAY=f" by way of {fields['destination']}" if fields["destination"] else "",
        TRIES=f" (try {tries})" if tries != 1 else "",
    )
    return fields


def _left_out(exclusion: dict[str, str]) -> str:
    rule = f" ({exclusion['rule']})" if exclusion.get("rule") else ""
    return f"{exclusion['aircraft']} is left out{rule}: {exclusion['reason']}"


def _understood(meaning: object) -> str:
    if not meaning:
        return ", not understood"
    return "" if meaning is True else f", taken as {term(readable(meaning))}"
