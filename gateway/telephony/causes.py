"""Why a call did not connect, and whose fault that is."""

from typing import Literal

Fault = Literal["refused", "dead", "lost"]
"""Ours, and not the provider's. The trunk would not place this call; it cannot place any; or we lost track of one."""


class NotConnected(Exception):
    """A call that was not put through, with the outcome to record and whether the fault is ours."""

    def __init__(
        self,
        outcome: Literal["busy", "no_answer", "failed"],
        detail: str,
        fault: Fault | None = None,
        *,
        rang: bool = False,
    ) -> None:
        super().__init__(detail)
        self.outcome = outcome
        self.detail = detail
        self.fault = fault
        self.rang = rang


def why_not_connected(cause: int, sip_status: int | None, *, rang: bool, timed_out: bool) -> NotConnected:
    """Read a Q.850 cause. A timeout with no ringing is our trunk's silence, which is no fault of the provider."""
    codes = f"cause {cause}" + (f", SIP {sip_status}" if sip_status else "")
    if timed_out and not rang:
        return NotConnected("failed", "the trunk never reported ringing", "refused")
    if cause == 17 or sip_status in (486, 600, 603):
        return NotConnected("busy", "the line was busy")
    if timed_out or (cause in (18, 19, 20) and (rang or sip_status != 408)) or (rang and cause == 16):
        return NotConnected("no_answer", "nobody answered")
    if cause in (1, 22, 28):
        return NotConnected("failed", f"the number is not in service ({codes})")
    fault: Fault = "dead" if sip_status in (401, 407) else "refused"
    return NotConnected("failed", f"the trunk could not place the call ({codes})", fault, rang=rang)
