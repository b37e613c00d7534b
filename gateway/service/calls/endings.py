"""The events that tell the cascade how a call with a provider ended, for each aircraft that it was about."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

from gateway.dispatch.cascade import events
from gateway.service.calls.call_log import Subject
from gateway.telephony.interface import NotConnected

_FAULTS: dict[str | None, Literal["trunk", "lines"]] = {"refused": "trunk", "dead": "lines"}


def ended(call_id: str, subjects: Sequence[Subject], *, lost: bool = False) -> list[events.Event]:
    request_ids = dict.fromkeys(each["request_id"] for each in subjects)
    return [events.CallEnded(at=0, request_id=each, call_id=call_id, lost=lost) for each in request_ids]


def after_failure(call_id: str, subjects: Sequence[Subject], failure: NotConnected) -> list[events.Event]:
    """For a call that did not connect."""
    unreached = partial(
        events.Unreached,
        at=0,
        call_id=call_id,
        outcome=failure.outcome,
        detail=failure.detail,
        fault=_FAULTS.get(failure.fault),
        bad_number=failure.bad_number,
    )
    return [*(unreached(**each) for each in subjects), *ended(call_id, subjects)]


def blocked(provider: str, trunk: str, failure: NotConnected) -> events.Alerted:
    """For a call that was rejected as unwanted. It belongs to no request, since the next call may fare no better."""
    text = (
        f"A call to {provider} on the trunk named {trunk} failed: {failure.detail}. The center's caller ID may be "
        "labeled as spam. An admin should ask the carrier to have the label removed and to give the number full "
        "attestation, and ask the provider to allow it."
    )
    return events.Alerted(at=0, kind="call_blocked", text=text)


def after_loss(call_id: str, subjects: Sequence[Subject], *, desk_took: bool | None) -> list[events.Event]:
    """For a call that ended on our side. `desk_took` is None if nobody can say whether the coordinator got it."""
    reports: list[events.Event] = []
    if desk_took:
        reports += [events.Transferred(at=0, call_id=call_id, unattended=True, **each) for each in subjects]
    elif desk_took is None:
        reports += [events.Trouble(at=0, call_id=call_id, kind="cut_off", **each) for each in subjects]
    return reports + ended(call_id, subjects, lost=not desk_took)
