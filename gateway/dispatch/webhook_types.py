"""Every type of webhook: when it is sent, and what it carries."""

from typing import NamedTuple


class WebhookType(NamedTuple):
    when: str
    fields: str = ""
    """What its `data` holds beside `request`."""


WEBHOOK_TYPES = {
    "request.received": WebhookType("A request has been stored.", "`decided_by`"),
    "request.scheduled": WebhookType("The request waits for the time of its calls, which is its `calls_at`."),
    "request.calling": WebhookType("The request is asking providers again, or its scheduled calls have begun."),
    "request.assigned": WebhookType("Every slot is filled."),
    "request.needs_coordinator": WebhookType("The calls wait for a person.", "`waits_for`"),
    "request.exhausted": WebhookType(
        "Nobody is left to ask.",
        "`reasons[]` (each aircraft's last outcome), `excluded[]` (`aircraft`, `reason`, `rule`)",
    ),
    "request.cancelled": WebhookType("A cancellation has closed the request."),
    "request.completed": WebhookType("Its flights are over."),
    "request.amended": WebhookType("Some of its fields have changed.", "`fields`"),
    "request.upgraded": WebhookType("A stand-by has become a request for a response.", "`fields`"),
    "assignment.made": WebhookType(
        "An acceptance has counted. It is sent at once, while the call goes on.",
        "`aircraft`, `provider`, `kind`, `origin`, `stage`, `eta_minutes`, `delay_minutes`",
    ),
    "assignment.updated": WebhookType("An assignment has a new stage or ETA.", "As `assignment.made`"),
    "assignment.ended": WebhookType(
        "An aircraft no longer holds its slot. `why` is `completed`, or the assignment's `ended_by`.",
        "`aircraft`, `provider`, `why`",
    ),
    "attempt.ended": WebhookType(
        "An attempt's call is over, and its transcript whole.",
        "`attempt_id`, `aircraft`, `provider`, `outcome`, `reason`, `weather_at`, `detail`",
    ),
    "call.ended": WebhookType("A call that is no attempt is over.", "`call_id`, `aircraft`"),
    "transcript.completed": WebhookType("A call's `full_transcript` is ready.", "`call_id`, `aircraft`"),
    "turndown.recorded": WebhookType(
        "An aircraft has declined or aborted this request.",
        "`turndown_id`, `incident`, `aircraft`, `provider`, `reason`, `weather_at`, `aborted`, `reported_by`",
    ),
    "turndown.carried": WebhookType("A turndown on another request bears on this one.", "As `turndown.recorded`"),
    "weather_check.started": WebhookType("A provider is checking weather.", "`aircraft`, `minutes`"),
    "notice.acknowledged": WebhookType(
        "A provider has been told what it had to be.", "`notice_id`, `aircraft`, `kind`"
    ),
    "cancellation.judged": WebhookType(
        "The policy has ruled on a cancellation.", "`verdict`, `rule`, `reason`, `missing`, `cancellation`"
    ),
    "advice": WebhookType(
        "Show it to the dispatcher: it is for the incident commander or the agencies.", "`text`, `rule`"
    ),
    "override.recorded": WebhookType("A person went against the policy.", "`text`, `rule`, `listed_under`, `by`"),
    "alert.raised": WebhookType("A coordinator must see an [alert](alerts.md).", "`alert_id`, `kind`, `text`"),
    "alert.acknowledged": WebhookType(
        "A person has seen an alert. With a `reason`, it cleared itself because its cause ended.",
        "`alert_id`, `by`, `reason`",
    ),
    "condition.offered": WebhookType(
        "A provider answers with a condition: `delay`, `rendezvous`, `other_aircraft` or `already_flying`.",
        "`aircraft`, `condition`, `delay_minutes`, `accepted`; if not accepted, `words`, `reason`, `weather_at`",
    ),
    "question.asked": WebhookType(
        "A provider asks for something that the request does not say. Amend one of `fields`, and it is told.",
        "`aircraft`, `topic`, `fields`",
    ),
    "aircraft.renamed": WebhookType(
        "The roster has renamed an aircraft of this request. CAD may go on using the old name for it.",
        "`aircraft`, `former`",
    ),
    "alert.reworded": WebhookType("An alert's cause is over, and a person must see it even so.", "`alert_id`, `text`"),
    "request.linked": WebhookType(
        "It is one incident with another request. If `leads` is false, the other has the calls.",
        "`other`, `incident`, `leads`",
    ),
    "request.separated": WebhookType("It is no longer linked, and goes on by itself.", "`others[]`"),
    "request.moved": WebhookType(
        "It belongs to another jurisdiction. This is the last that the former one is sent.", "`jurisdiction`, `former`"
    ),
    "time.corrected": WebhookType("A stage's time was corrected.", "`aircraft`, `stage`, `was`, `now`"),
}
