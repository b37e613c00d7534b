"""What each field of `views.py` means. Fields that share a meaning are named together, with spaces between."""

from gateway.dispatch.terms import NoticeKind

FIELDS: dict[str, dict[str, str]] = {
    "The request": {
        "id": "The gateway's own id for it.",
        "incident kind": "As in the [request](requests.md#fields).",
        "jurisdiction": "The `[[jurisdiction]]` whose policy it follows, or `center`.",
        "version": "Its `ETag`, without the quotes.",
        "state": "`calling`, `assigned`, `needs_coordinator`, `exhausted`, `cancelled` or `completed`.",
        "opened_at ended_at": "When it came, and when it closed.",
        "waits_for next_tier": "With `needs_coordinator`: what a person must do, and the tier that needs a go-ahead.",
        "similar": "The ids of requests that may be the same incident.",
        "linked_to": "The id of the request whose aircraft serves this one too.",
        "details": "The request's other fields, as amended. Those at their default are left out.",
        "asking": "Null, or [whose answer is awaited](#asking).",
        "assignments": "**Who is flying**, each an [assignment](#an-assignment).",
        "released": "Assignments that ended early, in the same form.",
        "attempts": "Each [contact](#an-attempt) in which a provider could have taken the request, in order.",
        "turndowns": "Each [turndown](#a-turndown), also those carried from other requests.",
        "notices": "[What providers must be told](#a-notice).",
        "calls": "The [calls](#a-call) that are not attempts.",
        "cancellations": "Each [cancellation](#a-cancellation), whether or not it counted.",
        "alerts": "Its [alerts](#an-alert).",
    },
    "Asking": {
        "aircraft": "The aircraft's name.",
        "stage": "`queued`, `on_call`, `checking` or `by_hand`.",
        "due_at": "The deadline of that stage.",
    },
    "An assignment": {
        "aircraft provider": "Their names.",
        "kind": "`response` or `standby`.",
        "stage": "`accepted`, `en_route`, `on_scene`, `with_patient`, `departed`, `at_hospital` or `completed`.",
        "origin": "Its base's name. Null if it has none or is away.",
        "eta_minutes eta_at": "The latest ETA as it was given, and as a time.",
        "delay_minutes": "A delay before launch, which the ETA includes.",
        "accepted_at lifted_off_at on_scene_at with_patient_at departed_at at_hospital_at ended_at": "The time of each "
        "stage. Any after the first may go unreported.",
        "ended_by": "`completed`, `aborted`, `cancelled`, `withdrawn`, `reassigned` (to another incident), `filled` "
        "(by another aircraft), `unconfirmed` or `closer_first`.",
    },
    "An attempt": {
        "id call_id": "Its id, and that of its call.",
        "aircraft provider": "Who was asked.",
        "started_at": "When it began.",
        "answered_on": "The id of the call about another request, if this one was named and declined on that.",
        "channel": "`voice`, `sms`, `link` or `coordinator`.",
        "by": "Who entered it by hand.",
        "purpose": "`request`, `recontact` (after a weather check), `confirm` (an unconfirmed acceptance), `redial` "
        "(after a lost call), `upgrade`, `call_in` or `by_hand`.",
        "outcome": "Null while it is open. Then `accepted`, `declined`, `checking`, `unconfirmed`, `no_answer`, "
        "`busy`, `voicemail`, `failed` or `withdrawn`. It stays `accepted` after its aircraft aborts.",
        "reason weather_at": "As in a [turndown](#a-turndown).",
        "condition": "Of an `unconfirmed` attempt: `delay`, `rendezvous`, `other_aircraft` or `already_flying`.",
        "eta_minutes": "The ETA that was given.",
        "detail": "For people. Its wording may change.",
        "recording_url transcript full_transcript media_quality": "As in a [call](#a-call).",
    },
    "A call": {
        "id aircraft started_at": "Its id, whom it was with, and when it began.",
        "kind": "`notice`, `inbound` or `radio`.",
        "recording_url": "Null if the call was never answered, or could not be recorded.",
        "transcript": "Each [line](#a-line-of-a-transcript) that was played, heard or pressed.",
        "full_transcript": "The same form, from the whole recording. Null until it is ready.",
        "media_quality": "[How the line behaved](#media-quality), once an answered call has ended.",
    },
    "A line of a transcript": {
        "at offset": "Its time, and its seconds into the recording.",
        "speaker": "`gateway`, `provider` or `coordinator`.",
        "kind": "`speech`, `key` or `note`.",
        "text": "A sentence of ours that was cut off ends in `[interrupted]`, at about the word where it stopped.",
        "uncertain": "The positions of the doubtful words in `text`, from 0.",
    },
    "A turndown": {
        "id": "What the action `answer` lists in `turndowns_told`.",
        "incident": "The incident that was turned down, which may be another one nearby.",
        "at aircraft provider": "When, and by whom.",
        "reason": "`weather`, `committed`, `maintenance`, `crew`, `weight` or `other`.",
        "weather_at": "`base`, `en_route`, `scene` or null.",
        "aborted": "It had accepted, and then turned back.",
        "reported_by": "Who was given it. Null if the gateway was.",
    },
    "A notice": {
        "id aircraft raised_at": "Its id, who must be told, and since when.",
        "kind": "[What it tells](#kinds-of-notice).",
        "status": "`pending`, `acknowledged`, `outdated` or `undelivered`.",
        "call_ids": "The calls that tried to tell it.",
        "by": "Who acknowledged it.",
    },
    "A cancellation": {
        "at agency": "When it came, and from whom.",
        "verdict": "`verified`, `unverified` or `conflicting`. Only the first cancels.",
    },
    "An alert": {
        "id request_id": "Its id, and its request's. That is null if it belongs to none.",
        "kind": "One of the [alerts](alerts.md).",
        "text rule": "What a person is told, and the id of any county's rule behind it.",
        "urgency": "`now`, `soon` or `for_the_record`.",
        "proposed": "A second request's differing values, as `amend` takes them.",
        "ended": "Why its cause is over.",
        "raised_at acknowledged_at acknowledged_by": "When it was raised, and when and by whom it was acknowledged.",
        "call": "Whom to ring: each has `aircraft`, `provider` and `phones[]`, with a `number` and an `extension`.",
    },
}

NOTICES: dict[NoticeKind, str] = {
    "details": "The landing zone, ground contact and frequency.",
    "eta": "That we need its ETA.",
    "amendment": "What has changed.",
    "turndown": "Of a late turndown.",
    "other_aircraft": "Which others are assigned.",
    "unverified_cancel": "That a cancellation was received, and that it is to continue.",
    "abort_check": "That it is still assigned, after a call that ended in the middle of an abort.",
    "opt_out": 'That its text, such as "cancel", only turned texts off, and that it is still assigned.',
    "withdrawn": "That a request which it had not accepted is withdrawn.",
    "stand_down": "Not to fly. It was assigned, or may believe so.",
}
