"""Why a call did not connect, and whose fault that is."""

import re
from collections.abc import Sequence
from typing import Literal

Fault = Literal["refused", "dead", "lost"]
"""Ours, and not the provider's. The trunk would not place this call; it cannot place any; or we lost track of one."""

_UNWANTED = (603, 607, 608)  # Decline, and RFC 8197's Unwanted and RFC 8688's Rejected
# A network blocks a call before it rings, and a PBX ends one that nobody picked up with the same 603.
_RUNG_OUT_SECONDS = 6
_BLOCKED_PHRASE = re.compile(r"block|spam|unwanted|robocall", re.IGNORECASE)


class NotConnected(Exception):
    """A call that was not put through, with the outcome to record and whether the fault is ours."""

    def __init__(
        self,
        outcome: Literal["busy", "no_answer", "failed"],
        detail: str,
        fault: Fault | None = None,
        *,
        rang: bool = False,
        try_other_trunk: bool = False,
        blocked: bool = False,
        bad_number: bool = False,
    ) -> None:
        super().__init__(detail)
        self.outcome = outcome
        self.detail = detail
        self.fault = fault
        self.rang = rang
        self.try_other_trunk = try_other_trunk
        """The trunk works, but another carrier's route to this number may do better."""
        self.blocked = blocked
        """It was rejected, perhaps as spam."""
        self.bad_number = bad_number
        """The number itself seems to be out of service, or to lead elsewhere."""


class NoResponse(NotConnected):
    """One of a carrier's addresses has not even acknowledged the call."""

    def __init__(self, other_addresses: Sequence[str]) -> None:
        super().__init__("failed", "the trunk did not respond", "refused")
        self.other_addresses = other_addresses
        """Dial strings for the same number on the same trunk."""


def not_in_service(evidence: str) -> NotConnected:
    return NotConnected("failed", f"the number is not in service ({evidence})", try_other_trunk=True, bad_number=True)


def redirected() -> NotConnected:
    """No redirect is followed: its target is the far end's choice, and not the center's."""
    detail = "the line redirects its calls, and only the roster's numbers are dialed"
    return NotConnected("failed", detail, try_other_trunk=True, bad_number=True)


def why_not_connected(
    cause: int, sip_status: int | None, *, rang: bool, timed_out: bool, phrase: str = "", rang_seconds: float = 0
) -> NotConnected:
    """Read a Q.850 cause, and the SIP response with its `phrase`.

    A timeout with no ringing is our trunk's silence, which is no fault of the provider.
    """
    response = f"SIP {sip_status} {phrase}".strip()
    codes = f"cause {cause}" + (f", {response}" if sip_status else "")
    if timed_out and not rang:
        return NotConnected("failed", "the trunk never reported ringing", "refused")
    if sip_status and 300 <= sip_status < 400:
        return redirected()
    rung_out = sip_status == 603 and rang_seconds >= _RUNG_OUT_SECONDS
    if _BLOCKED_PHRASE.search(phrase) or (sip_status in _UNWANTED and cause != 17 and not rung_out):
        return NotConnected("failed", f"it was rejected as unwanted ({response})", try_other_trunk=True, blocked=True)
    if cause == 17 or sip_status in (486, 600):
        return NotConnected("busy", "the line was busy")
    if rung_out:
        return NotConnected("no_answer", f"it rang, and was not taken ({response})")
    if timed_out or (cause in (18, 19, 20) and (rang or sip_status != 408)) or (rang and cause == 16):
        return NotConnected("no_answer", "nobody answered", try_other_trunk=not rang)
    if cause in (1, 22, 28):
        return not_in_service(codes)
    fault: Fault = "dead" if sip_status in (401, 407) else "refused"
    return NotConnected("failed", f"the trunk could not place the call ({codes})", fault, rang=rang)
